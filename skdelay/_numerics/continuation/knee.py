r"""The onset from the continuation's error against a trial delay, with nothing set.

Notes
-----
The paper [1]_ advances the data by a trial delay ``T``, and fits the causal series ``A alpha``. The
error stays on a plateau until ``T`` passes the onset, and then rises. Four changes make that usable
on noisy data.

1. The response is multiplied in time by a Kaiser window that closes within the series' span of
   ``M / b`` cells. That moves no onset, removes late echoes and slow tails, and lets a sweep of any
   length be decimated to a grid in proportion to the span.
2. The error is Tikhonov's, in place of the largest residual of a truncated SVD. With the singular
   values ``s_i`` of ``A`` scaled to one at most, its left vectors ``u_i``, and ``|h| = 1``,

   .. math::

       J(T) = \min_\alpha |A \alpha - h e^{i \pi x T}|^2 + \xi^2 |\alpha|^2
            = \sum_i \frac{\xi^2}{s_i^2 + \xi^2} (u_i' h e^{i \pi x T})^2,

   so one SVD serves every ``T``, every ``xi`` and every entry.
3. The plateau is subtracted: ``E(T)^2 = J(T) - J(early)``. "auto" takes ``xi`` as the noise in one
   component ``u_i' h``, and the fit window from ten times that upwards.
4. The curves of different fronts are nearly parallel, but are offset by the front's order. So ``E``
   is compared with the curves of known fronts ``c (s + a)^-p``, at the times ``T_l`` and ``R_l``
   when each crosses the levels ``l`` of the window, for ``xi`` and for larger cutoffs in step with
   the levels. Each front gives the onset ``mean(T_l - R_l)``, and counts by ``var(T_l - R_l)^-3``:
   by how well it keeps the shape of the curves.

The band, the period, the first peak and the doubts are those of `onset.finder`.

The expected error is the weighted spread of all the ``T_l - R_l``, a share of the cells that the
rise takes, and up to a cell more if the window reaches into the plateau's ripple.
A front ``t^p`` that takes ``d`` cells to rise a neper started ``p d`` earlier, so the interval of a
slow front reaches back that far for the highest order.
While the error is large, "auto" raises ``xi``, which passes over the faint precursors of
measured data. The noise is taken to be white, and the front to be near the family above.
One SVD costs ``O((M / b)^3 b)``, and an entry ``O(N + (M / b)^2)``. Steps 1 to 4 are our own.

References
----------
.. [1] L. L. Barannyk, H. H. Tran, A. Elshabini and F. D. Barlow, "Time Delay Extraction from
   Frequency Domain Data Using Causal Fourier Continuations for High-Speed Interconnects", 2015,
   sections III and IV.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from ..doubts import Doubt
from ..linalg import TINY
from ..onset.finder import FEWEST_POINTS, OnsetFinder
from ..onset.first_peak import FirstPeak
from ..onset.gate import decimated, kernel_runs
from ..onset.result import COVERAGE, Onset
from ..path import Path
from ..sweep import LOBE, Sweep, advance, stack, taper
from .piecewise import smooth
from .series import require_memory, svd

Window = tuple[float, float]

# The trials below were on the paper's examples, and generated lines, filters and reflections.

# Cells that "auto" spans. The window then costs 3 % of the band at each edge. By trial.
_SPAN = 192.0
# The paper's b for "auto". By trial.
_B = 6.0
# The window's Kaiser beta, which puts its sidelobes 106 dB down. By trial.
_GATE_BETA = 14.0
# The cells at which the window closes, times the share of the band that its kernel takes. Derived:
# the first zero of a Kaiser window's transform.
_CLOSES = 2 * np.hypot(_GATE_BETA / np.pi, 1)
# The decimated grid repeats after this many spans, so that the span has quiet time on both sides.
# By trial.
_SPANS = 1.5

# The first trial delays, in cells from the first peak. They reach back past the slowest front. By
# trial.
_COARSE = np.arange(-32.0, 9)
# The second ones, in cells from the knee that the first have found. By trial.
_FINE = np.arange(-5, 5, 0.125)
# A known front's knee follows its onset by about this many cells. By trial.
_KNEE = 3.0

# "auto" keeps xi within these limits: what the window lets through, and a tenth of
# `_HIGHEST_LEVEL`. By trial.
_XI_LIMITS = (1e-6, 0.03)
# Its fit window starts at this many times xi, or the plateau's ripple if that is larger. By trial.
_ABOVE = 10.0
# The window ends one of these factors higher. The longer one tells the orders apart. By trial.
_WINDOWS = (30.0, 200.0)
# The shorter one is taken if it has under this share of the other's expected error, as it has when
# later arrivals bend the curve. By trial.
_FAR_BETTER = 0.7
# No window passes this relative error, where the curve bends over. By trial.
_HIGHEST_LEVEL = 0.3
# The number of levels ``l`` in a window. By trial.
_LEVELS = 6

# The orders ``p`` of the known fronts, beside a pure delay. By trial.
_ORDERS = (0.5, 1, 1.5, 2, 3, 4, 5)
# Their corners ``a``, in radians a cell. By trial.
_CORNERS = (0.2, 1.0, 3.0)
# Their shares ``c`` of the whole response. By trial.
_SHARES = np.geomspace(0.03, 1, 12)
# No curve is read to better than this many cells. By trial.
_READING = 2e-3
# What lies beyond the band moves the curve by this share of the cells that it takes to rise a
# neper. By trial.
_BEYOND_BAND = 0.5
# The band alone makes the curve take up to this many cells to rise a neper. By trial.
_SHARP = 0.3
# "auto" raises xi while the expected error is over this many cells. By trial.
_GOOD = 0.2


def with_curve(onset: Onset) -> Onset:
    """`onset` with a curve of the usual length and a cutoff, even if no front was read."""
    if np.isnan(onset.time):
        onset = onset._replace(trials=_FINE * np.nan, errors=_FINE * np.nan)
    return onset._replace(cutoff=_XI_LIMITS[0]) if np.isnan(onset.cutoff) else onset


def _rounded(value: float) -> float:
    """Up to a quarter of a decade, so that entries share the curves of the known fronts."""
    return float(10 ** (np.ceil(4 * np.log10(value)) / 4))


def _crossings(times: np.ndarray, squares: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """When the root of `squares` last rises through each of `levels`; NaN if it does not."""
    backwards = np.maximum(squares, TINY)[::-1]
    least_from_here = np.minimum.accumulate(backwards)[::-1]
    rising = np.log(least_from_here)
    return np.interp(2 * np.log(levels), rising, times, np.nan, np.nan)


def _ladder(cutoff: float, window: Window) -> tuple[np.ndarray, np.ndarray]:
    """The levels of `window`, and cutoffs in step with them. Each is read from its level up."""
    levels = np.geomspace(*window, _LEVELS)
    return levels, cutoff * levels[:-1] / levels[0]


class _Curves:
    """The error curves of one series, on a decimated grid of `count` points from `first`."""

    def __init__(
        self, first: float, step: float, count: int, terms: int, spacing: float, narrow: bool
    ) -> None:
        self.x = first + step * np.arange(count)
        self._narrow = narrow
        impulses = advance(self.x, -spacing * np.arange(terms))
        matrix = stack(np.hstack([impulses, 1j * impulses]) if narrow else impulses)
        lacking_columns = max(2 * count - matrix.shape[1], 0)
        left, values, _ = svd(np.pad(matrix, ((0, 0), (0, lacking_columns))))
        # Its rows in the order in which a complex array holds its parts.
        self._left = left.reshape(2, count, -1).swapaxes(0, 1).reshape(left.shape)
        self._squares = (values / values[0]) ** 2
        self.coarse = advance(_COARSE, self.x)
        self.fine = advance(_FINE, self.x)
        self.known_crossings = lru_cache(maxsize=256)(self._known_crossings)

    def components(self, front: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """The squares of ``u_i' h``, a row a trial delay."""
        return ((front[..., None, :] * shifts).view(float) @ self._left) ** 2

    def weights(self, cutoffs: np.ndarray | float) -> np.ndarray:
        """What each of those counts in ``J``, a column for each of `cutoffs`."""
        return np.square(cutoffs) / np.add.outer(self._squares, np.square(cutoffs))

    @cached_property
    def _known(self) -> np.ndarray:
        band_edges = 2 if self._narrow else 1
        s = 1j * np.pi * self.x / np.abs(self.x).max() / band_edges
        filters = [(s + a) ** -p for p in _ORDERS for a in _CORNERS]
        fronts = np.array([np.ones_like(s), *filters])
        fronts /= np.linalg.norm(fronts, axis=1, keepdims=True)
        return self.components(fronts, advance(_FINE + _KNEE, self.x))

    def _known_crossings(self, cutoff: float, window: Window) -> np.ndarray:
        """``R_l``, a row for each known front at each share."""
        levels, cutoffs = _ladder(cutoff, window)
        squares = self._known @ self.weights(cutoffs)
        scaled = [levels[k:] / _SHARES[:, None] for k in range(len(cutoffs))]
        crossings = partial(_crossings, _FINE + _KNEE)
        return np.block([[*map(crossings, (each - each[0]).T, scaled)] for each in squares])


