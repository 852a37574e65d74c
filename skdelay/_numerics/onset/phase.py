"""Read an onset from the phase that the magnitude does not account for.

The logarithm of a minimum-phase front is a sum over its poles and zeros, less a straight line in
phase. With poles and zeros at random, that is a linear regression, whatever the filter's shape or
order. Those beyond the band look nearly like delay, but they also bend the phase inside it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from ..envelope import roughness
from ..sweep import advance, stack
from .gate import Nodes

# How far poles and zeros lie from the axis, in bands: from what two nodes resolve upwards.
_DAMPING = np.geomspace(0.03, 2, 10)
# Inside the band there may be this many, most of them sharp: more than any ordinary filter has.
_INSIDE = 10.0
# Beyond it they thin out as the square of frequency, up to this many bands. Their number is weighed
# by the evidence. The highest only serves to show that the front is not of minimum phase.
_FARTHEST = 4.0
_OUTSIDE = 10 ** np.arange(-3, 2.6, 0.5)
_OUTSIDE_SHAPES = 14
# For each that shows, the variance in square cells of the delay that others add unseen.
_UNSEEN_EACH = 0.5
# The gate's own error, in a front of norm one.
_LEAST_NOISE = 1e-5
# Near a notch that the nodes do not resolve, fourth differences of the logarithm are large. There
# a node counts for little, and from this size on the phase may slip by a radian between two.
_NOTCH = 4.0


@dataclass(frozen=True)
class PhaseReading:
    """The onset, and its standard error. That is many cells if the front is of another kind."""

    time: float
    spread: float


def _roots(nodes: Nodes, places: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Columns whose products give the covariance of the logarithm of one random pole or zero."""
    s = 1j * nodes.x[:, None] / np.abs(nodes.x).max()
    roots = (1j * places - _DAMPING[:, None]).ravel()
    above, below = (np.log(1 - s / side) for side in (roots, roots.conj()))
    sizes = np.sqrt(weights / weights.sum()).ravel()
    if nodes.narrow:  # no root has its mirror image in the band
        return stack(np.hstack([above * sizes, below * sizes])) / np.sqrt(2)
    return stack((above + below) * sizes)


@lru_cache(maxsize=8)
def _terms(nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
    """The covariance of what lies in the band; then shapes from beyond it, gain, sign, delay."""
    x, places = nodes.x, np.arange(0.5, 80) / 80
    inside = np.sqrt(_INSIDE) * _roots(nodes, places, np.outer(1 / _DAMPING, np.ones(len(places))))
    if not nodes.narrow:  # zeros at DC, and conductor loss
        s = 1j * x[:, None] / x.max()
        inside = np.hstack([inside, stack(3 * np.log(s + 1e-3)), stack(np.sqrt(s))])
    places = np.geomspace(1, _FARTHEST, 30)
    outside = _roots(nodes, places, np.outer(np.ones(len(_DAMPING)), 1 / places))
    shapes, sizes, _ = np.linalg.svd(outside, full_matrices=False)
    free = stack(np.column_stack([1 + 0 * x, 1j + 0 * x, -1j * np.pi * x]))
    return inside @ inside.T, np.hstack([(shapes * sizes)[:, :_OUTSIDE_SHAPES], free])


def _whitened(nodes: Nodes, front: np.ndarray) -> np.ndarray:
    """The terms and the logarithm of `front`, without what noise and the band's inside explain."""
    inside, terms = _terms(nodes)
    count, size = len(front), np.maximum(np.abs(front), _LEAST_NOISE / 10)
    logarithm = np.log(size) + 1j * np.unwrap(np.angle(front))
    rough = np.abs(np.diff(logarithm, 4))[np.clip(np.arange(-3, count - 1), 0, count - 5)]
    rough = np.max([rough[:-2], rough[1:-1], rough[2:]], axis=0)
    share = max(roughness(front), _LEAST_NOISE) / size
    # Under the noise, a node's logarithm is the noise's own.
    variance = share**2 * (1 + share**4) + (rough**2 / 10) ** 2 + _LEAST_NOISE**2
    slips = np.r_[0, np.cumsum(np.minimum((rough[1:] + rough[:-1]) / _NOTCH, 1) ** 6)]
    covariance = inside + np.diag(np.tile(variance, 2))
    covariance[count:, count:] += np.minimum.outer(slips, slips)
    factor = lapack.dpotrf(covariance, lower=True, overwrite_a=True)[0]
    return lapack.dtrtrs(factor, np.column_stack([terms, stack(logarithm)]), lower=True)[0]


def _triangle(systems: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.qr(systems, mode="r"))


def read_phase(nodes: Nodes, fronts: np.ndarray, near: np.ndarray) -> list[PhaseReading]:
    """Read each row of `fronts`, whose phase turns slowly once it is advanced by `near`."""
    whitened = np.array([_whitened(nodes, front) for front in fronts * advance(near, nodes.x)])
    reduced = _triangle(whitened)
    width = reduced.shape[2]
    shapes = width - 4
    priors = np.eye(shapes, width) / np.sqrt(_OUTSIDE)[:, None, None]
    systems = np.empty((len(fronts), len(_OUTSIDE), reduced.shape[1] + shapes, width))
    systems[:, :, :-shapes], systems[:, :, -shapes:] = reduced[:, None], priors
    solved = _triangle(systems)
    pivots = np.abs(np.diagonal(solved, axis1=2, axis2=3))
    misfit, times = pivots[..., -1] ** 2, solved[..., -2, -1] / solved[..., -2, -2]
    evidence = -misfit / 2 - np.log(pivots[..., :-1]).sum(axis=2) - shapes / 2 * np.log(_OUTSIDE)
    weights = np.exp(evidence - evidence.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)

    time = (weights * times).sum(axis=1)
    scatter = pivots[..., -2] ** -2 * np.maximum(misfit / whitened.shape[1], 1)
    variance = (weights * (scatter + (times - time[:, None]) ** 2)).sum(axis=1)
    unseen = _UNSEEN_EACH * np.exp(weights @ np.log(_OUTSIDE))
    return list(map(PhaseReading, near + time, np.sqrt(variance + unseen)))
