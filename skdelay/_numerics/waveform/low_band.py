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
An update costs ``O(m^3)`` for the ``m`` values in the low band, about 128, whatever the sweep.

References
----------
.. [1] scikit-learn, ``sklearn.linear_model.ARDRegression``, which has the same update for each
   weight alone, and cites MacKay.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from ..cached import cached_property
from ..dc import Trend
from ..envelope import ramp
from ..sweep import USUAL_BETA, Sweep, advance, stack, taper

# The low band takes this many steps: enough to average the noise and to tell echoes apart, and few
# enough for a small model.
_STEPS = 64

# The model lasts no longer than this many cycles of the first frequency. Anything later has turned
# too often below that frequency for its share of a step to be known.
_MOST_CYCLES = 16

# Impulses at twice the rate that the band needs. So many of them make up one arrival.
_ONE_ARRIVAL = 7

# Corners of the tails, so many a decade, from this factor below the first frequency. A conductor
# that levels off there is as good as one that never does.
_A_DECADE = 3
_SLOWEST = 1000.0

# Points are averaged over half a step, or over this share of their frequency if that is less.
_BIN = 0.1

# No data is taken to be better than this, relative to its size; the factorisation needs as much.
_LEAST_NOISE = 1e-6

# A weight is left out of an update while it adds under this share of the noise's power to the data.
_NEGLIGIBLE = 0.01

# The sizes have nearly settled after this many updates. More would only follow the noise.
_UPDATES = 7

# A lumped or a backward tail can imitate the others at the data and stray from them at DC. So it
# counts as this many more weights than it is, and dies out unless the data asks for it.
_SPARSITY = 2.0

# The noise that grows towards DC starts, at the first point, from this share of the data.
_LOW_END_ERROR = 0.01

# The noise is read from the low band itself if that has this many values for each impulse. An even
# sweep has half as many, and takes the noise of the whole band.
_SPARE_POINTS = 0.75

# The model hands over to the data between these shares of the low band.
_HANDOVER = (0.15, 0.9)


