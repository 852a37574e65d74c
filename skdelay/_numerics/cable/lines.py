"""The propagation of the length that one line has more than another."""

import numpy as np
import scipy

from ..envelope import strongest_time
from ..sweep import Sweep

# The whole turns of phase are counted on this share of the band, at its low end.
_LOW_SHARE = 0.25

# No drift between two measurements turns a loss of this many nepers into a gain.
_CLEAR_LOSS = 0.25

# Loss bends the phase, so that its tangent meets DC at this many radians a neper: a half for
# conductors, and 2 / pi for a dielectric.
_BEND = 0.57


def propagation(sweep: Sweep, short: np.ndarray, long: np.ndarray) -> tuple[np.ndarray, float]:
    """``gamma * length`` from two sets of transfer matrices, and the doubt in its whole turns.

    The eigenvalues of ``long @ inv(short)`` are ``exp(+-gamma * length)``, whatever the launches.
    The doubt is in turns, and a half means that the next count would do as well.
    """
    values, vectors = np.linalg.eig(long @ np.linalg.inv(short))
    # The wave that goes in at port 1 is the one of which less comes back.
    returned = np.abs(vectors[:, 0])
    forward = returned[:, 0] < returned[:, 1]
    growing, fading = np.where(forward, values.T, values.T[::-1])
    # Both directions count alike, which halves the noise and cancels a drift of either.
    passage = np.sqrt(fading * growing) / growing
    passage *= np.where((passage * growing).real < 0, -1, 1)
    # Behind a launch that reflects most of the wave, only the loss tells the two apart.
    nepers = np.log(np.abs(passage))
    passage = np.where(nepers * np.sign(np.median(nepers)) < -_CLEAR_LOSS, 1 / passage, passage)
    half = sweep.reach / 2
    bulk = strongest_time(sweep, passage / np.abs(passage).clip(1), search=(-half, half))
    loss = -np.log(np.abs(passage))
    phase = np.pi * sweep.x * bulk - np.unwrap(np.angle(passage * sweep.advance(bulk)))
    low = slice(max(int(np.searchsorted(sweep.x, sweep.x[0] + _LOW_SHARE)), 2))
    line = np.polynomial.Polynomial.fit(sweep.x[low], (phase - _BEND * loss[low].mean())[low], 1)
    turns = line(0) / (2 * np.pi)
    return loss + 1j * (phase - 2 * np.pi * round(turns)), abs(turns - round(turns))


def roughness(f: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    """How far each point of a line's `exponent` lies from the trend of its eighth of the sweep."""
    parts = []
    for values in (exponent.real, exponent.imag):
        values = values - f * np.median(values / f)
        parts.append(
            values - scipy.ndimage.median_filter(values, len(f) // 16 * 2 + 3, mode="nearest")
        )
    return np.hypot(parts[0], parts[1])
