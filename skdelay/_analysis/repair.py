"""A new Network with a violation of causality taken out."""

from typing import Any

import numpy as np
import skrf

from .._catalogue import status
from .._catalogue.messages import finding, warn
from .._catalogue.units import decibels
from .._data.data import like, require_network
from .._numerics.causality.fit import CUTOFF
from .._numerics.causality.network import NetworkTest
from .._numerics.causality.repair import NEARLY_PASSIVE, causal_part, passive_filter
from .._numerics.causality.verdict import Outcome, Reason
from .._numerics.linalg import gains
from .._numerics.threads import one_blas_thread
from .._prepared.network import Prepared
from .causality import diagnose

# Removing one violation, or restoring passivity, can uncover another.
_ROUNDS = 4
# An entry that loses this share of its energy, and holds this share of the largest entry's rms, has
# lost its signal and not a fault.
_SIGNAL_LOST = 0.5
_MATTERS = 0.1

# A change in loss of more than an analyser's own uncertainty is one that the user must hear of.
_SHIFT_DB = 0.05


def _mend(check: NetworkTest, values: np.ndarray, entry: int, echoes: tuple) -> set[int]:
    """Repair `entry` in place, with its mirror image if they are one path; return which."""
    fit = check.fit
    mirror = check.paths.mirror(entry)
    h = values[:, entry]
    difference = np.abs(h - values[:, mirror]).max()
    alike = difference <= CUTOFF * fit.tolerance * np.abs(h).max()
    both = sorted({entry, mirror} if alike else {entry})
    shift = fit.sweep.advance(check.starts[entry])
    mean = values[:, both].mean(axis=1) * shift
    values[:, both] += ((causal_part(fit, mean, echoes) - mean) / shift)[:, None]
    return set(both)


def _repaired(data: Prepared, check: NetworkTest) -> np.ndarray:
    judgement = check.judgement
    values = data.values.copy()
    allowed = max(data.gains.max(), 1.0)
    for _ in range(_ROUNDS):
        done: set[int] = set()
        for entry in judgement.failing.tolist():
            verdict = judgement.verdicts[entry]
            if entry not in done and verdict.reason != Reason.MAY_WRAP:
                done |= _mend(check, values, entry, verdict.echoes)
        if not done:
            break
        excess = gains(values.reshape(-1, *data.shape)) / allowed
        if allowed <= NEARLY_PASSIVE and excess.max() > 1:
            values *= passive_filter(data.sweep, excess)[:, None]
        judgement = check.judge(values)
    return values


def _largest_shift(data: Prepared, values: np.ndarray) -> float:
    """The most decibels by which `values` differ from a through path, where that has signal."""
    through = data.topology.scales == data.peaks
    through[:: data.port_count + 1] = False
    old = np.abs(data.values[:, through])
    new = np.abs(values[:, through])
    loud = old > _MATTERS * old.max(axis=0, initial=0)
    return float(np.abs(decibels(new[loud] / old[loud])).max(initial=0))


def _warn(data: Prepared, check: NetworkTest, values: np.ndarray) -> None:
    verdicts = check.judgement.verdicts
    labels = np.array(data.labels)
    removed = np.linalg.norm(values - data.values, axis=0) / np.sqrt(len(values))
    matters = data.rms > _MATTERS * data.rms.max()
    lost = matters & (removed**2 > _SIGNAL_LOST * data.rms**2)
    changed = np.array([each.outcome == Outcome.INCONCLUSIVE for each in verdicts]) & (removed > 0)
    spared = np.array([each.reason == Reason.MAY_WRAP for each in verdicts]) & ~changed
    found = []
    shift = _largest_shift(data, values)
    if lost.any() or shift > _SHIFT_DB:
        code = "signal removed" if lost.any() else "loss changed"
        advice = diagnose(data, check)
        found.append(finding(code, size=shift, paths=labels[lost], advice=advice.finding))
    if changed.any():
        found.append(finding("repaired in doubt", paths=labels[changed]))
    if spared.any():
        found.append(finding("not repaired", paths=labels[spared], reason=status.MAY_WRAP))
    if found:
        warn(*found, stacklevel=4)


def repair(network: skrf.Network, data: Prepared, tolerance: float) -> skrf.Network:
    """`enforce_causality`, given `network` as it has been prepared."""
    check = data.timeline.causality(tolerance)
    if not check.possible:
        raise ValueError(f"Too few points: {len(data.frequency)} cannot support a causal fit")
    with one_blas_thread():
        values = _repaired(data, check)
        _warn(data, check, values)
    largest = np.abs(values - data.values).max(axis=0)
    change = largest / np.where(data.peaks, data.peaks, 1)
    s = network.s.reshape(len(network.f), -1)
    if change.any():
        mended = values[np.searchsorted(data.frequency, network.f)]
        changed = data.references.converts(s) | (change > 0)  # converted, each depends on all
        s = np.where(changed, data.references.to_given(network.f, mended), s)
    result = like(network, network.f, s.reshape(network.s.shape), network.z0)
    summary = "Causality enforced: no entry needed a change."
    if change.any():
        summary = (
            f"Causality enforced on {np.count_nonzero(change)} of {len(change)} entries; the "
            f"largest change is {change.max():.2%} of the peak of {data.labels[change.argmax()]}."
        )
    result.comments = f"{network.comments or ''}\n{summary}".strip("\n")
    result.params = (result.params or {}) | {"causality_change": float(change.max())}
    return result


def enforce_causality(
    network: skrf.Network, *, tolerance: float = 0.01, delay_range: Any = None
) -> skrf.Network:
    """Remove what lies before time zero from the entries that fail :func:`check_causality`.

    A network that passes comes back unchanged. A reciprocal one stays reciprocal. A passive one
    stays passive: where the repair would give it gain, every entry gets a little causal loss.

    Read the report's advice first. If a reference plane was moved too far, moving it back with
    :func:`port_delays` and :func:`remove_delay` loses nothing.

    Parameters
    ----------
    network : skrf.Network
        It is not modified.
    tolerance : float, default=0.01
        The tolerance at which the result must pass.
    delay_range : (float, float), optional
        As for :func:`check_causality`.

    Returns
    -------
    skrf.Network
        ``params["causality_change"]`` is the largest change to any entry, relative to that entry's
        peak; ``comments`` says the same in words.

    Warns
    -----
    UserWarning
        If it removed the signal itself or changed a through path's loss, with the report's advice.
        Also if an entry was inconclusive.

    Examples
    --------
    >>> import numpy as np
    >>> from skdelay import check_causality, datasets, enforce_causality
    >>> network = datasets.line(loss_db=10)
    >>> network.s[:, 0, 0] += 0.03 * np.exp(2j * np.pi * network.f * 0.2e-9)
    >>> network.s *= 0.9
    >>> repaired = enforce_causality(network)
    >>> check_causality(network).verdict, check_causality(repaired).verdict
    ('non-causal', 'causal')
    """
    network = require_network(network, "enforce_causality")
    return repair(network, Prepared.of(network, None, delay_range), tolerance)
