"""The delay of every entry, by any method, and its table."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._catalogue.units import decibels
from .._data import pandas as pd
from .._data.methods import PAPER_METHODS
from .._numerics.onset.result import Onset
from .._numerics.pulse import pulse_response
from .._numerics.readings import READINGS
from .._numerics.sweep import by_columns
from .._prepared.network import Prepared
from .settings import DelaySettings, SeriesSettings


class Delays(NamedTuple):
    """The `onsets`, in seconds, of the entries of `data` at `positions`."""

    data: Prepared
    positions: Sequence[int]
    onsets: list[Onset]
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
        sweep = self.data.sweep
        h = self.data.values[:, self.positions[row]]
        cells = np.nan_to_num(self.onsets[row].time) / sweep.cell + np.arange(-20, 60, 0.1)
        return cells * sweep.cell, pulse_response(sweep, h, cells)


def _by_reading(network: Prepared, method: str, entry: int, onset: Onset) -> Onset:
    if np.isnan(onset.time):
        return onset
    h = network.values[:, entry] / network.peaks[entry]
    return onset.read_as(READINGS[method](network.sweep, h, onset.strongest))


def find_delays(network: Prepared, settings: DelaySettings, entries: Any = None) -> Delays:
    """The delays of `entries`, by default all."""
    positions = network.select(entries)
    method = settings.method
    cell = network.sweep.cell
    windows = np.full((len(positions), 2), np.nan)
    series = settings.series
    rise = np.nan
    if method == "edge":
        rise = network.rise(settings.rise_time)
        edges = network.edges(positions, settings.rise_time, settings.threads)
        onsets = [edge.as_onset() for edge in edges]
    elif method in ("continuation", *PAPER_METHODS):
        from .paper import by_continuation, by_paper

        read = by_paper if method in PAPER_METHODS else by_continuation
        onsets, windows, series = read(network, positions, settings)
    else:
        onsets = network.onsets(positions, settings.threads)
        if method in READINGS:
            onsets = [*map(partial(_by_reading, network, method), positions, onsets)]
    onsets = [
        onset.scaled(cell)._replace(status=network.status(k, onset.status))
        for k, onset in zip(positions, onsets, strict=True)
    ]
    return Delays(network, positions, onsets, windows, series, rise * cell)
