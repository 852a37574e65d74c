"""Small routines against what they are defined to give, on the inputs that whole networks lack."""

from functools import partial

import numpy as np
import pytest
from scipy import linalg as dense
from tolerance import approx

from skdelay._numerics import aliasing, dc, gaps, linalg, sweep
from skdelay._numerics.aliasing import Wrap
from skdelay._numerics.cable.laminate import fit_laminate
from skdelay._numerics.cable.lines import propagation
from skdelay._numerics.continuation.error_curve import error_size, read_curve
from skdelay._numerics.doubts import Doubt
from skdelay._numerics.envelope import strongest_time
from skdelay._numerics.lag import lag
from skdelay._numerics.minimum_phase import minimum_phase
from skdelay._numerics.onset import weighing
from skdelay._numerics.onset.equalise import equalise
from skdelay._numerics.onset.finder import OnsetFinder
from skdelay._numerics.onset.first_peak import first_peak
from skdelay._numerics.onset.gate import Gate
from skdelay._numerics.onset.likelihood import Posterior
from skdelay._numerics.onset.lumped import lumped_onsets
from skdelay._numerics.onset.phase import PhaseReading
from skdelay._numerics.onset.result import Onset, blend
from skdelay._numerics.onset.threshold import ThresholdEstimate
from skdelay._numerics.path import Path, Paths, Ports
from skdelay._numerics.phase import unwrapped
from skdelay._numerics.rational.gain import largest_gain
from skdelay._numerics.rational.model import Model
from skdelay._numerics.rational.poles import Poles
from skdelay._numerics.rational.tolerances import finest_figures
from skdelay._numerics.readings import excess_phase
from skdelay._numerics.sweep import Sweep, advance
from skdelay._numerics.waveform.impedance import peel_layers

EVEN, LOG = Sweep(np.arange(1.0, 402)), Sweep(np.geomspace(0.01, 400, 601))
TWO_PORTS = Ports(["1", "2"], lambda port: 2 - port, lambda entry: Wrap())


@pytest.mark.parametrize("size", [3, 17, 64])
def test_batched_inverses_are_scipys(size, rng):
    roots = rng.normal(size=(2, size, 2 * size, 2)) @ [1, 1j]
    matrices = roots @ roots.conj().mT
    expected = dense.inv(dense.cholesky(matrices[1], lower=True))
    assert linalg.inverse_root(matrices.copy())[1] == approx(expected, abs=1e-12)


def test_a_matrix_that_is_singular_only_by_rounding_has_a_root(rng):
    columns = 1e9 * rng.normal(size=(200, 3))
    assert np.isfinite(linalg.inverse_root(columns @ columns.T + np.eye(200))).all()


@pytest.mark.parametrize(("count", "values"), [(0, 9), (7, 9), (100, 2**14), (3, 2**22)])
def test_groups_take_everything_once_and_stay_within_their_size(count, values):
    parts = [range(count)[some] for some in sweep.groups(count, values)]
    assert [k for part in parts for k in part] == list(range(count))
    assert all(len(part) == 1 or (len(part) - 1) * values < sweep.GROUP_VALUES for part in parts)


def test_columns_in_groups_give_what_the_whole_does(rng):
    values = rng.normal(size=(2**16, 21))
    assert np.array_equal(sweep.by_columns(lambda h: h.max(axis=0), values), values.max(axis=0))


@pytest.mark.parametrize("points", [401, 402])
@pytest.mark.parametrize("count", [10, 700, 1500])
def test_a_transform_is_its_sum_whichever_way_it_is_taken(points, count, rng):
    own, h = Sweep(np.arange(points) + 0.3), rng.normal(size=points) + 0j
    expected = h @ advance(own.x, 3.5 + np.arange(count))
    assert own.transform(h, 3.5, count) == approx(expected, abs=1e-5)


def test_weights_integrate_an_even_function_from_dc():
    own = Sweep(np.arange(101.0))
    assert own.weights @ np.exp(-25 * own.x**2) == approx(np.sqrt(np.pi) / 10)


@pytest.mark.parametrize(
    ("f", "parts"),
    [
        (np.r_[0:100, 110:200], 2),
        (np.r_[0:20, 23:40], 1),  # a step of only four times the others
        (np.r_[0:500, 510:1000], 1),  # a hundredth of the band
    ],
)
def test_a_hole_is_large_beside_its_neighbours_and_the_band(f, parts):
    assert len(Sweep(f + 1.0).segments) == parts


