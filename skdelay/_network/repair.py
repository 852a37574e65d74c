"""A new Network with a violation of causality taken out."""

import warnings
from typing import Any

import numpy as np
import skrf

from .._analysis.causality import Check
from .._analysis.threads import one_blas_thread
from .._data.data import Data, like, require_network
from .._data.labels import name_some
from .._numerics.causality.fit import CUTOFF
from .._numerics.causality.repair import NEARLY_PASSIVE, causal_part, gains, passive_filter
from .._numerics.causality.verdict import INCONCLUSIVE, MAY_WRAP
from .planes import remove_delay  # noqa: F401 (pickles of the first release look for it here)

# Removing one violation, or restoring passivity, can uncover another.
_ROUNDS = 4
# An entry that loses this share of its energy, and holds this share of the largest entry's rms, has
# lost its signal and not a fault.
_SIGNAL_LOST = 0.5
_MATTERS = 0.1

# A change in loss of more than an analyser's own uncertainty is one that the user must hear of.
_SHIFT_DB = 0.05


def _mend(check: Check, values: np.ndarray, entry: int, echoes: tuple[float, ...]) -> set[int]:
    """Repair `entry` in place, with its mirror image if they are one path; return which."""
    ports, fit = check.data.port_count, check.test.fit
    mirror, h = entry % ports * ports + entry // ports, values[:, entry]
    alike = np.abs(h - values[:, mirror]).max() <= CUTOFF * fit.tolerance * np.abs(h).max()
    both = sorted({entry, mirror} if alike else {entry})
    shift = fit.sweep.advance(check.starts[entry])
    mean = values[:, both].mean(axis=1) * shift
    values[:, both] += ((causal_part(fit, mean, echoes) - mean) / shift)[:, None]
    return set(both)


def _repaired(check: Check) -> np.ndarray:
    data, judgement = check.data, check.judgement
    values = data.values.copy()
    allowed = max(gains(values.reshape(-1, *data.shape)).max(), 1.0)
    for _ in range(_ROUNDS):
        done: set[int] = set()
        for entry in judgement.failing.tolist():
            finding = judgement.findings[entry]
            if entry not in done and finding.reason != MAY_WRAP:
                done |= _mend(check, values, entry, finding.echoes)
        if not done:
            break
        excess = gains(values.reshape(-1, *data.shape)) / allowed
        if allowed <= NEARLY_PASSIVE and excess.max() > 1:
            values *= passive_filter(data.sweep, excess)[:, None]
        judgement = check.judge(values)
    return values


def _largest_shift(data: Data, values: np.ndarray) -> float:
    """The most decibels by which `values` differ from a through path, where that has signal."""
    through = data.scales == data.peaks
    through[:: data.port_count + 1] = False
    old, new = np.abs(data.values[:, through]), np.abs(values[:, through])
    loud = old > _MATTERS * old.max(axis=0, initial=0)
    return float(np.abs(20 * np.log10(new[loud].clip(1e-300) / old[loud])).max(initial=0))


def _warn(check: Check, values: np.ndarray) -> None:
    data, findings = check.data, check.judgement.findings
    removed = np.linalg.norm(values - data.values, axis=0) / np.sqrt(len(values))
    undecided = np.array([finding.verdict == INCONCLUSIVE for finding in findings])

    def names(chosen: np.ndarray) -> str:
        return name_some([data.labels[k] for k in np.flatnonzero(chosen)])

    lost = (removed**2 > _SIGNAL_LOST * data.rms**2) & (data.rms > _MATTERS * data.rms.max())
    changed = undecided & (removed > 0)
    spared = np.array([finding.reason == MAY_WRAP for finding in findings]) & ~changed
    messages = []
    if lost.any():
        messages.append(
            f"The repair removed most of the signal in {names(lost)}. {check.report().advice}"
        )
    elif (shift := _largest_shift(data, values)) > _SHIFT_DB:
        messages.append(
            f"The repair changed the loss of a through path by up to {shift:.2g} dB. "
            f"{check.report().advice}"
        )
    if changed.any():
        messages.append(
            f"The check was inconclusive for {names(changed)}, so what was removed there may be "
            "noise or late echoes rather than a violation"
        )
    if spared.any():
        messages.append(
            f"The check was inconclusive for {names(spared)}, so nothing was changed there: "
            f"{MAY_WRAP}"
        )
    if messages:
        warnings.warn(" ".join(f"{each.rstrip('. ')}." for each in messages), stacklevel=4)


def repair(network: skrf.Network, check: Check) -> skrf.Network:
    """`enforce_causality`, given the `check` of `network`."""
    data = check.data
    if not check.test.possible:
        raise ValueError(f"Too few points: {len(data.frequency)} cannot support a causal fit")
    with one_blas_thread():
        values = _repaired(check)
        _warn(check, values)
    difference = values - data.values
    change = np.abs(difference).max(axis=0) / np.maximum(np.abs(data.values).max(axis=0), 1e-300)
    rows = np.searchsorted(data.frequency, network.f)
    s = np.where(change > 0, values[rows], network.s.reshape(len(rows), -1))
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
    return repair(network, Check(Data.of(network, None), tolerance, delay_range=delay_range))
