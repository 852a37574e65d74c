"""The paper's study of a delay over several resolutions."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._data.methods import PAPER_METHODS
from .delay import DelayEstimator

# A resolution has converged when the plateau of its error curve lies within a decade of the lowest
# one. Extrapolation needs less: only a plateau this low, which leaves enough of the rise to fit.
_LOW_PLATEAU = 1e-6


@dataclass(frozen=True, eq=False)
class ResolutionStudy:
    """Delays of one response at several numbers of terms.

    Attributes
    ----------
    M : ndarray
        The numbers of terms.
    delays : ndarray
        The delay found with each, in seconds.
    plateaus : ndarray
        The relative error of each before it starts to rise.
    converged : ndarray of bool
        Which gave a delay and had terms enough.
    """

    M: np.ndarray
    delays: np.ndarray
    plateaus: np.ndarray
    converged: np.ndarray

    @property
    def delay(self) -> float:
        """The mean delay over the converged resolutions; NaN if there are none."""
        return float(self.delays[self.converged].mean()) if self.converged.any() else np.nan

    def to_frame(self) -> pd.DataFrame:
        """Tabulate ``M``, ``delay``, ``plateau`` and ``converged``."""
        columns = {"M": self.M, "delay": self.delays, "plateau": self.plateaus}
        return pd.DataFrame(columns | {"converged": self.converged})


def resolution_study(
    X: Any, y: Any = None, *, M: Iterable[int], estimator: DelayEstimator | None = None
) -> ResolutionStudy:
    """Run one of the paper's procedures at several resolutions, and average the estimates.

    Parameters
    ----------
    X : array of shape (n,) or (n, 1), or callable
        Frequencies in hertz. Or a function from a number of points to ``(frequency, response)``,
        such as those in :mod:`skdelay.datasets`; each fit then has as many points as terms, as in
        the paper.
    y : complex array of shape (n,), optional
        One response, unless `X` is a function.
    M : iterable of int
        The numbers of terms to try.
    estimator : DelayEstimator, optional
        Sets the procedure and its other parameters. By default, ``method="extrapolate"``.

    Returns
    -------
    ResolutionStudy

    Examples
    --------
    >>> from skdelay import datasets, resolution_study
    >>> study = resolution_study(datasets.transmission_line, M=[500, 600, 700])
    >>> print(f"{study.delay * 1e9:.2f} ns")
    1.25 ns
    """
    estimator = DelayEstimator(method="extrapolate") if estimator is None else estimator
    if getattr(estimator, "method", None) not in PAPER_METHODS:
        raise ValueError(f"estimator must be a DelayEstimator whose method is in {PAPER_METHODS}")
    sizes = list(M)
    rows = []
    if not sizes:
        raise ValueError("M is empty; give the numbers of terms to try")
    if not callable(X) and np.ndim(y) != 1:
        raise ValueError("A study takes one response, such as network.f and network.s[:, 1, 0]")
    for size in sizes:
        data = X(size)[:2] if callable(X) else (X, y)
        fitted = clone(estimator).set_params(M=size).fit(*data)
        rows.append((fitted.delay_, fitted.error_curve_.error[0]))
    delays, plateaus = np.array(rows).T
    enough = 10 * np.min(plateaus, initial=np.inf, where=np.isfinite(plateaus))
    if estimator.method == "extrapolate":
        enough = max(enough, _LOW_PLATEAU)
    converged = np.isfinite(delays) & (plateaus <= enough)
    return ResolutionStudy(np.array(sizes), delays, plateaus, converged)
