"""Read gated fronts in three ways, and check the answer that they give together."""

from dataclasses import replace

import numpy as np

from ..status import NOT_CAUSAL, UNRESOLVED
from .bracket import Bracket, bracket
from .evidence import Posterior, posterior
from .gate import Nodes
from .phase import PhaseReading, read_phase
from .result import Onset
from .weighing import weigh

# A front that is sharper than an impulse splits into two lobes, which lie this far to each side.
# So an onset may follow the peak of its first lobe, or the plain reading, by no more than this.
_SPLIT = 2.5
# Only a filter, with this many nepers of skirt, starts well before the foot of its lobe.
_SKIRT = 2.0
# If this share of the lobe fails the test well before it, no onset there makes the response causal.
_MOST_CLUTTER = 0.25
# With more nepers of loss than this, 35 dB, that failure is the band's and not the response's.
_DEEP_LOSS = 4.0


def _checked(steady: Bracket, sharp: Posterior, phase: PhaseReading, rise: float) -> Onset:
    """Close the loop: the onset must belong to its lobe, and pass the paper's test."""
    onset = weigh(steady, sharp, phase, rise)
    if onset.time > _SPLIT:  # the readings have passed over the lobe, to a stronger one behind it
        return replace(onset, time=0.0, status=UNRESOLVED).holding(-_SPLIT)
    if onset.time < -rise - 1 and steady.roll_off < _SKIRT:  # or gone to a fainter one before it
        return replace(onset, status=UNRESOLVED).holding(1.0)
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
