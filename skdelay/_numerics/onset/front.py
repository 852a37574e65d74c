"""Read gated fronts in three ways, weigh the readings, and check the answer."""

from dataclasses import replace
from math import exp, hypot

import numpy as np

from ..envelope import ramp
from ..status import NOT_CAUSAL, OK, UNRESOLVED
from .bracket import TRIALS, Bracket, bracket
from .evidence import Posterior, posterior
from .gate import Nodes
from .phase import PhaseReading, read_phase
from .result import Onset

# The evidence may move the bracket earlier unless distance * doubt, in square cells, passes this.
# A true front is sharp, or near the bracket; a precursor that fades in gradually is neither.
_TRUST = 0.45
# Added to each end of an interval, for what lies beyond the band and no prior can see. An order
# of roll-off there looks like about this much delay.
UNSEEN = 0.17
_LATE_UNSEEN = 0.15  # less at the late end: unseen loss is commoner than unseen gain
# Loss hides the start of a front: beyond this many nepers across the band, the interval grows by
# these multiples of the excess and its square. It is how late conductor loss alone becomes visible,
# and that time goes with the square of the loss.
_MILD_LOSS = 1.0
_SOFTNESS = (0.25, 0.05)
# A roll-off in the band goes on beyond it, which all the readings take for delay: this many cells
# for each neper, up to a front whose skirt is in full view.
_PER_NEPER = 0.12
_FULL_SKIRT = 3.0
# A notch at the band's edge passes for a roll-off, and the onset is read early. So unless the phase
# confirms it, the late end allows for the plain reading and this share of the evidence's doubt.
_DOUBT_SHARE = 0.25
# Gain beyond the band looks like an advance, even to the plain reading. Between these nepers of
# climb, which are three and seven orders, the late end moves on from that to the lobe's peak.
_STEEP_CLIMB = (0.4, 1.0)
# Between these spreads, in cells, the priors go from agreeing to failing. Then the band itself
# places a front to no better than its own resolution.
_PRIORS_FAIL = (0.65, 1.5)
_BLUR = 0.6
# An impulse's lobe rises in under this many cells. A slower one is a filter's, which starts far
# below its foot: by up to this many cells more for each cell of rise.
_QUICK_RISE = 5.0
_PER_RISE = 2.0
# An interval reaches this many standard errors each way, before what is unseen is added.
_SIGMAS = 1.5
# A difference from the other readings of this share of a standard error is half believed.
_CHANCE = 0.5
# Between these standard errors, in cells, it goes from vague to meaningless.
_PHASE_FAILS = (2.0, 5.0)
# A front that is not of minimum phase reads late, so that reading fades as it passes this many
# times the margin that the others leave.
_TOO_LATE = 5.0
# A front that is sharper than an impulse splits into two lobes, which lie this far to each side.
# So an onset may follow the peak of its first lobe, or the plain reading, by no more than this.
_SPLIT = 2.5
# Where the priors fail, an onset may follow the plain reading by this much, up to its lobe's peak.
_PLAIN_SLACK = 1.0
# If this share of the lobe fails the test well before it, no onset there makes the response causal.
_MOST_CLUTTER = 0.25
# With more nepers of loss than this, 35 dB, that failure is the band's and not the response's.
_DEEP_LOSS = 4.0


def _weigh(steady: Bracket, sharp: Posterior, rise: float) -> Onset:
    """The onset, and the earliest and latest that the two readings in time allow."""
    distance = sharp.time - steady.time
    trust = exp(-((min(distance, 0) * sharp.doubt / _TRUST) ** 2))
    time = steady.time + trust * distance

    excess = max(steady.roll_off - _MILD_LOSS, 0)
    soft = _SOFTNESS[0] * excess + _SOFTNESS[1] * excess**2
    # What the evidence sees and what it cannot are independent, and add as such.
    low = min(time - hypot(max(time - sharp.low, 0), soft + UNSEEN), steady.hidden - UNSEEN)
    high = time + hypot(max(sharp.high - time, 0), _LATE_UNSEEN)

    # Where the priors disagree among themselves or with the bracket, only wide bounds hold.
    confusion = max(sharp.doubt, 2 * abs(distance), time - min(steady.hidden, time))
    failure = ramp(confusion, *_PRIORS_FAIL)
    latest = max(steady.plain, min(steady.plain + _PLAIN_SLACK, 0))  # the lobe peaks at zero
    either = max(time, steady.time)
    low = min(low, time - failure * (_BLUR + _PER_RISE * max(rise - _QUICK_RISE, 0)))
    high = max(high, either + failure * max(latest - either, _BLUR))
    return Onset(time, low, high, OK, TRIALS, steady.errors)


