"""The boundary: what users pass becomes checked, sorted arrays here."""

from typing import Any, NamedTuple

import numpy as np
import skrf

from .._catalogue.messages import finding, warn
from .labels import modes_by_impedance, path_labels, port_labels, port_modes
from .noise import copy_noise

# Two points fix a line through the phase and leave nothing to check it by.
FEWEST_DISTINCT = 3


def _holds_networks(X: Any) -> bool:
    return isinstance(X, list | tuple) and bool(X) and all(isinstance(n, skrf.Network) for n in X)


def is_lot(X: Any) -> bool:
    """Whether `X` is several whole Networks, and not a splitter's list of one's points."""
    whole = _holds_networks(X) and any(len(n.f) != 1 or n.nports != X[0].nports for n in X)
    return whole or isinstance(X, skrf.networkSet.NetworkSet)


def as_network(X: Any) -> skrf.Network | None:
    """`X` if it is a Network; the Network it was cut from if it is a splitter's list; else None."""
    if isinstance(X, skrf.Network):
        return X
    if is_lot(X):
        raise ValueError(
            "X holds whole Networks, but this estimator's samples are the frequency points of one. "
            "Use DelayFeatures for many networks."
        )
    if not _holds_networks(X):
        return None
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
    given = X if network is None else network.frequency
    f = _numbers(given.f if isinstance(given, skrf.Frequency) else given, "X")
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
    given, name = (y, "y") if network is None else (network.s, "The Network's S matrix")
    values = _numbers(given, name, may_be_absent=True)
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


class Samples(NamedTuple):
    """The user's responses, a column each, on increasing frequencies; NaN for an absent entry.

    `values` may be the user's own array. `z0` and `waves` are those of a Network.
    """

    frequency: np.ndarray
    values: np.ndarray
    shape: tuple[int, ...]
    labels: list[str]
    ports: list[str]
    z0: np.ndarray | None = None
    waves: str = "power"

    @classmethod
    def of(cls, X: Any, y: Any) -> "Samples":
        given, values, network = samples(X, y)
        f, values, differing = merge_repeats(given, values)
        if len(f) < FEWEST_DISTINCT:
            raise ValueError(
                f"Too few points: at least {FEWEST_DISTINCT} distinct frequencies are needed, "
                f"and X has n_samples={len(f)}"
            )
        if differing:
            warn(finding("averaged", count=differing), stacklevel=4)
        shape = values.shape[1:]
        labels = path_labels(shape, network)
        ports = port_labels(shape[0] if shape else 0, network)
        found = cls(f, values.reshape(len(f), -1), shape, labels, ports)
        if network is None:
            return found
        return found._replace(z0=merge_repeats(given, network.z0)[1], waves=network.s_def)


def shaped(values: Any, shape: tuple[int, ...]) -> Any:
    """One item an entry, arranged like the entries; the bare item for a single response."""
    array = np.asarray(values, dtype=object if isinstance(values[0], str) else None)
    array = array.reshape(shape + array.shape[1:])
    return array.item() if array.ndim == 0 else array
