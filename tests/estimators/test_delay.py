import pickle

import numpy as np
import pytest
import skrf
from scipy import signal
from tolerance import approx

from skdelay import DelayEstimator, datasets

CELL = 25e-12  # of a sweep to 20 GHz


def delayed(f, delay):
    return np.exp(-2j * np.pi * f * delay)


def skin(s, nepers=0.5):
    return np.exp(-nepers * np.sqrt(s))


def analog(design, s):
    return np.polyval(design[0], s) / np.polyval(design[1], s)


# Each starts at time zero; s is in radians per cell.
SHAPES = {
    "cable": lambda s: skin(s, 1.2),
    "inverted": lambda s: -skin(s),
    "DC block": lambda s: s / (s + 0.05) * skin(s),
    "equaliser": lambda s: (s + 0.2) / ((s + 1) * (s + 2)) * skin(s),
    "all-pass": lambda s: (1 - s) / (1 + s) * skin(s),
    "Chebyshev": lambda s: analog(signal.cheby1(3, 0.5, 1.5, analog=True), s),
    "capacitor": lambda s: -s / (s + 2),
    "weak first": lambda s: (0.1 + np.exp(-9 * s)) * skin(s),
    "far echo": lambda s: (0.1 + np.exp(-60 * s)) * skin(s),
    "crosstalk": lambda s: (1 - np.exp(-2 * s)) * skin(s),
}


def response(shape, f, delay, rng, noise=1e-3):
    h = SHAPES[shape](2j * np.pi * f * CELL) * delayed(f, delay)
    return h + noise * np.abs(h).max() * (rng.normal(size=(len(f), 2)) @ [1, 1j])


def assert_found(fitted, delay, cells):
    assert fitted.delay_ == approx(delay, abs=cells * fitted.cell_)
    low, high = fitted.delay_interval_
    assert low <= delay <= high
    assert fitted.status_ == "ok"


@pytest.mark.parametrize("noise", [0, 1e-3, 1e-2])
@pytest.mark.parametrize("shape", SHAPES)
def test_finds_the_onset(shape, noise, rng):
    f = np.linspace(0.05e9, 20e9, 400)
    assert_found(DelayEstimator().fit(f, response(shape, f, 0.73e-9, rng, noise)), 0.73e-9, 0.3)


def test_any_sweep(sweep, rng):
    assert_found(DelayEstimator().fit(sweep, response("cable", sweep, 0.4e-9, rng)), 0.4e-9, 0.35)


@pytest.mark.parametrize(
    ("f", "delay"),
    [
        (np.linspace(0.05e9, 20e9, 400), -0.1e-9),
        (np.geomspace(1e6, 20e9, 401), 2e-9),
        (np.linspace(0.7e9, 3e9, 201), 2.489e-9),
        (np.linspace(0, 1e9, 101), 30e-9),
        (np.linspace(2.4e9, 2.5e9, 201), 50e-9),
        (np.linspace(0, 1e9, 10), 1.6e-9),
        (np.linspace(0, 1e9, 21), 0.0),
    ],
)
def test_pure_delays(f, delay):
    fitted = DelayEstimator().fit(f, delayed(f, delay))
    assert isinstance(fitted.delay_, float)
    assert_found(fitted, delay, 0.01)


def test_reflective_device_between_cables():
    f = np.linspace(0.02e9, 20e9, 1000)
    reflection = -(1j * f / 8e9) / (1 + 1j * f / 8e9)
    device = np.moveaxis([[reflection, 1 + reflection], [1 + reflection, reflection]], -1, 0)
    cables = delayed(f[:, None], np.array([1e-9, 3e-9]))
    network = skrf.Network(f=f, f_unit="Hz", s=device * cables[:, :, None] * cables[:, None, :])
    expected = np.array([[2e-9, 4e-9], [4e-9, 6e-9]])
    assert DelayEstimator().fit(network).delay_ == approx(expected, abs=1e-12)


@pytest.mark.parametrize(("flight", "cable"), [(0.3e-9, 0), (0.3e-9, 3e-9), (8e-9, 0)])
def test_waveguide_starts_at_the_speed_of_light(flight, cable, rng):
    f = np.linspace(26.5e9, 40e9, 801)
    h = np.exp(-2j * np.pi * flight * np.sqrt(f**2 - 21.08e9**2)) * delayed(f, cable)
    assert_found(DelayEstimator().fit(f, h + rng.normal(0, 1e-3, 801)), flight + cable, 0.1)


