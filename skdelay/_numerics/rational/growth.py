"""Grow a model by poles or by delays, whichever lowers the error more for its size.

Notes
-----
This is greedy forward selection. A step tries more poles, and a further delay just before the
highest lobe of each poor response's residual, and refits each as in `fitting`. A delay counts as
`_LINE_COST` basis functions besides its own, as it does in a simulator. With ``E`` the rms error
and ``Z`` that size, the trial that is kept has the larger

.. math:: (E_{now} - E_{trial}) / (Z_{trial} - Z_{now}).

Its delays and then its poles move by one step each. The search uses a few points for each residue,
unevenly spaced so that no delay aliases, and so its cost hardly depends on the sweep. It is our
own.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np
from scipy import ndimage

from ..aliasing import NEGATIVE_SHARE
from ..sweep import LOBE
from .fitting import Delays, Fitter, Problem
from .poles import Poles

Echoes = Callable[[int], list[float]]  # for a response, the true times of its known late echoes

# The trials below were on generated packages, inductors, filters and lines, and the measured cable.

# A delay under this many cells is left to the poles, since so short a line would only slow a
# simulator. By trial.
SHORTEST_DELAY = 3.0
# In a simulator, a line costs about as much as this many terms. By timing.
_LINE_COST = 20
# The most delays in one response. A bound on the work.
_MOST_DELAYS = 24
# The search looks at this many points at least. By trial.
_SEARCH_POINTS = 300
# It looks at so many for each residue of the largest response. By trial.
_POINTS_A_RESIDUE = 2.5
# This share of them again is spaced logarithmically, to hold the slow tails. By trial.
_LOGARITHMIC_SHARE = 0.1
# A step adds this share of the poles that there are. By trial.
_POLE_GROWTH = 0.2
# Or it adds a delay to each response with this share of the worst one's squared error. By trial.
_WORTH_A_DELAY = 0.25
# A new branch is tried these many cells before the highest lobe of the residual. Early costs
# little, and late is ruinous. By trial.
_LEADS = (1.0, 3.0)
# Two branches closer than this many cells could only cancel each other. By trial.
_BRANCHES_APART = 2.0
# A delay moves by no more than this many cells a step, within which the step's slope holds. By
# trial.
_LONGEST_STEP = 0.7
# Bands beyond the edge at which poles are put, by which the gain there can be brought down. By
# trial.
_OUTER_POLES = (0.3, 1.2)


def _as_line(time: float) -> float:
    """`time` as a branch's delay; zero if it is too short for a line."""
    return float(time) if time >= SHORTEST_DELAY else 0.0


def search_points(count: int, residues: int) -> np.ndarray:
    """Which of `count` points to use for so many `residues`. Uneven, so that no delay aliases."""
    wanted = int(max(_SEARCH_POINTS, _POINTS_A_RESIDUE * residues))
    if count <= 1.5 * wanted:
        return np.arange(count)
    spread = (np.arange(wanted) + np.random.default_rng(0).random(wanted)) * count / wanted
    low = np.geomspace(1, count, int(_LOGARITHMIC_SHARE * wanted)) - 1
    return np.unique(np.r_[spread, low, count - 1].astype(int))


