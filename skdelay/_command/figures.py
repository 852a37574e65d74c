"""The plots of one file in a report, in the order in which an engineer looks at them."""

import contextlib
import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._analysis.arrivals import arrivals_of
from .._analysis.group_delay import group_delay_of
from .._analysis.quality import ABOUT_CAUSALITY
from .._analysis.waveforms import waveform_of
from .._catalogue.status import CAUSAL, GOOD, OK
from .._network.modes import to_mixed_mode
from .._plots import drawing, spectra, waves
from .._prepared.network import Prepared
from .analysis import SAMPLES, other_network, skews_against_frequency
from .result import Result, Summary
from .subject import Subject

Plot = tuple[str, Callable[[Axes], Any]]

# A plot resolves about this many rise times. A longer trace gets a second one, of its start.
_RESOLVED = 120
_NEAR_END = 30
# A step is shown from so many rise times before its onset, to so many after its edge.
_AROUND = (4, 12)
# Up to this many ports, the table of paths says all that a grid of their delays would.
_FEW_PORTS = 4


def picture(draw: Callable[[Axes], Any]) -> bytes:
    """What `draw` makes, as PNG."""
    figure, png = Figure((5.6, 3.6), layout="constrained"), io.BytesIO()
    draw(figure.subplots())
    figure.savefig(png, format="png", dpi=120)
    return png.getvalue()


def _unasked(work: Callable[..., pd.DataFrame], *arguments: Any) -> Iterator[pd.DataFrame]:
    """A table that nobody asked for is left out where the sweep has none to give."""
    table = None
    with contextlib.suppress(ValueError), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the status of the path says the same
        table = work(*arguments)
    if table is not None and table["low"].notna().any():
        yield table


def _if_possible(
    subject: Subject, kind: str, path: str, times: Any = None
) -> Iterator[pd.DataFrame]:
    options = subject.options
    more = options.rise_time, times, options.velocity_factor
    return _unasked(waveform_of, subject.data, kind, [path], *more)


