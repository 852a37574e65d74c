r"""The onset of a lumped circuit, whose formula says what lies beyond the band.

Notes
-----
No general prior can place such a front as well, because it has to allow for any continuation. The
model is ``h = exp(-s T) N(s) / D(s)``. Each Sanathanan-Koerner step minimises

.. math:: \sum_j |N - h e^{s T} (D + s \, \delta T \, D_0)|^2 / |D_0|^2

over ``N``, a monic ``D`` and a change ``delta T``, where ``D_0`` is the last step's denominator.
The lowest orders that fit are kept. The result is used only if the misfit is under `_EXACT`, which
only computed data meets, and rises sharply with one pole fewer. The cost does not depend on the
sweep.
"""

import numpy as np
import scipy

from ..noise import noise_by_differences
from ..sweep import Sweep, stack

# The trials below were on the paper's four-pole and the development networks.

# Points that are fitted. A convention: a dozen equations for each unknown.
_FITTED_POINTS = 96
# Fits of a higher order than this begin to imitate lines, and their delay is then arbitrary. By
# trial.
_HIGHEST_ORDER = 6
# The relative misfit that counts as exact. Computed data meets it even when written to five digits,
# and no measurement does. By trial.
_EXACT = 3e-5
# A smaller relative misfit than this is the fit's own rounding. By trial.
_ROUNDING = 1e-10
# A term is spare if dropping it raises the misfit by less than this factor. By trial.
_SPARE_TERM = 3.0
# It is needed if dropping it raises the misfit by more than this factor. By trial.
_NEEDED = 100.0


def _rational(s: np.ndarray, h: np.ndarray, poles: int, zeros: int) -> tuple[float, float]:
    """Relative misfit and delay of ``h = exp(-s*t) * N(s) / D(s)``, for `t` within a cell of 0.

    Sanathanan-Koerner steps, with the change of `t` as one more linear unknown. Their own misfit
    can be small where they do not converge, so the one returned is that of the formula.
    """
    powers = np.vander(s / np.abs(s).max(), poles + 1, increasing=True)
    below = np.ones_like(s)
    time = 0.0
    best = (np.inf, 0.0)
    moved = h
    for step in range(16):
        of_denominator = -moved[:, None] * powers[:, :-1]
        of_numerator = powers[:, : zeros + 1]
        columns = np.hstack([of_denominator, of_numerator])
        if step:
            columns = np.column_stack([columns, -s * moved * below])
        right_side = moved * powers[:, -1]
        system = stack(np.column_stack([columns, right_side]) / below[:, None])
        solution, *_ = scipy.linalg.lstsq(system[:, :-1], system[:, -1], lapack_driver="gelsy")
        below = powers @ np.r_[solution[:poles], 1]
        if not np.abs(below).min() > 0:
            break
        time = float(np.clip(time + (solution[-1] if step else 0.0), -1, 1))
        moved = h * np.exp(s * time)
        numerator = of_numerator @ solution[poles : poles + zeros + 1]
        fitted = numerator / below
        misfit = float(np.linalg.norm(fitted - moved) / np.linalg.norm(h))
        previous = best[0]
        best = min(best, (misfit, time))
        if step > 1 and (misfit > 0.8 * previous or misfit < _ROUNDING):
            break
    return best


def _exact_delay(sweep: Sweep, h: np.ndarray) -> float:
    """The delay of `h`, within a cell of zero, if it is exactly a lumped circuit; else NaN."""
    wanted = np.linspace(sweep.x[0], sweep.x[-1], _FITTED_POINTS)
    picked = np.unique(np.searchsorted(sweep.x, wanted))
    s = 1j * np.pi * sweep.x[picked]
    h = h[picked]
    # Any formula fits where there is no signal, so only the points that hold some count.
    if np.count_nonzero(np.abs(h) > _NEEDED * _EXACT * np.abs(h).max()) < 4 * _HIGHEST_ORDER:
        return np.nan
    # A spare term can stand in for some delay, and then the fit need not even converge. So try
    # every order that comes near, and keep the lowest that is as good as any.
    fits: dict[int, tuple[float, float]] = {}
    for order in range(_HIGHEST_ORDER + 1, -1, -1):
        fits[order] = _rational(s, h, order, order)
        if fits[order][0] > (_EXACT if order > _HIGHEST_ORDER else _NEEDED * _EXACT):
            break
    floor = min(fits.values())[0]
    good = _SPARE_TERM * max(floor, _ROUNDING)
    poles = zeros = min((order for order in fits if fits[order][0] < good), default=order)
    misfit, time = fits[poles]
    if floor > _EXACT or poles > _HIGHEST_ORDER:
        return np.nan
    if poles and fits[poles - 1][0] < _NEEDED * misfit:
        return np.nan  # the fit only fades with order, as an approximation does
    for fewer in reversed(range(zeros)):
        simpler_misfit, simpler_time = _rational(s, h, poles, fewer)
        if not simpler_misfit < good:
            break
        zeros = fewer
        time = simpler_time
    return time


def lumped_onsets(sweep: Sweep, rows: np.ndarray, near: np.ndarray) -> np.ndarray:
    """The delay of each of `rows` that is exactly a delayed lumped circuit of low order; or NaN."""
    rows = rows * sweep.advance(near)
    # This saves the fit on any measurement.
    noisy = sweep.uniform & (noise_by_differences(rows) > 2 * _EXACT)
    return near + [np.nan if noisy[k] else _exact_delay(sweep, h) for k, h in enumerate(rows)]
