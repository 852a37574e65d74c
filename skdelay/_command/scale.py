"""Times and frequencies that were typed without a unit, and cannot have been meant so."""

import math
from argparse import Namespace
from collections.abc import Iterator

import numpy as np

from .._catalogue import units
from .values import BareFrequency, BareTime

# A time is out of scale from this many alias-free ranges on, and a frequency under this share of
# the lowest one. A convention: no plain number in seconds or hertz is meant to be so far out.
_RANGES = 1000
_OF_LOWEST = 0.01
# A time that is typed is most likely about so many cells. A convention.
_USUAL_CELLS = 3


def _numbers_in(value: object) -> Iterator[float]:
    """The numbers in an option's `value`, however deep they lie."""
    if isinstance(value, list | tuple):
        for each in value:
            yield from _numbers_in(each)
    elif isinstance(value, float):
        yield value


def _likeliest_unit(number: float, usual: float, sizes: dict[str, float]) -> str:
    return min(sizes, key=lambda name: abs(math.log(abs(number) * sizes[name] / usual)))


def check_scale(options: Namespace, f: np.ndarray) -> None:
    """Refuse a bare number in the `options` that is out of scale with the sweep `f`, in hertz."""
    f = np.unique(f)
    if len(f) < 2:
        return
    longest = _RANGES / np.median(np.diff(f))
    lowest = _OF_LOWEST * f[f > 0][0]
    for name, value in vars(options).items():
        for number in _numbers_in(value):
            if isinstance(number, BareTime) and abs(number) > longest:
                taken = "seconds"
                meant = _likeliest_unit(number, _USUAL_CELLS / (2 * np.ptp(f)), units.TIME)
            elif isinstance(number, BareFrequency) and 0 < number < lowest:
                taken = "hertz"
                meant = _likeliest_unit(number, np.median(f), units.FREQUENCY)
            else:
                continue
            raise ValueError(
                f"--{name.replace('_', '-')}: {number:g} has no unit, so it is {taken}, which is "
                f"out of scale with this sweep; is its unit missing, as in {number:g}{meant}?"
            )
