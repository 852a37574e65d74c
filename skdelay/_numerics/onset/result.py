"""An onset with its interval."""

from typing import Any, NamedTuple

import numpy as np

from ..._catalogue.status import OK
from .threshold import TRIALS

_TIMES = ("time", "low", "high", "trials", "strongest")
_NO_CURVE = np.broadcast_to(np.nan, len(TRIALS))


class Onset(NamedTuple):
    """One entry's delay and interval, its error curve, and the time of its highest lobe."""

    time: float = np.nan
    low: float = np.nan
    high: float = np.nan
    status: str = OK
    trials: np.ndarray = _NO_CURVE
    errors: np.ndarray = _NO_CURVE
    strongest: float = np.nan
    exact: bool = False  # a formula fits the whole response, and fixes the onset

    def scaled(self, cell: float) -> "Onset":
        """The same in a unit of time in which a cell is `cell` long."""
        times: dict[str, Any] = {name: getattr(self, name) * cell for name in _TIMES}
        return self._replace(**times)

    def later(self, time: float) -> "Onset":
        """The same on a clock that started `time` sooner."""
        times: dict[str, Any] = {name: getattr(self, name) + time for name in _TIMES}
        return self._replace(**times)

    def holding(self, *times: float) -> "Onset":
        """The same with an interval that reaches to each of `times`."""
        return self._replace(low=min([self.low, *times]), high=max([self.high, *times]))

    def read_as(self, time: float) -> "Onset":
        """Another method's reading. It has no interval of its own, so this one is stretched."""
        return self.holding(time)._replace(time=time)  # which a NaN leaves as it is


def blend(first: Onset, second: Onset, weight: float) -> Onset:
    """`second` at a `weight` of one. Midway, the interval holds both intervals.

    The time and the ends are weighted means. Each end then moves ``4 w (1 - w)`` of the way to the
    outer of the two.
    """
    if np.isnan(first.time + second.time):
        return first if np.isnan(second.time) else second
    ends = np.array([[each.time, each.low, each.high] for each in (first, second)])
    mean = [1 - weight, weight] @ ends
    widest = np.array([mean[0], ends[:, 1].min(), ends[:, 2].max()])
    time, low, high = mean + 4 * weight * (1 - weight) * (widest - mean)
    return (second if weight > 0.5 else first)._replace(time=time, low=low, high=high)
