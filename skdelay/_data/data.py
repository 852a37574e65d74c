"""The boundary: what users pass becomes checked, sorted arrays here."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import skrf

from .._numerics.aliasing import Search
from .._numerics.gaps import fill_gaps
from .._numerics.path import Paths
from .._numerics.pulse import rise_for
from .._numerics.status import ABSENT
from .._numerics.sweep import Sweep
from .checks import check_number, check_range, is_auto
from .labels import modes_by_impedance, path_labels, port_labels, port_modes
from .noise import copy_noise
from .units import TIME, show

# Two points fix a line through the phase and leave nothing to check it by.
_FEWEST_DISTINCT = 3
# The share of a sweep's points that makes up its low end.
_LOW_END = 0.05
# Under -40 dB at every frequency, a path is leakage.
_LEAST_THROUGH = 0.01

# Entries are worked on in groups of about this many values, which bounds the memory.
_GROUP_VALUES = 2**19


def as_network(X: Any) -> skrf.Network | None:
    """`X` if it is a Network; the Network it was cut from if it is a splitter's list; else None."""
    if isinstance(X, skrf.Network):
        return X
    if not (isinstance(X, list | tuple) and X and all(isinstance(n, skrf.Network) for n in X)):
        return None
    if any(len(n.f) != 1 or n.nports != X[0].nports for n in X):
        raise ValueError(
            "X is a list of whole Networks, but this estimator's samples are the frequency points "
            "of one. Use DelayFeatures for many networks."
        )
    pieces = sorted(X, key=lambda n: n.f[0])
    f, s, z0 = (np.concatenate([getattr(n, name) for n in pieces]) for name in ("f", "s", "z0"))
    network = like(X[0], f, s, z0)
    # Slicing drops the modes. Without names, only the impedances that se2gmm leaves recall them.
    if set(port_modes(network)) == {"S"}:
        network.port_modes = np.array(modes_by_impedance(z0[0]))
    return network


def require_network(X: Any, user: str) -> skrf.Network:
    """`as_network`, for the functions that work on nothing else."""
    network = as_network(X)
    if network is None:
        raise TypeError(
            f"{user} needs a skrf.Network, not {type(X).__name__}; read a file with "
            "skdelay.read_network"
        )
    return network


def like(template: skrf.Network, f: np.ndarray, s: np.ndarray, z0: np.ndarray) -> skrf.Network:
    """A new Network with this data and the name, ports and conventions of `template`."""
    frequency = skrf.Frequency.from_f(np.array(f, dtype=float), unit="Hz")
    frequency.unit = template.frequency.unit
    network = skrf.Network(
        frequency=frequency,
        s=np.array(s),
        z0=np.array(z0),
        s_def=template.s_def,
        name=template.name,
        comments=template.comments,
        params=template.params and dict(template.params),
    )
    network.port_names = template.port_names and list(template.port_names)
    network.port_modes = np.array(port_modes(template))
    copy_noise(template, network)
    return network


def _numbers(values: Any, name: str, may_be_absent: bool = False) -> np.ndarray:
    if hasattr(values, "tocsr"):
        raise TypeError(f"{name} is sparse; pass a dense array")
    if isinstance(values, str | bytes) or hasattr(values, "__fspath__"):
        raise TypeError(
            f"{name} is a path; read it first, with skdelay.read_network or read_touchstone"
        )
    if isinstance(values, skrf.Network):
        raise TypeError(f"{name} is a Network; pass it alone, as X")
    array = np.asarray(values)
    if array.dtype.kind not in "iufc":
        try:
            array = array.astype(complex if any(map(np.iscomplexobj, array.flat)) else float)
        except (TypeError, ValueError) as error:
            raise type(error)(f"{name} must hold numbers: {error}") from None
    bad = ~np.isfinite(np.atleast_1d(array))
    if may_be_absent and bad.any() and not bad.all():  # an entry that is NaN throughout
        bad &= ~np.isnan(array).all(axis=0)
    if bad.any():
        where = np.argwhere(bad)[0].tolist()
        raise ValueError(f"{name} contains NaN or infinity, first at index {where}")
    return array


