r"""The phase that a magnitude implies, by the Hilbert transform of its logarithm.

Notes
-----
For a response with no pole or zero in the right half-plane,

.. math:: \varphi(x) = \frac{1}{\pi} \mathrm{p.v.} \int \frac{\ln |h(u)|}{u - x} \, du.

The integral is taken by FFT, through the cepstrum, as in the homomorphic method of
``scipy.signal.minimum_phase``. It needs the magnitude beyond the band, which is assumed to go on as
the power of frequency that the top of the band shows. Any other behaviour there adds a phase that
is nearly linear within the band, and so passes for delay.
"""

from collections.abc import Callable

import numpy as np

# The trials below were on the development networks and the measured lines.

# The magnitude is continued to this multiple of the band. Stopping there costs under a hundredth of
# a cell for each order of roll-off. By trial.
_EXTENSION = 32
# The steepest power of frequency that is continued. A notch near the band's edge would otherwise
# pass for a filter of absurd order. By trial.
STEEPEST_ORDER = 8.0
# No logarithm is taken of a magnitude under this share of the peak. A convention: no analyser sees
# -180 dB.
LEAST_MAGNITUDE = 1e-9


def phase_of_level(levels: Callable[[np.ndarray], np.ndarray], at: np.ndarray) -> np.ndarray:
    """The minimum phase at `at` for each row of log-magnitudes that `levels` gives on a grid."""
    doublings = np.ceil(np.log2(len(at)))
    size = _EXTENSION * 2 ** int(np.clip(doublings, 6, 10))
    grid = _EXTENSION * np.abs(at).max() * np.arange(-size, size) / size
    cepstrum = np.fft.rfft(levels(grid))
    cepstrum[:, [0, -1]] = 0
    return np.array([np.interp(at, grid, phase) for phase in np.fft.irfft(1j * cepstrum)])


def _slope(x: np.ndarray, level: np.ndarray, share: float) -> float:
    """The power of `x` that the top `share` of the band follows."""
    width = x[-1] - max(x[0], 0)
    upper = x >= min(x[-1] - share * width, x[-2])
    if x[upper][0] <= 0:
        return 0.0
    centred = np.log(x[upper]) - np.log(x[upper]).mean()
    return float(centred @ level[upper] / (centred @ centred))


def _beyond(x: np.ndarray, level: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """The roll-off above `x`, if both its top half and its top quarter show one."""
    slope = min(max(_slope(x, level, 0.5), _slope(x, level, 0.25), -STEEPEST_ORDER), 0.0)
    return slope * np.log(np.maximum(grid / x[-1], 1))


def minimum_phase(x: np.ndarray, magnitude: np.ndarray, two_sided: bool = False) -> np.ndarray:
    """The minimum phase of a `magnitude` known at `x`.

    The magnitude is even in `x`, unless `two_sided` says that `x` counts from the middle of a
    narrow band and each side has a skirt of its own.
    """
    level = np.log(np.maximum(magnitude, LEAST_MAGNITUDE * magnitude.max()))

    def levels(grid: np.ndarray) -> np.ndarray:
        grid = grid if two_sided else np.abs(grid)
        below = _beyond(-x[::-1], level[::-1], -grid) if two_sided else 0.0
        return (np.interp(grid, x, level) + _beyond(x, level, grid) + below)[None]

    return phase_of_level(levels, x)[0]
