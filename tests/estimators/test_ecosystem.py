"""scikit-learn, scikit-rf and joblib as people use them."""

import joblib
import numpy as np
import pytest
import sklearn
from sklearn.model_selection import KFold, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from tolerance import approx

from skdelay import (
    CausalFourierContinuation,
    DelayEstimator,
    DelayFeatures,
    FrequencyBand,
    InterleavedKFold,
    MixedMode,
    NetworkEstimator,
    write_touchstone,
)


def test_a_notebook_shows_an_estimator_without_fitting_its_model(line, monkeypatch):
    fitted = DelayEstimator().fit(line)
    monkeypatch.setattr(CausalFourierContinuation, "fit", pytest.fail)
    assert "DelayEstimator" in fitted._repr_mimebundle_()["text/html"]


def test_changing_a_result_does_not_change_the_model(line):
    fitted = DelayEstimator().fit(line)
    fitted.delay_ *= 1e9
    assert fitted.continuation_.score(line) > 3
    assert fitted.score(line) > 0.8
    assert fitted.predict(line.frequency).shape == line.s.shape


def test_metadata_routing(line):
    with sklearn.config_context(enable_metadata_routing=True):
        assert make_pipeline(FrequencyBand(), DelayEstimator()).fit(line).score(line) > 0.8


def test_set_output_on_a_pipeline(pair):
    pipeline = make_pipeline(MixedMode([(1, 3), (2, 4)]), DelayEstimator())
    assert pipeline.set_output(transform="pandas").fit(pair)[-1].to_frame()["path"][0] == "Sdd11"


@pytest.mark.parametrize(
    "config", [{"prefer": "processes"}, {"backend": "threading"}, {"backend": "multiprocessing"}]
)
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_other_backends_give_the_same(line, config):
    expected = DelayEstimator().fit(line).delay_
    with joblib.parallel_config(**config):
        assert np.array_equal(DelayEstimator(n_jobs=2).fit(line).delay_, expected)
        assert DelayFeatures(n_jobs=2).fit_transform([line] * 2)[1] == approx(
            expected.ravel(), abs=1e-15
        )


def test_a_lot_may_be_a_generator(line, tmp_path):
    for name in "ab":
        write_touchstone(line, tmp_path / f"{name}.s2p")
    assert DelayFeatures().fit_transform(tmp_path.glob("*.s2p")).shape == (2, 4)


def test_modes_made_by_scikit_rf_survive_cross_validation(pair):
    pair.renumber([1, 2], [2, 1])
    pair.se2gmm(p=2)
    each = NetworkEstimator(CausalFourierContinuation(), entries=["Sdd21"])
    assert cross_val_score(each, pair, cv=InterleavedKFold(2), error_score="raise").min() > 3


def test_the_folds_that_the_warning_advises_for_prediction_work(line):
    f, h = line.f, line.s[:, 1, 0]
    with pytest.warns(UserWarning, match=r"cross_val_predict.*KFold\(.*shuffle=True"):
        cross_val_predict(CausalFourierContinuation(), f, h, cv=KFold(3))
    folds = KFold(10, shuffle=True, random_state=0)
    with pytest.warns(UserWarning, match="outside the fitted band|straight lines"):  # its two ends
        predicted = cross_val_predict(CausalFourierContinuation(), f, h, cv=folds)
    assert np.median(np.abs(predicted - h)) < 3e-3
