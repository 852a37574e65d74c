r"""Least squares for the residues of a model, and the step that moves its poles.

Notes
-----
With the basis functions ``phi_m`` of `poles` and the delays ``T_k``, the real residues ``c`` of one
response minimise

.. math:: \sum_j W_j^2 \Big|h_j - \sum_{k,m} c_{km} \phi_m(s_j) e^{-s_j T_k}\Big|^2 + c' P c.

The penalty ``P`` is each branch's mean square gain, mostly outside the band. The poles move by
relaxed vector fitting [1]_: ``h`` is replaced by ``sigma h``, with ``sigma = sum_m d_m phi_m``
common to all responses and free of delay. Eliminating each ``c`` leaves a quadratic form in ``d``,
which is minimised with the mean of ``Re sigma`` fixed. The zeros of ``sigma``, mirrored into the
left half-plane, are the new poles. The delays move by Gauss-Newton steps with ``c`` eliminated.
A response of ``n`` residues costs ``O(N n^2)``, by its normal equations.

References
----------
.. [1] scikit-rf, ``skrf.vectorFitting.VectorFitting``, which has the same step without delays, and
   cites Gustavsen and Semlyen (1999) and Gustavsen (2006).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy import linalg

from ..linalg import TINY
from ..sweep import Sweep, advance
from .poles import Poles

Delays = tuple[float, ...]

# The trials below were on generated packages, inductors, filters and lines, and the measured cable.

# Outside the band, a branch of gain one costs as much as this share of the target error within it.
# That keeps the model tame there, so that making it passive costs little. By trial.
_COST_OUTSIDE = 0.2
# Within the band it costs this share, which keeps branches from cancelling each other. By trial.
_COST_INSIDE = 0.05
# The outside is sampled at these multiples of the band beyond each edge. By trial.
_BEYOND = np.geomspace(0.03, 30, 40)
# Normal equations lose this share of their diagonal to rounding, for each unknown. By trial.
_ROUNDING = 1e-13
# A point at DC fixes the bias of a circuit, so it weighs this many times the rest together. By
# trial.
_DC_WEIGHT = 3.0
# A step settles at the level of the lowest few points, which a mean over thousands would overlook.
# So the k-th of them weighs at least this share of the whole, over k. By trial.
_LOW_WEIGHT = 0.02
# Poles stay above this share of the lowest frequency, so that DC is near the lowest points. By
# trial.
_SLOWEST_POLE = 0.5
# They stay under this many bands beyond the top, where a constant does as well. By trial.
_FASTEST_POLE = 20.0

# Given a point at DC, they may go down to this share of the next frequency, as a blocking
# capacitor's does. By trial.
_SLOWEST_TO_DC = 1e-5
# A resonance is no narrower than this share of the step there, or it could hide between the points.
# By trial.
_NARROWEST = 0.1


def real_rows(values: np.ndarray) -> np.ndarray:
    """Columns as rows of real numbers, whose products are the real parts of the complex ones."""
    return np.ascontiguousarray(values.T).view(float)


@dataclass(frozen=True)
class Problem:
    """Matrices `s`, to be fitted at the `points` of a sweep to about `target`.

    Each response that is fitted stands for the entries at one list of `places`.
    """

    sweep: Sweep
    s: np.ndarray
    places: list[list[int]]
    target: float
    points: np.ndarray
    follows_dc: bool = False  # whether to bridge from a point at DC with poles as slow as it takes
    restraint: float = 1.0  # a factor on the cost of gain outside the band
    error_weights: np.ndarray | None = None  # how many times over each error counts

    def gathered(self, matrices: np.ndarray, by: Callable = np.mean) -> np.ndarray:
        """A column a response, from the entries of `matrices` that it stands for."""
        flat = matrices.reshape(len(matrices), -1)
        return np.column_stack([by(flat[:, copies], axis=1) for copies in self.places])

    @cached_property
    def responses(self) -> np.ndarray:
        return self.gathered(self.s)

    @cached_property
    def shares(self) -> np.ndarray:
        """How much of the mean square error over the whole matrix each response stands for."""
        return np.array([*map(len, self.places)]) / self.s[0].size

    @cached_property
    def x(self) -> np.ndarray:
        return self.sweep.x[self.points]

    @cached_property
    def scale(self) -> np.ndarray:
        """Row weights. The squares of a column sum to its mean, with more for the lowest points."""
        weights = np.gradient(self.points) / len(self.sweep)
        if self.sweep.baseband:
            weights = np.maximum(weights, _LOW_WEIGHT / (1 + self.points))
        return np.sqrt(np.where(self.x == 0, _DC_WEIGHT, weights))

    @cached_property
    def phase(self) -> Callable[[float], np.ndarray]:
        """The factors of a delay at `x`. They outlast many moves of the poles, so they are kept."""
        return lru_cache(maxsize=1024)(partial(advance, -self.x))

    @cached_property
    def weights(self) -> np.ndarray:
        return np.ones(self.responses.shape) if self.error_weights is None else self.error_weights

    def scale_of(self, response: int) -> np.ndarray:
        return self.scale * self.weights[self.points, response]

    @cached_property
    def data(self) -> np.ndarray:
        h = self.responses[self.points] * self.weights[self.points]
        at_dc = self.x[:, None] == 0
        return self.scale[:, None] * np.where(at_dc, h.real, h)

    @cached_property
    def slowest(self) -> float:
        """The least rate of a pole."""
        x = self.sweep.x
        share = _SLOWEST_TO_DC if self.follows_dc else _SLOWEST_POLE
        return float(share * np.pi * min(x[x > 0][0], 1))

    @cached_property
    def outside(self) -> np.ndarray:
        x = self.sweep.x
        below = x[0] - _BEYOND
        above = x[-1] + _BEYOND
        return above if self.sweep.baseband else np.r_[below[below > 0], above]

    def admissible(self, roots: np.ndarray) -> Poles:
        """The nearest stable poles to `roots` that the sweep can resolve."""
        x = self.sweep.x
        slowest = self.slowest
        size = np.maximum(np.abs(roots), TINY)
        roots = roots * np.clip(size, slowest, np.pi * (x[-1] + _FASTEST_POLE)) / size
        step = np.interp(np.abs(roots.imag) / np.pi, x, self.sweep.weights)
        least = np.where(roots.imag == 0, slowest, _NARROWEST * np.pi * step)
        return Poles.of(-np.maximum(np.abs(roots.real), least) + 1j * roots.imag)


@dataclass(frozen=True)
class System:
    """The normal equations for one set of delays."""

    rows: np.ndarray
    penalty: np.ndarray
    factor: np.ndarray  # lower Cholesky factor of the Gram matrix plus the penalty

    def solve(self, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residues for each row of `targets`, a column each, and the rows that are left."""
        residues = linalg.cho_solve((self.factor, True), self.rows @ targets.T, check_finite=False)
        return residues, targets - residues.T @ self.rows


