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

from functools import cache

import finufft
import numpy as np
import scipy

from ..aliasing import guard
from ..cached import cached_property
from ..dc import Trend
from ..onset.first_peak import first_peak
from ..path import Path
from ..pulse import RISE_PER_SIGMA, gaussian, pulse_weights, rise_for, spectrum
from ..sweep import LOBE, Sweep, advance, nufft_options
from .low_band import Continued, LowBand

# Gauss points for the low band, over which the end of the model turns up to 80 times.
_NODES = 400

# An interval reaches this many standard deviations each way. The sizes of the model's parts are
# taken from the same few points as its weights, which makes it too sure; two would do otherwise.
SIGMAS = 2.5

# No interval is narrower than this share of the response, and the sums need no more digits than
# these.
_LEAST_BAND = 1e-5
_ACCURACY = 1e-8

# By default the step's spectrum is 60 dB down at the top of the band, so that a trace owes nothing
# to what lies beyond. That is a rise of three cells.
_EDGE_LEVEL = 1e-3


def default_rise(sweep: Sweep) -> float:
    """The cells that a step takes from 10 to 90 %, unless the user says otherwise."""
    return rise_for(sweep, _EDGE_LEVEL)


@cache
def _gauss_points() -> tuple[np.ndarray, np.ndarray]:
    return scipy.special.roots_sh_legendre(_NODES)


def at_times(x: np.ndarray, values: np.ndarray, times: np.ndarray) -> np.ndarray:
    """``values @ advance(x, times)``, for any `times` and without that matrix."""
    if len(times) < 2 or not np.ptp(times):
        return values @ advance(x, times)
    return finufft.nufft1d3(np.pi * x, values.astype(complex), times, **nufft_options(_ACCURACY))


class Stimulus:
    """A step that rises in `rise` cells, on a sweep that comes near DC; and its quadrature."""

    def __init__(self, band: LowBand, rise: float) -> None:
        sweep = band.sweep
        self.sweep, self.rise, self.band = sweep, rise, band
        x, top, (roots, shares) = sweep.x, self.band.top, _gauss_points()
        self.nodes = top * roots**2  # which takes the singularity out of a half power over x
        self.impulses = advance(self.nodes, -self.band.taps)
        self.x = np.r_[self.nodes, x]
        handed = self.band.handed_over(self.x)
        widths = np.r_[
            2 * top * roots * shares * (1 - handed[:_NODES]), sweep.weights * handed[_NODES:]
        ]
        self.sudden = widths / (np.pi * np.maximum(self.x, self.nodes[0]))
        self.pulse, self.step = np.array([widths, self.sudden]) * gaussian(self.x, rise)
        # The real part of a sum with the first gives a pulse that peaks at one; the imaginary part
        # of one with the second, a step less half its final value.
        self.pulse *= np.sqrt(2 * np.pi) * rise / RISE_PER_SIGMA

    @cached_property
    def slow(self) -> tuple[np.ndarray, np.ndarray]:
        """Times from the model's start that follow all it does, and their factors at the nodes."""
        return self.band.taps, advance(self.band.taps, self.nodes)

    @cached_property
    def before(self) -> np.ndarray:
        """The factors of the times that should be quiet before an arrival, a column each."""
        return advance(self.x, -np.arange(0, guard(self.sweep.period), self.rise / 2))

    @cached_property
    def _errors(self) -> tuple[np.ndarray, np.ndarray]:
        """Distances from a pure delay, and the most that its step has erred up to each."""
        lags = np.arange(0, min(self.band.span, 16 * self.sweep.period), self.rise / 2)
        exact = scipy.special.ndtr(lags * RISE_PER_SIGMA / self.rise) - 0.5
        errors = np.abs(at_times(self.x, self.step, lags).imag - exact)
        return lags, np.maximum.accumulate(errors)

    def error(self, lags: np.ndarray) -> np.ndarray:
        """What uneven steps, holes and the band's end add to a step, `lags` from its edge."""
        return np.interp(np.abs(lags), *self._errors)


def _first_time(path: Path, band: LowBand) -> tuple[float, bool]:
    """Before when nothing of `path` is due, and whether what shows there is its wrapped echoes."""
    peak = first_peak(path)
    first = peak.time - peak.rise if peak else 0.0
    long = peak and (
        path.search or (not path.reflection and 5 * path.envelope.strongest > band.span)
    )
    return (first, True) if long else (min(first, 0.0), False)


def low_model(band: LowBand, path: Path, trend: Trend | None) -> Continued:
    """The model of `path` in the low band."""
    (first, long), envelope = _first_time(path, band), path.envelope
    start = first - 2 * default_rise(path.sweep) - LOBE if long else min(envelope.times[0], first)
    start, main = (-guard(path.sweep.period), 0.0) if path.silent else (start, envelope.strongest)
    # Each large arrival has a slow tail. So has the first bounce, whose peak may be lost.
    arrivals = [main]
    for time in (main * (2 if path.reflection else 3), *path.largest):
        if start < time < start + band.span and np.abs(np.array(arrivals) - time).min() > LOBE:
            arrivals.append(time)
    return band.fit(path.h, start, np.array(arrivals), envelope.noise_a_point, trend)


