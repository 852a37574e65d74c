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
noise. They are then updated as in sparse Bayesian regression (see `waveform.low_band`), and what
the fit leaves is searched again. So quiet stretches of time add no noise, which does the work of an
analyser's aperture without flattening the ripple of a late echo. Any linear function ``g' alpha``,
such as the value or the slope at one frequency, has the variance ``g' Sigma conj(g)``.

The noise is taken to be white within a piece. With ``K`` impulses in use, a piece of ``n`` points
costs ``O(n K^2)``; both are bounded, so the whole is linear in the sweep. The method is our own.
Its nearest relative is Gaussian-process regression with a spectrum that is estimated from the data.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from ..envelope import window_shape
from ..linalg import cholesky
from ..noise import DETECTION, noise_rms
from ..sweep import USUAL_BETA, Sweep, advance, groups, taper

# The paper's b: impulses lie this many times closer than the band of a piece needs.
_PERIOD = 2
# A piece has at least and at most so many points. Fewer leave no quiet time beside one arrival.
# More would lower the noise little, since a response is sized to need about `_TAPS` impulses.
_POINTS = (32, 512)
_TAPS = 64
# Within a piece the step varies by no more than this factor, so that it has one alias-free range.
# Its frequency varies by no more than the square, since conductor loss is not smooth at DC.
_MOST_RATIO = 3.0
# This share of the alias-free range lies before the first arrival, and holds the front of its lobe.
_LEAD = 1 / 6
# An arrival counts if its power is the first of these times the noise's, which noise alone reaches
# in one piece of a thousand: a false one far from the others would ruin the slope. From there it
# extends for as long as its power is the second.
_SIGNIFICANT = (14.0, 2.0)
# The first estimate of the noise counts for this many points, in case the fit leaves none.
_PRIOR_POINTS = 6
# No data is taken to be better than this share of its size; the factorisation needs as much.
_LEAST_NOISE = 3e-6
# The fit is made so many times. On boards, filters and cables, more changed the error by under 5 %.
_PASSES = 3
# Standard errors are worked out at so many points of a piece.
_PROBES = 24
# Points that differ by under this share of a piece's width differ only by binary rounding.
_SAME = 1e-11
# A piece is not resolved if its fit takes this share of its points' freedom.
_FULL = 0.75
# Even then it is resolved where the response is this many times both the misfit and what rings in
# the last part of the range, as in a filter's passband.
_CLEAR = 100.0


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
            spread = self.slope_error / np.abs(self.value) / np.sqrt(2)
            return -(self.slope / self.value).imag / np.pi, spread / np.pi


