r"""Recognise a waveguide's dispersion in a front, whatever else shapes it.

Notes
-----
A guide's front travels at the speed of light, and its band more slowly. The magnitude does not show
that, but the phase does. Beyond its time of flight of ``L`` cells, a guide with the cutoff ``c``
adds to the logarithm of a response, at ``s = ix``,

.. math:: -\pi L \left(\sqrt{s^2 + c^2} - s\right).

This is linear in ``L``, so for each of several cutoffs it is one more column in the regression of
`phase`, with a Gaussian prior on ``L``. The ratio of the marginal likelihoods with and without it
gives the odds of a guide, and the posterior mean of the term is divided out. One mode is assumed.
"""

from typing import NamedTuple

import numpy as np

from ..envelope import ramp
from ..sweep import Sweep
from .gate import DAMPING, DecimatedGrid
from .phase import regression

# The trials below were on the waveguides among the development networks, and a measured one.

# The cutoffs ``c`` that are tried, as shares of the lowest frequency. By trial.
_GUIDE_CUTOFFS = np.linspace(0.48, 0.96, 13)
# The likeliest of those shares. Derived: a standard band starts at 1.25 times its cutoff.
_STANDARD = 0.8
# The prior falls by a factor of e in this distance from it. By trial.
_UNUSUAL = 0.05
# A further pass looks among the cutoffs with this share of the likeliest one's weight. By trial.
_LIKELY = 0.01
# The standard deviation of the prior on ``L``, in cells. A much longer guide spreads its front
# beyond the gate. By trial.
_LENGTH = 100.0
# Between these natural logarithms of the odds, a guide goes from a guess to a finding. By trial.
_ODDS = (1.0, 5.0)
# Between these mean squares of the whitened residual, the regression stops describing the front at
# all. By trial.
_MISFIT = (0.5, 1.5)


class Guide(NamedTuple):
    """A guide, as a share of its length at each of the cutoffs that it may have."""

    cutoffs: np.ndarray
    lengths: np.ndarray
    probability: float  # that there is one, from 0 to 1
    error: float  # the standard error, in cells, of the delay that it accounts for

    def logarithm(self, s: np.ndarray) -> np.ndarray:
        """What it adds to that of a response, beyond its time of flight."""
        return _excess(s, self.cutoffs) @ self.lengths

    def finer_cutoffs(self) -> np.ndarray:
        """As many again, over those that it most likely has and their neighbours."""
        likely = np.flatnonzero(self.lengths >= _LIKELY * self.lengths.max())
        neighbours = [likely[0] - 1, likely[-1] + 1]
        low, high = self.cutoffs.take(neighbours, mode="clip")
        return np.linspace(low, high, len(self.cutoffs))


def _excess(s: np.ndarray, cutoffs: np.ndarray) -> np.ndarray:
    """A column for each of `cutoffs`: the logarithm that one cell of guide adds."""
    s = s[:, None]
    propagation = np.sqrt(s - 1j * cutoffs) * np.sqrt(s + 1j * cutoffs)
    return -np.pi * (propagation - s)


def fit_guide(
    sweep: Sweep, grid: DecimatedGrid, damped: np.ndarray, known: Guide | None
) -> Guide | None:
    """The guide that a `damped` front shows, if any. One that is `known` has been divided out."""
    centre = sweep.centre
    cutoffs = known.finer_cutoffs() if known else _GUIDE_CUTOFFS * sweep.x[0]
    damping = DAMPING if all(grid.gated) else 0.0
    s = 1j * (centre + grid.x) + damping
    terms = np.column_stack([_excess(s, cutoffs), known.logarithm(s) if known else 0 * s])
    (systems,), (volumes,) = regression(grid, damped[None], terms)
    slope = systems[..., :1]
    rest = systems[..., 1:]
    size = (slope**2).sum(axis=1)
    rest = rest - slope * (slope * rest).sum(axis=1, keepdims=True) / size[:, None]
    guides = rest[..., :-2]
    data = rest[..., -2:].sum(axis=2, keepdims=True)

    precision = (guides**2).sum(axis=1) + _LENGTH**-2
    lengths = np.maximum((guides * data).sum(axis=1) / precision, 0)
    unexplained = (data**2).sum(axis=1)
    without = -(unexplained + np.log(size)) / 2 - volumes[:, None]
    likelihood = without + (lengths**2 * precision - np.log(precision * _LENGTH**2)) / 2
    prior = -np.abs(cutoffs / sweep.x[0] - _STANDARD) / _UNUSUAL
    likelihood += prior - np.logaddexp.reduce(prior)
    total = np.logaddexp.reduce(likelihood, axis=None)
    odds = total - np.logaddexp.reduce(without, axis=None)
    weights = np.exp(likelihood - total)
    misfit = (weights * ((data - guides * lengths[:, None]) ** 2).sum(axis=1)).sum()
    fits = 1 - ramp(misfit / (2 * len(damped)), *_MISFIT)
    probability = float(ramp(odds, *_ODDS) * fits)
    if not probability:
        return None

    slowness = centre / np.sqrt(centre**2 - cutoffs**2) - 1
    lags = lengths * slowness
    variance = (weights * ((lags - (weights * lags).sum()) ** 2 + slowness**2 / precision)).sum()
    return Guide(cutoffs, (weights * lengths).sum(axis=0), probability, float(np.sqrt(variance)))
