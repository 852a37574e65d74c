"""The default delay: locate the first arrival, gate it, bracket its onset, refine by evidence."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .arrival import NEGATIVE_SHARE, Arrival, first_arrival
from .bracket import TRIALS, bracket
from .closed_form import guide_onset, lumped_onset
from .evidence import posterior
from .gate import Gate
from .sweep import LOBE, Sweep, advance

OK = "ok"
NO_SIGNAL = "no signal"
TOO_FEW = "too few points"
ALIASED = "may be aliased"
WEAK = "weak signal"
UNRESOLVED = "unresolved front"
PRECURSOR = "precursor before zero"
OUT_OF_RANGE = "outside search range"

# Fewer points give a period that holds no more than the main lobe of one arrival.
_FEWEST_POINTS = 10
# A sub-band is worth using only if it holds this many points.
_FEWEST_TO_ZOOM = 24
# A lobe that takes longer than this to rise belongs to a narrower band than was swept.
_SLOWEST_RISE = 14.0
# So does a response with 99 % of its power in less than this share of the band.
_LEAST_FILL = 0.25
# The evidence may move the bracket earlier unless distance * doubt, in square cells, passes this.
# A true front is sharp, or near the bracket; a precursor that fades in gradually is neither.
_TRUST = 0.45
# Added to each end of an interval, for the loss beyond the band that no prior can see. One order
# of roll-off there looks like a fifth of a cell.
_UNSEEN = 0.15
# Loss hides the start of a front: beyond this many nepers across the band, the interval grows by
# so many cells a neper, which is how late conductor loss alone becomes visible.
_MILD_LOSS = 1.0
_SOFTNESS = 0.25
# If noise could hide an arrival of this relative size, the first one found may not be the first.
_WEAK_DETECTION = 0.3
# Radians by which the phase at DC may miss a real value, in a sweep that starts near DC.
_DC_PHASE = 0.5


@dataclass(frozen=True)
class Onset:
    """One entry's delay and interval, and its error curve, in cells."""

    time: float = np.nan
    low: float = np.nan
    high: float = np.nan
    status: str = OK
    trials: np.ndarray = field(default_factory=lambda: np.full(len(TRIALS), np.nan))
    errors: np.ndarray = field(default_factory=lambda: np.full(len(TRIALS), np.nan))

    def scaled(self, cell: float) -> "Onset":
        """The same in a unit of time in which a cell is `cell` long."""
        times = {name: getattr(self, name) * cell for name in ("time", "low", "high", "trials")}
        return replace(self, **times)


