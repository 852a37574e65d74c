"""Faults and features that ordinary files have."""

import numpy as np
import pytest
import skrf
from bench import chain, in_series, measured, section, travel, two_port
from tolerance import approx

from skdelay import check_quality, compare_lines, find_arrivals, group_delay

F = np.linspace(10e6, 10e9, 1000)


def board():
    return chain(F, [section(F, 49, 0.08, 0.5, 5)])


@pytest.mark.parametrize("points", [3, 6, 10])
def test_a_dropout_is_bad_and_a_resonance_as_deep_is_good(points):
    dropped = board()
    dropped.s[400 : 400 + points] *= np.where(np.eye(2), 1, 0.3)
    report = check_quality(measured(dropped))
    assert (report.grade, report.to_frame()["finding"][0]) == ("bad", "band step")
    detuning = (F / F[400] - F[400] / F) * 400 / points
    resonant = board() ** in_series(F, 230 / (1 + 3j * detuning)) ** board()
    assert check_quality(measured(resonant)).grade == "good"


def test_an_analyser_that_measured_one_reflection_is_no_amplifier():
    network = measured(board())
    network.s[:, :, 1] = network.s[:, 1, 0] = 1
    report = check_quality(network)
    assert (report.grade, report.to_frame()["finding"][0]) == ("marginal", "not measured")


@pytest.mark.parametrize(("ripple", "grade"), [(0.03, "good"), (0.056, "marginal")])
def test_a_thru_whose_ripple_grows_is_graded_by_its_peak_and_no_crop_is_worse(ripple, grade):
    f = F[4::5]
    late = np.exp(-2j * np.pi * f * 0.9e-9)
    through = np.exp(-travel(f, 0.01, decibels=1)) * (1 + ripple * f / f[-1] * late)
    thru = measured(two_port(f, through, through, 0), residue=1e-3)
    assert check_quality(thru).grade == grade
    assert [check_quality(thru[:count]).grade for count in (60, 120)] == ["good"] * 2


@pytest.mark.parametrize("first", [10e6, 80e6, 100e6, 300e6])
@pytest.mark.parametrize("echo", [3.2e-9, 4.5e-9])
def test_an_echo_close_behind_a_strong_one_is_listed_wherever_the_sweep_starts(first, echo):
    f = np.linspace(first, first + 4e9, 401)
    h = np.exp(-2j * np.pi * np.outer(f, [2e-9, echo])) @ [0.9, 0.1]
    network = measured(skrf.Network(f=f, f_unit="Hz", s=h), residue=0)
    assert list(find_arrivals(network)["delay"]) == approx([2e-9, echo], abs=5e-11)


def test_the_phase_delay_leaves_out_a_sign_but_not_a_dc_block():
    def phase_delay(network):
        return group_delay(network, entries="S21", frequencies=[1e9])["phase_delay"][0]

    inverted = board()
    inverted.s *= np.where(np.eye(2), 1, -1)
    blocked = board() ** in_series(F, 1 / (2j * np.pi * F * 1e-10))
    lead = np.arctan(1 / (2 * np.pi * 1e9 * 1e-10 * 100)) / (2 * np.pi * 1e9)
    assert phase_delay(inverted) == approx(phase_delay(board()), abs=1e-14)
    assert phase_delay(blocked) == approx(phase_delay(board()) - lead, abs=2e-13)


def test_loss_that_no_laminate_has_leaves_an_interval_of_df_that_holds_the_low_bands():
    def line(metres):
        radiation = 2 * metres * (F / F[-1]) ** 3
        return chain(F, [(50, travel(F, metres, 0.5, 3) + radiation)])

    short, long = line(0.02), line(0.12)
    whole = compare_lines(short, long, length=0.1).iloc[50]
    low = compare_lines(short[:200], long[:200], length=0.1).iloc[50]
    assert whole["df_low"] <= low["df_high"] < whole["df_high"]
