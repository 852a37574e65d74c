"""Draw a result on a pair of axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm

from .._analysis.delays import Delays
from .._analysis.report import CausalityReport
from .._catalogue import units
from .._catalogue.messages import Finding
from .._catalogue.status import OK
from .._data.labels import select_entries
from .._prepared.network import Prepared

# Beyond this many ports the cells of the delay matrix are too small to write in.
_MOST_ANNOTATED = 8
# A plot shows this many entries, and labels this many arrivals.
MOST_CURVES = 4
MOST_LABELS = 5
# The eye tells about this many colours of one scale apart.
_MOST_COLOURS = 10
# Magnitudes are shown down to this many decibels below the largest.
_DEPTH_DB = 90
# The opacity of an interval, a zone and the grid.
SHADE = 0.2


def finish(ax: Axes, **labels: Any) -> None:
    ax.set(**labels)
    ax.grid(alpha=SHADE)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", ncols=1 + (len(ax.get_legend_handles_labels()[0]) > 3))


def frame_bulk(ax: Axes, values: pd.Series, share: float = 0.15) -> None:
    """Keep the few wild `values` at the ends of a band from setting the scale."""
    if values.isna().all():
        return
    low, high = values.quantile([share, 1 - share])
    margin = max(high - low, 0.005 * abs(high), 1e-6)
    least = values.min() - margin / 9
    most = values.max() + margin / 9
    ax.set_ylim(max(low - margin, least), min(high + margin, most))


def first_paths(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of as many paths as a plot can show."""
    return table[table["path"].isin(table["path"].unique()[:MOST_CURVES])]


def of_path(path: str) -> str:
    return "" if path == "y" else f" of {path}"


def marked_curve(
    ax: Axes, found: Delays, row: int, times: np.ndarray, values: np.ndarray, subject: str
) -> None:
    """A curve over time, with the delay and the interval of a row of `found`."""
    onset = found.onsets[row]
    path = found.data.labels[found.positions[row]]
    name, size = units.unit_for(times, units.TIME)
    ax.plot(times / size, values, color="C0")
    if np.isfinite(onset.time):
        ax.axvspan(onset.low / size, onset.high / size, color="C3", alpha=SHADE, label="interval")
        (shown,) = units.show_within([onset.time], onset.high - onset.low, units.TIME)
        ax.axvline(onset.time / size, color="C3", linewidth=1, label=f"delay {shown}")
    status = "" if found.statuses[row] == OK else f" ({found.statuses[row]})"
    finish(ax, title=f"{subject}{of_path(path)}{status}", xlabel=f"time ({name})")


def impulse_response(ax: Axes, found: Delays, row: int) -> None:
    marked_curve(ax, found, row, *found.impulse_response(row), "Impulse response")
    ax.set_ylabel("amplitude")


def _classes(delays: np.ndarray, cell: float) -> list[np.ndarray]:
    """The `delays` in order. The widest class is halved down to half a cell, while colours last."""
    known = np.sort(delays[np.isfinite(delays)])
    classes = [known] if len(known) else []
    while 0 < len(classes) < _MOST_COLOURS:
        k = int(np.argmax([np.ptp(each) for each in classes]))
        widest = classes[k]
        if np.ptp(widest) < cell / 2:
            break
        middle = (widest[0] + widest[-1]) / 2
        classes[k : k + 1] = np.split(widest, [np.searchsorted(widest, middle)])
    return classes


