r"""How much later one response is than another, from the phase of their ratio.

Notes
-----
For two measurements ``a`` and ``b`` of like parts, ``b = g a exp(-i pi x T)``. The peak of their
cross-correlation gives ``T`` to a fraction of a cell, however many turns of phase that is. About
it, the phase of ``b conj(a)`` is small, and a straight line is fitted with the weights

.. math:: w = |a|^2 |b|^2 / (|a|^2 + |b|^2),

which are inverse to its variance under white noise. The line need not pass through zero, so ``T``
is a change of group delay, averaged over where the signal is.

Drift and ripple are not white. So the standard error is the larger of the usual one and one from
the sums of the residuals over `_STRETCHES` stretches of the band (a cluster-robust estimate).
"""

from typing import NamedTuple

import numpy as np

from .envelope import strongest_time
from .phase import phase_line
from .sweep import Sweep, advance

# Stretches of the band. A convention: enough to estimate a variance from, and few enough for each
# to outlast a ripple.
_STRETCHES = 12


class Lag(NamedTuple):
    """The delay in cells and its standard `error`, ``|g|``, and the correlation that is reached."""

    time: float
    error: float
    gain: float
    likeness: float


def lag(sweep: Sweep, a: np.ndarray, b: np.ndarray, near: float = 0.0) -> Lag:
    """The lag of `b` behind `a`, within half an alias-free range of `near`."""
    x, half, cross = sweep.x, sweep.reach / 2, b * a.conj()
    if not cross.any():
        return Lag(np.nan, np.nan, np.nan, 0.0)
    power = np.abs(a) ** 2 + np.abs(b) ** 2
    weights = np.abs(cross) ** 2 / np.where(power, power, 1)
    time = strongest_time(sweep, cross, (near - half, near + half), 0.0)
    for _ in range(2):
        left = cross * advance(x, time)
        phase = np.angle(left * left.sum().conj())
        step, offset = phase_line(x, phase, weights)
        time += step
    offsets = x - np.average(x, weights=weights)
    slopes = weights * offsets / max(weights @ offsets**2, np.finfo(float).tiny) / np.pi
    terms = slopes * (phase - offset + np.pi * x * step)
    batch = np.cumsum(np.abs(slopes)) / max(np.abs(slopes).sum(), np.finfo(float).tiny) * _STRETCHES
    sums = np.bincount(batch.astype(int).clip(max=_STRETCHES - 1), terms)
    error = np.sqrt(max(terms @ terms, sums @ sums) * _STRETCHES / (_STRETCHES - 2))
    sizes = np.linalg.norm([a, b], axis=1)
    return Lag(
        time, float(error), sizes[1] / sizes[0], abs(cross @ advance(x, time)) / sizes.prod()
    )
