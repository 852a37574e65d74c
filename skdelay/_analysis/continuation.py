"""A causal Fourier continuation of every entry, in hertz and seconds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data.checks import check_choice, check_number, is_auto
from .._data.data import Data
from .._numerics.continuation.choice import survey
from .._numerics.continuation.fit import Continuation, evaluate
from .._numerics.continuation.held_out import error_if_worse_than_lines, steady_fit
from .._numerics.continuation.series import Series

_SOLVERS = ("auto", "dense", "fast")
# Below this cutoff the series needs b = 4 to fit a sharp front; above it, b = 2 does with half
# the terms.
_CLEAN = 1e-6
# A series that spans more of the period than this can swing between the points. That, and the error
# on held-out points, is checked on so many of the largest entries.
_SAFE_SHARE = 0.55
_MOST_CHECKED = 16


@dataclass(frozen=True)
class SeriesSettings:
    """The paper's parameters as the user gave them: numbers or "auto"."""

    M: Any = "auto"
    b: Any = "auto"
    xi: Any = "auto"
    solver: str = "auto"

    def __post_init__(self) -> None:
        check_number("M", self.M, 0, np.inf, whole=True)
        check_number("b", self.b, 1, np.inf)
        check_number("xi", self.xi, 0, 1)
        check_choice("solver", self.solver, _SOLVERS)


@dataclass(frozen=True)
class Continued:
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


def _delay_factors(f: np.ndarray, delays: np.ndarray) -> np.ndarray:
    return np.exp(-2j * np.pi * f[:, None] * delays)


def _choose(
    data: Data, delays: np.ndarray, settings: SeriesSettings, first: int
) -> tuple[Series, float]:
    sweep, span, cutoff = data.sweep, np.nan, np.nan
    if any(map(is_auto, (settings.M, settings.xi))):
        live = np.flatnonzero(data.values.any(axis=0)).tolist() or [0]
        turn = 2j * np.pi * data.frequency
        needs = [survey(sweep, data.values[:, k] * np.exp(turn * delays[k])) for k in live]
        span, cutoff = max(need[0] for need in needs), min(need[1] for need in needs)
    cutoff = cutoff if is_auto(settings.xi) else float(settings.xi)
    period = (4.0 if cutoff < _CLEAN else 2.0) if is_auto(settings.b) else float(settings.b)
    if is_auto(settings.M) and is_auto(settings.b):
        return Series.spanning(sweep, span, period, first), cutoff
    terms = np.ceil(span * period * sweep.x[-1]) if is_auto(settings.M) else settings.M
    return Series(sweep, int(terms), period, first), cutoff


def continue_causally(
    data: Data, delays: np.ndarray, settings: SeriesSettings, extended: bool
) -> Continued:
    """Fit each entry from its delay on; with the paper's basis unless `extended`."""
    series, cutoff = _choose(data, delays, settings, first=int(not extended))
    checked, doubt = np.argsort(-data.rms)[:_MOST_CHECKED], 0.0
    h, factors = data.values[:, checked], _delay_factors(data.frequency, delays[checked])
    automatic = extended and is_auto(settings.M)
    if automatic and is_auto(settings.xi) and series.span > _SAFE_SHARE * data.sweep.period:
        fit = steady_fit(series, cutoff, h / factors, settings.solver)
    else:
        fit = Continuation(series, cutoff, extended, settings.solver)
    if automatic:
        doubt = error_if_worse_than_lines(fit, data.sweep.x, h, factors)
    parts = [
        fit.solve(data.values[:, group] / _delay_factors(data.frequency, delays[group]))
        for group in data.groups(series.terms)
    ]
    impulses, tails = map(np.hstack, zip(*parts, strict=True))
    impulses[:, data.absent] = np.nan
    return Continued(
        series, fit.cutoff, impulses, fit.rates / data.sweep.cell, tails, delays, doubt
    )
