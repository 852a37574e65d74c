r"""One description of a path: its sweep, period, noise, peaks and echoes.

The onset, the list of arrivals, the waveforms, the causality check, the model and a cable's far end
all start from it. Each part is worked out when it is first asked for.

Notes
-----
The *line* at a port is the strongest way through from it, or else its reflection. The fit of `line`
decides once in which period that lies. A path whose largest arrival is the line's own is then
searched for in that period, as if the user had given the range.

A path's *far end* is the round trip of that line. Its possible round trips ``D`` (see `aliasing`)
are the spacings of its own three largest peaks; and for a through path, also twice its delay, and
the spacings of the peaks in the reflections at its two ports.

The two directions ``f`` and ``r`` of a path are compared in time. With ``g_+`` and ``g_-`` the
envelopes of their sum and their difference, and ``n`` the larger of the noise in ``g_-`` and the
smallest peak that is kept,

.. math::

    \rho = \max_t \frac{g_-(t)}{\max(0.1 \, g_+(t), n)}, \qquad
    a = \operatorname{clip}(2 - \rho, 0, 1), \qquad
    f \leftarrow f + \frac{a}{2} (r - f),

and likewise ``r``. So a reciprocal path is read once, with half the noise's power, and a one-way
path is left as it is. The rules are our own, and cost one more transform for each direction.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, partial
from itertools import combinations, groupby
from typing import NamedTuple

import numpy as np

from . import aliasing
from .aliasing import NEGATIVE_SHARE, SOURCES, Search, Wrap
from .envelope import Envelope, envelopes, find_peaks, ramp, window_shape
from .noise import DETECTION, noise_rms
from .sweep import GROUP_VALUES, LOBE, Sweep, groups
from .threads import Result, over_blocks

# The trials below were on the development networks and the measured lines.

# An arrival counts from this share of the strongest. A convention: -34 dB is above the leakage and
# residual error of a calibrated analyser, and below the arrivals that matter.
ARRIVAL_TOLERANCE = 0.02

# If noise could hide an arrival of this share of the strongest, the first one found may not be the
# first. By trial.
SIZEABLE = 0.3

# Drift and calibration error make the two directions of a passive path differ by up to this share
# of the response at each time. At twice that, they are two paths. By trial.
_DIRECTIONS_DIFFER = 0.1

# Peaks are kept down to this share of the tolerance, since a smaller one can still be an echo. By
# trial.
_SMALLEST_PEAK = 0.25

# A pair of paths that is being worked on, or one that keeps its envelope, counts as this many of
# `GROUP_VALUES` for each point. A bound on the work.
_PAIR_VALUES = 4
# Its two fronts take as much as so many points, however short the sweep. By timing.
_LEAST_POINTS = 2048

# However long the sweep, so many paths keep their envelopes. A convention: those of a four-port.
_KEPT_PATHS = 16

_NO_WRAP = Wrap()


def blocks(count: int, sweep: Sweep) -> list[slice]:
    """Slices that take `count` paths on `sweep`, or pairs of them, a few at a time."""
    return groups(count, _PAIR_VALUES * max(len(sweep), _LEAST_POINTS))


def _spacings(times: np.ndarray) -> list[float]:
    return [later - first for first, later in combinations(times.tolist(), 2)]


@dataclass(frozen=True, eq=False)
class Path:
    """A response `h`, in which an arrival counts from `tolerance` times the strongest.

    The rest is what its network says: when the `far_end` of the strongest path from either of its
    ports echoes back, or zero; and the times of the largest `port_peaks` in their reflections.
    The `wrap` is that of their line, at the time that this path would show it.
    """

    sweep: Sweep
    h: np.ndarray
    tolerance: float
    search: Search = None
    reflection: bool = False
    far_end: Callable[[], float] = float
    port_peaks: Callable[[], list[np.ndarray]] = list
    wrap: Wrap = _NO_WRAP
    entry: int = 0
    known: Envelope | None = None  # its envelope, if that was found beforehand

    def within(self, part: Sweep, points: slice) -> "Path":
        """The response alone at these `points`, of which `part` is the sweep."""
        search = self.search and (self.search[0] / part.cell, self.search[1] / part.cell)
        return Path(part, self.h[points], self.tolerance, search, entry=self.entry)

    # Python 3.11 locks a cached property for all instances. So these two, which `envelope` reaches
    # through the far end's path, are not cached, or two threads could wait for each other.
    @property
    def window(self) -> Search:
        """Where the response is known to lie: from the user, or else from its network."""
        if self.search or not (self.reflection and self.sweep.uniform):
            return self.search
        return aliasing.reflection_window(self.sweep, self.far_end())

    @property
    def silent(self) -> bool:
        return not self.h.any() or self.envelope.top <= self.envelope.clutter

    @cached_property
    def envelope(self) -> Envelope:
        return self.known or next(envelopes(self.sweep, self.h[None], self.tolerance, self.window))

    @cached_property
    def peaks(self) -> np.ndarray:
        """The samples of the envelope at which it peaks, in order."""
        if self.silent:
            return np.empty(0, int)
        top = self.envelope.top
        floor = self.envelope.floor_before
        level = max(_SMALLEST_PEAK * self.tolerance * top, min(floor, top))
        return find_peaks(self.envelope.heights, level)

    @cached_property
    def largest(self) -> np.ndarray:
        """The times of the few largest peaks, in order."""
        heights = self.envelope.heights[self.peaks]
        ranked = np.argsort(-heights)[:SOURCES]
        ranked = ranked[heights[ranked] >= self.tolerance * self.envelope.top]
        return self.envelope.times[self.peaks[np.sort(ranked)]]

    def _peaks_near(self, time: float, within: float) -> np.ndarray:
        """Those of the `peaks` over the tolerance that lie at `time`, but for whole periods."""
        envelope = self.envelope
        period = self.sweep.period
        near = (envelope.times[self.peaks] - time + within) % period < 2 * within
        return self.peaks[near & (envelope.heights[self.peaks] >= self.tolerance * envelope.top)]

    def at_wrap(self) -> "Path":
        """The same, to be read in the period of its line's pulse, if that has been counted."""
        if self.search or not (self.wrap.time and self.wrap.counted):
            return self
        start = self.wrap.time - aliasing.guard(self.sweep.period)
        return replace(self, known=None, search=(start, start + self.sweep.period - LOBE))

    def placed(self) -> "Path":
        """`at_wrap`, if the largest arrival is the line's, and the port has no echo of its own."""
        if not self.wrap.time or self.envelope.main not in self._peaks_near(self.wrap.time, LOBE):
            return self
        own = self.reflection and set(self._peaks_near(LOBE, 2 * LOBE)) - {self.envelope.main}
        return self if own else self.at_wrap()

    @cached_property
    def wrapped(self) -> list[int]:
        """The `peaks` at which the line's pulse shows, whole periods before its time."""
        if self.search or not self.wrap.time:
            return []
        peaks = self._peaks_near(self.wrap.time, LOBE)
        return peaks[self.envelope.times[peaks] < self.wrap.time - LOBE].tolist()

    @cached_property
    def _round_trips(self) -> list[float]:
        """The round trips, in cells, that could put echoes into it."""
        if len(self.peaks) < 2 or not self.sweep.uniform:
            return []
        times = self.largest
        strongest = self.envelope.strongest
        # A peak at the end of the period may be a late echo. It is accepted as one only if other
        # peaks predict it, so it gives no round trip itself.
        if not self.window:
            times = times[times < (1 - NEGATIVE_SHARE) * self.sweep.period]
        if self.reflection:  # with no through path, its own delay may be a round trip too
            return _spacings(times) if self.far_end() else [*_spacings(times), strongest]
        trips = [2 * strongest, *_spacings(times[times >= strongest])]
        for seen in self.port_peaks():
            trips += _spacings(seen[seen < 2 * strongest + LOBE])
        return trips

    @cached_property
    def _multiples(self) -> tuple[dict[int, int], list[float]]:
        times = self.envelope.times
        heights = self.envelope.heights
        peaks = self.peaks
        turns, expected = aliasing.multiple_reflections(
            times[peaks], heights[peaks], self._round_trips, times[0], self.sweep.period
        )
        own = {i: round((self.wrap.time - times[i]) / self.sweep.period) for i in self.wrapped}
        return {int(peaks[k]): count for k, count in turns.items()} | own, expected

    def aliases(self) -> tuple[set[int], list[float]]:
        """The `peaks` that are wrapped echoes, and the times at which more could hide."""
        trips = self._round_trips
        times = self.envelope.times
        if not trips or times[self.peaks[-1]] + max(trips) <= times[-1]:
            return set(self.wrapped), []
        turns, expected = self._multiples
        return {sample for sample, count in turns.items() if count}, expected

    def echoes(self) -> list[float]:
        """The true times of the peaks that the network accounts for."""
        if not self.sweep.uniform:
            return []
        envelope = self.envelope
        period = self.sweep.period
        turns = self._multiples[0]
        if self.reflection and 0 < self.far_end() < period:  # the line explains all before then
            inside = self.peaks[envelope.times[self.peaks] % period < self.far_end() + LOBE]
            before_zero = envelope.times < -LOBE / 2  # such a peak belongs to the period's end
            turns = {int(i): 1 if before_zero[i] else 0 for i in inside} | turns
        return [envelope.peak(i) + count * period for i, count in sorted(turns.items())]


