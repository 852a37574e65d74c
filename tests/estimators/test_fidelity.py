"""The model, judged by the figure that its user reads, with nothing set."""

import numpy as np
import pytest
import skrf
from bench import chain, in_series, measured, travel, two_port
from scipy import integrate, special
from tolerance import approx

from skdelay import DelayedRationalModel, datasets, to_mixed_mode


def test_an_inductor_keeps_its_q():
    f = np.geomspace(10e6, 3e9, 301)
    s = 2j * np.pi * f
    z = 1 / (1 / (0.05 + 0.25 * np.sqrt(s / 6e9) + s * 12e-9) + s * 60e-15)
    fitted = DelayedRationalModel().fit(in_series(f, z)).predict(f)
    ohms = 100 * fitted[:, 0, 0] / fitted[:, 1, 0]
    assert np.abs(ohms.real / z.real - 1).max() < 0.04


def test_a_supply_keeps_its_milliohms():
    f = np.geomspace(1e3, 1e9, 301)
    s = 2j * np.pi * f
    branches = [(1e-3, 20e-9, np.inf), (4e-3, 1e-9, 220e-6), (8e-3, 0.2e-9, 2e-6)]
    z = 1 / sum(1 / (r + s * henries + 1 / farads / s) for r, henries, farads in branches)
    shunt = two_port(f, z / (z + 25), z / (z + 25), -25 / (z + 25))
    through = DelayedRationalModel().fit(shunt).predict(f)
    ohms = 25 * through[:, 1, 0] / (1 - through[:, 1, 0])
    assert np.abs(ohms / z - 1).max() < 0.02


def test_noise_is_reported_as_it_is_and_the_fit_goes_down_to_it():
    f = np.geomspace(10e6, 2e9, 201)
    z = 0.2 * (1 + np.sqrt(1j * f / 2e8)) + 2j * np.pi * f * 33e-9
    model = DelayedRationalModel().fit(measured(in_series(f, z), noise=1e-5, residue=0))
    fitted = model.predict(f)
    assert model.to_frame()["noise"].tolist() == approx([1e-5] * 4, rel=0.3)
    assert (100 * fitted[:, 0, 0] / fitted[:, 1, 0]).real == approx(z.real, rel=0.02)
    assert model.max_gain_ <= 1


def test_a_shortfall_is_named_with_its_path_size_and_band():
    """A resistance that rises with no reactance to match is not causal, so no model has it."""
    f = np.geomspace(1e6, 6e9, 401)
    network = in_series(f, 0.05 + 3e-5 * np.sqrt(f) + 2j * np.pi * f * 33e-9)
    with pytest.warns(UserWarning, match=r"S11 by [\d.]+ dB within 1 MHz to [\d.]+ [MG]Hz"):
        DelayedRationalModel().fit(network)


@pytest.fixture(scope="module")
def crosstalk():
    f = np.linspace(25e6, 5e9, 200)
    even, odd = (chain(f, [(ohms, travel(f, 0.1, 0.5, 5))]).s for ohms in (50.3, 49.7))
    own, cross = (even + odd) / 2, (even - odd) / 2
    return skrf.Network(f=f, f_unit="Hz", s=np.block([[own, cross], [cross, own]]))


def test_weak_crosstalk_is_modelled(crosstalk):
    model = DelayedRationalModel().fit(crosstalk)
    truth = crosstalk.s[:, 2, 0]
    assert 20 * np.log10(np.abs(truth).max()) < -44
    error = model.predict(crosstalk.f)[:, 2, 0] - truth
    assert np.linalg.norm(error) < 0.05 * np.linalg.norm(truth)
    row = model.to_frame().set_index("path").loc["S31"]
    assert (row["status"], row["error"]) == ("ok", approx(np.sqrt(np.mean(abs(error) ** 2))))
    assert model.max_gain_ <= 1


def test_an_entry_that_is_lost_is_named_in_the_table_and_the_netlist(crosstalk, tmp_path):
    with pytest.warns(UserWarning, match="modelled poorly: S1") as caught:
        model = DelayedRationalModel(max_poles=4, relative_error=1e-4).fit(crosstalk)
    poor = model.to_frame().query("status == 'modelled poorly'")["path"].iloc[0]
    assert poor in str(caught[0].message)
    model.write_spice(tmp_path / "a.sp")
    assert poor in (tmp_path / "a.sp").read_text().partition(".SUBCKT")[0]