def _with_phase(onset: Onset, phase: PhaseReading) -> tuple[Onset, float]:
    """`onset` moved towards what the phase says, and how far that is the surer of the two."""
    distance = phase.time - onset.time
    # Roll-off at the band's edge shows only in the phase, so a clear earlier reading casts doubt.
    conflict = max(onset.low - phase.time - phase.spread, 0)
    variance = ((onset.high - onset.low) / (2 * _SIGMAS)) ** 2 + conflict**2
    weight = variance / (variance + phase.spread**2) * (1 - ramp(phase.spread, *_PHASE_FAILS))
    weight *= exp(-((max(distance, 0) / (_TOO_LATE * (onset.high - onset.time))) ** 4))

    time = onset.time + weight * distance**3 / (distance**2 + (_CHANCE * phase.spread) ** 2)
    earlier, later = (hypot(_SIGMAS * phase.spread, more) for more in (UNSEEN, _LATE_UNSEEN))
    low = min(onset.low + weight * (phase.time - earlier - onset.low), time - UNSEEN)
    high = max(onset.high + weight * (phase.time + later - onset.high), time + _LATE_UNSEEN)
    return replace(onset, time=time, low=low, high=high).holding(onset.time), float(weight)


def _agreed(steady: Bracket, sharp: Posterior, phase: PhaseReading, rise: float) -> Onset:
    """The onset from all three readings. One that was outvoted still widens its side."""
    onset, weight = _with_phase(_weigh(steady, sharp, rise), phase)
    time = onset.time
    lead = max(time - phase.time - _CHANCE * phase.spread / 2, 0)
    earlier = hypot(
        lead * (1 - ramp(phase.spread, *_PHASE_FAILS)),
        _PER_NEPER * min(steady.roll_off, _FULL_SKIRT),
    )
    plain = steady.plain - min(steady.plain, 0) * ramp(steady.climb, *_STEEP_CLIMB)
    later = (1 - weight) * hypot(
        max(plain - time - _LATE_UNSEEN, 0), _DOUBT_SHARE * min(sharp.doubt, _PRIORS_FAIL[0])
    )
    return onset.holding(
        time - hypot(time - onset.low, earlier), time + hypot(onset.high - time, later)
    )


def _checked(steady: Bracket, sharp: Posterior, phase: PhaseReading, rise: float) -> Onset:
    """Close the loop: the onset must belong to its lobe, and pass the paper's test."""
    onset = _agreed(steady, sharp, phase, rise)
    if onset.time > _SPLIT:  # the readings have passed over the lobe, to a stronger one behind it
        return replace(onset, time=0.0, status=UNRESOLVED).holding(-_SPLIT)
    if onset.time > steady.plain + _SPLIT or steady.clutter > _MOST_CLUTTER:
        return replace(onset, status=UNRESOLVED if steady.roll_off > _DEEP_LOSS else NOT_CAUSAL)
    return onset


def read_fronts(
    nodes: Nodes, fronts: np.ndarray, damped: np.ndarray, rises: np.ndarray, tolerance: float
) -> list[Onset]:
    """The onset of each row of `fronts`, whose first lobe takes `rises` cells to peak at zero."""
    steady = bracket(nodes, fronts, rises, tolerance)
    # If the bracket has left the lobe, the evidence searches again at the lobe.
    near, plain = np.minimum([(each.time, each.plain) for each in steady], _SPLIT).T
    sharp, phase = posterior(nodes, fronts, near, plain), read_phase(nodes, damped, plain)
    return list(map(_checked, steady, sharp, phase, rises))
