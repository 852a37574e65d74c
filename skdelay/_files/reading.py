"""Open a file, tell its format by its content, and name the file in any error.

The parsers of other formats than Touchstone are imported only for such a file, since they take
nearly as long to import as a two-port takes to read.
"""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import skrf

from .assemble import Hints, Parsed, assemble, from_entries
from .lots import Member, by_name, selected
from .numbers import is_row
from .options import is_option_line
from .text import decode, numbered_lines, plain
from .touchstone import parse_touchstone

# Five times a 32-port with 10,000 points. Reading Touchstone takes under four times its size.
LARGEST_FILE = 2 * 2**30
# The other formats keep their text while they are parsed, at up to twenty times its size.
_LARGEST_OTHER = 2**28
# A preamble is no longer than this many lines.
_PREAMBLE = 5000


# The format of a swept file shows within this many bytes.
_HEAD = 2**16

TOUCHSTONE = "Touchstone"
TABLE = "table"
BARE_TABLE = "table without headings"
CITI = "CITI"
MDIF = "MDIF"


# An instrument sends a file behind an IEEE 488.2 header: "#", a count of digits, and so many more.
_SENT = re.compile(r"\s*(?:BEGIN[ \t]*\n)?(?:#([1-9])(\d+))?", re.IGNORECASE)
_LUMERICAL = re.compile(r"""\s*[\[(]\s*["']port[^\n]{0,200}["']\s*[\])]\s*\n""", re.IGNORECASE)


def _unwrapped(text: str) -> str:
    """`text` without what an instrument puts around a Touchstone file; line for line."""
    match = _SENT.match(text)
    if not match or not match[0].strip() or re.search(r"(?m)^\s*%", text[:_HEAD]):
        return text
    start = match.start(2) + int(match[1]) if match[1] else match.end()
    last = re.search(r"(?i)\n\s*END\s*$", text[-_HEAD:])
    stop = -len(last[0]) + 1 if last else None
    blank_lines = "\n" * match[0].count("\n")
    return blank_lines + text[start:stop]


def _rank(lines: list[str]) -> int:
    """That of the best heading among `lines`; zero if there is none."""
    from .blocks import heading_of

    return max((heading.rank for heading in map(heading_of, lines) if heading), default=0)


def _format(text: str, name: str) -> str:
    """The format that the first lines show. By default it is Touchstone."""
    in_block = False
    bare = False
    first_row = ""
    rank = 0
    above = list[str]()
    for _, whole in islice(numbered_lines(text), _PREAMBLE):
        line = plain(whole.partition("!")[0]).strip(" \t,;")
        if line.upper().startswith("CITIFILE"):
            return CITI
        if in_block and line.startswith("%"):
            return MDIF
        bare |= line == "#"  # an option line with every default, or an empty comment
        marked = line != "#" and (is_option_line(line) or re.match(r"(?i)\[version\]", line))
        if marked and not in_block:
            return TOUCHSTONE
        in_block |= line.upper().startswith("BEGIN")
        if is_row(line):
            first_row = first_row or line
            rank = max(rank, _rank(above))
            above = []
            if rank == 3:
                break
        elif line or not bare:
            above.append(whole)
    rank = rank or _rank(above)
    # A Touchstone file may have lost its option line, and have comments that head its columns.
    if re.search(r"(?i)\.[syzgh]\d+p$", name):
        return TOUCHSTONE
    if rank:
        return TABLE
    from .blocks import is_three_numbers

    return BARE_TABLE if is_three_numbers(first_row) and not bare else TOUCHSTONE


def _one_trace(parsed: Parsed, hints: Hints) -> Parsed:
    """A one-port file, which cannot say that it holds a transmission, as the user names it."""
    if len(hints.traces) != 1 or parsed.s.shape[1] != 1:
        return parsed
    entries = {hints.traces[0]: parsed.s[:, 0, 0]}
    moved = from_entries(parsed.frequency, entries, parsed.lines, parsed.z0)
    moved.unit = parsed.unit
    moved.comments = parsed.comments
    return moved


