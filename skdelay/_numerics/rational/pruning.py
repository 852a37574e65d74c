r"""Drop the terms that do least, one at a time, while the error allows.

Notes
-----
This is backward elimination. With ``V`` the inverse of the normal equations' matrix, dropping the
residue ``c_k`` and refitting the rest raises the squared error by ``c_k^2 / V_kk``, and

.. math:: c \leftarrow c - V_{:k} c_k / V_{kk}, \qquad V \leftarrow V - V_{:k} V_{k:} / V_{kk}.

So ``n`` terms are ranked in ``O(n^3)``. One threshold for all responses is then found by bisection.
"""

from dataclasses import dataclass
from functools import partial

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
        self._data = data
        self._rows = system.rows
        self._right = system.rows @ data
        self._gram = system.factor @ system.factor.T
        count = len(self._gram)
        self.order = np.empty(count, int)
        costs = np.empty(count)
        root = linalg.solve_triangular(system.factor, np.eye(count), lower=True)
        inverse = root.T @ root
        left = np.ones(count, bool)
        residues = inverse @ self._right
        for step in range(count):
            rises = np.where(left, residues**2 / np.maximum(inverse.diagonal(), TINY), np.inf)
            k = self.order[step] = rises.argmin()
            costs[step] = rises[k]
            left[k] = False
            column = inverse[:, k] / max(inverse[k, k], TINY)
            residues = residues - column * residues[k]
            inverse -= np.outer(column, inverse[k])
        self.costs = np.maximum.accumulate(costs)

    def solve(self, threshold: float) -> Solution:
        """Without the terms that are worth less than `threshold`."""
        kept = np.sort(self.order[self.costs >= threshold])
        factor = np.linalg.cholesky(self._gram[np.ix_(kept, kept)])
        right = self._right[kept]
        residues = linalg.cho_solve((factor, True), right)
        every = np.zeros(len(self._rows))
        every[kept] = residues
        left = self._data - every @ self._rows
        return Solution(kept, residues, factor, float(left @ left))


class Pruner:
    """Prunes one structure to any error."""

    def __init__(self, structure: Structure) -> None:
        self._responses = [_Response(structure, k) for k in range(len(structure.delays))]
        self._shares = structure.fitter.problem.shares
        self._copies = self._shares / self._shares.min()

    def __call__(self, error: float, most: float = np.inf) -> list[Solution]:
        """The fewest terms that stay within this rms `error`; all if none do, up to `most`."""
        costs = np.sort(np.hstack([0.0, *(each.costs for each in self._responses), np.inf]))
        low = 0
        high = len(costs)
        best = [each.solve(0.0) for each in self._responses]
        for _ in range(_BISECTIONS):
            middle = (low + high) // 2
            trial = [each.solve(costs[middle]) for each in self._responses]
            last = costs[max(middle - 1, 0)]
            terms = self._copies @ [np.sum(each.costs >= last) for each in self._responses]
            if terms > most or self._shares @ [each.square for each in trial] <= error**2:
                low = middle
                best = trial
            else:
                high = middle
        return best


class Layout:
    """Where the residues that each response keeps lie among those of the model."""

    def __init__(self, structure: Structure, solutions: list[Solution]) -> None:
        self._solutions = solutions
        problem = structure.fitter.problem
        self._scales = np.sqrt(problem.shares)
        size = 1 + structure.fitter.poles.order
        entries: list[int] = []
        delays: list[float] = []
        self._copies: list[list[np.ndarray]] = []
        for own, solution, copies in zip(structure.delays, solutions, problem.places, strict=True):
            used, branch = np.unique(solution.kept // size, return_inverse=True)
            self._copies.append([])
            for entry in copies:
                self._copies[-1].append((len(entries) + branch) * size + solution.kept % size)
                entries += [entry] * len(used)
                delays += [own[k] for k in used]
        self.entries = np.array(entries, int)
        self.delays = np.array(delays, float)
        self._shape = len(entries), size
        self._ends = np.cumsum([len(solution.kept) for solution in solutions])

    def placed(self, parts: list[np.ndarray]) -> np.ndarray:
        residues = np.zeros(self._shape)
        for part, copies in zip(parts, self._copies, strict=True):
            for where in copies:
                residues.flat[where] = part
        return residues

    def _solve(self, parts: list[np.ndarray], trans: str) -> list[np.ndarray]:
        """Each response's part through the inverse of its Cholesky factor, or of the transpose."""
        solve = partial(linalg.solve_triangular, trans=trans, lower=True, check_finite=False)
        each = zip(self._solutions, parts, self._scales, strict=True)
        return [solve(solution.factor, part) / scale for solution, part, scale in each]

    def whiten(self, rows: np.ndarray) -> np.ndarray:
        """The transpose of `colour`, for rows."""
        parts = [np.sum([rows[:, where].T for where in copies], axis=0) for copies in self._copies]
        return np.vstack(self._solve(parts, "N")).T

    def colour(self, step: np.ndarray) -> np.ndarray:
        """The change in the residues for a `step` whose square is the rise in the error."""
        return self.placed(self._solve(np.split(step, self._ends[:-1]), "T"))
