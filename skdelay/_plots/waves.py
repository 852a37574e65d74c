"""Draw a response over time: a waveform with its interval, or a pulse with its arrivals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._catalogue import units
from .._catalogue.status import OK
from .._numerics.pulse import pulse_response, rise_for
from .._prepared.network import Prepared
from .drawing import MOST_LABELS, SHADE, finish, of_path

# An arrival peaks within this many cells of its interval.
_TO_PEAK = 3.0
# It shows if the trace there has this share of the height that its amplitude would give.
_SHOWN = 0.4
# An impulse response is drawn so many cells, and this share of its length, beyond its arrivals.
_MARGIN = 20
_MARGIN_SHARE = 0.08
# It has a sample every so many cells, and its pulse has this share left at the top of the band.
_SAMPLE = 0.25
_SMOOTH = 0.03

_TITLES = {
    "step": "Step response",
    "impulse": "Impulse response",
    "pulse": "Pulse response",
    "envelope": "Envelope of the impulse response",
    "impedance": "Impedance",
}


def waveform(
    ax: Axes, table: pd.DataFrame, part: str = "", zone: Any = (), limits: Any = ()
) -> float:
    """A `table` of `time_response`, with any `zone` of times and its `limits`.

    Returns the seconds or metres in a unit of the axis.
    """
    kind = table.attrs.get("kind", "")
    paths = table["path"].unique()
    across, scale = ("distance", units.LENGTH) if "distance" in table else ("time", units.TIME)
    name, size = units.unit_for(table[across], scale)
    for n, path in enumerate(paths):
        rows = table[table["path"] == path]
        x = rows[across] / size
        ax.plot(x, rows["value"], color=f"C{n}", lw=1, label=path if len(paths) > 1 else None)
        band = "90 % interval" if n == 0 else None
        ax.fill_between(x, rows["low"], rows["high"], color=f"C{n}", alpha=SHADE, lw=0, label=band)
    # Where the band opens without limit, it must not set the scale.
    known = table.dropna(subset="value")
    if len(known):
        widths = known["high"] - known["low"]
        widest = max(10 * widths.median(), known["value"].abs().median() / 5)
        sure = known["value"][widths <= widest]
        margin = max(0.1 * np.ptp(sure), widths.median(), 1e-3 * sure.abs().max(), 1e-9)
        ax.set_ylim(sure.min() - margin, sure.max() + margin)
    inside = known[known["time"].between(*zone)] if len(zone) else known[:0]
    if len(inside):
        ends = inside[across].agg(["min", "max"]) / size
        limits = [*filter(np.isfinite, limits)]
        ax.axvspan(*ends, color="C2", alpha=SHADE, lw=0, label="zone")
        ax.hlines(limits, ends["min"], ends["max"], "C3", "--", label="limit" if limits else "")
        # An open end must not flatten the zone.
        ohms = np.r_[inside["value"], limits]
        bottom, top = ax.get_ylim()
        lowest = min(max(bottom, 0.6 * ohms.min()), 0.97 * ohms.min())
        highest = np.clip(top, 1.03 * ohms.max(), 1.4 * ohms.max())
        ax.set_ylim(lowest, highest)
    title = _TITLES.get(kind, "Response") + (of_path(paths[0]) if len(paths) == 1 else "")
    if part:
        title += f": {part}"
    elif "rise_time" in table.attrs:
        title += f", {units.show(table.attrs['rise_time'], units.TIME, 3)} rise"
    across = "round-trip time" if kind == "impedance" and across == "time" else across
    ax.ticklabel_format(useOffset=False)
    unit = "ohms" if kind == "impedance" else "volts"
    finish(ax, title=title, xlabel=f"{across} ({name})", ylabel=unit)
    return size


def step_with_edge(ax: Axes, table: pd.DataFrame, times: Sequence[float]) -> None:
    """A step, and the `times` of its edge and of that interval's ends."""
    size = waveform(ax, table.drop(columns="distance", errors="ignore"))
    if np.isfinite(times[0]):
        label = f"50 % edge, {units.show_within(times, times[2] - times[1], units.TIME)[0]}"
        ax.axvspan(times[1] / size, times[2] / size, color="C3", alpha=SHADE, linewidth=0)
        ax.axvline(times[0] / size, color="C3", linewidth=1, label=label)
        finish(ax)


