"""What the command does for one file. It runs in a worker, and returns only small results."""

from __future__ import annotations

import contextlib
import warnings
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._data import pandas as pd
from .._data import units
from .._data.labels import path_labels
from .._network.modes import likely_pairs
from .._numerics.sweep import LOBE
from .result import Result
from .subject import Job, Subject
from .text import MOST_PORTS_IN_FULL

# The strongest arrival is worth pointing out when it comes this many cells after the onset's
# interval, which is longer than most fronts take to peak.
_FAR_CELLS = 10


def _hints(subject: Subject, row: dict[str, Any]) -> list[str]:
    options, cell, hints = subject.options, subject.data.sweep.cell, []
    asked = options.arrivals or options.velocity_factor or options.length
    if row["strongest"] - row["high"] > _FAR_CELLS * cell and not asked:
        hints.append(
            f"The strongest arrival of {row['path']} comes long after its onset, at "
            f"{units.show(row['strongest'], units.TIME)}; --arrivals lists them all."
        )
    if row["high"] < -LOBE * cell and not (options.check or options.causality):
        hints.append(f"{row['path']} arrives before it is sent; --check says why.")
    if not options.pairs and (pairs := likely_pairs(subject.terminals)):
        listed = ":".join(f"{plus},{minus}" for plus, minus in pairs)
        hints.append(f"These look like lines side by side; for their modes, try --pairs {listed}.")
    return hints


def _delays(result: Result, subject: Subject) -> None:
    options, result.featured = subject.options, subject.featured
    alone = options.brief and not options.report
    found = subject.find(options.method, [subject.featured]) if alone else subject.delays
    result.delays = found.rows()
    result.hints = _hints(subject, result.featured_row)
    if options.method == "edge":
        rise = units.show(found.rise_time, units.TIME)
        result.description += f"; 50 % edges for a rise time of {rise}"
    if options.arrivals:
        result.arrivals = subject.arrivals(subject.entries)


def _cable(result: Result, subject: Subject) -> None:
    from .._analysis.cable import cable_of

    options, entry = subject.options, subject.featured if subject.entries else None
    result.cable = cable_of(
        subject.data,
        subject.network.z0[0],
        options.velocity_factor,
        options.length,
        entry,
        options.range,
    )


def _difference(result: Result, subject: Subject) -> None:
    from .._network.lines import compare_lines

    options = subject.options
    short = Subject(options, Job(0, options.minus).load(options)).network
    result.difference = compare_lines(short, subject.network, length=options.length)


def _waveform(result: Result, subject: Subject) -> None:
    """Of every entry, unless only one can be read, or all would fill the disk."""
    options, data, entries = subject.options, subject.data, subject.entries
    if not options.entries and (options.format == "table" or result.ports > MOST_PORTS_IN_FULL):
        entry, ports = data.labels.index(subject.featured), data.port_count
        entry = entry % ports * (ports + 1) if options.waveform == "impedance" else entry
        entries = [data.labels[entry]]
    result.waveform = subject.waveform(options.waveform, entries)


def skews_of(subject: Subject, pairs: list[tuple[int, int]]) -> pd.DataFrame:
    """The skews, with ``again`` true on each pair's second direction."""
    from .._network.skew import skew

    table = skew(subject.terminals, pairs, rise_time=subject.options.rise_time)
    ports = subject.terminals.nports
    labels = path_labels((ports, ports), subject.terminals)
    ends = table["positive"].map(lambda leg: frozenset(divmod(labels.index(leg), ports)))
    return table.assign(again=ends.duplicated())


def _measure(result: Result, subject: Subject) -> None:
    options, data = subject.options, subject.data
    result.ports, result.cell = data.port_count, data.sweep.cell
    result.description = (
        f"{data.port_count}-port, {len(data.frequency)} points, "
        f"{units.show_band(*data.frequency[[0, -1]])}, "
        f"resolution {units.show(result.cell, units.TIME)}"
    )
    with result.step():
        _delays(result, subject)
    if options.check:
        with result.step("check"):
            result.quality = subject.graded[0]
    if options.velocity_factor or (options.length and not options.minus):
        with result.step("length"):
            _cable(result, subject)
    if options.minus:
        with result.step("--minus"):
            _difference(result, subject)
    if options.waveform:
        with result.step("--waveform"):
            _waveform(result, subject)
    if options.skew:
        with result.step("skew"):
            result.skews = skews_of(subject, options.pairs)
    if options.port_delays or options.write_port_extended:
        with result.step("port delays"):
            paths = data.labels[:: data.port_count + 1]
            result.port_delays = pd.DataFrame(
                {"port": data.ports, "path": paths, "port_delay": subject.port_delays}
            )
    if options.causality:
        with result.step("causality"):
            result.causality = subject.causality


Step = Callable[[Result, Subject, Job], None]


def analyse(options: Namespace, folder: Path, more_steps: list[Step], job: Job) -> Result:
    """Process one file. Paths are relative to `folder`, which a worker need not start in."""
    result = Result(job.name, errors=list(job.refusals))
    with contextlib.chdir(folder), warnings.catch_warnings(record=True) as caught, result.step():
        warnings.simplefilter("always", UserWarning)
        subject = Subject(options, job.load(options))
        _measure(result, subject)
        for step in more_steps:
            step(result, subject, job)
    notes = (str(warning.message).removeprefix(f"{result.name}: ") for warning in caught)
    result.warnings, result.errors = list(dict.fromkeys(notes)), list(dict.fromkeys(result.errors))
    return result
