r"""Extrapolate to DC by sparse Bayesian regression.

Notes
-----
The lowest points are modelled as ``h = Phi w + e``, with real weights ``w ~ N(0, diag(p))``. The
columns of ``Phi`` are impulses over the period, and slow tails from the large arrivals on:
``sqrt(s + a)`` for a conductor whose loss levels off at the corner ``a``, and ``a / (s + a)`` for a
lumped part. With ``P = diag(p)``, and ``R`` the diagonal covariance of ``e``,

.. math::

    C = \Phi P \Phi' + R, \qquad
    \mu = P \Phi' C^{-1} h, \qquad
    \Sigma = P - P \Phi' C^{-1} \Phi P

are the data's covariance and the posterior's mean and covariance. The variances ``p`` climb the
marginal likelihood by MacKay's fixed-point iteration [1]_, here summed over the neighbours of a
weight:

.. math::

    \gamma_k = p_k \phi_k' C^{-1} \phi_k, \qquad
    p_k \leftarrow \sum_{near} \mu_j^2 \Big/ \left(\sum_{near} \gamma_j + \lambda_k\right),

where ``lambda`` is a sparsity prior. Wherever the response is quiet the impulses then vanish, and
that fixes the missing low end. The value at DC is ``phi(0)' mu``, with the variance
``phi(0)' Sigma phi(0)``.

Real data is not quite causal, and a tail slower than the first point would take up the least such
error and grow it a hundredfold by DC. So the error has two parts of its own: a conductor's tail
that runs backwards, as loss without its phase has; and noise that grows as ``1 / x`` towards DC.
An update costs ``O(m^3)`` for the ``m`` real values in the low band, which are 64 to 128 on an even
sweep however long it is. The entries of a network share the basis, and are updated in batches.

References
----------
.. [1] scikit-learn, ``sklearn.linear_model.ARDRegression``, which has the same update for each
   weight alone, and cites MacKay.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ..dc import Trend
from ..envelope import ramp
from ..linalg import TINY, inverse_root
from ..sweep import USUAL_BETA, Sweep, advance, groups, taper

# The trials below were on boards and cables on the bench, and the measured lines.

# Steps in the low band: the first number for each step of the gap below it, but no fewer than that
# and no more than the second. Across a gap of one step, 64 give errors a tenth smaller than 32, at
# five times the cost. Across 2.5 steps, they halve the worst. By trial.
_STEPS = (32, 64)

# The model lasts no longer than this many cycles of the first frequency. Anything later has turned
# too often below that frequency for its share of a step to be known. By trial.
_MOST_CYCLES = 16

# So many impulses make up one arrival. They lie at twice the rate that the low band needs. By
# trial.
_ONE_ARRIVAL = 7

# The tails have so many corners a decade. By trial.
_CORNERS_A_DECADE = 3
# The corners start this factor below the first frequency. A conductor that levels off there is as
# good as one that never does. By trial.
_CORNERS_BELOW = 1000.0

# Points are averaged over half a step, or over this share of their frequency if that is less. By
# trial.
_BIN = 0.1

# The noise is taken to be at least this share of the response, which the factorisation needs. By
# trial.
_LEAST_NOISE = 1e-6

# Updates of the variances. Two more change the error of a step by under a tenth. By trial.
_UPDATES = 5

# ``lambda`` for a lumped or a backward tail, in degrees of freedom. Such a tail can imitate the
# others at the data and stray from them at DC, so it dies out unless the data asks for it. By
# trial.
_SPARSITY = 2.0

# The noise that grows towards DC starts, at the first point, from this share of the data. By trial.
_LOW_END_ERROR = 0.01

# The noise is read from the low band itself if that has this many values for each impulse. An even
# sweep has half a value, and takes the noise of the whole band. By trial.
_SPARE_POINTS = 0.75

# The model hands over to the data between these shares of the low band. By trial.
_HANDOVER = (0.15, 0.9)


def with_delays(shapes: np.ndarray, late: np.ndarray) -> np.ndarray:
    """A row for each tail: the lumped and backward ones of the strongest arrival, and then each
    arrival's conductor tails. `late` has a row of phase factors an arrival, the strongest first.
    """
    *responses, arrivals, _ = late.shape
    tails = np.empty((*responses, 2 + arrivals, *shapes.shape[1:]), complex)
    strongest = late[..., :1, None, :]
    np.multiply(shapes[:2], strongest, out=tails[..., :2, :, :])
    each = late[..., None, :]
    np.multiply(shapes[2], each, out=tails[..., 2:, :, :])
    return tails.reshape(*late.shape[:-2], -1, late.shape[-1])


@dataclass(frozen=True)
class LowModel:
    """The posterior of one response's weights, whose `prior` is Gaussian with these variances."""

    band: "LowBand"
    due: float  # the earliest time at which the path can respond
    start: float
    arrivals: np.ndarray  # when the tails start
    prior: np.ndarray
    weights: np.ndarray
    root: np.ndarray  # R, where R' R is the inverse of the data's covariance
    basis: np.ndarray  # Phi', with the real and imaginary part of each point side by side
    noise: float  # the standard deviation of each part of one point

    def __call__(self, x: np.ndarray) -> np.ndarray:
        def at(x: np.ndarray) -> np.ndarray:
            tails = with_delays(self.band.shapes(x), advance(-self.arrivals, x))
            return self.weights @ np.vstack([advance(-self.start - self.band.taps, x), tails])

        return np.concatenate([at(x[some]) for some in groups(len(x), len(self.weights))])

    @property
    def dc_basis(self) -> np.ndarray:
        """Each basis function at DC."""
        return self.band.dc_basis(len(self.arrivals))

    @cached_property
    def at_dc(self) -> tuple[float, float]:
        """The value at DC, and its standard error."""
        return float(self.dc_basis @ self.weights), float(self.deviation(self.dc_basis))

    def _whitened(self, functionals: np.ndarray) -> np.ndarray:
        return (functionals * self.prior) @ self.basis @ self.root.T

    def deviation(self, functionals: np.ndarray) -> np.ndarray:
        """The standard deviation of each row of `functionals` times the weights."""
        explained = (self._whitened(functionals) ** 2).sum(axis=-1)
        return np.sqrt(np.maximum(functionals**2 @ self.prior - explained, 0))

    def scatter(self, functional: np.ndarray) -> float:
        """The part of `deviation` that is noise, and so differs between like measurements."""
        return float(self.noise * np.linalg.norm(self._whitened(functional) @ self.root))

    @property
    def levelled(self) -> float:
        """The part of the value at DC that assumes conductor loss levels off below the sweep."""
        band = self.band
        conductors = (self.weights * self.dc_basis)[len(band.taps) :].reshape(-1, len(band.corners))
        return float(abs(conductors[2:, band.corners < band.sweep.x[0]].sum()))


