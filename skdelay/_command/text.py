"""Tables in readable units, for the terminal and the report."""

from __future__ import annotations

import math
import re
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable

import numpy as np

from .._catalogue.status import GOOD
from .._data import pandas as pd
from .._data import units
from .answers import answers
from .result import Result

# Above this many ports, the table keeps to each port's strongest path unless asked for more.
MOST_PORTS_IN_FULL = 8
# A curve is shown in this many rows.
_ROWS = 20
# A port delay is good to about this share of a cell.
_PORT_CELLS = 0.1
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_WORDS = ("path", "status", "verdict", "port")


def printable(text: str) -> str:
    """`text` without the control characters by which a name could drive a terminal."""
    return _UNPRINTABLE.sub("?", text)


def with_interval(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Three `columns` of times, a value and the ends of its interval, as strings."""
    rows = [
        units.show_within(row, row[2] - row[1], units.TIME) for row in table[columns].to_numpy()
    ]
    return pd.DataFrame(rows, columns=columns, index=table.index)


def _numbers(values: Iterable[float], form: str) -> list[str]:
    return [form.format(value) if math.isfinite(value) else "-" for value in values]


def readable(result: Result, everything: bool) -> tuple[dict[str, list[str]], str]:
    """The delays as columns of strings with units, and a remark if rows were left out."""
    rows, remark, ports = result.delays, "", result.ports
    if ports > MOST_PORTS_IN_FULL and not everything:
        levels = np.reshape([row["level_db"] for row in rows], (ports, ports))
        levels = np.nan_to_num(levels, nan=-1e4, neginf=-1e4)
        np.fill_diagonal(levels, -np.inf)
        counts = Counter(row["status"] for row in rows).most_common()
        remark = (
            f"This is the strongest path from each port. All {len(rows)}: "
            f"{', '.join(f'{n} {status}' for status, n in counts)}. --entries all lists them."
        )
        rows = [rows[k] for k in levels.argmax(axis=0) * ports + np.arange(ports)]
    times = [
        units.show_within([r["delay"], r["low"], r["high"]], r["high"] - r["low"], units.TIME)
        for r in rows
    ]
    shown = {"path": [row["path"] for row in rows]}
    shown |= {name: [each[k] for each in times] for k, name in enumerate(("delay", "low", "high"))}
    shown["rms level"] = _numbers([row["level_db"] for row in rows], "{:z.1f} dB")
    shown["status"] = [row["status"] for row in rows]
    if result.causality:
        own = result.causality.report.to_frame().set_index("path").loc[shown["path"]]
        shown["verdict"] = own["verdict"].to_list()
        shown["precursor"] = _numbers(own["impact"], "{:.4f} V")
        shown["worst at"] = [units.show(f, units.FREQUENCY) for f in own["frequency"]]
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


def _sampled(rows: pd.DataFrame, kind: str = "") -> pd.DataFrame:
    """A few `rows` of a curve, evenly apart; for a waveform, with its least and greatest value."""
    chosen = [each[-1] for each in np.array_split(np.arange(len(rows)), min(_ROWS, len(rows)))]
    if kind and rows["value"].notna().any():
        chosen += [np.nanargmin(rows["value"]), np.nanargmax(rows["value"])]
    return rows.iloc[np.unique(chosen)]


def readable_waveform(table: pd.DataFrame) -> pd.DataFrame:
    kind, rise = table.attrs["kind"], table.attrs["rise_time"]
    rows = pd.concat(_sampled(each, kind) for _, each in table.groupby("path", sort=False))
    name, size = units.unit_for(rows["time"], units.TIME)
    shown = rows[["path"]].assign(
        time=[units.show_within([time], rise, {name: size})[0] for time in rows["time"]]
    )
    if "distance" in rows:
        shown["distance"] = [units.show(metres, units.LENGTH, 3) for metres in rows["distance"]]
    form = "{:.1f} ohms" if kind == "impedance" else "{:z.4f} V"
    return shown.assign(**{name: _numbers(rows[name], form) for name in ("value", "low", "high")})


def _shown(rows: pd.DataFrame, name: str) -> list[str]:
    """One column of a table against frequency or of a comparison, with its unit."""
    main = "group_delay" if "group_delay" in rows else "difference"
    if name in ("path", "status"):
        return rows[name].to_list()
    if name in (main, "low", "high"):
        return with_interval(rows, [main, "low", "high"])[name].to_list()
    if name == "skew":
        return with_interval(rows, [name, "skew_low", "skew_high"])[name].to_list()
    if name in ("frequency", "delay", "phase_delay"):
        sizes = units.FREQUENCY if name == "frequency" else units.TIME
        return [units.show(value, sizes, 5) for value in rows[name]]
    form = "{:z.2f} dB" if name.endswith("_db") else "{:.4f}" if name == "df" else "{:#.4g}"
    return _numbers(rows[name], form)


def readable_table(table: pd.DataFrame, options: Namespace) -> pd.DataFrame:
    """The table of a question that has one of its own."""
    if options.waveform:
        return readable_waveform(table)
    if not options.at and not options.reference:
        table = pd.concat(_sampled(rows) for _, rows in table.groupby("path", sort=False))
    names = [name for name in table if not name.startswith(("skew_", "df_"))]
    names = [
        name
        for name in names
        if table[name].notna().any() and (name != "path" or not options.minus)
    ]
    names.sort(key=lambda name: name == "status")
    return pd.DataFrame(
        {name.removesuffix("_db").replace("_", " "): _shown(table, name) for name in names}
    )


def readable_planes(planes: pd.DataFrame, cell: float) -> pd.DataFrame:
    times = [
        units.show_within([t], _PORT_CELLS * cell, units.TIME)[0] for t in planes["port_delay"]
    ]
    return pd.DataFrame({"port": planes["port"], "can be extended by": times})


def _aligned(table: pd.DataFrame | dict[str, list[str]]) -> str:
    columns = []
    for name, values in table.items():
        cells = [str(name), *values]
        pad = str.ljust if name in _WORDS else str.rjust
        width = max(map(len, cells))
        columns.append([pad(cell, width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _main_table(result: Result, options: Namespace) -> list[str]:
    """The table that was asked for, and any remark on it."""
    every = "--format csv gives every point, and --report draws them."
    if result.table is not None:
        shown = readable_table(result.table, options)
        return [_aligned(shown), every * (len(shown) < len(result.table))]
    if result.arrivals is not None:
        return [_aligned(readable_arrivals(result.arrivals))]
    graded = options.question == "check" and not (options.causality or options.entries)
    if not result.delays or options.waveform or options.minus or graded:
        return []
    table, remark = readable(result, bool(options.entries))
    return [_aligned(table), remark]


def as_text(result: Result, options: Namespace) -> str:
    """One file's results, to be read: the answers, and then the tables."""
    blocks = [
        [f"{result.name}: {result.description}", *answers(result, options), *result.written],
        []
        if result.port_delays is None
        else [_aligned(readable_planes(result.port_delays, result.cell))],
        [*_main_table(result, options), *result.hints],
    ]
    return printable("\n\n".join("\n".join(filter(None, b)) for b in blocks if any(b))) + "\n"


def as_row(result: Result) -> str:
    """One file's grade, as a row of a lot."""
    grade = result.findings[0].grade if result.findings else "failed"
    advice = result.findings[0].finding.sentence(command=True) if result.findings else ""
    lines = [f"{grade:10}{result.name}" + f": {advice}" * (grade not in (GOOD, "failed"))]
    lines += [*(words for _, words in result.limits), *result.written]
    return printable("\n".join(lines)) + "\n"
