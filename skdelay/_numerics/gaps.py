r"""Points that were dropped from an even sweep, put back from their neighbours.

Notes
-----
On an even sweep, a sum of ``K`` delays is ``h_j = sum_k c_k z_k^j`` with ``|z_k| = 1``. Whatever
the delays are, it obeys a recurrence of order ``p >= K``, and so does its conjugate read backwards:

.. math:: \sum_{m=0}^{p} a_m h_{j+m} = 0, \qquad a_p = 1.

This is forward-backward linear prediction. ``a`` is fitted by least squares to the whole runs near
a gap, and the missing values then minimise the same sums over the runs that hold them. Loss must
change little over ``6 p`` points. A gap costs ``O(p^3)`` for each response.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .linalg import TINY
from .sweep import UNIFORM_SPREAD

# The trials below were on the development networks, with points dropped.

# The order of the recurrence. It follows as many pulses, and bridges a gap of up to half as many
# points. By trial.
ORDER = 32

# A sweep that lacks more than this share of an even grid was never meant to be one. A convention.
_MOST_MISSING = 0.1


def runs_of(values: np.ndarray, order: int, stride: int = 1) -> np.ndarray:
    """The runs of ``order + 1`` points along the last axis, and then each with time reversed."""
    forward = sliding_window_view(values, order + 1, axis=-1)[..., ::stride, :]
    return np.concatenate([forward, forward[..., ::-1].conj()], axis=-2)


def prediction_rule(runs: np.ndarray) -> np.ndarray:
    """Weights, the last of them one, whose product with each of `runs` is nearest to zero."""
    gram = runs.conj().mT @ runs
    size = np.trace(gram, axis1=-2, axis2=-1)[..., None, None]
    ridge = (np.finfo(float).eps * size + TINY) * np.eye(gram.shape[-1])
    weights = np.linalg.inv(gram + ridge * gram.shape[-1])[..., -1]
    return weights / weights[..., -1:]


def bridged(values: np.ndarray, missing: np.ndarray) -> np.ndarray | None:
    """Rows of `values` with their `missing` points predicted; None if too few are left in a row."""
    for order in range(ORDER, ORDER // 4 - 1, -1):
        whole = ~np.any(runs_of(missing, min(order, len(missing) - 1)), axis=1)
        if np.sum(whole) >= 2 * order:
            break
    else:
        return None
    values = np.where(missing, 0, values)
    runs = runs_of(values, order)
    rule = prediction_rule(runs[:, whole])[..., None]
    # What the rule leaves is linear in the missing points, and in their conjugates backwards.
    units = runs_of(np.eye(len(missing))[missing], order)
    left = runs @ rule
    slopes = (units @ rule[:, None])[..., 0].mT
    for part in (left, slopes):
        part[:, whole.size // 2 :].imag *= -1
    values[:, missing] = -(np.linalg.pinv(slopes) @ left)[..., 0]
    return values


def fill_gaps(f: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The even sweep that `f` was cut from, and the columns of `values` on it; if there is one."""
    steps = np.diff(f) / np.median(np.diff(f))
    counts = np.maximum(np.rint(steps), 1)
    if not (
        len(counts) < counts.sum() <= (1 + _MOST_MISSING) * len(counts)
        and counts.max() <= ORDER / 2 + 1
        and np.ptp(steps / counts) < UNIFORM_SPREAD
    ):
        return None
    places = np.r_[0, counts.cumsum()].astype(int)
    missing = np.ones(places[-1] + 1, bool)
    missing[places] = False
    sizes = np.maximum(np.abs(values).max(axis=0), TINY)
    filled = np.zeros((len(missing), values.shape[1]), complex)
    filled[places] = values
    for first in places[:-1][counts > 1] + 1:
        near = slice(max(first - 3 * ORDER, 0), first + 3 * ORDER)
        if (part := bridged((filled[near] / sizes).T, missing[near])) is None:
            return None
        gap = slice(first, first + missing[first:].argmin())
        filled[gap] = part.T[gap.start - near.start : gap.stop - near.start] * sizes
    return np.interp(np.arange(len(missing)), places, f), filled


def unpredictable_part(rows: np.ndarray) -> np.ndarray:
    """The rms that prediction leaves of each of `rows`, in the middle of the sweep.

    It is a lower estimate of the noise, since any sum of a few delays leaves only rounding.
    """
    points = min(rows.shape[1], 6 * ORDER)
    first = (rows.shape[1] - points) // 2
    runs = runs_of(rows[:, first : first + points], min(ORDER, points // 3))
    rule = prediction_rule(runs)
    left = (runs @ rule[..., None])[..., 0]
    rms = np.sqrt(np.mean(np.abs(left) ** 2, axis=1))
    return rms / np.linalg.norm(rule, axis=1)
