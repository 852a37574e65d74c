"""One subcommand a question, and limits."""

import io
import os
import re
import signal
from pathlib import Path

import pandas as pd
import pytest
from tolerance import approx

from skdelay import datasets, read_network, write_touchstone
from skdelay._command.arguments import question_for
from skdelay._command.questions import SUMMARIES


def csv(run, command):
    return pd.read_csv(io.StringIO(run(f"{command} --format csv")[1]))


@pytest.fixture
def lot(run):
    for k, extra in enumerate([0, 2e-12, 9e-12]):
        write_touchstone(datasets.line(1e-9 + extra, n=400, noise=1e-4, seed=k), f"lot{k}.s2p")


@pytest.mark.parametrize("name", SUMMARIES)
def test_each_help_is_short_and_has_an_example_that_parses(run, name):
    status, out, _ = run(f"{name} --help")
    assert (status, len(out.splitlines()) < 50, name in run("--help")[1]) == (0, True, True)
    assert "extrapolate" not in out
    assert "usage" not in run(f"{name} {question_for(name).example}")[2]


@pytest.mark.parametrize(
    ("command", "first"),
    [
        ("delay line.s2p", "delay"),
        ("delay pair.s4p --pairs 1,3:2,4 --skew", "edge_skew"),
        ("check line.s2p", "grade"),
        ("cable line.s2p --velocity-factor 0.7", "length"),
        ("compare line.s2p early.s2p", "difference"),
        ("tdr line.s2p", "time"),
    ],
)
def test_the_headlines_column_comes_first(run, command, first):
    assert list(csv(run, command))[:3] == ["file", "path", first]


def test_a_file_alone_is_short_for_delay(run):
    assert run("line.s2p --entries S21") == run("delay line.s2p --entries S21")


def test_delay_prints_the_propagation_delay_beside_the_first_arrival(run):
    assert "50 % propagation delay: 100" in run("delay line.s2p")[1]
    assert "propagation" not in run("delay line.s2p --entries S11")[1]


def test_the_impedance_table_has_its_extremes(run):
    values, out = csv(run, "tdr line.s2p --entries S11")["value"], run("tdr line.s2p")[1]
    shown = [float(line.split()[3]) for line in out.splitlines() if line.startswith("S11  ")]
    assert (min(shown), max(shown)) == approx((values.min(), values.max()), abs=0.051)


def test_a_lot_against_its_reference_and_its_limits(run, lot):
    command = "compare lot0.s2p lot[12].s2p --entries S21 --limit difference=-5ps:5ps"
    status, out, _ = run(command)
    assert (status, out.splitlines()[-1]) == (1, "2 files: 1 pass; 1 fail.")
    table = csv(run, command)
    assert (
        table["file_result"].to_list() == table["difference_result"].to_list() == ["pass", "fail"]
    )
    assert table["difference_margin"].to_list() == approx([3e-12, -4e-12], abs=2e-14)


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("delay line.s2p --entries S21 --limit delay=:1002ps", 0, "pass, interval crosses limit"),
        (
            "delay line.s2p --entries S21 --range 3ns:4ns --limit delay=0:1s",
            1,
            "outside search range",
        ),
        ("cable line.s2p --limit length=0:1km", 1, "no value"),
        ("cable line.s2p --limit impedance=50ohm:60ohm --limit cable_delay=2ns:", 1, "margin -1"),
        ("delay pair.s4p --pairs 1,3:2,4 --skew --limit edge_skew=-6ps:6ps", 0, "pass in 2 of 2"),
        ("group-delay line.s2p --at 13.28GHz --limit loss_db=:2dB", 1, "at 13.28 GHz is 2.4"),
        ("tdr line.s2p --times 0.3ns:1ns --limit impedance=45:60", 0, "pass in 802 of 802"),
        ("check line.s2p --limit gain=:0.9", 1, ", margin -0.08"),
        ("delay line.s2p --limit nonsense=1:2", 2, "no column 'nonsense'; give one of delay"),
        ("delay line.s2p --limit delay=1GHz:2GHz", 2, "delay takes fs, ps"),
    ],
)
def test_limits(run, command, status, words):
    found, *texts = run(command)
    assert (found, words in "".join(texts)) == (status, True), texts


def test_pairs_leave_a_lots_small_files_alone(run):
    status, out, err = run("delay pair.s4p line.s2p --pairs 1,3:2,4 --skew")
    assert (status, "line.s2p: warning: it has too few ports" in err) == (0, True)
    assert re.search(r"line.s2p +S21 ", out)
    assert run("delay line.s2p --pairs 1,3:2,4")[0] == 2


def test_a_strict_failure_beside_a_good_grade_says_why(run):
    network = datasets.line(n=400, impedance=51)
    network.s[:, 0, 0] += 0.004 * network.s[:, 1, 0].conj()
    write_touchstone(network, "a.s2p")
    status, out, _ = run("check a.s2p --causality")
    assert (status, "Grade: good" in out, "despite its grade" in out) == (1, True, True)


@pytest.mark.parametrize(
    ("change", "points"), [("", 400), (" --resample", 401), (" --causal", 400)]
)
def test_convert(run, change, points):
    assert run(f"convert line.s2p -o out.s2p{change}")[0] == 0
    assert len(read_network("out.s2p")) == points
    assert "exists; pass --force" in run("convert line.s2p -o out.s2p")[2]


def test_termination_leaves_no_partial_file(run, monkeypatch):
    before = set(os.listdir())
    monkeypatch.setattr(os, "replace", lambda *_: signal.raise_signal(signal.SIGTERM))
    assert run("convert line.s2p -o out.s2p")[0] == 143
    assert set(os.listdir()) == before


def test_the_report_of_a_pair_and_of_a_lot(run, lot):
    run("check pair.s4p --report a.html")
    page = Path("a.html").read_text()
    assert all(
        f'alt="{name}"' in page
        for name in ("Group delay", "Mode conversion", "Skew against frequency")
    )
    run("compare lot0.s2p lot*.s2p --entries S21 --limit difference=:5ps --report b.html")
    page = Path("b.html").read_text()
    assert (page.count('alt="difference of each file"'), page.count('alt="Comparison"')) == (1, 1)
    assert page.index(">lot2.s2p</a>") < page.index(">lot0.s2p</a>")
