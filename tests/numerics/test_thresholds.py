"""Rules of the numerics on both sides of their thresholds, and shortcuts that bound the work."""

import warnings

import numpy as np
import pytest
from tolerance import approx

import skdelay
from skdelay._numerics import aliasing, envelope, gaps
from skdelay._numerics.arrivals import alone, listing, pursuit
from skdelay._numerics.arrivals.fitting import PulseFit
from skdelay._numerics.arrivals.grouping import Group
from skdelay._numerics.cable.far_end import find_far_end
from skdelay._numerics.cable.laminate import fit_laminate
from skdelay._numerics.cable.lines import propagation
from skdelay._numerics.cable.near_end import near_end
from skdelay._numerics.causality import glitches, network, verdict
from skdelay._numerics.causality.repair import passive_filter
from skdelay._numerics.continuation import error_curve
from skdelay._numerics.continuation.fast import FastSolver
from skdelay._numerics.continuation.series import Series
from skdelay._numerics.minimum_phase import minimum_phase
from skdelay._numerics.onset import bands, lumped
from skdelay._numerics.onset.first_peak import first_peak
from skdelay._numerics.onset.gate import DAMPING, Gate
from skdelay._numerics.onset.guide import fit_guide
from skdelay._numerics.onset.phase import read_phase
from skdelay._numerics.onset.result import Onset
from skdelay._numerics.path import Path, Paths
from skdelay._numerics.phase import unwrapped
from skdelay._numerics.pulse import rise_for
from skdelay._numerics.rational import build, tolerances
from skdelay._numerics.rational.fitting import Problem
from skdelay._numerics.rational.growth import Structure
from skdelay._numerics.sweep import Sweep, advance
from skdelay._numerics.waveform import edge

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


def test_a_plane_is_a_little_too_far_in_and_a_time_far_before_zero_has_wrapped():
    assert [aliasing.plausible(EVEN, time) for time in (-40, -15, 390, 410)] == [0, 1, 1, 0]


@pytest.mark.parametrize("far_end", [100, 900])
def test_a_far_end_places_its_reflection_only_if_it_is_late_in_the_period(far_end):
    assert aliasing.reflection_window(EVEN, far_end) is None


@pytest.mark.parametrize(("floor", "fills"), [(2e-3, True), (1e-2, False)])
def test_a_line_one_point_wide_fills_the_period_if_it_is_far_over_the_floor(floor, fills):
    h = np.full(400, floor + 0j)
    h[200] = 1
    assert aliasing.fills_period(EVEN, h) == fills


def test_an_envelope_under_the_level_has_no_peak():
    assert not len(envelope.find_peaks(np.array([0.0, 0.5, 0.0]), 1.0))


@pytest.mark.parametrize(("missing", "filled"), [(70, True), (140, False)])
def test_a_sweep_that_lacks_over_a_tenth_of_its_points_is_not_filled(missing, filled):
    dropped = 50 + np.arange(missing) // 14 * 90 + np.arange(missing) % 14
    f = np.delete(np.arange(1.0, 1001), dropped)
    assert (gaps.fill_gaps(f, np.ones((len(f), 1), complex)) is not None) == filled


@pytest.mark.parametrize(("size", "first"), [(0.04, 30), (0.09, -12)])
def test_a_peak_before_zero_counts_from_six_per_cent(size, first):
    assert first_peak(echoes({-12.0: size, 30.0: 1})).time == approx(first, abs=0.1)


def test_a_lobe_rises_from_a_tenth_of_its_height():
    peak = first_peak(path := echoes({30.0: 1}))
    assert abs(path.envelope.weighted @ EVEN.advance(30 - peak.rise)) == approx(0.1, rel=0.2)


@pytest.mark.parametrize(("before", "taken_out"), [(11, 1), (50, 1), (90, 0)])
def test_a_wrapped_echo_is_taken_out_if_the_gate_would_see_it(before, taken_out):
    path = echoes({430.0: 1, 430.0 - before: 0.2})
    path = Path(EVEN, path.h, 0.02, (430, 440))
    assert len(first_peak(path).echoes) == taken_out


def test_the_damped_front_is_the_response_off_the_axis():
    gate = Gate(EVEN)
    damped = gate((1 + 0.5 * EVEN.advance(-1.0))[None], unit=False)[1, 0]
    assert damped == approx(1 + 0.5 * np.exp(-np.pi * (1j * gate.grid.x + DAMPING)), abs=0.003)


