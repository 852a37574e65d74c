"""What the name of a column says: its unit and its interval. And so, how to show a table."""

import math
import re
from typing import Any

import numpy as np

from .._catalogue import units

# A DataFrame, or a dict of columns, which spares the command's plain table the import of pandas.
Table = Any

_TIMES = "delay", "low", "high", "strongest", "difference", "skew", "time", "offset", "spread"
# The first row that holds the end of a column's name gives its units.
_UNITS = [
    (("_db",), {"dB": 1.0}),
    (("_deg",), {"deg": 1.0}),
    (("frequency", "causal_below"), units.FREQUENCY),
    (("length", "length_low", "length_high", "distance", "reach"), units.TYPED_LENGTH),
    (("impedance", "impedance_low", "impedance_high"), units.OHMS),
    (("value", "impact"), units.VOLTS),
    (("df_low", "df_high"), {}),
    (_TIMES, units.TIME),
]
# `low` and `high` belong to the first of these that a table has.
_MAIN = ("group_delay", "difference", "value", "impedance", "delay")
_HEADINGS = {"level_db": "rms level", "impact": "precursor", "port_delay": "can be extended by"}
# A curve is shown in this many rows, and a figure without an interval to so many digits.
_ROWS = 20
_DIGITS = 5


def typed_units_of(column: str) -> dict[str, float]:
    """The units in which a value of `column` may be given."""
    return next((sizes for names, sizes in _UNITS if column.endswith(names)), {})


def units_of(column: str) -> dict[str, float]:
    """The units in which it is shown."""
    sizes = typed_units_of(column).items()
    return {name: size for name, size in sizes if name in units.SHOWN} or {"": 1.0}


def interval_of(table: Table, column: str) -> list[str]:
    """The columns of the interval of `column`; itself twice, if it has none."""
    stem = column.removesuffix("_skew").removesuffix("_delay")
    if f"{stem}_low" in table:
        return [f"{stem}_low", f"{stem}_high"]
    main = next((name for name in _MAIN if name in table), "")
    return ["low", "high"] if column == main and "low" in table else [column] * 2


def from_rows(rows: list[dict[str, Any]]) -> Table:
    """The columns of `rows`, with NaN where a row lacks one."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name, np.nan) for row in rows] for name in names}


def only(table: Table, names: str) -> Table:
    """Those of the columns with these `names` that a `table`, or one row, has."""
    return {name: table[name] for name in names.split() if name in table}


def sampled(table: Table, extremes: str = "") -> list[Table | str]:
    """A few rows of each path's curve, with the `extremes` of one column; and a remark on that."""
    chosen = []
    for _, rows in table.groupby("path", sort=False):
        chosen += [part[-1] for part in np.array_split(rows.index, min(_ROWS, len(rows)))]
        if extremes and rows[extremes].notna().any():
            chosen += [rows[extremes].idxmin(), rows[extremes].idxmax()]
    few = table[table.index.isin(chosen)]
    remark = "--format csv gives every point, and --report draws them."
    return [few, remark * (len(few) < len(table))]


def _numbers(table: Table, column: str) -> dict[str, list[str]]:
    """A `column` and the ends of its interval, in one unit, with the digits that each row has."""
    names = [column, *interval_of(table, column)]
    sizes = units_of(column)
    rows = np.array([table[name] for name in names], float).T
    largest = np.abs(rows[:, 0][np.isfinite(rows[:, 0])]).max(initial=0)
    with np.errstate(invalid="ignore"):
        widths = np.nan_to_num(rows[:, 2] - rows[:, 1], posinf=0)
    unit = units.unit_within(largest, np.median(widths), sizes)
    # Decibels and degrees get two decimals.
    plain = 0.1 if sizes.keys() & {"dB", "deg"} else max(largest, unit[1]) * 10 ** (2 - _DIGITS)
    shown = [
        [units.rounded(value, width if width > 0 else plain, unit) for value in row]
        for row, width in zip(rows.tolist(), widths.tolist(), strict=True)
    ]
    return dict(zip(names, map(list, zip(*shown, strict=True)), strict=True))


def readable(table: Table) -> dict[str, list[str]]:
    """`table` as columns of text, under headings. Only ``low`` and ``high`` show an interval."""
    shown: dict[str, list[str]] = {}
    for name in table:
        if any(isinstance(value, str) for value in table[name]):
            shown[name] = [value if isinstance(value, str) else "" for value in table[name]]
        elif name not in shown and not all(map(math.isnan, table[name])):
            shown |= _numbers(table, name)
    if any("," in path for path in shown.get("path", ())):  # so S9,1 beside S10,2
        shown["path"] = [re.sub(r"^(S\D*\d)(\d)$", r"\1,\2", path) for path in shown["path"]]
    return {
        _HEADINGS.get(name) or name.removesuffix("_db").removesuffix("_deg").replace("_", " "): text
        for name, text in shown.items()
        if not name.endswith(("_low", "_high"))
    }
