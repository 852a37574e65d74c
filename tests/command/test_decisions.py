"""How long, where, can I trust it, can I simulate it: from the command."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from tolerance import approx

from skdelay import check_causality, datasets, read_touchstone, write_touchstone


def imports_of(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "skdelay", *arguments.split()]
    return subprocess.run(command, capture_output=True, text=True, check=True).stderr


@pytest.mark.parametrize("question", ["check --causality", "delay --arrivals", "spice -o a.sp"])
def test_the_command_runs_without_scikit_learn_or_matplotlib(run, question):
    imported = imports_of(f"{question} line.s2p")
    assert "scipy" in imported
    assert "sklearn" not in imported
    assert "matplotlib" not in imported


def test_the_table_of_delays_imports_no_other_questions_numerics(run):
    imported = imports_of("line.s2p")
    assert "_numerics.onset" in imported
    for unused in ("arrivals", "causality", "continuation", "rational"):
        assert f"_numerics.{unused}" not in imported
    assert " pandas.core" not in imported


def test_a_one_port_and_a_velocity_factor_give_a_length(run):
    cable = datasets.line(25e-9, impedance=50, n=801, f_max=2e9).s21
    cable.s = 0.04 - cable.s**2
    write_touchstone(cable, "short.s1p")
    assert "Length: 4.9" in run("cable short.s1p --velocity-factor 0.66")[1]
    assert "strongest" in run("short.s1p")[1]
    rows = json.loads(run("short.s1p --velocity-factor 0.66 --arrivals --format json")[1])
    assert [row["distance"] for row in rows] == approx([0, 4.947], abs=0.01)
    assert rows[1]["amplitude"] < 0


def test_rise_time_reaches_the_edge(run):
    slow, fast = (
        json.loads(run(f"line.s2p --method edge --rise-time {rise} --format json")[1])[2]["delay"]
        for rise in ("500ps", "70ps")
    )
    assert slow > fast > 1e-9
    status, _, err = run("line.s2p --method edge --rise-time 1ps")
    assert (status, " ps" in err) == (2, True)


def test_the_answer_gives_the_cause_and_the_impact_sets_the_status(run):
    status, out, _ = run("check early.s2p --causality")
    assert (status, "reference plane of port 1" in out.splitlines()[1]) == (1, True)
    assert "within the limit of 0.2" in run("check early.s2p --max-impact 0.2")[1]
    assert [run(f"check line.s2p --max-impact {most}")[0] for most in (0.2, 1e-7)] == [0, 1]


def test_against_onset(run, line):
    line.s = np.exp(-line.f / 1e10 - 2j * np.pi * line.f * 2e-9)[:, None, None] * (1 - np.eye(2))
    write_touchstone(line, "simulated.s2p")
    assert run("check simulated.s2p --causality")[0] == 0
    status, out, _ = run("check simulated.s2p --against onset")
    assert (status, "dispersion" in out) == (1, True)


def test_port_extension_repairs_a_plane(run):
    rows = json.loads(run("early.s2p --port-delays --format json")[1])
    run("convert early.s2p --move-planes -o out/")
    assert rows[0]["port_delay"] == approx(-0.15e-9, abs=4e-12)
    assert check_causality(read_touchstone("out/early.s2p")).verdict == "causal"


def test_spice_is_written_with_its_figures(run):
    status, out, _ = run("spice line.s2p --band :15GHz -o line.sp --target-error 0.003")
    assert status == 0
    assert all(word in out for word in ("rms error", "elements", "largest singular value"))
    assert ".SUBCKT line " in Path("line.sp").read_text()


def test_impedances_that_barely_vary_still_give_a_netlist(run, line):
    line.z0 = 50 + 1e-5 * np.linspace(0, 1, len(line))[:, None] * [1, 1]
    line.write_touchstone("port.s2p", write_z0=True)
    status, _, err = run("spice port.s2p --band :10GHz -o port.sp")
    assert (status, err) == (0, "")
    assert "p1: 50 ohms" in Path("port.sp").read_text()


def test_a_model_needs_every_entry(run, line):
    line.s[:, :, 1] = np.nan
    write_touchstone(line, "half.s2p")
    status, _, err = run("spice half.s2p -o half.sp")
    assert (status, "S12 was not measured" in err) == (2, True)
    assert not Path("half.sp").exists()


def test_removing_the_delay_of_some_entries_says_so(run):
    assert (
        "other 3 are as they were"
        in run("convert line.s2p --entries S21 --remove-delay -o out.s2p")[2]
    )


def test_a_likely_pairing_gets_a_hint(run):
    assert "--pairs 1,3:2,4" in "".join(run("pair.s4p")[1:])


def test_a_closed_pipe_keeps_the_status_and_the_report(run):
    command = [sys.executable, "-m", "skdelay", "check", "early.s2p", "--report", "r.html"]
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")
    assert "reference plane" in Path("r.html").read_text(encoding="utf-8")


def test_one_bad_name_does_not_stop_a_lot(run):
    Path("out/early.s2p").mkdir(parents=True)
    status, _, err = run("convert early.s2p line.s2p --causal -o out --force")
    assert (status, "early.s2p" in err) == (2, True)
    assert Path("out/line.s2p").is_file()


def test_the_report_of_a_lot_names_the_file_that_stands_out(run):
    names = [f"part{k}.s2p" for k in range(7)]
    for k, name in enumerate(names):
        write_touchstone(datasets.line(1e-9 + 1e-12 * k + 50e-12 * (k == 3), n=200), name)
    assert run(*names, "--report lot.html")[0] == 0
    opening = Path("lot.html").read_text(encoding="utf-8").split("<img")[0]
    assert [name for name in names if name in opening] == ["part3.s2p"]
