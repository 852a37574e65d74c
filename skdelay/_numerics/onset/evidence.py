"""Refine an onset by Bayesian evidence: how well does a front that starts at T explain the data?

The front is ``F(s) * (impulse + white causal taps)`` with Gaussian weights. A small bank of filters
``F`` and tap profiles covers what interconnects do; the data weighs them. Each prior is factored
once for a set of nodes, and then serves every trial time, noise level and entry.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..sweep import advance, stack
from .gate import Nodes

# Noise levels, relative to the norm of the front: from the gate's own error to a third of a node.
_NOISE_LEVELS = 10 ** np.arange(-6.0, -1.4, 0.5)
# The prior's power stays within this factor of the data's. Left free, it would grow until the
# leading impulse was no arrival at all.
_POWER_RANGE = 4.0
# Trial times around the bracket, which is late more often than early, then around the best.
_COARSE = np.r_[-3.5:-0.9:0.2, -0.8:0.39:0.04, 0.4:3.1:0.2]
_FINE = np.arange(-6, 7) / 6
# A sparser set of times picks this many priors; the rest carry no weight.
_SCREEN = np.r_[-3.2:-0.8:0.55, -0.65, -0.48:0.13:0.06, 0.22, 0.4, 0.7, 1.1:3:0.55]
_CONTENDERS = 12
# No prior is exactly right, so their evidence is overconfident. Dividing its logarithm by this
# gives a spread that reflects how far the priors disagree.
_CAUTION = 3.0


@dataclass(frozen=True)
class Posterior:
    """The median onset with its 90 % interval, and the width of the cautious 95 % interval."""

    time: float
    low: float
    high: float
    doubt: float


def _filters(s: np.ndarray) -> Iterator[list[np.ndarray]]:
    """The ways a front can start. The last term of each list also shapes the taps."""
    yield [np.ones_like(s)]
    for loss in (0.5, 1.5, 3.0):  # conductor loss of 5, 16 and 33 dB at the top of the band
        yield [np.exp(-loss * np.sqrt(s))]
    for order, corner in ((1, 0.7), (1, 3.0), (2, 1.5), (3, 1.5), (4, 3.0), (5, 1.5), (6, 3.0)):
        yield [(corner / (s + corner)) ** order]  # low-pass; the band ends at s = 3.14j
    for first, corner in ((0, 0.5), (0, 1.5), (1, 1.5)):  # an impulse or a step, then a smooth tail
        yield [(corner / (s + corner)) ** order for order in range(first, first + 4)]


def _profiles(t: np.ndarray) -> Iterator[np.ndarray]:
    """Variance of the taps, per cell and relative to the impulse, `t` cells after it."""
    short, long = (1 + t / 2) ** -3.0, (1 + t / 12) ** -6.0
    yield 0.1 * (np.exp(-t) + 1e-3 * short)  # over within a few cells
    for strength in (1e-4, 3e-3, 0.1, 3.0):
        yield strength * short
    for strength in (1e-4, 0.1):  # ringing, or a train of echoes
        yield strength * long
    yield 0.3 * t**8 / (t**8 + 2.0**8) * (1 + t / 20) ** -4.0  # a pause, then more arrivals
    yield 0.03 * t**8 / (t**8 + 8.0**8)  # a long pause


@dataclass(frozen=True)
class _Priors:
    """Factored covariances: eigenvectors, and for each noise level 1 / eigenvalues and log det."""

    projection: np.ndarray
    precision: np.ndarray
    volume: np.ndarray

    def pick(self, rows: np.ndarray | slice, dtype: type) -> "_Priors":
        tables = (self.projection, self.precision, self.volume)
        return _Priors(*(table[rows].astype(dtype, copy=False) for table in tables))

    def log_evidence(self, fronts: np.ndarray) -> np.ndarray:
        """For each prior and each column of `fronts`, at the best noise level and power."""
        size = 2 * len(fronts)
        parts = self.projection @ stack(fronts).astype(self.projection.dtype)
        misfit = self.precision @ np.square(parts, out=parts)
        power = np.clip(misfit / size, 1 / _POWER_RANGE, _POWER_RANGE)
        return -0.5 * (size * np.log(power) + misfit / power + self.volume).min(axis=1)


class _Bank:
    """Every prior on one set of nodes, with a copy in single precision that is twice as quick."""

    def __init__(self, nodes: Nodes) -> None:
        self.x = x = nodes.x
        times, taps = nodes.taps()
        covariances = []
        for terms in _filters(1j * np.pi * x / np.abs(x).max()):
            start = nodes.covariance(np.stack(terms, axis=1))
            shaped = terms[-1][:, None] * taps
            for variance in _profiles(times):
                total = start + nodes.covariance(shaped * np.sqrt(variance))
                covariances.append(total / np.trace(total))
        values, vectors = np.linalg.eigh(np.array(covariances))
        variances = np.maximum(values, 0)[:, None, :] + _NOISE_LEVELS[:, None] ** 2
        projection = np.ascontiguousarray(vectors.transpose(0, 2, 1))
        self.exact = _Priors(projection, 1 / variances, np.log(variances).sum(2, keepdims=True))
        self.quick = self.exact.pick(slice(None), np.float32)
        self.screen, self.coarse = advance(x, _SCREEN), advance(x, _COARSE)


# A bank takes about 20 MB.
_bank = lru_cache(maxsize=10)(_Bank)


def _quantiles(times: np.ndarray, log_evidence: np.ndarray, shares: list[float]) -> np.ndarray:
    mass = np.exp(log_evidence - log_evidence.max()).sum(axis=0) * np.gradient(times)
    return np.interp(shares, (np.cumsum(mass) - mass / 2) / mass.sum(), times)


def posterior(nodes: Nodes, front: np.ndarray, near: float) -> Posterior:
    """The onset of `front`, looked for around the time `near`."""
    bank = _bank(nodes)
    moved = (front * advance(bank.x, near))[:, None]
    ranking = np.argsort(-bank.quick.log_evidence(moved * bank.screen).max(axis=1), kind="stable")
    priors = bank.exact.pick(ranking[:_CONTENDERS], np.float64)
    coarse, first = near + _COARSE, priors.log_evidence(moved * bank.coarse)
    best = first.max(axis=0).argmax()
    fine = coarse[best] + 0.9 * np.gradient(coarse)[best] * _FINE
    outside = (coarse < fine[0]) | (coarse > fine[-1])
    times = np.r_[coarse[outside], fine]
    order = times.argsort()
    second = priors.log_evidence(front[:, None] * advance(bank.x, fine))
    evidence = np.hstack([first[:, outside], second])[:, order]
    time, low, high = _quantiles(times[order], evidence, [0.5, 0.05, 0.95])
    doubt = np.ptp(_quantiles(times[order], evidence / _CAUTION, [0.025, 0.975]))
    if not coarse[1] < time < coarse[-2]:  # piled up against the end of the search
        doubt = np.ptp(coarse)
    return Posterior(float(time), float(low), float(high), float(doubt))
