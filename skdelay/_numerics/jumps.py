r"""Faults at one frequency, on any sweep: a step in level or phase, and bad points.

Notes
-----
The errors of linear prediction (see `gaps`) say where to look. There, a few dozen points ``g`` are
taken to be a Gaussian process of impulses ``a_k = exp(-i pi x t_k)``, whose powers and covariance
are found by repeating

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

from .._catalogue.status import BAD_POINT, BAND_STEP
from .dc import is_placeholder
from .gaps import prediction_rule, runs_of
from .noise import DETECTION
from .path import Paths
from .sweep import advance, groups

# The trials below were on the development networks on the bench, with and without each fault, and
# the measured files.

# So many points are fitted around a place. By trial.
_POINTS = 48
# The order of the prediction that finds the places. By trial.
_ORDER = 8
# So many places are looked at in a network, the largest first. A bound on the work.
_MOST_PLACES = 24
# So many points on each side are a jump's neighbours. They may be as many times rougher than the
# rest, and as many faults are undone at one place. By trial.
_NEAR = 4
# This share of the period lies before the main arrival. By trial.
_BEFORE = 1 / 3
# The weights with which ``p`` is smoothed. By trial.
_SMOOTHING = np.hanning(_ORDER - 1) / 2
# No response is taken to be smoother than this share of its size. A convention: so a jump of under
# a fiftieth of a degree is none.
_LEAST_NOISE = 1e-4
# Undoing a fault may leave this share of it; and a step leaves at least this share of the signal,
# since a filter's stop band is no step. By trial.
_LEFT = 0.03
# A jump of this share of the signal is more than a sound analyser leaves. A smaller one matters
# mostly by its place, which one entry can show. By trial.
PLAIN_JUMP = 0.04


class Jump(NamedTuple):
    """A fault of this `size` in an `entry`.

    A step has multiplied it by `change` from this `point` on; a bad point has had that added.
    """

    entry: int
    name: str
    point: int
    size: float
    change: complex


def _surprises(rows: np.ndarray) -> np.ndarray:
    """The error of predicting each point from either side, where that is unusual; or else zero."""
    count = rows.shape[1]
    runs = runs_of(rows, _ORDER, count // (2 * _POINTS) + 1)
    rule = prediction_rule(runs)
    errors = np.zeros((2, *rows.shape))
    for own, h in zip(errors, (rows, rows[:, ::-1].conj()), strict=True):
        sums = sum(rule[:, [m]] * h[:, m : count - _ORDER + m] for m in range(_ORDER + 1))
        own[:, _ORDER:] = np.abs(sums)
    errors = np.maximum(errors[0], errors[1, :, ::-1])
    parts = np.array_split(errors, max(count // _POINTS, 1), axis=1)
    usual = np.hstack([np.sort(part)[:, [part.shape[1] // 2] * part.shape[1]] for part in parts])
    return errors * (errors > _NEAR * np.maximum(usual, _LEAST_NOISE * np.abs(rows)))


def _precision(terms: np.ndarray, g: np.ndarray, inverse: np.ndarray) -> np.ndarray:
    """The inverse of ``C``, from a first guess at it."""
    for _ in range(2):
        filters = inverse @ terms
        powers = np.abs(g.conj() @ filters / np.vecdot(terms.T, filters.T)) ** 2
        powers = np.convolve(powers, _SMOOTHING, "same")
        noise = max(np.sort(powers)[len(powers) // _NEAR] * len(g), _LEAST_NOISE**2)
        inverse = np.linalg.inv(terms * powers @ terms.conj().T + noise * np.eye(len(g)))
    return inverse


def _usual(left: np.ndarray, apart: np.ndarray) -> float:
    """The rms of what is `left` on the rougher side of a place, beyond its neighbours."""
    sides = [left[side * apart > _NEAR][::side][: 2 * _ORDER] for side in (1, -1)]
    return max((np.sqrt(np.mean(side**2)) for side in sides if len(side) >= _NEAR), default=np.inf)


def _examine(x: np.ndarray, g: np.ndarray) -> list[tuple[int, bool, complex]]:
    """Each jump in `g`, whose main arrival is at zero: its point, if it is a step, its change."""
    count = len(x)
    period = 2 / np.sort(np.diff(x))[-_NEAR]
    terms = advance(x - x[0], -period * (np.linspace(0, 1, int(period * np.ptp(x))) - _BEFORE))
    if x[0] < np.ptp(x) / _ORDER:  # a corner below the band bends the lowest points
        terms = np.c_[terms, x[1] / (x + _LEFT * x[1])]
    # A spike at each point, a step at each, and two spikes side by side.
    spikes = np.eye(count)
    tails = np.tri(count)[:, _NEAR - 1 : -2]
    shapes = np.c_[spikes, tails, spikes[:, 1:] + spikes[:, :-1]]
    added = np.c_[spikes, tails * g[:, None]]
    places = np.r_[:count, _NEAR - 1 : count - 2]
    window = np.gradient(x) * np.sin(np.pi * (x - x[0]) / np.ptp(x)) ** 2
    clean = g
    inverse = _precision(terms, g, np.diag(window))
    chosen = np.empty(0, int)
    stretched = 0.0
    found: list[tuple[int, bool, complex]] = []
    for _ in range(_NEAR):
        tests = shapes.T @ inverse
        best = np.argmax(np.abs(tests @ clean) ** 2 / np.vecdot(shapes.T, tests).real)
        new = [best] if best < len(places) else best - len(places) + np.arange(2)
        chosen = np.union1d(chosen, new)
        before = clean
        for _ in range(2):
            tests = shapes[:, chosen].T @ inverse
            sizes = np.linalg.lstsq(tests @ added[:, chosen], tests @ g)[0]
            inverse = _precision(terms, clean := g - added[:, chosen] @ sizes, inverse)
        # The likelihood of the data must rise, allowing for the scale that a step has changed.
        old = _precision(terms, before, _precision(terms, before, inverse))
        stretch = np.sum(np.log(np.abs(1 - (1 * (chosen >= count) * sizes) @ shapes[:, chosen].T)))
        gain = np.linalg.slogdet(inverse)[1] - np.linalg.slogdet(old)[1] + 2 * (stretch - stretched)
        stretched = stretch
        if not gain > DETECTION:
            break
        if gain < DETECTION**2:  # another fault nearby may hide it
            continue
        left = np.abs(inverse @ clean) / np.abs(inverse.diagonal()) ** 0.5
        tests = shapes.T @ inverse
        spread = np.abs(np.vecdot(shapes.T, tests))[chosen] ** 0.5
        scores = np.abs(np.diag(tests[chosen] @ added[:, chosen]) * sizes) / spread
        at = places[chosen]
        steps = chosen >= count
        jumps = []
        for k in np.argsort(-scores):
            point = at[k]
            step = steps[k]
            size = sizes[k]
            score = scores[k]
            usual = _usual(left, apart := np.arange(count) - point + step / 2)
            before = 1 - sizes[steps & (at < point)].sum()
            near = np.abs(apart[at]) < _NEAR
            change = before / (before - size) if step else size / before
            pair = np.ptp(at[near]) > 2 if step else np.ptp(at[near]) == 1
            alone = near.sum() == 1 or (near.sum() == 2 and pair and (steps[near] == step).all())
            undone = left[np.abs(apart) <= _NEAR].max() < max(_NEAR * usual, _LEFT * score)
            passes = not step or _LEFT < abs(change) < 1 / _LEFT
            if not (score > DETECTION * usual and alone and undone and passes):
                break  # and the smaller ones may be its skirts
            jumps.append((int(point), step, change))
        found = max(found, jumps, key=len)
        if left.max() < _NEAR * np.median(left):
            break
    return found


def find_jumps(paths: Paths, scales: np.ndarray, least: float) -> list[Jump]:
    """The jumps in `paths`, with their sizes over `scales`. Those under `least` may be left out."""
    sweep = paths.sweep
    values = paths.values

    def main(entry: int) -> float:
        return paths[entry].envelope.strongest

    rows = values.T / scales[:, None]
    found = {}
    if not sweep.x[0]:  # a real response is real there, and a network that passes a signal is not 0
        wrong = -values[1].real if is_placeholder(sweep, values) else 1j * values[0].imag
        for k in np.flatnonzero(np.abs(wrong) > _LEAST_NOISE * scales).tolist():
            found[k, 0] = Jump(k, BAD_POINT, 0, abs(wrong[k]) / scales[k], wrong[k])
    if len(sweep) <= 2 * _ORDER:
        return [*found.values()]
    if not sweep.uniform:
        rows = rows * advance(sweep.x, np.array([*map(main, range(len(rows)))])).T
    errors = np.vstack([_surprises(rows[some]) for some in groups(len(rows), _ORDER * len(sweep))])
    for _ in range(_MOST_PLACES):
        entry, place = divmod(int(errors.argmax()), len(sweep))
        if errors[entry, place] <= least:
            break
        there = errors[:, max(place - _ORDER, 0) : place + _ORDER + 1]
        there[entry] = there[there < PLAIN_JUMP / _NEAR] = 0
        run = next(run for run in sweep.segments if place < run.stop)
        first = max(min(place - _POINTS // 2, run.stop - _POINTS), run.start)
        x = sweep.x[near := slice(first, min(first + _POINTS, run.stop))]
        h = values[near, entry]
        turns = advance(x, main(entry)) / np.abs(h).max()
        for point, step, change in _examine(x, h * turns) if len(x) > 2 * _ORDER else ():
            change = change if step else change / turns[point]
            at = first + point
            size = float(abs(h[point] * (1 - 1 / change) if step else change) / scales[entry])
            # A slow enough tail gives any value to a point that is nearly at DC. And near DC or a
            # join, a skirt that the steps do not resolve moves the neighbours too.
            low = sweep.x[at] / sweep.steps[0]
            moves = np.abs(np.diff(h * advance(x, main(entry))))
            beside = np.r_[moves[: max(point - 1, 0)][-1:], moves[point + 1 :][:1]].max()
            factor = DETECTION if low < _NEAR else 2 * (np.diff(x).max() > 2 * np.diff(x).min())
            bent = factor * beside > size * scales[entry]
            if abs(at - place) <= _ORDER and 2 * low > 1 and not bent:
                found[entry, at] = Jump(entry, BAND_STEP if step else BAD_POINT, at, size, change)
    return [*found.values()]
