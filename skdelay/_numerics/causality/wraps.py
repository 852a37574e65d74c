"""Where each response lies in its period. The end of a period is also the time just before zero."""

from dataclasses import dataclass

import numpy as np

from ..echoes import Surroundings
from ..envelope import Envelope, Search, strongest_time
from ..sweep import LOBE, Sweep
from .fit import SPAN_SHARE


@dataclass(frozen=True)
class Wraps:
    """What is known of the late part of one response."""

    echoes: tuple[float, ...] = ()  # times beyond the series at which an echo is accounted for
    short: bool = False  # the network is too short for any strong arrival to come that late


def series_start(sweep: Sweep, h: np.ndarray, search: Search) -> float:
    """Zero, or later for a response that is known to lie beyond the series' reach.

    The user's range can say so, and so can the finer steps of an uneven sweep.
    """
    period = sweep.period
    if (sweep.uniform and (search is None or search[1] < period / 2)) or not h.any():
        return 0.0
    time = strongest_time(sweep, h, search=search)
    if search and sweep.uniform:
        envelope = Envelope.of(sweep, h, 0.1, search)
        if envelope.top < envelope.heights.max() / 2:  # the range is about some other entry
            return 0.0
    return time - period / 4 if time > period / 2 else 0.0


def find_wraps(sweep: Sweep, entry: int, start: float, surroundings: Surroundings) -> Wraps:
    """The echoes of `entry` that a series from `start` does not reach."""
    period = sweep.period
    places = ((time - start) % period for time in surroundings.echoes(entry))
    beyond = tuple(place for place in places if place > SPAN_SHARE * period - 2 * LOBE)
    return Wraps(
        beyond, not sweep.uniform or 0 < surroundings.farthest_for(entry) < SPAN_SHARE * period
    )
