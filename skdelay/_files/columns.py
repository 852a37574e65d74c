"""What a column's heading says of it: its quantity, entry, form and unit."""

import re
from dataclasses import dataclass

import numpy as np

from .._catalogue.units import LIGHT
from .assemble import Entry, entry_in
from .options import HERTZ
from .settings import IMPEDANCE
from .text import quoted

FREQUENCY = "frequency"
VALUE = "value"
REFERENCE = "reference impedance"
OTHER = "other"

_FREQUENCY = {"f", "freq", "frequency", "frequencies", "frequenz", "stimulus"}
_ANGULAR = {"omega", "angular", "ω"}
_WAVELENGTH = {"wavelength", "lambda", "λ"}
_METRES = {"nm": 1e-9, "um": 1e-6, "µm": 1e-6, "μm": 1e-6, "mm": 1e-3, "m": 1.0}

# Units that are a multiple of another.
_MULTIPLES = {
    "mdb": ("db", 1e-3),
    "np": ("db", 20 / np.log(10)),
    "mrad": ("rad", 1e-3),
    "mdeg": ("deg", 1e-3),
    "mu": ("", 1e-3),
}
# What stands in brackets at the end of a heading is its unit.
_UNIT_PLACE = re.compile(r"([\s\d\])]?)[\[(]\s*((?:[^\W\d_]|[%/])+)\s*[\])]\s*$")
_NO_UNIT = {"v/v", "complex", "units", "unit", "none", "ratio", "s", "siemens", "mho"}
_SQUARED = re.compile(r"(?i)(?:\^|\*\*) ?2|²|\bsquared\b")
_UNCERTAINTY = re.compile(r"(?i)\bu ?[\[(_] ?[a-z|]|±|\+/-")
_REFERENCE = re.compile(rf"(?i)(?<![a-z]){IMPEDANCE}(?![a-z\d])(?:.*port ?|[\s\[(_]*)(\d{{1,4}})?")

# The words for each form. The first that fits wins: "Log Mag (dB)" is decibels. A bare "angle" or
# "magnitude" leaves the unit open.
_FORMS = {
    "db": {"db", "log", "logmag", "logm", "mlog", "logmagnitude"},
    "rad": {"rad", "rads", "radian", "radians"},
    "deg": {"deg", "degs", "degree", "degrees", "°"},
    "angle": {"ang", "angle", "arg", "cang", "pha", "phas", "phase", "uphase"},
    "re": {"re", "real"},
    "im": {"im", "imag", "imaginary"},
    "linear": {"lin", "linear", "linmag", "mlin", "linmagnitude"},
    "magnitude": {"abs", "amp", "amplitude", "mag", "magnitude", "|"},
}

_QUCS = {"r": "re", "i": "im"}

# Words that name an entry, and those by which its sign is that of a loss.
_MEANINGS = {
    "S11": {"reflection", "refl", "return", "returnloss", "rl", "gamma", "rho"},
    "S21": {"transmission", "insertion", "insertionloss", "il", "tl", "thru", "through", "gain"},
    "Z11": {"z", "zin", "impedance"},
}
_LOSS = {"loss", "returnloss", "insertionloss", "rl", "il", "tl", "attenuation"}

# Words of a quantity that is worked out from an entry, or that is some other measurement of it.
_DERIVED = {"delay", "gd", "swr", "vswr", "error", "mem", "memory", "noise"}
_DERIVED |= {"uncertainty", "unc", "std", "stdev", "stddev", "sigma"}
_OHMS = {"ohm", "ohms", "impedance", "admittance", "resistance", "reactance"}

# Words that tell one trace from no other.
_FILLERS = {"data", "value", "level", "part", "formatted", "measured", "in", "of", "u", "unwrapped"}
_KNOWN = set().union(*_FORMS.values(), _LOSS, _FILLERS, _MULTIPLES)