class LowBand:
    """The low band of one sweep: it ends at `top`, and its model lasts for `span` cells."""

    def __init__(self, sweep: Sweep) -> None:
        x = sweep.x
        first = x[x > 0][0]
        self.sweep = sweep
        self.span = min(sweep.reach, 2 * _MOST_CYCLES / first)
        step = 2 / self.span
        steps = np.clip(_STEPS[0] * x[0] / step, *_STEPS)
        self.top = float(x[0] + min(steps * step, 0.5))
        self.points = int(np.searchsorted(x, self.top))
        ranks = np.arange(int(2 * self.top * self.span)) - _ONE_ARRIVAL // 2
        self.taps = ranks / self.top / 2
        slowest = min(first, step) / _CORNERS_BELOW
        count = int(_CORNERS_A_DECADE * np.log10(self.top / slowest))
        self.corners = np.geomspace(slowest, self.top, count)
        self.pooling = cache(self._pooling)
        self.dc_basis = cache(self._dc_basis)
        self._unseen = int(np.searchsorted(self.corners, first / 2))

        low = x[: max(self.points, 1)]
        places = np.floor(2 * low / step + np.log(low + slowest) / _BIN)
        self._bins = np.flatnonzero(np.diff(places, prepend=-np.inf))
        self._low = low
        self._counts = np.diff(self._bins, append=len(low))
        self._x = self._mean(low)
        # A bin's mean of an impulse is that of an even spread of the same variance.
        from_mean = low - np.repeat(self._x, self._counts)
        self._widths = np.sqrt(3 * self._mean(from_mean**2))
        self._impulses = self._binned(self.taps)
        share = self._mean(sweep.weights[: len(low)]) * self._counts
        position = (2 * self._x - x[0] - self.top) / (self.top - x[0])
        window = share * taper(position, USUAL_BETA)
        self._drifts = (first / np.maximum(self._x, first)).repeat(2) ** 2
        self._window = window / max(window.sum(), TINY)

    def _mean(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._bins, axis=-1) / self._counts

    def _binned(self, delays: np.ndarray) -> np.ndarray:
        """The mean of each pure delay over each bin."""
        return advance(-delays, self._x) * np.sinc(np.multiply.outer(delays, self._widths))

    def handed_over(self, x: np.ndarray) -> np.ndarray:
        """The share that the data has at each of `x`; the model has the rest."""
        lowest = self.sweep.x[0]
        share = ramp((x - lowest) / (self.top - lowest), *_HANDOVER)
        smooth = np.sin(np.pi / 2 * share) ** 2
        return np.sin(np.pi / 2 * smooth) ** 2

    def shapes(self, x: np.ndarray) -> np.ndarray:
        """The lumped, the backward and the conductor's tail at `x`, each with a row a corner."""
        s = 1j * x / self.top
        corners = self.corners[:, None] / self.top
        conductor = np.sqrt(s + corners)
        return np.array([corners / (s + corners), conductor.conj() - np.sqrt(corners), conductor])

    def _dc_basis(self, arrivals: int) -> np.ndarray:
        tails = with_delays(self.shapes(np.zeros(1)), np.ones((arrivals, 1)))
        return np.r_[np.ones(len(self.taps)), tails.real[:, 0]]

    def _pooling(self, size: int) -> np.ndarray:
        """The matrix that sums each of `size` values with its neighbours, or its conductor tail."""
        count = len(self.corners)
        taps = len(self.taps)
        # A corner in the sweep is no reason to expect one below it.
        starts = taps + np.r_[0, self._unseen, np.arange(count, size - taps, count)]
        kind = np.searchsorted(starts, np.arange(size), "right")
        apart = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
        bell = np.cos(np.pi * apart / (_ONE_ARRIVAL + 1)) ** 2
        bell[2 * apart >= _ONE_ARRIVAL] = 0
        return (kind == kind[:, None]) * np.where(kind > 2, 1, bell)

    @property
    def model_size(self) -> int:
        """About how many numbers the model of one response holds."""
        return 2 * len(self._x) * 2 * len(self.taps)

    def fit(
        self,
        h: np.ndarray,
        dues: np.ndarray,
        starts: np.ndarray,
        arrivals: np.ndarray,
        noise: np.ndarray,
        trend: Trend | None = None,
    ) -> list[LowModel]:
        """The model of each row of `h` from its start on, with a row of its largest `arrivals`.

        Those have the strongest first. The values of a `trend`, a column a response, count as
        further data. `h` has the shape (responses, points); `dues`, `starts` and `noise` have a
        value a response; and times are in cells.
        """
        h = self._mean(h[:, : len(self._low)] * advance(starts, self._low))
        size = np.maximum(np.abs(h).max(axis=1), noise)
        size = np.maximum(size, np.finfo(float).eps)[:, None]
        weights = np.sqrt(self._counts)
        lags = arrivals - starts[:, None]
        least = (_LEAST_NOISE * size * weights.max()) ** 2
        impulses = self._impulses * weights
        data = h * weights
        tails = with_delays(self.shapes(self._x) * weights, self._binned(lags))
        given = np.empty((len(h), 0))
        if trend is not None:
            impulses = np.hstack([impulses, advance(-self.taps, trend.x)])
            tails = np.dstack([tails, with_delays(self.shapes(trend.x), advance(-lags, trend.x))])
            data = np.hstack([data, trend.values.T * advance(starts, trend.x)])
            given = np.maximum(trend.errors.T**2, least).repeat(2, axis=1)
        basis = np.hstack([np.broadcast_to(impulses, (len(h), *impulses.shape)), tails])
        basis, data = (np.ascontiguousarray(each).view(float) for each in (basis, data))

        envelope = np.abs((self._window * h) @ self._impulses.conj().T)
        of_tails = (size / len(self.corners)).repeat(tails.shape[1], axis=1)
        prior = np.hstack([envelope, of_tails]) ** 2
        sparsity = np.full(prior.shape[1], _LEAST_NOISE)
        sparsity[len(self.taps) :][: 2 * len(self.corners)] = _SPARSITY
        variance = np.maximum(noise[:, None] ** 2 / 2, least)
        drift = (_LOW_END_ERROR * size) ** 2
        pooling = self.pooling(len(sparsity))
        drifts = self._drifts
        measured = len(self._drifts)
        for updates_left in range(_UPDATES, -1, -1):
            scaled = basis * np.sqrt(prior)[..., None]
            covariance = scaled.mT @ scaled
            diagonals = np.einsum("kii->ki", covariance)  # a view
            diagonals += np.hstack([variance + drift * drifts, given])
            root = inverse_root(covariance)
            solved = root.mT @ (root @ data[..., None])
            mean = prior * (basis @ solved)[..., 0]
            if not updates_left:
                break
            white = scaled @ np.ascontiguousarray(root.mT)
            gamma = np.vecdot(white, white)
            # With fewer points, the impulses could pass for all the noise.
            if measured > len(self.taps) * _SPARE_POINTS:
                fitted = (mean[:, None] @ basis)[:, 0]
                left = (data - fitted)[:, :measured]
                freedom = np.maximum(measured - gamma.sum(axis=1, keepdims=True), 1)
                variance = np.maximum((left**2).sum(axis=1, keepdims=True) / freedom, least)
            precision = np.einsum("kij,kij->kj", root, root)[:, :measured] @ drifts
            drift *= (solved[:, :measured, 0] ** 2 @ drifts / precision)[:, None]
            prior = (mean**2 @ pooling) / (gamma @ pooling + sparsity)
        noises = np.sqrt(variance[:, 0])
        rows = zip(dues, starts, arrivals, prior, mean, root, basis, noises, strict=True)
        return [LowModel(self, *row) for row in rows]
