"""Lengths against the tape, with loss, a test lead and an analyser's errors."""

import numpy as np
import pytest
import skrf
from bench import OPEN, SHORT, chain, measured, section, travel, two_port
from scipy import integrate, optimize, special
from scipy.constants import speed_of_light
from tolerance import approx

from skdelay import DelayEstimator, measure_cable

F = np.linspace(0.5e6, 400e6, 801)


def cable(load, metres=20.0, ohms=75, f=F, seed=0):
    """The first 0.3 m of it are a test lead."""
    return measured(chain(f, [section(f, 50, 0.3), section(f, ohms, metres - 0.3)], load), seed)


@pytest.mark.parametrize(("load", "end"), [(OPEN, "open"), (SHORT, "short"), (None, "through")])
@pytest.mark.parametrize("metres", [4.0, 20.0, 45.0])
def test_length_end_and_impedance(load, end, metres):
    found = measure_cable(cable(load, metres), velocity_factor=0.66)
    low, high = found.length_interval
    assert (found.status, found.end) == ("ok", end)
    assert found.length == approx(metres, rel=0.003)
    assert 0.985 * metres < low <= metres <= high < 1.015 * metres
    assert found.impedance == approx(75, rel=0.02)


def test_a_length_gives_the_velocity_factor():
    found = measure_cable(cable(OPEN), length=20)
    assert (found.velocity_factor, found.status) == (approx(0.66, rel=0.003), "ok")
    assert "faster than light" in measure_cable(cable(OPEN), length=40).status


def test_with_neither_there_is_only_a_delay():
    row = measure_cable(cable(OPEN)).to_frame().iloc[0]
    assert row["delay_low"] < 20 / (0.66 * speed_of_light) < row["delay_high"]
    assert row[["length", "velocity_factor", "reach"]].isna().all()


@pytest.mark.parametrize("ohms", [50, 56])
def test_a_terminated_cable_has_no_length_and_says_what_to_do(ohms):
    found = measure_cable(cable(ohms, ohms=ohms), velocity_factor=0.66)
    assert (np.isnan(found.length), found.end) == (True, "terminated")
    assert "open or short" in found.status


def test_the_launch_of_a_terminated_board_is_not_its_length():
    f = np.linspace(20e6, 20e9, 1000)
    sections = [(50, 0.004), (38, 0.002), (51, 0.113)]
    board = chain(f, [(z, travel(f, m, 0.55, 6)) for z, m in sections])
    assert measure_cable(measured(board), velocity_factor=0.55, entry="S11").status != "ok"


@pytest.mark.parametrize(("quality", "rings"), [(4, False), (15, True), (60, True)])
def test_an_antenna_is_not_taken_for_a_far_end(quality, rings):
    f = np.linspace(400e6, 470e6, 401)
    antenna = 45 * (1 + 1j * quality * (f / 435e6 - 435e6 / f))
    found = measure_cable(cable(antenna, 8, 50, f), velocity_factor=0.66)
    assert found.status.startswith("no clean far end" if rings else "no far end")
    assert np.isnan(found.length)


def test_a_kink_that_echoes_more_than_the_lossy_far_end():
    f = np.linspace(1e6, 1e9, 1000)
    sections = [(50, 3.0), (30, 0.05), (50, 36.95)]
    network = measured(chain(f, [(z, travel(f, m)) for z, m in sections], OPEN))
    found = measure_cable(network, velocity_factor=0.66)
    assert (found.length, found.end) == (approx(40, rel=0.005), "open")


def test_an_unconnected_second_port_is_read_from_the_reflection():
    s = np.zeros((len(F), 2, 2), complex)
    s[:, 0, 0], s[:, 1, 1] = cable(OPEN).s[:, 0, 0], 1
    found = measure_cable(measured(skrf.Network(f=F, f_unit="Hz", s=s), 1), velocity_factor=0.66)
    assert (found.path, found.length) == ("S11", approx(20, rel=0.003))


def test_a_range_finds_a_cable_beyond_the_reach():
    f = np.linspace(1e6, 400e6, 101)
    network = cable(OPEN, 30, 50, f)
    blind = measure_cable(network, velocity_factor=0.66)
    assert blind.reach == approx(0.66 * speed_of_light / (2 * 3.99e6), rel=0.01)
    assert (blind.length, blind.end, blind.status) == (approx(30, rel=0.005), "open", "ok")
    found = measure_cable(network, velocity_factor=0.66, delay_range=(250e-9, 350e-9))
    assert (found.length, found.status) == (approx(30, rel=0.005), "ok")


def test_multiple_echoes_that_wrap_beyond_a_range_are_no_ringing():
    network = cable(OPEN, 30, 100, np.linspace(1e6, 400e6, 101))
    found = measure_cable(network, velocity_factor=0.66, delay_range=(250e-9, 350e-9))
    assert (found.length, found.status) == (approx(30, rel=0.005), "ok")


def test_an_open_port_is_too_short_and_not_negative():
    found = measure_cable(measured(chain(F, [(50, 0)], OPEN)), velocity_factor=0.66)
    assert "too short" in found.status
    assert 0 <= found.length_interval[0] <= found.length < 0.05


