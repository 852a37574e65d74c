r"""Is a response causal? By the paper's argument: an error that more terms do not lower is real.

Notes
-----
On a sweep of period ``P``, a series that spans ``3 P / 4`` leaves the last quarter unexplained.
More terms would take up the first half of that quarter, but never the second, which is the time
just before zero. Noise and long echoes fill both halves alike. Only a violation sits in the second
alone.

So the error ``e`` of `fit`, over the response's peak, is gated in time into ``e_1`` from
``-P / 8`` on, and ``e_2`` from the eighth before that. The response is causal if ``|e|`` is within
the tolerance everywhere. It is non-causal if, at some frequency,

.. math::

    |e_1| > \max\left(\text{tolerance},\ 5 \operatorname{rms}(e_2),\
    \operatorname{rms}(e - e_1)\right),

with each rms taken over the points nearby. Otherwise it is inconclusive, unless the excess is only
the spikes of a noise whose rms is under the tolerance. The argument is the paper's (section III);
the test by two gates is our own, and needs one fit where the paper's needs several.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import scipy

from ..aliasing import FAR_BEFORE, NEGATIVE_SHARE
from ..envelope import ramp, strongest_time
from ..noise import DETECTION
from ..onset.finder import OnsetFinder
from ..path import Path
from ..pulse import pulse_response
from ..sweep import LOBE, USUAL_BETA, Sweep
from .fit import EDGE, SPAN_SHARE, CausalFit

# The trials below were on the development networks on the bench, with and without each fault, and
# the measured lines.

# The fewest points, and cells in the period. Derived: with fewer, an eighth of the period is under
# two cells.
_FEWEST = 16
# Points over which the noise is measured. The gate leaves about 16 of them independent. By trial.
_NOISE_POINTS = 192
# Points over which a violation must stand above the rest of the error. By trial.
_LOCAL_POINTS = 16
# An error stays over the tolerance if it does so for this share of the band. A convention.
_STAYS = 1 / 64

# Noise whose rms stays under this share of the tolerance is forgiven its spikes above it. By trial.
_QUIET = 0.7
# Cells within which a band cannot place an onset. By trial.
_RESOLVED = 0.75
# A causal response that rises steeply beyond the band can fail by up to this many times the
# tolerance, but not once it is that much later. By trial.
_NARROWLY = 10.0

# A front is soft if the top of the band is under this share of the peak. By trial.
_SOFT = 0.15
# A soft front's onset is read only if its pulse has this share of its height by a cell after zero.
# That saves time. By trial.
_STIRRING = 5e-3

# An arrival of this share of the largest, alone and far before zero, looks just like the echo of a
# far end. By trial.
_ECHO_SIZE = 0.1
# If known echoes explain all but this share of an error, the rest may be theirs too. By trial.
_ECHO_REMAINS = 0.5


class Outcome(Enum):
    """What the test of the Notes can find."""

    CAUSAL = auto()
    NON_CAUSAL = auto()
    INCONCLUSIVE = auto()


class Reason(Enum):
    """Why an outcome is not the plain one."""

    NONE = auto()
    TOO_FEW = auto()  # the sweep has too few points, or too short a period
    ABSENT = auto()  # there is no data
    TOO_CLOSE = auto()  # the band cannot place the front on either side of zero
    STILL_FALLING = auto()  # more terms would lower the error
    MAY_WRAP = auto()  # a late echo would show there too
    WITHIN_NOISE = auto()  # only the spikes of the noise pass the tolerance
    AT_FLOOR = auto()  # the violation is negligible beside the strongest entry


class Verdict(NamedTuple):
    """One response's verdict. `violation` is relative to its `peak`, and largest at `point`."""

    outcome: Outcome
    violation: float = np.nan
    point: int = 0
    reason: Reason = Reason.NONE
    # Whether it fails in lone spikes only, and the lowest point at which it does.
    first_failure: tuple[bool, int] | None = None
    peak: float = 0.0
    echoes: tuple[float, ...] = ()  # the late arrivals that were allowed for


