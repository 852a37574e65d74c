r"""The envelope of an impulse response over one period, and its peaks.

Notes
-----
The envelope is ``|g(t)|`` of `sweep`, sampled once a cell. For a tolerance ``tau``, the window has

.. math:: \beta = -20 \log_{10}(\tau / 8) / 7.3,

which puts its sidelobes about eight times under that tolerance. A peak is kept if it is above a
level and has enough prominence [1]_. The top of a lobe is found by Newton's method on ``|g|^2``,
with ``g`` and its derivatives from its Taylor series:

.. math::

    t \leftarrow t - \frac{\operatorname{Re}(\bar g g')}{|g'|^2 + \operatorname{Re}(\bar g g'')}.

On an uneven sweep the weights favour the coarse steps, so an alias can be as high as its source.
The highest peaks are then compared again, with every point counted alike. A response costs three
transforms.

References
----------
.. [1] SciPy, ``scipy.signal.peak_prominences``, for the definition. It is not called, since its
   module takes longer to import than most files take to read.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .aliasing import NEGATIVE_SHARE, Search, own_period, period_start
from .noise import DETECTION, noise_beside_ringing
from .sweep import LOBE, USUAL_BETA, Sweep, advance

# The trials below were on the development networks and the measured lines.

# A peak is one of its own if the envelope dips by this share of it on the way to a higher one. By
# trial.
_LEAST_DIP = 0.1
# On an uneven sweep, a peak with this share of the highest one's height may be its alias, or the
# other way round. By trial.
_RIVAL = 0.8
# So many such peaks are compared, the nearest to zero first. A bound on the work.
_MOST_RIVALS = 32
# A later one wins only if an earlier one has under this share of its height on the densely sampled
# points. By trial.
_CLEAR_VOTE = 0.9
# The Kaiser beta of that comparison. Its lobe is so broad that half a cell off the top does not
# decide. By trial.
_VOTE_BETA = 4.0
# Steps of Newton's method. Derived: it starts within half a cell, and each step squares the error.
_NEWTON_STEPS = 3


def window_shape(level: float, points: int) -> float:
    """Kaiser beta for sidelobes eight times below `level`, as far as `points` can carry it."""
    decibels_per_beta = 7.3
    decibels = -20 * np.log10(level / 8)
    wanted = max(decibels / decibels_per_beta, 2)
    carried = max(points / 4, 2)
    return float(min(wanted, carried))


def ramp(value: Any, start: Any, stop: Any) -> Any:
    """Zero up to `start`, one from `stop` on, and linear between: a switch without a jump."""
    share = (value - start) / (stop - start)
    return share.clip(0, 1) if isinstance(share, np.ndarray) else min(max(share, 0.0), 1.0)


def _to_top(series: list[complex]) -> float:
    """Cells from the centre of a lobe's Taylor `series` to its top, by Newton's method."""
    offset = 0.0
    for _ in range(_NEWTON_STEPS):
        value = slope = half_bend = 0j
        for term in reversed(series):  # Horner's rule, with two derivatives
            half_bend = half_bend * offset + slope
            slope = slope * offset + value
            value = value * offset + term
        curvature = abs(slope) ** 2 + 2 * (value.conjugate() * half_bend).real
        if curvature >= 0:
            break
        offset -= min(max((value.conjugate() * slope).real / curvature, -0.5), 0.5)
    return offset


def climb(sweep: Sweep, weighted: np.ndarray, time: np.ndarray | float) -> Any:
    """Move `time` to the top of its lobe, so that no grid shows in it; or each row's own time."""
    series = ((weighted * sweep.advance(time)) @ sweep.taylor_terms).tolist()
    return time + (np.array([*map(_to_top, series)]) if weighted.ndim > 1 else _to_top(series))


def find_peaks(envelope: np.ndarray, level: float) -> np.ndarray:
    """Indices of the peaks above `level`, without the ripples on the flank of a larger one."""
    padded = np.concatenate([[0.0], envelope, [0.0]])
    tops = (envelope > padded[:-2]) & (envelope >= padded[2:])
    peaks = np.flatnonzero(tops & (envelope >= level))
    if len(peaks) < 2:
        return peaks
    heights = envelope[peaks]
    valleys = np.minimum.reduceat(envelope, peaks)[:-1].tolist()
    left = _prominence_bases(heights.tolist(), valleys)
    right = _prominence_bases(heights.tolist()[::-1], valleys[::-1])[::-1]
    return peaks[heights - np.maximum(left, right) > np.maximum(_LEAST_DIP * heights, level / 2)]


def _prominence_bases(heights: list[float], valleys: list[float]) -> list[float]:
    """For each peak, the lowest point back to the nearest higher one; zero if there is none."""
    bases = []
    higher = [(np.inf, 0.0)]
    for height, base in zip(heights, [0.0, *valleys], strict=True):
        while higher[-1][0] <= height:
            base = min(base, higher.pop()[1])
        higher.append((height, base))
        bases.append(base)
    return bases


