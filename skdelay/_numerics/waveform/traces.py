r"""The response of a path to a Gaussian step or pulse, with its uncertainty interval.

Notes
-----
With ``G`` the spectrum of the Gaussian (see `pulse`), the step response of a real system is

.. math::

    v(t) = \frac{h(0)}{2}
    + \frac{1}{\pi} \int_0^\infty \operatorname{Im}\left(h G e^{i \pi x t}\right) \frac{dx}{x}.

The weight ``1 / x`` makes the lowest frequencies count most, those below the first point too. So a
smooth partition of unity splits the integral. Its low part takes the model of `low_band`, at Gauss
points in ``sqrt(x)``, and the rest is a sum over the data's own points.

``v`` is linear in the model's weights and in the data, so its variance is the model's posterior
variance plus that of the white noise. The interval is `SIGMAS` standard deviations, plus three
biases: what shows before anything is due, the quadrature's own error on a pure delay, and any echo
that has wrapped. The sums are type 3 non-uniform FFTs, in ``O((N + n) log(N + n))`` for ``n``
times.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from itertools import chain
from math import erf

import finufft
import numpy as np

from ..aliasing import guard
from ..dc import Trend
from ..onset.first_peak import first_peak
from ..path import Path
from ..pulse import RISE_PER_SIGMA, gaussian, pulse_weights, rise_for, spectrum
from ..sweep import LOBE, Plans, Sweep, advance, grid_plan, groups, nufft_options
from .low_band import LowBand, LowModel, with_delays

# The trials below were on boards and cables on the bench, and the measured lines.

# Gauss points for each impulse of the low band's model. Derived: over that band the last impulse
# turns once for every four of them, so this is six points a turn, and the quadrature needs pi.
_POINTS_AN_IMPULSE = 1.5

# An interval reaches this many standard deviations each way. The prior is estimated from the same
# few points as the weights, which makes the model too sure; two would do otherwise. By trial.
SIGMAS = 2.5

# No interval is narrower than this share of the response. By trial.
_LEAST_INTERVAL = 1e-5
# The relative accuracy of the sums. A convention: far under that share.
_ACCURACY = 1e-8

# By default the step's spectrum has fallen to this share at the top of the band, so that a trace
# owes nothing to what lies beyond. A convention, which gives a rise of three cells.
_DEFAULT_EDGE = 1e-3


def default_rise(sweep: Sweep) -> float:
    """The cells that a step takes from 10 to 90 %, unless the user says otherwise."""
    return rise_for(sweep, _DEFAULT_EDGE)


def _plan(x: np.ndarray, times: bytes) -> finufft.Plan:
    plan = finufft.Plan(3, 1, **nufft_options(_ACCURACY))
    plan.setpts(np.pi * x, s=np.frombuffer(times))
    return plan


class Stimulus:
    """A step that rises in `rise` cells, on a sweep that comes near DC; and its quadrature."""

    def __init__(self, band: LowBand, rise: float) -> None:
        sweep = band.sweep
        self.sweep = sweep
        self.rise = rise
        self.band = band
        count = int(_POINTS_AN_IMPULSE * len(band.taps)) + 1
        roots, shares = np.polynomial.legendre.leggauss(count)
        roots = (roots + 1) / 2
        self.low = band.top * roots**2  # which takes the singularity out of a half power over x
        self.impulses = advance(-band.taps, self.low)
        self.shapes = band.shapes(self.low)
        self.x = np.r_[self.low, sweep.x]
        self.spectrum = gaussian(sweep.x, rise)
        self._plans, self._grids = (Plans(partial(make, self.x)) for make in (_plan, grid_plan))
        of_model = band.top * roots * shares * (1 - band.handed_over(self.low))
        of_data = sweep.weights * band.handed_over(sweep.x)
        widths = np.r_[of_model, of_data]
        self.sudden = widths / (np.pi * np.maximum(self.x, self.low[0]))
        self.pulse, self.step = np.array([widths, self.sudden]) * gaussian(self.x, rise)
        # The real part of a sum with the first gives a pulse that peaks at one; the imaginary part
        # of one with the second, a step less half its final value.
        self.pulse *= np.sqrt(2 * np.pi) * rise / RISE_PER_SIGMA

    def advance(self, time: float) -> np.ndarray:
        """The factors at `x` that make a response earlier by `time`."""
        return np.concatenate([advance(self.low, time), self.sweep.advance(time)])

    def at(self, values: np.ndarray, times: np.ndarray) -> np.ndarray:
        """``values @ advance(x, times)``, for any `times` and without that matrix."""
        return self._plans.get(times.tobytes()).execute(values.astype(complex))

    def on_grid(self, values: np.ndarray, start: float, count: int, step: float) -> np.ndarray:
        """The same for the times ``start + step * arange(count)``, which is quicker."""
        centred = values * self.advance(start + step * (count // 2))
        return self._grids.get(count, step, _ACCURACY).execute(centred)

    @cached_property
    def before(self) -> np.ndarray:
        """The factors of the times that should be quiet before an arrival, a column each."""
        return advance(self.x, -np.arange(0, guard(self.sweep.period), self.rise / 2))

    @cached_property
    def _errors(self) -> tuple[np.ndarray, np.ndarray]:
        """Distances from a pure delay, and the most that its step has erred up to each."""
        lags = np.arange(0, min(self.band.span, 16 * self.sweep.period), self.rise / 2)
        exact = np.vectorize(erf)(lags * RISE_PER_SIGMA / self.rise / np.sqrt(2)) / 2
        errors = np.abs(self.at(self.step, lags).imag - exact)
        return lags, np.maximum.accumulate(errors)

    def error(self, lags: np.ndarray) -> np.ndarray:
        """What uneven steps, holes and the band's end add to a step, `lags` from its edge."""
        return np.interp(np.abs(lags), *self._errors)