def _members(file: Path, hints: Hints, only_touchstone: bool = False) -> dict[str, Member]:
    if file.exists() and not file.is_file():
        raise ValueError("it is a folder or a device, not a file")
    if file.stat().st_size > LARGEST_FILE:
        raise ValueError(f"it is larger than the limit of {LARGEST_FILE // 2**30} GiB")
    text = _unwrapped(decode(file.read_bytes()))
    if _LUMERICAL.match(text):
        raise ValueError("it is in Lumerical's format, which is not read; export Touchstone or CSV")
    kind = TOUCHSTONE if only_touchstone else _format(text, file.name)
    if kind == TOUCHSTONE:
        parsed = _one_trace(parse_touchstone(text, file.name), hints)
        return {"": Member({}, lambda: parsed)}
    if len(text) > _LARGEST_OTHER:
        raise ValueError(f"only Touchstone files may be larger than {_LARGEST_OTHER // 2**20} MiB")
    from . import citi, mdif, table

    if kind in (TABLE, BARE_TABLE):
        heading = table.stated_heading(hints) if kind == BARE_TABLE else None
        parsed = table.parse_table(text, hints, heading)
        return {"": Member({}, lambda: parsed)}
    return by_name((citi.parse_citi if kind == CITI else mdif.parse_mdif)(text, hints))


@contextmanager
def _named(name: object) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except (OSError, ValueError) as error:
        raise ValueError(f"{name}: {getattr(error, 'strerror', None) or error}") from None


def with_name(file: object, name: str) -> str:
    """What one network of a swept `file` is called."""
    return f"{file} [{name}]" if name else str(file)


def network_of(file: Path, name: str, member: Member, hints: Hints) -> skrf.Network:
    """The Network of one `member` of `file`."""
    with _named(with_name(file, name)):
        parsed = hints.applied(member.parse())
        network = assemble(parsed, with_name(file.stem, name))
    for warning in parsed.warnings:
        warnings.warn(f"{with_name(file, name)}: {warning}", stacklevel=4)
    return network


def read_with(
    path: Any, hints: Hints, select: Any = None, only_touchstone: bool = False
) -> skrf.Network:
    """`read_network`, with the user's `hints` checked already."""
    file = Path(path)
    with _named(file):
        members = _members(file, hints, only_touchstone)
        name = selected(members, select)
    return network_of(file, name, members[name], hints)


def lot_in(path: str | os.PathLike[str], hints: Hints) -> dict[str, Member]:
    """The networks of a swept file, by name. For any other, even a bad one, there are none."""
    file = Path(path)
    try:
        if not file.is_file():
            return {}
        with file.open("rb") as stream, _named(file):
            if _format(decode(stream.read(_HEAD)), file.name) not in (CITI, MDIF):
                return {}
            members = _members(file, hints)
    except (OSError, ValueError):
        return {}
    return members if len(members) > 1 else {}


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
    return read_with(path, Hints(), only_touchstone=True)


def read_network(
    path: str | os.PathLike[str],
    *,
    trace: str | None = None,
    z0: Any = None,
    select: Any = None,
    units: str | None = None,
) -> skrf.Network:
    """Read a Touchstone, CSV, CITI or MDIF file, told apart by content.

    All that :func:`read_touchstone` says holds here too. Columns that are no part of the
    network are passed over.

    Parameters
    ----------
    path : str or path
        A file that holds a network, with its phase.
    trace : str, optional
        The entry, such as "S21", of a trace that the file does not name; or of each, as in
        "S11,S21". Without it, such a file is refused.
    z0 : float or array of shape (n_ports,), optional
        The ohms of each terminal, if the file does not state them. By default, 50.
    select : int, str or dict, optional
        Picks one network of a swept MDIF or CITI file: by its place from 0, by its name such as
        "length=2", or by its variables, as in ``{"length": 2}``.
    units : str, optional
        The units of a table's columns whose headings give none, like "MHz,dB,rad": any of one for
        the frequency, "dB" or "linear", and "deg" or "rad". A heading's own unit comes first.

    Returns
    -------
    skrf.Network

    Raises
    ------
    ValueError
        If the file is missing, damaged or ambiguous, has no phase, or holds several networks and
        `select` does not pick one. The message lists them.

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
    return read_with(path, Hints.of(trace, z0, units), select)
