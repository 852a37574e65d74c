r"""Fit a few pulses to a short stretch of an impulse response; many such fits at once.

Notes
-----
With ``g`` the windowed impulse response, ``g_k`` that of pulse ``k`` of `shapes`, and ``F`` a
weight that falls away from the peak, the Levenberg-Marquardt method minimises

.. math::

    \sum_t F(t)^2 \Big|g(t) - \sum_k g_k(t; \theta_k)\Big|^2 + \sum_k |\Lambda \theta_k|^2.

Here ``F(t) = 1 / (1 + (t / 6)^4)``. The diagonal Tikhonov weight ``Lambda`` keeps a shape from
standing in for a neighbour.

A shape's number enters as its square, so its slope vanishes at zero, where Gauss-Newton steps
overshoot. So the Hessian keeps the second derivative of that square: with ``d_k`` the misfit's
gradient, its diagonal gains ``max(d_k / theta_k, 0)``.

A fit sees the band at a few dozen Gauss points, so its cost does not depend on the sweep.
"""

import numpy as np

from ..sweep import LOBE, Sweep, advance, taper
from .shapes import Shapes

# The trials below were on generated series of steps and pads, lossy cables on the bench, and the
# measured lines.

# The window's Kaiser beta. The sidelobes of a pulse are taken out with it, so they need not be low.
# By trial.
_PULSE_BETA = 4.0

# Cells between the samples of the impulse response. A convention: twice the Nyquist rate.
STEP = 0.5
# A fit sees so many samples on each side of its peak. By trial.
REACH = 32
# Gauss points across the band. Derived: they follow the phase of a lag of about as many cells, and
# a pulse and a sample are under 32 apart.
_GAUSS_POINTS = 40

# A fit ends after so many steps. A bound on the work.
_MOST_STEPS = 16
# It also ends when a step changes its cost by under this share. By trial.
_LEAST_GAIN = 1e-2

# The samples are taken along their principal axes, down to this share of the largest singular
# value. By trial.
_FAINTEST_AXIS = 1e-3

# So many fits repay the fixed cost of a step, and their slopes stay in the cache. By timing.
_FITS_AT_ONCE = 40

# The damping falls by this factor after a good step, and grows by its square after a failed one. By
# trial.
_DAMPING_FACTOR = 4.0
# The damping starts at this share of the normal equations' diagonal. By trial.
_FIRST_DAMPING = 3e-3

# The Tikhonov weights of a pulse's size and of its time, over that of the numbers of its shape. By
# trial.
_SIZE_AND_TIME = (0.5, 0.1)


