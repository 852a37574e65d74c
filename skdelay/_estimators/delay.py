"""The delay estimator."""

from copy import copy
from dataclasses import asdict, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import Bunch
from sklearn.utils.validation import check_is_fitted

from .._analysis.delays import Delays, find_delays
from .._analysis.score import expected_errors
from .._analysis.settings import DelaySettings, SeriesSettings
from .._data.checks import is_auto
from .._data.data import Samples, samples, shaped
from .._migrations import Migrated
from .._numerics.doubts import Doubt
from .._numerics.onset.finder import FEWEST_POINTS
from .._numerics.onset.result import Onset
from .._numerics.threads import using_threads
from .._prepared.network import Prepared
from .base import MOST_DIGITS, ResponseEstimator, warn_outside
from .continuation import CausalFourierContinuation


class DelayEstimator(Migrated, ResponseEstimator):
    """Estimate when each path of a network starts to respond.

    The delay is the onset of the impulse response: the first arrival, however much stronger a
    later one is. The default method needs no parameter set. Give it a whole network if you have
    one: the other entries tell a wrapped echo from an arrival, and steady a reciprocal path.

    Parameters
    ----------
    method : str, default="auto"
        "auto" is the onset. It becomes "continuation" if any of `M`, `b`, `xi` and `fit_window` is
        set. "edge" is when the response to a step first reaches half its final
        value: the reading for timing, and for comparing parts. "continuation" reads the onset
        from the error of the causal continuation alone, as the paper does, but on noisy data.
        "critical_time" and "extrapolate" are the paper's procedures as printed, for data that is
        nearly free of noise. "phase_slope", "peak" and "minimum_phase" are the usual readings,
        for comparison.
    M, b, xi : number or "auto", default="auto"
        The terms, period and cutoff of the causal series, which spans ``M / b`` cells. With
        "continuation" they set how the delay is read: "auto" is b = 6, a span of 192 cells if the
        sweep has room, and a cutoff at each entry's noise. `xi` may be an array with a value an
        entry. For the printed procedures "auto" means 8, 1e-13 and as many terms as points; or
        more terms, or a smaller b, if the response needs them to fit in the series. With "edge"
        and the usual readings they shape only the :class:`CausalFourierContinuation` behind
        `predict`.
    fit_window : (float, float) or "auto", default="auto"
        The relative errors between which the error curve is read. For "continuation" it may have
        the shape (..., 2), as `fit_window_` has. The printed procedures raise its low end to ten
        times the plateau. The other methods have no window.
    tolerance : float or "auto", default="auto"
        An early arrival smaller than this fraction of the strongest is ignored. "auto" is 0.02.
        Arrivals that the noise hides are ignored in any case.
    delay_range : (float, float), optional
        Seconds between which the delays are known to lie. A sweep repeats after ``1 / step``, and
        this says which repeat is meant. The default is from -1/8 to 7/8 of that period.
    rise_time : float or "auto", default="auto"
        For "edge", the seconds that the Gaussian step takes from 10 to 90 %. "auto" is 1.5 over
        the top frequency, and the shortest allowed is 0.88 over it.
    norm : {"max", "l2"}, default="max"
        For the paper's procedures, the largest error or its root mean square.
    error : {"real", "imag", "relative"}, default="real"
        For the paper's procedures, ``E_R`` or ``E_I`` over the peak of the response, or ``E_R``
        over the response point by point.
    solver : {"auto", "dense", "fast"}, default="auto"
        As for :class:`CausalFourierContinuation`.
    n_jobs : int, optional
        Threads to share the entries among; -1 for all cores. By default, two if BLAS may use two.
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
    method_ : str
        The method used: `method`, or "continuation" if the paper's parameters selected it.
    error_curve_ : sklearn.utils.Bunch
        ``delay`` and ``error``, each of shape (..., n_trials): how much of the response a causal
        series fails to explain if that delay is taken out.
    fit_window_ : ndarray of shape (..., 2)
        The window used; NaN for a method that has none. For the paper's methods it can be passed
        back with `M_`, `b_` and `xi_`, to give the same fit.
    cell_ : float
        The resolution of the sweep, ``1 / (2 * bandwidth)``, in seconds.
    tolerance_ : float
        The tolerance used.
    rise_time_ : float
        The rise time that "edge" used; NaN for the other methods.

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
        rise_time: float | str = "auto",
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
        self.rise_time = rise_time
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
        settings = settings_of(self)
        self.method_ = settings.method
        self._store(find_delays(settings.prepare(X, y), settings))
        return self

    def _store(self, found: Delays) -> None:
        data = found.data
        onsets = found.onsets
        self.delay_ = shaped([float(onset.time) for onset in onsets], data.shape)
        self.delay_interval_ = shaped([(onset.low, onset.high) for onset in onsets], data.shape)
        self.status_ = shaped(found.statuses, data.shape)
        self.error_curve_ = Bunch(
            delay=shaped([onset.trials for onset in onsets], data.shape),
            error=shaped([onset.errors for onset in onsets], data.shape),
        )
        self.fit_window_ = shaped(found.windows, data.shape)
        self.cell_ = data.sweep.cell
        self.tolerance_ = data.tolerance
        self.rise_time_ = found.rise_time
        self.n_features_in_ = 1
        self._delays = np.array([onset.time for onset in onsets])
        self._strongest = np.array([onset.strongest for onset in onsets])
        self._frequency = data.given.frequency
        self._values = data.given.values.copy()
        self._labels = data.labels
        self._ports = data.ports
        self._z0 = copy(data.given.z0)
        self._waves = data.given.waves
        # The model costs more than the delays and most users never ask for it, so it waits.
        series = asdict(found.series)
        self._reading = {}
        if self.method_ == "continuation":  # whose series spans only the front
            self._reading = series
            series = asdict(SeriesSettings(solver=self.solver))
        # It starts at a copy of the delays. An edge says nothing of where its front begins.
        start = np.zeros(data.shape) if self.method_ == "edge" else np.nan_to_num(self.delay_)
        self._model: dict[str, Any] = {"settings": series, "delay": start}

    @property
    def continuation_(self) -> CausalFourierContinuation:
        """The causal model that starts at each entry's delay; fitted when first needed."""
        check_is_fitted(self)
        if "fitted" not in self._model:
            model = CausalFourierContinuation(delay=self._model["delay"], **self._model["settings"])
            values = self._values.reshape(-1, *np.shape(self._model["delay"]))
            with using_threads(self.n_jobs):
                self._model["fitted"] = model.fit(self._frequency, values)
        return self._model["fitted"]

    def __dir__(self) -> list[str]:
        """Leave out what would start the fit of the model: a notebook reads all that is listed."""
        waiting = []
        if "fitted" not in vars(self).get("_model", ()):
            waiting.append("continuation_")
            if not vars(self).get("_reading"):
                waiting += ["M_", "b_", "xi_"]
        names = (name for name in object.__dir__(self) if name not in waiting)
        return [name for name in names if hasattr(self, name)]

    def _chosen(self, name: str) -> Any:
        check_is_fitted(self)
        value = (self._reading or self._model["settings"])[name]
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

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Judge the delays on held-out points, with no known delay; higher is better.

        Parameters
        ----------
        X : array of shape (n,) or (n, 1), or skrf.Network
            Frequencies in hertz, or a Network. They should interleave with the fitted ones, as the
            folds of :class:`InterleavedKFold` do. Others draw a warning, and are not used.
        y : complex array of shape (n, ...), optional
            The responses, unless `X` is a Network.
        sample_weight : None
            Ignored: a delay is read from all the points together.

        Returns
        -------
        float
            ``-log10`` of the delay's expected error in cells, for every method. That error joins
            the fit's own interval and how far the same parameters move the delay when they read
            `X` instead. The score is the mean over the entries that have a signal, and one whose
            error curve gives no delay counts -16. ``continuation_.score`` counts the digits to
            which `predict` matches the data.
        """
        found = delays_of(self)
        f, values, network = samples(X, y)
        if values.shape[1:] != found.data.shape:
            raise ValueError(f"y has shape {values.shape}, and the fit {found.data.shape}")
        again = None
        if not warn_outside(f, self._frequency) and len(f) >= FEWEST_POINTS:
            settings = self._settings_used()
            held_out = settings.prepare(f, values) if network is None else settings.prepare(network)
            again = find_delays(held_out, settings)
        errors = expected_errors(found, again)
        if not len(errors):
            return -MOST_DIGITS
        digits = -np.log10(errors)
        return float(np.clip(digits, -MOST_DIGITS, MOST_DIGITS).mean())

    def _settings_used(self) -> DelaySettings:
        """The settings that read other points as the fit read its own."""
        settings = replace(settings_of(self), method=self.method_)
        if not self._reading:
            return settings
        windows = "auto" if np.isnan(self.fit_window_).all() else self.fit_window_
        return replace(settings, fit_window=windows, series=SeriesSettings(**self._reading))

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the results.

        Returns
        -------
        pandas.DataFrame
            A row an entry: ``path``; ``delay``, ``low`` and ``high`` in seconds; ``status``;
            ``level_db``, the entry's rms magnitude, which tells a through path from leakage; and
            ``strongest``, the time of its highest lobe, such as the far end behind a connector.
        """
        return delays_of(self).table()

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
        found = delays_of(self)
        return found.impulse_response(found.row(entry))


