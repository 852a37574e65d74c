"""The parameters of the continuation and of the delay, checked."""

from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from .._data.checks import check_choice, check_number, check_range, is_auto
from .._data.methods import METHODS
from .._numerics.path import ARRIVAL_TOLERANCE
from .._prepared.network import Prepared


@dataclass(frozen=True)
class SeriesSettings:
    """The paper's parameters as the user gave them: numbers or "auto"."""

    M: Any = "auto"
    b: Any = "auto"
    xi: Any = "auto"
    solver: str = "auto"

    def __post_init__(self) -> None:
        check_number("M", self.M, 0, np.inf, whole=True)
        check_number("b", self.b, 0, np.inf)
        for xi in self.xi.flat if isinstance(self.xi, np.ndarray) else [self.xi]:
            check_number("xi", xi, 0, 1)
        check_choice("solver", self.solver, ("auto", "dense", "fast"))


@dataclass(frozen=True)
class DelaySettings:
    """The parameters of `DelayEstimator`, checked."""

    method: str = "auto"
    tolerance: Any = "auto"
    delay_range: Any = None
    rise_time: Any = "auto"
    fit_window: Any = "auto"
    norm: str = "max"
    error: str = "real"
    series: SeriesSettings = field(default_factory=SeriesSettings)
    n_jobs: int | None = None
    verbose: int = 0

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_number("tolerance", self.tolerance, 0, 1)
        check_number("rise_time", self.rise_time, 0, np.inf)
        if self.n_jobs is not None and not (isinstance(self.n_jobs, Integral) and self.n_jobs):
            raise ValueError(
                f"n_jobs must be None, a count, or -1 for all cores; got {self.n_jobs!r}"
            )
        check_choice("norm", self.norm, ("max", "l2"))
        check_choice("error", self.error, ("real", "imag", "relative"))
        each = self.method == "continuation" and getattr(self.fit_window, "ndim", 0) > 1
        for window in self.fit_window.reshape(-1, 2) if each else [self.fit_window]:
            if not is_auto(window) and not (each and np.isnan(window).all()):
                check_range("fit_window", window, 0)

    def prepare(self, X: Any, y: Any = None) -> Prepared:
        tolerance = ARRIVAL_TOLERANCE if is_auto(self.tolerance) else float(self.tolerance)
        return Prepared.of(X, y, self.delay_range, tolerance)
