"""A delayed rational model of a network, in hertz and seconds."""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from .._data.checks import check_flag, check_number, is_auto
from .._data.data import Data
from .._numerics.causality.repair import without_gain
from .._numerics.dc import levelled_off
from .._numerics.onset.finder import FEWEST_POINTS, OnsetFinder
from .._numerics.onset.result import Onset
from .._numerics.path import Paths
from .._numerics.rational.build import Limits, build_model
from .._numerics.rational.gain import largest_gain
from .._numerics.rational.model import Model
from .._numerics.rational.poles import Poles
from .._numerics.rational.tolerances import finest_figures
from .._numerics.sweep import Sweep
from .causality import ARRIVAL_TOLERANCE
from .model_errors import (
    NOISE_MARGIN,
    distance_from_passive,
    doubts_in,
    error_table,
    noise_of,
    reason_for_miss,
)
from .threads import one_blas_thread

# A fit that has taken this many seconds shows its progress on a terminal.
_QUIET_SECONDS = 2.0

# "auto" aims at this error against each entry's own level, under 0.2 dB. It says that an
# entry is poor from this error on.
_RELATIVE = 0.02
_POOR_ERROR = 0.3


@dataclass(frozen=True)
class ModelSettings:
    """The parameters of `DelayedRationalModel`, checked."""

    target_error: float = 0.01
    passive: Any = "auto"
    delay_range: Any = None
    max_poles: int = 80
    max_time: float = 120.0
    verbose: int = 0
    relative_error: Any = "auto"

    def __post_init__(self) -> None:
        check_number("target_error", self.target_error, 0, np.inf, auto=False)
        check_number("max_poles", self.max_poles, 3, np.inf, auto=False, whole=True)
        check_number("max_time", self.max_time, 0, np.inf, auto=False)
        check_flag("passive", self.passive)
        if self.relative_error is not None:
            check_number("relative_error", self.relative_error, 0, 1)


@dataclass(frozen=True)
class Macromodel:
    """A `model` that counts time in `cell` seconds, its `error` over `band`, and its `gain`."""

    model: Model
    cell: float
    band: tuple[float, float]
    error: float
    gain: float
    table: dict[str, list]  # the columns of each entry's errors; empty from release 0.2

    @classmethod
    def restore(cls, stored: dict[str, Any]) -> "Macromodel":
        """From what `store` gave."""
        poles = Poles(stored["rates"], stored["pairs"])
        model = Model(poles, *(stored[name] for name in ("ports", "entries", "delays", "weights")))
        cell, band, error, gain = (stored[name] for name in ("cell", "band", "error", "gain"))
        return cls(model, cell, band, error, gain, stored.get("table", {}))

    def store(self) -> dict[str, Any]:
        """The same as plain values, which a pickle can hold whatever becomes of these classes."""
        parts = vars(self) | vars(self.model) | vars(self.model.poles)
        return {name: value for name, value in parts.items() if name not in ("model", "poles")}

    @property
    def doubts(self) -> str:
        """A sentence on the entries that are modelled badly or as zero, if there are any."""
        return doubts_in(self.table)

    def __call__(self, f: np.ndarray) -> np.ndarray:
        return self.model(2 * self.cell * f)

    @property
    def poles(self) -> np.ndarray:
        """Those in use, in radians per second."""
        used, first = np.array(self.model.weights[:, 1:].any(axis=0)), len(self.model.poles.rates)
        used[first:] = np.repeat(used[first:].reshape(-1, 2).any(axis=1), 2)
        return self.model.poles.roots[used] / self.cell

    @property
    def delays(self) -> np.ndarray:
        """The distinct delays above zero, in seconds."""
        return np.unique(self.model.delays[self.model.delays > 0]) * self.cell


