"""Readable units, in and out."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

TIME = {"fs": 1e-15, "ps": 1e-12, "ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0}
FREQUENCY = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}
LENGTH = {"um": 1e-6, "mm": 1e-3, "m": 1.0}
TYPED_LENGTH = (
    LENGTH
    | {"cm": 0.01, "km": 1e3, "mil": 25.4e-6, "mils": 25.4e-6, "yd": 0.9144}
    | dict.fromkeys(("metre", "metres", "meter", "meters"), 1.0)
    | dict.fromkeys(("in", "inch", "inches", '"'), 0.0254)
    | dict.fromkeys(("ft", "foot", "feet", "'"), 0.3048)
)
VOLTS = {"uV": 1e-6, "mV": 1e-3, "V": 1.0}
OHMS = {"ohm": 1.0, "ohms": 1.0}
# Of all the units that may be typed, those in which figures are shown.
SHOWN = {*TIME, *FREQUENCY, *LENGTH, *VOLTS, "ohms", "dB", "deg"}
LIGHT = 299_792_458.0  # metres a second
DEFAULT_OHMS = 50.0  # for data that states no reference impedance


def decibels(values: Any) -> Any:
    """The level of each of `values`, which is minus infinity for zero."""
    with np.errstate(divide="ignore"):
        return 20 * np.log10(np.abs(values))


# The last digit shown is worth no more than this share of an interval.
_STEPS_A_WIDTH = 8
# No figure has more decimals than this. What is smaller in the smallest unit is rounding.
_DECIMALS = 6


def unit_for(values: Iterable[float], units: dict[str, float]) -> tuple[str, float]:
    """The largest of `units` in which the largest of `values` is at least one, and its size."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    fitting = [unit for unit in units.items() if unit[1] <= largest]
    return fitting[-1] if fitting else next(iter(units.items()))


def show(value: float, units: dict[str, float], figures: int = 4) -> str:
    """`value` to so many `figures`, with its unit."""
    name, size = unit_for([value], units)
    value = float(f"{round(value / size, _DECIMALS) if name else value:.{figures}g}")
    return f"{value:z.12g} {name}".rstrip() if math.isfinite(value) else "-"


def parse(text: str, units: dict[str, float]) -> float:
    """A number with an optional unit, such as "2.5GHz". Raises ValueError."""
    sizes = {name.lower(): size for name, size in units.items()} | {"": 1.0}
    match = re.fullmatch(r"(.*[\d.])\s*([a-z'\"]*)", text.strip().lower().replace("µ", "u"))
    if not match or match[2] not in sizes:
        raise ValueError(text)
    return float(match[1]) * sizes[match[2]]


def rounded(value: float, width: float, unit: tuple[str, float]) -> str:
    """`value` in this `unit`, with the digits that an interval of this `width` supports."""
    name, size = unit
    digits = min(max(math.ceil(-math.log10(width / _STEPS_A_WIDTH / size) - 1e-9), 0), _DECIMALS)
    return f"{value / size:z.{digits}f} {name}".rstrip() if math.isfinite(value) else "-"


def unit_within(size: float, width: float, units: dict[str, float]) -> tuple[str, float]:
    """The unit for values of this `size`, with intervals of this `width`."""
    # Times keep picoseconds up to ten nanoseconds, so that a table around 1 ns has just one unit.
    return unit_for([max(size / 10, TIME["ps"]) if units == TIME else size, width], units)


def show_within(values: Sequence[float], width: float, units: dict[str, float]) -> list[str]:
    """`values` in one unit, with the digits that an interval of this `width` supports."""
    if not 0 < width < math.inf:
        return [show(value, units) for value in values]
    return [rounded(value, width, unit_within(abs(values[0]), width, units)) for value in values]


def show_band(low: float, high: float) -> str:
    """The two ends of a band, with enough digits to tell them apart."""
    figures = 4 + max(math.floor(math.log10(high / (high - low))), 0) if high > low else 4
    return f"{show(low, FREQUENCY, figures)} to {show(high, FREQUENCY, figures)}"
