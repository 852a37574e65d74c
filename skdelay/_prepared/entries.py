"""The entries of a network, as the numerics want them."""

from functools import cached_property

import numpy as np

from .._catalogue.units import DEFAULT_OHMS
from .._data.data import Samples
from .._data.labels import Selection, select_entries
from .._numerics.gaps import fill_gaps
from .._numerics.linalg import gains
from .._numerics.sweep import Sweep, by_columns
from .fillers import find_fillers
from .references import References


class Entries:
    """The user's data, `given`, on one `sweep`.

    Attributes
    ----------
    frequency : ndarray of shape (points,)
        Hertz. Points that were dropped from an even sweep are put back.
    values : complex ndarray of shape (points, entries)
        A column an entry, row by row, against real reference impedances.
    absent, fillers : bool ndarray of shape (entries,)
        Those that the file lacks, and those that it fills with a constant. Their values are zero.
    port_count : int
        Zero if the entries form no square matrix.
    """

    def __init__(self, given: Samples) -> None:
        self.given = given
        self.shape = given.shape
        self.labels = given.labels
        self.ports = given.ports
        square = len(self.shape) == 2 and self.shape[0] == self.shape[1]
        self.port_count = self.shape[0] if square else 0

        z0 = given.z0
        if z0 is None:
            z0 = np.full((len(given.frequency), self.port_count or 1), DEFAULT_OHMS)
        self.references = References(given.frequency, z0, given.waves)
        self.absent = np.isnan(given.values[0])
        blank, fillers = find_fillers(given.values)
        self.fillers = fillers & (self.port_count > 0)  # bare responses may be of any origin
        empty = self.absent | blank | self.fillers
        values = self.references.to_real(given.values)
        self.values = np.where(empty, 0, values) if empty.any() else values

        self.frequency = given.frequency
        self.sweep = Sweep(self.frequency)
        filled = None if self.sweep.uniform else fill_gaps(self.frequency, self.values)
        if filled:
            self.frequency, self.values = filled
            self.sweep = Sweep(self.frequency)

    def select(self, entries: Selection) -> list[int]:
        """The positions of the user's `entries`."""
        return select_entries(entries, self.labels, self.shape)

    def entry(self, to: int, source: int) -> int:
        """The position of the path between two ports, each counted from 0."""
        return to * self.port_count + source

    def ports_of(self, entry: int) -> tuple[int, int]:
        """The port that `entry` leads to, and the one that drives it."""
        return divmod(entry, self.port_count) if self.port_count else (0, 0)

    def mirror(self, entry: int) -> int:
        """The entry of the other direction; itself, if there is no other."""
        to, source = self.ports_of(entry)
        return self.entry(source, to) if self.port_count else entry

    def reflection_at_input(self, entry: int) -> int:
        """The reflection at the port that drives `entry`."""
        _, source = self.ports_of(entry)
        return self.entry(source, source) if self.port_count else entry

    @cached_property
    def sites(self) -> list[str]:
        """The place of each port. Both modes of a pair are at one site."""
        return [port.lstrip("dcs") for port in self.ports[: self.port_count]]

    @property
    def single_ended(self) -> bool:
        """Whether it is a network, none of whose ports is a mode of a pair."""
        return bool(self.port_count) and self.sites == self.ports

    def is_reflection(self, entry: int) -> bool:
        """Whether `entry` returns to where it was sent from, in whichever mode."""
        to, source = self.ports_of(entry)
        return bool(self.port_count) and self.sites[to] == self.sites[source]

    @cached_property
    def measured_points(self) -> np.ndarray:
        """The places in `frequency` of the user's own points."""
        return np.searchsorted(self.frequency, self.given.frequency)

    def nearest(self, f: np.ndarray, rounding: float) -> tuple[np.ndarray, np.ndarray]:
        """The point nearest to each of `f`, and whether it is that but for this share of itself."""
        places = np.interp(f, self.frequency, np.arange(len(self.sweep)))
        points = np.rint(places).astype(int)
        distances = np.abs(self.frequency[points] - f)
        return points, distances <= rounding * f

    @property
    def alias_free_range(self) -> float:
        """Seconds after which the sweep repeats: ``1 / step``, of its finer steps."""
        return self.sweep.reach * self.sweep.cell

    @property
    def matrices(self) -> np.ndarray:
        """`values`, with the shape in which they were given."""
        return self.values.reshape(-1, *self.shape)

    @cached_property
    def rms(self) -> np.ndarray:
        """The rms magnitude of each entry."""
        powers = by_columns(lambda h: np.mean(np.abs(h) ** 2, axis=0), self.values)
        return np.sqrt(powers)

    @cached_property
    def peaks(self) -> np.ndarray:
        """The largest magnitude of each entry."""
        return by_columns(lambda h: np.abs(h).max(axis=0), self.values)

    @cached_property
    def gains(self) -> np.ndarray:
        """The largest singular value at each frequency."""
        return gains(self.matrices)
