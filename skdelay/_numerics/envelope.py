"""Lobes and noise in the envelope of an impulse response."""

import numpy as np
from scipy import signal

from .sweep import USUAL_BETA, Sweep, advance

# The noise is read from the quietest fifth of the envelope, which stays free of signal even when
# the response rings for most of the period.
_QUIET_SHARE = 0.2
# By default this share of the period is read as negative time and the rest as positive.
NEGATIVE_SHARE = 0.125


def noise_rms(envelope: np.ndarray) -> float:
    """The rms of the noise in an envelope, taking it to be Rayleigh distributed."""
    rank = int(_QUIET_SHARE * len(envelope))
    return float(np.partition(envelope, rank)[rank] / np.sqrt(-np.log1p(-_QUIET_SHARE)))


def roughness(values: np.ndarray) -> float:
    """An upper estimate of the rms of white noise in `values`, which vary slowly without it.

    Sixth differences remove the signal, and leave noise with a median 25 times its rms.
    """
    return float(np.median(np.abs(np.diff(values, min(6, len(values) - 1)))) / 25)


def window_shape(level: float, points: int) -> float:
    """Kaiser beta for sidelobes eight times below `level`, as far as `points` can carry it."""
    return float(np.clip(-20 * np.log10(level / 8) / 7.3, 2.0, max(points / 4, 2.0)))


def climb(x: np.ndarray, weighted: np.ndarray, time: float) -> float:
    """Move `time` to the top of its lobe by Newton's method, so no grid shows in the result."""
    omega = np.pi * (x - x.mean())
    for _ in range(4):
        terms = weighted * advance(x, time)
        value, slope, bend = terms.sum(), 1j * (omega @ terms), -(omega**2 @ terms)
        curvature = abs(slope) ** 2 + (value.conjugate() * bend).real
        if curvature >= 0:
            break
        step = min(max(float((value.conjugate() * slope).real / curvature), -0.5), 0.5)
        time -= step
        if abs(step) < 1e-3:  # the next step would be its cube
            break
    return time


def lobes(envelope: np.ndarray, level: float) -> np.ndarray:
    """Indices of the peaks above `level`, without the ripples on the flank of a larger one."""
    peaks, shape = signal.find_peaks(np.r_[0, envelope, 0], height=level, prominence=0)
    return peaks[shape["prominences"] > np.maximum(0.1 * shape["peak_heights"], level / 2)] - 1


def strongest_time(
    sweep: Sweep, h: np.ndarray, beta: float = USUAL_BETA, search: tuple[float, float] | None = None
) -> float:
    """The time of the highest lobe within `search`, by default within the sweep's reach."""
    start = -NEGATIVE_SHARE * sweep.reach
    start, stop = search or (start, start + sweep.reach)
    weighted = h * sweep.window(beta)
    envelope = np.abs(sweep.transform(weighted, start, int(min(stop - start, sweep.reach)) + 1))
    time = start + float(envelope.argmax())
    if not sweep.uniform and envelope.any():
        # Ghosts of the peak can match it in height. The densely sampled points, which the
        # quadrature weights all but ignore, tell them apart.
        rivals = start + lobes(envelope, 0.8 * envelope.max())[:32]
        votes = np.abs(h @ advance(sweep.x, rivals))
        time = float(min(rivals[votes >= 0.9 * votes.max()], key=abs))
    return climb(sweep.x, weighted, time)