@dataclass(frozen=True)
class Structure:
    """Poles, and the delays of each response. None may start before its entry in `floors`."""

    fitter: Fitter
    delays: tuple[Delays, ...]
    floors: np.ndarray
    echoes: Echoes

    @classmethod
    def first(
        cls, problem: Problem, starts: np.ndarray, floors: np.ndarray, echoes: Echoes
    ) -> "Structure":
        """One branch for each response that has a start, and a few poles across the band."""
        x = problem.sweep.x
        places = np.array([0.6] if problem.sweep.baseband else [0.25, 0.75])
        pairs = np.pi * (-0.2 + 1j * (x[0] + places))
        rates = np.pi * np.array([0.02, 0.2] if problem.sweep.baseband else [])
        if problem.follows_dc:
            rates = np.r_[np.sqrt(problem.slowest * np.pi * x[1]), rates]
        delays = tuple(() if np.isnan(start) else (_as_line(start),) for start in starts)
        first = cls(Fitter(problem, Poles(rates, pairs)), delays, floors, echoes)
        return first.resampled().relocated(3)

    @cached_property
    def squares(self) -> np.ndarray:
        return self.fitter.squares(self.delays)

    @property
    def error(self) -> float:
        return float(np.sqrt(self.squares.sum()))

    @property
    def plain_error(self) -> float:
        """The rms error if every point counts alike."""
        problem = self.fitter.problem
        left = np.column_stack([self.fitter.residual(*each) for each in enumerate(self.delays)])
        left = left / problem.error_weights
        return float(np.sqrt(problem.shares @ np.mean(np.abs(left) ** 2, axis=0)))

    @property
    def size(self) -> float:
        """About the number of elements in a netlist, with lines at their cost in a simulator."""
        shares = self.fitter.problem.shares
        terms = 1 + self.fitter.poles.order
        copies = shares / shares.min()
        own = [sum(terms + _LINE_COST * (t > 0) for t in delays) for delays in self.delays]
        return float(copies @ own + 2 * terms * np.sqrt(copies.sum()))

    def on(self, points: np.ndarray) -> "Structure":
        """The same, fitted at other `points` of the sweep."""
        problem = self.fitter.problem
        if np.array_equal(points, problem.points):
            return self
        return replace(self, fitter=Fitter(replace(problem, points=points), self.fitter.poles))

    def weighted(self, error_weights: np.ndarray | None) -> "Structure":
        """The same, with each error counted so many times over."""
        problem = replace(self.fitter.problem, error_weights=error_weights)
        return replace(self, fitter=Fitter(problem, self.fitter.poles))

    def resampled(self) -> "Structure":
        """The same, at enough points to hold the next step too."""
        residues = (1 + max(map(len, self.delays))) * (3 + self.fitter.poles.order)
        rounded = 2 ** (np.ceil(2 * np.log2(residues)) / 2)
        return self.on(search_points(len(self.fitter.problem.sweep), rounded))

    def relocated(self, steps: int) -> "Structure":
        """The best of this and of so many `steps` of moving the poles."""
        best = latest = self
        for _ in range(steps):
            latest = replace(latest, fitter=latest.fitter.relocated(self.delays))
            best = min(best, latest, key=lambda structure: structure.error)
        return best

    def _worst(self) -> np.ndarray:
        return np.flatnonzero(self.squares >= _WORTH_A_DELAY * self.squares.max())

    def _changed(self, trials: Callable[[int], list[Delays]]) -> "Structure":
        """With the delays of each of the worst responses the best of its own and its `trials`."""

        def best(response: int) -> Delays:
            own = self.delays[response]
            others = trials(response)
            chosen = min([own, *others], key=lambda each: self.fitter.solve(response, each)[1])
            self.fitter.forget(response, [each for each in others if each != chosen])
            return chosen

        changed = {response: best(response) for response in self._worst().tolist()}
        return replace(self, delays=tuple(changed.get(*each) for each in enumerate(self.delays)))

    def _new_delays(self, response: int) -> Iterator[float]:
        """Where the residual of `response` asks for a branch."""
        problem = self.fitter.problem
        own = self.delays[response]
        sweep = problem.sweep
        floor = self.floors[response]
        start = floor - NEGATIVE_SHARE * sweep.reach if floor > sweep.reach / 2 else 0.0
        count = int(sweep.reach)
        residual = self.fitter.residual(response, own) * sweep.window(0.0)
        power = np.abs(sweep.transform(residual, start, count)) ** 2
        times = start + np.arange(count)
        # The end of the period is the time before zero. And before the onset, only a lobe that the
        # target cannot overlook is an arrival. Echoes that have wrapped are neither.
        barred = times > start + (1 - NEGATIVE_SHARE) * sweep.reach
        barred |= (times < floor) & (power < (2 * problem.target) ** 2)
        for echo in self.echoes(response):
            first = ceil(echo - LOBE - start)
            near = first + np.arange(min(int(3 * LOBE), count))
            times[near % count] = start + near
            barred[near % count] = False
        power[barred] = 0
        peak = times[power.argmax()]
        # The poles can follow a response for about as many cells as there are of them.
        length = min(self.fitter.poles.order, count)
        energy = np.r_[0, np.cumsum(power)]
        stretch = times[(energy[length:] - energy[:-length]).argmax()]
        for time in (*(peak - np.array(_LEADS)), stretch):
            time = max(time, floor) if peak >= floor else time
            time = _as_line(time)
            if all(abs(time - other) >= _BRANCHES_APART for other in own):
                yield time

    def with_delays(self) -> "Structure":
        """With one more branch in each of the worst responses."""

        def trials(k: int) -> list[Delays]:
            times = set(self._new_delays(k)) if len(self.delays[k]) < _MOST_DELAYS else ()
            return [tuple(sorted((*self.delays[k], time))) for time in times]

        return self._changed(trials)

    def with_poles(self, most: int) -> "Structure":
        """With more poles, up to `most`, where the residual is largest."""
        poles = self.fitter.poles
        problem = self.fitter.problem
        wanted = max(round(_POLE_GROWTH * poles.order / 2), 1)
        room = (most - poles.order) // 2
        count = min(wanted, room)
        x = problem.sweep.x
        roots = [*poles.roots]
        left = {k: self.fitter.residual(k, self.delays[k]) for k in self._worst()}
        powers = [problem.shares[k] * np.abs(left[k]) ** 2 for k in left]
        power = sum(powers)
        power = ndimage.uniform_filter1d(power, len(x) // 100 + 1)
        for _ in range(count):
            at = x[power.argmax()]
            width = min(1 / poles.order, max(at, problem.sweep.weights[0]))
            root = np.pi * (-width / 2 + 1j * max(at, width))
            roots += [root, np.conj(root)]
            power[np.abs(x - at) <= 2 * width] = 0
        fitter = Fitter(problem, problem.admissible(np.array(roots)))
        return replace(self, fitter=fitter).relocated(2)

    def with_settled_poles(self, most: int) -> "Structure":
        """`with_poles`, and time for them to find a part's own."""
        return self.resampled().with_poles(most).relocated(5)

    def retimed(self) -> "Structure":
        """With the delays of the worst responses moved a step downhill."""

        def trials(k: int) -> list[Delays]:
            if not (own := np.array(self.delays[k])).any():
                return []
            steps = self.fitter.delay_steps(k, self.delays[k]).clip(-_LONGEST_STEP, _LONGEST_STEP)
            earliest = np.maximum(np.minimum(own, self.floors[k]), SHORTEST_DELAY)
            return [tuple(sorted((np.maximum(own + steps, earliest) * (own > 0)).tolist()))]

        return self._changed(trials)

    def grown(self, most_poles: int) -> "Structure":
        """One step larger; or itself, if it can grow no more."""
        now = self.resampled()

        def worth(trial: "Structure") -> float:
            return (now.error - trial.error) / (trial.size - now.size)

        trials = [now.with_delays(), now.with_poles(most_poles)]
        trials = [each for each in trials if each.size > now.size]
        if not trials:
            return self
        return max(trials, key=worth).retimed().relocated(1)

    def guarded(self, most: int) -> "Structure":
        """With poles just outside the band, by which the gain there can be brought down."""
        problem = self.fitter.problem
        poles = self.fitter.poles
        x = problem.sweep.x
        gaps = np.array(_OUTER_POLES) * 1.5 ** np.log2(problem.restraint)
        pairs = np.pi * (-gaps / 2 + 1j * (x[-1] + gaps))
        if not problem.sweep.baseband:
            below = np.pi * (-gaps / 2 + 1j * (x[0] - gaps))
            pairs = np.r_[pairs, below[gaps < x[0]]]
        pairs = pairs[: (most - poles.order) // 2]
        wider = Poles(poles.rates, np.r_[poles.pairs, pairs])
        tamer = replace(problem, restraint=2 * problem.restraint)
        return replace(self, fitter=Fitter(tamer, wider))

    def sharing(self, cells: float) -> "Structure":
        """With each delay within `cells` of an earlier one moved onto it, to share its line."""
        moved = {}
        line = -np.inf
        for time in sorted({time for own in self.delays for time in own}):
            line = moved[time] = line if time - line < min(cells, LOBE) else time
        delays = tuple(tuple(sorted({moved[t] for t in own})) for own in self.delays)
        return replace(self, delays=delays)
