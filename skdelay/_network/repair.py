"""New Networks with a delay, or a violation of causality, taken out."""

import warnings
from typing import Any

import numpy as np
import skrf

from .._analysis.causality import prepare_test, run_test
from .._data.data import like, require_network
from .._numerics.causality.verdict import CAUSAL, INCONCLUSIVE
from .._numerics.status import TOO_FEW

# Rounding in a written file takes a lossless network this far above a gain of one.
_PASSIVE = 1 + 1e-6


def remove_delay(network: skrf.Network, delay: Any) -> skrf.Network:
    """Take a delay out of each entry. Taking out ``-delay`` puts it back.

    Entries are moved independently, so the result is for fitting and viewing. It need not be
    passive, as it would be if reference planes had been moved.

    Parameters
    ----------
    network : skrf.Network
        It is not modified.
    delay : float or array of shape (n_ports, n_ports)
        Seconds, such as ``DelayEstimator.delay_``. An entry whose delay is NaN is left alone.

    Returns
    -------
    skrf.Network

    Examples
    --------
    >>> from skdelay import DelayEstimator, datasets, remove_delay
    >>> early = remove_delay(datasets.line(delay=2e-9), 0.5e-9)
    >>> print(f"{DelayEstimator().fit(early).delay_[1, 0] * 1e9:.2f} ns")
    1.50 ns
    """
    network = require_network(network, "remove_delay")
    delays, shape = np.asarray(delay), network.s.shape[1:]
    if delays.dtype.kind not in "iuf" or delays.shape not in ((), shape) or np.isinf(delays).any():
        raise ValueError(f"delay must be finite seconds, one value or of shape {shape}: {delay!r}")
    factors = np.exp(2j * np.pi * network.f[:, None, None] * np.nan_to_num(delays))
    return like(network, network.f, network.s * factors, network.z0)


def _gain(s: np.ndarray) -> float:
    return float(np.linalg.norm(s, 2, axis=(1, 2)).max())


def enforce_causality(network: skrf.Network, *, tolerance: float = 0.01) -> skrf.Network:
    """Replace each entry that fails :func:`check_causality` with its causal fit.

    This removes whatever lies before time zero. If the cause is a reference plane that was moved
    too far, add the delay back with :func:`remove_delay` instead: that loses nothing.

    Parameters
    ----------
    network : skrf.Network
        It is not modified.
    tolerance : float, default=0.01
        The tolerance at which the result must pass.

    Returns
    -------
    skrf.Network
        ``params["causality_change"]`` is the largest change to any entry, relative to that entry's
        peak; ``comments`` says the same in words.

    Warns
    -----
    UserWarning
        If a passive network became active, or if the sweep could not show that what was removed
        was a violation.

    Examples
    --------
    >>> import numpy as np
    >>> from skdelay import check_causality, datasets, enforce_causality
    >>> network = datasets.line(loss_db=10)
    >>> network.s[:, 1, 0] += 0.03 * np.exp(2j * np.pi * network.f * 0.2e-9)
    >>> network.s *= 0.9
    >>> repaired = enforce_causality(network)
    >>> check_causality(network).verdict, check_causality(repaired).verdict
    ('non-causal', 'causal')
    """
    network = require_network(network, "enforce_causality")
    data, test = prepare_test(network, None, tolerance)
    report = run_test(data, test)
    table = report.to_frame()
    if (table["reason"] == TOO_FEW).any():
        raise ValueError(f"Too few points: {len(data.frequency)} cannot support a causal fit")
    failing = (table["verdict"] != CAUSAL).to_numpy()
    values = data.values.copy()
    change = np.zeros(len(failing))
    for group in data.groups():
        chosen = np.arange(len(failing))[group][failing[group]]
        if len(chosen):
            before = values[:, chosen]
            values[:, chosen] = test.causal_part(before)
            change[chosen] = np.abs(values[:, chosen] - before).max(axis=0) / np.abs(before).max(0)

    s = values.reshape(-1, *data.shape)[np.searchsorted(data.frequency, network.f)]
    result = like(network, network.f, s, network.z0)
    summary = (
        f"Causality enforced on {failing.sum()} of {len(failing)} entries; the largest change is "
        f"{change.max():.2%} of the peak of {data.labels[change.argmax()]}."
    )
    result.comments = f"{network.comments or ''}\n{summary}".strip("\n")
    result.params = (result.params or {}) | {"causality_change": float(change.max())}
    if report.verdict == INCONCLUSIVE:
        warnings.warn(
            f"The check was inconclusive, so what was removed from {report.worst_path} may be "
            "noise or late echoes rather than a violation",
            stacklevel=2,
        )
    if failing.any() and (gain := _gain(s)) > _PASSIVE >= _gain(network.s):
        warnings.warn(
            f"Enforcing causality made a passive network active: its gain reaches {gain:.4f}",
            stacklevel=2,
        )
    return result
