"""The response between DC and the lowest points, as a causal model with Gaussian weights.

Near DC, the main arrival is a series in the root of s: whole powers for its shape, and half powers
for the slow tail of conductor loss. Other arrivals are impulses, wherever the data shows them. How
fast each series falls off is left to the evidence.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy

from ..noise import DETECTION, noise_rms
from ..sweep import Sweep, advance, stack, taper

# The low band takes this many steps: enough to average the noise and to tell echoes apart, and few
# enough for a short series. On a short sweep it is no more than this share of the band.
_STEPS = 64
_WIDEST = 0.5
_ORDERS = np.arange(12)
# The ratios by which the weights of whole and of half powers may fall from one order to the next.
_WHOLE_RATIOS = (0.1, 0.3, 1.0, 2.0)
_HALF_RATIOS = (0.0, 0.01, 0.03, 0.1, 0.3, 1.0, 2.0)
# The size of each term under each pair of ratios. The linear term is always free, since the
# strongest lobe is not the mean delay.
_SERIES = np.array(
    [
        np.where(_ORDERS % 2, half**_ORDERS, whole ** np.maximum(_ORDERS - 2, 0))
        for whole, half in product(_WHOLE_RATIOS, _HALF_RATIOS)
    ]
) / np.sqrt(np.cumprod(np.maximum(_ORDERS, 1)))
# A first look for echoes is made after taking out a series of this many terms.
_FIRST_LOOK = 7
# No data is taken to be better than this, relative to its size.
_LEAST_NOISE = 1e-7
_WINDOW_BETA = 6.0


@dataclass(frozen=True)
class Continued:
    """A mixture of models: `means` and `covariances` of the weights, and the `shares` of each."""

    top: float
    taps: np.ndarray
    means: np.ndarray
    covariances: np.ndarray
    shares: np.ndarray

    def terms(self, x: np.ndarray) -> np.ndarray:
        return _terms(x, self.top, self.taps)

    @property
    def weights(self) -> np.ndarray:
        return self.shares @ self.means

    def spread(self, functional: np.ndarray) -> float:
        """The standard deviation of ``functional @ weights``, within and between the models."""
        values = self.means @ functional
        within = self.covariances @ functional @ functional
        return float(np.sqrt(self.shares @ (within.clip(0) + (values - self.shares @ values) ** 2)))


def low_top(sweep: Sweep) -> float:
    """Where the low band ends."""
    return float(sweep.x[0] + min(2 * _STEPS / sweep.reach, _WIDEST))


def _terms(x: np.ndarray, top: float, taps: np.ndarray) -> np.ndarray:
    return np.hstack([(1j * x[:, None] / top) ** (_ORDERS / 2), advance(x, -taps)])


def _echoes(sweep: Sweep, h: np.ndarray, start: float) -> tuple[np.ndarray, np.ndarray, float]:
    """The times and sizes of what a short series leaves of `h`, and the rms of the noise."""
    x, top = sweep.x[: len(h)], low_top(sweep)
    series = _terms(x, top, np.empty(0))[:, :_FIRST_LOOK]
    rest = h - series @ np.linalg.lstsq(stack(series), stack(h))[0]
    window = sweep.weights[: len(h)] * taper((2 * x - x[0] - top) / (top - x[0]), _WINDOW_BETA)
    window /= window.sum()
    times = start + np.arange(0, sweep.reach, 0.5 / top)
    envelope = np.abs((window * rest) @ advance(x, times))
    floor = float(noise_rms(envelope))
    excess = np.sqrt(np.maximum(envelope**2 - (DETECTION / 2 * floor) ** 2, 0))
    return times[excess > 0], excess[excess > 0], floor / float(np.linalg.norm(window))


def continue_to_dc(sweep: Sweep, h: np.ndarray, start: float) -> Continued:
    """Model `h`, whose strongest arrival is at time zero and whose period begins at `start`."""
    top = low_top(sweep)
    h = h[sweep.x < top]
    size = np.abs(h).max()
    taps, sizes, noise = _echoes(sweep, h, start)
    noise = max(noise, _LEAST_NOISE * size) / np.sqrt(2)
    terms = stack(_terms(sweep.x[: len(h)], top, taps)) / noise
    triangle = np.linalg.qr(np.column_stack([terms, stack(h) / noise]), mode="r")

    priors = np.hstack([size * _SERIES, np.tile(sizes, (len(_SERIES), 1))])
    models, count = priors.shape
    scaled = triangle * np.c_[priors, np.ones(models)][:, None]
    unit = np.broadcast_to(np.eye(count, count + 1), (models, count, count + 1))
    factors = np.asarray(np.linalg.qr(np.concatenate([scaled, unit], axis=1), mode="r"))
    square, projected, misfit = factors[:, :-1, :-1], factors[:, :-1, -1:], factors[:, -1, -1]
    roots = priors[:, :, None] * np.linalg.inv(square)
    evidence = -0.5 * misfit**2 - np.log(np.abs(square.diagonal(axis1=1, axis2=2))).sum(axis=1)
    means, covariances = (roots @ projected)[:, :, 0], roots @ roots.transpose(0, 2, 1)
    return Continued(top, taps, means, covariances, scipy.special.softmax(evidence))
