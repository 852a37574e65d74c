r"""Whether a few dozen points hold a step or a bad point.

Notes
-----
The points ``g`` are taken to be a Gaussian process of impulses ``a_k = exp(-i pi x t_k)``, whose
powers and covariance are found by repeating

.. math::

    C = \sum_k p_k a_k a_k^H, \qquad
    p_k \leftarrow \left| a_k^H C^{-1} g \,/\, a_k^H C^{-1} a_k \right|^2,

with ``p`` smoothed over time. So echoes, ripple and noise are all part of ``C``. A spike or a step
``v`` then stands out by ``|v^H C^{-1} g| / sqrt(v^H C^{-1} v)`` standard errors. The one that
stands out most is undone, ``C`` is found again, and so on.

It is a jump if undoing it raises the log-likelihood by ``DETECTION^2``, if it stands out by
`DETECTION` times what the points around it do, and if its neighbours are then like those. A
resonance or a steep filter bends several points in a way of its own, so it fails the last test. The
method is our own; its nearest relative is the detection of outliers and level shifts in a time
series.
"""

from typing import NamedTuple

import numpy as np

from .noise import DETECTION
from .sweep import advance

# The trials below were on the development networks on the bench, with and without each fault, and
# the measured files.

# The test needs this many points. By trial.
FEWEST_POINTS = 17
# So many points on each side are a jump's neighbours. By trial.
NEIGHBOURS = 4
# Beyond those, so many show what is usual on that side. By trial.
_USUAL_POINTS = 16
# The neighbours of a jump that has been undone may be this many times rougher. By trial.
_ROUGHER = 4
# So many faults are undone at one place. A bound on the work.
_MOST_FAULTS = 4
# A step needs so many points below it, and so many from it on. By trial.
_BELOW_STEP = 3
_FROM_STEP = 3
# The two steps of a dropout are tried together if they are this many points apart. Fewer are
# spikes, and more stand out alone. By trial.
_DROPOUT_POINTS = (3, 14)
# The period is that of the step of this rank from the coarsest, so that a join does not set it. By
# trial.
_STEP_RANK = 4
# This share of the period lies before the main arrival. By trial.
_BEFORE = 1 / 3
# Points that start within this share of their span from DC may be bent by a corner below the band.
# By trial.
_SPAN_FROM_DC = 1 / 8
# That corner is put at this share of the second frequency. By trial.
_CORNER = 0.03
# The weights with which ``p`` is smoothed. By trial.
_SMOOTHING = np.hanning(7) / 2
# This share of the times holds only noise. By trial.
_QUIET_SHARE = 1 / 4
# No response is taken to be smoother than this share of its size. A convention: so a jump of under
# a fiftieth of a degree is none.
LEAST_NOISE = 1e-4
# Undoing a fault may leave this share of it. By trial.
_LEFT_OVER = 0.03
# A step leaves at least this share of the signal, since a filter's stop band is no step. By trial.
_DEEPEST_STEP = 0.03


class Fault(NamedTuple):
    """A step has multiplied the values by `change` from `point` on; a spike has had that added."""

    point: int
    is_step: bool
    change: complex


class _Shapes(NamedTuple):
    """The faults that are tried, a column each: a spike at each point, and then a step at each.

    `plain` is each one's shape, and `added` what it adds to the data for a size of one.
    """

    plain: np.ndarray
    added: np.ndarray
    points: np.ndarray
    is_step: np.ndarray

    @classmethod
    def of(cls, g: np.ndarray) -> "_Shapes":
        count = len(g)
        firsts = np.arange(_BELOW_STEP, count - _FROM_STEP + 1)
        spikes = np.eye(count)
        steps = np.tri(count)[:, firsts]
        points = np.r_[:count, firsts]
        is_step = np.arange(len(points)) >= count
        plain = np.c_[spikes, steps]
        added = np.c_[spikes, steps * g[:, None]]
        return cls(plain, added, points, is_step)

    def only(self, chosen: np.ndarray) -> "_Shapes":
        plain = self.plain[:, chosen]
        return _Shapes(plain, self.added[:, chosen], self.points[chosen], self.is_step[chosen])