def with_envelopes(paths: list[Path]) -> list[Path]:
    """`paths` with their envelopes found together, which makes 40 ports a quarter quicker."""
    if not (paths and paths[0].sweep.uniform):
        return paths
    found: list[Envelope] = []
    for window, (*alike,) in groupby(paths, lambda path: path.window):
        rows = np.array([path.h for path in alike])
        found += envelopes(alike[0].sweep, rows, alike[0].tolerance, window)
    return [replace(path, known=each) for path, each in zip(paths, found, strict=True)]


class Ports(NamedTuple):
    """What a network's topology says of its ports.

    `sites` names the place of each, which the two modes of a pair share; it is empty for bare
    responses. `line_of` gives the entry of a port's line, and `wrap_of` an entry's `Wrap`.
    """

    sites: Sequence[str]
    line_of: Callable[[int], int]
    wrap_of: Callable[[int], Wrap]


class Paths:
    """The columns of `values`, of shape (points, entries), as paths between the `ports`."""

    def __init__(
        self,
        sweep: Sweep,
        values: np.ndarray,
        ports: Ports,
        tolerance: float,
        search: Search = None,
    ) -> None:
        self.sweep = sweep
        self.values = values
        self.tolerance = tolerance
        self.search = search
        self._ports = ports
        self._count = len(ports.sites)
        self._far_end = cache(self._find_far_end)
        self._port_peaks = cache(self._find_port_peaks)
        kept = max(_KEPT_PATHS, GROUP_VALUES // (_PAIR_VALUES * len(sweep)))
        self._kept = lru_cache(kept)(lambda entry: self._path(entry, values[:, entry]))

    def of_values(self, values: np.ndarray, tolerance: float) -> "Paths":
        """The same ports with other `values`, or another `tolerance`."""
        return Paths(self.sweep, values, self._ports, tolerance, self.search)

    def _find_port_peaks(self, port: int) -> np.ndarray:
        return self[port * (self._count + 1)].largest

    def _find_far_end(self, port: int) -> float:
        """When the far end of the line at `port` echoes back to it; zero if that is not known."""
        reflection = port * (self._count + 1)
        line = self._ports.line_of(port)
        round_trip = self._ports.wrap_of(reflection).time
        if round_trip or line == reflection:
            return round_trip
        through = Path(self.sweep, self.values[:, line], self.tolerance, self.search)
        return 0.0 if through.silent else 2 * through.envelope.strongest

    def _path(self, entry: int, h: np.ndarray) -> Path:
        """The response `h` as an `entry`, with what its two ports say of it."""
        wrap = self._ports.wrap_of(entry)
        plain = partial(Path, self.sweep, h, self.tolerance, self.search, wrap=wrap, entry=entry)
        if not self._count:
            return plain().placed()
        to, source = divmod(entry, self._count)
        sites = self._ports.sites
        path = plain(
            reflection=sites[to] == sites[source],
            far_end=lambda: max(self._far_end(to), self._far_end(source)),
            port_peaks=lambda: [self._port_peaks(to), self._port_peaks(source)],
        )
        return path.placed()

    def __getitem__(self, entry: int) -> Path:
        return self._kept(entry)

    def _likeness(self, forward: np.ndarray, reverse: np.ndarray) -> float:
        """How far two directions are one path, from 0 to 1."""
        if np.array_equal(forward, reverse):
            return 1.0
        sweep = self.sweep
        rows = np.array([forward + reverse, forward - reverse])
        rows /= np.abs(rows).max()
        if np.vdot(rows[1], rows[1]).real > np.vdot(rows[0], rows[0]).real / 2:
            return 0.0
        window = sweep.window(window_shape(self.tolerance, len(sweep)))
        count = int(np.ceil(sweep.reach))
        total, difference = np.abs(sweep.transform(rows * window, 0.0, count))
        around = np.max([np.roll(total, step) for step in (-1, 0, 1)], axis=0)
        smallest = _SMALLEST_PEAK * self.tolerance * total.max()
        least = max(DETECTION * noise_rms(difference), smallest)
        excess = difference / np.maximum(_DIRECTIONS_DIFFER * around, least)
        return float(1 - ramp(excess.max(), 1, 2))

    def mirror(self, entry: int) -> int:
        """The entry of the other direction; itself, if there is no other."""
        if not self._count:
            return entry
        to, source = divmod(entry, self._count)
        return source * self._count + to

    def _pairs(self, entries: Sequence[int]) -> list[tuple[int, int]]:
        """Each of `entries` with its other direction, once."""
        both_ways = ((entry, self.mirror(entry)) for entry in entries)
        return sorted({(min(two), max(two)) for two in both_ways})

    def _of_pair(self, first: int, second: int) -> list[tuple[Path, set[int]]]:
        """One path for a reciprocal pair, or else two; each with the entries that it serves."""
        forward = self.values[:, first]
        reverse = self.values[:, second]
        alike = self._likeness(forward, reverse)
        pull = alike / 2 * (reverse - forward)
        path = self._path(first, forward + pull)
        if alike == 1:
            return [(path, {first, second})]
        return [(path, {first}), (self._path(second, reverse - pull), {second})]

    def each(
        self, work: Callable[[list[Path]], list[Result]], entries: Sequence[int]
    ) -> list[Result]:
        """What `work` gives for each of `entries`, a block of paths at a time.

        A reciprocal pair is worked on once. No result depends on which others are asked for.
        """
        wanted = set(entries)

        def in_block(block: list[tuple[int, int]]) -> dict[int, Result]:
            paths = []
            served = []
            for pair in block:
                for path, own in self._of_pair(*pair):
                    if own & wanted:
                        paths.append(replace(path, entry=min(own & wanted)))
                        served.append(own)
            results = work(paths)
            return {k: result for own, result in zip(served, results, strict=True) for k in own}

        pairs = self._pairs(entries)
        found: dict[int, Result] = {}
        for part in over_blocks(in_block, [pairs[some] for some in blocks(len(pairs), self.sweep)]):
            found |= part
        return [found[entry] for entry in entries]
