"""The 50 % edge of one response, with its interval and status."""

from dataclasses import dataclass
from functools import cache

import finufft
import numpy as np
import scipy

from ..aliasing import NEGATIVE_SHARE, Search, plausible
from ..envelope import Envelope, ramp
from ..noise import DETECTION
from ..onset.result import Onset
from ..pulse import spectrum
from ..status import ALIASED, HOLE, NO_LEVEL, NO_SIGNAL, OK, OUT_OF_RANGE, TOO_FEW
from ..sweep import Sweep, advance, nufft_options
from .low_band import continue_to_dc, low_top

# The low band needs this many points for its series and its noise.
_FEWEST_POINTS = 12
# The model hands over to the data between these shares of the low band.
_HANDOVER = (0.15, 0.9)
# Gauss points for the low band, over which a late echo turns some 64 times.
_NODES = 400
# Under this share of the response's peak, a level at DC is what is left of a pulse, not a step.
_LEAST_LEVEL = 0.1
# Below the first point, a real conductor's loss levels off where the model's does not. This share
# of what was extrapolated is counted as unknown.
_UNKNOWN_SHARE = 0.1
_SIGMAS = 2.5
# Cells between the samples on which the first crossing is looked for, and the least half-width of
# an interval, for the error of the quadrature.
_STEP = 0.5
_LEAST_WIDTH = 0.002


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


def _first_crossing(
    x: np.ndarray, weighted: np.ndarray, start: float, stop: float
) -> tuple[float, float]:
    """When ``Im(weighted @ advance(x, t))`` first rises through zero, and its slope there."""
    count = int((stop - start) / _STEP)
    centred = weighted * advance(x, start + _STEP * (count // 2))
    values = finufft.nufft1d1(np.pi * _STEP * x, centred, count, **nufft_options(1e-8)).imag
    after = int(np.argmax(values > 0))
    if not after:
        return np.nan, np.nan
    before = start + _STEP * (after - 1)
    time = before + _STEP * values[after - 1] / (values[after - 1] - values[after])
    for _ in range(3):
        terms = weighted * advance(x, time)
        slope = max(np.pi * (x @ terms.real), 1e-12)
        time = min(max(time - terms.imag.sum() / slope, before), before + _STEP)
    return time, slope


@cache
def _gauss_points() -> tuple[np.ndarray, np.ndarray]:
    return scipy.special.roots_sh_legendre(_NODES)


def _quadrature(sweep: Sweep, pulse: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes in the low band, the weights of the model there, and the weights of the data."""
    x, top = sweep.x, low_top(sweep)

    def handed_over(at: np.ndarray) -> np.ndarray:
        share = ramp((at - x[0]) / (top - x[0]), *_HANDOVER)
        return np.sin(np.pi / 2 * np.sin(np.pi / 2 * share) ** 2) ** 2

    roots, shares = _gauss_points()
    nodes = top * roots**2  # which takes the singularity out of a half power over x
    pulse_at_nodes = np.interp(nodes, np.r_[0, x], np.r_[1, pulse])
    low = 2 * shares / roots * (1 - handed_over(nodes)) * pulse_at_nodes
    high = sweep.weights * handed_over(x) * pulse / np.maximum(x, x[1] / 2)
    return nodes, low / np.pi, high / np.pi


def find_edge(sweep: Sweep, h: np.ndarray, rise: float, search: Search = None) -> Edge:
    """The edge of `h` for a step that rises in `rise` cells."""
    x, top = sweep.x, low_top(sweep)
    if np.count_nonzero(x < top) < _FEWEST_POINTS:
        return Edge(status=TOO_FEW)
    if not h.any():
        return Edge(status=NO_SIGNAL)
    h = h / np.abs(h).max()
    pulse = spectrum(sweep, rise)
    envelope = Envelope.of(sweep, h, _LEAST_LEVEL, search)
    main = envelope.strongest
    if envelope.top<=envelope.noise:
        return Edge(status=NO_SIGNAL)
    if not sweep.baseband or len(sweep.segments) > 1:
        return Edge(status=HOLE if sweep.baseband else NO_LEVEL, strongest=main)

    h = h * sweep.advance(main)
    start = envelope.times[0] - main
    model = continue_to_dc(sweep, h, start if sweep.uniform else -NEGATIVE_SHARE * sweep.reach)
    at_dc = model.terms(np.zeros(1))[0].real
    level = at_dc @ model.weights
    if abs(level) < max(_LEAST_LEVEL * np.abs(h * pulse).max(), DETECTION * model.spread(at_dc)):
        return Edge(status=NO_LEVEL, strongest=main)

    nodes, low, high = _quadrature(sweep, pulse)
    terms = model.terms(nodes)
    weighted = np.r_[low * (terms @ model.weights), high * h] / level
    time, slope = _first_crossing(np.r_[nodes, x], weighted, start, start + sweep.period)
    if np.isnan(time):
        return Edge(status=ALIASED, strongest=main)

    noise = envelope.noise / DETECTION / np.linalg.norm(envelope.window)
    from_model = model.spread(((low * advance(nodes, time)) @ terms).imag)
    scatter = _SIGMAS * np.hypot(from_model, noise * np.linalg.norm(high) / np.sqrt(2))
    extrapolated = abs(level - (model.terms(x[:1])[0] @ model.weights).real)
    at_top = pulse[-1] * np.abs(h[x > x[-1] - _LEAST_LEVEL]).max()
    beyond_band = at_top / (np.pi * np.log(1 / pulse[-1] + 1))
    bias = _UNKNOWN_SHARE * extrapolated / 2 + beyond_band

    status = OK if search or plausible(sweep, main + time) else ALIASED
    if search and not search[0] - rise <= main + time <= search[1] + rise:
        status = OUT_OF_RANGE
    per_volt = 1 / (slope * abs(level))
    return Edge(main + time, scatter * per_volt + _LEAST_WIDTH, bias * per_volt, status, main)
