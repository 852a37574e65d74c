"""What a limit is to test. That is fixed by the options and the topology, and by no answer."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._catalogue import units
from .._catalogue.messages import listed
from .._network.band import covered_band
from .._prepared.network import Prepared
from .columns import Evidence


class Gap(NamedTuple):
    """An item of the scope that cannot be tested, and the `reason`. With no `path`, none can."""

    reason: str
    path: str = ""


class Wiring(NamedTuple):
    """The part of a topology that the files of a lot must share.

    Those are their `ports`, the `paths` that join them, and which of these are `inverted`.
    """

    ports: tuple[str, ...]
    paths: frozenset[str]
    inverted: frozenset[str]

    @classmethod
    def of(cls, data: Prepared) -> "Wiring":
        through = data.topology.through
        paths = frozenset(data.labels[k] for k in through)
        inverted = frozenset(data.labels[k] for k in through if data.topology.polarity(k) < 0)
        return cls(tuple(data.ports), paths, inverted)


def commonest(wirings: list[Wiring]) -> Wiring:
    """That of most files; in a tie, the one with more connections, and then with fewer inverted."""
    counts = Counter(wirings)
    return max(counts, key=lambda each: (counts[each], len(each.paths), -len(each.inverted)))


def uncovered(f: np.ndarray, low: float, high: float) -> list[Gap]:
    """What the sweep `f` lacks of the band from `low` to `high` hertz.

    A band from zero starts at the first point, and an open one ends at the last. Each end may fall
    a step short.
    """
    f = np.unique(f)
    lowest, highest = covered_band(f)
    gaps = []
    if 0 < low < lowest:
        gaps.append(Gap(f"swept only from {units.show(f[0], units.FREQUENCY)}"))
    if highest < high < np.inf:
        gaps.append(Gap(f"swept only to {units.show(f[-1], units.FREQUENCY)}"))
    return gaps


def _two_ports(data: Prepared, entry: int) -> str:
    ports = [data.ports[k] for k in sorted(data.ports_of(entry))]
    return f"ports {listed(ports)}"


def unjoined(data: Prepared, entry: int) -> str:
    """Why no time can be taken through `entry`; empty if one can."""
    topology = data.topology
    if data.is_reflection(entry):
        return ""
    if not topology.joined(entry):
        on_one_leg = topology.has_open_leg(entry)
        how = "joined by one leg only" if on_one_leg else "not joined"
        return f"{_two_ports(data, entry)} are {how}"
    if data.labels[entry].startswith("Sdd") and topology.polarity(entry) < 0:
        return f"the pair is crossed between {_two_ports(data, entry)}"
    return ""


class Scope:
    """The `paths` of one file's `data` that a limit tests, and the gaps in that.

    Parameters
    ----------
    named
        The entries that the user named; None leaves them to the topology.
    expected
        The wiring of the rest of the lot, if there is one.
    of_band
        What the sweep lacks of the band that the user named.
    reads_ends
        Whether a port that is joined to no other is tested by its reflection, or is a gap.
    """

    def __init__(
        self,
        data: Prepared,
        named: list[int] | None,
        expected: Wiring | None,
        of_band: list[Gap],
        reads_ends: bool,
    ) -> None:
        self._data = data
        self._named = named is not None
        self._expected = expected
        self._of_band = of_band
        self._reads_ends = reads_ends
        self.entries = self._by_topology() if named is None else named
        self.paths = [data.labels[k] for k in self.entries]

    def _by_topology(self) -> list[int]:
        data = self._data
        entries = list(data.topology.through)
        if self._expected:
            entries += [k for k, path in enumerate(data.labels) if path in self._expected.paths]
        if self._reads_ends:
            ports = data.topology.ports_outside(entries)
            entries += [data.entry(k, k) for k in ports if k in data.topology.ends]
        return list(dict.fromkeys(entries)) or [data.topology.main]

    def _of_wiring(self) -> Iterator[Gap]:
        """Ports that are left over, and whatever is wired unlike the rest of the lot."""
        data = self._data
        transmissions = [k for k in self.entries if not data.is_reflection(k)]
        loose = [k for k in data.topology.ports_outside(transmissions) if k in data.topology.ends]
        if len(loose) > 1 and not self._reads_ends:
            ports = f"ports {listed([data.ports[k] for k in loose])}"
            yield Gap(f"{ports} are not joined; if that is meant, give --entries", ports)
        if self._expected is None:
            return
        own = Wiring.of(data)
        if own.ports != self._expected.ports:
            yield Gap(f"it has other ports than the rest of the lot: {listed(own.ports)}")
            return
        for path in sorted(own.paths - self._expected.paths):
            yield Gap(f"{path} passes a signal, unlike the rest of the lot", path)
        for path in sorted((own.inverted ^ self._expected.inverted) & own.paths):
            yield Gap(f"{path} is inverted against the rest of the lot", path)
        for path in sorted(self._expected.paths - own.paths):
            yield Gap(f"{path} passes less than in the rest of the lot", path)

    def gaps(self, paths: list[str], needs: Evidence) -> list[Gap]:
        """What stands in the way of testing a figure of these `paths`, the plainest first."""
        data = self._data
        gaps = list(self._of_band)
        if needs == Evidence.FILE:
            return gaps
        for path in filter(data.labels.__contains__, paths):
            entry = data.labels.index(path)
            # The topology chose the path as a connection, so it must be one whatever is tested.
            must_join = needs == Evidence.CONNECTION or not self._named
            if data.topology.unmeasured[entry]:
                gaps.append(Gap(f"{path} was not measured", path))
            elif must_join and (reason := unjoined(data, entry)):
                gaps.append(Gap(reason, path))
        return gaps if self._named else [*gaps, *self._of_wiring()]
