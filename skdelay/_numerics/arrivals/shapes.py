"""The family of pulses: a size times the exponential of a few smooth terms, the first a delay."""

import numpy as np

from ..sweep import Sweep

# A pulse's size is its magnitude at about the frequency where each term leaves it largest: low in
# the band for loss, and high for a pad. So a bound on sizes bounds the pulses.
_WHERE_LARGEST = np.array([0, 0.1, 0.7, 0.7, 0.1, 0.1])
# Corners in radians a cell, where the band ends at 3.14. Any corner between two is a mix of them.
_PAD_CORNERS = (1.5, 8.0)
_LOSS_CORNERS = (0.5, 3.0)
# A fit that strays must not overflow.
_MOST_NEPERS = 12.0


class Shapes:
    """A pulse is a vector: its size (real, then imaginary on a narrow band), time and shape.

    Loss and pads only ever take away, so their weights are the squares of the shape's numbers.
    """

    def __init__(self, sweep: Sweep) -> None:
        self._narrow, self._low = sweep.narrow, sweep.x[0]
        self.sizes = 2 if sweep.narrow else 1
        self.length = self.sizes + self.terms(sweep.x[:1]).shape[1]

    def terms(self, x: np.ndarray) -> np.ndarray:
        """The columns whose weighted sum is the logarithm of a pulse of size one."""
        if self._narrow:  # a tilt and a bend in loss, and two orders of dispersion
            u = 2 * (x - self._low) - 1
            return np.column_stack([-0.5j * np.pi * u, u, -(u**2), 1j * u**2, 1j * u**3])

        def logarithms(at: np.ndarray) -> np.ndarray:
            s = 1j * np.pi * np.maximum(at, 1e-9)
            pads = [np.log(s / (s + corner)) for corner in _PAD_CORNERS]
            losses = [-np.log1p(s / corner) for corner in _LOSS_CORNERS]
            return np.column_stack([-s, -np.sqrt(s), *pads, *losses])

        return logarithms(x) - logarithms(self._low + _WHERE_LARGEST).diagonal().real

    def time(self, pulse: np.ndarray) -> float:
        return float(pulse[self.sizes])

    def size(self, pulses: np.ndarray) -> np.ndarray:
        return pulses[..., :2] @ [1, 1j] if self._narrow else pulses[..., 0]

    def weights(self, pulses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weights of `terms` for each row of `pulses`, and their slopes."""
        numbers = pulses[:, self.sizes :]
        squared = (np.arange(numbers.shape[1]) > 0) & (not self._narrow)
        return np.where(squared, numbers**2, numbers), np.where(squared, 2 * numbers, 1.0)

    def values(self, terms: np.ndarray, pulses: np.ndarray) -> np.ndarray:
        """A column for each row of `pulses`, without its size."""
        exponents = terms @ self.weights(pulses)[0].T
        return np.exp(np.minimum(exponents.real, _MOST_NEPERS) + 1j * exponents.imag)

    def seeds(self, time: float) -> list[np.ndarray]:
        """Pulses from which to start a fit near `time`: a step, a lossy step, and a pad."""
        if self._narrow:
            return [np.array([0, 0, time, 0, 0, 0, 0.0])]
        little = 0.15  # and not zero, where a square has no slope
        step = np.array([0, time, *[little] * 5])
        lossy = np.array([0, time - 1.5, 1.2, little, little, little, 0.5])
        return [step, lossy, np.array([0, time - 0.2, little, 0.7, 0.7, little, little])]
