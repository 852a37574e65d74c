"""What a file leaves open is refused until the user states it; what its data shows is used."""

import errno
import io
import sys

import numpy as np
import pytest
import skrf
from tolerance import approx

import skdelay
from skdelay._command.arguments import main

F = np.linspace(1e6, 1.5e8, 200)
H = 0.9 * np.exp(-2j * np.pi * F * 20e-9)
DB, RADIANS = 20 * np.log10(abs(H)), np.angle(H)


def saved(path, head, *columns, separator=","):
    np.savetxt(path, np.column_stack(columns), "%.10g", separator, header=head, comments="")
    return path


@pytest.mark.parametrize(
    ("head", "columns", "stated", "gain"),
    [
        ("Freq (Hz),Real,Imag", (F, H.real, H.imag), {"trace": "S21"}, 1),
        ("Freq (Hz),S21 (dB),S21 Phase", (F, DB, np.unwrap(RADIANS)), {"units": "rad"}, 1),
        ("Freq (Hz),S21 Mag,S21 (rad)", (F, DB + 20, RADIANS), {"units": "dB"}, 10),
        ("Freq (Hz),S21 Mag,S21 (rad)", (F, 10 * abs(H), RADIANS), {"units": "linear"}, 10),
        ("Freq,S21 (dB),S21 (rad)", (F, DB, RADIANS), {"units": "Hz"}, 1),
        ("Freq,S21 (dB),S21 (rad)", (F / 1e3, DB, RADIANS), {"units": "kHz, deg"}, 1),
    ],
)
def test_a_guess_is_refused_until_it_is_stated(tmp_path, capsys, head, columns, stated, gain):
    path, ((option, value),) = saved(tmp_path / "a.csv", head, *columns), stated.items()
    with pytest.raises(ValueError, match=f"{option}= or --{option}"):
        skdelay.read_network(path)
    network = skdelay.read_network(path, **stated)
    assert (network.f, network.s[:, 1, 0]) == (approx(F), approx(gain * H))
    assert main([str(path), f"--{option}", value]) == 0
    assert "Delay of S21: 20.0 ns" in capsys.readouterr().out.replace("20.00", "20.0")


@pytest.mark.parametrize("units", ["furlongs", "dB,linear", 5])
def test_units_that_mean_nothing_are_refused(units):
    with pytest.raises(ValueError, match="units must"):
        skdelay.read_network("a.csv", units=units)


def test_a_solvers_table_counts_from_zero_and_wraps_at_pi(tmp_path):
    head = "Frequency [Hz], |S10| [-], Arg(S10) [-], |Z0| [Ohm], Arg(Z0) [-]"
    path = saved(tmp_path / "a.csv", head, F, 2 * abs(H), RADIANS, 75 + 0 * F, 0.01 + 0 * F)
    with pytest.warns(UserWarning, match="count from 0"):
        network = skdelay.read_network(path)
    assert network.s[:, 1, 0] == approx(2 * H)
    assert network.z0[0] == approx(np.full(2, 75 * np.exp(0.01j)))


@pytest.mark.parametrize("name", ["a.s1p", "a.s3p", "a.s4p"])
def test_the_records_outweigh_the_name(tmp_path, name):
    parts = [part for h in (H / 9, H, H / 2, H / 5) for part in (h.real, h.imag)]
    with pytest.warns(UserWarning, match="read as the 2-port"):
        network = skdelay.read_network(saved(tmp_path / name, "# Hz S RI R 50", F, *parts))
    assert network.s[:, 1, 0] == approx(H)


def test_raw_data_is_said_to_be_uncorrected(tmp_path):
    head = "CITIFILE A.01.00\nNAME RAW_DATA\nVAR FREQ MAG 2\nDATA S[1,1] RI\n"
    body = "VAR_LIST_BEGIN\n1e9\n2e9\nVAR_LIST_END\nBEGIN\n0.1,0.2\n0.3,0.4\nEND\n"
    (path := tmp_path / "a.cti").write_text(head + body)
    with pytest.warns(UserWarning, match="uncorrected"):
        assert skdelay.read_network(path).s[1, 0, 0] == 0.3 + 0.4j


def test_a_solvers_modes_are_known_by_their_names(tmp_path, pair):
    order = [2, 0, 3, 1]
    s = skdelay.to_mixed_mode(pair, [(1, 3), (2, 4)]).s[:, order][:, :, order]
    solved = skrf.Network(f=pair.f, f_unit="Hz", s=s)
    solved.port_names = ["Comm1", "Diff1", "Comm2", "Diff2"]
    solved.write_touchstone(path := str(tmp_path / "a.s4p"))
    table = skdelay.DelayEstimator().fit(skdelay.read_network(path)).to_frame().set_index("path")
    assert list(table["delay"][["Sdd21", "Scc21"]]) == approx([1e-9, 1.1e-9], abs=5e-12)


@pytest.mark.parametrize("z0", [[50 + 1e-6j, 75 + 1e-6j], [40 - 9j, 80 + 5j]])
def test_a_written_file_means_the_same_without_its_comments(tmp_path, line, z0):
    line.renormalize(z0)
    with pytest.warns(UserWarning, match="renormalised"):
        skdelay.write_touchstone(line, path := tmp_path / "a.s2p")
    path.write_text("".join(row for row in path.read_text().splitlines(True) if row[0] != "!"))
    back = skdelay.read_network(path)
    assert (back.z0[0], back.z) == (approx(np.real(z0)), approx(line.z, rel=1e-6))


def test_a_pipe_that_windows_has_closed_does_not_stop_the_report(tmp_path, monkeypatch):
    class Closed(io.TextIOWrapper):
        def write(self, _):
            raise OSError(errno.EINVAL, "Invalid argument")

    with Closed(open(tmp_path / "out", "wb")) as closed:
        monkeypatch.setattr(sys, "stdout", closed)
        assert main(["--demo", "--report", str(tmp_path / "a.html")]) == 0
    assert "Delay of S21" in (tmp_path / "a.html").read_text()
