"""Values that stand in a file where nothing was measured."""

import numpy as np

from .._numerics.gaps import unpredictable_part

# A constant under this share of the strongest entry is how a solver writes zero in decibels. A
# convention: -180 dB.
_BLANK = 1e-9
# An analyser's noise is over this rms, and the rounding of a computed file is under it. A
# convention: -100 dB.
_MEASURED_NOISE = 1e-5


def _constant(values: np.ndarray) -> np.ndarray:
    """Which columns have the same value at every frequency."""
    constant = values[0] == values[-1]
    suspects = values[:, constant]
    constant[constant] = (suspects == suspects[0]).all(axis=0)
    return constant


def find_fillers(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which columns of `values`, of shape (points, entries), are blank; and which are fillers.

    A *blank* is zero, or as good as zero. A *filler* is exactly constant beside entries that have
    an analyser's noise, so it cannot have come from that analyser.
    """
    constant = _constant(values)
    first = np.abs(values[0])
    blank = constant & (first <= _BLANK * np.nanmax(first, initial=0))
    varying = ~constant & ~np.isnan(first)
    if not (constant.any() and varying.any()):
        return blank, np.zeros_like(constant)
    noisy = unpredictable_part(values[:, varying].T).min() > _MEASURED_NOISE
    return blank, constant & noisy