_curves = lru_cache(maxsize=4)(_Curves)


class _Front:
    """A windowed response whose first peak is at time zero, and takes `rise` cells to get there."""

    def __init__(self, curves: _Curves, front: np.ndarray, rise: float) -> None:
        self._curves = curves
        self._front = front / np.linalg.norm(front)
        self._coarse = curves.components(self._front, curves.coarse)
        last = max(int(np.searchsorted(_COARSE, -rise - 2, "right")), int(LOBE / 2))
        self._early = self._coarse[max(last - int(2 * LOBE), 0) : last]

    @property
    def noise(self) -> float:
        """The rms of one of the components that the series cannot fit, before the front."""
        unfitted = self._curves.weights(_XI_LIMITS[0] / _ABOVE)
        return float(np.sqrt(self._early[-1] @ unfitted / unfitted.sum()))

    def _ripple(self, cutoff: float) -> float:
        """How far the plateau ripples: by the noise, or by about the cutoff before any front."""
        early = self._early @ self._curves.weights(cutoff)
        deviations = np.abs(early - np.median(early))
        ripple = float(np.sqrt(np.median(deviations)))
        return max(ripple, cutoff)

    def _windows(self, cutoff: float) -> list[Window]:
        low = min(_rounded(_ABOVE * self._ripple(cutoff) * (1 - _READING)), _HIGHEST_LEVEL / 3)
        return sorted({(low, min(factor * low, _HIGHEST_LEVEL)) for factor in _WINDOWS})

    def read(self, cutoff: float, window: Window) -> Onset:
        """The onset for this `cutoff` and `window`, of which NaN is chosen from the curve."""
        if np.isnan(window[0]):
            read = [self.read(cutoff, window) for window in self._windows(cutoff)]
            far_better = read[0].expected_error < _FAR_BETTER * read[-1].expected_error
            return read[0] if far_better else read[-1]
        curves = self._curves
        levels, cutoffs = _ladder(cutoff, window)
        weights = curves.weights(cutoffs)
        plateaus = np.median(self._early @ weights, axis=0)
        coarse_curve = self._coarse @ weights[:, 0] - plateaus[0]
        knee = float(_crossings(_COARSE, coarse_curve, levels[1]))
        squares = curves.components(self._front * advance(curves.x, knee), curves.fine) @ weights
        each = [_crossings(_FINE, e, levels[k:]) for k, e in enumerate((squares - plateaus).T)]
        times = np.concatenate(each)
        shifts = (times - curves.known_crossings(cutoff, window))[:, np.isfinite(times)]
        shifts = shifts[np.isfinite(shifts).all(axis=1)]
        seen = np.isfinite(each[0])
        if seen.sum() < _LEVELS / 2 or not len(shifts):
            return Onset(doubt=Doubt.NO_RISE, cutoff=cutoff, window=window)
        onsets = shifts.mean(axis=1)
        misfits = shifts.var(axis=1)
        odds = (misfits + _READING**2) ** -3.0
        time = odds @ onsets / odds.sum()
        spread = np.sqrt(odds @ ((onsets - time) ** 2 + misfits) / odds.sum())
        # A level within the ripple may be crossed on any of its lobes, which are a cell apart.
        spread = np.hypot(spread, min(self._ripple(cutoff) / window[0], 1) ** 2)
        per_neper = np.ptp(each[0][seen]) / np.ptp(np.log(levels[seen]))
        reach = COVERAGE * np.hypot(spread, _BEYOND_BAND * per_neper)
        unseen = max(_ORDERS) * (per_neper - _SHARP)
        ends = (time - max(reach, unseen), time + reach)
        onset = Onset(time, *ends, Doubt.NONE, _FINE, np.sqrt(squares[:, 0]))
        return onset.later(knee)._replace(cutoff=cutoff, window=window)

    def read_at_best(self, window: Window) -> Onset:
        """At the least cutoff from the noise up that reads it well; or else at the best of them."""
        at_noise = _rounded(np.clip(self.noise, *_XI_LIMITS))
        found = [self.read(at_noise, window)]
        while found[-1].expected_error > _GOOD:
            cutoff = _rounded(3 * found[-1].cutoff)
            if cutoff >= _XI_LIMITS[1]:
                break
            found.append(self.read(cutoff, window))
        return min(found, key=lambda onset: onset.expected_error)