def settings_of(estimator: DelayEstimator) -> DelaySettings:
    """The parameters of `estimator`, checked."""
    given = {name: getattr(estimator, name) for name in DelayEstimator().get_params()}
    all_auto = all(is_auto(given[name]) for name in ("M", "b", "xi", "fit_window"))
    if is_auto(given["method"]) and not all_auto:
        given["method"] = "continuation"
    series = SeriesSettings(**{name: given.pop(name) for name in ("M", "b", "xi", "solver")})
    return DelaySettings(series=series, **given)


def delays_of(estimator: DelayEstimator) -> Delays:
    """The result that `estimator` stored. It keeps plain arrays, so that its pickles last."""
    check_is_fitted(estimator)
    f = estimator._frequency
    count = len(estimator._labels)
    shape = np.shape(estimator.status_)
    names = (estimator._labels, estimator._ports)
    references = (estimator._z0, estimator._waves)
    given = Samples(f, estimator._values, shape, *names, *references)
    data = Prepared(given, tolerance=estimator.tolerance_)
    columns = (
        estimator._delays,
        *estimator.delay_interval_.reshape(count, 2).T,
        [Doubt.NONE] * count,  # the statuses say it
        estimator.error_curve_.delay.reshape(count, -1),
        estimator.error_curve_.error.reshape(count, -1),
        estimator._strongest,
    )
    return Delays(
        data,
        list(range(count)),
        [Onset(*row) for row in zip(*columns, strict=True)],
        np.ravel(estimator.status_).tolist(),
        estimator.fit_window_.reshape(count, 2),
        SeriesSettings(**estimator._model["settings"]),
    )
