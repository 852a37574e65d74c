from functools import cache

from .._numerics.aliasing import Search, Wrap
from .._numerics.wraps import can_wrap, find_wrap
from .entries import Entries
from .topology import Topology


class Lines:
    """In which period the line at each port lies."""

    def __init__(self, entries: Entries, topology: Topology, search: Search) -> None:
        self._entries = entries
        self._topology = topology
        self._counts = not search and can_wrap(entries.sweep)
        self._round_trip = cache(self._find_round_trip)

    def _find_round_trip(self, port: int) -> Wrap:
        line = self._topology.line_of(port)
        reflection = self._entries.is_reflection(line)
        time, counted = find_wrap(self._entries.sweep, self._entries.values[:, line], reflection)
        return Wrap(time * (1 if reflection else 2), counted)

    def wrap_of(self, entry: int) -> Wrap:
        entries = self._entries
        if not self._counts:
            return Wrap()
        if not entries.port_count:
            return find_wrap(entries.sweep, entries.values[:, entry], False)
        wraps = map(self._round_trip, entries.ports_of(entry))
        time, counted = max(wraps, key=lambda w: (w.time > 0, w.counted, w.time))
        return Wrap(time / (1 if entries.is_reflection(entry) else 2), counted)
