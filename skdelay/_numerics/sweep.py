r"""The geometry of a frequency sweep, and the transform from it to time.

Notes
-----
Each point ``x_j`` has a quadrature weight ``q_j``, its share of the band. With a Kaiser window
``K``, the windowed impulse response of a response ``h`` is

.. math::

    g(t) = \sum_j w_j h_j e^{i \pi x_j t}, \qquad
    w_j = q_j K(x_j) / \sum_k q_k K(x_k).

It is complex, its magnitude is the envelope, and a pure delay peaks at one. No point is
interpolated: the sum is an FFT on an even sweep, and FINUFFT's type 1 transform on any other. Both
cost ``O(N + P log P)`` for ``N`` points and ``P`` times.

On an even sweep ``|g|`` repeats after ``2 (N - 1)`` cells, which is the `period`. On an uneven one
the aliases are smeared, and the period is where those of a pure delay first reach `_ALIAS`.
"""

import threading
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from itertools import pairwise
from math import ceil
from typing import Any

import finufft
import numpy as np

# The trials below were on the development networks and the measured lines.

# A step is a hole in the sweep, and not coarse sampling, if it is this many times the steps on both
# sides of it. By trial.
_HOLE_RATIO = 6.0
# It must also take this share of the band, so that a few dropped points are no hole. By trial.
_HOLE_SHARE = 0.02
# Steps within this share of their mean are one uniform sweep, whose frequencies were rounded when
# they were written. By trial.
UNIFORM_SPREAD = 0.05
# A sweep that starts within this share of its band from DC lacks little of a short pulse. By trial.
_BASEBAND = 0.05
# An uneven sweep repeats where the alias of an arrival first reaches this share of it. By trial.
_ALIAS = 0.05
# The usual window's Kaiser beta. A convention, which puts the sidelobes 58 dB down.
USUAL_BETA = 8.0
# Cells that the main lobe of that window covers on each side. Derived: ``2 hypot(beta / pi, 1)``,
# rounded up.
LOBE = 6.0
# The relative accuracy of a transform. Derived: envelopes are read to 1e-5 at the finest, and this
# is the most that FINUFFT gives with its smaller FFT.
_ACCURACY = 1e-8
# Points within this share of the highest from an even grid are on it. Derived: it is ten roundings
# in double precision.
_EVEN = 2e-15
# Terms in the Taylor series of a lobe. Derived: two cells from its centre, the next is under
# ``pi^12 / 12!``, or 0.2 %.
_TAYLOR_ORDER = 12
# Transforms to fewer times than this cost no less, so they share one plan. By timing.
_SHORTEST_PLAN = 128
# Responses are worked on in groups of about this many values, or 8 MB. A bound on the work.
GROUP_VALUES = 2**19


def groups(count: int, values: int) -> list[slice]:
    """Slices of about one size that take `count` things a few at a time, if each has `values`.

    They are one, or else an even number, for two threads to share.
    """
    load = count * values / GROUP_VALUES
    parts = 2 * ceil(load / 2) if load > 1 else 1
    size = max(ceil(count / parts), 1)
    return [slice(start, start + size) for start in range(0, count, size)]


def by_columns(work: Callable[[np.ndarray], np.ndarray], values: np.ndarray) -> np.ndarray:
    """``work(values)``, for work that takes each column alone; with small temporary arrays."""
    points, columns = values.shape
    results = [work(values[:, some]) for some in groups(columns, points)]
    return np.concatenate(results, axis=-1)


def nufft_options(accuracy: float) -> dict[str, Any]:
    """Options for FINUFFT at this relative `accuracy`, or the best there is."""
    return {
        "eps": max(accuracy, 1e-14),
        # The smaller FFT serves down to eight digits.
        "upsampfac": 1.25 if accuracy >= 1e-8 else 2.0,
        # Rounding of the phases limits a long transform, as if each point were off by 1e-16.
        "allow_tol_too_small": 1,
        "showwarn": 0,
        # Keeps the order of summation, and so the result, the same from run to run.
        "nthreads": 1,
    }


def grid_plan(x: np.ndarray, count: int, step: float, accuracy: float) -> finufft.Plan:
    """The sums from the points `x` to `count` times, a `step` apart and centred on zero."""
    plan = finufft.Plan(1, (count,), isign=1, **nufft_options(accuracy))
    angles = np.pi * step * x
    plan.setpts(np.mod(angles + np.pi, 2 * np.pi) - np.pi)
    return plan


