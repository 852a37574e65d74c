"""The cells of one column, as numbers: with units, decimal commas or a whole complex value."""

import re

import numpy as np

from .assemble import to_complex
from .columns import form_in
from .numbers import number
from .options import HERTZ

_THOUSANDS = re.compile(r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?")
_MISSING = ("", "-", "n/a", "#n/a")
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_WITH_UNIT = re.compile(
    rf"([-+]?{_NUMBER}) ?([kmgt]?hz|db|deg|degrees?|°|rad|ohms?)", re.IGNORECASE
)
_COMPLEX = re.compile(
    rf"\(?([-+]?{_NUMBER}) ?([-+]) ?([ij]?)({_NUMBER}) ?([ij]?)\)?", re.IGNORECASE
)
_POLAR = re.compile(rf"([-+]?{_NUMBER}) ?(db)? ?[/∠<] ?([-+]?{_NUMBER}) ?(?:°|deg)?", re.IGNORECASE)

# No number is longer, and a longer cell would make the patterns slow.
_LONGEST = 100


def _cell(word: str, line: int, form: str) -> tuple[complex, str]:
    """The value of a cell in a column of this `form`, and its unit if it has one."""
    if word.lower() in _MISSING:
        return np.nan, ""
    if len(word) < _LONGEST:
        if match := _WITH_UNIT.fullmatch(word):
            unit = match[2].lower()
            return float(match[1]) * HERTZ.get(unit, 1), "hz" if unit in HERTZ else unit
        if (match := _COMPLEX.fullmatch(word)) and bool(match[3]) != bool(match[5]):
            return complex(float(match[1]), float(match[2] + match[4])), "complex"
        if match := _POLAR.fullmatch(word):
            size, angle = (np.array(float(each)) for each in (match[1], match[3]))
            value = to_complex(size, angle, "db" if match[2] or form == "db" else "ma")
            return complex(value), "complex"
    return number(word, line), ""


def read_cells(
    words: list[str], lines: list[int], form: str, has_points: bool
) -> tuple[np.ndarray, str]:
    """The values, and what the cells say of them: "hz", "complex", a form, or nothing.

    `has_points` says that the table writes decimal points, so that a comma may mark thousands.
    """
    text = "\n".join(words)
    if "," in text:
        marks = ("" if has_points and _THOUSANDS.fullmatch(word) else "." for word in words)
        words = [word.replace(",", mark) for word, mark in zip(words, marks, strict=True)]
    try:
        if "_" not in text:
            return np.fromiter(map(float, words), float), ""
    except ValueError:
        pass
    pairs = zip(words, lines, strict=True)
    cells = (_cell(word.replace("\xa0", ""), line, form) for word, line in pairs)
    values, units = zip(*cells, strict=True)
    said = {unit if unit in ("hz", "complex") else form_in(unit) for unit in set(units)} - {""}
    if len(said) > 1:
        raise ValueError(
            f"line {lines[0]}: the column that starts here mixes {' and '.join(sorted(said))}"
        )
    return np.array(values), said.pop() if said else ""
