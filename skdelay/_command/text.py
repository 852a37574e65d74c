"""Results in words and readable units, for the terminal and the report."""

import math
import re

import numpy as np
import pandas as pd

from .._data import units
from .._numerics.causality.verdict import CAUSAL
from .._numerics.status import OK
from .result import Causality, Result

# Above this many ports, the table keeps to each port's strongest path unless asked for more.
_MOST_PORTS_IN_FULL = 8
# A skew by correlation is good to about this share of a cell, and a port delay to this share.
_SKEW_CELLS = 0.01
_PORT_CELLS = 0.1
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_WORDS = ("path", "status", "verdict", "positive", "negative", "port")


def printable(text: str) -> str:
    """`text` without the control characters by which a name could drive a terminal."""
    return _UNPRINTABLE.sub("?", text)


def with_interval(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Three `columns` of times, a value and the ends of its interval, as strings."""
    rows = [
        units.show_within(row, row[2] - row[1], units.TIME) for row in table[columns].to_numpy()
    ]
    return pd.DataFrame(rows, columns=columns, index=table.index)


def _numbers(values: pd.Series, form: str) -> list[str]:
    return [form.format(value) if math.isfinite(value) else "-" for value in values]


def readable(result: Result, everything: bool) -> tuple[pd.DataFrame, str]:
    """The delays as strings with units, and a remark if rows were left out."""
    assert result.table is not None
    table, remark = result.table, ""
    if result.ports > _MOST_PORTS_IN_FULL and not everything:
        levels = np.nan_to_num(table["level_db"].to_numpy(), nan=-1e4, neginf=-1e4).reshape(
            result.ports, -1
        )
        np.fill_diagonal(levels, -np.inf)
        counts = ", ".join(f"{n} {status}" for status, n in table["status"].value_counts().items())
        remark = (
            f"This is the strongest path from each port. All {len(table)}: {counts}. "
            "--entries all lists them."
        )
        table = table.iloc[levels.argmax(axis=0) * result.ports + np.arange(result.ports)]
    shown = table[["path"]].join(with_interval(table, ["delay", "low", "high"]))
    shown = shown.assign(level=_numbers(table["level_db"], "{:z.1f} dB"), status=table["status"])
    if result.causality:
        own = result.causality.entries.set_index("path").loc[table["path"]]
        shown["verdict"], shown["violation"] = (
            own["verdict"].to_list(),
            _numbers(own["violation"], "{:.2%}"),
        )
        shown["at"] = [units.show(f, units.FREQUENCY) for f in own["frequency"]]
        shown["impact"] = _numbers(own["impact"], "{:.4f}")
    return shown, remark


def readable_arrivals(table: pd.DataFrame) -> pd.DataFrame:
    shown = table[["path"]].join(with_interval(table, ["delay", "low", "high"]))
    if "distance" in table:
        widths = (table["high"] - table["low"]) * table["distance"] / table["delay"]
        shown["distance"] = [
            units.show_within([d], w, units.LENGTH)[0]
            for d, w in zip(table["distance"], widths, strict=True)
        ]
    return shown.assign(amplitude=_numbers(table["amplitude"], "{:+.3g}"), status=table["status"])


def _fine_times(values: pd.Series, width: float) -> list[str]:
    return [units.show_within([value], width, units.TIME)[0] for value in values]


def side_tables(result: Result) -> list[pd.DataFrame]:
    """The skews and the port delays, where they were asked for."""
    tables = []
    if (skews := result.skews) is not None:
        shown = skews[["path", "positive", "negative"]]
        shown = shown.assign(
            skew=_fine_times(skews["skew"], _SKEW_CELLS * result.cell), status=skews["status"]
        )
        edges = with_interval(skews, ["edge_skew", "edge_low", "edge_high"])
        tables.append(shown.join(edges.set_axis(["skew of edges", "low", "high"], axis=1)))
    if (planes := result.port_delays) is not None:
        times = _fine_times(planes["port_delay"], _PORT_CELLS * result.cell)
        tables.append(pd.DataFrame({"port": planes["port"], "can be extended by": times}))
    return tables


def length_sentence(end: pd.Series) -> str:
    if np.isnan(end["distance"]):
        return f"Length: unknown, since {end['path']} has no arrival ({end['status']})."
    ends = end[["distance", "nearest", "farthest"]].to_list()
    length, low, high = units.show_within(ends, ends[2] - ends[1], units.LENGTH)
    doubt = "" if end["status"] == OK else f"; {end['status']}"
    return (
        f"Length: {length} ({low} to {high}{doubt}), from the arrival of {end['amplitude']:+.2f} "
        f"in {end['path']} at {units.show(end['delay'], units.TIME)}."
    )


def causality_sentence(found: Causality, most: float | None) -> str:
    """The verdict, its cause, its impact beside the `most` allowed, and then the advice."""
    cause = {"": "", "unknown": ", cause unknown"}.get(
        found.cause, f", caused by {_CAUSES.get(found.cause, found.cause)}"
    )
    impact = (
        "" if np.isnan(found.impact) else f"; it adds at most {found.impact:.2g} V to a 1 V pulse"
    )
    if found.verdict == CAUSAL:
        impact = impact.replace("it adds", "what the fit leaves adds")
    if most:
        impact += f", {'within' if found.impact <= most else 'NOT within'} the limit of {most:g}"
    return f"Causality: {found.verdict}{cause}{impact}. {found.advice}".rstrip()


_CAUSES = {
    "reference plane": "a reference plane",
    "phase convention": "the phase convention",
    "bad point": "a bad point",
    "calibration": "calibration residue",
}


def _aligned(table: pd.DataFrame) -> str:
    columns = []
    for name, values in table.items():
        cells = [str(name), *values]
        pad = str.ljust if name in _WORDS else str.rjust
        width = max(map(len, cells))
        columns.append([pad(cell, width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def as_text(result: Result, everything: bool, most_impact: float | None) -> str:
    """One file's results, to be read."""
    parts = [f"{result.name}: {result.description}"]
    if result.arrivals is not None:
        parts.append(_aligned(readable_arrivals(result.arrivals)))
    elif result.table is not None:
        table, remark = readable(result, everything)
        parts += [_aligned(table), remark]
    parts += ["\n" + _aligned(table) for table in side_tables(result)]
    parts += [*result.hints, *result.written]
    if result.length is not None:
        parts.append(length_sentence(result.length))
    if result.causality:
        parts.append(causality_sentence(result.causality, most_impact))
    return printable("\n".join(filter(None, parts))) + "\n"
