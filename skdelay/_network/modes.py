"""Single-ended ports to differential and common modes."""

import operator
import warnings
from typing import Any

import numpy as np
import skrf

from .._data.data import like, require_network
from .._data.labels import port_modes, terminals
from .._data.noise import drop_noise

# At low frequency a through path carries more than this, and no coupling does.
_THROUGH = 0.5


def check_pairs(pairs: Any, ports: int) -> list[tuple[int, int]]:
    """`pairs` as (positive, negative) port numbers from 1, each port used at most once."""
    try:
        checked = [(operator.index(plus), operator.index(minus)) for plus, minus in pairs]
    except (TypeError, ValueError):
        checked = []
    if not checked:
        raise ValueError(f"pairs must list pairs of port numbers, like [(1, 3), (2, 4)]: {pairs!r}")
    used = [port for pair in checked for port in pair]
    for port in used:
        if not 1 <= port <= ports:
            raise ValueError(f"pairs names port {port}, but the ports count from 1 to {ports}")
        if used.count(port) > 1:
            raise ValueError(f"pairs names port {port} twice")
    return checked


def transmission(network: skrf.Network) -> np.ndarray:
    """The rms of each transmission over the lowest few points, where loss is least."""
    size = np.sqrt(np.mean(np.abs(network.s[: len(network.f) // 32 + 1]) ** 2, axis=0))
    np.fill_diagonal(size, 0)
    return size


def _lines(network: skrf.Network) -> list[tuple[int, int]]:
    """The two ends of each through line, counted from 1."""
    size = np.nan_to_num(transmission(network))
    far = size.argmax(axis=0).tolist()
    return [
        (j + 1, i + 1) for j, i in enumerate(far) if j < i and far[i] == j and size[i, j] > _THROUGH
    ]


def _side_by_side(lines: list[tuple[int, int]]) -> list[tuple[int, int]]:
    neighbours = zip(lines[::2], lines[1::2], strict=False)
    return [pair for one, other in neighbours for pair in zip(one, other, strict=True)]


def likely_pairs(network: skrf.Network) -> list[tuple[int, int]]:
    """The pairs of a single-ended network whose ports are all ends of lines, two by two."""
    lines = _lines(network) if set(port_modes(network)) == {"S"} else []
    return _side_by_side(lines) if 2 * len(lines) == network.nports and len(lines) % 2 == 0 else []


def warn_of_wrong_pairs(network: skrf.Network, pairs: list[tuple[int, int]]) -> None:
    """Warn if the ports of a pair are the two ends of one line."""
    ends = [line for line in _lines(network) if line in pairs or line[::-1] in pairs]
    if len(ends) >= 2:
        likely = [pair for pair in pairs if tuple(sorted(pair)) not in ends] + _side_by_side(ends)
        warnings.warn(
            f"The pairing {pairs} looks wrong: ports {ends[0][0]} and {ends[0][1]} are the two "
            f"ends of one line. The likely pairing is {likely}.",
            stacklevel=3,
        )


def to_mixed_mode(network: skrf.Network, pairs: Any) -> skrf.Network:
    """Convert pairs of single-ended ports to differential and common modes.

    A network that is already mixed-mode is returned as a copy, never converted twice. A pairing
    that joins the two ends of one line gives a warning with the likely one.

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
    warn_of_wrong_pairs(network, pairs)

    paired = [port - 1 for pair in pairs for port in pair]
    unpaired = [port for port in range(network.nports) if port not in paired]
    order = paired + unpaired
    mixed = like(network, network.f, network.s[:, order][:, :, order], network.z0[:, order])
    drop_noise(mixed, "its ports became modes")
    mixed.se2gmm(len(pairs))
    own = network.port_names
    mixed.port_names = [
        f"{mode}{plus},{minus}" + (f" ({own[plus - 1]}, {own[minus - 1]})" if own else "")
        for mode in "DC"
        for plus, minus in pairs
    ] + [own[port] if own else f"S{port + 1}" for port in unpaired]
    return mixed


def pairs_to_check(network: skrf.Network | None) -> list[tuple[int, int]]:
    """The pairs whose differential terms a model must also get right, if it seems to have any.

    A four-port of crosstalk has no through lines to go by. Its pairs are those of the usual two
    numberings in which most of the coupling cancels, if one does.
    """
    if network is None or set(port_modes(network)) != {"S"} or np.isnan(network.s).any():
        return []
    if (pairs := likely_pairs(network)) or network.nports != 4:
        return pairs

    def left(pairs: list[tuple[int, int]]) -> float:
        (a, b), (c, d) = np.array(pairs) - 1
        block = network.s[:, [c, d]][:, :, [a, b]].reshape(-1, 4)
        return float(np.linalg.norm(block @ [1, -1, -1, 1]) / (np.linalg.norm(block) or np.nan))

    best = min([[(1, 3), (2, 4)], [(1, 2), (3, 4)]], key=left)
    return best if left(best) < _THROUGH else []
