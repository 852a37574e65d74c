"""A causal Fourier continuation of every entry, in hertz and seconds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data.checks import check_choice, check_number, is_auto
from .._data.data import Data
from .._numerics.continuation.choice import survey
from .._numerics.continuation.fit import Continuation, evaluate
from .._numerics.continuation.series import Series

_SOLVERS = ("auto", "dense", "fast")
# Below this cutoff the series needs b = 4 to fit a sharp front; above it, b = 2 does with half
# the terms.
_CLEAN = 1e-6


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

    def __call__(self, f: np.ndarray) -> np.ndarray:
        cell = self.series.sweep.cell
        values = evaluate(self.series, self.impulses, self.rates * cell, self.tails, 2 * cell * f)
        return values * _delay_factors(f, self.delays)


def _delay_factors(f: np.ndarray, delays: np.ndarray) -> np.ndarray:
    return np.exp(-2j * np.pi * f[:, None] * delays)


def _choose(data: Data, delays: np.ndarray, settings: SeriesSettings) -> tuple[int, float, float]:
    span = cutoff = np.nan
    if any(map(is_auto, (settings.M, settings.xi))):
        live = np.flatnonzero(data.values.any(axis=0)).tolist() or [0]
        turn = 2j * np.pi * data.frequency
        needs = [survey(data.sweep, data.values[:, k] * np.exp(turn * delays[k])) for k in live]
        span, cutoff = max(need[0] for need in needs), min(need[1] for need in needs)
    cutoff = cutoff if is_auto(settings.xi) else float(settings.xi)
    period = (4.0 if cutoff < _CLEAN else 2.0) if is_auto(settings.b) else float(settings.b)
    terms = np.ceil(span * period * data.sweep.x[-1]) if is_auto(settings.M) else settings.M
    return int(terms), period, cutoff


def continue_causally(
    data: Data, delays: np.ndarray, settings: SeriesSettings, extended: bool
) -> Continued:
    """Fit each entry from its delay on; with the paper's basis unless `extended`."""
    terms, period, cutoff = _choose(data, delays, settings)
    series = Series(data.sweep, terms, period, first=int(not extended))
    fit = Continuation(series, cutoff, extended, settings.solver)
    parts = [
        fit.solve(data.values[:, group] / _delay_factors(data.frequency, delays[group]))
        for group in data.groups(terms)
    ]
    impulses, tails = map(np.hstack, zip(*parts, strict=True))
    return Continued(series, cutoff, impulses, fit.rates / data.sweep.cell, tails, delays)
