r"""Least squares for many candidate lines at once.

Notes
-----
Each candidate takes Levenberg-Marquardt steps on its weighted errors ``e``,

.. math:: (J' J + \lambda \operatorname{diag} J' J) \, \delta = -J' e,

with ``J`` from forward differences. A step is clipped to the bounds, and an unknown that is pressed
against one is held there. All the candidates and all their differences are one call of the model,
which is several times quicker than a call of SciPy's ``least_squares`` for each.

A calibration's residue grows about as the root of the frequency, so the weights fall likewise. Only
a few dozen points are used, and they are spaced unevenly so that no delay aliases.

What the model lacks, such as a kink, leaves echoes at other times than the far end's. With ``p_k``
the power of the errors at the time ``t_k``, and ``a_k = exp(-i pi x t_k)``, they can be discounted
by whitening the errors with the covariance ``C = sum_k p_k a_k a_k^H``.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..linalg import TINY
from ..sweep import Sweep, advance
from .model import SHORTEST, Frequencies, Line, response

# The trials below were on cables and boards on the bench, and the measured lines.

# So many points are fitted at most. By trial.
_POINTS = 64
# At DC an analyser's error is this share of that at the top of the band. By trial.
_ERROR_AT_DC = 0.1
# The step of the differences. Derived: about the root of the rounding of a phase of 100 radians.
_DIFFERENCE = 1e-6
# ``lambda`` starts here, and changes by this factor with each step's success. By trial.
_FIRST_DAMPING = 1e-3
_DAMPING_FACTOR = 10.0
# An unknown that moves nothing is held by this share of the largest diagonal. Derived: rounding.
_RIDGE = 1e-14
# No unknown changes by more than this in a step, so that no delay leaves its peak. By trial.
_LONGEST_STEP = 1.0
# A fit has settled once a step promises to lower its cost by under this share. By trial.
_SETTLED = 0.01
# No fit takes more steps than this. A bound on the work.
_MOST_STEPS = 20
# In a race, a candidate is dropped after so many steps if its cost is so many times the best. By
# trial.
_HEAD_START = 2
_HOPELESS = 4.0
# No data is reproduced to better than this share of its power, so that rounding decides nothing. A
# convention: an rms of 0.1 %.
_LEAST_COST = 1e-6
# The Kaiser beta with which the errors are seen in time. Its sidelobes are 45 dB down. By trial.
_ECHO_BETA = 6.0
# No time counts for more than the inverse of this share of the worst one's power. Derived: those
# sidelobes.
_LEAST_ECHO = 3e-5

# What each unknown can be. A convention: lines of 5 to 670 ohms and 100 dB, leads of 18 to 135
# ohms, and a launch that passes most of the band. A negative pad is a gain.
_BOUNDS = {
    "delay": (SHORTEST, np.inf),
    "impedance": (-2.3, 2.6),
    "skin": (0.0, 12.0),
    "dielectric": (0.0, 12.0),
    "corner": (0.0, 1.0),
    "flatness": (0.0, 1.0),
    "end": (-1.0, 1.0),
    "near_lead": (0.0, np.inf),
    "far_lead": (0.0, np.inf),
    "lead_impedance": (-1.0, 1.0),
    "lead_skin": (0.0, 0.2),
    "lead_corner": (0.0, 1.0),
    "near_launch": (-2.5, 2.5),
    "far_launch": (-2.5, 2.5),
    "near_pad": (-12.0, 12.0),
    "far_pad": (-12.0, 12.0),
    "near_block": (0.0, 1.0),
    "far_block": (0.0, 1.0),
    "boost": (0.0, 1.0),
}
_LOWEST, _HIGHEST = np.transpose([_BOUNDS.get(name, (-np.inf, np.inf)) for name in Line._fields])


def _are_lines(values: np.ndarray) -> np.ndarray:
    """Whether each row of unknowns has a line, and not one so extreme that it serves as an end."""
    line = Line(*values.T)
    lowest, of_any_line = _BOUNDS["impedance"]
    _, of_a_cable = _BOUNDS["lead_impedance"]
    _, most_loss = _BOUNDS["skin"]
    # Only a test lead is followed by twin lead. After another cable, that would be a bad end.
    highest = np.where(line.starts_with_other_cable, of_a_cable, of_any_line)
    within = np.logical_and(lowest < line.impedance, line.impedance < highest)
    return within & (line.skin < most_loss)


class Measured(NamedTuple):
    """The data of one line: `rows`, of shape (1 or 3, points), as `response` has them.

    A row that was not measured is NaN. The first is that of the wave which has run the line's
    length. `far_reference` is the second port's impedance over the first's.
    """

    sweep: Sweep
    rows: np.ndarray
    far_reference: float = 1.0

    @property
    def through(self) -> bool:
        return len(self.rows) > 1

    @property
    def ways(self) -> int:
        """How often the first row's wave runs the line's length."""
        return 1 if self.through else 2

    def part(self, points: slice) -> "Measured":
        """A sub-band, whose sweep has cells of its own."""
        return self._replace(sweep=self.sweep.part(points), rows=self.rows[:, points])

    def weights(self) -> np.ndarray:
        """What an error at each point counts for."""
        x = self.sweep.x
        return 1 / (_ERROR_AT_DC + np.sqrt(x / x[-1]))


class Candidate(NamedTuple):
    """A `line`, and the names of its `free` unknowns.

    `cost` is its squared error as a share of the data's power. Only the points below the frequency
    `up_to` count.
    """

    line: Line
    free: frozenset[str]
    cost: float = np.inf
    up_to: float = np.inf

    @property
    def is_a_line(self) -> bool:
        return bool(_are_lines(np.array(self.line)))

    def holding(self, **values: float) -> "Candidate":
        """The same with these unknowns fixed."""
        return self._replace(line=self.line._replace(**values), free=self.free - set(values))

    def freeing(self, *names: str) -> "Candidate":
        return self._replace(free=self.free | set(names))


def _chosen_points(x: np.ndarray) -> np.ndarray:
    """Which of `x` to fit: about evenly in the root of the frequency, and none at DC."""
    points = np.flatnonzero(x > 0)
    if len(points) <= _POINTS:
        return points
    shares = (np.arange(_POINTS) + np.random.default_rng(0).random(_POINTS)) / _POINTS
    wanted = np.searchsorted(x[points], x[0] + shares**2)
    wanted = np.minimum(wanted, len(points) - 1)
    # Where two would be one point, the later moves up.
    ranks = np.arange(_POINTS)
    distinct = np.maximum.accumulate(wanted - ranks) + ranks
    return points[distinct[distinct < len(points)]]


class Problem:
    """The fit of a line to some `data`."""

    def __init__(self, data: Measured) -> None:
        points = _chosen_points(data.sweep.x)
        self._through = data.through
        self._x = data.sweep.x[points]
        self._at = Frequencies(self._x, data.sweep.x[-1])
        self._known = np.flatnonzero(np.isfinite(data.rows[:, 0]))
        self._seen = data.rows[self._known][:, points]
        # A transmission errs in proportion to its level, and a reflection to the incident wave.
        levels = np.ones((len(self._known), 1))
        if data.through:
            levels[0] = np.abs(data.rows[0]).max()
        weights = data.weights()[points] / levels
        self._weights = weights / np.linalg.norm(weights * self._seen)
        self._whitening: np.ndarray | None = None

    def discount_echoes(self, candidate: Candidate, sweep: Sweep) -> None:
        """From now on, an error counts for less at the times where `candidate` leaves echoes.

        This is generalised least squares, with the covariance ``C`` of the Notes. The problem must
        hold every point of its even `sweep`.
        """
        self._whitening = None
        errors = self._errors(np.array([[candidate.line]]), np.array([np.inf]))
        rows = errors.view(complex).reshape(len(self._known), -1)
        times = np.arange(sweep.period)
        echoes = sweep.transform(rows * sweep.window(_ECHO_BETA), 0.0, len(times))
        powers = np.abs(echoes) ** 2
        powers += np.median(powers, axis=1, keepdims=True) + _LEAST_ECHO * powers.max() + TINY
        impulses = advance(self._x, -times)
        covariances = (impulses * powers[:, None]) @ impulses.conj().T
        # The Cholesky factor is triangular, so the lower points still do not depend on the upper.
        roots = np.linalg.cholesky(covariances / (powers.min() * len(times)))
        self._whitening = np.linalg.inv(roots)

    def _errors(self, values: np.ndarray, up_to: np.ndarray) -> np.ndarray:
        """Those of `values` of shape (candidates, trials, unknowns); a row of reals for each."""
        line = Line(*np.moveaxis(values, -1, 0)[..., None])
        with np.errstate(all="ignore"):
            rows = response(line, self._at, self._through)
            fitted = np.stack([rows[k] for k in self._known], axis=-2)
            errors = (fitted - self._seen) * self._weights
        errors[~np.isfinite(errors)] = 1
        if self._whitening is not None:
            errors = (errors.swapaxes(1, 2) @ self._whitening.mT).swapaxes(1, 2)
        errors = np.multiply(errors, self._x < up_to[:, None, None, None], order="C")
        return errors.reshape(*values.shape[:2], -1).view(float)

    def costs(self, lines: Sequence[Line]) -> np.ndarray:
        """The cost of each of `lines` as it stands."""
        whole_band = np.full(len(lines), np.inf)
        errors = self._errors(np.array(lines)[:, None], whole_band)
        return np.sum(errors[:, 0] ** 2, axis=1)

    def _linearised(
        self, values: np.ndarray, columns: np.ndarray, up_to: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each row of `values`: its cost, and ``J' e`` and ``J' J`` for these `columns`."""
        changes = np.zeros((len(columns) + 1, values.shape[1]))
        changes[1 + np.arange(len(columns)), columns] = _DIFFERENCE
        trials = self._errors(values[:, None] + changes, up_to)
        errors = trials[:, 0]
        slopes = (trials[:, 1:] - errors[:, None]) / _DIFFERENCE
        gradients = np.vecdot(slopes, errors[:, None])
        return np.sum(errors**2, axis=1), gradients, slopes @ slopes.mT

    def fit(self, candidates: Iterable[Candidate], race: bool = False) -> list[Candidate]:
        """Each of the `candidates` at its least cost. In a `race`, only the best need get there."""
        candidates = list(candidates)
        free = np.array([[name in each.free for name in Line._fields] for each in candidates])
        columns = np.flatnonzero(free.any(axis=0))
        free = free[:, columns]
        up_to = np.array([each.up_to for each in candidates])
        values = np.clip([each.line for each in candidates], _LOWEST, _HIGHEST)
        costs, gradients, normals = self._linearised(values, columns, up_to)
        damping = np.full(len(candidates), _FIRST_DAMPING)
        for count in range(_MOST_STEPS):
            at_lowest = (values <= _LOWEST)[:, columns] & (gradients > 0)
            at_highest = (values >= _HIGHEST)[:, columns] & (gradients < 0)
            steps = _steps(gradients, normals, free & ~at_lowest & ~at_highest, damping)
            promised = -np.vecdot(steps, gradients)
            live = promised > _SETTLED * (costs + _LEAST_COST)
            if race and count >= _HEAD_START:
                live &= costs - 2 * promised < _HOPELESS * np.min(
                    costs, where=_are_lines(values), initial=np.inf
                )
            if not live.any():
                break
            trials = values[live]
            trials[:, columns] += steps[live].clip(-_LONGEST_STEP, _LONGEST_STEP)
            trials = trials.clip(_LOWEST, _HIGHEST)
            reached = self._linearised(trials, columns, up_to[live])
            better = reached[0] < costs[live]
            damping[live] *= np.where(better, 1 / _DAMPING_FACTOR, _DAMPING_FACTOR)
            improved = np.flatnonzero(live)[better]
            for old, new in zip(
                (values, costs, gradients, normals), (trials, *reached), strict=True
            ):
                old[improved] = new[better]
        lines = [Line(*row) for row in values.tolist()]
        found = zip(candidates, lines, (costs + _LEAST_COST).tolist(), strict=True)
        return [each._replace(line=line, cost=cost) for each, line, cost in found]

    def best(self, candidates: Iterable[Candidate]) -> Candidate:
        """The one of the `candidates` that fits best."""
        fitted = self.fit(candidates, race=True)
        return min(fitted, key=lambda each: (not each.is_a_line, each.cost))

    def standard_errors(self, candidate: Candidate) -> Line:
        """Those of a fitted `candidate`'s unknowns, if its errors are white; or zero, if held."""
        values = np.array([candidate.line])
        free = np.array([name in candidate.free for name in Line._fields])
        columns = np.flatnonzero(free & (values[0] > _LOWEST) & (values[0] < _HIGHEST))
        _, _, (normal,) = self._linearised(values, columns, np.array([candidate.up_to]))
        sizes = np.sqrt(normal.diagonal()) + np.sqrt(TINY)
        correlations = normal / np.outer(sizes, sizes)
        inverse = np.linalg.inv(correlations + np.sqrt(_RIDGE) * np.eye(len(columns)))
        count = 2 * len(self._known) * int(np.count_nonzero(self._x < candidate.up_to))
        scatter = np.sqrt(candidate.cost / max(count - len(columns), 1))
        errors = np.zeros(len(Line._fields))
        errors[columns] = scatter * np.sqrt(inverse.diagonal()) / sizes
        return Line(*errors.tolist())


def _steps(
    gradients: np.ndarray, normals: np.ndarray, moving: np.ndarray, damping: np.ndarray
) -> np.ndarray:
    """``delta`` for each candidate, which is zero for the unknowns that are not `moving`."""
    diagonals = np.diagonal(normals, axis1=1, axis2=2)
    ridge = _RIDGE * diagonals.max(axis=1, keepdims=True) + TINY
    added = damping[:, None] * diagonals + ridge
    matrices = normals * moving[:, None] * moving[:, :, None]
    matrices += added[:, None] * np.eye(normals.shape[1])
    return -np.linalg.solve(matrices, (gradients * moving)[..., None])[..., 0]
