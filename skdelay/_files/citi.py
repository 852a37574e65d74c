"""CITIfile, as analysers and ADS write it.

scikit-rf's reader is not used: it knows no segment list, and takes a lone S[2,1] for a one-port.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from math import prod

import numpy as np

from .assemble import Entry, Hints, Parsed, entry_in, from_entries, to_complex
from .columns import describe
from .lots import Member
from .numbers import RowReader, Rows, has_decimal_commas, number
from .settings import stated_impedances
from .text import content_lines, quoted

Lines = Iterator[tuple[int, str]]
_FORMS = {"RI": "ri", "MAGANGLE": "ma", "MA": "ma", "DBANGLE": "db", "DB": "db"}
_PORT_IMPEDANCE = re.compile(r"(?:portz|z[o0]|zref) ?(?:\[(\d{1,4})\])?", re.IGNORECASE)
_FORMATTED = (
    "holds formatted data, as the screen shows it, and not real and imaginary parts with their "
    "phase; save the corrected data instead"
)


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


@dataclass
class _Package:
    """What follows one CITIFILE line."""

    constants: dict[str, str] = field(default_factory=dict)
    variables: list[str] = field(default_factory=list)
    lists: list[list] = field(default_factory=list)
    declared: list[tuple[str, str]] = field(default_factory=list)
    blocks: list[tuple[int, list[tuple[int, str]]]] = field(default_factory=list)

    @property
    def formatted(self) -> bool:
        return "format" in self.constants.get("name", "").lower()

    def arrays(self, size: int) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """The name, values and lines of each block that is an entry or an impedance."""
        faults = []
        found = False
        for (name, form), (line, block) in zip(self.declared, self.blocks, strict=True):
            if name.upper() in ("Y", "Z"):  # those are of a one-port
                name += "[1,1]"
            is_entry = name.upper() == "S" or bool(entry_in(name)[0])
            if not (is_entry or _PORT_IMPEDANCE.fullmatch(name)):
                faults += [f"{quoted(name)} {_FORMATTED}"] * ("form" in name.lower())
            elif form.upper() not in _FORMS or (block and not re.search(r"[\s,;]", block[0][1])):
                faults.append(f"line {line}: {quoted(name)} is {quoted(form)}, which has no phase")
            else:
                rows = _numbers(block, 2, line)
                if len(rows) != size:
                    raise ValueError(
                        f"{quoted(name)} has {len(rows)} values for {size} frequencies"
                    )
                first = rows.values[::2]
                second = rows.values[1::2]
                # A level or a phase on the screen is saved with a zero beside it.
                if is_entry and (self.formatted or (np.ptp(first) and not second.any())):
                    faults.append(f"{quoted(name)} {_FORMATTED}")
                else:
                    found |= is_entry
                    yield name, to_complex(first, second, _FORMS[form.upper()]), rows.lines
        if faults and not found:
            raise ValueError(faults[0])


def _packages(text: str) -> list[_Package]:
    lines = content_lines(text)
    packages = [_Package()]
    room = len(text)
    for line, row in lines:
        keyword, *words = re.sub(r"[;\t]|,(?![^\[]{0,9}\])", " ", row).split() or [""]
        package = packages[-1]
        match keyword.upper():
            case "CITIFILE" if package.declared:
                packages.append(_Package())
            case "NAME" if words:
                package.constants["name"] = " ".join(words)
            case "CONSTANT" if words and words[0].upper() != "TIME":
                package.constants[words[0]] = " ".join(words[1:])
            case "VAR" if words:
                package.variables.append(words[0])
            case "DATA" if len(words) > 1:
                package.declared.append(("".join(words[:-1]), words[-1]))
            case "VAR_LIST_BEGIN":
                block = _block(lines, line, "VAR_LIST_END")
                name = "".join(package.variables[len(package.lists) :][:1])
                if name.lower().startswith("freq"):
                    package.lists.append([*_numbers(block, 1, line).values])
                else:
                    package.lists.append([row for _, row in block])
            case "SEG_LIST_BEGIN":
                package.lists.append([*_segments(_block(lines, line, "SEG_LIST_END"), room)])
                room -= len(package.lists[-1])
            case "BEGIN":
                if len(package.blocks) == len(package.declared):
                    raise ValueError(f"line {line}: this block cannot be used: it has no DATA line")
                package.blocks.append((line, _block(lines, line, "END")))
    return [package for package in packages if not package.formatted] or packages


def _hertz(name: str, values: list) -> np.ndarray:
    column = describe(name)
    column.check_unit()
    return column.converted(np.array(values))


def _network(
    f: np.ndarray, arrays: list, place: tuple, hints: Hints, notes: list[str], heard: list[str]
) -> Parsed:
    entries: dict[Entry, np.ndarray] = {}
    impedances: dict[int, np.ndarray] = {}
    warnings = list(heard)
    for name, values, _ in arrays:
        if port := _PORT_IMPEDANCE.fullmatch(name):
            impedances[int(port[1] or 0)] = values[place]
        else:
            entries[entry_in(name)[0] or hints.unnamed(repr(name))] = values[place]
    ports = max(end[1] for entry in entries for end in entry[1:]) if entries else 1
    stated = stated_impedances(notes, ports, False, warnings)
    z0 = hints.impedances if stated is None else stated
    if impedances:
        z0 = np.column_stack([impedances[k] for k in sorted(impedances)])
    parsed = from_entries(f, entries, arrays[0][2][place], z0)
    parsed.warnings += warnings
    return parsed


def _members(package: _Package, hints: Hints, heard: list[str]) -> Iterator[Member]:
    names = package.variables
    lists = package.lists
    if len(lists) != len(names) or not names:
        raise ValueError("it does not list its frequencies")
    if len(package.blocks) != len(package.declared) or not package.blocks:
        raise ValueError(
            f"it declares {len(package.declared)} blocks of data and holds {len(package.blocks)}"
        )
    axis = next((k for k, name in enumerate(names) if name.lower().startswith("freq")), None)
    if axis is None:
        raise ValueError(f"it is swept over {quoted(names[0])}, and not over frequency")
    shape = [*map(len, lists)]  # the last variable changes fastest

    def by_frequency(values: np.ndarray) -> np.ndarray:
        return np.moveaxis(values.reshape(shape), axis, -1)

    declared = package.arrays(prod(shape))
    arrays: list[tuple] = [(name, *map(by_frequency, both)) for name, *both in declared]
    if not arrays:
        raise ValueError("it holds no S, Y or Z parameters")
    if package.constants.get("name", "").upper() == "RAW_DATA":
        heard = [*heard, "it is named RAW_DATA, so it is uncorrected: no calibration is applied"]
    notes = [f"{name}={value}" for name, value in package.constants.items()]
    f = _hertz(names[axis], lists[axis])
    others = [k for k in range(len(names)) if k != axis]
    for place in np.ndindex(arrays[0][1].shape[:-1]):
        own = {names[k]: str(lists[k][n]) for k, n in zip(others, place, strict=True)}
        parse = partial(_network, f, arrays, place, hints, notes, heard)
        yield Member(package.constants | own, parse)


def parse_citi(text: str, hints: Hints) -> list[Member]:
    """Each network that `text` holds."""
    packages = _packages(text)
    swept = [package for package in packages if package.lists] or packages
    heard = ["a package that lists no frequencies was left out"] * any(
        package.blocks and not package.lists for package in packages
    )
    return [member for package in swept for member in _members(package, hints, heard)]