def test_the_differential_terms_of_a_pair_are_checked():
    pair = datasets.differential_pair(n=200, f_max=5e9, common_lag=60e-12, skew=3e-12)
    model = DelayedRationalModel().fit(pair)
    fitted = skrf.Network(frequency=pair.frequency, s=model.predict(pair.f))
    ours, truth = (to_mixed_mode(n, [(1, 3), (2, 4)]).s[:, 0, 0] for n in (fitted, pair))
    assert np.linalg.norm(ours - truth) < 0.1 * np.linalg.norm(truth)
    assert "Sdd11" in set(model.to_frame()["path"])


def test_a_blocked_line_holds_its_step_and_its_zero_at_dc():
    f = np.linspace(0, 5e9, 251)
    s = 2j * np.pi * f
    through, back = s * 1e-5 / (1 + s * 1e-5), 1 / (1 + s * 1e-5)
    lead = np.exp(-s * 0.5e-9 - 0.1 * np.sqrt(2j * f / f[-1]))
    through, back = through * lead**2, back * lead**2
    model = DelayedRationalModel().fit(two_port(f, through, through, back))
    w = 2 * np.pi * np.r_[np.geomspace(1, 1e6, 2000, endpoint=False), np.linspace(1e6, 1e9, 20_000)]
    h = model.predict(w / (2 * np.pi))[:, 1, 0] * np.exp(-((w * 1e-9) ** 2) / 2)
    step = 2 * integrate.trapezoid(h.real * 50e-9 * special.sinc(w * 50e-9 / np.pi), w) / np.pi
    assert step == approx(0.99, abs=0.02)
    assert abs(model.predict([0])[0, 1, 0]) < 0.01


def test_the_resistance_at_dc_is_no_more_than_the_lowest_point_shows():
    f = np.linspace(10e6, 10e9, 1000)
    network = measured(chain(f, [(52, travel(f, 0.05, 0.5, 8))]), noise=1e-5, residue=0)
    at_dc = DelayedRationalModel().fit(network).predict([0])[0, 1, 0].real
    assert 0 <= 100 / at_dc - 100 <= 1.1 * (100 / abs(network.s[0, 1, 0]) - 100)


def test_noise_is_not_fitted():
    clean, noisy = (datasets.line(n=300, f_max=6e9, noise=noise) for noise in (0, 3e-3))
    model = DelayedRationalModel().fit(noisy)
    assert np.sqrt(np.mean(np.abs(model.predict(clean.f) - clean.s) ** 2)) < 3e-3
    assert len(model.poles_) <= 12


@pytest.mark.parametrize("bad", [0, -0.1, "fine", np.nan])
def test_a_bad_relative_error_is_named(line, bad):
    with pytest.raises(ValueError, match="relative_error"):
        DelayedRationalModel(relative_error=bad).fit(line)


@pytest.mark.parametrize("seed", range(8))
def test_noise_does_not_turn_a_series_inductor_into_a_short_at_dc(seed):
    f = np.geomspace(10e6, 2e9, 201)
    z = 0.5 * (1 + np.sqrt(1j * f / 2e8)) + 2j * np.pi * f * 20e-9
    model = DelayedRationalModel().fit(measured(in_series(f, z), seed, 1e-5, 0))
    assert model.predict([0.0])[0, 1, 0] == approx(0.995, abs=0.002)


@pytest.mark.parametrize("seed", range(6))
def test_a_supply_of_many_banks_is_modelled_whatever_their_values(seed):
    f = np.geomspace(1e4, 1e9, 401)
    s = 2j * np.pi * f
    farads = np.random.default_rng(seed).uniform(0.5, 2, 4) * [2e-4, 1e-4, 2e-6, 1e-8]
    banks = zip([8e-3, 6e-4, 2e-3, 1e-2], [2e-9, 1e-10, 4e-11, 2e-11], farads, strict=True)
    y = 1 / (1e-3 + s * 2e-8) + sum(1 / (r + s * henries + 1 / (s * c)) for r, henries, c in banks)
    shunt = two_port(f, 1 / (1 + 25 * y), 1 / (1 + 25 * y), -25 * y / (1 + 25 * y))
    through = DelayedRationalModel().fit(shunt).predict(f)[:, 1, 0]
    assert np.abs(25 * through / (1 - through) * y - 1).max() < 0.03