def test_a_filter_much_narrower_than_the_sweep(rng):
    f = np.linspace(0.01e9, 20e9, 2000)
    design = signal.butter(3, [9.8, 10.2], "bandpass", analog=True)
    h = analog(design, 1j * f / 1e9) * delayed(f, 2e-9) + rng.normal(0, 1e-4, 2000)
    # The filter's own resolution is 50 cells, and it peaks 65 cells after it starts.
    assert_found(DelayEstimator().fit(f, h), 2e-9, 10)


@pytest.mark.parametrize("fault", ["coloured noise", "drift", "six digits", "leakage"])
def test_faults_of_real_data(fault, rng):
    f = np.linspace(0.02e9, 20e9, 1000)
    h = response("cable", f, 1.5e-9, rng, 1e-4)
    h = {
        "coloured noise": h + signal.lfilter([1], [1, -0.9], rng.normal(0, 1e-3, 1000)),
        "drift": h * (1 + 0.005 * np.sin(f / 5e9) + 0.005j * (f / 20e9) ** 2),
        "six digits": np.round(response("cable", f, 1.5e-9, rng, 0), 6),
        "leakage": h + 1e-3 * delayed(f, 0.9e-9),
    }[fault]
    assert_found(DelayEstimator().fit(f, h), 1.5e-9, 0.35)


@pytest.mark.parametrize("shape", SHAPES)
def test_scale_sign_unit_order_and_added_delay_change_nothing_else(shape, rng):
    f = np.linspace(0.013e9, 20e9, 300)
    h, order, added = response(shape, f, 0.5e-9, rng), rng.permutation(300), rng.uniform(0, 1e-9)

    def result(f, h):
        fitted = DelayEstimator().fit(f, h)
        return np.r_[fitted.delay_, fitted.delay_interval_]

    expected = approx(result(f, h), abs=5e-3 * CELL)  # evidence is in single precision
    assert result(f, -1e-200 * h) == expected
    assert result(f, 1e200 * h) == expected
    assert result(f / 1e9, h) / 1e9 == expected
    assert result(f[order], h[order]) == expected
    assert result(f, h * delayed(f, added)) - added == expected


def test_tolerance_decides_which_arrival_counts():
    f, h, first = datasets.weak_first_arrival()
    assert_found(DelayEstimator().fit(f, h), first, 0.2)
    assert DelayEstimator(tolerance=0.2).fit(f, h).delay_ == approx(1.4e-9, abs=0.5 * CELL)


def test_an_arrival_just_under_the_tolerance_widens_the_interval():
    f = np.linspace(0.02e9, 20e9, 1000)
    fitted = DelayEstimator().fit(f, 0.015 * delayed(f, 1e-9) + delayed(f, 2e-9))
    assert fitted.delay_ == approx(2e-9, abs=0.1 * CELL)
    assert fitted.delay_interval_[0] < 1e-9


@pytest.mark.parametrize(
    "shape", [lambda s: (0.03 + np.exp(-4 * s)) * skin(s, 0.3), lambda s: skin(s, 7)]
)
def test_a_front_that_the_band_hardly_shows_is_still_in_the_interval(shape, rng):
    f = np.linspace(0.05e9, 20e9, 400)
    h = shape(2j * np.pi * f * CELL) * delayed(f, 1e-9) + rng.normal(0, 3e-4, 400)
    low, high = DelayEstimator().fit(f, h).delay_interval_
    assert low < 1e-9 < high


@pytest.mark.parametrize("nepers", [3, 4, 5])
def test_a_very_lossy_line_is_trusted_and_in_its_interval(nepers, rng):
    f = np.linspace(0.05e9, 20e9, 400)
    h = skin(2j * np.pi * f * CELL, nepers) * delayed(f, 1e-9) + rng.normal(0, 3e-4, 400)
    assert_found(DelayEstimator().fit(f, h), 1e-9, 1.6)


def test_calibration_error_before_zero_is_no_arrival():
    f = np.linspace(0.02e9, 20e9, 1000)
    faint, strong = (
        DelayEstimator().fit(f, size * delayed(f, -0.5e-9) + delayed(f, 0.2e-9))
        for size in (0.03, 0.2)
    )
    assert_found(faint, 0.2e-9, 0.1)
    assert strong.status_ == "precursor before zero"
    assert strong.delay_ == approx(-0.5e-9, abs=0.1 * CELL)
    assert strong.delay_interval_[1] >= 0.199e-9