def _on_trace(table: pd.DataFrame, seconds: np.ndarray, wave: np.ndarray, cell: float) -> pd.Series:
    """The height of the trace at each arrival's peak; NaN if the trace does not show it."""
    heights = []
    for row in table.itertuples():
        latest = min(row.high, row.delay + _TO_PEAK * cell) + _TO_PEAK * cell
        near = wave[(seconds >= row.delay - cell) & (seconds <= latest)]
        sign = np.sign(row.amplitude) if wave.min() < 0 else 1
        heights.append(sign * (sign * near).max(initial=0))
    shares = np.abs(heights) / table["amplitude"].abs()
    return pd.Series(heights, table.index, float).where(shares >= _SHOWN * shares.median())


def arrivals(ax: Axes, data: Prepared, table: pd.DataFrame) -> None:
    """The response of one path, with those of its arrivals, the rows of `table`, that it shows."""
    path = table["path"].iloc[0]
    sweep = data.sweep
    cell = data.sweep.cell
    table = table.dropna(subset="delay")
    last = table["high"].max() / cell if len(table) else sweep.period / 2
    first = table["low"].min() / cell if len(table) else 0.0
    margin = _MARGIN + _MARGIN_SHARE * (last - first)
    cells = np.arange(first - margin, last + margin, _SAMPLE)
    h = data.values[:, data.labels.index(path)]
    wave = pulse_response(sweep, h, cells, rise_for(sweep, _SMOOTH))
    table = table.assign(height=_on_trace(table, cells * cell, wave, cell)).dropna(subset="height")

    kind = "time"
    scale = units.TIME
    speed = 1.0
    if "distance" in table and table["delay"].any():
        kind = "distance"
        scale = units.LENGTH
        speed = table["distance"].abs().sum() / table["delay"].abs().sum()
    name, size = units.unit_for(cells[[0, -1]] * cell * speed, scale)
    ax.plot(cells * cell * speed / size, wave, lw=1, label="impulse response")
    places = table["delay"] * speed / size
    sure = table["status"] == OK
    for rows, face, label in ((sure, "C3", "arrival, at its onset"), (~sure, "white", "doubtful")):
        if rows.any():
            ax.plot(places[rows], table["height"][rows], "oC3", mfc=face, ms=4, label=label)
    labelled: list[float] = []
    for k in table["height"].abs().nlargest(MOST_LABELS).index:
        row = table.loc[k]
        if all(abs(row["delay"] / cell - other) > (cells[-1] - cells[0]) / 7 for other in labelled):
            labelled.append(row["delay"] / cell)
            width = (row["high"] - row["low"]) * speed
            (text,) = units.show_within([row["delay"] * speed], width, scale)
            place = (places[k], row["height"])
            offset = (0, 5 if row["height"] > 0 else -12)
            ax.annotate(text, place, offset, textcoords="offset points", ha="center", size="small")
    ax.margins(y=0.12)
    finish(ax, title=f"Arrivals{of_path(path)}", xlabel=f"{kind} ({name})", ylabel="amplitude")


def fitted_line(ax: Axes, data: Prepared, entry: int) -> None:
    """The impulse response of `entry` around its far end, and that of the line fitted to it."""
    fit = data.lines.fit(entry)
    if fit is None:
        return
    sweep = data.sweep
    far_end = fit.band.ways * fit.delay
    margin = _MARGIN + _MARGIN_SHARE * min(far_end, sweep.reach)
    first = max(far_end + margin - sweep.reach, -margin)
    cells = np.arange(first, far_end + margin, _SAMPLE)
    name, size = units.unit_for(cells[[0, -1]] * sweep.cell, units.TIME)
    measured = data.values[:, entry]
    fitted = fit(sweep.x)[0]
    styles: dict[str, dict] = {
        "data": {"lw": 3, "alpha": 0.4},
        "fitted line": {"lw": 1},
        "error": {"lw": 1, "ls": ":"},
    }
    for h, (label, style) in zip(
        (measured, fitted, measured - fitted), styles.items(), strict=True
    ):
        wave = pulse_response(sweep, h, cells, rise_for(sweep, _SMOOTH))
        ax.plot(cells * sweep.cell / size, wave, label=label, **style)
    title = f"The line that was fitted to {data.labels[entry]}"
    finish(ax, title=title, xlabel=f"time ({name})", ylabel="impulse response")
