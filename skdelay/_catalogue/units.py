"""Readable units, in and out."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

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
DECIBELS = {"dB": 1.0}
DEGREES = {"deg": 1.0}
OHMS = {"ohm": 1.0, "ohms": 1.0}
# Of all the units that may be typed, those in which figures are shown.
SHOWN = {*TIME, *FREQUENCY, *LENGTH, *VOLTS, "ohms", "dB", "deg"}
LIGHT = 299_792_458.0  # metres a second
DB_A_NEPER = 20 / math.log(10)
DEFAULT_OHMS = 50.0  # for data that states no reference impedance


def decibels(values: Any) -> Any:
    """The level of each of `values`, which is minus infinity for zero."""
    with np.errstate(divide="ignore"):
        return 20 * np.log10(np.abs(values))


# The last digit shown is worth no more than this share of an interval.
_STEPS_A_WIDTH = 8
# No figure has more decimals than this. What is smaller in the smallest unit is rounding.
_DECIMALS = 6
# Four figures tell a value from its neighbours if it is no more than so many of their steps.
_PLAIN_STEPS = 1000


def unit_for(values: Iterable[float], units: Mapping[str, float]) -> tuple[str, float]:
    """The largest of `units` in which the largest of `values` is at least one, and its size."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    fitting = [unit for unit in units.items() if unit[1] <= largest]
    return fitting[-1] if fitting else next(iter(units.items()))


def show(value: float, units: Mapping[str, float], figures: int = 4) -> str:
    """`value` to so many `figures`, with its unit."""
    name, size = unit_for([value], units)
    value = float(f"{round(value / size, _DECIMALS) if name else value:.{figures}g}")
    return f"{value:z.12g} {name}".rstrip() if math.isfinite(value) else "-"


def parse(text: str, units: Mapping[str, float]) -> float:
    """A number with an optional unit, such as "2.5GHz". Raises ValueError."""
    sizes = {name.lower(): size for name, size in units.items()} | {"": 1.0}
    match = re.fullmatch(r"(.*[\d.])\s*([a-z'\"]*)", text.strip().lower().replace("µ", "u"))
    if not match or match[2] not in sizes:
        raise ValueError(text)
    return float(match[1]) * sizes[match[2]]


def least_gap(values: ArrayLike) -> float:
    """The least distance between two distinct `values`; infinite if there are no two."""
    distinct = np.unique(np.asarray(values, float))
    gaps = np.diff(distinct[np.isfinite(distinct)])
    return float(gaps.min(initial=math.inf))


def _decimals_for(step: float) -> int:
    """The fewest decimals whose last is worth no more than `step`, but for rounding."""
    return max(math.ceil(round(-math.log10(step), _DECIMALS)), 0)


def rounded(value: float, width: float, unit: tuple[str, float], gap: float = math.inf) -> str:
    """`value` in this `unit`, with the digits that an interval of this `width` supports.

    It gets more if it needs them to be told from another that lies a `gap` away.
    """
    if not math.isfinite(value):
        return "-"
    name, size = unit
    decimals = min(_decimals_for(width / _STEPS_A_WIDTH / size), _DECIMALS)
    if math.isfinite(gap):
        decimals = max(decimals, min(_decimals_for(gap / size), 2 * _DECIMALS))
    return f"{value / size:z.{decimals}f} {name}".rstrip()


def show_among(value: float, others: ArrayLike, units: Mapping[str, float]) -> str:
    """`value` to four figures, or to as many as tell it from the `others`."""
    name, size = unit_for([value], units)
    gap = least_gap(others)
    if not abs(value) / gap > _PLAIN_STEPS:
        return show(value, units)
    number, _, _ = rounded(value, size, (name, size), gap).partition(" ")
    return f"{number.rstrip('0').rstrip('.')} {name}"


def unit_within(size: float, width: float, units: Mapping[str, float]) -> tuple[str, float]:
    """The unit for values of this `size`, with intervals of this `width`."""
    # Times keep picoseconds up to ten nanoseconds, so that a table around 1 ns has just one unit.
    return unit_for([max(size / 10, TIME["ps"]) if units == TIME else size, width], units)


def show_within(values: Sequence[float], width: float, units: Mapping[str, float]) -> list[str]:
    """`values` in one unit, with the digits that an interval of this `width` supports."""
    if not 0 < width < math.inf:
        return [show(value, units) for value in values]
    return [rounded(value, width, unit_within(abs(values[0]), width, units)) for value in values]


def show_band(low: float, high: float) -> str:
    """The two ends of a band, with enough digits to tell them apart."""
    figures = 4
    if high > low:
        shared_digits = math.floor(math.log10(high / (high - low)))
        figures += max(shared_digits, 0)
    return f"{show(low, FREQUENCY, figures)} to {show(high, FREQUENCY, figures)}"
