"""Take pulses out of a response, the largest first, until nothing that matters is left.

Each fit sees only a few dozen cells of the impulse response, so its cost does not depend on the
sweep. What it finds is then taken out of the data at the sweep's own frequencies.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from ..envelope import DETECTION
from ..sweep import Sweep, advance, stack, taper
from .shapes import Shapes

# A light window: the sidelobes of a pulse go out with it, so they need not be low.
_BETA = 4.0
# The impulse response is sampled this many cells apart, and a fit sees so many samples each way.
STEP = 0.5
_REACH = 32
# Pulses within this many cells of a new one are fitted again with it; at most so many. What lies
# further off counts for little in the fit.
_NEIGHBOURS = 6.0
_MOST_NEIGHBOURS = 4
_MOST_PULSES = 48
# Gauss points that stand for the band within one fit.
_NODES = 96
# Pulses are taken out down to this share of the tolerance, so that none above it is left in pieces.
_DEPTH = 0.4
# A fit is held to plain shapes and moderate sizes, as if the data had noise: this share of what is
# still to be explained, and at least this share of the largest pulse. That keeps a shape from
# standing in for a neighbour, and two large pulses from cancelling to make a small one.
_STIFFNESS = (0.1, 2e-3)
# A refit that lowers the largest residual to this share has made a new pulse unnecessary for now.
_PROGRESS = 0.7


@dataclass(frozen=True)
class Pulses:
    """The pulses that were found, a row each, what they leave, and the waveform from `start` on."""

    rows: np.ndarray
    residual: np.ndarray
    start: float
    wave: np.ndarray


class Pursuit:
    """The search on one sweep."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep, self.shapes = sweep, Shapes(sweep)
        x, edge = sweep.x, sweep.weights / 2
        low, high = max(x[0] - edge[0], 0), x[-1] + edge[-1]

        def window(at: np.ndarray) -> np.ndarray:
            return taper(
                at / high if sweep.baseband else (2 * at - low - high) / (high - low), _BETA
            )

        self._window = sweep.weights * window(x) / (sweep.weights @ window(x))
        roots, shares = special.roots_sh_legendre(_NODES)
        nodes = low + (high - low) * roots
        weights = shares * window(nodes) / (shares @ window(nodes))
        self._centre = (x[0] + 0.5) * sweep.narrow
        self.offsets = STEP * np.arange(-_REACH, _REACH + 1)
        self._to_time = (weights[:, None] * advance(nodes - self._centre, self.offsets)).T
        self._focus = 1 / (1 + (self.offsets / _NEIGHBOURS) ** 4)
        self._focused = self._focus[:, None] * self._to_time
        self._node_terms, self._terms = self.shapes.terms(nodes), self.shapes.terms(x)

    def spectrum(self, pulses: np.ndarray) -> np.ndarray:
        """The sum of `pulses` at the points of the sweep."""
        return self.shapes.values(self._terms, pulses) @ self.shapes.size(pulses)

    def waveform(self, h: np.ndarray, start: float, count: int) -> np.ndarray:
        """The windowed impulse response of `h`; real if the sweep reaches down to DC."""
        values = self.sweep.transform(h * self._window, start, count, STEP)
        if self.sweep.baseband:
            return values.real
        return values * advance(-self._centre, start + STEP * np.arange(count))

    def _seen(self, spectra: np.ndarray) -> np.ndarray:
        values = self._focused @ spectra
        return values.real if self.sweep.baseband else stack(values)

    def local(self, pulses: np.ndarray, time: float) -> np.ndarray:
        """The waveform of each of `pulses` at `offsets` from `time`, a column each."""
        moved = pulses - time * (np.arange(self.shapes.length) == self.shapes.sizes)
        spectra = self.shapes.values(self._node_terms, moved) * self.shapes.size(pulses)
        values = self._to_time @ spectra
        return values.real if self.sweep.baseband else values

    def _fit(
        self, target: np.ndarray, start: np.ndarray, stiffness: float
    ) -> tuple[float, np.ndarray]:
        """The cost and the pulses of the best fit to `target`, with times from its middle."""
        shapes, terms = self.shapes, self._node_terms
        parts = [1, 1j][: shapes.sizes]
        hold = np.tile(np.r_[[0.5] * shapes.sizes, 0.1, np.ones(terms.shape[1] - 1)], len(start))
        hold *= stiffness

        def by_size(values: np.ndarray) -> np.ndarray:
            return values[:, :, None] * parts

        def misfit(flat: np.ndarray) -> np.ndarray:
            pulses = flat.reshape(start.shape)
            model = self._seen(shapes.values(terms, pulses) @ shapes.size(pulses))
            return np.concatenate([model - target, hold * flat])

        def slopes(flat: np.ndarray) -> np.ndarray:
            pulses = flat.reshape(start.shape)
            values = shapes.values(terms, pulses)
            by_shape = (values * shapes.size(pulses))[:, :, None] * terms[:, None]
            by_shape *= shapes.weights(pulses)[1]
            columns = np.concatenate([by_size(values), by_shape], axis=2).reshape(_NODES, -1)
            return np.vstack([self._seen(columns), np.diag(hold)])

        start = start.copy()
        columns = self._seen(by_size(shapes.values(terms, start)).reshape(_NODES, -1))
        sizes = np.linalg.lstsq(columns, target, rcond=0.03)[0]
        start[:, : shapes.sizes] = sizes.reshape(len(start), -1)
        best = optimize.leastsq(
            misfit, start.ravel(), Dfun=slopes, ftol=1e-3, maxfev=40, full_output=True
        )[0]
        return float(np.sum(misfit(best) ** 2)), best.reshape(start.shape)

    def _refit(self, left: np.ndarray, time: float, near: np.ndarray, grow: bool) -> np.ndarray:
        """The pulses `near`, and one more if `grow`, fitted also to what is `left` near `time`."""
        shapes = self.shapes
        clock = time * (np.arange(shapes.length) == shapes.sizes)
        target = self._focus * (left + self.local(near, time).sum(axis=1))
        target = target if self.sweep.baseband else stack(target)
        starts = [near - clock]
        if grow:
            starts = [np.vstack([near - clock, seed]) for seed in shapes.seeds(0.0)]
            if len(near):  # its neighbours may have bent their shapes to stand in for it
                peaks = self.offsets[np.abs(self.local(near, time)).argmax(axis=0)]
                starts.append(np.array([shapes.seeds(peak)[0] for peak in [*peaks, 0.0]]))
        stiffness = max(_STIFFNESS[0] * abs(left[_REACH]), _STIFFNESS[1])
        return (
            min((self._fit(target, start, stiffness) for start in starts), key=lambda fit: fit[0])[
                1
            ]
            + clock
        )

    def __call__(self, h: np.ndarray, start: float, tolerance: float) -> Pulses:
        """The pulses of `h` in the period that begins at `start`."""
        count = int(self.sweep.reach / STEP)
        first = start - STEP * _REACH

        def look(residual: np.ndarray) -> tuple[np.ndarray, int, float]:
            wave = self.waveform(residual, first, count + 2 * _REACH)
            inner = np.abs(wave[_REACH:-_REACH])
            # The median of noise is two thirds of its rms, or more if it is complex.
            return wave, int(inner.argmax()), 1.5 * DETECTION * float(np.median(inner))

        whole = look(h)[0][_REACH:-_REACH]
        scale = np.abs(whole).max()
        residual, pulses = h / scale, np.empty((0, self.shapes.length))
        for _ in range(_MOST_PULSES):
            wave, at, noise = look(residual)
            left, time = wave[at : at + len(self.offsets)], start + STEP * at
            height = abs(left[_REACH])
            if height < max(_DEPTH * tolerance, noise) and len(pulses):
                break
            distance = np.abs(pulses[:, self.shapes.sizes] - time)
            chosen = np.argsort(distance)[: min(np.sum(distance < _NEIGHBOURS), _MOST_NEIGHBOURS)]
            near, rest = pulses[chosen], np.delete(pulses, chosen, axis=0)
            new = self._refit(left, time, near, grow=False) if len(near) else near
            change = self.local(near, time).sum(axis=1) - self.local(new, time).sum(axis=1)
            if np.abs(left + change)[_REACH - 4 : _REACH + 5].max() > _PROGRESS * height:
                new = self._refit(left, time, near, grow=True)
            residual = residual + self.spectrum(near) - self.spectrum(new)
            pulses = np.vstack([rest, new])
        pulses[:, : self.shapes.sizes] *= scale
        return Pulses(pulses, residual * scale, start, whole)
