"""What a column's heading says of it: its quantity, entry, form and unit."""

import re
from dataclasses import dataclass

from .assemble import Entry, entry_in
from .options import HERTZ

FREQUENCY, VALUE, OTHER = "frequency", "value", "other"

_FREQUENCY = {"f", "freq", "frequency", "frequencies", "frequenz", "stimulus"}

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

# Words that name an entry, and those by which its sign is that of a loss.
_MEANINGS = {
    "S11": {"reflection", "refl", "return", "returnloss", "rl", "gamma", "rho"},
    "S21": {"transmission", "insertion", "insertionloss", "il", "tl", "thru", "through", "gain"},
    "Z11": {"z", "zin", "impedance"},
}
_LOSS = {"loss", "returnloss", "insertionloss", "rl", "il", "tl", "attenuation"}

# Words of a quantity that is worked out from an entry, or that is some other measurement of it.
_DERIVED = {"delay", "gd", "swr", "vswr", "error", "uncertainty", "std", "mem", "memory", "noise"}
_OHMS = {"ohm", "ohms", "impedance", "admittance", "resistance", "reactance"}

# Words that tell one trace from no other.
_FILLERS = {"data", "value", "level", "part", "formatted", "measured", "in", "of", "u", "unwrapped"}
_KNOWN = set().union(*_FORMS.values(), _LOSS, _FILLERS)


@dataclass(frozen=True)
class Column:
    """`subject` is what else its heading says, which tells one unnamed trace from another."""

    heading: str
    quantity: str
    entry: Entry | None = None
    form: str = ""
    loss: bool = False
    subject: tuple[str, ...] = ()


def _words(heading: str) -> list[str]:
    return re.findall(r"[a-z]+|\d+|[°|]", heading.lower())


def form_in(text: str) -> str:
    """The form that the words of `text` give, if any."""
    words = set(_words(text))
    return next((form for form, known in _FORMS.items() if words & known), "")


def describe(heading: str) -> Column:
    """The column under `heading`."""
    # Names run together in "ReS11", "S11dB" and "freqGHz"; and a port may be spelled out.
    text = re.sub(r"(?i)(?<=[a-z]{2})(?=s\d)|(?<=[qy])(?=[kmgt]?hz\b)", " ", heading[:200])
    entry, rest = entry_in(re.sub(r"(?i)port ?(?=\d+[,_)\]])", "", text))
    words, form = _words(rest), form_in(rest)
    said = set(words)
    if not entry and not form and said & (_FREQUENCY | HERTZ.keys()):
        return Column(heading, FREQUENCY)
    if said & _DERIVED or (entry and entry[0] == "s" and said & _OHMS):
        return Column(heading, OTHER)
    loss = bool(said & _LOSS)
    if loss and form in ("", "magnitude"):
        form = "db"
    entry = entry or next(
        (entry_in(name)[0] for name, own in _MEANINGS.items() if said & own), None
    )
    subject = tuple(word for word in words if word not in _KNOWN)
    return Column(heading, VALUE if entry or form else OTHER, entry, form, loss, subject)
