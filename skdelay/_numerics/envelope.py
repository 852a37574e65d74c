"""The envelope of an impulse response over one period, and its peaks.

Notes
-----
The envelope is ``|g(t)|`` of `sweep`, sampled once a cell. The window's beta puts its sidelobes
eight times under the tolerance. A peak is kept if it is above a level and has enough prominence,
as ``scipy.signal.peak_prominences`` defines that; importing that module would take longer than most
files take to read. The top of a lobe is found by Newton's method on ``|g|^2``, from the Taylor
series of ``g``. The cost is that of one transform.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .aliasing import NEGATIVE_SHARE, Search, own_period, period_start
from .cached import cached_property
from .noise import DETECTION, noise_beside_ringing
from .sweep import LOBE, USUAL_BETA, Sweep, advance

# A peak is one of its own if the envelope dips by this share on the way to a higher one.
_LEAST_DIP = 0.1
# On an uneven sweep, peaks this near the highest in height may be its aliases, or it theirs.
_RIVAL = 0.8
_MOST_RIVALS = 32
# A later rival wins only if the densely sampled points prefer it by more than this factor.
_CLEAR_VOTE = 0.9
# The vote's window makes a lobe so broad that half a cell off its top costs less than that.
_VOTE_BETA = 4.0


def window_shape(level: float, points: int) -> float:
    """Kaiser beta for sidelobes eight times below `level`, as far as `points` can carry it."""
    decibels_per_beta = 7.3
    return float(min(max(-20 * np.log10(level / 8) / decibels_per_beta, 2), max(points / 4, 2)))


def ramp(value: Any, start: Any, stop: Any) -> np.ndarray:
    """Zero up to `start`, one from `stop` on, and linear between: a switch without a jump."""
    return np.minimum(np.maximum((value - start) / (stop - start), 0.0), 1.0)


def climb(sweep: Sweep, weighted: np.ndarray, time: float) -> float:
    """Move `time` to the top of its lobe by Newton's method, so no grid shows in the result."""
    series = ((weighted * sweep.advance(time)) @ sweep.taylor_terms).tolist()[::-1]
    offset = 0.0
    for _ in range(3):
        value = slope = half_bend = 0j
        for term in series:  # Horner's rule, with two derivatives
            half_bend = half_bend * offset + slope
            slope = slope * offset + value
            value = value * offset + term
        curvature = abs(slope) ** 2 + 2 * (value.conjugate() * half_bend).real
        if curvature >= 0:
            break
        offset -= min(max((value.conjugate() * slope).real / curvature, -0.5), 0.5)
    return time + offset


def find_peaks(envelope: np.ndarray, level: float) -> np.ndarray:
    """Indices of the peaks above `level`, without the ripples on the flank of a larger one."""
    padded = np.concatenate([[0.0], envelope, [0.0]])
    peaks = np.flatnonzero(
        (envelope >= level) & (envelope > padded[:-2]) & (envelope >= padded[2:])
    )
    if len(peaks) < 2:
        return peaks
    heights = envelope[peaks]
    valleys = np.minimum.reduceat(envelope, peaks)[:-1].tolist()
    left = _prominence_bases(heights.tolist(), valleys)
    right = _prominence_bases(heights.tolist()[::-1], valleys[::-1])[::-1]
    return peaks[heights - np.maximum(left, right) > np.maximum(_LEAST_DIP * heights, level / 2)]


def _prominence_bases(heights: list[float], valleys: list[float]) -> list[float]:
    """For each peak, the lowest point back to the nearest higher one; zero if there is none."""
    bases, higher = [], [(np.inf, 0.0)]
    for height, base in zip(heights, [0.0, *valleys], strict=True):
        while higher[-1][0] <= height:
            base = min(base, higher.pop()[1])
        higher.append((height, base))
        bases.append(base)
    return bases