def test_the_minimum_phase_of_a_steep_roll_off():
    h = 1 / (1 + 20j * EVEN.x) ** 6
    excess = np.unwrap(np.angle(h)) - minimum_phase(EVEN.x, np.abs(h))
    assert np.abs(excess[:300]).max() < 0.3


def test_a_part_of_the_band_needs_two_dozen_points():
    def worth(points):
        own = Sweep(np.arange(1.0, points + 1))
        h = np.exp(-((own.x / 0.05) ** 2)) + 0j
        return bands.loud_band(Path(own, h, 0.02), None, *bands.fills(own, h[None]))[1]

    assert (worth(40), worth(60)) == (0, 1)


def test_fine_steps_are_consulted_only_for_a_peak_that_the_coarse_ones_cannot_place():
    own = Sweep(np.r_[np.linspace(0.01, 10, 200, False), np.linspace(10, 100, 60)])
    early, late = (echoes({time: 1}, own) for time in (20.0, 300.0))
    assert bands.fine_band(own, early.h, first_peak(early), 0.02) is None
    assert bands.fine_band(own, late.h, first_peak(late), 0.02) == slice(0, 200)


def test_a_grid_with_points_of_the_sweep_in_it_is_not_damped():
    own = Sweep(np.geomspace(1, 400, 150))
    plain, damped = Gate(own)(1 + own.advance(-3.0)[None])
    assert np.array_equal(plain, damped)


def test_a_plain_front_is_no_waveguides():
    gate = Gate(NARROW)
    assert fit_guide(NARROW, gate.grid, gate(NARROW.advance(0.0)[None])[1, 0], None) is None


def test_the_phase_allows_for_conductor_loss_and_a_zero_at_dc():
    gate, s = Gate(EVEN), 1j * EVEN.x
    fronts = gate(np.array([np.exp(-2 * np.sqrt(s)), s**2 / (s + 1) ** 2]))[1]
    for found in read_phase(gate.grid, fronts, np.zeros(2)):
        assert abs(found.time) < 2 * found.error < 0.25


@pytest.mark.parametrize(("noise", "exact", "fits"), [(1e-5, True, 30), (8e-5, False, 0)])
def test_a_lumped_circuit_is_exact_to_five_digits_but_not_to_four(noise, exact, fits, calls, rng):
    made, h = calls(lumped, "_rational"), 1 / (1 + 1j * EVEN.x) + rng.normal(0, noise, 400)
    (time,) = lumped.lumped_onsets(EVEN, h[None], np.array([0.1]))
    assert (np.isfinite(time), len(made) <= fits) == (exact, True)


def test_one_fit_shows_that_a_response_with_an_echo_is_not_lumped(calls):
    made, h = calls(lumped, "_rational"), echoes({0.0: 1, 30.0: 0.5}).h
    assert (*np.isnan(lumped.lumped_onsets(EVEN, h[None], np.zeros(1))), len(made)) == (True, 1)


@pytest.mark.parametrize(("share", "paths"), [(0.15, 1), (0.5, 2)])
def test_directions_that_differ_by_more_than_drift_are_two_paths(share, paths):
    values = EVEN.advance(-30.0)[:, None] * [0, 1, 1 - share, 0]
    assert len(list(Paths(EVEN, values, ["1", "2"], 0.02).of_pair((1, 2)))) == paths


def test_whole_turns_are_counted_before_dispersion_has_bent_the_phase():
    own = Sweep(np.arange(100.0, 501))
    phase = -40 * np.pi * own.x - 60 * np.maximum(own.x - 0.55, 0) ** 2
    h = np.exp(1j * phase)
    assert unwrapped(own, h, 40.0, own.x, h) == approx(phase)


def test_the_shortest_rise_time_is_0_88_over_the_top_frequency():
    assert rise_for(EVEN) * EVEN.cell * F[-1] == approx(0.88, abs=0.01)


def test_a_long_sweep_is_thinned_where_it_is_too_coarse_to_gate():
    own = Sweep(np.r_[np.linspace(1, 10, 500, False), np.linspace(10, 100, 60)])
    assert len(Gate(own).grid.x) <= 80


def test_a_step_that_never_crosses_half_way_may_be_aliased(monkeypatch):
    monkeypatch.setattr(edge, "_first_crossing", lambda _: (np.nan, np.nan))
    fitted = skdelay.DelayEstimator(method="edge", delay_range=(0, 2e-9)).fit(
        F, EVEN.advance(-30.0)
    )
    assert (np.isnan(fitted.delay_), fitted.status_) == (True, "may be aliased")