class Plans(threading.local):
    """Planning costs more than a transform, so each thread keeps the last few that it `make`s."""

    def __init__(self, make: Callable[..., finufft.Plan]) -> None:
        self.get = lru_cache(maxsize=4)(make)


def taper(position: np.ndarray, beta: float) -> np.ndarray:
    """Kaiser window on ``[-1, 1]``, lowered to end at zero so that far sidelobes fall fast."""
    circle = np.sqrt(np.maximum(1 - position**2, 0))
    return (np.i0(beta * circle) - 1) / (np.i0(beta) - 1)


def advance(x: np.ndarray | float, t: np.ndarray | float) -> np.ndarray:
    """Factors that move a response earlier by each of `t`; shape ``x.shape + t.shape``."""
    return np.exp(1j * np.pi * np.multiply.outer(x, t))


def stack(values: np.ndarray) -> np.ndarray:
    """Real parts above imaginary parts, for systems whose unknowns are real."""
    return np.concatenate([values.real, values.imag])


def unstack(values: np.ndarray) -> np.ndarray:
    """Undo `stack`."""
    half = len(values) // 2
    return values[:half] + 1j * values[half:]


class Sweep:
    """Increasing frequencies, rescaled to a bandwidth of one.

    `cell` is the length of one cell in the reciprocal of the unit that `frequency` came in.
    """

    def __init__(self, frequency: np.ndarray) -> None:
        bandwidth = frequency[-1] - frequency[0]
        self.x = frequency / bandwidth
        self.cell = float(0.5 / bandwidth)
        self._windows: dict[float, np.ndarray] = {}
        self._sidelobes: dict[float, np.ndarray] = {}
        self._plans = Plans(partial(grid_plan, self.x))
        first = self.x[0]  # its factors at so many times, a step apart
        self._carrier = lru_cache(4)(lambda count, step: advance(first, step * np.arange(count)))

    def __len__(self) -> int:
        return len(self.x)

    def part(self, points: slice) -> "Sweep":
        """A sub-band. Its `cell` is its own cell measured in the cells of this sweep."""
        return Sweep(self.x[points] / 2)

    @cached_property
    def steps(self) -> np.ndarray:
        return np.diff(self.x)

    @cached_property
    def uniform(self) -> bool:
        return bool(np.ptp(self.steps) < UNIFORM_SPREAD * self.steps.mean())

    @cached_property
    def baseband(self) -> bool:
        """Near enough to DC to give a real impulse response, and not only its envelope."""
        return bool(self.x[0] < _BASEBAND)

    @property
    def narrow(self) -> bool:
        """Under an octave: too far from DC for the phase of the carrier to mark a time."""
        return bool(self.x[0] > 1)

    @property
    def centre(self) -> float:
        """The middle of a `narrow` band, from which its frequencies are counted; or else zero."""
        return float((self.x[0] + 0.5) * self.narrow)

    @cached_property
    def segments(self) -> list[slice]:
        """The runs of points between holes."""
        steps = self.steps
        ends = [0]
        for i in np.flatnonzero(steps > _HOLE_SHARE):
            below = steps[max(i - 5, 0) : i]
            above = steps[i + 1 : i + 6]
            sides = [side for side in (below, above) if len(side)]
            if sides and steps[i] > _HOLE_RATIO * max(np.median(side) for side in sides):
                ends.append(int(i) + 1)
        return [slice(*pair) for pair in pairwise([*ends, len(self)])]

    @cached_property
    def weights(self) -> np.ndarray:
        """The share of the band that each point stands for. Holes belong to no point."""
        weights = np.full(len(self), np.median(self.steps))
        for run in self.segments:
            if run.stop - run.start > 1:
                weights[run] = np.gradient(self.x[run])
        if self.x[0] == 0:
            weights[0] /= 2  # DC has no mirror image
        return weights

    @cached_property
    def period(self) -> float:
        """Cells after which an arrival is first confused with a copy of itself."""
        if self.uniform:
            return 2.0 * (len(self) - 1)
        period = 2 / self.weights.max()
        if len(self.segments) > 1 or period < 4 * LOBE:
            return float(period)
        count = int(period - 2 * LOBE)
        spread = np.abs(self.transform(self.window(USUAL_BETA), 2 * LOBE, count))
        aliases = np.flatnonzero(spread > _ALIAS)
        return float(2 * LOBE + aliases[0] if len(aliases) else period)

    @cached_property
    def reach(self) -> float:
        """Cells over which a strong arrival can be placed; the finer steps extend it."""
        if self.uniform:
            return self.period
        # The cap keeps the transform of a log sweep proportional to its number of points.
        of_finer_steps = 2 / np.quantile(self.steps, 0.25)
        return float(np.clip(of_finer_steps, self.period, 16 * len(self)))

    @cached_property
    def _lattice(self) -> np.ndarray | None:
        """Coarse and fine offsets whose sums are the points, if those are even to rounding."""
        width = int(np.sqrt(len(self))) + 1
        step = (self.x[-1] - self.x[0]) / (len(self) - 1)
        if np.abs(self.x - self.x[0] - step * np.arange(len(self))).max() > _EVEN * self.x[-1]:
            return None
        coarse = self.x[0] + step * width * np.arange(width)
        fine = step * np.arange(width)
        return np.array([coarse, fine])

    @property
    def even(self) -> bool:
        """Uniform, and not even rounded when it was written."""
        return self._lattice is not None

    def advance(self, t: np.ndarray | float) -> np.ndarray:
        """``advance(t, x)``. On an even sweep it is the product of two short lists of factors."""
        if self._lattice is None:
            return advance(t, self.x)
        factors = advance(t, self._lattice)
        products = factors[..., 0, :, None] * factors[..., 1, None, :]
        in_order = products.reshape(*factors.shape[:-2], -1)
        return in_order[..., : len(self.x)]

    @cached_property
    def taylor_terms(self) -> np.ndarray:
        """Columns that give the Taylor series of a lobe, good for two cells each way."""
        factorials = np.cumprod(np.maximum(np.arange(_TAYLOR_ORDER), 1))
        from_centre = self.x - self.x[0] - 0.5
        powers = np.vander(1j * np.pi * from_centre, _TAYLOR_ORDER, increasing=True)
        return powers / factorials

    def window(self, beta: float) -> np.ndarray:
        """Tapered weights that sum to one, so that a pure delay transforms to a peak of one."""
        if beta not in self._windows:
            across = 2 * (self.x - self.x[0]) - 1
            position = across / (1 + self.weights[-1])
            window = self.weights * (taper(position, beta) if beta else 1.0)
            self._windows[beta] = window / window.sum()
        return self._windows[beta]

    @cached_property
    def _takes_fft(self) -> bool:
        """Whether a plain FFT is exact, and of a length with small prime factors.

        With the lattice, it makes the delays of 16 ports a quarter quicker.
        """
        small_primes = 2 * 3 * 5 * 7 * 11 * 13
        # A length has no other factor if it divides a high enough power of their product.
        remainder = pow(small_primes, 64, len(self) - 1)
        return self.even and remainder == 0

    def transform(
        self,
        values: np.ndarray,
        start: np.ndarray | float,
        count: int,
        step: float = 1.0,
        accuracy: float = _ACCURACY,
    ) -> np.ndarray:
        """Sum the last axis of `values` into the times ``start + step * arange(count)``.

        Each row may have a `start` of its own. The cost is one FFT of `count` a row.
        """
        size = int(self.period / step) if self._takes_fft and step in (0.5, 1) else 0
        if size / 4 < count < 2 * size:
            sums = np.fft.ifft(values * self.advance(start), size, norm="forward")
            sums = np.concatenate([sums, sums], axis=-1) if count > size else sums
            return sums[..., :count] * self._carrier(count, step)
        size = max(count, _SHORTEST_PLAN)
        centred = np.multiply(values, self.advance(start + step * (size // 2)), order="C")
        plan = self._plans.get(size, step, accuracy)
        sums = np.array([*map(plan.execute, centred.reshape(-1, len(self)))])
        return sums[:, :count].reshape(*centred.shape[:-1], count)

    def spectrum(self, response: np.ndarray, start: float) -> np.ndarray:
        """The way back from `transform`, for rows of impulses a cell apart from `start` on."""
        count = response.shape[1]
        values = np.array([*map(self._plans.get(count, 1.0, _ACCURACY).execute_adjoint, response)])
        return values * self.advance(-start - count // 2)

    def sidelobes(self, beta: float) -> np.ndarray:
        """The highest false lobe that `window` gives a pure delay, out to each cell past its lobe.

        The last value holds for the whole period.
        """
        if beta not in self._sidelobes:
            lobe = 2 * np.hypot(beta / np.pi, 1)
            count = int(self.period / (2 if self.uniform else 1) - lobe)
            spread = self.transform(self.window(beta), lobe, count) if count > 1 else np.zeros(1)
            self._sidelobes[beta] = np.maximum.accumulate(np.abs(spread))
        return self._sidelobes[beta]
