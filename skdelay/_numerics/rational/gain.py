r"""The largest singular value of a model, its gain, at every frequency from DC up.

Notes
-----
The Hamiltonian test does not carry over to delays, so the gain is sampled and its peaks refined.
Whatever the phases of the delays, with magnitudes taken entry by entry,

.. math:: \sigma_{max}\Big(\sum_k e^{-s T_k} R_k\Big) \le \sigma_{max}\Big(\sum_k |R_k|\Big).

That bound varies only as fast as the poles do. So the gain itself is needed only where the bound is
high, and far beyond the band the bound takes its place. This is a dense check and not a proof: it
assumes that the gain rises by under `_HEADROOM` between samples.
"""

from dataclasses import astuple, dataclass

import numpy as np

from ..linalg import gains
from .model import Model

# The trials below were on generated packages, inductors, filters and lines, and the measured cable.

# Samples for each turn of the longest delay's phase. Derived: they miss the top of a sinusoid by
# 3.4 % at most.
_A_TURN = 12
# Samples a decade, between the resonances. By trial.
_SAMPLES_A_DECADE = 100
# Each resonance is sampled at these multiples of its half-width from its centre. Derived: they are
# a tenth of a radian of its phase apart.
_ACROSS_A_POLE = np.tan(np.linspace(-1.45, 1.45, 31))
# The gain is sampled to this many bands beyond the top, and bounded from there on. A bound on the
# work.
SAMPLED_BANDS = 3.0
# The terms have settled this factor beyond the slowest and the fastest pole. A convention.
_SETTLED = 1e3
# Between its samples, a gain or its bound is taken to rise by less than this share. Derived from
# `_A_TURN`.
_HEADROOM = 0.04
# Steps that refine a peak. Derived: each narrows it threefold, so these leave its height good to
# ten digits.
_REFINEMENTS = 9


@dataclass(frozen=True)
class Peaks:
    """Where the gain peaks, how high, and whether it is the bound that does."""

    x: np.ndarray
    gain: np.ndarray
    bounded: np.ndarray

    @property
    def highest(self) -> float:
        return float(self.gain.max(initial=0))


def _bound(model: Model, x: np.ndarray) -> np.ndarray:
    sizes = (np.abs(model.branches(part)) for part in model.pieces(x))
    return np.concatenate([gains(model.gather(each)) for each in sizes])


def _gain(model: Model, x: np.ndarray) -> np.ndarray:
    return np.concatenate([gains(model(part)) for part in model.pieces(x)])


def _slow_grid(model: Model, top: float) -> np.ndarray:
    """Frequencies that follow every term."""
    roots = model.poles.roots / np.pi
    sizes = np.r_[np.abs(roots), top]
    low = sizes.min() / _SETTLED
    high = sizes.max() * _SETTLED
    decades = np.geomspace(low, high, int(_SAMPLES_A_DECADE * np.log10(high / low)))
    upper = roots[roots.imag > 0, None]
    around = np.abs(upper.imag + upper.real * _ACROSS_A_POLE)
    ends = [0, high * _SETTLED**2, top + SAMPLED_BANDS]
    return np.unique(np.r_[ends, decades, around.ravel()])


def _peaks(model: Model, x: np.ndarray, values: np.ndarray, level: float, bounded: bool) -> Peaks:
    """The maxima of `values` that reach `level`, each refined between its two neighbours."""
    padded = np.r_[-1, values, -1]
    headroom = _HEADROOM
    # The peaks of two singular values can lie a sample apart, so the test is not for the highest
    # of three samples, but for a parabola through them that peaks between the outer two.
    before = padded[:-2]
    after = padded[2:]
    bends = 2 * values - before - after
    at = np.flatnonzero(np.abs(after - before) < 2 * bends)
    low = x[np.maximum(at - 1, 0)]
    high = x[np.minimum(at + 1, len(x) - 1)]
    best = x[at]
    height = values[at]
    for _ in range(_REFINEMENTS):
        near = height >= (1 - headroom) * level
        low = low[near]
        best = best[near]
        high = high[near]
        height = height[near]
        if not near.any():
            break
        below = np.linspace(low, best, 4, axis=1)
        above = np.linspace(best, high, 4, axis=1)
        trials = np.hstack([below, above[:, 1:]])
        found = (_bound if bounded else _gain)(model, trials[:, 1:-1].ravel()).reshape(len(low), -1)
        k = found.argmax(axis=1)
        rows = np.arange(len(low))
        low, best, high = (trials[rows, k + step] for step in range(3))
        height = found[rows, k]
        headroom = headroom / 4
    # Two neighbouring samples may have led to the same peak.
    apart = np.abs(np.diff(best, prepend=-np.inf)) > 2 * (high - low)
    return Peaks(best[apart], height[apart], np.full(apart.sum(), bounded))


def find_peaks(model: Model, top: float, level: float, enough: float = np.inf) -> Peaks:
    """Every peak of the gain that reaches `level`, for a band that ends at `top`.

    The peaks of the bound cost far less than the others, and come alone if one passes `enough`.
    """
    slow = _slow_grid(model, top)
    longest = model.delays.max(initial=0)
    if not longest:
        return _peaks(model, slow, _gain(model, slow), level, False)
    bound = _bound(model, slow)
    far = slow >= top + SAMPLED_BANDS
    beyond = _peaks(model, slow[far], bound[far], level, True)
    if beyond.highest > enough:
        return beyond
    risky = np.maximum(bound[:-1], bound[1:]) > (1 - _HEADROOM) * level
    step = 2 / (_A_TURN * longest)
    gaps = np.flatnonzero(risky & ~far[:-1])
    fine = [np.arange(slow[k], slow[k + 1], step) for k in gaps]
    x = np.unique(np.concatenate([slow[~far], [top + SAMPLED_BANDS], *fine]))
    near = _peaks(model, x, _gain(model, x), level, False)
    return Peaks(*map(np.concatenate, zip(astuple(near), astuple(beyond), strict=True)))


def largest_gain(model: Model, top: float) -> float:
    """The most that the gain reaches; beyond the sampled bands, the most that it could."""
    slow = _slow_grid(model, top)
    return find_peaks(model, top, _gain(model, slow).max()).highest
