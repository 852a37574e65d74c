"""From the bytes of a file to clean lines, however a tool or a person saved it."""

import re
from collections.abc import Iterator
from math import inf

from charset_normalizer import from_bytes

# Left to itself, the detector takes cp1252 for Big5. In any other code page only comments differ.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_TYPOGRAPHY = {"\u2212": "-", "\u2013": "-", "\u200b": "", "\ufeff": ""}
# Characters that are worked on at a time: enough to make the work a few large calls, and little
# beside a large file.
PIECE = 2**16


def decode(raw: bytes) -> str:
    """The text of a file, with "\\n" between its lines."""
    found = from_bytes(raw, cp_isolation=_ENCODINGS, threshold=inf, preemptive_behaviour=False)
    # The detector ranks by how much a text is like prose, and a typeset minus sign is not.
    best = max(found, key=lambda each: each.encoding == "utf_8" and all(raw[:2]), default="\x01")
    text = str(best).rstrip("\x1a\x00")
    if _CONTROL.search(text, 0, 4096):
        raise ValueError("it holds binary bytes: it is damaged, or a pickle, archive or workbook")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def plain(line: str, quotes: bool = False) -> str:
    """A line without the typographic characters of editors, nor its `quotes` unless asked."""
    if not line.isascii():
        for fancy, simple in _TYPOGRAPHY.items():
            line = line.replace(fancy, simple)
    return line if quotes else line.replace('"', " ")


def quoted(text: str) -> str:
    """As much of a file's `text` as a message has room for."""
    return repr(text[:40])


def pieces(text: str) -> Iterator[tuple[int, str]]:
    """Whole lines, about a `PIECE` at a time, each piece with the number of its first line."""
    start = 0
    number = 1
    while start < len(text):
        stop = text.find("\n", start + PIECE)
        piece = text[start : len(text) if stop < 0 else stop]
        yield number, piece
        start = start + len(piece) + 1
        number = number + piece.count("\n") + 1


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line with its number, split a piece at a time so that no second copy is held."""
    for number, piece in pieces(text):
        yield from enumerate(piece.split("\n"), number)


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """The same, without "!" comments, quotes, a spreadsheet's trailing commas or blank lines."""
    for number, whole in numbered_lines(text):
        if line := plain(whole.partition("!")[0]).strip(" \t,;\xa0"):
            yield number, line
