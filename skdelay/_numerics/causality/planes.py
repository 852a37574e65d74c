r"""How far the reference plane of each port can move.

Notes
-----
Taking the delay ``d_i`` off port ``i`` leaves every entry causal if

.. math:: d_i + d_j \le t_{ij} \quad \text{for all } i, j,

with ``t`` the onsets. Of the many solutions, this is the max-min fair one, found by progressive
filling. It costs ``O(n^3)`` at most for ``n`` ports.
"""

import numpy as np


def share_out(onsets: np.ndarray) -> np.ndarray:
    """The largest delays with ``d[i] + d[j] <= onsets[i, j]``, where NaN sets no limit.

    All ports move together, and each stops at the first limit that it meets. So a limit that two
    ports share is split evenly, unless one of them has met another. With no limit, a port stays.
    """
    limits = np.nan_to_num(np.fmin(onsets, onsets.T), nan=np.inf)
    delays = np.zeros(len(limits))
    free = np.ones(len(limits), dtype=bool)
    while free.any():
        room = np.where(free, limits / 2, limits - delays).min(axis=1)
        level = room[free].min()
        if np.isinf(level):
            break
        stopped = free & (room <= level)
        delays[stopped] = level
        free[stopped] = False
    return delays
