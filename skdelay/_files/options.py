"""The option line of Touchstone, which MDIF shares: ``# GHz S RI R 50``."""

import re
from dataclasses import dataclass

import numpy as np

from .._catalogue.units import FREQUENCY
from .numbers import NUMBER_START
from .text import quoted

HERTZ = {name.lower(): size for name, size in FREQUENCY.items()}
_KINDS = {"unit": HERTZ, "parameter": ("s", "y", "z", "g", "h"), "form": ("ri", "ma", "db")}


@dataclass(frozen=True)
class Options:
    """`reference` is the text after R, whose commas only the data can explain."""

    unit: str = "ghz"
    parameter: str = "s"
    form: str = "ma"
    reference: str = "50"


def _words(line: str) -> list[str]:
    text = re.sub(r"(?<!\d),|,(?!\d)|[;()\[\]=]", " ", line[1:])
    return re.sub(r"\b([rR])(?=\d)", r"\1 ", text).split()


def is_option_line(line: str) -> bool:
    """Whether a line that starts with "#" gives options, and is not some other tool's comment."""
    words = [word.lower() for word in _words(line[:200]) if not NUMBER_START.match(word)]
    known = [word == "r" or any(word in kind for kind in _KINDS.values()) for word in words]
    return line.startswith("#") and 2 * sum(known) >= len(words) + bool(words)


def parse_options(line: str, number: int, ignored: tuple[str, ...] = ()) -> Options:
    """The options in any order or case, with the defaults for those left out."""
    found: dict[str, str] = {}
    for written in _words(line):
        word = written.lower()
        kind = next((kind for kind, words in _KINDS.items() if word in words), None)
        if kind and found.setdefault(kind, word) == word:
            continue
        if word == "r":
            found["reference"] = ""
        elif "reference" in found and NUMBER_START.match(word):
            found["reference"] = f"{found['reference']} {word}".strip()
        elif word not in ("ohm", "ohms", *ignored):
            problem = f"a second {kind.replace('form', 'format')}" if kind else "an unknown word"
            raise ValueError(f"line {number}: the option line has {problem}, {quoted(written)}")
    return Options(**found)


def _impedances(text: str) -> tuple[complex, ...]:
    try:
        values = tuple(complex(word) for word in re.sub(r"[;()]", " ", text).split())
    except ValueError:
        return ()
    return values if all(np.isfinite(z) and z.real > 0 for z in values) else ()


def references(text: str, ports: int, decimal_commas: bool) -> np.ndarray:
    """Each port's impedance, from one value for all or one a port.

    "50,75" is two values or one. It is one in a file whose numbers have decimal commas.
    """
    readings = [_impedances(text.replace(",", mark)) for mark in (" ", ".")]
    fitting = [values for values in readings if len(values) in (1, ports)]
    if not fitting:
        raise ValueError(
            f"the reference impedance {quoted(text)} is not 1 or {ports} positive values"
        )
    if len(set(fitting)) > 1 and decimal_commas and re.fullmatch(r"\d+,[1-9]\d+", text.strip()):
        raise ValueError(
            f"the reference impedance {text.strip()!r} could be one value or two; write it with a "
            "point, or with a space between the two"
        )
    values = np.broadcast_to(fitting[-1 if decimal_commas else 0], ports)
    return values if values.imag.any() else values.real
