"""The delays that are read from the continuation's error curve: as printed, and our way."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._data.checks import check_number, is_auto
from .._data.data import shaped
from .._numerics.continuation.choice import SMALLEST_CUTOFF
from .._numerics.continuation.knee import KneeFinder, Request, with_curve
from .._numerics.continuation.procedure import PaperProcedure
from .._numerics.onset.result import Onset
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


def _for_each_entry(value: Any, shape: tuple[int, ...], each: tuple[int, ...]) -> np.ndarray:
    """`value`, or NaN for "auto", as one array of shape `each` for every entry of `shape`."""
    numbers = np.nan if is_auto(value) else value
    try:
        return np.broadcast_to(numbers, shape + each).reshape(-1, *each)
    except ValueError:
        raise ValueError(f"xi and fit_window are for all entries, or each of {shape}") from None


def by_continuation(
    network: Prepared, positions: Sequence[int], settings: DelaySettings
) -> tuple[list[Onset], np.ndarray, SeriesSettings]:
    asked = settings.series
    if not is_auto(asked.b):
        check_number("b", asked.b, 1, np.inf)
    cutoffs = _for_each_entry(asked.xi, network.shape, ())
    windows = _for_each_entry(settings.fit_window, network.shape, (2,))
    noises = network.noise.random / np.where(network.peaks > 0, network.peaks, 1)
    requests = list(map(Request, noises, cutoffs, map(tuple, windows)))
    finder = KneeFinder(network.sweep, _given(asked.M), _given(asked.b), requests)
    onsets = [with_curve(onset) for onset in network.timeline.read(finder, positions)]
    chosen = replace(asked, M=finder.terms, b=finder.period)
    if len(onsets) == len(requests):
        used = np.empty(len(onsets))
        used[positions] = [onset.cutoff for onset in onsets]
        chosen = replace(chosen, xi=shaped(used, network.shape))
    return onsets, np.array([onset.window for onset in onsets]), chosen