def curves(subject: Subject, result: Result) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The curves of one file that a lot's plots overlay, each with a bounded number of points."""
    data, path, found = subject.data, result.featured, {}
    f = data.frequency[:: len(data.frequency) // (2 * SAMPLES) + 1]
    for table in _unasked(group_delay_of, data, [path], f):
        found[f"{spectra.LOSS} of {path}"] = f, table["loss_db"].to_numpy()
        found[f"{spectra.GROUP_DELAY} of {path}"] = (
            f,
            table["group_delay"].where(table["status"] == OK).to_numpy(),
        )
    own = data.labels[data.reflection_at_input(subject.featured)]
    for table in _if_possible(subject, "impedance", own) if data.sweep.baseband else ():
        found[f"{spectra.IMPEDANCE} of {own}"] = table["time"].to_numpy(), table["value"].to_numpy()
    return found


def _step(subject: Subject, summary: Summary) -> Iterator[Plot]:
    row, rise = summary.paths.iloc[0], summary.rise_time
    edge, times = row[["edge", "edge_from", "edge_to"]].to_list(), None
    to, source = divmod(subject.data.labels.index(row["path"]), subject.data.port_count)
    if to != source and np.isfinite([row["delay"], edge[0]]).all():
        rise = max(rise, edge[0] - row["delay"])  # loss makes it slower
        first = min(row["delay"], edge[0]) - _AROUND[0] * rise
        times = np.linspace(first, edge[0] + _AROUND[1] * rise, SAMPLES)
    for table in _if_possible(subject, "step", row["path"], times):
        yield f"Response of {row['path']}", partial(waves.step_with_edge, table=table, times=edge)


def _impedance(subject: Subject, path: str) -> Iterator[Plot]:
    if not subject.data.sweep.baseband:
        return
    for table in _if_possible(subject, "impedance", path):
        yield f"Impedance of {path}", partial(waves.waveform, table=table)
        known, rise = table.dropna(subset="value")["time"], table.attrs["rise_time"]
        if known.max() - known.min() > _RESOLVED * rise:
            times = rise * np.linspace(-2, _NEAR_END, SAMPLES)
            for near in _if_possible(subject, "impedance", path, times):
                yield (
                    f"Impedance at the near end of {path}",
                    partial(waves.waveform, table=near, part="near end"),
                )


def _findings(subject: Subject, result: Result, summary: Summary) -> Iterator[Plot]:
    """The root cause with its place marked; or the violation, if that was asked about."""
    data, report = subject.data, subject.diagnosis().report
    placed = (f for f in summary.findings if f.grade != GOOD and np.isfinite(f.finding.frequency))
    if first := next(placed, None):
        name, _, found = first

        def draw(ax: Axes) -> None:
            if name in ABOUT_CAUSALITY:
                drawing.violation_in_frequency(ax, report, [found.path])
            else:
                entry = data.labels.index(found.path)
                both = list(dict.fromkeys([entry, data.paths.mirror(entry)]))
                drawing.magnitude(ax, data, both, f"Finding: {name}")
            drawing.mark_frequency(ax, data.frequency, found.frequency, name)

        yield f"Finding: {name}", draw
        if name in ABOUT_CAUSALITY:
            yield "Violation in time", partial(drawing.violation_in_time, report=report)
    elif result.causality:
        report = subject.diagnosis(as_asked=True).report
        if report.verdict != CAUSAL and np.isfinite(report.impact):
            yield "Violation over frequency", partial(drawing.violation_in_frequency, report=report)
            yield "Violation in time", partial(drawing.violation_in_time, report=report)


def _balance(subject: Subject, pairs: list[tuple[int, int]]) -> Iterator[Plot]:
    """A pair's mode conversion, and its skew against frequency."""
    modes = subject.data if subject.pairs else Prepared.of(to_mixed_mode(subject.terminals, pairs))
    main = modes.labels[modes.main]
    names = [main, *(f"S{mode}{main[3:]}" for mode in ("cd", "dc"))]
    if main.startswith("Sdd") and {*names} <= {*modes.labels}:
        title = "Mode conversion"
        yield (
            title,
            partial(drawing.magnitude, data=modes, entries=modes.select(names), title=title),
        )
    for table in _unasked(skews_against_frequency, subject, pairs, None):
        own = table[table["path"] == (main if main in {*table["path"]} else table["path"].iloc[0])]
        yield "Skew against frequency", partial(spectra.against_frequency, table=own, column="skew")


def _asked_for(subject: Subject, table: pd.DataFrame) -> Plot:
    options = subject.options
    if options.minus:
        return "Difference of the lines", partial(spectra.difference, table=table)
    if options.reference:
        both = other_network(options), subject.data
        return "Comparison", partial(
            spectra.comparison, both=both, table=table, entry=subject.featured
        )
    first = table[table["path"].isin(table["path"].unique()[: drawing.MOST_CURVES])]
    if options.group_delay:
        return "Group delay", partial(spectra.against_frequency, table=first)
    return "Waveform", partial(waves.waveform, table=first)


def _plots(subject: Subject, result: Result, summary: Summary, pairs: list) -> Iterator[Plot]:
    data, paths, options = subject.data, summary.paths["path"].to_list(), subject.options
    ports = data.port_count
    reflection = data.reflection_at_input(data.labels.index(paths[0]))
    shown = [
        k
        for k in dict.fromkeys([*map(data.labels.index, paths[:3]), reflection])
        if not data.absent[k]
    ]
    if result.table is not None and not options.at:
        yield _asked_for(subject, result.table)
    yield "Loss", partial(drawing.magnitude, data=data, entries=shown)
    if options.at or not options.group_delay:
        for table in _unasked(group_delay_of, data, paths[:1], None):
            yield "Group delay", partial(spectra.against_frequency, table=table)
    if subject.options.waveform != "step":
        yield from _step(subject, summary)
    if subject.options.waveform != "impedance":
        yield from _impedance(subject, data.labels[reflection])
    yield from _balance(subject, pairs) if pairs else ()
    yield from _findings(subject, result, summary)
    if subject.options.arrivals or (result.cable and result.cable.end != "through"):
        path = result.cable.path if result.cable else paths[0]
        yield (
            f"Arrivals of {path}",
            partial(
                waves.arrivals, data=data, table=arrivals_of(data, [path], options.velocity_factor)
            ),
        )
    if (
        ports > _FEW_PORTS
        and result.delays
        and any(np.isfinite(onset.time) for onset in subject.delays.onsets)
    ):
        yield "Delays", partial(drawing.delay_matrix, found=subject.delays)


def figures(
    subject: Subject, result: Result, summary: Summary, pairs: list
) -> list[tuple[str, bytes]]:
    """Each plot, with its description."""
    return [
        (description, picture(draw))
        for description, draw in _plots(subject, result, summary, pairs)
    ]
