"""Take a violation out, and keep the network passive.

Notes
-----
The causal part is ``h - e``, with ``e`` the error of `fit`, repeated until the test passes. That
can raise the largest singular value ``g(x)`` above one. Clipping singular values is the least
change that mends it, but is not causal. So the whole matrix is multiplied by the minimum-phase
filter of magnitude ``exp(-L)``, where ``L`` is a smooth upper bound of ``max(ln g, 0)``.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from ..minimum_phase import minimum_phase
from ..sweep import Sweep
from .fit import CUTOFF, CausalFit

# The trials below were on the development networks on the bench, with and without each fault, and
# the measured lines.

# The largest singular value of a sound measurement of a passive part is under this. From public
# measurements of cables.
NEARLY_PASSIVE = 1.05

# So many rounds remove the discounted error, which spares the band's edges. As many again then
# remove all of it. A bound on the work.
_ROUNDS = 4
# The filter's loss is smoothed over this share of the band, so that its own response is over within
# a few dozen cells. By trial.
_SMOOTHED_SHARE = 1 / 64
# Points on which it is smoothed. A convention: sixteen to that share.
_GRID = 1024


def causal_part(fit: CausalFit, h: np.ndarray, echoes: Sequence[float] = ()) -> np.ndarray:
    """One response less what keeps it from passing the test, sparing the `echoes`."""
    discount = fit.discount[:, 0]
    for done in range(2 * _ROUNDS):
        residual = fit.less_echoes(fit.residual(h[:, None])[:, 0], echoes)
        if np.abs(discount * residual).max() <= CUTOFF * fit.tolerance * np.abs(h).max():
            break
        h = h - residual * (discount if done < _ROUNDS else 1)
    return h


def passive_filter(sweep: Sweep, excess: np.ndarray) -> np.ndarray:
    """A causal filter whose loss makes up for a gain of `excess` wherever that is above one."""
    x = sweep.x - sweep.centre
    grid = np.linspace(x[0], x[-1], _GRID)
    width = _SMOOTHED_SHARE * _GRID
    needed = np.zeros(_GRID)
    nepers = np.log(np.maximum(excess, 1))
    nearest = np.rint((x - x[0]) * (_GRID - 1)).astype(int)
    np.maximum.at(needed, nearest, nepers)
    spread = scipy.ndimage.maximum_filter1d(needed, int(4 * width) + 1, mode="nearest")
    loss = np.interp(x, grid, scipy.ndimage.gaussian_filter1d(spread, width, mode="nearest"))
    loss += max((nepers - loss).max(), 0)
    return np.exp(-loss + 1j * minimum_phase(x, np.exp(-loss), sweep.narrow))
