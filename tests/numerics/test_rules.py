"""Single steps of the numerics, on responses whose answer is known."""

import warnings

import numpy as np
import pytest
from tolerance import approx

import skdelay
from skdelay._numerics.arrivals import alone
from skdelay._numerics.arrivals.fitting import PulseFit
from skdelay._numerics.cable.laminate import fit_laminate
from skdelay._numerics.causality.repair import passive_filter
from skdelay._numerics.continuation.fast import FastSolver
from skdelay._numerics.continuation.series import Series
from skdelay._numerics.minimum_phase import minimum_phase
from skdelay._numerics.onset.first_peak import first_peak
from skdelay._numerics.onset.gate import DAMPING, Gate
from skdelay._numerics.onset.guide import fit_guide
from skdelay._numerics.onset.phase import read_phase
from skdelay._numerics.path import Path
from skdelay._numerics.phase import unwrapped
from skdelay._numerics.pulse import rise_for
from skdelay._numerics.rational import build
from skdelay._numerics.rational.fitting import Problem
from skdelay._numerics.rational.growth import Structure
from skdelay._numerics.sweep import Sweep, advance

F = np.linspace(50e6, 20e9, 400)
EVEN, NARROW = Sweep(F), Sweep(np.arange(2000.0, 2401))


def echoes(arrivals, own=EVEN):
    """The path of {cells: size}."""
    return Path(own, sum(size * own.advance(-time) for time, size in arrivals.items()), 0.02)


@pytest.fixture
def calls(monkeypatch):
    """Watch a function. The result is a list, which gains the arguments of each call."""

    def watch(owner, name):
        made, real = [], getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: made.append(given) or real(*given))
        return made

    return watch


# Periods and peaks


@pytest.mark.parametrize(("size", "first"), [(0.04, 30), (0.09, -12)])
def test_a_peak_before_zero_counts_from_six_per_cent(size, first):
    assert first_peak(echoes({-12.0: size, 30.0: 1})).time == approx(first, abs=0.1)


def test_the_damped_front_is_the_response_off_the_axis():
    gate = Gate(EVEN)
    damped = gate((1 + 0.5 * EVEN.advance(-1.0))[None], unit=False)[1, 0]
    assert damped == approx(1 + 0.5 * np.exp(-np.pi * (1j * gate.grid.x + DAMPING)), abs=0.003)


def test_the_minimum_phase_of_a_steep_roll_off():
    h = 1 / (1 + 20j * EVEN.x) ** 6
    excess = np.unwrap(np.angle(h)) - minimum_phase(EVEN.x, np.abs(h))
    assert np.abs(excess[:300]).max() < 0.3


def test_a_plain_front_is_no_waveguides():
    gate = Gate(NARROW)
    assert fit_guide(NARROW, gate.grid, gate(NARROW.advance(0.0)[None])[1, 0], None) is None


def test_the_phase_allows_for_conductor_loss_and_a_zero_at_dc():
    gate, s = Gate(EVEN), 1j * EVEN.x
    fronts = gate(np.array([np.exp(-2 * np.sqrt(s)), s**2 / (s + 1) ** 2]))[1]
    for found in read_phase(gate.grid, fronts, np.zeros(2)):
        assert abs(found.time) < 2 * found.error < 0.25


def test_whole_turns_are_counted_unless_dispersion_has_bent_the_phase():
    own = Sweep(np.arange(100.0, 501))
    phase = -40 * np.pi * own.x - np.maximum(own.x - 0.55, 0) ** 2
    h = np.exp(1j * phase)
    assert unwrapped(own, h, 40.0, own.x, h) == approx(phase)
    guide = np.exp(-20j * np.sqrt(own.x**2 - 0.24**2))
    assert np.isnan(unwrapped(own, guide, 7.0, own.x, guide)).all()


def test_the_shortest_rise_time_is_0_88_over_the_top_frequency():
    assert rise_for(EVEN) * EVEN.cell * F[-1] == approx(0.88, abs=0.01)


# Arrivals and cables


