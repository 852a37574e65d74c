r"""Make one onset and its interval out of the three readings of a front.

Notes
-----
Each reading fails in its own way, and where one fails the others disagree with it. Let ``t_1`` be
the threshold estimate, ``t_2`` the posterior's median with the width ``w``, and ``t_3`` the phase's
reading with the standard error ``s``. With ``d = t_2 - t_1``,

.. math:: t = t_1 + d \exp\left(-(\min(d, 0) \, w / \tau)^2\right),

where ``tau`` is `_TRUST`. So the posterior may always move the estimate later, and may move it
earlier only as far as it is sure. Then, with ``v`` the variance that the interval of ``t`` implies
and ``e = t_3 - t``, the phase counts by inverse variance, and small differences are put down to
chance:

.. math:: t' = t + \frac{v}{v + s^2} \, \frac{e^3}{e^2 + (s / 2)^2}.

The interval starts as the posterior's, from ``l`` to ``h``. With ``u`` for `UNSEEN`, and ``n`` the
nepers of loss across the band beyond the first, it becomes

.. math:: t - \sqrt{(t - l)^2 + (u + 0.25 n + 0.05 n^2)^2} \quad \text{to} \quad
    t + \sqrt{(h - t)^2 + u^2}.

Where ``w`` or ``|d|`` is large the priors have failed, and it grows to the band's own resolution.
Its ends then move towards those of ``t_3`` as far as the phase counts. Last, the early side grows
with the loss, and the late side towards the threshold estimate without equalisation.

These rules are empirical and our own, not derived. Their check is the share of intervals that hold
on networks that were kept out of the tuning.
"""

from math import exp, hypot

import numpy as np

from ..doubts import Doubt
from ..envelope import ramp
from .gate import DecimatedGrid
from .likelihood import Posterior, posterior
from .phase import PhaseReading, read_phase
from .result import Onset
from .threshold import TRIALS, ThresholdEstimate, threshold_estimate

# The trials below were on the development networks, the single paths of
# ``examples/plot_3_accuracy.py`` and the measured lines.

# Cells that are added to each end of an interval, for what lies beyond the band and no reading can
# see. One order of roll-off there looks like about this much delay. By trial.
UNSEEN = 0.17

# ``tau`` of the Notes, in square cells. A true front has a narrow posterior, or one near the
# threshold estimate. A precursor that fades in gradually has neither. By trial.
_TRUST = 0.45
# Nepers of loss across the band, beyond which it hides the start of a front. By trial.
_MILD_LOSS = 1.0
# The interval then grows by these cells for each neper of the excess, and for its square. The time
# at which conductor loss becomes visible goes with the square of the loss. By trial.
_SOFTNESS = (0.25, 0.05)
# Nepers of loss at which a filter's skirt is in full view. By trial.
_FULL_SKIRT = 3.0
# Between these posterior widths, in cells, the priors go from agreeing to failing. By trial.
_PRIORS_FAIL = (0.65, 1.5)
# Cells to which the band itself places a front once they have failed. By trial.
_RESOLUTION = 0.6
# The onset may then follow the plain reading by this many cells, up to its lobe's peak. By trial.
_PLAIN_SLACK = 1.0
# An impulse's lobe rises in under this many cells. A slower one with a skirt is a filter's. By
# trial.
_QUICK_RISE = 5.0
# A filter starts before its lobe's foot, by up to this many cells for each further cell of rise. By
# trial.
_PER_RISE = 2.0

# An interval reaches this many standard errors each way, before `UNSEEN` is added. By trial.
_SIGMAS = 1.25
# Between these standard errors, in cells, the phase's reading goes from vague to meaningless. By
# trial.
_PHASE_FAILS = (2.0, 5.0)
# If it differs from the others by this share of its standard error, half of the difference is
# believed. By trial.
_CHANCE = 0.5
# A roll-off goes on beyond the band, which all three readings take for this many cells of delay a
# neper. By trial.
_PER_NEPER = 0.12
# A front that is sharper than an impulse splits into two peaks, this many cells to each side. So an
# onset may follow its first peak, or the plain reading, by no more. By trial.
_SPLIT = 2.5

# If this share of the peak fails the test well before it, no onset there makes the response causal.
# By trial.
_MOST_CLUTTER = 0.25