class OnsetFinder:
    """Finds onsets on one sweep. `search` is a range of cells known to hold them."""

    def __init__(
        self, sweep: Sweep, tolerance: float, search: tuple[float, float] | None = None
    ) -> None:
        self.sweep, self.tolerance, self.search = sweep, tolerance, search

    @cached_property
    def _gate(self) -> Gate:
        return Gate(self.sweep)

    def __call__(self, h: np.ndarray) -> Onset:
        sweep = self.sweep
        if len(sweep) < _FEWEST_POINTS:
            return Onset(status=TOO_FEW)
        if not h.any():
            return Onset(status=NO_SIGNAL)
        h = h / np.abs(h).max()
        if len(sweep.segments) > 1:  # a hole rings like an early arrival, so keep to one side
            return self._within(max(sweep.segments, key=lambda run: np.ptp(sweep.x[run])), h)

        arrival = first_arrival(sweep, h, self.tolerance, self.search)
        if band := self._better_band(h, arrival):
            return self._within(band, h)
        if arrival is None:
            return Onset(status=NO_SIGNAL)
        onset = self._refine(h, arrival)
        status = self._status(h, arrival, onset)
        # The precursor may be no more than calibration error, and the true front a later lobe.
        high = max(onset.high, arrival.strongest) if status == PRECURSOR else onset.high
        return replace(onset, high=high, status=status)

    def _within(self, points: slice, h: np.ndarray) -> Onset:
        if points.stop - points.start < _FEWEST_POINTS:
            return Onset(status=TOO_FEW)
        part = self.sweep.part(points)
        search = self.search and (self.search[0] / part.cell, self.search[1] / part.cell)
        return OnsetFinder(part, self.tolerance, search)(h[points]).scaled(part.cell)

    def _better_band(self, h: np.ndarray, arrival: Arrival | None) -> slice | None:
        """A sub-band that shows the front better than the whole sweep does, if there is one."""
        sweep, x = self.sweep, self.sweep.x
        power = np.abs(h) ** 2
        quiet = np.partition(power, len(x) // 4)[len(x) // 4]
        share = np.cumsum(np.maximum(power - 2 * quiet, 0) * sweep.weights)
        start, centre, stop = np.interp(np.array([0.005, 0.5, 0.995]) * share[-1], share, x)
        confined = share[-1] > 0.5 * power @ sweep.weights and stop - start < _LEAST_FILL
        if arrival is None or arrival.rise > _SLOWEST_RISE or confined:
            # The signal, if any, fills only part of the band: take the half with most power.
            # In steps of an eighth, so that entries share their sub-bands and factorisations.
            low = x[0] + np.clip(np.round(8 * (centre - x[0] - 0.25)) / 8, 0, 0.5)
            band = slice(int(np.searchsorted(x, low)), int(np.searchsorted(x, low + 0.5, "right")))
            # Noise is spread evenly; looking for a signal in it would only invite false alarms.
            gathered = np.mean(np.abs(h[band]) ** 2) > 1.3 * np.mean(np.abs(h) ** 2)
            worthwhile = arrival is not None or gathered or not sweep.uniform
            return band if worthwhile and band.stop - band.start >= _FEWEST_TO_ZOOM else None
        if sweep.uniform or arrival.strongest < sweep.period / 2:
            return None
        # The coarse part of the sweep cannot see back to time zero. Ask the fine part.
        fine = np.r_[False, sweep.weights < 1 / arrival.strongest, False]
        runs = np.flatnonzero(np.diff(fine)).reshape(-1, 2)
        if not len(runs):
            return None
        start, stop = max(runs, key=lambda run: x[run[1] - 1] - x[run[0]])
        if not _FEWEST_TO_ZOOM <= stop - start < len(sweep):
            return None
        band = slice(int(start), int(stop))
        part = sweep.part(band)
        search = self.search and (self.search[0] / part.cell, self.search[1] / part.cell)
        seen = first_arrival(part, h[band], self.tolerance, search)
        differs = seen and abs(seen.peak * part.cell - arrival.peak) > LOBE * part.cell
        return band if differs else None

    def _refine(self, h: np.ndarray, arrival: Arrival) -> Onset:
        nodes, front = self._gate.nodes, self._gate(h, arrival.peak)
        steady = bracket(nodes, front, arrival.rise, self.tolerance)
        exact = lumped_onset(self.sweep, h, arrival.peak + steady.time)
        if exact is None:
            exact = guide_onset(self.sweep, h, arrival.peak)
        if exact is None:
            sharp = posterior(nodes, front, steady.time)
            distance = sharp.time - steady.time
            trust = np.exp(-((min(distance, 0) * sharp.doubt / _TRUST) ** 2))
            time = steady.time + trust * distance
            soft = _SOFTNESS * max(steady.roll_off - _MILD_LOSS, 0)
            low = min(time - soft, sharp.low)
            # A blurred front may also be later: the precursor may be all that was found.
            blur = max(time + sharp.doubt / 3, steady.time - _UNSEEN) - _UNSEEN
            high = max(time + soft / 2, sharp.high, blur)
            time, low, high = arrival.peak + np.array([time, low, high])
        else:
            time = low = high = exact
        if arrival.fainter is not None:
            low = min(low, arrival.fainter - 1)
        return Onset(time, low - _UNSEEN, high + _UNSEEN, OK, arrival.peak + TRIALS, steady.errors)

    def _status(self, h: np.ndarray, arrival: Arrival, onset: Onset) -> str:
        if self.search and not (onset.high >= self.search[0] and onset.low <= self.search[1]):
            return OUT_OF_RANGE
        if (
            self.search is None
            and not arrival.crowded
            and arrival.peak < -LOBE
            and arrival.strongest > -1
        ):
            return PRECURSOR
        if self.search and self.search[1] - self.search[0] > self.sweep.reach + 1:
            return ALIASED
        if arrival.crowded or (self.search is None and self._looks_aliased(h, arrival)):
            return ALIASED
        if arrival.detection > _WEAK_DETECTION:
            return WEAK
        return UNRESOLVED if arrival.rise > _SLOWEST_RISE else OK

    def _looks_aliased(self, h: np.ndarray, arrival: Arrival) -> bool:
        sweep = self.sweep
        # Beyond half the reach the phase turns by more than half a cycle a step, and a negative
        # delay fits as well. One far below zero is more likely a long delay that wrapped round.
        negative = NEGATIVE_SHARE * sweep.reach
        earliest = -max(negative / 4, min(2 * LOBE, negative / 2))
        if not earliest < arrival.peak < sweep.reach / 2:
            return True
        # A real response is real at DC. A delay that is out by a period turns that phase, unless
        # the sweep starts at a multiple of half its step. Lossy or AC-coupled paths say nothing.
        low = h[:4] * advance(sweep.x[:4], arrival.strongest)
        steady = np.abs(low - low.mean()).max() < 0.1 * np.abs(low.mean())
        near_dc = sweep.uniform and sweep.x[0] < 4 * sweep.steps[0]
        return bool(near_dc and steady and abs(np.angle(low.mean() ** 2)) > 2 * _DC_PHASE)
