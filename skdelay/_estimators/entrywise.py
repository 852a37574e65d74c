"""One estimator for each entry of a Network."""

from typing import Any, Self

import numpy as np
import pandas as pd
import skrf
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted

from .._data.data import frequencies, like, samples
from .._data.labels import chosen_paths
from .base import digits_matched


def _fit(estimator: Any, f: np.ndarray, h: np.ndarray) -> Any:
    return clone(estimator).fit(f[:, None], h)


class NetworkEstimator(MetaEstimatorMixin, BaseEstimator):
    """Fit a separate copy of an estimator to each entry of a Network.

    The other estimators take a whole Network too, and are quicker at it. Use this one when each
    entry should have parameters of its own, or when only some entries matter. Each copy sees
    its entry alone, so a delay gets no help from the rest of the network.

    Parameters
    ----------
    estimator : estimator
        A :class:`CausalFourierContinuation`, a :class:`DelayEstimator`, or a search over one.
    entries : list, optional
        Paths such as "S21", or indices such as ``(1, 0)``. By default, all.
    n_jobs : int, optional
        Workers to share the entries among; -1 for all cores.

    Attributes
    ----------
    estimators_ : ndarray of shape (n_ports, n_ports)
        The fitted copies; None for an entry that was left out.

    Examples
    --------
    >>> from skdelay import DelayEstimator, NetworkEstimator, datasets
    >>> each = NetworkEstimator(DelayEstimator(), entries=["S21"]).fit(datasets.line())
    >>> print(f"{each.estimators_[1, 0].delay_ * 1e9:.2f} ns")
    1.00 ns
    """

    def __init__(self, estimator: Any, *, entries: Any = None, n_jobs: int | None = None) -> None:
        self.estimator = estimator
        self.entries = entries
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit each chosen entry of the Network `X`, or of frequencies `X` and matrices `y`."""
        f, s, network = samples(X, y)
        if s.ndim != 3 or s.shape[1] != s.shape[2]:
            raise ValueError(f"y must have the shape (n, n_ports, n_ports), and has {s.shape}")
        chosen = chosen_paths(self.entries, s.shape[1:], network)
        columns = s.reshape(len(f), -1)
        chosen = {k: path for k, path in chosen.items() if np.isfinite(columns[0, k])}
        if not chosen:
            raise ValueError(f"None of the entries {self.entries!r} was measured")
        jobs = (delayed(_fit)(self.estimator, f, columns[:, k]) for k in chosen)
        fitted = Parallel(self.n_jobs)(jobs)
        self.estimators_ = np.full(s.shape[1:], None, dtype=object)
        for k, estimator in zip(chosen, fitted, strict=True):
            self.estimators_[divmod(k, s.shape[1])] = estimator
        if network is None:
            network = skrf.Network(f=f[:1], f_unit="Hz", s=s[:1])
        order = np.argsort(network.f)
        self._labels = chosen
        self._frequency = network.f[order]
        self._z0 = network.z0[order]
        self._ports = like(network, network.f[:1], network.s[:1], network.z0[:1])
        return self

    def _fitted(self) -> list[tuple[int, Any]]:
        check_is_fitted(self)
        return [(k, each) for k, each in enumerate(self.estimators_.flat) if each is not None]

    def _matrices(self, f: np.ndarray) -> np.ndarray:
        fitted = self._fitted()
        s = np.full((len(f), self.estimators_.size), np.nan, dtype=complex)
        for k, estimator in fitted:
            s[:, k] = estimator.predict(f[:, None])
        return s.reshape(-1, *self.estimators_.shape)

    def predict(self, X: Any) -> skrf.Network:
        """Return the model as a Network at the frequencies of `X`; entries left out are NaN."""
        f = frequencies(X)
        s = self._matrices(f)
        z0 = np.column_stack([np.interp(f, self._frequency, port) for port in self._z0.T])
        return like(self._ports, f, s, z0)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Count the digits matched over the chosen entries together."""
        f, s, _ = samples(X, y)
        return digits_matched(self._matrices(f), s, sample_weight)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the chosen entries as :meth:`DelayEstimator.to_frame` does.

        For continuations the columns are ``path``, ``M``, ``b`` and ``xi``.
        """
        rows = []
        for k, estimator in self._fitted():
            best = getattr(estimator, "best_estimator_", estimator)
            if hasattr(best, "to_frame"):
                row = best.to_frame().iloc[0].to_dict()
            else:
                row = {"path": None, "M": best.M_, "b": best.b_, "xi": best.xi_}
            rows.append(row | {"path": self._labels[k]})
        return pd.DataFrame(rows)

    @property
    def delay_(self) -> np.ndarray:
        """The matrix of delays in seconds, NaN where an entry was left out."""
        fitted = self._fitted()
        delays = np.full(self.estimators_.shape, np.nan)
        for k, estimator in fitted:
            delays.flat[k] = getattr(estimator, "best_estimator_", estimator).delay_
        return delays
