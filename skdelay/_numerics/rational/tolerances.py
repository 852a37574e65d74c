r"""How close a model must come to each entry at each frequency, for the figure that its user reads.

That figure may be the entry itself, however small; the loss of a part that has little; or a
differential term, which is a small difference of larger entries. The finest of these counts, but
none is asked for below the data's noise.

Notes
-----
Let ``L(v)`` be the largest ``|v|`` among the points nearby. The figure of the entry ``S_ij`` is

.. math::

    \min\left(L(S_{ij}), \ L(S_{dd}), \ \tfrac12 L\Big(1 - \sum_k |S_{kj}|^2\Big)\right),

with the second term only for the ports of a pair, and the third only for a passive part that has
loss. An error ``e`` in a large entry changes that lost power by ``2 e``, hence the half. The error
that is allowed is a share of this figure. The rule is our own.
"""

import numpy as np
from scipy import ndimage

# The trials below were on generated packages, inductors, filters and lines, and the measured cable.

# Nothing under this is read from a file, be it a level or a loss. A convention: -100 dB.
_LEAST_LEVEL = 1e-5
# A part that loses less than this share of even that is lossless by design, and has no loss to get
# right. By trial.
_LOSSLESS = 1e-3

# A level is the largest magnitude within this share of the points, so that a null asks for nothing.
# By trial.
_NEARBY = 0.02

# A pair's differential term is at least this share of its entries, except in a symmetric
# simulation. A convention: a balance of 30 dB.
_MOST_CANCELLED = 0.03


def _nearby(values: np.ndarray) -> np.ndarray:
    """The largest of `values` around each point; nearer its ends, the sweep has less around it."""
    count = len(values)
    reach = 1
    largest = values
    place = np.arange(count).reshape(-1, *[1] * (values.ndim - 1))
    while reach <= _NEARBY * count / 2:
        wider = ndimage.maximum_filter1d(values, 2 * reach + 1, axis=0)
        largest = np.where(place >= 4 * reach, wider, largest)
        reach = 2 * reach
    return largest


def levels(s: np.ndarray) -> np.ndarray:
    """The level of each of the responses `s` at each point."""
    return np.maximum(_nearby(np.abs(s)), _LEAST_LEVEL)


def differential(s: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """The differential terms between `pairs` of ports, which count from zero."""
    plus, minus = pairs.T
    rows = s[:, plus] - s[:, minus]
    return (rows[:, :, plus] - rows[:, :, minus]) / 2


def finest_figures(s: np.ndarray, pairs: np.ndarray, passive: bool) -> np.ndarray:
    """For each entry of the matrices `s`, the smallest figure that an error in it spoils."""
    figures = levels(s)
    if len(pairs):
        to, source = np.ix_(pairs.ravel(), pairs.ravel())
        modes = levels(differential(s, pairs)).repeat(2, axis=1).repeat(2, axis=2)
        own = figures[:, to, source]
        figures[:, to, source] = np.clip(modes, _MOST_CANCELLED * own, own)
    if passive:
        scattered = (np.abs(s) ** 2).sum(axis=1)
        loss = _nearby(np.abs(1 - scattered))[:, None]
        lossy = np.median(loss, axis=0) > _LOSSLESS * _LEAST_LEVEL
        figures = np.minimum(figures, np.where(lossy, np.maximum(loss / 2, _LEAST_LEVEL), np.inf))
    return figures
