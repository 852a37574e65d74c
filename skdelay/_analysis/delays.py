"""The delay of every entry, by any method, and its table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from .._catalogue.status import NO_RISE, OK
from .._data import pandas as pd
from .._data.checks import check_choice, check_number, check_range, is_auto
from .._data.data import shaped
from .._data.methods import METHODS, PAPER_METHODS
from .._numerics.continuation.choice import SMALLEST_CUTOFF
from .._numerics.continuation.error_curve import ERRORS, NORMS
from .._numerics.continuation.knee import COVERAGE, Knee, KneeReader
from .._numerics.continuation.procedure import PaperProcedure
from .._numerics.onset.result import Onset
from .._numerics.path import ARRIVAL_TOLERANCE, Path
from .._numerics.pulse import pulse_response
from .._numerics.readings import READINGS
from .._numerics.sweep import by_columns
from .._prepared.network import Prepared
from .._prepared.threads import Threads, one_blas_thread
from .continuation import SeriesSettings, check_period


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
        each = self.method == "continuation" and getattr(self.fit_window, "ndim", 0) > 1
        for window in self.fit_window.reshape(-1, 2) if each else [self.fit_window]:
            if not is_auto(window) and not (each and np.isnan(window).all()):
                check_range("fit_window", window, 0)

    @property
    def threads(self) -> Threads:
        return Threads(self.n_jobs, self.verbose)

    def prepare(self, X: Any, y: Any = None) -> Prepared:
        tolerance = ARRIVAL_TOLERANCE if is_auto(self.tolerance) else float(self.tolerance)
        return Prepared.of(X, y, self.delay_range, tolerance)


@dataclass(frozen=True)
class Delays:
    """The `onsets`, in seconds, of the entries of `data` at `positions`."""

    data: Prepared
    positions: Sequence[int]
    onsets: list[Onset]
    windows: np.ndarray
    series: SeriesSettings
    rise_time: float = np.nan

    def rows(self) -> list[dict[str, Any]]:
        """A row an entry."""
        with np.errstate(divide="ignore"):
            values = self.data.given.values  # against the user's own port impedances
            norms = by_columns(lambda h: np.linalg.norm(h, axis=0), values)
            levels = (20 * np.log10(norms / len(values) ** 0.5)).tolist()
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
            return self.positions.index(data.select([entry])[0])
        return int(data.prominence[self.positions].argmax())

    def impulse_response(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        """Seconds from 20 cells before a row's delay to 60 after it, and the response there."""
        sweep, h = self.data.sweep, self.data.values[:, self.positions[row]]
        cells = np.nan_to_num(self.onsets[row].time) / sweep.cell + np.arange(-20, 60, 0.1)
        return cells * sweep.cell, pulse_response(sweep, h, cells)


def _given(value: Any) -> Any:
    return None if is_auto(value) else value


def _by_paper(
    network: Prepared, positions: Sequence[int], settings: DelaySettings
) -> tuple[list[Onset], np.ndarray, SeriesSettings]:
    asked = settings.series
    check_period(asked.b, network.sweep)
    if np.ndim(asked.xi):
        raise ValueError("xi must be 'auto' or one number; only 'continuation' takes one an entry")
    procedure = PaperProcedure(
        network.sweep,
        extrapolate=settings.method == "extrapolate",
        terms=_given(asked.M),
        period=_given(asked.b),
        cutoff=_given(asked.xi) or SMALLEST_CUTOFF,
        solver=asked.solver,
        window=None if is_auto(settings.fit_window) else tuple(settings.fit_window),
        norm=settings.norm,
        error=settings.error,
    )
    responses = (network.values[:, k] for k in positions)
    onsets = network.onsets(positions, settings.threads)
    read, windows, used = zip(*map(procedure, responses, onsets), strict=True)
    longest = max(used, key=lambda series: series.span)
    chosen = replace(asked, M=longest.terms, b=longest.period, xi=procedure.cutoff)
    return list(read), np.array(windows), chosen