def frequencies(X: Any) -> np.ndarray:
    """The frequencies of `X`, checked, in the order given."""
    network = as_network(X)
    f = _numbers(
        network.f if network is not None else X.f if isinstance(X, skrf.Frequency) else X, "X"
    )
    if f.dtype.kind == "c":
        raise ValueError("Complex data not supported in X, which holds frequencies; swap X and y?")
    if f.ndim not in (1, 2) or f.shape[1:] not in ((), (1,)):
        raise ValueError(f"X must be one column of frequencies, but has shape {f.shape}")
    if not len(f):
        raise ValueError("X holds no frequency points")
    if f.min() < 0:
        raise ValueError(
            f"Negative values in data: X holds the negative frequency {f.min():g} Hz. "
            "Pass the positive ones; their mirror image is implied."
        )
    return f.ravel().astype(float)


def samples(X: Any, y: Any) -> tuple[np.ndarray, np.ndarray, skrf.Network | None]:
    """Frequencies and responses in the order given, and the Network if they came from one."""
    network = as_network(X)
    if network is not None and y is not None:
        raise ValueError("X is a Network, which holds the responses, so y must be None")
    f = frequencies(X if network is None else network)
    if network is None and y is None:
        raise ValueError("This estimator requires y to be passed, but the target y is None")
    values = _numbers(
        *((y, "y") if network is None else (network.s, "The Network's S matrix")),
        may_be_absent=True,
    )
    if values.ndim == 0 or len(values) != len(f):
        raise ValueError(
            f"X and y have inconsistent lengths: {len(f)} frequencies, y of shape {values.shape}"
        )
    if not values.size:
        raise ValueError(f"y holds no response: its shape is {values.shape}")
    return f, values.astype(complex, copy=False), network


