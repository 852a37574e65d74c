"""The delay of every entry, by any method, and its table."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

import numpy as np

from .._data import pandas as pd
from .._data.checks import check_choice, check_number, check_range, is_auto
from .._data.data import Data
from .._data.labels import select_entries
from .._data.methods import METHODS, PAPER_METHODS
from .._numerics.causality.verdict import CAUSAL
from .._numerics.continuation.choice import SMALLEST_CUTOFF
from .._numerics.continuation.error_curve import ERRORS, NORMS
from .._numerics.continuation.procedure import PaperProcedure
from .._numerics.onset.finder import OnsetFinder
from .._numerics.onset.result import Onset
from .._numerics.pulse import pulse_response
from .._numerics.readings import READINGS
from .._numerics.status import OK
from .causality import ARRIVAL_TOLERANCE, Check
from .continuation import SeriesSettings
from .threads import in_threads, one_blas_thread, spare_threads
from .waveforms import find_edges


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
    rise_time: float = np.nan

    def rows(self) -> list[dict[str, Any]]:
        """A row an entry."""
        with np.errstate(divide="ignore"):
            levels = np.where(self.data.absent, np.nan, 20 * np.log10(self.data.rms)).tolist()
        return [
            {
                "path": self.data.labels[k],
                "delay": onset.time,
                "low": onset.low,
                "high": onset.high,
                "status": onset.status,
                "level_db": levels[k],
                "strongest": onset.strongest,
            }
            for k, onset in zip(self.positions, self.onsets, strict=True)
        ]

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows())

    def row(self, entry: Any = None) -> int:
        """The row of `entry` in the table; by default, of the strongest transmission."""
        data = self.data
        if entry is not None:
            return self.positions.index(select_entries([entry], data.labels, data.shape)[0])
        return int(data.prominence[self.positions].argmax())

    def impulse_response(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        """Seconds from 20 cells before a row's delay to 60 after it, and the response there."""
        sweep, h = self.data.sweep, self.data.values[:, self.positions[row]]
        cells = np.nan_to_num(self.onsets[row].time) / sweep.cell + np.arange(-20, 60, 0.1)
        return cells * sweep.cell, pulse_response(sweep, h, cells)


def _agreeing(data: Data, positions: Sequence[int], onsets: list[Onset]) -> list[Onset]:
    """An entry that passes the causality check may start at zero, whatever its front suggests."""
    onsets = list(onsets)
    early = [k for k, onset in enumerate(onsets) if onset.status == OK and onset.high < 0]
    findings = Check(data).judgement.findings if early else ()
    for k in early:
        if findings[positions[k]].verdict == CAUSAL:
            onsets[k] = onsets[k].holding(0.0)
    return onsets


def _reported(data: Data, positions: Sequence[int], onsets: list[Onset]) -> list[Onset]:
    return [
        replace(onset.scaled(data.sweep.cell), status=data.status(k, onset.status))
        for k, onset in zip(positions, onsets, strict=True)
    ]


def in_seconds(data: Data, positions: Sequence[int], onsets: list[Onset]) -> list[Onset]:
    """The default `onsets` of the entries at `positions`, as they are reported."""
    return _reported(data, positions, _agreeing(data, positions, onsets))


def _by_paper(
    data: Data, responses: Iterable[np.ndarray], onsets: list[Onset], settings: DelaySettings
) -> tuple[list[Onset], np.ndarray, SeriesSettings]:
    def given(value: Any) -> Any:
        return None if is_auto(value) else value

    asked = settings.series
    procedure = PaperProcedure(
        data.sweep,
        extrapolate=settings.method == "extrapolate",
        terms=given(asked.M),
        period=given(asked.b),
        cutoff=given(asked.xi) or SMALLEST_CUTOFF,
        solver=asked.solver,
        window=given(settings.fit_window) and check_range("fit_window", settings.fit_window),
        norm=settings.norm,
        error=settings.error,
    )
    read, windows, used = zip(*map(procedure, responses, onsets), strict=True)
    longest = max(used, key=lambda series: series.span)
    chosen = replace(asked, M=longest.terms, b=longest.period, xi=procedure.cutoff)
    return list(read), np.array(windows), chosen


def find_delays(data: Data, settings: DelaySettings, entries: Any = None) -> Delays:
    """The delays of `entries`, by default all."""
    sweep, search = data.sweep, data.search(settings.delay_range)
    tolerance = ARRIVAL_TOLERANCE if is_auto(settings.tolerance) else float(settings.tolerance)
    positions = select_entries(entries, data.labels, data.shape)
    responses = (data.values[:, k] for k in positions)
    windows, series, rise = np.full((len(positions), 2), np.nan), settings.series, np.nan

    jobs = settings.n_jobs or spare_threads()

    def run(work: Callable, blocks: Sequence) -> Iterable:
        return in_threads(work, blocks, jobs, settings.verbose)

    if settings.method == "edge":
        paths = data.filled.paths(tolerance, search)
        edges, rise = find_edges(data, paths, positions, settings.rise_time, run)
        onsets = [edge.as_onset() for edge in edges]
    else:
        with one_blas_thread():
            paths = data.filled.paths(tolerance, search)
            onsets = paths.each(OnsetFinder(paths.sweep), positions, run)
            onsets = _agreeing(data, positions, onsets)
    if settings.method in READINGS:
        for k, (h, onset) in enumerate(zip(responses, onsets, strict=True)):
            if np.isfinite(onset.time):
                read = READINGS[settings.method](sweep, h / np.abs(h).max(), onset.strongest)
                onsets[k] = onset.read_as(read)
    elif settings.method in PAPER_METHODS:
        onsets, windows, series = _by_paper(data, responses, onsets, settings)

    onsets = _reported(data, positions, onsets)
    return Delays(data, positions, onsets, windows, tolerance, series, rise * sweep.cell)
