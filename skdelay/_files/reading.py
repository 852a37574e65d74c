"""Open a file, tell its format by its content, and name the file in any error."""

import os
import re
import warnings
from collections.abc import Callable
from itertools import islice
from pathlib import Path

import numpy as np
import skrf

from .assemble import Parsed, assemble
from .citi import parse_citi
from .mdif import parse_mdif
from .numbers import NUMBER_START
from .options import is_option_line
from .table import heading_of, parse_table
from .text import decode, numbered_lines, plain
from .touchstone import parse_touchstone

# Five times a 32-port with 10,000 points. Reading Touchstone takes under four times its size.
LARGEST_FILE = 2 * 2**30
# The other formats keep their text while they are parsed, at up to twenty times its size.
_LARGEST_OTHER = 2**28
# A preamble is no longer than this many lines.
_PREAMBLE = 5000


def _parser(text: str) -> Callable[[str], Parsed] | None:
    """The parser for a format other than Touchstone, if the first lines show one."""
    in_block = headed = False
    for _, whole in islice(numbered_lines(text), _PREAMBLE):
        line = plain(whole.partition("!")[0]).strip(" \t,;")
        if line.upper().startswith("CITIFILE"):
            return parse_citi
        if in_block and line.startswith("%"):
            return parse_mdif
        if not in_block and (is_option_line(line) or re.match(r"(?i)\[version\]", line)):
            return None
        in_block |= line.upper().startswith("BEGIN")
        if headed and NUMBER_START.match(line):
            return parse_table
        headed |= not NUMBER_START.match(line) and heading_of(whole) is not None
    return parse_table if headed else None


def _parse_any(text: str, name: str) -> Parsed:
    parser = _parser(text)
    if parser is parse_table and re.search(r"(?i)\.[syzgh]\d+p$", name):
        parser = None  # a Touchstone file without its option line, whose comments head its columns
    if parser is None:
        return parse_touchstone(text, name)
    if len(text) > _LARGEST_OTHER:
        raise ValueError(f"only Touchstone files may be larger than {_LARGEST_OTHER // 2**20} MiB")
    return parser(text)


def _read(path: str | os.PathLike[str], parse: Callable[[str, str], Parsed]) -> skrf.Network:
    file = Path(path)
    try:
        if file.exists() and not file.is_file():
            raise ValueError("it is a folder or a device, not a file")
        if file.stat().st_size > LARGEST_FILE:
            raise ValueError(f"it is larger than the limit of {LARGEST_FILE // 2**30} GiB")
        with np.errstate(all="ignore"):
            network, differing = assemble(parse(decode(file.read_bytes()), file.name), file.stem)
    except (OSError, ValueError) as error:
        raise ValueError(f"{file}: {getattr(error, 'strerror', None) or error}") from None
    if differing:
        warnings.warn(
            f"{file}: {differing} repeated frequencies have differing values, which were averaged",
            stacklevel=3,
        )
    return network


def read_touchstone(path: str | os.PathLike[str]) -> skrf.Network:
    """Read a Touchstone file of version 1 or 2, however it was saved.

    Unlike ``skrf.Network(path)``, this never unpickles, so it is safe on a file from anyone.
    Frequencies come back sorted; repeated ones are merged, with a warning if their values differ.
    Y, Z, G and H data become S-parameters. An entry that was not measured is NaN throughout.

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
    return _read(path, parse_touchstone)


def read_network(path: str | os.PathLike[str]) -> skrf.Network:
    """Read a Touchstone, CSV, CITI or MDIF file, told apart by content.

    All that :func:`read_touchstone` says holds here too. CSV gives no impedance, so it is 50 ohms.

    Parameters
    ----------
    path : str or path
        A file that holds one network, with its phase.

    Returns
    -------
    skrf.Network

    Raises
    ------
    ValueError
        If the file is missing, damaged or ambiguous, has no phase, or holds several networks.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skdelay import read_network
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "bench.csv")
    ...     _ = path.write_text("Freq (GHz);S21 (dB);S21 (deg)\\n1,5;-20;0\\n")
    ...     read_network(path).s[0].real
    array([[nan, nan],
           [0.1, nan]])
    """
    return _read(path, _parse_any)
