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
import scipy

from .._data.checks import check_flag, check_number, is_auto
from .._data.data import Data
from .._data.labels import name_some, path_labels
from .._data.units import FREQUENCY, show
from .._numerics.causality.repair import without_gain
from .._numerics.causality.verdict import CAUSAL, NON_CAUSAL
from .._numerics.dc import levelled_off
from .._numerics.noise import white_noise
from .._numerics.onset.finder import FEWEST_POINTS, OnsetFinder
from .._numerics.onset.result import Onset
from .._numerics.path import Paths
from .._numerics.rational.build import Limits, build_model
from .._numerics.rational.gain import largest_gain
from .._numerics.rational.model import Model
from .._numerics.rational.poles import Poles
from .._numerics.rational.tolerances import differential, finest_figures, levels
from .._numerics.status import OK
from .._numerics.sweep import Sweep
from .causality import ARRIVAL_TOLERANCE, Check
from .threads import one_blas_thread

# A fit that has taken this many seconds shows its progress on a terminal.
_QUIET_SECONDS = 2.0
# A fault is the likely reason for a missed target if it makes up this share of the error.
_LIKELY = 0.5

# "auto" aims at this error against each entry's own level, under 0.2 dB. It says that an
# entry is poor from this error on.
_RELATIVE = 0.02
_POOR_ERROR = 0.3
_POOR, _ZERO, _IN_NOISE = "modelled poorly", "modelled as zero", "within the noise"

ERROR_COLUMNS = ["path", "error", "relative_error", "level_db", "noise", "status"]

# No entry is pressed closer than this many times its noise, which is averaged over so many points.
_NOISE_MARGIN = 2.0
_NOISE_POINTS = 32

# A calibration's residue is no more than this many times an analyser's noise.
_RESIDUE = 30.0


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
        return cls(
            model,
            *(stored[name] for name in ("cell", "band", "error", "gain")),
            stored.get("table", {}),
        )

    def store(self) -> dict[str, Any]:
        """The same as plain values, which a pickle can hold whatever becomes of these classes."""
        parts = vars(self) | vars(self.model) | vars(self.model.poles)
        return {name: value for name, value in parts.items() if name not in ("model", "poles")}

    @property
    def doubts(self) -> str:
        """A sentence on the entries that are modelled badly or as zero, if there are any."""
        rows = list(zip(self.table.get("path", ()), self.table.get("status", ()), strict=True))
        named = {kind: [path for path, status in rows if status == kind] for kind in (_ZERO, _POOR)}
        return "; ".join(f"{kind}: {name_some(paths)}" for kind, paths in named.items() if paths)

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


def _distance_from_passive(s: np.ndarray) -> float:
    """The least rms change that would make the matrices `s` passive."""
    excess = np.maximum(np.linalg.svd(s, compute_uv=False) - 1, 0)
    return float(np.sqrt(np.mean(excess**2) / s.shape[1]))


def _reason(
    data: Data, s: np.ndarray, error: float, settings: ModelSettings, limits: Limits
) -> str:
    """Why the target was most likely missed."""
    if limits.passive and (distance := _distance_from_passive(s)) > _LIKELY * error:
        return (
            f"the data is itself {distance:.2g} from passive; pass passive=False to keep its gain"
        )
    check = Check(data, against="onset", delay_range=settings.delay_range)
    judgement = check.judgement
    peaks = np.array([finding.peak for finding in judgement.findings])
    unexplained = np.sqrt(np.mean(np.abs(judgement.errors * peaks) ** 2))
    noise = np.sqrt(np.mean(white_noise(data.sweep, data.values) ** 2))
    if judgement.verdict == NON_CAUSAL and unexplained > max(noise, _LIKELY * error / 2):
        report = check.report()
        usable = f", and is usable below {show(report.causal_below, FREQUENCY, 3)}" * bool(
            report.causal_below > data.frequency[1]
        )
        return f"the data is not causal{usable}. {report.advice}".rstrip(".")
    if noise > _LIKELY * error:
        hint = "" if judgement.verdict == CAUSAL else ", or a response too long for its steps"
        return f"the data holds noise of about {noise:.2g}{hint}"
    if judgement.verdict != CAUSAL and not unexplained <= _LIKELY * error / 2:
        return "the sweep is too coarse for the length of the response"
    if not limits.in_time():
        return f"it ran out of time; raise max_time from {settings.max_time:g} s"
    return f"more terms stopped helping, with max_poles={settings.max_poles}; try a narrower band"


