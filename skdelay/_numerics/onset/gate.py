r"""Gate a response in time around its first peak, and decimate it to a few dozen grid points.

Notes
-----
With the peak moved to time zero, the gated response at the grid point ``u_n = n / 64`` is

.. math:: y_n = \sum_j q_j k(x_j - u_n) h_j \Big/ \sum_j q_j k(x_j - u_n),

where ``q`` are the sweep's weights and ``k`` is a sinc under a Kaiser window. This convolution in
frequency multiplies the impulse response by a smooth gate. What was zero stays zero, so no onset
moves; late echoes go, and the noise is averaged. Half the kernel's width is lost at each edge.

A second kernel gives a gate that falls through the front, nearly as ``exp(-pi d t)``. That gives
the response at ``ix + d``, off the axis, where a notch has a width that the grid points resolve.
Where the steps are too coarse for either, the sweep's own points make up the grid. The cost is
``O(N)``.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..envelope import ramp
from ..sweep import Sweep, advance, taper

# The trials below were on the development networks, the single paths of
# ``examples/plot_3_accuracy.py`` and the measured lines.

# Grid points a bandwidth. They repeat after 128 cells, which holds the slowest front and the quiet
# before it, while a factorisation still takes only a millisecond. By trial.
DENSITY = 64
# The kernel's share of the band, half of which is lost at each edge. By trial.
_KERNEL_WIDTH = 0.125
# Its Kaiser beta. With that width, the gate is flat for 24 cells on each side, and what folds onto
# that stretch is 80 dB down. By trial.
_KERNEL_BETA = 8.0
# Cells at which the gate has halved. A little beyond half the grid's period leaves white noise
# white. By trial.
_KERNEL_CUTOFF = 1.08 * DENSITY
# The kernel's window alone is a bell in time, and the front is put this many cells after its top.
# It is damped there: a notch has a width that the grid resolves, and echoes die away. By trial.
_DOWN_THE_BELL = 20.0
# The real part that this adds to every frequency, in bands. Derived: the window is nearly a
# Gaussian of variance ``v = (width / 2)^2 / beta``, so the bell is ``exp(-v (pi t)^2 / 2)``.
DAMPING = np.pi * _DOWN_THE_BELL * (_KERNEL_WIDTH / 2) ** 2 / _KERNEL_BETA
# The fewest cells in the period of a sweep that is gated, since the gate must close before its own
# alias opens. By trial.
_SHORTEST_PERIOD = 2.5 * DENSITY
# Where the steps are coarser, the points are kept as they are, thinned to so many a bandwidth.
# Derived: that period has so many.
_MOST_PLAIN_POINTS = int(_SHORTEST_PERIOD / 2)
# Such a point describes this share of its own period. The rest is the time before the front. By
# trial.
_AFTER_SHARE = 0.75
# A late tap fades out towards the coarser steps, from this share of their span on, so that it stays
# a short pulse. By trial.
_FADE = 0.5

Run = tuple[slice, np.ndarray]


def _kernels(offset: np.ndarray) -> np.ndarray:
    """Two columns: the flat gate's kernel, and the damping one's."""
    bell = taper(2 * offset / _KERNEL_WIDTH, _KERNEL_BETA)[:, None]
    return bell * np.c_[np.sinc(offset * _KERNEL_CUTOFF), advance(offset, -_DOWN_THE_BELL)]


class DecimatedGrid(NamedTuple):
    """Where a front is sampled. Hashable, so that what is factored for it can be reused."""

    positions: tuple[float, ...]
    narrow: bool  # if so, positions count from the middle of the band and phase is arbitrary
    gated: tuple[bool, ...]  # for each grid point, or else it is a point of the sweep as it was
    spans: tuple[float, ...]  # for each grid point, the cells after the front that it can describe

    @property
    def x(self) -> np.ndarray:
        return np.array(self.positions)

    @property
    def span(self) -> float:
        """What all the grid points can describe."""
        return min(self.spans)

    @property
    def tap_step(self) -> float:
        """A spacing, in cells, at which taps stand for a continuous response."""
        return float(0.25 / np.ceil(np.abs(self.x).max()))

    def impulses(self, times: np.ndarray) -> np.ndarray:
        """A column for each of `times`. A late one lives only where the steps are fine enough."""
        alive = 1 - ramp(times / np.array(self.spans)[:, None], _FADE, 1.0)
        return advance(self.x, -times) * np.where(times < self.span, 1, alive)

    def taps(self) -> tuple[np.ndarray, np.ndarray]:
        """Times after the front, and for each the response of a white tap seen through the gate."""
        step = self.tap_step
        times = np.arange(step, max(self.spans), step)
        offset = np.linspace(-_KERNEL_WIDTH / 2, _KERNEL_WIDTH / 2, 101)
        kernel = _kernels(offset)[:, 0].real
        gate = advance(times, offset).real @ kernel / kernel.sum()
        height = np.where(np.array(self.gated)[:, None], gate, 1.0)
        return times, self.impulses(times) * height * np.sqrt(step)

    def window(self, beta: float) -> np.ndarray:
        """Kaiser weights for a transform of the grid points."""
        x = self.x
        widths = np.gradient(self.x)
        position = (2 * x - x[0] - x[-1]) / (x[-1] - x[0] + widths[-1])
        return widths * taper(position, beta)

    def moments(self, responses: np.ndarray) -> np.ndarray:
        """``E[h h*]`` and ``E[h h]`` of a sum of `responses` with unit random weights.

        A filter on the sum multiplies them, point by point, by its own.
        """
        return np.array([responses @ responses.conj().T, responses @ responses.T])

    def real_form(self, moments: np.ndarray) -> np.ndarray:
        """The covariance of the real and imaginary parts, side by side as a complex array has them.

        On a narrow band the weights are complex.
        """
        power = moments[..., 0, :, :]
        pseudo = np.zeros_like(power) if self.narrow else moments[..., 1, :, :]
        of_real_parts = pseudo + power.conj()
        of_imaginary_parts = 1j * (power.conj() - pseudo)
        rows = np.stack([of_real_parts, of_imaginary_parts], axis=-2) / 2
        return rows.reshape(*rows.shape[:-3], -1, rows.shape[-1]).view(float)


def _plain_points(x: np.ndarray, lattice: np.ndarray, gated: np.ndarray) -> np.ndarray:
    """The points of the sweep that stand in for those of `lattice` which cannot be gated."""
    kept = np.arange(len(x))
    if len(x) > _MOST_PLAIN_POINTS + 1:
        wanted = np.linspace(x[0], x[-1], _MOST_PLAIN_POINTS)
        kept = np.unique(np.rint(np.interp(wanted, x, kept)).astype(int))
    return kept[np.interp(x[kept], lattice, gated) < 0.5]


def kernel_runs(
    x: np.ndarray, shares: np.ndarray, centres: np.ndarray, width: float, kernel: Callable
) -> list[Run]:
    """For each of `centres`, the points within the `kernel` around it, and their weights."""
    ends = np.searchsorted(x, centres[:, None] + np.array([-0.5, 0.5]) * width).tolist()
    runs = [slice(*pair) for pair in ends]
    pairs = zip(runs, centres, strict=True)
    weights = (kernel(x[run] - at) * shares[run, None] for run, at in pairs)
    return [(run, each / each.sum(axis=0)) for run, each in zip(runs, weights, strict=True)]


def decimated(rows: np.ndarray, runs: list[Run]) -> np.ndarray:
    """`rows` at the centres of the `runs`, for each column of their kernel."""
    return np.array([rows[..., run] @ weights for run, weights in runs]).T


class Gate:
    """The map from a sweep to its grid."""

    def __init__(self, sweep: Sweep) -> None:
        x = sweep.x - sweep.centre
        # A fixed lattice, so that most sweeps share their grid and one set of factorisations.
        half_kernel = 0.5 * _KERNEL_WIDTH
        low = DENSITY * (x[0] + half_kernel)
        high = DENSITY * (x[-1] - half_kernel)
        lattice = np.arange(np.ceil(low - 1e-6), high + 1e-6) / DENSITY
        gated = np.full(len(lattice), sweep.period >= _SHORTEST_PERIOD)
        if not sweep.uniform:  # each part has a period of its own
            first = np.searchsorted(x, lattice - half_kernel)
            stop = np.searchsorted(x, lattice + half_kernel)
            coarse = np.cumsum(np.r_[0, sweep.weights > 2 / _SHORTEST_PERIOD])
            gated = (stop > first) & (coarse[stop] == coarse[first])
        points = _plain_points(x, lattice, gated)
        # Such points cannot be damped, and then no grid point is.
        kernel = (lambda offset: _kernels(offset)[:, [0, 0]]) if len(points) else _kernels
        runs = [(slice(k, k + 1), np.ones((1, 2), complex)) for k in points]
        runs += kernel_runs(x, sweep.weights, lattice[gated], _KERNEL_WIDTH, kernel)
        positions = np.r_[x[points], lattice[gated]]
        order = np.argsort(positions, kind="stable")
        self._runs = [runs[k] for k in order]
        smoothed = (order >= len(points)).tolist()
        positions = positions[order].tolist()
        periods = np.full(len(runs), sweep.period)
        if not sweep.uniform:
            periods = np.maximum(2 / np.interp(positions, x, sweep.weights), periods)
        longest = 2.0 * DENSITY * (_AFTER_SHARE if len(points) else 1)
        spans = np.where(smoothed, longest, np.minimum(_AFTER_SHARE * periods, longest))
        self.grid = DecimatedGrid(tuple(positions), sweep.narrow, tuple(smoothed), tuple(spans))

    def __call__(self, moved: np.ndarray, unit: bool = True) -> np.ndarray:
        """The front around time zero of each row of `moved`: plain, then damped; of `unit` norm."""
        fronts = np.ascontiguousarray(decimated(moved, self._runs))
        return fronts / np.linalg.norm(fronts, axis=2, keepdims=True) if unit else fronts
