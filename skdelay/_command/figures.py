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

from .._analysis.quality import ABOUT_CAUSALITY
from .._data.methods import GOOD
from .._numerics.causality.verdict import CAUSAL
from .._plots import drawing, waves
from .result import Result, Summary
from .subject import Subject

Plot = tuple[str, Callable[[Axes], Any]]

# A plot resolves about this many rise times. A longer trace gets a second one, of its start.
_RESOLVED = 120
_NEAR_END = 30
# A step is shown from so many rise times before its onset, to so many after its edge.
_AROUND = (4, 12)
_SAMPLES = 400
# Up to this many ports, the table of paths says all that a grid of their delays would.
_FEW_PORTS = 4


def picture(draw: Callable[[Axes], Any]) -> bytes:
    """What `draw` makes, as PNG."""
    figure, png = Figure((5.6, 3.6), layout="constrained"), io.BytesIO()
    draw(figure.subplots())
    figure.savefig(png, format="png", dpi=120)
    return png.getvalue()


def _if_possible(
    subject: Subject, kind: str, path: str, times: Any = None
) -> Iterator[pd.DataFrame]:
    """A waveform that nobody asked for is left out where the sweep has none to give."""
    table = None
    with contextlib.suppress(ValueError), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the status of the path says the same
        table = subject.waveform(kind, [path], times)
    if table is not None and table["value"].notna().any():
        yield table


def _step(subject: Subject, summary: Summary) -> Iterator[Plot]:
    row, rise = summary.paths.iloc[0], summary.rise_time
    edge, times = row[["edge", "edge_from", "edge_to"]].to_list(), None
    to, source = divmod(subject.data.labels.index(row["path"]), subject.data.port_count)
    if to != source and np.isfinite([row["delay"], edge[0]]).all():
        rise = max(rise, edge[0] - row["delay"])  # loss makes it slower
        first = min(row["delay"], edge[0]) - _AROUND[0] * rise
        times = np.linspace(first, edge[0] + _AROUND[1] * rise, _SAMPLES)
    for table in _if_possible(subject, "step", row["path"], times):
        yield f"Response of {row['path']}", partial(waves.step_with_edge, table=table, times=edge)


def _impedance(subject: Subject, path: str) -> Iterator[Plot]:
    if not subject.data.sweep.baseband:
        return
    for table in _if_possible(subject, "impedance", path):
        yield f"Impedance of {path}", partial(waves.waveform, table=table)
        known, rise = table.dropna(subset="value")["time"], table.attrs["rise_time"]
        if known.max() - known.min() > _RESOLVED * rise:
            times = rise * np.linspace(-2, _NEAR_END, _SAMPLES)
            for near in _if_possible(subject, "impedance", path, times):
                yield (
                    f"Impedance at the near end of {path}",
                    partial(waves.waveform, table=near, part="near end"),
                )


def _findings(subject: Subject, result: Result) -> Iterator[Plot]:
    """The root cause with its place marked; or the violation, if that was asked about."""
    data, (quality, report) = subject.data, subject.graded
    found = quality.findings[quality.findings["grade"] != GOOD].dropna(subset="frequency")
    asked = (
        result.causality
        and result.causality.verdict != CAUSAL
        and np.isfinite(subject.report.impact)
    )
    if len(found):
        first = found.iloc[0]

        def draw(ax: Axes) -> None:
            if first["finding"] in ABOUT_CAUSALITY:
                drawing.violation_in_frequency(ax, report, [first["path"]])
            else:
                entry, ports = data.labels.index(first["path"]), data.port_count
                mirror = entry % ports * ports + entry // ports
                drawing.magnitude(ax, data, list(dict.fromkeys([entry, mirror])))
                ax.set_title(f"Finding: {first['finding']}")
            drawing.mark_frequency(ax, data.frequency, first["frequency"], first["finding"])

        yield f"Finding: {first['finding']}", draw
        if first["finding"] in ABOUT_CAUSALITY:
            yield "Violation in time", partial(drawing.violation_in_time, report=report)
    elif asked:
        yield (
            "Violation over frequency",
            partial(drawing.violation_in_frequency, report=subject.report),
        )
        yield "Violation in time", partial(drawing.violation_in_time, report=subject.report)


def _plots(subject: Subject, result: Result, summary: Summary) -> Iterator[Plot]:
    data, paths = subject.data, summary.paths["path"].to_list()
    ports = data.port_count
    reflection = data.labels.index(paths[0]) % ports * (ports + 1)
    shown = [
        k
        for k in dict.fromkeys([*map(data.labels.index, paths[:3]), reflection])
        if not data.absent[k]
    ]
    if result.difference is not None:
        yield "Difference of the lines", partial(drawing.difference, table=result.difference)
    if result.waveform is not None:
        first = result.waveform[result.waveform["path"].isin(result.waveform["path"].unique()[:4])]
        yield "Waveform", partial(waves.waveform, table=first)
    yield "Loss", partial(drawing.magnitude, data=data, entries=shown)
    if subject.options.waveform != "step":
        yield from _step(subject, summary)
    if subject.options.waveform != "impedance":
        yield from _impedance(subject, data.labels[reflection])
    yield from _findings(subject, result)
    if subject.options.arrivals or (result.cable and result.cable.end != "through"):
        path = result.cable.path if result.cable else paths[0]
        yield (
            f"Arrivals of {path}",
            partial(waves.arrivals, data=data, table=subject.arrivals([path])),
        )
    if ports > _FEW_PORTS and any(np.isfinite(onset.time) for onset in subject.delays.onsets):
        yield "Delays", partial(drawing.delay_matrix, found=subject.delays)


def figures(subject: Subject, result: Result, summary: Summary) -> list[tuple[str, bytes]]:
    """Each plot, with its description."""
    return [(description, picture(draw)) for description, draw in _plots(subject, result, summary)]