@dataclass(frozen=True)
class Column:
    """`subject` is what else its heading says, which tells one unnamed trace from another.

    Its numbers, to the `power` and times the `scale`, are in hertz or in its `form`. A frequency's
    form is its unit, if it has one. `unknown` is a word in the unit's place that is not known.
    """

    heading: str
    quantity: str
    entry: Entry | None = None
    form: str = ""
    loss: bool = False
    subject: tuple[str, ...] = ()
    scale: float = 1.0
    power: float = 1.0
    unknown: str = ""

    def converted(self, numbers: np.ndarray) -> np.ndarray:
        return self.scale * (numbers if self.power == 1 else numbers**self.power)

    def check_unit(self) -> None:
        if self.unknown:
            raise ValueError(
                f"the unit {quoted(self.unknown)} of its column {quoted(self.heading)} is not known"
            )


def _words(heading: str) -> list[str]:
    return re.findall(r"[a-zµμ]+|\d+|[°|ωλ]", heading.lower())


def form_in(text: str) -> str:
    """The form that the words of `text` give, if any."""
    words = set(_words(text))
    return next((form for form, known in _FORMS.items() if words & known), "")


def _sweep(heading: str, words: set[str], unit: str) -> Column | None:
    """The column of a sweep, in hertz, radians a second or wavelength; None if it is another."""
    if angular := re.search(r"\b([kmgt]?)rad ?/ ?s", heading.lower()):
        scale = HERTZ[f"{angular[1]}hz"] / (2 * np.pi)
        return Column(heading, FREQUENCY, form="rad/s", scale=scale)
    if words & _WAVELENGTH:
        length = next((name for name in _METRES if name in words), "")
        scale = LIGHT / _METRES.get(length, 1)
        unknown = "" if length else unit or "(none)"
        return Column(heading, FREQUENCY, form="m", scale=scale, power=-1, unknown=unknown)
    if not words & (_FREQUENCY | HERTZ.keys() | _ANGULAR):
        return None
    hertz = next((name for name in HERTZ if name in words), "")
    if words & _ANGULAR:
        unit = unit or "(none)"
    unknown = "" if hertz else unit
    return Column(heading, FREQUENCY, form=hertz, scale=HERTZ.get(hertz, 1), unknown=unknown)


def describe(heading: str) -> Column:
    """The column under `heading`."""
    # Names run together in "ReS11", "S11dB" and "freqGHz"; and a port may be spelled out.
    text = re.sub(r"(?i)(?<=[a-z]{2})(?=s\d)|(?<=[qy])(?=[kmgt]?hz\b)", " ", heading[:200])
    entry, rest = entry_in(re.sub(r"(?i)port ?(?=\d+[,_)\]])", "", text))
    place = _UNIT_PLACE.search(text)
    words = _words(_SQUARED.sub(" ", rest))
    unit = place[2] if place else ""
    said = set(words)
    multiple, scale = next((_MULTIPLES[word] for word in words if word in _MULTIPLES), ("", 1.0))
    form = multiple or form_in(rest) or _QUCS.get(rest.strip() if entry else "", "")
    swept = not form or "/" in rest or said & _ANGULAR
    if not entry and swept and (sweep := _sweep(heading, said, unit)):
        return sweep
    if said & _DERIVED or _UNCERTAINTY.search(text) or (entry and entry[0] == "s" and said & _OHMS):
        return Column(heading, OTHER)
    if not entry and (own := _REFERENCE.search(text)):
        return Column(heading, REFERENCE, form=form, subject=(own[1] or own[2] or own[3] or "",))
    loss = bool(said & _LOSS)
    if form == "magnitude" and (said & {"ohm", "ohms"} or "[-]" in rest):
        form = "linear"
    if loss and form in ("", "magnitude"):
        form = "db"
    meant = (entry_in(name)[0] for name, own in _MEANINGS.items() if said & own)
    entry = entry or next(meant, None)
    subject = tuple(word for word in words if word not in _KNOWN)
    # In "real(x)" the brackets hold what it is the real part of.
    in_place = place and (place[1] or entry) and unit.lower() not in _NO_UNIT | _OHMS | _KNOWN
    meaning = any(unit.lower() in own for own in _MEANINGS.values())
    unknown = unit if in_place and not meaning else ""
    squared = _SQUARED.search(rest) and form != "db"
    form, power = ("linear", 0.5) if squared else (form, 1.0)
    quantity = VALUE if entry or form else OTHER
    return Column(heading, quantity, entry, form, loss, subject, scale, power, unknown)
