"""Take pulses out of paths, the largest first, refitting their neighbours.

This is matching pursuit, with the nonlinear parameters of nearby atoms refitted at each step. A
peak of the residual needs no pulse if it is under the tolerance, the noise or the clutter around
it, or if fits there have failed to remove it. A resonance is no train of pulses: `is_resonant`
finds that beforehand, and otherwise the pursuit is given up once it has more numbers than the data.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..noise import white_noise
from ..path import Path
from ..sweep import LOBE
from .fitting import REACH, STEP, PulseFit

# Pulses within a lobe of a new one are fitted again with it; at most so many.
_MOST_NEIGHBOURS = 4

# Pulses are taken out down to this share of the tolerance, or of what stands out from the clutter,
# so that no arrival is left in pieces.
_DEPTH = 0.5

# Peaks down to this share of the highest are fitted in one round, being no sidelobes of it.
_ONE_ROUND = 0.2

# An arrival stands out if it is this many times the median of the response around it.
STANDS_OUT = 4.0

# A fit is held to plain shapes and moderate sizes, as if the data had noise: this share of what is
# still to be explained, and at least this share of the largest pulse. That keeps a shape from
# standing in for a neighbour, and two large pulses from cancelling to make a small one.
_TIKHONOV = (0.1, 2e-3)

# A fit has worked if it lowers the peak to this share. A peak gets so many fits at most.
_PROGRESS = 0.7
_MOST_FITS = 3

# A pulse has seven numbers and a point two, so past this many fits a point the pulses only copy
# the data. And a round takes out every separate arrival of one size, so separate arrivals need few.
_FITS_A_POINT = 0.3
_MOST_ROUNDS = 48

# A pulse's power covers the band. A filter's lies within this share of it, but for a hundredth.
_LEAST_FILL = 0.1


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
        around = sliding_window_view(np.pad(np.abs(wave), 2 * REACH, "wrap"), 4 * REACH)[::REACH]
        clutter = np.partition(around, 2 * REACH)[:, 2 * REACH]  # the median
        clutter = np.interp(np.arange(len(wave)), REACH * np.arange(len(clutter)), clutter)
        envelope = path.envelope
        noise = envelope.noise * np.linalg.norm(fit.window) / np.linalg.norm(envelope.window)
        floor = np.maximum(_DEPTH * np.maximum(path.tolerance * scale, STANDS_OUT * clutter), noise)
        floor[np.abs(wave).argmax()] = 0
        empty = np.empty((0, fit.shapes.length))
        return cls(
            empty,
            path.h / scale,
            start,
            wave / scale,
            scale,
            floor / scale,
            np.zeros(len(wave), int),
        )


class _Peak(NamedTuple):
    """A peak of what is `left` of one path, and which of its pulses are `near`."""

    pulses: Pulses
    sample: int
    left: np.ndarray
    near: np.ndarray

    @property
    def time(self) -> float:
        return self.pulses.start + STEP * self.sample


def _next_peaks(fit: PulseFit, pulses: Pulses) -> list[_Peak]:
    """The highest peaks that still need a pulse, far enough apart to share no neighbours."""
    wave = fit.waveform(pulses.residual, pulses.start - STEP * REACH, len(pulses.wave) + 2 * REACH)
    size = np.abs(wave)
    inner, before, after = (size[REACH + k :][: len(pulses.wave)] for k in (0, -1, 1))
    inner = np.where((inner > pulses.floor) & (inner >= np.maximum(before, after)), inner, 0)
    peaks: list[_Peak] = []
    least, most = _ONE_ROUND * inner.max(), _FITS_A_POINT * len(fit.sweep)
    while inner[at := int(inner.argmax())] > least and len(peaks) < most:
        distance = np.abs(pulses.rows @ fit.shapes.clock - pulses.start - STEP * at)
        near = np.argsort(distance)[: min(np.sum(distance < LOBE), _MOST_NEIGHBOURS)]
        peaks.append(_Peak(pulses, at, wave[at : at + 2 * REACH + 1], near))
        inner[max(at - REACH, 0) : at + REACH] = 0
    return peaks


def _starts(fit: PulseFit, peak: _Peak, grow: bool) -> list[np.ndarray]:
    """Ways to start the fit at `peak`: its neighbours, and one more pulse if it is to `grow`."""
    near, seeds = peak.pulses.rows[peak.near], fit.shapes.seeds()
    moved = near - peak.time * fit.shapes.clock
    if not grow:
        return [moved] * bool(len(near) and not peak.pulses.fits[peak.sample])
    starts = [np.vstack([moved, seed]) for seed in seeds]
    if len(near):  # its neighbours may have bent their shapes to stand in for it
        tops = fit.offsets[np.abs(fit.local(near, peak.time)).argmax(axis=1)]
        starts.append(seeds[0] + np.r_[tops, 0][:, None] * fit.shapes.clock)
    return starts


def _refit(fit: PulseFit, peaks: list[_Peak], grow: bool) -> dict[int, tuple[np.ndarray, bool]]:
    """For each of `peaks` that has a start, the best pulses there and whether they have worked."""
    starts = [(k, start) for k, peak in enumerate(peaks) for start in _starts(fit, peak, grow)]
    if not starts:
        return {}
    owners, found = np.array([k for k, _ in starts]), {}
    waves = np.array([p.left + fit.local(p.pulses.rows[p.near], p.time).sum(axis=0) for p in peaks])
    heights = np.abs([peak.left[REACH] for peak in peaks])
    tikhonov = np.maximum(_TIKHONOV[0] * heights, _TIKHONOV[1])
    costs, fitted = fit.fit(waves[owners], [start for _, start in starts], tikhonov[owners])
    for k in set(owners.tolist()):
        best = fitted[np.where(owners == k, costs, np.inf).argmin()]
        left = np.abs(waves[k] - fit.local(best, 0.0).sum(axis=0))[np.abs(fit.offsets) <= 2]
        found[k] = best + peaks[k].time * fit.shapes.clock, left.max() < _PROGRESS * heights[k]
    return found


def _take_out(fit: PulseFit, peak: _Peak, rows: np.ndarray, worked: bool) -> None:
    """Put the fitted `rows` in place of the pulses near `peak`, if the residual's energy falls.

    A fit sees only the time around its peak, and may have paid for that with a long tail elsewhere.
    Or the peak may be an alias from the coarse steps, which adds to the energy of the fine ones.
    """
    pulses, count = peak.pulses, len(peak.near)
    residual = pulses.residual + (fit.spectrum(pulses.rows[peak.near]) - fit.spectrum(rows))
    if (energy := np.vdot(residual * fit.taper, residual).real) < pulses.energy:
        pulses.residual, pulses.energy, pulses.rows[peak.near] = residual, energy, rows[:count]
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
    return bool(path.sweep.weights[loud].sum() < _LEAST_FILL and 0 not in loud)


def _rings(fit: PulseFit, path: Path, pulses: Pulses) -> bool:
    """Whether what is left is no noise, and yet could hide an arrival in most of the period."""
    clutter = np.median(np.abs(fit.waveform(pulses.residual, pulses.start, len(pulses.wave))))
    if STANDS_OUT * clutter < path.tolerance:
        return False
    return clutter > 2 * white_noise(fit.sweep, pulses.residual) * np.linalg.norm(fit.window)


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
        live, rounds = list(dict.fromkeys(peak.pulses for peak in peaks)), rounds + 1
        for pulses in live:
            room = len(pulses.rows) < max(_FITS_A_POINT * len(fit.sweep), REACH)
            pulses.complete = room and rounds < _MOST_ROUNDS
        live = [pulses for pulses in live if pulses.complete]
    for path, pulses in zip(paths, found, strict=True):
        pulses.complete &= not _rings(fit, path, pulses)
    return found
