r"""The onset's posterior: how likely is the data if the front starts at T?

Notes
-----
With ``L_k(T)`` the marginal likelihood of the front advanced by ``T`` under prior ``k`` of
`priors`, and equal odds beforehand on every prior and time,

.. math:: p(T \mid y) \propto \sum_k L_k(T).

Its median is the reading, and its 5 and 95 % points are the interval. It is sharp, but follows any
precursor. Its `width` is that of the same interval with each ``L`` raised to ``1 / _CAUTION``,
which shows how far the priors disagree. All priors are screened on a coarse set of times, and only
the best few are refined.
"""

from typing import NamedTuple

import numpy as np

from ..envelope import ramp
from ..sweep import advance
from .gate import DecimatedGrid
from .priors import priors

# The trials below were on the development networks, the single paths of
# ``examples/plot_3_accuracy.py`` and the measured lines.

# Every prior is tried at these cells from the threshold estimate, which is most often a little
# late. By trial.
_SCREEN = np.array([-3, -2.25, -1.5, -1, -0.5, -0.125, 0.25])
# And at these cells from its plain reading, which is the better one where a notch has passed for a
# roll-off. By trial.
_PLAIN_SCREEN = _SCREEN[-3:]
# So many priors go on to be refined. The rest carry no weight. By trial.
_CONTENDERS = 8
# Each is tried at these cells around its own best time, a row at a time. Derived: a row covers the
# step before it.
_ZOOMS = np.outer([0.07, 0.01], np.arange(-5, 6))
# No prior is exactly right, so the likelihood is overconfident. Dividing its logarithm by this
# gives a posterior width that shows how far the priors disagree. By trial.
_CAUTION = 3.0


class Posterior(NamedTuple):
    """The onset with its 90 % interval, and the width of the cautious one."""

    time: float
    low: float
    high: float
    width: float


def _quantiles(times: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """The 5, 50 and 95 % points of each row of `mass`, which lies at the sorted `times`."""
    total = np.cumsum(mass, axis=1)
    shares = np.array([0.05, 0.5, 0.95])
    below = (total - mass / 2) / total[:, -1:]
    passed = (below[..., None] <= shares).sum(axis=1)
    after = passed.clip(1, times.shape[1] - 1)
    first = np.take_along_axis(times, after - 1, axis=1)
    last = np.take_along_axis(times, after, axis=1)
    low = np.take_along_axis(below, after - 1, axis=1)
    high = np.take_along_axis(below, after, axis=1)
    high = np.maximum(high, np.nextafter(low, 2))  # where no mass lies, the two are equal
    between = ramp(shares, low, high)
    return (first + (last - first) * between).T


def _summaries(times: np.ndarray, likelihood: np.ndarray, widths: np.ndarray) -> list[Posterior]:
    """The posterior of each row, from its log `likelihood` at `times` that have these `widths`."""
    order = times.argsort(axis=1, kind="stable")
    tables = np.array([times, likelihood, widths])
    times, likelihood, widths = np.take_along_axis(tables, order[None], 2)
    relative = likelihood - likelihood.max(axis=1, keepdims=True)
    low, time, high = _quantiles(times, widths * np.exp(relative)).tolist()
    first, _, last = _quantiles(times, widths * np.exp(relative / _CAUTION))
    return list(map(Posterior, time, low, high, (last - first).tolist()))


def posterior(
    grid: DecimatedGrid, fronts: np.ndarray, near: np.ndarray, plain: np.ndarray
) -> list[Posterior]:
    """The onset of each row of `fronts`, looked for around its two threshold estimates."""
    bank = priors(grid)
    x = grid.x
    count = len(fronts)

    def shifts_by(offsets: np.ndarray) -> np.ndarray:
        return advance(offsets, x).astype(np.complex64)

    zooms = map(shifts_by, _ZOOMS)
    plain = np.maximum(plain, near)
    near_times = near[:, None] + _SCREEN
    plain_times = plain[:, None] + _PLAIN_SCREEN
    times = np.hstack([near_times, plain_times])[:, None]
    around = []
    for time, screen in ((near, _SCREEN), (plain, _PLAIN_SCREEN)):
        advanced = (fronts * advance(time, x)).astype(np.complex64)
        around.append(advanced[:, None] * shifts_by(screen))
    likelihood = bank.log_likelihood(np.concatenate(around, axis=1).reshape(-1, len(x)))
    likelihood = likelihood.reshape(-1, count, times.shape[2]).transpose(1, 0, 2)
    chosen = np.argsort(-likelihood.max(axis=2), axis=1, kind="stable")[:, :_CONTENDERS]
    likelihood = np.take_along_axis(likelihood, chosen[..., None], axis=1)
    times = np.broadcast_to(times, likelihood.shape)

    for offsets, shifts in zip(_ZOOMS, zooms, strict=True):
        best = np.take_along_axis(times, likelihood.argmax(axis=2)[..., None], axis=2)
        distinct, where = np.unique(best, return_inverse=True)
        centred = fronts[:, None] * advance(distinct, x)[where.reshape(chosen.shape)]
        centred = centred.reshape(-1, len(x)).astype(np.complex64)
        more = bank.each_log_likelihood(chosen.ravel(), centred, shifts).reshape(*chosen.shape, -1)
        times = np.concatenate([times, best + offsets], axis=2)
        likelihood = np.concatenate([likelihood, more], axis=2)

    order = times.argsort(axis=2, kind="stable")
    times, likelihood = (np.take_along_axis(table, order, axis=2) for table in (times, likelihood))
    tables = times, likelihood.astype(float), np.gradient(times, axis=2)
    return _summaries(*(table.reshape(count, -1) for table in tables))
