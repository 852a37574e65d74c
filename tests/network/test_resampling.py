import numpy as np
import pytest
from bench import chain, measured, travel

from skdelay import DelayEstimator, check_causality, datasets, resample, to_mixed_mode

GRID = np.linspace(0, 19e9, 1901)


def board(f):
    return chain(f, [(42, travel(f, 0.05, 0.5, 3)), (58, travel(f, 0.3, 0.5, 3))])


@pytest.mark.parametrize(
    "f",
    [np.linspace(40e6, 20e9, 500), np.linspace(13e6, 20e9, 500), np.geomspace(1e6, 20e9, 4001)],
    ids=["harmonic", "offset", "log"],
)
def test_right_between_the_points_and_sound_at_dc(f):
    moved = resample(board(f), GRID)
    error = np.abs(moved.s - board(GRID).s).max(axis=(1, 2))
    assert error[f[0] <= GRID].max() < 2e-3
    assert error.max() < 0.02
    assert not moved.s[0].imag.any()
    assert np.linalg.norm(moved.s, 2, axis=(1, 2)).max() <= 1 + 1e-9
    assert np.array_equal(moved.s, moved.s.mT)
    assert check_causality(moved).verdict == "causal"


def test_the_points_themselves_are_kept():
    network = measured(board(np.linspace(40e6, 20e9, 500)))
    assert np.abs(resample(network, network.f[::3]).s - network.s[::3]).max() < 1e-6


def test_an_amplifier_keeps_its_gain(line):
    line.s[:, 1, 0] *= 10
    assert np.abs(resample(line, GRID).s[1:100, 1, 0]).min() > 8


def test_ports_modes_and_comments_are_kept(pair):
    pair.comments = "bench 3"
    mixed = to_mixed_mode(pair, [(1, 3), (2, 4)])
    moved = resample(mixed, GRID[::4])
    assert (moved.port_names, moved.z0[0].tolist()) == (mixed.port_names, [100, 100, 25, 25])
    assert "bench 3" in moved.comments
    assert "Sdd21" in set(DelayEstimator().fit(moved).to_frame()["path"])


@pytest.mark.parametrize(
    ("points", "grid", "cause"),
    [
        (np.s_[:], [1e9, 21e9], "above the band"),
        (np.s_[300:], [0, 16e9], "under an octave"),
        (np.s_[:10], [1e8], "Too few points"),
        (np.s_[:], [-1, 1e9], "negative"),
    ],
)
def test_what_cannot_be_known_is_refused(line, points, grid, cause):
    with pytest.raises(ValueError, match=cause):
        resample(line[points], grid)


def test_a_sweep_too_coarse_for_its_delay_is_told_and_a_range_cures_it():
    fine = datasets.line(13e-9, impedance=50, n=400)
    coarse = datasets.line(9e-9, impedance=50, n=200)
    with pytest.warns(UserWarning, match="finer steps"):
        resample(coarse, fine.f[2:])
    moved = resample(fine[1::2], fine.f[2:], delay_range=(11e-9, 16e-9))
    assert np.abs(moved.s - fine.s[2:]).max() < 0.02
