"""How bad a violation is, why it is there, and what to do."""

import numpy as np
import pytest
import skrf
from tolerance import approx

from skdelay import (
    CausalFourierContinuation,
    check_causality,
    datasets,
    remove_delay,
)

F = np.linspace(0, 20e9, 1001)


def delayed(f, seconds):
    return np.exp(-2j * np.pi * f * seconds)


def test_causal_data_has_no_cause_and_no_impact(line):
    report = check_causality(line)
    assert (report.cause, report.advice, report.causal_below) == ("", "", line.f[-1])
    assert report.impact < 1e-3


@pytest.mark.parametrize("f", [F, np.linspace(26e9, 40e9, 701)], ids=["low-pass", "band-pass"])
@pytest.mark.parametrize("size", [0.03, 0.1])
def test_the_impact_of_an_early_arrival_is_its_size(f, size):
    report = check_causality(f, 0.8 * delayed(f, 1e-9) + size * delayed(f, -0.6e-9))
    assert report.impact == approx(size, rel=0.1)
    assert report.to_frame()["impact"][0] == report.impact
    assert report.time[np.abs(report.voltage).argmax()] == approx(-0.6e-9, abs=20e-12)


def test_a_slow_edge_does_not_feel_a_violation_at_the_top_of_the_band():
    h = delayed(F, 1e-9) + 0.2 * np.exp(-(((F - 14e9) / 1e9) ** 2)) * delayed(F, -1e-9)
    fast, slow = (check_causality(F, h, rise_time=rise) for rise in ("auto", 300e-12))
    assert slow.impact < 0.1 * fast.impact
    assert 11e9 < fast.causal_below < 13e9
    assert check_causality(F[F < 11e9], h[F < 11e9]).verdict == "causal"


def test_a_plane_moved_too_far_is_named_with_its_port(line):
    report = check_causality(remove_delay(line, [0, 80e-12]))
    assert report.cause == "reference plane"
    assert "port 2 is 80" in report.advice or "port 2 is 79." in report.advice
    assert "port 1" not in report.advice


@pytest.mark.parametrize("loss", [0.5, 10])
@pytest.mark.parametrize("impedance", [50, 60])
def test_the_opposite_phase_convention(loss, impedance):
    line = datasets.line(0.3e-9, loss_db=loss, impedance=impedance, n=400, noise=1e-4)
    line.s = line.s.conj()
    report = check_causality(line)
    assert (report.cause, report.impact > 0.3) == ("phase convention", True)
    assert "conjugate" in report.advice


@pytest.mark.parametrize(("point", "factor", "named"), [(0, 1j, "at DC"), (350, 0.3, "at 7 GHz")])
def test_a_bad_point_is_named(point, factor, named):
    h = 0.9 * delayed(F, 1e-9)
    h[point] *= factor
    report = check_causality(F, h)
    assert report.cause == "bad point"
    assert named in report.advice


def test_zeros_that_stand_in_for_dc_are_a_bad_point(line):
    network = skrf.Network(f=np.r_[0, line.f], f_unit="Hz", s=np.r_[0 * line.s[:1], line.s])
    assert "at DC" in check_causality(network).advice


@pytest.mark.parametrize("time", [-1e-9, -2e-9, -5e-9])
@pytest.mark.parametrize("size", [0.05, 0.3])
def test_an_arrival_long_before_zero_is_not_excused_as_its_own_echo(time, size):
    report = check_causality(F, 0.8 * delayed(F, 1e-9) + size * delayed(F, time))
    assert report.verdict != "causal"
    assert report.impact == approx(size, rel=0.1)


def test_interpolated_data():
    coarse = F[::8]
    report = check_causality(F, np.interp(F, coarse, delayed(coarse, 2e-9)))
    assert report.cause == "interpolation"
    assert "160 MHz" in report.advice


def test_constant_loss_tangent_fails_only_against_its_own_delay():
    h = delayed(F, 2e-9) * np.exp(-2 * F / F[-1])
    assert check_causality(F, h).verdict == "causal"
    report = check_causality(F, h, against="onset")
    assert (report.verdict, report.cause) == ("non-causal", "loss without dispersion")


def test_a_causal_lossy_line_passes_against_its_own_delay():
    assert check_causality(datasets.line(loss_db=20), against="onset").verdict == "causal"


def test_calibration_residue_is_small_beside_a_real_fault(line, rng):
    times, sizes = rng.uniform(-1e-9, 1e-9, 30), rng.normal(0, 6e-4, 30)
    line.s[:, 0, 0] += delayed(line.f[:, None], times) @ sizes
    report = check_causality(line)
    assert (report.verdict, report.cause) == ("non-causal", "calibration")
    assert report.impact < 0.01


def test_no_cause_is_guessed(line):
    line.s[:, 1, 0] += 0.3 * np.exp(-(((line.f - 9e9) / 0.5e9) ** 2))
    assert check_causality(line).cause == "unknown"


def test_an_echo_that_wraps_to_just_before_zero_is_no_violation():
    cable = datasets.line(0.475 / 50e6, impedance=52, loss_db=0, n=400)
    assert check_causality(cable).verdict != "non-causal"


def test_a_range_settles_a_late_response():
    h = delayed(F, 47e-9)
    assert check_causality(F, h).verdict != "causal"
    assert check_causality(F, h, delay_range=(45e-9, 49e-9)).verdict == "causal"


@pytest.mark.parametrize("width", [8e6, 1e6, 1e3])
def test_a_narrow_sweep_far_from_dc(width):
    f = 6e9 + width * np.linspace(0, 1, 1001)
    ringing = 1 / (1 + 20j * (f - f[500]) / width)
    assert check_causality(f, ringing).verdict == "causal"
    assert check_causality(f, ringing.conj()).verdict == "non-causal"
    assert CausalFourierContinuation().fit(f[::2], ringing[::2]).score(f[1::2], ringing[1::2]) > 3


@pytest.mark.parametrize(
    ("name", "bad"), [("against", "peak"), ("rise_time", -1), ("delay_range", "1ns")]
)
def test_bad_parameters_are_named(line, name, bad):
    with pytest.raises(ValueError, match=name):
        check_causality(line, **{name: bad})
