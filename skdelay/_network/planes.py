"""Taking delay out of a Network: entry by entry, or by moving its reference planes."""

from functools import cache
from typing import Any

import numpy as np
import skrf

from .._analysis.statuses import onset_status
from .._catalogue.messages import finding, warn
from .._data.data import like, require_network
from .._data.noise import drop_noise, move_noise
from .._numerics.causality.network import INSTRUMENT_FLOOR
from .._numerics.causality.planes import share_out
from .._numerics.causality.verdict import Outcome
from .._numerics.doubts import Doubt
from .._numerics.pulse import rise_for
from .._numerics.sweep import advance
from .._numerics.threads import one_blas_thread
from .._prepared.network import Prepared

# An onset can be read a little late. The planes back off by these cells of delay in turn, until the
# network passes the check, or has no more impact than at the last but for this many volts.
_BACK_OFF = (0.0, 0.15, 0.3, 0.6, 1.2, 2.4)
_SAME_IMPACT = 1e-3


def remove_delay(network: skrf.Network, delay: Any) -> skrf.Network:
    """Take a delay out of each entry, or off each port. Taking out ``-delay`` puts it back.

    One delay a port moves the reference planes, and so keeps a passive network passive. Otherwise
    entries are moved independently, and the result is for fitting and viewing.

    Parameters
    ----------
    network : skrf.Network
        It is not modified.
    delay : float, or array of shape (n_ports,) or (n_ports, n_ports)
        Seconds: for every entry, for each port as from :func:`port_delays`, or for each entry as in
        ``DelayEstimator.delay_``. NaN counts as zero.

    Returns
    -------
    skrf.Network

    Warns
    -----
    UserWarning
        If noise parameters are dropped. They follow a moved plane, but not a moved entry.

    Examples
    --------
    >>> from skdelay import DelayEstimator, datasets, remove_delay
    >>> early = remove_delay(datasets.line(delay=2e-9), 0.5e-9)
    >>> print(f"{DelayEstimator().fit(early).delay_[1, 0] * 1e9:.2f} ns")
    1.50 ns
    """
    network = require_network(network, "remove_delay")
    given = np.asarray(delay)
    shape = network.s.shape[1:]
    numbers = given.dtype.kind in "iuf" and not np.isinf(given).any()
    if not numbers or given.shape not in ((), shape[:1], shape):
        raise ValueError(
            f"delay must be finite seconds: one value, or of shape {shape[:1]} or {shape}; "
            f"got {delay!r}"
        )
    given = np.nan_to_num(given)
    delays = np.add.outer(given, given) if given.ndim == 1 else np.broadcast_to(given, shape)
    factors = np.exp(2j * np.pi * network.f[:, None, None] * delays)
    moved = like(network, network.f, network.s * factors, network.z0)
    at_ports = np.diag(delays) / 2
    if np.array_equal(delays, np.add.outer(at_ports, at_ports)):
        return move_noise(moved, at_ports[0])
    return drop_noise(moved, "its entries were moved independently")


@one_blas_thread()
def port_delays_of(network: Prepared, tolerance: float = 0.01) -> np.ndarray:
    """`port_delays` of a prepared network."""
    test = network.timeline.causality(tolerance)
    sweep = network.sweep
    onsets = network.timeline.onsets(network.select(None))
    sure = np.array([onset.doubt in (Doubt.NONE, Doubt.PRECURSOR) for onset in onsets])
    limits = np.where(sure, *np.array([(onset.time, onset.low) for onset in onsets]).T)
    limits[network.rms <= INSTRUMENT_FLOOR * network.rms.max()] = np.nan
    if np.isnan(limits).all():
        raise ValueError(f"No entry has a delay to go by: {onset_status(network, 0)}")
    if len(doubtful := np.flatnonzero(np.isfinite(limits) & ~sure)):
        path = network.labels[doubtful[0]]
        why = onset_status(network, doubtful[0])
        warn(finding("doubtful planes", path, count=len(doubtful), status=why), stacklevel=4)
    limits = limits.reshape(network.shape)

    def tried(margin: float) -> tuple[np.ndarray, bool, float]:
        # Backing off takes no plane from where it was to before that.
        delays = share_out(np.where(limits < 0, limits - margin, np.maximum(limits - margin, 0)))
        moved = network.values * advance(sweep.x, np.add.outer(delays, delays).ravel())
        judgement = test.judge(moved)
        volts = test.precursors(judgement, rise_for(sweep))[1]
        return (
            delays * sweep.cell,
            judgement.outcome == Outcome.CAUSAL,
            np.abs(volts).max(initial=0),
        )

    safest = cache(lambda: tried(_BACK_OFF[-1]))
    for delays, causal, impact in map(tried, _BACK_OFF[:-1]):
        if causal or impact <= safest()[2] + _SAME_IMPACT:
            return delays
    return safest()[0]


def port_delays(
    network: skrf.Network,
    *,
    tolerance: float = 0.01,
    delay_range: tuple[float, float] | None = None,
) -> np.ndarray:
    """Find the most delay that can be taken off each port with every entry left causal.

    This is port extension that stops at the first reflection. Where only a through path limits two
    ports, as on a matched line, they share its delay evenly.

    Parameters
    ----------
    network : skrf.Network
        It is not modified.
    tolerance : float, default=0.01
        As for :func:`check_causality`.
    delay_range : (float, float), optional
        As for :class:`DelayEstimator`.

    Returns
    -------
    ndarray of shape (n_ports,)
        Seconds, one way, for :func:`remove_delay`. Negative where a plane has gone too far.

    Warns
    -----
    UserWarning
        If the delay of an entry is in doubt.

    Examples
    --------
    >>> from skdelay import datasets, port_delays, remove_delay
    >>> behind_leads = remove_delay(datasets.line(), [-100e-12, -250e-12])
    >>> (port_delays(behind_leads) * 1e12).round(-1)
    array([100., 250.])
    """
    prepared = Prepared.of(require_network(network, "port_delays"), None, delay_range)
    return port_delays_of(prepared, tolerance)
