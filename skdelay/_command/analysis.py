"""What the command does for one file. It runs in a worker, and returns only small results.

Each question imports its own code, so that the command starts quickly.
"""

from __future__ import annotations

import contextlib
import warnings
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._data import pandas as pd
from .._data import units
from .._network.pairing import likely_pairs
from .._numerics.sweep import LOBE
from .._prepared.network import Prepared
from .answers import about_limit
from .limits import judged
from .result import Result
from .subject import Job, Subject
from .tables import rows_of
from .text import MOST_PORTS_IN_FULL

if TYPE_CHECKING:
    from .._analysis.quality import Graded

# The strongest arrival is worth pointing out when it comes this many cells after the first one's
# interval, which is longer than most fronts take to peak.
_FAR_CELLS = 10
# A stretch of time that the user names is sampled at this many points.
SAMPLES = 401


def _hints(subject: Subject, row: dict[str, Any]) -> list[str]:
    options, cell, hints = subject.options, subject.data.sweep.cell, []
    if row["strongest"] - row["high"] > _FAR_CELLS * cell and not (
        options.arrivals or options.cable
    ):
        hints.append(
            f"The strongest arrival of {row['path']} comes long after the first, at "
            f"{units.show(row['strongest'], units.TIME)}; --arrivals lists them all."
        )
    if row["high"] < -LOBE * cell and not (options.check or options.causality):
        hints.append(f"{row['path']} arrives before it is sent; skdelay check says why.")
    if not options.pairs and (pairs := likely_pairs(subject.terminals)):
        listed = ":".join(f"{plus},{minus}" for plus, minus in pairs)
        hints.append(f"These look like lines side by side; for their modes, try --pairs {listed}.")
    return hints


def _delays(result: Result, subject: Subject) -> None:
    options, data = subject.options, subject.data
    alone = options.brief and not options.report
    found = subject.find(options.method, [result.featured]) if alone else subject.delays
    result.delays = found.rows()
    result.hints = _hints(subject, result.featured_row)
    if options.method == "edge":
        rise = units.show(found.rise_time, units.TIME)
        result.description += f"; 50 % edges for a rise time of {rise}"
    elif options.question == "delay" and not data.paths.is_reflection(subject.featured):
        (edge,) = subject.find("edge", [result.featured]).onsets
        names = (f"propagation_{name}" for name in ("delay", "low", "high", "status"))
        result.featured_row.update(zip(names, edge, strict=False))
    if options.arrivals:
        from .._analysis.arrivals import arrivals_of

        result.arrivals = arrivals_of(data, subject.entries, options.velocity_factor)


def findings_of(subject: Subject) -> list[Graded]:
    """The findings of the grade. The first gives that grade, even if it says only "no fault"."""
    from .._analysis.quality import graded_findings, headline

    options = subject.options
    found = graded_findings(subject.data, subject.diagnosis(), options.passive, options.reciprocal)
    return found or [headline(found)]


def _grade(result: Result, subject: Subject) -> None:
    from .._analysis.gain import passivity

    result.findings, result.passivity = findings_of(subject), passivity(subject.data)


def _causality(result: Result, subject: Subject) -> None:
    found, nothing = subject.diagnosis(as_asked=True), np.empty(0)
    result.causality = found._replace(
        report=replace(found.report, residual=nothing, voltage=nothing)
    )


def _cable(result: Result, subject: Subject) -> None:
    from .._analysis.cable import cable_of

    options, entry = subject.options, result.featured if subject.entries else None
    result.cable = cable_of(subject.data, options.velocity_factor, options.length, entry)


def other_network(options: Namespace) -> Prepared:
    """The reference, or the short line. Each process reads it once for the whole lot."""
    if "other" not in vars(options):
        options.other = Subject(options, Job(0, options.reference or options.minus).load(options))
    return options.other.data


def _difference(result: Result, subject: Subject) -> None:
    from .._analysis.group_delay import in_band
    from .._analysis.lines import difference_of

    options = subject.options
    table = difference_of(other_network(options), subject.data, options.length)
    if options.at:
        at = in_band(table["frequency"].to_numpy(), options.at)
        table = pd.DataFrame({k: np.interp(at, table["frequency"], v) for k, v in table.items()})
    result.table = table.assign(path=result.featured)


def _comparison(result: Result, subject: Subject) -> None:
    from .._analysis.comparison import comparison_of

    result.table = comparison_of(other_network(subject.options), subject.data, subject.entries)


def skews_against_frequency(subject: Subject, pairs: Any, frequencies: Any) -> pd.DataFrame:
    from .._analysis.skew import pairs_of, skew_against_frequency

    each = pairs_of(subject.terminals, subject.terminal_data, pairs)
    return pd.concat(skew_against_frequency(pair, frequencies) for pair in each)


