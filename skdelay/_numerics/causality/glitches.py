r"""Faults at one frequency: a step in level or phase, and bad points.

Notes
-----
Large second differences of what the causal fit leaves say where to look. There, the points on each
side give a recurrence ``a`` that predicts them (see `gaps`), which a constant factor does not
change. A fault adds ``sum_k c_k u_k`` to the data, where ``u_k`` is one at a bad point, or is the
data itself from a step on. For each candidate place,

.. math:: \min_c \left| a * \left(h - \sum_k c_k u_k\right) \right|^2

is taken over the runs of points that cross it. The fault with the fewest unknowns that brings this
back to its usual size is named. A steep filter or a resonance breaks the recurrence over several
points in a way of its own, so none mends it. The method is our own; its nearest relative is the
detection of outliers and level shifts in an autoregressive series.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..._catalogue.status import BAD_POINT, BAND_STEP
from ..gaps import ORDER, prediction_rule, runs_of
from ..noise import DETECTION
from ..sweep import UNIFORM_SPREAD, Sweep

# The trials below were on the development networks on the bench, with and without each fault, and
# the measured lines.

# The causal fit spreads a fault over this many points each way. Derived: it leaves a quarter of the
# period.
_BLUR = 4
# The second differences of its error keep at least this share of a fault. By trial.
_LEAST_BEND = 0.02

# So many places are looked at in one response. A bound on the work.
_MOST_PLACES = 6
# A spur covers at most this many points. A wider one cannot be told from a resonance. By trial.
_WIDEST = 2

# A fault is undone if what is left is under this many times the recurrence's usual error. By trial.
_AS_USUAL = 2.0
# Or if it is under this share of the fault itself. By trial.
_UNDONE = 0.005
# Undoing a step must leave at least this share of the data, since zeros obey any recurrence. By
# trial.
_LEAST_LEFT = 0.1


class Glitch(NamedTuple):
    """A fault of this `size` at `points`. A step multiplies the data by `factor` from there on."""

    name: str
    points: tuple[int, ...]
    size: float
    factor: complex = 1


def _even_run(sweep: Sweep, point: int) -> slice:
    """The points near `point` that no change of step parts from it."""
    first, stop = max(point - 3 * ORDER, 0), min(point + 3 * ORDER, len(sweep))
    changes = np.abs(np.diff(np.log(sweep.steps[first : stop - 1]))) > UNIFORM_SPREAD
    joins = first + 1 + np.flatnonzero(changes)
    return slice(
        joins[joins <= point].max(initial=first), joins[joins > point].min(initial=stop - 1) + 1
    )


def _undoings(h: np.ndarray, near: int) -> Iterator[tuple[str, Sequence[int], np.ndarray]]:
    """Each fault that there could be around `near`, with what it would add, a row an unknown."""
    index = np.arange(len(h))
    for first in range(max(near - _BLUR, 1), min(near + _BLUR + 1, len(h) - 1)):
        for stop in range(first + 1, min(first + _WIDEST + 1, len(h))):
            yield BAD_POINT, range(first, stop), (index == index[first:stop, None]) + 0j
    # One step, or two that are too near to be looked at one by one.
    places = [k for k in index[_WIDEST + 1 : -_WIDEST] if abs(k - near) <= 2 * _BLUR]
    pairs = [pair for pair in combinations(places, 2) if pair[1] - pair[0] > _WIDEST]
    for steps in [*combinations(places, 1), *pairs]:
        yield BAND_STEP, steps, h * (index >= np.array(steps)[:, None])


def can_examine(sweep: Sweep, point: int) -> bool:
    """Whether the steps are even on both sides of `point`, for long enough to give a rule."""
    run = _even_run(sweep, point)
    return run.stop - run.start >= ORDER and run.start + _BLUR <= point < run.stop - _BLUR


def _examine(sweep: Sweep, h: np.ndarray, point: int, suspects: list[int]) -> Glitch | None:
    """The fault at `point`, if there is one. The other `suspects` take no part in the rule."""
    run = _even_run(sweep, point)
    h, near, order = h[run], point - run.start, min(ORDER // 2, (run.stop - run.start) // 8)
    # Runs of points that touch each place, forwards and then backwards.
    near_to = np.abs(np.arange(run.start, run.stop) - np.array(suspects)[:, None] - 1) <= _BLUR + 1
    touches = runs_of(near_to, order).sum(axis=2) > 0
    touching = touches[suspects.index(point)] & (touches.sum(axis=0) == 1)
    clear = runs_of(h, order)[~touches.any(axis=0)]
    if len(clear) <= 2 * order or touching.sum() < 2 * _BLUR:
        return None
    rule = prediction_rule(clear)
    usual = np.mean(np.abs(clear @ rule) ** 2) * len(clear) / (len(clear) - 2 * order)

    def broken(values: np.ndarray) -> np.ndarray:
        errors = runs_of(values, order) @ rule
        errors[..., touching.size // 2 :].imag *= -1
        return errors[..., touching]

    errors = broken(h)
    before, found = np.mean(np.abs(errors) ** 2), []
    if before < DETECTION**2 * usual:
        return None
    for name, points, added in _undoings(h, near):
        columns = broken(added).T
        sizes = np.linalg.lstsq(columns, errors)[0]
        left = np.mean(np.abs(errors - columns @ sizes) ** 2)
        plausible = name == BAD_POINT or np.abs(1 - np.cumsum(sizes)).min() > _LEAST_LEFT
        if plausible and left < max(_AS_USUAL**2 * usual, _UNDONE**2 * before):
            factor = 1 / (1 - sizes[0]) if name == BAND_STEP else 1
            size = abs(sizes[0] * h[points[0]]) if name == BAND_STEP else np.abs(sizes).max()
            places = tuple(int(run.start + k) for k in points)
            unknowns = len(sizes) + (name == BAND_STEP and len(sizes) > 1)  # two steps come last
            found.append((unknowns, left, Glitch(name, places, float(size), factor)))
    return min(found, key=lambda each: each[:2])[2] if found else None


def find_glitches(sweep: Sweep, h: np.ndarray, error: np.ndarray, least: float) -> list[Glitch]:
    """The faults of `h` that are larger than `least`, given the `error` of its causal fit."""
    # Differences take out what lies just before zero, which is smooth; a glitch is at all times.
    bends, suspects = np.abs(np.diff(error, 2)), {}
    for _ in range(_MOST_PLACES):
        point = int(bends.argmax())
        around = bends[max(point - 2 * ORDER, 0) : point + 2 * ORDER]
        if not bends[point] > _LEAST_BEND * least:
            break
        # Other faults may fill half of the points around. On an uneven sweep so may aliases, whose
        # start is no fault.
        usual = np.quantile(around, 0.25 if sweep.uniform else 0.5)
        if bends[point] > DETECTION * usual and can_examine(sweep, point + 1):
            suspects[point + 1] = bends[point]
        bends[max(point - 2 * _BLUR, 0) : point + 2 * _BLUR + 1] = 0
    found: list[Glitch] = []
    for point, bend in suspects.items():
        # Faults near each other spoil each other's rule. A far smaller bend may be a sidelobe.
        rivals = [other for other, size in suspects.items() if size > bend / _BLUR]
        if all(abs(point - glitch.points[0]) > ORDER / 2 for glitch in found):
            glitch = _examine(sweep, h, point, [point]) or _examine(sweep, h, point, rivals)
            found += [glitch] if glitch else []
    return [glitch for glitch in found if glitch.size > least]