def _model_times(band: LowBand, path: Path) -> tuple[float, float, list[float]]:
    """Three times for the low band's model of `path`.

    They are the earliest at which it can respond, the start of the model's impulses, and a list
    of the large arrivals, each of which starts a slow tail.
    """
    peak = first_peak(path)
    envelope = path.envelope
    first = peak.time - peak.rise if peak else 0.0
    # What shows before the first peak of a long path is its wrapped echoes.
    long = peak and (path.search or (not path.reflection and 5 * envelope.strongest > band.span))
    first = first if long else min(first, 0.0)
    start = min(envelope.times[0], first)
    if long:
        start = first - 2 * default_rise(path.sweep) - LOBE
    main = envelope.strongest
    if path.silent:
        start = -guard(path.sweep.period)
        main = 0.0
    # Each large arrival has a slow tail. So has the first bounce, whose peak may be lost.
    arrivals = [main]
    for time in (main * (2 if path.reflection else 3), *path.largest):
        if start < time < start + band.span and all(abs(time - other) > LOBE for other in arrivals):
            arrivals.append(time)
    return first, start, arrivals


def low_models(
    band: LowBand, paths: Sequence[Path], noise: np.ndarray, trend: Trend | None
) -> list[LowModel]:
    """The model of each of `paths` in the low band, whose white `noise` has the shape (paths,).

    Those with as many tails share a batch.
    """
    times = [_model_times(band, path) for path in paths]
    counts = np.array([len(arrivals) for *_, arrivals in times])
    alike = [np.flatnonzero(counts == count).tolist() for count in np.unique(counts)]
    batches = [own[some] for own in alike for some in groups(len(own), band.model_size)]

    def fit(batch: list[int]) -> list[LowModel]:
        rows = [(paths[k].h, *times[k]) for k in batch]
        h, dues, starts, arrivals = map(np.array, zip(*rows, strict=True))
        own = trend and trend.of([paths[k].entry for k in batch])
        return band.fit(h, dues, starts, arrivals, noise[batch], own)

    models = dict(zip(chain(*batches), chain(*map(fit, batches)), strict=True))
    return [models[k] for k in range(len(paths))]


