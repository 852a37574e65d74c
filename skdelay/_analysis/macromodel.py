"""A delayed rational model of a network, in hertz and seconds."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any

import numpy as np

from .._catalogue.messages import Finding, finding, name_some, warn
from .._catalogue.status import GOOD
from .._data.checks import check_flag, check_number, is_auto
from .._numerics.linalg import without_gain
from .._numerics.noise import DETECTION
from .._numerics.onset.finder import FEWEST_POINTS
from .._numerics.onset.result import Onset
from .._numerics.rational.build import Limits, build_model, lumped_model
from .._numerics.rational.gain import largest_gain
from .._numerics.rational.growth import SHORTEST_DELAY, Echoes
from .._numerics.rational.model import Model
from .._numerics.rational.poles import Poles
from .._numerics.rational.tolerances import finest_figures, levels
from .._numerics.sweep import Sweep
from .._numerics.threads import one_blas_thread
from .._numerics.waveform.edge import FEWEST_LOW_POINTS
from .._prepared.network import Prepared
from . import model_errors
from .gain import grade_of_gain, is_active, passivity
from .model_errors import NOISE_MARGIN, as_matrices, distance_from_passive
from .resampling import worth_a_warning

# A fit that has taken this many seconds shows its progress on a terminal.
_QUIET_SECONDS = 2.0

# "auto" aims at this error against each entry's own level, under 0.2 dB. It says that an
# entry is poor from this error on.
_RELATIVE = 0.02
_POOR_ERROR = 0.3

# A model's delays are at most this many times the longest that its sweep resolves, because the
# search for gain samples every turn of their phase.
_MOST_REPEATS = 30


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
    at_dc: str = ""  # a sentence on what it does there, if the data cannot tell

    @classmethod
    def restore(cls, stored: dict[str, Any]) -> "Macromodel":
        """From what `store` gave."""
        poles = Poles(stored["rates"], stored["pairs"])
        model = Model(poles, *(stored[name] for name in ("ports", "entries", "delays", "weights")))
        return cls(model, *(stored[field.name] for field in fields(cls)[1:]))

    def store(self) -> dict[str, Any]:
        """The same as plain values, which a pickle can hold whatever becomes of these classes."""
        parts = vars(self) | vars(self.model) | vars(self.model.poles)
        parts["weights"] = parts.pop("residues")  # the name in stored models
        return {name: value for name, value in parts.items() if name not in ("model", "poles")}

    @property
    def doubts(self) -> str:
        """A sentence on the entries that are modelled badly or as zero, if there are any."""
        return model_errors.doubts_in(self.table)

    def __call__(self, f: np.ndarray) -> np.ndarray:
        return self.model(2 * self.cell * f)

    @property
    def poles(self) -> np.ndarray:
        """Those in use, in radians per second."""
        used = np.array(self.model.residues[:, 1:].any(axis=0))
        first = len(self.model.poles.rates)
        pair_is_used = used[first:].reshape(-1, 2).any(axis=1)
        used[first:] = np.repeat(pair_is_used, 2)
        return self.model.poles.roots[used] / self.cell

    @property
    def delays(self) -> np.ndarray:
        """The distinct delays above zero, in seconds."""
        return np.unique(self.model.delays[self.model.delays > 0]) * self.cell


@contextmanager
def _progress(verbose: int) -> Iterator[Callable[[str], None]]:
    start = time.monotonic()
    terminal = sys.stderr is not None and sys.stderr.isatty()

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


def _below_band(network: Prepared) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The frequencies and values below the band that a model is held to, and their errors at DC.

    Left free there, a fit may give a line any resistance, and let a capacitor pass DC.
    """
    sweep = network.sweep
    entries = network.select(None)
    near = sweep.baseband or network.steps.trend
    if not (sweep.x[0] and near) or network.steps.low_band.points < FEWEST_LOW_POINTS:
        error_at_dc = np.inf if sweep.x[0] else 0
        return np.empty(0), network.values[:0], np.full(len(entries), error_at_dc)
    x = network.steps.trend.x if network.steps.trend else np.zeros(1)
    models = [*network.steps.low_models(entries)]
    values = np.column_stack([model(x) for model in models])
    return x / (2 * sweep.cell), values, np.array([model.at_dc[1] for model in models])


def _timing(
    network: Prepared, sweep: Sweep, size: int, target: float
) -> tuple[list[Onset], Echoes]:
    """The onset and the late echoes at each place of a matrix of this `size`, in `sweep`'s cells.

    Bare responses stand on its diagonal.
    """
    cells = network.sweep.cell / sweep.cell
    entries = network.select(None)
    places = range(size**2) if network.port_count else range(0, size**2, size + 1)
    own = dict(zip(places, entries, strict=True))
    found = network.timeline.onsets(entries)
    onsets = [Onset()] * size**2
    for place, entry in own.items():
        onsets[place] = found[entry].scaled(cells)
    paths = network.paths.of_values(network.values, min(target, network.tolerance))

    @cache
    def echoes(place: int) -> list[float]:
        times = paths[own[place]].echoes() if place in own else []
        return [time * cells for time in times]

    return onsets, echoes


