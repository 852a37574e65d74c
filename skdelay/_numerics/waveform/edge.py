"""The 50 % propagation delay of one path, with its interval and status.

Notes
-----
It is the first root of ``v(t) = h(0) / 2``, with ``v`` the step of `traces`. The value at DC drops
out, so this is a root of the integral alone. It is bracketed on a grid, and refined by Newton's
method. An error ``dv`` in the integral moves it by ``dv / v'(t)``, which gives the interval.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._catalogue.status import ALIASED, HOLE, NO_LEVEL, NO_SIGNAL, OK, OUT_OF_RANGE, TOO_FEW
from ..aliasing import plausible
from ..noise import DETECTION
from ..onset.result import Onset
from ..path import Path
from ..pulse import spectrum
from ..sweep import advance
from .traces import SIGMAS, Stimulus, Trace, at_times

# The low band needs this many points for its model and its noise.
FEWEST_LOW_POINTS = 12

# Under this share of the response's peak, a level at DC is what is left of a pulse, not a step.
_LEAST_LEVEL = 0.1

# Cells between the samples on which the first crossing is looked for.
_STEP = 0.5

# The quadrature and the band's end move an edge by up to this many cells, even on clean data.
_LEAST_ERROR = 0.005


@dataclass(frozen=True)
class Edge:
    """In cells. The interval is `scatter` plus `bias` to each side; like parts share the bias."""

    time: float = np.nan
    scatter: float = np.nan
    bias: float = np.nan
    status: str = OK
    strongest: float = np.nan

    def as_onset(self) -> Onset:
        """In the form that every method's reading has."""
        reach = self.scatter + self.bias
        return Onset(
            self.time, self.time - reach, self.time + reach, self.status, strongest=self.strongest
        )


def _first_crossing(x: np.ndarray, weighted: np.ndarray, times: np.ndarray) -> tuple[float, float]:
    """When ``Im(weighted @ advance(x, t))`` first rises through zero, and its slope there."""
    values = at_times(x, weighted, times).imag
    after = int(np.argmax(values > 0))
    if not after:
        return np.nan, np.nan
    before = times[after - 1]
    time = before + _STEP * values[after - 1] / (values[after - 1] - values[after])
    for _ in range(3):
        terms = weighted * advance(x, time)
        slope = max(np.pi * (x @ terms.real), np.finfo(float).eps)
        time = min(max(time - terms.imag.sum() / slope, before), before + _STEP)
    return time, slope


def find_edge(stimulus: Stimulus, path: Path, traced: Callable[[], Trace]) -> Edge:
    """When the response of `path` to the `stimulus` first reaches half its final value.

    `traced` gives that response, if it is needed.
    """
    sweep, search, rise = path.sweep, path.search, stimulus.rise
    if stimulus.band.points < FEWEST_LOW_POINTS and (
        sweep.baseband or len(sweep) < FEWEST_LOW_POINTS
    ):
        return Edge(status=TOO_FEW)
    if path.silent:
        return Edge(status=NO_SIGNAL)
    main = path.envelope.loudest
    if not sweep.baseband or len(sweep.segments) > 1:
        return Edge(status=HOLE if sweep.baseband else NO_LEVEL, strongest=main)

    trace = traced()
    model, level = trace.model, trace.level
    least = _LEAST_LEVEL * np.abs(path.h * spectrum(sweep, rise)).max()
    if abs(level) < max(least, DETECTION * model.at_dc[1]):
        return Edge(status=NO_LEVEL, strongest=main)
    first = max(trace.start, path.envelope.times[0])
    times = np.arange(first, min(trace.stop, first + path.envelope.period), _STEP)
    time, slope = _first_crossing(stimulus.x, stimulus.step * trace.values / level, times)
    if np.isnan(time):
        return Edge(status=ALIASED, strongest=main)

    functional = trace.functional(advance(stimulus.nodes, time))
    noisy = model.scatter(functional)
    scatter = SIGMAS * np.hypot(noisy, trace.white(stimulus.step))
    bias = SIGMAS * max(model.spread(functional) - noisy, 0) + trace.bias(np.array([time]))[0]
    bias += model.levelled / 2
    status = OK if search or plausible(sweep, time) else ALIASED
    if search and not search[0] - rise <= time <= search[1] + rise:
        status = OUT_OF_RANGE
    per_volt = 1 / (slope * abs(level))
    return Edge(time, scatter * per_volt, max(bias * per_volt, _LEAST_ERROR), status, main)
