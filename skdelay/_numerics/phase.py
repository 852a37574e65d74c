"""The phase of a response with its whole turns, and the straight line that fits it."""

import numpy as np

from .sweep import Sweep, advance

# Whole turns are counted where the response is within 20 dB of its peak, from the low end on.
_LOUD = 0.1
_LOW_SHARE = 0.25


def continuous_phase(x: np.ndarray, h: np.ndarray, near: float) -> np.ndarray:
    """The phase of `h`, unwrapped about a delay of `near` cells so that coarse steps do no harm."""
    return np.unwrap(np.angle(h * advance(x, near))) - np.pi * x * near


def phase_line(x: np.ndarray, phase: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The delay ``T`` and offset ``c`` of ``phase = c - pi x T``, by weighted least squares."""
    offsets = x - (centre := np.average(x, weights=weights))
    slope = (weights * offsets) @ phase / max(weights @ offsets**2, np.finfo(float).tiny)
    return -slope / np.pi, np.average(phase, weights=weights) - slope * centre


def unwrapped(
    sweep: Sweep, h: np.ndarray, near: float, x: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """The phase of `values` at `x`, with the whole turns of the same response `h` on the sweep.

    The turns below the first point are those that bring the phase nearest to zero at DC, along the
    straight line through its lowest loud points.
    """
    phase, size = continuous_phase(sweep.x, np.nan_to_num(h), near), np.nan_to_num(np.abs(h))
    loud = np.flatnonzero(size >= _LOUD * size.max())
    low = loud[: max(int(np.searchsorted(sweep.x[loud], sweep.x[loud[0]] + _LOW_SHARE)), 2)]
    at_dc = phase[0] + np.pi * sweep.x[0] * near
    if not sweep.baseband or low[0]:
        at_dc = phase_line(sweep.x[low], phase[low], np.ones(len(low)))[1]
    guess = np.interp(x, sweep.x, phase) - 2 * np.pi * np.round(at_dc / (2 * np.pi))
    return guess + np.angle(values * np.exp(-1j * guess))