@pytest.mark.parametrize(("jitter", "uniform"), [(0.01, True), (0.03, False)])
def test_steps_within_a_twentieth_are_one_step(jitter, uniform):
    assert Sweep(np.arange(1.0, 101) + jitter * (-1) ** np.arange(100)).uniform == uniform


def test_a_train_of_echoes_is_followed_round_the_period():
    times, heights = np.array([10.0, 30, 70, 90]), np.array([1, 0.3, 0.6, 0.1])
    found = aliasing.multiple_reflections(times, heights, [60.0], 0.0, 100.0)
    assert found == ({2: 0, 1: 1, 3: 1}, [50.0, 50.0])


@pytest.mark.parametrize(
    ("times", "trip"),
    [([10.0, 14], 4.0), ([-10.0, 20], 30.0), ([10.0, 44], 30.0)],
    ids=["within one lobe", "from before zero", "out of step"],
)
def test_what_is_no_train_of_echoes(times, trip):
    found = aliasing.multiple_reflections(np.array(times), np.array([1, 0.3]), [trip], -20.0, 200.0)
    assert found == ({}, [])


def test_a_period_holds_its_strongest_peak_and_that_ones_tail():
    assert aliasing.period_start(EVEN, 800, 100, None) == -32
    assert aliasing.period_start(EVEN, 800, 760, None) == 760 - 794
    assert aliasing.period_start(LOG, 800, 760, None) == 760 - 400


def test_zeros_have_an_envelope_but_no_peak_and_no_lag():
    zeros = np.zeros(len(LOG), complex)
    assert np.isfinite(strongest_time(LOG, zeros))
    assert not len(Path(LOG, zeros, 0.02).peaks)
    assert np.isnan(lag(LOG, zeros, zeros + 1).time)
    assert "peaks" in Path.peaks.__doc__  # a cached property can be looked up on its class


@pytest.mark.parametrize("own", [EVEN, LOG], ids=["even", "log"])
def test_the_loudest_peak_counts_the_ends_of_the_band_too(own):
    low = np.exp(-((own.x / 0.15) ** 2))
    envelope = Path(
        own, 3 * low * advance(own.x, -60.0) + 0.2 * advance(own.x, -20.0), 0.02
    ).envelope
    assert (envelope.strongest, envelope.loudest) == approx((20, 60), abs=0.5)


def test_gaps_without_a_whole_run_near_them_are_not_filled():
    f = np.delete(np.arange(1.0, 1001), np.s_[400:700:6])
    assert gaps.fill_gaps(f, np.ones((len(f), 1), complex)) is None


def test_the_minimum_phase_of_a_resonance_on_a_narrow_band():
    own = Sweep(np.arange(2000.0, 2401))
    x = own.x - own.x[0] - 0.5
    h = 1 / (0.03 + 1j * (x - 0.1))
    assert np.ptp(minimum_phase(x, np.abs(h), True) - np.angle(h)) < 0.3  # a constant is arbitrary
    assert excess_phase(own, h * advance(own.x, -30.0), 35.0) == approx(30, abs=0.3)


def test_three_points_from_dc_have_a_minimum_phase():
    assert minimum_phase(np.array([-0.5, 0, 0.5]), np.ones(3), True) == approx(
        np.zeros(3), abs=1e-9
    )


def test_whole_turns_are_counted_from_where_the_response_is_loud(rng):
    h = advance(EVEN.x, -40.0) * np.where(EVEN.x < 0.2, 1e-3 * np.exp(99j * rng.random(401)), 1)
    at = np.array([0.5])
    assert unwrapped(EVEN, h, 37.0, at, advance(at, -40.0)) == approx([-20 * np.pi])


@pytest.mark.parametrize("x", [np.arange(0.0, 100), np.arange(200.0, 300), np.arange(1.0, 7)])
def test_a_trend_needs_points_enough_near_dc_but_not_at_it(x):
    own = Sweep(x)
    through = 1j * own.x / (0.01 + 1j * own.x)
    matrices = np.moveaxis([[1 - through, through], [through, 1 - through]], -1, 0)
    assert dc.lumped_trend(own, matrices, 0.0) is None