def _pieces(x: np.ndarray, most: int) -> Iterator[slice]:
    """Runs of up to `most` points that overlap by half."""
    steps = scipy.ndimage.uniform_filter1d(np.gradient(x), _POINTS[0] // 4)
    first = 0
    while True:
        ahead = slice(first, first + most)
        alike = np.maximum.accumulate(steps[ahead]) / np.minimum.accumulate(steps[ahead])
        fits = (alike <= _MOST_RATIO) & (x[ahead] <= _MOST_RATIO**2 * x[first])
        stop = min(first + max(int(fits.sum()), _POINTS[0]), len(x))
        yield slice(max(min(first, stop - _POINTS[0]), 0), stop)
        if stop == len(x):
            return
        first = (first + stop) // 2


def _pooled(values: np.ndarray) -> np.ndarray:
    """Each of `values` summed with its neighbours in time, which describe the same arrival."""
    return scipy.ndimage.convolve1d(values, np.hanning(2 * _PERIOD + 3), mode="wrap")


class _Piece:
    """The series on the points `x`, for rows of responses whose first arrival is at time zero."""

    def __init__(self, x: np.ndarray) -> None:
        # The alias-free range is that of the coarser steps. Past it, their aliases are arrivals.
        self.x, width = x, x[-1] - x[0]
        count = _PERIOD * max(round(width / np.quantile(np.diff(x), 0.9)), 2)
        self.times = 2 / (_PERIOD * width) * (np.arange(count) - int(_LEAD * count))
        self.basis = self.terms(x)  # Phi', a row an impulse
        # Errors vary slowly but at the ends, so they are worked out at Chebyshev points.
        self._probes = x[0] + width * np.sin(np.linspace(0, np.pi / 2, _PROBES)) ** 2
        self._at_probes = self.terms(self._probes)
        self.window = cache(self._window)
        lags = self.basis @ self.basis[0].conj()
        self._gram = np.r_[lags[:0:-1].conj(), lags]  # its diagonals, since it is Toeplitz

    def terms(self, x: np.ndarray) -> np.ndarray:
        offsets = x - self.x.mean()
        powers = np.vander(advance(offsets, self.times[0] - self.times[1]), len(self.times), True)
        return np.multiply(powers.T, advance(offsets, -self.times[0]), order="C")

    def _window(self, beta: float) -> np.ndarray:
        position = (2 * self.x - self.x[0] - self.x[-1]) / np.ptp(self.x) * (1 - 1 / len(self.x))
        window = np.gradient(self.x) * taper(position, beta)
        return window / window.sum()

    def power(self, h: np.ndarray, beta: float) -> tuple[np.ndarray, float]:
        """The windowed impulse response's power at each time, and that of unit white noise."""
        window = self.window(round(beta))
        return np.abs((h * window).conj() @ self.basis.T) ** 2, float(window @ window)

    def _sum(self, weights: np.ndarray) -> np.ndarray:
        """``Phi alpha`` for each row of `weights`, most of which are zero."""
        used = np.flatnonzero(weights.any(axis=0))
        return weights[:, used] @ self.basis[used]

    def posterior(self, seen: np.ndarray, prior: np.ndarray, noise: np.ndarray) -> tuple:
        """From ``Phi^H h``: the impulses in use, ``mu``, and ``R`` such that ``Sigma = R' R``."""
        count = max(np.count_nonzero(prior, axis=1).max(), 1)
        taps = np.argsort(-prior, axis=1, kind="stable")[:, :count]
        scale = np.sqrt(np.take_along_axis(prior, taps, 1)) / noise[:, None]
        gram = self._gram[taps[:, None] - taps[..., None] + len(self.times) - 1]
        lower = cholesky(gram * scale[:, None] * scale[..., None] + np.eye(count))
        root = np.array([scipy.linalg.lapack.ztrtri(each, lower=True)[0] for each in lower])
        root *= scale[:, None]
        seen = np.take_along_axis(seen, taps, 1)[..., None]
        mean = np.zeros(prior.shape, complex)
        np.put_along_axis(mean, taps, (root.conj().mT @ (root @ seen))[..., 0], 1)
        return taps, mean, root * noise[:, None, None]

    def fit(self, h: np.ndarray, overall: np.ndarray) -> tuple:
        """`posterior` at the likeliest variances, and the size over which each row is resolved.

        `overall` is each row's noise over the whole sweep, from which that of a piece may differ.
        """
        count, least = len(self.x), _LEAST_NOISE * np.abs(h).max(axis=1) + np.finfo(float).eps
        depth = np.min(np.maximum(overall, least) / least * _LEAST_NOISE)
        power, unit = self.power(h, window_shape(depth, count))
        noise = noise_rms(np.sqrt(power / unit))
        first = noise = np.maximum(np.clip(noise, overall, _MOST_RATIO * overall), least)
        prior, seen = np.zeros(power.shape), (h.conj() @ self.basis.T).conj()
        for left_to_do in range(_PASSES)[::-1]:
            seeds, around = (power > k * unit * noise[:, None] ** 2 for k in _SIGNIFICANT)
            new = scipy.ndimage.binary_propagation(seeds, np.ones((1, 3)), around)
            prior += _pooled(power * new) / (_PERIOD**2 * unit * count)
            prior[prior < (noise[:, None] / DETECTION) ** 2 / count] = 0
            taps, mean, root = self.posterior(seen, prior, noise)
            own, known = np.take_along_axis(prior, taps, 1), np.zeros(prior.shape)
            variance = np.einsum("kij,kij->kj", root.view(float), root.view(float))
            variance = variance[:, ::2] + variance[:, 1::2]
            np.put_along_axis(
                known, taps, np.where(own, 1 - variance / np.where(own, own, 1), 0), 1
            )
            left, spare = h - self._sum(mean), np.maximum(count - known.sum(axis=1), 0)
            squares = np.sum(np.abs(left) ** 2, axis=1) + _PRIOR_POINTS * first**2
            noise = np.maximum(np.sqrt(squares / (spare + _PRIOR_POINTS)), least)
            if left_to_do:
                prior = _pooled(np.abs(mean) ** 2) / np.maximum(_pooled(known), _LEAST_NOISE)
                power, unit = self.power(left, 2.0)
        resolved = (spare > (1 - _FULL) * count) & (noise < DETECTION * np.maximum(overall, least))
        late = np.arange(len(self.times)) >= int(_FULL * len(self.times))
        ringing = np.linalg.norm(self._sum(mean * late), axis=1) / np.sqrt(count)
        return taps, mean, root, np.where(resolved, -1, _CLEAR * np.maximum(ringing, noise))

    def __call__(self, h: np.ndarray, noise: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The fields of `Smoothed` at `x`, with a row for each row of `h`."""
        taps, mean, root, least = self.fit(h, noise)
        used, rates = np.flatnonzero(mean.any(axis=0)), -1j * np.pi * self.times
        own = len(x) == len(self.x) and np.abs(x - self.x).max() < _SAME * np.ptp(x)
        terms = self.basis[used] if own else advance(-self.times[used], x - self.x.mean())
        value, slope = mean[:, used] @ terms, (mean * rates)[:, used] @ terms
        of_value = root.conj() @ self._at_probes[taps]
        of_slope = root.conj() @ (rates[taps][..., None] * self._at_probes[taps])
        pairs = (of_value, of_value), (of_slope, of_slope), (of_slope, of_value)
        spread = np.array([np.interp(x, self._probes, unit) for unit in np.eye(_PROBES)])
        vv, ss, sv = (np.einsum("kip,kip->kp", a, b.conj()) @ spread for a, b in pairs)
        ratio = slope / np.where(value, value, 1)
        rest = np.maximum(ss - 2 * sv * ratio.conj() + vv * np.abs(ratio) ** 2, 0).real
        return np.array(
            [value, slope, np.sqrt(vv.real), np.sqrt(rest), abs(value) > least[:, None]]
        )


def _piece_sizes(sweep: Sweep, rows: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """For each row, the points of a piece: fewer, the more of the time that it fills."""
    window = sweep.window(USUAL_BETA)
    envelope = np.abs(sweep.transform(rows * window, 0.0, int(sweep.period)))
    level = DETECTION * np.linalg.norm(window) * noise
    level = np.maximum(level, sweep.sidelobes(USUAL_BETA)[-1] * envelope.max(axis=1))
    share = np.mean(envelope > level[:, None], axis=1) + 1 / sweep.period
    sizes = 2 ** np.round(np.log2(_TAPS / (_PERIOD * share)))
    return np.clip(sizes, _POINTS[1] // 4, _POINTS[1]).astype(int)


def smooth(
    sweep: Sweep, values: np.ndarray, starts: np.ndarray, noise: np.ndarray, x: np.ndarray
) -> Smoothed:
    """The columns of `values` at the rising `x`, given their first arrivals and white `noise`."""
    scales = np.maximum(np.abs(values).max(axis=0), np.finfo(float).tiny)
    rows, noise = (values * advance(sweep.x, starts) / scales).T, noise / scales
    sizes = np.concatenate(
        [_piece_sizes(sweep, rows[group], noise[group]) for group in groups(*rows.shape)]
    )
    sums, total = np.zeros((5, len(rows), len(x)), complex), np.zeros((len(rows), len(x)))
    piece = None
    for size, run in ((size, run) for size in np.unique(sizes) for run in sweep.segments):
        alike = np.flatnonzero(sizes == size)
        for points in _pieces(sweep.x[run], size) if run.stop - run.start > 2 else ():
            own = sweep.x[run][points]
            margin = _LEAST_NOISE * np.ptp(own)
            at = np.arange(*np.searchsorted(x, [own[0] - margin, own[-1] + margin]))
            if not len(at):
                continue
            # Pieces of an even sweep differ only in where they start.
            if not (piece and sweep.even and len(piece.x) == len(own)):
                piece = _Piece(own - own[0])
            share = np.sin(np.pi * (x[at] - own[0]) / np.ptp(own)) ** 2 + _LEAST_NOISE
            for some in np.array_split(alike, len(alike) // _TAPS + 1):
                found = piece(rows[:, run][some, points], noise[some], x[at] - own[0])
                sums[:, some[:, None], at] += share * found
                total[some[:, None], at] += share
    with np.errstate(invalid="ignore"):
        value, slope, error, slope_error, resolved = (sums / total).mT
    factors = scales * advance(x, -starts)
    slope = (slope - 1j * np.pi * starts * value) * factors
    errors = scales * error.real, scales * slope_error.real
    return Smoothed(value * factors, slope, *errors, resolved.real > 0.5)