def strongest_time(
    sweep: Sweep, h: np.ndarray, window: np.ndarray | None = None, search: Search = None
) -> float:
    """The time of the highest peak within `search`, by default within the sweep's reach."""
    start = -NEGATIVE_SHARE * sweep.reach
    start, stop = search or (start, start + sweep.reach)
    weighted = h * (sweep.window(USUAL_BETA) if window is None else window)
    envelope = np.abs(sweep.transform(weighted, start, int(min(stop - start, sweep.reach)) + 1))
    time = start + float(envelope.argmax())
    if not sweep.uniform and envelope.any():
        # The densely sampled points, which the quadrature weights all but ignore, tell a peak
        # from its aliases.
        rivals = start + find_peaks(envelope, _RIVAL * envelope.max())
        rivals = rivals[np.argsort(np.abs(rivals))[:_MOST_RIVALS]]
        votes = np.abs(h * sweep.window(_VOTE_BETA) / sweep.weights @ advance(sweep.x, rivals))
        time = float(rivals[np.argmax(votes >= _CLEAR_VOTE * votes.max())])
    return climb(sweep, weighted, time)


@dataclass(frozen=True)
class Envelope:
    """One period, a sample a cell. A sample lies on the highest peak, so they move with a delay."""

    sweep: Sweep
    period: float  # on an uneven sweep, of the parts that hold this response
    window: np.ndarray
    weighted: np.ndarray  # the response times the window
    values: np.ndarray  # complex; a pure delay peaks at its own size
    times: np.ndarray
    main: int  # the sample on the highest peak
    noise: float  # the smallest peak that noise cannot explain
    sidelobes: np.ndarray  # nor the window, at each distance from the highest peak
    scale: float  # the size that a tolerance refers to
    loudest: float  # the time of the highest peak if every frequency counts alike

    @classmethod
    def of(cls, sweep: Sweep, h: np.ndarray, tolerance: float, search: Search = None) -> "Envelope":
        """Through a window whose sidelobes stay well under `tolerance`."""
        beta = window_shape(tolerance, len(sweep))
        window = sweep.window(beta)
        strongest = strongest_time(sweep, h, window, search)
        period = own_period(sweep, h * window, strongest, tolerance)
        origin = period_start(sweep, period, strongest, search)
        main = int(min(max(np.ceil(strongest - origin), 0), period - 1))
        count = int(np.ceil(period))
        rows = h * np.array([window, sweep.window(0.0)])
        values, plain = sweep.transform(rows, strongest - main, count)
        heights = np.abs(values)

        stretch, around = int(max(NEGATIVE_SHARE * period, 4 * LOBE)), heights
        if not sweep.uniform:  # it need not repeat, so the quiet may lie before this period
            before = sweep.transform(rows[0], strongest - main - stretch, stretch)
            around = np.concatenate([np.abs(before), heights])
        noise = DETECTION * noise_beside_ringing(around, stretch)
        sidelobes = 2 * heights[main] * sweep.sidelobes(beta)
        # The window favours the middle of the band, so the tolerance refers to the plain peak too.
        plain = np.abs(plain)
        scale = max(heights[main], plain.max())
        times = strongest - main + np.arange(count)
        loudest = strongest
        if not sweep.uniform:  # finely swept parts may put it beyond this period
            loudest = strongest_time(sweep, h, sweep.window(0.0), search)
        elif not search and abs(plain.argmax() - main) > LOBE:
            loudest = climb(sweep, rows[1], times[plain.argmax()])
        loudest = loudest if abs(loudest - strongest) > LOBE else strongest
        return cls(
            sweep,
            period,
            window,
            rows[0],
            values,
            times,
            main,
            noise,
            sidelobes,
            scale,
            loudest,
        )

    @cached_property
    def heights(self) -> np.ndarray:
        return np.abs(self.values)

    @property
    def top(self) -> float:
        return float(self.heights[self.main])

    @property
    def noise_a_point(self) -> float:
        """The rms of the white noise at each frequency."""
        return self.noise / DETECTION / float(np.linalg.norm(self.window))

    @property
    def floor(self) -> float:
        """The smallest peak that is real wherever it lies."""
        return max(self.noise, float(self.sidelobes[-1]))

    @property
    def floor_before(self) -> float:
        """The same from zero to the highest peak. Aliases grow with distance from their source."""
        return max(self.noise, float(self.sidelobes.take(int(abs(self.strongest)), mode="clip")))

    @property
    def strongest(self) -> float:
        return float(self.times[self.main])

    def peak(self, sample: int) -> float:
        """The exact time of the lobe at `sample`."""
        time = float(self.times[sample])
        return time if sample == self.main else climb(self.sweep, self.weighted, time)
