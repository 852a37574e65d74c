"""The delays that are read from the continuation's error curve: as printed, and our way."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._data.checks import check_number, is_auto
from .._data.data import shaped
from .._numerics.continuation.choice import SMALLEST_CUTOFF
from .._numerics.continuation.knee import Knee, KneeReader
from .._numerics.continuation.procedure import PaperProcedure
from .._numerics.onset.result import Onset
from .._numerics.path import Path
from .._prepared.network import Prepared
from .continuation import check_period
from .settings import DelaySettings, SeriesSettings


def _given(value: Any) -> Any:
    return None if is_auto(value) else value


def by_paper(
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
    onsets = network.timeline.onsets(positions)
    read, windows, used = zip(*map(procedure, responses, onsets), strict=True)
    longest = max(used, key=lambda series: series.span)
    chosen = replace(asked, M=longest.terms, b=longest.period, xi=procedure.cutoff)
    return list(read), np.array(windows), chosen


def by_continuation(
    network: Prepared, positions: Sequence[int], settings: DelaySettings
) -> tuple[list[Onset], np.ndarray, SeriesSettings]:
    asked = settings.series
    shape = network.shape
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
            reader(
                path,
                network.noise.random[path.entry],
                cutoffs[path.entry],
                tuple(windows[path.entry]),
            )
            for path in paths
        ]

    knees = network.paths.each(read, positions)
    cutoffs = cutoffs.copy()
    cutoffs[positions] = [knee.cutoff for knee in knees]
    xi = shaped(cutoffs, shape) if len(knees) == len(cutoffs) else asked.xi
    chosen = replace(asked, M=reader.terms, b=reader.period, xi=xi)
    return [knee.onset for knee in knees], np.array([knee.window for knee in knees]), chosen
