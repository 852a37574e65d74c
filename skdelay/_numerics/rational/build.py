"""From matrices to a pruned, passive model."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from math import isqrt

import numpy as np
from scipy import linalg

from ..onset.result import Onset
from ..sweep import Sweep
from .fitting import Problem
from .growth import Echoes, Structure
from .model import Model
from .passivity import make_passive
from .pruning import Pruner, Solution

# Growth stops at this share of the target. Pruning may use up each of these shares of what is left,
# in turn, since passivity needs the rest. If that is not enough, poles are added beyond the band,
# and growth goes on to this share of its last goal.
_GROWN = 0.75
_PRUNED = (0.65, 0.25, 0.04)
_FURTHER = 0.8
_ATTEMPTS = 5
# Seconds that making the last model passive may take once the time is up.
GRACE = 10.0
# Growth has stalled if this many steps together leave this share of the error.
_PATIENCE = 5
_STALLED = 0.95
# Two directions are fitted as one if they differ by less than this share of the target.
_RECIPROCAL = 0.7
# A response under this share of the target starts without a branch.
_NEGLIGIBLE = 0.3
# A branch starts this many cells before the interval of its onset, and may move this much further.
# A long interval speaks of a faint precursor, for which so many cells are enough.
_LEAD = 0.25
_SLACK = 2.5
_LONGEST_LEAD = 4.0
# Lines are shared across the first of these gaps, in cells, that raises the error by this factor
# at most.
_SHARED = (2.0, 1.0, 0.4, 0.1)
_SHARING_COST = 1.07


@dataclass(frozen=True)
class Limits:
    """What is asked of a model, and what it may cost. `report` is told of each step."""

    target: float
    passive: bool
    most_poles: int
    deadline: float  # on the monotonic clock
    report: Callable[[str], None]

    def in_time(self) -> bool:
        return time.monotonic() < self.deadline


def _distinct(s: np.ndarray, target: float) -> list[list[int]]:
    """The entries that each fitted response stands for."""
    ports, places = s.shape[1], []
    difference = np.sqrt(np.mean(np.abs(s - s.transpose(0, 2, 1)) ** 2, axis=0))
    for i, j in np.ndindex(ports, ports):
        if i == j or difference[i, j] > _RECIPROCAL * target:
            places.append([i * ports + j])
        elif i > j:
            places.append([i * ports + j, j * ports + i])
    return places


class _Layout:
    """Where the weights that each response keeps lie among those of the model."""

    def __init__(
        self, structure: Structure, solutions: list[Solution], places: list[list[int]]
    ) -> None:
        self._solutions, shares = solutions, structure.fitter.problem.shares
        self._scales, size = np.sqrt(shares), 1 + structure.fitter.poles.order
        entries: list[int] = []
        delays: list[float] = []
        self._copies: list[list[np.ndarray]] = []
        for own, solution, copies in zip(structure.delays, solutions, places, strict=True):
            used, branch = np.unique(solution.kept // size, return_inverse=True)
            self._copies.append([])
            for entry in copies:
                self._copies[-1].append((len(entries) + branch) * size + solution.kept % size)
                entries += [entry] * len(used)
                delays += [own[k] for k in used]
        self.entries, self.delays = np.array(entries, int), np.array(delays, float)
        self._shape = len(entries), size
        self._ends = np.cumsum([len(solution.kept) for solution in solutions])

    def spread(self, parts: list[np.ndarray]) -> np.ndarray:
        weights = np.zeros(self._shape)
        for part, copies in zip(parts, self._copies, strict=True):
            for where in copies:
                weights.flat[where] = part
        return weights

    def _solve(self, parts: list[np.ndarray], trans: str) -> list[np.ndarray]:
        return [
            linalg.solve_triangular(
                solution.factor, part, trans=trans, lower=True, check_finite=False
            )
            / scale
            if len(part)
            else part
            for solution, part, scale in zip(self._solutions, parts, self._scales, strict=True)
        ]

    def whiten(self, rows: np.ndarray) -> np.ndarray:
        parts = [np.sum([rows[:, where].T for where in copies], axis=0) for copies in self._copies]
        return np.vstack(self._solve(parts, "N")).T

    def colour(self, step: np.ndarray) -> np.ndarray:
        return self.spread(self._solve(np.split(step, self._ends[:-1]), "T"))


def _first_structure(
    sweep: Sweep,
    s: np.ndarray,
    onsets: list[Onset],
    places: list[list[int]],
    target: float,
    echoes: Echoes,
) -> Structure:
    flat = s.reshape(len(s), -1)
    responses = np.column_stack([flat[:, copies].mean(axis=1) for copies in places])
    shares = np.array([len(copies) for copies in places]) / flat.shape[1]
    starts = np.array(
        [
            min(max(onsets[k].low, onsets[k].time - _LONGEST_LEAD) for k in copies)
            for copies in places
        ]
    )
    starts = np.maximum(np.nan_to_num(starts) - _LEAD, 0)
    loud = np.sqrt(np.mean(np.abs(responses) ** 2, axis=0)) > _NEGLIGIBLE * target
    problem = Problem(sweep, responses, shares, target, np.arange(len(sweep)))
    return Structure.first(
        problem, np.where(loud, starts, np.nan), np.maximum(starts - _SLACK, 0), echoes
    )


def _grow(structure: Structure, goal: float, limits: Limits) -> Structure:
    errors, best = [structure.error], structure
    while structure.error > goal and limits.in_time():
        larger = structure.grown(limits.most_poles)
        errors.append(larger.error)
        stalled = (
            len(errors) > _PATIENCE and min(errors[-_PATIENCE:]) > _STALLED * errors[-_PATIENCE - 1]
        )
        if larger is structure or stalled:
            break
        structure = larger
        best = (
            structure
            if structure.error < _STALLED * best.error or structure.error <= goal
            else best
        )
        lines = len({time for own in structure.delays for time in own if time})
        limits.report(
            f"{structure.fitter.poles.order} poles, {lines} delays, error {structure.error:.2g}"
        )
    return best


def _shared(structure: Structure) -> Structure:
    trials = (structure.sharing(cells) for cells in _SHARED)
    return next(
        (each for each in trials if each.error <= _SHARING_COST * structure.error), structure
    )


def _finish(
    final: Structure,
    solutions: list[Solution],
    places: list[list[int]],
    limits: Limits,
    hopeful: Callable[[Model], bool],
) -> Model:
    """The model with the terms that `solutions` keep, passive if it must be."""
    layout = _Layout(final, solutions, places)
    weights = layout.spread([solution.weights for solution in solutions])
    ports = isqrt(sum(map(len, places)))
    model = Model(final.fitter.poles, ports, layout.entries, layout.delays, weights)
    if not limits.passive:
        return model
    limits.report(f"{np.count_nonzero(weights)} terms, making them passive")
    top = final.fitter.problem.sweep.x[-1]
    return make_passive(model, layout.whiten, layout.colour, top, limits.target, hopeful)


def build_model(
    sweep: Sweep, s: np.ndarray, onsets: list[Onset], echoes: Echoes, limits: Limits
) -> tuple[Model, float]:
    """The model of the matrices `s`, whose entries start at `onsets`, and its rms error."""
    target, places = limits.target, _distinct(s, limits.target)
    structure = _first_structure(sweep, s, onsets, places, target, lambda k: echoes(places[k][0]))

    def error_of(model: Model) -> float:
        return float(np.sqrt(np.mean(np.abs(model(sweep.x) - s) ** 2)))

    def on_target(model: Model) -> bool:
        return limits.in_time() and error_of(model) <= target

    for attempt in range(_ATTEMPTS):
        structure = _grow(
            structure.guarded(limits.most_poles) if attempt else structure,
            _GROWN * _FURTHER**attempt * target,
            limits,
        )
        final = _shared(structure).on(np.arange(len(sweep)))
        pruner = Pruner(final)
        if final.error > target:
            break
        for share in _PRUNED:
            allowed = np.sqrt(final.error**2 + share * (target**2 - final.error**2))
            model = _finish(final, pruner(allowed), places, limits, on_target)
            if error_of(model) <= target:
                return model, error_of(model)
        if not limits.in_time():
            break
    # The target is out of reach, but terms that only follow the noise can still go.
    grace = max(limits.deadline, time.monotonic() + GRACE)
    model = _finish(
        final,
        pruner(final.error / _STALLED**0.5),
        places,
        limits,
        lambda _: time.monotonic() < grace,
    )
    return model, error_of(model)
