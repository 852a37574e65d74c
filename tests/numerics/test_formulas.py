"""Each algorithm against a closed form, a dense solve or SciPy."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, signal, special
from tolerance import approx

from skdelay._numerics import envelope, gaps, noise
from skdelay._numerics.cable.lines import propagation
from skdelay._numerics.causality.planes import share_out
from skdelay._numerics.continuation import knee, piecewise
from skdelay._numerics.dc import lumped_trend
from skdelay._numerics.lag import lag
from skdelay._numerics.linalg import gains, without_gain
from skdelay._numerics.minimum_phase import minimum_phase
from skdelay._numerics.noise import white_noise
from skdelay._numerics.onset.lumped import lumped_onsets
from skdelay._numerics.path import Path
from skdelay._numerics.phase import unwrapped
from skdelay._numerics.pulse import RISE_PER_SIGMA, pulse_response, rise_for
from skdelay._numerics.rational import passivity
from skdelay._numerics.rational.gain import largest_gain
from skdelay._numerics.rational.model import Model
from skdelay._numerics.rational.poles import Poles
from skdelay._numerics.sweep import Sweep, advance, stack, taper
from skdelay._numerics.waveform import impedance
from skdelay._numerics.waveform.low_band import LowBand
from skdelay._numerics.waveform.traces import Stimulus, Trace, default_rise, low_models

SWEEP = Sweep(np.arange(1.0, 402))
X = SWEEP.x


def white(rng, size, rms=1.0):
    return rng.normal(0, rms / np.sqrt(2), (size, 2)) @ [1, 1j]


def trace_of(h, reflection=False):
    band, path = LowBand(SWEEP), Path(SWEEP, h, 0.02, reflection=reflection)
    noise = white_noise(SWEEP, path.h[:, None])
    (model,) = low_models(band, [path], noise, None)
    return Trace(Stimulus(band, default_rise(SWEEP)), path, model, noise[0])


def test_the_taper_is_kaisers_window_lowered_to_zero():
    u = np.linspace(-1, 1, 51)
    assert taper(u, 8.0) == approx(
        (special.i0(8 * np.sqrt(1 - u**2)) - 1) / (special.i0(8) - 1), abs=1e-12
    )


def test_peaks_are_those_with_scipys_prominence(rng):
    values = np.r_[0, rng.random(300), 0]
    found = signal.find_peaks(values, 0.2)[0]
    kept = signal.peak_prominences(values, found)[0] > np.maximum(0.1 * values[found], 0.1)
    assert np.array_equal(envelope.find_peaks(values, 0.2), found[kept])


def test_the_strongest_time_is_between_the_samples():
    assert envelope.strongest_time(SWEEP, advance(X, -123.456)) == approx(123.456, abs=1e-6)


def test_both_estimates_of_noise(rng):
    sweep = Sweep(np.arange(1.0, 4002))
    h = advance(sweep.x, -30.0) + white(rng, 4001, 1e-3)
    assert noise.white_noise(sweep, h) == approx(1e-3, rel=0.07)
    assert noise.noise_by_differences(h) == approx(1e-3, rel=0.07)


def test_dropped_points_of_a_sum_of_delays_are_put_back():
    h = advance(X, -np.array([50.0, 333.3])) @ [1, 0.4]
    kept = np.delete(np.arange(len(X)), [100, 101, 102, 250])
    assert gaps.fill_gaps(X[kept], h[kept, None])[1][:, 0] == approx(h, abs=1e-8)


def test_the_minimum_phase_of_a_pole():
    h = 1 / (1 + 1j * X / 0.1)
    assert minimum_phase(X, np.abs(h))[:200] == approx(np.angle(h)[:200], abs=0.03)


def test_the_pulse_and_the_step_of_a_delay_are_gaussian():
    times, trace = np.linspace(30, 50, 41), trace_of(0.5 * advance(X, -40.0))
    z = (times - 40) * RISE_PER_SIGMA / trace.stimulus.rise
    assert trace.step(times)[0] == approx(0.5 * special.ndtr(z), abs=1e-4)
    assert trace.impulse(times)[0] == approx(0.5 * np.exp(-(z**2) / 2), abs=2e-4)
    assert pulse_response(SWEEP, advance(X, -40.0), times, rise_for(SWEEP, 1e-3)) == approx(
        np.exp(-(z**2) / 2), abs=0.01
    )


def test_the_step_through_conductor_loss_is_an_error_function():
    trace, after = (
        trace_of(np.exp(-0.5 * np.sqrt(1j * np.pi * X)) * advance(X, -40.0)),
        np.array([100.0, 200]),
    )
    value, reach = trace.step(40 + after)
    assert (np.abs(value - special.erfc(0.25 / np.sqrt(after))) < reach).all()
    assert reach.max() < 2e-3


def test_the_low_bands_posterior_is_that_of_the_dense_formula(rng):
    h = advance(X, -40.0) + white(rng, len(X), 1e-3)
    model = trace_of(h).model
    # The data's covariance is the prior's part and a diagonal, which is the noise's.
    columns = model.basis.T
    lower = np.linalg.inv(model.root)
    errors = lower @ lower.T - columns * model.prior @ columns.T
    assert errors == approx(np.diag(errors.diagonal()), abs=1e-3 * model.noise**2)
    # The posterior's other form: a ridge regression, solved by least squares.
    roots = np.sqrt(model.prior)
    system = np.vstack([columns * roots / np.sqrt(errors.diagonal())[:, None], np.eye(len(roots))])
    spread = np.linalg.norm((model.dc_basis * roots) @ np.linalg.pinv(system))
    assert model.at_dc[1] == approx(spread, rel=1e-3)
    assert abs(model.at_dc[0] - 1) < 3 * model.at_dc[1] < 0.01


def test_layer_peeling_recovers_sections_behind_large_steps():
    ohms, reflection, z = (
        np.array([1.0, 3, 0.4, 2, 2]),
        np.zeros(64),
        np.exp(-2j * np.pi * np.arange(64) / 64) * 0.5,
    )
    for near, far in zip(ohms[-2::-1], ohms[:0:-1], strict=True):
        r = (far - near) / (far + near)
        reflection = (r + z * reflection) / (1 + r * z * reflection)
    steps = np.cumsum(np.fft.ifft(reflection).real[:4] * 2.0 ** np.arange(4))
    assert np.exp(impedance.peel_layers(steps[None])[0]) == approx(ohms[1:])


def test_the_error_curve_is_tikhonovs(rng):
    curves, cutoff = knee._Curves(0.05, 0.02, 45, 300, 1 / 6, False), 1e-3
    h, matrix = white(rng, 45), stack(advance(curves.x, -np.arange(300) / 6))
    matrix /= np.linalg.norm(matrix, 2)
    augmented = np.vstack([matrix, cutoff * np.eye(300)])
    least = np.linalg.lstsq(augmented, np.r_[stack(h), np.zeros(300)])[1]
    assert curves.components(h, np.ones((1, 45))) @ curves.weights(cutoff) == approx(least)


def test_a_pieces_posterior_is_that_of_the_dense_formula(rng):
    piece, h = piecewise._Piece(X[:40]), white(rng, 40)
    prior = rng.random(len(piece.times)) * (rng.random(len(piece.times)) < 0.3)
    taps, mean, root = piece.posterior(h, prior, 0.1)
    basis = piece.basis[taps].T
    covariance = np.linalg.inv(basis.conj().T @ basis / 0.01 + np.diag(1 / prior[taps]))
    assert root.conj().T @ root == approx(covariance, abs=1e-10)
    assert mean == approx(covariance @ basis.conj().T @ h / 0.01, abs=1e-9)


def test_the_standard_errors_of_a_slope_and_of_a_lag_are_their_scatter(rng):
    clean = advance(X, -40.0)
    noisy = clean[:, None] + white(rng, len(X) * 200, 0.01).reshape(-1, 200)
    found = piecewise.smooth(SWEEP, noisy, np.full(200, 40.0), np.full(200, 0.01), X[[200]], set())
    delays, errors = found.delay
    assert np.std(delays - 40) == approx(errors.mean(), rel=0.5)
    lags = np.array([lag(SWEEP, clean, h * advance(X, -77.7))[:2] for h in noisy.T])
    assert lags[:, 0].mean() == approx(77.7, abs=1e-4)
    assert 0.7 < lags[:, 0].std() / lags[:, 1].mean() < 1.05


def test_whole_turns_of_phase_from_a_band_above_dc():
    sweep, at = Sweep(np.arange(300.0, 700)), np.array([0.9, 1.5])
    phase = unwrapped(sweep, advance(sweep.x, -250.0), 250.3, at, advance(at, -250.0))
    assert phase == approx(-250 * np.pi * at)


def test_propagation_is_free_of_the_launches(rng):
    exponent = 0.3 * np.sqrt(X) * (1 + 1j) + 60j * np.pi * X
    first, last = np.eye(2) + 0.2 * rng.normal(size=(2, 2, 2))
    short, long = (
        first @ (np.exp(np.outer(k * exponent, [-1, 1]))[..., None] * np.eye(2)) @ last
        for k in (1, 2)
    )
    assert propagation(SWEEP, short, long)[0] == approx(exponent)


def test_the_trend_of_a_series_capacitor():
    def matrices(x):
        through = 2j * x / (2j * x + 1e-3)
        return np.moveaxis([[1 - through, through], [through, 1 - through]], -1, 0)

    trend = lumped_trend(SWEEP, matrices(X), 0.0)
    assert trend.values == approx(matrices(trend.x).reshape(-1, 4), abs=1e-6)


def test_a_lumped_circuits_onset_is_exact():
    h = advance(X, -3.21) * (1j * X + 2) / (1 + 1j * X - 2 * X**2)
    assert lumped_onsets(SWEEP, h[None], np.array([3.3])) == approx([3.21], abs=1e-5)


def test_port_delays_are_as_large_as_a_linear_program_allows(rng):
    limits = rng.uniform(1, 5, (4, 4))
    pairs = (np.eye(4)[:, None] + np.eye(4)).reshape(16, 4)
    most = optimize.linprog(
        [0] * 4 + [-1],
        np.r_[np.c_[pairs, np.zeros(16)], np.c_[-np.eye(4), np.ones(4)]],
        np.r_[limits.ravel(), np.zeros(4)],
    )
    delays = share_out(limits)
    assert (pairs @ delays <= limits.ravel() + 1e-12).all()
    assert delays.min() == approx(-most.fun)


def test_gains_are_singular_values(rng):
    s = white(rng, 45).reshape(5, 3, 3)
    values = np.linalg.svd(s, compute_uv=False)
    assert gains(s) == approx(values[:, 0])
    assert np.linalg.svd(without_gain(s, np.ones(5)), compute_uv=False) == approx(
        values.clip(max=1)
    )


def test_the_zeros_of_a_sum_of_poles(rng):
    poles, weights = Poles(np.array([0.5]), np.array([-0.2 + 1j])), rng.normal(size=4)
    assert poles.basis(poles.zeros(weights)) @ weights == approx(np.zeros(3), abs=1e-10)


@pytest.mark.parametrize("delay", [0.0, 20.0])
def test_passivity_is_restored_with_less_change_than_scaling(delay):
    poles = Poles(np.empty(0), np.array([-0.05 + 1j]))
    model = Model(poles, 1, np.array([0]), np.array([delay]), np.array([[0.9, 0.3, 0.0]]))
    terms = stack(poles.basis(1j * np.pi * X)) / np.sqrt(len(X))
    root = np.linalg.inv(np.linalg.cholesky(terms.T @ terms))
    layout = SimpleNamespace(whiten=lambda rows: rows @ root.T, colour=lambda step: step @ root)
    passive = passivity.make_passive(model, layout, 1.0, 0.01, bool)
    gain = largest_gain(model, 1.0)
    assert gain == approx(np.abs(model(np.linspace(0, 1, 100_001))).max(), rel=1e-6)
    assert largest_gain(passive, 1.0) <= 1
    assert np.linalg.norm(passive(X) - model(X)) < 0.5 * np.linalg.norm(model(X) * (1 - 1 / gain))
