"""A causal Fourier continuation of every entry, in hertz and seconds."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._data.checks import is_auto
from .._data.data import Samples
from .._numerics.continuation.choice import survey
from .._numerics.continuation.fit import Continuation, evaluate
from .._numerics.continuation.held_out import error_if_worse_than_lines, steady_fit
from .._numerics.continuation.series import Series
from .._numerics.sweep import Sweep, groups
from .settings import SeriesSettings

# Below this cutoff the series needs b = 4 to fit a sharp front; above it, b = 2 does with half
# the terms.
_CLEAN = 1e-6
# A series that spans more of the period than this can swing between the points. That, and the error
# on held-out points, is checked on so many of the largest entries.
_SAFE_SHARE = 0.55
_MOST_CHECKED = 16
# A fit leaves up to this many times its cutoff. More is a part of the response that it has missed.
_LEFT_OVER = 1e4


class Continued(NamedTuple):
    """The fitted series and tails, a column an entry. `rates` are in radians per second."""

    series: Series
    cutoff: float
    impulses: np.ndarray
    rates: np.ndarray
    tails: np.ndarray
    delays: np.ndarray
    doubt: float = 0.0  # its error between the points, if straight lines would do better

    def __call__(self, f: np.ndarray) -> np.ndarray:
        cell = self.series.sweep.cell
        values = evaluate(self.series, self.impulses, self.rates * cell, self.tails, 2 * cell * f)
        return values * _delay_factors(f, self.delays)


def check_period(b: Any, sweep: Sweep) -> None:
    """Require a series that does not fold the band onto itself or onto its mirror image."""
    if not is_auto(b) and b <= 1 and np.ptp(np.floor(sweep.x[[0, -1]] / (b * sweep.x[-1]))):
        raise ValueError(
            "b must be 'auto' or a number above 1; or a smaller one, such as the b_ of a narrow "
            f"band, if the band lies between two multiples of b times its top. Got {b!r}"
        )


def _delay_factors(f: np.ndarray, delays: np.ndarray) -> np.ndarray:
    return np.exp(-2j * np.pi * f[:, None] * delays)


def _needs(sweep: Sweep, responses: Iterable[np.ndarray]) -> tuple[float, float]:
    """The span and the cutoff that suit all of `responses`."""
    live = [h for h in responses if h.any()]
    needs = [survey(sweep, h) for h in live or [np.zeros(len(sweep))]]
    return max(need[0] for need in needs), min(need[1] for need in needs)


def _series(
    sweep: Sweep, span: float, cutoff: float, settings: SeriesSettings, first: int
) -> Series:
    period = (4.0 if cutoff < _CLEAN else 2.0) if is_auto(settings.b) else float(settings.b)
    if is_auto(settings.M) and is_auto(settings.b):
        return Series.spanning(sweep, span, period, first)
    terms = settings.M
    if is_auto(terms):
        terms = np.ceil(span * period * sweep.x[-1])
    return Series(sweep, int(terms), period, first)


def _factored(
    sweep: Sweep,
    values: np.ndarray,
    delays: np.ndarray,
    h: np.ndarray,
    settings: SeriesSettings,
    extended: bool,
) -> tuple[Series, Continuation]:
    """The series and its factorisation; `h` are the largest responses, without their delays."""
    span = cutoff = np.nan
    if any(map(is_auto, (settings.M, settings.xi))):
        moved = map(np.multiply, values.T, map(sweep.advance, delays / sweep.cell))
        span, cutoff = _needs(sweep, moved)
    cutoff = cutoff if is_auto(settings.xi) else float(settings.xi)
    automatic = extended and is_auto(settings.M)

    def factor(span: float) -> tuple[Series, Continuation]:
        series = _series(sweep, span, cutoff, settings, first=int(not extended))
        if automatic and is_auto(settings.xi) and series.span > _SAFE_SHARE * sweep.period:
            return series, steady_fit(series, cutoff, h, settings.solver)
        return series, Continuation(series, cutoff, extended, settings.solver)

    series, fit = factor(span)
    if automatic and not sweep.even:
        # The ghosts of the main lobe may have hidden a faint echo. They are not in the residual.
        residual = fit.residual(h)
        allowed = _LEFT_OVER * cutoff * np.abs(h).max(axis=0)
        left = np.abs(residual).max(axis=0) > allowed
        if (longer := _needs(sweep, residual.T[left])[0]) > span:
            return factor(longer)
    return series, fit


def continue_causally(
    data: Samples, delays: np.ndarray, settings: SeriesSettings, extended: bool
) -> Continued:
    """Fit each entry from its delay on; with the paper's basis unless `extended`."""
    sweep = Sweep(data.frequency)
    values = np.nan_to_num(data.values)
    check_period(settings.b, sweep)
    if np.ndim(settings.xi):
        raise ValueError("xi must be 'auto' or one number, which all the entries share")
    checked = np.argsort(-np.linalg.norm(values, axis=0))[:_MOST_CHECKED]
    doubt = 0.0
    h = values[:, checked]
    factors = _delay_factors(data.frequency, delays[checked])
    series, fit = _factored(sweep, values, delays, h / factors, settings, extended)
    if extended and is_auto(settings.M):
        doubt = error_if_worse_than_lines(fit, sweep.x, h, factors)
    parts = []
    for some in groups(len(delays), max(len(sweep), series.terms // 2)):
        advanced = values[:, some] / _delay_factors(data.frequency, delays[some])
        parts.append(fit.solve(advanced))
    impulses, tails = map(np.hstack, zip(*parts, strict=True))
    impulses[:, np.isnan(data.values[0])] = np.nan
    return Continued(series, fit.cutoff, impulses, fit.rates / sweep.cell, tails, delays, doubt)