def _noise(data: Data, delay_range: Any) -> tuple[np.ndarray, float]:
    """The rms, at each point of each entry, of what no causal model can follow.

    Also the rms of the white noise in that, over all of them.

    The causal fit leaves a quarter of the noise's power, and as much again of a calibration's
    residue lies after time zero as before it.
    """
    check = Check(data, delay_range=delay_range)
    white = white_noise(data.filled.sweep, data.filled.values)
    overall = float(np.sqrt(np.mean(white**2)))
    if not check.test.possible:
        return np.broadcast_to(white, data.values.shape), overall
    left = np.abs(check.judgement.errors * data.peaks) ** 2
    left = 2 * np.sqrt(scipy.ndimage.uniform_filter1d(left, _NOISE_POINTS, axis=0).clip(0))
    # On computed data, what the fit leaves is its own cutoff.
    left = np.minimum(left, _RESIDUE * white)
    return left, min(overall, float(np.sqrt(np.mean(left**2))))


def _table(
    labels: list[str], h: np.ndarray, fitted: np.ndarray, noise: np.ndarray, most: float
) -> dict[str, list]:
    """The errors of each column of `fitted`. One is poor if its relative error passes `most`."""
    error, level, floor = (
        np.sqrt(np.mean(np.abs(each) ** 2, axis=0)) for each in (fitted - h, h, noise)
    )
    own = levels(h)
    relative = np.sqrt(np.mean((np.abs(fitted - h) / own) ** 2, axis=0))
    allowed = np.maximum(most * own, _NOISE_MARGIN * noise)
    missed = np.mean((np.abs(fitted - h) / allowed) ** 2, axis=0) > 1
    status = np.select(
        [missed & ~fitted.any(axis=0), missed, relative > most], [_ZERO, _POOR, _IN_NOISE], OK
    )
    with np.errstate(divide="ignore"):
        columns = labels, error, relative, 20 * np.log10(level), floor, status
    return {
        name: np.asarray(each).tolist() for name, each in zip(ERROR_COLUMNS, columns, strict=True)
    }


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
        _distance_from_passive(s) * scale <= target
        if is_auto(settings.passive)
        else bool(settings.passive)
    )
    pairs, relative = np.array(pairs, int).reshape(-1, 2) - 1, settings.relative_error
    (noise, white), allowed = _noise(data, settings.delay_range), None
    if relative is not None:
        figures = finest_figures(s, pairs, passive) * (_RELATIVE if is_auto(relative) else relative)
        floor = noise.reshape(s.shape) if ports else noise[:, None]
        allowed = np.maximum(
            np.minimum(figures, target / scale),
            np.minimum(_NOISE_MARGIN * floor, max(target, _NOISE_MARGIN * white) / scale),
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
    labels = list(data.labels)
    columns = [values, fitted.reshape(len(s), -1) if ports else fitted.diagonal(0, 1, 2), noise]
    if len(pairs):
        labels += [f"Sdd{name[1:]}" for name in path_labels((len(pairs),) * 2)]
        modes = (
            differential(s, pairs),
            differential(fitted, pairs),
            noise.reshape(s.shape)[:, pairs[:, :1], pairs[:, 0]],
        )
        columns = [
            np.hstack([old, new.reshape(len(s), -1)])
            for old, new in zip(columns, modes, strict=True)
        ]
    most = _POOR_ERROR if relative is None or is_auto(relative) else relative
    band = data.frequency[0], data.frequency[-1]
    found = Macromodel(model, cell, band, error, gain, _table(labels, *columns, most))
    if error > target:
        warnings.warn(
            f"The model's rms error is {error:.2g}, over the target of {target:g}: "
            f"{_reason(data, s, error, settings, limits)}.",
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
