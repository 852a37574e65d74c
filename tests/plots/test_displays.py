import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from tolerance import approx

import skdelay
from skdelay import (
    ArrivalsDisplay,
    CausalityDisplay,
    ConvergenceDisplay,
    DelayedRationalModel,
    DelayEstimator,
    DelayMatrixDisplay,
    ErrorCurveDisplay,
    ImpulseResponseDisplay,
    LineComparisonDisplay,
    ModelDisplay,
    TimeResponseDisplay,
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
    assert curve.get_xdata()[curve.get_ydata().argmax()] == approx(1, abs=0.01)
    assert marker.get_xdata()[0] == approx(1, abs=0.01)


def test_error_curve_shows_the_fit_window():
    fitted = DelayEstimator(method="extrapolate").fit(*datasets.transmission_line(500)[:2])
    assert legend(ErrorCurveDisplay.from_estimator(fitted))[:2] == ["fit window", "interval"]


@pytest.mark.parametrize("kind", [ImpulseResponseDisplay, ErrorCurveDisplay])
def test_a_dead_entry_is_drawn_with_its_status(kind, line):
    line.s[:, 0, 0] = 0
    display = kind.from_estimator(DelayEstimator().fit(line), "S11")
    assert display.ax_.get_title().endswith("S11 (not measured)")


def test_delay_matrix_names_mixed_mode_ports(pair):
    fitted = DelayEstimator().fit(to_mixed_mode(pair, [(1, 3), (2, 4)]))
    ax = DelayMatrixDisplay.from_estimator(fitted).ax_
    assert [label.get_text() for label in ax.get_xticklabels()] == ["d1", "d2", "c1", "c2"]
    assert ax.images[0].get_array()[3, 2] == approx(1.1, abs=0.01)


def test_causality_shows_the_worst_entry_first(line):
    line.s[:, 1, 1] += 0.05 * np.exp(2j * np.pi * line.f * 0.3e-9)
    assert legend(CausalityDisplay.from_report(check_causality(line)))[0] == "S22: non-causal"


def test_convergence_shows_the_mean():
    study = resolution_study(datasets.transmission_line, M=[300, 500, 600])
    assert legend(ConvergenceDisplay.from_study(study))[1].startswith("their mean, 1.2")


def test_every_public_name_imports_and_is_documented():
    assert all(getattr(skdelay, name).__doc__ for name in skdelay.__all__)


@pytest.mark.parametrize(("factor", "label", "end"), [(None, "time (ns)", 10), (0.66, "(m)", 0.99)])
def test_arrivals_are_marked_against_time_or_distance(factor, label, end):
    cable = datasets.line(5e-9, impedance=75)
    display = ArrivalsDisplay.from_network(cable, entry="S11", velocity_factor=factor)
    assert label in display.ax_.get_xlabel()
    assert display.ax_.get_xlim()[0] < 0 < end < display.ax_.get_xlim()[1]
    assert display.arrivals["distance" if factor else "delay"][1] == approx(
        end if factor else end * 1e-9, rel=0.01
    )


def test_a_violation_is_drawn_where_it_lies_in_time(line):
    line.s[:, 1, 0] += 0.05 * np.exp(2j * np.pi * line.f * 0.3e-9)
    curve = CausalityDisplay.from_report(check_causality(line), domain="time").ax_.lines[0]
    time, volts = curve.get_data()
    assert time[np.abs(volts).argmax()] == approx(-0.3, abs=0.02)


def test_model_is_drawn_with_its_data_and_error(line):
    model = DelayedRationalModel().fit(line)
    ax = ModelDisplay.from_estimator(model, line, entries=["S21"]).ax_
    data, fitted, error = (curve.get_ydata() for curve in ax.lines[:3])
    assert data == approx(line.s_db[:, 1, 0])
    assert fitted == approx(data, abs=0.5)
    assert error.max() < -25


def test_a_waveform_is_drawn_with_its_band(line):
    ax = TimeResponseDisplay.from_network(line, kind="impedance", entries="S11").ax_
    assert "ohm" in ax.get_ylabel()
    assert np.interp(0.3, *ax.lines[0].get_data()) == approx(55, rel=0.01)
    assert len(ax.collections) == 1


def test_two_lines_are_drawn_against_frequency():
    lines = (datasets.line(delay, loss_db=0) for delay in (1e-9, 1.5e-9))
    display = LineComparisonDisplay.from_networks(*lines, length=0.075)
    drawn = {ax.get_ylabel(): ax.lines[0].get_ydata() for ax in display.figure_.axes}
    (permittivity,) = (values for name, values in drawn.items() if "permittivity" in name)
    assert np.median(permittivity) == approx(3.99, abs=0.01)


def test_labelled_error_curves_share_their_axes_and_have_one_entry_each():
    ax = Figure().subplots()
    for size in (400, 600):
        fitted = DelayEstimator(method="extrapolate").fit(*datasets.four_pole(size)[:2])
        ErrorCurveDisplay.from_estimator(fitted, ax=ax, label=f"M = {size}")
    texts = [text.get_text() for text in ax.get_legend().get_texts()]
    assert texts == ["fit window", "M = 400", "M = 600"]
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")


def test_the_papers_quadratic_ends_at_the_extrapolated_delay():
    fitted = DelayEstimator(method="extrapolate").fit(*datasets.transmission_line(500)[:2])
    ax = ErrorCurveDisplay.from_estimator(fitted, ax=Figure().subplots()).ax_
    (quadratic,) = (line for line in ax.lines if line.get_label() == "fitted quadratic")
    assert quadratic.get_xydata()[0] == approx([fitted.delay_ * 1e9, fitted.xi_])