class Request(NamedTuple):
    """What one entry is read with. A `cutoff` or a `window` of NaN is chosen from the data.

    The `noise` is the rms at one point, over the entry's peak.
    """

    noise: float
    cutoff: float
    window: Window


def _spacing(sweep: Sweep, period: float) -> float:
    """The cells between the series' impulses. A narrow band is first moved to baseband."""
    return 1 / (period * (sweep.x[-1] - sweep.centre))


def _usual_terms(sweep: Sweep, period: float) -> int:
    """The M of "auto": `_SPAN` cells, if the sweep has room."""
    span = min(_SPAN, sweep.reach / 2)
    return int(span / _spacing(sweep, period)) + 1


class KneeFinder(OnsetFinder):
    """Reads onsets on one sweep with M = `terms` and b = `period`; None leaves them to it."""

    def __init__(
        self, sweep: Sweep, terms: int | None, period: float | None, requests: Sequence[Request]
    ) -> None:
        super().__init__(sweep)
        self._requests = requests
        self.period = period or _B
        self.terms = terms or _usual_terms(sweep, self.period)
        centre = sweep.centre
        half = sweep.reach / 2
        spacing = _spacing(sweep, self.period)
        span = self.terms * spacing
        x = sweep.x
        if not sweep.uniform:
            x = x[0] + np.linspace(0, 1, int(half) + 1)
        self._x = x
        closes_at = span - 2 * LOBE if span > 4 * LOBE else span / 2
        width = _CLOSES / min(closes_at, half)
        step = max(2 / (_SPANS * span), 1 / half)
        count = int((1 - width) / step) + 1
        self._curves = None
        if min(count, len(sweep)) < FEWEST_POINTS:
            return
        what = f"An error curve with M={self.terms}"
        require_memory(8 * count * max(self.terms, 2 * count), what, "use a smaller M")
        first = x[0] + 0.5 - step * (count - 1) / 2

        def kernel(offset: np.ndarray) -> np.ndarray:
            return taper(2 * offset[:, None] / width, _GATE_BETA)

        centres = first + step * np.arange(count)
        self._runs = kernel_runs(x, np.ones(len(x)), centres, width, kernel)
        self._curves = _curves(first - centre, step, count, self.terms, spacing, sweep.narrow)

    def _centred(self, path: Path, peak: FirstPeak, noise: float) -> np.ndarray:
        """The response on an even grid, with its first peak at time zero."""
        sweep = self.sweep
        h = path.h * self.sweep.advance(peak.time)
        if sweep.uniform:
            return h
        both, places = np.unique(np.r_[sweep.x, self._x], return_inverse=True)
        smoothed = smooth(sweep, h[:, None], np.zeros(1), np.array([noise]), both, cuts=set())
        found = smoothed.value[places, 0]
        fitted, even = np.split(np.nan_to_num(found), [len(sweep)])
        return even + np.interp(self._x, sweep.x, h - fitted)  # the plateau needs the noise

    def _on(self, part: Sweep) -> OnsetFinder:
        terms = min(self.terms, _usual_terms(part, self.period))
        return KneeFinder(part, terms, self.period, self._requests)

    def _fronts(self, paths: list[Path], peaks: list[FirstPeak]) -> list[Onset]:
        return list(map(self._knee, paths, peaks))

    def _knee(self, path: Path, peak: FirstPeak) -> Onset:
        if self._curves is None:
            return Onset(doubt=Doubt.NO_RISE)
        noise, cutoff, window = self._requests[path.entry]
        h = self._centred(path, peak, noise)
        front = _Front(self._curves, decimated(h, self._runs)[0], peak.rise)
        onset = front.read_at_best(window) if np.isnan(cutoff) else front.read(cutoff, window)
        return onset.later(peak.time)
