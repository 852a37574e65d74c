"""CSV and its kin, as analysers, simulators and spreadsheets save them. The headings say it all."""

import csv
import re
from dataclasses import dataclass, field

import numpy as np

from .assemble import Entry, Parsed, entry_in, from_entries, several_networks, to_complex
from .numbers import NUMBER_START, number
from .options import HERTZ
from .text import numbered_lines, plain

_FREQUENCY = {"f", "freq", "frequency", "frequencies", "frequenz", "stimulus"}
# The words for each part of a complex number. The first that fits wins: "Log Mag (dB)" is decibels.
_PARTS = {
    "db": {"db", "log", "logmag", "logm", "mlog"},
    "rad": {"rad", "radian", "radians"},
    "deg": {"deg", "degree", "degrees", "°"},
    "angle": {"ang", "angle", "arg", "cang", "pha", "phas", "phase"},
    "re": {"re", "real"},
    "im": {"im", "imag", "imaginary"},
    "magnitude": {"abs", "amp", "amplitude", "lin", "linear", "linmag", "mag", "magnitude", "mlin"},
}
# A sweep without a unit is in hertz only if it reaches this far; in any other unit none does.
_SURELY_HERTZ = 1e6
# An analyser puts a heading this long, at most, on each of a few thousand columns.
_LONGEST_HEADING = 2**20
_THOUSANDS = re.compile(r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?")
_MISSING = ("", "-", "n/a", "#n/a")


def _words(heading: str) -> set[str]:
    return set(re.findall(r"[a-z]+|°", heading.lower()))


def _is_frequency(heading: str) -> bool:
    words = _words(re.sub(r"(?i)([kmgt]?hz)\b", r" \1", heading))
    return bool(words & _FREQUENCY or words & HERTZ.keys()) and entry_in(heading)[0] is None


def _fields(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [each.strip() for each in fields]


def heading_of(line: str) -> tuple[list[str], str] | None:
    """The headings and their delimiter, if `line` names a frequency and one more column."""
    line = plain(line[:_LONGEST_HEADING], quotes=True).lstrip("!#% ")
    if NUMBER_START.match(line.lstrip('",;\t ')):
        return None
    # The comma in S(2,1) separates nothing, and nor does the space before a unit.
    line = re.sub(r"(?<=[\[(\d])(\d{0,3}), ?(?=\d{1,4}[\])])", r"\1_", line)
    line = re.sub(r"(?i)(?<=[syzdc])[\[(](\d{1,4}_\d{1,4})[\])]", r"\1", line)
    for delimiter in ";\t, ":
        headings = _fields(re.sub(r" (?=[\[(])", "", line) if delimiter == " " else line, delimiter)
        named = [heading for heading in headings if heading]
        parts = (entry_in(each)[0] or _part(each) for each in named if not _is_frequency(each))
        if len(named) > 1 and any(map(_is_frequency, named)) and any(parts):
            return headings, delimiter
    return None


def _part(heading: str) -> str | None:
    words = _words(re.sub(r"(?i)(re|im|db|mag|ang)(?=s\d)", r"\1 ", heading))
    return next((part for part, known in _PARTS.items() if words & known), None)


@dataclass
class _Block:
    """The rows under one line of headings."""

    headings: list[str]
    delimiter: str
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def column(self, k: int) -> np.ndarray:
        words = [row[k].replace("\xa0", "") if k < len(row) else "" for row in self.rows]
        if any("," in word for word in words):
            points = any("." in word for row in self.rows for word in row)
            words = [
                word.replace(",", "")
                if points and _THOUSANDS.fullmatch(word)
                else word.replace(",", ".")
                for word in words
            ]
        pairs = zip(words, self.lines, strict=True)
        return np.array([np.nan if w.lower() in _MISSING else number(w, line) for w, line in pairs])

    def frequency(self) -> tuple[np.ndarray, str]:
        k = next(k for k, heading in enumerate(self.headings) if _is_frequency(heading))
        f, unit = self.column(k), re.search(r"[kmgt]?hz", self.headings[k].lower())
        if not unit and not np.fmax.reduce(f) >= _SURELY_HERTZ:
            raise ValueError(
                f"its column {self.headings[k][:30]!r} has no unit; name it like 'Freq (GHz)'"
            )
        name = unit[0] if unit else "hz"
        return f * HERTZ[name], name


def _blocks(text: str) -> list[_Block]:
    blocks: list[_Block] = []
    for line, whole in numbered_lines(text):
        row = plain(whole, quotes=True).strip(" ")
        if not row.strip(',;\t "'):
            continue
        block = blocks[-1] if blocks else None
        if block and NUMBER_START.match(row.lstrip('",;\t ')):
            fields = _fields(row, block.delimiter)
            if any(fields[len(block.headings) :]):
                raise ValueError(
                    f"line {line}: there are more numbers than the {len(block.headings)} headings; "
                    "are decimal commas mixed with commas between the numbers?"
                )
            block.rows.append(fields)
            block.lines.append(line)
        elif found := heading_of(row):
            units = block and not block.rows and not any(entry_in(each)[0] for each in found[0])
            if block and units and len(found[0]) == len(block.headings):
                block.headings = [
                    " ".join(two) for two in zip(block.headings, found[0], strict=True)
                ]
            else:
                blocks.append(_Block(*found))
        elif (
            block
            and block.rows
            and re.search(r"[,;\t ]\"?[-+]?\d[\d.,]*\"?[,;\t ]+\"?[-+]?\d", row)
            and row[0] not in "!#%"
        ):
            number(_fields(row, block.delimiter)[0], line)  # a row whose frequency is damaged
    return [block for block in blocks if block.rows]


def _combine(name: str, parts: dict[str, np.ndarray]) -> np.ndarray:
    if "re" in parts and "im" in parts:
        return to_complex(parts["re"], parts["im"], "ri")
    angle = np.degrees(parts["rad"]) if "rad" in parts else parts.get("deg", parts.get("angle"))
    size = parts.get("db", parts.get("magnitude"))
    if angle is None:
        raise ValueError(
            f"{name} has no phase, and a delay needs it; export real and imaginary parts"
        )
    if size is None:
        raise ValueError(f"{name} has a phase but no magnitude; export real and imaginary parts")
    if not parts.keys() & {"rad", "deg"} and 0 < np.fmax.reduce(np.abs(angle)) <= 2 * np.pi:
        raise ValueError(
            f"the phase of {name} could be in degrees or radians; "
            "add '(deg)' or '(rad)' to its heading"
        )
    # No magnitude is negative, so one that is must be in decibels.
    return to_complex(size, angle, "db" if "db" in parts or (size < 0).any() else "ma")


def parse_table(text: str) -> Parsed:
    """The one network that the columns of `text` hold, in one block or several."""
    blocks = _blocks(text)
    if not blocks:
        raise ValueError("it has headings but no rows of numbers under them")
    f, unit = blocks[0].frequency()
    parts: dict[Entry, dict[str, np.ndarray]] = {}
    names: dict[Entry, str] = {}
    for block in blocks:
        if not np.array_equal(block.frequency()[0], f, equal_nan=True):
            raise several_networks([f"the sweep from line {each.lines[0]}" for each in blocks])
        # "S21 (dB), Phase" names its entry once, and "Real, Imag" none at all.
        entry, named = entry_in("S11")[0], False
        for k, heading in enumerate(block.headings):
            own, rest = entry_in(re.sub(r"(?i)(?<=[a-z]{2})(?=s\d)", " ", heading))
            part = _part(rest)
            if not own and (
                not part or _is_frequency(heading) or (named and re.search(r"\d", rest))
            ):
                continue
            entry, named = own or entry, named or bool(own)
            assert entry is not None
            if part in parts.setdefault(entry, {}):
                raise several_networks([f"{names[entry]} and {heading}"])
            names.setdefault(entry, heading)
            parts[entry][part or heading] = block.column(k)
    entries = {entry: _combine(repr(names[entry][:30]), each) for entry, each in parts.items()}
    parsed = from_entries(f, entries, np.array(blocks[0].lines))
    parsed.unit = unit
    return parsed
