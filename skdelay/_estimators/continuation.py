"""The causal Fourier continuation as an estimator."""

from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._analysis.continuation import Continued, continue_causally
from .._analysis.settings import SeriesSettings
from .._catalogue.messages import finding, warn
from .._data.checks import check_choice
from .._data.data import Samples, frequencies, samples
from .._migrations import Migrated
from .._numerics.continuation.error_bound import ErrorBound, error_bound
from .._numerics.continuation.series import Series
from .._numerics.sweep import Sweep
from .base import ResponseEstimator, warn_outside


class CausalFourierContinuation(Migrated, ResponseEstimator):
    r"""Fit a causal Fourier series to frequency responses.

    With :math:`x = f / (2 f_{max})` and real coefficients, the model is

    .. math:: H(f) = e^{-2 \pi i f \tau} \sum_k \alpha_k e^{-2 \pi i k x / b},

    a train of `M` impulses, :math:`1 / (2 b f_{max})` apart, that starts at the `delay`
    :math:`\tau`. What it cannot fit is not causal, or lasts longer than the train.

    Parameters
    ----------
    M : int or "auto", default="auto"
        The number of terms. Too few cut off the response; too many let the series swing between
        the points. "auto" covers the time for which the response stands above its noise.
    b : float or "auto", default="auto"
        The period of the series, in units of the two-sided band. "auto" is 4 for clean
        data and 2 for noisy data. With `M` "auto" too, a band far from DC gets a series that
        repeats on the way up to it, whose `b_` is below 1 and whose size ignores the centre.
    xi : float or "auto", default="auto"
        Singular values below this fraction of the largest are dropped. A small value fits more
        closely, but also amplifies noise and hides slight violations. "auto" follows the noise.
    delay : float or array, default=0.0
        Seconds before which the response is zero; one value, or one for each entry.
    solver : {"auto", "dense", "fast"}, default="auto"
        "dense" is the paper's SVD, cubic in cost. "fast" is near-linear and agrees with it to
        the cutoff. "auto" takes "dense" for small problems.
    basis : {"extended", "paper"}, default="extended"
        "paper" is ``k = 1 ... M`` as printed. "extended" is ``k = 0 ... M - 1``, which takes in an
        instant response, plus 40 terms ``p / (s + p)`` for the slow tail of conductor loss.

    Attributes
    ----------
    M_ : int
        The number of terms used.
    b_, xi_ : float
        The period and cutoff used.
    coef_ : ndarray of shape (n_terms, ...)
        The real coefficients of the impulses.
    tail_coef_ : ndarray of shape (n_tails, ...)
        The real coefficients of the slow terms.
    tail_rates_ : ndarray of shape (n_tails,)
        Their rates ``p``, in radians per second.
    residual_ : ndarray shaped like ``y``
        Data minus model, ``E_R + 1j * E_I``, in the order of `X`.
    frequency_ : ndarray
        The distinct frequencies of the fit, increasing.

    Examples
    --------
    >>> from skdelay import CausalFourierContinuation, datasets
    >>> f, h, delay = datasets.four_pole(800)
    >>> CausalFourierContinuation(delay=delay).fit(f, h).score(f, h) > 10
    True

    One second after the true delay, part of the response lies before the series:

    >>> CausalFourierContinuation(delay=delay + 1).fit(f, h).score(f, h) > 10
    False
    """

    def __init__(
        self,
        *,
        M: int | str = "auto",
        b: float | str = "auto",
        xi: float | str = "auto",
        delay: Any = 0.0,
        solver: str = "auto",
        basis: str = "extended",
    ) -> None:
        self.M = M
        self.b = b
        self.xi = xi
        self.delay = delay
        self.solver = solver
        self.basis = basis

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the series to every entry.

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
        settings = SeriesSettings(self.M, self.b, self.xi, self.solver)
        check_choice("basis", self.basis, ("extended", "paper"))
        f, values, _ = samples(X, y)
        data = Samples.of(f, values)
        delays = self._checked_delays(data.shape)
        fit = continue_causally(data, delays, settings, self.basis == "extended")
        self.M_ = fit.series.terms
        self.b_ = fit.series.period
        self.xi_ = fit.cutoff
        self.coef_ = fit.impulses.reshape(len(fit.impulses), *data.shape)
        self.tail_coef_ = fit.tails.reshape(len(fit.tails), *data.shape)
        self.tail_rates_ = fit.rates
        self.frequency_ = data.frequency
        self.n_features_in_ = 1
        self._delays = delays
        self._first = fit.series.first
        self._doubt = fit.doubt
        self.residual_ = values - self._evaluate(f)
        return self

    def _checked_delays(self, shape: tuple[int, ...]) -> np.ndarray:
        try:
            delays = np.broadcast_to(self.delay, shape).astype(float, casting="same_kind")
        except (TypeError, ValueError):
            delays = np.array(np.nan)
        if not np.isfinite(delays).all():
            raise ValueError(
                f"delay must be a finite number of seconds, or an array of them of shape {shape}; "
                f"got {self.delay!r}"
            )
        return delays.ravel()

    def _series(self) -> Series:
        return Series(Sweep(self.frequency_), self.M_, self.b_, self._first)

    def _evaluate(self, f: np.ndarray) -> np.ndarray:
        count = len(self._delays)
        impulses, tails = (part.reshape(len(part), count) for part in (self.coef_, self.tail_coef_))
        fit = Continued(self._series(), self.xi_, impulses, self.tail_rates_, tails, self._delays)
        return fit(f).reshape(f.shape + self.coef_.shape[1:])

    def predict(self, X: Any) -> np.ndarray:
        """Evaluate the causal model, delay included.

        Parameters
        ----------
        X : array of shape (n,) or (n, 1), or skrf.Network
            Frequencies in hertz. Those outside the fitted band give a warning, because the series
            means nothing there. So do new ones within it, if "auto" was found to do no better on
            held-out points than straight lines.

        Returns
        -------
        ndarray of shape (n, ...)
            The complex responses.
        """
        check_is_fitted(self)
        f = frequencies(X)
        known = self.frequency_
        if not warn_outside(f, known) and self._doubt and not np.isin(f, known).all():
            warn(finding("swings", size=self._doubt))
        return self._evaluate(f)

    def error_bound(self, noise: float = 0.0, misfit: float | None = None) -> ErrorBound:
        """Bound the L2 distance, over the band, between the model and the noise-free response.

        This is the theorem of the paper's appendix, with the fitted series as its comparison
        function. It needs ``basis="paper"`` and one response, and costs a dense SVD.

        Parameters
        ----------
        noise : float, default=0.0
            The largest magnitude of the noise in the data.
        misfit : float, optional
            The largest distance between the series and the noise-free response anywhere in the
            band. By default it is judged at the data points: the largest residual plus `noise`.

        Returns
        -------
        ErrorBound
            K, Λ1, Λ2, the three terms and their total. The band is scaled to ``[-0.5, 0.5]``.
        """
        check_is_fitted(self)
        if not self._first or self.coef_.ndim > 1:
            raise ValueError("The error bound holds for one response fitted with basis='paper'")
        if misfit is None:
            misfit = np.abs(self.residual_).max() + noise
        if not (0 <= noise < np.inf and 0 <= misfit < np.inf):
            raise ValueError(f"noise and misfit must be 0 or more; got {noise!r} and {misfit!r}")
        return error_bound(self._series(), self.xi_, self.coef_, misfit, noise)
