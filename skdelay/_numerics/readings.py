"""The usual ways to read a delay. `near` is always a time within a few cells of the answer."""

from collections.abc import Callable

import numpy as np
import scipy

from .minimum_phase import minimum_phase
from .pulse import pulse_response
from .sweep import LOBE, Sweep, advance

# The implied phase is poorest near the top of the band, so this much of the band is used.
_TRUSTED_BAND = 0.8


def _slope(x: np.ndarray, h: np.ndarray, near: float) -> float:
    # Taking the bulk of the delay out first lets the phase unwrap on a coarse sweep too.
    phase = np.unwrap(np.angle(h * advance(x, near)))
    weights = np.maximum(np.abs(h), 1e-9 * np.abs(h).max())
    return near - float(np.polyfit(np.pi * (x - x[0]), phase, 1, w=weights)[0])


def phase_slope(sweep: Sweep, h: np.ndarray, near: float) -> float:
    """Mean group delay: a straight line through the phase, weighted by magnitude."""
    return _slope(sweep.x, h, near)


def peak(sweep: Sweep, h: np.ndarray, near: float) -> float:
    """The time of the largest value of the response to a short pulse."""
    times = near + np.arange(-int(sweep.period), int(sweep.period)) / 2
    best = times[np.abs(pulse_response(sweep, h, times)).argmax()]
    found = scipy.optimize.minimize_scalar(
        lambda t: -abs(pulse_response(sweep, h, best + np.array([t, t + 1]))[0]),
        bounds=(-0.5, 0.5),
    )
    return float(best + found.x)


def excess_phase(sweep: Sweep, h: np.ndarray, near: float) -> float:
    """The slope of the phase that is left once the minimum phase is taken out."""
    x = sweep.x - (sweep.x[0] + 0.5 if sweep.narrow else 0)
    magnitude = np.maximum(np.abs(h), 1e-9 * np.abs(h).max())
    rest = h * np.exp(-1j * minimum_phase(x, magnitude, sweep.narrow))
    kept = slice(max(int(np.searchsorted(x, x[0] + _TRUSTED_BAND)), 2))
    return _slope(sweep.x[kept], rest[kept], near)


READINGS: dict[str, Callable[[Sweep, np.ndarray, float], float]] = {
    "phase_slope": phase_slope,
    "peak": peak,
    "minimum_phase": excess_phase,
}


def lag(sweep: Sweep, first: np.ndarray, second: np.ndarray, near: float) -> tuple[float, float]:
    """The delay of `second` behind `first`, within a few cells of `near`, and their correlation."""
    cross = second * first.conj() * sweep.weights
    times = near + np.arange(-LOBE, LOBE, 0.1)

    def likeness(values: np.ndarray) -> np.ndarray:
        return np.abs(values if sweep.narrow else values.real)

    best = times[likeness(sweep.transform(cross, times[0], len(times), 0.1)).argmax()]
    scale = np.sqrt((sweep.weights @ np.abs(first) ** 2) * (sweep.weights @ np.abs(second) ** 2))
    found = scipy.optimize.minimize_scalar(
        lambda t: -likeness(cross @ advance(sweep.x, best + t)) / scale, bounds=(-0.1, 0.1)
    )
    return float(best + found.x), float(-found.fun)
