"""The default delay on whole networks, where entries, echoes and sweeps interact."""

import numpy as np
import pytest
import skrf
from circuits import GROUND, HELD_OUT, SEEN, Circuit, even, sample
from scipy import signal
from tolerance import approx

from skdelay import DelayEstimator, DelayFeatures, FrequencyBand, check_causality, datasets


def outside(fitted, truth):
    """By how many cells the truth lies outside each interval."""
    low, high = np.moveaxis(np.asarray(fitted.delay_interval_), -1, 0)
    return np.maximum(np.maximum(low - truth, truth - high), 0) / fitted.cell_


@pytest.mark.parametrize("family", SEEN + HELD_OUT, ids=lambda family: family.__name__)
def test_no_trusted_entry_is_far_outside_its_interval(family):
    trusted = []
    for seed in range(4):
        network, truth = sample(family, seed, noise=1e-4 * (seed % 2))
        fitted = DelayEstimator().fit(network)
        trusted.append(fitted.status_ == "ok")
        assert (outside(fitted, truth)[trusted[-1]] < 1).all()
    # The coarse steps of a log sweep smear a far end over the reflections' onsets.
    assert np.mean(trusted) >= (0.75 if family.__name__ == "log_swept_cable" else 0.8)


def test_a_wrapped_echo_is_no_first_arrival():
    # The period is 200 ns, so the echo at 225 ns shows at 25 ns.
    cable = datasets.line(75e-9, impedance=75, loss_db=0, n=200, f_max=1e9)
    fitted = DelayEstimator().fit(cable)
    assert fitted.delay_ == approx(np.array([[0, 75e-9], [75e-9, 0]]), abs=0.1e-9)
    assert fitted.status_[1, 0] == "ok"


def test_a_filter_on_a_segmented_sweep_is_timed_by_its_fine_segment():
    f = np.r_[np.arange(10, 400, 5), np.arange(400, 600, 0.5), np.arange(600, 2001, 25)] * 1e6
    zpk = signal.cheby1(4, 0.1, [0.47, 0.53], "bandpass", analog=True, output="zpk")
    h = signal.freqs_zpk(*zpk, f / 1e9)[1] * np.exp(-2j * np.pi * f * 1e-9)
    fitted = DelayEstimator().fit(f, h)
    # The coarse steps repeat every 40 ns, and the filter's own 60 MHz resolve 8 ns.
    assert fitted.delay_ == approx(1e-9, abs=1e-9)
    assert fitted.status_ == "ok"
    assert outside(fitted, 1e-9) == 0


@pytest.mark.parametrize("top", [0.9, 1.0, 1.1])
def test_an_inductor_swept_to_its_self_resonance_starts_at_zero(top):
    resonance, henries = 2e9, 47e-9
    c = Circuit(np.geomspace(1e6, top * resonance, 501), 2)
    c.part(0, 1, 0.3 + c.s * henries).part(0, 1, 2e4)
    c.capacitor(0, 1, 1 / ((2 * np.pi * resonance) ** 2 * henries))
    network = c.measure([0, 1], [0, 0])[0]
    fitted = DelayEstimator().fit(network)
    assert (outside(fitted, 0) == 0).all()
    assert check_causality(network).verdict != "non-causal"


@pytest.mark.parametrize("seconds", [2e-9, 7e-9, 20e-9])
def test_a_reflection_on_a_log_sweep_starts_at_zero(seconds):
    # The last step repeats every 13 ns, so the longer lines' echoes are smeared over zero.
    c = Circuit(np.geomspace(1e5, 3e9, 401), 2).line(0, 1, 56, seconds, 2)
    fitted = DelayEstimator().fit(c.capacitor(1, GROUND, 0.3e-12).measure([0, 1], [0, 0])[0])
    assert (outside(fitted, 0).diagonal() == 0).all()
    if seconds < 6.5e-9:
        assert fitted.status_[0, 0] == "ok"
        assert fitted.delay_[0, 0] == approx(0, abs=0.5 * fitted.cell_)


@pytest.mark.parametrize("share", [0.47, 0.48, 0.49])
def test_a_far_end_that_wraps_to_just_before_zero_leaves_the_near_end_alone(share):
    c = Circuit(even(1e9, 201), 2).line(0, 1, 75, share * 201e-9, 2)
    network, truth = c.measure([0, 1], [0, 0])
    fitted = DelayEstimator().fit(network)
    assert (fitted.status_[1, 0], outside(fitted, truth).max()) == ("ok", 0)
    assert fitted.delay_[1, 0] == approx(truth[1, 0], abs=0.2 * fitted.cell_)