# Arrivals and cables


def test_an_arrival_that_cannot_be_read_or_is_vague_keeps_to_its_pulse():
    group = Group(np.empty(0), 100.0, 4.0, 1.0)
    assert alone._checked(group, Onset(20.0, 19.0, 21.0))[:4] == (100, 96, 102, "weak signal")
    assert alone._checked(group, Onset(-7.0, -9.0, 1.0))[:4] == (98, 91, 101, "unresolved front")


def test_an_arrival_is_read_on_a_few_hundred_points_however_long_the_sweep(calls):
    f, made = np.linspace(4e6, 20e9, 5000), calls(alone, "OnsetFinder")
    table = skdelay.find_arrivals(f, advance(f, -2 * np.array([1e-9, 90e-9])) @ [0.5, -0.2])
    assert list(table["delay"]) == approx([1e-9, 90e-9], abs=1e-12)
    assert [len(own) for (own,) in made] == [257]


@pytest.mark.parametrize(("size", "part"), [(0.15, True), (0.4, False)])
def test_a_faint_arrival_whose_interval_holds_a_larger_one_is_its_tail(size, part):
    larger, later = listing.Arrival(Onset(0, -1, 1), 1.0), listing.Arrival(Onset(5, -1, 6), size)
    assert listing._part_of_larger(later, listing._columns([larger])) == part


def test_a_path_without_a_signal_has_one_row_that_says_so():
    (row,) = skdelay.find_arrivals(F, np.zeros(400)).itertuples()
    assert (row.status, np.isnan([row.delay, row.amplitude]).all()) == ("no signal", True)


@pytest.mark.parametrize(("width", "resonant"), [(0.06, True), (0.2, False)])
def test_a_resonance_fills_under_a_tenth_of_the_band(width, resonant):
    h = (np.abs(EVEN.x - 0.5) < width / 2) + 0j
    assert pursuit.is_resonant(Path(EVEN, h, 0.02)) == resonant


def test_a_narrow_band_needs_one_fit_for_each_arrival(calls):
    made = calls(PulseFit, "fit")
    pursuit.find_pulses(PulseFit(NARROW), [echoes({30.0: 1, 200.0: 0.5}, NARROW)], [0.0])
    assert sum(len(given[1]) for given in made) == 2


def test_a_shape_that_has_strayed_does_not_overflow():
    assert np.abs(PulseFit(NARROW).spectrum(np.array([[1, 0, 0, 500.0, 0, 0, 0]]))).max() < 1e6


def test_a_perfect_cable_is_timed_no_better_than_a_dielectric_keeps_its_speed():
    far = find_far_end(echoes({300.0: 1}))
    assert (far.time, far.error / far.time) == approx((300, 0.002), rel=0.05)


def test_the_impedance_is_read_after_the_launch_and_within_a_quarter_of_the_line():
    times = near_end(echoes({0.0: 0.2, 160.0: 0.9}), 160.0)[1]
    assert times[[0, -1]] == approx([11, 43], abs=1)


@pytest.mark.parametrize(("ripple", "fits"), [(0.0, True), (0.03, True), (0.16, False)])
def test_a_laminate_fits_to_a_twentieth_of_a_radian_and_its_df_has_some_interval(ripple, fits):
    s = 2j * np.pi * F
    exponent = s * 2e-11 * np.sqrt(3 + 0.04 * np.log((1e12 + 1j * F) / (1e3 + 1j * F)))
    found = fit_laminate(F, exponent + 1j * ripple * np.sin(F / 2e8), 2e-11, F > 0)
    assert (found is not None) == fits
    if not ripple:
        tangent = -found.permittivity.imag / found.permittivity.real
        assert found.tangents[1] / tangent == approx(np.full(400, 1.03), abs=0.01)


@pytest.mark.parametrize(("nepers", "cells"), [(0.005, -20), (0.02, 778)])
def test_a_quicker_line_has_wrapped_if_it_loses_more_than_drift_explains(nepers, cells):
    long = np.exp((nepers - 20j * np.pi * EVEN.x)[:, None] * [-1, 1])[:, None] * np.eye(2)
    phase = propagation(EVEN, 0 * long + np.eye(2), long)[0].imag
    assert np.polyfit(EVEN.x, phase, 1)[0] / np.pi == approx(cells)


# Causality


