"""What the paper's procedures and the continuation choose, and when they say that they fail."""

import numpy as np
import pytest

from skdelay import CausalFourierContinuation, DelayEstimator
from skdelay._numerics.continuation.choice import survey
from skdelay._numerics.continuation.error_curve import trial_delays
from skdelay._numerics.continuation.series import Series
from skdelay._numerics.sweep import Sweep

F = np.linspace(0, 10e9, 201)
S = 2j * np.pi * F
POLES = np.exp(-S * 0.5e-9) / (1 + S * 1e-10) ** 2


def test_the_aliases_of_rounded_frequencies_are_neither_response_nor_noise():
    sweep = Sweep(np.round(np.linspace(0.0013, 1, 402), 5))
    span, cutoff = survey(sweep, sweep.advance(-20.0))
    assert span < 100
    assert cutoff < 1e-10


@pytest.mark.parametrize("front", [0.5, 5.0, 300.0])
def test_trial_delays_rise_and_keep_the_front_within_the_series(front):
    series = Series(Sweep(F), 400, 4.0, 1)
    trials, origin = trial_delays(series, front)
    assert (np.diff(trials) > 0).all()
    assert origin <= trials[0] < front < trials[0] + series.span


def test_given_terms_set_the_period_that_spans_the_response():
    slow = np.exp(-S * 0.5e-9) + 0.3 * np.exp(-S * 5e-9)
    assert DelayEstimator(method="critical_time", M=200).fit(F, slow).b_ == 4
    assert DelayEstimator(method="critical_time", M=1600).fit(F, POLES).b_ == 8


def test_the_papers_reading_of_noisy_data_is_flagged(rng):
    noisy = POLES + rng.normal(0, 1e-6, 201)
    assert DelayEstimator(method="extrapolate").fit(F, noisy).status_ == "far from default method"


@pytest.mark.parametrize("window", ["auto", (1e3, 1e4)])
def test_the_papers_methods_keep_a_doubt_about_the_sweep(window, rng):
    late = POLES * np.exp(-S * 18.5e-9) + rng.normal(0, 1e-4, 201)
    fitted = DelayEstimator(method="extrapolate", fit_window=window).fit(F, late)
    assert fitted.status_ == "may be aliased"


@pytest.mark.parametrize("method", ["critical_time", "continuation"])
def test_too_few_points_give_no_delay_and_no_error_curve(method):
    fitted = DelayEstimator(method=method).fit(F[:8], POLES[:8])
    assert fitted.status_ == "too few points"
    assert np.isnan(fitted.error_curve_.error).all()


def test_a_continuation_that_is_worse_than_straight_lines_says_so():
    fitted = CausalFourierContinuation(delay=2e-9).fit(F, POLES)  # which starts after 0.5 ns
    with pytest.warns(UserWarning, match="straight lines"):
        fitted.predict(F[1:] - F[1] / 2)
