r"""Make a model passive by the least change to its fit.

Notes
-----
This is a cutting-plane method. ``S`` is linear in the residues ``c``. If it has a singular value
above one at some frequency, with the vectors ``u`` and ``v``, then every passive model satisfies
the linear cut ``Re(u' S v) <= 1`` there. With ``G`` the matrix of the fit's normal equations, each
round solves

.. math:: \min_{\Delta c} \Delta c' G \Delta c \quad \text{subject to all the cuts so far,}

through its dual, a non-negative least-squares problem. The objective is the rise in the fit's own
error. Any excess that is left at the end is removed by a common factor.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import linalg, optimize

from ..linalg import TINY
from .gain import Peaks, find_peaks
from .model import Model
from .pruning import Layout

Hope = Callable[[Model], bool]  # whether a model is still worth making passive

# The trials below were on generated packages, inductors, filters and lines, and the measured cable.

# The most rounds of cuts. A bound on the work.
_MOST_ROUNDS = 60
# The most cuts that one round adds. A bound on the work.
_MOST_NEW_CUTS = 120
# Cuts aim this share of the target error below one. So small an excess is then left to a common
# factor on the whole model. By trial.
_MARGIN = 0.01
# That factor allows for this relative error in a refined peak. A convention: far over what `gain`
# leaves.
_ROUNDING = 1e-7


def _cuts(model: Model, peaks: Peaks, level: float) -> np.ndarray:
    """Rows whose products with the residues must stay under `level`, the most violated first."""
    chosen = np.argsort(-peaks.gain)[: min(np.sum(peaks.gain > level), _MOST_NEW_CUTS)]
    x = peaks.x[chosen]
    bounded = peaks.bounded[chosen]
    branches = model.branches(x)
    aligned = np.exp(-1j * np.angle(branches))
    phases = np.where(bounded[:, None], aligned, model.phases(x))
    left, values, right = np.linalg.svd(model.gather(branches * phases))
    peak, mode = np.nonzero(values > level)
    worst = np.argsort(-values[peak, mode])[:_MOST_NEW_CUTS]
    peak = peak[worst]
    mode = mode[worst]
    to, source = np.divmod(model.entries, model.ports)
    outputs = left[peak, :, mode][:, to]
    inputs = right[peak, mode][:, source]
    coupling = (outputs * inputs).conj() * phases[peak]
    terms = model.poles.basis(1j * np.pi * x[peak])
    return (coupling[:, :, None] * terms[:, None]).real.reshape(len(peak), -1)


def _least_change(cuts: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """The multipliers of the shortest step z with ``cuts @ z <= -excess``, by the dual problem."""
    gram = cuts @ cuts.T
    root = linalg.cholesky(gram + np.diag(1e-10 * gram.diagonal() + TINY))
    wanted = linalg.solve_triangular(root, excess, trans="T")
    return optimize.nnls(root, wanted, maxiter=50 * len(excess))[0]


def make_passive(model: Model, layout: Layout, top: float, target: float, hopeful: Hope) -> Model:
    """`model` with a gain of one at most.

    The cuts stop once the model is no longer `hopeful`.
    """
    margin = _MARGIN * min(target, 0.01)
    fitted = model.residues
    cuts = np.empty((0, layout.whiten(fitted.reshape(1, -1)).shape[1]))
    excess = np.empty(0)
    peaks = find_peaks(model, top, 1 - margin)
    enough = np.inf
    for _ in range(_MOST_ROUNDS):
        if peaks.highest <= 1 + margin or not hopeful(model):
            break
        rows = _cuts(model, peaks, 1 - margin)
        new = layout.whiten(rows)
        sizes = np.maximum(np.linalg.norm(new, axis=1), TINY)
        cuts = np.vstack([cuts, new / sizes[:, None]])
        excess = np.r_[excess, (rows @ fitted.ravel() - 1 + margin) / sizes]
        multipliers = _least_change(cuts, excess)
        model = replace(model, residues=fitted - layout.colour(multipliers @ cuts))
        keep = (multipliers > 0) | (np.arange(len(cuts)) >= len(cuts) - 3 * _MOST_NEW_CUTS)
        cuts = cuts[keep]
        excess = excess[keep]
        enough = 1 + margin if peaks.bounded[peaks.gain > 1 + margin].all() else np.inf
        peaks = find_peaks(model, top, 1 - margin, enough)
    if peaks.highest > enough:
        peaks = find_peaks(model, top, 1 - margin)
    return replace(model, residues=model.residues / max(peaks.highest + _ROUNDING, 1))
