"""A steady first reading: advance the data until a causal series no longer explains it.

This is the paper's test with two changes. The response is first divided by its own minimum-phase
factor, which is causal and so moves no onset, but sharpens a soft front into an impulse. And the
cutoff is large, so that faint precursors do not count.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg, ndimage

from ..envelope import noise_rms, window_shape
from ..minimum_phase import minimum_phase
from ..sweep import advance, stack, taper
from .gate import Nodes

# The Tikhonov cutoff, and the error that marks the onset. A causal impulse leaves a ripple of half
# the cutoff, so this level lies on the steep part of the curve. It also passes over the few per
# cent of precursor left by dispersion, calibration error and non-causal dielectric models.
_CUTOFF = 0.06
# Noise is counted at this many times its size, which keeps its part of the error well below the
# level that marks the onset.
_NOISE_MARGIN = 10.0
# The magnitude is smoothed over this many nodes, so that notches do not become spikes.
_SMOOTHING = 1.5
# A node's magnitude is believed when it is this many times the noise, and no further below the
# largest than the gate's own leakage.
_RELIABLE = 4.0
_DYNAMIC_RANGE = 1e-5
# Trial delays, counted from the peak of the first lobe. A slower front has been zoomed before.
TRIALS = np.arange(-22.0, 6.0, 0.25)
# The advances at which a pure delay is run through the same test, to calibrate it.
_CALIBRATION = np.arange(-1.0, 2.5, 0.25)
# This far before the onset, the ripple of a causal front has fallen to a third of the cutoff.
_RIPPLE_CELLS = 2.0
# The causal taps fill this many cells of the nodes' period; the rest is the time before the front.
_CAUSAL_CELLS = 100.0


@dataclass(frozen=True)
class Bracket:
    """The reading, and the error at each of `TRIALS` relative to a wholly non-causal impulse."""

    time: float
    hidden: float  # when a fainter arrival in the lobe's flank may start; infinite if there is none
    errors: np.ndarray
    roll_off: float  # nepers by which the top of the band lies below the strongest part


class _Tables:
    """What depends on the nodes alone."""

    def __init__(self, nodes: Nodes) -> None:
        x = nodes.x
        times = np.arange(0, min(nodes.span, _CAUSAL_CELLS), nodes.tap_step)
        self.causal = nodes.covariance(advance(x, -times) * np.sqrt(nodes.tap_step))
        self.shifts = advance(x, TRIALS)
        self.impulses = stack(advance(x, _CALIBRATION))
        self.circle = advance(x, np.arange(-nodes.span / 2, nodes.span / 2))
        self.widths = np.gradient(x)
        position = (2 * x - x[0] - x[-1]) / (x[-1] - x[0] + self.widths[-1])
        window = self.widths * taper(position, window_shape(_DYNAMIC_RANGE, len(x)))
        self.noise_window = window / np.linalg.norm(window)
        self.lobe_window = self.widths * taper(position, window_shape(0.03, len(x)))


_tables = lru_cache(maxsize=8)(_Tables)


def _crossing(times: np.ndarray, errors: np.ndarray, level: float) -> float:
    """When `errors` last rises through `level`."""
    below = np.flatnonzero(errors < level)
    if not len(below):
        return float(times[0])
    pair = slice(below[-1], below[-1] + 2)
    return float(np.interp(np.sqrt(level), np.sqrt(errors[pair]), times[pair]))


def _flatten(nodes: Nodes, front: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`front` divided by its minimum-phase factor, and the noise at each node after that."""
    tables = _tables(nodes)
    noise = noise_rms(np.abs((front * tables.noise_window) @ tables.circle)) if nodes.gated else 0.0
    power = ndimage.gaussian_filter1d(np.abs(front) ** 2, _SMOOTHING, mode="nearest")
    magnitude = np.sqrt(np.maximum(power, _DYNAMIC_RANGE**2 * power.max()))
    noise = max(noise, _DYNAMIC_RANGE * magnitude.max() / _RELIABLE)
    reliable = np.flatnonzero(magnitude > _RELIABLE * noise)
    known = slice(reliable[0], reliable[-1] + 1) if len(reliable) >= 4 else slice(None)
    phase = minimum_phase(nodes.x[known], magnitude[known], nodes.x, nodes.narrow)
    return front / magnitude * np.exp(-1j * phase), noise / magnitude


def bracket(nodes: Nodes, front: np.ndarray, rise: float, tolerance: float) -> Bracket:
    """Read the onset of a `front` whose first lobe takes `rise` cells to peak at time zero."""
    tables = _tables(nodes)
    flat, noise = _flatten(nodes, front)
    advanced = flat[:, None] * tables.shifts
    possible = np.abs(TRIALS) < nodes.span / 3  # further off, a short sweep's response wraps round

    # A weak first arrival needs a finer test than a full one; the square root shares the gap
    # between missing it and mistaking a ripple of the strong arrival for it.
    window = tables.lobe_window / (1 + (_NOISE_MARGIN * noise) ** 2)
    height = min(np.abs(window @ advanced[:, possible & (TRIALS <= 0)]).max() / window.sum(), 1.0)
    slack = np.tile(_CUTOFF**2 * height / tables.widths + (_NOISE_MARGIN * noise) ** 2, 2)
    factor = linalg.cho_factor(tables.causal + np.diag(slack), check_finite=False)
    misfit = linalg.cho_solve(factor, np.hstack([stack(advanced), tables.impulses]))
    errors, pure = np.split(np.sqrt(slack @ misfit**2), [len(TRIALS)])
    errors, pure = errors / pure[-1], pure / pure[-1]

    # Whatever error is there well before the lobe is clutter, and the onset must rise clear of it.
    early = possible & (max(-rise - 2, TRIALS[possible][4]) >= TRIALS)
    clutter = np.median(errors[early])
    level = min(max(_CUTOFF * np.sqrt(height), tolerance, 1.5 * clutter), height / 2)
    excess = np.sqrt(np.maximum(errors**2 - clutter**2, 0))
    lag = _crossing(_CALIBRATION, pure, level / height)
    roll_off = float(np.log(noise[-1] / noise.min()))
    time, hidden = _crossing(TRIALS[possible], excess[possible], level) - lag, np.inf
    flank, faint = possible & (time - _RIPPLE_CELLS > TRIALS), max(tolerance, clutter, _CUTOFF / 3)
    if flank.any() and excess[flank][-1] > faint:
        hidden = _crossing(TRIALS[flank], excess[flank], faint) - 1
    return Bracket(time, hidden, errors, roll_off)
