"""Late echoes that wrap round the period, and so seem to come early.

A wave that bounces between two mismatches comes back once every round trip, weaker each time. The
network shows those round trips: as the spacing of the lobes in its reflections, and for a bare
line as twice its delay. A lobe that continues such a train is late, wherever it appears.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import product

import numpy as np

from .envelope import NEGATIVE_SHARE, Envelope, Search, lobes
from .sweep import LOBE, Sweep

# Cells by which an echo may miss its place: each bounce adds a little dispersion.
_SLACK = 2.0
# An echo is at most this share of the lobe before it: a return loss of 2 dB at both ends.
_DECAY = 0.65
# Round trips are taken between this many of the largest lobes of a response.
_SOURCES = 3
# A path that is this far below its port's reflection carries no echo back to that port.
_LEAST_PASSAGE = 0.1


def _largest(envelope: Envelope, level: float) -> np.ndarray:
    """The times of the few largest lobes, in order."""
    found = lobes(envelope.heights, max(level * envelope.top, envelope.floor))
    return envelope.times[np.sort(found[np.argsort(-envelope.heights[found])[:_SOURCES]])]


def _spacings(times: np.ndarray) -> list[float]:
    return [float(later - t) for k, t in enumerate(times) for later in times[k + 1 :]]


class Surroundings:
    """What the rest of a network says of each entry. Only what is asked for is worked out.

    `values` has a column an entry, row by row; `ports` is 0 if they form no network.
    """

    def __init__(
        self, sweep: Sweep, values: np.ndarray, ports: int, tolerance: float, search: Search
    ) -> None:
        self._sweep, self._values, self._ports = sweep, values, ports
        self._tolerance, self._search = tolerance, search
        self.farthest, self.echoes = cache(self._farthest), cache(self._echoes)
        self._reflections = cache(self._port_lobes)

    def _envelope(self, h: np.ndarray, search: Search) -> Envelope | None:
        envelope = Envelope.of(self._sweep, h, self._tolerance, search) if h.any() else None
        return None if envelope is None or envelope.silent else envelope

    def _farthest(self, port: int) -> float:
        """When the far end of the strongest path from `port` echoes back to it; else zero."""
        column = self._values[:, port :: self._ports]
        sizes = np.linalg.norm(column, axis=0)
        own, sizes[port] = sizes[port], 0
        if not sizes.max() > _LEAST_PASSAGE * own:
            return 0.0
        through = self._envelope(column[:, sizes.argmax()], self._search)
        return 2 * through.strongest if through else 0.0

    def farthest_for(self, entry: int) -> float:
        """The later of `farthest` for the two ports of `entry`; zero without a network."""
        return max(map(self.farthest, divmod(entry, self._ports))) if self._ports > 1 else 0.0

    def is_reflection(self, entry: int) -> bool:
        return self._ports > 1 and entry % (self._ports + 1) == 0

    def far_end(self, entry: int) -> float:
        """`farthest` for the port of a reflection on a sweep that wraps it; otherwise zero."""
        wraps = self.is_reflection(entry) and self._sweep.uniform
        return self.farthest(entry % self._ports) if wraps else 0.0

    def window(self, entry: int) -> Search:
        """The period in which a reflection lies, if its far end returns just before it is over."""
        if self._search or not self.is_reflection(entry) or not self._sweep.uniform:
            return None
        period = self._sweep.period
        end = self.far_end(entry) + LOBE
        if not period / 2 < end < period + LOBE / 2:
            return None
        start = min(max(end - period, -2 * LOBE) + LOBE, LOBE / 2)
        return start, start + period - LOBE

    def _port_lobes(self, port: int) -> np.ndarray:
        entry = port * (self._ports + 1)
        envelope = self._envelope(self._values[:, entry], self.window(entry))
        return _largest(envelope, self._tolerance) if envelope else np.empty(0)

    def _echoes(self, entry: int) -> list[float]:
        """The true times of the lobes of `entry` that the network accounts for as echoes."""
        placed = self._search or self.window(entry)
        envelope = self._envelope(self._values[:, entry], placed)
        if envelope is None or not self._sweep.uniform:
            return []
        found = lobes(envelope.heights, max(self._tolerance / 4 * envelope.top, envelope.floor))
        period, farthest = self._sweep.period, self.farthest_for(entry)
        # A lobe that may lie before zero must not supply the round trip that excuses it.
        latest = np.inf if placed else (1 - NEGATIVE_SHARE) * period
        trips = self.round_trips(entry, latest)(envelope)
        turns = echo_trains(envelope, found, trips, -LOBE / 2)[0]
        if self.is_reflection(entry) and farthest < period:  # all up to the far end is its own
            inside = found[envelope.times[found] % period < farthest + LOBE]
            turns = {int(i): int(envelope.times[i] < -LOBE / 2) for i in inside} | turns
        return [envelope.peak(i) + count * period for i, count in sorted(turns.items())]

    def round_trips(self, entry: int, latest: float = np.inf) -> Callable[[Envelope], list[float]]:
        """The round trips, in cells, that could put echoes into `entry`, given its envelope.

        Its own lobes count only up to `latest`.
        """

        def find(own: Envelope) -> list[float]:
            times = _largest(own, self._tolerance)
            times = times[times < latest]
            if self.is_reflection(entry):
                return _spacings(times)
            trips = [2 * own.strongest, *_spacings(times[times >= own.strongest])]
            for port in divmod(entry, self._ports) if self._ports > 1 else ():
                seen = self._reflections(port)
                trips += _spacings(seen[seen < 2 * own.strongest + LOBE])
            return trips

        return find


def echo_trains(
    envelope: Envelope, found: np.ndarray, trips: Sequence[float], earliest: float = -np.inf
) -> tuple[dict[int, int], list[float]]:
    """The lobes of `found` that are echoes, each with how often it has wrapped round the period.

    Also the times at which the next, wrapped echo of each train would lie. No train starts
    before `earliest`.
    """
    origin, period = envelope.times[0], envelope.sweep.period
    times, heights = envelope.times[found], envelope.heights[found]
    echoes: dict[int, int] = {}
    expected = []
    for trip, source in product(trips, np.argsort(-heights)[:_SOURCES]):
        if trip <= LOBE or echoes.get(found[source]) or times[source] < earliest:
            continue
        lobe, wrapped = source, 0
        while True:
            turns, place = divmod(times[lobe] + trip - origin, period)
            wrapped += int(turns)
            near = np.abs(times - origin - place) <= _SLACK
            fitting = np.flatnonzero(near & (heights < _DECAY * heights[lobe]))
            if not len(fitting):
                break
            lobe = fitting[0]
            echoes[int(found[lobe])] = max(wrapped, echoes.get(found[lobe], 0))
        if wrapped:
            expected.append(origin + place)
    return echoes, expected
