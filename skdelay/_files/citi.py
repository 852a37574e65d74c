"""CITIfile, as analysers and ADS write it.

scikit-rf's reader is not used: it knows no segment list, and takes a lone S[2,1] for a one-port.
"""

import re
from collections.abc import Iterator

import numpy as np

from .assemble import Entry, Parsed, entry_in, from_entries, several_networks, to_complex
from .numbers import RowReader, Rows, has_decimal_commas, number
from .text import content_lines

Lines = Iterator[tuple[int, str]]

_FORMS = {"RI": "ri", "MAGANGLE": "ma", "DBANGLE": "db"}
_PORT_IMPEDANCE = re.compile(r"portz ?\[(\d+)\]", re.IGNORECASE)


def _block(lines: Lines, start: int, end: str) -> list[tuple[int, str]]:
    rows: list[tuple[int, str]] = []
    for row in lines:
        if row[1].upper() == end:
            return rows
        rows.append(row)
    raise ValueError(f"line {start}: the block that starts here has no {end}; it is cut short")


def _numbers(block: list[tuple[int, str]], columns: int, start: int) -> Rows:
    reader = RowReader()
    for line, row in block:
        # A comma in a list of single numbers can only be a decimal one.
        reader.add(line, row.replace(",", ".") if columns == 1 else row)
    rows = reader.finish()
    wrong = rows.counts != columns
    if wrong.any() or not block:
        line = rows.lines[wrong.argmax()] if block else start
        raise ValueError(f"line {line}: a row of this block should hold {columns} numbers")
    return rows


def _segments(block: list[tuple[int, str]], most: int) -> np.ndarray:
    parts = [np.empty(0)]
    for line, row in block:
        words = row.replace(",", "." if has_decimal_commas([row[3:]]) else " ").split()
        values = [number(word, line) for word in words[1:]]
        if len(values) != 3 or not 0 < values[2] <= most - sum(map(len, parts)):
            raise ValueError(f"line {line}: a segment needs its start, stop and number of points")
        parts.append(np.linspace(values[0], values[1], int(values[2])))
    return np.concatenate(parts)


def parse_citi(text: str) -> Parsed:
    """The one network that `text` holds."""
    lines = content_lines(text)
    variables: list[str] = []
    lists: list[np.ndarray] = []
    declared: list[tuple[str, str]] = []
    blocks: list[Rows] = []
    packages: list[str] = []
    for line, row in lines:
        keyword, *words = re.sub(r"[;\t]|,(?![^\[]{0,9}\])", " ", row).split() or [""]
        match keyword.upper():
            case "CITIFILE":
                packages.append(f"the package at line {line}")
            case "VAR" if words:
                variables.append(words[0])
            case "DATA" if len(words) > 1:
                declared.append(("".join(words[:-1]), words[-1]))
            case "VAR_LIST_BEGIN":
                lists.append(_numbers(_block(lines, line, "VAR_LIST_END"), 1, line).values)
            case "SEG_LIST_BEGIN":
                lists.append(_segments(_block(lines, line, "SEG_LIST_END"), len(text)))
            case "BEGIN":
                name, form = declared[len(blocks)] if len(blocks) < len(declared) else ("", "")
                if form.upper() not in _FORMS:
                    cause = (
                        f"{name} is {form}, which has no phase" if name else "it has no DATA line"
                    )
                    raise ValueError(f"line {line}: this block cannot be used: {cause}")
                blocks.append(_numbers(_block(lines, line, "END"), 2, line))
    if len(packages) > 1:
        raise several_networks(packages)
    if len(lists) != len(variables) or not variables:
        raise ValueError("it does not list its frequencies")
    if len(blocks) != len(declared) or not blocks:
        raise ValueError(f"it declares {len(declared)} blocks of data and holds {len(blocks)}")
    swept = dict(zip(variables, lists, strict=True))
    f = swept.pop(next((name for name in swept if name.lower().startswith("freq")), ""), None)
    if f is None:
        raise ValueError(f"it is swept over {variables[0][:30]}, and not over frequency")
    if others := [
        f"{name} = {value:g}" for name, each in swept.items() if len(each) > 1 for value in each
    ]:
        raise several_networks(others)

    entries: dict[Entry, np.ndarray] = {}
    impedances = {}
    for (name, form), rows in zip(declared, blocks, strict=True):
        if len(rows) != len(f):
            raise ValueError(f"{name[:30]} has {len(rows)} values for {len(f)} frequencies")
        values = to_complex(rows.values[::2], rows.values[1::2], _FORMS[form.upper()])
        if port := _PORT_IMPEDANCE.fullmatch(name):
            impedances[int(port[1])] = values
        elif entry := entry_in("S11" if name.upper() == "S" else name)[0]:
            entries[entry] = values
    z0 = np.column_stack([impedances[k] for k in sorted(impedances)]) if impedances else 50.0
    return from_entries(f, entries, blocks[0].lines, z0)
