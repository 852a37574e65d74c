"""Find the first arrival to within a few cells, among the peaks of the envelope.

Notes
-----
The first arrival is the earliest peak of the envelope that is over the tolerance times the largest,
over the noise and over the window's sidelobes, and that is no wrapped multiple reflection (see
`aliasing`). Earlier peaks that nearly qualify are returned as `rivals`, and the interval is widened
to hold them. The response is taken to be time-aliased if it is not quiet just before that peak.
"""

from typing import NamedTuple

import numpy as np

from ..aliasing import FAR_BEFORE, NEGATIVE_SHARE, guard
from ..envelope import Envelope
from ..path import Path
from ..pulse import pulse_response
from ..sweep import LOBE
from .result import APART

# The trials below were on the development networks and the measured lines.

# An imperfect calibration scatters peaks of up to this share around a reflection. So a smaller one
# does not count if it lies before zero. By trial.
FAINT = 0.06

# A peak with this share of the level that decides could have gone either way, so the interval
# allows for it. By trial.
_NEARLY = 0.5

# A peak's foot is where it has fallen to this share of its height. A convention.
_FOOT = 0.1


class FirstPeak(NamedTuple):
    """The first peak of the envelope that stands above the tolerance and the noise."""

    time: float
    rise: float  # cells from its foot to its top
    height: float
    envelope: Envelope
    rivals: tuple[float, ...]  # times at which the first arrival could also be
    time_aliased: bool  # the response does not die away within one period


def _rise(envelope: Envelope, sample: int) -> float:
    """Cells from the foot of the peak at `sample` to its top."""
    heights = envelope.heights
    level = max(_FOOT * heights[sample], envelope.clutter)
    below = np.flatnonzero(heights[:sample] < level)
    if not len(below):
        return float(sample + 1)
    foot = below[-1]
    either_side = [foot, foot + 1]
    crossing = np.interp(level, heights[either_side], either_side)
    return float(sample - crossing)


def _levels(path: Path) -> tuple[float, float]:
    """The height from which a peak is an arrival; and that from which even a suspect one is."""
    envelope = path.envelope
    scale = envelope.scale
    has_early_peak = len(path.peaks) and envelope.times[path.peaks[0]] < envelope.loudest - APART
    if has_early_peak:  # set it against the strongest arrival as a list of arrivals sizes that
        around = envelope.loudest + np.arange(-LOBE, LOBE)
        pulse = pulse_response(path.sweep, path.h, around)
        scale = max(scale, np.abs(pulse).max())
    level = max(path.tolerance * scale, envelope.floor_before)
    level = min(level, max(path.tolerance, 0.5) * envelope.top)
    faint = min(max(FAINT * envelope.scale, level), envelope.top)
    return level, faint


def _outlasts_period(path: Path, first: int, faint: float, echoes_known: bool) -> bool:
    """Whether the response fails to die away, below `faint`, before its `first` sample comes round.

    What lies just before that peak, going round the period, must be quiet. So must the period's
    end, unless the network has said what arrives there, or its line is far too short to reach it.
    """
    envelope = path.envelope
    period = envelope.period
    stretch = int(max(guard(period), min(2 * LOBE, period / 2)))
    just_before = envelope.heights.take(np.arange(first - stretch, first), mode="wrap")
    if just_before.min() > faint:
        return True
    far_too_short = 0 < path.far_end() < FAR_BEFORE * period
    if path.window or far_too_short or period <= LOBE / NEGATIVE_SHARE:
        return False
    end = envelope.heights[int((1 - NEGATIVE_SHARE) * period) :]
    if path.sweep.uniform and end.max(initial=0) > faint and not echoes_known:
        return True
    # The third transit of a long path wraps to no later than this.
    third_transit = 3 * envelope.strongest - period
    return first != envelope.main and third_transit > max(envelope.peak(first) - LOBE, 0)


def first_peak(path: Path) -> FirstPeak | None:
    """The first peak of `path` that is no wrapped echo; None if it has none."""
    if path.silent:
        return None
    envelope = path.envelope
    heights = envelope.heights
    times = envelope.times
    placed = bool(path.window)
    level, faint = _levels(path)
    late, expected = path.aliases()

    def counts(sample: int) -> bool:
        too_early = not placed and times[sample] < -LOBE / 2 <= envelope.strongest
        return heights[sample] >= (faint if too_early else _NEARLY * level)

    earlier = [i for i in path.peaks.tolist() if i < envelope.main]
    candidates = [i for i in earlier if i not in late and counts(i)]
    first = next((i for i in candidates if heights[i] >= level), envelope.main)
    time = envelope.peak(first)

    rivals = [times[i] - 1 for i in candidates if i < first - LOBE / 2]
    if any(time - LOBE < place < time for place in expected):  # an echo may hide in its flank
        rivals.append(time)
    at_port = []
    if path.reflection:  # a port's own reflection may lie where an echo would by chance
        sooner = [times[i] for i in late if i < first]
        at_port = [echo - 1 for echo in sooner if -LOBE / 2 < echo < 2 * LOBE]
    rivals += at_port

    outlasts = _outlasts_period(path, first, faint, echoes_known=bool(late))
    time_aliased = bool(outlasts or at_port or first in path.wrapped)
    rise = _rise(envelope, first)
    height = float(heights[first])
    return FirstPeak(time, rise, height, envelope, tuple(map(float, rivals)), time_aliased)