def _built(
    network: Prepared, limits: Limits, wanted: np.ndarray | None, excused: np.ndarray, low: tuple
) -> tuple[Model, float]:
    """The model, held to the `low` values of `_below_band`; and the seconds in its cell.

    It is as close as is `wanted`, down to the noise if a lumped one fits, or else to what is
    `excused`.
    """
    sweep = network.sweep
    s = as_matrices(network, network.values)
    f, below, errors = low
    entries = network.select(None)
    allowed = None
    if wanted is not None:
        noise = as_matrices(network, network.noise.random[None])
        most_excused = max(limits.target, NOISE_MARGIN * limits.noise)
        floor = np.minimum(NOISE_MARGIN * as_matrices(network, excused), most_excused)
        allowed = np.maximum(wanted, floor)
        most = 1 if limits.passive else np.inf
        # A lumped model knows DC better than an extrapolation, but must keep an open or a short.
        at_dc = np.maximum(DETECTION * errors, np.minimum(2 * abs(below[:1]), _RELATIVE))
        at_dc = np.maximum(as_matrices(network, at_dc), _RELATIVE**2)
        below = without_gain(as_matrices(network, below), np.full(len(f), most))
        if not any(onset.low > SHORTEST_DELAY for onset in network.timeline.onsets(entries)):
            whole = Sweep(np.r_[f[:1], network.frequency])
            finest = np.r_[at_dc, np.maximum(wanted, NOISE_MARGIN * noise)]
            if model := lumped_model(whole, np.r_[below[:1], s], finest, noise, limits):
                return model, whole.cell
        allowed = np.r_[np.minimum(allowed[:1], _RELATIVE * levels(below)), allowed]
        sweep = Sweep(np.r_[f, network.frequency])
        s = np.r_[below, s]
    onsets, echoes = _timing(network, sweep, s.shape[1], limits.target)
    return build_model(sweep, s, onsets, echoes, limits, allowed), sweep.cell


def _check_size(network: Prepared) -> None:
    if network.absent.any():
        missing = network.labels[network.absent.argmax()]
        raise ValueError(f"A model needs every entry, and {missing} was not measured")
    if (count := len(network.sweep)) < FEWEST_POINTS:
        raise ValueError(
            f"Too few points: a model needs {FEWEST_POINTS}, and X has n_samples={count}"
        )
    if network.search and network.search[1] > _MOST_REPEATS * network.sweep.reach:
        raise ValueError(
            f"A model's delays may be at most {_MOST_REPEATS} times the sweep's alias-free range, "
            "and the range that was given reaches further"
        )


def _doubts(
    network: Prepared, found: Macromodel, settings: ModelSettings, limits: Limits, most: float
) -> Iterator[Finding]:
    """What the user must hear of a model, whose entries are poor beyond an error of `most`."""
    relative = settings.relative_error
    target = settings.target_error
    if found.error > target:
        reason = model_errors.reason_for_miss(network, found.error, limits)
        yield finding("missed target", size=found.error, target=target, reason=reason)
    elif found.doubts and relative is not None:
        code = "poor entries" if is_auto(relative) else "poor entries at limit"
        yield finding(code, size=most, entries=found.doubts)
    if not network.port_count:
        return
    gain = passivity(network)
    changed = limits.passive and found.error <= target and gain.size > 1
    if changed and grade_of_gain(network)[0] != GOOD:
        yield replace(gain, code="made passive")
    elif not limits.passive and is_auto(settings.passive) and not is_active(network):
        yield replace(gain, code="model not passive")


def fit_macromodel(network: Prepared, settings: ModelSettings, pairs: Any = ()) -> Macromodel:
    """Fit `network` against its real references, and the differential terms of any `pairs`."""
    _check_size(network)
    sweep = network.sweep
    target = settings.target_error
    relative = settings.relative_error
    s = as_matrices(network, network.values)
    pairs = np.array(pairs, int).reshape(-1, 2) - 1
    # Entries that are not there count in no mean.
    scale = 1.0 if network.port_count else np.sqrt(s.shape[1])
    nearly = distance_from_passive(s) * scale <= target
    passive = nearly if is_auto(settings.passive) else bool(settings.passive)
    with one_blas_thread(), _progress(settings.verbose) as report:
        white = float(np.sqrt(np.mean(network.noise.random**2)))
        excused = network.noise.at_each_point()
        wanted = None
        if relative is not None:
            share = _RELATIVE if is_auto(relative) else relative
            wanted = np.minimum(finest_figures(s, pairs, passive) * share, target / scale)
        low = f, _, errors = _below_band(network)
        poles_carried = max(len(sweep) // 2, 4)
        has_dc = not sweep.x[0] or len(f) > 1
        limits = Limits(
            target=target / scale,
            passive=passive,
            most_poles=min(settings.max_poles, poles_carried),
            deadline=time.monotonic() + settings.max_time,
            report=report,
            noise=white / scale,
            follows_dc=relative is not None and has_dc,
            thrifty=is_auto(relative),
        )
        model, cell = _built(network, limits, wanted, excused, low)
        x = 2 * cell * network.frequency
        gain = largest_gain(model, x[-1])
        fitted = model(x)
    error = float(np.sqrt(np.mean(np.abs(fitted - s) ** 2))) * scale
    most = _POOR_ERROR if relative is None or is_auto(relative) else 2 * relative
    table = model_errors.error_table(network, fitted, excused, pairs, most)
    found = Macromodel(model, cell, tuple(network.frequency[[0, -1]]), error, gain, table)
    for doubt in _doubts(network, found, settings, limits, most):
        warn(doubt, stacklevel=3)
    vague = np.flatnonzero(errors > worth_a_warning(network)).tolist()
    if not (vague and network.port_count):
        return found
    vague.sort(key=lambda k: -network.topology.prominence[k])
    at_dc = model(np.zeros(1)).real.ravel()
    values = name_some([f"{network.labels[k]} = {at_dc[k]:z.3f}" for k in vague])
    if sweep.baseband:  # nobody expects DC of a band-pass sweep
        facts = {"paths": [network.labels[k] for k in vague], "at_dc": f" (at DC, {values})"}
        warn(finding("extrapolated", frequency=network.frequency[0], **facts), stacklevel=3)
    return replace(found, at_dc=f"Extrapolated, where the data cannot tell: at DC, {values}")
