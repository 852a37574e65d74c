"""An onset with its interval."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..._catalogue.status import OK
from .threshold import TRIALS

_TIMES = ("time", "low", "high", "trials", "strongest")


def _no_curve() -> np.ndarray:
    return np.full(len(TRIALS), np.nan)


@dataclass(frozen=True)
class Onset:
    """One entry's delay and interval, its error curve, and the time of its highest lobe."""

    time: float = np.nan
    low: float = np.nan
    high: float = np.nan
    status: str = OK
    trials: np.ndarray = field(default_factory=_no_curve)
    errors: np.ndarray = field(default_factory=_no_curve)
    strongest: float = np.nan
    exact: bool = False  # a formula fits the whole response, and fixes the onset

    def scaled(self, cell: float) -> "Onset":
        """The same in a unit of time in which a cell is `cell` long."""
        return replace(self, **{name: getattr(self, name) * cell for name in _TIMES})

    def later(self, time: float) -> "Onset":
        """The same on a clock that started `time` sooner."""
        return replace(self, **{name: getattr(self, name) + time for name in _TIMES})

    def holding(self, *times: float) -> "Onset":
        """The same with an interval that reaches to each of `times`."""
        return replace(self, low=min([self.low, *times]), high=max([self.high, *times]))

    def read_as(self, time: float) -> "Onset":
        """Another method's reading. It has no interval of its own, so this one is stretched."""
        return replace(self if np.isnan(time) else self.holding(time), time=time)


def blend(first: Onset, second: Onset, weight: float) -> Onset:
    """`second` at a `weight` of one. Midway, the interval holds both intervals."""
    if np.isnan(first.time) or np.isnan(second.time):
        return first if np.isnan(second.time) else second
    ends = np.array([[each.time, each.low, each.high] for each in (first, second)])
    mean = [1 - weight, weight] @ ends
    widest = np.array([mean[0], ends[:, 1].min(), ends[:, 2].max()])
    time, low, high = mean + 4 * weight * (1 - weight) * (widest - mean)
    return replace(second if weight > 0.5 else first, time=time, low=low, high=high)
