"""Results as CSV and JSON, in seconds, hertz and metres."""

from __future__ import annotations

import json
import re
from argparse import Namespace

import numpy as np

from .._data import pandas as pd
from .result import Quality, Result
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


def _with_grade(table: pd.DataFrame, quality: Quality) -> pd.DataFrame:
    """The file's grade and its first finding, on every row."""
    names = quality.findings["finding"]
    first = quality.findings.reindex([0]).iloc[0]
    return (table if len(table) else table.reindex([0])).assign(
        grade=quality.grade,
        finding=first["finding"],
        finding_path=first["path"],
        size=first["size"],
        frequency=first["frequency"],
        findings="; ".join(names.unique()),
        advice=table.get("advice", quality.advice),
    )


def _rows(result: Result, brief: bool) -> pd.DataFrame:
    table = result.arrivals
    if table is None:
        table = pd.DataFrame(result.delays) if result.delays else pd.DataFrame(columns=_ALWAYS[1:])
    table = table[table["path"] == result.featured] if brief else table
    if found := result.causality:
        own = found.entries.rename(
            columns={"frequency": "violation_frequency", "reason": "verdict_reason"}
        )
        table = table.merge(own, on="path", how="left" if len(table) else "right")
        table = table.assign(
            cause=found.cause, advice=found.advice, causal_below=found.causal_below
        )
    extras = []
    if result.skews is not None:
        skews = result.skews[["path", "skew", "status", "edge_skew", "edge_low", "edge_high"]]
        extras.append(skews.rename(columns={"status": "skew_status"}))
    if result.port_delays is not None:
        extras.append(result.port_delays[["path", "port_delay"]])
    if (cable := result.cable) is not None and result.arrivals is None:
        extras.append(cable.to_frame().rename(columns=_CABLE)[["path", *_CABLE.values()]])
    for extra in extras:  # a path that was not listed gets a row for these alone
        unlisted = extra[~extra["path"].isin(table["path"])]
        table = table.merge(extra, on="path", how="left")
        table = pd.concat([table, unlisted]) if len(unlisted) else table
    return _with_grade(table, result.quality) if result.quality else table


def combined(results: list[Result], options: Namespace) -> pd.DataFrame:
    """Every file's rows in one table."""
    if options.waveform or options.minus:
        own = [(r.name, r.waveform if options.waveform else r.difference) for r in results]
        tables = [table.assign(file=printable(name)) for name, table in own if table is not None]
        table = pd.concat(tables) if tables else pd.DataFrame(columns=["file"])
        return table[["file", *table.columns[:-1]]].replace([np.inf, -np.inf], np.nan)
    tables = [
        _rows(result, options.brief).assign(file=printable(result.name)) for result in results
    ]
    tables = [table for table in tables if len(table)]
    if not tables:
        return pd.DataFrame(columns=[*_ALWAYS, "strongest"])
    table = pd.concat(tables).replace([np.inf, -np.inf], np.nan)
    return table[[name for name in dict.fromkeys([*_FIRST, *table]) if name in table]]


def as_csv(table: pd.DataFrame) -> str:
    """CSV in which no text can be taken for a spreadsheet formula."""
    safe = table.map(lambda v: f"'{v}" if isinstance(v, str) and _FORMULA.match(v) else v)
    return safe.to_csv(index=False, lineterminator="\n")


def as_json(table: pd.DataFrame) -> str:
    """A list of records, with null for what is missing."""
    records = table.astype(object).where(table.notna(), None).to_dict("records")
    return json.dumps(records, indent=1, allow_nan=False) + "\n"
