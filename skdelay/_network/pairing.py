"""Which ports form pairs: the user's word, checked against the network's lines and coupling."""

import operator
from itertools import combinations
from typing import Any

import numpy as np
import skrf

from .._catalogue.messages import finding, warn
from .._data.data import merge_repeats
from .._data.labels import port_modes
from .._numerics.envelope import strongest_time
from .._numerics.sweep import LOBE, USUAL_BETA, Sweep

# At low frequency a through path carries more than this, and no coupling does.
_THROUGH = 0.5
# Ends lie side by side if they have this many times the early crosstalk of the other ends, in
# energy. Noise, which is the same in both, gives about one.
_CLEAR_COUPLING = 10.0

Pairs = list[tuple[int, int]]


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
    lowest = np.argsort(network.f)[: len(network.f) // 32 + 1]
    size = np.sqrt(np.mean(np.abs(network.s[lowest]) ** 2, axis=0))
    np.fill_diagonal(size, 0)
    return size


def _lines(network: skrf.Network) -> list[tuple[int, int]]:
    """The two ends of each through line, counted from 1."""
    size = np.nan_to_num(transmission(network))
    far = size.argmax(axis=0).tolist()
    mutual = ((j, i) for j, i in enumerate(far) if j < i and far[i] == j)
    return [(j + 1, i + 1) for j, i in mutual if size[i, j] > _THROUGH]


def _runs_opposite(
    network: skrf.Network, one: tuple[int, int], other: tuple[int, int]
) -> bool | None:
    """Whether two lines are numbered from opposite ends; None if their coupling cannot tell.

    Ends that lie side by side have near-end crosstalk, which starts at once. Between opposite
    ends, nothing arrives before the delay of the lines.
    """
    (a, b), (c, d) = np.array([one, other]) - 1
    f, s, _ = merge_repeats(network.f, network.s[:, [b, c, d, d, c], [a, a, b, a, b]])
    if len(f) < 2 * LOBE or np.isnan(s).any():
        return None
    sweep = Sweep(f)
    cells = int(strongest_time(sweep, s[:, 0]) / 2)
    if cells < LOBE:
        return None
    early = np.abs(sweep.transform(s.T[1:] * sweep.window(USUAL_BETA), 0.0, cells)) ** 2
    same, opposite = early.reshape(2, -1).sum(axis=1)
    # The window spreads a little of the later, far-end crosstalk over these times.
    spread = (sweep.sidelobes(USUAL_BETA)[-1] * np.abs(s[:, 1:]).max()) ** 2
    clear = max(same, opposite) > _CLEAR_COUPLING * max(min(same, opposite), spread)
    return bool(opposite > same) if clear else None


def _side_by_side(network: skrf.Network, lines: Pairs) -> Pairs:
    pairs: Pairs = []
    for one, other in zip(lines[::2], lines[1::2], strict=False):
        pairs += zip(one, other[:: -1 if _runs_opposite(network, one, other) else 1], strict=True)
    return pairs


def likely_pairs(network: skrf.Network) -> Pairs:
    """The pairs of a single-ended network whose ports are all ends of lines, two by two."""
    lines = _lines(network) if set(port_modes(network)) == {"S"} else []
    paired = 2 * len(lines) == network.nports and len(lines) % 2 == 0
    return _side_by_side(network, lines) if paired else []


def warn_of_wrong_pairs(network: skrf.Network, pairs: Pairs) -> None:
    """Warn of a pair whose ports are not side by side, or whose legs cross."""
    lines = _lines(network)
    far = dict(lines) | {b: a for a, b in lines}
    ends = [line for line in lines if line in pairs or line[::-1] in pairs]
    if len(ends) >= 2:
        others = [pair for pair in pairs if tuple(sorted(pair)) not in ends]
        reason = f"ports {ends[0][0]} and {ends[0][1]} are the two ends of one line"
        likely = others + _side_by_side(network, ends)
        warn(finding("wrong pairs", given=pairs, reason=reason, likely=likely), stacklevel=3)
    for near, other in combinations(pairs, 2):
        if {far.get(port) for port in near} != set(other):
            continue
        legs = [(port, far[port]) for port in near]
        if _runs_opposite(network, *legs):
            reason = f"the crosstalk puts ports {near[0]} and {near[1]} at opposite ends"
            likely = [pair for pair in pairs if pair not in (near, other)]
            likely += _side_by_side(network, legs)
            warn(finding("wrong pairs", given=pairs, reason=reason, likely=likely), stacklevel=3)
        elif legs[0][1] != other[0]:
            likely = [pair[::-1] if pair == other else pair for pair in pairs]
            warn(finding("crossed pair", pair=near, other=other, likely=likely), stacklevel=3)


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
