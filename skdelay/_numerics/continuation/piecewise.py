r"""The continuation of noisy data between its points, with its slope and their standard errors.

Notes
-----
The band is cut into pieces that overlap by half. On each, the response is the paper's series of
impulses, over one alias-free range from just before its first arrival:

.. math:: h_j = \sum_k \alpha_k e^{-i \pi x_j t_k} + e_j, \qquad h = \Phi \alpha + e.

A piece has no mirror image, so the coefficients are complex. In place of one cutoff, each has a
Gaussian prior of variance ``p_k``, and the noise has the variance ``sigma^2``. The posterior has

.. math::

    \Sigma = (\Phi^H \Phi / \sigma^2 + \operatorname{diag}(p)^{-1})^{-1}, \qquad
    \mu = \Sigma \Phi^H h / \sigma^2.

The variances start from the windowed impulse response, and are zero wherever that is within its
noise. They are then updated as in sparse Bayesian regression (see `waveform.low_band`), with
``gamma_k = 1 - Sigma_kk / p_k`` and sums over the neighbours of an impulse:

.. math::

    p_k \leftarrow \sum_{near} |\mu_j|^2 \Big/ \sum_{near} \gamma_j, \qquad
    \sigma^2 \leftarrow |h - \Phi \mu|^2 \Big/ \left(n - \sum_k \gamma_k\right).

What the fit leaves is then searched again. So quiet stretches of time add no noise, which does the
work of an analyser's aperture without flattening the ripple of a late echo. Any linear function
``g' alpha``, such as the value or the slope at one frequency, has the variance
``g' Sigma conj(g)``. Where pieces overlap, they are blended with sine-squared weights.

The noise is taken to be white within a piece. With ``K`` impulses in use, a piece of ``n`` points
costs ``O(n K^2)``; both are bounded, so the whole is linear in the sweep. The method is our own.
Its nearest relative is Gaussian-process regression with a spectrum that is estimated from the data.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import groupby, pairwise, product
from typing import NamedTuple

import numpy as np
import scipy

from ..envelope import window_shape
from ..linalg import TINY
from ..noise import DETECTION, noise_rms
from ..sweep import USUAL_BETA, Sweep, advance, groups, taper

# The trials below were on boards, filters and mismatched cables on the bench.

# The paper's b: impulses lie this many times closer than the band of a piece needs. By trial.
_B = 2
# The fewest and the most points in a piece. Fewer leave no quiet time beside one arrival, and more
# would lower the noise little. By trial.
_PIECE_POINTS = (32, 512)
# Within those limits, a piece is sized to need about this many impulses. By trial.
_TAPS = 64
# So many rows are fitted at once. By timing.
_ROWS_AT_ONCE = 64
# Within a piece the step varies by no more than this factor, so that it has one alias-free range.
# Its frequency varies by no more than the square, since conductor loss is not smooth at DC. Its
# noise is within this factor of the whole sweep's. By trial.
_MOST_VARIATION = 3.0
# This share of the alias-free range lies before the first arrival, and holds the front of its lobe.
# By trial.
_SHARE_BEFORE = 1 / 6
# An arrival counts if its power is the first of these times the noise's. Derived: noise alone
# reaches that in one piece of a thousand. It then extends for as long as its power is the second.
# By trial.
_SIGNIFICANT = (14.0, 2.0)
# The first estimate of the noise counts for this many points, in case the fit leaves none. By
# trial.
_PRIOR_POINTS = 6
# The noise is taken to be at least this share of the response, which the factorisation needs. By
# trial.
_LEAST_NOISE = 3e-6
# The fit is made so many times. More changed the error by under 5 %. By trial.
_PASSES = 3
# On a sweep of over so many points, a crowded response is fitted once, in pieces of half the most.
# That is four times as quick, and widens a measured cable's intervals by a quarter. By timing.
_LONG = 2048
# Standard errors are worked out at so many points of a piece, and interpolated. A bound on the
# work.
_PROBES = 24
# A piece is not resolved if its fit takes over this share of its points' degrees of freedom. By
# trial.
_FULL = 0.75
# Even then it is resolved where the response is this many times both the misfit and what rings in
# the last part of the range, as in a filter's passband. By trial.
_CLEAR = 100.0
# Frequencies are a piece's own if no impulse turns by more than this many half turns between them.
# Derived: it is far under the least noise, and far over the rounding of a million points.
_SAME_PHASE = 1e-8


class Smoothed(NamedTuple):
    """Responses at some frequencies, a column each. All are NaN in a hole of the sweep."""

    value: np.ndarray
    slope: np.ndarray  # the derivative by x
    error: np.ndarray  # the standard error of the complex value
    slope_error: np.ndarray  # and of `slope` less the part of it that a change in `value` explains
    resolved: np.ndarray  # False where the response fills the alias-free range of its piece

    def at(self, points: np.ndarray) -> "Smoothed":
        return Smoothed(*(field[points] for field in self))

    @property
    def delay(self) -> tuple[np.ndarray, np.ndarray]:
        """The group delay ``-Im(H' / H) / pi``, in cells, and its standard error."""
        with np.errstate(all="ignore"):
            error = self.slope_error / np.abs(self.value) / np.sqrt(2)
            return -(self.slope / self.value).imag / np.pi, error / np.pi


def _pieces(sweep: Sweep, most: int, cuts: set[int]) -> Iterator[tuple[slice, np.ndarray]]:
    """Runs of up to `most` points that overlap by half, and that cross no hole and no cut.

    Each comes with the frequencies between which it serves, which meet across a cut.
    """
    for whole in sweep.segments:
        ends = sorted({whole.start, whole.stop} | {k for k in cuts if whole.start < k < whole.stop})
        runs = [slice(*run) for run in pairwise(ends) if run[1] - run[0] > 2]
        across = [sweep.x[[a.stop - 1, b.start]] for a, b in pairwise(runs)]
        meets = [pair.mean() for pair in across]
        limits = pairwise([sweep.x[whole.start], *meets, sweep.x[whole.stop - 1]])
        for run, (low, high) in zip(runs, limits, strict=False):
            x = sweep.x[run]
            first = 0
            stop = 0
            steps = scipy.ndimage.uniform_filter1d(np.gradient(x), _PIECE_POINTS[0] // 4)
            while stop < len(x):
                ahead = slice(first, first + most)
                alike = np.maximum.accumulate(steps[ahead]) / np.minimum.accumulate(steps[ahead])
                fits = (alike <= _MOST_VARIATION) & (x[ahead] <= _MOST_VARIATION**2 * x[first])
                stop = min(first + max(int(fits.sum()), _PIECE_POINTS[0]), len(x))
                start = max(min(first, stop - _PIECE_POINTS[0]), 0)
                lowest = x[start] if start else low
                highest = x[stop - 1] if stop < len(x) else high
                serves = [lowest, highest]
                yield slice(run.start + start, run.start + stop), np.array(serves)
                first = (first + stop) // 2


def _pooled(values: np.ndarray) -> np.ndarray:
    """Each of `values` summed with its neighbours in time, which describe the same arrival."""
    return scipy.ndimage.convolve1d(values, np.hanning(2 * _B + 3), mode="wrap")


class _Piece:
    """The series on the points `x`, for rows of responses whose first arrival is at time zero."""

    def __init__(self, x: np.ndarray) -> None:
        # The alias-free range is that of the coarser steps. Past it, their aliases are arrivals.
        self.x = x
        width = x[-1] - x[0]
        count = _B * max(round(width / np.quantile(np.diff(x), 0.9)), 2)
        self.times = 2 / (_B * width) * (np.arange(count) - int(_SHARE_BEFORE * count))
        self.basis = self.terms(x)  # Phi', a row an impulse
        # Errors vary slowly but at the ends, so they are worked out at Chebyshev points.
        angles = np.linspace(0, np.pi / 2, _PROBES)
        self._probes = x[0] + width * np.sin(angles) ** 2
        self._rates = -1j * np.pi * self.times
        at_probes = self.terms(self._probes)
        self._at_probes = np.array([at_probes, self._rates[:, None] * at_probes])
        self.window = cache(self._window)
        self._sweep = Sweep(x)
        lags = self.basis @ self.basis[0].conj()
        self._gram = np.r_[lags[:0:-1].conj(), lags]  # its diagonals, since it is Toeplitz

    def terms(self, x: np.ndarray) -> np.ndarray:
        offsets = x - self.x.mean()
        one_step = advance(offsets, self.times[0] - self.times[1])
        powers = np.vander(one_step, len(self.times), increasing=True)
        return np.multiply(powers.T, advance(offsets, -self.times[0]), order="C")

    def _window(self, beta: float) -> np.ndarray:
        x = self.x
        across = (2 * x - x[0] - x[-1]) / np.ptp(x)
        position = across * (1 - 1 / len(x))
        window = np.gradient(self.x) * taper(position, beta)
        return window / window.sum()

    def power(self, h: np.ndarray, beta: float) -> tuple[np.ndarray, float]:
        """The windowed impulse response's power at each time, and that of unit white noise."""
        window = self.window(round(beta))
        cells = self.times * np.ptp(self.x)  # the piece's own
        response = self._sweep.transform(h * window, cells[0], len(cells), 2 / _B)
        return np.abs(response) ** 2, float(window @ window)

    def _sum(self, weights: np.ndarray) -> np.ndarray:
        """``Phi alpha`` for each row of `weights`, most of which are zero."""
        used = np.flatnonzero(weights.any(axis=0))
        return weights[:, used] @ self.basis[used]

    def posterior(self, h: np.ndarray, prior: np.ndarray, noise: float) -> tuple:
        """For one response: the impulses in use, ``mu``, and ``R`` such that ``Sigma = R^H R``."""
        taps = np.flatnonzero(prior) if prior.any() else np.zeros(1, int)
        scale = np.sqrt(prior[taps]) / noise
        diagonals = taps - taps[:, None] + len(self.times) - 1
        gram = self._gram[diagonals] * np.outer(scale, scale)
        rounding = len(taps) * np.finfo(float).eps * gram.diagonal()
        gram[np.diag_indices(len(taps))] += 1 + rounding
        factor = scipy.linalg.cholesky(gram, lower=True, check_finite=False)
        root = scipy.linalg.lapack.ztrtri(factor, lower=True)[0] * scale
        projections = self.basis[taps] @ h.conj()
        mean = (projections @ root.T.conj() @ root).conj()
        return taps, mean, root * noise

    def _covariances(self, taps: np.ndarray, root: np.ndarray) -> np.ndarray:
        """At the probes: the variances of the value and of the slope, and their covariance."""
        value, slope = root.conj() @ self._at_probes[:, taps]
        return np.sum(np.conj([value, slope, value]) * [value, slope, slope], axis=1)

    def fit(self, h: np.ndarray, overall: np.ndarray, passes: int) -> tuple:
        """For each row: ``mu``, `_covariances`, and the least magnitude that counts as resolved.

        `overall` is each row's noise over the whole sweep, from which that of a piece may differ.
        """
        count = len(self.x)
        least = _LEAST_NOISE * np.abs(h).max(axis=1) + np.finfo(float).eps
        depth = np.min(np.maximum(overall, least) / least * _LEAST_NOISE)
        power, unit = self.power(h, window_shape(depth, count))
        noise = noise_rms(np.sqrt(power / unit))
        first = noise = np.maximum(np.clip(noise, overall, _MOST_VARIATION * overall), least)
        prior = np.zeros(power.shape)
        covariances = []
        for left_to_do in range(passes)[::-1]:
            seeds, around = (power > k * unit * noise[:, None] ** 2 for k in _SIGNIFICANT)
            new = scipy.ndimage.binary_propagation(seeds, np.ones((1, 3)), around)
            prior += _pooled(power * new) / (_B**2 * unit * count)
            prior[prior < (noise[:, None] / DETECTION) ** 2 / count] = 0
            mean = np.zeros(prior.shape, complex)
            explained = prior.copy()
            for k, (taps, own, root) in enumerate(map(self.posterior, h, prior, noise)):
                mean[k, taps] = own
                explained[k, taps] -= np.einsum("ij,ij->j", root.conj(), root).real
                if not left_to_do:
                    covariances.append(self._covariances(taps, root))
            gamma = explained / np.where(prior, prior, 1)
            left = h - self._sum(mean)
            spare = np.maximum(count - gamma.sum(axis=1), 0)
            squares = np.sum(np.abs(left) ** 2, axis=1) + _PRIOR_POINTS * first**2
            noise = np.maximum(np.sqrt(squares / (spare + _PRIOR_POINTS)), least)
            if left_to_do:
                prior = _pooled(np.abs(mean) ** 2) / np.maximum(_pooled(gamma), _LEAST_NOISE)
                power, unit = self.power(left, 2.0)
        resolved = (spare > (1 - _FULL) * count) & (noise < DETECTION * np.maximum(overall, least))
        late = np.arange(len(self.times)) >= int(_FULL * len(self.times))
        ringing = np.linalg.norm(self._sum(mean * late), axis=1) / np.sqrt(count)
        least = np.where(resolved, -1, _CLEAR * np.maximum(ringing, noise))
        return mean, np.array(covariances), least

    def at(self, x: np.ndarray, fitted: Iterable[np.ndarray]) -> np.ndarray:
        """The fields of `Smoothed` at `x`, with a row for each row that `fit` has `fitted`."""
        mean, covariances, least = fitted
        used = np.flatnonzero(mean.any(axis=0))
        own = False
        if len(x) == len(self.x):
            own = np.abs(x - self.x).max() * self.times[-1] < _SAME_PHASE
        offsets = x - self.x.mean()
        terms = self.basis[used] if own else advance(-self.times[used], offsets)
        value = mean[:, used] @ terms
        slope = (mean * self._rates)[:, used] @ terms
        places = np.interp(x, self._probes, np.arange(_PROBES))
        from_probes = np.abs(places - np.arange(_PROBES)[:, None])
        between = np.maximum(1 - from_probes, 0)
        vv, ss, sv = covariances.swapaxes(0, 1) @ between
        ratio = slope / np.where(value, value, 1)
        # The variance of the slope, less what the value's own error explains.
        variance = ss - 2 * sv * ratio.conj() + vv * np.abs(ratio) ** 2
        rest = np.maximum(variance, 0).real
        resolved = abs(value) > least[:, None]
        return np.array([value, slope, np.sqrt(vv.real), np.sqrt(rest), resolved])


def _piece_sizes(sweep: Sweep, rows: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """For each row, the points of a piece: fewer, the more of the time that it fills."""
    window = sweep.window(USUAL_BETA)
    envelope = np.abs(sweep.transform(rows * window, 0.0, int(sweep.period)))
    level = DETECTION * np.linalg.norm(window) * noise
    level = np.maximum(level, sweep.sidelobes(USUAL_BETA)[-1] * envelope.max(axis=1))
    share = np.mean(envelope > level[:, None], axis=1) + 1 / sweep.period
    if len(sweep) > _LONG:
        return _PIECE_POINTS[1] // (1 + (_B * share * _PIECE_POINTS[1] > _TAPS / 2))
    sizes = 2 ** np.round(np.log2(_TAPS / (_B * share)))
    return np.clip(sizes, _PIECE_POINTS[1] // 4, _PIECE_POINTS[1]).astype(int)


def _fits(
    sweep: Sweep, rows: np.ndarray, noise: np.ndarray, size: int, cuts: set[int], x: np.ndarray
) -> Iterator:
    """For each piece and few `rows`: which rows, which of `x`, the piece's weight and its fit."""
    margins = _LEAST_NOISE * np.array([-1, 1])
    pieces = _pieces(sweep, size, cuts)
    passes = 1 if size < _PIECE_POINTS[1] and len(sweep) > _LONG else _PASSES

    def within(ends: np.ndarray) -> slice:
        return slice(*np.searchsorted(x, ends + np.ptp(ends) * margins))

    served = ((points, within(ends)) for points, ends in pieces)
    served = ((points, at) for points, at in served if at.stop > at.start)
    # Pieces of an even sweep differ only in where they start, so they are fitted together.
    for _, (*alike,) in groupby(served, lambda p: len(sweep.x[p[0]]) if sweep.even else p):
        own_x = sweep.x[alike[0][0]]
        piece = _Piece(own_x - own_x[0])
        few = np.array_split(np.arange(len(rows)), len(rows) // _ROWS_AT_ONCE + 1)
        count = max(_ROWS_AT_ONCE // len(rows), 1)
        for some, first in product(few, range(0, len(alike), count)):
            batch = alike[first : first + count]
            h = np.vstack([rows[some, points] for points, _ in batch])
            whole = piece.fit(h, np.tile(noise[some], len(batch)), passes)
            parts = (np.split(each, len(batch)) for each in whole)
            for (points, at), *fitted in zip(batch, *parts, strict=True):
                offsets = x[at] - sweep.x[points.start]
                weight = np.sin(np.pi * offsets / piece.x[-1]) ** 2 + _LEAST_NOISE
                yield some, at, weight, piece.at(offsets, fitted)


def smooth(
    sweep: Sweep,
    values: np.ndarray,
    starts: np.ndarray,
    noise: np.ndarray,
    x: np.ndarray,
    cuts: set[int],
) -> Smoothed:
    """The columns of `values` at the rising `x`, given their first arrivals and white `noise`.

    The data jumps just before each of the points in `cuts`, so each side is fitted by itself.
    """
    scales = np.maximum(np.abs(values).max(axis=0), TINY)
    rows = (values * advance(sweep.x, starts) / scales).T
    noise = noise / scales
    few_rows = groups(*rows.shape)
    sizes = np.hstack([_piece_sizes(sweep, rows[k], noise[k]) for k in few_rows])
    sums = np.zeros((5, len(rows), len(x)), complex)
    total = np.zeros((len(rows), len(x)))
    for size in np.unique(sizes):
        alike = np.flatnonzero(sizes == size)
        for some, at, weight, found in _fits(sweep, rows[alike], noise[alike], size, cuts, x):
            sums[:, alike[some], at] += weight * found
            total[alike[some], at] += weight
    with np.errstate(invalid="ignore"):
        value, slope, error, slope_error, resolved = np.divide(sums, total, out=sums).mT
    factors = scales * advance(x, -starts)
    slope = (slope - 1j * np.pi * starts * value) * factors
    errors = scales * error.real, scales * slope_error.real
    return Smoothed(value * factors, slope, *errors, resolved.real > 0.5)
