"""Shrink a long sweep to a few dozen nodes that describe the front of the response.

A short convolution along frequency multiplies the impulse response by a smooth gate. That removes
the late echoes and averages the noise, and it moves no onset.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..sweep import Sweep, advance, stack, taper

# Nodes per bandwidth. They repeat after 128 cells, room for the slowest front and the quiet
# before it, while a factorisation still takes only two milliseconds.
_DENSITY = 64
# The kernel's share of the band, half of it lost at each edge, and its Kaiser beta. They make the
# gate flat for 24 cells each side and keep what folds onto that stretch 80 dB down.
_KERNEL_WIDTH = 0.125
_KERNEL_BETA = 8.0
# Cut off a little beyond half the nodes' period, which leaves white noise white.
_KERNEL_CUTOFF = 1.08 * _DENSITY
# The gate must close before its own alias opens. A coarser sweep is thinned instead of gated.
_SHORTEST_PERIOD = 2.5 * _DENSITY
_MOST_PLAIN_NODES = 80


def _kernel(offset: np.ndarray) -> np.ndarray:
    return taper(2 * offset / _KERNEL_WIDTH, _KERNEL_BETA) * np.sinc(offset * _KERNEL_CUTOFF)


@dataclass(frozen=True)
class Nodes:
    """Where a front is sampled. Hashable, so that what is factored for it can be reused."""

    positions: tuple[float, ...]
    narrow: bool  # if so, positions count from the middle of the band and phase is arbitrary
    gated: bool
    span: float  # cells after the front that the nodes can describe

    @property
    def x(self) -> np.ndarray:
        return np.array(self.positions)

    @property
    def tap_step(self) -> float:
        """A spacing, in cells, at which taps stand for a continuous response."""
        return float(0.25 / np.ceil(np.abs(self.x).max()))

    def taps(self) -> tuple[np.ndarray, np.ndarray]:
        """Times after the front, and for each the response of a white tap seen through the gate."""
        step = self.tap_step
        times = np.arange(step, self.span, step)
        height = np.ones_like(times)
        if self.gated:
            offset = np.linspace(-_KERNEL_WIDTH / 2, _KERNEL_WIDTH / 2, 101)
            height = advance(times, offset).real @ _kernel(offset) / _kernel(offset).sum()
        return times, advance(self.x, -times) * height * np.sqrt(step)

    def covariance(self, responses: np.ndarray) -> np.ndarray:
        """Covariance of the stacked parts of a sum of `responses` with unit random weights."""
        if self.narrow:
            responses = np.hstack([responses, 1j * responses]) / np.sqrt(2)
        parts = stack(responses)
        return parts @ parts.T


class Gate:
    """The map from a sweep to its nodes."""

    def __init__(self, sweep: Sweep) -> None:
        self._x = x = sweep.x
        centre = (x[0] + x[-1]) / 2 if sweep.narrow else 0.0
        gated = sweep.period >= _SHORTEST_PERIOD
        if gated:
            # A fixed lattice, so that most sweeps share their nodes and one set of factorisations.
            low, high = _DENSITY * (x[[0, -1]] - centre + np.array([0.5, -0.5]) * _KERNEL_WIDTH)
            positions = np.arange(np.ceil(low - 1e-6), high + 1e-6) / _DENSITY
            row, column = np.nonzero(np.abs(x - centre - positions[:, None]) < _KERNEL_WIDTH / 2)
            values = _kernel(x[column] - centre - positions[row]) * sweep.weights[column]
            values /= np.bincount(row, values)[row]
            self._matrix = sparse.csr_array((values, (row, column)), (len(positions), len(x)))
            span = 2.0 * _DENSITY
        else:
            kept = np.arange(len(x))
            if len(x) > _MOST_PLAIN_NODES + 1:
                wanted = np.linspace(x[0], x[-1], _MOST_PLAIN_NODES)
                kept = np.unique(np.rint(np.interp(wanted, x, kept)).astype(int))
            self._matrix = sparse.eye_array(len(x), format="csr")[kept]
            positions = x[kept] - centre
            span = 0.75 * min(sweep.period, 2.0 * _DENSITY)
        self.nodes = Nodes(tuple(positions.tolist()), sweep.narrow, gated, span)

    def __call__(self, h: np.ndarray, time: float) -> np.ndarray:
        """The response around `time`, moved to time zero and scaled to a norm of one."""
        front = self._matrix @ (h * advance(self._x, time))
        return front / np.linalg.norm(front)
