"""The envelope of an impulse response over one period: its lobes, and the noise under them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .sweep import LOBE, USUAL_BETA, Sweep, advance

Search = tuple[float, float] | None  # cells between which the delays are known to lie

# By default this share of the period is read as negative time and the rest as positive.
NEGATIVE_SHARE = 0.125
# Noise alone passes five times its rms once in 1e10 samples. The margin covers the error of
# estimating that rms from a short sweep.
DETECTION = 5.0
# The noise is read from the quietest fifth of the envelope, which stays free of signal even when
# the response rings for most of the period.
_QUIET_SHARE = 0.2
# Noise alone never dips this far below its rms for a whole stretch of the period.
_DEEPEST_LULL = 3.0
# Cells that must be quiet before a front. Also how far before zero, or before a negative main
# peak, the period starts: an arrival further back is more likely a late echo that wrapped round.
_GUARD = 32.0
# A peak is a lobe of its own if the envelope dips by this share on the way to a higher one.
_LEAST_DIP = 0.1
# On an uneven sweep, peaks this near the highest in height may be its ghosts, or it theirs.
_RIVAL = 0.8
_MOST_RIVALS = 32
# A later rival wins only if the densely sampled points prefer it by more than this factor.
_CLEAR_VOTE = 0.9
# The vote's window makes a lobe so broad that half a cell off its top costs less than that.
_VOTE_BETA = 4.0


def noise_rms(envelope: np.ndarray) -> np.ndarray:
    """The rms of the noise along the last axis, taking it to be Rayleigh distributed."""
    rank = int(_QUIET_SHARE * envelope.shape[-1])
    return np.partition(envelope, rank)[..., rank] / np.sqrt(-np.log1p(-_QUIET_SHARE))


def white_noise(sweep: Sweep, h: np.ndarray) -> np.ndarray:
    """The rms of the white noise at each point, for each column of `h`."""
    window = sweep.window(USUAL_BETA)
    envelopes = np.abs(sweep.transform(h.T * window, 0.0, int(np.ceil(sweep.period))))
    return noise_rms(envelopes) / np.linalg.norm(window)


def roughness(values: np.ndarray) -> np.ndarray:
    """An upper estimate of the rms of white noise in each row, which varies slowly without it.

    Sixth differences remove the signal, and leave noise with a median 25 times its rms.
    """
    sizes = np.abs(np.diff(values, min(6, values.shape[-1] - 1)))
    middle = sizes.shape[-1] // 2
    return np.partition(sizes, middle)[..., middle] / 25


def window_shape(level: float, points: int) -> float:
    """Kaiser beta for sidelobes eight times below `level`, as far as `points` can carry it."""
    decibels_per_beta = 7.3
    return float(min(max(-20 * np.log10(level / 8) / decibels_per_beta, 2), max(points / 4, 2)))


def ramp(value: float | np.ndarray, start: float, stop: float) -> np.ndarray:
    """Zero up to `start`, one from `stop` on, and linear between: a switch without a jump."""
    return np.minimum(np.maximum((value - start) / (stop - start), 0.0), 1.0)


def climb(sweep: Sweep, weighted: np.ndarray, time: float) -> float:
    """Move `time` to the top of its lobe by Newton's method, so no grid shows in the result."""
    series = ((weighted * sweep.advance(time)) @ sweep.taylor_terms).tolist()[::-1]
    offset = 0.0
    for _ in range(4):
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


def lobes(envelope: np.ndarray, level: float) -> np.ndarray:
    """Indices of the peaks above `level`, without the ripples on the flank of a larger one."""
    padded = np.concatenate([[0.0], envelope, [0.0]])
    peaks = np.flatnonzero(
        (envelope >= level) & (envelope > padded[:-2]) & (envelope >= padded[2:])
    )
    if len(peaks) < 2:
        return peaks
    heights = envelope[peaks]
    valleys = np.minimum.reduceat(envelope, peaks)[:-1].tolist()
    left = _cols(heights.tolist(), valleys)
    right = _cols(heights.tolist()[::-1], valleys[::-1])[::-1]
    return peaks[heights - np.maximum(left, right) > np.maximum(_LEAST_DIP * heights, level / 2)]


def _cols(heights: list[float], valleys: list[float]) -> list[float]:
    """For each peak, the lowest point back to the nearest higher one; zero if there is none."""
    cols, higher = [], [(np.inf, 0.0)]
    for height, col in zip(heights, [0.0, *valleys], strict=True):
        while higher[-1][0] <= height:
            col = min(col, higher.pop()[1])
        higher.append((height, col))
        cols.append(col)
    return cols


def strongest_time(
    sweep: Sweep, h: np.ndarray, window: np.ndarray | None = None, search: Search = None
) -> float:
    """The time of the highest lobe within `search`, by default within the sweep's reach."""
    start = -NEGATIVE_SHARE * sweep.reach
    start, stop = search or (start, start + sweep.reach)
    weighted = h * (sweep.window(USUAL_BETA) if window is None else window)
    envelope = np.abs(sweep.transform(weighted, start, int(min(stop - start, sweep.reach)) + 1))
    time = start + float(envelope.argmax())
    if not sweep.uniform and envelope.any():
        # The densely sampled points, which the quadrature weights all but ignore, tell a peak
        # from its ghosts.
        rivals = start + lobes(envelope, _RIVAL * envelope.max())
        rivals = rivals[np.argsort(np.abs(rivals))[:_MOST_RIVALS]]
        votes = np.abs(h * sweep.window(_VOTE_BETA) / sweep.weights @ advance(sweep.x, rivals))
        time = float(rivals[np.argmax(votes >= _CLEAR_VOTE * votes.max())])
    return climb(sweep, weighted, time)


