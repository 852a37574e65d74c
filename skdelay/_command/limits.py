"""Limits on the columns of a table: pass or fail, with the margin."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from .._catalogue import units
from .._catalogue.status import COUPLED_LEGS, FAIL, NARROW_PASS, OK, PASS
from .._data import pandas as pd
from .columns import Table, interval_of, typed_units_of, units_of

# Columns that are a part of another answer. Such a part has its own status, and only some rows.
_PARTS = {
    "skew_status": ("skew", "edge_skew", "edge_low", "edge_high"),
    "cable_status": ("length", "velocity_factor", "cable_delay", "impedance", "reach"),
    "propagation_status": ("propagation_delay",),
    "port_delay": ("port_delay",),
}
# These are what they are, whatever the status of the first arrival beside them.
_NO_STATUS = ("level_db", "impact", "violation", "size", "gain", "causal_below", "port_delay")


class Limit(NamedTuple):
    """A `column` must lie from `low` to `high`."""

    column: str
    low: float
    high: float
    text: str


class Verdict(NamedTuple):
    """A limit's `result` for one file; and the `value`, `place` and `words` of its worst row."""

    limit: Limit
    result: str
    value: float
    place: str
    words: str

    @property
    def sentence(self) -> str:
        return f"Limit {self.limit.text}: {self.result}{self.words}."


def parse_limit(text: str) -> Limit:
    column, _, ends = text.partition("=")
    sizes = typed_units_of(column)
    try:
        first, last = ends.split(":")
        low = units.parse(first, sizes) if first else -math.inf
        high = units.parse(last, sizes) if last else math.inf
        if low <= high and (first or last):
            return Limit(column, low, high, text)
    except ValueError:
        pass
    known = f"; {column} takes {', '.join(list(sizes)[:6]) or 'no unit'}" * (":" in ends)
    raise argparse.ArgumentTypeError(
        f"expected COLUMN=LOW:HIGH like delay=1ns:1.1ns or loss_db=:3dB, not {text!r}{known}"
    )


def worst(results: Iterable[str]) -> str:
    return max(results, key=(PASS, NARROW_PASS, FAIL).index, default=FAIL)


def _judged(table: pd.DataFrame, tested: Any, limit: Limit) -> pd.DataFrame:
    """The ``value``, ``margin`` and ``result`` of each row of `table` that `limit` applies to.

    A missing value or a doubtful status is no pass, and ``why`` says so.
    """
    column = "value" if limit.column == "impedance" and "value" in table else limit.column
    if column not in (numeric := [*table.select_dtypes("number")]):
        raise ValueError(
            f"--limit: there is no column {column!r}; give one of {', '.join(numeric)}"
        )
    status = next((name for name, own in _PARTS.items() if column in own and name in table), "")
    rows = table.dropna(subset=status) if status else table if tested is None else table[tested]
    values = rows[column]
    ends = rows[interval_of(table, column)]
    status = status or "status"
    doubts = rows[status] if status in rows and column not in _NO_STATUS else OK
    found = pd.DataFrame({"value": values, "why": doubts, "result": PASS})
    found["why"] = found["why"].replace([OK, COUPLED_LEGS], "")
    found.loc[values.isna() & (found["why"] == ""), "why"] = "no value"
    found["margin"] = (values - limit.low).clip(upper=limit.high - values).where(values.notna())
    found.loc[((ends < limit.low) | (ends > limit.high)).any(axis=1), "result"] = NARROW_PASS
    found.loc[(found["margin"] < 0) | (found["why"] != ""), "result"] = FAIL
    return found


def _verdict(limit: Limit, table: pd.DataFrame, found: pd.DataFrame) -> Verdict:
    if found.empty:
        return Verdict(limit, FAIL, math.nan, "no value", "; no value")
    result = worst(found["result"])
    rows = found[found["result"] == result]
    first = rows.loc[rows["margin"].fillna(math.inf).idxmin()]
    row = table.loc[first.name]
    places = [name for name in ("frequency", "time") if name in row and "grade" not in row]
    where = "".join(f" at {units.show(row[name], units_of(name))}" for name in places)
    value, margin = (units.show(first[k], units_of(limit.column)) for k in ("value", "margin"))
    figures = f" is {value}, margin {margin}" * (value != "-")
    count = f" in {len(rows)} of {len(found)} rows" * (len(found) > 1)
    why = f" ({first['why']})" * bool(first["why"])
    place = row["path"] + where
    return Verdict(limit, result, first["value"], place + why, f"{count}; {place}{figures}{why}")


def apply_limits(table: Table, tested: Any, limits: list[Limit]) -> tuple[Table, list[Verdict]]:
    """`table` with each limit's result and margin, and the ``file_result``; and the verdicts."""
    table = pd.DataFrame(table)
    added = dict[str, Any]()
    verdicts = []
    for limit in limits:
        found = _judged(table, tested, limit)
        verdicts.append(_verdict(limit, table, found))
        name = limit.column + "_again" * (f"{limit.column}_result" in added)
        added |= {f"{name}_{key}": found[key] for key in ("result", "margin")}
    return table.assign(**added, file_result=worst(each.result for each in verdicts)), verdicts
