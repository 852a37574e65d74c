import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import skrf
from tolerance import approx

from skdelay import DelayEstimator, check_causality, read_touchstone
from skdelay._data.methods import METHODS


def test_the_readme_shows_what_the_demo_prints(run):
    status, out, _ = run("--demo")
    assert status == 0
    readme = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    shown, printed = (
        [float(word) if re.fullmatch(r"-?[\d.]+", word) else word for word in text.split()]
        for text in (readme.split("```text")[1].split("```")[0], out)
    )
    assert printed == approx(shown, abs=1.01)  # the last digit depends on the processor


def test_help_and_version_import_nothing_heavy():
    for option in ("--help", "--version"):
        command = [sys.executable, "-X", "importtime", "-m", "skdelay", option]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        assert "skdelay" in done.stdout
        assert "numpy" not in done.stderr


def test_csv_matches_the_library(run, line):
    table = pd.read_csv(io.StringIO(run("line.s2p --format csv")[1]))
    expected = DelayEstimator().fit(read_touchstone("line.s2p")).to_frame()
    pd.testing.assert_frame_equal(table[list(expected)], expected, check_dtype=False, atol=0)


def test_json_is_valid_without_a_delay(run, line):
    line.s[:, 0, 0] = 0
    line.write_touchstone("dead.s2p")
    rows = json.loads(
        run("check dead.s2p --format json --causality")[1], parse_constant=pytest.fail
    )
    assert (rows[0]["delay"], rows[0]["status"]) == (None, "not measured")


@pytest.mark.parametrize("method", METHODS)
def test_every_method(run, method):
    (row,) = json.loads(run(f"pair.s4p --entries S21 --method {method} --format json")[1])
    truth = 1.009e-9 if method == "edge" else 1e-9  # loss makes the edge late
    assert row["low"] - 1e-12 <= truth <= row["high"] + 1e-12


def test_pairs_band_range_and_skew(run):
    options = "pair.s4p --pairs 1,3:2,4 --band 1GHz:15e9 --range 0:3ns --entries Sdd21,scc21 --skew"
    rows = json.loads(run(options, "--format json")[1])
    assert [row["path"] for row in rows[:2]] == ["Sdd21", "Scc21"]
    assert rows[0]["skew"] == approx(5e-12, rel=0.01)
    assert "1 GHz to 15 GHz" in run(options)[1]
    assert "likely pairing" in run("pair.s4p --pairs 1,2 --pairs 3,4 --entries Sdd21")[2]


def test_exit_status_tells_a_bad_file_from_a_failed_check(run):
    Path("bad.s2p").write_text("nonsense")
    assert run("check line.s2p --causality")[0] == run("early.s2p")[0] == 0
    assert run("check line.s2p early.s2p --causality")[0] == 1
    status, out, err = run("check bad.s2p early.s2p line.s2p --causality --jobs 2")
    assert status == 2
    assert err == "skdelay: bad.s2p: it holds no network data\n"
    assert out.index("early.s2p") < out.index("line.s2p")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("check", "one or more Touchstone files"),
        ("line.s2p --pairs 1", "like 1,3:2,4"),
        ("line.s2p --pairs 1,3", "port 3"),
        ("line.s2p --band 5ns:6ns", "like 100MHz:20GHz"),
        ("line.s2p --band 1Hz:20Hz", "No point"),
        ("line.s2p --entries S99", "no entry 'S99'"),
        ("line.s2p --tolerance 5", "between 0 and 1"),
        ("line.s2p --jobs 0", "-1 for all cores"),
        ("line.s2p --skew", "needs --pairs"),
        ("convert line.s2p --causal -o out.s4p", "must end in .s2p"),
        ("line.s2p -o early.s2p/out", "part of its path is a file"),
        ("line.s2p -o same --report same", "two outputs"),
        ("line.s2p -o early.s2p", "--force"),
        ("cable line.s2p --velocity-factor 1.5", "like 0.66"),
        ("cable line.s2p --length 10m --velocity-factor 0.66", "get the other"),
        ("cable line.s2p --length ten", "like 10m"),
        ("line.s2p --check", "unrecognized arguments"),
        ("line.s2p --velocity-factor 0.66", "use skdelay cable"),
        ("convert line.s2p --causal --resample -o a.s2p", "one change at a time"),
        ("lines missing.s2p line.s2p", "missing.s2p"),
        ("lines line.s2p line.s2p", "equally long"),
        ("tdr line.s2p --entries S21", "needs a reflection"),
    ],
)
def test_mistakes_get_a_message(run, arguments, message):
    status, _, err = run(arguments)
    assert status == 2
    assert message in err