@pytest.mark.parametrize(
    "options",
    [{"velocity_factor": 66}, {"length": -1}, {"length": 1, "velocity_factor": 0.66}],
)
def test_bad_parameters_are_named(line, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        measure_cable(line, **options)


@pytest.mark.parametrize("metres", [10, 30, 100])
def test_the_edge_of_a_long_lossy_cable_holds_the_truth(metres):
    f = np.linspace(0.3e6, 300e6, 1000)
    fitted = DelayEstimator(method="edge", rise_time=10e-9).fit(
        measured(chain(f, [(50, travel(f, metres))]))
    )
    # Conductor loss exp(-sqrt(s tau)) has the step erfc(sqrt(tau / 4t)).
    tau, sigma = (metres * 0.5 / 8.686) ** 2 / (np.pi * 1e9), 10e-9 / (2 * special.ndtri(0.9))
    t = np.geomspace(1e-15, 1e-6, 20_000)

    def step(now):
        pulse = np.exp(-(((now - t) / sigma) ** 2) / 2) / (sigma * np.sqrt(2 * np.pi))
        return integrate.trapezoid(pulse * special.erfc(np.sqrt(tau / (4 * t))), t) - 0.5

    truth = metres / (0.66 * speed_of_light) + optimize.brentq(step, 0, 1e-7, xtol=1e-15)
    low, high = fitted.delay_interval_[1, 0]
    assert fitted.status_[1, 0] == "ok"
    assert 0.97 * truth < low <= truth <= high < 1.03 * truth


@pytest.mark.parametrize("turns", [0.24, 0.32, 0.39])
def test_an_echo_that_wraps_to_before_zero_is_no_part_of_the_impedance(turns):
    f = 5e4 + np.arange(401) * turns * 0.66 * speed_of_light / 20
    network = measured(chain(f, [section(f, 100, 10, decibels=0.2)], OPEN))
    assert measure_cable(network).impedance == approx(100, rel=0.04)


@pytest.mark.parametrize(("ports", "end"), [(1, "terminated"), (2, "unknown")])
def test_noise_alone_has_no_far_end(ports, end):
    nothing = measured(
        skrf.Network(f=F, f_unit="Hz", s=np.zeros((len(F), ports, ports))), residue=0
    )
    found = measure_cable(nothing, entry=(ports - 1, 0))
    assert (found.status[:10], found.end, np.isnan(found.delay)) == ("no far end", end, True)


@pytest.mark.parametrize(("entry", "end"), [("S11", "unknown"), ("S21", "through")])
def test_a_narrow_filter_is_no_cable(entry, end):
    h = 1 / (1 + 60j * (F / 200e6 - 200e6 / F)) ** 2
    found = measure_cable(two_port(F, h, h, h), entry=entry)
    assert (found.status[:12], found.end, np.isnan(found.delay)) == ("no clean far", end, True)


def test_a_range_without_a_pulse_or_wider_than_the_reach_is_no_help():
    network = measured(chain(F, [section(F, 50, 20)]))
    beside = measure_cable(network, entry="S21", delay_range=(300e-9, 400e-9))
    assert beside.status == "outside search range"
    assert "sweep more finely" in measure_cable(network, delay_range=(0, 5e-6)).status


def test_an_echo_of_half_the_wave_may_be_a_fault():
    found = measure_cable(cable(150, ohms=50), velocity_factor=0.66)
    assert (found.status[:23], found.end) == ("the echo may be a fault", "terminated")
    assert found.length == approx(20, rel=0.01)


def test_a_far_end_just_before_zero_has_come_round_unless_the_range_says_otherwise():
    period, f = 1 / (F[1] - F[0]), F - F[0]  # from DC, a period leaves no mark
    h = np.exp(-2j * np.pi * f * (period - 3e-9))
    found = measure_cable(two_port(f, h, h, 0))
    assert (found.delay, found.status[:13]) == (approx(period - 3e-9, abs=1e-10), "may be beyond")
    early = measure_cable(two_port(f, h, h, 0), delay_range=(-9e-9, 9e-9))
    assert early.status.startswith("no clean far end")
    assert np.isnan(early.delay)


def test_a_through_of_no_length_is_too_short():
    assert "too short" in measure_cable(measured(two_port(F, 1 + 0 * F, 1 + 0 * F, 0))).status


@pytest.mark.parametrize(("load", "status"), [(OPEN, "ok"), (150, "ok"), (50, "no far end")])
def test_a_narrow_band_cannot_tell_what_the_end_is(load, status):
    found = measure_cable(cable(load, 3, 50, np.linspace(400e6, 700e6, 401)))
    assert (found.end, found.status[:10]) == ("unknown", status)


def test_an_open_within_a_cell_of_the_port_is_too_short():
    assert "too short" in measure_cable(chain(F, [section(F, 50, 0.12)], OPEN)).status


def test_an_attenuator_in_a_through_path_leaves_its_length():
    h = 0.05 * np.exp(-travel(F, 20))
    found = measure_cable(two_port(F, h, h, 0), velocity_factor=0.66)
    assert (found.length, found.status) == (approx(20, rel=0.003), "ok")
