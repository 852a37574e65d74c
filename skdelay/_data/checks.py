"""Checks of parameters, whose errors name the parameter and the value."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np


def is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}")


def check_flag(name: str, value: Any) -> None:
    if not (is_auto(value) or isinstance(value, bool | np.bool_)):
        raise ValueError(f"{name} must be 'auto', True or False; got {value!r}")


def check_number(
    name: str, value: Any, low: float, high: float, *, auto: bool = True, whole: bool = False
) -> None:
    """Require ``low < value < high``."""
    if auto and is_auto(value):
        return
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (is_number and low < value < high):
        kind = f"{'an integer' if whole else 'a number'} above {low:g}"
        limit = f" and below {high:g}" if np.isfinite(high) else ""
        either = "'auto' or " if auto else ""
        raise ValueError(f"{name} must be {either}{kind}{limit}; got {value!r}")


def check_range(name: str, value: Any, least: float = -np.inf) -> tuple[float, float]:
    """Require a finite ``(low, high)`` with ``least < low < high``."""
    try:
        low, high = (float(end) for end in value)
    except (TypeError, ValueError):
        low = high = np.nan
    if isinstance(value, str) or not least < low < high < np.inf:
        floor = f"{least:g} < " if np.isfinite(least) else ""
        raise ValueError(f"{name} must be (low, high) with {floor}low < high; got {value!r}")
    return low, high


def check_velocity_factor(value: Any) -> None:
    """Require None, or ``0 < value <= 1``."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if value is not None and not (is_number and 0 < value <= 1):
        raise ValueError(f"velocity_factor must be above 0 and at most 1, like 0.66; got {value!r}")