@dataclass(frozen=True)
class Continued:
    """The model of one response. Its weights are Gaussian, with the `prior` variances."""

    band: "LowBand"
    start: float
    arrivals: np.ndarray  # when the tails start
    prior: np.ndarray
    weights: np.ndarray
    root: np.ndarray  # the inverse root of the data's covariance
    seen: np.ndarray  # the basis functions at the data, times the prior variances
    noise: float  # of each part of one point

    def terms(self, x: np.ndarray) -> np.ndarray:
        """The basis functions at `x`, a column for each weight."""
        tails = self.band.tails(x, advance(x, -self.arrivals))
        return np.hstack([advance(x, -self.start - self.band.taps), tails])

    def __call__(self, x: np.ndarray) -> np.ndarray:
        pieces = np.array_split(x, len(x) // len(self.weights) + 1)  # which bounds the memory
        return np.concatenate([self.terms(each) @ self.weights for each in pieces])

    @cached_property
    def dc_terms(self) -> np.ndarray:
        return self.terms(np.zeros(1))[0].real

    @property
    def at_dc(self) -> tuple[float, float]:
        """The value at DC, and its standard error."""
        return float(self.dc_terms @ self.weights), float(self.spread(self.dc_terms))

    def spread(self, functionals: np.ndarray) -> np.ndarray:
        """The standard deviation of each row of `functionals` times the weights."""
        explained = ((functionals @ self.seen.T @ self.root.T) ** 2).sum(axis=-1)
        return np.sqrt(np.maximum(functionals**2 @ self.prior - explained, 0))

    @property
    def levelled(self) -> float:
        """What the conductors' corners below the first point add at DC. They may be far lower."""
        band = self.band
        conductors = self.weights[len(band.taps) :].reshape(-1, len(band.corners))[2:].sum(axis=0)
        unseen = np.where(band.corners < band.sweep.x[0], band.corners, 0)
        return float(abs(conductors @ np.sqrt(unseen / band.top)))

    def scatter(self, functional: np.ndarray) -> float:
        """The part of that which comes from noise, and so differs between like measurements."""
        return float(self.noise * np.linalg.norm(self.root @ (self.seen @ functional) @ self.root))


class LowBand:
    """The low band of one sweep: it ends at `top`, and its model lasts for `span` cells."""

    def __init__(self, sweep: Sweep) -> None:
        x = sweep.x
        first = x[x > 0][0]
        self.sweep, self.span = sweep, min(sweep.reach, 2 * _MOST_CYCLES / first)
        step = 2 / self.span
        self.top = float(x[0] + min(_STEPS * step, 0.5))
        self.points = int(np.searchsorted(x, self.top))
        self.taps = (np.arange(int(2 * self.top * self.span)) - _ONE_ARRIVAL // 2) / self.top / 2
        slowest = min(first, step) / _SLOWEST
        self.corners = np.geomspace(
            slowest, self.top, int(_A_DECADE * np.log10(self.top / slowest))
        )

        self.pooling = cache(self._pooling)
        self._unseen = int(np.searchsorted(self.corners, first / 2))

        low = x[: max(self.points, 1)]
        places = np.floor(2 * low / step + np.log(low + slowest) / _BIN)
        self._bins = np.flatnonzero(np.diff(places, prepend=-np.inf))
        self._counts = np.diff(self._bins, append=len(low))
        self._x = self._mean(low)
        # A bin's mean of an impulse is that of an even spread of the same variance.
        self._widths = np.sqrt(3 * self._mean((low - np.repeat(self._x, self._counts)) ** 2))
        self._impulses = advance(self._x, -self.taps) * np.sinc(np.outer(self._widths, self.taps))
        share = self._mean(sweep.weights[: len(low)]) * self._counts
        window = share * taper((2 * self._x - x[0] - self.top) / (self.top - x[0]), USUAL_BETA / 2)
        self._drifts = np.tile(first / np.maximum(self._x, first), 2) ** 2
        self._window = window / max(window.sum(), np.finfo(float).tiny)

    def _mean(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values[: self._counts.sum()], self._bins) / self._counts

    def handed_over(self, x: np.ndarray) -> np.ndarray:
        """The share that the data has at each of `x`; the model has the rest."""
        lowest = self.sweep.x[0]
        share = ramp((x - lowest) / (self.top - lowest), *_HANDOVER)
        return np.sin(np.pi / 2 * np.sin(np.pi / 2 * share) ** 2) ** 2

    def tails(self, x: np.ndarray, late: np.ndarray) -> np.ndarray:
        """A column for each corner of the lumped, the backward, and each arrival's conductor tail.

        `late` has a column of factors for each arrival, the strongest first.
        """
        s, corners = 1j * x[:, None] / self.top, self.corners / self.top
        conductor = np.sqrt(s + corners)
        strongest = np.hstack([corners / (s + corners), conductor.conj() - np.sqrt(corners)])
        return np.hstack([strongest * late[:, :1], *(conductor * each[:, None] for each in late.T)])

    def _pooling(self, size: int) -> np.ndarray:
        """The matrix that sums each of `size` values with its neighbours, or its conductor tail."""
        count, taps = len(self.corners), len(self.taps)
        # A corner in the sweep is no reason to expect one below it.
        starts = taps + np.r_[0, self._unseen, np.arange(count, size - taps, count)]
        kind = np.searchsorted(starts, np.arange(size), "right")
        apart = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
        bell = np.cos(np.pi * np.minimum(apart / (_ONE_ARRIVAL + 1), 0.5)) ** 2
        return scipy.sparse.csr_array(
            (kind == kind[:, None]) * np.where(kind > 2, 1, bell.round(9))
        )

    def fit(
        self, h: np.ndarray, start: float, arrivals: np.ndarray, noise: float, trend: Trend | None
    ) -> Continued:
        """The model of `h` from `start` on, with its largest `arrivals`, the strongest first.

        The values of a `trend` below the band count as further data.
        """
        h = self._mean(h * self.sweep.advance(start))
        size, weights = max(np.abs(h).max(), noise, np.finfo(float).eps), np.sqrt(self._counts)
        late = advance(self._x, start - arrivals) * np.sinc(
            np.outer(self._widths, arrivals - start)
        )
        tails = self.tails(self._x, late)
        terms, data = (
            stack(np.hstack([self._impulses, tails]) * weights[:, None]),
            stack(h * weights),
        )
        least = _LEAST_NOISE * size * weights.max()
        variance = max(noise**2 / 2, least**2)
        measured, drifts, given = len(data), self._drifts, np.empty(0)
        if trend is not None:
            x, given = trend.x, np.tile(np.maximum(trend.errors, least) ** 2, 2)
            rows = np.hstack([advance(x, -self.taps), self.tails(x, advance(x, start - arrivals))])
            terms = np.vstack([terms, stack(rows)])
            data = np.r_[data, stack(trend.values * advance(x, start))]
            drifts = np.r_[drifts, 0 * given]
        envelope = np.abs((self._window * h) @ self._impulses.conj())
        prior = np.r_[envelope, np.full(tails.shape[1], size / len(self.corners))] ** 2
        sparsity = np.full(len(prior), _LEAST_NOISE)
        sparsity[len(self.taps) :][: 2 * len(self.corners)] = _SPARSITY
        drift, pooling = (_LOW_END_ERROR * size) ** 2, self.pooling(len(prior))
        blas, lapack, columns = scipy.linalg.blas, scipy.linalg.lapack, terms.T.copy()
        energies = np.einsum("ij,ij->i", columns, columns)
        for update in range(_UPDATES + 1):
            errors = np.r_[np.full(measured, variance), given] + drift * drifts
            # Most weights soon add far less than the noise to the data, and are then left out.
            used = np.flatnonzero(
                (prior * energies > _NEGLIGIBLE * variance) | (update == _UPDATES)
            )
            scaled = (columns[used] * np.sqrt(prior[used, None])).T
            covariance = blas.dsyrk(1.0, scaled, lower=True)
            covariance[np.diag_indices(len(data))] += errors
            lower = lapack.dpotrf(covariance, lower=True, overwrite_a=True)[0]
            root = lapack.dtrtri(lower, lower=True, overwrite_c=True)[0]
            whitened = root @ data
            solved = whitened @ root
            mean = prior * (columns @ solved)
            if update < _UPDATES:
                white = blas.dtrmm(1.0, root, scaled, lower=True, overwrite_b=True)
                # How far the data fixes each weight; for one that is left out, at the most.
                known = prior * energies / variance
                known[used] = np.einsum("ij,ij->j", white, white)
                # With fewer points, the impulses could pass for all the noise.
                if measured > len(self.taps) * _SPARE_POINTS:
                    left = (data - terms @ mean)[:measured]
                    variance = max(left @ left / max(measured - known.sum(), 1), least**2)
                drift *= drifts @ solved**2 / (drifts @ np.einsum("ij,ij->j", root, root))
                prior = pooling @ mean**2 / (pooling @ known + sparsity)
        seen = (columns * prior[:, None]).T
        return Continued(self, start, arrivals, prior, mean, root, seen, np.sqrt(variance))
