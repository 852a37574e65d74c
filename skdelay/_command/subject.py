"""One network of the lot: where it comes from, and what the options make of it."""

from __future__ import annotations

import warnings
from argparse import Namespace
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import skrf

from .._analysis.delays import Delays, find_delays
from .._analysis.layout import layout_of
from .._analysis.settings import DelaySettings
from .._catalogue import units
from .._data.labels import Selection
from .._files.assemble import Hints
from .._files.lots import Member
from .._files.reading import network_of, read_with, with_name
from .._network.band import crop, without_points
from .._network.modes import to_mixed_mode
from .._prepared.network import Prepared
from .scale import check_scale
from .scope import Scope, Wiring, uncovered


class Job(NamedTuple):
    """One network, and where its output goes; or the `refusal` to write there.

    The demo has no `source`. One of a swept file has its `variables`, and is that `member`.
    """

    source: Path | None
    variables: str = ""
    member: Member | None = None
    target: Path = Path()
    refusal: str = ""

    @property
    def name(self) -> str:
        return with_name(self.source or "demo", self.variables)

    def load(self, hints: Hints) -> skrf.Network:
        if self.source is None:
            from .. import datasets

            return datasets.line(noise=1e-3)
        if self.member is None:
            return read_with(self.source, hints)
        return network_of(self.source, self.variables, self.member, hints)


@dataclass
class Lot:
    """What the networks of one command share. `several` says that there is more than one.

    Each gets plots of its own if it is `drawn`. Without a reference, the `commonest` wiring is the
    one that each is expected to have, once that is known.
    """

    options: Namespace
    hints: Hints
    reads_ends: bool
    several: bool
    drawn: bool
    commonest: Wiring | None = None

    @cached_property
    def reference(self) -> Subject:
        """The network that the others are set against."""
        return Subject(self, Job(self.options.reference), nullcontext)

    @cached_property
    def _of_reference(self) -> Wiring:
        return Wiring.of(self.reference.data)

    @property
    def expected(self) -> Wiring | None:
        return self._of_reference if self.options.reference else self.commonest


class Subject:
    """A network after any crop: as its `terminals`, and as the `network` in any mixed mode.

    A failure within a named `step` of its answer leaves the rest of that standing.
    """

    def __init__(self, lot: Lot, job: Job, step: Callable[[str], AbstractContextManager]) -> None:
        self.lot = lot
        self.target = job.target
        self.step = step
        self.options = options = lot.options
        loaded = job.load(lot.hints)
        check_scale(options, loaded.f)
        self.pairs = options.pairs
        if self.pairs and lot.several and max(map(max, self.pairs)) > loaded.nports:
            warnings.warn("it has too few ports for --pairs, and was left as it is", stacklevel=1)
            self.pairs = None
        self.swept = loaded.f
        if options.drop:
            loaded = without_points(loaded, options.drop)
        self.terminals = crop(loaded, *options.band) if options.band else loaded
        self.network = to_mixed_mode(self.terminals, self.pairs) if self.pairs else self.terminals
        self.entries = None if options.entries == ["all"] else options.entries
        self.data = self._prepared(self.network)

    def _prepared(self, network: skrf.Network) -> Prepared:
        tolerance = getattr(self.options, "tolerance", "auto")
        return DelaySettings(tolerance=tolerance, delay_range=self.options.range).prepare(network)

    @cached_property
    def terminal_data(self) -> Prepared:
        return self._prepared(self.terminals) if self.pairs else self.data

    @property
    def description(self) -> str:
        data = self.data
        return (
            f"{data.port_count}-port, {len(data.given.frequency)} points, "
            f"{units.show_band(*data.frequency[[0, -1]])}, "
            f"resolution {units.show(data.sweep.cell, units.TIME)}; {layout_of(data)}"
        )

    @cached_property
    def featured(self) -> int:
        """The entry that the user named first, or else the main path."""
        return self.data.select(self.entries)[0] if self.entries else self.data.topology.main

    @property
    def path(self) -> str:
        """The name of that entry."""
        return self.data.labels[self.featured]

    @cached_property
    def scope(self) -> Scope:
        """What a limit tests."""
        options = self.options
        named = self.data.select(self.entries) if options.entries else None
        of_band = uncovered(self.swept, *options.band) if options.band else []
        return Scope(self.data, named, self.lot.expected, of_band, self.lot.reads_ends)

    def find(self, method: str, entries: Selection) -> Delays:
        """The delays of `entries`. A lone file's entries are shared among the jobs."""
        jobs = None if self.lot.several or self.options.jobs == 1 else self.options.jobs
        rise = getattr(self.options, "rise_time", "auto")
        return find_delays(self.data, DelaySettings(method, rise_time=rise, n_jobs=jobs), entries)
