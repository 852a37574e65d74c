"""The text of a table, cut into blocks: a line of headings, its notes above and its rows below."""

import csv
import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .cells import read_cells
from .columns import FREQUENCY, VALUE, Column, describe
from .numbers import is_row
from .text import numbered_lines, plain

_DELIMITERS = ";\t, "

# An analyser puts a heading this long, at most, on each of a few thousand columns.
_LONGEST_HEADING = 2**20

_BARE_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")
# A spreadsheet's error, such as #DIV/0!, starts no comment.
_COMMENT = re.compile(r"[!%]|#(?![A-Z/0]+[!?]|N/A)")
_BEFORE_UNIT = re.compile(r"(?i) (?=[\[(°]|[kmgt]?hz\b(?! *[a-z]))|(?<=\d) (?=db\b|deg\b)")
_TWO_NUMBERS = re.compile(r"[,;\t ]\"?[-+]?\d[\d.,]*\"?[,;\t ]+\"?[-+]?\d")


def _fields(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # but not the space before a unit
        line = _BEFORE_UNIT.sub("", " ".join(line.split()))
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [each.strip() for each in fields]


def _width(fields: list[str]) -> int:
    return max((k + 1 for k, each in enumerate(fields) if each), default=0)


@dataclass
class Heading:
    """A line that names columns."""

    columns: list[Column]
    delimiter: str

    @property
    def rank(self) -> int:
        """3 with a frequency and a value; 2 with only values; 1 with only a frequency."""
        quantities = {column.quantity for column in self.columns}
        return (FREQUENCY in quantities) + 2 * (VALUE in quantities)


def heading_of(line: str) -> Heading | None:
    """The columns that `line` names, if it names several and one is a frequency or a value."""
    line = plain(line[:_LONGEST_HEADING], quotes=True).lstrip("!#% ")
    if is_row(line):
        return None
    # The comma in S(2,1) or in a receiver's name, "A,1(dB)", separates nothing.
    line = re.sub(r"(?i)(?<=[\[(])((?:port ?)?\d{1,4}), ?(?=(?:port ?)?\d{1,4}[\])])", r"\1_", line)
    line = re.sub(r"(?<=[A-Za-z\d]),(?=\d{1,2}\()", "_", line)
    found = []
    for delimiter in _DELIMITERS:
        fields = _fields(line, delimiter)
        if sum(map(bool, fields)) > 1 and not any(map(_BARE_NUMBER.fullmatch, fields)):
            found.append(Heading([*map(describe, fields[: _width(fields)])], delimiter))
            if found[-1].rank == 3:
                break
    best = max(found, key=lambda heading: heading.rank, default=None)
    return best if best and best.rank else None


@dataclass
class Block:
    """The rows under one `heading`, and the `notes` above it."""

    heading: Heading
    delimiter: str
    notes: list[str]
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def add(self, line: int, row: str) -> None:
        fields = _fields(row, self.delimiter)
        width = len(self.heading.columns)
        if any(fields[width:]):
            raise ValueError(
                f"line {line}: there are more numbers than the {width} headings; are decimal "
                "commas mixed with commas between the numbers?"
            )
        self.rows.append(fields)
        self.lines.append(line)

    @property
    def decimal_commas(self) -> bool:
        return self.delimiter != "," and not self._has_points

    @cached_property
    def _has_points(self) -> bool:
        return any("." in word for row in self.rows for word in row)

    def read(self, k: int) -> tuple[np.ndarray, str]:
        """`read_cells` for one column."""
        words = [row[k] if k < len(row) else "" for row in self.rows]
        return read_cells(words, self.lines, self.heading.columns[k].form, self._has_points)


def is_three_numbers(row: str) -> bool:
    """Whether `row` could be a frequency and one complex value."""
    splits = (_fields(row, delimiter) for delimiter in _DELIMITERS)
    return any(_width(fields) == 3 and all(map(is_row, fields[:3])) for fields in splits)


def _with_units(above: Heading, line: str) -> Heading | None:
    """`above`, if `line` under it gives a unit or a form for its columns and names no entry."""
    fields = _fields(plain(line, quotes=True).lstrip("!#% "), above.delimiter)
    own = [*map(describe, fields[: _width(fields)])]
    if len(own) != len(above.columns) or any(c.entry for c in own) or not Heading(own, "").rank:
        return None
    pairs = zip(above.columns, own, strict=True)
    return Heading([describe(f"{a.heading} {b.heading}") for a, b in pairs], above.delimiter)


def _started(headings: list[Heading], notes: list[str], row: str) -> Block | None:
    """The block that `row` begins, under the best and latest of `headings` that fits it."""
    sure = [heading for heading in headings if heading.rank == 3]
    for heading in (headings + sure)[::-1]:
        for delimiter in heading.delimiter + _DELIMITERS:
            if _width(_fields(row, delimiter)) == len(heading.columns):
                return Block(heading, delimiter, notes)
    # A heading that leaves no doubt keeps its rows, so that their fault is named.
    return Block(sure[-1], sure[-1].delimiter, notes) if sure else None


def _fits_under(heading: Heading, row: str) -> bool:
    """Whether `row` has a number in each column but the first, which is a label or is damaged."""
    if heading.rank != 3 or _COMMENT.match(row):
        return False
    count = len(heading.columns)
    rests = (_fields(row, delimiter)[1:count] for delimiter in _DELIMITERS)
    return any(len(rest) == count - 1 and all(map(is_row, rest)) for rest in rests)


def _continues(block: Block, row: str) -> bool:
    """The same among the rows of `block`, where two numbers together are enough."""
    two_numbers = not _COMMENT.match(row) and bool(_TWO_NUMBERS.search(row[:200]))
    return two_numbers or _fits_under(block.heading, row)


def blocks_of(text: str, given: Heading | None = None) -> list[Block]:
    """Every block of `text` that has rows. The first may be under a heading that is `given`."""
    blocks: list[Block] = []
    headings = [given] if given else []
    notes: list[str] = []
    just_headed = False
    for line, whole in numbered_lines(text):
        row = plain(whole, quotes=True).strip(" ")
        if not row.strip(',;\t "'):
            continue
        if just_headed or (given and not blocks and headings):
            numeric = is_row(row) or _fits_under(headings[-1], row)
        else:
            numeric = is_row(row) or (bool(blocks) and not notes and _continues(blocks[-1], row))
        if numeric:
            # A remark between two rows may happen to hold a word such as "phase".
            if blocks and blocks[-1].heading.rank == 3:
                headings = [heading for heading in headings if heading.rank == 3]
            if block := _started(headings, notes, row):
                blocks.append(block)
                notes = []
            if blocks and (blocks[-1].heading.rank == 3 or block or not notes):
                blocks[-1].add(line, row)
            headings = []
            just_headed = False
        elif just_headed and (joined := _with_units(headings[-1], row)):
            headings[-1] = joined
        elif just_headed := bool(heading := heading_of(row)):
            assert heading is not None
            headings.append(heading)
            notes.append(row)
        else:
            notes.append(row)
    return blocks
