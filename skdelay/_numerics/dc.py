r"""What the lowest points of a sweep say of DC, where a real response is real.

Notes
-----
A part that is electrically short at the lowest points has constant, real eigenvectors there:
``S = V diag(lambda) V'``. Each mode is then a one-port, whose normalised impedance is
``z = (1 + lambda) / (1 - lambda)``. With ``s = ix``, its trend is fitted by one of

.. math:: z = r + s l + d / s, \qquad z = r + s l, \qquad 1 / z = g + s c,

which at DC are an open, the resistance ``r`` and the conductance ``g``. A series capacitor's odd
mode is of the first kind, and a shunt inductor's even mode of the second. Conductor and dielectric
loss vanish towards DC, so ``r`` and ``g`` may be anything down to zero; that is the standard error.
The method is our own; its nearest relative is Foster's form of a reactance.
"""

from typing import NamedTuple

import numpy as np

from .linalg import TINY
from .sweep import Sweep

# The trials below were on lumped parts and lines on the bench.

# A level or a trend is judged on this many points at least. By trial.
_LOWEST_POINTS = 4
# Points agree with a level or a trend if they do so to this share of it. By trial.
_AGREEMENT = 0.1
# The trend is followed down to these shares of the lowest frequency. By trial.
_BELOW = np.r_[0, np.geomspace(0.01, 0.4, 5)]
# A trend counts if it changes some entry's magnitude by this much on the way to DC. By trial.
_LEAST_CHANGE = 0.02


class Trend(NamedTuple):
    """`values` of the entries, a column each, at frequencies `x` below the band, with `errors`."""

    x: np.ndarray
    values: np.ndarray
    errors: np.ndarray

    def of(self, entries: list[int]) -> "Trend":
        return Trend(self.x, self.values[:, entries], self.errors[:, entries])


def is_placeholder(sweep: Sweep, values: np.ndarray) -> bool:
    """Whether every column is zero at DC, though they do not fall towards it.

    A slow enough tail would fit any real value there, so no causal fit can tell.
    """
    first, second = np.linalg.norm(values[1:3], axis=1)
    level = first > (1 - 2 * _AGREEMENT) * second > 0
    return bool(values.shape[1] > 1 and not values[0].any() and level)


def _mode(x: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """One mode's reflection at `_BELOW` and at `x`, with ``x[0] = 1``; and its error at DC."""
    s = 1j * np.r_[np.maximum(_BELOW, np.finfo(float).eps), x]
    seen = seen * (1 - np.finfo(float).eps)
    z = (1 + seen) / (1 - seen)
    y = 1 / z
    r = max(z[0].real, 0)
    reactances = np.c_[x, -1 / x]
    (inductance, elastance), *_ = np.linalg.lstsq(reactances, z.imag)
    # A reactance that bends upwards to a resonance also gives an elastance, but fits it badly.
    misfit = np.abs(inductance * x - elastance / x - z.imag).max()
    clear = misfit < _AGREEMENT / 2 * elastance
    # A leak's conductance is level, and that of a capacitor's own losses rises with frequency.
    level = y[-1].real < np.sqrt(x[-1]) * y[0].real
    leaks = z[0].imag < 0 and level
    if clear and not leaks:
        fitted = r + s * inductance + elastance / s
        error = 0.0
    elif z[0].imag < 0:
        fitted = 1 / (max(y[0].real, 0) + s * y[0].imag)
        error = abs(y[0].real) / abs(1 + y[0]) ** 2
    else:
        fitted = r + s * z[0].imag
        error = 2 * r / abs(1 + z[0]) ** 2
    below, there = np.split((fitted - 1) / (fitted + 1), [len(_BELOW)])
    if not np.abs(there - seen).max() < np.abs(seen - seen[0]).max() / 2:  # only its noise moves it
        return 0 * _BELOW + seen[0].real, 0 * x + seen[0].real, 0.0
    return below, there, error


def lumped_trend(sweep: Sweep, s: np.ndarray, delay: float) -> Trend | None:
    """The matrices `s` below the band, if their lowest points head for an open or a short.

    None if they follow no such trend, or have already settled; or if the main path's `delay` is
    over a twentieth of a turn there, since a line's resonances pass for either.
    """
    if abs(delay) > _AGREEMENT / max(sweep.x[0], TINY):
        return None
    if not sweep.x[0] or sweep.narrow or len(sweep) < 2 * _LOWEST_POINTS:
        return None
    count = max(int(np.searchsorted(sweep.x, 2 * sweep.x[0])), _LOWEST_POINTS)
    x = sweep.x[:count] / sweep.x[0]
    low = s[:count]
    # Modes that are alike in their real parts still differ in their imaginary ones.
    mixed = (low[0] * np.exp(1j)).real
    axes = np.linalg.eigh(mixed + mixed.T)[1]
    with np.errstate(all="ignore"):
        modes = [_mode(x, each) for each in np.einsum("im,kij,jm->mk", axes, low, axes)]
    below, there, at_dc = map(np.array, zip(*modes, strict=True))
    values, fitted = (np.einsum("im,mk,jm->kij", axes, each, axes) for each in (below, there))
    misfit = np.abs(fitted - low).max()
    moved = np.abs(np.abs(values[0]) - np.abs(low[0])).max()
    if not (moved > _LEAST_CHANGE and misfit < _AGREEMENT * np.abs(low - low[0]).max()):
        return None
    of_modes = np.abs(axes) * at_dc @ np.abs(axes).T
    of_trend = _LEAST_CHANGE / 4 * np.abs(values - values[0])
    errors = of_modes + of_trend
    by_entries = (len(_BELOW), -1)
    return Trend(_BELOW * sweep.x[0], values.reshape(by_entries), errors.reshape(by_entries))
