r"""The causal continuation: a series, and slow tails beside it.

Notes
-----
Conductor loss outlasts any series, so the continuation is

.. math:: h(x) = A \alpha + \sum_m \beta_m \frac{p_m}{s + p_m}, \qquad s = i \pi x,

with fixed rates ``p_m > 0``, which keep it causal. With ``Q`` the projection onto what the series
cannot fit, ``beta`` solves ``Q B beta = Q h`` for the tails ``B`` by a truncated SVD, keeping only
components that stand clear of the noise. The series then fits ``h - B beta``. The tails are our own
addition to the paper.
"""

import numpy as np

from ..sweep import stack, unstack
from .fast import FastSolver
from .series import DenseSolver, Series, svd

# The trials below were on the paper's examples, and generated lines, filters and reflections.

# Up to this many multiplications, a dense SVD is as quick as a sketch. By timing.
_MOST_DENSE = 3e7
# The number of slow tails. So many rates follow conductor loss to rounding error, and half as many
# to six digits. By trial.
_TAILS = 40
# Nepers by which the fastest tail has died at the end of the series, which fits anything faster.
# Derived: that is about the smallest cutoff.
_FASTEST_TAIL = 30.0
# The slowest rate, as a share of the lowest frequency, where it acts as a step. By trial.
_SLOWEST_TAIL = 0.01
# Tails swing freely between the lowest points, so a component is used only if it is this many times
# the noise. By trial.
_CLEAR_OF_NOISE = 5.0


def _tail_rates(series: Series, cutoff: float) -> np.ndarray:
    """The decay rates, per cell, of the slow terms that go with `series`."""
    x = series.sweep.x
    fastest = _FASTEST_TAIL / series.span
    slowest = _SLOWEST_TAIL * min(np.pi * x[x > 0][0], fastest)
    return np.geomspace(slowest, fastest, _TAILS if cutoff < 1e-5 else _TAILS // 2)


def slow_tails(rates: np.ndarray, x: np.ndarray) -> np.ndarray:
    """``p / (s + p)`` at `x`, a column for each of the `rates`."""
    return rates / (1j * np.pi * x[:, None] + rates)


def evaluate(
    series: Series, impulses: np.ndarray, rates: np.ndarray, slow: np.ndarray, x: np.ndarray
) -> np.ndarray:
    """The continuation at `x`, for each column of coefficients."""
    plan, factor = series.plan(x)
    values = slow_tails(rates, x) @ slow
    for column, coefficients in zip(values.T, impulses.T, strict=True):
        column += factor * plan.execute(coefficients.astype(complex))
    return values


class Continuation:
    """One factorisation, for any number of responses on the same sweep, a column each.

    The tails are fitted to what the series leaves, so they appear only where they are needed.
    """

    def __init__(self, series: Series, cutoff: float, tails: bool, solver: str = "auto") -> None:
        sides = sorted((2 * len(series.sweep), series.terms))
        small = sides[0] ** 2 * sides[1] < _MOST_DENSE
        dense = solver == "dense" or (solver == "auto" and small)
        self._solver = DenseSolver(series, cutoff) if dense else FastSolver(series, cutoff)
        self.cutoff = cutoff
        self._scale = series.scale[:, None]
        self._rounding = series.rounding
        self.rates = _tail_rates(series, cutoff) if tails else np.empty(0)

        self._tails = slow_tails(self.rates, series.sweep.x)
        sizes = np.linalg.norm(self._tails, axis=0)
        left, values, right = svd(self._rest(self._tails / sizes))
        kept = values > max(cutoff, self._rounding)
        self._left = left[:, kept]
        self._right = (right[kept] / values[kept, None] / sizes).T

    def _rows(self, h: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(stack(self._scale * h).T)

    def _rest(self, h: np.ndarray) -> np.ndarray:
        """What the series leaves, unweighted: the tails are there for the crowded lowest points."""
        rest = self._solver.residual(self._rows(h)).T
        return np.divide(rest, np.tile(self._scale, (2, 1)), out=rest)

    def _tail_parts(self, h: np.ndarray, rest: np.ndarray) -> np.ndarray:
        parts = self._left.T @ rest
        noise = np.std(rest - self._left @ parts, axis=0)
        floor = np.maximum(_CLEAR_OF_NOISE * noise, self._rounding * np.linalg.norm(h, axis=0))
        return np.where(np.abs(parts) > floor, parts, 0.0)

    def solve(self, h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients of the impulses and of the tails."""
        slow = self._right @ self._tail_parts(h, self._rest(h))
        return self._solver.solve(self._rows(h - self._tails @ slow)).T, slow

    def free_terms(
        self, residual: np.ndarray, columns: np.ndarray, cutoff: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Let `columns`, scaled to a norm of one, and every tail into the fit that left `residual`.

        Gives their real weights, and the new residual.
        """
        rest = stack(residual)
        extra = self._rest(columns / np.linalg.norm(columns, axis=0))
        rest, extra = (part - self._left @ (self._left.T @ part) for part in (rest, extra))
        weights = np.linalg.lstsq(extra, rest, rcond=cutoff)[0]
        return weights, unstack(rest - extra @ weights)

    def residual(self, h: np.ndarray) -> np.ndarray:
        """``E_R + 1j * E_I``, without forming the coefficients."""
        rest = self._rest(h)
        return unstack(rest - self._left @ self._tail_parts(h, rest))