class _Undone(NamedTuple):
    """The data with some `faults` of these `sizes` taken out, and the inverse of its ``C``."""

    faults: _Shapes
    sizes: np.ndarray
    clean: np.ndarray
    inverse: np.ndarray

    @property
    def log_scale(self) -> float:
        """The logarithm of the factor by which undoing the steps has scaled all the points."""
        factors = 1 - self.faults.plain @ (self.sizes * self.faults.is_step)
        return float(np.sum(np.log(np.abs(factors))))


def _impulses(x: np.ndarray) -> np.ndarray:
    """The ``a_k``, a column each: one for each two cells that these points resolve in a period."""
    period = 2 / np.sort(np.diff(x))[-_STEP_RANK]
    shares = np.linspace(0, 1, int(period * np.ptp(x))) - _BEFORE
    impulses = advance(x - x[0], -period * shares)
    if x[0] < _SPAN_FROM_DC * np.ptp(x):
        slow_tail = x[1] / (x + _CORNER * x[1])
        impulses = np.c_[impulses, slow_tail]
    return impulses


def _precision(impulses: np.ndarray, g: np.ndarray, inverse: np.ndarray) -> np.ndarray:
    """The inverse of ``C``, from a first guess at it."""
    for _ in range(2):
        filters = inverse @ impulses
        amplitudes = g.conj() @ filters / np.vecdot(impulses.T, filters.T)
        powers = np.convolve(np.abs(amplitudes) ** 2, _SMOOTHING, "same")
        quiet = np.sort(powers)[int(_QUIET_SHARE * len(powers))]
        noise = max(quiet * len(g), LEAST_NOISE**2)
        covariance = impulses * powers @ impulses.conj().T
        inverse = np.linalg.inv(covariance + noise * np.eye(len(g)))
    return inverse


