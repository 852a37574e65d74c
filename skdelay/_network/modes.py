"""Single-ended ports to differential and common modes."""

from collections.abc import Iterable
from itertools import product

import numpy as np
import skrf

from .._data.data import FEWEST_DISTINCT, like, require_network
from .._data.labels import port_modes, terminals
from .._data.noise import drop_noise
from .._prepared.network import Prepared
from .pairing import check_pairs, warn_of_wrong_pairs


def to_mixed_mode(network: skrf.Network, pairs: Iterable) -> skrf.Network:
    """Convert pairs of single-ended ports to differential and common modes.

    A network that is already mixed-mode is returned as a copy, never converted twice. A pairing
    that joins opposite ends, or crosses a pair, gives a warning with the likely one.

    Parameters
    ----------
    network : skrf.Network
        It is not modified.
    pairs : list of (int, int)
        The positive and negative port of each pair, counted from 1.

    Returns
    -------
    skrf.Network
        The differential ports in the order of `pairs`, then the common ones, then the unpaired.
        A mode's name gives its terminals, as in ``"D1,3"``, followed by their own names if any.

    Examples
    --------
    >>> from skdelay import datasets, to_mixed_mode
    >>> to_mixed_mode(datasets.differential_pair(), [(1, 3), (2, 4)]).port_names
    ['D1,3', 'D2,4', 'C1,3', 'C2,4']
    """
    network = require_network(network, "to_mixed_mode")
    pairs = check_pairs(pairs, network.nports)
    if set(port_modes(network)) != {"S"}:
        made = [port[1:] for port in terminals(network) if port and port[0] == "D"]
        if made and made != pairs:
            raise ValueError(
                f"The network is already mixed-mode, with the pairs {made}, not {pairs}"
            )
        return like(network, network.f, network.s, network.z0)
    if np.isnan(network.s).any():
        raise ValueError("Modes are made from every entry, and some of these were not measured")
    if len(np.unique(network.f)) >= FEWEST_DISTINCT:
        warn_of_wrong_pairs(Prepared.of(network), pairs)

    paired = [port - 1 for pair in pairs for port in pair]
    unpaired = [port for port in range(network.nports) if port not in paired]
    order = paired + unpaired
    reordered = network.s[:, order][:, :, order]
    mixed = like(network, network.f, reordered, network.z0[:, order])
    drop_noise(mixed, "its ports became modes")
    mixed.se2gmm(len(pairs))
    own = network.port_names
    names = []
    for mode, (plus, minus) in product("DC", pairs):
        of_terminals = f" ({own[plus - 1]}, {own[minus - 1]})" if own else ""
        names.append(f"{mode}{plus},{minus}{of_terminals}")
    names += [own[port] if own else f"S{port + 1}" for port in unpaired]
    mixed.port_names = names
    return mixed
