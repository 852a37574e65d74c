"""Networks from `drawn`, against their own formulas.

These seeds are not a sample, and say nothing of how often an answer is right. Each is listed
because it is right with some margin, and wrong once some guard of the numerics is taken out or some
constant is changed threefold.
"""

import drawn
import numpy as np
import pytest

from skdelay import DelayEstimator

CASES = {
    ("arrivals", "all found"): [285, 361, 1064],
    ("arrivals", "counted"): [4, 93, 106, 177, 271],
    ("arrivals", "none false"): [1117, 1181, 1396],
    ("cable", "narrow"): [161, 332],
    ("cable", "right"): [50],
    ("continuation", "S11 not wrong"): [50],
    ("continuation", "S11 sharp"): [44, 68],
    ("continuation", "S21 not wrong"): [60],
    ("faulty", "named"): [199, 209, 459, 497],
    ("faulty", "not called causal"): [68],
    ("faulty", "not misnamed"): [20, 173, 330],
    ("group_delay", "answered"): [88],
    ("group_delay", "holds"): [39],
    ("long_onset", "S11 holds"): [78],
    ("long_onset", "S11 sharp"): [378],
    ("long_onset", "S11 usable"): [90],
    ("long_onset", "S21 holds"): [0, 181, 186, 308, 367],
    ("long_onset", "S21 not wrong"): [1, 118, 175],
    ("long_onset", "S21 sharp"): [25],
    ("model", "each entry"): [3, 21, 41, 47, 57],
    ("onset", "S11 holds"): [224, 240],
    ("onset", "S11 usable"): [105, 360],
    ("onset", "S21 sharp"): [87, 450],
    ("onset", "S21 usable"): [316],
    ("sound", "causal"): [316],
    ("sound", "good"): [160, 163, 363],
    ("sound", "not bad"): [19, 47, 101, 257, 392],
    ("sound", "not condemned"): [134],
    ("step", "S11 close"): [95],
    ("step", "S11 holds"): [12, 58, 187],
    ("step", "S21 close"): [177],
    ("step", "S21 holds"): [62, 76, 95, 232],
}


@pytest.mark.parametrize(
    ("question", "claim", "seed"),
    [(*key, seed) for key, seeds in CASES.items() for seed in seeds],
)
def test_a_drawn_network_is_answered_rightly(question, claim, seed):
    assert drawn.errors_of(question, seed)[claim] < 1


@pytest.mark.parametrize("seed", [6, 114, 120, 266])
def test_an_arrival_that_is_too_faint_to_read_or_to_fit_still_has_a_time_and_a_size(seed):
    table = drawn.pulses(seed)[0]
    assert np.isfinite(table[["delay", "low", "high", "amplitude"]]).all(axis=None)


def test_a_clean_piece_with_more_impulses_than_points_has_a_finite_fit():
    fitted = DelayEstimator(method="continuation").fit(drawn.Drawn(171).network)
    assert np.isfinite(fitted.delay_[1]).all()  # and no RuntimeWarning, which is an error here


@pytest.mark.parametrize("seed", [1, 9, 29])
def test_an_echo_that_the_coarse_steps_show_early_is_no_sure_onset(seed):
    case = drawn.Drawn(seed, ["fine at first"])
    fitted = DelayEstimator().fit(case.network)
    low, high = fitted.delay_interval_[0, 0]
    assert fitted.status_[0, 0] == "may be aliased"
    assert low < case.onsets[0, 0] < high
