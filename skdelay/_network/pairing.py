"""Which ports form pairs: the user's word, checked against the network's topology."""

import operator
from collections.abc import Iterable
from itertools import combinations

import numpy as np

from .._catalogue.messages import finding, warn
from .._prepared.network import Prepared
from .._prepared.topology import Ports

# Coupling cancels between two pairs if under this share of it is left. A convention.
_CANCELS = 0.5

Pairs = list[tuple[int, int]]  # the positive and the negative port of each, counted from 1


def check_pairs(pairs: Iterable, ports: int) -> Pairs:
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


def _from_one(pairs: list[Ports]) -> Pairs:
    return [(first + 1, second + 1) for first, second in pairs]


def from_zero(pairs: Pairs) -> list[Ports]:
    """`pairs` with their ports counted from 0."""
    return [(first - 1, second - 1) for first, second in pairs]


def likely_pairs(network: Prepared) -> Pairs:
    """The pairs of a single-ended network, if all its ports are in one."""
    pairs = network.topology.pairs
    return _from_one(pairs) if 2 * len(pairs) == network.port_count else []


def _warn_of_ends(network: Prepared, pairs: Pairs) -> None:
    """Warn of pairs that are each the two ends of one line."""
    legs = _from_one(network.topology.legs)
    ends = [leg for leg in legs if leg in pairs or leg[::-1] in pairs]
    if len(ends) < 2:
        return
    likely = [pair for pair in pairs if tuple(sorted(pair)) not in ends]
    for one, other in zip(from_zero(ends[::2]), from_zero(ends[1::2]), strict=False):
        likely += _from_one(network.topology.side_by_side(one, other))
    reason = f"ports {ends[0][0]} and {ends[0][1]} are the two ends of one line"
    warn(finding("wrong pairs", given=pairs, reason=reason, likely=likely), stacklevel=4)


def warn_of_wrong_pairs(network: Prepared, pairs: Pairs) -> None:
    """Warn of a pair whose ports are not side by side, or whose legs cross."""
    _warn_of_ends(network, pairs)
    topology = network.topology
    legs = _from_one(topology.legs)
    far = dict(legs) | {second: first for first, second in legs}
    for near, other in combinations(pairs, 2):
        if {far.get(port) for port in near} != set(other):
            continue
        positive, negative = from_zero([(port, far[port]) for port in near])
        if topology.runs_opposite(positive, negative):
            reason = f"the crosstalk puts ports {near[0]} and {near[1]} at opposite ends"
            likely = [pair for pair in pairs if pair not in (near, other)]
            likely += _from_one(topology.side_by_side(positive, negative))
            warn(finding("wrong pairs", given=pairs, reason=reason, likely=likely), stacklevel=3)
        elif far[near[0]] != other[0]:
            likely = [pair[::-1] if pair == other else pair for pair in pairs]
            warn(finding("crossed pair", pair=near, other=other, likely=likely), stacklevel=3)


def pairs_to_check(network: Prepared) -> Pairs:
    """The pairs whose differential terms a model must also get right, if it seems to have any.

    A four-port of crosstalk has no through lines to go by. Its pairs are those of the usual two
    numberings in which most of the coupling cancels, if one does.
    """
    if not network.single_ended or network.absent.any():
        return []
    pairs = likely_pairs(network)
    if pairs or network.port_count != 4:
        return pairs

    def share_left(pairs: Pairs) -> float:
        near, far = np.array(pairs) - 1
        coupling = network.matrices[:, far][:, :, near].reshape(-1, 4)
        differential = coupling @ [1, -1, -1, 1]
        return float(np.linalg.norm(differential) / (np.linalg.norm(coupling) or np.nan))

    best = min([[(1, 3), (2, 4)], [(1, 2), (3, 4)]], key=share_left)
    return best if share_left(best) < _CANCELS else []
