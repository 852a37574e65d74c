"""One fitted line: it is "ok" only if it reproduces the data, and it moves no right delay."""

import pickle

import numpy as np
import pytest
import skrf
from bench import OPEN, SHORT, chain, in_series, measured, section, side_by_side, travel, two_port
from scipy import signal
from scipy.constants import speed_of_light
from tolerance import approx

from skdelay import DelayEstimator, measure_cable, to_mixed_mode

F = np.linspace(1e6, 600e6, 600)
S = 2j * np.pi * F
SPEED = 0.66 * speed_of_light


def behind_lead(load, ohms=75, metres=12.0, f=F):
    return chain(f, [section(f, 50, 1.0), section(f, ohms, metres)], load)


def run_of(metres, load=None):
    return chain(F, [section(F, 50, metres)], load)


@pytest.mark.parametrize("load", [OPEN, SHORT, None])
def test_the_lead_is_told_apart_from_the_cable(load):
    found = measure_cable(measured(behind_lead(load)), velocity_factor=0.66)
    assert found.lead_delay == approx(1 / SPEED, rel=0.02)
    assert (found.length, found.impedance) == approx((13, 75), rel=0.005)
    assert found.loss_db == approx(0.5 * 12 * np.sqrt(0.6), rel=0.03)


def test_a_uniform_cable_has_no_lead():
    assert measure_cable(measured(run_of(9, OPEN))).lead_delay == 0


@pytest.mark.parametrize("load", [OPEN, None])
def test_predict_gives_the_line_between_the_points_too(load):
    found = pickle.loads(pickle.dumps(measure_cable(measured(behind_lead(load)))))
    between = F[:-1] + 0.4e6
    assert found.misfit < 0.02
    assert np.abs(found.predict(between) - behind_lead(load, f=between).s).max() < 0.02


@pytest.mark.parametrize(("load", "end"), [(OPEN, "open"), (SHORT, "short")])
@pytest.mark.parametrize("metres", [0.8, 10])
def test_a_300_ohm_line(load, end, metres):
    found = measure_cable(measured(chain(F, [section(F, 300, metres, decibels=0.1)], load)))
    assert (found.delay * SPEED, found.end) == (approx(metres, rel=0.01), end)
    assert found.impedance == approx(300, rel=0.03)


@pytest.mark.parametrize(
    "f",
    [
        np.linspace(10e6, 100e6, 401),
        np.geomspace(1e5, 300e6, 401),
        np.r_[np.linspace(1e5, 30e6, 150), np.linspace(31e6, 300e6, 250)],
        np.linspace(1e5, 1e9, 100_001),
    ],
    ids=["10 to 100 MHz", "logarithmic", "segmented", "100,001 points"],
)
def test_any_sweep(f):
    found = measure_cable(measured(behind_lead(OPEN, f=f)), velocity_factor=0.66)
    assert (found.status, found.length) == ("ok", approx(13, rel=0.005))
    assert found.impedance == approx(75, rel=0.03)


def test_a_pair():
    pair = measured(side_by_side([run_of(5), run_of(5)]))
    found = measure_cable(to_mixed_mode(pair, [(1, 3), (2, 4)]), velocity_factor=0.66)
    assert (found.path, found.status) == ("Sdd21", "ok")
    assert (found.length, found.impedance) == approx((5, 100), rel=0.01)


def pad():
    return two_port(F, 0.3 + 0 * S, 0.3 + 0 * S, 0)


@pytest.mark.parametrize(
    "cable",
    [
        lambda: run_of(3) ** in_series(F, S * 4e-9) ** run_of(5, OPEN),
        lambda: chain(F, [section(F, 50, 4), section(F, 56, 4)], OPEN),
        lambda: pad() ** run_of(8),
        lambda: in_series(F, 1 / (S * 1e-8)) ** run_of(8),
    ],
    ids=["a kink", "two impedances", "a pad", "a DC block"],
)
def test_these_are_still_cables(cable):
    found = measure_cable(measured(cable()), velocity_factor=0.66)
    assert (found.status, found.length) == ("ok", approx(8, rel=0.01))


def stub():
    echo = run_of(1.7, OPEN).s[:, 0, 0]
    through = 2 * (1 + echo) / (3 + echo)
    return run_of(1) ** two_port(F, through, through, through - 1) ** run_of(2)


def low_pass():
    design = signal.cheby1(5, 0.1, 200, analog=True, output="zpk")
    through = signal.freqs_zpk(*design, F / 1e6)[1] * np.exp(-travel(F, 2))
    return two_port(F, through, through, 0)


def antenna():
    return run_of(1.5, 50 + 200 * (S / 2e9 + 2e9 / S))


def conjugated():
    return skrf.Network(f=F, f_unit="Hz", s=run_of(3, OPEN).s.conj())


@pytest.mark.parametrize("part", [stub, low_pass, antenna, conjugated])
def test_these_are_no_cables(part):
    found = measure_cable(measured(part()), velocity_factor=0.66)
    assert found.status != "ok"
    assert np.isnan(found.length)


@pytest.mark.parametrize("degrees", [-2, -1, 1, 2])
def test_a_small_phase_error_moves_no_delay(degrees):
    f = np.linspace(50e6, 20e9, 400) + 0.3e6
    line = measured(chain(f, [section(f, 50, 0.1)]))
    line.s *= np.exp(1j * np.radians(degrees))
    assert DelayEstimator().fit(line).delay_[1, 0] == approx(0.1 / SPEED, abs=2e-11)


def test_a_long_cable_moves_only_its_own_paths():
    f = np.linspace(50e3, 900e6, 101)
    long = chain(f, [section(f, 50, 30, decibels=0.2)])
    short = chain(f, [section(f, 50, 2)])
    fitted = DelayEstimator().fit(measured(side_by_side([long, short])))
    assert [fitted.delay_[1, 0], fitted.delay_[3, 2]] == approx([30 / SPEED, 2 / SPEED], abs=1e-9)


def test_a_loss_that_the_top_of_the_band_contradicts_is_not_given():
    connectors = np.exp(-(2 + 8j) * (F / F[-1]) ** 4)
    through = np.exp(-travel(F, 30)) * connectors
    found = measure_cable(measured(two_port(F, through, through, 0), noise=1e-6))
    assert (found.status, found.fitted_up_to < F[-1] / 2) == ("ok", True)
    assert np.isnan(found.loss_db)


def test_a_line_can_be_evaluated_far_above_its_band():
    through = np.exp(-travel(F, 30) - 3 * F / F[-1])
    found = measure_cable(measured(two_port(F, through, through, 0)))
    assert np.abs(found.predict([1e12])[0, 1, 0]) < 1e-30
