"""The 50 % propagation delay of one path, with its interval and status.

Notes
-----
It is the first root of ``v(t) = h(0) / 2``, with ``v`` the step of `traces`. The value at DC drops
out, so this is a root of the integral alone. It is bracketed on a grid, and refined by Newton's
method. An error ``dv`` in the integral moves it by ``dv / v'(t)``, which gives the interval.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..aliasing import too_early
from ..doubts import Doubt
from ..noise import DETECTION
from ..onset.result import Onset
from ..path import Path
from ..sweep import advance
from .traces import SIGMAS, Stimulus, Trace

# The trials below were on boards and cables on the bench, and the measured lines.

# The low band needs this many points for its model and its noise. By trial.
FEWEST_LOW_POINTS = 12

# Samples a rise time on which the first crossing is looked for. Derived: they are under a standard
# deviation of the Gaussian apart, in which a step cannot turn back.
_SAMPLES_A_RISE = 3

# The quadrature and the band's end move an edge by up to this many cells, even on clean data. By
# trial.
_LEAST_ERROR = 0.005


class Edge(NamedTuple):
    """In cells. The interval is `scatter` plus `bias` to each side; like parts share the bias."""

    time: float = np.nan
    scatter: float = np.nan
    bias: float = np.nan
    doubt: Doubt = Doubt.NONE
    strongest: float = np.nan

    def as_onset(self) -> Onset:
        """In the form that every method's reading has."""
        reach = self.scatter + self.bias
        ends = self.time - reach, self.time + reach
        return Onset(self.time, *ends, self.doubt, strongest=self.strongest)


def _first_crossing(trace: Trace) -> tuple[float, float, float]:
    """When the step over its final value first rises through a half, its slope, and its peak."""
    stimulus = trace.stimulus
    envelope = trace.path.envelope
    first = max(trace.start, envelope.times[0])
    weighted = stimulus.step * trace.values / trace.level
    step = stimulus.rise / _SAMPLES_A_RISE
    lags = np.arange(0, envelope.period, step)  # the same for all entries, which share a plan
    values = stimulus.on_grid(weighted, first, len(lags), step).imag
    after = int(np.argmax((values > 0) & (lags < trace.stop - first)))
    peak = np.abs(values[lags < trace.stop - first] + 0.5).max()
    if not after:
        return np.nan, np.nan, peak
    before = first + lags[after - 1]
    under, over = values[after - 1 : after + 1]
    time = before + step * under / (under - over)
    for _ in range(3):
        terms = weighted * stimulus.advance(time)
        slope = max(np.pi * (stimulus.x @ terms.real), np.finfo(float).eps)
        time = min(max(time - terms.imag.sum() / slope, before), before + step)
    return time, slope, peak


def _without_step(stimulus: Stimulus, path: Path) -> Edge | None:
    """The doubt of a path that has no step response."""
    sweep = path.sweep
    if (stimulus.band.points if sweep.baseband else len(sweep)) < FEWEST_LOW_POINTS:
        return Edge(doubt=Doubt.TOO_FEW)
    if path.silent:
        return Edge(doubt=Doubt.NO_SIGNAL)
    if not sweep.baseband or len(sweep.segments) > 1:
        return Edge(
            doubt=Doubt.HOLE if sweep.baseband else Doubt.NO_LEVEL, strongest=path.envelope.loudest
        )
    return None


def _edge(trace: Trace) -> Edge:
    """The crossing of one step, with its interval and doubt."""
    stimulus = trace.stimulus
    path = trace.path
    model = trace.model
    level = trace.level
    sweep = path.sweep
    search = path.search
    rise = stimulus.rise
    main = path.envelope.loudest
    if abs(level) <= DETECTION * model.at_dc[1]:
        return Edge(doubt=Doubt.NO_LEVEL, strongest=main)
    time, slope, peak = _first_crossing(trace)
    if peak > 2 or np.isnan(time):  # what then crosses is the foot of a pulse, such as crosstalk
        return Edge(doubt=Doubt.NO_LEVEL if peak > 2 else Doubt.ALIASED, strongest=main)

    functional = trace.functional(advance(stimulus.low, time))
    noisy = model.scatter(functional)
    scatter = SIGMAS * np.hypot(noisy, trace.white(stimulus.step))
    of_model = max(model.deviation(functional) - noisy, 0)
    (of_trace,) = trace.bias(np.array([time]))
    bias = SIGMAS * of_model + of_trace
    bias += model.levelled / 2
    doubt = Doubt.ALIASED if path.wrapped or (not search and too_early(sweep, time)) else Doubt.NONE
    if search and not search[0] - rise <= time <= search[1] + rise:
        doubt = Doubt.OUT_OF_RANGE
    per_volt = 1 / (slope * abs(level))
    return Edge(time, scatter * per_volt, max(bias * per_volt, _LEAST_ERROR), doubt, main)


def find_edges(
    stimulus: Stimulus, paths: list[Path], traces: Callable[[list[Path]], Iterable[Trace]]
) -> list[Edge]:
    """When the response of each of `paths` to the `stimulus` first reaches half its final value.

    `traces` gives the responses of those that have one.
    """
    known = [_without_step(stimulus, path) for path in paths]
    found = map(_edge, traces([p for p, edge in zip(paths, known, strict=True) if not edge]))
    return [edge or next(found) for edge in known]