def _group_delay(result: Result, subject: Subject) -> None:
    from .._analysis.group_delay import group_delay_of

    options = subject.options
    entries = subject.entries if options.entries else [result.featured]
    result.table = table = group_delay_of(subject.data, entries, options.at)
    if subject.pairs and len(subject.pairs) > 1 and "D" not in subject.terminals.port_modes:
        skews = skews_against_frequency(subject, subject.pairs, options.at).drop_duplicates(
            ["path", "frequency"]
        )
        skews = skews.rename(columns={name: f"skew_{name}" for name in ("low", "high", "status")})
        result.table = table.merge(skews, how="left", on=["path", "frequency"])


def _waveform(result: Result, subject: Subject) -> None:
    """Of every entry, unless only one can be read, or all would fill the disk."""
    from .._analysis.waveforms import waveform_of

    options, data, entries = subject.options, subject.data, subject.entries
    read = options.format == "table" and not options.limit
    if not options.entries and (read or result.ports > MOST_PORTS_IN_FULL):
        own = data.reflection_at_input(subject.featured)
        entries = [data.labels[own if options.waveform == "impedance" else subject.featured]]
    times = np.linspace(options.times[0], options.times[1], SAMPLES) if options.times else None
    more = options.rise_time, times, options.velocity_factor, options.width
    result.table = waveform_of(data, options.waveform, entries, *more)


def skews_of(subject: Subject, pairs: Any) -> pd.DataFrame:
    """The skews, with ``again`` true on each pair's second direction."""
    from .._analysis.skew import pairs_of, skew_row

    data = subject.terminal_data
    each = list(pairs_of(subject.terminals, data, pairs))
    table = pd.DataFrame([skew_row(data, pair, subject.options.rise_time) for pair in each])
    ends = pd.Series([frozenset(divmod(pair.legs[0], data.port_count)) for pair in each])
    return table.assign(again=ends.duplicated())


def _skews(result: Result, subject: Subject) -> None:
    result.skews = skews_of(subject, subject.pairs) if subject.pairs else None


def _port_delays(result: Result, subject: Subject) -> None:
    from .._network.planes import port_delays_of

    data = subject.data
    delays = port_delays_of(data, subject.options.causality_tolerance)
    paths = data.labels[:: data.port_count + 1]
    result.port_delays = pd.DataFrame({"port": data.ports, "path": paths, "port_delay": delays})


def _limits(result: Result, subject: Subject) -> None:
    if result.has_answers:
        table = rows_of(result, subject.options)
        result.limits = [
            about_limit(each, table, judged(table, each)) for each in subject.options.limit
        ]


# Each step, under the options that ask for it, with its name in an error.
_STEPS = {
    "delays": ("", _delays),
    "check": ("check", _grade),
    "cable": ("length", _cable),
    "minus": ("lines", _difference),
    "reference": ("compare", _comparison),
    "group_delay": ("group delay", _group_delay),
    "waveform": ("waveform", _waveform),
    "skew": ("skew", _skews),
    "port_delays write_port_extended": ("port delays", _port_delays),
    "causality": ("causality", _causality),
    "limit": ("", _limits),
}

Step = Callable[[Result, Subject, Job], None]


def _measure(result: Result, subject: Subject) -> None:
    data = subject.data
    result.ports, result.cell = data.port_count, data.sweep.cell
    result.description = (
        f"{data.port_count}-port, {len(data.given.frequency)} points, "
        f"{units.show_band(*data.frequency[[0, -1]])}, "
        f"resolution {units.show(result.cell, units.TIME)}"
    )
    result.featured = data.labels[data.main]
    with result.step():
        result.featured = data.labels[subject.featured]
    for asked, (name, step) in _STEPS.items():
        if any(getattr(subject.options, option) for option in asked.split()):
            with result.step(name):
                step(result, subject)


def _worded(warning: Any) -> str:
    findings = getattr(warning, "findings", None)
    return " ".join(each.sentence(command=True) for each in findings) if findings else str(warning)


def analyse(options: Namespace, folder: Path, more_steps: list[Step], job: Job) -> Result:
    """Process one file. Paths are relative to `folder`, which a worker need not start in."""
    result = Result(job.name, errors=list(job.refusals))
    with contextlib.chdir(folder), warnings.catch_warnings(record=True) as caught, result.step():
        warnings.simplefilter("always", UserWarning)
        subject = Subject(options, job.load(options))
        _measure(result, subject)
        for step in more_steps:
            step(result, subject, job)
    notes = (_worded(each.message).removeprefix(f"{result.name}: ") for each in caught)
    result.warnings, result.errors = list(dict.fromkeys(notes)), list(dict.fromkeys(result.errors))
    return result
