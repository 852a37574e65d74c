"""The default delay: locate the first arrival, gate it, bracket its onset, refine by evidence."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..sweep import LOBE, Sweep
from .arrival import Arrival, first_arrival
from .bands import SLOWEST_RISE, fine_band, loud_band
from .bracket import TRIALS, Bracket, bracket
from .closed_form import guide_onset, lumped_onset
from .evidence import Posterior, posterior
from .gate import Gate
from .status import NO_SIGNAL, OK, OUT_OF_RANGE, PRECURSOR, TOO_FEW, UNRESOLVED, arrival_status

# Fewer points give a period that holds little more than the main lobe of one arrival.
_FEWEST_POINTS = 10
# The evidence may move the bracket earlier unless distance * doubt, in square cells, passes this.
# A true front is sharp, or near the bracket; a precursor that fades in gradually is neither.
_TRUST = 0.45
# Added to each end of an interval, for the loss beyond the band that no prior can see. One order
# of roll-off there looks like a fifth of a cell.
_UNSEEN = 0.15
# Loss hides the start of a front: beyond this many nepers across the band, the interval grows by
# so many cells a neper, which is how late conductor loss alone becomes visible.
_MILD_LOSS = 1.0
_SOFTNESS = 0.4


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


def _combine(steady: Bracket, sharp: Posterior) -> np.ndarray:
    """The onset, and the earliest and latest that the two readings allow."""
    distance = sharp.time - steady.time
    time = steady.time + distance * np.exp(-((min(distance, 0) * sharp.doubt / _TRUST) ** 2))
    soft = _SOFTNESS * max(steady.roll_off - _MILD_LOSS, 0)
    # A blurred front may also be later: the precursor may be all that was found.
    blur = max(time + sharp.doubt / 3, steady.time - _UNSEEN) - _UNSEEN
    low, high = min(time - soft, sharp.low, steady.hidden), max(time + soft / 3, sharp.high, blur)
    return np.array([time, low, high])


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
        exact = guide_onset(sweep, h, arrival.peak) if arrival else None
        if exact is None and (band := self._better_band(h, arrival)):
            return self._within(band, h)
        return self._refine(h, arrival, exact) if arrival else Onset(status=NO_SIGNAL)

    def _finder(self, points: slice) -> "OnsetFinder":
        part = self.sweep.part(points)
        search = self.search and (self.search[0] / part.cell, self.search[1] / part.cell)
        return OnsetFinder(part, self.tolerance, search)

    def _within(self, points: slice, h: np.ndarray) -> Onset:
        if points.stop - points.start < _FEWEST_POINTS:
            return Onset(status=TOO_FEW)
        finder = self._finder(points)
        return finder(h[points]).scaled(finder.sweep.cell)

    def _better_band(self, h: np.ndarray, arrival: Arrival | None) -> slice | None:
        if (band := loud_band(self.sweep, h, arrival)) or arrival is None:
            return band
        if band := fine_band(self.sweep, arrival):
            # It resolves less, so it is used only if it sees a different first arrival.
            finder = self._finder(band)
            seen = first_arrival(finder.sweep, h[band], self.tolerance, finder.search)
            if seen and abs(seen.peak - arrival.peak / finder.sweep.cell) > LOBE:
                return band
        return None

    def _refine(self, h: np.ndarray, arrival: Arrival, exact: float | None) -> Onset:
        nodes, front = self._gate.nodes, self._gate(h, arrival.peak)
        steady = bracket(nodes, front, arrival.rise, self.tolerance)
        if exact is None:
            exact = lumped_onset(self.sweep, h, arrival.peak + steady.time)
        if exact is None:
            time, low, high = arrival.peak + _combine(steady, posterior(nodes, front, steady.time))
        else:
            time = low = high = exact
        low, high = low - _UNSEEN, high + _UNSEEN
        if arrival.fainter is not None:
            low = min(low, arrival.fainter - 1)

        status = arrival_status(self.sweep, h, arrival, self.search)
        if self.search and (high < self.search[0] or low > self.search[1]):
            status = OUT_OF_RANGE
        elif status == OK and exact is None and arrival.rise > SLOWEST_RISE:
            status = UNRESOLVED
        elif status == PRECURSOR:  # it may be calibration error, and the true front a later lobe
            high = max(high, arrival.strongest)
        return Onset(time, low, high, status, arrival.peak + TRIALS, steady.errors)
