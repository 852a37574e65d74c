"""The threshold estimate: advance a front until a causal series no longer explains it.

Notes
-----
This is the paper's test with two changes: the front is equalised first, and the cutoff is large, so
that faint precursors do not count. Let ``A`` hold impulses from time zero on, and let ``y_T`` be
the front advanced by ``T``, both split into their real and imaginary parts. With a diagonal
``D`` of the squared cutoff, or the noise where that is larger, Tikhonov's fit leaves the weighted
residual

.. math:: E(T) = |D^{1/2} (A A' + D)^{-1} y_T|.

``E`` is scaled so that an impulse well before zero gives one, and its median well before the peak,
the *clutter*, is taken out in squares. The estimate is the ``T`` at which it last rises through
`_LEVEL`, less the same reading of a pure delay. It is steady, and errs late on a front whose start
is soft. Each ``T`` costs ``O(n^2)`` for ``n`` grid points. Fronts share one inverse, unless
equalising has raised their noise over the cutoff.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..envelope import window_shape
from ..sweep import advance
from .equalise import equalise
from .gate import DecimatedGrid

# The trials below were on the development networks, the single paths of
# ``examples/plot_3_accuracy.py`` and the measured lines.

# The Tikhonov cutoff, and the relative error that marks the onset. A causal impulse leaves a ripple
# of half the cutoff, so this lies on the steep part of the curve. It also passes over the
# precursors of dispersion, calibration error and non-causal dielectric models. By trial.
_LEVEL = 0.06
# Equalisation raises the noise with the signal. The noise is taken as this share of the largest
# magnitude, which passes the cutoff 26 dB down. By trial on the measured cable.
_NOISE = 0.025
# The onset's error must be this many times the clutter. By trial.
_ABOVE_CLUTTER = 1.5
# The trial delays, in cells from the peak of the first lobe. A slower front is read on a part of
# the band. By trial.
TRIALS = np.arange(-22.0, 6.0, 0.25)
# The advances, in cells, at which a pure delay is given the same test. They span its whole rise. By
# trial.
_CALIBRATION = np.arange(-1.0, 2.5, 0.25)
# This many cells before the onset, the ripple of a causal front has fallen to a third of the
# cutoff. By trial.
_RIPPLE_CELLS = 2.0
# That ripple grows with the front's size at the ends of the band. Past this many times its rms, as
# on a very lossy line that is not equalised, the ripple would pass for a lobe. By trial.
_HIGH_EDGES = 1.5
# Cells that the causal impulses fill. A convention: 7/8 of the grid's period, as of a sweep's.
_CAUSAL_CELLS = 112.0


class ThresholdEstimate(NamedTuple):
    """The reading, and the error at each of `TRIALS` relative to a wholly non-causal impulse."""

    time: float
    hidden: float  # when a fainter arrival in the lobe's flank may start; infinite if there is none
    plain: float  # the reading without equalising, which assumes nothing and so errs late
    clutter: float  # what fails both tests even well before the lobe, relative to the lobe
    errors: np.ndarray
    roll_off: float  # nepers, from the strongest part of the band to its top


def _crossing(times: np.ndarray, errors: np.ndarray, level: np.ndarray) -> np.ndarray:
    """When each row of `errors` last rises through its `level`."""
    below = errors < level[:, None]
    from_end = below[:, ::-1].argmax(axis=1)
    last = np.where(below.any(axis=1), len(times) - 1 - from_end, 0)
    last = np.minimum(last, len(times) - 2)
    rows = np.arange(len(errors))
    before = np.sqrt(errors[rows, last])
    after = np.sqrt(errors[rows, last + 1])
    rise = np.maximum(after - before, 1e-12)
    share = np.clip((np.sqrt(level) - before) / rise, 0, 1)
    return times[last] + share * (times[1] - times[0])


class _Test:
    """The test on one grid, for any number of fronts, a row each."""

    def __init__(self, grid: DecimatedGrid) -> None:
        x = grid.x
        times = np.arange(0, min(max(grid.spans), _CAUSAL_CELLS), grid.tap_step)
        self._causal = grid.real_form(grid.moments(grid.impulses(times) * np.sqrt(grid.tap_step)))
        self._slack = _LEVEL**2 / np.gradient(x)
        self._impulses = advance(_CALIBRATION, x).view(float)
        self._shared = self._remainder(self._slack)
        self._shifts = advance(TRIALS, x).astype(np.complex64)
        self._window = grid.window(window_shape(_LEVEL / 2, len(x)))
        self._possible = np.abs(TRIALS) < grid.span / 3  # beyond, a short sweep wraps round

    def heights(self, fronts: np.ndarray) -> np.ndarray:
        """The size of each first lobe, where a lone impulse has one."""
        lobe = np.abs((self._window * fronts) @ self._shifts[self._possible & (TRIALS <= 0)].T)
        return np.minimum(lobe.max(axis=1) / self._window.sum(), 1.0)

    def _remainder(self, slack: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The map from a front's parts to what the series leaves, and ``E`` for a pure delay."""
        slack = slack.repeat(2)
        remainder = np.linalg.inv(self._causal + np.diag(slack)) * np.sqrt(slack)
        pure = np.linalg.norm(self._impulses @ remainder, axis=1)
        return (remainder / pure[-1]).astype(np.float32), pure / pure[-1]

    def _sizes(self, fronts: np.ndarray, remainder: np.ndarray) -> np.ndarray:
        """The size of what this `remainder` leaves of each front, at each of `TRIALS`."""
        moved = (fronts.astype(np.complex64)[:, None] * self._shifts).view(np.float32)
        left = moved.reshape(-1, len(remainder)) @ remainder
        return np.sqrt(np.vecdot(left, left), dtype=float).reshape(len(fronts), -1)

    def errors(
        self, fronts: np.ndarray, noise: np.ndarray | float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """``E`` at `TRIALS`, a row a front; and the same for a pure delay at `_CALIBRATION`."""
        errors = self._sizes(fronts, self._shared[0])
        pure = np.tile(self._shared[1], (len(fronts), 1))
        slack = np.atleast_2d(np.maximum(self._slack, noise**2))
        for k in np.flatnonzero((slack > self._slack).any(axis=1)):
            remainder, pure[k] = self._remainder(slack[k])
            errors[k] = self._sizes(fronts[k, None], remainder)
        return errors, pure

    def read(
        self, curves: tuple, heights: np.ndarray, rises: np.ndarray, tolerance: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From the `errors`: the onsets, when a fainter arrival may start, and the clutter."""
        errors, pure = curves
        trials = TRIALS[self._possible]
        seen = errors[:, self._possible]
        early = np.maximum(np.searchsorted(trials, -rises - _RIPPLE_CELLS), 5)
        is_early = np.arange(len(trials)) < early[:, None]
        ranked = np.sort(np.where(is_early, seen, np.inf))
        clutter = ranked[np.arange(len(seen)), early // 2]
        # The square root shares the gap between missing a weak arrival and mistaking a ripple of
        # the strong one for it.
        level = np.maximum(_LEVEL * np.sqrt(heights), _ABOVE_CLUTTER * clutter)
        level = np.minimum(np.maximum(level, tolerance), heights / 2)
        excess = np.sqrt(np.maximum(seen**2 - clutter[:, None] ** 2, 0))
        times = _crossing(trials, excess, level) - _crossing(_CALIBRATION, pure, level / heights)

        flank = trials < times[:, None] - _RIPPLE_CELLS
        faint = np.maximum(clutter, max(tolerance, _LEVEL / 3))
        last_of_flank = np.maximum(flank.sum(axis=1) - 1, 0)
        at_flank = excess[np.arange(len(seen)), last_of_flank]
        start = _crossing(trials, np.where(flank, excess, 1.0), faint) - 1
        return times, np.where(flank.any(axis=1) & (at_flank > faint), start, np.inf), clutter


_test = lru_cache(maxsize=8)(_Test)


def threshold_estimate(
    grid: DecimatedGrid, fronts: np.ndarray, rises: np.ndarray, tolerance: float
) -> list[ThresholdEstimate]:
    """Read each row of `fronts`, whose first lobe takes `rises` cells to peak at time zero."""
    test = _test(grid)
    flat, gains = equalise(grid, fronts)
    heights = test.heights(flat)
    errors, pure = test.errors(flat, _NOISE * gains)
    times, hidden, clutter = test.read((errors, pure), heights, rises, tolerance)
    clutter /= heights

    fronts = fronts * np.sqrt(fronts.shape[1])
    heights = test.heights(fronts)
    edge_powers = np.abs(fronts[:, [0, -1]]) ** 2
    edges = np.sqrt(edge_powers.mean(axis=1, keepdims=True))
    raw = test.errors(fronts / np.maximum(edges / _HIGH_EDGES, 1))
    plain, _, unequalised = test.read(raw, heights, rises, tolerance)
    clutter = np.minimum(clutter, unequalised / heights)
    roll_offs = np.log(gains[:, -1])
    numbers = (each.tolist() for each in (times, hidden, plain, clutter))
    return list(map(ThresholdEstimate, *numbers, errors, roll_offs.tolist()))
