"""Touchstone files. scikit-rf parses; the text is tidied before it and checked after it."""

import io
import os
import re
import warnings
from pathlib import Path

import numpy as np
import skrf
from skrf.io import Touchstone

from .._data.data import like, merge_repeats
from .._data.labels import port_modes
from .layout import (
    Layout,
    check_impedances,
    check_last_number,
    check_numbers,
    port_count,
    record_lines,
    record_size,
    split,
)
from .text import decode, tidy_numbers

# Five times a 32-port with 10,000 points. Parsing takes about six times the file's size in memory.
LARGEST_FILE = 2 * 2**30


def read_touchstone(path: str | os.PathLike[str]) -> skrf.Network:
    """Read a Touchstone file of version 1 or 2, however it was saved.

    Unlike ``skrf.Network(path)``, this never unpickles, so it is safe on a file from anyone.
    Frequencies come back sorted; repeated ones are merged, with a warning if their values differ.
    Y, Z, G and H data become S-parameters. Noise parameters are skipped.

    Parameters
    ----------
    path : str or path
        A file of at most 2 GiB and 2,048 ports.

    Returns
    -------
    skrf.Network

    Raises
    ------
    ValueError
        If the file is missing, damaged or ambiguous. The message names the file, the cause and,
        where known, the line.

    Examples
    --------
    >>> import pathlib, skrf
    >>> from skdelay import read_touchstone
    >>> network = read_touchstone(pathlib.Path(skrf.data.pwd) / "ring slot.s2p")
    >>> network.s.shape
    (201, 2, 2)
    """
    file = Path(path)
    try:
        if file.exists() and not file.is_file():
            raise ValueError("it is a folder or a device, not a file")
        if file.stat().st_size > LARGEST_FILE:
            raise ValueError(f"it is larger than the limit of {LARGEST_FILE // 2**30} GiB")
        network, differing = _parse(decode(file.read_bytes()), file.name)
    except (OSError, ValueError) as error:
        raise ValueError(f"{file}: {getattr(error, 'strerror', None) or error}") from None
    if differing:
        warnings.warn(
            f"{file}: {differing} repeated frequencies have differing values, which were averaged",
            stacklevel=2,
        )
    return network


def _references(layout: Layout, ports: int) -> np.ndarray:
    text = layout.keywords.get("reference", layout.options["r"])
    try:
        values = np.array([complex(word) for word in tidy_numbers([f"0 {text}"])[0].split()[1:]])
    except ValueError:
        values = np.array([])
    counts = (ports,) if "reference" in layout.keywords else (1, ports)
    if len(values) not in counts or not (np.isfinite(values) & (values.real > 0)).all():
        raise ValueError(f"the reference impedance {text[:60]!r} is not {ports} positive values")
    return np.broadcast_to(values, ports)


