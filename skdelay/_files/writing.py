"""Touchstone that this package and scikit-rf both read back as the same network."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import skrf
from skrf.constants import K_BOLTZMANN, T0

from .._catalogue.messages import finding, warn
from .._data.data import require_network
from .._data.labels import port_modes
from .._data.noise import has_noise
from .._prepared.references import References, fixed_and_real
from .comments import escaped, harmless, statements
from .output import write_whole

# The specification allows four pairs of numbers a line.
_PER_LINE = 8


def check_name(path: str | os.PathLike[str], ports: int) -> bool:
    """Whether the name of `path` states the number of ports. It must not state another."""
    named = re.fullmatch(r"\.([syzgh])(\d+)p", Path(path).suffix.lower())
    if named and int(named[2]) != ports:
        raise ValueError(f"{path} would hold {ports} ports, so its name must end in .s{ports}p")
    return bool(named)


def _line(values: np.ndarray) -> str:
    return " ".join(map(repr, np.ascontiguousarray(values).view(float).ravel().tolist()))


def _records(f: np.ndarray, s: np.ndarray) -> Iterator[str]:
    ports = s.shape[1]
    for k, frequency in enumerate(f.tolist()):
        rows = np.ascontiguousarray(s[k].T.reshape(1, -1) if ports == 2 else s[k]).view(float)
        parts = (row[n : n + _PER_LINE] for row in rows for n in range(0, len(row), _PER_LINE))
        lines = [*map(_line, parts)]
        yield f"{frequency!r} " + "\n ".join(lines)


def _noise(network: skrf.Network, reference: complex, ohms: float) -> list[str]:
    """The noise parameters, from the correlation matrix that scikit-rf keeps."""
    c = network.noise / (4 * K_BOLTZMANN * T0)
    resistance = c[:, 0, 0].real
    with np.errstate(all="ignore"):
        susceptance = np.nan_to_num(c[:, 0, 1].imag / resistance)
        matched = 1 / abs(reference) ** 2
        squared = np.nan_to_num(c[:, 1, 1].real / resistance, nan=matched)
    best = np.sqrt(np.maximum(squared - susceptance**2, 0)) + 1j * susceptance
    excess = 2 * (c[:, 0, 1].real + resistance * best.real)
    figure = 10 * np.log10(1 + excess)
    reflection = (1 - reference * best) / (1 + reference * best)
    columns = figure, np.abs(reflection), np.angle(reflection, deg=True), resistance / ohms
    return [_line(row) for row in np.column_stack([network.noise_freq.f, *columns])]


def _against_real(network: skrf.Network) -> tuple[np.ndarray, np.ndarray]:
    """The matrices against one real impedance a port, which is all that Touchstone can state."""
    references = References(network.f, network.z0, network.s_def)
    if references.converts(network.s):
        warn(finding("renormalised", ohms=[f"{z:.6g}" for z in references.ohms]), stacklevel=4)
    elif not (fixed_and_real(network.z0) and references.ohms.min() > 0):
        raise ValueError(
            "Touchstone needs one real, positive impedance a port, and renormalising to that needs "
            "every entry, and impedances whose real parts are positive"
        )
    return references.to_real(network.s), references.ohms


def touchstone_text(network: skrf.Network, named: bool) -> str:
    """The text of a file; `named` says that its name gives the number of ports."""
    order = np.argsort(network.f, kind="stable")
    s, z0 = _against_real(network)
    f = network.f[order]
    s = s[order]
    ports = network.nports
    reference = float(z0[0])
    noisy = has_noise(network) and ports == 2
    # In version 1, only a fall in frequency marks where the noise parameters begin.
    marked = not noisy or network.noise_freq.f[0] < f[-1]
    version_1 = named and marked and bool((z0 == reference).all())
    lines = [harmless(line) for line in (network.comments or "").splitlines()]
    lines += statements(network.port_names, "".join(port_modes(network)))
    lines = [*map(escaped, lines), *([] if version_1 else ["[Version] 2.0"])]
    lines += [f"# Hz S RI R {reference!r}"]
    if not version_1:
        lines.append(f"[Number of Ports] {ports}")
        if ports == 2:
            lines.append("[Two-Port Data Order] 21_12")
        lines += [f"[Number of Frequencies] {len(f)}"]
        lines += [f"[Number of Noise Frequencies] {len(network.noise)}"] if noisy else []
        lines += [f"[Reference] {_line(z0)}", "[Network Data]"]
    lines += _records(f, s)
    if noisy:
        lines += [] if version_1 else ["[Noise Data]"]
        lines += _noise(network, reference, reference if version_1 else 1)
    return "\n".join([*lines, *([] if version_1 else ["[End]"])]) + "\n"


def write_touchstone(network: skrf.Network, path: str | os.PathLike[str]) -> None:
    """Write a Network as Touchstone, at full precision, and whole or not at all.

    :func:`read_touchstone` and scikit-rf both give it back with its names, impedances and noise
    parameters. It is version 1 if the name ends like ``.s2p`` and that version can hold it, and
    otherwise version 2. Modes are written as plain ports with their names. The text is ASCII,
    with escapes for other characters.

    Parameters
    ----------
    network : skrf.Network
        It is not modified.
    path : str or path
        A file that exists is replaced, and keeps its permissions.

    Raises
    ------
    ValueError
        If the name states another number of ports, or the file cannot be written.

    Warns
    -----
    UserWarning
        If the port impedances are complex or vary, which Touchstone cannot state. The same part is
        then written against the median resistance of each port.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skdelay import datasets, read_touchstone, write_touchstone
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "line.s2p")
    ...     write_touchstone(datasets.line(), path)
    ...     read_touchstone(path) == datasets.line()
    True
    """
    network = require_network(network, "write_touchstone")
    if not len(network.f):
        raise ValueError("The Network holds no frequency points")
    write_whole(path, touchstone_text(network, check_name(path, network.nports)))
