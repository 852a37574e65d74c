"""Models and resampled files where the data has no point."""

import numpy as np
import pytest
import skrf
from bench import chain, in_series, measured, travel
from tolerance import approx

from skdelay import DelayedRationalModel, datasets, resample, time_response

VENDOR = np.geomspace(1e8, 8.5e9, 201)


def capacitor(f, farads):
    """With a resistance that rises with frequency, as a real one's does."""
    s = 2j * np.pi * f
    return 1 / (s * farads) + 0.08 + 2e-6 * np.sqrt(s) + s * 4e-10


def ohms(s):
    return 100 * (1 - s[:, 1, 0]) / s[:, 1, 0]


@pytest.mark.parametrize("farads", [10e-12, 220e-12, 1e-9])
def test_a_series_capacitor_blocks_dc_in_every_answer(farads):
    part, low = in_series(VENDOR, capacitor(VENDOR, farads)), np.array([0, 1e6, 1e7])
    for s in (DelayedRationalModel().fit(part).predict(low), resample(part, low).s):
        assert abs(s[0, 1, 0]) < 1e-4
        assert ohms(s[1:]) == approx(capacitor(low[1:], farads), rel=0.07)


def test_a_leak_beside_the_capacitor_is_not_an_open():
    part = in_series(VENDOR, 1 / (1 / 2000 + 2j * np.pi * VENDOR * 1e-12))
    assert resample(part, [0, 1e9]).s[0, 1, 0] == approx(100 / 2100, rel=0.1)


def test_an_inductor_keeps_its_resistance():
    s = 2j * np.pi * VENDOR
    z = 1 / (1 / (0.2 + 4e-5 * np.sqrt(s) + s * 33e-9) + s * 6e-14)
    model, below = DelayedRationalModel().fit(in_series(VENDOR, z)), VENDOR < 2.5e9
    assert ohms(model.predict(VENDOR)).real[below] == approx(z.real[below], rel=0.25)
    assert 0 <= ohms(model.predict([0.0]))[0].real <= 1.1 * z[0].real


@pytest.mark.parametrize("delay", [0.1e-9, 0.3e-9, 1e-9])
def test_a_short_line_is_not_taken_for_a_capacitor(delay):
    pair = datasets.differential_pair(delay, n=300, skew=5e-12)
    assert time_response(pair, entries="S21", times=[6e-9])["value"][0] == approx(0.99, abs=0.01)


def test_a_passive_part_with_gain_is_never_modelled_in_silence():
    line = datasets.line(n=200, f_max=5e9, loss_db=0.1)
    line.s *= 1.04
    with pytest.warns(UserWarning, match="model is not passive.*1.03.*passive=True"):
        DelayedRationalModel().fit(line)
    with pytest.warns(UserWarning, match="passive"):
        assert DelayedRationalModel(passive=True, target_error=0.05).fit(line).max_gain_ <= 1


def test_an_extrapolated_dc_is_in_the_warning_and_the_header(tmp_path):
    f = np.linspace(4e8, 10e9, 481)
    with pytest.warns(UserWarning, match=r"extrapolated \(at DC, S"):
        model = DelayedRationalModel().fit(measured(chain(f, [(70, travel(f, 0.7, decibels=3))])))
    model.write_spice(tmp_path / "a.sp")
    at_dc = model.predict([0.0])[0, 1, 0].real
    assert f"S21 = {at_dc:.3f}" in (tmp_path / "a.sp").read_text().partition(".SUBCKT")[0]


def test_resampling_is_right_to_the_last_step_or_warns():
    def line(f, metres):
        return chain(f, [(75, travel(f, metres))])

    grid = np.arange(5, 2001) * 1e7
    assert np.abs(resample(line(grid[::5], 0.3), grid).s - line(grid, 0.3).s).max() < 1e-3
    with pytest.warns(UserWarning, match="Between the points|alias-free"):
        resample(line(np.geomspace(1e6, 2e10, 1601), 0.9), grid)
    holed = line(grid[::5], 0.1)
    holed = skrf.Network(
        f=np.delete(holed.f, np.s_[200:240]), f_unit="Hz", s=np.delete(holed.s, np.s_[200:240], 0)
    )
    with pytest.warns(UserWarning, match="Between the points from 10"):
        resample(holed, grid)
