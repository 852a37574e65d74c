r"""The period of a response, where it starts, and what has wrapped round it.

Notes
-----
With a period ``P``, an arrival at ``t`` shows at ``t mod P``, so the end of the period is also the
time just before zero. A wave that bounces between two mismatches, a round trip ``D`` apart, returns
at

.. math:: t_n = (t_0 + n D) \bmod P,

each time weaker. A peak that continues such a series of multiple reflections is late, wherever it
shows. These rules are our own.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from .noise import white_noise
from .sweep import LOBE, Sweep

Search = tuple[float, float] | None  # cells between which the delays are known to lie

# The trials below were on the development networks and the measured lines.

# By default this share of the period is read as negative time, and the rest as positive. A
# convention.
NEGATIVE_SHARE = 0.125

# A reference plane is moved too far only by a little. So a time more negative than this share of
# the period is more likely a long one that has wrapped. By trial.
FAR_BEFORE = NEGATIVE_SHARE / 4

# Cells that must be quiet before an onset. The period also starts this far before zero, or before a
# negative main peak, since an arrival further back is more likely a late echo. By trial.
_QUIET_BEFORE = 32.0

# Cells by which an echo may miss its place, since each bounce adds a little dispersion. By trial.
_ECHO_SLACK = 2.0

# An echo is at most this share of the peak before it. Derived from a return loss of 2 dB at both
# ends.
_DECAY = 0.65

# A series of multiple reflections starts at one of this many largest peaks. By trial.
SOURCES = 3

# An analyser's noise varies by less than this factor over a sweep. By trial.
_UNEVEN_NOISE = 30.0


class Wrap(NamedTuple):
    """A line whose pulse comes at `time`, after over half a period; or zero, if none is seen to.

    Unless its whole periods were `counted`, that is only the likeliest of its times.
    """

    time: float = 0.0
    counted: bool = True


def own_period(sweep: Sweep, weighted: np.ndarray, time: float, tolerance: float) -> float:
    """The alias-free range of one response on an uneven sweep.

    It is that of the coarsest steps which hold enough of the peak at `time` to alias it above the
    `tolerance`.
    """
    if sweep.uniform:
        return sweep.period
    coarsest = np.argsort(-sweep.weights)
    harmless = tolerance / 2 * abs(weighted @ sweep.advance(time))
    first = np.searchsorted(np.cumsum(np.abs(weighted[coarsest]))[:-1], harmless)
    return float(np.clip(2 / sweep.weights[coarsest[first]], sweep.period, sweep.reach))


def guard(period: float) -> float:
    """How many cells before an arrival are read as early times, and not as late in the `period`."""
    return min(_QUIET_BEFORE, max(NEGATIVE_SHARE * period, LOBE), period / 2)


def period_start(sweep: Sweep, period: float, strongest: float, search: Search) -> float:
    """Where the period begins that holds the `strongest` peak."""
    margin = min(LOBE, guard(period))
    start = search[0] - margin if search else min(strongest, 0.0) - guard(period)
    if strongest - start > period - guard(period):  # or its own tail would wrap round to the start
        return strongest - (period - margin if sweep.uniform else period / 2)
    return start


def reflection_window(sweep: Sweep, far_end: float) -> Search:
    """The period in which a reflection lies, if its `far_end` returns just before it is over."""
    period = sweep.period
    end = far_end + LOBE
    if not period / 2 < end < period + LOBE / 2:
        return None
    start = min(max(end - period, -2 * LOBE) + LOBE, LOBE / 2)
    return start, start + period - LOBE


def too_early(sweep: Sweep, time: float) -> bool:
    """Whether `time` is further before zero than a reference plane would have been moved."""
    return bool(time < -max(FAR_BEFORE * sweep.reach, 1))


def fills_period(sweep: Sweep, h: np.ndarray) -> bool:
    """Whether what looks like noise in time is far more than most of the points hold.

    Then it is the ringing of a feature, such as a narrow passband, that too few of them sample.
    """
    return bool(white_noise(sweep, h) > _UNEVEN_NOISE * np.median(np.abs(h)))


def multiple_reflections(
    times: np.ndarray, heights: np.ndarray, trips: Sequence[float], start: float, period: float
) -> tuple[dict[int, int], list[float]]:
    """Which of the peaks at `times` are echoes, each with how often it has wrapped.

    Also where the next, wrapped echo of each series would lie. No series starts before zero.
    """
    echoes: dict[int, int] = {}
    expected = []
    for trip, source in product(trips, np.argsort(-heights)[:SOURCES].tolist()):
        if trip <= LOBE or echoes.get(source) or times[source] < -LOBE / 2:
            continue
        peak = source
        wrapped = 0
        while True:
            turns, place = divmod(times[peak] + trip - start, period)
            wrapped += int(turns)
            near = np.abs(times - start - place) <= _ECHO_SLACK
            fitting = np.flatnonzero(near & (heights < _DECAY * heights[peak]))
            if not len(fitting):
                break
            peak = int(fitting[0])
            echoes[peak] = max(wrapped, echoes.get(peak, 0))
        if wrapped:
            expected.append(start + place)
    return echoes, expected
