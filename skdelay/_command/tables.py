"""Results as CSV and JSON, in seconds, hertz and metres."""

from __future__ import annotations

import json
import re
from argparse import Namespace

import numpy as np

from .._data import pandas as pd
from .limits import with_limits
from .result import Result
from .text import printable

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_ALWAYS = ["file", "path", "delay", "low", "high", "status", "level_db"]
# Columns keep their places from release to release, so newer ones come after all of these.
_FIRST = [
    *_ALWAYS,
    "verdict",
    "violation",
    "violation_frequency",
    "verdict_reason",
    "skew",
    "skew_status",
]
_CABLE = {
    name: f"cable_{name}" if name in ("delay", "status") else name
    for name in (
        *("length", "length_low", "length_high"),
        *("velocity_factor", "delay", "end", "impedance", "reach", "status"),
    )
}


_LAST = ["impedance_low", "impedance_high", "gain", "gain_frequency"]
# In a question's own table, the column of its headline leads.
_HEADLINES = {
    "skew": ["edge_skew", "edge_low", "edge_high"],
    "check": ["grade"],
    "cable": ["cable_delay"],
    "length": ["velocity_factor"],
    "velocity_factor": ["length", "length_low", "length_high"],
}


def _with_grade(table: pd.DataFrame, result: Result) -> pd.DataFrame:
    """The file's grade and its first finding, on every row."""
    name, grade, first = result.findings[0]
    return (table if len(table) else table.reindex([0])).assign(
        grade=grade,
        finding=name or np.nan,
        finding_path=first.path or np.nan,
        size=first.size,
        frequency=first.frequency,
        findings="; ".join(dict.fromkeys(each.name for each in result.findings)),
        advice=table.get("advice", first.sentence(command=True)),
        gain=result.passivity.size,
        gain_frequency=result.passivity.frequency,
    )


def rows_of(result: Result, options: Namespace) -> pd.DataFrame:
    """One file's table, before any limits."""
    if result.table is not None:
        return result.table
    table = pd.DataFrame(result.delays) if result.arrivals is None else result.arrivals
    table = (
        table if len(table) else pd.DataFrame(columns=_ALWAYS[1 : None if options.delays else 2])
    )
    table = table[table["path"] == result.featured] if options.brief else table
    if found := result.causality:
        own = found.report.to_frame().rename(
            columns={"frequency": "violation_frequency", "reason": "verdict_reason"}
        )
        table = table.merge(own, on="path", how="left" if len(table) else "right")
        advice, below = found.finding.sentence(command=True), found.report.causal_below
        table = table.assign(cause=found.report.cause, advice=advice, causal_below=below)
    extras = []
    if result.skews is not None:
        skews = result.skews[["path", "skew", "status", "edge_skew", "edge_low", "edge_high"]]
        extras.append(skews.rename(columns={"status": "skew_status"}))
    if result.port_delays is not None:
        extras.append(result.port_delays[["path", "port_delay"]])
    if (cable := result.cable) is not None and result.arrivals is None:
        extras.append(
            cable.to_frame().rename(columns=_CABLE)[["path", *_CABLE.values(), *_LAST[:2]]]
        )
    for extra in extras:  # a path that was not listed gets a row for these alone
        unlisted = extra[~extra["path"].isin(table["path"])]
        parts = [table.merge(extra, on="path", how="left"), unlisted]
        table = pd.concat(filter(len, parts), ignore_index=True).reindex(columns=parts[0].columns)
    return (_with_grade(table, result) if result.findings else table).reset_index(drop=True)


def combined(results: list[Result], options: Namespace) -> pd.DataFrame:
    """Every file's rows in one table."""
    own = options.waveform or options.minus or options.reference or options.group_delay
    tables = []
    for result in (each for each in results if not own or each.table is not None):
        table = rows_of(result, options).assign(file=printable(result.name))
        tables += [with_limits(table, options.limit) if result.limits else table] * bool(len(table))
    if not tables:
        return pd.DataFrame(columns=["file"] if own else [*_ALWAYS, "strongest"])
    table = pd.concat(tables).replace([np.inf, -np.inf], np.nan)
    first = ["file", "path"] if options.question else ["file"]
    if options.question:
        headlines = [names for name, names in _HEADLINES.items() if getattr(options, name)]
        first += headlines[-1] if headlines else []
    names = [
        *first,
        *([] if own else _FIRST),
        *(name for name in table if name not in _LAST),
        *table,
    ]
    return table[[name for name in dict.fromkeys(names) if name in table]]


def as_csv(table: pd.DataFrame) -> str:
    """CSV in which no text can be taken for a spreadsheet formula."""
    safe = table.map(lambda v: f"'{v}" if isinstance(v, str) and _FORMULA.match(v) else v)
    return safe.to_csv(index=False, lineterminator="\n")


def as_json(table: pd.DataFrame) -> str:
    """A list of records, with null for what is missing."""
    records = table.astype(object).where(table.notna(), None).to_dict("records")
    return json.dumps(records, indent=1, allow_nan=False) + "\n"
