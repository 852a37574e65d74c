import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator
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
    delay_scorer,
)


def test_search_over_the_continuation_chooses_a_clearly_better_setting():
    f, h, _ = datasets.four_pole(400)
    grid = {"M": [40, 400], "b": [2, 4], "xi": [1e-3, 1e-12]}
    search = GridSearchCV(CausalFourierContinuation(), grid, cv=InterleavedKFold(3)).fit(f, h)
    assert search.best_params_ == {"M": 400, "b": 4, "xi": 1e-12}
    assert search.best_score_ > np.median(search.cv_results_["mean_test_score"]) + 4


def test_search_on_a_network(line):
    search = GridSearchCV(DelayEstimator(), {"M": [10, "auto"]}, cv=InterleavedKFold(3)).fit(line)
    assert search.best_params_ == {"M": "auto"}
    assert search.best_score_ > 0.8
    assert search.best_estimator_.delay_[1, 0] == approx(1e-9, rel=0.003)


def test_each_search_with_the_default_folds_gives_a_hint(line):
    for grid in ({"tolerance": [0.01]}, {"b": [2, 6]}):
        with pytest.warns(UserWarning, match="InterleavedKFold"):
            search = GridSearchCV(DelayEstimator(), grid).fit(line)
        assert search.best_estimator_.delay_[1, 0] == approx(1e-9, rel=0.005)


def test_search_over_fit_windows_tells_them_apart():
    delays = [0.2e-9, 0.3e-9, 0.4e-9, 0.5e-9]
    lot = [datasets.line(delay, loss_db=0, impedance=50, n=400) for delay in delays]
    features = DelayFeatures(DelayEstimator(method="extrapolate"), entries=["S21"])
    grid = {"estimator__fit_window": [(1e-3, 0.5), (1e-8, 1e-2)]}
    search = GridSearchCV(features, grid, scoring=delay_scorer, cv=2).fit(lot, delays)
    poor, good = -search.cv_results_["mean_test_score"]
    assert good < min(10e-12, poor / 3)


def test_scorer_punishes_a_missing_delay():
    dead = datasets.line(n=100)
    dead.s[:] = 0
    assert delay_scorer(DelayFeatures(entries="S21").fit([dead]), [dead], [1e-9]) == -1e-9


def test_pipeline_fits_predicts_scores_and_is_searched(pair):
    steps = make_pipeline(MixedMode([(1, 3), (2, 4)]), FrequencyBand(1e9, 15e9), DelayEstimator())
    delays = steps.fit(pair)[-1].to_frame().set_index("path")["delay"]
    assert list(delays[["Sdd21", "Scc21"]]) == approx([1e-9, 1.1e-9], rel=0.005)
    assert steps.predict(pair).shape == (281, 4, 4)
    assert steps.score(pair) > 0.8
    steps.set_params(frequencyband__low=None, frequencyband__high=None)
    search = GridSearchCV(steps, {"delayestimator__M": [8, "auto"]}, cv=InterleavedKFold(3))
    assert search.fit(pair).best_params_ == {"delayestimator__M": "auto"}


def test_folds_cover_the_inner_points_once_in_any_order(rng):
    f = rng.permutation(20)
    folds = list(InterleavedKFold(3).split(f))
    assert sorted(np.concatenate([f[test] for _, test in folds])) == list(range(1, 19))
    assert all({0, 19} <= set(f[train]) for train, _ in folds)
    assert all(set(np.diff(np.sort(f[test]))) == {3} for _, test in folds)
    with pytest.raises(ValueError, match="Too few points"):
        list(InterleavedKFold(19).split(f))


class FirstColumn:
    """The common checks pass tables of features. This takes the first as frequency."""

    @staticmethod
    def column(X):
        if hasattr(X, "toarray"):
            return X
        table = np.asarray(X)
        return table[:, :1] if table.ndim == 2 else table

    def fit(self, X, y=None):
        return super().fit(self.column(X), y)

    def predict(self, X):
        return super().predict(self.column(X))

    def score(self, X, y=None):
        return super().score(self.column(X), y)

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = False  # or scikit-learn skips nearly every check
        return tags


class WideContinuation(FirstColumn, CausalFourierContinuation):
    pass


class WideDelay(FirstColumn, DelayEstimator):
    pass


EXEMPT = {
    "check_positive_only_tag_during_fit": "its negative values are not in the first column",
    "check_n_features_in": "only one of the columns that it passes is a feature",
    "check_n_features_in_after_fitting": "only one of the columns that it passes is a feature",
    "check_fit1d": "a plain vector of frequencies is valid input",
    "check_fit2d_predict1d": "a plain vector of frequencies is valid input",
    "check_estimators_empty_data_messages": "it wants scikit-learn's words for zero features",
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator", [WideContinuation(), WideDelay()])
def test_common_checks(estimator):
    results = check_estimator(estimator, expected_failed_checks=EXEMPT)
    assert sum(result["status"] == "passed" for result in results) >= 30
    assert {r["check_name"] for r in results if r["status"] == "xfail"} == set(EXEMPT)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize(
    "estimator",
    [MixedMode([(1, 2)]), FrequencyBand(1, 2), DelayFeatures(), NetworkEstimator(DelayEstimator())],
)
@pytest.mark.parametrize(
    "check",
    [
        "check_parameters_default_constructible",
        "check_no_attributes_set_in_init",
        "check_get_params_invariance",
        "check_set_params",
        "check_mixin_order",
    ],
)
def test_checks_that_need_no_array(estimator, check):
    """The other common checks feed numeric tables, and these take only Networks."""
    from sklearn.utils import estimator_checks

    getattr(estimator_checks, check)(type(estimator).__name__, estimator)
    assert repr(clone(estimator)) == repr(estimator)
