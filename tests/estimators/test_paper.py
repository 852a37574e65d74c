"""The paper's seven tables, with the settings and figures of the gallery's first example."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from tolerance import approx

from skdelay import DelayEstimator, datasets, resolution_study


@pytest.fixture(scope="module")
def tables():
    return runpy.run_path(Path(__file__).parents[2] / "examples" / "plot_1_paper.py")["results"]


def test_table_1_within_15_per_cent(tables):
    study, published, _ = tables["I"]
    rows = study.M <= 800
    assert rows.sum() == 7
    assert list(study.M[study.converged]) == [800, 900, 1000, 1500]
    assert study.delays[rows] == approx(published[rows], rel=0.15)


@pytest.mark.parametrize("table", ["II", "V", "VI", "VII"])
def test_mean_of_converged_rows_within_3_per_cent(tables, table):
    study, _, truth = tables[table]
    assert study.converged.sum() >= 7
    assert study.delay == approx(truth, rel=0.03)


@pytest.mark.parametrize(("table", "allowed"), [("III", 0.1), ("IV", 0.03)])
def test_perturbed_four_pole(tables, table, allowed):
    study, _, truth = tables[table]
    assert study.delay == approx(truth, rel=allowed)


@pytest.mark.parametrize(
    ("example", "allowed"),
    [
        (datasets.four_pole(200), 0.001),
        (datasets.four_pole(200, sine=1e-5), 0.001),
        (datasets.transmission_line(200), 0.002),
        (datasets.dawson(150), 0.02),
        (datasets.stripline(100), 0.01),
    ],
)
def test_default_method_needs_few_points(example, allowed):
    assert DelayEstimator().fit(*example[:2]).delay_ == approx(example.delay, rel=allowed)


@pytest.mark.parametrize("norm", ["max", "l2"])
@pytest.mark.parametrize("error", ["real", "imag", "relative"])
def test_each_norm_gives_a_curve_that_rises_after_the_delay(norm, error):
    f, h, delay = datasets.transmission_line(600)
    fitted = DelayEstimator(method="extrapolate", norm=norm, error=error).fit(f, h)
    curve = fitted.error_curve_
    assert curve.error[curve.delay < 0.95 * delay].max() < 1e-8 < 1e-2 < curve.error[-1]
    assert fitted.delay_ == approx(delay, rel=0.03)
    assert (fitted.M_, fitted.b_, fitted.xi_) == (600, 8, 1e-13)


@pytest.mark.parametrize("delay", [-0.3e-9, 8e-9])
def test_procedures_reach_negative_and_late_delays(delay):
    f = np.linspace(0, 20e9, 500)
    fitted = DelayEstimator(method="critical_time").fit(f, np.exp(-2j * np.pi * f * delay))
    assert fitted.delay_ == approx(delay, abs=0.5 * fitted.cell_)


def test_a_window_with_no_curve_in_it_gives_no_number():
    estimator = DelayEstimator(method="extrapolate", fit_window=(1e-12, 1e-10))
    fitted = estimator.fit(*datasets.four_pole(200)[:2])
    assert np.isnan(fitted.delay_)
    assert fitted.status_ == "no rise in fit window"


def test_a_procedure_that_noise_has_defeated_says_so(line):
    fitted = DelayEstimator(method="extrapolate").fit(line)
    assert fitted.status_[1, 0] in ("far from default method", "no rise in fit window")


def test_study_on_fixed_data_leaves_out_what_has_not_converged():
    f, h, delay = datasets.transmission_line(600)
    study = resolution_study(f, h, M=[120, 500, 600])
    assert list(study.to_frame()["converged"]) == [False, True, True]
    assert study.delay == approx(delay, rel=0.03)


@pytest.mark.parametrize(
    ("make", "points"),
    [
        (datasets.four_pole, 800),
        (datasets.transmission_line, 800),
        (datasets.dawson, 300),
        (datasets.stripline, 1000),
    ],
)
def test_the_paper_s_extrapolation_works_with_nothing_set(make, points):
    f, h, delay = make(points)
    fitted = DelayEstimator(method="extrapolate").fit(f, h)
    assert fitted.delay_ == approx(delay, abs=0.25 * fitted.cell_)
