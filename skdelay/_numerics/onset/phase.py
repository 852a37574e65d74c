r"""Read an onset from the phase that the magnitude does not account for.

Notes
-----
For a front of minimum phase with a delay ``T``, at ``s = ix``,

.. math:: \ln y = \ln g - \pi s T + \sum_k \pm \ln(1 - s / r_k),

where the ``r_k`` are its zeros and poles. If those lie at random in the left half-plane, the sum is
nearly a Gaussian process whose covariance follows from their density. So ``T`` is a generalised
least-squares estimate, with that covariance added to the noise of ``ln y``, whatever the filter's
shape or order.

Roots beyond the band look nearly like delay, but also bend the phase within it. Their number is
unknown, so the estimates for several are averaged by their marginal likelihood, and the variance
grows with that number. A front that is not of minimum phase needs very many, and so gets a standard
error of many cells. One front costs ``O(n^3)`` for ``n`` grid points. The method is our own; its
nearest relative is the slope of the excess phase.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..linalg import solve_lower
from ..noise import noise_by_differences
from ..sweep import advance, stack
from .gate import DecimatedGrid

# The trials below were on the development networks, the single paths of
# ``examples/plot_3_accuracy.py`` and the measured lines.

# How far poles and zeros lie from the axis, in bands. The least is what two grid points resolve. By
# trial.
_ROOT_DISTANCES = np.geomspace(0.03, 2, 10)
# So many may lie inside the band, most of them sharp. That is more than any ordinary filter has. By
# trial.
_ROOTS_INSIDE = 10.0
# Beyond the band they thin out as the square of frequency, up to this many bands. By trial.
_FARTHEST = 4.0
# The numbers of them that are weighed. The highest only shows that a front is not of minimum phase.
# By trial.
_ROOTS_OUTSIDE = 10 ** np.arange(-3, 2.6, 0.5)
# So many principal components stand for their covariance. By trial.
_OUTSIDE_SHAPES = 14
# Roots too far out to bend the phase still add delay. This is its variance, in square cells, for
# each root beyond the band that does bend it. By trial.
_UNSEEN_EACH = 0.5
# The least noise at a grid point, for a front of norm one. It is the gate's own error. By trial.
_LEAST_NOISE = 1e-5


class PhaseReading(NamedTuple):
    """The onset, and its standard error. That is many cells if the front is of another kind."""

    time: float
    error: float


def _roots(grid: DecimatedGrid, places: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Columns whose products give the covariance of the logarithm of one random pole or zero."""
    s = 1j * grid.x[:, None] / np.abs(grid.x).max()
    roots = (1j * places - _ROOT_DISTANCES[:, None]).ravel()
    factors = np.array([1 - s / roots, 1 - s / roots.conj()])
    above, below = np.log(np.abs(factors)) + 1j * np.angle(factors)
    sizes = np.sqrt(weights / weights.sum()).ravel()
    if grid.narrow:  # no root has its mirror image in the band
        return stack(np.hstack([above * sizes, below * sizes])) / np.sqrt(2)
    return stack((above + below) * sizes)


@lru_cache(maxsize=8)
def _terms(grid: DecimatedGrid) -> tuple[np.ndarray, np.ndarray]:
    """The covariance of what lies in the band; then gain, sign, shapes from beyond it, delay."""
    x = grid.x
    places = np.arange(0.5, 80) / 80
    sharpness = np.outer(1 / _ROOT_DISTANCES, np.ones(len(places)))
    inside = np.sqrt(_ROOTS_INSIDE) * _roots(grid, places, sharpness)
    if not grid.narrow:  # zeros at DC, and conductor loss
        s = 1j * x[:, None] / x.max()
        zeros_at_dc = stack(3 * np.log(s + 1e-3))
        conductors = stack(np.sqrt(s))
        inside = np.hstack([inside, zeros_at_dc, conductors])
    places = np.geomspace(1, _FARTHEST, 30)
    outside = _roots(grid, places, np.outer(np.ones(len(_ROOT_DISTANCES)), 1 / places))
    shapes, sizes, _ = np.linalg.svd(outside, full_matrices=False)
    ones = np.ones(len(x))
    gain_and_sign = stack(np.column_stack([ones, 1j * ones]))
    delay = stack(-1j * np.pi * x[:, None])
    shapes = (shapes * sizes)[:, : min(_OUTSIDE_SHAPES, 2 * len(x) - 4)]
    return inside @ inside.T, np.hstack([gain_and_sign, shapes, delay])


