"""From the bytes of a file to clean lines, however a tool or a person saved it."""

import codecs
import re

_MARKS = (  # UTF-32 first, because its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_TYPOGRAPHY = {"\u2212": "-", "\u2013": "-", "\u200b": "", "\ufeff": "", '"': " "}
_DECIMAL_COMMA = re.compile(r"[-+]?\d*(,\d+)?([eE][-+]?\d+)?")


def decode(raw: bytes) -> str:
    """The text of a file, with "\\n" between its lines."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    head = raw[:200]
    if encoding == "utf-8-sig" and head.count(0) > len(head) / 3:  # UTF-16 without its mark
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        # Some code page. Only comments can differ between them.
        text = raw.decode("cp1252", errors="replace")
    text = text.rstrip("\x1a\x00")
    if _CONTROL.search(text, 0, 4096):
        raise ValueError("it holds binary bytes: it is damaged, or a pickle, archive or workbook")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def plain(line: str) -> str:
    """A line without the quotes and typographic characters of spreadsheets and editors."""
    if not line.isascii() or '"' in line:
        for fancy, simple in _TYPOGRAPHY.items():
            line = line.replace(fancy, simple)
    return line


def tidy_numbers(lines: list[str]) -> list[str]:
    """Lines of numbers with spaces between them, points for decimals and "e" for exponents."""
    text = "\n".join(lines).replace("D", "e").replace("d", "e")
    if "," in text:
        fields = text.replace(";", " ").split()
        decimal = (
            "." not in text
            and len(fields) > len(lines)
            and all(map(_DECIMAL_COMMA.fullmatch, fields))
        )
        text = text.replace(",", "." if decimal else " ")
    return text.replace(";", " ").split("\n")
