"""Limits on the columns of a table: pass or fail, with the margin."""

from __future__ import annotations

import argparse
import math
from typing import NamedTuple

from .._catalogue.status import COUPLED_LEGS, FAIL, NARROW_PASS, OK, PASS
from .._data import pandas as pd
from .._data import units

_TIMES = "delay", "low", "high", "strongest", "difference", "skew", "time"
_UNITS = [
    (("_db",), {"dB": 1.0}),
    (("frequency", "causal_below"), units.FREQUENCY),
    (("length", "length_low", "length_high", "distance", "reach"), units.TYPED_LENGTH),
    (("impedance", "impedance_low", "impedance_high"), units.OHMS),
    (("value", "impact"), units.VOLTS),
    (("df_low", "df_high"), {}),
    (_TIMES, units.TIME),
]

# The columns that `low` and `high` belong to, and those that are a part of another answer. Such a
# part has a status of its own, and only some rows.
_MAIN = ("group_delay", "difference", "value", "delay")
_PARTS = {
    "skew_status": ("skew", "edge_skew", "edge_low", "edge_high"),
    "cable_status": ("length", "velocity_factor", "cable_delay", "impedance", "reach"),
    "propagation_status": ("propagation_delay",),
}
# These are what they are, whatever the status of the first arrival beside them.
_NO_STATUS = ("level_db", "impact", "violation", "size", "gain", "causal_below", "port_delay")


class Limit(NamedTuple):
    """A `column` must lie from `low` to `high`, which are shown in these `units`."""

    column: str
    low: float
    high: float
    units: dict[str, float]
    text: str


def parse_limit(text: str) -> Limit:
    column, _, ends = text.partition("=")
    sizes = next((sizes for names, sizes in _UNITS if column.endswith(names)), {})
    try:
        first, last = ends.split(":")
        low = units.parse(first, sizes) if first else -math.inf
        high = units.parse(last, sizes) if last else math.inf
        if low <= high and (first or last):
            shown = {name: size for name, size in sizes.items() if name in units.SHOWN}
            return Limit(column, low, high, shown or {"": 1.0}, text)
    except ValueError:
        pass
    known = f"; {column} takes {', '.join(list(sizes)[:6]) or 'no unit'}" * (":" in ends)
    raise argparse.ArgumentTypeError(
        f"expected COLUMN=LOW:HIGH like delay=1ns:1.1ns or loss_db=:3dB, not {text!r}{known}"
    )


def _interval(table: pd.DataFrame, column: str) -> list[str]:
    """The columns of the interval of `column`; itself twice, if it has none."""
    stem = column.removesuffix("_skew").removesuffix("_delay")
    own = [f"{stem}_low", f"{stem}_high"]
    if column == next((name for name in _MAIN if name in table), ""):
        own = ["low", "high"]
    return own if own[0] in table else [column] * 2


def judged(table: pd.DataFrame, limit: Limit) -> pd.DataFrame:
    """The ``value``, ``margin`` and ``result`` of each row of `table` that `limit` applies to.

    A missing value or a doubtful status is no pass, and ``why`` says so.
    """
    column = "value" if limit.column == "impedance" and "value" in table else limit.column
    if column not in (numeric := [*table.select_dtypes("number")]):
        raise ValueError(
            f"--limit: there is no column {column!r}; give one of {', '.join(numeric)}"
        )
    status = next((name for name, own in _PARTS.items() if column in own), "status")
    part = "port_delay" if column == "port_delay" else status
    rows = table.dropna(subset=part) if part != "status" and part in table else table
    values, ends = rows[column], rows[_interval(table, column)]
    doubts = rows[status] if status in rows and column not in _NO_STATUS else OK
    found = pd.DataFrame({"value": values, "why": doubts, "result": PASS})
    found["why"] = found["why"].replace([OK, COUPLED_LEGS], "")
    found.loc[values.isna() & (found["why"] == ""), "why"] = "no value"
    found["margin"] = (values - limit.low).clip(upper=limit.high - values).where(values.notna())
    found.loc[((ends < limit.low) | (ends > limit.high)).any(axis=1), "result"] = NARROW_PASS
    found.loc[(found["margin"] < 0) | (found["why"] != ""), "result"] = FAIL
    return found


def worst(results: pd.Series) -> str:
    return next(name for name in (FAIL, NARROW_PASS, PASS) if name in {*results, PASS})


def with_limits(table: pd.DataFrame, limits: list[Limit]) -> pd.DataFrame:
    """`table` with each limit's result and margin, and the ``file_result`` of them all."""
    each = [judged(table, limit) for limit in limits]
    for limit, found in zip(limits, each, strict=True):
        name = limit.column + "_again" * (f"{limit.column}_result" in table)
        table = table.assign(**{f"{name}_{key}": found[key] for key in ("result", "margin")})
    return table.assign(file_result=worst(pd.concat(found["result"] for found in each)))
