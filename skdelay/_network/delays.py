"""Taking delay out of a Network: entry by entry, or by moving its reference planes."""

import numpy as np
import skrf
from numpy.typing import ArrayLike

from .._data.data import like, require_network
from .._data.noise import drop_noise, move_noise


def remove_delay(network: skrf.Network, delay: ArrayLike) -> skrf.Network:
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