def test_the_trend_of_a_leaky_capacitor_is_its_leak():
    z = 1 / (0.2 + 400j * EVEN.x)
    trend = dc.lumped_trend(EVEN, ((z - 1) / (z + 1))[:, None, None], 0.0)
    assert trend.values[0, 0] == approx(4 / 6, abs=1e-3)


@pytest.mark.parametrize(("own", "cells"), [(EVEN, -3.0), (LOG, -20.0)], ids=["slight", "log"])
def test_a_line_that_is_quicker_and_lossier_has_not_wrapped(own, cells):
    exponent = 0.05 + 1j * np.pi * own.x * cells
    long = np.exp(exponent[:, None] * [-1, 1])[:, None] * np.eye(2)
    assert propagation(own, 0 * long + np.eye(2), long)[0] == approx(exponent, abs=1e-9)


def test_no_laminate_has_the_phase_of_a_waveguide():
    f = np.linspace(7e9, 20e9, 200)
    exponent = 0.01 + 2j * np.pi * np.sqrt(f**2 - 6.5e9**2) * 1e-9
    assert fit_laminate(f, exponent, 1e-9, f > 0) is None


@pytest.mark.parametrize(
    ("norm", "error", "size"),
    [
        ("max", "real", 1.5),
        ("max", "imag", 2.0),
        ("max", "relative", 3.0),
        ("l2", "real", np.sqrt(1.25)),
    ],
)
def test_each_size_of_the_papers_error(norm, error, size):
    residual, h = np.array([[3 + 4j], [1 + 0j]]), np.array([1, 2j])
    assert error_size(residual, h, norm, error) == approx([size])


def test_a_curve_that_is_level_within_its_window_gives_no_delay():
    errors = np.r_[np.full(10, 1e-12), np.linspace(1e-6, 1.1e-6, 10)]
    assert np.isnan(read_curve(np.arange(1.0, 21), errors, 0.0, 1e-13, None).extrapolated)


def test_a_blend_holds_both_intervals_midway_and_passes_over_a_missing_reading():
    first, second = Onset(0, -1, 1), Onset(10, 9, 11, "weak signal")
    assert blend(first, second, 0.5)[:4] == (5, -1, 11, Doubt.NONE)
    assert blend(first, Onset(), 0.9)[:4] == first[:4]
    assert blend(Onset(), second, 0.1)[:4] == second[:4]


def test_peeling_stops_at_an_open():
    ratios = np.exp(peel_layers(np.array([[0, 0.5, 1.2, 1.2, 1.2]]))[0])
    assert ratios[:2] == approx([1, 3])
    assert ratios[2] > 10
    assert np.isnan(ratios[3:]).all()


def test_the_trend_of_a_capacitor_with_its_lead_is_an_open_despite_its_loss():
    s = 1j * EVEN.x / EVEN.x[0]
    z = 0.3 + 0.1 * s + 2 / s
    trend = dc.lumped_trend(EVEN, ((z - 1) / (z + 1))[:, None, None], 0.0)
    assert trend.values[0, 0] == approx(1)


def test_a_silent_through_path_gives_its_reflections_no_far_end(rng):
    values = rng.normal(0, 1e-3, (401, 4)) + 0j
    assert Paths(EVEN, values, TWO_PORTS, 0.02)[0].far_end() == 0
    assert not len(Path(EVEN, values[:, 0], 0.02).peaks)


def test_a_lone_point_beyond_a_hole_is_too_few():
    sweep = Sweep(np.r_[1:9, 30.0])
    (onset,) = OnsetFinder(sweep)._within([slice(8, 9)], [Path(sweep, sweep.advance(-1.0), 0.02)])
    assert onset.doubt == Doubt.TOO_FEW


def test_an_onset_after_the_range_is_outside_it():
    path = Path(EVEN, EVEN.advance(-52.0), 0.02, (20, 50))
    assert OnsetFinder(EVEN)([path])[0].doubt == Doubt.OUT_OF_RANGE


def test_a_pairs_small_differential_term_sets_the_tolerance_of_its_entries():
    s = np.full((1, 4, 4), 0.5 + 0j)
    s[0, 0, 0] += 0.2
    assert finest_figures(s, np.array([[0, 1], [2, 3]]), False)[0, 1, 0] == approx(0.1)


def test_beyond_the_sampled_bands_the_gain_is_bounded_for_any_phases():
    poles = Poles(np.empty(0), np.array([-3 + 300j]))
    residues = np.array([[0, 0.4, 0], [0, -0.4, 0]])
    model = Model(poles, 1, np.zeros(2, int), np.array([5, 5.0001]), residues)
    assert largest_gain(model, 1.0) == approx(0.8, rel=1e-3)


