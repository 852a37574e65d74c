"""Networks from `drawn`, against their own formulas.

These seeds are not a sample, and say nothing of how often an answer is right. Each is listed
because it is right with some margin, and wrong once some guard of the numerics is taken out or some
constant is changed threefold.
"""

import drawn
import numpy as np
import pytest

from skdelay import DelayEstimator

CASES = {}


@pytest.mark.parametrize(
    ("question", "claim", "seed"),
    [(*key, seed) for key, seeds in CASES.items() for seed in seeds],
)
def test_a_drawn_network_is_answered_rightly(question, claim, seed):
    assert drawn.errors_of(question, seed)[claim] < 1


def test_a_clean_piece_with_more_impulses_than_points_has_a_finite_fit():
    fitted = DelayEstimator(method="continuation").fit(drawn.Drawn(171).network)
    assert np.isfinite(fitted.delay_).all()


@pytest.mark.parametrize("seed", [1, 9, 14])
def test_an_echo_that_the_coarse_steps_show_early_is_no_sure_onset(seed):
    case = drawn.Drawn(seed, ["fine at first"])
    fitted = DelayEstimator().fit(case.network)
    low, high = fitted.delay_interval_[0, 0]
    assert fitted.status_[0, 0] == "may be aliased"
    assert low < case.onsets[0, 0] < high
