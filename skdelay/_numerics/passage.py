r"""Whether a transmission is a way through, or only what leaks across a gap.

Notes
-----
Leakage and crosstalk cross a capacitance or a mutual inductance. So they vanish towards DC, rise
about as the frequency does, and stay under what the same ports reflect. The loss of the lines on
either side drops out of that comparison, if it is made by the ratio

.. math:: \rho = |S_{21}| / \sqrt{|S_{11} S_{22}|}.

A transmission is a way through in any of these cases.

1. It holds its level towards DC, however low that is: a line, a pad or a low-pass filter.
2. It has a passband, in which it is strong or ``rho > 1``: a DC block, a high-pass or band-pass
   filter, or an amplifier. But not if it gets there gradually and late in the band, while the ports
   see a far echo. That is the coupling of two lines with open ends.
3. It has a peak with a stop band on both sides: a lossy band-pass filter.
4. Both ports see a short: a low impedance in shunt, such as a supply.

A band of under an octave shows no trend, so there only ``rho`` counts. The rules are our own.
"""

from typing import NamedTuple

import numpy as np

from .linalg import TINY
from .noise import DETECTION
from .phase import LOW_QUARTER
from .sweep import LOBE, Sweep

# The trials below were on the development networks, and on whole and broken cables on the bench.

# Levels are compared as the rms of so many runs of points. A convention.
_RUNS = 32
# A level at DC under this is within an analyser's own isolation. A convention: -70 dB.
_ISOLATION = 3e-4
# The trend towards DC is read up to this many times the lowest frequency. By trial.
_TREND_SPAN = 4.0
# A transmission of this size is no stray coupling, whatever is reflected. A convention: -6 dB.
_STRONG = 0.5
# A path rises gradually if the lowest quarter of the band has this share of its peak. Derived: one
# that is proportional to frequency has 0.14.
_GRADUAL = 0.1
# A stop band lies under this share of the passband. A convention: -20 dB.
_STOP_BAND = 0.1
# No filter passes less than this. A convention: -40 dB.
LEAST_PASSBAND = 0.01
# A port that sends back this share of a wave is an open or a short, and not a load. A convention.
REFLECTS = 0.5


class _Levels(NamedTuple):
    """The rms of a transmission, and of what its ports reflect, in the runs that end at `x`."""

    x: np.ndarray
    passed: np.ndarray
    reflected: np.ndarray


def _levels(sweep: Sweep, through: np.ndarray, reflections: np.ndarray) -> _Levels:
    firsts = np.unique(np.linspace(0, len(sweep), _RUNS, endpoint=False).astype(int))
    counts = np.diff(firsts, append=len(sweep))
    powers = np.abs(np.vstack([through, reflections])) ** 2
    passed, near, far = np.sqrt(np.add.reduceat(powers, firsts, axis=1) / counts)
    return _Levels(sweep.x[firsts + counts - 1], passed, np.sqrt(near * far))


def _holds_towards_dc(sweep: Sweep, through: np.ndarray, noise: float) -> bool:
    """Whether the lowest points stand clear of the noise, and grow less than the root of `x`."""
    x = sweep.x[sweep.x > 0]
    sizes = np.abs(through[sweep.x > 0])
    last = np.searchsorted(x, _TREND_SPAN * x[0]).clip(1, len(x) - 1)
    lowest = sizes[: last // _RUNS + 1].mean()
    if lowest < max(DETECTION * noise, _ISOLATION):
        return False
    growth = sizes[: last + 1].max() / lowest
    # A sweep that starts far under its own step says nothing of the octaves in between.
    span = min(x[last] / x[0], _TREND_SPAN**2)
    return bool(growth < np.sqrt(span))


def _echoes_from_afar(sweep: Sweep, reflections: np.ndarray) -> bool:
    """Whether both ports' reflections take over two lobes, by their group delay at the low end."""
    count = max(int(np.searchsorted(sweep.x, sweep.x[0] + LOW_QUARTER)), 2)
    low = reflections[:, :count]
    ratios = low[:, 1:] * low[:, :-1].conj()
    turns = np.abs(np.angle(ratios))
    delays = np.median(turns / (np.pi * sweep.steps[: count - 1]), axis=1)
    return bool(delays.min() > 2 * LOBE)


def _has_passband(sweep: Sweep, levels: _Levels, peak: float, reflections: np.ndarray) -> bool:
    passing = levels.passed > levels.reflected
    blocked_at_dc = np.abs(reflections[:, 0]).max() > REFLECTS
    if not (peak > _STRONG or (blocked_at_dc and passing.any())):
        return False
    low = levels.x <= max(sweep.x[0] + LOW_QUARTER, levels.x[0])
    late = not passing[low].any() and levels.passed[low].max() < _STRONG
    gradual = np.sqrt(np.mean(levels.passed[low] ** 2)) > _GRADUAL * peak
    return not (late and gradual and peak < 1 and _echoes_from_afar(sweep, reflections))


def is_way_through(
    sweep: Sweep, through: np.ndarray, reflections: np.ndarray, noise: float
) -> bool:
    """Whether a transmission joins its two ports.

    `through` has the shape (points,), and white `noise` of this rms. The `reflections` at its two
    ports have the shape (2, points), and are zero if they are not known.
    """
    peak = float(np.abs(through).max())
    if peak > 2 * _STRONG or (peak > _STRONG and sweep.narrow):
        return True
    # What a coarse sweep aliases counts as noise, so a large signal is not held to that.
    if peak < min(DETECTION * noise, _STRONG) or peak < TINY:
        return False
    levels = _levels(sweep, through, reflections)
    stop_bands = max(levels.passed[0], levels.passed[-1])
    if peak > LEAST_PASSBAND and stop_bands < _STOP_BAND * peak:
        return True
    if np.median(reflections.real, axis=1).max() < -REFLECTS:
        return True
    if sweep.narrow:
        matched = levels.reflected.min() < REFLECTS
        return bool(matched or (levels.passed > _STOP_BAND * levels.reflected).any())
    if _holds_towards_dc(sweep, through, noise):
        return True
    return _has_passband(sweep, levels, peak, reflections)
