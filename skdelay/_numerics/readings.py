r"""The usual ways to read a delay. `near` is always a time within a few cells of the answer.

Notes
-----
With ``phi`` the continuous phase of `phase`, the phase slope is the ``T`` that minimises

.. math:: \sum_j |h_j|^2 \left(\varphi_j - c + \pi x_j T\right)^2.

The minimum-phase reading is the same, once the phase of `minimum_phase` has been taken out of
``phi``. The peak is the time of the largest response to the pulse of `pulse`. All three take the
response to be one arrival, so a larger later one makes them late.
"""

from collections.abc import Callable

import numpy as np
import scipy

from .minimum_phase import minimum_phase
from .phase import continuous_phase, phase_line
from .pulse import pulse_response
from .sweep import LOBE, Sweep

# The trials below were on the development networks.

# The implied phase is poorest near the top of the band, so only this share of the band is used. By
# trial.
_TRUSTED_BAND = 0.8


def _slope(x: np.ndarray, h: np.ndarray, near: float) -> float:
    return phase_line(x, continuous_phase(x, h, near), np.abs(h) ** 2)[0]


def phase_slope(sweep: Sweep, h: np.ndarray, near: float) -> float:
    """Mean group delay: a straight line through the phase, weighted by magnitude."""
    return _slope(sweep.x, h, near)


def peak(sweep: Sweep, h: np.ndarray, near: float) -> float:
    """The top of the response to a short pulse, within the strongest arrival's lobe."""
    times = near + np.arange(-LOBE, LOBE, 0.5)
    best = times[np.abs(pulse_response(sweep, h, times)).argmax()]

    def depth(offset: float) -> float:
        around = best + np.array([offset, offset + 1])
        return -abs(pulse_response(sweep, h, around)[0])

    found = scipy.optimize.minimize_scalar(depth, bounds=(-0.5, 0.5))
    return float(best + found.x)


def excess_phase(sweep: Sweep, h: np.ndarray, near: float) -> float:
    """The slope of the phase that is left once the minimum phase is taken out."""
    x = sweep.x - sweep.centre
    rest = h * np.exp(-1j * minimum_phase(x, np.abs(h), sweep.narrow))
    kept = slice(max(int(np.searchsorted(x, x[0] + _TRUSTED_BAND)), 2))
    return _slope(sweep.x[kept], rest[kept], near)


READINGS: dict[str, Callable[[Sweep, np.ndarray, float], float]] = {
    "phase_slope": phase_slope,
    "peak": peak,
    "minimum_phase": excess_phase,
}
