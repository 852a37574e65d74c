"""Recognise a waveguide's dispersion in a front, whatever else shapes it.

A guide's front travels at the speed of light, and its band more slowly. Nothing in the magnitude
shows that, but the phase bends by an amount that the cutoff and the length fix.
"""

from dataclasses import dataclass

import numpy as np

from ..envelope import ramp
from ..sweep import Sweep
from .gate import DAMPING, Nodes
from .phase import regression

# Cutoffs, as shares of the lowest frequency. A standard band starts at 1.25 times its cutoff.
_CUTOFFS = np.array([0.5, 0.6, 0.68, 0.74, 0.78, 0.8, 0.82, 0.85, 0.88, 0.92, 0.96])
# The prior on the length, in cells. A longer guide spreads its front beyond the gate.
_LENGTH = 30.0
# Between these logarithms of the odds, a guide goes from a guess to a finding.
_ODDS = (1.0, 5.0)
# Between these misfits for each value, the regression stops describing the front at all.
_MISFIT = (0.5, 1.5)


@dataclass(frozen=True)
class Dispersion:
    """What a guide adds to the logarithm of a response, beyond its time of flight."""

    logarithm: np.ndarray
    belief: float  # from 0 to 1
    spread: float  # the standard error, in cells, of the delay that it accounts for


def _excess(s: np.ndarray, cutoffs: np.ndarray) -> np.ndarray:
    """A column for each of `cutoffs`: the logarithm that one cell of guide adds."""
    s = s[:, None]
    return -np.pi * (np.sqrt(s - 1j * cutoffs) * np.sqrt(s + 1j * cutoffs) - s)


def dispersion(sweep: Sweep, nodes: Nodes, damped: np.ndarray) -> Dispersion | None:
    """The guide that the `damped` front of a narrow sweep shows, if it shows one."""
    centre, cutoffs = sweep.x[0] + 0.5, _CUTOFFS * sweep.x[0]
    s = 1j * (centre + nodes.x) + DAMPING * all(nodes.gated)
    (systems,), (volumes,) = regression(nodes, damped[None], _excess(s, cutoffs))
    slope, rest = systems[..., :1], systems[..., 1:]
    size = (slope**2).sum(axis=1)
    rest = rest - slope * (slope * rest).sum(axis=1, keepdims=True) / size[:, None]
    guides, data = rest[..., :-1], rest[..., -1:]

    precision = (guides**2).sum(axis=1) + _LENGTH**-2
    lengths = np.maximum((guides * data).sum(axis=1) / precision, 0)
    without = -((data**2).sum(axis=1) + np.log(size)) / 2 - volumes[:, None]
    evidence = without + (lengths**2 * precision - np.log(precision * _LENGTH**2)) / 2
    total = np.logaddexp.reduce(evidence, axis=None)
    odds = total - np.log(len(cutoffs)) - np.logaddexp.reduce(without, axis=None)
    weights = np.exp(evidence - total)
    misfit = (weights * ((data - guides * lengths[:, None]) ** 2).sum(axis=1)).sum()
    belief = float(ramp(odds, *_ODDS) * (1 - ramp(misfit / (2 * len(damped)), *_MISFIT)))
    if not belief:
        return None

    slowness = centre / np.sqrt(centre**2 - cutoffs**2) - 1
    lags = lengths * slowness
    variance = (weights * ((lags - (weights * lags).sum()) ** 2 + slowness**2 / precision)).sum()
    logarithm = _excess(1j * sweep.x, cutoffs) @ (weights * lengths).sum(axis=0)
    return Dispersion(logarithm, belief, float(np.sqrt(variance)))
