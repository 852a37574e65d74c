"""Ordinary parts on the sweeps that users take, with the noise and ripple of a bench."""

import numpy as np
import pytest
from bench import chain, measured, section
from scipy.constants import speed_of_light
from tolerance import approx

import skdelay

FLIGHT = 0.2 / (0.66 * speed_of_light)


@pytest.fixture
def cable(sweep):
    """20 cm of 60 ohm cable, on each kind of sweep."""
    f = sweep[sweep > 0]
    return measured(chain(f, [section(f, 60, 0.2)]))


def test_a_mismatched_cable_has_its_delay_within_the_interval(cable):
    fitted = skdelay.DelayEstimator().fit(cable)
    low, high = fitted.delay_interval_[1, 0]
    assert (fitted.status_[1, 0], low < FLIGHT < high) == ("ok", True)


def test_a_mismatched_cable_is_no_bad_file(cable):
    assert skdelay.check_quality(cable).grade != "bad"


def test_a_mismatched_cable_has_its_length(cable):
    found = skdelay.measure_cable(cable, velocity_factor=0.66)
    assert (found.status, found.length) == ("ok", approx(0.2, rel=0.01))


def test_an_echo_that_coarse_steps_show_early_is_no_sure_onset():
    f = np.r_[np.linspace(2e6, 1e9, 250, False), np.linspace(1e9, 10e9, 151)]
    h = np.exp(-2j * np.pi * f * 9e-9) * (0.3 + 0.6 * np.exp(-2j * np.pi * f * 11e-9))
    fitted = skdelay.DelayEstimator().fit(f, h)
    low, high = fitted.delay_interval_
    assert low < 9e-9 < high
    assert fitted.status_ != "ok" or fitted.delay_ == approx(9e-9, abs=20e-12)
