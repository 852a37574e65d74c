"""Onsets on one sweep: choose the band, locate the first arrival, and refine its front."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..envelope import Envelope, Search
from ..status import ALIASED, NO_SIGNAL, OK, OUT_OF_RANGE, PRECURSOR, TOO_FEW, UNRESOLVED, WEAK
from ..sweep import LOBE, Sweep
from .aliasing import arrival_status, fills_period, with_wrapped_echoes
from .arrival import Arrival, RoundTrips, first_arrival
from .bands import SLOWEST_RISE, fine_band, loud_band, preference
from .front import read_fronts
from .gate import Gate
from .guide import Guide, fit_guide
from .lumped import lumped_onset
from .peel import without_echoes, without_far_echo
from .result import Onset, blend
from .weighing import UNSEEN

# Fewer points give a period that holds little more than the main lobe of one arrival.
FEWEST_POINTS = 10
# A lobe of this share of another's height, whole periods away, is the same one seen again.
_SAME_LOBE = 0.5
# Fine steps that cannot place a front to within this many periods do not tell its repeats apart.
_MOST_REPEATS = 4
# The gate distorts a front that a long guide has spread, so each pass fits what the last one left.
_GUIDE_PASSES = 3


@dataclass(frozen=True)
class Response:
    """A response, with what its network says: where its period lies, and when its echoes come."""

    h: np.ndarray
    window: Search = None
    round_trips: RoundTrips = lambda _: []
    reflection: bool = False
    far_end: float = 0.0  # if so, when the other end of its port's path echoes


class OnsetFinder:
    """Finds onsets on one sweep. `search` is a range of cells that the user says holds them."""

    def __init__(self, sweep: Sweep, tolerance: float, search: Search = None) -> None:
        self.sweep, self.tolerance, self.search = sweep, tolerance, search

    @cached_property
    def _gate(self) -> Gate:
        return Gate(self.sweep)

    def __call__(self, responses: Sequence[Response]) -> list[Onset]:
        sweep = self.sweep
        if len(sweep) < FEWEST_POINTS:
            return [Onset(status=TOO_FEW)] * len(responses)
        if len(sweep.segments) > 1:  # a hole rings like an early arrival, so keep to one side
            widest = max(sweep.segments, key=lambda run: np.ptp(sweep.x[run]))
            return [self._within(widest, response.h) for response in responses]

        scaled = [replace(each, h=self._prepared(each.h)) for each in responses]
        arrivals, onsets = self._read(scaled)
        return list(map(self._undispersed, scaled, arrivals, onsets)) if sweep.narrow else onsets

    def _read(self, responses: list[Response]) -> tuple[list[Arrival | None], list[Onset]]:
        arrivals = [self._locate(each, self.search or each.window) for each in responses]
        onsets = self._refine([each.h for each in responses], arrivals)
        return arrivals, list(map(self._reconsider, responses, arrivals, onsets))

    def _guide(self, response: Response, arrival: Arrival | None) -> tuple[Guide | None, Response]:
        """The waveguide that the front shows, if any, and the response without its dispersion."""
        guide, plain = None, response
        for _ in range(_GUIDE_PASSES):
            if guide:  # taking it out has moved the lobe
                arrival = self._locate(plain, self.search or plain.window)
            if arrival:
                damped = self._gate(self._centred(plain.h, arrival)[None])[1, 0]
                guide = fit_guide(self.sweep, self._gate.nodes, damped, guide)
            if not (arrival and guide):
                return None, response
            plain = replace(response, h=response.h / np.exp(guide.logarithm(1j * self.sweep.x)))
        return guide, plain

    def _undispersed(self, response: Response, arrival: Arrival | None, onset: Onset) -> Onset:
        """Weigh `onset` against the reading without a waveguide's dispersion."""
        guide, plain = self._guide(response, None if onset.exact else arrival)
        if guide is None:
            return onset
        (other,) = self._read([plain])[1]
        other = other.holding(other.low - guide.spread, other.high + guide.spread)
        return replace(blend(onset, other, guide.belief), strongest=onset.strongest)

    def _prepared(self, h: np.ndarray) -> np.ndarray:
        if not h.any():
            return h
        h = h / np.abs(h).max()
        return h if self.search else without_far_echo(self.sweep, h)

    def _locate(self, response: Response, window: Search) -> Arrival | None:
        if not response.h.any():
            return None
        envelope = Envelope.of(self.sweep, response.h, self.tolerance, window)
        if envelope.silent:
            return None
        return first_arrival(
            envelope, self.tolerance, bool(window), response.round_trips, response.reflection
        )

    def _refine(self, responses: list[np.ndarray], arrivals: list[Arrival | None]) -> list[Onset]:
        """What the whole band says of each arrival."""
        onsets = [Onset(status=NO_SIGNAL)] * len(arrivals)
        live = {k: arrival for k, arrival in enumerate(arrivals) if arrival}
        if live:
            fronts, damped = self._gate(
                np.array([self._centred(responses[k], each) for k, each in live.items()])
            )
            rises = np.array([arrival.rise for arrival in live.values()])
            readings = read_fronts(self._gate.nodes, fronts, damped, rises, self.tolerance)
            for (k, arrival), reading in zip(live.items(), readings, strict=True):
                onsets[k] = self._judge(responses[k], arrival, reading.later(arrival.peak))
        return onsets

    def _centred(self, h: np.ndarray, arrival: Arrival) -> np.ndarray:
        """`h` with its arrival at time zero, and without the wrapped echoes just before that."""
        h = without_echoes(self.sweep, h, arrival.peak, arrival.echoes)
        return h * self.sweep.advance(arrival.peak)

    def _judge(self, h: np.ndarray, arrival: Arrival, onset: Onset) -> Onset:
        """The reading of a front, with what the rest of the response adds to it."""
        exact = lumped_onset(self.sweep, h, onset.time)
        if exact is not None:
            onset = replace(
                onset, time=exact, low=exact - UNSEEN, high=exact + UNSEEN, status=OK, exact=True
            )
        elif arrival.rise > SLOWEST_RISE:
            onset = replace(onset, status=UNRESOLVED)
        onset = onset.holding(onset.low - arrival.buried, *arrival.rivals)
        onset = replace(onset, strongest=arrival.loudest)

        status = arrival_status(self.sweep, h, arrival, self.search)
        if status == PRECURSOR:  # it may be calibration error, and the true front a later lobe
            onset = onset.holding(arrival.strongest)
        if self.search and (
            arrival.stray or onset.high < self.search[0] or onset.low > self.search[1]
        ):
            status = OUT_OF_RANGE
        return onset if status == OK else replace(onset, status=status)

    def _within(self, points: slice, h: np.ndarray) -> Onset:
        """The onset as a part of the band sees it."""
        if points.stop - points.start < FEWEST_POINTS:
            return Onset(status=TOO_FEW)
        part = self.sweep.part(points)
        search = self.search and (self.search[0] / part.cell, self.search[1] / part.cell)
        (onset,) = OnsetFinder(part, self.tolerance, search)([Response(h[points])])
        # Signal is known to lie beyond this part, so allow twice over for what is unseen.
        return onset.holding(onset.low - UNSEEN, onset.high + UNSEEN).scaled(part.cell)

    def _reconsider(self, response: Response, arrival: Arrival | None, onset: Onset) -> Onset:
        """Set the whole band's `onset` against those parts of the band that know better."""
        h = response.h
        if onset.exact or not h.any():
            return onset
        if arrival:
            onset = with_wrapped_echoes(self.sweep, arrival, onset, response.far_end)
        band, worth = loud_band(self.sweep, h, arrival)
        if worth:
            part = self._within(band, h)
            onset = blend(onset, part, worth * preference(onset, part, arrival))
        fine = fine_band(self.sweep, h, arrival, self.tolerance)
        if fine:
            onset = self._placed(response, arrival, onset, self._within(fine, h))
        if onset.status in (NO_SIGNAL, WEAK, ALIASED) and fills_period(self.sweep, h):
            onset = replace(onset, status=ALIASED)
            return onset if np.isnan(onset.time) or self.search else onset.holding(0.0)
        return onset

    def _placed(
        self, response: Response, arrival: Arrival | None, onset: Onset, fine: Onset
    ) -> Onset:
        """Coarse steps place a front sharply, but only the `fine` ones say in which period."""
        if arrival is None or np.isnan(onset.time):
            return fine if np.isnan(onset.time) else onset
        period = arrival.period
        # A reading errs late rather than early, so take the first repeat that `fine` allows.
        earliest = max(fine.low, min(fine.high - period / 2, 0), fine.time - _MOST_REPEATS * period)
        if period < 4 * LOBE or not (
            onset.time - period / 2 > earliest or onset.time < min(earliest, 0) - period / 2
        ):
            return onset
        for start in np.arange(
            earliest - LOBE, max(fine.time, earliest) + period / 2, period - 2 * LOBE
        ):
            again = self._locate(response, (start, start + period - LOBE))
            if again and again.height > _SAME_LOBE * arrival.height:
                found = self._refine([response.h], [again])[0]
                if fine.high < found.low - LOBE:  # the coarse steps have smeared an earlier arrival
                    return replace(found, status=ALIASED).holding(fine.low)
                # Fine steps that are vague by much of a period cannot rule out the repeat before.
                if (
                    fine.low > 0
                    and max(fine.high - found.time, 2 * (fine.high - fine.low)) > period
                ):
                    return replace(found, status=ALIASED).holding(max(found.low - period, 0))
                return found
        return fine if fine.high < onset.low else onset
