"""Two lengths of one line, behind launches that reflect."""

import numpy as np
import pytest
import skrf
from bench import chain, measured
from scipy.constants import speed_of_light
from tolerance import approx

from skdelay import compare_lines, to_mixed_mode

F = np.linspace(20e6, 20e9, 1000)


def permittivity(f):
    """A wideband Debye dielectric."""
    return 3.6 + 0.045 * np.log((1e12 + 1j * f) / (1e4 + 1j * f))


def per_metre(f):
    return 2j * np.pi * f * np.sqrt(permittivity(f)) / speed_of_light


def line(metres, f=F, seed=0):
    launch = [(50, 2j * np.pi * f * 40e-12), (36, 2j * np.pi * f * 6e-12)]
    sections = [*launch, (54, metres * per_metre(f)), *launch[::-1]]
    return measured(chain(f, sections), seed, noise=1e-4, residue=1e-3)


def assert_right(table):
    table = table[table["frequency"] >= 1e9]
    f = table["frequency"].to_numpy()
    assert np.abs(table["permittivity"] / permittivity(f).real - 1).max() < 0.002
    assert np.abs(table["loss_db"] - 8.686 * 0.1 * per_metre(f).real).max() < 0.1
    assert table["delay"].tolist() == approx(0.1 * per_metre(f).imag / 2 / np.pi / f, 1e-3)


@pytest.mark.parametrize(
    "f", [F, F[399:], np.geomspace(1e7, 20e9, 2001)], ids=["low", "high", "log"]
)
def test_permittivity_loss_and_delay(f):
    assert_right(compare_lines(line(0.05, f), line(0.15, f, 1), length=0.1))


def test_different_grids():
    table = compare_lines(line(0.05), line(0.15, np.linspace(33e6, 18e9, 701), 1), length=0.1)
    assert len(table) == 701
    assert_right(table)


def test_pairs_use_their_differential_mode():
    def pair(metres):
        s = np.kron(np.eye(2), line(metres).s)
        return skrf.Network(f=F, f_unit="Hz", s=s)

    mixed = (to_mixed_mode(pair(metres), [(1, 3), (2, 4)]) for metres in (0.05, 0.15))
    assert_right(compare_lines(*mixed, length=0.1))
    with pytest.raises(ValueError, match="to_mixed_mode"):
        compare_lines(pair(0.05), pair(0.15))


def test_what_cannot_be_compared_is_told_why():
    one_path = line(0.15)
    one_path.s[:, :, 1] = 0
    cases = {
        "wrong order": (line(0.15), line(0.05)),
        "equally long": (line(0.05), line(0.05, seed=1)),
        "share fewer": (line(0.05)[:400], line(0.15)[500:]),
        "all four entries": (line(0.05), one_path),
    }
    for cause, lines in cases.items():
        with pytest.raises(ValueError, match=cause):
            compare_lines(*lines)


def test_a_result_that_is_lost_in_the_noise_is_told():
    with pytest.warns(UserWarning, match="rough"):
        compare_lines(line(0.05), line(1.6, seed=1))
