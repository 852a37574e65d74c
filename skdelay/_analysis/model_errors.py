"""How far a model is from its data, how close it could come, and why it came no closer."""

import numpy as np
import scipy

from .._catalogue.messages import Finding, finding, name_some
from .._catalogue.status import CAUSAL, FITTED_AS_ZERO, NON_CAUSAL, OK, POOR_FIT, WITHIN_NOISE
from .._catalogue.units import FREQUENCY, show
from .._data.labels import path_label
from .._numerics.rational.build import Limits
from .._numerics.rational.tolerances import differential, levels
from .._prepared.network import Prepared
from .causality import diagnose

# A fault is the likely reason for a missed target if it makes up this share of the error.
_LIKELY = 0.5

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


def reason_for_miss(network: Prepared, s: np.ndarray, error: float, limits: Limits) -> Finding:
    """Why the target was most likely missed."""
    if limits.passive and (distance := distance_from_passive(s)) > _LIKELY * error:
        return finding("model of gain", size=distance)
    test = network.causality(against="onset")
    judgement, noise = test.judgement, np.sqrt(np.mean(network.noise**2))
    unexplained = np.sqrt(np.mean(np.abs(judgement.errors * judgement.peaks) ** 2))
    if judgement.verdict == NON_CAUSAL and unexplained > max(noise, _LIKELY * error / 2):
        found = diagnose(network, test)
        usable = f", and is usable below {show(found.report.causal_below, FREQUENCY, 3)}"
        usable *= bool(found.report.causal_below > network.frequency[1])
        return finding("model of violation", usable=usable, advice=found.finding)
    if noise > _LIKELY * error:
        hint = "" if judgement.verdict == CAUSAL else ", or a response too long for its steps"
        return finding("model of noise", size=noise, or_aliased=hint)
    if judgement.verdict != CAUSAL and not unexplained <= _LIKELY * error / 2:
        return finding("model of aliases")
    code = "model stalled" if limits.in_time() else "model out of time"
    return finding(code, count=limits.most_poles)


def noise_of(data: Prepared) -> tuple[np.ndarray, float]:
    """The rms, at each point of each entry, of what no causal model can follow.

    Also the rms of the white noise in that, over all of them.

    The causal fit leaves a quarter of the noise's power, and as much again of a calibration's
    residue lies after time zero as before it.
    """
    check, white = data.causality(), data.noise
    overall = float(np.sqrt(np.mean(white**2)))
    if not check.possible:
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
        [missed & ~fitted.any(axis=0), missed, relative > most],
        [FITTED_AS_ZERO, POOR_FIT, WITHIN_NOISE],
        OK,
    )
    with np.errstate(divide="ignore"):
        columns = labels, error, relative, 20 * np.log10(level), floor, status
    return {
        name: np.asarray(each).tolist() for name, each in zip(ERROR_COLUMNS, columns, strict=True)
    }


def error_table(
    data: Prepared, fitted: np.ndarray, noise: np.ndarray, pairs: np.ndarray, most: float
) -> dict[str, list]:
    """The errors of the matrices `fitted`, entry by entry and in the differential terms."""
    labels, count = list(data.labels), len(fitted)
    own = fitted.reshape(count, -1) if data.port_count else fitted.diagonal(0, 1, 2)
    columns = [data.values, own, noise]
    if len(pairs):
        ports = [("d", k + 1) for k in range(len(pairs))]
        labels += [path_label(to, source) for to in ports for source in ports]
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
    named = {
        kind: [path for path, status in rows if status == kind]
        for kind in (FITTED_AS_ZERO, POOR_FIT)
    }
    return "; ".join(f"{kind}: {name_some(paths)}" for kind, paths in named.items() if paths)
