"""Lines of numbers, however they are separated and spelled, parsed once and a batch at a time."""

import re
from dataclasses import dataclass
from itertools import chain

import numpy as np

# Characters in a batch: enough to make the work a few large calls, and little beside a large file.
_BATCH = 2**16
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
        raise ValueError(f"line {line}: {word[:30]!r} is not a number") from None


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
        return (
            Rows(self.values[:cut], self.counts[:row], self.lines[:row]),
            Rows(self.values[cut:], self.counts[row:], self.lines[row:]),
        )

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


class RowReader:
    """Collects rows of text, and keeps only their numbers."""

    def __init__(self) -> None:
        self.started = self.decimal_commas = False
        self.last_rows: list[str] = []  # the last batch, as written
        self._rows: list[str] = []
        self._lines: list[int] = []
        self._size = 0
        self._done: list[Rows] = []

    def add(self, line: int, row: str) -> None:
        self.started = True
        self._rows.append(row)
        self._lines.append(line)
        self._size += len(row)
        if self._size > _BATCH:
            self._parse()

    def _parse(self) -> None:
        rows, text = self._rows, "\n".join(self._rows)
        if "," in text or ";" in text:
            decimal = has_decimal_commas(rows)
            self.decimal_commas |= decimal
            rows = text.replace(",", "." if decimal else " ").replace(";", " ").split("\n")
        fields = [row.split() for row in rows]
        words = chain.from_iterable(fields)
        try:
            if "_" in text:
                raise ValueError
            values = np.fromiter(map(float, words), float)
        except ValueError:
            lined = zip(self._lines, fields, strict=True)
            values = np.array([number(word, line) for line, row in lined for word in row])
        self._done.append(Rows(values, np.array([*map(len, fields)]), np.array(self._lines)))
        self.last_rows, self._rows, self._lines, self._size = rows, [], [], 0

    def finish(self) -> Rows:
        if self._rows:
            self._parse()
        done, self._done = self._done or [Rows(np.empty(0), *np.empty((2, 0), int))], []
        parts = zip(*((rows.values, rows.counts, rows.lines) for rows in done), strict=True)
        return Rows(*map(np.concatenate, parts))
