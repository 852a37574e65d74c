r"""The family of pulses: a size times the exponential of a few smooth terms, the first a delay.

Notes
-----
At ``s = i pi x``, a pulse of size ``c`` and time ``t`` is

.. math::

    c \, e^{-s t - \theta_1^2 \sqrt{s}} \prod_{k=2,3} \left(\frac{s}{s + a_k}\right)^{\theta_k^2}
    \prod_{k=4,5} (1 + s / a_k)^{-\theta_k^2},

up to a factor that keeps its largest magnitude near ``c``. These are conductor loss, two high-pass
corners as a pad's reflection has, and two low-pass corners. All are of minimum phase. On a band
under an octave wide, ``c`` is complex and the logarithm is a polynomial about the centre.
"""

from functools import cached_property

import numpy as np

from ..sweep import Sweep

# The trials below were on generated series of steps and pads, lossy cables on the bench, and the
# measured lines.

# The high-pass corners, in radians a cell, where the band ends at 3.14. Any corner between them is
# nearly a mix of the two. By trial.
_PAD_CORNERS = (2.0, 8.0)
# The low-pass corners, likewise. By trial.
_LOSS_CORNERS = (0.5, np.pi)

# A lossy pulse's size is its magnitude at this share of the way up the band. At DC it is far more
# than its height. By trial.
_SIZED_AT = 0.1

# A fit starts with each number of a shape at this much at least, since a square has no slope at
# zero. By trial.
_LITTLE = 0.15

# The most nepers of gain that a shape may have. A convention, so that a fit that strays cannot
# overflow.
_MOST_NEPERS = 12.0


class Shapes:
    """A pulse is a vector: its size (real, then imaginary on a narrow band), time and shape.

    Loss and pads only ever take away, so their weights are the squares of the shape's numbers, and
    a bound on sizes bounds the pulses.
    """

    def __init__(self, sweep: Sweep) -> None:
        self._narrow = sweep.narrow
        self._ends = sweep.x[[0, -1]]
        self.sizes = 2 if sweep.narrow else 1
        self.length = self.sizes + self.terms(sweep.x[:1]).shape[1]
        self._squared = (np.arange(self.length) > self.sizes) & (not sweep.narrow)
        self.clock = np.eye(self.length)[self.sizes]  # adding it makes a pulse one cell later

    def terms(self, x: np.ndarray) -> np.ndarray:
        """The columns whose weighted sum is the logarithm of a pulse of size one."""
        if self._narrow:  # a tilt and a bend in loss, and two orders of dispersion
            u = 2 * (x - self._ends[0]) - 1
            of_loss = [u, -(u**2)]
            of_dispersion = [1j * u**2, 1j * u**3]
            return np.column_stack([-0.5j * np.pi * u, *of_loss, *of_dispersion])

        def logarithms(at: np.ndarray) -> np.ndarray:
            s = 1j * np.pi * np.maximum(at, np.finfo(float).eps)
            pads = [np.log(s / (s + corner)) for corner in _PAD_CORNERS]
            losses = [-np.log1p(s / corner) for corner in _LOSS_CORNERS]
            return np.column_stack([-s, -np.sqrt(s), *pads, *losses])

        return logarithms(x) - logarithms(self._ends + np.array([_SIZED_AT, 0])).real.max(axis=0)

    def parts(self, x: np.ndarray) -> np.ndarray:
        """The `terms` as `values` takes them: rows of nepers, and rows of turns."""
        terms = self.terms(x).T
        return np.array([terms.real, terms.imag / (2 * np.pi)])

    def size(self, pulses: np.ndarray) -> np.ndarray:
        sizes = pulses[..., :2] @ [1, 1j] if self._narrow else pulses[..., 0]
        return sizes.astype(np.complex64)

    def slopes(self, pulses: np.ndarray) -> np.ndarray:
        """The derivative of each of `pulses` by each of its numbers, over its value and term."""
        of_weights = np.where(self._squared, 2 * pulses, 1).astype(np.float32)
        slopes = self.size(pulses)[..., None] * of_weights
        slopes[..., : self.sizes] = [1, 1j][: self.sizes]
        return slopes

    def bends(self, pulses: np.ndarray) -> np.ndarray:
        """For each number of `pulses`, the second derivative of its weight over the first."""
        return self._squared / np.where(pulses, pulses, 1)

    def values(self, parts: np.ndarray, pulses: np.ndarray) -> np.ndarray:
        """Each of `pulses` without its size, along a last axis."""
        weights = np.where(self._squared, pulses**2, pulses)[..., self.sizes :]
        turns = weights @ parts[1]
        turns -= np.rint(turns)
        # Less its whole turns, a phase needs only single precision, which is many times quicker.
        phase = np.multiply(turns, 2 * np.pi, dtype=np.float32)
        sizes = np.exp(np.minimum(weights @ parts[0], _MOST_NEPERS, dtype=np.float32))
        values = np.empty(phase.shape, np.complex64)
        values.real = sizes * np.cos(phase)
        values.imag = sizes * np.sin(phase)
        return values

    @cached_property
    def seeds(self) -> np.ndarray:
        """Pulses from which to start a fit near time zero: a step, a lossy step, and a pad."""
        if self._narrow:
            return np.zeros((1, self.length))
        step = [0, 0, 0, 0, 0, 0, 0]
        lossy_step = [0, -2, 1, 0, 0, 0, 0.5]
        pad = [0, 0, 0, 1, 0.5, 0, 0]
        seeds = np.array([step, lossy_step, pad])
        seeds[:, 2:] = np.maximum(seeds[:, 2:], _LITTLE)
        return seeds
