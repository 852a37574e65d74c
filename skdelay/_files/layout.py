"""The parts of a Touchstone file, and the checks that its numbers form whole records.

Every fault is a ValueError that gives the cause and, where there is one, the line.
"""

import re
from dataclasses import dataclass, field
from math import isqrt

import numpy as np

from .text import plain, tidy_numbers

# Package and board models reach a few hundred ports.
MOST_PORTS = 2048

_OPTIONS = {
    "unit": ("hz", "khz", "mhz", "ghz"),
    "parameter": ("s", "y", "z", "g", "h"),
    "format": ("ri", "ma", "db"),
}
_DEFAULTS = {"unit": "ghz", "parameter": "s", "format": "ma", "r": "50"}
# Keywords whose values may go on over the following lines.
_CONTINUED = ("reference", "mixed-mode order")
_KEYWORDS = (
    *_CONTINUED,
    "version",
    "number of ports",
    "two-port data order",
    "number of frequencies",
    "number of noise frequencies",
    "matrix format",
    "network data",
    "noise data",
    "end",
)
_NUMBER_START = re.compile(r"[-+.,]?\d")
_IMPEDANCE = re.compile(r"\s*port impedance\s*(?=[-+.\d])", re.IGNORECASE)
_ONLY_NUMBERS = re.compile(r"[-+.\deE\s]+")


@dataclass
class Layout:
    """A file sorted into its parts. `rows` are the lines of network data, found at `numbers`."""

    comments: list[str] = field(default_factory=list)
    options: dict[str, str] = field(default_factory=dict)
    keywords: dict[str, str] = field(default_factory=dict)
    rows: list[str] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    impedances: list[str] = field(default_factory=list)  # HFSS writes these for each frequency

    @property
    def version_2(self) -> bool:
        return bool(self.keywords)

    def count(self, keyword: str) -> int | None:
        """The whole number that a keyword gives, if the file has it."""
        value = self.keywords.get(keyword)
        if value is not None and not re.fullmatch(r"[1-9][0-9]{0,11}", value.strip(" ,;")):
            raise ValueError(f"[{keyword.title()}] must be a positive whole number, not {value!r}")
        return None if value is None else int(value.strip(" ,;"))


def _parse_options(line: str, number: int) -> dict[str, str]:
    text = line[1:].lower()
    if "." not in text:
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    options: dict[str, str] = {}
    for word in re.sub(r"\br(?=\d)|\br\s*=", "r ", re.sub("[,;]", " ", text)).split():
        kind = next((kind for kind, words in _OPTIONS.items() if word in words), None)
        if kind and options.setdefault(kind, word) == word:
            continue
        if word == "r" or ("r" in options and _NUMBER_START.match(word)):
            options["r"] = "" if word == "r" else f"{options['r']} {word}".strip()
        elif word not in ("ohm", "ohms"):
            problem = f"a second {kind}" if kind else "an unknown word"
            raise ValueError(f"line {number}: the option line has {problem}, {word!r}")
    return _DEFAULTS | options


def _comment(layout: Layout, comment: str, in_impedances: bool) -> bool:
    """File a whole-line comment, and say whether it belongs to a block of port impedances."""
    if not layout.rows:
        layout.comments.append(comment)
    elif match := _IMPEDANCE.match(comment):
        layout.impedances.append(comment[match.end() :])
        return True
    elif in_impedances and _ONLY_NUMBERS.fullmatch(comment):
        layout.impedances[-1] += f" {comment}"
        return True
    return False


def split(text: str) -> Layout:
    """Sort the lines of `text` into comments, options, keywords and data."""
    layout, section, in_impedances = Layout(), "", False
    for number, whole in enumerate(text.split("\n"), start=1):
        line, mark, comment = whole.partition("!")
        line = plain(line).strip()
        if not line.strip(",; \t"):
            in_impedances = bool(mark) and _comment(layout, comment, in_impedances)
        elif line[0] == "[":
            name, _, value = line[1:].partition("]")
            name = " ".join(name.lower().replace("_", " ").split())
            if section == "begin information":
                section = "" if name == "end information" else section
            elif name in _KEYWORDS and name not in layout.keywords:
                section, layout.keywords[name] = name, value.strip()
            elif name == "begin information":
                section = name
            else:
                problem = "is repeated" if name in _KEYWORDS else "is not supported"
                raise ValueError(f"line {number}: the keyword {line[:40]!r} {problem}")
        elif section in ("begin information", "noise data"):
            continue
        elif line[0] == "#":
            options = _parse_options(line, number)
            if layout.options not in ({}, options):
                raise ValueError(f"line {number}: a second option line contradicts the first")
            layout.options = options
        elif section in _CONTINUED:
            layout.keywords[section] += f" {line}"
        elif not layout.rows and not _NUMBER_START.match(line):
            layout.comments.append(f" {line}")  # a title, or column headings, without its "!"
        elif section == "end":
            if _NUMBER_START.match(line):
                raise ValueError(f"line {number}: there is data after [End]")
        else:
            layout.rows.append(line)
            layout.numbers.append(number)
    if not layout.rows:
        raise ValueError("it holds no network data" if text.strip() else "it is empty")
    if not layout.options:
        raise ValueError(
            "it has no option line, such as '# GHz S RI R 50', so its units and format are unknown"
        )
    if not layout.options["r"]:
        if not layout.impedances:
            raise ValueError("R in the option line has no value")
        layout.options["r"] = _DEFAULTS["r"]  # the comments give the real ones
    layout.rows = tidy_numbers(layout.rows)
    return layout


