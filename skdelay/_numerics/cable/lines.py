"""The propagation of the length that one line has more than another.

Notes
-----
With the same launches ``X`` and ``Y``, the transfer matrices are ``T = X diag(exp(+-gamma l)) Y``.
So the eigenvalues of ``T_long inv(T_short)`` are ``exp(+-gamma (l_long - l_short))``, whatever the
launches are. This is the eigenvalue step of a thru-reflect-line calibration [1]_.

The logarithm leaves two whole numbers open. The delay is known only to within the alias-free range,
and the longer line is the one that loses more. The turns of phase below the band are those with
which the phase is a line's, and meets DC at zero; or a waveguide's, for which
``beta^2 = a f^2 - b`` is a straight line in ``f^2``.

References
----------
.. [1] scikit-rf, ``skrf.calibration.TRL``, which cites Engen and Hoer.
"""

import numpy as np
import scipy

from ..envelope import strongest_time
from ..phase import LOW_QUARTER, continuous_phase, phase_line
from ..sweep import LOBE, Sweep

# The trials below were on pairs of lines and of waveguides on the bench, and the measured lines.

# No drift between two measurements turns a loss of this many nepers into a gain. By trial.
_CLEAR_LOSS = 0.25

# Loss bends the phase, so that its tangent meets DC at this many radians a neper. Derived: midway
# between 1/2 for conductors and 2 / pi for a dielectric.
_BEND = 0.57


# Drift between two measurements leaves up to this many nepers of loss or gain. By trial.
_DRIFT_NEPERS = 0.01

# A waveguide is believed if its fit leaves under this share of what a straight phase does. By
# trial.
_GUIDE_MISFIT = 0.2
# A guide's phase is at least this share of what its slope implies. Derived: ``1 - (f_c / f)^2`` at
# 1.05 times the cutoff.
_LEAST_SHARE = 0.1


def _guide_turns(x: np.ndarray, phase: np.ndarray) -> tuple[int, float] | None:
    """The turns to take off `phase` if it bends as a waveguide's does, and their uncertainty."""
    slope, offset = np.polyfit(x, phase, 1)
    straight = np.std(phase - slope * x)
    # A guide's tangent meets DC below zero, by up to most of its own height.
    most = (1 - _LEAST_SHARE) * slope * x.mean() / (2 * np.pi)
    tried = np.linspace(0, most, min(len(x), 200))
    turns = np.unique(np.round(offset / (2 * np.pi) + tried))
    whole = phase[:, None] - 2 * np.pi * turns
    terms = np.c_[x**2, np.ones_like(x)]
    coefficients, *_ = np.linalg.lstsq(terms, whole**2)
    fitted = np.sqrt(np.maximum(terms @ coefficients, 0))
    errors = np.sqrt(np.mean((fitted - whole) ** 2, axis=0))
    best, rival = np.sort(np.r_[errors, np.inf])[:2]
    found = int(turns[errors.argmin()]), best / rival / 2
    return found if best < _GUIDE_MISFIT * straight else None


def propagation(sweep: Sweep, short: np.ndarray, long: np.ndarray) -> tuple[np.ndarray, float]:
    """``gamma * length`` from two sets of transfer matrices, and its whole turns' uncertainty.

    The eigenvalues of ``long @ inv(short)`` are ``exp(+-gamma * length)``, whatever the launches.
    That is in turns, and a half means that the next count would do as well.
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
    swapped = nepers * np.sign(np.median(nepers)) < -_CLEAR_LOSS
    passage = np.where(swapped, 1 / passage, passage)
    half = sweep.reach / 2
    bulk = strongest_time(sweep, passage / np.abs(passage).clip(1), search=(-half, half))
    loss = -np.log(np.abs(passage))
    if np.median(loss) * np.sign(bulk) < -_DRIFT_NEPERS and abs(bulk) > LOBE and sweep.uniform:
        bulk -= np.sign(bulk) * sweep.period  # it has wrapped
    phase = -continuous_phase(sweep.x, passage, bulk)
    low = slice(max(int(np.searchsorted(sweep.x, sweep.x[0] + LOW_QUARTER)), 2))
    _, intercept = phase_line(sweep.x[low], phase[low], sweep.weights[low])
    at_dc = intercept - _BEND * loss[low].mean()
    turns = round(at_dc / (2 * np.pi))
    uncertainty = abs((at_dc / (2 * np.pi) + 0.5) % 1 - 0.5)
    if sweep.narrow:
        turns, uncertainty = _guide_turns(sweep.x, phase) or (turns, uncertainty)
    return loss + 1j * (phase - 2 * np.pi * turns), uncertainty


def ripple(f: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    """How far each point of a line's `exponent` lies from the trend of its eighth of the sweep."""
    parts = []
    for values in (exponent.real, exponent.imag):
        values = values - f * np.median(values / f)
        trend = scipy.ndimage.median_filter(values, len(f) // 16 * 2 + 3, mode="nearest")
        parts.append(values - trend)
    return np.hypot(parts[0], parts[1])
