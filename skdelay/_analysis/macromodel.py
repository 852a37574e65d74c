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
from .._data.units import FREQUENCY, show
from .._numerics.causality.verdict import CAUSAL, NON_CAUSAL
from .._numerics.noise import white_noise
from .._numerics.onset.finder import FEWEST_POINTS, OnsetFinder
from .._numerics.rational.build import Limits, build_model
from .._numerics.rational.gain import largest_gain
from .._numerics.rational.model import Model
from .._numerics.rational.poles import Poles
from .causality import ARRIVAL_TOLERANCE, Check
from .threads import one_blas_thread

# A fit that has taken this many seconds shows its progress on a terminal.
_QUIET_SECONDS = 2.0
# A fault is the likely reason for a missed target if it makes up this share of the error.
_LIKELY = 0.5


@dataclass(frozen=True)
class ModelSettings:
    """The parameters of `DelayedRationalModel`, checked."""

    target_error: float = 0.01
    passive: Any = "auto"
    delay_range: Any = None
    max_poles: int = 80
    max_time: float = 120.0
    verbose: int = 0

    def __post_init__(self) -> None:
        check_number("target_error", self.target_error, 0, np.inf, auto=False)
        check_number("max_poles", self.max_poles, 3, np.inf, auto=False, whole=True)
        check_number("max_time", self.max_time, 0, np.inf, auto=False)
        check_flag("passive", self.passive)


@dataclass(frozen=True)
class Macromodel:
    """A `model` that counts time in `cell` seconds, its `error` over `band`, and its `gain`."""

    model: Model
    cell: float
    band: tuple[float, float]
    error: float
    gain: float

    @classmethod
    def restore(cls, stored: dict[str, Any]) -> "Macromodel":
        """From what `store` gave."""
        poles = Poles(stored["rates"], stored["pairs"])
        model = Model(poles, *(stored[name] for name in ("ports", "entries", "delays", "weights")))
        return cls(model, *(stored[name] for name in ("cell", "band", "error", "gain")))

    def store(self) -> dict[str, Any]:
        """The same as plain values, which a pickle can hold whatever becomes of these classes."""
        parts = vars(self) | vars(self.model) | vars(self.model.poles)
        return {name: value for name, value in parts.items() if name not in ("model", "poles")}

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


def fit_macromodel(data: Data, settings: ModelSettings) -> Macromodel:
    """Fit `data`. Responses that form no matrix are fitted as one-ports with common poles."""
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
    most_poles = min(settings.max_poles, max(len(sweep) // 2, 4))
    with one_blas_thread(), _progress(settings.verbose) as report:
        limits = Limits(
            target / scale, passive, most_poles, time.monotonic() + settings.max_time, report
        )
        square = (data if ports else replace(data, values=s.reshape(len(s), -1))).filled
        paths = square.paths(ARRIVAL_TOLERANCE, search)
        onsets = paths.each(OnsetFinder(paths.sweep), range(s[0].size))
        paths = square.paths(min(target, ARRIVAL_TOLERANCE), search)
        model, error = build_model(sweep, s, onsets, cache(lambda k: paths[k].echoes()), limits)
        gain, error = largest_gain(model, sweep.x[-1]), error * scale
    if error > target:
        warnings.warn(
            f"The model's rms error is {error:.2g}, over the target of {target:g}: "
            f"{_reason(data, s, error, settings, limits)}.",
            stacklevel=3,
        )
    return Macromodel(model, sweep.cell, (data.frequency[0], data.frequency[-1]), error, gain)
