"""The steps of the causality test, and the rules by which a cause is named."""

import numpy as np
import pytest
from tolerance import approx

from skdelay import check_causality
from skdelay._numerics.causality import causes, verdict
from skdelay._numerics.causality.fit import CausalFit, series_start
from skdelay._numerics.causality.planes import share_out
from skdelay._numerics.causality.repair import causal_part
from skdelay._numerics.path import Path
from skdelay._numerics.sweep import Sweep

F = np.linspace(50e6, 20e9, 400)
SWEEP = Sweep(F)
LINE = np.exp(-np.sqrt(1j * SWEEP.x)) * SWEEP.advance(-30.0)


def test_only_a_through_path_without_a_range_is_taken_for_mirrored():
    assert causes.mirrored(Path(SWEEP, LINE.conj(), 0.02))
    assert not causes.mirrored(Path(SWEEP, LINE.conj(), 0.02, reflection=True))
    assert not causes.mirrored(Path(SWEEP, LINE.conj(), 0.02, (700, 790)))


def test_a_range_moves_the_series_only_for_the_entry_that_lies_in_it():
    late = SWEEP.advance(-600.0)
    assert series_start(Path(SWEEP, late, 0.02, (550, 650))) == approx(600 - 798 / 4)
    assert series_start(Path(SWEEP, LINE + 0.1 * late, 0.02, (550, 650))) == 0


def test_errors_are_discounted_at_the_edges_of_the_band_and_dc_is_none():
    assert CausalFit(SWEEP, 0.01).discount[[0, -1], 0] == approx([1, 0.16], abs=0.01)
    assert CausalFit(Sweep(F[100:]), 0.01).discount[0, 0] < 0.2


@pytest.mark.parametrize(
    ("noise", "width", "cause"),
    [(1e-4, np.inf, "calibration"), (0, np.inf, "unknown"), (1e-4, 0.015, "unknown")],
    ids=["measured", "computed", "narrow"],
)
def test_a_small_violation_is_a_calibrations_if_it_is_broad_and_noisy(noise, width, cause, rng):
    long = Sweep(np.arange(1.0, 4001))
    early = 0.03 * long.x**2 * long.advance(40.0) * np.exp(-(((long.x - 0.9) / width) ** 2))
    h = long.advance(-30.0) + early + rng.normal(0, noise, 4000)
    assert check_causality(long.x, h).cause == cause


@pytest.mark.parametrize("seed", [24, 47])
def test_noise_that_happens_to_gather_before_zero_on_a_short_sweep_is_no_violation(seed):
    h = np.random.default_rng(seed).normal(size=(24, 2)) @ [1, 1j]
    assert check_causality(F[:24], h).verdict == "inconclusive"


def test_an_error_that_lasts_ends_the_usable_band_and_a_lone_spike_before_it_does_not():
    sizes = np.where(np.arange(640) < 500, 0, 0.02)
    sizes[100] = 0.02
    assert verdict._verdict("non-causal", sizes, 0.01).first_failure == (False, approx(500, abs=6))
    assert verdict._verdict("non-causal", sizes[:400], 0.01).first_failure == (True, 100)


def test_a_port_without_a_limit_stays():
    assert share_out(np.array([[4, np.nan], [np.nan, np.nan]])) == approx([2, 0])


def test_a_repair_leaves_causal_data_alone_and_spares_the_top_of_the_band():
    fit, h = CausalFit(SWEEP, 0.01), SWEEP.advance(-0.3)
    assert np.array_equal(causal_part(fit, LINE), LINE)
    broken = h + 0.05 * np.exp(-(((SWEEP.x - 0.4) / 0.05) ** 2)) * SWEEP.advance(40.0)
    plain = broken - fit.residual(broken[:, None])[:, 0]
    assert abs(causal_part(fit, broken) - h)[-1] < abs(plain - h)[-1] / 2
