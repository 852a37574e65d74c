"""Cables that are longer than the alias-free range, on the sweeps that analysers start up with."""

import warnings

import numpy as np
import pytest
import scipy
from bench import OPEN, SHORT, chain, in_series, measured, section, travel, two_port
from scipy.constants import speed_of_light
from tolerance import approx

import skdelay
from skdelay import DelayEstimator, measure_cable

F = np.linspace(50e3, 900e6, 101)
SPEED, PERIOD = 0.66 * speed_of_light, 1 / (F[1] - F[0])


def cable(periods, load=None, ohms=50, f=F):
    """A cable whose pulse takes so many periods, and its metres."""
    metres = periods * SPEED / (f[1] - f[0]) / (1 if load is None else 2)
    return measured(chain(f, [section(f, ohms, metres, decibels=0.2)], load)), metres


@pytest.mark.parametrize("f", [F, np.linspace(300e3, 3e9, 201), np.linspace(1e6, 6e9, 401)])
@pytest.mark.parametrize(("load", "end"), [(OPEN, "open"), (SHORT, "short"), (None, "through")])
@pytest.mark.parametrize(("periods", "ohms"), [(0.7, 50), (0.93, 50), (1.36, 75), (3.6, 50)])
def test_a_long_cable_has_its_length(f, load, end, periods, ohms):
    network, metres = cable(periods, load, ohms, f)
    found = measure_cable(network, velocity_factor=0.66)
    assert (found.length, found.end, found.status) == (approx(metres, rel=0.003), end, "ok")


@pytest.mark.parametrize("periods", [0.8, 0.9, 2.3])
def test_every_answer_has_the_same_period(periods):
    network, delay = cable(periods)[0], approx(periods * PERIOD, rel=0.01)
    for method in ("auto", "continuation", "edge"):
        fitted = DelayEstimator(method=method).fit(network)
        assert (fitted.delay_[1, 0], fitted.status_[1, 0]) == (delay, "ok")
    assert DelayEstimator().fit(F, network.s[:, 1, 0]).delay_ == delay
    assert skdelay.find_arrivals(network, entries="S21")["delay"][0] == delay
    assert skdelay.group_delay(network, entries="S21")["group_delay"].median() == delay
    assert skdelay.check_quality(network).grade == "good"
    with warnings.catch_warnings(action="ignore"):  # of the reflections' late echoes
        repaired = skdelay.enforce_causality(network)
    assert repaired.s[:, 1, 0] == approx(network.s[:, 1, 0], abs=0.01)
    step = skdelay.time_response(
        network, entries="S21", times=(periods + np.r_[-1, 1] / 9) * PERIOD
    )
    assert step["value"].tolist() == approx([0, 0.9], abs=0.1)


def test_a_range_overrules():
    fitted = DelayEstimator(delay_range=(0, 0.8 * PERIOD)).fit(cable(1.3)[0])
    assert fitted.delay_[1, 0] == approx(0.3 * PERIOD, rel=0.02)


def test_a_wrapped_far_end_behind_a_mismatch_is_no_early_fault():
    network, _ = cable(1.4, OPEN, 75)
    first, *_, last = skdelay.find_arrivals(network).query("abs(amplitude) > 0.15").itertuples()
    assert first.delay == approx(0, abs=1e-9)
    assert last.status == "may be aliased"
    assert set(skdelay.group_delay(network)["status"]) == {"may be aliased"}


def test_a_wild_first_point_does_not_spoil_the_count():
    network, metres = cable(2.3)
    network.s[0] *= np.exp(0.3j)
    assert measure_cable(network, velocity_factor=0.66).length == approx(metres, rel=0.003)


def test_a_wrap_that_cannot_be_counted_says_so():
    network, _ = cable(2.3)
    network.s *= np.exp(-1j * np.pi * F[0] / (F[1] - F[0]))  # midway between two counts
    assert "beyond the reach" in measure_cable(network).status
    assert DelayEstimator().fit(network).status_[1, 0] == "may be aliased"


@pytest.mark.parametrize("turn", np.linspace(-0.3, 0.3, 18))
def test_a_wild_first_point_moves_nothing(turn):
    network, metres = cable(0.3, OPEN)
    network.s[0] *= np.exp(1j * turn)
    found = measure_cable(network, velocity_factor=0.66)
    assert (found.length, found.status) == (approx(metres, rel=0.003), "ok")


@pytest.mark.parametrize("corner", [1e4, 1e6, 3e7, 3e8])
@pytest.mark.parametrize("kind", ["low", "high"])
def test_a_filter_or_a_dc_block_moves_nothing(kind, corner):
    shape = scipy.signal.butter(1 + 2 * (kind == "low"), corner, kind, analog=True)
    h = scipy.signal.freqs(*shape, F)[1] * np.exp(-travel(F, 2))
    for network in (two_port(F, h, h, 0), in_series(F, 100 * corner / (1j * F))):
        assert not DelayEstimator().fit(measured(network)).delay_[1, 0] > PERIOD


@pytest.mark.parametrize("periods", [0.49, 0.5, 0.51, 0.99])
def test_an_echo_that_wraps_onto_the_launch_leaves_the_impedance_right(periods):
    assert measure_cable(cable(periods, ohms=75)[0]).impedance == approx(75, rel=0.02)


@pytest.mark.parametrize("periods", [0.2, 0.7, 1.3])
def test_an_impedance_is_free_of_the_resistive_rise(periods):
    found = measure_cable(cable(periods, ohms=75)[0])
    low, high = found.impedance_interval
    assert found.impedance == approx(75, rel=0.01)
    assert 72 < low < 75 < high < 78


@pytest.mark.parametrize(("load", "end"), [(OPEN, "open"), (SHORT, "short")])
@pytest.mark.parametrize("ohms", [300, 450])
def test_twin_lead(ohms, load, end):
    f = np.linspace(1e6, 300e6, 401)
    network = measured(chain(f, [section(f, ohms, 8, 0.88, 0.06)], load))
    found = measure_cable(network, velocity_factor=0.88)
    assert (found.length, found.end, found.status) == (approx(8, rel=0.005), end, "ok")


@pytest.mark.parametrize("metres", [0.16, 3])
def test_a_conjugated_line_is_told_of_the_convention(metres):
    f = np.linspace(20e6, 20e9, 1000)
    network = chain(f, [(52, travel(f, metres, decibels=0.5 / metres))])
    network.s = network.s.conj()
    found = measure_cable(network)
    assert ("convention" in found.status, np.isnan(found.delay)) == (True, True)
    assert DelayEstimator().fit(network).status_[1, 0] != "ok"


def test_a_leads_residue_is_no_late_echo_of_a_short_board():
    f = np.arange(1, 3001) * 1e6
    network = chain(f, [(55, travel(f, 0.2, 0.55, 6))])
    network.s[:, 0, 0] += 0.008 * np.exp(2j * np.pi * f * 14e-9)
    assert skdelay.time_response(network, kind="impedance")["value"].max() < 60  # and no warning


def test_a_trace_that_is_read_a_period_late_says_nothing_of_the_near_end():
    trace = skdelay.time_response(cable(1.36, OPEN)[0], kind="impedance", times=[20e-9])
    assert trace["value"].isna().all()
