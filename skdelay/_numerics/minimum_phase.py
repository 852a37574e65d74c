"""The phase that a magnitude implies, by the Hilbert transform of its logarithm."""

import numpy as np
from scipy import fft

# The magnitude is continued to this multiple of the band. Stopping there costs under a hundredth
# of a cell for each order of roll-off.
_EXTENSION = 32
# A notch near the edge would otherwise be continued as a filter of absurd order.
_STEEPEST_ORDER = 8.0


def _slope(x: np.ndarray, level: np.ndarray, share: float) -> float:
    """The power of `x` that the top `share` of the band follows."""
    upper = x >= min(x[-1] - share * (x[-1] - max(x[0], 0)), x[-2])
    if x[upper][0] <= 0:
        return 0.0
    centred = np.log(x[upper]) - np.log(x[upper]).mean()
    return float(centred @ level[upper] / (centred @ centred))


def _continued(x: np.ndarray, level: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """`level` on the positive `grid`, and a power law above `x`.

    A roll-off is continued only if it lasts: over the top half of the band, which a notch at the
    edge does not, and over the top quarter, which a skirt that has reached its floor does not.
    """
    slope = min(max(_slope(x, level, 0.5), _slope(x, level, 0.25), -_STEEPEST_ORDER), 0.0)
    beyond = np.log(np.maximum(grid / x[-1], 1)) if x[-1] > 0 else 0.0
    return np.interp(grid, x, level) + slope * beyond


def minimum_phase(
    x: np.ndarray, magnitude: np.ndarray, at: np.ndarray, two_sided: bool = False
) -> np.ndarray:
    """The minimum phase at `at` of a positive `magnitude` known at `x`.

    The magnitude is even in `x`, unless `two_sided` says that `x` counts from the middle of a
    narrow band and each side has a skirt of its own.
    """
    level = np.log(magnitude)
    top = np.abs(at).max()
    size = fft.next_fast_len(_EXTENSION * int(np.clip(len(at), 64, 1024)))
    grid = np.linspace(0, _EXTENSION * top, size + 1)
    right = _continued(x, level, grid)
    left = _continued(-x[::-1], level[::-1], grid) if two_sided else right
    cepstrum = fft.rfft(np.r_[left[:0:-1], right[:-1]])
    cepstrum[[0, -1]] = 0
    return np.interp(at, np.r_[-grid[:0:-1], grid[:-1]], fft.irfft(1j * cepstrum))
