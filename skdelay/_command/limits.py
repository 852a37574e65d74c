"""Limits on the columns of a table: pass or fail, with the margin.

Every item of the `scope` gets a row. It passes only if nothing is missing, its status is sound, and
its worst value is inside the limit.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._catalogue import units
from .._catalogue.status import COUPLED_LEGS, FAIL, NARROW_PASS, OK, PASS
from .._data import pandas as pd
from .answer import Answer
from .columns import Columns, Table
from .scope import Gap, Scope
from .values import quantity

_SOUND = [OK, COUPLED_LEGS]
# An error names so many of a column's units.
_MOST_UNITS = 6


class Limit(NamedTuple):
    """A `column` must lie from `low` to `high`. `text` is how the user wrote that."""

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


def parse_limit(text: str, columns: Columns) -> Limit:
    """A limit on one of these `columns`. Raises ValueError."""
    name, equals, ends = text.partition("=")
    expected = f"expected COLUMN=LOW:HIGH like delay=1ns:1.1ns or loss_db=:3dB, not {text!r}"
    if not equals or ends.count(":") != 1 or ends == ":":
        raise ValueError(expected)
    if name not in columns:
        raise ValueError(f"there is no column {name!r}; give one of {', '.join(columns)}")
    sizes = columns[name].sizes
    first, last = ends.split(":")
    try:
        low = quantity(first, sizes) if first else -math.inf
        high = quantity(last, sizes) if last else math.inf
    except ValueError:
        known = ", ".join(list(sizes)[:_MOST_UNITS]) or "no unit"
        raise ValueError(f"{expected}; {name} takes {known}") from None
    if not low <= high:
        raise ValueError(expected)
    return Limit(name, low, high, text)


def worst(results: Iterable[str]) -> str:
    return max(results, key=(PASS, NARROW_PASS, FAIL).index, default=FAIL)


def _with_every_item(table: pd.DataFrame, tested: pd.Series, paths: list[str]) -> pd.DataFrame:
    """`table` with an empty row for each of the `paths` that has none among those `tested`."""
    present = set(table.loc[tested, "path"])
    missing = [path for path in dict.fromkeys(paths) if path not in present]
    if not missing:
        return table
    return pd.concat([table, pd.DataFrame({"path": missing})], ignore_index=True)


def _worst_values(rows: pd.DataFrame, names: list[str], limit: Limit) -> pd.DataFrame:
    """Of the columns with these `names`, the ``value`` with the least ``margin`` in each row."""
    values = rows[names].to_numpy(float)
    with np.errstate(invalid="ignore"):  # an infinite value against an open end
        margins = np.fmin(values - limit.low, limit.high - values)
    least = np.arange(len(rows)), np.nan_to_num(margins, nan=-np.inf).argmin(axis=1)
    return pd.DataFrame({"value": values[least], "margin": margins[least]}, rows.index)


def _judged(rows: pd.DataFrame, gaps: list[Gap], limit: Limit, columns: Columns) -> pd.DataFrame:
    """The ``value``, ``margin``, ``result`` and any ``reason`` of each of the `rows`."""
    column = columns[limit.column]
    by_extremes = bool(column.extremes) and column.extremes[0] in rows
    found = _worst_values(rows, list(column.extremes) if by_extremes else [limit.column], limit)
    reasons = pd.Series("", rows.index).mask(found["value"].isna(), "no value")
    if column.status in rows:
        doubtful = rows[column.status].notna() & ~rows[column.status].isin(_SOUND)
        reasons = reasons.mask(doubtful, rows[column.status])
    for gap in reversed(gaps):
        reasons = reasons.mask((rows["path"] == gap.path) | (not gap.path), gap.reason)

    has_interval = bool(column.interval) and column.interval[0] in rows
    ends = rows[list(column.interval)] if has_interval else found[["value"]]
    crosses = ((ends < limit.low) | (ends > limit.high)).any(axis=1)
    fails = (found["margin"] < 0) | (reasons != "")
    results = np.select([fails, crosses], [FAIL, NARROW_PASS], PASS)
    return found.assign(result=results, reason=reasons)


def _place_of(table: pd.DataFrame, index: int, columns: Columns) -> str:
    """A row's path, and where it lies on a curve."""
    row = table.loc[index]
    place = row["path"]
    for name, column in columns.items():
        if column.is_axis and name in table and np.isfinite(row[name]):
            place += f" at {units.show_among(row[name], table[name], column.shown_in)}"
    return place


def _verdict(limit: Limit, table: pd.DataFrame, found: pd.DataFrame, columns: Columns) -> Verdict:
    result = worst(found["result"])
    rows = found[found["result"] == result]
    # What could not be tested comes before a figure that is merely outside.
    unsound = rows[rows["reason"] != ""]
    candidates = unsound if len(unsound) else rows
    index = candidates["margin"].fillna(-math.inf).idxmin()
    value, margin, _, reason = found.loc[index]
    place = _place_of(table, index, columns)
    words = f" in {len(rows)} of {len(found)} rows; " if len(found) > 1 else "; "
    why = f" ({reason})" if reason else ""
    if reason.startswith(place):
        return Verdict(limit, result, value, reason, words + reason)
    words += place
    if not math.isnan(value):
        sizes = columns[limit.column].shown_in
        words += f" is {units.show(value, sizes)}, margin {units.show(margin, sizes)}"
    return Verdict(limit, result, value, place + why, words + why)


def apply_limits(
    answer: Answer, scope: Scope, limits: list[Limit], columns: Columns
) -> tuple[Table, list[Verdict]]:
    """The answer's table with each limit's result, margin and reason; and the verdicts."""
    table = pd.DataFrame(answer.table).reset_index(drop=True)
    own_rows = table.index
    verdicts = []
    for limit in limits:
        column = columns[limit.column]
        if not any(name in table for name in (limit.column, *column.extremes)):
            given = ", ".join(name for name in columns if name in table)
            raise ValueError(
                f"--limit: there is no column {limit.column!r} here; give one of {given}"
            )
        tested = answer.tested_for.get(limit.column, answer.tested)
        paths = scope.paths if tested.paths is None else tested.paths
        gaps = [*scope.gaps(paths, column.needs), *tested.gaps]
        paths = [*paths, *(gap.path for gap in gaps if gap.path)]
        chosen = pd.Series(np.broadcast_to(tested.rows, len(own_rows)), own_rows)
        table = _with_every_item(table, chosen.reindex(table.index, fill_value=True), paths)
        chosen = chosen.reindex(table.index, fill_value=True) & table["path"].isin(paths)

        found = _judged(table[chosen], gaps, limit, columns)
        verdicts.append(_verdict(limit, table, found, columns))
        name = limit.column
        while f"{name}_result" in table:
            name += "_again"
        for key in ("result", "margin", "reason"):
            table[f"{name}_{key}"] = found[key]
    return table, verdicts
