"""What a subcommand gives for one network, and the sentences that they share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._catalogue import units
from .._catalogue.status import OK
from .columns import Columns, Row, Table, interval_of
from .scope import Gap

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A title, and a function that draws on a pair of axes.
Plot = tuple[str, Callable[["Axes"], object]]


class Curve(NamedTuple):
    """One file's curve for a lot's overlay: the column `up` of a `path`, against that `across`."""

    across: str
    up: str
    path: str
    x: ArrayLike
    y: ArrayLike


class Tested(NamedTuple):
    """Where a question departs from the plain scope of a limit.

    It tests these `paths`, if they are not None; only those of their `rows` that are true; and it
    has these further `gaps`.
    """

    paths: list[str] | None = None
    rows: ArrayLike = True
    gaps: Iterable[Gap] = ()


@dataclass
class Answer:
    """One network's answer. Its tables hold numbers, in SI units."""

    sentences: list[str]
    headlines: list[dict[str, Any]]  # the file's rows in the table of a lot
    figure: str = ""  # the column of the first of those by which a lot's files are compared
    table: Table = field(default_factory=dict)  # every row, for CSV, JSON and the limits
    tested: Tested = field(default_factory=Tested)
    tested_for: dict[str, Tested] = field(default_factory=dict)  # the same, for single columns
    shown: list[Table | str] = field(default_factory=list)  # tables to be read, and remarks
    details: list[Table | str] = field(default_factory=list)  # the same, for the report alone
    curve: Curve | None = None
    plots: Iterable[Plot] = ()  # a generator, so that only a report does the work
    grade: str = ""
    failed: bool = False


def ranged(values: Iterable[float], sizes: Mapping[str, float]) -> str:
    """A value and the ends of its interval."""
    value, low, high = values
    if not np.isfinite(value):
        return "unknown"
    figure, first, last = units.show_within([value, low, high], abs(high - low), sizes)
    return f"{figure} ({first} to {last})" if np.isfinite(low) else figure


def doubt(status: str) -> str:
    """The end of a sentence on a figure with this `status`."""
    return "" if status == OK else f"; {status}"


def sentence(subject: str, row: Row, name: str, columns: Columns) -> str:
    """The figure in one column of a `row`, with its interval, its doubt and the column's `name`."""
    column = columns[name]
    values = [row[each] for each in (name, *interval_of(row, name, columns))]
    return f"{subject}: {ranged(values, column.shown_in)}{doubt(row[column.status])} [{name}]."