@contextmanager
def _progress(verbose: int) -> Iterator[Callable[[str], None]]:
    start, terminal = time.monotonic(), sys.stderr is not None and sys.stderr.isatty()

    def report(text: str) -> None:
        if verbose:
            print(f"Fitting: {text}", file=sys.stderr, flush=True)
        elif terminal and time.monotonic() - start > _QUIET_SECONDS:
            print(f"\r\x1b[KFitting: {text}", end="", file=sys.stderr, flush=True)

    try:
        yield report
    finally:
        if terminal and not verbose and time.monotonic() - start > _QUIET_SECONDS:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def _built(
    data: Data,
    s: np.ndarray,
    onsets: list[Onset],
    paths: Paths,
    limits: Limits,
    allowed: np.ndarray | None,
) -> tuple[Model, float]:
    """The model, and the seconds in its cell.

    Left free below the lowest point, a fit may give a line any resistance at DC. So it is held
    there to what that point shows.
    """
    sweep, times = data.sweep, np.array([onset.strongest for onset in onsets])
    at_dc = levelled_off(sweep, s.reshape(len(s), -1), times)
    if allowed is not None and sweep.x[0] and at_dc is not None:
        first = without_gain(
            at_dc.reshape(1, *s.shape[1:]), np.array([1 if limits.passive else np.inf])
        )
        sweep, s, allowed = (
            Sweep(np.r_[0, data.frequency]),
            np.r_[first, s],
            np.r_[allowed[:1], allowed],
        )
    cells = data.sweep.cell / sweep.cell
    echoes = cache(lambda k: [time * cells for time in paths[k].echoes()])
    onsets = [onset.scaled(cells) for onset in onsets]
    return build_model(sweep, s, onsets, echoes, limits, allowed), sweep.cell


def fit_macromodel(data: Data, settings: ModelSettings, pairs: Any = ()) -> Macromodel:
    """Fit `data`, and the differential terms of any `pairs` of its ports.

    Responses that form no matrix are fitted as one-ports with common poles.
    """
    sweep, search, target = data.sweep, data.search(settings.delay_range), settings.target_error
    if data.absent.any():
        raise ValueError(
            f"A model needs every entry, and {data.labels[data.absent.argmax()]} was not measured"
        )
    if len(sweep) < FEWEST_POINTS:
        raise ValueError(
            f"Too few points: a model needs {FEWEST_POINTS}, and X has n_samples={len(sweep)}"
        )
    ports, values = data.port_count, data.values
    s = values.reshape(-1, ports, ports) if ports else values[:, :, None] * np.eye(values.shape[1])
    # Entries that are not there count in no mean.
    scale = 1.0 if ports else np.sqrt(values.shape[1])
    passive = (
        distance_from_passive(s) * scale <= target
        if is_auto(settings.passive)
        else bool(settings.passive)
    )
    pairs, relative = np.array(pairs, int).reshape(-1, 2) - 1, settings.relative_error
    (noise, white), allowed = noise_of(data, settings.delay_range), None
    if relative is not None:
        figures = finest_figures(s, pairs, passive) * (_RELATIVE if is_auto(relative) else relative)
        floor = noise.reshape(s.shape) if ports else noise[:, None]
        allowed = np.maximum(
            np.minimum(figures, target / scale),
            np.minimum(NOISE_MARGIN * floor, max(target, NOISE_MARGIN * white) / scale),
        )
    most_poles = min(settings.max_poles, max(len(sweep) // 2, 4))
    with one_blas_thread(), _progress(settings.verbose) as report:
        limits = Limits(
            target / scale,
            passive,
            most_poles,
            time.monotonic() + settings.max_time,
            report,
            white / scale,
            follows_dc=relative is not None and not sweep.x[0],
            thrifty=is_auto(relative),
        )
        square = (data if ports else replace(data, values=s.reshape(len(s), -1))).filled
        paths = square.paths(ARRIVAL_TOLERANCE, search)
        onsets = paths.each(OnsetFinder(paths.sweep), range(s[0].size))
        paths = square.paths(min(target, ARRIVAL_TOLERANCE), search)
        model, cell = _built(data, s, onsets, paths, limits, allowed)
        x = 2 * cell * data.frequency
        gain, fitted = largest_gain(model, x[-1]), model(x)
    error = float(np.sqrt(np.mean(np.abs(fitted - s) ** 2))) * scale
    most = _POOR_ERROR if relative is None or is_auto(relative) else relative
    band = data.frequency[0], data.frequency[-1]
    found = Macromodel(
        model, cell, band, error, gain, error_table(data, fitted, noise, pairs, most)
    )
    if error > target:
        warnings.warn(
            f"The model's rms error is {error:.2g}, over the target of {target:g}: "
            f"{reason_for_miss(data, s, error, settings.delay_range, limits)}.",
            stacklevel=3,
        )
    elif found.doubts and relative is not None:
        way_out = (
            "give relative_error a number, for a larger model"
            if is_auto(relative)
            else "try a narrower band"
        )
        warnings.warn(
            f"Some entries are off by over {most:.0%} of their own level ({found.doubts}); if they "
            f"matter, {way_out}.",
            stacklevel=3,
        )
    return found
