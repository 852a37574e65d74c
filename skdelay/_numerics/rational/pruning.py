r"""Drop the terms that do least, one at a time, while the error allows.

Notes
-----
This is backward elimination. With ``V`` the inverse of the normal equations' matrix, dropping the
residue ``c_k`` and refitting the rest raises the squared error by ``c_k^2 / V_kk``, and

.. math:: c \leftarrow c - V_{:k} c_k / V_{kk}, \qquad V \leftarrow V - V_{:k} V_{k:} / V_{kk}.

So ``n`` terms are ranked in ``O(n^3)``. One threshold for all responses is then found by bisection.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..linalg import TINY
from .fitting import real_rows
from .growth import Structure

# Steps of the bisection. They find the threshold to one term in 4,096. A bound on the work.
_BISECTIONS = 12


@dataclass(frozen=True)
class Solution:
    """The terms that one response keeps, their residues, and their factored normal equations."""

    kept: np.ndarray
    residues: np.ndarray
    factor: np.ndarray
    square: float  # the mean square error


class _Response:
    """One response's terms in the order in which they would go, and what each would cost."""

    def __init__(self, structure: Structure, response: int) -> None:
        system = structure.fitter.system(response, structure.delays[response])
        data = real_rows(structure.fitter.problem.data[:, [response]])[0]
        self._data, self._rows, self._right = data, system.rows, system.rows @ data
        self._gram = system.factor @ system.factor.T
        count = len(self._gram)
        self.order, costs = np.empty(count, int), np.empty(count)
        root = linalg.solve_triangular(system.factor, np.eye(count), lower=True)
        inverse, left = root.T @ root, np.ones(count, bool)
        residues = inverse @ self._right
        for step in range(count):
            rises = np.where(left, residues**2 / np.maximum(inverse.diagonal(), TINY), np.inf)
            k = self.order[step] = rises.argmin()
            costs[step], left[k] = rises[k], False
            column = inverse[:, k] / max(inverse[k, k], TINY)
            residues = residues - column * residues[k]
            inverse -= np.outer(column, inverse[k])
        self.costs = np.maximum.accumulate(costs)

    def solve(self, threshold: float) -> Solution:
        """Without the terms that are worth less than `threshold`."""
        kept = np.sort(self.order[self.costs >= threshold])
        factor, right = np.linalg.cholesky(self._gram[np.ix_(kept, kept)]), self._right[kept]
        residues = linalg.cho_solve((factor, True), right)
        every = np.zeros(len(self._rows))
        every[kept] = residues
        return Solution(
            kept, residues, factor, float(np.sum((self._data - every @ self._rows) ** 2))
        )


class Pruner:
    """Prunes one structure to any error."""

    def __init__(self, structure: Structure) -> None:
        self._responses = [_Response(structure, k) for k in range(len(structure.delays))]
        self._shares = structure.fitter.problem.shares
        self._copies = self._shares / self._shares.min()

    def __call__(self, error: float, most: float = np.inf) -> list[Solution]:
        """The fewest terms that stay within this rms `error`; all if none do, up to `most`."""
        costs = np.sort(
            np.concatenate([[0.0], *(each.costs for each in self._responses), [np.inf]])
        )
        low, high = 0, len(costs)
        best = [each.solve(0.0) for each in self._responses]
        for _ in range(_BISECTIONS):
            middle = (low + high) // 2
            trial = [each.solve(costs[middle]) for each in self._responses]
            terms = self._copies @ [
                np.sum(each.costs >= costs[max(middle - 1, 0)]) for each in self._responses
            ]
            if terms > most or self._shares @ [each.square for each in trial] <= error**2:
                low, best = middle, trial
            else:
                high = middle
        return best
