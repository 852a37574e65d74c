"""The delay from the continuation's own error, and the search that improves it."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import signal
from sklearn.model_selection import GridSearchCV, KFold, ParameterGrid, cross_val_score
from tolerance import approx

import skdelay
from skdelay import DelayEstimator, InterleavedKFold, datasets

GRID = {"M": [120, 900], "b": [2, 6], "xi": [1e-9, 1e-4, 3e-2]}


def ours(**parameters):
    return DelayEstimator(method="continuation", **parameters)


def front(f, rng, noise=1e-4):
    """A lossy low-pass that starts at 0.4 ns."""
    s = 1j * f / 20e9
    h = np.exp(-np.sqrt(s) - 2j * np.pi * f * 0.4e-9) / (1 + 2 * s) ** 2
    return h + rng.normal(0, noise, (len(f), 2)) @ [1, 1j]


def off(fitted, truth=0.4e-9):
    return np.nan_to_num(abs(fitted.delay_ - truth) / fitted.cell_, nan=99)


@pytest.mark.parametrize(
    "example", [datasets.four_pole, datasets.transmission_line, datasets.dawson]
)
@pytest.mark.parametrize(("noise", "most"), [(0, 0.06), (1e-3, 0.25)])
def test_the_papers_examples_with_nothing_set(example, noise, most, rng):
    f, h, truth = example(400)
    fitted = ours().fit(f, h + rng.normal(0, noise * np.abs(h).max(), (400, 2)) @ [0.7, 0.7j])
    assert (fitted.status_, off(fitted, truth) < most) == ("ok", True)
    assert fitted.delay_interval_[0] < truth < fitted.delay_interval_[1]


def test_any_sweep_gives_the_delay(sweep, rng):
    fitted = ours().fit(sweep, front(sweep, rng))
    low, high = fitted.delay_interval_
    assert fitted.status_ == "ok"
    assert low - fitted.cell_ / 2 < 0.4e-9 < high + fitted.cell_ / 2


def test_a_narrow_band_and_an_added_delay():
    f = np.linspace(26e9, 40e9, 401)
    h = np.exp(-2j * np.pi * f * 1e-9) * (1 + 0.3 * np.exp(-2j * np.pi * f * 0.5e-9))
    first, later = (ours().fit(f, h * np.exp(-2j * np.pi * f * t)) for t in (0, 1.2345e-9))
    assert off(first, 1e-9) < 0.15
    assert later.delay_ - first.delay_ == approx(1.2345e-9, rel=1e-4)


@pytest.mark.parametrize(
    "change", [{"M": 200}, {"b": 1.5}, {"xi": 1e-2}, {"fit_window": (0.02, 0.3)}]
)
def test_each_parameter_moves_the_delay(change, rng):
    h = front(f := np.linspace(0, 20e9, 800), rng)
    assert 1e-3 < off(ours(**change).fit(f, h), ours().fit(f, h).delay_) < 1.5


def test_passing_back_what_was_chosen_gives_the_same_fit(pair, rng):
    f = np.linspace(0, 20e9, 400)
    for data in ((f, front(f, rng)), (skdelay.to_mixed_mode(pair, [(1, 3), (2, 4)]),)):
        first = pickle.loads(pickle.dumps(ours().fit(*data)))
        again = ours(M=first.M_, b=first.b_, xi=first.xi_, fit_window=first.fit_window_).fit(*data)
        assert np.array_equal(first.delay_interval_, again.delay_interval_, equal_nan=True)


def test_a_narrow_bands_b_is_accepted_and_a_b_that_folds_the_band_is_not():
    f = np.linspace(26e9, 28e9, 201)
    first = skdelay.CausalFourierContinuation().fit(f, h := np.exp(-2j * np.pi * f * 3e-9))
    again = skdelay.CausalFourierContinuation(M=first.M_, b=first.b_, xi=first.xi_).fit(f, h)
    assert first.b_ < 1
    assert np.array_equal(first.coef_, again.coef_)
    with pytest.raises(ValueError, match="b must be"):
        skdelay.CausalFourierContinuation(b=0.95).fit(f, h)


def test_a_search_with_no_known_delay_beats_a_typical_set(rng):
    h = front(f := np.linspace(0, 20e9, 600), rng)
    search = GridSearchCV(ours(), GRID, cv=InterleavedKFold(3)).fit(f, h)
    every = [off(ours(**each).fit(f, h)) for each in ParameterGrid(GRID)]
    assert off(search.best_estimator_) < min(np.median(every), 0.3)


def test_a_fit_without_a_delay_scores_lowest(line):
    lost = ours(M=6).fit(line)
    assert (lost.status_[1, 0], lost.score(line)) == ("no rise in fit window", -16)
    assert 0.3 < ours().fit(line).score(line) < 2
    f, h, _ = datasets.four_pole(200)
    printed = DelayEstimator(method="extrapolate", fit_window=(1e3, 1e4)).fit(f, h)
    assert printed.score(f, h) == -16


def test_the_score_notices_other_data(line):
    fitted = ours().fit(line)
    assert fitted.score(skdelay.remove_delay(line, -fitted.cell_)) < fitted.score(line) - 0.3


def test_plain_folds_keep_their_warning(line):
    with pytest.warns(UserWarning, match="InterleavedKFold"):
        cross_val_score(ours(), line, cv=KFold(2))


@pytest.mark.parametrize("given", [{"M": 400}, {"b": 4}, {"xi": 1e-2}, {"fit_window": (0.03, 0.2)}])
def test_each_of_the_papers_parameters_selects_the_continuation(line, given):
    plain = DelayEstimator(**given).fit(line)
    named = DelayEstimator(method="continuation", **given).fit(line)
    default = DelayEstimator().fit(line)
    assert (plain.method_, default.method_) == ("continuation", "auto")
    assert plain.delay_[1, 0] == named.delay_[1, 0] != default.delay_[1, 0]
    assert DelayEstimator(method="edge", **given).fit(line).method_ == "edge"


@pytest.mark.parametrize("method", ["auto", "continuation"])
def test_the_score_is_the_expected_error_in_cells(line, method):
    fitted = DelayEstimator(method=method).fit(line.f, line.s[:, 1, 0])
    cells = np.ptp(fitted.delay_interval_) / 4 / fitted.cell_
    assert fitted.score(line.f, line.s[:, 1, 0]) == approx(-np.log10(cells), abs=0.01)
    later = line.s[:, 1, 0] * np.exp(-2j * np.pi * line.f * 3 * fitted.cell_)
    assert fitted.score(line.f, later) == approx(-np.log10(np.hypot(cells, 0.5)), abs=0.01)


@pytest.mark.parametrize("noise", [1e-6, 1e-4])
def test_a_narrow_filter_on_a_wide_sweep_is_read_in_its_own_band(noise, rng):
    f = np.linspace(5e6, 4e9, 800)
    design = signal.cheby1(4, 0.1, [1.45, 1.55], "bandpass", analog=True, output="zpk")
    h = signal.freqs_zpk(*design, f / 1e9)[1] * np.exp(-2j * np.pi * f * 2e-9)
    h += rng.normal(0, noise, (len(f), 2)) @ [1, 1j]
    fitted = DelayEstimator(method="continuation").fit(f, h)
    low, high = fitted.delay_interval_
    assert fitted.status_ == "ok"
    assert low - fitted.cell_ < 2e-9 < high < 12e-9


def test_the_display_has_the_curve_plateau_window_and_reading(line):
    ax = skdelay.ErrorCurveDisplay.from_estimator(ours().fit(line), ax=Figure().subplots()).ax_
    labels = [text.get_text().split()[0] for text in ax.get_legend().get_texts()]
    assert labels == ["fit", "interval", "delay", "plateau"]
    assert np.ptp(np.log10(ax.lines[0].get_ydata())) > 2


def test_a_window_that_reaches_into_the_ripple_scores_lower_and_still_holds():
    line = datasets.line(0.5e-9, noise=1e-3)
    low, clear = (
        DelayEstimator(method="continuation", M=600, b=2, xi=1e-3, fit_window=(start, 0.1))
        for start in (1e-3, 1e-2)
    )
    f, h = line.f, line.s[:, 1, 0]
    assert low.fit(f, h).score(f, h) < clear.fit(f, h).score(f, h) - 0.3
    assert low.delay_interval_[0] < 0.5e-9 < low.delay_interval_[1]


def test_held_out_points_that_are_too_coarse_for_the_range_cost_no_score():
    f = np.linspace(0, 1e9, 101)
    h = np.exp(-2j * np.pi * f * 130e-9)
    train, test = next(InterleavedKFold(3).split(f))
    fitted = DelayEstimator(delay_range=(100e-9, 150e-9)).fit(f[train], h[train])
    assert fitted.score(f[test], h[test]) == approx(fitted.score(f[train], h[train]))