def delay_matrix(ax: Axes, found: Delays) -> None:
    data = found.data
    ports = found.data.ports
    if not data.port_count:
        raise ValueError("A delay matrix needs an estimator that was fitted to a Network")
    delays = np.full(data.shape, np.nan)
    delays.flat[found.positions] = [onset.time for onset in found.onsets]
    # On an even scale, every near end would have one colour and every far end another.
    classes = _classes(delays, data.sweep.cell)
    cell = data.sweep.cell
    name, size = units.unit_for([*delays.flat, cell], units.TIME)
    top = classes[-1][-1] if classes else 0.0
    starts = [each[0] for each in classes] or [0.0]
    ends = np.array([*starts, top + cell]) / size
    colours = colormaps["viridis"].with_extremes(bad="0.85")
    norm = BoundaryNorm(ends, colours.N)
    image = ax.imshow(delays / size, cmap=colours, norm=norm, aspect="auto")
    if classes:
        bar = ax.figure.colorbar(image, ax=ax, label=f"delay ({name})")
        spans = [units.show_within([*each[[0, -1]]], cell, {"": size}) for each in classes]
        labels = [" to ".join(dict.fromkeys(span)) for span in spans]
        bar.set_ticks((ends[1:] + ends[:-1]) / 2, labels=labels)
        bar.minorticks_off()
    ticks = range(0, len(ports), 1 + (len(ports) - 1) // 16)
    ax.set_xticks(ticks, [ports[k] for k in ticks])
    ax.set_yticks(ticks, [ports[k] for k in ticks])
    ax.set(xlabel="from port", ylabel="to port", title="Delays")
    for entry, onset, status in zip(found.positions, found.onsets, found.statuses, strict=True):
        if np.isnan(onset.time):
            continue
        (text,) = units.show_within([onset.time], onset.high - onset.low, units.TIME)
        if len(ports) > _MOST_ANNOTATED:
            text = ""
        elif len(ports) > 4:
            text = text.replace(" ", "\n")
        if status != OK:
            text += "?"
        if text:
            is_light = np.asarray(image.norm(np.array(onset.time / size))) > 0.55 * colours.N
            color = "black" if is_light else "white"
            row, column = divmod(entry, len(ports))
            ax.text(column, row, text, ha="center", va="center", color=color, fontsize="x-small")


def _worst_curves(
    ax: Axes, report: CausalityReport, entries: Any, by: str, across: np.ndarray, values: np.ndarray
) -> None:
    """A curve for each of `entries`; by default for the worst `by` a column of the table."""
    table = report.to_frame()
    ranked = table.dropna(subset=by).sort_values(by, ascending=False)["path"]
    first = [report.worst_path] if by == "violation" else []
    worst = list(dict.fromkeys([*first, *ranked]))
    shape = report.residual.shape[1:]
    paths = list(table["path"])
    wanted = (worst[:MOST_CURVES] or None) if entries is None else entries
    chosen = select_entries(wanted, paths, shape)
    for rank, k in enumerate(chosen[: None if entries else MOST_CURVES]):
        label = table["verdict"][k] if paths[k] == "y" else f"{paths[k]}: {table['verdict'][k]}"
        curve = values.reshape(len(across), len(paths))[:, k]
        ax.plot(across, curve, label=label, lw=1, zorder=2 + 1 / (2 + rank))  # worst on top


def _mark_frequency(ax: Axes, frequencies: np.ndarray, where: float, name: str) -> None:
    """Point out a finding on a plot over these `frequencies`, if it has a place."""
    if np.isfinite(where):
        label = f"{name}, {units.show(where, units.FREQUENCY, 3)}"
        size = units.unit_for(frequencies, units.FREQUENCY)[1]
        ax.axvline(where / size, color="C3", linewidth=5, alpha=SHADE, label=label)
        finish(ax)


def violation_in_frequency(
    ax: Axes, report: CausalityReport, entries: Any = None, mark: tuple = (np.nan, "")
) -> None:
    name, size = units.unit_for(report.frequency, units.FREQUENCY)
    _worst_curves(ax, report, entries, "violation", report.frequency / size, report.residual)
    ax.axhline(report.tolerance, color="black", linestyle="--", zorder=3, label="tolerance")
    ax.set(yscale="log", ylim=(report.tolerance / 1000, 10))
    ax.yaxis.set_major_formatter(lambda value, _: f"{100 * value:g} %")
    title = "What no causal response explains"
    finish(ax, xlabel=f"frequency ({name})", ylabel="error, of the entry's peak", title=title)
    _mark_frequency(ax, report.frequency, *mark)


def violation_in_time(ax: Axes, report: CausalityReport, entries: Any = None) -> None:
    if not len(report.time):
        raise ValueError(
            "This report has nothing to show in time: it has too few points, or is from release 0.1"
        )
    name, size = units.unit_for(report.time, units.TIME)
    _worst_curves(ax, report, entries, "impact", report.time / size, report.voltage)
    # Most violations lie just before zero, so leave out what is quiet before them.
    sizes = np.abs(report.voltage).reshape(len(report.time), -1)
    loud = sizes.max(axis=1) >= report.impact / 5
    first = min(1.5 * report.time[loud.argmax()], -2 * report.time[-1])
    ax.set_xlim(max(first, report.time[0]) / size, report.time[-1] / size)
    ax.axvline(0, color="black", lw=1)
    title = f"Non-causal precursor: {report.impact:.2g} V on a 1 V pulse"
    across = f"time from where it should start ({name})"
    finish(ax, xlabel=across, ylabel="volts added", title=title)


def decibels(values: np.ndarray) -> np.ndarray:
    return units.decibels(np.maximum(np.abs(values), 1e-30))


def frequency_axis(ax: Axes, f: np.ndarray) -> np.ndarray:
    name, size = units.unit_for(f, units.FREQUENCY)
    ax.set(xlabel=f"frequency ({name})", ylabel="magnitude (dB)")
    if np.median(f) < f[-1] / 20 and f[0] > 0:
        ax.set_xscale("log")
    return f / size


def limit_depth(ax: Axes) -> None:
    low, high = ax.dataLim.intervaly
    if high - low > _DEPTH_DB:
        ax.set_ylim(high - _DEPTH_DB, high + 5)


def magnitude(ax: Axes, data: Prepared, entries: Sequence[int], title: str = "Magnitude") -> None:
    f = frequency_axis(ax, data.frequency)
    for k in entries:
        ax.plot(f, decibels(data.values[:, k]), lw=1, label=data.labels[k])
    limit_depth(ax)
    finish(ax, title=title)


def finding(ax: Axes, data: Prepared, name: str, found: Finding) -> None:
    """The magnitude of both directions of a finding's path, with its frequency marked."""
    entry = data.labels.index(found.path)
    magnitude(ax, data, [*dict.fromkeys([entry, data.mirror(entry)])], f"Finding: {name}")
    _mark_frequency(ax, data.frequency, found.frequency, name)


def model(ax: Axes, data: Prepared, predicted: np.ndarray, entries: Any = None) -> None:
    """The data, what a model `predicted` at its frequencies, and the difference."""
    f = frequency_axis(ax, data.given.frequency)
    given = data.given.values
    predicted = predicted.reshape(given.shape)
    chosen = (
        data.topology.with_reflection(data.topology.main)
        if entries is None
        else data.select(entries)
    )
    for n, k in enumerate(chosen):
        h = given[:, k]
        name = data.labels[k].removeprefix("y")
        ax.plot(f, decibels(h), color=f"C{n}", lw=2, alpha=0.5, label=f"{name} data")
        ax.plot(f, decibels(predicted[:, k]), color=f"C{n}", lw=1, label=f"{name} model")
        left = decibels(predicted[:, k] - h)
        ax.plot(f, left, ":", color=f"C{n}", lw=1, zorder=1, label=f"{name} error")
    limit_depth(ax)
    error = np.sqrt(np.nanmean(np.abs(predicted - given) ** 2))
    finish(ax, title=f"Model: rms error {error:.2g} over all entries")
