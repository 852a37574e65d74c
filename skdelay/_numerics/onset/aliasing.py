"""Whether the sweep and the envelope allow an arrival to be believed."""

from dataclasses import replace

import numpy as np

from ..envelope import NEGATIVE_SHARE, Search, white_noise
from ..status import ALIASED, OK, PRECURSOR, WEAK
from ..sweep import LOBE, Sweep, advance
from .arrival import WEAK_DETECTION, Arrival
from .result import Onset

# A reference plane is moved too far by a little. A delay more negative than this share of the
# period is more likely a long one that wrapped round.
_NEGATIVE = NEGATIVE_SHARE / 4
# The phase at DC is judged on this many points, if they agree to this share, and may miss a real
# value by this many radians.
_DC_POINTS = 4
_DC_FLAT = 0.1
_DC_PHASE = 0.5
# Under this share of the arrival, a flat stretch is a resonance's dip, and no level at DC.
_DC_LEVEL = 0.25
# An analyser's noise varies less than this over a sweep.
_UNEVEN_NOISE = 30.0


def _complex_at_dc(sweep: Sweep, h: np.ndarray, arrival: Arrival) -> bool:
    """A real response is real at DC, and a delay that is out by a period turns that phase.

    It does not if the sweep starts at a multiple of half its step; then this says nothing.
    """
    if not sweep.uniform or sweep.x[0] >= _DC_POINTS * sweep.steps[0]:
        return False
    low = h[:_DC_POINTS] * advance(sweep.x[:_DC_POINTS], arrival.strongest)
    level = low.sum() / _DC_POINTS
    flat = np.abs(low - level).max() < _DC_FLAT * abs(level)
    passes = flat and abs(level) > _DC_LEVEL * arrival.height
    return bool(passes and abs(np.angle(level**2)) > 2 * _DC_PHASE)


def fills_period(sweep: Sweep, h: np.ndarray) -> bool:
    """Whether what looks like noise in time is far more than most of the points hold.

    Then it is the ringing of a feature, such as a narrow passband, that too few of them sample.
    """
    return bool(white_noise(sweep, h[:, None])[0] > _UNEVEN_NOISE * np.median(np.abs(h)))


def with_wrapped_echoes(sweep: Sweep, arrival: Arrival, onset: Onset, far_end: float) -> Onset:
    """`onset`, allowing for the echoes that must wrap round to its front, though none shows.

    They are a path's third transit, and a reflection's `far_end`. Leads make either come sooner.
    """
    if not sweep.uniform:
        return onset
    wrapped = sweep.period + onset.low - LOBE / 2
    passed = sweep.period + arrival.peak + 2 * LOBE
    if wrapped < 3 * arrival.strongest < passed:  # it is small, and only makes the front look early
        onset = onset.holding(arrival.strongest)
    # A front at zero is the port's own. Any other may be the far end, behind a longer lead.
    if wrapped < far_end < (passed if onset.low <= 0 <= onset.high else np.inf):
        onset = replace(onset, status=ALIASED).holding(0.0, arrival.peak + LOBE / 2)
    return onset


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
        if not plausible(sweep, arrival.peak) or _complex_at_dc(sweep, h, arrival):
            return ALIASED
    return WEAK if arrival.detection > WEAK_DETECTION else OK
