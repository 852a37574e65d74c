"""How well a continuation does between its points."""

import numpy as np

from ..noise import DETECTION
from .choice import LARGEST_CUTOFF
from .fit import Continuation, evaluate
from .series import Series

# The cutoffs that are tried lie this factor apart.
_RUNG = 100.0
# A finer fit may differ from a safer one by this many times what the safer one left unexplained.
_GROWTH = 3.0
# So many points are held out, and no more than one in so many, which leaves the sweep its period.
_HELD = 24
_SPARSEST = 16
# A straight line across a missing point errs this many times more than one across half a step.
_WIDER_GAP = 4.0
# An error under this share of the peak is of no concern, however well straight lines do.
_HARMLESS = 1e-3


def steady_fit(series: Series, finest: float, h: np.ndarray, solver: str) -> Continuation:
    """The fit with the smallest cutoff, down to `finest`, that does not swing between the points.

    Each cutoff is set against the next larger one, which swings less, midway between the points.
    """
    x = series.sweep.x
    both = np.r_[x, (x[1:] + x[:-1]) / 2]
    rungs = int(np.ceil(np.log(LARGEST_CUTOFF / finest) / np.log(_RUNG))) + 1
    fits: list[Continuation] = []
    safer = np.empty(0)
    for cutoff in np.geomspace(LARGEST_CUTOFF, finest, rungs):
        fit = Continuation(series, float(cutoff), tails=True, solver=solver)
        impulses, slow = fit.solve(h)
        model = evaluate(series, impulses, fit.rates, slow, both)
        if fits and np.abs(model - safer).max() > _GROWTH * np.abs(safer[: len(x)] - h).max():
            break
        fits, safer = [fit], model
    return fits[0]


def error_if_worse_than_lines(
    fit: Continuation, x: np.ndarray, h: np.ndarray, delays: np.ndarray
) -> float:
    """The largest error at a point that the fit has not seen, or zero if straight lines do worse.

    The fit is of ``h / delays``. A point is held out by giving it a free term of its own.
    """
    count = min(_HELD, len(x) // _SPARSEST)
    if not count:
        return 0.0
    residual = fit.residual(h / delays)
    # Evenly spaced gaps would alias the response onto itself, so each is moved a little.
    held = (np.arange(count) + np.random.default_rng(0).uniform(0.3, 0.7, count)) * len(x) / count
    spikes = (np.arange(len(x))[:, None] == held.astype(int)).astype(complex)
    parts = fit.free_terms(residual, np.hstack([spikes, 1j * spikes]), LARGEST_CUTOFF)[0]
    error = max(np.hypot(parts[:count], parts[count:]).max(), np.abs(residual).max())

    share = ((x[1:-1] - x[:-2]) / (x[2:] - x[:-2]))[:, None]
    lines = np.abs((1 - share) * h[:-2] + share * h[2:] - h[1:-1]).max() / _WIDER_GAP
    # A held-out point gets its own noise, and that of its neighbours through the fit.
    noise = 2 * DETECTION * np.median(np.abs(residual), axis=0).max()
    return float(error) if error > max(lines, noise, _HARMLESS * np.abs(h).max()) else 0.0
