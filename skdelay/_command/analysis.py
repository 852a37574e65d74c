"""What the command does for one file. It runs in a worker, and returns only small results."""

import contextlib
import warnings
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import skrf

from .._analysis.causality import Check
from .._analysis.delays import Delays, DelaySettings, find_delays
from .._analysis.report import CausalityReport
from .._data import units
from .._data.data import Data
from .._files.reading import read_network
from .._network.band import crop
from .._network.modes import likely_pairs, to_mixed_mode
from .._network.planes import port_delays
from .._network.skew import skew
from .result import Causality, Result

# The strongest arrival is worth pointing out when it comes this many cells after the onset's
# interval, which is longer than most fronts take to peak.
_FAR_CELLS = 10


@dataclass(frozen=True)
class Job:
    """One file: its place in the lot, and where its networks go. The demo has no `source`."""

    position: int
    source: Path | None
    targets: dict[str, Path] = field(default_factory=dict)
    refusals: tuple[str, ...] = ()


@dataclass
class Subject:
    """One network and the `options`. Whatever two steps share is worked out once."""

    options: Namespace
    terminals: skrf.Network  # cropped, and still single-ended

    @cached_property
    def network(self) -> skrf.Network:
        pairs = self.options.pairs
        return to_mixed_mode(self.terminals, pairs) if pairs else self.terminals

    @cached_property
    def data(self) -> Data:
        return Data.of(self.network, None)

    def find(self, method: str, entries: list[str] | None) -> Delays:
        options = self.options
        jobs = options.jobs if len(options.files) == 1 and options.jobs != 1 else None
        settings = DelaySettings(
            method, options.tolerance or "auto", options.range, options.rise_time, n_jobs=jobs
        )
        return find_delays(self.data, settings, entries)

    @property
    def entries(self) -> list[str] | None:
        return None if self.options.entries == ["all"] else self.options.entries

    @cached_property
    def delays(self) -> Delays:
        return self.find(self.options.method, self.entries)

    @property
    def featured(self) -> str:
        """The path that the user named first, or else the strongest transmission."""
        return self.data.labels[self.delays.positions[0 if self.entries else self.delays.row()]]

    def arrivals(self, entries: list[str] | None) -> pd.DataFrame:
        from .._analysis.arrivals import arrivals_after

        known = self.options.method == "auto" and entries == self.entries
        found = self.delays if known else self.find("auto", entries)
        return arrivals_after(found, self.options.velocity_factor)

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
    def port_delays(self) -> np.ndarray:
        options = self.options
        return port_delays(
            self.network, tolerance=options.causality_tolerance, delay_range=options.range
        )


def _hints(subject: Subject, table: pd.DataFrame) -> list[str]:
    options, hints = subject.options, []
    gaps = (table["strongest"] - table["high"]) / subject.data.sweep.cell
    late = table[gaps > _FAR_CELLS].sort_values("level_db", ascending=False)
    if len(late) and not (options.arrivals or options.velocity_factor):
        row, others = late.iloc[0], f", as do those of {len(late) - 1} more" * (len(late) > 1)
        hints.append(
            f"The strongest arrival of {row['path']} comes long after its onset, at "
            f"{units.show(row['strongest'], units.TIME)}{others}; --arrivals lists them all."
        )
    if not options.pairs and (pairs := likely_pairs(subject.terminals)):
        listed = ":".join(f"{plus},{minus}" for plus, minus in pairs)
        hints.append(f"These look like lines side by side; for their modes, try --pairs {listed}.")
    return hints


def _length(subject: Subject, listed: pd.DataFrame | None) -> pd.Series:
    from .._analysis.arrivals import far_end, metres_per_second

    path, data = subject.featured, subject.data
    rows = subject.arrivals([path]) if listed is None else listed[listed["path"] == path]
    end = far_end(rows, data.sweep.cell).copy()
    speed = metres_per_second(data, data.labels.index(path), subject.options.velocity_factor)
    end["nearest"], end["farthest"] = end["low"] * speed, end["high"] * speed
    return end


def _measure(result: Result, subject: Subject) -> None:
    options, data = subject.options, subject.data
    result.ports, result.cell = data.port_count, data.sweep.cell
    result.description = (
        f"{data.port_count}-port, {len(data.frequency)} points, "
        f"{units.show_band(*data.frequency[[0, -1]])}, "
        f"resolution {units.show(result.cell, units.TIME)}"
    )
    with result.step():
        result.table = subject.delays.table()
        result.hints = _hints(subject, result.table)
        if options.method == "edge":
            rise = units.show(subject.delays.rise_time, units.TIME)
            result.description += f"; 50 % edges for a rise time of {rise}"
        if options.arrivals:
            result.arrivals = subject.arrivals(subject.entries)
        if options.velocity_factor:
            result.length = _length(subject, result.arrivals)
    if options.skew:
        with result.step("skew"):
            result.skews = skew(subject.terminals, options.pairs, rise_time=options.rise_time)
    if options.port_delays or options.write_port_extended:
        with result.step("port delays"):
            paths = data.labels[:: data.port_count + 1]
            result.port_delays = pd.DataFrame(
                {"port": data.ports, "path": paths, "port_delay": subject.port_delays}
            )
    if options.causality:
        with result.step("causality"):
            result.causality = subject.causality


def _load(source: Path | None) -> skrf.Network:
    if source:
        return read_network(source)
    from .. import datasets

    return datasets.line(noise=1e-3)


Step = Callable[[Result, Subject, Job], None]


def analyse(options: Namespace, folder: Path, more_steps: list[Step], job: Job) -> Result:
    """Process one file. Paths are relative to `folder`, which a worker need not start in."""
    result = Result(str(job.source or "demo"), errors=list(job.refusals))
    with contextlib.chdir(folder), warnings.catch_warnings(record=True) as caught, result.step():
        warnings.simplefilter("always", UserWarning)
        network = _load(job.source)
        subject = Subject(options, crop(network, *options.band) if options.band else network)
        _measure(result, subject)
        for step in more_steps:
            step(result, subject, job)
    notes = (str(warning.message).removeprefix(f"{result.name}: ") for warning in caught)
    result.warnings, result.errors = list(dict.fromkeys(notes)), list(dict.fromkeys(result.errors))
    return result
