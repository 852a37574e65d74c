"""The line that runs through each connection, or from a port to its end."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from .._numerics.aliasing import Search, Wrap, guard
from .._numerics.line.fitting import fit_line
from .._numerics.line.periods import can_count, find_wrap
from .._numerics.line.solver import Measured
from .._numerics.sweep import LOBE
from .._numerics.threads import one_blas_thread
from .entries import Entries
from .topology import Topology

if TYPE_CHECKING:
    from .._numerics.line.fitting import LineFit

# The rms of a calibration's error in phase, in radians, from this many hertz up. Below that it
# falls as the root of the frequency, down to the least. A convention: a degree, and a tenth of one.
_PHASE_ERROR = 0.017
_FROM_HERTZ = 1e7
_LEAST_PHASE_ERROR = 0.002


class Lines:
    """The fitted lines of some `entries`. Their delays lie within `search`, if that is given."""

    def __init__(self, entries: Entries, topology: Topology, search: Search) -> None:
        self._entries = entries
        self._topology = topology
        self._search = search
        share = np.sqrt(entries.frequency[0] / _FROM_HERTZ)
        self._phase_error = float(np.clip(share * _PHASE_ERROR, _LEAST_PHASE_ERROR, _PHASE_ERROR))
        self._own_wrap = cache(self._find_wrap)
        self.fit = cache(self._fit)

    @property
    def countable(self) -> bool:
        """Whether a line's whole periods can be read on this sweep."""
        return can_count(self._entries.sweep, self._phase_error)

    def entries_of(self, entry: int) -> list[int]:
        """Those that the line of `entry` is fitted to: itself, and a through's two reflections."""
        entries = self._entries
        if entries.is_reflection(entry):
            return [entry]
        return [entry, *map(entries.reflection_at_input, [entry, entries.mirror(entry)])]

    def measured(self, entry: int) -> Measured:
        """The data of the line of `entry`."""
        entries = self._entries
        chosen = self.entries_of(entry)
        rows = entries.values[:, chosen].T.copy()
        lacking = self._topology.unmeasured[chosen] | (not entries.port_count)
        rows[1:][lacking[1:]] = np.nan
        if not entries.port_count:  # a bare response may have any scale
            rows[0] /= entries.peaks[entry] or 1
        to, source = entries.references.ohms[list(entries.ports_of(entry))]
        return Measured(entries.sweep, rows, float(to / source))

    def misfit(self, entry: int, fit: LineFit) -> float:
        """The rms error of a `fit` to the line of `entry` on the whole sweep, over the data's."""
        rows = self.measured(entry).rows
        errors = fit(self._entries.sweep.x) - rows
        error_energy = np.nansum(np.abs(errors) ** 2)
        energy = np.nansum(np.abs(rows) ** 2)
        return float(np.sqrt(error_energy / energy))

    @one_blas_thread(scipy_too=False)
    def _find_wrap(self, entry: int) -> Wrap:
        return find_wrap(self.measured(entry), self._phase_error)

    def _wrap_through(self, entry: int) -> Wrap:
        """That of the line of a connection, in either direction, or of a port's own end."""
        both = sorted([entry, self._entries.mirror(entry)])
        return self._own_wrap(max(both, key=self._topology.prominence.item))

    def _round_trip(self, port: int) -> Wrap:
        """That of the line at `port`, there and back."""
        line = self._topology.line_of(port)
        wrap = self._wrap_through(line)
        return wrap if self._entries.is_reflection(line) else Wrap(2 * wrap.time, wrap.counted)

    def wrap_of(self, entry: int) -> Wrap:
        """When `entry` would show the pulse of a line that it runs through, if that has wrapped."""
        entries = self._entries
        if self._search or not self.countable:
            return Wrap()
        if not entries.port_count:
            return self._own_wrap(entry)
        to, source = entries.ports_of(entry)
        if entries.is_reflection(entry):
            return self._round_trip(source)
        if {entry, entries.mirror(entry)} & set(self._topology.connections):
            return self._wrap_through(entry)
        # Crosstalk runs along the lines at both of its ports.
        first, second = self._round_trip(to), self._round_trip(source)
        if not (first.time and second.time):
            return Wrap()
        return Wrap((first.time + second.time) / 4, first.counted and second.counted)

    def window(self, entry: int) -> Search:
        """The cells within which the far end of the line of `entry` is known to lie."""
        wrap = self.wrap_of(entry)
        if not wrap.time:
            return self._search
        period = self._entries.sweep.period
        start = wrap.time - guard(period)
        return start, start + period - LOBE

    @one_blas_thread(scipy_too=False)
    def _fit(self, entry: int) -> LineFit | None:
        """The line that reproduces `entry` best; None if it has no signal."""
        if not self._entries.peaks[entry]:
            return None
        return fit_line(self.measured(entry), self.window(entry))
