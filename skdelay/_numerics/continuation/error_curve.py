r"""The paper's section IV: the error against trial delay, and two ways to read a delay from it.

Notes
-----
The data is advanced by a trial delay ``T`` and continued. The size ``E(T)`` of the residual stays
on a plateau until ``T`` passes the onset, and then rises. Within the fit window,

.. math:: \ln T = a_2 (\ln E)^2 + a_1 \ln E + a_0

is fitted by least squares. The critical time is this curve at the plateau's error, and the
extrapolated delay is this curve at ``E = xi``. Both assume that the plateau lies many decades under
the data, and both depend on where time zero is. Each trial costs one residual of the series.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from ..sweep import advance, groups
from .fit import Continuation
from .series import Series

# The trials below were on the paper's examples.

# So many trial delays lie on the plateau. A convention.
_PLATEAU = 6
# The others lie at these cells from the front, and cover the whole rise. By trial.
_RISE = np.r_[-1:2:0.05, 2:10.1:0.2]
CURVE_POINTS = _PLATEAU + len(_RISE)
# The automatic window starts this factor above the plateau, clear of the knee. By trial.
_ABOVE_PLATEAU = 10.0
# It ends at this relative error, where the curve bends over, but no sooner than a decade on. By
# trial.
_SATURATION = 1e-2
# The fit is in ln T, so the front must lie after the origin by at least this many cells. By trial.
_EARLIEST = 0.2


class Reading(NamedTuple):
    """The two delays, NaN if the window that was used holds too little of the curve."""

    critical: float
    extrapolated: float
    window: tuple[float, float]


def error_size(residual: np.ndarray, h: np.ndarray, norm: str, error: str) -> np.ndarray:
    """The size of each column of `residual`, over the peak of `h` or over `h` point by point."""
    size = np.abs(residual.imag if error == "imag" else residual.real)
    magnitude = np.abs(h)[:, None]
    if error == "relative":
        size = np.divide(size, magnitude, out=np.zeros_like(size), where=magnitude > 0)
    else:
        size = size / magnitude.max()
    return size.max(axis=0) if norm == "max" else np.sqrt(np.mean(size**2, axis=0))


def trial_delays(series: Series, front: float) -> tuple[np.ndarray, float]:
    """The delays to try around a `front`, and the origin of the logarithm."""
    origin = 0.0 if front >= _EARLIEST else front - 1
    # The paper starts at zero, but a late response lies beyond the span there.
    start = origin if front - origin < 0.6 * series.span else front - series.span / 8
    rise = front + _RISE
    if rise[0] <= start:
        # Squeeze the trials before the front, which is the 21st, into the room that there is.
        earliest = (3 * start + front) / 4
        rise = np.interp(rise, rise[[0, 20, -1]], [earliest, front, rise[-1]])
    return np.r_[np.linspace(start, rise[0], _PLATEAU, endpoint=False), rise], origin


def quadratic(
    trials: np.ndarray, errors: np.ndarray, origin: float, window: tuple[float, float]
) -> Polynomial | None:
    """``ln(T - origin)`` as a quadratic in ``ln E``; None if the `window` holds too little."""
    # The last rise through the window: the curve may also start high, or ripple on the plateau.
    below = np.flatnonzero(errors < window[0])
    first = below[-1] + 1 if len(below) else 0
    above = np.flatnonzero(errors[first:] > window[1])
    used = slice(first, first + above[0] if len(above) else None)
    levels = np.log(errors[used])
    if len(levels) < 3 or not np.ptp(levels) > 1:
        return None
    return Polynomial.fit(levels, np.log(trials[used] - origin), 2)


def read_curve(
    trials: np.ndarray, errors: np.ndarray, origin: float, cutoff: float, window: tuple | None
) -> Reading:
    """Follow the `quadratic` down to the plateau and to the cutoff."""
    plateau = np.median(errors[: _PLATEAU + 1])
    clear = _ABOVE_PLATEAU * max(plateau, cutoff)
    # Whatever window is asked for, the plateau is no part of the rise.
    low, high = window or (clear, max(_SATURATION, 10 * clear))
    window = (max(low, clear), high)
    fit = quadratic(trials, errors, origin, window)
    times = np.full(2, np.nan)
    if fit is not None:
        logarithms = fit(np.log([max(errors[0], cutoff), cutoff]))
        sane = logarithms < np.log(trials[-1] - origin)  # a quadratic can turn back on itself
        times[sane] = origin + np.exp(logarithms[sane])
    return Reading(times[0], times[1], window)


def error_curve(
    fit: Continuation, x: np.ndarray, h: np.ndarray, trials: np.ndarray, norm: str, error: str
) -> np.ndarray:
    """The error of the continuation of `h` advanced by each of `trials`."""
    some_trials = (trials[some] for some in groups(len(trials), len(x)))
    moved = (h[:, None] * advance(x, times) for times in some_trials)
    residuals = map(fit.residual, moved)
    return np.concatenate([error_size(residual, h, norm, error) for residual in residuals])
