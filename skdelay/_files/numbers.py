"""Lines of numbers, however they are separated and spelled, parsed once and a batch at a time."""

import re
from dataclasses import dataclass

import numpy as np

from .text import PIECE, quoted

NUMBER_START = re.compile(r"[-+]?[.,]?\d")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*(,\d+)?([eEdD][-+]?\d+)?|[nN][aA][nN]")
_FORTRAN = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d)")


def is_row(line: str) -> bool:
    return bool(NUMBER_START.match(line.lstrip('",;\t (')))


def number(word: str, line: int) -> float:
    """One number, or an error that quotes the `word` as the file has it."""
    try:
        # Python would read 1_0 as ten.
        return float(_FORTRAN.sub("e", word).replace("_", "?"))
    except ValueError:
        raise ValueError(f"line {line}: {quoted(word)} is not a number") from None


def has_decimal_commas(rows: list[str]) -> bool:
    """Whether the commas in `rows` lie within numbers, and not between them."""
    text = " ".join(rows)
    if "," not in text or "." in text:
        return False
    fields = text.replace(";", " ").split()
    return len(fields) > len(rows) and all(map(_DECIMAL_COMMA.fullmatch, fields))


@dataclass(frozen=True)
class Rows:
    """Every number in order, how many each row holds, and the line that each row was on."""

    values: np.ndarray
    counts: np.ndarray
    lines: np.ndarray

    def __len__(self) -> int:
        return len(self.counts)

    def split(self, row: int) -> tuple["Rows", "Rows"]:
        """The rows before `row`, and the rest."""
        cut = self.counts[:row].sum()
        before = Rows(self.values[:cut], self.counts[:row], self.lines[:row])
        rest = Rows(self.values[cut:], self.counts[row:], self.lines[row:])
        return before, rest

    def records(
        self, size: int, expected: str, paired: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The numbers as records of `size`, each of which starts a row; and those rows' lines.

        If `paired`, a row holds whole pairs, after the frequency that starts a record.
        """
        before = (np.cumsum(self.counts) - self.counts) % size
        overrun = before + self.counts > size
        wrong = overrun | (paired & ((self.counts % 2 == 1) != (before == 0)))
        if wrong[:-1].any() or overrun[-1]:
            row = int(wrong.argmax())
            if before[row]:  # the record that is short began earlier
                row = int(np.flatnonzero(before[:row] == 0)[-1])
            raise ValueError(
                f"line {self.lines[row]}: the numbers from here do not form a record ({expected}); "
                "is a value missing, or the number of ports wrong?"
            )
        if len(self.values) % size:
            raise ValueError(f"line {self.lines[-1]}: the data is cut short ({expected})")
        return self.values.reshape(-1, size), self.lines[before == 0]


def _numbers_in(text: str, lines: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Every number in `text`, and how many are on each of its `lines`."""
    try:
        codes = np.frombuffer(f"\n{text}\n".encode("ascii"), np.uint8)
        blank = codes <= ord(" ")
        starts = np.flatnonzero(blank[:-1] > blank[1:])
        ends = np.flatnonzero(codes == ord("\n"))
        values = np.loadtxt([text.replace("\n", " ")], comments=None, ndmin=1)
        return values, np.diff(np.searchsorted(starts, ends))
    except ValueError:  # another spelling, or a word to be named
        fields = [row.split() for row in text.split("\n")]
        found = [number(word, n) for n, row in zip(lines, fields, strict=True) for word in row]
        return np.array(found), np.array([*map(len, fields)])


class RowReader:
    """Collects rows of text, and keeps only their numbers."""

    def __init__(self) -> None:
        self.started = self.decimal_commas = False
        self._rows: list[str] = []
        self._lines: list[int] = []
        self._size = 0
        self._done: list[Rows] = []
        self._last = ["", ""]

    @property
    def last_rows(self) -> list[str]:
        """Those of the last two batches, as written. The last batch alone may be a single row."""
        return [row for text in self._last for row in text.split("\n") if row.strip()]

    def add(self, line: int, text: str) -> None:
        """Take the row on this `line`, or all those of a `text` that starts there."""
        self.started = True
        self._rows.append(text)
        self._lines += range(line, line + text.count("\n") + 1)
        self._size += len(text)
        if self._size >= PIECE:
            self._parse()

    def _parse(self) -> None:
        text = "\n".join(self._rows)
        if "," in text or ";" in text:
            # A spreadsheet writes an empty row as its separators.
            rows = [row if row.strip().strip(",; \t") else "" for row in text.split("\n")]
            known = self.decimal_commas and "." not in text
            decimal = known or has_decimal_commas([*filter(None, rows)])
            self.decimal_commas |= decimal
            text = "\n".join(rows).replace(",", "." if decimal else " ").replace(";", " ")
        if text.strip():
            values, counts = _numbers_in(text, self._lines)
            filled = counts > 0
            self._done.append(Rows(values, counts[filled], np.array(self._lines)[filled]))
            self._last = [self._last[1], text]
        self._rows = []
        self._lines = []
        self._size = 0

    def finish(self) -> Rows:
        self._parse()
        done = self._done or [Rows(np.empty(0), *np.empty((2, 0), int))]
        self._done = []
        parts = zip(*((rows.values, rows.counts, rows.lines) for rows in done), strict=True)
        return Rows(*map(np.concatenate, parts))
