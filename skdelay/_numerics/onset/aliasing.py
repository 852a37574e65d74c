"""Whether the sweep and the envelope allow an arrival to be believed."""

import numpy as np

from ..envelope import NEGATIVE_SHARE, Search
from ..status import ALIASED, OK, PRECURSOR, WEAK
from ..sweep import LOBE, Sweep, advance
from .arrival import WEAK_DETECTION, Arrival

# A reference plane is moved too far by a little. A delay more negative than this share of the
# period is more likely a long one that wrapped round.
_NEGATIVE = NEGATIVE_SHARE / 4
# The phase at DC is judged on this many points, if they agree to this share, and may miss a real
# value by this many radians.
_DC_POINTS = 4
_DC_FLAT = 0.1
_DC_PHASE = 0.5


def _complex_at_dc(sweep: Sweep, h: np.ndarray, time: float) -> bool:
    """A real response is real at DC, and a delay that is out by a period turns that phase.

    It does not if the sweep starts at a multiple of half its step; then this says nothing.
    """
    if not sweep.uniform or sweep.x[0] >= _DC_POINTS * sweep.steps[0]:
        return False
    low = h[:_DC_POINTS] * advance(sweep.x[:_DC_POINTS], time)
    level = low.sum() / _DC_POINTS
    flat = np.abs(low - level).max() < _DC_FLAT * abs(level)
    return bool(flat and abs(np.angle(level**2)) > 2 * _DC_PHASE)


def plausible(sweep: Sweep, time: float) -> bool:
    """Past half the reach the phase turns over half a cycle a step, as if time were negative."""
    return bool(-max(_NEGATIVE * sweep.reach, 1) < time < sweep.reach / 2)


def arrival_status(sweep: Sweep, h: np.ndarray, arrival: Arrival, search: Search) -> str:
    """The status before the front itself is looked at. `search` is the user's range."""
    if arrival.crowded or (search and search[1] - search[0] > sweep.reach + 1):
        return ALIASED
    if not search:
        if arrival.peak < -LOBE and arrival.strongest > -1:
            return PRECURSOR
        if not plausible(sweep, arrival.peak) or _complex_at_dc(sweep, h, arrival.strongest):
            return ALIASED
    return WEAK if arrival.detection > WEAK_DETECTION else OK