class Trace:
    """One path's response to a `stimulus`, which is known from `start` to `stop`."""

    def __init__(self, stimulus: Stimulus, path: Path, model: LowModel, noise: float) -> None:
        self.stimulus = stimulus
        self.path = path
        self.model = model
        self.quiet = model.due - 2 * stimulus.rise
        self.start = min(model.start, self.quiet)
        self.stop = model.start + stimulus.band.span
        self.main = model.arrivals[0]
        self.noise = noise
        self._delay = advance(stimulus.low, -model.start)
        self._low = len(stimulus.low)
        self._tails = with_delays(stimulus.shapes, advance(-model.arrivals, stimulus.low))
        taps = len(stimulus.impulses)
        self.level = model.at_dc[0]
        low = self._delay * (model.weights[:taps] @ stimulus.impulses)
        self.values = np.concatenate([low + model.weights[taps:] @ self._tails, path.h])

    def _summed(self, weights: np.ndarray) -> np.ndarray:
        """Each basis function of the model, summed over the Gauss points with rows of `weights`."""
        taps = (weights * self._delay) @ self.stimulus.impulses.T
        return np.concatenate([taps, weights @ self._tails.T], axis=-1)

    def functional(self, factors: np.ndarray) -> np.ndarray:
        """What each weight of the model adds to the step less half its final value.

        `factors` are those of the Gauss points at each time, a row each.
        """
        return self._summed(factors * self.stimulus.step[: self._low]).imag

    def white(self, weights: np.ndarray) -> float:
        """The standard deviation that noise gives a sum of the data with these `weights`."""
        return float(self.noise * np.linalg.norm(weights[self._low :]) / np.sqrt(2))

    def volts(self, times: np.ndarray, rise: float = 0.0) -> np.ndarray:
        """The bare step, by default with the stimulus's own `rise`."""
        stimulus = self.stimulus
        weights = stimulus.sudden * gaussian(stimulus.x, rise) if rise else stimulus.step
        return stimulus.at(weights * self.values, times).imag + self.level / 2

    @cached_property
    def stray(self) -> float:
        """The largest value of the step before the path can respond: a measure of its error."""
        moved = self.stimulus.step * self.values * self.stimulus.advance(self.quiet)
        return float(np.abs((moved @ self.stimulus.before).imag + self.level / 2).max())

    def bias(self, times: np.ndarray) -> np.ndarray:
        """The error of the step that is not the model's or the noise's."""
        path = self.path
        envelope = self.path.envelope
        total = np.full(len(times), self.stray + _LEAST_INTERVAL * np.abs(path.h).max())
        for time in path.largest:
            height = envelope.heights[round(float(time - envelope.times[0]))]
            total += height * self.stimulus.error(times - time)
        for sample in path.aliases()[0]:  # an echo that shows a period early is a false step
            if (time := envelope.times[sample]) > self.start:
                total += 2 * envelope.heights[sample] * (times > time - LOBE)
        return total

    def _deviation(self, times: np.ndarray, impulse: bool, width: float = 0.0) -> np.ndarray:
        """The model's standard deviation. It is smooth, so it is worked out at few times."""
        slow = self.model.band.taps
        low = self.stimulus.low
        used = slice(int(np.searchsorted(slow, times.max() - self.start)) + 1)
        factors = self.stimulus.impulses[used].conj() * advance(low, self.start)
        if impulse:
            rows = self._summed(factors * self.stimulus.pulse[: self._low]).real
        elif width:
            rows = self.functional(factors * (1 - advance(low, -width)))
        else:
            rows = self.functional(factors) + self.model.dc_basis / 2
        return np.interp(times, self.start + slow[used], self.model.deviation(rows))

    def step(self, times: np.ndarray, width: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """Volts at `times`, and how far the truth may lie to either side.

        With a `width`, the step ends so many cells later, which makes it a pulse.
        """
        weights = self.stimulus.step
        value = np.where(times < self.start, 0.0, self.volts(times))
        if width:
            weights = weights * np.abs(1 - self.stimulus.advance(-width))
            value -= np.where(times - width < self.start, 0.0, self.volts(times - width))
        deviation = np.hypot(self._deviation(times, False, width), self.white(weights))
        return self._known(times, value), SIGMAS * deviation + self.bias(times)

    def impulse(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same for a Gaussian pulse that peaks at one volt."""
        stimulus = self.stimulus
        value = stimulus.at(stimulus.pulse * self.values, times).real
        deviation = np.hypot(self._deviation(times, True), self.white(stimulus.pulse))
        value = np.where(times < self.start, 0.0, value)
        return self._known(times, value), SIGMAS * deviation + self.bias(times)

    def _known(self, times: np.ndarray, value: np.ndarray) -> np.ndarray:
        return np.where(times < self.stop, value, np.nan)


def burst(
    path: Path, noise: float, rise: float, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The envelope of the response to a burst at the centre of the band, and its error."""
    sweep = path.sweep
    weights = pulse_weights(sweep, rise)
    envelope = path.envelope
    scatter = noise * np.linalg.norm(weights)
    cut_off = spectrum(sweep, rise)[-1] * np.abs(path.h).max()
    plan = _plan(sweep.x - sweep.x[0], times.tobytes())
    value = np.abs(plan.execute(weights * path.h))
    inside = times < envelope.times[0] + envelope.period
    return np.where(inside, value, np.nan), np.full(len(times), SIGMAS * scatter + cut_off)
