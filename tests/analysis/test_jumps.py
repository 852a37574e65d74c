"""Steps and bad points wherever they fall, and the answers beside them."""

import circuits
import numpy as np
import pytest
import scipy
from bench import chain, in_series, measured, travel, two_port
from tolerance import approx

import skdelay
from skdelay import DelayEstimator, check_quality
from skdelay._prepared.network import Prepared

EVEN, LOG = np.linspace(20e6, 20e9, 1000), np.geomspace(10e6, 6e9, 801)
JOINED = np.r_[np.linspace(10e6, 2e9, 200), np.linspace(2.05e9, 12e9, 200)]


def board(f):
    return chain(f, [(z, travel(f, m, 0.55, 6)) for z, m in [(46, 0.01), (53, 0.1), (46, 0.01)]])


@pytest.mark.parametrize("factor", [0.8, 0.1, np.exp(0.26j)])
@pytest.mark.parametrize(
    ("f", "point"), [(JOINED, 200), (JOINED, 199), (LOG, 600), (EVEN, 995), (EVEN, 6)]
)
def test_a_step_is_placed_and_sized(f, point, factor):
    network = measured(board(f))
    assert Prepared.of(network).jumps == []
    network.s[point:] *= factor
    jump, row = Prepared.of(network).jumps[0], check_quality(network).to_frame().iloc[0]
    assert (jump.point, jump.change) == (point, approx(factor, rel=0.03))
    assert (row["finding"], row["grade"], row["frequency"]) == ("band step", "bad", f[point])
    assert row["size"] == approx(abs(network.s[point, 1, 0] * (1 - 1 / factor)), rel=0.05)


def test_a_bad_first_point_is_named_and_sets_no_level():
    network = measured(board(EVEN))
    network.s[0] *= 0.5
    assert "wrong at 20 MHz" in check_quality(network).advice
    step = skdelay.time_response(network, entries="S21", times=[20e-9])
    assert step["value"][0] == approx(1, abs=0.01)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("corner", [5e6, 25e6, 60e6])
def test_a_high_pass_corner_is_no_bad_first_point(order, corner):
    h = scipy.signal.freqs(*scipy.signal.butter(order, corner, "high", analog=True), EVEN)[1]
    jumps = Prepared.of(measured(two_port(EVEN, h, h, 0))).jumps
    assert max((jump.size for jump in jumps), default=0) < 0.01


@pytest.mark.parametrize("steps", [0.7, 1.5, 4])
@pytest.mark.parametrize("centre", [5e9, 5.01e9])
def test_a_resonance_is_no_jump(centre, steps):
    trap = 100 / (1 + 2j * (EVEN - centre) / (steps * 20e6))
    assert Prepared.of(measured(in_series(EVEN, trap))).jumps == []


@pytest.mark.parametrize("seed", range(4))
def test_a_passband_that_ripples_from_point_to_point_has_no_bad_point(seed):
    """As an acoustic filter's does, whose echoes outlast the period."""
    ripple = 1 + np.random.default_rng(seed).normal(0, 0.05, (1000, 2)) @ [1, 1j]
    h = 0.7 * ripple / (1 + ((EVEN - 9e9) / 5e8) ** 16)
    assert Prepared.of(measured(two_port(EVEN, h, h, 0))).jumps == []


@pytest.mark.parametrize("degrees", [0.5, 3])
def test_the_group_delay_beside_a_small_step(degrees):
    above, below = (board(EVEN + offset).s[:, 1, 0] for offset in (1e3, -1e3))
    truth, network = -np.angle(above / below) / (4e3 * np.pi), measured(board(EVEN), residue=0)
    network.s[400:] *= np.exp(1j * np.radians(degrees))
    table = skdelay.group_delay(network, entries="S21")
    assert set(table["status"]) == {"ok"}
    assert (abs(table["group_delay"] - truth) < table["high"] - table["low"])[350:450].all()


@pytest.mark.parametrize("size", np.geomspace(0.002, 0.012, 12))
def test_a_delay_is_one_arrivals_and_is_listed_with_the_size_that_counted(size):
    s = 1j * EVEN
    h = np.exp(-travel(EVEN, 0.7, decibels=4)) / (1 + s / 5e9) ** 8
    h += size * (s / (s + 6e9)) ** 2 * np.exp(-2e-9 * np.pi * s)
    fitted = DelayEstimator().fit(EVEN, h)
    assert min(abs(fitted.delay_ - 1e-9), abs(fitted.delay_ - 3.54e-9)) < 0.15e-9
    assert np.ptp(fitted.delay_interval_) < 0.5e-9 or fitted.status_ == "may be another arrival"
    sizes = skdelay.find_arrivals(EVEN, h)["amplitude"].abs()
    assert sizes[0] > 0.019 * sizes.max()


def test_ripple_does_not_excuse_a_gain_over_the_whole_band():
    line = measured(chain(EVEN, [(50, travel(EVEN, 0.1, 1, 0.1))]), residue=0.012)
    assert check_quality(line).grade == "good"
    line.s *= 1.025
    assert check_quality(line).to_frame()["finding"][0] == "gain"


def test_a_conjugated_air_line_is_told_of_the_convention():
    line = measured(chain(EVEN, [(50, travel(EVEN, 0.05, 1, 0.1))]), residue=0.01)
    line.s = line.s.conj()
    report = check_quality(line)
    assert "phase convention" in set(report.to_frame()["finding"])
    assert "conjugate" in report.advice


def test_a_solvers_blank_is_not_measured():
    network = board(EVEN)
    network.s[:, :, 1] = 1e-10
    assert DelayEstimator().fit(network).status_[:, 1].tolist() == ["not measured"] * 2
    assert check_quality(network).to_frame()["finding"].tolist() == ["not measured"]


@pytest.mark.parametrize("seed", [16, 45, 48, 59])
def test_a_skirt_that_runs_from_fine_steps_into_coarse_ones_is_no_jump(seed):
    assert Prepared.of(circuits.sample(circuits.segmented_trap, seed)[0]).jumps == []
