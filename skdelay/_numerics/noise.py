r"""How much noise a response holds. Every other module asks here.

Notes
-----
White noise of rms ``sigma`` at each point gives the windowed impulse response a complex Gaussian
noise of rms ``r = sigma |w|``, so its envelope is Rayleigh distributed. If the quietest share ``p``
of the envelope holds no signal, and ends at the value ``e_p``, then

.. math:: r = e_p / \sqrt{-\ln(1 - p)}.

Signal in that share raises the estimate. Without quiet time, the sixth differences of a smooth
response are noise of rms ``sqrt(924) sigma``, whose median is ``sqrt(924 ln 2) sigma = 25 sigma``.
"""

import numpy as np

from .sweep import USUAL_BETA, Sweep

# The trials below were on the development networks and the measured lines.

# A peak is real from this many times the noise's rms. Derived: Rayleigh noise passes that once in
# ``exp(25)`` samples, which leaves a margin for an rms that is estimated from a short sweep.
DETECTION = 5.0

# The noise is read from this quietest share of the envelope, which stays free of signal even when
# the response rings for most of the period. By trial.
_QUIET_SHARE = 0.2

# Noise alone never stays this many times under its rms for a whole stretch of the period. By trial.
_DEEPEST_LULL = 3.0


def noise_rms(envelope: np.ndarray) -> np.ndarray:
    """The rms of the noise along the last axis, taking it to be Rayleigh distributed."""
    rank = int(_QUIET_SHARE * envelope.shape[-1])
    return np.partition(envelope, rank)[..., rank] / np.sqrt(-np.log1p(-_QUIET_SHARE))


def noise_beside_ringing(envelopes: np.ndarray, stretch: int) -> np.ndarray:
    """The same for rows that may ring for all but one `stretch` of samples, going round."""
    going_round = np.hstack([envelopes[:, -1:], envelopes, envelopes[:, :stretch]])
    energy = np.cumsum(going_round**2, axis=1)
    stretch = min(stretch, envelopes.shape[1])
    in_stretches = energy[:, stretch:] - energy[:, :-stretch]
    lull = np.sqrt(in_stretches.min(axis=1) / stretch)
    return np.minimum(noise_rms(envelopes), _DEEPEST_LULL * lull)


def white_noise(sweep: Sweep, h: np.ndarray) -> np.ndarray:
    """The rms of the white noise at each point of `h`, for each of its columns if it has any."""
    window = sweep.window(USUAL_BETA)
    envelopes = np.abs(sweep.transform(h.T * window, 0.0, int(np.ceil(sweep.period))))
    noise = noise_rms(envelopes) / np.linalg.norm(window)
    # Uneven steps spread aliases over all times, which are no noise.
    return noise if sweep.uniform else np.minimum(noise, noise_by_differences(h.T))


def noise_by_differences(values: np.ndarray) -> np.ndarray:
    """An upper estimate of the same for each row, if it has no quiet time but varies slowly.

    Sixth differences remove the signal, and leave noise with a median 25 times its rms.
    """
    sizes = np.abs(np.diff(values, min(6, values.shape[-1] - 1)))
    middle = sizes.shape[-1] // 2
    return np.partition(sizes, middle)[..., middle] / 25
