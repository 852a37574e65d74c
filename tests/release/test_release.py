"""The two promises: released programs keep working, and what their users stored keeps opening.

Each folder was made by record.py as it stood in that release: v1 is commit 7b2237e, v2 is 25d6d97,
v3 is a2c8a31, v4 is e801e7f and v5 is fb6ecfb.
"""

import importlib
import json
import pickle
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from sklearn.base import clone
from tolerance import approx

import skdelay

HERE = Path(__file__).parent
RECORD = runpy.run_path(HERE / "record.py")
FITTED = ["delay", "delay_with_model", "delay_with_series", "continuation", "each", "model"]


class Release:
    def __init__(self, name):
        self.folder = HERE / name
        self.offered = json.loads((self.folder / "interface.json").read_text())
        with np.load(self.folder / "values.npz") as archive:
            self.values = dict(archive)

    def load(self, name):
        return pickle.loads((self.folder / f"{name}.pickle").read_bytes())

    @property
    def line(self):
        return skdelay.read_touchstone(self.folder / "line.s2p")


RELEASES = {name: Release(name) for name in ("v1", "v2", "v3", "v4", "v5")}


def stored(*patterns):
    """Run a test on each file that matches, in every release that has it."""
    paths = sorted(path for pattern in patterns for path in HERE.glob(f"v*/{pattern}"))
    cases = [(RELEASES[path.parent.name], path) for path in paths]
    ids = [f"{path.parent.name}/{path.name}" for path in paths]
    return pytest.mark.parametrize(("release", "path"), cases, ids=ids)


every_release = pytest.mark.parametrize("release", RELEASES.values(), ids=list(RELEASES))


@every_release
def test_every_name_argument_and_default_is_still_there(release):
    now = RECORD["interface"]()
    for name, released in release.offered["names"].items():
        assert name in now
        for position, argument in enumerate(released or []):
            assert argument in now[name], name
            assert argument[1] == "KEYWORD_ONLY" or now[name][position] == argument, name
        added = [argument for argument in now[name] or [] if argument not in released]
        assert all(default is not None for _, _, default in added), name


def test_every_option_of_a_subcommand_is_still_there():
    released = {each for each in RELEASES["v5"].offered["options"] if not each.startswith("-")}
    assert released
    assert released <= set(RECORD["options"]())


@every_release
def test_a_pickle_finds_every_name_in_its_old_module(release):
    for name, home in release.offered["homes"].items():
        if home:
            assert getattr(importlib.import_module(home), name) is getattr(skdelay, name)


@every_release
def test_pickles_open_in_a_program_that_has_not_imported_skdelay(release):
    code = "import pickle, sys; [pickle.load(open(name, 'rb')) for name in sys.argv[1:]]"
    names = sorted(release.folder.glob("*.pickle"), key=lambda path: path.stem != "display")
    subprocess.run([sys.executable, "-c", code, *names], check=True)


@stored("*.pickle")
def test_a_pickle_prints_and_gives_its_stored_values(release, path):
    thing = pickle.loads(pickle.dumps(release.load(path.stem)))
    assert type(thing).__name__ in repr(thing)
    for key, value in release.values.items():
        owner, _, attribute = key.partition(".")
        if owner == path.stem and attribute != "predict":
            np.testing.assert_array_equal(np.asarray(getattr(thing, attribute), complex), value)


@stored(*(f"{name}.pickle" for name in FITTED))
def test_old_estimators_predict_clone_and_refit(release, path):
    old, line = release.load(path.stem), release.line
    predicted = old.predict(line)
    # One that was stored before its model was first needed gets today's model of its data.
    allowed = 1e-3 if path.stem in ("delay", "each") else 1e-9
    np.testing.assert_allclose(
        getattr(predicted, "s", predicted), release.values[f"{path.stem}.predict"], atol=allowed
    )
    assert clone(old).fit(line).score(line) == old.fit(line).score(line) > 0.7


@stored(*(f"{name}.pickle" for name in ("delay", "delay_of_paper", "each", "edge", "report")))
def test_old_results_have_todays_columns(release, path):
    make = skdelay.check_causality if path.stem == "report" else skdelay.DelayEstimator().fit
    assert list(release.load(path.stem).to_frame()) == list(make(release.line).to_frame())


@every_release
def test_an_old_study_matches_a_new_one(release):
    old = release.load("study")
    new = skdelay.resolution_study(skdelay.datasets.transmission_line, M=old.M)
    assert list(old.to_frame()) == list(new.to_frame())
    assert old.delay == approx(new.delay, rel=0.02, abs=0)


@every_release
def test_old_steps_and_displays_still_work(release):
    load, line = release.load, release.line
    low, high = load("delay").delay_interval_[1, 0]
    assert low < load("features").transform([line]).item() < high
    assert load("band").transform(line).f[-1] == approx(5e9)
    assert len(list(load("folds").split(line))) == 4
    assert load("modes").transform(skdelay.datasets.differential_pair()).port_names[0] == "D1,3"
    for kind in (skdelay.ImpulseResponseDisplay, skdelay.ErrorCurveDisplay):
        assert kind.from_estimator(load("delay"), ax=Figure().subplots()).ax_.lines


@stored("*display.pickle")
def test_old_displays_draw(release, path):
    assert release.load(path.stem).plot(Figure().subplots()).ax_.lines


@stored("model.sp")
def test_an_old_model_writes_a_netlist_that_fits_the_same_socket(release, path, tmp_path):
    release.load("model").write_spice(tmp_path / "model.sp")
    old, new = (each.read_text().splitlines() for each in (path, tmp_path / "model.sp"))
    assert [line for line in new if line[0] == "."] == [line for line in old if line[0] == "."]
    # Those only hold a wave's DC.
    old, new = ([line for line in each if not line.startswith("CS")] for each in (old, new))
    assert sum(line[0] == "C" for line in new) == sum(line[0] in "CL" for line in old) > 0


@stored("cable.pickle")
def test_an_old_cable_lacks_only_what_it_predates(release, path):
    old, new = release.load("cable"), skdelay.measure_cable(release.line, velocity_factor=0.7)
    assert np.isnan(old.impedance_interval).all() == (release.folder.name == "v3")
    assert list(old.to_frame()) == list(new.to_frame())
    assert new.length_interval[0] < old.length < new.length_interval[1]


@stored("quality.pickle")
def test_an_old_grade_has_todays_columns(release, path):
    old, new = (
        release.load("quality"),
        skdelay.check_quality(skdelay.remove_delay(release.line, 0.15e-9)),
    )
    assert (old.grade, list(old.to_frame())) == (new.grade, list(new.to_frame()))
    assert np.isnan(old.gain_frequency) == (release.folder.name == "v3")


@stored("causal.s4p", "moved.s2p", "extended.ts", "resampled.s2p", "complex.s2p")
def test_written_files_read_back(release, path):
    network = skdelay.read_touchstone(path)
    assert np.array_equal(network.s, release.values[path.name])
    assert np.array_equal(network.z0, release.values.get(f"{path.name}.z0", network.z0.real))
    assert "".join(network.port_modes) == ("DDCC" if path.stem == "causal" else "SS")
