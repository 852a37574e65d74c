"""How far a model is from its data, how close it could come, and why it came no closer."""

from itertools import zip_longest

import numpy as np

from .._catalogue.messages import Finding, finding, name_some
from .._catalogue.status import FITTED_AS_ZERO, OK, POOR_FIT, WITHIN_NOISE
from .._catalogue.units import FREQUENCY, decibels, show, show_band
from .._data.labels import path_label
from .._numerics.causality.verdict import Outcome
from .._numerics.rational.build import Limits
from .._numerics.rational.tolerances import differential, finest_figures, levels
from .._prepared.network import Prepared
from .._prepared.noise import local_rms
from .causality import diagnose

# A fault is the likely reason for a missed target if it makes up this share of the error.
_LIKELY = 0.5

ERROR_COLUMNS = ["path", "error", "relative_error", "level_db", "noise", "status"]

# No entry is pressed closer than this many times its noise.
NOISE_MARGIN = 2.0
# An error is judged over one of so many parts of the sweep, and must last for two.
_PARTS = 32


def as_matrices(network: Prepared, values: np.ndarray) -> np.ndarray:
    """Responses that form no matrix are one-ports with common poles."""
    if ports := network.port_count:
        return values.reshape(-1, ports, ports)
    return values[:, :, None] * np.eye(values.shape[1])


def distance_from_passive(s: np.ndarray) -> float:
    """The least rms change that would make the matrices `s` passive."""
    excess = np.maximum(np.linalg.svd(s, compute_uv=False) - 1, 0)
    return float(np.sqrt(np.mean(excess**2) / s.shape[1]))


def reason_for_miss(network: Prepared, error: float, limits: Limits) -> Finding:
    """Why the target was most likely missed."""
    distance = distance_from_passive(as_matrices(network, network.values))
    if limits.passive and distance > _LIKELY * error:
        return finding("model of gain", size=distance)
    test = network.timeline.causality(against="onset")
    judgement = test.judgement
    noise = np.sqrt(np.mean(network.noise.random**2))
    unexplained = np.sqrt(np.mean(np.abs(judgement.errors * judgement.peaks) ** 2))
    if judgement.outcome == Outcome.NON_CAUSAL and unexplained > max(noise, _LIKELY * error / 2):
        found = diagnose(network, test)
        usable = f", and is usable below {show(found.report.causal_below, FREQUENCY, 3)}"
        usable *= bool(found.report.causal_below > network.frequency[1])
        return finding("model of violation", usable=usable, advice=found.finding)
    if noise > _LIKELY * error:
        hint = (
            "" if judgement.outcome == Outcome.CAUSAL else ", or a response too long for its steps"
        )
        return finding("model of noise", size=noise, or_aliased=hint)
    if judgement.outcome != Outcome.CAUSAL and not unexplained <= _LIKELY * error / 2:
        return finding("model of aliases")
    code = "model stalled" if limits.in_time() else "model out of time"
    return finding(code, count=limits.most_poles)


def _table(f: np.ndarray, labels: list[str], columns: list, most: float) -> dict[str, list]:
    """The errors of each entry. One is poor wherever it errs by `most` of its finest figure."""
    h, fitted, figures, excused, noise = columns
    error = np.sqrt(np.mean(np.abs(fitted - h) ** 2, axis=0))
    level = np.sqrt(np.mean(np.abs(h) ** 2, axis=0))
    own = levels(h)
    off = local_rms(fitted - h, len(f) // _PARTS + 1)
    relative = np.sqrt(np.mean((np.abs(fitted - h) / own) ** 2, axis=0))
    poor = off > np.maximum(most * figures, NOISE_MARGIN * excused)
    missed = poor.mean(axis=0) > 2 / _PARTS
    doubts = [missed & ~fitted.any(axis=0), missed, relative > most]
    status = np.select(doubts, [FITTED_AS_ZERO, POOR_FIT, WITHIN_NOISE], OK)
    sizes = decibels(1 + (off / own * poor).max(axis=0))
    where = [""] * len(labels)
    for k in np.flatnonzero(status == POOR_FIT):
        band = f[poor[:, k]]
        where[k] = f" by {sizes[k]:.2g} dB within {show_band(band[0], band[-1])}"
    values = labels, error, relative, decibels(level), noise[0], status, where
    names = [*ERROR_COLUMNS, "where"]
    return {name: np.asarray(each).tolist() for name, each in zip(names, values, strict=True)}


def error_table(
    data: Prepared, fitted: np.ndarray, excused: np.ndarray, pairs: np.ndarray, most: float
) -> dict[str, list]:
    """The errors of the matrices `fitted`, entry by entry and in the differential terms."""
    labels = list(data.labels)
    count = len(fitted)
    s = as_matrices(data, data.values)
    # A part's loss is a figure to get right only if the data shows no gain.
    lossy = data.port_count and np.median(data.gains) < 1 + data.noise.random.max() + 1e-9
    figures = finest_figures(s, pairs[:0], bool(lossy))
    h = data.values
    noise = data.noise.random[None]
    entries = np.arange(len(labels)) * (1 if data.port_count else len(labels) + 1)
    own, figures = (each.reshape(count, -1)[:, entries] for each in (fitted, figures))
    columns = [h, own, figures, excused, noise]
    if len(pairs):
        ports = [("d", k + 1) for k in range(len(pairs))]
        labels += [path_label(to, source) for to in ports for source in ports]
        legs = (pairs[:, :1] * data.port_count + pairs[:, 0]).ravel()
        modes = [differential(m, pairs).reshape(count, -1) for m in (s, fitted)]
        more = [*modes, levels(modes[0]), excused[:, legs], noise[:, legs]]
        columns = [np.hstack(both) for both in zip(columns, more, strict=True)]
    return _table(data.frequency, labels, columns, most)


def doubts_in(table: dict[str, list]) -> str:
    """The entries of an `error_table` that are modelled badly or as zero, if there are any."""
    rows = list(zip_longest(*(table.get(k, ()) for k in ("path", "where", "status")), fillvalue=""))
    named = {
        kind: [path + where for path, where, status in rows if status == kind]
        for kind in (FITTED_AS_ZERO, POOR_FIT)
    }
    return "; ".join(f"{kind}: {name_some(paths)}" for kind, paths in named.items() if paths)
