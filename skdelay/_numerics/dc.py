"""What the lowest points of a sweep say of the value at DC, which a real response has real."""

import numpy as np

from .sweep import Sweep, advance

# The level is judged on this many points, if they agree to this share.
_POINTS = 4
_FLAT = 0.1


def lowest_level(sweep: Sweep, h: np.ndarray, time: float) -> complex:
    """The level of `h` near DC, advanced by `time`, if it is flat there; or else zero."""
    low = h[:_POINTS] * advance(sweep.x[:_POINTS], time)
    level = low.mean()
    near = sweep.x[0] < _POINTS * sweep.steps[0]
    return complex(level) if near and np.abs(low - level).max() < _FLAT * abs(level) else 0j


def is_placeholder(sweep: Sweep, values: np.ndarray) -> bool:
    """Whether every column is zero at DC, though they do not fall towards it.

    A slow enough tail would fit any real value there, so no causal fit can tell.
    """
    first, second = np.linalg.norm(values[1:3], axis=1)
    return bool(sweep.x[0] == 0 and not values[0].any() and first > (1 - 2 * _FLAT) * second > 0)


def levelled_off(sweep: Sweep, values: np.ndarray, times: np.ndarray) -> np.ndarray | None:
    """Each column at DC if it goes no further than its lowest point, once advanced by its time.

    None unless all are nearly real there, and so have all but settled.
    """
    low = values[0] * advance(sweep.x[0], np.nan_to_num(times))
    settled = sweep.baseband and np.abs(low.imag).max() < _FLAT / 2 * max(np.abs(low).max(), 1)
    return low.real if settled else None