@pytest.mark.parametrize(("size", "found"), [(2e-4, "non-causal"), (5e-5, "inconclusive")])
def test_a_violation_80_db_under_the_strongest_entry_is_the_instruments(size, found):
    each = verdict.Verdict("non-causal", 1.0, peak=size)
    assert network._weigh(each, 1.0, 0.01)[0].verdict == found


def test_an_impact_is_the_size_of_the_precursor_wherever_it_falls_between_samples():
    for cells in 20 + np.arange(4) / 4:
        report = skdelay.check_causality(F, echoes({-cells: 0.1, 30.0: 1}).h)
        assert report.impact == approx(0.1, rel=0.04)


def test_a_clean_line_is_causal_with_no_excuse():
    table = skdelay.check_causality(F, echoes({30.0: 1}).h).to_frame()
    assert (table["verdict"][0], table["reason"][0]) == ("causal", "")


def test_a_large_violation_counts_even_within_a_cell_of_zero():
    assert skdelay.check_causality(F, EVEN.advance(0.7)).verdict == "non-causal"


@pytest.mark.parametrize(("order", "cells"), [(0, 0.5), (4, 6.0), (4, 40.0)])
def test_no_onset_is_read_for_a_front_that_is_sharp_or_well_after_zero(order, cells, calls):
    made, x = calls(verdict, "OnsetFinder"), np.linspace(0, 1, 401)
    h = advance(x, -cells) / (1 + 3j * x) ** order
    assert (skdelay.check_causality(x, h).verdict, made) == ("causal", [])


def test_a_glitch_far_under_the_least_size_is_not_examined(calls):
    made, error = calls(glitches, "_examine"), 1e-5 * (np.arange(400) == 200)
    assert (glitches.find_glitches(EVEN, 1 + error + 0j, error, 0.01), made) == ([], [])


def test_the_filter_that_restores_passivity_takes_loss_only_near_the_gain():
    excess = np.where(np.arange(400) == 200, 1.02, 0.9)
    size = np.abs(passive_filter(EVEN, excess))
    assert (size * excess).max() <= 1 + 1e-12
    assert size[190] < 0.99 < 0.999 < size[150]


# The continuation


def test_the_sketch_stays_far_smaller_than_the_series():
    series = Series.spanning(EVEN, 400, 2.0)
    assert len(FastSolver(series, 1e-3)._directions) < series.terms / 8


def test_the_papers_window_starts_a_decade_over_the_plateau_and_ends_at_a_hundredth():
    errors = np.r_[np.full(10, 1e-9), np.geomspace(1e-9, 1, 30)]
    reading = error_curve.read_curve(np.arange(1.0, 41), errors, 0.0, 1e-13, None)
    assert reading.window == approx((1e-8, 1e-2))


@pytest.mark.parametrize(("front", "origin"), [(0.1, -0.9), (0.4, 0)])
def test_the_logarithm_of_a_delay_near_zero_counts_from_before_it(front, origin):
    assert error_curve.trial_delays(Series(EVEN, 400, 8.0, 1), front)[1] == approx(origin)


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
    problem = Problem(EVEN, EVEN.advance(-30.0)[:, None], np.ones(1), 0.01, np.arange(400))
    late = Structure.first(problem, np.array([31.0]), np.array([25.0]), lambda _: [])
    assert late.retimed().delays[0][0] < 30.9


def test_a_level_passes_over_a_null_but_not_a_stop_band_and_ends_at_minus_100_db():
    h = np.ones(1000)
    h[300:310] = h[600:640] = 0
    assert tolerances.levels(h)[[305, 620]] == approx([1, 1e-5])


def test_a_symmetric_pair_is_held_to_a_balance_of_30_db():
    s, pairs = np.full((1, 4, 4), 0.5), np.array([[0, 1], [2, 3]])
    assert tolerances.finest_figures(s, pairs, False)[0, 1, 0] == approx(0.015)


@pytest.mark.parametrize(("loss", "figure"), [(2e-8, 1e-5), (5e-9, 1)])
def test_a_part_that_is_lossless_by_design_is_not_held_to_its_loss(loss, figure):
    s = np.full((1, 1, 1), np.sqrt(1 - loss))
    assert tolerances.finest_figures(s, np.empty((0, 2)), True).item() == approx(figure)


@pytest.mark.parametrize(("own", "share"), [(EVEN, 0.02), (NARROW, 1 / 401)])
def test_the_lowest_point_weighs_more_if_a_step_settles_at_its_level(own, share):
    problem = Problem(own, np.ones((len(own), 1)), np.ones(1), 0.01, np.arange(len(own)))
    assert problem.scale[0] ** 2 == approx(share)
