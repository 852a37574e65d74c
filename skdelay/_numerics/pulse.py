"""The Gaussian pulse, and its step, by which data is judged in time."""

import numpy as np

from .sweep import Sweep

# A Gaussian step rises from 10 to 90 % in this many standard deviations.
RISE_PER_SIGMA = 2.5631
# A band carries a pulse if the pulse's spectrum has fallen to this share at the band's edge.
_EDGE_LEVEL = 0.1


def rise_for(sweep: Sweep, level: float = _EDGE_LEVEL) -> float:
    """Cells of rise whose spectrum falls to `level` at the edge; by default, the fewest."""
    reach = sweep.x[-1] if sweep.baseband else 0.5
    return float(RISE_PER_SIGMA * np.sqrt(-2 * np.log(level)) / (np.pi * reach))


def spectrum(sweep: Sweep, rise: float) -> np.ndarray:
    """The pulse at each point. On a band-pass sweep it is a burst at the centre."""
    offset = sweep.x if sweep.baseband else sweep.x - sweep.x[0] - 0.5
    return np.exp(-0.5 * (np.pi * offset * rise / RISE_PER_SIGMA) ** 2)
