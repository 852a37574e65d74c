"""The values of options, as they are typed."""

import argparse
import contextlib
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .._catalogue import units

# No line is slower than this share of light, so a number from 100 times it up is a percentage.
_SLOWEST = 0.1
# A bare number from a million up is more likely a step in hertz than a count of points.
MOST_GRID_POINTS = 10**6 - 1
# A stretch of time is sampled at this many points.
SAMPLES = 401


def pairs(text: str) -> list[tuple[int, int]]:
    if not re.fullmatch(r"\d+,\d+([:; ]+\d+,\d+)*", text.strip()):
        raise argparse.ArgumentTypeError(f"expected pairs of ports like 1,3:2,4, not {text!r}")
    return [(int(plus), int(minus)) for plus, minus in re.findall(r"(\d+),(\d+)", text)]


def entries(text: str) -> list[str]:
    return re.split(r"[\s,]+(?=[A-Za-z])", text.strip())  # the comma in S10,3 separates nothing


def band(text: str) -> tuple[float, float]:
    try:
        low, high = text.split(":")
        band = (
            units.parse(low or "0", units.FREQUENCY),
            units.parse(high or "1e99", units.FREQUENCY),
        )
        if 0 <= band[0] < band[1]:
            return band
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected LOW:HIGH like 100MHz:20GHz, not {text!r}")


def times(text: str) -> tuple[float, float]:
    try:
        low, high = (units.parse(end, units.TIME) for end in text.split(":"))
        if low < high:
            return low, high
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected LOW:HIGH like 20ns:40ns, not {text!r}")


def instants(text: str) -> np.ndarray:
    return np.linspace(*times(text), SAMPLES)


def frequencies(text: str) -> list[float]:
    with contextlib.suppress(ValueError):
        return [units.parse(each, units.FREQUENCY) for each in text.split(",")]
    raise argparse.ArgumentTypeError(f"expected frequencies like 1GHz,13.28GHz, not {text!r}")


def fraction(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < float(text) < 1:
            return float(text)
    raise argparse.ArgumentTypeError(f"expected a fraction between 0 and 1, not {text!r}")


def positive(expected: str, sizes: dict[str, float]) -> Callable[[str], float]:
    def parse(text: str) -> float:
        with contextlib.suppress(ValueError):
            if 0 < (value := units.parse(text, sizes)) < np.inf:
                return value
        raise argparse.ArgumentTypeError(f"expected {expected}, not {text!r}")

    return parse


def velocity_factor(text: str) -> float:
    with contextlib.suppress(ValueError):
        value = float(text.removesuffix("%"))
        value /= 100 if text.endswith("%") or value >= 100 * _SLOWEST else 1
        if 0 < value <= 1:
            return value
    raise argparse.ArgumentTypeError(f"expected a number up to 1, like 0.66 or 66%, not {text!r}")


def grid(text: str) -> tuple[float, float | None, float | int]:
    """The two ends, of which None is the top of the band; and a step, or a count as an integer."""
    with contextlib.suppress(ValueError):
        first, last, third = text.split(":") if ":" in text else ("", "", text)
        low = units.parse(first or "0", units.FREQUENCY)
        high = units.parse(last, units.FREQUENCY) if last else None
        size = int(third) if third.isdecimal() else units.parse(third, units.FREQUENCY)
        fits = 1 < size <= MOST_GRID_POINTS if isinstance(size, int) else 0 < size < 1e99
        if fits and 0 <= low < (1e99 if high is None else high) <= 1e99:
            return low, high, size
    raise argparse.ArgumentTypeError(
        f"expected LOW:HIGH:STEP like 0:20GHz:10MHz, or LOW:HIGH:POINTS, not {text!r}"
    )


def one_of(words: dict[str, Any], otherwise: Callable[[str], Any] | None = None) -> Callable:
    def parse(text: str) -> Any:
        if text.lower() in words:
            return words[text.lower()]
        if otherwise:
            return otherwise(text)
        raise argparse.ArgumentTypeError(f"expected yes, no or auto, not {text!r}")

    return parse


def jobs(text: str) -> int:
    if not re.fullmatch(r"-1|[1-9][0-9]*", text):
        raise argparse.ArgumentTypeError(f"expected a count, or -1 for all cores, not {text!r}")
    return int(text)


yes_no = one_of({"auto": "auto", "yes": True, "true": True, "no": False, "false": False})
time = one_of({"auto": "auto"}, positive("a time like 35ps", units.TIME))
length = positive("a length like 10m, 50mm or 25ft", units.TYPED_LENGTH)
