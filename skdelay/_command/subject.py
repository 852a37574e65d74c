"""One file's network and the options, with whatever two steps share worked out once.

Each question imports its own code, so that the command starts quickly.
"""

from __future__ import annotations

from argparse import Namespace
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import skrf

from .._analysis.causality import ARRIVAL_TOLERANCE, Check
from .._analysis.delays import Delays, DelaySettings, find_delays
from .._analysis.report import CausalityReport
from .._data import pandas as pd
from .._data.data import Data
from .._data.labels import select_entries
from .._files.assemble import Hints
from .._files.lots import Member
from .._files.reading import network_of, read_network, with_name
from .._network.band import crop
from .._network.modes import to_mixed_mode
from .._network.planes import port_delays
from .result import Causality, Quality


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


@dataclass
class Subject:
    """A network as it was `loaded`, and the `options`."""

    options: Namespace
    loaded: skrf.Network

    @cached_property
    def terminals(self) -> skrf.Network:
        """Cropped, and still single-ended."""
        return crop(self.loaded, *self.options.band) if self.options.band else self.loaded

    @cached_property
    def network(self) -> skrf.Network:
        pairs = self.options.pairs
        return to_mixed_mode(self.terminals, pairs) if pairs else self.terminals

    @cached_property
    def data(self) -> Data:
        return Data.of(self.network, None)

    @property
    def entries(self) -> list[str] | None:
        return None if self.options.entries == ["all"] else self.options.entries

    @cached_property
    def featured(self) -> str:
        """The path that the user named first, or else the strongest transmission."""
        data = self.data
        if self.entries:
            return data.labels[select_entries(self.entries, data.labels, data.shape)[0]]
        return data.labels[int(np.where(data.absent, -1, data.prominence).argmax())]

    def find(self, method: str, entries: list[str] | None) -> Delays:
        options = self.options
        jobs = options.jobs if not options.lot and options.jobs != 1 else None
        settings = DelaySettings(
            method, options.tolerance or "auto", options.range, options.rise_time, n_jobs=jobs
        )
        return find_delays(self.data, settings, entries)

    @cached_property
    def delays(self) -> Delays:
        return self.find(self.options.method, self.entries)

    def arrivals(self, entries: list[str] | None) -> pd.DataFrame:
        from .._analysis.arrivals import arrivals_of

        options = self.options
        tolerance = options.tolerance or ARRIVAL_TOLERANCE
        return arrivals_of(self.data, entries, tolerance, options.range, options.velocity_factor)

    def waveform(
        self, kind: str, entries: list[str] | None, times: np.ndarray | None = None
    ) -> pd.DataFrame:
        from .._analysis.waveforms import time_response

        return time_response(
            self.network,
            kind=kind,
            entries=entries,
            rise_time=self.options.rise_time,
            times=times,
            delay_range=self.options.range,
            velocity_factor=self.options.velocity_factor,
        )

    @cached_property
    def check(self) -> Check:
        options = self.options
        return Check(
            self.data, options.causality_tolerance, options.against or "zero", options.range
        )

    @cached_property
    def report(self) -> CausalityReport:
        return self.check.report(self.options.rise_time)

    @property
    def causality(self) -> Causality:
        r = self.report
        return Causality(r.verdict, r.impact, r.cause, r.advice, r.causal_below, r.to_frame())

    @cached_property
    def graded(self) -> tuple[Quality, CausalityReport]:
        """The grade, on which the options of --causality have no bearing, and its evidence."""
        from .._analysis.quality import quality_of

        options, check = self.options, Check(self.data.filled, delay_range=self.options.range)
        report = check.report(options.rise_time)
        found = quality_of(check, report, options.passive, options.reciprocal, {})
        return Quality(found.grade, found.advice, found.to_frame()), report

    @cached_property
    def port_delays(self) -> np.ndarray:
        options = self.options
        return port_delays(
            self.network, tolerance=options.causality_tolerance, delay_range=options.range
        )
