"""Results as text: a table to read, CSV and JSON."""

import json
import math
import re

import numpy as np
import pandas as pd

from .._data import units
from .result import Result

# Above this many ports, the table keeps to each port's strongest path unless asked for more.
_MOST_PORTS_IN_FULL = 8
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def printable(text: str) -> str:
    """`text` without the control characters by which a name could drive a terminal."""
    return _UNPRINTABLE.sub("?", text)


def _times(values: pd.Series, cell: float, unit: tuple[str, float]) -> list[str]:
    """To a hundredth of a cell, which is about the best that a delay is known to."""
    name, size = unit
    digits = max(math.ceil(-math.log10(cell / size / 100) - 0.3), 0)
    return [f"{value / size:z.{digits}f} {name}" if value == value else "-" for value in values]


def readable(result: Result, everything: bool) -> tuple[pd.DataFrame, str]:
    """The delays as strings with units, and a remark if rows were left out."""
    table, remark = result.table, ""
    if result.ports > _MOST_PORTS_IN_FULL and not everything:
        levels = np.nan_to_num(table["level_db"].to_numpy().reshape(result.ports, -1), neginf=-1e4)
        np.fill_diagonal(levels, -np.inf)
        counts = ", ".join(f"{n} {status}" for status, n in table["status"].value_counts().items())
        remark = (
            f"This is the strongest path from each port. All {len(table)}: {counts}. "
            "--entries all lists them."
        )
        table = table.iloc[levels.argmax(axis=0) * result.ports + np.arange(result.ports)]
    unit = units.unit_for([*table["delay"] / 10, result.cell], units.TIME)
    shown = pd.DataFrame({"path": table["path"].to_list()})
    for column in ("delay", "low", "high"):
        shown[column] = _times(table[column], result.cell, unit)
    shown["level"] = [f"{db:z.1f} dB" if math.isfinite(db) else "-" for db in table["level_db"]]
    shown["status"] = table["status"].to_list()
    if result.verdict:
        shown["verdict"] = table["verdict"].to_list()
        shown["violation"] = [f"{v:.2%}" if v == v else "-" for v in table["violation"]]
        shown["at"] = [units.show(f, units.FREQUENCY) for f in table["violation_frequency"]]
    return shown, remark


def readable_skews(skews: pd.DataFrame, cell: float) -> pd.DataFrame:
    """The skews as strings with units."""
    unit = units.unit_for([*skews["skew"], cell], units.TIME)
    return skews[["path", "positive", "negative"]].assign(
        skew=_times(skews["skew"], cell / 10, unit), status=skews["status"]
    )


def _aligned(table: pd.DataFrame) -> str:
    words = ("path", "status", "verdict", "positive", "negative")
    columns = []
    for name, values in table.items():
        cells = [str(name), *values]
        pad = str.ljust if name in words else str.rjust
        width = max(map(len, cells))
        columns.append([pad(cell, width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def as_text(result: Result, everything: bool) -> str:
    """One file's results, to be read."""
    table, remark = readable(result, everything)
    parts = [f"{result.name}: {result.description}", _aligned(table), remark]
    if result.skews is not None:
        parts.append("\n" + _aligned(readable_skews(result.skews, result.cell)))
    if result.verdict:
        detail = f" ({result.verdict_detail})" if result.verdict_detail else ""
        parts.append(f"Causality: {result.verdict}{detail}")
    return printable("\n".join(filter(None, parts))) + "\n"


def combined(results: list[Result]) -> pd.DataFrame:
    """Every file's rows in one table, in seconds and hertz."""
    tables = []
    for result in results:
        table = result.table
        if result.skews is not None:
            skews = result.skews[["path", "skew", "status"]].rename(
                columns={"status": "skew_status"}
            )
            unlisted = skews[~skews["path"].isin(table["path"])]
            table = pd.concat([table.merge(skews, on="path", how="left"), unlisted])
        tables.append(table.assign(file=printable(result.name))[["file", *table.columns]])
    empty = pd.DataFrame(columns=["file", "path", "delay", "low", "high", "status", "level_db"])
    return pd.concat(tables).replace([np.inf, -np.inf], np.nan) if tables else empty


def as_csv(table: pd.DataFrame) -> str:
    """CSV in which no text can be taken for a spreadsheet formula."""
    safe = table.map(lambda v: f"'{v}" if isinstance(v, str) and _FORMULA.match(v) else v)
    return safe.to_csv(index=False, lineterminator="\n")


def as_json(table: pd.DataFrame) -> str:
    """A list of records, with null for what is missing."""
    records = table.astype(object).where(table.notna(), None).to_dict("records")
    return json.dumps(records, indent=1, allow_nan=False) + "\n"
