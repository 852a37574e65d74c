r"""The phase of a response with its whole turns, and the straight line that fits it.

Notes
-----
Between coarse steps a long delay turns the phase by more than ``pi``. So the phase is unwrapped
about a delay ``T_0`` that is known to a few cells:

.. math:: \varphi = \operatorname{unwrap} \arg\left(h e^{i \pi x T_0}\right) - \pi x T_0.

That leaves a multiple of ``2 pi``, which is chosen to bring the phase nearest to zero at DC. This
assumes a path that passes DC without inverting it, and a phase that is straight below the band.
"""

import numpy as np

from .linalg import TINY
from .sweep import Sweep, advance

# The trials below were on lines and filters on the bench.

# Whole turns are counted where the response has this share of its peak. By trial.
_LOUD = 0.1
# They are counted on this share of the band, from its low end, where dispersion has bent the phase
# least. By trial.
LOW_QUARTER = 0.25
# A phase is too bent to count its turns if two lines through it miss each other at DC by so many
# radians. Derived: over a waveguide's band, they miss by 0.3 of the lower one's own error.
_BENT = np.pi / 4
# Two measurements of one part drift apart by a degree or two. In radians.
DRIFT = 0.03


def continuous_phase(x: np.ndarray, h: np.ndarray, near: float) -> np.ndarray:
    """The phase of `h`, unwrapped about a delay of `near` cells so that coarse steps do no harm."""
    return np.unwrap(np.angle(h * advance(x, near))) - np.pi * x * near


def phase_line(x: np.ndarray, phase: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The delay ``T`` and offset ``c`` of ``phase = c - pi x T``, by weighted least squares."""
    centre = np.average(x, weights=weights)
    offsets = x - centre
    slope = (weights * offsets) @ phase / max(weights @ offsets**2, TINY)
    return -slope / np.pi, np.average(phase, weights=weights) - slope * centre


def unwrapped(
    sweep: Sweep, h: np.ndarray, near: float, x: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """The phase of `values` at `x`, with the whole turns of the same response `h` on the sweep.

    The turns below the first point are those that bring the phase nearest to zero at DC, along the
    straight line through its lowest loud points. It is NaN if that of all the loud points lands
    elsewhere, as in a waveguide.
    """
    phase = continuous_phase(sweep.x, np.nan_to_num(h), near)
    size = np.nan_to_num(np.abs(h))
    loud = np.flatnonzero(size >= _LOUD * size.max())
    in_low_quarter = np.searchsorted(sweep.x[loud], sweep.x[loud[0]] + LOW_QUARTER)
    low = loud[: max(int(in_low_quarter), 2)]
    at_dc = phase[0] + np.pi * sweep.x[0] * near
    if not sweep.baseband or low[0]:
        _, at_dc = phase_line(sweep.x[low], phase[low], np.ones(len(low)))
        _, by_all = phase_line(sweep.x[loud], phase[loud], np.ones(len(loud)))
        at_dc = at_dc if abs(at_dc - by_all) < _BENT else np.nan
    turns = np.round(at_dc / (2 * np.pi))
    guess = np.interp(x, sweep.x, phase) - 2 * np.pi * turns
    return guess + np.angle(values * np.exp(-1j * guess))


def polarity(sweep: Sweep, h: np.ndarray, near: float) -> int:
    """The sign with which `h` passes the low end of the band: 1 or -1, or 0 if that cannot tell.

    It is read where the straight phase of the lowest strong points meets DC. So a DC block, whose
    phase leads only where it passes little, does not invert. `near` is the delay, to a few cells.
    """
    size = np.nan_to_num(np.abs(h))
    strong = np.flatnonzero(size > size.max() / np.sqrt(2))
    low = strong[sweep.x[strong] < LOW_QUARTER]
    if len(low) < 2 or sweep.x[low[0]] > sweep.x[low[-1]] / 2:
        return 0
    phase = continuous_phase(sweep.x[low], h[low], near)
    _, at_dc = phase_line(sweep.x[low], phase, sweep.weights[low])
    return _clear_sign(at_dc)


def sign_at_dc(sweep: Sweep, h: np.ndarray) -> int:
    """The sign of a reflection `h` at DC, from its three lowest points; 0 if they disagree."""
    turns = np.angle(h[1:3] * h[:2].conj())
    turns = np.where(turns > _BENT, turns - 2 * np.pi, turns)  # a delay only lags
    down_to_dc = sweep.x[0] * turns / sweep.steps[:2]
    guesses = np.angle(h[0]) - down_to_dc
    return _clear_sign(guesses[0]) if np.ptp(guesses) < _BENT else 0


def _clear_sign(phase: float) -> int:
    """The sign of the real number that has nearly this `phase`; 0 if there is none."""
    cosine = np.cos(phase)
    return int(np.sign(cosine)) if abs(cosine) > np.cos(_BENT) else 0