def _quietest(envelope: np.ndarray, stretch: int) -> float:
    """The lowest rms of any `stretch` of samples, going round the period."""
    energy = np.cumsum(np.concatenate([[0.0], envelope, envelope[:stretch]]) ** 2)
    stretch = min(stretch, len(envelope))
    return float(np.sqrt(max((energy[stretch:] - energy[:-stretch]).min(), 0.0) / stretch))


def _own_period(sweep: Sweep, weighted: np.ndarray, time: float, tolerance: float) -> float:
    """The period of the coarsest steps with enough signal for a ghost of the lobe at `time`."""
    if sweep.uniform:
        return sweep.period
    coarsest = np.argsort(-sweep.weights)
    harmless = tolerance / 2 * abs(weighted @ sweep.advance(time))
    first = np.searchsorted(np.cumsum(np.abs(weighted[coarsest]))[:-1], harmless)
    return float(np.clip(2 / sweep.weights[coarsest[first]], sweep.period, sweep.reach))


@dataclass(frozen=True)
class Envelope:
    """One period, a sample a cell. A sample lies on the highest lobe, so they move with a delay."""

    sweep: Sweep
    period: float  # on an uneven sweep, of the parts that hold this response
    window: np.ndarray
    weighted: np.ndarray  # the response times the window
    values: np.ndarray  # complex; a pure delay peaks at its own size
    times: np.ndarray
    main: int  # the sample on the highest lobe
    guard: float
    noise: float  # the smallest lobe that noise cannot explain
    sidelobes: np.ndarray  # nor the window, at each distance from the highest lobe
    scale: float  # the size that a tolerance refers to
    loudest: float  # the time of the highest lobe if every frequency counts alike

    @classmethod
    def of(
        cls,
        sweep: Sweep,
        h: np.ndarray,
        tolerance: float,
        search: Search = None,
        window: np.ndarray | None = None,
    ) -> "Envelope":
        """By default, with a `window` whose sidelobes stay well under `tolerance`."""
        beta = window_shape(tolerance, len(sweep))
        window = sweep.window(beta) if window is None else window / window.sum()
        strongest = strongest_time(sweep, h, window, search)
        period = _own_period(sweep, h * window, strongest, tolerance)
        guard = min(_GUARD, max(NEGATIVE_SHARE * period, LOBE), period / 2)
        margin = min(LOBE, guard)
        origin = search[0] - margin if search else min(strongest, 0.0) - guard
        if strongest - origin > period - guard:  # or its own tail would wrap round to the start
            origin = strongest - (period - margin if sweep.uniform else period / 2)
        main = int(min(max(np.ceil(strongest - origin), 0), period - 1))
        count = int(np.ceil(period))
        rows = h * np.array([window, sweep.window(0.0)])
        values, plain = sweep.transform(rows, strongest - main, count)
        heights = np.abs(values)

        # A response may ring for nearly the whole period; then only a lull shows the noise.
        stretch, around = max(int(NEGATIVE_SHARE * period), int(4 * LOBE)), heights
        if not sweep.uniform:  # it need not repeat, so the lull may lie before this period
            before = sweep.transform(rows[0], strongest - main - stretch, stretch)
            around = np.concatenate([np.abs(before), heights])
        lull = _quietest(around, stretch)
        noise = DETECTION * min(float(noise_rms(heights)), _DEEPEST_LULL * lull)
        sidelobes = 2 * heights[main] * sweep.sidelobes(beta)
        # The window favours the middle of the band, so the tolerance refers to the plain peak too.
        plain = np.abs(plain)
        scale = max(heights[main], plain.max())
        times = strongest - main + np.arange(count)
        elsewhere = abs(plain.argmax() - main) > LOBE and not search
        loudest = climb(sweep, rows[1], times[plain.argmax()]) if elsewhere else strongest
        return cls(
            sweep,
            period,
            window,
            rows[0],
            values,
            times,
            main,
            guard,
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
    def floor(self) -> float:
        """The smallest lobe that is real wherever it lies."""
        return max(self.noise, float(self.sidelobes[-1]))

    @property
    def floor_before(self) -> float:
        """The same from zero to the highest lobe. Ghosts grow with distance from their source."""
        return max(self.noise, float(self.sidelobes.take(int(abs(self.strongest)), mode="clip")))

    @property
    def strongest(self) -> float:
        return float(self.times[self.main])

    @property
    def silent(self) -> bool:
        return self.top <= self.noise

    def peak(self, sample: int) -> float:
        """The exact time of the lobe at `sample`."""
        time = float(self.times[sample])
        return time if sample == self.main else climb(self.sweep, self.weighted, time)
