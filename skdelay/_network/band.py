"""Part of a Network's band."""

from numbers import Real
from typing import Any

import numpy as np
import skrf

from .._data.data import like

# A band edge given in hertz must still catch a point that was written in gigahertz.
_ROUNDING = 1e-12


def crop(network: skrf.Network, low: Any, high: Any) -> skrf.Network:
    """The points from `low` to `high` hertz, both included. None leaves an end as it is."""
    low = 0.0 if low is None else low
    high = np.inf if high is None else high
    if not (isinstance(low, Real) and isinstance(high, Real) and 0 <= float(low) < float(high)):
        raise ValueError(f"The band needs 0 <= low < high, in hertz; got {low!r} and {high!r}")
    f = network.f
    lowest = float(low) * (1 - _ROUNDING)
    highest = float(high) * (1 + _ROUNDING)
    inside = (f >= lowest) & (f <= highest)
    if not inside.any():
        raise ValueError(
            f"No point lies in the band {low:g} to {high:g} Hz; the data runs from "
            f"{f.min():g} to {f.max():g} Hz"
        )
    return like(network, network.f[inside], network.s[inside], network.z0[inside])


def without_points(network: skrf.Network, frequencies: list[float]) -> skrf.Network:
    """`network` without its points at these `frequencies`, which may be rounded to four digits."""
    f = network.f
    kept = np.ones(len(network), bool)
    for each in frequencies:
        nearest = f[np.abs(f - each).argmin()]
        if abs(nearest - each) > 5e-4 * each:
            raise ValueError(f"No point to drop lies at {each:g} Hz; the nearest is {nearest:g} Hz")
        kept &= f != nearest
    return like(network, f[kept], network.s[kept], network.z0[kept])


def covered_band(f: np.ndarray) -> tuple[float, float]:
    """The hertz between which the rising sweep `f` counts as measured: a step beyond each end."""
    steps = np.diff(f) if len(f) > 1 else np.zeros(1)
    return f[0] - steps[0], f[-1] + steps[-1]