class PulseFit:
    """Waveforms and fits on one sweep. A waveform is real if the sweep reaches down to DC."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self.shapes = Shapes(sweep)
        x = sweep.x
        edge = sweep.weights / 2
        low = max(x[0] - edge[0], 0)
        high = x[-1] + edge[-1]

        def window(at: np.ndarray) -> np.ndarray:
            place = at / high if sweep.baseband else (2 * at - low - high) / (high - low)
            return taper(place, _PULSE_BETA)

        self.taper = window(x)
        self.window = sweep.weights * self.taper / (sweep.weights @ self.taper)
        self.offsets = STEP * np.arange(-REACH, REACH + 1)
        roots, shares = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
        points = low + (high - low) * (roots + 1) / 2
        weights = shares * window(points) / (shares @ window(points))
        self._to_time = weights[:, None] * advance(points - sweep.centre, self.offsets)
        # What lies further off counts for little.
        self._focus = 1 / (1 + (self.offsets / LOBE) ** 4)
        units = np.eye(2 * len(points)).view(complex)
        seen = self._real(self._focus * (units @ self._to_time))
        # The samples are closer than the band needs, so a fit takes only the axes that it can move.
        _, sizes, axes = np.linalg.svd(seen, full_matrices=False)
        self._axes = axes[sizes > _FAINTEST_AXIS * sizes[0]].T
        # Single precision is twice as quick, and a step need not be exact.
        self._seen = (seen @ self._axes).astype(np.float32)
        self._local_parts = self.shapes.parts(points)
        self._parts = self.shapes.parts(x)
        of_sizes = np.ones((self.shapes.sizes, len(points)))
        terms = np.vstack([of_sizes, self.shapes.terms(points).T])
        self._terms = terms.astype(np.complex64, order="C")

    def _real(self, wave: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(wave.real if self.sweep.baseband else wave).view(float)

    def spectrum(self, pulses: np.ndarray) -> np.ndarray:
        """The sum of `pulses` at the points of the sweep."""
        return self.shapes.size(pulses) @ self.shapes.values(self._parts, pulses)

    def waveform(self, h: np.ndarray, start: float, count: int) -> np.ndarray:
        """The windowed impulse response of `h`."""
        values = self.sweep.transform(h * self.window, start, count, STEP)
        if self.sweep.baseband:
            return values.real
        return values * advance(start + STEP * np.arange(count), -self.sweep.centre)

    def local(self, pulses: np.ndarray, time: np.ndarray | float) -> np.ndarray:
        """The waveform of each of `pulses` at `offsets` from its `time`, a row each."""
        moved = pulses - np.multiply.outer(time, self.shapes.clock)
        spectra = self.shapes.values(self._local_parts, moved)
        values = self.shapes.size(pulses)[:, None] * spectra @ self._to_time
        return values.real if self.sweep.baseband else values

    def _misfit(
        self, pulses: np.ndarray, present: np.ndarray, targets: np.ndarray, penalty: np.ndarray
    ) -> tuple:
        """For each fit its cost, what it leaves, and its pulses without their sizes."""
        values = np.zeros((*pulses.shape[:2], _GAUSS_POINTS), np.complex64)
        used = present[..., 0]
        values[used] = self.shapes.values(self._local_parts, pulses[used])
        total = (self.shapes.size(pulses)[:, None] @ values)[:, 0]
        left = total.view(np.float32) @ self._seen - targets
        misfits = (left**2).sum(axis=1)
        penalties = ((penalty * pulses) ** 2).sum(axis=(1, 2))
        return misfits + penalties, left, values

    def _step(
        self,
        pulses: np.ndarray,
        values: np.ndarray,
        left: np.ndarray,
        penalty: np.ndarray,
        free: np.ndarray,
        damping: np.ndarray,
    ) -> np.ndarray:
        """A damped Gauss-Newton step in those numbers that are `free`."""
        shapes = self.shapes
        count = len(pulses)
        columns = values[:, :, None] * self._terms
        columns *= (shapes.slopes(pulses) * free)[..., None]
        slopes = columns.view(np.float32).reshape(-1, len(self._seen)) @ self._seen
        slopes = slopes.reshape(count, -1, left.shape[1]).astype(float)
        gram = slopes @ slopes.mT
        firm = (penalty**2).repeat(pulses.shape[1], 1).reshape(count, -1)
        diagonal = np.einsum("kii->ki", gram)
        gradient = (slopes @ left[..., None])[..., 0]
        diagonal += firm + damping[:, None] * (diagonal + firm)
        diagonal += np.maximum(gradient * shapes.bends(pulses).reshape(count, -1), 0)
        gradient += firm * (free * pulses).reshape(count, -1)
        return pulses - np.linalg.solve(gram, gradient[..., None]).reshape(pulses.shape)

    def fit(
        self, waves: np.ndarray, starts: list[np.ndarray], tikhonov: np.ndarray
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """The cost and the pulses of the best fit to each row of `waves`, from its `starts`.

        Times count from the middle of a row. `tikhonov` is each fit's weight on the shapes: the
        misfit that it will bear rather than change a number of a shape by one.
        """
        shapes = self.shapes
        targets = self._real(self._focus * waves) @ self._axes
        counts = np.array([*map(len, starts)])
        present = (np.arange(counts.max()) < counts[:, None])[..., None]
        pulses = np.zeros((*present.shape[:2], shapes.length))
        pulses[present[..., 0]] = np.vstack(starts)
        place = np.arange(shapes.length) - shapes.sizes
        weights = np.select([place < 0, place == 0], _SIZE_AND_TIME, 1.0)
        penalty = tikhonov[:, None, None] * weights
        _, left, values = self._misfit(pulses, present, targets, penalty)
        damping = np.full(len(pulses), _FIRST_DAMPING)
        pulses = self._step(pulses, values, left, penalty, present & (place < 0), damping)
        costs, left, values = self._misfit(pulses, present, targets, penalty)
        live = np.argsort(counts)
        for _ in range(_MOST_STEPS):
            trial = pulses.copy()
            # Fits of as many pulses share a batch, so that few are padded.
            for some in np.array_split(live, 1 + len(live) // _FITS_AT_ONCE):
                own = some, slice(counts[some].max())
                state = pulses[own], values[own], left[some], penalty[some], present[own]
                trial[own] = self._step(*state, damping[some])
            trial = trial[live]
            new = self._misfit(trial, present[live], targets[live], penalty[live])
            gain = 1 - new[0] / costs[live]
            for kept, tried in zip((pulses, costs, left, values), (trial, *new), strict=True):
                kept[live[gain > 0]] = tried[gain > 0]
            damping[live] *= np.where(gain > 0, 1 / _DAMPING_FACTOR, _DAMPING_FACTOR**2)
            live = live[np.abs(gain) > _LEAST_GAIN]
            if not len(live):
                break
        return costs, [rows[:count] for rows, count in zip(pulses, counts, strict=True)]
