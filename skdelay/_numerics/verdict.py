"""Is a response causal? By the paper's argument: an error that more terms do not lower is real.

On a sweep of period P, a series that spans 3/4 P leaves the last quarter unexplained, and one that
spans 7/8 P the last eighth, which is the time just before zero. Noise and long echoes are spread
over both eighths alike. Only a violation sits in the last one alone.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from .arrival import NEGATIVE_SHARE, strongest_time
from .continuation import Continuation
from .onset import FEWEST_POINTS, TOO_FEW
from .series import Series
from .sweep import LOBE, Sweep, advance

CAUSAL, NON_CAUSAL, INCONCLUSIVE = "causal", "non-causal", "inconclusive"
STILL_FALLING = "noise, or a response too long for the step"

SHORTER, LONGER = 1 - 2 * NEGATIVE_SHARE, 1 - NEGATIVE_SHARE
# With a cutoff no smaller than ours, this period fits a causal front and costs the fewest terms.
_PERIOD = 2.0
# Noise passes this many times its measured rms at fewer than one point in a million.
_SIGNIFICANT = 5.0
# Points over which the noise is measured: with an eighth of the period, 16 independent samples.
# No more than half the band, because a strong violation leaks into the estimate at its edges.
_NOISE_POINTS = 128


@dataclass(frozen=True)
class Finding:
    """One response's verdict. `violation` is relative to its `peak`, and largest at `point`."""

    verdict: str
    violation: float = np.nan
    point: int = 0
    reason: str = ""
    peak: float = 0.0


class CausalityTest:
    """The test on one sweep, for any number of responses."""

    def __init__(self, sweep: Sweep, tolerance: float) -> None:
        self.sweep, self.tolerance = sweep, tolerance

    def _continuation(self, share: float) -> Continuation:
        sweep = self.sweep
        terms = int(share * sweep.period * _PERIOD * sweep.x[-1]) + 1
        # What the cutoff discards gathers in the points at the band's edge, so it is scaled by
        # the root of their number. A smaller one would only hide violations.
        cutoff = self.tolerance / (2 * np.sqrt(len(sweep)))
        return Continuation(Series(sweep, terms, _PERIOD, 0), cutoff, tails=True)

    @cached_property
    def shorter(self) -> Continuation:
        return self._continuation(SHORTER)

    @cached_property
    def longer(self) -> Continuation:
        return self._continuation(LONGER)

    def _starts(self, h: np.ndarray) -> np.ndarray:
        """Where each series begins. An uneven sweep can place a delay beyond its period."""
        if self.sweep.uniform:
            return np.zeros(1)
        peaks = np.array([strongest_time(self.sweep, column, 8.0) for column in h.T])
        return np.where(peaks > self.sweep.period / 2, peaks - self.sweep.period / 4, 0.0)

    def _shifts(self, h: np.ndarray) -> np.ndarray:
        """Factors that move each column to the start of the series and give it a peak of one."""
        peaks = np.abs(h).max(axis=0)
        return advance(self.sweep.x, self._starts(h)) / np.where(peaks > 0, peaks, 1)

    def causal_part(self, h: np.ndarray) -> np.ndarray:
        """The part of each column of `h` that passes the test."""
        shift = self._shifts(h)
        return h - self.shorter.residual(h * shift) / shift

    def __call__(self, h: np.ndarray) -> tuple[list[Finding], np.ndarray]:
        """A finding for each column of `h`, and the part of each that is not causal."""
        peaks = np.abs(h).max(axis=0)
        if len(self.sweep) < 2 * FEWEST_POINTS:
            few = [Finding(INCONCLUSIVE, reason=TOO_FEW, peak=peak) for peak in peaks]
            return few, np.full_like(h, np.nan)
        shift = self._shifts(h)
        moved = h * shift
        first = self.shorter.residual(moved)
        second = first.copy()
        if (doubtful := np.abs(first).max(axis=0) > self.tolerance).any():
            second[:, doubtful] = self.longer.residual(moved[:, doubtful])
        residual = second / shift
        findings = [
            self._judge(first[:, k], second[:, k], residual[:, k], peak)
            for k, peak in enumerate(peaks)
        ]
        return findings, residual

    def _judge(
        self, first: np.ndarray, second: np.ndarray, residual: np.ndarray, peak: float
    ) -> Finding:
        size = np.abs(second)
        point = int(size.argmax())
        if np.abs(first).max() <= self.tolerance:
            return Finding(CAUSAL, size[point], point, peak=peak)

        late = np.abs(first - second) ** 2
        late = ndimage.uniform_filter1d(late, min(_NOISE_POINTS, len(late) // 2))
        noise = np.sqrt(np.maximum(late, 0))
        views = [(size, noise)]
        if (width := len(size) // 64) >= 32:  # averaging lifts a violation near zero out of noise
            smooth = ndimage.uniform_filter1d(second, width, mode="constant")
            views.append((np.abs(smooth), noise / np.sqrt(width * NEGATIVE_SHARE)))
        for seen, scatter in views:
            clear = np.where(seen > _SIGNIFICANT * scatter, seen, 0.0)
            if clear.max() > self.tolerance:
                point = int(clear.argmax())
                if self.sweep.uniform or strongest_time(self.sweep, residual, 8.0) < LOBE:
                    return Finding(NON_CAUSAL, clear[point], point, peak=peak)
                return Finding(INCONCLUSIVE, clear[point], point, STILL_FALLING, peak)
        if noise.max() <= self.tolerance / 2:  # only the noise's highest spikes passed the limit
            return Finding(CAUSAL, size[point], point, "within the noise", peak)
        return Finding(INCONCLUSIVE, size[point], point, STILL_FALLING, peak)