def _among_aliases(sweep: Sweep, h: np.ndarray, envelope: np.ndarray, start: float) -> float:
    """The highest peak on an uneven sweep, where its aliases may be as high.

    The densely sampled points, which the quadrature weights all but ignore, tell them apart.
    """
    if not envelope.any():
        return start
    rivals = start + find_peaks(envelope, _RIVAL * envelope.max())
    rivals = rivals[np.argsort(np.abs(rivals))[:_MOST_RIVALS]]
    votes = np.abs(h * sweep.window(_VOTE_BETA) / sweep.weights @ advance(sweep.x, rivals))
    return float(rivals[np.argmax(votes >= _CLEAR_VOTE * votes.max())])


def _strongest(sweep: Sweep, rows: np.ndarray, window: np.ndarray, search: Search) -> np.ndarray:
    """`strongest_time` for each of `rows`, under this `window`."""
    start = -NEGATIVE_SHARE * sweep.reach
    start, stop = search or (start, start + sweep.reach)
    weighted = rows * window
    count = int(min(stop - start, sweep.reach)) + 1
    heights = np.abs(sweep.transform(weighted, start, count))
    times = start + heights.argmax(axis=1)
    if not sweep.uniform:
        pairs = zip(rows, heights, strict=True)
        times = np.array([_among_aliases(sweep, *each, start) for each in pairs])
    return climb(sweep, weighted, times)


def strongest_time(
    sweep: Sweep, h: np.ndarray, search: Search = None, beta: float = USUAL_BETA
) -> float:
    """The time of the highest peak within `search`, by default within the sweep's reach."""
    return _strongest(sweep, h[None], sweep.window(beta), search).item()


class Envelope(NamedTuple):
    """One period, a sample a cell. A sample lies on the highest peak, so they move with a delay."""

    sweep: Sweep
    period: float  # on an uneven sweep, of the parts that hold this response
    window: np.ndarray
    weighted: np.ndarray  # the response times the window
    heights: np.ndarray  # a pure delay peaks at its own size
    times: np.ndarray
    main: int  # the sample on the highest peak
    clutter: float  # the smallest peak that neither noise nor smeared aliases explain
    sidelobes: np.ndarray  # the same for the window's sidelobes, by distance from the top
    scale: float  # the size that a tolerance refers to
    loudest: float  # the time of the highest peak if every frequency counts alike

    @property
    def top(self) -> float:
        return float(self.heights[self.main])

    @property
    def floor(self) -> float:
        """The smallest peak that is real wherever it lies."""
        return max(self.clutter, float(self.sidelobes[-1]))

    @property
    def floor_before(self) -> float:
        """The smallest real peak between zero and the highest, where aliases are still low."""
        return max(self.clutter, float(self.sidelobes.take(int(abs(self.strongest)), mode="clip")))

    @property
    def strongest(self) -> float:
        return float(self.times[self.main])

    def peak(self, sample: int) -> float:
        """The exact time of the lobe at `sample`."""
        time = float(self.times[sample])
        return time if sample == self.main else climb(self.sweep, self.weighted, time)


def envelopes(sweep: Sweep, h: np.ndarray, tolerance: float, search: Search) -> Iterator[Envelope]:
    """That of each row of `h`, through a window whose sidelobes stay well under `tolerance`.

    On an uneven sweep there can be only one row, since each has a period of its own.
    """
    beta = window_shape(tolerance, len(sweep))
    window = sweep.window(beta)
    flat = sweep.window(0.0)
    strongest = _strongest(sweep, h, window, search)
    rows = h * np.array([window, flat])[:, None]
    period = own_period(sweep, rows[0, 0], strongest[0], tolerance)
    origins = [period_start(sweep, period, time, search) for time in strongest.tolist()]
    mains = np.ceil(strongest - origins).clip(0, period - 1).astype(int)
    starts = strongest - mains
    samples = np.arange(np.ceil(period))
    heights, plain = np.abs(sweep.transform(rows, starts, len(samples)))

    stretch = int(max(NEGATIVE_SHARE * period, 4 * LOBE))
    around = heights
    if not sweep.uniform:  # it need not repeat, so the quiet may lie before this period
        around = np.hstack([np.abs(sweep.transform(rows[0], starts - stretch, stretch)), heights])
    clutters = DETECTION * noise_beside_ringing(around, stretch)
    for k, main in enumerate(mains.tolist()):
        times = starts[k] + samples
        top = heights[k, main]
        plain_main = plain[k].argmax()
        loudest = time = float(strongest[k])
        if not sweep.uniform:  # finely swept parts may put it beyond this period
            loudest = strongest_time(sweep, h[k], search, 0.0)
        elif not search and abs(plain_main - main) > LOBE:
            loudest = climb(sweep, rows[1, k], times[plain_main])
        yield Envelope(
            sweep,
            period,
            window,
            rows[0, k].copy(),  # a view would keep the plain rows alive too
            heights[k].copy(),
            times,
            main,
            float(clutters[k]),
            sidelobes=2 * top * sweep.sidelobes(beta),
            # The window favours the middle of the band, so the plain peak counts too.
            scale=max(top, plain[k, plain_main]),
            loudest=loudest if abs(loudest - time) > LOBE else time,
        )
