"""The values of options, as they are typed."""

import argparse
import contextlib
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._catalogue import units

# No line is slower than this share of light, so a number from 100 times it up is a percentage.
_SLOWEST = 0.1
# A bare number from a million up is more likely a step in hertz than a count of points.
MOST_GRID_POINTS = 10**6 - 1


class BareTime(float):
    """Seconds that were typed without a unit."""


class BareFrequency(float):
    """Hertz that were typed without a unit."""


def quantity(text: str, sizes: Mapping[str, float]) -> float:
    """A number with an optional unit. A time or a frequency without one is marked as bare."""
    number = units.parse(text, sizes)
    if text.strip()[-1].isalpha():
        return number
    if sizes == units.TIME:
        return BareTime(number)
    return BareFrequency(number) if sizes == units.FREQUENCY else number


def _band_ends(first: str, last: str) -> tuple[float, float]:
    """Hertz. An end that is left out is zero, or infinite."""
    low = quantity(first, units.FREQUENCY) if first else 0.0
    high = quantity(last, units.FREQUENCY) if last else np.inf
    return low, high


def _expecting(what: str) -> Callable[[Callable], Callable]:
    """Make a parser say `what` it takes, if it raises ValueError or returns None."""

    def checked(parse: Callable[[str], Any], text: str) -> Any:
        with contextlib.suppress(ValueError):
            if (value := parse(text)) is not None:
                return value
        raise argparse.ArgumentTypeError(f"expected {what}, not {text!r}")

    return lambda parse: partial(checked, parse)


@_expecting("pairs of ports like 1,3:2,4")
def pairs(text: str) -> list[tuple[int, int]] | None:
    found = [(int(plus), int(minus)) for plus, minus in re.findall(r"(\d+),(\d+)", text)]
    return found if re.fullmatch(r"\d+,\d+([:; ]+\d+,\d+)*", text.strip()) else None


def entries(text: str) -> list[str]:
    return re.split(r"[\s,]+(?=[A-Za-z])", text.strip())  # the comma in S10,3 separates nothing


@_expecting("LOW:HIGH like 100MHz:20GHz")
def band(text: str) -> tuple[float, float] | None:
    first, last = text.split(":")
    low, high = _band_ends(first, last)
    return (low, high) if 0 <= low < high else None


@_expecting("LOW:HIGH like 20ns:40ns")
def times(text: str) -> tuple[float, float] | None:
    low, high = (quantity(end, units.TIME) for end in text.split(":"))
    return (low, high) if low < high else None


@_expecting("a time or a file for each port, like 120ps,open2.s1p")
def extensions(text: str) -> list[float | Path] | None:
    items = [item.strip() for item in text.split(",")]
    return [_time_or_file(item) for item in items] if all(items) else None


def _time_or_file(text: str) -> float | Path:
    try:
        return quantity(text, units.TIME)
    except ValueError:
        return Path(text)


@_expecting("frequencies like 1GHz,13.28GHz")
def frequencies(text: str) -> list[float]:
    return [quantity(each, units.FREQUENCY) for each in text.split(",")]


@_expecting("a fraction between 0 and 1")
def fraction(text: str) -> float | None:
    return float(text) if 0 < float(text) < 1 else None


def positive(expected: str, sizes: Mapping[str, float]) -> Callable[[str], float]:
    def parse(text: str) -> float | None:
        value = quantity(text, sizes)
        return value if 0 < value < np.inf else None

    return _expecting(expected)(parse)


@_expecting("a number up to 1, like 0.66 or 66%")
def velocity_factor(text: str) -> float | None:
    value = float(text.removesuffix("%"))
    value /= 100 if text.endswith("%") or value >= 100 * _SLOWEST else 1
    return value if 0 < value <= 1 else None


@_expecting("LOW:HIGH:STEP like 0:20GHz:10MHz, or LOW:HIGH:POINTS")
def grid(text: str) -> tuple[float, float | None, float | int] | None:
    """The two ends, of which None is the top of the band; and a step, or a count as an integer."""
    first, last, third = text.split(":") if ":" in text else ("", "", text)
    low, high = _band_ends(first, last)
    size = int(third) if third.isdecimal() else quantity(third, units.FREQUENCY)
    fits = 1 < size <= MOST_GRID_POINTS if isinstance(size, int) else 0 < size < np.inf
    if not (fits and 0 <= low < high):
        return None
    return low, high if np.isfinite(high) else None, size


def one_of(words: dict[str, Any], otherwise: Callable[[str], Any] | None = None) -> Callable:
    parse = otherwise or _expecting("yes, no or auto")(lambda _: None)
    return lambda text: words[text.lower()] if text.lower() in words else parse(text)


@_expecting("a count, or -1 for all cores")
def jobs(text: str) -> int | None:
    return int(text) if re.fullmatch(r"-1|[1-9][0-9]*", text) else None


yes_no = one_of({"auto": "auto", "yes": True, "true": True, "no": False, "false": False})
time = one_of({"auto": "auto"}, positive("a time like 35ps", units.TIME))
length = positive("a length like 10m, 50mm or 25ft", units.TYPED_LENGTH)
