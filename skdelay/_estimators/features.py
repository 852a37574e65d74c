"""Delays as features, for models whose samples are whole networks."""

import warnings
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
import skrf
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._analysis.delays import find_delays
from .._catalogue.status import OK
from .._data.batch import each_of
from .._data.labels import chosen_paths
from .delay import DelayEstimator, settings_of
from .lots import load, members_of


def _prepare(estimator: Any, network: skrf.Network) -> tuple[Any, skrf.Network]:
    """A copy of the last step of `estimator`, and `network` after any steps before it."""
    estimator = clone(estimator)
    if not isinstance(estimator, Pipeline):
        return estimator, network
    if len(estimator) > 1:
        network = estimator[:-1].fit_transform(network)
    return estimator[-1], network


def _table(estimator: Any, network: skrf.Network, paths: list[str]) -> pd.DataFrame:
    """The rows of `paths`. Every estimator sees the whole network, whichever paths are wanted."""
    if type(estimator) is DelayEstimator:  # the same result, without the work on the other paths
        settings = settings_of(estimator)
        return find_delays(settings.prepare(network), settings, paths).table()
    rows = list(chosen_paths(paths, network.s.shape[1:], network))
    estimator.fit(network)
    return getattr(estimator, "best_estimator_", estimator).to_frame().iloc[rows]


def _row(estimator: Any, paths: list[str], item: Any) -> tuple[np.ndarray, bool]:
    """One network's delays, and whether any of them is in doubt."""
    network = load(item)
    try:
        table = _table(*_prepare(estimator, network), paths)
    except ValueError as error:
        raise ValueError(f"{network.name if item is network else item}: {error}") from error
    in_doubt = table["delay"].notna() & (table["status"] != OK)
    return table["delay"].to_numpy(), bool(in_doubt.any())


class DelayFeatures(TransformerMixin, BaseEstimator):
    """Turn networks into a table of delays: a row a network, a column a path.

    Files are read in the workers and let go at once, so memory does not grow with their number.
    A swept MDIF or CITI file gives a row for each of its networks, in order. With pandas
    output, each row keeps the index that its file has in a DataFrame or Series.

    Parameters
    ----------
    estimator : DelayEstimator or Pipeline, optional
        Fitted afresh to each network. A pipeline may have :class:`MixedMode` and
        :class:`FrequencyBand` before its last step. By default, ``DelayEstimator()``.
    entries : list, optional
        Paths such as "S21", or indices such as ``(1, 0)``. By default, all those of the first
        network.
    n_jobs : int, optional
        joblib workers to share the networks among; -1 for all cores.

    Attributes
    ----------
    paths_ : list of str
        The names of the columns.

    Examples
    --------
    >>> from skdelay import DelayFeatures, datasets
    >>> lot = [datasets.line(delay=delay) for delay in (1e-9, 2e-9)]
    >>> features = DelayFeatures(entries=["S21"]).set_output(transform="pandas")
    >>> (features.fit_transform(lot) * 1e9).round(2)
       S21
    0  1.0
    1  2.0
    """

    def __init__(
        self, estimator: Any = None, *, entries: Any = None, n_jobs: int | None = None
    ) -> None:
        self.estimator = estimator
        self.entries = entries
        self.n_jobs = n_jobs

    def _estimator(self) -> Any:
        return DelayEstimator() if self.estimator is None else self.estimator

    def fit(self, X: Any, y: Any = None) -> Self:
        """Take the names of the columns from the first of `X`, a list of Networks or paths."""
        network = _prepare(self._estimator(), load(members_of(X).iloc[0, 0]))[1]
        self.paths_ = list(chosen_paths(self.entries, network.s.shape[1:], network).values())
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return the delays of `X` in seconds, NaN where there is none; warn if any is in doubt."""
        check_is_fitted(self)
        items = members_of(X)
        work = partial(_row, self._estimator(), self.paths_)
        if isinstance(X, pd.Series) or (isinstance(X, pd.DataFrame) and len(items) != len(X)):
            return self.transform(items)  # `set_output` takes the index of what is passed here
        rows, doubts = zip(*each_of(work, items[0].to_list(), self.n_jobs), strict=True)
        if any(doubts):
            warnings.warn(
                f"{sum(doubts)} of {len(rows)} networks have a delay whose status is not 'ok', "
                f"the first at position {doubts.index(True)}; fit that one alone to see why",
                stacklevel=2,
            )
        return np.array(rows)

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """Fit to `X` and transform it. It is read once, so it may be a generator."""
        items = members_of(X)
        return self.fit(items).transform(items)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the columns, such as "S21"."""
        check_is_fitted(self)
        return np.array(self.paths_, dtype=object)
