"""Tables that do not say what they hold, or that say it in a misleading way."""

import numpy as np
import pytest
from tolerance import approx

from skdelay import read_network

F = np.linspace(1e8, 4e9, 40)
H = 0.9 * np.exp(-2j * np.pi * F * 9e-10)
COLUMNS = {
    "MHz,dB,deg": (F / 1e6, 20 * np.log10(abs(H)), np.angle(H, deg=True)),
    "GHz,linear,rad": (F / 1e9, abs(H), np.angle(H)),
    "Hz,RI": (F, H.real, H.imag),
}


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize("units", COLUMNS)
def test_three_bare_columns_are_read_as_the_user_says(tmp_path, units, delimiter):
    np.savetxt(tmp_path / "bare.txt", np.transpose(COLUMNS[units]), delimiter=delimiter)
    network = read_network(tmp_path / "bare.txt", units=units, trace="S21")
    assert network.f == approx(F)
    assert network.s[:, 1, 0] == approx(H)


@pytest.mark.parametrize(
    "said", [{}, {"trace": "S21"}, {"units": "MHz,dB,deg"}, {"units": "MHz,dB", "trace": "S21"}]
)
def test_and_nothing_about_them_is_guessed(tmp_path, said):
    np.savetxt(tmp_path / "bare.csv", np.transpose(COLUMNS["MHz,dB,deg"]), delimiter=",")
    with pytest.raises(ValueError, match="--units and --trace"):
        read_network(tmp_path / "bare.csv", **said)


@pytest.mark.parametrize("ohms", [50, 75])
def test_an_input_impedance_called_z0_gives_the_reference_that_it_implies(tmp_path, ohms):
    z = ohms * (1 + H) / (1 - H)
    heading = "Frequency [Hz], |S00| [-], Arg(S00) [-], |Z0| [Ohm], Arg(Z0) [-]"
    columns = np.c_[F, abs(H), np.angle(H), abs(z), np.angle(z)]
    np.savetxt(tmp_path / "solver.csv", columns, delimiter=", ", header=heading, comments="")
    with pytest.warns(UserWarning, match="count from 0"):
        network = read_network(tmp_path / "solver.csv")
    assert (network.z0 == ohms).all()
    assert network.s[:, 0, 0] == approx(H)


def test_a_reference_that_varies_a_little_beside_a_small_reflection_stays_the_reference(tmp_path):
    ohms = np.linspace(50.1, 50.6, len(F))
    columns = np.c_[F, H.real / 300, H.imag / 300, ohms]
    heading = "Freq (Hz),S11 Real,S11 Imag,Z0"
    np.savetxt(tmp_path / "solver.csv", columns, delimiter=",", header=heading, comments="")
    assert read_network(tmp_path / "solver.csv").z0[:, 0] == approx(ohms)


def test_a_damaged_first_row_is_not_taken_for_a_title(tmp_path):
    rows = [",".join(map(str, row)) for row in np.transpose(COLUMNS["Hz,RI"])]
    (tmp_path / "bare.csv").write_text("\n".join(["Board 7", "n/a,0.5,0.1", *rows]))
    with pytest.raises(ValueError, match="line 2"):
        read_network(tmp_path / "bare.csv", units="Hz,RI", trace="S21")
