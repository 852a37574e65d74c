"""The two promises: released programs keep working, and what their users stored keeps opening.

The files in v1 were made by record.py with the first release, commit 7b2237e.
"""

import importlib
import io
import json
import pickle
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.base import clone

import skdelay

STORED = Path(__file__).parent / "v1"
RECORD = runpy.run_path(STORED.with_name("record.py"))
OFFERED = json.loads((STORED / "interface.json").read_text())
with np.load(STORED / "values.npz") as archive:
    VALUES = dict(archive)
FITTED = ["delay", "delay_with_model", "continuation", "each"]


def load(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


@pytest.fixture
def line():
    return skdelay.read_touchstone(STORED / "line.s2p")


def test_every_name_argument_and_default_is_still_there():
    now = RECORD["interface"]()
    for name, released in OFFERED["names"].items():
        assert name in now
        for position, argument in enumerate(released or []):
            assert argument in now[name], name
            assert argument[1] == "KEYWORD_ONLY" or now[name][position] == argument, name
        added = [argument for argument in now[name] or [] if argument not in released]
        assert all(default is not None for _, _, default in added), name


def test_every_option_is_still_there():
    text = RECORD["command"]("--help").replace(",", " ").split()
    assert set(OFFERED["options"]) <= set(text)


def test_a_pickle_finds_every_name_in_its_old_module():
    for name, home in OFFERED["homes"].items():
        if home:
            assert getattr(importlib.import_module(home), name) is getattr(skdelay, name)


def test_pickles_open_in_a_program_that_has_not_imported_skdelay():
    code = "import pickle, sys; [pickle.load(open(name, 'rb')) for name in sys.argv[1:]]"
    names = sorted(STORED.glob("*.pickle"), key=lambda path: path.stem != "display")
    subprocess.run([sys.executable, "-c", code, *names], check=True)


@pytest.mark.parametrize("name", sorted(path.stem for path in STORED.glob("*.pickle")))
def test_a_pickle_prints_and_gives_its_stored_values(name):
    thing = pickle.loads(pickle.dumps(load(name)))
    assert type(thing).__name__ in repr(thing)
    for key, value in VALUES.items():
        owner, _, attribute = key.partition(".")
        if owner == name and attribute != "predict":
            np.testing.assert_array_equal(np.asarray(getattr(thing, attribute), complex), value)


@pytest.mark.parametrize("name", FITTED)
def test_old_estimators_predict_clone_and_refit(name, line):
    old = load(name)
    predicted = old.predict(line)
    # One that was stored before its model was first needed gets today's model of its data.
    allowed = 1e-3 if name in ("delay", "each") else 1e-9
    np.testing.assert_allclose(
        getattr(predicted, "s", predicted), VALUES[f"{name}.predict"], atol=allowed
    )
    assert clone(old).fit(line).score(line) == old.fit(line).score(line) > 2


@pytest.mark.parametrize("name", ["delay", "delay_of_paper", "each", "report", "study"])
def test_old_results_have_todays_columns(name, line):
    fresh = {
        "report": lambda: skdelay.check_causality(line),
        "study": lambda: load("study"),
    }.get(name, lambda: skdelay.DelayEstimator().fit(line))()
    assert list(load(name).to_frame()) == list(fresh.to_frame())


def test_old_steps_and_displays_still_work(line):
    assert load("features").transform([line]) == pytest.approx(0.1e-9, rel=0.03)
    assert load("band").transform(line).f[-1] == pytest.approx(5e9)
    assert len(list(load("folds").split(line))) == 4
    assert load("modes").transform(skdelay.datasets.differential_pair()).port_names[0] == "D1,3"
    assert load("display").plot(Figure().subplots()).ax_.lines
    for kind in (skdelay.ImpulseResponseDisplay, skdelay.ErrorCurveDisplay):
        assert kind.from_estimator(load("delay"), ax=Figure().subplots()).ax_.lines


@pytest.mark.parametrize(("form", "read"), [("csv", pd.read_csv), ("json", pd.read_json)])
def test_the_commands_columns_keep_their_names_order_and_units(form, read, monkeypatch):
    monkeypatch.chdir(STORED)
    options = ["pair.s4p", "--pairs", "1,3:2,4", "--skew", "--causality", "--format", form]
    old, new = read(f"table.{form}"), read(io.StringIO(RECORD["command"](*options)))
    assert list(new)[: old.shape[1]] == list(old)
    assert list(new["path"]) == list(old["path"])
    old, new = (table.set_index("path").loc["Sdd21"] for table in (old, new))
    for column in ("delay", "low", "high", "level_db", "skew"):
        assert new[column] == pytest.approx(old[column], rel=0.05, abs=0)


@pytest.mark.parametrize(("name", "modes"), [("causal.s4p", "DDCC"), ("moved.s2p", "SS")])
def test_written_files_read_back(name, modes):
    network = skdelay.read_touchstone(STORED / name)
    assert np.array_equal(network.s, VALUES[name])
    assert "".join(network.port_modes) == modes
