r"""From matrices to a pruned, passive model.

Notes
-----
With ``E`` the model less the data, over all ``n`` entries and ``N`` points, the first stage looks
for the smallest model that meets the target:

.. math:: \sqrt{\frac{1}{n N} \sum |E|^2} \le \epsilon.

It grows to ``0.75 epsilon``, which leaves room to prune and to enforce passivity. If the result
then misses the target, it prunes less, and after that grows further.

The second stage starts from the same poles and delays, with the least-squares weights
``epsilon / a``, where ``a`` is the error that `tolerances` allows at each entry and point. Its
model is kept only if it lowers ``rms(E / a)`` and still meets the target. Both stages are heuristic
searches of our own, which promise no optimum. A short part is first tried by `lumped_model`, which
needs neither. Each step costs a few fits of `fitting`.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..onset.result import Onset
from ..sweep import Sweep
from .fitting import Problem
from .growth import Echoes, Structure
from .model import Model
from .passivity import Hope, make_passive
from .pruning import Layout, Pruner, Solution

# The trials below were on generated packages, inductors, filters and lines, and the measured cable.

# Growth stops at this share of the target error. By trial.
_GROWN = 0.75
# Pruning may use up each of these shares of the squared error that is left, in turn, since
# passivity needs the rest. By trial.
_PRUNED = (0.65, 0.25, 0.04)
# If none leaves enough, poles are added beyond the band, and growth goes on to this share of its
# last goal. By trial.
_FURTHER = 0.8
# That is done so many times at most. A bound on the work.
_ATTEMPTS = 5
# Seconds that making the last model passive may take once the time is up. A bound on the work.
GRACE = 10.0
# Steps over which the progress of growth is judged. By trial.
_PATIENCE = 5
# Growth has stalled if those steps leave this share of the error. By trial.
_STALLED = 0.95
# Two directions are fitted as one if their rms difference is under this share of the target. By
# trial.
_SAME_DIRECTIONS = 0.7
# And if it is under that share of so many times their own tolerance, which an analyser's drift may
# pass. By trial.
_DRIFT_ALLOWED = 5.0
# A response under this share of the target starts without a branch. By trial.
_NO_BRANCH = 0.3
# A branch starts this many cells before the interval of its onset. By trial.
_LEAD = 0.25
# It may move this many cells earlier still. By trial.
_FURTHER_LEAD = 2.5
# The interval counts for no more than this many cells, since a long one comes of a faint precursor.
# By trial.
_LONGEST_LEAD = 4.0
# Delays share a line across the first of these gaps, in cells, that costs little. By trial.
_SHARED = (2.0, 1.0, 0.4, 0.1)
# It costs little if it raises the error by this factor at most. By trial.
_SHARING_COST = 1.07

# To reach each entry's own tolerance, a model may have this many times the terms that the target
# needs. By trial.
_LARGER = 1.2
# Or it may have so many terms for each entry. By trial.
_TERMS_AN_ENTRY = 40
# That holds up to so many terms in all, which cost a simulator little. By trial.
_FREE_TERMS = 1500

# The attempts at a lumped model. Each grows it to the first share of the errors allowed, so that
# its worst is within them. Its gain outside the band costs the second share of what a delayed
# model's does. By trial.
_LUMPED_ATTEMPTS = ((0.15, 0.003), (0.3, 0.003), (0.15, 0.03), (0.3, 0.3))
# The next is tried if passivity has raised the error by this factor. By trial.
_SPOILED = 1.5

# A model that has no room to grow is fitted again only if new weights, with the poles that it has,
# lower the weighted error to this share. By trial.
_PAYS = 0.5

# Where passivity costs much of what was gained, poles are added beyond the band, up to so many
# times. A bound on the work.
_RELATIVE_ATTEMPTS = 3

# The least-squares weights are raised to each of these powers in turn, until the target is still
# met. By trial.
_WEIGHT_POWERS = (1.0, 0.7, 0.4)
# Weights that passivity cannot meet are cut off at this many times the root of the largest. By
# trial.
_MILDER = 5

# The margin that passivity leaves must be small beside the finest tolerance, but only by this share
# as much as beside the target. By trial.
_MARGIN_SHARE = 0.1


@dataclass(frozen=True)
class Limits:
    """What is asked of a model, and what it may cost. `report` is told of each step."""

    target: float
    passive: bool
    most_poles: int
    deadline: float  # on the monotonic clock
    report: Callable[[str], None]
    noise: float = 0.0  # the rms of the data's, below which a fit would only learn it by heart
    follows_dc: bool = False
    thrifty: bool = True  # whether the fit to each entry's own tolerance must keep its size down

    def in_time(self) -> bool:
        return time.monotonic() < self.deadline


def _distinct(s: np.ndarray, target: float, allowed: np.ndarray | None) -> list[list[int]]:
    """The entries that each fitted response stands for: one, or both directions of a path."""

    def difference_over(bound: np.ndarray | float) -> np.ndarray:
        squares = np.abs((s - s.mT) / bound) ** 2
        return np.sqrt(squares.mean(axis=0))

    difference = difference_over(target)
    if allowed is not None:
        drift = _DRIFT_ALLOWED * np.maximum(allowed, allowed.mT)
        difference = np.maximum(difference, difference_over(drift))
    ports = s.shape[1]
    places = []
    for i, j in np.ndindex(ports, ports):
        entry = i * ports + j
        if i == j or difference[i, j] > _SAME_DIRECTIONS:
            places.append([entry])
        elif i > j:
            places.append([entry, j * ports + i])
    return places


def _problem(sweep: Sweep, s: np.ndarray, allowed: np.ndarray | None, limits: Limits) -> Problem:
    places = _distinct(s, limits.target, allowed)
    return Problem(sweep, s, places, limits.target, np.arange(len(s)), limits.follows_dc)


def _first_structure(problem: Problem, onsets: list[Onset], echoes: Echoes) -> Structure:
    """One branch a response, from just before its onset; none for a negligible response."""
    places = problem.places
    leads = [max(onset.low, onset.time - _LONGEST_LEAD) for onset in onsets]
    starts = np.array([min(leads[k] for k in copies) for copies in places])
    starts = np.maximum(np.nan_to_num(starts) - _LEAD, 0)
    powers = np.mean(np.abs(problem.responses) ** 2, axis=0)
    loud = np.sqrt(powers) > _NO_BRANCH * problem.target
    floors = np.maximum(starts - _FURTHER_LEAD, 0)
    return Structure.first(problem, np.where(loud, starts, np.nan), floors, echoes)


def _has_stalled(errors: list[float]) -> bool:
    """Whether the last steps of growth, which left these `errors`, have gained nothing."""
    if len(errors) <= _PATIENCE:
        return False
    before = errors[-_PATIENCE - 1]
    return min(errors[-_PATIENCE:]) > _STALLED * before


def _grow(
    structure: Structure,
    goal: float,
    limits: Limits,
    most: float = np.inf,
    step: Callable[[Structure, int], Structure] = Structure.grown,
) -> Structure:
    """Grow by `step` until the error is at `goal` or stalls, or the size would pass `most`."""
    errors = [structure.error]
    best = structure
    while structure.error > goal and limits.in_time():
        larger = step(structure, limits.most_poles)
        errors.append(larger.error)
        if larger is structure or _has_stalled(errors) or larger.size > most:
            break
        structure = larger
        if structure.error < _STALLED * best.error or structure.error <= goal:
            best = structure
        lines = {time for own in structure.delays for time in own if time}
        poles = structure.fitter.poles.order
        limits.report(f"{poles} poles, {len(lines)} delays, error {structure.error:.2g}")
    return best


def _shared(structure: Structure) -> Structure:
    trials = (structure.sharing(cells) for cells in _SHARED)
    cheap = (each for each in trials if each.error <= _SHARING_COST * structure.error)
    return next(cheap, structure)


def _finish(final: Structure, solutions: list[Solution], limits: Limits, hopeful: Hope) -> Model:
    """The model with the terms that `solutions` keep, passive if it must be."""
    layout = Layout(final, solutions)
    problem = final.fitter.problem
    residues = layout.placed([solution.residues for solution in solutions])
    model = Model(final.fitter.poles, problem.s.shape[1], layout.entries, layout.delays, residues)
    if not limits.passive:
        return model
    limits.report(f"{np.count_nonzero(residues)} terms, making them passive")
    finest = limits.target / max(problem.weights.max() * _MARGIN_SHARE, 1)
    return make_passive(model, layout, problem.sweep.x[-1], finest, hopeful)


def _rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.abs(errors) ** 2)))


def _room(s: np.ndarray, limits: Limits) -> float:
    """The terms that any model of `s` may have."""
    return min(_TERMS_AN_ENTRY * s[0].size, _FREE_TERMS) if limits.thrifty else np.inf


def _to_target(structure: Structure, limits: Limits) -> tuple[Model, Structure]:
    """The smallest model whose rms error is on target, or else the best; and what it came from."""
    target = limits.target
    sweep = structure.fitter.problem.sweep
    s = structure.fitter.problem.s

    def error_of(model: Model) -> float:
        return _rms(model(sweep.x) - s)

    def on_target(model: Model) -> bool:
        return limits.in_time() and error_of(model) <= target

    for attempt in range(_ATTEMPTS):
        if attempt:
            structure = structure.guarded(limits.most_poles)
        goal = _GROWN * _FURTHER**attempt * target
        structure = _grow(structure, max(goal, limits.noise), limits)
        final = _shared(structure).on(np.arange(len(sweep)))
        pruner = Pruner(final)
        if final.error > target:
            break
        for share in _PRUNED:
            spare = target**2 - final.error**2
            allowed = np.sqrt(final.error**2 + share * spare)
            model = _finish(final, pruner(allowed), limits, on_target)
            if error_of(model) <= target:
                return model, structure
        if not limits.in_time():
            break
    # The target is out of reach, but terms that only follow the noise can still go.
    grace = max(limits.deadline, time.monotonic() + GRACE)
    pruned = pruner(final.error / _STALLED**0.5)
    return _finish(final, pruned, limits, lambda _: time.monotonic() < grace), structure


def _weighted_within(structure: Structure, weights: np.ndarray, most: float) -> Structure | None:
    """With the strongest power of the `weights` that keeps the plain rms error under `most`."""
    for power in _WEIGHT_POWERS:
        weighted = structure.weighted(weights**power)
        if weighted.plain_error < most:
            return weighted
    return None


def _to_tolerances(
    structure: Structure, allowed: np.ndarray, limits: Limits, plain: Model
) -> Model:
    """A model nearer than the `plain` one to the `allowed` errors, and as near to the target.

    Where those errors are out of reach, weighting for them costs the plain rms. So each next trial
    has milder weights.
    """
    problem = structure.fitter.problem
    x = problem.sweep.x
    s = problem.s
    target = limits.target
    plain_errors = plain(x) - s
    plain_rms = _rms(plain_errors)
    # A target that was missed is no reason to leave DC and the small entries wrong too.
    ceiling = target if plain_rms <= target else plain_rms / _STALLED**2
    to_beat = _rms(plain_errors / allowed)
    terms = np.count_nonzero(plain.residues)
    most_terms = max(_LARGER * terms, _room(s, limits))

    def score(model: Model) -> float:
        errors = model(x) - s
        return _rms(errors / allowed) if _rms(errors) <= ceiling else np.inf

    def hopeful(model: Model) -> bool:
        return limits.in_time() and score(model) < to_beat

    weights = problem.gathered(target / allowed, np.max)
    grown = structure.weighted(weights).resampled()
    has_room = most_terms > _LARGER * terms
    if not has_room and grown.error / target > _PAYS * to_beat:
        return plain

    grown = grown.relocated(_PATIENCE)
    # Pruning leaves about half of what has grown.
    largest = structure.size + 2 * (most_terms - terms)
    goal = _GROWN * _FURTHER * target
    best = plain
    for attempt in range(_RELATIVE_ATTEMPTS):
        if attempt:
            grown = grown.guarded(limits.most_poles).resampled().relocated(1)
        grown = _grow(grown, _FURTHER * goal, limits, largest)
        shared = _shared(grown).on(np.arange(len(s)))
        final = _weighted_within(shared, weights, _STALLED * ceiling)
        if final is None or not limits.in_time():
            break
        within = max(goal, final.error / _STALLED**0.5)
        pruned = Pruner(final)(within, most_terms)
        model = _finish(final, pruned, limits, hopeful)
        reached = score(model)
        if reached < to_beat:
            best = model
            to_beat = reached
        within_reach = max(1, final.error / target / _GROWN)
        if to_beat <= within_reach:
            break
        if best is plain and attempt:  # passivity costs too much at these weights: ask for less
            heaviest = np.sqrt(weights.max()) * _MILDER
            weights = np.minimum(weights, heaviest)
            grown = structure.weighted(weights)
    return best


def lumped_model(
    sweep: Sweep, s: np.ndarray, allowed: np.ndarray, noise: np.ndarray, limits: Limits
) -> Model | None:
    """A model with no delay that follows `s` to its `noise`, or well within the `allowed` errors.

    Its gain outside the band is at first left free. Clean data then gives the part's own poles,
    which are passive as they stand; holding that gain down would take twice as many, and fit
    worse. But a pole that lies too far out is only approximated, and growth may then add others
    that passivity spoils. So it is tried again with fewer poles, and with more restraint.
    """
    problem = _problem(sweep, s, allowed, limits)
    target = limits.target
    weights = problem.gathered(target / allowed, np.max)
    starts = np.zeros(len(problem.places))
    most = 2 * _room(s, limits)

    def hopeful(model: Model) -> bool:
        errors = model(sweep.x) - s
        return limits.in_time() and _rms(errors / allowed) < 1 and _rms(errors) <= target

    def excess(model: Model) -> float:
        return _rms((model(sweep.x) - s) / allowed)

    found = []
    closest = min(share for share, _ in _LUMPED_ATTEMPTS)
    for share, restraint in _LUMPED_ATTEMPTS:
        goal = target * np.hypot(share, _rms(noise / allowed))
        weighted = replace(problem, restraint=restraint, error_weights=weights)
        first = Structure.first(weighted, starts, starts, lambda _: [])
        grown = _grow(first, goal, limits, most, Structure.with_settled_poles)
        final = grown.on(np.arange(len(s)))
        if final.error > target:
            break
        within = max(closest * target, final.error / _STALLED**0.5)
        model = _finish(final, Pruner(final)(within), limits, hopeful)
        if hopeful(model):
            found.append(model)
            if excess(model) * target < _SPOILED * within:
                break
    return min(found, key=excess, default=None)


def build_model(
    sweep: Sweep,
    s: np.ndarray,
    onsets: list[Onset],
    echoes: Echoes,
    limits: Limits,
    allowed: np.ndarray | None,
) -> Model:
    """The model of `s`, of shape (points, ports, ports), whose entries start at `onsets`, in cells.

    It meets the target first. Then, as far as it can without leaving that, the error `allowed` in
    each entry at each point, unless that is None.
    """
    problem = _problem(sweep, s, allowed, limits)
    first = _first_structure(problem, onsets, lambda k: echoes(problem.places[k][0]))
    model, structure = _to_target(first, limits)
    if allowed is None or not limits.in_time():
        return model
    return _to_tolerances(structure, allowed, limits, model)
