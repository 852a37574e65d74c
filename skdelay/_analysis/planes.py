"""How far the reference plane of each port can move."""

from functools import cache
from typing import NamedTuple

import numpy as np
import skrf

from .._catalogue import status
from .._catalogue.messages import finding, warn
from .._data.data import require_network
from .._numerics.causality.network import INSTRUMENT_FLOOR, NetworkTest
from .._numerics.causality.planes import share_out
from .._numerics.causality.verdict import Outcome
from .._numerics.pulse import rise_for
from .._numerics.sweep import advance
from .._numerics.threads import one_blas_thread
from .._prepared.network import Prepared
from .causality import diagnose
from .statuses import onset_status

# An onset can be read a little late. The planes back off by these cells of delay in turn, until the
# network passes the check, or has no more impact than at the last but for this many volts.
_BACK_OFF = (0.0, 0.15, 0.3, 0.6, 1.2, 2.4)
_SAME_IMPACT = 1e-3


class _Trial(NamedTuple):
    """The `delays` of the ports in cells, and what the test makes of the network without them."""

    delays: np.ndarray
    causal: bool
    impact: float


def _onset_limits(network: Prepared) -> np.ndarray:
    """The cells that each entry can give up, as a matrix; NaN for one that sets no limit."""
    entries = network.select(None)
    onsets = network.timeline.onsets(entries)
    statuses = [onset_status(network, k) for k in entries]
    sure = np.isin(statuses, (status.OK, status.PRECURSOR))
    limits = np.where(sure, [each.time for each in onsets], [each.low for each in onsets])
    limits[network.rms <= INSTRUMENT_FLOOR * network.rms.max()] = np.nan
    if np.isnan(limits).all():
        raise ValueError(f"No entry has a delay to go by: {statuses[0]}")
    doubtful = np.flatnonzero(np.isfinite(limits) & ~sure)
    if len(doubtful):
        first = doubtful[0]
        facts = {"count": len(doubtful), "status": statuses[first]}
        warn(finding("doubtful planes", network.labels[first], **facts), stacklevel=5)
    return limits.reshape(network.shape)


def _groups(network: Prepared) -> np.ndarray:
    """A number for each port, which those that move together share: a pair's legs, or its modes."""
    _, groups = np.unique(network.sites, return_inverse=True)
    for first, second in network.topology.pairs:
        groups[second] = groups[first]
    return groups


def _shared_out(limits: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """`share_out`, with each of the `groups` of ports held to the least limit of any of them."""
    least = np.full((groups.max() + 1,) * 2, np.nan)
    np.fmin.at(least, (groups[:, None], groups), limits)
    return share_out(least)[groups]


def _trial(network: Prepared, test: NetworkTest, limits: np.ndarray, margin: float) -> _Trial:
    # Backing off takes no plane from where it was to before that.
    backed_off = np.where(limits < 0, limits - margin, np.maximum(limits - margin, 0))
    delays = _shared_out(backed_off, _groups(network))
    of_entries = np.add.outer(delays, delays).ravel()
    judgement = test.judge(network.values * advance(network.sweep.x, of_entries))
    _, volts = test.precursors(judgement, rise_for(network.sweep))
    return _Trial(delays, judgement.outcome == Outcome.CAUSAL, np.abs(volts).max(initial=0))


@one_blas_thread()
def port_delays_of(network: Prepared, tolerance: float = 0.01) -> np.ndarray:
    """`port_delays` of a prepared network."""
    test = network.timeline.causality(tolerance)
    limits = _onset_limits(network)
    # A calibration's residue starts before zero too, and is no reason to move a plane back.
    if (limits < 0).any() and not diagnose(network, test).blames_a_plane:
        limits = np.maximum(limits, 0)
    safest = cache(lambda: _trial(network, test, limits, _BACK_OFF[-1]))
    for margin in _BACK_OFF[:-1]:
        trial = _trial(network, test, limits, margin)
        if trial.causal or trial.impact <= safest().impact + _SAME_IMPACT:
            return trial.delays * network.sweep.cell
    return safest().delays * network.sweep.cell


def port_delays(
    network: skrf.Network,
    *,
    tolerance: float = 0.01,
    delay_range: tuple[float, float] | None = None,
) -> np.ndarray:
    """Find the most delay that can be taken off each port with every entry left causal.

    This is port extension that stops at the first reflection. Where only a through path limits two
    ports, as on a matched line, they share its delay evenly. The two legs of a pair move together,
    and so do its two modes.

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
        Seconds, one way, for :func:`remove_delay`. Negative only where :func:`check_causality`
        finds that a plane has gone too far.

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