def network(through, back, search=None, own=EVEN):
    return Paths(own, np.column_stack([back, through, through, back]), TWO_PORTS, 0.02, search)


def test_a_users_range_comes_before_the_window_that_the_far_end_gives():
    through, back = EVEN.advance(-390.0), 0.2 * (1 - EVEN.advance(-780.0))
    assert network(through, back)[0].window == approx((-6, 788))
    assert network(through, back, (300, 400))[0].window == (300, 400)


def test_only_a_reflection_owns_every_peak_up_to_its_far_end():
    h = EVEN.advance(-10.0) + 0.5 * EVEN.advance(-60.0) + 0.8 * EVEN.advance(-200.0)
    assert Path(EVEN, h, 0.02, None, True, lambda: 200.0).echoes() == approx([10, 60, 200], abs=0.1)
    for reflection, end in ((False, 200.0), (True, 900.0)):
        others = Path(EVEN, h, 0.02, None, reflection, partial(float, end)).echoes()
        assert all(abs(time - 10) > 1 for time in others)


def test_a_reflection_alone_may_bounce_off_its_own_port():
    h = EVEN.advance(-430.0) + 0.3 * EVEN.advance(-860.0)
    assert Path(EVEN, h, 0.02, reflection=True).echoes() == approx([860], abs=0.1)


def test_an_uneven_sweep_wraps_nothing_whole():
    own = Sweep(np.cumsum(1 + 0.2 * np.linspace(0, 1, 401)))
    path = Path(own, own.advance(-10.0) + 0.3 * own.advance(-30.0), 0.02, None, True, lambda: 30.0)
    assert (path.echoes(), path._round_trips) == ([], [])


def test_an_echo_that_is_due_in_the_flank_of_the_first_peak_widens_its_interval():
    h = EVEN.advance(-403.0) + 0.4 * EVEN.advance(-603.0)
    h += 0.5 * EVEN.advance(-6.0)
    peak = first_peak(Path(EVEN, h, 0.02, reflection=True, far_end=lambda: 1.0))
    assert peak.time in peak.rivals


def test_the_phase_of_a_band_pass_is_taken_to_dc_by_its_own_slope():
    own = Sweep(np.arange(300.0, 700))
    assert unwrapped(own, own.advance(-40.0), 36.0, own.x[:1], own.advance(-40.0)[:1]) == approx(
        -40 * np.pi * own.x[:1]
    )


def test_a_grid_keeps_a_gate_only_where_the_steps_are_fine_and_lasts_longer_there():
    grid = Gate(Sweep(np.geomspace(1, 400, 150))).grid
    assert (grid.gated[2], grid.gated[-1]) == (True, False)
    plain = np.array(grid.spans)[~np.array(grid.gated)]
    assert plain[-1] < 0.6 * plain[-20] <= max(grid.spans) == 96
    assert len(Gate(Sweep(np.random.default_rng(0).random(300).cumsum() ** 6)).grid.x) < 100


def test_a_narrow_bands_skirts_are_each_continued_on_their_own():
    grid = Gate(Sweep(np.arange(2000.0, 2401))).grid
    front = 1 / (0.1 + 1j * (grid.x - 0.15)) ** 2
    (flat,), _ = equalise(grid, front[None])
    assert np.ptp(np.unwrap(np.angle(flat))) < 0.8


@pytest.mark.parametrize(
    "h",
    [1 / (1 + 2j * EVEN.x) ** 7, np.exp(-np.sqrt(1j * EVEN.x))],
    ids=["too high an order", "a line"],
)
def test_what_is_no_lumped_circuit_has_no_exact_onset(h):
    assert np.isnan(lumped_onsets(EVEN, h[None], np.zeros(1))).all()


def test_readings_that_have_passed_over_their_peak_are_put_back_on_it():
    late = ThresholdEstimate(5.0, np.inf, 5.0, 0.0, np.zeros(1), 0.0)
    onset = weighing._checked(late, Posterior(5.0, 4.9, 5.1, 0.2), PhaseReading(5.0, 0.1), 4.0)
    assert (onset.time, onset.low < -2, onset.doubt) == (0, True, Doubt.UNRESOLVED)
