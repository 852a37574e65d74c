"""Is a response causal? By the paper's argument: an error that more terms do not lower is real.

On a sweep of period P, a series that spans 3/4 P leaves the last quarter unexplained. More terms
would take up the first half of that quarter, but never the second, which is the time just before
zero. Noise and long echoes fill both halves alike. Only a violation sits in the second alone.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage, signal

from ..continuation.fit import Continuation
from ..continuation.series import Series
from ..envelope import NEGATIVE_SHARE, Envelope, strongest_time
from ..onset.finder import OnsetFinder, Response
from ..status import TOO_FEW
from ..sweep import LOBE, Sweep, advance

CAUSAL, NON_CAUSAL, INCONCLUSIVE = "causal", "non-causal", "inconclusive"
TOO_CLOSE = "the front is too near zero for this band"
STILL_FALLING = "noise, or a response too long for the step"

# With fewer points or cells than this, an eighth of the period holds nothing to measure.
_FEWEST = 16
# The paper's b. At our cutoffs it fits a sharp front, and a larger one only costs more terms.
_PERIOD = 2.0
# The cutoff over the tolerance. A causal front then leaves well under the tolerance, and a much
# smaller cutoff would fit, and so hide, an arrival cells before zero.
_CUTOFF = 0.3
# What the cutoff discards grows towards a band's edge as one over the root of the distance. Within
# this share of the band from an edge, the error is discounted to match.
_EDGE = 0.05
# Noise passes this many times its measured rms at fewer than one point in a million.
_SIGNIFICANT = 5.0
# Points over which the noise is measured; about 16 of them are independent.
_NOISE_POINTS = 192
# A violation between these multiples of the tolerance gets a second look. A soft front just before
# zero can be fitted, but only with coefficients this many times the data; and a causal response
# that rises steeply beyond the band can fail, but not once it is this many cells later.
_NARROW = (0.3, 10.0)
_STRAIN = 3.0
_RESOLVED = 0.75
# A front is soft if the top of the band is below this share of the peak.
_SOFT = 0.15
# Rounds of removing the discounted error, which spares the band's edges, and then all of it.
_REPAIRS = 4


@dataclass(frozen=True)
class Finding:
    """One response's verdict. `violation` is relative to its `peak`, and largest at `point`."""

    verdict: str
    violation: float = np.nan
    point: int = 0
    reason: str = ""
    peak: float = 0.0


def _local_rms(values: np.ndarray, points: int) -> np.ndarray:
    power = ndimage.uniform_filter1d(np.abs(values) ** 2, min(points, len(values)))
    return np.sqrt(np.maximum(power, 0))


