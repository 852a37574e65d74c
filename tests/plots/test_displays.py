import numpy as np
import pytest
from matplotlib import pyplot

import skdelay
from skdelay import (
    CausalityDisplay,
    ConvergenceDisplay,
    DelayEstimator,
    DelayMatrixDisplay,
    ErrorCurveDisplay,
    ImpulseResponseDisplay,
    check_causality,
    datasets,
    resolution_study,
    to_mixed_mode,
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def legend(display):
    return [text.get_text() for text in display.ax_.get_legend().get_texts()]


def test_impulse_response_peaks_at_the_marked_delay(line):
    ax = pyplot.subplots()[1]
    display = ImpulseResponseDisplay.from_estimator(DelayEstimator().fit(line), ax=ax)
    assert (display.ax_, display.figure_) == (ax, ax.figure)
    assert (ax.get_title(), ax.get_xlabel()) == ("Impulse response of S21", "time (ns)")
    curve, marker = ax.lines
    assert curve.get_xdata()[curve.get_ydata().argmax()] == pytest.approx(1, abs=0.01)
    assert marker.get_xdata()[0] == pytest.approx(1, abs=0.01)


def test_error_curve_shows_the_fit_window():
    fitted = DelayEstimator(method="extrapolate").fit(*datasets.transmission_line(500)[:2])
    assert legend(ErrorCurveDisplay.from_estimator(fitted))[:2] == ["fit window", "interval"]


@pytest.mark.parametrize("kind", [ImpulseResponseDisplay, ErrorCurveDisplay])
def test_a_dead_entry_is_drawn_with_its_status(kind, line):
    line.s[:, 0, 0] = 0
    display = kind.from_estimator(DelayEstimator().fit(line), "S11")
    assert display.ax_.get_title().endswith("S11 (no signal)")


def test_delay_matrix_names_mixed_mode_ports(pair):
    fitted = DelayEstimator().fit(to_mixed_mode(pair, [(1, 3), (2, 4)]))
    ax = DelayMatrixDisplay.from_estimator(fitted).ax_
    assert [label.get_text() for label in ax.get_xticklabels()] == ["d1", "d2", "c1", "c2"]
    assert ax.images[0].get_array()[3, 2] == pytest.approx(1.1, abs=0.01)


def test_causality_shows_the_worst_entry_first(line):
    line.s[:, 1, 1] += 0.05 * np.exp(2j * np.pi * line.f * 0.3e-9)
    assert legend(CausalityDisplay.from_report(check_causality(line)))[0] == "S22: non-causal"


def test_convergence_shows_the_mean():
    study = resolution_study(datasets.transmission_line, M=[300, 500, 600])
    assert legend(ConvergenceDisplay.from_study(study))[1].startswith("their mean, 1.2")


def test_every_public_name_imports_and_is_documented():
    assert all(getattr(skdelay, name).__doc__ for name in skdelay.__all__)
