r"""Take pulses out of paths, the largest first, refitting their neighbours.

Notes
-----
This is matching pursuit [1]_, with the pulses ``p(theta)`` of `shapes` as atoms. The residual ``r``
starts as the response. A round takes the highest peaks of its windowed impulse response. At each,
`fitting` first refits the pulses nearby. If that does not remove the peak, it adds one more, from
each of a few starts. The result is taken only if it lowers the residual's energy under the taper
``K``, as a step of the pursuit must:

.. math::

    r \leftarrow r + \sum_{old} p(\theta) - \sum_{new} p(\theta)
    \quad \text{if that lowers} \quad \sum_j K_j |r_j|^2.

A peak needs no pulse if it is under the noise, under half the tolerance, or under twice the median
of the response around it; or if fits there have failed. On an uneven sweep a round leaves the peaks
that may be aliases, which go with their pulse.

The response is assumed to be a sum of short pulses, and a resonance is not. `is_resonant` finds a
narrow one beforehand. Otherwise the pursuit is incomplete if it has more numbers than the data, or
if what it leaves could hide an arrival anywhere. A round costs ``O(N log N)``, and a pulse
``O(N)``.

References
----------
.. [1] scikit-learn, ``sklearn.linear_model.orthogonal_mp``, which has the form with fixed atoms,
   and cites Mallat and Zhang (1993).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..noise import white_noise
from ..path import Path
from ..sweep import LOBE
from .fitting import REACH, STEP, PulseFit

# The trials below were on generated series of steps and pads, lossy cables on the bench, and the
# measured lines.

# Pulses within a lobe of a new one are fitted again with it, up to so many. A bound on the work.
_MOST_NEIGHBOURS = 4

# Pulses are taken out down to this share of what would count as an arrival, so that none is left in
# pieces. By trial.
_SMALLEST_PULSE = 0.5

# Peaks down to this share of the highest are no sidelobes of it, and are fitted in the same round.
# By trial.
_ONE_ROUND = 0.2

# An arrival stands out if it is this many times the median of the response around it. By trial.
STANDS_OUT = 4.0

# The Tikhonov weight of a fit is the first share of its peak, and at least the second share of the
# whole waveform's. That keeps two large pulses from cancelling to make a small one. By trial.
_TIKHONOV = (0.1, 2e-3)

# A fit has worked if it lowers its peak to this share. By trial.
_WORKED = 0.7
# One peak gets so many fits at most. A bound on the work.
_MOST_FITS = 3

# The most pulses for each point. Derived: a pulse has seven numbers and a point two, so more would
# only copy the data.
_PULSES_A_POINT = 0.3
# The most rounds. One takes out every separate arrival of a size, so separate arrivals need few. A
# bound on the work.
_MOST_ROUNDS = 48

# A pulse's power covers the band. All but a hundredth of a resonance's lies within this share of
# it. By trial.
_RESONANT_FILL = 0.1


def _middle(values: np.ndarray) -> np.ndarray:
    """The median along the last axis, or the value just above it."""
    half = values.shape[-1] // 2
    return np.partition(values, half)[..., half]


def clutter_of(waves: np.ndarray) -> np.ndarray:
    """The median size of `waves` along their last axis, about their level if that is smaller.

    The band that a sweep lacks at DC leaves a broad hollow under a large pulse. That hides nothing.
    """
    level = _middle(waves.real)[..., None]
    return np.minimum(_middle(np.abs(waves)), _middle(np.abs(waves - level)))


@dataclass(eq=False)
class Pulses:
    """The pulses of one path, a row each, what they leave, and its waveform from `start` on.

    All are in units of `scale`, the height of the waveform.
    """

    rows: np.ndarray
    residual: np.ndarray
    start: float
    wave: np.ndarray
    scale: float
    floor: np.ndarray  # for each sample of the waveform, the least peak that needs a pulse
    fits: np.ndarray  # and how often a peak there has been fitted
    energy: float = np.inf  # of the residual, once a pulse is out
    complete: bool = True  # False if the pursuit was given up

    @classmethod
    def before_any(cls, fit: PulseFit, path: Path, start: float) -> "Pulses":
        """No pulses yet: the waveform, and the least peak at each time that will need one."""
        wave = fit.waveform(path.h, start, int(fit.sweep.reach / STEP))
        scale = np.abs(wave).max()
        around = sliding_window_view(np.pad(wave, 2 * REACH, "wrap"), 4 * REACH)[::REACH]
        clutter = clutter_of(around)
        clutter = np.interp(np.arange(len(wave)), REACH * np.arange(len(clutter)), clutter)
        envelope = path.envelope
        noise = envelope.clutter * np.linalg.norm(fit.window) / np.linalg.norm(envelope.window)
        counted = np.maximum(path.tolerance * scale, STANDS_OUT * clutter)
        floor = np.maximum(_SMALLEST_PULSE * counted, noise)
        floor[np.abs(wave).argmax()] = 0
        rows = np.empty((0, fit.shapes.length))
        fits = np.zeros(len(wave), int)
        return cls(rows, path.h / scale, start, wave / scale, scale, floor / scale, fits)


class _Peak(NamedTuple):
    """A peak of what is `left` of one path, and which of its pulses are `near`."""

    pulses: Pulses
    sample: int
    left: np.ndarray
    near: np.ndarray

    @property
    def time(self) -> float:
        return self.pulses.start + STEP * self.sample


def _before_aliases(fit: PulseFit, pulses: Pulses, heights: np.ndarray) -> np.ndarray:
    """The envelope at those peaks of `heights` that this round may take, on an uneven sweep.

    There an alias has the envelope of some of the points, and the pulse itself that of all. So the
    highest envelope is a pulse's, though the real waveform may peak higher at an alias. Peaks over
    half a period from it may be its aliases, and lower ones theirs, so both wait for a later round.
    """
    weighted = pulses.residual * fit.window
    envelope = np.abs(fit.sweep.transform(weighted, pulses.start - 1, len(heights) + 4, STEP))
    # A pad's two lobes lie up to a cell, or two samples, from the top of its envelope.
    heights = np.where(heights, sliding_window_view(envelope, 5).max(axis=1), 0)
    from_highest = STEP * np.abs(np.arange(len(heights)) - heights.argmax())
    far = from_highest > fit.sweep.period / 2
    return np.where(~far & (heights >= heights[far].max(initial=0)), heights, 0)


def _next_peaks(fit: PulseFit, pulses: Pulses) -> list[_Peak]:
    """The highest peaks that still need a pulse, far enough apart to share no neighbours."""
    count = len(pulses.wave)
    wave = fit.waveform(pulses.residual, pulses.start - STEP * REACH, count + 2 * REACH)
    size = np.abs(wave)
    before, inner, after = sliding_window_view(size, count)[REACH - 1 : REACH + 2]
    inner = np.where((inner > pulses.floor) & (inner >= np.maximum(before, after)), inner, 0)
    if not fit.sweep.uniform:
        inner = _before_aliases(fit, pulses, inner)
    peaks: list[_Peak] = []
    least = _ONE_ROUND * inner.max()
    most = _PULSES_A_POINT * len(fit.sweep)
    while inner.max() > least and len(peaks) < most:
        at = int(inner.argmax())
        distance = np.abs(pulses.rows @ fit.shapes.clock - pulses.start - STEP * at)
        near = np.argsort(distance)[: min(np.sum(distance < LOBE), _MOST_NEIGHBOURS)]
        peaks.append(_Peak(pulses, at, wave[at : at + 2 * REACH + 1], near))
        inner[max(at - REACH, 0) : at + REACH] = 0
    return peaks


def _starts(fit: PulseFit, peak: _Peak, grow: bool) -> list[np.ndarray]:
    """Ways to start the fit at `peak`: its neighbours, and one more pulse if it is to `grow`."""
    near = peak.pulses.rows[peak.near]
    seeds = fit.shapes.seeds
    moved = near - peak.time * fit.shapes.clock
    if not grow:
        first_try = not peak.pulses.fits[peak.sample]
        return [moved] if len(near) and first_try else []
    starts = [np.concatenate([moved, seed]) for seed in seeds[:, None]]
    if len(near):  # its neighbours may have bent their shapes to stand in for it
        tops = fit.offsets[np.abs(fit.local(near, peak.time)).argmax(axis=1)]
        times = np.r_[tops, 0]
        starts.append(seeds[0] + times[:, None] * fit.shapes.clock)
    return starts


def _refit(fit: PulseFit, peaks: list[_Peak], grow: bool) -> dict[int, tuple[np.ndarray, bool]]:
    """For each of `peaks` that has a start, the best pulses there and whether they have worked."""
    starts = [(k, start) for k, peak in enumerate(peaks) for start in _starts(fit, peak, grow)]
    if not starts:
        return {}
    owners = np.array([k for k, _ in starts])
    found = {}
    neighbours = [fit.local(peak.pulses.rows[peak.near], peak.time) for peak in peaks]
    waves = np.array([peak.left for peak in peaks])
    waves = waves + [own.sum(axis=0) for own in neighbours]
    heights = np.abs([peak.left[REACH] for peak in peaks])
    tikhonov = np.maximum(_TIKHONOV[0] * heights, _TIKHONOV[1])
    costs, fitted = fit.fit(waves[owners], [start for _, start in starts], tikhonov[owners])
    for k in set(owners.tolist()):
        best = fitted[np.where(owners == k, costs, np.inf).argmin()]
        errors = np.abs(waves[k] - fit.local(best, 0.0).sum(axis=0))
        left = errors[np.abs(fit.offsets) <= 2]
        worked = left.max() < _WORKED * heights[k]
        found[k] = best + peaks[k].time * fit.shapes.clock, worked
    return found


def _take_out(fit: PulseFit, peak: _Peak, rows: np.ndarray, worked: bool) -> None:
    """Put the fitted `rows` in place of the pulses near `peak`, if the residual's energy falls.

    A fit sees only the time around its peak, and may have paid for that with a long tail elsewhere.
    Or the peak may be an alias from the coarse steps, which adds to the energy of the fine ones.
    """
    pulses = peak.pulses
    count = len(peak.near)
    residual = pulses.residual + (fit.spectrum(pulses.rows[peak.near]) - fit.spectrum(rows))
    if (energy := np.vdot(residual * fit.taper, residual).real) < pulses.energy:
        pulses.residual = residual
        pulses.energy = energy
        pulses.rows[peak.near] = rows[:count]
        pulses.rows = np.vstack([pulses.rows, rows[count:]])
    elif len(rows) > count:
        worked = False
    here = slice(max(peak.sample - 1, 0), peak.sample + 2)
    pulses.fits[here] += 1
    if not worked or pulses.fits[peak.sample] >= _MOST_FITS:
        pulses.floor[here] = np.inf


def is_resonant(path: Path) -> bool:
    """Whether `path` passes only narrow bands above DC, so that it rings for many cells."""
    power = np.abs(path.h) ** 2
    order = np.argsort(-power)
    energy = np.cumsum((power * path.sweep.weights)[order])
    loud = order[: np.searchsorted(energy, 0.99 * energy[-1]) + 1]
    return bool(path.sweep.weights[loud].sum() < _RESONANT_FILL and 0 not in loud)


def _rings(fit: PulseFit, path: Path, pulses: Pulses) -> bool:
    """Whether what is left is no noise, and yet could hide an arrival in most of the period."""
    # An echo that has wrapped leaves a constant phase, whose tails only an envelope is free of.
    window = path.envelope.window
    count = int(fit.sweep.reach)
    clutter = np.median(np.abs(fit.sweep.transform(pulses.residual * window, pulses.start, count)))
    noise = white_noise(fit.sweep, pulses.residual) * np.linalg.norm(window)
    return STANDS_OUT * clutter > max(path.tolerance, 2 * STANDS_OUT * noise)


def find_pulses(fit: PulseFit, paths: list[Path], starts: list[float]) -> list[Pulses]:
    """The pulses of each path, in the period that begins at its start."""
    found = live = [Pulses.before_any(fit, *each) for each in zip(paths, starts, strict=True)]
    rounds = 0
    while peaks := [peak for pulses in live for peak in _next_peaks(fit, pulses)]:
        fitted = _refit(fit, peaks, grow=False)
        again = [k for k in range(len(peaks)) if not (k in fitted and fitted[k][1])]
        grown = _refit(fit, [peaks[k] for k in again], grow=True)
        fitted |= {again[n]: each for n, each in grown.items()}
        for k, peak in enumerate(peaks):
            _take_out(fit, peak, *fitted[k])
        live = list(dict.fromkeys(peak.pulses for peak in peaks))
        rounds = rounds + 1
        for pulses in live:
            room = len(pulses.rows) < max(_PULSES_A_POINT * len(fit.sweep), REACH)
            pulses.complete = room and rounds < _MOST_ROUNDS
        live = [pulses for pulses in live if pulses.complete]
    for path, pulses in zip(paths, found, strict=True):
        pulses.complete = pulses.complete and not _rings(fit, path, pulses)
    return found