def port_count(layout: Layout, name: str) -> int:
    """From the keyword, else from the file's `name`, else from the shape of the first record."""
    ports = layout.count("number of ports")
    if ports is None and (named := re.findall(r"\.[syzgh](\d{1,12})p\b", name.lower())):
        ports = int(named[-1])
    if ports is None:
        size = len(layout.rows[0].split())
        for row in layout.rows[1:]:
            if len(row.split()) % 2:
                break
            size += len(row.split())
        ports = isqrt(size // 2)
        if size != 1 + 2 * ports**2:
            raise ValueError("its number of ports is unclear; name it like 'data.s2p'")
    if not 1 <= ports <= MOST_PORTS:
        raise ValueError(f"it claims {ports} ports, and the limit is 1 to {MOST_PORTS}")
    return ports


def _without_noise(layout: Layout, counts: np.ndarray) -> np.ndarray:
    """Drop the noise parameters that may end a version 1 two-port: five numbers a line."""
    kept = int(np.max(np.flatnonzero(counts != 5), initial=-1)) + 1
    if 0 < kept < len(counts) and counts[:kept].sum() % 9 == 0:
        last = np.flatnonzero(counts[:kept] % 2)[-1]
        first, previous, noise = (float(layout.rows[k].split()[0]) for k in (0, last, kept))
        # One such line in a falling sweep is more likely a record that was cut short.
        if noise <= max(first, previous) and (first <= previous or kept < len(counts) - 1):
            del layout.rows[kept:], layout.numbers[kept:]
    return counts[: len(layout.rows)]


def check_numbers(layout: Layout) -> None:
    """Name the first field that is not a number, if there is one."""
    for number, row in zip(layout.numbers, layout.rows, strict=True):
        for word in row.split():
            try:
                float(word.replace("_", "?"))
            except ValueError:
                raise ValueError(f"line {number}: {word[:30]!r} is not a number") from None


def record_size(ports: int, full: bool) -> int:
    """The numbers for one frequency, with the whole matrix or one triangle of it."""
    return 1 + (2 * ports**2 if full else ports * (ports + 1))


def record_lines(layout: Layout, ports: int, full: bool) -> np.ndarray:
    """Check that the data is a run of whole records, and give the line on which each starts."""
    if any("_" in row for row in layout.rows):  # Python would read 1_0 as ten
        check_numbers(layout)
    counts = np.array([len(row.split()) for row in layout.rows])
    if ports == 2 and not layout.version_2:
        counts = _without_noise(layout, counts)
    size = record_size(ports, full)
    before = (np.cumsum(counts) - counts) % size
    wrong = before + counts > size
    if not layout.version_2:  # a frequency and whole pairs, then lines of whole pairs
        wrong |= (counts % 2 == 1) != (before == 0)
    expected = f"a {ports}-port has {size} numbers for each frequency"
    if wrong[:-1].any() or before[-1] + counts[-1] > size:
        k = int(wrong.argmax())
        if before[k]:  # the record that is short began earlier
            k = int(np.flatnonzero(before[:k] == 0)[-1])
        raise ValueError(
            f"line {layout.numbers[k]}: the numbers from here do not form a record ({expected}); "
            "is a value missing, or the number of ports wrong?"
        )
    if counts.sum() % size:
        raise ValueError(f"line {layout.numbers[-1]}: the data is cut short ({expected})")
    starts = np.array(layout.numbers)[before == 0]
    if layout.count("number of frequencies") not in (None, len(starts)):
        stated = layout.count("number of frequencies")
        raise ValueError(f"it states {stated} frequencies and holds {len(starts)}")
    return starts


def check_impedances(layout: Layout, ports: int, records: int) -> None:
    """Port impedances in comments, if there are any, must be whole for every frequency."""
    try:
        values = np.array([block.split() for block in layout.impedances], dtype=float)
    except ValueError:
        values = np.array([np.nan])
    shapes = ((0,), (records, 2 * ports), (records, 2 * ports**2))
    if values.shape not in shapes or not np.isfinite(values).all():
        raise ValueError("its '! Port Impedance' comments do not match its data")


def check_last_number(layout: Layout) -> None:
    """Refuse a file that stops inside its last number, where a fixed format shows that it does."""
    ends = [re.sub(r"\d", "0", row.split()[-1].partition(".")[2]) for row in layout.rows[-20:]]
    *others, last = (end.replace("-", "+") for end in ends)
    if len(others) >= 3 and len(set(others)) == 1 and len(last) < len(others[0]) > 3:
        raise ValueError(f"line {layout.numbers[-1]}: the file is cut short inside its last number")
