import io
import sys

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from skrf.networkSet import NetworkSet
from tolerance import approx

from skdelay import (
    CausalFourierContinuation,
    DelayEstimator,
    DelayFeatures,
    FrequencyBand,
    InterleavedKFold,
    MixedMode,
    NetworkEstimator,
    datasets,
    to_mixed_mode,
)

DELAYS = np.array([0.5e-9, 0.7e-9, 0.9e-9, 1.1e-9])


@pytest.fixture
def files(tmp_path):
    for k, delay in enumerate(DELAYS):
        datasets.line(delay, n=300, noise=1e-3, seed=k).write_touchstone(tmp_path / f"{k}.s2p")
    return sorted(tmp_path.glob("*.s2p"))


def test_features_feed_a_stock_model(files):
    features = DelayFeatures(entries=["S21", (0, 1)]).set_output(transform="pandas")
    model = make_pipeline(features, StandardScaler(), LinearRegression())
    lengths = DELAYS * 1.5e8
    assert model.fit(pd.Series(files), lengths).predict(files) == approx(lengths, rel=0.005)
    assert list(model[1].feature_names_in_) == ["S21", "S12"]


def test_features_through_a_pipeline(pair):
    steps = make_pipeline(MixedMode([(1, 3), (2, 4)]), DelayEstimator())
    features = DelayFeatures(steps, entries=["Sdd21", "Scc21"])
    assert features.fit_transform([pair])[0] == approx([1e-9, 1.1e-9], rel=0.003)


def test_features_name_the_network_at_fault(files, pair, line):
    with pytest.raises(ValueError, match=r"0\.s2p: There is no entry 'S43'"):
        DelayFeatures(entries="S43").fit_transform([pair, files[0]])
    with pytest.raises(TypeError, match="in a list"):
        DelayFeatures().fit(line)
    with pytest.warns(UserWarning, match="first at position 1"):
        DelayFeatures(entries="S21").fit_transform([line, datasets.line(18e-9, n=400)])


def test_processes_equal_a_serial_run(files):
    serial = DelayFeatures().fit_transform(files)
    assert np.array_equal(DelayFeatures(n_jobs=2).fit_transform(files), serial)


def test_dask_equals_a_serial_run(files):
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            spread = DelayFeatures(n_jobs=-1).fit_transform(files)
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(executed.values()) > 0
    assert np.array_equal(spread, DelayFeatures().fit_transform(files))


def test_progress_shows_only_on_a_terminal(files, monkeypatch, capsys):
    DelayFeatures(entries="S21").fit_transform(files)
    assert capsys.readouterr().err == ""
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    DelayFeatures(entries="S21").fit_transform(files)
    assert "3 of 4 done" in terminal.getvalue()


def test_network_estimator_predicts_a_network_with_its_ports(pair):
    mixed = to_mixed_mode(pair, [(1, 3), (2, 4)])
    each = NetworkEstimator(DelayEstimator(), entries=["Sdd21", (3, 2)]).fit(mixed)
    assert list(each.to_frame()["path"]) == ["Sdd21", "Scc21"]
    assert each.estimators_[0, 0] is None
    assert each.delay_[3, 2] == each.estimators_[3, 2].delay_ == approx(1.1e-9, rel=0.003)
    model = each.predict(mixed.f[10:20])
    assert (model.port_names, list(model.z0[0])) == (mixed.port_names, [100, 100, 25, 25])
    assert np.allclose(model.s[:, 1, 0], mixed.s[10:20, 1, 0], atol=1e-3)
    assert np.isnan(model.s[:, 0, 0]).all()
    assert each.score(mixed) > 3


def test_network_estimator_searches_each_entry(line):
    line.s[:, 0, 0], line.s[:, 1, 1] = 0, 0.5
    search = GridSearchCV(CausalFourierContinuation(b=4), {"M": [8, 600]}, cv=InterleavedKFold(3))
    each = NetworkEstimator(search).fit(line)
    assert list(each.to_frame()["M"]) == [8, 600, 600, 8]
    assert each.score(line) > 3


@pytest.mark.parametrize("index", [[2, 0, 1], ["c", "a", "b"]])
def test_delays_stay_on_their_own_rows(index):
    truth = [1e-9, 2e-9, 3e-9]
    parts = np.fromiter((datasets.line(delay, n=300) for delay in truth), object)
    frame = pd.DataFrame({"part": parts, "truth": truth}, index)
    both = make_column_transformer(
        (DelayFeatures(entries=["S21"]), "part"), remainder="passthrough"
    ).set_output(transform="pandas")
    for found in (both.fit_transform(frame), both.transform(frame)):
        assert list(found.index) == index
        assert found.to_numpy(float) == approx(np.c_[truth, truth], abs=5e-12)


def test_the_networks_of_a_swept_file_keep_its_label(tmp_path):
    with open(swept := tmp_path / "lot.mdf", "w") as file:
        for delay in (1e-9, 2e-9):
            h = datasets.line(delay, n=100, f_max=5e9).s21
            file.write(f"VAR t = {delay}\nBEGIN ACDATA\n# Hz S RI R 50\n% F n11x n11y\n")
            np.savetxt(file, np.c_[h.f, h.s_re.ravel(), h.s_im.ravel()])
            file.write("END\n")
    datasets.line(3e-9, n=100, f_max=5e9).s21.write_touchstone(one := tmp_path / "a.s1p")
    files, features = pd.Series([one, swept], ["z", "y"]), DelayFeatures()
    features.set_output(transform="pandas")
    for found in (features.fit_transform(files), features.transform(files)):
        assert list(found.index) == ["z", "y", "y"]
        assert list(found["S11"]) == approx([3e-9, 1e-9, 2e-9], abs=30e-12)


@pytest.mark.parametrize("kind", [list, iter, NetworkSet, "column"])
def test_a_pipeline_takes_a_lot(kind):
    lot = [datasets.differential_pair(delay, n=300) for delay in (1e-9, 2e-9)]
    lot = pd.Series(np.fromiter(lot, object), ["b", "a"]) if kind == "column" else kind(lot)
    steps = MixedMode([(1, 3), (2, 4)]), FrequencyBand(0, 15e9), DelayFeatures(entries=["Sdd21"])
    found = make_pipeline(*steps).set_output(transform="pandas").fit_transform(lot)
    assert list(found["Sdd21"]) == approx([1e-9, 2e-9], abs=5e-12)
    assert list(found.index) == (["b", "a"] if kind == "column" else [0, 1])


def test_one_estimator_refuses_a_network_set(line):
    with pytest.raises(ValueError, match="DelayFeatures"):
        DelayEstimator().fit(NetworkSet([line, line]))
