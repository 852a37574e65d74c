r"""The ways in which a response can start, as Gaussian priors on a decimated grid.

Notes
-----
A front that starts at time zero is modelled as a few filters ``f_1 ... f_m`` with free weights,
and then random causal taps that are shaped by the last of them:

.. math:: y(x) = \sum_k a_k f_k(x) + f_m(x) \sum_{t > 0} c_t e^{-i \pi x t} + e(x),

with ``a_k ~ N(0, 1)``, ``c_t ~ N(0, v(t) dt)`` and white noise ``e``. So the real and imaginary
parts of ``y`` have the covariance ``p (C + sigma^2 I)``, for some power ``p``. With the eigenvalues
``l_i`` and vectors ``u_i`` of ``C``, the log marginal likelihood is, but for a constant,

.. math::

    -\frac{1}{2} \sum_i \left[ \frac{(u_i' y)^2}{p (l_i + \sigma^2)}
    + \ln p (l_i + \sigma^2) \right],

taken at the best ``p`` and ``sigma``. A bank of filters and profiles ``v`` covers what
interconnects do. Each ``C`` is factored once for a grid, in ``O(n^3)``, and then costs ``O(n^2)``
for each trial time and entry. The bank is the table in `_fronts` and `_profiles`, whose corners and
sizes were chosen by trial, so that some prior lies near each front. The method is our own; it is
model selection among Gaussian processes.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..sweep import advance
from ..threads import side_by_side
from .gate import DecimatedGrid

# The trials below were on the development networks, the single paths of
# ``examples/plot_3_accuracy.py`` and the measured lines.

# The values of ``sigma`` that are tried, for a front of norm one. They run from the gate's own
# error to a quarter of one grid point. By trial.
_NOISE_LEVELS = 10 ** np.arange(-6.0, -1.4, 0.5)
# The power ``p`` stays within this factor of the data's. Left free, it would grow until the leading
# impulse was no arrival at all. By trial.
_POWER_RANGE = 4.0
# An analyser drifts by this share between calibration and measurement. That ripples slowly over the
# band, and so lies on both sides of the front. A prior that allows for it keeps the others from
# explaining it by an earlier onset. By trial.
_CALIBRATION_RIPPLE = 3e-3
# Cells in which that ripple falls by a factor of e, to each side of the front. By trial.
_DRIFT_CELLS = 1.5


def _butterworth(s: np.ndarray, order: int, corner: float) -> np.ndarray:
    poles = 1j * np.exp(1j * np.pi * (np.arange(order) + 0.5) / order)
    return 1 / np.prod(s[:, None] / corner - poles, axis=1)


def _profiles(t: np.ndarray) -> dict[str, np.ndarray]:
    """Variance of the taps, per cell and relative to the first impulse, `t` cells after it."""

    def after(cells: float) -> np.ndarray:
        return 1 / (1 + (cells / t) ** 8)

    short = (1 + t / 2) ** -3.0
    return {
        "over at once": 0.1 * (np.exp(-t) + 1e-3 * short),
        "tail": short,
        "ringing": 0.1 * (1 + t / 12) ** -6.0,
        "pause": 0.3 * after(2.0) * (1 + t / 20) ** -4.0,
        "long pause": 0.03 * after(8.0),
    }


def _fronts(s: np.ndarray) -> Iterator[tuple[list[np.ndarray], list[str]]]:
    """Each list of filters ``f``, with the profiles that may follow it. The band ends at 3.14j."""

    # A section of RC has its corner in the middle of the band, a choke or a large capacitor a
    # decade below that, and a pad beyond the top.
    section, slow = (corner / (s + corner) for corner in (1.5, 0.15))
    pad, matched = (s / (s + corner) for corner in (6, 4))

    any_tail = ["over at once", "tail", "ringing", "pause"]
    line = [*any_tail, "over at once, drifted", "ringing, drifted"]
    one = np.ones_like(s)
    yield [one], [*line, "long pause"]  # a step in impedance, or a clean line
    for loss in (0.5, 1.5, 3.0):  # conductor loss of 5, 16 and 33 dB at the top of the band
        yield [np.exp(-loss * np.sqrt(s))], line
    chain = [section**order for order in range(4)]
    for term in (*chain[1:], section**5):  # a chain of RC sections
        yield [term], any_tail
    for order, corner in ((2, np.pi), (3, 4.5), (5, 2.5)):  # matched L and C, flat to near the edge
        yield [_butterworth(s, order, corner)], any_tail
    for first in (one, section):  # an impulse or a step, then a smooth tail
        yield [first * term for term in chain], any_tail
    yield [pad, one], [*any_tail, "long pause"]
    yield [pad, one, slow, slow**2], any_tail  # a step or a pad beside a choke or a capacitor
    yield [one - slow], line  # a line behind a blocking capacitor
    junction = [matched**order for order in range(4, -1, -1)]
    yield junction[1:-1], any_tail  # a pad that is partly matched
    yield [*junction[1:-1], slow], any_tail  # the same beside a blocking capacitor
    # Any small lumped junction. Its terms could stand in for a delay, so it is offered only where
    # later arrivals would otherwise hide the front.
    yield junction, ["ringing", "pause", "long pause"]


class Priors:
    """Factored covariances: eigenvectors, and for each noise level 1 / eigenvalues and log det.

    The last two are divided by the number of eigenvalues, so that the misfit is the best power.
    Single precision is twice as quick, and its rounding lies well under the lowest noise level.
    """

    def __init__(self, grid: DecimatedGrid) -> None:
        # Two threads make a 4-port's delays a third quicker.
        factors = side_by_side(np.linalg.eigh, _covariances(grid))
        values = np.concatenate([each.eigenvalues for each in factors])
        vectors = np.concatenate([each.eigenvectors for each in factors])
        variances = np.maximum(values, 0)[:, None] + _NOISE_LEVELS[:, None] ** 2
        self.projection = np.ascontiguousarray(vectors.mT, np.float32)
        self.precision = (1 / variances / variances.shape[2]).astype(np.float32)
        self.volume = np.log(variances).mean(axis=2, keepdims=True).astype(np.float32)

    def log_likelihood(self, fronts: np.ndarray) -> np.ndarray:
        """A row a prior: its likelihood for each row of `fronts`."""
        columns = np.ascontiguousarray(fronts.view(np.float32).T)
        pairs = zip(self.precision, self.projection, strict=True)
        misfit = np.array([weights @ np.square(axes @ columns) for weights, axes in pairs])
        return _at_best(misfit, self.volume, len(columns))

    def each_log_likelihood(
        self, chosen: np.ndarray, fronts: np.ndarray, shifts: np.ndarray
    ) -> np.ndarray:
        """The likelihood of prior ``chosen[k]`` for ``fronts[k]`` times each row of `shifts`."""
        parts = (fronts[:, None] * shifts).view(np.float32)
        for prior in np.unique(chosen):
            own = parts[chosen == prior]
            moved = own.reshape(-1, own.shape[2]) @ self.projection[prior].T
            parts[chosen == prior] = np.square(moved).reshape(own.shape)
        return _at_best(self.precision[chosen] @ parts.mT, self.volume[chosen], parts.shape[2])


def _at_best(misfit: np.ndarray, volume: np.ndarray, size: int) -> np.ndarray:
    """The log likelihood at the best power, and the best noise level along the second axis.

    `misfit` is overwritten.
    """
    power = misfit.clip(1 / _POWER_RANGE, _POWER_RANGE)
    misfit /= power
    misfit += np.log(power, out=power)
    misfit += volume
    return -size / 2 * misfit.min(axis=1)


def _covariances(grid: DecimatedGrid) -> Iterator[np.ndarray]:
    """For each kind of front, the ``C`` of its priors."""
    times, taps = grid.taps()
    tails = {}
    for name, size in _profiles(times).items():
        tails[name] = grid.moments(taps * np.sqrt(size))
    around = np.arange(-3 * _DRIFT_CELLS, 3 * _DRIFT_CELLS, grid.tap_step)
    sizes = _CALIBRATION_RIPPLE * np.exp(-np.abs(around) / _DRIFT_CELLS) * np.sqrt(grid.tap_step)
    drift = grid.moments(advance(grid.x, -around) * sizes)
    tails |= {f"{name}, drifted": tail + drift for name, tail in tails.items()}
    for filters, profiles in _fronts(1j * np.pi * grid.x / np.abs(grid.x).max()):
        start = grid.moments(np.stack(filters, axis=1))
        shape = grid.moments(filters[-1][:, None])
        totals = grid.real_form(start + shape * np.array([tails[name] for name in profiles]))
        yield totals / np.trace(totals, axis1=1, axis2=2)[:, None, None]


priors = lru_cache(maxsize=12)(Priors)  # each takes about 7 MB
