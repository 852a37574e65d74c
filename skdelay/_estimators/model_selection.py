"""Cross-validation along frequency, and a scorer for known delays."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from .._data.checks import check_number
from .._data.data import frequencies


class InterleavedKFold(BaseCrossValidator):
    """Folds that take every `n_splits`-th frequency, and always train on both band edges.

    Plain ``KFold`` holds out whole sub-bands, which scores extrapolation. The training points of
    these folds repeat in time after ``1 / (n_splits * step)``, so the response must be over by
    then.

    Parameters
    ----------
    n_splits : int, default=3
        The number of folds, at least 2.

    Examples
    --------
    >>> from skdelay import InterleavedKFold
    >>> [test.tolist() for _, test in InterleavedKFold(2).split([1, 2, 3, 4, 5, 6])]
    [[1, 3], [2, 4]]
    """

    def __init__(self, n_splits: int = 3) -> None:
        check_number("n_splits", n_splits, 1, np.inf, auto=False, whole=True)
        self.n_splits = n_splits

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of folds; the arguments are ignored."""
        return self.n_splits

    def split(
        self, X: Any, y: Any = None, groups: Any = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the training and test indices of each fold of `X`, frequencies or a Network."""
        distinct, rank = np.unique(frequencies(X), return_inverse=True)
        if len(distinct) < self.n_splits + 2:
            raise ValueError(
                f"Too few points: {self.n_splits} folds and two band edges need "
                f"{self.n_splits + 2} distinct frequencies, and X has {len(distinct)}"
            )
        inner = (rank > 0) & (rank < len(distinct) - 1)
        for fold in range(self.n_splits):
            test = inner & ((rank - 1) % self.n_splits == fold)
            yield np.flatnonzero(~test), np.flatnonzero(test)


def delay_scorer(estimator: Any, X: Any, y: Any) -> float:
    """Score a :class:`DelayFeatures` against known delays; pass it as ``scoring``.

    Held-out error hardly notices a delay that is too early, so it cannot choose the parameters
    that decide a delay. Networks whose delays are known can.

    Parameters
    ----------
    estimator : DelayFeatures
        Fitted.
    X : list of skrf.Network or paths
        The networks.
    y : array of shape (n_networks,) or (n_networks, n_paths)
        Their true delays in seconds.

    Returns
    -------
    float
        Minus the mean absolute error, in seconds. A missing estimate counts as wrong by the
        largest true delay or the largest error, whichever is more.
    """
    found = np.asarray(estimator.transform(X))
    known = np.asarray(y, dtype=float)
    if known.size != found.size or not np.isfinite(known).all():
        raise ValueError(
            f"y must hold a finite delay for each of {found.shape[0]} networks and "
            f"{found.shape[1]} paths, and has shape {known.shape}; choose paths with `entries`"
        )
    errors = np.abs(found - known.reshape(found.shape))
    missed = np.nanmax(np.r_[errors.ravel(), np.abs(known).max()])
    return -float(np.nan_to_num(errors, nan=missed).mean())
