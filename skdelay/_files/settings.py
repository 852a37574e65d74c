"""What the lines above a table state, as keys and values. A remark is not a setting."""

import re

import numpy as np

from .options import HERTZ, references
from .text import quoted

# The names of a reference impedance, which may have a port's number before or after them.
IMPEDANCE = (
    r"(?:port ?(\d{1,4})[ _]?)?"
    r"(?:z[_ ]?(?:0|o|ref)|portz|(?:ref(?:erence|\.)?|system|port|characteristic)[ _]impedance"
    r"|(?<=\d )impedance)(?:[ _]?[\[(]?(?:port ?)?(\d{1,4})[\])]?(?= ?[:=(\[]|$))?"
)
_OHMS = r"(?:ohms?|Ω|Ω)"
# A key starts a line, or follows a separator.
_KEY = r"(?i)(?:^[!#%\s]*|[,;\t]\s*|\s{2})"
_SEPARATOR = r"(?:\s*[:=]\s*|\s*[,;\t]\s*|\s+)"
_IMPEDANCE = re.compile(rf"{_KEY}{IMPEDANCE}(?: ?[\[(]{_OHMS}[\])])?{_SEPARATOR}(.*)")
_NUMBERS = re.compile(rf"(?i)([-+\d.,;ej\s]*[\dj.])\s*{_OHMS}?\s*(?:$|[,;\t(]|\s{{2}})")
_MENTION = re.compile(rf"(?i)\b{IMPEDANCE}\W{{1,9}}(?!50\b)\d[\d.]*")
_UNIT = re.compile(
    rf"{_KEY}(freq(?:uency)?[ _]units?|x[ _-]?(?:axis )?units?|units?){_SEPARATOR}+(\w+)"
)
# No setting is longer.
_LONGEST = 200


def _cleaned(notes: list[str]) -> list[str]:
    return [note[:_LONGEST].replace('"', "").strip(",;\t ") for note in notes]


def stated_unit(notes: list[str]) -> str:
    """The unit of frequency that the `notes` state, if any."""
    for match in filter(None, map(_UNIT.search, _cleaned(notes))):
        if match[2].lower() in HERTZ:
            return match[2].lower()
        if match[1].lower().startswith("f"):
            raise ValueError(f"its unit of frequency, {quoted(match[2])}, is not known")
    return ""


def stated_impedances(
    notes: list[str], ports: int, decimal_commas: bool, warnings: list[str]
) -> np.ndarray | None:
    """Each port's impedance, if the `notes` state it. `warnings` hears of one that is not used."""
    found = np.full(ports, np.nan, complex)
    for note in _cleaned(notes):
        if (match := _IMPEDANCE.search(note)) and (value := _NUMBERS.match(match[3])):
            port = int(match[1] or match[2] or 0)
            own = slice(port - 1, port) if port else slice(None)
            ohms = references(value[1], len(found[own]) or 1, decimal_commas)
            if (np.abs(found[own] - ohms) > 0).any():
                raise ValueError(f"{quoted(note)} contradicts an impedance that it states earlier")
            found[own] = ohms
        elif mention := _MENTION.search(note):
            warnings.append(
                f"{mention[0]!r} is part of a remark, and was not taken for the reference "
                "impedance; if it is that, give z0= or --z0"
            )
    if np.isnan(found).all():
        return None
    if np.isnan(found).any():
        raise ValueError("it states the impedance of only some of its ports")
    return found if found.imag.any() else found.real
