"""Read gated fronts twice, weigh the two readings, and check the answer."""

import numpy as np

from ..envelope import ramp
from ..status import NOT_CAUSAL, OK, UNRESOLVED
from .bracket import TRIALS, Bracket, bracket
from .evidence import Posterior, posterior
from .gate import Nodes
from .result import Onset

# The evidence may move the bracket earlier unless distance * doubt, in square cells, passes this.
# A true front is sharp, or near the bracket; a precursor that fades in gradually is neither.
_TRUST = 0.45
# Added to each end of an interval, for what lies beyond the band and no prior can see. An order
# of roll-off there looks like about this much delay.
UNSEEN = 0.17
_LATE_UNSEEN = 0.75  # at the late end, of that: unseen loss is commoner than unseen gain
# Where the evidence finds that the bracket has missed some roll-off, it may itself have missed this
# share as much again, up to one more order.
_MISSED_SHARE = 0.4
# A fall that steepens at the top of the band has orders yet to show. The onset may then be earlier
# by this many cells times the root of the steepening, since a very sudden fall is mostly a notch.
_PER_STEEPENING = 0.17
# A rise there, which must end somewhere, makes the onset seem early by so many cells an order.
_PER_ORDER = 0.1
# Loss hides the start of a front: beyond this many nepers across the band, the interval grows by
# this polynomial in the excess. It is how late conductor loss alone becomes visible, and that time
# goes with the square of the loss.
_MILD_LOSS = 1.0
_SOFTNESS = np.polynomial.Polynomial([0, 0.3, 0.05])
# A front that is softened is this much less likely to be later than to be earlier.
_LATE_SHARE = 1 / 3
# Between these spreads, in cells, the priors go from agreeing to failing. Then the band itself
# places a front to no better than its own resolution.
_PRIORS_FAIL = (0.65, 1.5)
_BLUR = 0.75
# A front that is sharper than an impulse splits into two lobes, which lie this far to each side.
# So an onset may follow the peak of its first lobe, or the plain reading, by no more than this.
_SPLIT = 2.5
# Where the priors fail, an onset may follow the plain reading by this much, up to its lobe's peak.
_PLAIN_SLACK = 1.0
# If this share of the lobe fails the test well before it, no onset there makes the response causal.
_MOST_CLUTTER = 0.25
# With more nepers of loss than this, 35 dB, that failure is the band's and not the response's.
_DEEP_LOSS = 4.0


def _weigh(steady: Bracket, sharp: Posterior) -> tuple[float, float, float]:
    """The onset, and the earliest and latest that the two readings allow."""
    distance = sharp.time - steady.time
    trust = np.exp(-((min(distance, 0) * sharp.doubt / _TRUST) ** 2))
    time = steady.time + trust * distance

    trend = steady.trend
    soft = _SOFTNESS(max(trend.roll_off - _MILD_LOSS, 0))
    missed = min(_MISSED_SHARE * (steady.time - time), UNSEEN)
    steeper = min(_PER_STEEPENING * np.sqrt(trend.steepening), _BLUR)
    earlier = max(soft, missed, steeper)
    later = max(_LATE_SHARE * soft, _PER_ORDER * trend.order)
    # What the evidence sees and what it cannot are independent, and add as such.
    low = time - np.hypot(max(time - sharp.low, 0), earlier + UNSEEN)
    low = min(low, steady.hidden - UNSEEN)
    high = time + np.hypot(max(sharp.high - time, 0), later + _LATE_UNSEEN * UNSEEN)

    # Where the priors disagree among themselves or with the bracket, only wide bounds hold.
    confusion = max(sharp.doubt, 2 * abs(distance), time - min(steady.hidden, time))
    failure = ramp(confusion, *_PRIORS_FAIL)
    latest = max(steady.plain, min(steady.plain + _PLAIN_SLACK, 0))  # the lobe peaks at zero
    either = max(time, steady.time)
    low = min(low, time - failure * _BLUR)
    high = max(high, either + failure * max(latest - either, _BLUR))
    return time, low, high


def _checked(steady: Bracket, sharp: Posterior) -> Onset:
    """Close the loop: the onset must belong to its lobe, and pass the paper's test."""
    time, low, high = _weigh(steady, sharp)
    status = OK
    if time > steady.plain + _SPLIT or steady.clutter > _MOST_CLUTTER:
        status = UNRESOLVED if steady.trend.roll_off > _DEEP_LOSS else NOT_CAUSAL
    if time > _SPLIT:  # the readings have passed over the lobe, to a stronger one behind it
        time, low, status = 0.0, min(low, -_SPLIT), UNRESOLVED
    return Onset(time, low, high, status, TRIALS, steady.errors)


def read_fronts(
    nodes: Nodes, fronts: np.ndarray, rises: np.ndarray, tolerance: float
) -> list[Onset]:
    """The onset of each row of `fronts`, whose first lobe takes `rises` cells to peak at zero."""
    steady = bracket(nodes, fronts, rises, tolerance)
    # If the bracket has left the lobe, the evidence searches again at the lobe.
    near, plain = np.minimum([(each.time, each.plain) for each in steady], _SPLIT).T
    return list(map(_checked, steady, posterior(nodes, fronts, near, plain)))
