"""Faults at one frequency, on any sweep: a step in level or phase, and bad points.

Notes
-----
The errors of linear prediction (see `gaps`) say where to look, and `jump_test` decides what is
there. Finding the places costs ``O(N)`` an entry, and each test is of a fixed number of points.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .dc import is_placeholder
from .gaps import prediction_rule, runs_of
from .jump_test import FEWEST_POINTS, LEAST_NOISE, NEIGHBOURS, Fault, examine
from .noise import DETECTION
from .path import Paths
from .sweep import advance, groups

# The trials below were on the development networks on the bench, with and without each fault, and
# the measured files.

# So many points are fitted around a place. By trial.
_POINTS = 48
# The order of the prediction that finds the places. By trial.
_ORDER = 8
# A place is one whose error of prediction is this many times the median around it. By trial.
_UNUSUAL = 4
# So many places are looked at in a network, the largest first. A bound on the work.
_MOST_PLACES = 24
# A jump of this share of the signal is more than a sound analyser leaves. A smaller one matters
# mostly by its place, which one entry can show. By trial.
PLAIN_JUMP = 0.04
# At a place that one entry has shown, another is looked at only from this size on. By trial.
_WORTH_A_SECOND_LOOK = PLAIN_JUMP / 4


class Jump(NamedTuple):
    """A fault of this `size` in an `entry`.

    A step has multiplied it by `change` from this `point` on; a bad point has had that added.
    """

    entry: int
    is_step: bool
    point: int
    size: float
    change: complex


def _prediction_errors(rows: np.ndarray, rule: np.ndarray) -> np.ndarray:
    """The size of the error with which `rule` predicts each point from those before it."""
    predicted = rows.shape[1] - _ORDER
    delayed = sliding_window_view(rows, predicted, axis=1)
    sums = sum(rule[:, [m]] * delayed[:, m] for m in range(_ORDER + 1))
    errors = np.zeros(rows.shape)
    errors[:, _ORDER:] = np.abs(sums)
    return errors


def _local_medians(errors: np.ndarray) -> np.ndarray:
    """For each point of each row, the median of its stretch of the sweep."""
    stretches = np.array_split(errors, max(errors.shape[1] // _POINTS, 1), axis=1)
    lengths = [stretch.shape[1] for stretch in stretches]
    medians = [np.sort(stretch)[:, stretch.shape[1] // 2] for stretch in stretches]
    return np.repeat(np.transpose(medians), lengths, axis=1)


def _surprises(rows: np.ndarray) -> np.ndarray:
    """The error of predicting each point from either side, where that is unusual; or else zero."""
    stride = rows.shape[1] // (2 * _POINTS) + 1
    rule = prediction_rule(runs_of(rows, _ORDER, stride))
    from_below = _prediction_errors(rows, rule)
    from_above = _prediction_errors(rows[:, ::-1].conj(), rule)[:, ::-1]
    errors = np.maximum(from_below, from_above)
    usual = np.maximum(_local_medians(errors), LEAST_NOISE * np.abs(rows))
    return np.where(errors > _UNUSUAL * usual, errors, 0)


class JumpSearch:
    """The jumps in `paths`, with their sizes over `scales`, of shape (entries,).

    Places are examined from the largest down, and each only once.
    """

    def __init__(self, paths: Paths, scales: np.ndarray) -> None:
        self._paths = paths
        self._sweep = paths.sweep
        self._scales = scales
        self._at_dc = self._faults_at_dc()
        self._errors = self._all_surprises()
        # Each place that has been examined: its error of prediction, and the jumps found there.
        self._examined: list[tuple[float, list[Jump]]] = []

    def down_to(self, least: float) -> list[Jump]:
        """The jumps at the places whose error of prediction is over `least`."""
        while len(self._examined) < _MOST_PLACES and self._errors.max() > least:
            self._examine_largest()
        there = [jump for error, jumps in self._examined if error > least for jump in jumps]
        distinct = {(jump.entry, jump.point): jump for jump in self._at_dc + there}
        return list(distinct.values())

    def _peak_time(self, entry: int) -> float:
        return self._paths[entry].envelope.strongest

    def _faults_at_dc(self) -> list[Jump]:
        """A real response is real at DC, and a network that passes a signal is not zero there."""
        values = self._paths.values
        if self._sweep.x[0]:
            return []
        wrong = -values[1].real if is_placeholder(self._sweep, values) else 1j * values[0].imag
        sizes = np.abs(wrong) / self._scales
        entries = np.flatnonzero(sizes > LEAST_NOISE).tolist()
        return [Jump(k, False, 0, sizes[k], wrong[k]) for k in entries]

    def _all_surprises(self) -> np.ndarray:
        """`_surprises` of every entry, of shape (entries, points)."""
        sweep = self._sweep
        rows = self._paths.values.T / self._scales[:, None]
        if len(sweep) < FEWEST_POINTS:
            return np.zeros(rows.shape)
        if not sweep.uniform:  # prediction follows a delay only on even steps
            delays = np.array([self._peak_time(k) for k in range(len(rows))])
            rows = rows * advance(sweep.x, delays).T
        some_rows = groups(len(rows), _ORDER * len(sweep))
        return np.vstack([_surprises(rows[some]) for some in some_rows])

    def _examine_largest(self) -> None:
        entry, place = divmod(int(self._errors.argmax()), len(self._sweep))
        error = float(self._errors[entry, place])
        nearby = self._errors[:, max(place - _ORDER, 0) : place + _ORDER + 1]
        nearby[entry] = 0
        nearby[nearby < _WORTH_A_SECOND_LOOK] = 0
        self._examined.append((error, self._jumps_at(entry, place)))

    def _points_around(self, place: int) -> slice:
        """The points that are fitted, which lie on one side of any hole in the sweep."""
        run = next(run for run in self._sweep.segments if place < run.stop)
        first = min(place - _POINTS // 2, run.stop - _POINTS)
        first = max(first, run.start)
        return slice(first, min(first + _POINTS, run.stop))

    def _jumps_at(self, entry: int, place: int) -> list[Jump]:
        points = self._points_around(place)
        x = self._sweep.x[points]
        if len(x) < FEWEST_POINTS:
            return []
        h = self._paths.values[points, entry]
        shift = advance(x, self._peak_time(entry))
        factors = shift / np.abs(h).max()
        jumps = []
        for fault in examine(x, h * factors):
            if fault.is_step:
                change = fault.change
                volts = abs(h[fault.point] * (1 - 1 / change))
            else:
                change = fault.change / factors[fault.point]
                volts = abs(change)
            point = points.start + fault.point
            if abs(point - place) <= _ORDER and not self._may_be_a_skirt(
                x, h * shift, fault, volts
            ):
                size = float(volts / self._scales[entry])
                jumps.append(Jump(entry, fault.is_step, point, size, change))
        return jumps

    def _may_be_a_skirt(self, x: np.ndarray, g: np.ndarray, fault: Fault, volts: float) -> bool:
        """Whether a `fault` of so many `volts` in `g` may be a bend that the steps do not resolve.

        A slow enough tail gives any value to a point that is nearly at DC. And near DC or a join,
        a skirt moves the neighbours too.
        """
        steps_from_dc = x[fault.point] / self._sweep.steps[0]
        if steps_from_dc <= 0.5:
            return True
        steps = np.diff(x)
        if steps_from_dc < NEIGHBOURS:
            margin = DETECTION
        elif steps.max() > 2 * steps.min():
            margin = 2
        else:
            return False
        moves = np.abs(np.diff(g))
        before = moves[: max(fault.point - 1, 0)][-1:]
        after = moves[fault.point + 1 :][:1]
        return bool(margin * np.r_[before, after].max() > volts)
