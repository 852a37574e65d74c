"""Port extension from a delay, an open or a short; and the planes that causality allows."""

import numpy as np
import pytest
from bench import OPEN, SHORT, chain, in_series, measured, side_by_side, travel
from sklearn.pipeline import make_pipeline
from tolerance import approx

from skdelay import (
    DelayEstimator,
    ExtendPorts,
    check_causality,
    datasets,
    extend_ports,
    port_delays,
    remove_delay,
)

F = np.linspace(10e6, 6e9, 600)
PART = in_series(F, 10 + 2j * np.pi * F * 2e-9)


def lead(metres, load=None, f=F, ohms=50):
    return chain(f, [(ohms, travel(f, metres, decibels=3))], load)


FIXTURE = lead(0.1) ** PART ** lead(0.25)


@pytest.mark.parametrize("load", [OPEN, SHORT])
def test_a_standard_takes_off_the_delay_and_the_loss(load):
    finer = np.linspace(5e6, 8e9, 1001)
    standards = [measured(lead(0.1, load), residue=0), measured(lead(0.25, load, finer), residue=0)]
    part = extend_ports(FIXTURE, standards)
    assert np.abs(part.s - PART.s).max() < 0.005
    assert check_causality(part).verdict == "causal"


def test_a_delay_is_one_way_and_zero_leaves_a_port_alone():
    before = FIXTURE.s.copy()
    moved = extend_ports(FIXTURE, [120e-12, 0])
    turn = np.exp(2j * np.pi * F * 120e-12)
    assert moved.s[:, :, 0] == approx(before[:, :, 0] * np.c_[turn**2, turn])
    assert moved.s[:, 1, 1] == approx(before[:, 1, 1])
    assert (FIXTURE.s == before).all()


@pytest.mark.parametrize(
    ("extensions", "words"),
    [
        ([lead(0.1, 50), 0], "no plain open or short"),
        ([lead(0.1, OPEN, F[:300]), 0], "band"),
        ([1e-10], "2"),
        ([np.nan, 0], "finite seconds"),
        (["open.s1p", 0], "read_network"),
    ],
    ids=["a load", "half the band", "too few", "NaN", "a file's name"],
)
def test_what_is_refused(extensions, words):
    with pytest.raises(ValueError, match=words):
        extend_ports(FIXTURE, extensions)


def test_a_mismatched_lead_needs_de_embedding():
    with pytest.warns(UserWarning, match="scikit-rf"):
        extend_ports(FIXTURE, [measured(lead(0.1, OPEN, ohms=65)), 0])


def test_noise_parameters_follow_a_delay_and_not_a_loss():
    noisy = FIXTURE.copy()
    noisy.set_noise_a(noisy.frequency, np.full(600, 1.5), np.full(600, 0.3 + 0j), np.full(600, 9.0))
    moved = extend_ports(noisy, [50e-12, 0])
    assert moved.nfmin_db == approx(noisy.nfmin_db)
    assert moved.g_opt == approx(0.3 * np.exp(-4j * np.pi * F * 50e-12))
    with pytest.warns(UserWarning, match="[Nn]oise parameters"):
        assert not extend_ports(noisy, [lead(0.1, OPEN), 0]).noisy


def test_the_pipeline_step():
    steps = make_pipeline(ExtendPorts([1e-10, 2e-10]), DelayEstimator()).fit(datasets.line())
    assert steps[-1].delay_[1, 0] == approx(0.7e-9, abs=5e-12)


@pytest.mark.parametrize("seed", range(4))
def test_a_calibrations_residue_moves_no_plane_back(seed):
    assert port_delays(measured(lead(0.1), seed, residue=6e-3)).min() >= 0


def test_the_legs_of_a_pair_move_together():
    pair = remove_delay(side_by_side([lead(0.2, ohms=56)] * 2), [-1e-10, -2e-10, -1.1e-10, -2e-10])
    delays = port_delays(pair)
    assert delays[:2] == approx(delays[2:])
    assert delays[:2] == approx([1e-10, 2e-10], abs=3e-11)
