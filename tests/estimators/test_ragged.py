"""The answer must not hang on a dropped point, a segment, a cap or the top of the band."""

import circuits
import numpy as np
import pytest
from bench import chain, measured, travel
from scipy import signal
from tolerance import approx

from skdelay import DelayEstimator, datasets, find_arrivals, to_mixed_mode

F = np.linspace(20e6, 20e9, 1000)
CELL = 25e-12


def pulses(f, times, sizes):
    return np.exp(-2j * np.pi * np.outer(f, times)) @ sizes


@pytest.mark.parametrize("dropped", [1, 8])
@pytest.mark.parametrize("seed", range(4))
def test_dropped_points_change_nothing(dropped, seed):
    network, _ = circuits.sample(circuits.mismatched_cable, seed, 1e-4)
    kept = np.delete(np.arange(301), np.arange(dropped) + 40 + 60 * seed)
    whole, ragged = (DelayEstimator().fit(each) for each in (network, network[kept]))
    assert ragged.status_.tolist() == whole.status_.tolist()
    assert np.abs(ragged.delay_ - whole.delay_).max() < 0.2 * whole.cell_


def test_a_pass_band_in_the_narrower_segment(rng):
    f = np.r_[np.linspace(0.1e9, 0.5e9, 301), np.linspace(0.85e9, 0.95e9, 301)]
    shape = signal.butter(3, [0.885, 0.915], "bandpass", analog=True, output="zpk")
    h = signal.freqs_zpk(*shape, f / 1e9)[1] * pulses(f, [12e-9], [1]) + rng.normal(0, 1e-4, 602)
    fitted = DelayEstimator().fit(f, h)
    assert 0 < fitted.delay_interval_[0] <= 12e-9 <= fitted.delay_interval_[1] < 24e-9


def test_the_list_of_arrivals_has_no_cap(rng):
    f, times = np.linspace(10e6, 20e9, 2000), 0.5e-9 * np.arange(1, 61)
    table = find_arrivals(f, pulses(f, times, rng.choice([-0.08, 0.05], 60)))
    assert table["delay"].tolist() == approx(times, abs=0.3 * CELL)


def test_a_range_holds_for_every_arrival():
    times = [120e-9, 122e-9, 127e-9]
    table = find_arrivals(F, pulses(F, times, [0.5, -0.2, 0.04]), delay_range=(115e-9, 130e-9))
    assert table["delay"].tolist() == approx(times, abs=0.3 * CELL)
    assert set(table["status"]) == {"ok"}


@pytest.mark.parametrize(("tolerance", "expected"), [(0.5, 1e-9), (0.8, 3e-9)])
def test_a_large_tolerance_is_honoured(tolerance, expected):
    fitted = DelayEstimator(tolerance=tolerance).fit(F, pulses(F, [1e-9, 3e-9], [0.6, 1]))
    assert fitted.delay_ == approx(expected, abs=0.3 * CELL)


def test_strong_arrivals_stay_when_the_top_is_cropped():
    sections = [(50, 0.01), (40, 0.003), (55, 0.02), (47, 0.4), (58, 0.015)]
    network = measured(chain(F, [(z, travel(F, m, 0.7, 3)) for z, m in sections]))
    whole, cropped = (find_arrivals(n, entries="S11") for n in (network, network[:970]))
    size = whole["amplitude"].abs()
    strong = whole["delay"][(size > 0.2 * size.max()) & (whole["status"] == "ok")]
    assert len(strong) >= 3
    assert max(np.abs(cropped["delay"] - each).min() for each in strong) < CELL


def test_mode_conversion_at_either_end_is_a_reflection():
    pair = datasets.differential_pair()
    early = pulses(F, [-0.3e-9, 0.2e-9], [0.03, 0.1])
    pair.s[:, [0, 1], [0, 1]] += early[:, None]
    table = DelayEstimator().fit(to_mixed_mode(pair, [(1, 3), (2, 4)])).to_frame()
    assert set(table.set_index("path")["status"][["Sdc11", "Sdc22"]]) == {"precursor before zero"}


def test_a_peak_that_barely_clears_the_noise_is_a_weak_signal(rng):
    h = pulses(F, [2e-9], [0.35]) + rng.normal(0, 1 / np.sqrt(2), (1000, 2)) @ [1, 1j]
    assert DelayEstimator().fit(F, h).status_ == "weak signal"


def test_two_narrow_pass_bands_rise_too_slowly_to_place():
    bands = sum(
        1 / (1 + 1j * (F / centre - centre / F) * centre / 1e8) ** 4 for centre in (4e9, 16e9)
    )
    assert DelayEstimator().fit(F, bands * pulses(F, [2e-9], [1])).status_ == "unresolved front"


def test_much_that_is_passed_over_before_a_front_is_told(rng):
    before = pulses(F, np.linspace(1e-9, 1.95e-9, 40), rng.normal(0, 0.125, 40))
    fitted = DelayEstimator(tolerance=0.9).fit(F, before + pulses(F, [2e-9], [1]))
    assert fitted.status_ == "not causal from onset"