def test_dead_entries_have_no_delay_and_spoil_nothing(line, rng):
    line.s[:, 0, 0] = 0
    line.s[:, 1, 1] = rng.normal(size=(400, 2)) @ [1, 1j]
    for method in ("auto", "peak", "extrapolate"):
        fitted = DelayEstimator(method=method).fit(line)
        assert list(fitted.status_.diagonal()) == ["not measured", "no signal"]
        assert np.isnan(fitted.delay_.diagonal()).all()
        assert np.isnan(fitted.delay_interval_[0, 0]).all()
    fitted = DelayEstimator().fit(line)
    alone = DelayEstimator().fit(line.f, line.s[:, 1, 0]).delay_
    assert fitted.delay_[1, 0] == approx(alone, abs=0.01 * CELL)
    assert np.isfinite(fitted.predict(line)).all()


@pytest.mark.parametrize("points", [12, 101, 1001])
def test_noise_is_never_a_signal(points, rng):
    noise = rng.normal(size=(points, 100, 2)) @ [1, 1j]
    assert set(DelayEstimator().fit(np.arange(points), noise).status_) == {"no signal"}


def test_too_few_points():
    fitted = DelayEstimator().fit([0, 1e6, 2e6], [1, 1, 1])
    assert fitted.status_ == "too few points"
    assert np.isnan(fitted.delay_)


@pytest.mark.parametrize(("start", "delay"), [(0, 92e-9), (5e6, 92e-9)])
def test_aliasing_is_flagged_and_a_range_settles_it(start, delay):
    f = start + np.linspace(0, 1e9, 101)
    assert DelayEstimator().fit(f, delayed(f, delay)).status_ == "may be aliased"
    settled = DelayEstimator(delay_range=(60e-9, 150e-9)).fit(f, delayed(f, delay))
    assert_found(settled, delay, 0.01)


@pytest.mark.parametrize("points", [10, 16, 26, 60])
def test_a_short_sweep_is_right_or_flagged_all_round_its_period(points):
    f = np.linspace(0, 1, points)
    delays = np.linspace(-0.12, 0.86, 50) * (points - 1)
    fitted = DelayEstimator().fit(f, delayed(f[:, None], delays))
    trusted = fitted.status_ == "ok"
    assert trusted.sum() >= 25
    assert fitted.delay_[trusted] == approx(delays[trusted], abs=0.02)


def test_a_range_that_cannot_settle_it_says_so():
    f = np.linspace(0, 1e9, 101)
    wide, wrong = (
        DelayEstimator(delay_range=bounds).fit(f, delayed(f, 30e-9)).status_
        for bounds in ((0, 500e-9), (40e-9, 50e-9))
    )
    assert (wide, wrong) == ("may be aliased", "outside search range")


@pytest.mark.parametrize("method", ["phase_slope", "peak", "minimum_phase"])
def test_usual_readings_find_a_plain_delay_and_miss_a_weak_first_arrival(method, sweep):
    estimator = DelayEstimator(method=method)
    assert_found(estimator.fit(sweep, delayed(sweep, 0.7e-9)), 0.7e-9, 0.05)
    f, h, first = datasets.weak_first_arrival()
    assert estimator.fit(f, h).delay_ > first + 0.3e-9
    assert estimator.delay_interval_[0] < first


def test_table_model_and_copies(line):
    before = line.s.copy()
    fitted = DelayEstimator(n_jobs=2).fit(line)
    assert np.array_equal(line.s, before)
    assert np.array_equal(fitted.delay_, DelayEstimator().fit(line).delay_)
    table = fitted.to_frame().set_index("path")
    assert list(table.index) == ["S11", "S12", "S21", "S22"]
    assert table.loc["S21", "delay"] == fitted.delay_[1, 0]
    assert tuple(table.loc["S21", ["low", "high"]]) == tuple(fitted.delay_interval_[1, 0])

    line.s[:] = 0  # the model is fitted later, from the estimator's own copy
    restored = pickle.loads(pickle.dumps(fitted))
    assert restored.continuation_.score(line.f, before) > 3
    assert len(restored.continuation_.coef_) == restored.M_