class CausalityTest:
    """The test on one sweep, for any number of responses, a column each."""

    def __init__(self, sweep: Sweep, tolerance: float) -> None:
        self.sweep, self.tolerance = sweep, tolerance

    @cached_property
    def _fit(self) -> Continuation:
        sweep = self.sweep
        terms = int((1 - 2 * NEGATIVE_SHARE) * sweep.period * _PERIOD * sweep.x[-1]) + 1
        series = Series(sweep, terms, _PERIOD, first=0)
        return Continuation(series, _CUTOFF * self.tolerance, tails=True)

    @cached_property
    def _discount(self) -> np.ndarray:
        x = self.sweep.x
        distance = np.empty_like(x)
        for run in self.sweep.segments:
            # A sweep that reaches DC joins its mirror image there, and has no lower edge.
            low = np.inf if x[run][0] < self.sweep.weights.max() else x[run] - x[run][0]
            distance[run] = np.minimum(low, x[run][-1] - x[run])
        return np.sqrt(np.minimum((distance + self.sweep.weights / 2) / _EDGE, 1))[:, None]

    def _shifts(self, h: np.ndarray) -> np.ndarray:
        """Factors that give each column a peak of one and bring it within the series' span."""
        sweep, starts, peaks = self.sweep, np.zeros(1), np.abs(h).max(axis=0)
        if not sweep.uniform:  # its finer steps can place a delay beyond the period
            times = np.array([strongest_time(sweep, column) for column in h.T])
            starts = np.where(times > sweep.period / 2, times - sweep.period / 4, 0.0)
        return advance(sweep.x, starts) / np.where(peaks > 0, peaks, 1)

    def causal_part(self, h: np.ndarray) -> np.ndarray:
        """`h` less what keeps it from passing the test."""
        for repair in range(2 * _REPAIRS):
            shifts = self._shifts(h)
            error = self._fit.residual(h * shifts)
            failing = np.abs(self._discount * error).max(axis=0) > _NARROW[0] * self.tolerance
            if not failing.any():
                break
            h = h - failing * error / shifts * (self._discount if repair < _REPAIRS else 1)
        return h

    def __call__(self, h: np.ndarray) -> tuple[list[Finding], np.ndarray]:
        """A finding for each column of `h`, and its error relative to its peak."""
        if min(len(self.sweep), self.sweep.period) < _FEWEST:
            return [Finding(INCONCLUSIVE, reason=TOO_FEW)] * h.shape[1], np.full(h.shape, np.nan)
        shifts = self._shifts(h)
        errors = self._discount * self._fit.residual(h * shifts)
        findings = list(map(self._judge, h.T, errors.T, shifts.T))
        for k, finding in enumerate(findings):
            if self._too_close(finding, h[:, [k]] * shifts[:, [k]]):
                findings[k] = replace(finding, verdict=INCONCLUSIVE, reason=TOO_CLOSE)
        return findings, np.abs(errors)

    def _too_close(self, finding: Finding, moved: np.ndarray) -> bool:
        """Whether a verdict hangs on a front so near zero that the band cannot place it."""
        if finding.verdict == CAUSAL and self._starts_softly_before_zero(moved[:, 0]):
            return True
        low, high = _NARROW
        if finding.verdict == INCONCLUSIVE or not low < finding.violation / self.tolerance < high:
            return False
        if finding.verdict == CAUSAL:
            return bool(np.linalg.norm(self._fit.solve(moved)[0]) > _STRAIN)
        later = self._fit.residual(moved * advance(self.sweep.x, -_RESOLVED)[:, None])
        return bool(np.abs(self._discount * later).max() <= self.tolerance)

    def _starts_softly_before_zero(self, h: np.ndarray) -> bool:
        """The first cells of a low-pass front are so small that the series fits them anyway."""
        top = np.abs(h[self.sweep.x > self.sweep.x[-1] - _EDGE]).max()
        if not top < _SOFT * np.abs(h).max() or strongest_time(self.sweep, h) > 2 * LOBE:
            return False
        return OnsetFinder(self.sweep, self.tolerance)([Response(h)])[0].high < -_RESOLVED

    def _split(self, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The part of `error` just before time zero, and the noise to expect in that part."""
        sweep, eighth = self.sweep, NEGATIVE_SHARE * self.sweep.period
        times = np.arange(np.floor(-2 * eighth), eighth / 2)
        response = sweep.transform(error * sweep.weights / 2, times[0], len(times))
        early = np.clip(4 * times / eighth + 4.5, 0, 1)
        # The middle of the other half: a strong violation leaks to both ends of it.
        middle = (times > -1.9 * eighth) & (times < -1.1 * eighth)
        late = np.zeros(len(times))
        late[middle] = signal.windows.tukey(middle.sum() + 2, 0.4)[1:-1]
        near, noise = sweep.spectrum(np.stack([early * response, late * response]), times[0])
        return near, _local_rms(noise, _NOISE_POINTS) * np.sqrt(eighth / (late @ late))

    def _judge(self, h: np.ndarray, error: np.ndarray, shift: np.ndarray) -> Finding:
        size, peak = np.abs(error), np.abs(h).max()
        point = int(size.argmax())
        if size[point] <= self.tolerance:
            return Finding(CAUSAL, size[point], point, peak=peak)

        near, noise = self._split(error)
        views = [(np.abs(near), np.maximum(_SIGNIFICANT * noise, _local_rms(error - near, 16)))]
        if (width := len(size) // 64) >= 32:  # averaging lifts a violation near zero out of noise
            smooth = ndimage.uniform_filter1d(near, width, mode="constant")
            scatter = _local_rms(error, _NOISE_POINTS) / np.sqrt(width * 2 * NEGATIVE_SHARE)
            views.append((np.abs(smooth), _SIGNIFICANT * scatter))
        for seen, threshold in views:
            clear = np.where(seen > threshold, seen, 0.0)
            if clear.max() > self.tolerance:
                point = int(clear.argmax())
                # On a short or uneven sweep, noise or a late echo can pass for a violation.
                early = self.sweep.uniform or strongest_time(self.sweep, error / shift) < LOBE
                if early and not Envelope.of(self.sweep, h / peak, self.tolerance).silent:
                    return Finding(NON_CAUSAL, clear[point], point, peak=peak)
                return Finding(INCONCLUSIVE, clear[point], point, STILL_FALLING, peak)
        # Noise that is well under the tolerance still has spikes above it.
        steady = _local_rms(error, _NOISE_POINTS)
        explained = size <= np.maximum(self.tolerance, _SIGNIFICANT * np.sqrt(2) * noise)
        if steady.max() <= 0.7 * self.tolerance and explained.all():
            return Finding(CAUSAL, steady.max(), int(steady.argmax()), "within the noise", peak)
        return Finding(INCONCLUSIVE, size[point], point, STILL_FALLING, peak)
