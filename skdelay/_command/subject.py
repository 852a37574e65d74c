"""One network of the lot: where it comes from, and what the options make of it."""

from __future__ import annotations

import warnings
from argparse import Namespace
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import skrf

from .._analysis.delays import Delays, find_delays
from .._analysis.settings import DelaySettings
from .._files.assemble import Hints
from .._files.lots import Member
from .._files.reading import network_of, read_network, with_name
from .._network.band import crop
from .._network.modes import to_mixed_mode
from .._prepared.network import Prepared

if TYPE_CHECKING:
    from .._analysis.causality import Diagnosis


@dataclass(frozen=True)
class Job:
    """One network: its place in the lot, and where its outputs go.

    The demo has no `source`. One of a swept file has its `variables`, and is that `member`.
    """

    position: int
    source: Path | None
    variables: str = ""
    member: Member | None = None
    targets: dict[str, Path] = field(default_factory=dict)
    refusals: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return with_name(self.source or "demo", self.variables)

    def load(self, options: Namespace) -> skrf.Network:
        if self.source is None:
            from .. import datasets

            return datasets.line(noise=1e-3)
        if self.member is None:
            return read_network(self.source, trace=options.trace, z0=options.z0)
        hints = Hints.of(options.trace, options.z0)
        return network_of(self.source, self.variables, self.member, hints)


class Subject:
    """A network after any crop: as its `terminals`, and as the `network` in any mixed mode."""

    def __init__(self, options: Namespace, loaded: skrf.Network) -> None:
        self.options, self.pairs = options, options.pairs
        if self.pairs and options.lot and max(map(max, self.pairs)) > loaded.nports:
            warnings.warn("it has too few ports for --pairs, and was left as it is", stacklevel=1)
            self.pairs = None
        self.terminals = crop(loaded, *options.band) if options.band else loaded
        self.network = to_mixed_mode(self.terminals, self.pairs) if self.pairs else self.terminals
        self.entries = None if options.entries == ["all"] else options.entries
        self._settings = DelaySettings(
            tolerance=options.tolerance or "auto",
            delay_range=options.range,
            rise_time=options.rise_time,
            n_jobs=options.jobs if not options.lot and options.jobs != 1 else None,
        )
        self.data: Prepared = self._settings.prepare(self.network)
        self._diagnoses: dict[object, Diagnosis] = {}

    @cached_property
    def terminal_data(self) -> Prepared:
        return self._settings.prepare(self.terminals) if self.pairs else self.data

    @cached_property
    def featured(self) -> int:
        """The entry that the user named first, or else the main path."""
        return self.data.select(self.entries)[0] if self.entries else self.data.main

    def find(self, method: str, entries: list[str] | None) -> Delays:
        return find_delays(self.data, replace(self._settings, method=method), entries)

    @cached_property
    def delays(self) -> Delays:
        return self.find(self.options.method, self.entries)

    def diagnosis(self, as_asked: bool = False) -> Diagnosis:
        """That of the grade, or the one that the options of --causality ask for."""
        from .._analysis.causality import diagnose

        asked = self.options.causality_tolerance, self.options.against or "zero"
        test = self.data.causality(*asked) if as_asked else self.data.causality()
        if test not in self._diagnoses:
            self._diagnoses[test] = diagnose(self.data, test, self.options.rise_time)
        return self._diagnoses[test]
