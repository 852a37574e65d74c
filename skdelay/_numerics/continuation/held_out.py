r"""How well a continuation does between its points.

Notes
-----
A series that spans most of the period is barely held by the points, and a small cutoff lets it
swing between them. So the cutoffs are taken from the largest down. With ``C_k`` the fit at the
``k``-th, the next is accepted while

.. math:: \max |C_{k+1} - C_k| \le 3 \max_j |C_k(x_j) - h_j|,

where the left side is also taken midway between the points.

The error at a point that the fit has not seen needs no second factorisation. Giving that point a
term of its own removes its equation, and the term's coefficient is the error. This is
cross-validation, and its yardstick is linear interpolation.
"""

import numpy as np

from ..noise import DETECTION
from .choice import LARGEST_CUTOFF
from .fit import Continuation, evaluate
from .series import Series

# The trials below were on the paper's examples, and generated lines, filters and reflections.

# The cutoffs that are tried lie this factor apart. A bound on the work.
_RUNG = 100.0
# A finer fit may differ from a safer one by this many times what the safer one left unexplained. By
# trial.
_GROWTH = 3.0
# So many points are held out at most. A bound on the work.
_HELD = 24
# No more than one point in so many is held out, which leaves the sweep its period. By trial.
_SPARSEST = 16
# A straight line across a missing point errs this many times more than one between two neighbours.
# Derived: its error goes with the square of the gap.
_WIDER_GAP = 4.0
# An error under this share of the peak is of no concern, however well straight lines do. A
# convention.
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
        fits = [fit]
        safer = model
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
    moves = np.random.default_rng(0).uniform(0.3, 0.7, count)
    held = (np.arange(count) + moves) * len(x) / count
    spikes = (np.arange(len(x))[:, None] == held.astype(int)).astype(complex)
    parts = fit.free_terms(residual, np.hstack([spikes, 1j * spikes]), LARGEST_CUTOFF)[0]
    at_held = np.hypot(parts[:count], parts[count:])
    error = max(at_held.max(), np.abs(residual).max())

    from_below = x[1:-1] - x[:-2]
    across = x[2:] - x[:-2]
    share = (from_below / across)[:, None]
    on_chords = (1 - share) * h[:-2] + share * h[2:]
    lines = np.abs(on_chords - h[1:-1]).max() / _WIDER_GAP
    # A held-out point gets its own noise, and that of its neighbours through the fit.
    noise = 2 * DETECTION * np.median(np.abs(residual), axis=0).max()
    return float(error) if error > max(lines, noise, _HARMLESS * np.abs(h).max()) else 0.0