def test_an_arrival_is_read_on_a_few_hundred_points_however_long_the_sweep(calls):
    f, made = np.linspace(4e6, 20e9, 5000), calls(alone, "OnsetFinder")
    table = skdelay.find_arrivals(f, advance(f, -2 * np.array([1e-9, 90e-9])) @ [0.5, -0.2])
    assert list(table["delay"]) == approx([1e-9, 90e-9], abs=1e-12)
    assert [len(own) for (own,) in made] == [257]


def test_a_path_without_a_signal_has_one_row_that_says_so():
    (row,) = skdelay.find_arrivals(F, np.zeros(400)).itertuples()
    assert (row.status, np.isnan([row.delay, row.amplitude]).all()) == ("no signal", True)


def test_a_shape_that_has_strayed_does_not_overflow():
    assert np.abs(PulseFit(NARROW).spectrum(np.array([[1, 0, 0, 500.0, 0, 0, 0]]))).max() < 1e6


@pytest.mark.parametrize(("ripple", "fits"), [(0.0, True), (0.03, True), (0.16, False)])
def test_a_laminate_fits_to_a_twentieth_of_a_radian_and_its_df_has_some_interval(ripple, fits):
    s = 2j * np.pi * F
    exponent = s * 2e-11 * np.sqrt(3 + 0.04 * np.log((1e12 + 1j * F) / (1e3 + 1j * F)))
    found = fit_laminate(F, exponent + 1j * ripple * np.sin(F / 2e8), 2e-11, F > 0)
    assert (found is not None) == fits
    if not ripple:
        tangent = -found.permittivity.imag / found.permittivity.real
        assert found.tangents[1] / tangent == approx(np.full(400, 1.03), abs=0.01)


# Causality


def test_an_impact_is_the_size_of_the_precursor_wherever_it_falls_between_samples():
    for cells in 20 + np.arange(4) / 4:
        report = skdelay.check_causality(F, echoes({-cells: 0.1, 30.0: 1}).h)
        assert report.impact == approx(0.1, rel=0.04)


def test_a_clean_line_is_causal_with_no_excuse():
    table = skdelay.check_causality(F, echoes({30.0: 1}).h).to_frame()
    assert (table["verdict"][0], table["reason"][0]) == ("causal", "")


def test_a_large_violation_counts_even_within_a_cell_of_zero():
    assert skdelay.check_causality(F, EVEN.advance(0.7)).verdict == "non-causal"


def test_the_filter_that_restores_passivity_takes_loss_only_near_the_gain():
    excess = np.where(np.arange(400) == 200, 1.02, 0.9)
    size = np.abs(passive_filter(EVEN, excess))
    assert (size * excess).max() <= 1 + 1e-12
    assert size[190] < 0.99 < 0.999 < size[150]


# The continuation


def test_the_sketch_stays_far_smaller_than_the_series():
    series = Series.spanning(EVEN, 400, 2.0)
    assert len(FastSolver(series, 1e-3)._directions) < series.terms / 8


def test_the_papers_procedure_gives_no_curve_without_a_signal(rng):
    fitted = skdelay.DelayEstimator(method="extrapolate").fit(F[:60], rng.normal(size=60) + 0j)
    assert (fitted.status_, np.isnan(fitted.error_curve_.error).all()) == ("no signal", True)


# The model


@pytest.mark.parametrize("allowed", [3, 6, 9, 12])
def test_a_model_is_pruned_once_at_most_after_its_time_is_up(allowed, calls, monkeypatch):
    made, asked = calls(build, "Pruner"), []
    monkeypatch.setattr(
        build.Limits, "in_time", lambda _: asked.append(len(made)) or len(asked) <= allowed
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of the target that it misses
        skdelay.DelayedRationalModel().fit(skdelay.datasets.line(n=200, impedance=75, loss_db=0.1))
    assert len(made) - asked[allowed] <= 1


def test_a_delay_that_is_late_moves_earlier():
    problem = Problem(EVEN, EVEN.advance(-30.0)[:, None, None], [[0]], 0.01, np.arange(400))
    late = Structure.first(problem, np.array([31.0]), np.array([25.0]), lambda _: [])
    assert late.retimed().delays[0][0] < 30.9
