"""Which ends of two lines lie side by side, from their crosstalk.

Notes
-----
Ends that lie side by side have near-end crosstalk, which starts at once. Between opposite ends,
nothing arrives before the delay of the lines. So the energy in the first half of that delay is
compared for the two ways of pairing the ends. The rule is our own.
"""

import numpy as np

from .sweep import LOBE, USUAL_BETA, Sweep

# Ends lie side by side if they have this many times the early crosstalk of the other ends, in
# energy. Noise, which is the same in both, gives about one.
_CLEAR_COUPLING = 10.0


def runs_opposite(sweep: Sweep, delay: float, same: np.ndarray, crossed: np.ndarray) -> bool | None:
    """Whether two lines of this `delay` are numbered from opposite ends; None if nothing tells.

    `same` is the crosstalk between their two first ends and between their two second ends, and
    `crossed` that from a first end to a second. Each has the shape (2, points).
    """
    cells = int(delay / 2)
    if len(sweep) < 2 * LOBE or cells < LOBE:
        return None
    rows = np.vstack([same, crossed])
    early = sweep.transform(rows * sweep.window(USUAL_BETA), 0.0, cells)
    energies = (np.abs(early) ** 2).reshape(2, -1).sum(axis=1)
    # The window spreads a little of the later, far-end crosstalk over these times.
    spread = (sweep.sidelobes(USUAL_BETA)[-1] * np.abs(rows).max()) ** 2
    if energies.max() <= _CLEAR_COUPLING * max(energies.min(), spread):
        return None
    return bool(energies[1] > energies[0])