def _in_time(threshold: ThresholdEstimate, likely: Posterior, rise: float) -> Onset:
    """The onset, and the earliest and latest that the two readings in time allow."""
    distance = likely.time - threshold.time
    trust = exp(-((min(distance, 0) * likely.width / _TRUST) ** 2))
    time = threshold.time + trust * distance

    excess = max(threshold.roll_off - _MILD_LOSS, 0)
    soft = _SOFTNESS[0] * excess + _SOFTNESS[1] * excess**2
    # What the likelihood sees and what it cannot are independent, and add as such.
    earlier = hypot(max(time - likely.low, 0), soft + UNSEEN)
    low = min(time - earlier, threshold.hidden - UNSEEN)
    high = time + hypot(max(likely.high - time, 0), UNSEEN)

    # Where the priors disagree among themselves or with the threshold estimate, only wide bounds
    # hold.
    confusion = max(likely.width, 2 * abs(distance), time - min(threshold.hidden, time))
    failure = ramp(confusion, *_PRIORS_FAIL)
    latest = max(threshold.plain, min(threshold.plain + _PLAIN_SLACK, 0))  # the lobe peaks at zero
    either = max(time, threshold.time)
    slow = max(rise - _QUICK_RISE, 0) * ramp(threshold.roll_off, _MILD_LOSS, _FULL_SKIRT)
    low = min(low, time - failure * (_RESOLUTION + _PER_RISE * slow))
    high = max(high, either + failure * max(latest - either, _RESOLUTION))
    return Onset(time, low, high, Doubt.NONE, TRIALS, threshold.errors)


def _with_phase(onset: Onset, phase: PhaseReading) -> tuple[Onset, float]:
    """`onset` moved towards what the phase says, and how far that is the surer of the two."""
    distance = phase.time - onset.time
    # Roll-off at the band's edge shows only in the phase, so an earlier reading is heeded.
    conflict = max(onset.low - phase.time - phase.error, 0)
    variance = ((onset.high - onset.low) / (2 * _SIGMAS)) ** 2 + conflict**2
    weight = variance / (variance + phase.error**2) * (1 - ramp(phase.error, *_PHASE_FAILS))
    by_chance = _CHANCE * phase.error
    time = onset.time + weight * distance**3 / (distance**2 + by_chance**2)
    reach = hypot(_SIGMAS * phase.error, UNSEEN)
    low = min(onset.low + weight * (phase.time - reach - onset.low), time - UNSEEN)
    high = max(onset.high + weight * (phase.time + reach - onset.high), time + UNSEEN)
    return onset._replace(time=time, low=low, high=high).holding(onset.time), float(weight)


def _weigh(
    threshold: ThresholdEstimate, likely: Posterior, phase: PhaseReading, rise: float
) -> Onset:
    """The onset from all three readings. One that was outvoted still widens its side."""
    onset, weight = _with_phase(_in_time(threshold, likely, rise), phase)
    time = onset.time

    earlier = hypot(time - onset.low, _PER_NEPER * min(threshold.roll_off, _FULL_SKIRT))
    # A notch at the band's edge passes for a roll-off, and only the plain reading is not fooled.
    to_plain = max(threshold.plain - time - UNSEEN, 0)
    later = hypot(onset.high - time, (1 - weight) * to_plain)
    return onset.holding(time - earlier, time + later)


def _checked(
    threshold: ThresholdEstimate, likely: Posterior, phase: PhaseReading, rise: float
) -> Onset:
    """The onset, flagged if it has left its peak or fails the paper's test."""
    onset = _weigh(threshold, likely, phase, rise)
    if onset.time > _SPLIT:  # the readings have passed over the peak, to a stronger one behind it
        return onset._replace(time=0.0, doubt=Doubt.UNRESOLVED).holding(-_SPLIT)
    if onset.time > threshold.plain + _SPLIT or threshold.clutter > _MOST_CLUTTER:
        # With so much loss, that failure is the band's and not the response's.
        return onset._replace(
            doubt=Doubt.UNRESOLVED if threshold.roll_off > _FULL_SKIRT else Doubt.NOT_CAUSAL
        )
    return onset


def read_fronts(
    grid: DecimatedGrid, fronts: np.ndarray, damped: np.ndarray, rises: np.ndarray, tolerance: float
) -> list[Onset]:
    """The onset of each row of `fronts`, whose first peak takes `rises` cells to reach zero."""
    threshold = threshold_estimate(grid, fronts, rises, tolerance)
    # If the threshold estimate has left the peak, the likelihood searches again at the peak.
    near, plain = np.minimum([(each.time, each.plain) for each in threshold], _SPLIT).T
    phase = read_phase(grid, damped, plain)
    likely = posterior(grid, fronts, near, plain)
    return list(map(_checked, threshold, likely, phase, rises.tolist()))