def _mixed_modes(layout: Layout, z0: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The names and impedances of the ports that [Mixed-Mode Order] lists, in its order."""
    text = layout.keywords["mixed-mode order"].upper()
    found = re.findall(r"([DCS])\s*(\d+)(?:\s*,\s*(\d+))?", text)
    ports = [(mode, [int(n) for n in ends if n]) for mode, *ends in found]
    used = sorted(n for mode, ends in ports if mode != "C" for n in ends)
    pairs = {m: sorted(sorted(ends) for mode, ends in ports if mode == m) for m in "DC"}
    shaped = all(len(ends) == (1 if mode == "S" else 2) for mode, ends in ports)
    if not shaped or used != list(range(1, len(z0) + 1)) or pairs["D"] != pairs["C"]:
        raise ValueError(f"[Mixed-Mode Order] {text.strip()[:60]} does not cover each port once")
    factors = {"D": 2.0, "C": 0.5, "S": 1.0}
    names = [mode + ",".join(map(str, ends)) for mode, ends in ports]
    return names, np.array([factors[mode] * z0[np.array(ends) - 1].mean() for mode, ends in ports])


def _canonical(layout: Layout, ports: int, shape: str, z0: np.ndarray) -> io.StringIO:
    """The data in the one form that scikit-rf reads without fault: plain version 2."""
    order = "21_12"
    if layout.version_2 and ports == 2 and shape == "full":
        stated = re.findall(r"\d+", layout.keywords.get("two-port data order", ""))
        order = "_".join(stated)
        if order not in ("12_21", "21_12"):
            raise ValueError("a version 2 two-port needs [Two-Port Data Order] 12_21 or 21_12")
    options = layout.options
    if options["parameter"] in "gh" and ports != 2:
        raise ValueError(f"{options['parameter'].upper()} parameters need a two-port")
    lines = [
        # Two spaces keep scikit-rf from taking "! Gamma" or "! Port" for the start of data.
        *(f"!  {comment.strip()}" for comment in layout.comments),
        "[Version] 2.0",
        f"# {options['unit']} {options['parameter']} {options['format']} r "
        # Version 1 gives Y and Z normalised, which is the same as referred to one ohm.
        + " ".join(map(str, z0 if layout.version_2 else [1])),
        f"[Number of Ports] {ports}",
        f"[Two-Port Data Order] {order if shape == 'full' else '12_21'}",
        f"[Matrix Format] {shape}",
        "[Network Data]",
    ]
    rows = layout.rows
    if any(len(row.split(None, 1)) == 1 for row in rows):  # scikit-rf miscounts a lone frequency
        words, size = " ".join(rows).split(), record_size(ports, shape == "full")
        rows = [" ".join(words[start : start + size]) for start in range(0, len(words), size)]
    lines += [*rows, *(f"! Port Impedance {block}" for block in layout.impedances)]
    text = io.StringIO("\n".join(lines))
    text.name = "tidied.ts"
    return text


def _parse(text: str, name: str) -> tuple[skrf.Network, int]:
    layout = split(text)
    ports = port_count(layout, name)
    shape = layout.keywords.get("matrix format", "full").lower().strip(" ,;")
    if shape not in ("full", "lower", "upper"):
        raise ValueError(f"[Matrix Format] must be Full, Lower or Upper, not {shape!r}")
    try:
        lines = record_lines(layout, ports, shape == "full")
        if text[-1].isdigit():
            check_last_number(layout)
        check_impedances(layout, ports, len(lines))
        z0, names = _references(layout, ports), None
        if "mixed-mode order" in layout.keywords:
            names, z0 = _mixed_modes(layout, z0)
        with np.errstate(all="ignore"):
            parsed = Touchstone(_canonical(layout, ports, shape, z0))
    except ValueError:
        check_numbers(layout)  # a stray word is the clearer cause, and upsets the counts too
        raise

    bad = ~np.isfinite(parsed.f) | ~np.isfinite(parsed.s).all(axis=(1, 2))
    if bad.any():
        raise ValueError(f"line {lines[bad.argmax()]}: a value is NaN or infinite")
    if (parsed.f < 0).any():
        raise ValueError(f"line {lines[parsed.f.argmin()]}: the frequency is negative")
    f, s, differing = merge_repeats(parsed.f, parsed.s)
    if differing == len(f):
        raise ValueError("every frequency is repeated with other values; it holds several sweeps")
    network = skrf.Network(
        frequency=skrf.Frequency.from_f(f, unit="Hz"),
        s=s,
        z0=merge_repeats(parsed.f, parsed.z0)[1] if layout.impedances else np.tile(z0, (len(f), 1)),
        s_def=parsed.s_def,
        name=Path(name).stem,
        comments="\n".join(layout.comments),
    )
    network.frequency.unit = layout.options["unit"]
    network.port_names = names or parsed.port_names
    network.port_modes = np.array(port_modes(network))
    return network, differing


def touchstone_text(network: skrf.Network) -> str:
    """`network` as the text of a file that `read_touchstone` gives back unchanged."""
    z0 = network.z0
    network = like(network, network.f, network.s, z0)
    network.port_modes[:] = "S"  # scikit-rf writes no other; the port names carry the modes
    if (z0 == z0[0].real).all():
        version = "1.0" if (z0 == z0[0, 0]).all() else "2.0"
        return network.write_touchstone("out", return_string=True, version=version)
    return network.write_touchstone("out", return_string=True, write_z0=True)
