"""What the file is: which ports are joined, which are ends, and what was never measured."""

from enum import Enum, auto
from functools import cache, cached_property

import numpy as np

from .._numerics.coupling import runs_opposite
from .._numerics.envelope import strongest_time
from .._numerics.passage import LEAST_PASSBAND, REFLECTS, is_way_through
from .._numerics.phase import polarity, sign_at_dc
from .._numerics.sweep import by_columns
from .entries import Entries
from .noise import Noise

# Paths are ranked mostly on this lowest share of the sweep, since there a lossy one still exceeds
# its crosstalk. By trial on the measured cable.
_LOW_END = 0.05
# A pair is read by its differential mode unless that is under this share of another mode, as it is
# with the wrong pairs. A convention.
_OTHER_MODES = 0.1
# A reflection ranks under any transmission that has this share of it. A convention.
_REFLECTIONS = 1e-9
# A path under this share of another from one of its ports is that one's crosstalk, even if it
# passes DC, as it does through a shared ground. A convention: -30 dB.
_CROSSTALK = 0.03
# A transmission that is within this share of its port's reflection may be a copy of it. That allows
# for the noise and residue of a second sweep.
_COPY = 0.05
# Two lines that show no coupling are a pair only if their delays agree to this share, and a cell.
# A convention: far more skew than a link can take.
_SAME_LENGTH = 0.03

Ports = tuple[int, int]  # counted from 0


class End(Enum):
    """What a port sees at low frequencies, if no other port is joined to it."""

    OPEN = auto()
    SHORT = auto()
    LOAD = auto()
    UNKNOWN = auto()