@dataclass
class Fitter:
    """Fits with one set of poles. Responses alike in delays and error weights share a system."""

    problem: Problem
    poles: Poles
    _systems: dict[tuple[int, Delays], System] = field(default_factory=dict)
    _solved: dict[tuple[int, Delays], tuple[np.ndarray, float]] = field(default_factory=dict)

    @cached_property
    def _basis(self) -> np.ndarray:
        return self.poles.basis(1j * np.pi * self.problem.x)

    @cached_property
    def _whole_basis(self) -> np.ndarray:
        return self.poles.basis(1j * np.pi * self.problem.sweep.x)

    @cached_property
    def _penalty(self) -> np.ndarray:
        """``P`` of the Notes, for one branch."""
        problem = self.problem
        # Each pole's own frequency too, so that no resonance slips between the samples.
        peaks = self.poles.pairs.imag / np.pi
        out_of_band = (peaks > problem.x[-1]) | (peaks < problem.x[0])
        beyond = np.r_[problem.outside, peaks[out_of_band]]
        terms_beyond = self.poles.basis(1j * np.pi * beyond)
        outside = real_rows(terms_beyond) / np.sqrt(len(beyond))
        inside = real_rows(self._basis) / np.sqrt(len(self._basis))
        of_outside = (_COST_OUTSIDE * problem.restraint) ** 2 * outside @ outside.T
        of_inside = (_COST_INSIDE * min(problem.restraint, 1)) ** 2 * inside @ inside.T
        return problem.target**2 * (of_outside + of_inside)

    def _rows(self, response: int, delays: Delays) -> np.ndarray:
        """``W phi_m exp(-s T_k)`` at the points, as a real row for each ``k`` and ``m``."""
        each = [self.problem.phase(delay) for delay in delays]
        phases = np.reshape(each, (-1, len(self.problem.x)))
        phases = self.problem.scale_of(response) * phases
        rows = phases[:, None] * np.ascontiguousarray(self._basis.T)
        return rows.reshape(-1, phases.shape[1]).view(float)

    def _key(self, response: int, delays: Delays) -> tuple[int, Delays]:
        weighted = self.problem.error_weights is not None
        return (response if weighted else 0), delays

    def system(self, response: int, delays: Delays) -> System:
        """The factored normal equations of one response with these `delays`."""
        if not (system := self._systems.get(key := self._key(response, delays))):
            rows = self._rows(response, delays)
            gram = rows @ rows.T
            penalty = np.diag(_ROUNDING * len(gram) * gram.diagonal())
            size = len(self._penalty)
            for start in range(0, len(gram), size):  # a block for each branch
                penalty[start : start + size, start : start + size] += self._penalty
            system = self._systems[key] = System(rows, penalty, np.linalg.cholesky(gram + penalty))
        return system

    def forget(self, response: int, trials: Sequence[Delays]) -> None:
        """Free the factorisations of `trials` that were not taken up."""
        for delays in trials:
            self._systems.pop(self._key(response, delays), None)

    def solve(self, response: int, delays: Delays) -> tuple[np.ndarray, float]:
        """The residues of one response, a row a delay, and its mean square error."""
        key = (response, delays)
        if key not in self._solved:
            data = real_rows(self.problem.data[:, [response]])
            residues, left = self.system(response, delays).solve(data)
            residues = residues.reshape(len(delays), 1 + self.poles.order)
            self._solved[key] = residues, float(np.sum(left**2))
        return self._solved[key]

    def squares(self, delays: Sequence[Delays]) -> np.ndarray:
        """What each response adds to the mean square error."""
        return self.problem.shares * [self.solve(*each)[1] for each in enumerate(delays)]

    def residual(self, response: int, delays: Delays) -> np.ndarray:
        """What the fit leaves of one response at every point, times its `error_weights`."""
        sweep = self.problem.sweep
        residues = self.solve(response, delays)[0]
        phases = np.reshape([sweep.advance(-time) for time in delays], (-1, len(sweep)))
        branches = self._whole_basis @ residues.T * phases.T
        left = self.problem.responses[:, response] - branches.sum(axis=1)
        return left * self.problem.weights[:, response]

    def delay_steps(self, response: int, delays: Delays) -> np.ndarray:
        """A Gauss-Newton step for each delay of one response."""
        system = self.system(response, delays)
        x = self.problem.x
        residues = self.solve(response, delays)[0]
        branches = self._basis @ residues.T * advance(x, -np.array(delays))
        rates = -1j * np.pi * x * self.problem.scale_of(response)
        slopes = rates[:, None] * branches
        both = real_rows(np.column_stack([slopes, self.problem.data[:, response]]))
        solved, left = system.solve(both)
        gram = left @ left.T + solved.T @ system.penalty @ solved
        steps, *_ = np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], rcond=1e-10)
        return steps

    def relocated(self, delays: Sequence[Delays]) -> "Fitter":
        """The fitter after one step of relaxed vector fitting.

        A common function of the same terms is sought, whose product with each response is fitted
        best. Its zeros are the new poles.
        """
        problem = self.problem
        size = 1 + self.poles.order

        def form(response: int) -> np.ndarray:
            system = self.system(response, delays[response])
            solved, left = system.solve(real_rows(self._basis * problem.data[:, [response]]))
            return problem.shares[response] * (left @ left.T + solved.T @ system.penalty @ solved)

        fitted = [response for response, own in enumerate(delays) if own]
        gram = sum(map(form, fitted), np.zeros((size, size)))
        gram += np.diag(_ROUNDING * gram.diagonal() + TINY)
        residues = np.linalg.lstsq(gram, self._basis.real.mean(axis=0), rcond=1e-15)[0]
        if not abs(residues[0]) > 1e-8 * np.abs(residues).max():
            return self
        return Fitter(problem, problem.admissible(self.poles.zeros(residues)))
