"""What the lowest points of a sweep say of the value at DC, which a real response has real."""

import numpy as np

from .sweep import Sweep, advance

# The level is judged on this many points, if they agree to this share.
_POINTS = 4
_FLAT = 0.1


def lowest_level(sweep: Sweep, h: np.ndarray, time: float, first: int = 0) -> complex:
    """The level of `h` near DC, from its `first` point on and advanced by `time`; or else zero."""
    points = slice(first, first + _POINTS)
    low = h[points] * advance(sweep.x[points], time)
    level = low.mean()
    near = sweep.x[0] < _POINTS * sweep.steps[0]
    return complex(level) if near and np.abs(low - level).max() < _FLAT * abs(level) else 0j
