"""Fronts that one reading alone gets wrong: filters, waveguides, and sweeps that alias."""

import numpy as np
import pytest
from circuits import GROUND, Circuit, even
from scipy import signal
from tolerance import approx

from skdelay import DelayEstimator, datasets


def read(f, h, delay):
    """The status; and the error and the ends of the interval, in cells from `delay`."""
    fitted = DelayEstimator().fit(f, h * np.exp(-2j * np.pi * f * delay))
    times = np.r_[fitted.delay_, fitted.delay_interval_]
    return fitted.status_, *((times - delay) / fitted.cell_)


def assert_read(f, h, delay, cells):
    status, error, low, high = read(f, h, delay)
    assert status == "ok"
    assert abs(error) < cells
    assert low <= 0 <= high


def noise(rng, f, rms=1e-4):
    return rng.normal(0, rms, (len(f), 2)) @ [1, 1j]


def analog(design, frequency):
    return signal.freqs_zpk(*design, frequency)[1]


def band_pass(order, low, high):
    return signal.cheby1(order, 0.1, [low, high], "bandpass", analog=True, output="zpk")


@pytest.mark.parametrize("order", [3, 5, 7])
def test_a_band_pass_is_read_from_its_skirts(order, rng):
    f = np.linspace(1.85e9, 2.15e9, 801)
    assert_read(f, analog(band_pass(order, 1.95e9, 2.05e9), f) + noise(rng, f, 1e-5), 3e-9, 0.6)


def test_an_elliptic_band_pass_keeps_its_stopband(rng):
    f = np.linspace(0.85e9, 1.15e9, 1601)
    design = signal.ellip(5, 0.5, 48, [0.982, 1.02], "bandpass", analog=True, output="zpk")
    assert_read(f, analog(design, f / 1e9 - 3e-4j) + noise(rng, f, 1e-5), 0.5e-9, 1)


@pytest.mark.parametrize("corner", [0.9, 1.0])
def test_a_low_pass_that_cuts_off_at_the_edge_of_the_band(corner, rng):
    f = even(6e9, 801)
    design = signal.cheby1(5, 0.1, corner * 6e9, analog=True, output="zpk")
    status, _, low, high = read(f, analog(design, f) + noise(rng, f), 1e-9)
    assert status == "ok"
    assert low <= 0 <= high


@pytest.mark.parametrize("henries", [0.21e-9, 0.215e-9, 0.22e-9])
def test_a_notch_at_the_edge_of_the_band_is_no_roll_off(henries):
    c = Circuit(even(20e9, 1000), 2)
    c.part(0, 1, 0.1 + 1 / (c.s * 1e-7) + c.s * henries)
    c.capacitor(0, GROUND, 46e-15).capacitor(1, GROUND, 46e-15)
    network, truth = c.measure([0, 1], [0.5e-9, 0.5e-9])
    fitted = DelayEstimator().fit(network)
    assert fitted.delay_interval_[0, 0, 1] > truth[0, 0] - 0.6 * fitted.cell_


def segmented_filter(centre, resonance, leak):
    """A band-pass on fine steps, whose stopband returns on the coarse ones."""
    parts = [(1, 20, 1), (20, 45, 0.1), (45, 500, 5), (500, 1001, 20)]
    f = 1e6 * np.concatenate([np.arange(*part) for part in parts])
    s = 1j * f / resonance
    passband = 0.9 * analog(band_pass(5, 0.9 * centre, 1.1 * centre), f)
    return f, passband + leak * (0.3 * s / (s**2 + 0.3 * s + 1)) ** 2


@pytest.mark.parametrize("centre", [28e6, 31e6, 35e6])
def test_a_returning_stopband_is_placed_by_the_fine_segment(centre, rng):
    f, h = segmented_filter(centre, 650e6, 0.1)
    assert_read(f, h + noise(rng, f, 1e-5), 1e-9, 1)


@pytest.mark.parametrize("centre", np.linspace(35.977e6, 36.017e6, 5))
def test_a_vague_fine_segment_does_not_vouch_for_a_period(centre):
    status, error, low, high = read(*segmented_filter(centre, 737e6, 0.187), 0.98e-9)
    assert status == "may be aliased" or abs(error) < 2
    assert low <= 0 <= high


@pytest.mark.parametrize("delay", np.linspace(1.5e-9, 1.6e-9, 5))
def test_a_ghost_that_only_empty_points_could_unmask_is_not_chosen(delay, rng):
    f = np.r_[np.linspace(7.5e6, 1.8e9, 400, endpoint=False), np.linspace(1.8e9, 6e9, 400)]
    design = signal.butter(7, 3.4e9, "highpass", analog=True, output="zpk")
    assert_read(f, analog(design, f) + noise(rng, f, 1e-5), delay, 0.3)


@pytest.mark.parametrize("width", [0.01, 0.015, 0.02])
def test_a_passband_between_too_few_points_is_aliased_and_not_silent(width):
    f = even(6e9, 401)
    status, error, low, _ = read(f, analog(band_pass(5, 1.2e9, 1.2e9 * (1 + width)), f), 1e-9)
    assert status == "may be aliased"
    assert np.isnan(error) or low <= 0


def test_a_dip_near_dc_is_no_sign_of_aliasing():
    c = Circuit(even(20e9, 1000), 2)
    c.part(0, 1, 0.1 + 1 / (c.s * 100e-9) + c.s * 0.15e-9)
    c.capacitor(0, GROUND, 45e-15).capacitor(1, GROUND, 45e-15)
    assert (DelayEstimator().fit(c.measure([0, 1], [1e-9, 1e-9])[0]).status_ == "ok").all()


def guide(f, flight):
    """WR-90, without its time of flight."""
    return np.exp(-2j * np.pi * flight * (np.sqrt(f**2 - 6.557e9**2) - f))


@pytest.mark.parametrize("flight", [0.6e-9, 2e-9, 5e-9])
@pytest.mark.parametrize("load", ["resonator", "mismatch"])
def test_a_waveguide_starts_at_the_speed_of_light_whatever_it_holds(flight, load, rng):
    f = np.linspace(8.2e9, 12.4e9, 801)
    detuning = 1j * (f / 10e9 - 10e9 / f)
    inside = {
        "resonator": 1 / (1 + 3 * detuning),
        "mismatch": 1 / (1 - 0.2 * guide(f, 1e-9) * np.exp(-2j * np.pi * f * 1e-9)),
    }[load]
    assert_read(f, guide(f, flight) * inside + noise(rng, f), flight, 0.25)


def test_a_growing_waveguide_makes_no_jump():
    f = np.linspace(8.2e9, 12.4e9, 401)
    errors = [read(f, guide(f, flight), 1e-9)[1] for flight in np.linspace(0, 0.3e-9, 16)]
    assert np.abs(np.diff(errors)).max() < 0.15
    assert np.abs(errors).max() < 0.3


@pytest.mark.parametrize("top", [0.9, 0.95, 1.0])
def test_a_lumped_circuit_is_recognised_wherever_the_first_reading_falls(top):
    f, h, delay = datasets.four_pole(400)
    kept = f <= top * f[-1]
    assert DelayEstimator().fit(f[kept], h[kept]).delay_ == approx(delay, rel=1e-4)
