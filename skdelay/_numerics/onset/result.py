"""An onset with its interval."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..doubts import Doubt
from ..sweep import LOBE
from .threshold import TRIALS

# Times that are so many cells apart belong to different arrivals. Derived: each has a lobe.
APART = 2 * LOBE
# An interval reaches this many expected errors each way. By trial.
COVERAGE = 2.0

_NO_CURVE = np.broadcast_to(np.nan, len(TRIALS))


class Onset(NamedTuple):
    """One entry's delay and interval, its error curve, and the time of its highest lobe.

    A reading by the continuation also has the `cutoff` and the fit `window` that gave it.
    """

    time: float = np.nan
    low: float = np.nan
    high: float = np.nan
    doubt: Doubt = Doubt.NONE
    trials: np.ndarray = _NO_CURVE
    errors: np.ndarray = _NO_CURVE
    strongest: float = np.nan
    exact: bool = False  # a formula fits the whole response, and fixes the onset
    cutoff: float = np.nan
    window: tuple[float, float] = (np.nan, np.nan)

    @property
    def expected_error(self) -> float:
        """The rms error that the interval stands for; infinite without a delay."""
        width = np.nan_to_num(self.high - self.low, nan=np.inf)
        return float(width / (2 * COVERAGE))

    def _mapped(self, to: Callable) -> "Onset":
        return self._replace(
            time=to(self.time),
            low=to(self.low),
            high=to(self.high),
            trials=to(self.trials),
            strongest=to(self.strongest),
        )

    def scaled(self, cell: float) -> "Onset":
        """The same in a unit of time in which a cell is `cell` long."""
        return self._mapped(lambda time: time * cell)

    def later(self, time: float) -> "Onset":
        """The same with `time` added to each of its times."""
        return self._mapped(lambda own: own + time)

    def holding(self, *times: float) -> "Onset":
        """The same with an interval that reaches to each of `times`."""
        low = min([self.low, *times])
        high = max([self.high, *times])
        return self._replace(low=low, high=high)

    def beside(self, *rivals: float) -> "Onset":
        """`holding` the times at which it could also be; and in doubt, if one lies apart."""
        far = any(not self.low - APART < time < self.high + APART for time in rivals)
        doubt = Doubt.RIVAL if far and self.doubt == Doubt.NONE else self.doubt
        return self.holding(*rivals)._replace(doubt=doubt)

    def read_as(self, time: float) -> "Onset":
        """Another method's reading. It has no interval of its own, so this one is stretched."""
        return self.holding(time)._replace(time=time)  # which a NaN leaves as it is


def blend(first: Onset, second: Onset, weight: float) -> Onset:
    """`second` at a `weight` of one. Midway, the interval holds both intervals.

    The time and the ends are weighted means. Each end then moves ``4 w (1 - w)`` of the way to the
    outer of the two. But two arrivals have no mean: the likelier is taken, and said to be in doubt
    unless the mean lies within its own interval.
    """
    if np.isnan(first.time + second.time):
        return first if np.isnan(second.time) else second
    ends = np.array([[each.time, each.low, each.high] for each in (first, second)])
    mean = [1 - weight, weight] @ ends
    lowest = min(first.low, second.low)
    highest = max(first.high, second.high)
    widest = np.array([mean[0], lowest, highest])
    time, low, high = mean + 4 * weight * (1 - weight) * (widest - mean)
    likelier, other = (second, first) if weight > 0.5 else (first, second)
    if ends[:, 1].max() - ends[:, 2].min() > APART:
        return likelier if likelier.low < time < likelier.high else likelier.beside(other.time)
    return likelier._replace(time=time, low=low, high=high)
