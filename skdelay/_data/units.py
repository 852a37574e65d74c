"""Readable units, in and out."""

import math
import re
from collections.abc import Iterable

TIME = {"fs": 1e-15, "ps": 1e-12, "ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0}
FREQUENCY = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}


def unit_for(values: Iterable[float], units: dict[str, float]) -> tuple[str, float]:
    """The largest of `units` in which the largest of `values` is at least one, and its size."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    fitting = [unit for unit in units.items() if unit[1] <= largest]
    return fitting[-1] if fitting else next(iter(units.items()))


def show(value: float, units: dict[str, float], figures: int = 4) -> str:
    """`value` to so many `figures`, with its unit."""
    name, size = unit_for([value], units)
    return f"{float(f'{value / size:.{figures}g}'):.12g} {name}" if math.isfinite(value) else "-"


def parse(text: str, units: dict[str, float]) -> float:
    """A number with an optional unit, such as "2.5GHz". Raises ValueError."""
    sizes = {name.lower(): size for name, size in units.items()} | {"": 1.0}
    match = re.fullmatch(r"(.*[\d.])\s*([a-z]*)", text.strip().lower().replace("µ", "u"))
    if not match or match[2] not in sizes:
        raise ValueError(text)
    return float(match[1]) * sizes[match[2]]
