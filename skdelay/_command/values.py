"""The values of options, as they are typed."""

import argparse
import contextlib
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._catalogue import units

# No line is slower than this share of light, so a number from 100 times it up is a percentage.
_SLOWEST = 0.1
# A bare number from a million up is more likely a step in hertz than a count of points.
MOST_GRID_POINTS = 10**6 - 1
# A stretch of time is sampled at this many points.
SAMPLES = 401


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
    low, high = (units.parse(end, units.FREQUENCY) for end in (first or "0", last or "1e99"))
    return (low, high) if 0 <= low < high else None


@_expecting("LOW:HIGH like 20ns:40ns")
def times(text: str) -> tuple[float, float] | None:
    low, high = (units.parse(end, units.TIME) for end in text.split(":"))
    return (low, high) if low < high else None


def instants(text: str) -> np.ndarray:
    low, high = times(text)
    return np.linspace(low, high, SAMPLES)


@_expecting("frequencies like 1GHz,13.28GHz")
def frequencies(text: str) -> list[float]:
    return [units.parse(each, units.FREQUENCY) for each in text.split(",")]


@_expecting("a fraction between 0 and 1")
def fraction(text: str) -> float | None:
    return float(text) if 0 < float(text) < 1 else None


def positive(expected: str, sizes: dict[str, float]) -> Callable[[str], float]:
    return _expecting(expected)(
        lambda text: v if 0 < (v := units.parse(text, sizes)) < np.inf else None
    )


@_expecting("a number up to 1, like 0.66 or 66%")
def velocity_factor(text: str) -> float | None:
    value = float(text.removesuffix("%"))
    value /= 100 if text.endswith("%") or value >= 100 * _SLOWEST else 1
    return value if 0 < value <= 1 else None


@_expecting("LOW:HIGH:STEP like 0:20GHz:10MHz, or LOW:HIGH:POINTS")
def grid(text: str) -> tuple[float, float | None, float | int] | None:
    """The two ends, of which None is the top of the band; and a step, or a count as an integer."""
    first, last, third = text.split(":") if ":" in text else ("", "", text)
    low, high = (units.parse(end, units.FREQUENCY) for end in (first or "0", last or "1e99"))
    size = int(third) if third.isdecimal() else units.parse(third, units.FREQUENCY)
    fits = 1 < size <= MOST_GRID_POINTS if isinstance(size, int) else 0 < size < np.inf
    return (low, high if last else None, size) if fits and 0 <= low < high < np.inf else None


def one_of(words: dict[str, Any], otherwise: Callable[[str], Any] | None = None) -> Callable:
    parse = otherwise or _expecting("yes, no or auto")(lambda _: None)
    return lambda text: words[text.lower()] if text.lower() in words else parse(text)


@_expecting("a count, or -1 for all cores")
def jobs(text: str) -> int | None:
    return int(text) if re.fullmatch(r"-1|[1-9][0-9]*", text) else None


yes_no = one_of({"auto": "auto", "yes": True, "true": True, "no": False, "false": False})
time = one_of({"auto": "auto"}, positive("a time like 35ps", units.TIME))
length = positive("a length like 10m, 50mm or 25ft", units.TYPED_LENGTH)
