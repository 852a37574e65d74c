"""The prepared network: its entries, with each part of what is known of them.

The numerics of smoothing and of waveforms are imported on first use, so that a question does not
wait for what it does not ask.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._catalogue.units import TIME, show
from .._data.checks import check_number, check_range, is_auto
from .._data.data import Samples
from .._numerics.aliasing import Search
from .._numerics.dc import Trend, lumped_trend
from .._numerics.jumps import PLAIN_JUMP, Jump, JumpSearch
from .._numerics.path import ARRIVAL_TOLERANCE, Path, Paths, Ports
from .._numerics.pulse import rise_for
from .._numerics.threads import one_blas_thread
from .entries import Entries
from .lines import Lines
from .noise import Noise
from .timeline import Timeline
from .topology import Topology

if TYPE_CHECKING:
    from .._numerics.continuation.piecewise import Smoothed
    from .steps import Steps

# A delay range lies within this many alias-free ranges of zero. Further out, frequencies of seven
# digits lose the phase; and a range that was typed without units lands there. A bound on the work.
_FURTHEST_RANGE = 1000
# A jump may be a fault from this size on: the least that is graded, with a margin for the first
# estimate of its size.
_LEAST_FAULT = PLAIN_JUMP / 4
# A limit in a message is moved inwards by this share, so that the rounded figure is allowed too.
_INWARDS = 0.005

Seconds = tuple[float, float]


class Prepared(Entries):
    """What every question needs to know of a network, each part worked out once and on demand.

    `delay_range` is in seconds, and `search` is the same in cells. An arrival counts from
    `tolerance` times the strongest.
    """

    def __init__(
        self,
        given: Samples,
        delay_range: Seconds | None = None,
        tolerance: float = ARRIVAL_TOLERANCE,
    ) -> None:
        super().__init__(given)
        self.tolerance = tolerance
        self.delay_range = delay_range
        self.search = self._in_cells(delay_range)
        self.noise = Noise(self, lambda: self.timeline.causality().judgement.errors)
        self.topology = Topology(self, self.noise)
        self.lines = Lines(self, self.topology, self.search)
        ports = Ports(self.sites, self.topology.line_of, self.lines.wrap_of)
        self.paths = Paths(self.sweep, self.values, ports, tolerance, self.search)
        self.timeline = Timeline(self, self.paths)

    @classmethod
    def of(
        cls,
        X: object,
        y: object = None,
        delay_range: Seconds | None = None,
        tolerance: float = ARRIVAL_TOLERANCE,
    ) -> Prepared:
        """From a Network `X`, or from frequencies `X` and responses `y`."""
        return cls(Samples.of(X, y), delay_range, tolerance)

    def _in_cells(self, delay_range: Seconds | None) -> Search:
        if delay_range is None:
            return None
        low, high = check_range("delay_range", delay_range)
        if max(-low, high) > _FURTHEST_RANGE * self.alias_free_range:
            raise ValueError(
                f"The range of the delays, {low:g} to {high:g} seconds, reaches over "
                f"{_FURTHEST_RANGE} times this sweep's alias-free range of "
                f"{show(self.alias_free_range, TIME, 3)}; is its unit missing, as in 20ns or 20e-9?"
            )
        return low / self.sweep.cell, high / self.sweep.cell

    def rise(self, rise_time: float | str, default: float = 0.0) -> float:
        """The user's `rise_time`, checked, in cells; by default that of a step."""
        from .._numerics.waveform.traces import default_rise

        check_number("rise_time", rise_time, 0, np.inf)
        if is_auto(rise_time):
            return default or default_rise(self.sweep)
        shortest = rise_for(self.sweep) * self.sweep.cell
        longest = self.alias_free_range / 4
        if not shortest <= float(rise_time) <= max(longest, shortest):
            least = show((1 + _INWARDS) * shortest, TIME, 3)
            most = show((1 - _INWARDS) * longest, TIME, 3)
            raise ValueError(
                f"rise_time must be at least {least}, the shortest that this band carries, and at "
                f"most {most}, the longest that its steps do; got {rise_time!r} seconds"
            )
        return float(rise_time) / self.sweep.cell

    # Faults at one frequency

    @cached_property
    def _jump_search(self) -> JumpSearch:
        return JumpSearch(self.paths, self.topology.scales)

    def _jumps_from(self, least: float) -> list[Jump]:
        with one_blas_thread(scipy_too=False):
            return self._jump_search.down_to(least)

    @cached_property
    def jumps(self) -> list[Jump]:
        """The steps and bad points that are large enough to be faults, the largest first."""

        def rank(jump: Jump) -> tuple[float, float, int]:
            return -round(jump.size, 2), -self.topology.prominence[jump.entry], jump.point

        return sorted(self._jumps_from(_LEAST_FAULT), key=rank)

    @cached_property
    def _cuts(self) -> set[int]:
        """The points just before which the data jumps, however little."""
        jumps = self._jumps_from(0)
        after_bad_points = {jump.point + 1 for jump in jumps if not jump.is_step}
        return {jump.point for jump in jumps} | after_bad_points

    def _mended(self, entry: int) -> Path:
        """The path of `entry`, with what its neighbours predict in place of each bad point."""
        own = [jump for jump in self.jumps if jump.entry == entry]
        bad = [jump for jump in own if not jump.is_step and jump.size > PLAIN_JUMP]
        if not bad:
            return self.paths[entry]
        h = self.values[:, entry].copy()
        for jump in bad:
            h[jump.point] -= jump.change
        return replace(self.paths[entry], known=None, h=h)

    # Between the points, and below them

    def between(self, f: np.ndarray, entries: list[int]) -> tuple[Smoothed, Smoothed]:
        """`entries` with their slopes and errors: at the sweep's points, and at `f` in the band."""
        from .._numerics.continuation.piecewise import smooth

        onsets = self.timeline.onsets(entries)
        starts = np.nan_to_num([onset.time for onset in onsets])
        both, places = np.unique(np.r_[self.frequency, f], return_inverse=True)
        x = 2 * self.sweep.cell * both
        noise = self.noise.random_of(entries)
        with one_blas_thread():
            found = smooth(self.sweep, self.values[:, entries], starts, noise, x, self._cuts)
        own, asked = np.split(places, [len(self.sweep)])
        return found.at(own), found.at(asked)

    def _trend(self) -> Trend | None:
        """The entries below the band, if the lowest points head for an open or a short."""
        if not self.port_count or self.absent.any() or not self.peaks.any():
            return None
        delay = self.paths[self.topology.main].envelope.strongest
        return lumped_trend(self.sweep, self.matrices, delay)

    @cached_property
    def steps(self) -> Steps:
        from .steps import Steps

        return Steps(self.sweep, self.noise, self._mended, self._trend)