@pytest.mark.parametrize("share", [0.493, 0.496, 0.499, 0.52, 0.54])
def test_a_far_end_that_wraps_onto_the_near_end_is_flagged(share):
    c = Circuit(even(1e9, 201), 2).line(0, 1, 75, share * 201e-9, 2)
    network, truth = c.measure([0, 1], [0, 0] if share < 0.5 else [6e-9, 0])
    fitted = DelayEstimator().fit(network)
    assert fitted.status_[0, 0] == "may be aliased"
    assert (outside(fitted, truth)[fitted.status_ == "ok"] == 0).all()


def test_both_directions_of_a_reciprocal_path_agree():
    fitted = DelayEstimator().fit(datasets.line(loss_db=35, noise=3e-3))
    assert fitted.delay_[1, 0] == approx(fitted.delay_[0, 1], abs=0.02 * fitted.cell_)


def test_directions_that_differ_keep_their_own_delays(line):
    line.s[:, 0, 1] *= np.exp(-2j * np.pi * line.f * 0.2e-9)
    found = DelayEstimator().fit(line).delay_
    assert [found[1, 0], found[0, 1]] == approx([1e-9, 1.2e-9], abs=3e-12)


@pytest.mark.parametrize("family", SEEN[:5], ids=lambda family: family.__name__)
def test_an_entry_does_not_depend_on_what_else_is_asked_for(family):
    network = sample(family, 7, noise=1e-3)[0]
    whole = DelayEstimator().fit(network)
    alone = DelayFeatures(entries=["S21"]).fit_transform([network])
    assert alone[0, 0] == approx(whole.delay_[1, 0], abs=2e-3 * whole.cell_)


@pytest.mark.parametrize("family", SEEN[:5], ids=lambda family: family.__name__)
def test_a_small_crop_makes_no_jump(family):
    network = sample(family, 3, noise=1e-3)[0]
    whole = DelayEstimator().fit(network)
    cropped = DelayEstimator().fit(FrequencyBand(None, 0.98 * network.f[-1]).fit_transform(network))
    assert cropped.delay_ == approx(whole.delay_, abs=0.5 * whole.cell_)


def test_strongest_shows_the_far_end_behind_a_connector():
    f = even(2e9, 801)
    h = 0.05 * np.exp(-2j * np.pi * f * 0.3e-9) - 0.8 * np.exp(-2j * np.pi * f * 40e-9)
    row = DelayEstimator().fit(f, h).to_frame().iloc[0]
    assert [row["delay"], row["strongest"]] == approx([0.3e-9, 40e-9], abs=0.05e-9)


def test_a_zero_beside_noisy_entries_was_not_measured_and_a_computed_one_was(line):
    line.s[:, 0, 1], line.s[:, 0, 0] = np.nan, 0
    fitted = DelayEstimator().fit(line)
    assert fitted.status_.tolist() == [["not measured", "not measured"], ["ok", "ok"]]
    assert np.isnan(fitted.delay_[0, 1])
    line.s = np.exp(-2j * np.pi * line.f * 1e-9)[:, None, None] * (1 - np.eye(2))
    assert DelayEstimator().fit(line).status_.tolist() == [["no signal", "ok"], ["ok", "no signal"]]


def test_ports_of_the_same_name_keep_distinct_paths():
    network = skrf.Network(f=even(1e9, 50), f_unit="Hz", s=np.ones((50, 2, 2)))
    network.port_names = ["D1,3", "D1,3"]
    assert DelayEstimator().fit(network).to_frame()["path"].is_unique


def test_a_connector_that_lies_where_an_echo_would_stays_in_the_interval():
    # The period is 200 ns, so one more round trip of 66 ns after the third lobe wraps onto 2 ns.
    f, lobes = even(1e9, 200), {2e-9: 0.05, 70e-9: 0.5, 136e-9: 0.2}
    h = sum(size * np.exp(-2j * np.pi * f * time) for time, size in lobes.items())
    fitted = DelayEstimator().fit(skrf.Network(f=f, f_unit="Hz", s=h))
    assert outside(fitted, 2e-9) == 0
    assert fitted.status_[0, 0] == "may be aliased"
