"""How a question declares its columns, and how a table of them is shown."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._catalogue import units

if TYPE_CHECKING:
    import pandas as pd

# A DataFrame, or a dict of columns, which spares the command's plain table the import of pandas.
Table = Any
# One row of such a table: a Series, or a dict of its values.
Row = Any

# A curve is shown in this many rows, and a figure without an interval to so many digits.
_ROWS = 20
_DIGITS = 5
# Decibels and degrees get the digits of an interval this wide, which is two decimals.
_LEVEL_WIDTH = 0.1


class Evidence(Enum):
    """What a figure must rest on, if a limit is to pass it."""

    CONNECTION = auto()  # a time, a length or a skew: its ports are joined
    MEASUREMENT = auto()  # a level: its entry was measured
    FILE = auto()  # a figure of the whole file, whatever that is


class Column(NamedTuple):
    """A numeric column.

    Attributes
    ----------
    sizes
        The units in which its values may be typed.
    interval
        The two columns that hold the ends of its interval.
    status
        The column whose status it has; empty if it is what it is in any case.
    extremes
        The columns that a limit tests in its place, such as the least and the most of a mean.
    is_axis
        Whether its values name the rows of a curve, and so must be shown apart.
    """

    sizes: Mapping[str, float] = {}
    interval: tuple[str, ...] = ()
    status: str = "status"
    needs: Evidence = Evidence.MEASUREMENT
    extremes: tuple[str, ...] = ()
    heading: str = ""
    is_axis: bool = False

    @property
    def shown_in(self) -> dict[str, float]:
        """The units in which it is shown."""
        shown = {name: size for name, size in self.sizes.items() if name in units.SHOWN}
        return shown or {"": 1.0}


Columns = dict[str, Column]

DECIBELS = Column(units.DECIBELS)
FREQUENCY_AXIS = Column(units.FREQUENCY, is_axis=True)
TIME_AXIS = Column(units.TIME, is_axis=True)


def a_time(status: str = "status") -> Column:
    """A time that a signal takes to get through."""
    return Column(units.TIME, status=status, needs=Evidence.CONNECTION)


def a_length(status: str = "status") -> Column:
    return Column(units.TYPED_LENGTH, status=status, needs=Evidence.CONNECTION)


def with_interval(name: str, column: Column, stem: str = "") -> Columns:
    """A `column` and the two ends of its interval, whose names start with `stem`."""
    ends = (f"{stem}low", f"{stem}high")
    return {name: column._replace(interval=ends)} | dict.fromkeys(ends, column)


def interval_of(table: Table, name: str, columns: Columns) -> list[str]:
    """The columns of the interval of `name`; itself twice, if `table` has none."""
    ends = columns[name].interval
    return list(ends) if ends and ends[0] in table else [name, name]


def from_rows(rows: list[dict[str, Any]]) -> Table:
    """The columns of `rows`, with NaN where a row lacks one."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name, np.nan) for row in rows] for name in names}


def only(table: Table, names: str) -> Table:
    """Those of the columns with these `names` that a `table`, or one row, has."""
    return {name: table[name] for name in names.split() if name in table}


def sampled(table: pd.DataFrame, extremes: str = "") -> list[Table | str]:
    """A few rows of each path's curve, with the `extremes` of one column; and a remark on that."""
    chosen = []
    for _, rows in table.groupby("path", sort=False):
        parts = np.array_split(rows.index, min(_ROWS, len(rows)))
        chosen += [part[-1] for part in parts]
        if extremes and rows[extremes].notna().any():
            chosen += [rows[extremes].idxmin(), rows[extremes].idxmax()]
    few = table[table.index.isin(chosen)]
    if len(few) == len(table):
        return [few]
    return [few, "--format csv gives every point, and --report draws them."]


def _numbers(table: Table, name: str, columns: Columns) -> dict[str, list[str]]:
    """A column and the ends of its interval, in one unit, with the digits that each row has."""
    column = columns[name]
    names = [name, *interval_of(table, name, columns)]
    values, low, high = np.array([table[each] for each in names], float)
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    with np.errstate(invalid="ignore"):
        widths = np.nan_to_num(high - low, posinf=0)
    unit = units.unit_within(largest, np.median(widths), column.shown_in)
    _, size = unit
    plain = max(largest, size) * 10 ** (2 - _DIGITS)
    if column.sizes in (units.DECIBELS, units.DEGREES):
        plain = _LEVEL_WIDTH
    widths = np.where(widths > 0, widths, plain).tolist()
    gap = units.least_gap(values) if column.is_axis else math.inf

    def shown(numbers: np.ndarray) -> list[str]:
        both = zip(numbers.tolist(), widths, strict=True)
        return [units.rounded(value, width, unit, gap) for value, width in both]

    return dict(zip(names, map(shown, (values, low, high)), strict=True))


def _heading(name: str, columns: Columns) -> str:
    declared = columns[name].heading if name in columns else ""
    return declared or name.removesuffix("_db").removesuffix("_deg").replace("_", " ")


def readable(table: Table, columns: Columns) -> dict[str, list[str]]:
    """`table` as columns of text, under headings. Only ``low`` and ``high`` show an interval."""
    shown: dict[str, list[str]] = {}
    for name in table:
        if any(isinstance(value, str) for value in table[name]):
            shown[name] = [value if isinstance(value, str) else "" for value in table[name]]
        elif name not in shown and not all(map(math.isnan, table[name])):
            shown |= _numbers(table, name, columns)
    if any("," in path for path in shown.get("path", ())):  # so S9,1 beside S10,2
        shown["path"] = [re.sub(r"^(S\D*\d)(\d)$", r"\1,\2", path) for path in shown["path"]]
    own = (name for name in shown if not name.endswith(("_low", "_high")))
    return {_heading(name, columns): shown[name] for name in own}