class Topology:
    """The topology of some `entries`, decided from their values and their `noise`.

    A *connection* is a transmission that is a way through (see `passage`), and neither leakage nor
    crosstalk. Bare responses form no network, and each counts as a connection.
    """

    def __init__(self, entries: Entries, noise: Noise) -> None:
        self._entries = entries
        self._noise = noise
        self._passes = cache(self._is_way_through)
        self._peak_time = cache(self._strongest_time)
        self.line_of = cache(self._line_of)

    # What was measured

    @cached_property
    def copies(self) -> dict[int, int]:
        """The transmissions that only repeat a reflection, each with that reflection."""
        entries = self._entries
        found = {}
        # Twice such a reflection's power is more than went in.
        for k in np.flatnonzero(entries.peaks > np.sqrt(REFLECTS)).tolist():
            own = entries.reflection_at_input(k)
            if own != k and self._repeats(k, own) and not self._repeats(entries.mirror(k), own):
                found[k] = own
        return found

    def _repeats(self, entry: int, other: int) -> bool:
        entries = self._entries
        allowed = _COPY * entries.rms[other]
        if abs(entries.rms[entry] - entries.rms[other]) > allowed:
            return False
        difference = entries.values[:, entry] - entries.values[:, other]
        return bool(np.sqrt(np.mean(np.abs(difference) ** 2)) < allowed)

    @cached_property
    def unmeasured(self) -> np.ndarray:
        """For each entry, whether it is absent, a filler, a copy, or of a port that was not driven.

        That last is a column of zeros. An ideal one-way part has one too, but no reflection at all.
        """
        entries = self._entries
        unmeasured = entries.absent | entries.fillers
        if not entries.port_count:
            return unmeasured
        zero = (entries.peaks == 0).reshape(entries.shape)
        undriven = zero.all(axis=0) & ~zero.all(axis=1) & ~zero.diagonal().all()
        unmeasured |= np.tile(undriven, entries.port_count)
        unmeasured[list(self.copies)] = True
        return unmeasured

    # Which ports are joined

    @cached_property
    def _sizes(self) -> np.ndarray:
        """The size of each entry, with most weight at the low end of the sweep."""
        entries = self._entries
        count = len(entries.sweep)
        places = np.arange(count) / count if entries.sweep.baseband else np.zeros(count)
        weights = 1 / (places + _LOW_END)
        powers = by_columns(lambda h: weights @ np.abs(h) ** 2, entries.values)
        return np.sqrt(powers).reshape(entries.shape)

    @cached_property
    def prominence(self) -> np.ndarray:
        """Ranks the entries: transmissions by size, S21 before S12, and Sdd21 before Scc21."""
        entries = self._entries
        sizes = self._sizes
        if entries.port_count > 1:
            common = np.array([port.startswith("c") for port in entries.ports])
            sizes = sizes * np.where(common | common[:, None], _OTHER_MODES, 1)
            sizes = np.tril(sizes, -1) + 0.5 * np.triu(sizes, 1) + _REFLECTIONS * sizes
        return np.where(self.unmeasured, -1, sizes.ravel())

    @cached_property
    def _between_sites(self) -> np.ndarray:
        """A square matrix: whether each entry is a measured transmission."""
        sites = np.array(self._entries.sites)
        measured = ~self.unmeasured.reshape(self._entries.shape)
        return measured & (sites != sites[:, None])

    @cached_property
    def _strongest_peaks(self) -> np.ndarray:
        """For each port, the peak of its strongest transmission in either direction."""
        peaks = self._entries.peaks.reshape(self._entries.shape) * self._between_sites
        return np.maximum(peaks.max(axis=0), peaks.max(axis=1))

    def _is_way_through(self, entry: int) -> bool:
        entries = self._entries
        to, source = entries.ports_of(entry)
        if not self._between_sites[to, source]:
            return False
        both_ways = max(entries.peaks[entry], entries.peaks[entries.mirror(entry)])
        if both_ways < _CROSSTALK * self._strongest_peaks[[to, source]].max():
            return False
        reflections = entries.matrices[:, [source, to], [source, to]].T
        (noise,) = self._noise.random_of([entry])
        return is_way_through(entries.sweep, entries.values[:, entry], reflections, noise)

    def has_open_leg(self, entry: int) -> bool:
        """Whether a differential `entry` passes on one leg alone.

        It then turns as much into the common mode as it passes, and has half of a pair's size.
        """
        entries = self._entries
        to, source = (entries.ports[port] for port in entries.ports_of(entry))
        common = to.replace("d", "c")
        if not (to[0] == source[0] == "d" and common in entries.ports):
            return False
        sizes = self._sizes
        row, column = entries.ports_of(entry)
        converted = sizes[entries.ports.index(common), column]
        at_lowest = np.abs(entries.matrices[0, [row, entries.ports.index(common)], column])
        throughout = converted > np.sqrt(REFLECTS) * sizes[row, column]
        return bool(throughout and at_lowest[1] > REFLECTS * at_lowest[0])

    def joined(self, entry: int) -> bool:
        """Whether `entry` is a connection."""
        if not self._entries.port_count:
            return not self.unmeasured[entry]
        return self._passes(entry) and not self.has_open_leg(entry)

    def polarity(self, entry: int) -> int:
        """-1 if a connection inverts, as a crossed pair does; 1 if not; 0 if that is not known."""
        h = self._entries.values[:, entry]
        return polarity(self._entries.sweep, h, self._peak_time(entry))

    def _strongest_time(self, entry: int) -> float:
        return strongest_time(self._entries.sweep, self._entries.values[:, entry])

    def strongest_from(self, port: int, but_for: list[int]) -> int:
        """The port that gets most from `port`, other than those of `but_for`."""
        sizes = self._sizes[:, port].copy()
        sizes[but_for] = -1
        return int(sizes.argmax())

    def _line_of(self, port: int) -> int:
        """The strongest way through from `port`; or its reflection, if there is none."""
        entries = self._entries
        sizes = self._sizes[:, port] * self._between_sites[:, port]
        strongest = entries.entry(int(sizes.argmax()), port)
        return strongest if self._passes(strongest) else entries.entry(port, port)

    @cached_property
    def line_ports(self) -> list[int]:
        """The ports at which a line could end. In mixed mode, those are the differential ones."""
        ports = self._entries.ports[: self._entries.port_count]
        differential = [k for k, port in enumerate(ports) if port.startswith("d")]
        return differential or list(range(len(ports)))

    def _stronger_way(self, one: int, other: int) -> int:
        forward = self._entries.entry(one, other)
        backward = self._entries.entry(other, one)
        return max(sorted([forward, backward], reverse=True), key=self.prominence.item)

    @cached_property
    def _partners(self) -> dict[int, int]:
        """For each of the `line_ports`, the one that it has the strongest transmission with."""
        ports = self.line_ports
        if len(ports) < 2:
            return {}
        sizes = self.prominence.reshape(self._entries.shape)
        both_ways = np.maximum(sizes, sizes.T)[np.ix_(ports, ports)]
        np.fill_diagonal(both_ways, -np.inf)
        strongest = both_ways.argmax(axis=0)
        return {port: ports[k] for port, k in zip(ports, strongest, strict=True)}

    @cached_property
    def connections(self) -> list[int]:
        """Each port's strongest connection, in its stronger direction; the strongest first."""
        paths = {self._stronger_way(*ends) for ends in self._partners.items()}
        ranked = sorted(sorted(paths), key=self.prominence.item, reverse=True)
        return [k for k in ranked if self.joined(k)]

    @cached_property
    def lanes(self) -> list[int]:
        """The `connections` whose two ports are each the other's strongest, by their lower port."""
        partners = self._partners
        ends = {k: self._entries.ports_of(k) for k in self.connections}
        mutual = [k for k, (i, j) in ends.items() if partners[i] == j and partners[j] == i]
        return sorted(mutual, key=lambda k: min(ends[k]))

    @cached_property
    def through(self) -> list[int]:
        """The `connections`, each with its other direction if that is about as strong."""
        rms = self._entries.rms
        paths = []
        for entry in self.connections:
            paths.append(entry)
            back = self._entries.mirror(entry)
            if rms[back] > rms[entry] / 2:
                paths.append(back)
        return paths

    def ports_outside(self, paths: list[int]) -> list[int]:
        """The `line_ports` that none of these `paths` touches."""
        used = {port for k in paths for port in self._entries.ports_of(k)}
        return [port for port in self.line_ports if port not in used]

    @cached_property
    def ends(self) -> dict[int, End]:
        """What each port without a connection sees, if its reflection was measured."""
        reflections = {k: self._entries.entry(k, k) for k in self.ports_outside(self.connections)}
        return {port: self._end(k) for port, k in reflections.items() if not self.unmeasured[k]}

    def _end(self, reflection: int) -> End:
        sweep = self._entries.sweep
        h = self._entries.values[:, reflection]
        if not sweep.baseband:
            return End.UNKNOWN
        if abs(h[0]) < REFLECTS:
            return End.LOAD
        return {1: End.OPEN, -1: End.SHORT, 0: End.UNKNOWN}[sign_at_dc(sweep, h)]

    @cached_property
    def main(self) -> int:
        """The entry that a headline is about.

        That is the strongest transmission, unless it only leaks past an open or a short. Then it
        is the reflection at its input.
        """
        strongest = int(self.prominence.argmax())
        if self._entries.port_count < 2 or self._passes(strongest):
            return strongest
        if self.connections:
            return self.connections[0]
        _, source = self._entries.ports_of(strongest)
        blocked = self.ends.get(source) in (End.OPEN, End.SHORT)
        return self._entries.reflection_at_input(strongest) if blocked else strongest

    def with_reflection(self, entry: int) -> list[int]:
        """`entry`, and the reflection at its input, as far as they were measured."""
        both = dict.fromkeys([entry, self._entries.reflection_at_input(entry)])
        return [k for k in both if not self._entries.absent[k]]

    @cached_property
    def scales(self) -> np.ndarray:
        """The signal beside which an error in each entry is felt.

        For the strong transmissions that is their own peak, so that an attenuator is judged as a
        line is. For the others it is the incident wave.
        """
        peaks = self._entries.peaks
        passing = peaks.copy()
        if self._entries.port_count:
            passing[:: self._entries.port_count + 1] = 0
        strong = passing >= max(passing.max() / 2, LEAST_PASSBAND)
        return np.where(strong, peaks, np.maximum(peaks, 1))

    # Which legs are a pair

    @cached_property
    def legs(self) -> list[Ports]:
        """The two ports of each lane, the lower first."""
        ends = (self._entries.ports_of(k) for k in self.lanes)
        return [(min(two), max(two)) for two in ends]

    def _delay_of(self, leg: Ports) -> float:
        return self._peak_time(self._stronger_way(*leg))

    def runs_opposite(self, one: Ports, other: Ports) -> bool | None:
        """Whether two legs are numbered from opposite ends; None if their coupling cannot tell."""
        a, b = one
        c, d = other
        s = self._entries.matrices
        if self.unmeasured.reshape(self._entries.shape)[[c, d, d, c], [a, b, a, b]].any():
            return None
        same = s[:, [c, d], [a, b]].T
        crossed = s[:, [d, c], [a, b]].T
        return runs_opposite(self._entries.sweep, self._delay_of(one), same, crossed)

    def side_by_side(self, one: Ports, other: Ports) -> list[Ports]:
        """The two pairs of ports that two legs make, one at each end."""
        if self.runs_opposite(one, other):
            other = (other[1], other[0])
        return [(one[0], other[0]), (one[1], other[1])]

    def _are_a_pair(self, one: Ports, other: Ports) -> bool:
        if self.runs_opposite(one, other) is not None:
            return True
        first = self._delay_of(one)
        return abs(self._delay_of(other) - first) < _SAME_LENGTH * abs(first) + 1

    @cached_property
    def pairs(self) -> list[Ports]:
        """The ports of each pair: of lanes that are neighbours, and are coupled or equally long."""
        if not self._entries.single_ended:
            return []
        pairs = []
        for one, other in zip(self.legs[::2], self.legs[1::2], strict=False):
            if self._are_a_pair(one, other):
                pairs += self.side_by_side(one, other)
        return pairs
