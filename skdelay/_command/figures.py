"""Plots that the reports of several subcommands share, and their way into a report."""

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
from .._analysis.skew import skews_against_frequency
from .._analysis.waveforms import SAMPLES, waveform_of
from .._network.modes import to_mixed_mode
from .._plots import drawing, spectra, waves
from .._prepared.network import Prepared
from .answer import Answer, Curve, Plot
from .columns import DECIBELS, FREQUENCY_AXIS
from .subject import Subject

# The columns of the curve that a file has, if its answer gives no other.
MAGNITUDE = {"frequency": FREQUENCY_AXIS, "magnitude_db": DECIBELS}
# A curve in an overlay keeps at most so many points.
_CURVE_POINTS = 800
# A plot resolves about this many rise times. A longer trace gets a second one, of its start.
_RESOLVED = 120
_NEAR_END = 30
# A step is shown from so many rise times before its onset, to so many after its edge.
_AROUND = (4, 12)


def picture(draw: Callable[[Axes], Any]) -> bytes:
    """What `draw` makes, as PNG."""
    figure = Figure((5.6, 3.6), layout="constrained")
    png = io.BytesIO()
    draw(figure.subplots())
    figure.savefig(png, format="png", dpi=120)
    return png.getvalue()


def illustrate(subject: Subject, answer: Answer) -> list[tuple[str, bytes]]:
    """A file's own plots. A lot is drawn together, so `answer` is given a thinned curve."""
    data = subject.data
    level = drawing.decibels(data.values[:, subject.featured])
    curve = answer.curve or Curve("frequency", "magnitude_db", subject.path, data.frequency, level)
    x = np.asarray(curve.x)
    stride = len(x) // _CURVE_POINTS + 1
    thinned_x = x[::stride].copy()
    thinned_y = np.array(curve.y)[::stride].copy()
    answer.curve = curve._replace(x=thinned_x, y=thinned_y)
    if not subject.lot.drawn:
        return []
    with warnings.catch_warnings(action="ignore"):  # the answer's own status says the same
        return [(title, picture(draw)) for title, draw in answer.plots]


def _if_any(work: Callable[..., pd.DataFrame], *arguments: Any) -> list[pd.DataFrame]:
    """A table that nobody asked for is left out where the sweep has none to give."""
    with contextlib.suppress(ValueError):
        if (table := work(*arguments))["low"].notna().any():
            return [table]
    return []


def loss(subject: Subject) -> Iterator[Plot]:
    """The magnitude of the featured path, and of the reflection at its input."""
    entries = subject.data.topology.with_reflection(subject.featured)
    yield "Loss", partial(drawing.magnitude, data=subject.data, entries=entries)


def group_delay(subject: Subject) -> Iterator[Plot]:
    for table in _if_any(group_delay_of, subject.data, [subject.path], None):
        yield "Group delay", partial(spectra.against_frequency, table=table)


def step(subject: Subject) -> Iterator[Plot]:
    """The step response of the featured path, around its 50 % edge if it has one."""
    path = subject.path
    times = None
    first, edge = (subject.find(method, [path]) for method in ("auto", "edge"))
    start = first.onsets[0].time
    ends = edge.onsets[0][:3]
    rise = edge.rise_time
    if not subject.data.is_reflection(subject.featured) and np.isfinite(start + ends[0]):
        rise = max(rise, ends[0] - start)  # loss makes it slower
        times = np.linspace(min(start, ends[0]), ends[0], SAMPLES)
        times += rise * np.linspace(-_AROUND[0], _AROUND[1], SAMPLES)
    asked = subject.options.rise_time
    for table in _if_any(waveform_of, subject.data, "step", [path], asked, times):
        yield f"Response of {path}", partial(waves.step_with_edge, table=table, times=ends)


def impedance(subject: Subject, entry: int, speed: float | None = None) -> Iterator[Plot]:
    """The impedance trace at the port that drives `entry`; in metres, for a velocity factor."""
    data = subject.data
    rise = getattr(subject.options, "rise_time", "auto")
    path = data.labels[data.reflection_at_input(entry)]
    traces = partial(_if_any, waveform_of, data, "impedance", [path], rise)
    for table in traces(None, speed) if data.sweep.baseband else ():
        yield f"Impedance of {path}", partial(waves.waveform, table=table)
        known = table.dropna(subset="value")["time"]
        rise = table.attrs["rise_time"]
        if known.max() - known.min() > _RESOLVED * rise:
            for near in traces(rise * np.linspace(-2, _NEAR_END, SAMPLES), speed):
                draw = partial(waves.waveform, table=near, part="near end")
                yield f"Impedance at the near end of {path}", draw


def arrivals(subject: Subject, path: str) -> Iterator[Plot]:
    table = arrivals_of(subject.data, [path], subject.options.velocity_factor)
    yield f"Arrivals of {path}", partial(waves.arrivals, data=subject.data, table=table)


def balance(subject: Subject, pairs: list[tuple[int, int]]) -> Iterator[Plot]:
    """A pair's mode conversion, and its skew against frequency."""
    modes = subject.data if subject.pairs else Prepared.of(to_mixed_mode(subject.terminals, pairs))
    main = modes.labels[modes.topology.main]
    title = "Mode conversion"
    names = [main, *(f"S{mode}{main[3:]}" for mode in ("cd", "dc"))]
    if main.startswith("Sdd") and {*names} <= {*modes.labels}:
        entries = modes.select(names)
        yield title, partial(drawing.magnitude, data=modes, entries=entries, title=title)
    for table in _if_any(skews_against_frequency, subject.terminal_data, pairs):
        paths = list(table["path"])
        shown = main if main in paths else paths[0]
        own = table[table["path"] == shown]
        yield "Skew against frequency", partial(spectra.against_frequency, table=own, column="skew")
