"""The delay of every entry, by any method, and its table."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._catalogue.units import decibels
from .._data import pandas as pd
from .._data.labels import Selection
from .._data.methods import PAPER_METHODS
from .._numerics.onset.result import Onset
from .._numerics.pulse import pulse_response
from .._numerics.readings import READINGS
from .._numerics.sweep import by_columns
from .._numerics.threads import using_threads
from .._prepared.network import Prepared
from .settings import DelaySettings, SeriesSettings
from .statuses import status_of


class Delays(NamedTuple):
    """The `onsets`, in seconds, of the entries of `data` at `positions`."""

    data: Prepared
    positions: Sequence[int]
    onsets: list[Onset]
    statuses: list[str]
    windows: np.ndarray
    series: SeriesSettings
    rise_time: float = np.nan

    def rows(self) -> list[dict[str, Any]]:
        """A row an entry."""
        values = self.data.given.values  # against the user's own port impedances
        norms = by_columns(lambda h: np.linalg.norm(h, axis=0), values)
        levels = decibels(norms / len(values) ** 0.5).tolist()
        return [
            {
                "path": self.data.labels[k],
                "delay": onset.time,
                "low": onset.low,
                "high": onset.high,
                "status": status,
                "level_db": levels[k],
                "strongest": onset.strongest,
            }
            for k, onset, status in zip(self.positions, self.onsets, self.statuses, strict=True)
        ]

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows())

    def row(self, entry: Any = None) -> int:
        """The row of `entry` in the table; by default, of the strongest transmission."""
        data = self.data
        if entry is not None:
            return self.positions.index(data.select([entry])[0])
        return int(data.topology.prominence[self.positions].argmax())

    def impulse_response(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        """Seconds from 20 cells before a row's delay to 60 after it, and the response there."""
        sweep = self.data.sweep
        h = self.data.values[:, self.positions[row]]
        delay = np.nan_to_num(self.onsets[row].time) / sweep.cell
        cells = delay + np.arange(-20, 60, 0.1)
        return cells * sweep.cell, pulse_response(sweep, h, cells)


def _by_reading(network: Prepared, method: str, entry: int, onset: Onset) -> Onset:
    if np.isnan(onset.time):
        return onset
    h = network.values[:, entry] / network.peaks[entry]
    return onset.read_as(READINGS[method](network.sweep, h, onset.strongest))


def _read(
    network: Prepared, positions: list[int], settings: DelaySettings
) -> tuple[list[Onset], np.ndarray, SeriesSettings]:
    """The readings in cells; their fit windows, of shape (entries, 2); and the series used."""
    method = settings.method
    if method in ("continuation", *PAPER_METHODS):
        from .paper import by_continuation, by_paper

        read = by_paper if method in PAPER_METHODS else by_continuation
        return read(network, positions, settings)
    if method == "edge":
        edges = network.steps.edges(positions, network.rise(settings.rise_time))
        onsets = [edge.as_onset() for edge in edges]
    else:
        onsets = network.timeline.onsets(positions)
    if method in READINGS:
        onsets = list(map(partial(_by_reading, network, method), positions, onsets))
    return onsets, np.full((len(positions), 2), np.nan), settings.series


def find_delays(network: Prepared, settings: DelaySettings, entries: Selection = None) -> Delays:
    """The delays of `entries`, by default all."""
    positions = network.select(entries)
    cell = network.sweep.cell
    with using_threads(settings.n_jobs, settings.verbose):
        onsets, windows, series = _read(network, positions, settings)
    doubts = [onset.doubt for onset in onsets]
    statuses = list(map(partial(status_of, network), positions, doubts))
    rise = network.rise(settings.rise_time) if settings.method == "edge" else np.nan
    in_seconds = [onset.scaled(cell) for onset in onsets]
    return Delays(network, positions, in_seconds, statuses, windows, series, rise * cell)
