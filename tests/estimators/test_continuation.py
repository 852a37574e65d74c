import pickle

import numpy as np
import pytest
from scipy import signal
from sklearn.base import clone

from skdelay import CausalFourierContinuation, datasets


def test_paper_basis_is_the_printed_series(rng):
    f, alpha = np.linspace(0, 3.0, 60), rng.normal(size=8)
    h = np.exp(-2j * np.pi / 2 * np.outer(0.5 * f / 3.0, np.arange(1, 9))) @ alpha
    model = CausalFourierContinuation(M=8, b=2, xi=1e-13, basis="paper").fit(f, h)
    assert model.coef_.dtype == float
    assert np.allclose(model.coef_, alpha)
    assert model.tail_coef_.size == 0


def test_four_pole_errors_fall_as_in_the_paper():
    errors = [
        CausalFourierContinuation(M=n, b=8, xi=1e-13, basis="paper")
        .fit(*datasets.four_pole(n)[:2])
        .residual_.real
        for n in (300, 800)
    ]
    assert 1e-7 < np.abs(errors[0]).max() < 1e-5
    assert np.abs(errors[1]).max() < 1e-11


@pytest.mark.parametrize("shape", [lambda s: 0.3 + 0 * s, lambda s: np.exp(-5 * s - np.sqrt(s))])
def test_default_basis_fits_an_instant_response_and_a_slow_tail(shape):
    f = np.linspace(1e7, 1e9, 300)
    h = shape(1j * f / 1e9)
    default, printed = (
        CausalFourierContinuation(M=300, b=2, xi=1e-13, basis=basis).fit(f, h).score(f, h)
        for basis in ("extended", "paper")
    )
    assert default > 9
    assert default > printed + 2


@pytest.mark.parametrize("noise", [0, 1e-6, 1e-3])
def test_auto_predicts_down_to_the_noise(noise):
    data = datasets.line(n=1200, noise=noise).s[:, 1, 0]
    clean = datasets.line(n=1200)
    model = CausalFourierContinuation().fit(clean.f[::2], data[::2])
    between = slice(41, -41, 2)
    assert model.score(clean.f[between], clean.s[between, 1, 0]) > -np.log10(noise + 1e-9)
    assert len(model.coef_) == model.M_
    assert model.xi_ > noise / 1000


def test_residual_is_data_minus_model_in_the_order_given(line, rng):
    order = rng.permutation(len(line.f))
    f, s = line.f[order], line.s[order]
    model = CausalFourierContinuation().fit(f, s)
    assert np.allclose(model.residual_, s - model.predict(f[:, None]), atol=1e-12)
    assert np.array_equal(model.coef_, CausalFourierContinuation().fit(line).coef_)


def test_delay_is_taken_out_entry_by_entry_and_put_back():
    f, delays = np.linspace(0, 1e9, 200), np.array([-20e-9, 60e-9])
    y = np.exp(-2j * np.pi * np.outer(f, delays))
    assert CausalFourierContinuation(M=40, delay=delays).fit(f, y).score(f, y) > 10
    assert CausalFourierContinuation(M=40).fit(f, y).score(f, y) < 1


def test_prediction_warns_out_of_band(line):
    with pytest.warns(UserWarning, match="outside the fitted band"):
        CausalFourierContinuation().fit(line).predict([21e9])


def test_clone_and_pickle(line):
    model = CausalFourierContinuation(b=3).fit(line)
    assert clone(model).get_params() == model.get_params()
    assert np.array_equal(pickle.loads(pickle.dumps(model)).predict(line), model.predict(line))


@pytest.mark.parametrize(
    ("M", "xi", "noise"), [(40, 1e-13, 0), (150, 1e-13, 1e-6), (150, 1e-4, 0), (150, 1e-6, 1e-3)]
)
def test_error_bound_holds(M, xi, noise, rng):
    fine, truth, _ = datasets.four_pole(1491)
    data = truth[::10] + noise * np.exp(2j * np.pi * rng.uniform(size=150))
    model = CausalFourierContinuation(M=M, b=4, xi=xi, basis="paper").fit(fine[::10], data)
    bound = model.error_bound(noise)
    error = np.sqrt(np.mean(np.abs(model.predict(fine) - truth) ** 2))
    assert error <= bound.total < 3000 * error
    assert (bound.noise > 0) == (noise > 0)
    assert 0 < bound.K < M
    assert bound.Lambda1 < 10 * xi < bound.Lambda2


def test_error_bound_is_only_for_the_printed_basis():
    with pytest.raises(ValueError, match="basis='paper'"):
        CausalFourierContinuation().fit(*datasets.four_pole(50)[:2]).error_bound()


@pytest.mark.parametrize("points", [100, 200, 800])
def test_resampling_beats_straight_lines_or_warns(points, recwarn):
    zpk = signal.cheby1(5, 0.5, [0.1, 0.25], "bandpass", analog=True, output="zpk")
    coarse, fine = np.linspace(5e6, 1e9, points), np.linspace(1e7, 1e9, 3001)
    known, truth = (signal.freqs_zpk(*zpk, f / 1e9)[1] for f in (coarse, fine))
    error = np.abs(CausalFourierContinuation().fit(coarse, known).predict(fine) - truth).max()
    warned = any("straight lines" in str(each.message) for each in recwarn)
    assert warned or error < np.abs(np.interp(fine, coarse, known) - truth).max()
    assert not (warned and points == 800)
