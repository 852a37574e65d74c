"""Find the first arrival to within a few cells, on the envelope of the impulse response."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..echoes import echo_trains
from ..envelope import NEGATIVE_SHARE, Envelope, lobes, ramp
from ..sweep import LOBE

RoundTrips = Callable[[Envelope], list[float]]

# An imperfect calibration scatters lobes of a few per cent around a reflection. One under this
# size counts only if it stands this many times above what precedes it, and is not before zero.
FAINT = 0.06
_STANDS_OUT = 3.0
# A lobe within these factors of the level that decides could have gone either way, so the interval
# allows for both outcomes.
_NEARLY = 0.5
_BARELY = 1.25
# A lobe's foot is where it has fallen to this share of its height.
_FOOT = 0.1
# If noise could hide an arrival of this relative size, the first one found may not be the first.
WEAK_DETECTION = 0.3
# An uneven sweep smears what it cannot resolve into false lobes, up to this many times the median
# of the envelope.
_GHOSTS = 4.0
# A third transit is this large only between mismatches of more than 2.3 to 1.
_LOUD = 0.16
# A lobe this near zero overlaps one at the reference plane.
_AT_PORT = 2 * LOBE
# The gate sees this many cells before a front. The largest few echoes that wrap to there go,
# unless they are too near to be told from the front's own flank.
_IN_VIEW = 64.0
_APART = 4.0
_MOST_ECHOES = 3


@dataclass(frozen=True)
class Arrival:
    """The first lobe of the envelope that stands above the tolerance and the noise."""

    peak: float
    rise: float  # cells from the lobe's foot to its peak
    height: float
    period: float  # of the parts of the sweep that hold the response
    strongest: float  # time of the highest lobe
    loudest: float  # the same without the window, which favours the middle of the band
    detection: float  # the smallest lobe that the noise lets through, relative to the highest
    rivals: tuple[float, ...]  # times at which the first arrival could also be
    stray: bool  # the range that was searched holds next to nothing of the response
    crowded: bool  # the response does not die away within one period
    echoes: tuple[float, ...]  # where late echoes show shortly before it

    @property
    def buried(self) -> float:
        """Cells of the front that the noise may hide, once it nears a faint lobe's size."""
        return float(LOBE / 2 * ramp(self.detection, _NEARLY * FAINT, WEAK_DETECTION))


def _stands_out(envelope: Envelope, sample: int, known: set[int]) -> bool:
    """Whether a faint lobe is clear of what precedes it, leaving out the lobes that are `known`."""
    before = np.arange(sample - 2 * int(envelope.guard), sample - int(1.5 * LOBE))
    before %= len(envelope.times)
    for lobe in known:
        before = before[np.abs(before - lobe) > LOBE]
    return envelope.heights[sample] > _STANDS_OUT * envelope.heights[before].max(initial=0)


def _rise(envelope: Envelope, sample: int) -> float:
    heights = envelope.heights
    level = max(_FOOT * heights[sample], envelope.noise)
    below = np.flatnonzero(heights[:sample] < level)
    if not len(below):
        return float(sample)
    foot = below[-1]
    return float(sample - np.interp(level, heights[foot : foot + 2], [foot, foot + 1]))


def _if_trains_err(envelope: Envelope, first: int, late: set[int], reflection: bool) -> list[float]:
    """Where else the first arrival may be, given that the lobes `late` seem to have wrapped."""
    heights, times, loud = envelope.heights, envelope.times, _LOUD * envelope.top
    # A large lobe, or a port's own reflection, may lie where an echo would by chance.
    others = [
        times[i] - 1
        for i in late
        if i < first
        and times[i] > -LOBE / 2
        and (heights[i] > loud or (reflection and times[i] < _AT_PORT))
    ]
    # And a small lobe may be an echo that no train explains, if as large ones last so long.
    lasting = heights[envelope.main + int(envelope.period / 2) :].max(initial=0)
    largest = max(heights[list(late)].max(initial=0), lasting if envelope.sweep.uniform else 0)
    if times[first] > LOBE / 2 and heights[first] < min(_STANDS_OUT * largest, loud):
        others.append(envelope.strongest)
    return others


def first_arrival(
    envelope: Envelope, tolerance: float, searched: bool, round_trips: RoundTrips, reflection: bool
) -> Arrival:
    """The first arrival. `searched` says that the period was placed by what is known of it."""
    sweep, heights, times, main = envelope.sweep, envelope.heights, envelope.times, envelope.main
    period, top = envelope.period, envelope.top
    floor = envelope.floor_before
    level = max(tolerance * envelope.scale, floor)
    if not sweep.uniform:
        level = max(level, _GHOSTS * np.median(heights))
    level = min(level, top / 2)
    faint = min(max(FAINT * envelope.scale, level), top)

    found = lobes(heights, max(_NEARLY * level, min(floor, top)))
    tail = int((1 - NEGATIVE_SHARE) * period)
    echoes: dict[int, int] = {}
    expected: list[float] = []
    trips = round_trips(envelope) if sweep.uniform and len(found) > 1 else []
    if trips and times[found[-1]] + max(trips) > times[-1]:  # or nothing can wrap
        echoes, expected = echo_trains(envelope, found, trips)
    late = {sample for sample, wrapped in echoes.items() if wrapped}

    def counts(sample: int) -> bool:
        if times[sample] < -LOBE and heights[sample] < envelope.floor:
            return False
        if heights[sample] >= faint:
            return True
        impossible = not searched and times[sample] < -LOBE / 2 <= envelope.strongest
        return not impossible and _stands_out(envelope, sample, set(echoes))

    candidates = [i for i in found.tolist() if i < main and i not in late and counts(i)]
    first, *later = [i for i in candidates if heights[i] >= level] + [main]
    peak = envelope.peak(first)
    rivals = [times[i] - 1 for i in candidates if i < first - LOBE / 2]
    if later and heights[first] < _BARELY * level:
        rivals.append(times[later[0]])
    if any(peak - LOBE < time < peak for time in expected):  # an echo may hide in its flank
        rivals.append(peak)

    # What lies just before the front, going round the period, must be quiet. So must its end,
    # unless the network has said what arrives there.
    stretch = int(max(envelope.guard, min(2 * LOBE, period / 2)))
    crowded = heights.take(np.arange(first - stretch, first), mode="wrap").min() > faint
    if not searched and period > 8 * LOBE:
        crowded |= sweep.uniform and heights[tail:].max(initial=0) > faint and not late
        # The third transit of a long path wraps to no later than this.
        crowded |= first != main and 0 < 3 * envelope.strongest - period > peak - LOBE
    others = _if_trains_err(envelope, first, late, reflection)
    wrapped = [
        i
        for i in found.tolist()
        if (i in late or (sweep.uniform and i - first > period / 2))
        and _APART < (first - i) % period < _IN_VIEW
    ]
    near = sorted(wrapped, key=lambda i: -heights[i])[:_MOST_ECHOES]
    return Arrival(
        peak=peak,
        rise=_rise(envelope, first),
        height=float(heights[first]),
        period=period,
        strongest=envelope.strongest,
        loudest=envelope.loudest,
        detection=envelope.noise / top,
        rivals=tuple(map(float, rivals + others)),
        stray=bool(top < tolerance * heights.max()),
        crowded=bool(crowded or others),
        echoes=tuple(envelope.peak(i) for i in near),
    )
