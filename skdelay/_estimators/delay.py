"""The delay estimator."""

import hashlib
from typing import Any, Self

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.utils import Bunch
from sklearn.utils.validation import check_is_fitted

from .._numerics.continuation import SMALLEST_CUTOFF
from .._numerics.error_curve import ERRORS, NORMS
from .._numerics.onset import Onset, OnsetFinder
from .._numerics.readings import READINGS, impulse_response
from .._numerics.series import Series
from .._numerics.sweep import Sweep
from .base import (
    ResponseEstimator,
    check_choice,
    check_number,
    check_range,
    is_auto,
    one_blas_thread,
)
from .continuation import CausalFourierContinuation, check_series_parameters
from .data import Data, shaped
from .labels import select_entries
from .methods import METHODS, PAPER_METHODS, PaperProcedure, usual_reading

# -34 dB: above the leakage and residual error of a calibrated analyser, below arrivals that matter.
_TOLERANCE = 0.02
# The paper does not state its b. This one gives the error levels that it reports.
_PAPER_PERIOD = 8.0


class DelayEstimator(ResponseEstimator):
    """Estimate when each path of a network starts to respond.

    The delay is the onset of the impulse response: the first arrival, however much stronger a
    later one is. The default method needs no parameter set.

    Parameters
    ----------
    method : str, default="auto"
        "auto" is the method to use. "critical_time" and "extrapolate" are the paper's procedures,
        for data that is nearly free of noise. "phase_slope", "peak" and "minimum_phase" are the
        usual readings, for comparison.
    M, b, xi : number or "auto", default="auto"
        The terms, period and cutoff of the :class:`CausalFourierContinuation` behind `predict`.
        The paper's procedures also read the delay with them; there "auto" means as many terms as
        points, 8 and 1e-13. The other methods' delays do not depend on them.
    fit_window : (float, float) or "auto", default="auto"
        For the paper's procedures, the relative errors between which the curve is fitted. The low
        end is raised to ten times the plateau if it lies below that.
    tolerance : float or "auto", default="auto"
        An early arrival smaller than this fraction of the strongest is ignored. "auto" is 0.02.
        Arrivals that the noise hides are ignored in any case.
    delay_range : (float, float), optional
        Seconds between which the delays are known to lie. A sweep repeats after ``1 / step``, and
        this says which repeat is meant. The default is from -1/8 to 7/8 of that period.
    norm : {"max", "l2"}, default="max"
        For the paper's procedures, the largest error or its root mean square.
    error : {"real", "imag", "relative"}, default="real"
        For the paper's procedures, ``E_R`` or ``E_I`` over the peak of the response, or ``E_R``
        over the response point by point.
    solver : {"auto", "dense", "fast"}, default="auto"
        As for :class:`CausalFourierContinuation`.
    n_jobs : int, optional
        Threads to share the entries among; -1 for all cores.
    verbose : int, default=0
        Above 0, report progress through the entries.

    Attributes
    ----------
    delay_ : float or ndarray of shape y.shape[1:]
        Seconds; ``delay_[1, 0]`` is S21. NaN where there is no answer.
    delay_interval_ : ndarray of shape (..., 2)
        ``(low, high)``, meant to hold the truth nine times in ten or better.
    status_ : str or ndarray of str
        "ok", or why the delay is missing or doubtful.
    error_curve_ : sklearn.utils.Bunch
        ``delay`` and ``error``, each of shape (..., n_trials): how much of the response a causal
        series fails to explain if that delay is taken out.
    fit_window_ : ndarray of shape (..., 2)
        The window that the paper's procedures used; NaN for the other methods.
    cell_ : float
        The resolution of the sweep, ``1 / (2 * bandwidth)``, in seconds.
    tolerance_ : float
        The tolerance used.

    Examples
    --------
    >>> from skdelay import DelayEstimator, datasets
    >>> network = datasets.line(delay=1.5e-9, noise=1e-3)
    >>> fitted = DelayEstimator().fit(network)
    >>> print(f"{fitted.delay_[1, 0] * 1e9:.2f} ns, {fitted.status_[1, 0]}")
    1.50 ns, ok
    """

    def __init__(
        self,
        *,
        method: str = "auto",
        M: int | str = "auto",
        b: float | str = "auto",
        xi: float | str = "auto",
        fit_window: tuple[float, float] | str = "auto",
        tolerance: float | str = "auto",
        delay_range: tuple[float, float] | None = None,
        norm: str = "max",
        error: str = "real",
        solver: str = "auto",
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.method = method
        self.M = M
        self.b = b
        self.xi = xi
        self.fit_window = fit_window
        self.tolerance = tolerance
        self.delay_range = delay_range
        self.norm = norm
        self.error = error
        self.solver = solver
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate the delay of every entry.

        Parameters
        ----------
        X : array of shape (n,) or (n, 1), or skrf.Network
            Frequencies in hertz, in any order, or a Network.
        y : complex array of shape (n, ...), optional
            The responses, unless `X` is a Network.

        Returns
        -------
        self
        """
        check_choice("method", self.method, METHODS)
        check_series_parameters(self.M, self.b, self.xi, self.solver)
        check_number("tolerance", self.tolerance, 0, 1)
        check_choice("norm", self.norm, NORMS)
        check_choice("error", self.error, ERRORS)
        window = None if is_auto(self.fit_window) else check_range("fit_window", self.fit_window, 0)
        bounds = None if self.delay_range is None else check_range("delay_range", self.delay_range)
        data = Data.of(X, y)
        sweep, cell = data.sweep, data.sweep.cell
        search = bounds and (bounds[0] / cell, bounds[1] / cell)
        tolerance = _TOLERANCE if is_auto(self.tolerance) else float(self.tolerance)

        finder = OnsetFinder(sweep, tolerance, search)
        # A simulated network repeats each transmission exactly; find those onsets once.
        keys = [hashlib.blake2b(h.tobytes()).digest() for h in data.values.T]
        distinct = dict(zip(keys, data.values.T, strict=True))
        with one_blas_thread():
            found = Parallel(self.n_jobs, require="sharedmem", verbose=self.verbose)(
                delayed(finder)(h) for h in distinct.values()
            )
        by_key = dict(zip(distinct, found, strict=True))
        onsets = [by_key[key] for key in keys]
        settings: dict[str, Any] = {"M": self.M, "b": self.b, "xi": self.xi, "solver": self.solver}
        entries = list(zip(data.values.T, onsets, strict=True))
        windows = [(np.nan, np.nan)] * len(onsets)
        if self.method in READINGS:
            onsets = [usual_reading(self.method, sweep, *entry, search) for entry in entries]
        elif self.method in PAPER_METHODS:
            paper = {"M": len(sweep), "b": _PAPER_PERIOD, "xi": SMALLEST_CUTOFF}
            settings |= {name: value for name, value in paper.items() if is_auto(settings[name])}
            series = Series(sweep, settings["M"], settings["b"], first=1)
            procedure = PaperProcedure(
                self.method, series, settings["xi"], self.solver, window, self.norm, self.error
            )
            onsets, windows = map(list, zip(*(procedure(*entry) for entry in entries), strict=True))

        self._store(data, [onset.scaled(cell) for onset in onsets])
        self.fit_window_ = shaped(windows, data.shape)
        self.tolerance_ = tolerance
        # The model costs more than the delays and most users never ask for it, so it waits.
        self._model: dict[str, Any] = {"settings": settings}
        return self

    def _store(self, data: Data, onsets: list[Onset]) -> None:
        self.delay_ = shaped([float(onset.time) for onset in onsets], data.shape)
        self.delay_interval_ = shaped([(onset.low, onset.high) for onset in onsets], data.shape)
        self.status_ = shaped([onset.status for onset in onsets], data.shape)
        self.error_curve_ = Bunch(
            delay=shaped([onset.trials for onset in onsets], data.shape),
            error=shaped([onset.errors for onset in onsets], data.shape),
        )
        self.cell_ = data.sweep.cell
        self.n_features_in_ = 1
        self._frequency, self._values = data.frequency, data.values.copy()
        self._labels, self._ports = data.labels, data.ports

    @property
    def continuation_(self) -> CausalFourierContinuation:
        """The causal model that starts at each entry's delay; fitted when first needed."""
        check_is_fitted(self)
        if "fitted" not in self._model:
            model = CausalFourierContinuation(
                delay=np.nan_to_num(self.delay_), **self._model["settings"]
            )
            values = self._values.reshape(-1, *np.shape(self.delay_))
            self._model["fitted"] = model.fit(self._frequency, values)
        return self._model["fitted"]

    def _chosen(self, name: str) -> Any:
        check_is_fitted(self)
        value = self._model["settings"][name]
        return getattr(self.continuation_, f"{name}_") if is_auto(value) else value

    @property
    def M_(self) -> int:
        """The number of terms used."""
        return self._chosen("M")

    @property
    def b_(self) -> float:
        """The period used."""
        return self._chosen("b")

    @property
    def xi_(self) -> float:
        """The cutoff used."""
        return self._chosen("xi")

    def predict(self, X: Any) -> np.ndarray:
        """Evaluate the causal model, delay included.

        Parameters
        ----------
        X : array of shape (n,) or (n, 1), or skrf.Network
            Frequencies in hertz. Those outside the fitted band give a warning.

        Returns
        -------
        ndarray of shape (n, ...)
            The complex responses.
        """
        return self.continuation_.predict(X)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the results.

        Returns
        -------
        pandas.DataFrame
            A row an entry: ``path``; ``delay``, ``low`` and ``high`` in seconds; ``status``; and
            ``level_db``, the entry's rms magnitude, which tells a through path from leakage.
        """
        check_is_fitted(self)
        low, high = self.delay_interval_.reshape(-1, 2).T
        with np.errstate(divide="ignore"):
            level = 10 * np.log10(np.mean(np.abs(self._values) ** 2, axis=0))
        return pd.DataFrame(
            {
                "path": self._labels,
                "delay": np.ravel(self.delay_),
                "low": low,
                "high": high,
                "status": np.ravel(self.status_),
                "level_db": level,
            }
        )

    def impulse_response(self, entry: Any = None) -> tuple[np.ndarray, np.ndarray]:
        """Give the windowed impulse response around one entry's delay.

        Parameters
        ----------
        entry : str or tuple of int, optional
            A path such as "S21", or indices such as ``(1, 0)``. By default, the strongest
            transmission.

        Returns
        -------
        time : ndarray
            Seconds, from 20 cells before the delay to 60 after it.
        response : ndarray
            Scaled so that a pure delay peaks at one. For a band-pass sweep, the envelope.
        """
        k = self._position(entry)
        sweep = Sweep(self._frequency)
        cells = np.nan_to_num(np.ravel(self.delay_)[k]) / sweep.cell + np.arange(-20, 60, 0.1)
        return cells * sweep.cell, impulse_response(sweep, self._values[:, k], cells)

    def _position(self, entry: Any) -> int:
        """The row of `entry` in `to_frame`."""
        check_is_fitted(self)
        shape = np.shape(self.delay_)
        if entry is not None:
            return select_entries([entry], self._labels, shape)[0]
        size = np.linalg.norm(self._values, axis=0).reshape(shape)
        if len(shape) == 2 and shape[0] == shape[1] > 1:
            size = np.tril(size, -1) + 0.5 * np.triu(size, 1)  # S21 before its equal, S12
        return int(np.argmax(size))
