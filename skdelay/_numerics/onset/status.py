"""Whether an onset can be believed, and if not, why."""

import numpy as np

from ..envelope import NEGATIVE_SHARE
from ..sweep import LOBE, Sweep, advance
from .arrival import Arrival

OK = "ok"
NO_SIGNAL = "no signal"
TOO_FEW = "too few points"
ALIASED = "may be aliased"
WEAK = "weak signal"
UNRESOLVED = "unresolved front"
PRECURSOR = "precursor before zero"
OUT_OF_RANGE = "outside search range"

# If noise could hide an arrival of this relative size, the first one found may not be the first.
_WEAK_DETECTION = 0.3
# Radians by which the phase at DC may miss a real value, in a sweep that starts near DC.
_DC_PHASE = 0.5


def _looks_aliased(sweep: Sweep, h: np.ndarray, arrival: Arrival) -> bool:
    # Beyond half the reach the phase turns by more than half a cycle a step, and a negative delay
    # fits as well. One far below zero is more likely a long delay that wrapped round.
    negative = NEGATIVE_SHARE * sweep.reach
    if not -max(negative / 4, min(2 * LOBE, negative / 2)) < arrival.peak < sweep.reach / 2:
        return True
    # A real response is real at DC. A delay that is out by a period turns that phase, unless the
    # sweep starts at a multiple of half its step. A path that is not flat there says nothing.
    low = h[:4] * advance(sweep.x[:4], arrival.strongest)
    flat = np.abs(low - low.mean()).max() < 0.1 * np.abs(low.mean())
    near_dc = sweep.uniform and sweep.x[0] < 4 * sweep.steps[0]
    return bool(near_dc and flat and abs(np.angle(low.mean() ** 2)) > 2 * _DC_PHASE)


def arrival_status(
    sweep: Sweep, h: np.ndarray, arrival: Arrival, search: tuple[float, float] | None
) -> str:
    """The status that the sweep and the envelope alone give."""
    if arrival.crowded or (search and search[1] - search[0] > sweep.reach + 1):
        return ALIASED
    if not search and arrival.peak < -LOBE and arrival.strongest > -1:
        return PRECURSOR
    if not search and _looks_aliased(sweep, h, arrival):
        return ALIASED
    return WEAK if arrival.detection > _WEAK_DETECTION else OK
