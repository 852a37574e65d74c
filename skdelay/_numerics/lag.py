r"""How much later one response is than another, from the phase of their ratio.

Notes
-----
For two measurements ``a`` and ``b`` of like parts, ``b = g a exp(i c - i pi x T)``. They are
compared in their passband: the stretches of the sweep that come within 6 dB of the peak, each out
to where it is 20 dB down. A spurious response far out in a stop band would otherwise set the slope.

The peak of the cross-correlation gives ``T`` to a fraction of a cell, however many turns of phase
that is. About it, the phase of ``b conj(a)`` is small, and a straight line is fitted with the
weights

.. math:: w = |a|^2 |b|^2 / (|a|^2 + |b|^2),

which are inverse to its variance under white noise. So ``T`` is a change of group delay, and ``c``
is the phase that the line has at DC.

Drift and ripple are not white. So each standard error is the larger of the usual one and one from
the sums of the residuals over `_STRETCHES` stretches of the band (a cluster-robust estimate).
"""

from typing import NamedTuple

import numpy as np

from .envelope import strongest_time
from .linalg import TINY
from .noise import DETECTION
from .phase import DRIFT, phase_line
from .sweep import Sweep, advance

# Stretches of the band. A convention: enough to estimate a variance from, and few enough for each
# to outlast a ripple.
_STRETCHES = 12
# The passband's two levels, as shares of the peak's power. A convention: -6 and -20 dB.
_PASSES = 0.25
_SKIRT = 0.01


class Lag(NamedTuple):
    """``T`` in cells and ``c``, each with its standard error; ``|g|``; and the correlation.

    The response is `turned` if it has a constant phase, such as a sign, that no like part would.
    """

    time: float = np.nan
    error: float = np.nan
    phase: float = np.nan
    phase_error: float = np.nan
    gain: float = np.nan
    turned: bool = False
    likeness: float = 0.0


def passband(power: np.ndarray) -> np.ndarray:
    """Which points of a response with this `power` lie in the passband of the Notes."""
    high = power >= _PASSES * power.max()
    loud = power >= _SKIRT * power.max()
    stretches = np.cumsum(~loud)
    return loud & np.isin(stretches, stretches[high])


def _standard_error(coefficients: np.ndarray, residuals: np.ndarray) -> float:
    """That of a figure which is the sum of these `coefficients` times the phases."""
    terms = coefficients * residuals
    shares = np.cumsum(np.abs(coefficients))
    batch = shares / max(shares[-1], TINY) * _STRETCHES
    sums = np.bincount(batch.astype(int).clip(max=_STRETCHES - 1), terms)
    return float(np.sqrt(max(terms @ terms, sums @ sums) * _STRETCHES / (_STRETCHES - 2)))


def lag(sweep: Sweep, a: np.ndarray, b: np.ndarray, near: float = 0.0) -> Lag:
    """The lag of `b` behind `a`, within half an alias-free range of `near`."""
    power = np.abs(a) ** 2 + np.abs(b) ** 2
    a, b = np.array([a, b]) * passband(power)
    x = sweep.x
    half = sweep.reach / 2
    cross = b * a.conj()
    if not cross.any():
        return Lag()
    weights = np.abs(cross) ** 2 / np.where(power, power, 1)
    time = strongest_time(sweep, cross, (near - half, near + half), 0.0)
    for _ in range(2):
        left = cross * advance(x, time)
        phase = np.angle(left * left.sum().conj())
        step, offset = phase_line(x, phase, weights)
        time += step
    centre = np.average(x, weights=weights)
    residuals = phase - offset + np.pi * x * step
    slopes = weights * (x - centre) / max(weights @ (x - centre) ** 2, TINY)
    sizes = np.linalg.norm([a, b], axis=1)
    gain = sizes[1] / sizes[0]
    at_dc = float(np.angle(left.sum() * np.exp(1j * offset)))
    error = _standard_error(slopes / np.pi, residuals)
    phase_error = _standard_error(weights / weights.sum() - centre * slopes, residuals)
    # A change in loss brings up to as many radians as it has nepers.
    turned = abs(at_dc) > DETECTION * phase_error + abs(np.log(gain)) + DRIFT
    # A band-pass filter's phase pivots about its centre, and not DC. Only a sign shows there.
    low, high = x[weights > 0][[0, -1]]
    inverted = np.cos(at_dc - np.pi * centre * time) < 0
    turned &= high > 2 * low or inverted
    likeness = abs(cross @ advance(x, time)) / sizes.prod()
    return Lag(time, error, at_dc, phase_error, gain, bool(turned), likeness)
