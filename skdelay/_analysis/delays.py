"""The delay of every entry, by any method, and its table."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from .._data.checks import check_choice, check_number, check_range, is_auto
from .._data.data import Data
from .._data.labels import select_entries
from .._numerics.continuation.choice import SMALLEST_CUTOFF
from .._numerics.continuation.error_curve import ERRORS, NORMS
from .._numerics.continuation.series import Series
from .._numerics.onset.finder import Onset, OnsetFinder
from .._numerics.readings import READINGS, impulse_response
from .continuation import SeriesSettings
from .methods import METHODS, PAPER_METHODS, PaperProcedure, usual_reading
from .threads import one_blas_thread

# -34 dB: above the leakage and residual error of a calibrated analyser, below arrivals that matter.
TOLERANCE = 0.02
# The paper does not state its b. This one gives the error levels that it reports.
_PAPER_PERIOD = 8.0


@dataclass(frozen=True)
class DelaySettings:
    """The parameters of `DelayEstimator`, checked."""

    method: str = "auto"
    tolerance: Any = "auto"
    delay_range: Any = None
    fit_window: Any = "auto"
    norm: str = "max"
    error: str = "real"
    series: SeriesSettings = field(default_factory=SeriesSettings)
    n_jobs: int | None = None
    verbose: int = 0

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_number("tolerance", self.tolerance, 0, 1)
        check_choice("norm", self.norm, NORMS)
        check_choice("error", self.error, ERRORS)
        if not is_auto(self.fit_window):
            check_range("fit_window", self.fit_window, 0)


@dataclass(frozen=True)
class Delays:
    """The `onsets`, in seconds, of the entries of `data` at `positions`."""

    data: Data
    positions: Sequence[int]
    onsets: list[Onset]
    windows: np.ndarray
    tolerance: float
    series: SeriesSettings

    def table(self) -> pd.DataFrame:
        """A row an entry."""
        with np.errstate(divide="ignore"):
            power = np.mean(np.abs(self.data.values[:, self.positions]) ** 2, axis=0)
            level = 10 * np.log10(power)
        return pd.DataFrame(
            {
                "path": [self.data.labels[k] for k in self.positions],
                "delay": [onset.time for onset in self.onsets],
                "low": [onset.low for onset in self.onsets],
                "high": [onset.high for onset in self.onsets],
                "status": [onset.status for onset in self.onsets],
                "level_db": level,
            }
        )

    def row(self, entry: Any = None) -> int:
        """The row of `entry` in the table; by default, of the strongest transmission."""
        data = self.data
        if entry is not None:
            return self.positions.index(select_entries([entry], data.labels, data.shape)[0])
        size = np.linalg.norm(data.values, axis=0).reshape(data.shape)
        if data.ports_count > 1:
            size = np.tril(size, -1) + 0.5 * np.triu(size, 1)  # S21 before its equal, S12
        return int(np.nan_to_num(size).ravel()[self.positions].argmax())

    def impulse_response(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        """Seconds from 20 cells before a row's delay to 60 after it, and the response there."""
        sweep, h = self.data.sweep, self.data.values[:, self.positions[row]]
        cells = np.nan_to_num(self.onsets[row].time) / sweep.cell + np.arange(-20, 60, 0.1)
        return cells * sweep.cell, impulse_response(sweep, h, cells)


def find_delays(data: Data, settings: DelaySettings, entries: Any = None) -> Delays:
    """The delays of `entries`, by default all."""
    sweep, search = data.sweep, data.search(settings.delay_range)
    tolerance = TOLERANCE if is_auto(settings.tolerance) else float(settings.tolerance)
    positions = select_entries(entries, data.labels, data.shape)
    responses = data.values.T[positions]
    finder = OnsetFinder(sweep, tolerance, search)
    keys = [hashlib.blake2b(h.tobytes()).digest() for h in responses]
    distinct = dict(zip(keys, responses, strict=True))
    with one_blas_thread():
        found = Parallel(settings.n_jobs, require="sharedmem", verbose=settings.verbose)(
            delayed(finder)(h) for h in distinct.values()
        )
    by_key = dict(zip(distinct, found, strict=True))
    onsets = [by_key[key] for key in keys]
    pairs = list(zip(responses, onsets, strict=True))
    windows, series = [(np.nan, np.nan)] * len(onsets), settings.series
    if settings.method in READINGS:
        onsets = [usual_reading(settings.method, sweep, *pair, search) for pair in pairs]
    elif settings.method in PAPER_METHODS:
        paper: dict[str, Any] = {"M": len(sweep), "b": _PAPER_PERIOD, "xi": SMALLEST_CUTOFF}
        series = replace(series, **{k: v for k, v in paper.items() if is_auto(getattr(series, k))})
        window = None if is_auto(settings.fit_window) else settings.fit_window
        procedure = PaperProcedure(
            settings.method,
            Series(sweep, series.M, series.b, first=1),
            series.xi,
            series.solver,
            window,
            settings.norm,
            settings.error,
        )
        onsets, windows = map(list, zip(*(procedure(*pair) for pair in pairs), strict=True))
    onsets = [onset.scaled(sweep.cell) for onset in onsets]
    return Delays(data, positions, onsets, np.array(windows), tolerance, series)
