"""Results as text: to be read, or as CSV or JSON in seconds, hertz and metres."""

from __future__ import annotations

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from .._catalogue.status import ERROR, FAIL, GRADES, NARROW_PASS, PASS
from .._data import pandas as pd
from .columns import Column, Columns, Table, from_rows, readable
from .result import Result

_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"-?[\d.]+( \w+)?|-")


def printable(text: str) -> str:
    """`text` without the control characters by which a name could drive a terminal."""
    return _UNPRINTABLE.sub("?", text)


def _aligned(table: Table, columns: Columns) -> str:
    padded = []
    for name, cells in readable(table, columns).items():
        pad = str.rjust if all(map(_NUMBER.fullmatch, cells)) else str.ljust
        width = max(map(len, [name, *cells]))
        padded.append([pad(cell.replace("\n", "?"), width) for cell in (name, *cells)])
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def rows_of(result: Result) -> list[dict[str, Any]]:
    """One file's rows in the table of a lot. The first has its outcome, and its worst figures."""
    first, *others = result.answer.headlines if result.answer else [{}]
    outcome = {"result": result.outcome} if result.outcome else {}
    first = outcome | first
    for each in result.verdicts:
        first |= {f"worst {each.limit.column}": each.value, f"{each.limit.text} at": each.place}
    return [{"file": result.name} | row for row in (first, *others)]


def of_a_lot(columns: Columns) -> Columns:
    """The `columns` of a question, with those that `rows_of` adds."""
    worst = {f"worst {name}": Column(column.sizes) for name, column in columns.items()}
    return columns | worst


def tally(results: list[Result]) -> str:
    """How many files of a lot have each outcome."""
    counts = Counter(result.outcome for result in results)
    names = (*GRADES, PASS, NARROW_PASS, FAIL, ERROR)
    listed = "; ".join(f"{counts[name]} {name}" for name in names if counts[name])
    return f"{len(results)} files: {listed}." if listed else f"{len(results)} files."


def _lot_as_text(results: list[Result], columns: Columns) -> str:
    """One table, with a star on each file that fails."""
    rows = []
    for result in results:
        mark = "*" if result.failed or result.errors else ""
        rows += [{"": mark} | row for row in rows_of(result)]
    table = from_rows(rows)
    if not any(table[""]):
        del table[""]
    return f"{_aligned(table, of_a_lot(columns))}\n\n{tally(results)}\n"


def _file_as_text(result: Result, columns: Columns) -> str:
    """Its answer in words, and then its tables."""
    if not result.answer:
        return ""
    lines = [f"{result.name}: {result.description}", *result.answer.sentences]
    lines += [verdict.sentence for verdict in result.verdicts]
    for part in result.answer.shown:
        lines.append(part if isinstance(part, str) else f"\n{_aligned(part, columns)}")
    return "".join(f"{line}\n" for line in lines if line)


def _record_of(result: Result) -> pd.DataFrame:
    """Every row of one file. One that has no answer still has a row, which fails and says why."""
    name = printable(result.name)
    record = pd.DataFrame({"file": [name]})
    if result.answer:
        record = pd.DataFrame({"file": name, **result.answer.table})
    if result.errors:
        return record.assign(file_result=FAIL, error=printable("; ".join(result.errors)))
    if result.verdicts:
        return record.assign(file_result=FAIL if result.failed else result.outcome)
    return record


def _as_spreadsheet_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def formatted(results: list[Result], columns: Columns, form: str) -> str:
    """Every result in this `form`. In CSV, no text can be taken for a spreadsheet's formula."""
    if form == "table":
        if len(results) > 1:
            return printable(_lot_as_text(results, columns))
        return printable(_file_as_text(results[0], columns))
    table = pd.concat([_record_of(result) for result in results])
    last = [name for name in ("file_result", "error") if name in table]
    table = table[[*table.columns.drop(last), *last]].replace([np.inf, -np.inf], np.nan)
    if form == "csv":
        return table.map(_as_spreadsheet_text).to_csv(index=False, lineterminator="\n")
    records = table.astype(object).where(table.notna(), None).to_dict("records")
    return json.dumps(records, indent=1, allow_nan=False) + "\n"