def _usual_pairs(shapes: _Shapes) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of `shapes` that come together, of shape (pairs, 2), and the shape of each pair.

    They are two spikes side by side, and a dropout: a step, and another that takes it back.
    """
    widths = shapes.points - shapes.points[:, None]
    both_spikes = ~(shapes.is_step | shapes.is_step[:, None])
    both_steps = shapes.is_step & shapes.is_step[:, None]
    side_by_side = both_spikes & (widths == 1)
    dropouts = both_steps & (widths >= _DROPOUT_POINTS[0]) & (widths <= _DROPOUT_POINTS[1])
    pairs = np.argwhere(side_by_side | dropouts)
    first, second = pairs.T
    signs = np.where(shapes.is_step[first], -1, 1)
    return pairs, shapes.plain[:, first] + signs * shapes.plain[:, second]


def _most_outstanding(tried: np.ndarray, pairs: np.ndarray, state: _Undone) -> list[int]:
    """The shape that stands out most; or a usual pair of them, if that does.

    `tried` has a column for each single shape, and then one for each of the `pairs`.
    """
    tests = tried.T @ state.inverse
    scores = np.abs(tests @ state.clean) ** 2 / np.vecdot(tried.T, tests).real
    best = int(scores.argmax())
    singles = tried.shape[1] - len(pairs)
    return [best] if best < singles else pairs[best - singles].tolist()


def _undo(impulses: np.ndarray, g: np.ndarray, faults: _Shapes, inverse: np.ndarray) -> _Undone:
    """Fit the sizes of the `faults` and the covariance in turn."""
    for _ in range(2):
        tests = faults.plain.T @ inverse
        sizes = np.linalg.lstsq(tests @ faults.added, tests @ g)[0]
        clean = g - faults.added @ sizes
        inverse = _precision(impulses, clean, inverse)
    return _Undone(faults, sizes, clean, inverse)


def _likelihood_gain(impulses: np.ndarray, before: _Undone, after: _Undone) -> float:
    """How much likelier the data is `after` one more fault is undone, as a logarithm."""
    # Both covariances start from the same guess, and get as many steps.
    inverse = _precision(impulses, before.clean, after.inverse)
    inverse = _precision(impulses, before.clean, inverse)
    gain = np.linalg.slogdet(after.inverse).logabsdet - np.linalg.slogdet(inverse).logabsdet
    return float(gain + 2 * (after.log_scale - before.log_scale))


def _usual(left: np.ndarray, distances: np.ndarray) -> float:
    """The rms of what is `left` on the rougher side of a place, beyond its neighbours."""
    above = left[distances > NEIGHBOURS][:_USUAL_POINTS]
    below = left[distances < -NEIGHBOURS][-_USUAL_POINTS:]
    sides = [side for side in (above, below) if len(side) >= NEIGHBOURS]
    return max((np.sqrt(np.mean(side**2)) for side in sides), default=np.inf)


def _stands_alone(faults: _Shapes, distances: np.ndarray, is_step: bool) -> bool:
    """Whether a fault has no other among its neighbours, or one that makes a usual pair with it.

    That is two spikes side by side, or two steps with some points between them.
    """
    near = np.abs(distances[faults.points]) < NEIGHBOURS
    if near.sum() != 2 or (faults.is_step[near] != is_step).any():
        return bool(near.sum() == 1)
    apart = np.ptp(faults.points[near])
    return bool(apart >= _DROPOUT_POINTS[0] if is_step else apart == 1)


def _left_over(state: _Undone) -> np.ndarray:
    """By how many standard errors a spike would stand out at each point."""
    return np.abs(state.inverse @ state.clean) / np.sqrt(np.abs(state.inverse.diagonal()))


def _true_faults(state: _Undone) -> list[Fault]:
    """Those that pass the tests of the Notes, the clearest first.

    The first that fails ends the list, since the smaller ones may be its skirts.
    """
    faults, sizes = state.faults, state.sizes
    left = _left_over(state)
    tests = faults.plain.T @ state.inverse
    errors = np.sqrt(np.abs(np.vecdot(faults.plain.T, tests)))
    scores = np.abs(np.diag(tests @ faults.added) * sizes) / errors
    found = []
    for k in np.argsort(-scores):
        point = int(faults.points[k])
        is_step = bool(faults.is_step[k])
        place = point - 0.5 if is_step else point
        distances = np.arange(len(left)) - place
        usual = _usual(left, distances)
        beside = left[np.abs(distances) <= NEIGHBOURS].max()
        stands_out = scores[k] > DETECTION * usual
        undone = beside < max(_ROUGHER * usual, _LEFT_OVER * scores[k])
        if not (stands_out and undone and _stands_alone(faults, distances, is_step)):
            break
        earlier_steps = faults.is_step & (faults.points < point)
        level = 1 - sizes[earlier_steps].sum()
        change = level / (level - sizes[k]) if is_step else sizes[k] / level
        if is_step and not _DEEPEST_STEP < abs(change) < 1 / _DEEPEST_STEP:
            break
        found.append(Fault(point, is_step, change))
    return found


def examine(x: np.ndarray, g: np.ndarray) -> list[Fault]:
    """The faults in the values `g` at `x`, each of shape (points,).

    The main arrival of `g` is at time zero, and its largest magnitude is one.
    """
    impulses = _impulses(x)
    shapes = _Shapes.of(g)
    pairs, paired = _usual_pairs(shapes)
    tried = np.c_[shapes.plain, paired]
    across = (x - x[0]) / np.ptp(x)
    window = np.gradient(x) * np.sin(np.pi * across) ** 2
    chosen = np.empty(0, int)
    inverse = _precision(impulses, g, np.diag(window))
    state = _Undone(shapes.only(chosen), np.empty(0), g, inverse)
    found: list[Fault] = []
    for _ in range(_MOST_FAULTS):
        before = state
        chosen = np.union1d(chosen, _most_outstanding(tried, pairs, before))
        state = _undo(impulses, g, shapes.only(chosen), before.inverse)
        gain = _likelihood_gain(impulses, before, state)
        if not gain > DETECTION:
            break
        if gain < DETECTION**2:  # another fault nearby may hide it
            continue
        found = max(found, _true_faults(state), key=len)
        left = _left_over(state)
        if left.max() < _ROUGHER * np.median(left):
            break
    return found
