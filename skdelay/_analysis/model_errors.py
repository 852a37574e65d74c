"""How far a model is from its data, how close it could come, and why it came no closer."""

from typing import Any

import numpy as np
import scipy

from .._data.data import Data
from .._data.labels import name_some, path_labels
from .._data.units import FREQUENCY, show
from .._numerics.causality.verdict import CAUSAL, NON_CAUSAL
from .._numerics.noise import white_noise
from .._numerics.rational.build import Limits
from .._numerics.rational.tolerances import differential, levels
from .._numerics.status import OK
from .causality import Check

# A fault is the likely reason for a missed target if it makes up this share of the error.
_LIKELY = 0.5

_POOR, _ZERO, _IN_NOISE = "modelled poorly", "modelled as zero", "within the noise"

ERROR_COLUMNS = ["path", "error", "relative_error", "level_db", "noise", "status"]

# No entry is pressed closer than this many times its noise, which is averaged over so many points.
NOISE_MARGIN = 2.0
_NOISE_POINTS = 32

# A calibration's residue is no more than this many times an analyser's noise.
_RESIDUE = 30.0


def distance_from_passive(s: np.ndarray) -> float:
    """The least rms change that would make the matrices `s` passive."""
    excess = np.maximum(np.linalg.svd(s, compute_uv=False) - 1, 0)
    return float(np.sqrt(np.mean(excess**2) / s.shape[1]))


def reason_for_miss(
    data: Data, s: np.ndarray, error: float, delay_range: Any, limits: Limits
) -> str:
    """Why the target was most likely missed."""
    if limits.passive and (distance := distance_from_passive(s)) > _LIKELY * error:
        return (
            f"the data is itself {distance:.2g} from passive; pass passive=False to keep its gain"
        )
    check = Check(data, against="onset", delay_range=delay_range)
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
        return "it ran out of time; raise max_time"
    return (
        f"more terms stopped helping, with {limits.most_poles} poles allowed; try a narrower band"
    )


def noise_of(data: Data, delay_range: Any) -> tuple[np.ndarray, float]:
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
    allowed = np.maximum(most * own, NOISE_MARGIN * noise)
    missed = np.mean((np.abs(fitted - h) / allowed) ** 2, axis=0) > 1
    status = np.select(
        [missed & ~fitted.any(axis=0), missed, relative > most], [_ZERO, _POOR, _IN_NOISE], OK
    )
    with np.errstate(divide="ignore"):
        columns = labels, error, relative, 20 * np.log10(level), floor, status
    return {
        name: np.asarray(each).tolist() for name, each in zip(ERROR_COLUMNS, columns, strict=True)
    }


def error_table(
    data: Data, fitted: np.ndarray, noise: np.ndarray, pairs: np.ndarray, most: float
) -> dict[str, list]:
    """The errors of the matrices `fitted`, entry by entry and in the differential terms."""
    labels, count = list(data.labels), len(fitted)
    own = fitted.reshape(count, -1) if data.port_count else fitted.diagonal(0, 1, 2)
    columns = [data.values, own, noise]
    if len(pairs):
        labels += [f"Sdd{name[1:]}" for name in path_labels((len(pairs),) * 2)]
        modes = (
            differential(data.values.reshape(fitted.shape), pairs),
            differential(fitted, pairs),
            noise.reshape(fitted.shape)[:, pairs[:, :1], pairs[:, 0]],
        )
        columns = [
            np.hstack([old, new.reshape(count, -1)])
            for old, new in zip(columns, modes, strict=True)
        ]
    return _table(labels, columns[0], columns[1], columns[2], most)


def doubts_in(table: dict[str, list]) -> str:
    """The entries of an `error_table` that are modelled badly or as zero, if there are any."""
    rows = list(zip(table.get("path", ()), table.get("status", ()), strict=True))
    named = {kind: [path for path, status in rows if status == kind] for kind in (_ZERO, _POOR)}
    return "; ".join(f"{kind}: {name_some(paths)}" for kind, paths in named.items() if paths)
