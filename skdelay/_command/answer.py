"""What a subcommand is, what it gives for one network, and what is kept of that."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._catalogue import units
from .._catalogue.status import BAD, ERROR, FAIL, OK
from .columns import Table, interval_of, units_of
from .limits import Verdict, worst

if TYPE_CHECKING:
    from .options import Options
    from .subject import Subject

# A title, and a function that draws on a pair of axes.
Plot = tuple[str, Callable[[Any], Any]]


@dataclass
class Answer:
    """One network's answer. Its tables hold numbers, in SI units."""

    sentences: list[str]
    headline: dict[str, Any]  # the file's row in the table of a lot
    figure: str = ""  # the column of that row by which a lot's files are compared
    table: Table = field(default_factory=dict)  # every row, for CSV, JSON and the limits
    tested: Any = None  # which of those rows a limit tests; None for all
    shown: list[Table | str] = field(default_factory=list)  # tables to be read, and remarks
    details: list[Table | str] = field(default_factory=list)  # the same, for the report alone
    curve: Table | None = None  # a path's values against another column, for a lot's overlay
    plots: Iterable[Plot] = ()  # a generator, so that only a report does the work
    grade: str = ""
    failed: bool = False


class Question(NamedTuple):
    """A subcommand. `clash` says why its options cannot go together, if they cannot."""

    answer: Callable[[Subject], Answer]
    options: Options
    example: str
    clash: Callable[[Namespace], str] | None = None
    usage: str = "FILE..."
    has_reference: bool = False  # the first file is one that the others are set against
    suffix: str = ""  # of the files that it writes, if they are not Touchstone


@dataclass
class Result:
    """What a worker sends back for one file. It has no `answer` if that could not be found."""

    name: str
    description: str = ""
    answer: Answer | None = None
    verdicts: list[Verdict] = field(default_factory=list)
    pictures: list[tuple[str, bytes]] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def outcome(self) -> str:
        """The result of its limits, or else its grade; or whether it failed in some other way."""
        if self.errors or not self.answer:
            return ERROR
        if self.failed and self.answer.grade != BAD:
            return FAIL
        passed = self.verdicts and not self.answer.failed
        return worst(each.result for each in self.verdicts) if passed else self.answer.grade

    @property
    def failed(self) -> bool:
        outside = any(each.result == FAIL for each in self.verdicts)
        return outside or bool(self.answer and self.answer.failed)

    @contextmanager
    def step(self, name: str = "") -> Iterator[None]:
        """Note the failure of one step, so that the others still give their results."""
        try:
            yield
        except (ValueError, MemoryError) as error:
            cause = str(error).removeprefix(f"{self.name}: ") or "out of memory"
            self.errors.append(f"{name}: {cause}" if name else cause)


def ranged(values: Any, sizes: dict[str, float]) -> str:
    """A value and the ends of its interval."""
    value, low, high = units.show_within([*values], abs(values[2] - values[1]), sizes)
    if not np.isfinite(values[0]):
        return "unknown"
    return f"{value} ({low} to {high})" if np.isfinite(values[1]) else value


def doubt(status: str) -> str:
    """The end of a sentence on a figure with this `status`."""
    return "" if status == OK else f"; {status}"


def sentence(subject: str, row: Any, column: str, status: str = "status") -> str:
    """The figure in a `column` of one `row`, with its interval, its doubt and the column's name."""
    figure = ranged([row[name] for name in (column, *interval_of(row, column))], units_of(column))
    return f"{subject}: {figure}{doubt(row[status])} [{column}]."