@pytest.mark.parametrize("command", ["delay -o", "check --report", "convert -o", "spice -o"])
def test_an_input_is_never_overwritten(run, command):
    before = Path("line.s2p").read_bytes()
    os.link("line.s2p", "link.s2p")
    for target in ("line.s2p", "link.s2p", "missing/../line.s2p"):
        assert "never overwritten" in run(command, target, "line.s2p --force")[2]
    assert Path("line.s2p").read_bytes() == before


def test_a_failed_write_leaves_nothing(run, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    before = set(os.listdir())
    monkeypatch.setattr(os, "replace", full)
    status, _, err = run("line.s2p -o out.txt")
    assert (status, set(os.listdir())) == (2, before)
    assert "No space left" in err


def test_written_networks(run):
    assert run("convert line.s2p early.s2p --remove-delay -o moved")[0] == 0
    assert run("convert line.s2p early.s2p --causal -o causal")[0] == 0
    assert np.abs(DelayEstimator().fit(read_touchstone("moved/line.s2p")).delay_).max() < 1e-13
    assert "S21 delay removed" in read_touchstone("moved/line.s2p").comments
    assert check_causality(read_touchstone("causal/early.s2p")).verdict == "causal"


def test_a_32_port_stays_readable(run):
    s = np.tile(np.roll(np.eye(32), 16, axis=0), (3, 1, 1))
    skrf.Network(f=[1, 2, 3], f_unit="GHz", s=s).write_touchstone("big.s32p")
    out = run("big.s32p")[1]
    assert len(out.splitlines()) < 40
    assert "S17,1" in out
    assert len(run("big.s32p --entries all")[1].splitlines()) > 1024


def test_names_stay_text_in_csv_and_html(run):
    name = "=<img>.s2p"
    os.rename("line.s2p", name)
    out = run("check", name, "early.s2p missing.s2p --causality --format csv --report lot.html")[1]
    assert out.splitlines()[1].startswith(f"'{name},")
    assert ",'-" not in out  # a negative delay is still a number
    page = Path("lot.html").read_text(encoding="utf-8")
    assert "<img>" not in page
    assert "=&lt;img&gt;.s2p" in page
    assert page.count('src="') == page.count('src="data:image/png') > 0
    assert "3 files: 1 good; 1 bad; 1 error" in page


def test_two_dashes_end_the_options(run, line):
    line.write_touchstone("-a.s2p")
    status, out, _ = run("delay -- -a.s2p")
    assert (status, out.startswith("-a.s2p: 2-port")) == (0, True)


def test_a_lot_shows_every_arrival(run):
    f = np.linspace(1e7, 4e9, 400)
    for name, late in [("a.s1p", 3e-9), ("b.s1p", 5e-9)]:
        h = np.exp(-2j * np.pi * np.outer(f, [1e-9, late])) @ [0.5, 0.3]
        skrf.Network(f=f, f_unit="Hz", s=h).write_touchstone(name)
    out = run("delay a.s1p b.s1p --arrivals")[1]
    rows = re.findall(r"^(\S+) +S11 +(\d+) ps", out, re.MULTILINE)
    assert [name for name, _ in rows] == ["a.s1p"] * 2 + ["b.s1p"] * 2
    assert [int(time) for _, time in rows] == approx([1000, 3000, 1000, 5000], abs=10)


def test_close_frequencies_print_apart(run):
    f = 1e7 + np.linspace(-5e3, 5e3, 201)
    skrf.Network(f=f, f_unit="Hz", s=0.8 / (1 + 1j * (f - 1e7) / 1e3)).write_touchstone("x.s1p")
    assert "10.00005" in run("group-delay x.s1p --at 10MHz,10.00005MHz")[1]
