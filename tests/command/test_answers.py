"""The grade, the length, the waveforms and the lots: the answer first, and the table after."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bench import OPEN, chain, measured, travel
from tolerance import approx

from skdelay import datasets, read_network, remove_delay, write_touchstone


@pytest.fixture
def files(run, line):
    f = np.linspace(1e6, 500e6, 500)
    write_touchstone(measured(chain(f, [(75, travel(f, 10))], OPEN)), "open.s1p")
    write_touchstone(measured(chain(f, [(50, travel(f, 10))], 50)), "matched.s1p")
    write_touchstone(datasets.line(1.5e-9, n=400, loss_db=4.5), "long.s2p")
    write_touchstone(remove_delay(line, [1e-9, 1e-9]), "negative.s2p")
    line.s[200:] *= 0.7
    write_touchstone(line, "stepped.s2p")


def table(out):
    return pd.read_csv(io.StringIO(out))


def test_the_grade_comes_first_and_only_a_bad_one_fails(run, files, line):
    status, out, _ = run("check line.s2p")
    assert (status, out.splitlines()[1][:11]) == (0, "Grade: good")
    status, out, _ = run("check stepped.s2p")
    assert (status, out.splitlines()[1][:10]) == (1, "Grade: bad")
    assert "-3.1 dB" in out.splitlines()[1]
    write_touchstone(line[:5], "few.s2p")
    status, out, _ = run("check few.s2p")
    assert (status, "Grade: marginal" in out) == (0, True)


def test_a_lot_has_a_row_and_a_grade_a_file(run, files):
    status, out, _ = run("check line.s2p stepped.s2p early.s2p --format csv --report lot.html")
    assert (status, table(out)["grade"].tolist()) == (1, ["good", "bad", "bad"])
    assert table(out)["finding"][1:].tolist() == ["band step", "reference plane"]
    rows = json.loads(run("check line.s2p stepped.s2p --format json")[1])
    assert [row["grade"] for row in rows] == ["good", "bad"]
    page = Path("lot.html").read_text().partition("<body")[2]
    assert page.index("stepped.s2p") < page.index("line.s2p")


def test_a_part_can_be_held_to_passivity(run, line):
    line.s[:, 1, 0] *= 10
    write_touchstone(line, "amplifier.s2p")
    assert [run(f"check amplifier.s2p{more}")[0] for more in ("", " --passive yes")] == [0, 1]


def test_a_negative_delay_points_to_the_check(run, files):
    assert "skdelay check" in "".join(run("negative.s2p")[1:])
    assert "skdelay check" not in "".join(run("line.s2p")[1:])


@pytest.mark.parametrize("factor", ["0.66", "66", "66%"])
def test_a_velocity_factor_as_people_type_it(run, files, factor):
    row = table(run(f"cable open.s1p --velocity-factor {factor} --format csv")[1]).iloc[0]
    assert (row["end"], row["cable_status"]) == ("open", "ok")
    assert 9.9 < row["length_low"] < 10 < row["length_high"] < 10.1


@pytest.mark.parametrize("length", ["10m", "1000cm", "32.81ft"])
def test_a_length_as_people_type_it(run, files, length):
    assert "Velocity factor: 0.66" in run(f"cable open.s1p --length {length}")[1]


def test_a_terminated_cable_is_given_no_length(run, files):
    out = run("cable matched.s1p --velocity-factor 0.66")[1]
    assert "open or short" in out
    assert (
        table(run("cable matched.s1p --velocity-factor 0.66 --format csv")[1])["length"]
        .isna()
        .all()
    )


def test_skew_is_one_sentence_that_names_the_later_leg(run):
    out = run("pair.s4p --pairs 1,3:2,4 --skew")[1]
    (sentence,) = (line for line in out.splitlines() if line.startswith("Skew"))
    assert sentence.startswith("Skew of Sdd21: 5.0")
    assert sentence.endswith("negative leg, S43, is later [edge_skew].")
    assert out.index(sentence) < out.index("Scc11")


def test_the_difference_of_two_lines(run, files):
    rows = table(run("lines line.s2p long.s2p --length 75mm --format csv")[1])
    assert rows["permittivity"].median() == approx(4.05, abs=0.05)
    assert rows["loss_db"].iloc[-1] == approx(1.5, abs=0.01)


def test_a_waveform_with_its_band_and_distance(run, files):
    rows = table(run("tdr open.s1p --velocity-factor 0.66 --format csv")[1])
    assert np.interp(1, rows["distance"], rows["value"]) == approx(76, abs=2)
    assert {"file", "path", "time", "low", "high"} <= set(rows)


@pytest.mark.parametrize(("grid", "points"), [("0:10GHz:100MHz", 101), ("1GHz:2GHz:11", 11)])
def test_resampling_to_a_grid(run, grid, points):
    assert run(f"convert line.s2p --resample -o new.s2p --grid {grid}")[0] == 0
    assert len(read_network("new.s2p")) == points


def test_a_grid_above_the_band_writes_nothing(run):
    status, _, err = run("convert line.s2p --resample -o new.s2p --grid 0:30GHz:1GHz")
    assert (status, "above the band" in err, Path("new.s2p").exists()) == (2, True, False)


def test_the_options_of_the_model(run):
    assert run("spice line.s2p -o a.sp --reference-pin --relative-error none")[0] == 0
    assert "p1 p2 ref" in Path("a.sp").read_text()


def test_a_trace_is_named_from_the_command(run, line):
    h = line.s[:, 1, 0]
    pd.DataFrame({"Freq (Hz)": line.f, "Real": h.real, "Imag": h.imag}).to_csv("a.csv", index=False)
    assert "--trace" in run("a.csv")[2]
    assert "Delay of S21: 100" in run("a.csv --trace S21")[1]


def test_a_swept_file_gives_rows_named_by_its_variables_which_stay_text(run):
    with open("lot.mdf", "w") as file:
        for name, delay in (("<b>a", 1e-9), ("=1+1", 2e-9)):
            h = datasets.line(delay, n=100, f_max=5e9).s21
            file.write(f"VAR part = {name}\nBEGIN ACDATA\n# Hz S RI R 50\n% F n11x n11y\n")
            np.savetxt(file, np.c_[h.f, h.s_re.ravel(), h.s_im.ravel()])
            file.write("END\n")
    rows = table(run("lot.mdf --format csv --report a.html")[1])
    assert rows["file"].tolist() == ["lot.mdf [part=<b>a]", "lot.mdf [part==1+1]"]
    assert rows["delay"].tolist() == approx([1e-9, 2e-9], abs=30e-12)
    assert "<b>a" not in Path("a.html").read_text()


def test_the_report_opens_with_the_grade(run, files):
    run("check line.s2p --report sound.html")
    sound = Path("sound.html").read_text().partition("<body")[2]
    assert sound.index("good") < sound.index("<img") < sound.index("<table")
    assert "non-causal" not in sound