def merge_repeats(f: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """Sorted distinct frequencies, their mean values, and at how many the values differed."""
    if (np.diff(f) > 0).all():
        return f, values, 0
    distinct, first, inverse, counts = np.unique(f, True, True, True)
    deviation = np.nan_to_num(values - values[first][inverse])
    differing = len(np.unique(inverse[deviation.reshape(len(f), -1).any(axis=1)]))
    merged = values[first]
    np.add.at(merged, inverse, (deviation.T / counts[inverse]).T)
    return distinct, merged, differing


@dataclass(frozen=True)
class Data:
    """Responses, a column each, on increasing frequencies. `values` may be the user's own array."""

    frequency: np.ndarray
    values: np.ndarray
    shape: tuple[int, ...]
    labels: list[str]
    ports: list[str]
    sweep: Sweep
    absent: np.ndarray  # the entries that were never measured; their values are zero here

    @classmethod
    def of(cls, X: Any, y: Any) -> "Data":
        f, values, network = samples(X, y)
        f, values, differing = merge_repeats(f, values)
        if len(f) < _FEWEST_DISTINCT:
            raise ValueError(
                f"Too few points: at least {_FEWEST_DISTINCT} distinct frequencies are needed, "
                f"and X has n_samples={len(f)}"
            )
        if differing:
            warnings.warn(
                f"{differing} repeated frequencies have differing values, which were averaged",
                stacklevel=3,
            )
        shape = values.shape[1:]
        labels, ports = path_labels(shape, network), port_labels(shape[0] if shape else 0, network)
        return cls.from_columns(f, values.reshape(len(f), -1), shape, labels, ports)

    @classmethod
    def from_columns(
        cls,
        f: np.ndarray,
        values: np.ndarray,
        shape: tuple[int, ...],
        labels: list[str],
        ports: list[str],
    ) -> "Data":
        """From arrays that are already checked, in which an absent entry is NaN."""
        absent = np.isnan(values[0])
        values = np.where(absent, 0, values) if absent.any() else values
        return cls(f, values, shape, labels, ports, Sweep(f), absent)

    @property
    def stored(self) -> np.ndarray:
        """A copy of the values with NaN for the absent entries, for `from_columns`."""
        return np.where(self.absent, np.nan, self.values)

    @cached_property
    def filled(self) -> "Data":
        """The same with any points that were dropped from an even sweep put back."""
        found = None if self.sweep.uniform else fill_gaps(self.frequency, self.values)
        if found is None:
            return self
        return replace(self, frequency=found[0], values=found[1], sweep=Sweep(found[0]))

    def paths(self, tolerance: float, search: Search = None) -> Paths:
        """The entries as paths. Both modes of a pair are at one site."""
        sites = [port.lstrip("dcs") for port in self.ports[: self.port_count]]
        return Paths(self.sweep, self.values, sites, tolerance, search)

    def status(self, entry: int, found: str) -> str:
        """The status `found` for an entry, unless it was never measured."""
        return ABSENT if self.absent[entry] else found

    @cached_property
    def rms(self) -> np.ndarray:
        """The rms magnitude of each entry."""
        return np.linalg.norm(self.values, axis=0) / np.sqrt(len(self.values))

    @cached_property
    def peaks(self) -> np.ndarray:
        """The largest magnitude of each entry."""
        return np.abs(self.values).max(axis=0)

    @cached_property
    def scales(self) -> np.ndarray:
        """The signal beside which an error in each entry is felt.

        For a through path that is its own peak, so that an attenuator is judged as a line is. For
        the others it is the incident wave.
        """
        passing = (
            np.where(np.eye(self.port_count).ravel(), 0, self.peaks)
            if self.port_count
            else self.peaks
        )
        through = passing >= max(passing.max() / 2, _LEAST_THROUGH)
        return np.where(through, self.peaks, np.maximum(self.peaks, 1))

    @cached_property
    def prominence(self) -> np.ndarray:
        """Ranks the entries for show: transmissions by size, S21 before its equal, S12.

        The low end of the band counts more, since there a lossy path still exceeds its crosstalk.
        """
        weights = 1 / (
            np.arange(len(self.values))
            + len(self.values) * (_LOW_END if self.sweep.baseband else 1e3)
        )
        size = np.sqrt(weights @ np.abs(self.values) ** 2).reshape(self.shape)
        if self.port_count > 1:
            size = np.tril(size, -1) + 0.5 * np.triu(size, 1) + 1e-9 * size
        return size.ravel()

    @property
    def port_count(self) -> int:
        """The number of ports if the responses form a square matrix, and otherwise 0."""
        return self.shape[0] if len(self.shape) == 2 and self.shape[0] == self.shape[1] else 0

    def search(self, delay_range: Any) -> tuple[float, float] | None:
        """The user's `delay_range`, checked, in cells."""
        if delay_range is None:
            return None
        low, high = check_range("delay_range", delay_range)
        return low / self.sweep.cell, high / self.sweep.cell

    def rise(self, rise_time: Any, default: float) -> float:
        """The user's `rise_time`, checked, in cells."""
        check_number("rise_time", rise_time, 0, np.inf)
        if is_auto(rise_time):
            return default
        shortest, longest = (
            rise_for(self.sweep) * self.sweep.cell,
            self.sweep.reach * self.sweep.cell / 4,
        )
        if not shortest <= rise_time <= max(longest, shortest):
            # Rounded inwards, so that the figures quoted are allowed.
            raise ValueError(
                f"rise_time must be at least {show(1.005 * shortest, TIME, 3)}, the shortest that "
                f"this band carries, and at most {show(0.995 * longest, TIME, 3)}, the longest "
                f"that its steps do; got {rise_time!r} seconds"
            )
        return float(rise_time / self.sweep.cell)

    def groups(self, terms: int = 0) -> list[slice]:
        """Slices that take the entries a few at a time, for a series of so many `terms`."""
        size = max(_GROUP_VALUES // max(len(self.sweep), terms // 2), 1)
        return [slice(start, start + size) for start in range(0, len(self.labels), size)]


def shaped(values: Any, shape: tuple[int, ...]) -> Any:
    """One item an entry, arranged like the entries; the bare item for a single response."""
    array = np.asarray(values, dtype=object if isinstance(values[0], str) else None)
    array = array.reshape(shape + array.shape[1:])
    return array.item() if array.ndim == 0 else array
