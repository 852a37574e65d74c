"""Results as CSV and JSON, in seconds, hertz and metres."""

import json
import re

import numpy as np
import pandas as pd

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


def _rows(result: Result) -> pd.DataFrame:
    table = result.table if result.arrivals is None else result.arrivals
    table = pd.DataFrame(columns=_ALWAYS[1:]) if table is None else table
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
    if (end := result.length) is not None and result.arrivals is None:
        columns = {"distance": "length", "nearest": "length_low", "farthest": "length_high"}
        extras.append(
            pd.DataFrame([{"path": end["path"]} | {new: end[old] for old, new in columns.items()}])
        )
    for extra in extras:  # a path that was not listed gets a row for these alone
        unlisted = extra[~extra["path"].isin(table["path"])]
        table = table.merge(extra, on="path", how="left")
        table = pd.concat([table, unlisted]) if len(unlisted) else table
    return table.assign(file=printable(result.name))


def combined(results: list[Result]) -> pd.DataFrame:
    """Every file's rows in one table."""
    tables = [table for table in map(_rows, results) if len(table)]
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