def _by_continuation(
    network: Prepared, positions: Sequence[int], settings: DelaySettings
) -> tuple[list[Onset], np.ndarray, SeriesSettings]:
    asked, shape = settings.series, network.shape
    if not is_auto(asked.b):
        check_number("b", asked.b, 1, np.inf)
    try:
        cutoffs, windows = (
            np.broadcast_to(np.nan if is_auto(value) else value, (*shape, *more)).reshape(-1, *more)
            for value, more in ((asked.xi, ()), (settings.fit_window, (2,)))
        )
    except ValueError:
        raise ValueError(f"xi and fit_window are for all entries, or each of {shape}") from None
    reader = KneeReader(network.sweep, _given(asked.M), _given(asked.b))

    def read(paths: list[Path]) -> list[Knee]:
        return [
            reader(path, network.noise[path.entry], cutoffs[path.entry], tuple(windows[path.entry]))
            for path in paths
        ]

    run, _ = settings.threads.maps(over_blocks=True)
    with one_blas_thread():
        knees = network.paths.each(read, positions, run)
    cutoffs = cutoffs.copy()
    cutoffs[positions] = [knee.cutoff for knee in knees]
    chosen = replace(
        asked,
        M=reader.terms,
        b=reader.period,
        xi=shaped(cutoffs, shape) if len(knees) == len(cutoffs) else asked.xi,
    )
    return [knee.onset for knee in knees], np.array([knee.window for knee in knees]), chosen


def expected_errors(found: Delays, held_out: Prepared) -> np.ndarray:
    """The expected error, in cells, of each delay that "continuation" has `found` or failed to.

    It is that of the reading itself, and how far the `held_out` points move it.
    """
    shape, cell, period = found.data.shape, found.data.sweep.cell, held_out.alias_free_range
    windows = "auto" if np.isnan(found.windows).all() else found.windows.reshape(*shape, 2)
    settings = DelaySettings("continuation", fit_window=windows, series=found.series)
    errors = []
    for own, other in zip(found.onsets, find_delays(held_out, settings).onsets, strict=True):
        if own.status == NO_RISE:
            errors.append(np.inf)
        elif np.isfinite(own.time):
            moved = abs((other.time - own.time + period / 2) % period - period / 2) / cell
            moved = np.fmin(moved, 1) if other.status in (OK, NO_RISE) else 0
            errors.append(np.hypot((own.high - own.low) / cell / (2 * COVERAGE), moved / 2))
    return np.array(errors)


def _by_reading(network: Prepared, method: str, entry: int, onset: Onset) -> Onset:
    if np.isnan(onset.time):
        return onset
    h = network.values[:, entry] / network.peaks[entry]
    return onset.read_as(READINGS[method](network.sweep, h, onset.strongest))


def find_delays(network: Prepared, settings: DelaySettings, entries: Any = None) -> Delays:
    """The delays of `entries`, by default all."""
    positions, method, cell = network.select(entries), settings.method, network.sweep.cell
    windows, series, rise = np.full((len(positions), 2), np.nan), settings.series, np.nan
    if method == "edge":
        rise = network.rise(settings.rise_time)
        onsets = [
            edge.as_onset()
            for edge in network.edges(positions, settings.rise_time, settings.threads)
        ]
    elif method == "continuation":
        onsets, windows, series = _by_continuation(network, positions, settings)
    elif method in PAPER_METHODS:
        onsets, windows, series = _by_paper(network, positions, settings)
    else:
        onsets = network.onsets(positions, settings.threads)
        if method in READINGS:
            onsets = [*map(partial(_by_reading, network, method), positions, onsets)]
    onsets = [
        onset.scaled(cell)._replace(status=network.status(k, onset.status))
        for k, onset in zip(positions, onsets, strict=True)
    ]
    return Delays(network, positions, onsets, windows, series, rise * cell)
