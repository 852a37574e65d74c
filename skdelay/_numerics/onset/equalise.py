r"""Minimum-phase equalisation: divide each front by its own minimum-phase factor.

Notes
-----
With ``m`` the smoothed magnitude of a front ``y``, and ``phi`` the minimum phase of ``m``,

.. math:: y' = y \, e^{-i \varphi} / m.

The factor and its inverse are both causal, so this moves no onset, but it sharpens a soft front
into an impulse. Above the band, and wherever ``m`` is more than about 40 dB down, ``m`` is assumed
to go on as a power of frequency. The phase is linear in ``ln m`` and in that power, so one table
serves all the fronts on a grid, at ``O(n^2)`` each for ``n`` grid points.
"""

from functools import lru_cache

import numpy as np

from ..minimum_phase import STEEPEST_ORDER, phase_of_level
from .gate import DecimatedGrid

# The trials below were on the development networks, the single paths of
# ``examples/plot_3_accuracy.py`` and the measured lines.

# The magnitude is smoothed by a Gaussian with a standard deviation of this many grid points, so
# that notches do not become spikes. By trial.
_SMOOTHED_POINTS = 1.5
# A grid point is half relied on at this share of the largest magnitude. Further down, a measurement
# shows leakage and other modes as often as the path itself. By trial.
_DYNAMIC_RANGE = 1e-2

# No magnitude can be read under this share of the largest, which is the gate's own leakage. By
# trial.
_LEAKAGE = 1e-5
# A magnitude that rises at the top of the band, as a pad's reflection does, is taken to level off
# at this multiple of the top. By trial.
_RISE_ENDS = 2.0
# On a logarithmic scale, frequencies under this share of the top count as that share. By trial.
_LOWEST = 1 / 16


class _Tables:
    """The minimum phase as a linear map, from the level on the grid and the slopes beyond."""

    def __init__(self, grid: DecimatedGrid) -> None:
        x = grid.x
        top = np.abs(grid.x).max()

        def levels(at: np.ndarray) -> np.ndarray:
            at = at if grid.narrow else np.abs(at)
            inside = [np.interp(at, x, unit) for unit in np.eye(len(x))]
            above, below = (np.log(np.maximum(side / top, 1)) for side in (at, -at))
            return np.array([*inside, above, np.minimum(above, np.log(_RISE_ENDS)), below])

        self.phases = phase_of_level(levels, x)
        offsets = np.arange(-round(4 * _SMOOTHED_POINTS), round(4 * _SMOOTHED_POINTS) + 1)
        bell = np.exp(-0.5 * (offsets / _SMOOTHED_POINTS) ** 2)
        each = np.arange(len(x))[:, None]
        self.smoothing = np.zeros((len(x), len(x)))
        sources = np.clip(each + offsets, 0, len(x) - 1)  # beyond an end, the last point stands in
        shares = np.tile(bell / bell.sum(), (len(x), 1))
        np.add.at(self.smoothing, (sources, each), shares)


_tables = lru_cache(maxsize=8)(_Tables)


def _slope(position: np.ndarray, level: np.ndarray, weights: np.ndarray) -> np.ndarray:
    centred = position - (weights @ position / weights.sum(axis=1))[:, None]
    spread = (weights * centred**2).sum(axis=1)
    return (weights * centred * level).sum(axis=1) / np.maximum(spread, 1e-9)


def _continued(
    x: np.ndarray, level: np.ndarray, reliability: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`level` as a power law from where `reliability` in it ends, and its slope.

    A slope is continued only if it lasts: over the top half of what is reliable, which a notch at
    the edge does not, and over the top quarter, which a skirt that has reached its floor does not.
    """
    position = np.log(np.maximum(x, _LOWEST * np.abs(x).max()))
    inside = np.maximum.accumulate(reliability[:, ::-1], axis=1)[:, ::-1]
    inside = inside / inside[:, :1]
    counted = inside * (x > 0) + 1e-12
    to_go = np.cumsum(counted[:, ::-1], axis=1)[:, ::-1]

    def slope_of_top(share: float) -> np.ndarray:
        in_top = np.clip(share * to_go[:, :1] + 2 - to_go, 0, 1)
        return _slope(position, level, counted * in_top)

    half = slope_of_top(0.5)
    quarter = slope_of_top(0.25)
    slope = np.clip(np.median([half, quarter, 0 * half], axis=0), -STEEPEST_ORDER, STEEPEST_ORDER)
    # Each grid point is the last reliable one with some probability; average over where that is.
    last = -np.diff(inside, axis=1)
    falling = np.minimum(slope, 0)[:, None]
    anchors = np.cumsum(last * (level - falling * position)[:, :-1], axis=1)
    continued = inside * level + (1 - inside) * falling * position
    continued[:, 1:] += anchors
    return continued, slope


def equalise(grid: DecimatedGrid, fronts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row of `fronts` equalised, and the gain that this took, which is one at the least."""
    tables = _tables(grid)
    x = grid.x
    power = np.abs(fronts) ** 2 @ tables.smoothing
    largest = np.sqrt(power.max(axis=1, keepdims=True))
    magnitude = np.maximum(np.sqrt(power), _LEAKAGE * largest)
    reliability = 1 / (1 + (_DYNAMIC_RANGE * largest / magnitude) ** 4)

    level, upper = _continued(x, np.log(magnitude), reliability)
    lower = 0 * upper
    if grid.narrow:  # each side has a skirt of its own, and a rise says nothing of what follows
        downwards = np.s_[:, ::-1]
        mirrored, lower = _continued(-x[::-1], level[downwards], reliability[downwards])
        level = mirrored[:, ::-1]
        upper = np.minimum(upper, 0)
        lower = np.minimum(lower, 0)
    terms = np.column_stack([level, np.minimum(upper, 0), np.clip(upper, 0, 1), lower])
    flat = fronts / magnitude * np.exp(-1j * (terms @ tables.phases))
    return flat, largest / magnitude
