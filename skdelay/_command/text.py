"""Results as text: to be read, or as CSV or JSON in seconds, hertz and metres."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from .._catalogue.status import ERROR, FAIL, GRADES, NARROW_PASS, PASS
from .._data import pandas as pd
from .answer import Result
from .columns import Table, from_rows, readable

_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"-?[\d.]+( \w+)?|-")


def printable(text: str) -> str:
    """`text` without the control characters by which a name could drive a terminal."""
    return _UNPRINTABLE.sub("?", text)


def _aligned(table: Table) -> str:
    columns = []
    for name, cells in readable(table).items():
        pad = str.rjust if all(map(_NUMBER.fullmatch, cells)) else str.ljust
        width = max(map(len, [name, *cells]))
        columns.append([pad(cell.replace("\n", "?"), width) for cell in (name, *cells)])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def row_of(result: Result) -> dict[str, Any]:
    """One file's row in the table of a lot."""
    row: dict[str, Any] = {"file": result.name}
    row |= {"result": result.outcome} if result.outcome else {}
    row |= result.answer.headline if result.answer else {}
    for each in result.verdicts:
        row |= {f"worst {each.limit.column}": each.value, f"{each.limit.text} at": each.place}
    return row


def tally(results: list[Result]) -> str:
    """How many files of a lot have each outcome."""
    counts = Counter(result.outcome for result in results)
    names = (*GRADES, PASS, NARROW_PASS, FAIL, ERROR)
    listed = "; ".join(f"{counts[name]} {name}" for name in names if counts[name])
    return f"{len(results)} files{': ' * bool(listed)}{listed}."


def _as_text(results: list[Result]) -> str:
    """A lot as one table. One file as its answer in words, and then its tables."""
    first, *others = results
    answer = results[0].answer
    if others:
        marks = ["*" * bool(result.failed or result.errors) for result in results]
        table = ({"": marks} if any(marks) else {}) | from_rows([*map(row_of, results)])
        return f"{_aligned(table)}\n\n{tally(results)}\n"
    if not answer:
        return ""
    lines = [f"{first.name}: {first.description}", *answer.sentences]
    lines += [verdict.sentence for verdict in first.verdicts]
    lines += [part if isinstance(part, str) else f"\n{_aligned(part)}" for part in answer.shown]
    return "".join(f"{line}\n" for line in lines if line)


def formatted(results: list[Result], form: str) -> str:
    """Every result in this `form`. In CSV, no text can be taken for a spreadsheet's formula."""
    if form == "table":
        return printable(_as_text(results))
    tables = [
        pd.DataFrame({"file": printable(result.name), **result.answer.table})
        for result in results
        if result.answer
    ]
    table = pd.concat(tables or [pd.DataFrame(columns=["file"])]).replace([np.inf, -np.inf], np.nan)
    if form == "csv":
        safe = table.map(lambda v: f"'{v}" if isinstance(v, str) and _FORMULA.match(v) else v)
        return safe.to_csv(index=False, lineterminator="\n")
    records = table.astype(object).where(table.notna(), None).to_dict("records")
    return json.dumps(records, indent=1, allow_nan=False) + "\n"
