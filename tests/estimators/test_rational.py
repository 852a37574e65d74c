import pickle

import numpy as np
import pytest
import skrf
from circuits import branch_line_coupler, even, sample, stepped_trace
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from tolerance import approx

from skdelay import DelayedRationalModel, InterleavedKFold, datasets
from skdelay._numerics.rational.growth import Structure


def rms(values):
    return np.sqrt(np.mean(np.abs(values) ** 2))


def gain(model, top):
    f = np.r_[np.linspace(0, 4 * top, 20_001), np.geomspace(1e-7 * top, 1e4 * top, 2001)]
    return np.linalg.svd(model.predict(f), compute_uv=False).max()


NETWORKS = {
    "long cable": lambda: datasets.line(8e-9, loss_db=15, noise=1e-4),
    "lossless line": lambda: datasets.line(loss_db=0, impedance=70, n=400),
    "pair": lambda: datasets.differential_pair(common_lag=60e-12, n=400),
    "stepped trace": lambda: sample(stepped_trace, 1)[0],
    "coupler": lambda: sample(branch_line_coupler, 1)[0],
}


@pytest.mark.parametrize("make", NETWORKS.values(), ids=NETWORKS)
def test_accurate_between_the_points_stable_and_passive(make):
    network = make()
    model = DelayedRationalModel(target_error=5e-3).fit(network[1::2])
    assert model.rms_error_ == approx(rms(model.predict(network[1::2]) - network.s[1::2]))
    assert model.rms_error_ <= 5e-3
    assert rms(model.predict(network[2::2]) - network.s[2::2]) < 6e-3
    assert (model.poles_.real < 0).all()
    assert gain(model, network.f[-1]) <= model.max_gain_ + 1e-6 <= 1 + 2e-6


def test_a_lumped_circuit_gets_its_own_poles_and_no_delay():
    media = skrf.media.DefinedGammaZ0(skrf.Frequency(0.05, 10, 200, "GHz"))
    pi = media.shunt_capacitor(0.5e-12) ** media.inductor(2e-9) ** media.shunt_capacitor(0.8e-12)
    model = DelayedRationalModel(target_error=1e-5).fit(pi)
    assert len(model.delays_) == 0
    assert len(model.poles_) <= 4


def test_nothing_comes_out_before_the_onset():
    model = DelayedRationalModel().fit(datasets.line(4e-9, loss_db=20))
    f = np.arange(8001) * 10e6
    pulse = np.fft.irfft(model.predict(f)[:, 1, 0] * np.exp(-((f / 15e9) ** 2)))
    before = np.arange(len(pulse)) / (2 * f[-1]) < 3.9e-9
    assert np.abs(pulse[before]).max() < 1e-3 * pulse.max()


def test_a_dc_point_is_honoured_and_none_is_needed():
    f = np.linspace(0, 10e9, 501)
    h = 0.9 * np.exp(-2j * np.pi * f * 2e-9 - np.sqrt(2j * f / f[-1]))
    assert DelayedRationalModel().fit(f, h).predict([0]) == approx(0.9, abs=5e-4)
    assert DelayedRationalModel().fit(f[1:], h[1:]).predict([0]) == approx(0.9, abs=0.06)


def test_an_amplifier_keeps_its_gain_unless_told_otherwise():
    f = even(10e9, 200)
    s = np.zeros((200, 2, 2), complex)
    s[:, 1, 0] = 5 * np.exp(-2j * np.pi * f * 0.5e-9) / (1 + 1j * f / 4e9)
    amplifier = skrf.Network(f=f, f_unit="Hz", s=s)
    assert DelayedRationalModel().fit(amplifier).max_gain_ == approx(5, rel=0.02)
    with pytest.warns(UserWarning, match="passive=False"):
        assert DelayedRationalModel(passive=True, max_poles=8).fit(amplifier).max_gain_ <= 1


def test_a_target_below_the_noise_gives_the_best_model_and_the_reason():
    with pytest.warns(UserWarning, match=r"over the target of 0\.001: the data holds noise"):
        model = DelayedRationalModel(target_error=1e-3).fit(datasets.line(n=300, noise=0.01))
    assert model.rms_error_ < np.sqrt(2) * 0.01  # so it is nearer the truth than the data is


def test_a_violation_of_causality_is_given_with_the_usable_band():
    f = even(20e9, 400)
    bump = 0.3 * np.exp(-(((f - 15e9) / 1e9) ** 2) + 2j * np.pi * f * 1e-9)
    with pytest.warns(UserWarning, match=r"not causal, and is usable below 1\d"):
        DelayedRationalModel(max_poles=12).fit(f, 0.6 * np.exp(-2j * np.pi * f * 1e-9) + bump)


def test_it_clones_pickles_scores_and_searches(line):
    model = DelayedRationalModel().fit(line)
    assert model.score(line) > 1.5
    for twin in (pickle.loads(pickle.dumps(model)), clone(model).fit(line.f, line.s)):
        assert np.allclose(twin.predict(line.frequency), model.predict(line))
    grid = {"target_error": [0.1, 0.003]}
    search = GridSearchCV(DelayedRationalModel(), grid, cv=InterleavedKFold(2)).fit(line)
    assert search.best_params_ == {"target_error": 0.003}


@pytest.mark.parametrize(
    ("name", "bad"),
    [("target_error", 0), ("passive", "yes"), ("max_poles", 2.5), ("max_time", -1)],
)
def test_bad_parameters_are_named(line, name, bad):
    with pytest.raises(ValueError, match=name):
        DelayedRationalModel(**{name: bad}).fit(line)


def test_once_the_time_is_up_the_model_grows_no_more(monkeypatch):
    steps = []
    monkeypatch.setattr(Structure, "grown", lambda self, _: steps.append(self) or self)
    monkeypatch.setattr(Structure, "weighted", lambda self, _: steps.append(self) or self)
    with pytest.warns(UserWarning, match="over the target"):
        model = DelayedRationalModel(max_time=1e-9).fit(sample(stepped_trace, 1)[0])
    assert (steps, model.max_gain_ <= 1) == ([], True)


def test_a_delay_of_most_of_the_period_and_its_echo():
    f = even(10e9, 400)
    h = np.exp(-2j * np.pi * f * 30e-9) * (0.6 + 0.2 * np.exp(-2j * np.pi * f * 15e-9))
    model = DelayedRationalModel(delay_range=(25e-9, 35e-9)).fit(f, h)
    assert model.delays_ == approx([30e-9, 45e-9], abs=0.2e-9)