def _local_rms(values: np.ndarray, points: int) -> np.ndarray:
    power = scipy.ndimage.uniform_filter1d(np.abs(values) ** 2, min(points, len(values)))
    return np.sqrt(np.maximum(power, 0))


def _verdict(
    outcome: Outcome, sizes: np.ndarray, tolerance: float, reason: Reason = Reason.NONE
) -> Verdict:
    """The `outcome` with the largest of the error's `sizes`, and where they first fail."""
    point = int(sizes.argmax())
    first = None
    if outcome != Outcome.CAUSAL:
        failing = _local_rms(sizes, int(_STAYS * len(sizes)) + 1) > tolerance
        lone = not failing.any()
        first = lone, int(np.argmax(sizes > tolerance if lone else failing))
    return Verdict(outcome, float(sizes[point]), point, reason, first)


class CausalityTest:
    """The test on one sweep, for any number of responses, a column each."""

    def __init__(self, sweep: Sweep, tolerance: float) -> None:
        self.sweep = sweep
        self.tolerance = tolerance
        self.fit = CausalFit(sweep, tolerance)

    @property
    def possible(self) -> bool:
        return min(len(self.sweep), self.sweep.period) >= _FEWEST

    def __call__(
        self, h: np.ndarray, described: Callable[[int], tuple[Path, float]]
    ) -> tuple[list[Verdict], np.ndarray]:
        """A verdict for each column of `h`, and its error relative to its peak.

        For a column that does not pass at once, `described` gives its path, and the time by which
        it has been advanced.
        """
        if not self.possible:
            few = Verdict(Outcome.INCONCLUSIVE, reason=Reason.TOO_FEW)
            return [few] * h.shape[1], np.full(h.shape, np.nan)
        peaks = np.abs(h).max(axis=0)
        h = h / np.where(peaks > 0, peaks, 1)
        residuals = self.fit.residual(h)
        verdicts = []
        for k, peak in enumerate(peaks):
            found = self._judge(h[:, k], residuals[:, k])
            if found.outcome != Outcome.CAUSAL:
                path, advanced = described(k)
                found, residuals[:, k] = self._allow(
                    found, h[:, k], residuals[:, k], path, advanced
                )
            if self._too_close(found, h[:, k]):
                found = found._replace(outcome=Outcome.INCONCLUSIVE, reason=Reason.TOO_CLOSE)
            verdicts.append(found._replace(peak=peak))
        return verdicts, self.fit.discount * residuals

    def _allow(
        self, found: Verdict, h: np.ndarray, residual: np.ndarray, path: Path, start: float
    ) -> tuple[Verdict, np.ndarray]:
        """Judge again, allowing for what may have wrapped round the period."""
        period = self.sweep.period
        uniform = self.sweep.uniform
        # Within the series' span, a wrapped echo differs from an early one by its phase alone.
        last = SPAN_SHARE * period - 2 * LOBE
        late = np.array(path.echoes()) - start
        if echoes := tuple(late[(late if path.wrap.time else late % period) > last].tolist()):
            less = self.fit.less_echoes(residual, echoes)
            again = self._judge(h, less)._replace(echoes=echoes)
            if again.violation < _ECHO_REMAINS * found.violation:
                found = again
                residual = less
        long = uniform and not 0 < path.far_end() < SPAN_SHARE * period
        failed = found.outcome == Outcome.NON_CAUSAL
        if failed and (found.echoes or (long and self._like_an_echo(h, residual))):
            found = found._replace(outcome=Outcome.INCONCLUSIVE, reason=Reason.MAY_WRAP)
        return found, residual

    def _like_an_echo(self, h: np.ndarray, residual: np.ndarray) -> bool:
        sweep = self.sweep
        window = self.sweep.window(USUAL_BETA)
        count = int(sweep.period)
        far = int(max(FAR_BEFORE * sweep.period, 2 * LOBE))
        windowed = np.array([h, residual]) * window
        whole, left = np.abs(sweep.transform(windowed, -count, count))
        strong = left[:-far].max(initial=0) > _ECHO_SIZE * whole.max()
        return bool(strong and left[-far:].max() < _ECHO_SIZE * left.max())

    def _too_close(self, found: Verdict, h: np.ndarray) -> bool:
        """Whether a verdict hangs on a front so near zero that the band cannot place it."""
        sweep = self.sweep
        if found.outcome == Outcome.CAUSAL:
            # The first cells of a low-pass front are so small that the series fits them anyway.
            top = np.abs(h[sweep.x > sweep.x[-1] - EDGE]).max()
            if not 0 < top < _SOFT or strongest_time(sweep, h) > 2 * LOBE:
                return False
            wave = np.abs(pulse_response(sweep, h, np.arange(-LOBE, 2 * LOBE)))
            if wave[: int(LOBE) + 2].max() < _STIRRING * wave.max():
                return False
            return OnsetFinder(sweep)([Path(sweep, h, self.tolerance)])[0].high < -_RESOLVED
        if found.outcome == Outcome.INCONCLUSIVE or found.violation > _NARROWLY * self.tolerance:
            return False
        later = self.fit.error((h * sweep.advance(-_RESOLVED))[:, None])
        return bool(np.abs(later).max() <= self.tolerance)

    def _split(self, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The part of `error` just before time zero, and a sample of the noise in that part."""
        sweep = self.sweep
        eighth = NEGATIVE_SHARE * self.sweep.period
        times = np.arange(np.floor(-2 * eighth), eighth / 2)
        response = sweep.transform(error * sweep.weights / 2, times[0], len(times))
        place = times / eighth
        early = ramp(place, -1.125, -0.875)
        # The middle of the other half: a strong violation leaks to both ends of it.
        from_middle = np.abs(place + 1.5)
        late = np.sin(np.pi / 2 * ramp(from_middle, 0.4, 0.24)) ** 2
        near, noise = sweep.spectrum(np.stack([early * response, late * response]), times[0])
        return near, noise * np.sqrt(eighth / (late @ late))

    def _clear_part(self, error: np.ndarray, near: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """The size of the part just before zero, where that stands clear of everything else."""
        # A resonance that rings for the whole period is like noise at a few points only.
        level = np.maximum(_local_rms(noise, _NOISE_POINTS), _local_rms(noise, _LOCAL_POINTS))
        rest = np.maximum(DETECTION * level, _local_rms(error - near, _LOCAL_POINTS))
        return np.where(np.abs(near) > rest, np.abs(near), 0.0)

    def _judge(self, h: np.ndarray, residual: np.ndarray) -> Verdict:
        """The test of the Notes, on one response `h` and what its fit leaves."""
        error = self.fit.discount[:, 0] * residual
        tolerance = self.tolerance
        size = np.abs(error)
        if size.max() <= tolerance:
            return _verdict(Outcome.CAUSAL, size, tolerance)

        near, noise = self._split(error)
        clear = self._clear_part(error, near, noise)
        if clear.max() > tolerance:
            # On a short or uneven sweep, noise or a late echo can pass for a violation.
            early = self.sweep.uniform or strongest_time(self.sweep, error) < LOBE
            if early and not Path(self.sweep, h, tolerance).silent:
                return _verdict(Outcome.NON_CAUSAL, clear, tolerance)
            return _verdict(Outcome.INCONCLUSIVE, clear, tolerance, Reason.STILL_FALLING)

        steady = _local_rms(error, _NOISE_POINTS)
        spikes = np.maximum(tolerance, DETECTION * np.sqrt(2) * _local_rms(noise, _NOISE_POINTS))
        if steady.max() <= _QUIET * tolerance and (size <= spikes).all():
            return _verdict(Outcome.CAUSAL, steady, tolerance, Reason.WITHIN_NOISE)
        return _verdict(Outcome.INCONCLUSIVE, size, tolerance, Reason.STILL_FALLING)