def _variances(fronts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Those of the real and the imaginary part of each grid point's logarithm."""
    share = (np.maximum(noise_by_differences(fronts), _LEAST_NOISE)[:, None] / sizes) ** 2
    # Under the noise, a grid point's logarithm is the noise's own.
    return np.tile(share * (1 + share**2) + _LEAST_NOISE**2, 2)


def _whitened(inside: np.ndarray, terms: np.ndarray, fronts: np.ndarray) -> np.ndarray:
    """For each front, `terms` and its logarithm, scaled by what noise and the `inside` allow."""
    sizes = np.maximum(np.abs(fronts), _LEAST_NOISE)
    logarithms = stack((np.log(sizes) + 1j * np.unwrap(np.angle(fronts))).T).T
    covariances = np.tile(inside, (len(fronts), 1, 1))
    np.einsum("kii->ki", covariances)[:] += _variances(fronts, sizes)
    columns = np.dstack([np.broadcast_to(terms, (len(fronts), *terms.shape)), logarithms])
    return solve_lower(np.linalg.cholesky(covariances), columns)


def regression(
    grid: DecimatedGrid, fronts: np.ndarray, more: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Least-squares systems in which poles and zeros are part of the noise, and their log volumes.

    There is one for each front and each number of roots beyond the band. Its columns are delay,
    the terms `more`, and the front's logarithm.
    """
    inside, terms = _terms(grid)
    whitened = _whitened(inside, np.hstack([terms, stack(more)]), fronts)
    # Gain and sign come first, and so drop out.
    reduced = np.asarray(np.linalg.qr(whitened, mode="r"))[:, 2:, 2:]
    shapes = terms.shape[1] - 3
    axes, sizes, _ = np.linalg.svd(reduced[:, :shapes, :shapes])
    systems = reduced[:, :, shapes:]
    systems[:, :shapes] = axes.mT @ systems[:, :shapes]
    # On these axes the shapes only add to the noise, by a known amount at each of their scales.
    sizes = np.pad(sizes, [(0, 0), (0, systems.shape[1] - shapes)])
    noise = np.sqrt(1 + _ROOTS_OUTSIDE[:, None] * sizes[:, None] ** 2)
    return systems[:, None] / noise[..., None], np.log(noise).sum(axis=2)


def read_phase(grid: DecimatedGrid, fronts: np.ndarray, near: np.ndarray) -> list[PhaseReading]:
    """Read each row of `fronts`, whose phase turns slowly once it is advanced by `near`."""
    x = grid.x
    no_more_terms = np.empty((len(x), 0))
    systems, volumes = regression(grid, fronts * advance(near, x), no_more_terms)
    slope = systems[..., 0]
    data = systems[..., 1]
    precision = (slope**2).sum(axis=2)
    times = (slope * data).sum(axis=2) / precision
    misfit = ((data - times[..., None] * slope) ** 2).sum(axis=2)
    likelihood = -(misfit + np.log(precision)) / 2 - volumes
    weights = np.exp(likelihood - likelihood.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)

    time = (weights * times).sum(axis=1)
    scatter = np.maximum(misfit / (2 * len(x)), 1) / precision
    variance = (weights * (scatter + (times - time[:, None]) ** 2)).sum(axis=1)
    unseen = _UNSEEN_EACH * np.exp(weights @ np.log(_ROOTS_OUTSIDE))
    return list(map(PhaseReading, (near + time).tolist(), np.sqrt(variance + unseen).tolist()))