class Trace:
    """One path's response to a `stimulus`, which is known from `start` to `stop`."""

    def __init__(self, stimulus: Stimulus, path: Path, model: Continued) -> None:
        self.stimulus, self.path, self.model = stimulus, path, model
        self.quiet = _first_time(path, stimulus.band)[0] - 2 * stimulus.rise
        self.start, self.stop = min(model.start, self.quiet), model.start + stimulus.band.span
        self.main, self.noise = model.arrivals[0], path.envelope.noise_a_point
        self._delay = advance(stimulus.nodes, -model.start)
        self._tails = model.band.tails(stimulus.nodes, advance(stimulus.nodes, -model.arrivals))
        taps, tails = np.split(model.weights, [len(model.band.taps)])
        self.level = model.at_dc[0]
        self.values = np.r_[self._delay * (stimulus.impulses @ taps) + self._tails @ tails, path.h]

    def _summed(self, weights: np.ndarray) -> np.ndarray:
        """Each basis function of the model, summed over the nodes with each row of `weights`."""
        taps = (weights * self._delay) @ self.stimulus.impulses
        return np.concatenate([taps, weights @ self._tails], axis=-1)

    def functional(self, factors: np.ndarray) -> np.ndarray:
        """What each weight of the model adds to the step less half its final value.

        `factors` are those of the nodes at each time, a row each.
        """
        return self._summed(factors * self.stimulus.step[:_NODES]).imag

    def white(self, weights: np.ndarray) -> float:
        """The standard deviation that noise gives a sum of the data with these `weights`."""
        return float(self.noise * np.linalg.norm(weights[_NODES:]) / np.sqrt(2))

    def volts(self, times: np.ndarray, rise: float = 0.0) -> np.ndarray:
        """The bare step, by default with the stimulus's own `rise`."""
        stimulus = self.stimulus
        weights = stimulus.sudden * gaussian(stimulus.x, rise) if rise else stimulus.step
        return at_times(stimulus.x, weights * self.values, times).imag + self.level / 2

    @cached_property
    def stray(self) -> float:
        """The most that the step shows before anything is due. Such error goes on afterwards."""
        moved = self.stimulus.step * self.values * advance(self.stimulus.x, self.quiet)
        return float(np.abs((moved @ self.stimulus.before).imag + self.level / 2).max())

    def bias(self, times: np.ndarray) -> np.ndarray:
        """The error of the step that is not the model's or the noise's."""
        path, envelope = self.path, self.path.envelope
        total = np.full(len(times), self.stray + _LEAST_BAND * np.abs(path.h).max())
        for time in path.largest:
            height = envelope.heights[round(float(time - envelope.times[0]))]
            total += height * self.stimulus.error(times - time)
        for sample in path.aliases()[0]:  # an echo that shows a period early is a false step
            if (time := envelope.times[sample]) > self.start:
                total += 2 * envelope.heights[sample] * (times > time - LOBE)
        return total

    def _spread(self, times: np.ndarray, impulse: bool, width: float = 0.0) -> np.ndarray:
        """The model's standard deviation. It is smooth, so it is worked out at few times."""
        (slow, factors), nodes = self.stimulus.slow, self.stimulus.nodes
        used = slice(int(np.searchsorted(slow, times.max() - self.start)) + 1)
        factors = factors[used] * advance(nodes, self.start)
        if impulse:
            rows = self._summed(factors * self.stimulus.pulse[:_NODES]).real
        elif width:
            rows = self.functional(factors * (1 - advance(nodes, -width)))
        else:
            rows = self.functional(factors) + self.model.dc_terms / 2
        return np.interp(times, self.start + slow[used], self.model.spread(rows))

    def step(self, times: np.ndarray, width: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """Volts at `times`, and how far the truth may lie to either side.

        With a `width`, the step ends so many cells later, which makes it a pulse.
        """
        weights, value = self.stimulus.step, np.where(times < self.start, 0.0, self.volts(times))
        if width:
            weights = weights * np.abs(1 - advance(self.stimulus.x, -width))
            value -= np.where(times - width < self.start, 0.0, self.volts(times - width))
        spread = np.hypot(self._spread(times, False, width), self.white(weights))
        return self._known(times, value), SIGMAS * spread + self.bias(times)

    def impulse(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same for a Gaussian pulse that peaks at one volt."""
        stimulus = self.stimulus
        value = at_times(stimulus.x, stimulus.pulse * self.values, times).real
        spread = np.hypot(self._spread(times, True), self.white(stimulus.pulse))
        value = np.where(times < self.start, 0.0, value)
        return self._known(times, value), SIGMAS * spread + self.bias(times)

    def _known(self, times: np.ndarray, value: np.ndarray) -> np.ndarray:
        return np.where(times < self.stop, value, np.nan)


def burst(path: Path, rise: float, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The envelope of the response to a burst at the centre of the band, and its error."""
    sweep = path.sweep
    weights, envelope = pulse_weights(sweep, rise), path.envelope
    noise = envelope.noise_a_point * np.linalg.norm(weights)
    cut_off = spectrum(sweep, rise)[-1] * np.abs(path.h).max()
    value = np.abs(at_times(sweep.x - sweep.x[0], weights * path.h, times))
    inside = times < envelope.times[0] + envelope.period
    return np.where(inside, value, np.nan), np.full(len(times), SIGMAS * noise + cut_off)
