"""The two errors of a measurement: random noise, and what a calibration leaves."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy

from .._numerics.noise import white_noise
from .._numerics.sweep import by_columns, groups
from .entries import Entries

# The residue is averaged over so many points. A convention.
_RESIDUE_POINTS = 32
# A calibration's residue is no more than this many times an analyser's noise. By trial.
_MOST_RESIDUE = 30.0


def local_rms(errors: np.ndarray, points: int) -> np.ndarray:
    """The rms of each column of `errors`, over so many `points` around each."""
    power = scipy.ndimage.uniform_filter1d(np.abs(errors) ** 2, points, axis=0)
    return np.sqrt(power.clip(0))


class Noise:
    """The errors of the `entries`, in the units of their values.

    `unexplained` gives what no causal response explains of them, of shape (points, entries), as a
    share of each one's peak.
    """

    def __init__(self, entries: Entries, unexplained: Callable[[], np.ndarray]) -> None:
        self._entries = entries
        self._unexplained = unexplained
        self._random = np.full(len(entries.labels), np.nan)

    def random_of(self, chosen: list[int]) -> np.ndarray:
        """The rms of the white noise at one point, for each of the `chosen` entries."""
        sweep = self._entries.sweep
        new = [k for k in chosen if np.isnan(self._random[k])]
        for some in groups(len(new), len(sweep)):
            self._random[new[some]] = white_noise(sweep, self._entries.values[:, new[some]])
        return self._random[chosen]

    @cached_property
    def random(self) -> np.ndarray:
        """`random_of` every entry."""
        return self.random_of(self._entries.select(None))

    @cached_property
    def residue(self) -> np.ndarray:
        """The rms of each entry's ripple that no causal response explains, noise included.

        That is the half of a calibration's residue which lies before time zero.
        """
        powers = by_columns(lambda e: np.mean(np.abs(e) ** 2, axis=0), self._unexplained())
        return np.sqrt(np.nan_to_num(powers)) * self._entries.peaks

    def at_each_point(self) -> np.ndarray:
        """The rms of the noise and the whole residue together, of shape (points, entries).

        The causal fit leaves a quarter of the noise's power, and as much again of the residue lies
        after time zero as before it. On computed data, it leaves only its own cutoff.
        """
        left = np.nan_to_num(self._unexplained() * self._entries.peaks)
        whole = 2 * local_rms(left, _RESIDUE_POINTS)
        return np.clip(whole, self.random, _MOST_RESIDUE * self.random)
