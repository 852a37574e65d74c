"""Names of paths: S21, Sdd21, S10,3."""

import re
from collections.abc import Iterable, Sequence
from numbers import Integral

import numpy as np
import skrf

# A mixed-mode port's name starts as in Touchstone 2, with its mode and its two terminals: "D1,3".
# Unlike `port_modes`, names survive slicing, renumbering and saving.
_MODE_NAME = re.compile(r"([DC])(\d+),(\d+)\b")
# scikit-rf's se2gmm names a mode after its terminals' names: "d(in+,in-)".
_RF_MODE_NAME = re.compile(r"([dc])\(.*,.*\)$")
# HFSS names the two modes of its first pair "Diff1" and "Comm1".
_SOLVER_MODE_NAME = re.compile(r"(?i)(diff|comm)\d+(:\d+)?$")
# Ports of this many ohms or more, beside ports of a quarter as many, are a balun and not a mode.
_BALUN = 200

# How a user names entries: None for all; a name or indices, like "S21" or (1, 0); or several such.
Selection = str | Iterable | None


def terminals(network: skrf.Network) -> list[tuple[str, int, int] | None]:
    """For each port, its mode and the two ports it was made from, where its name says so."""
    names = network.port_names or []
    if len(names) != network.nports:
        return [None] * network.nports
    found = [_MODE_NAME.match(str(name)) for name in names]
    return [match and (match[1], int(match[2]), int(match[3])) for match in found]


def port_modes(network: skrf.Network) -> list[str]:
    """ "D", "C" or "S" for each port."""
    named = terminals(network)
    if any(named):
        return [port[0] if port else "S" for port in named]
    for pattern in (_RF_MODE_NAME, _SOLVER_MODE_NAME):
        marks = [pattern.match(str(name)) for name in network.port_names or []]
        modes = [mark[0][0].upper() if mark else "S" for mark in marks]
        # A terminal may happen to be called Diff1, but then it has no Comm1 beside it.
        paired = pattern is _RF_MODE_NAME or modes.count("D") == modes.count("C")
        if any(marks) and paired and len(marks) == network.nports:
            return modes
    modes = [str(mode) for mode in network.port_modes]
    return modes if len(modes) == network.nports else ["S"] * network.nports


def modes_by_impedance(z0: np.ndarray) -> list[str]:
    """The modes that the impedances `z0` recall, if they are as scikit-rf's se2gmm leaves them."""
    for pairs in range(len(z0) // 2, 0, -1):
        if np.allclose(z0[:pairs], 4 * z0[pairs : 2 * pairs]) and (abs(z0[:pairs]) < _BALUN).all():
            unpaired = len(z0) - 2 * pairs
            return ["D"] * pairs + ["C"] * pairs + ["S"] * unpaired
    return ["S"] * len(z0)


def _port_numbers(network: skrf.Network, modes: list[str]) -> list[int]:
    """Both modes of a pair share a number; the unpaired ports count on from the last pair."""
    # Fixtures back to back have the same terminals at both ends, so repeats are counted too.
    ends = (port and frozenset(port[1:]) for port in terminals(network))
    kinds = list(zip(modes, ends, strict=True))
    keys = [(kind[1], kinds[:k].count(kind)) for k, kind in enumerate(kinds)]
    ranked = sorted(zip(modes, keys, strict=True), key=lambda port: port[0] != "D")
    pairs = list(dict.fromkeys(key for mode, key in ranked if mode != "S"))
    numbers = []
    last_unpaired = len(pairs)
    for mode, key in zip(modes, keys, strict=True):
        if mode == "S":
            last_unpaired += 1
            numbers.append(last_unpaired)
        else:
            numbers.append(pairs.index(key) + 1)
    return numbers


def _ports(size: int, network: skrf.Network | None) -> list[tuple[str, int]]:
    modes = [] if network is None else port_modes(network)
    if set(modes) <= {"S"}:
        return [("", number + 1) for number in range(size)]
    return list(zip(map(str.lower, modes), _port_numbers(network, modes), strict=True))


def port_labels(size: int, network: skrf.Network | None = None) -> list[str]:
    """A short name for each port: "2", or "d2" in a mixed-mode network."""
    return [f"{mode}{number}" for mode, number in _ports(size, network)]


def path_label(to: tuple[str, int], source: tuple[str, int]) -> str:
    """The name of the path between two ports, each given by its mode and number."""
    comma = "," if max(to[1], source[1]) > 9 else ""
    return f"S{to[0]}{source[0]}{to[1]}{comma}{source[1]}"


def path_labels(shape: tuple[int, ...], network: skrf.Network | None = None) -> list[str]:
    """A name for each entry, row by row."""
    if len(shape) != 2 or shape[0] != shape[1]:
        return [f"y{list(index)}" if shape else "y" for index in np.ndindex(shape)]
    ports = _ports(shape[0], network)
    return [path_label(to, source) for to in ports for source in ports]


def select_entries(entries: Selection, labels: Sequence[str], shape: tuple[int, ...]) -> list[int]:
    """Positions in `labels` of the `entries`: None for all, a name, indices, or a list of them."""
    if entries is None:
        return list(range(len(labels)))
    positions = {label.lower(): k for k, label in enumerate(labels)}
    chosen = []
    several = np.iterable(entries) and not isinstance(entries, str)
    listed: list = list(entries) if several else [entries]
    is_index = listed and all(isinstance(each, Integral) for each in listed)
    for entry in [tuple(listed)] if is_index else listed:
        try:
            if isinstance(entry, str):
                name = re.sub(r"(?<!\d)(\d),(\d)$", r"\1\2", entry.strip().lower())
                chosen.append(positions[name])
            else:
                chosen.append(int(np.ravel_multi_index(tuple(entry), shape)))
        except (KeyError, TypeError, ValueError):
            shown = labels if len(labels) <= 16 else [*labels[:4], "...", labels[-1]]
            known = ", ".join(shown)
            raise ValueError(
                f"There is no entry {entry!r}. Give a name ({known}) or indices from 0, like (1, 0)"
            ) from None
    if not chosen:
        raise ValueError("entries is empty; pass None for all of them")
    return list(dict.fromkeys(chosen))


def chosen_paths(
    entries: Selection, shape: tuple[int, ...], network: skrf.Network | None
) -> dict[int, str]:
    """The position and name of each of `entries`, in the order given."""
    labels = path_labels(shape, network)
    return {k: labels[k] for k in select_entries(entries, labels, shape)}
