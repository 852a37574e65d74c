"""The Gaussian pulse, and its step, by which data is judged in time.

Notes
-----
A step that rises from 10 to 90 % in ``r`` cells is the integral of a Gaussian of standard deviation
``sigma = r / 2.5631``, whose spectrum is ``G(x) = exp(-(pi x sigma)^2 / 2)``.
"""

import numpy as np

from .sweep import Sweep

# A Gaussian step rises from 10 to 90 % in this many standard deviations. Derived: twice the normal
# distribution's 90th percentile.
RISE_PER_SIGMA = 2.5631
# A band carries a pulse whose spectrum has fallen to this share at the band's edge. A convention.
_CARRIED = 0.1


def rise_for(sweep: Sweep, level: float = _CARRIED) -> float:
    """Cells of rise whose spectrum falls to `level` at the edge; by default, the fewest."""
    reach = sweep.x[-1] if sweep.baseband else 0.5
    return float(RISE_PER_SIGMA * np.sqrt(-2 * np.log(level)) / (np.pi * reach))


def gaussian(x: np.ndarray, rise: float) -> np.ndarray:
    """The spectrum of the pulse whose step takes `rise` cells."""
    return np.exp(-0.5 * (np.pi * x * rise / RISE_PER_SIGMA) ** 2)


def spectrum(sweep: Sweep, rise: float) -> np.ndarray:
    """The pulse at each point. On a band-pass sweep it is a burst at the centre."""
    return gaussian(sweep.x if sweep.baseband else sweep.x - sweep.x[0] - 0.5, rise)


def pulse_weights(sweep: Sweep, rise: float) -> np.ndarray:
    """Weights that sum a pure delay to a pulse of height one."""
    weights = sweep.weights * spectrum(sweep, rise)
    return weights / weights.sum()


def pulse_response(sweep: Sweep, h: np.ndarray, times: np.ndarray, rise: float = 0.0) -> np.ndarray:
    """Volts at evenly spaced `times` for each row of `h`; for a burst, its envelope.

    This leaves out what lies below the first point, which is little of a short pulse.
    """
    weights = pulse_weights(sweep, rise or rise_for(sweep, _CARRIED**2))
    step = times[1] - times[0]
    values = sweep.transform(h * weights, times[0], len(times), step)
    return values.real if sweep.baseband else np.abs(values)
