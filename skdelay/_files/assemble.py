"""From the numbers of any format to a checked Network."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import skrf

from .._catalogue.messages import finding
from .._catalogue.units import DEFAULT_OHMS
from .._data.data import merge_repeats
from .._data.labels import port_modes
from .options import HERTZ

# Package and board models reach a few hundred ports.
MOST_PORTS = 2048
# A few named columns must not claim a matrix so large that its absent entries fill the memory.
_MOST_ABSENT = 2**26
# In free text, a name such as S95 is more likely a model's than an entry's.
_FEW_PORTS = 8

# For each kind of parameter, whether a port is driven by its current (1) or its voltage (-1).
_DRIVE = {"z": (1, 1), "y": (-1, -1), "h": (1, -1), "g": (-1, 1)}
MODE_SCALE = {"D": 2.0, "C": 0.5, "S": 1.0}
_UNITS = {
    "frequency": HERTZ,
    "magnitude": ("db", "linear"),
    "angle": ("deg", "rad"),
    "parts": ("ri",),
}
_ENTRY = re.compile(
    r"(?<![a-z])([syz])([dc]{2})?_?(?:[\[(] ?(\d{1,4}) ?(?:[,_]|\]\[) ?(\d{1,4}) ?[\])]"
    r"|(\d{1,4})[,_](\d{1,4})|(\d)(\d))(?!\d)"
)

Port = tuple[str, int]  # its mode, and its number from 1
Entry = tuple[
    str, Port, Port
]  # the kind of parameter, the port it goes to, and the port it is from


@dataclass
class Parsed:
    """What a file holds. `lines` says where each frequency was found; `z0` is by port or point."""

    frequency: np.ndarray
    s: np.ndarray
    z0: np.ndarray
    lines: np.ndarray
    unit: str = "hz"
    comments: list[str] = field(default_factory=list)
    names: list[str] | None = None
    modes: Sequence[str] = ()
    s_def: str = "power"
    noise: np.ndarray | None = None  # rows of hertz, NFmin in dB, the best source and Rn in ohms
    warnings: list[str] = field(default_factory=list)


def to_complex(first: np.ndarray, second: np.ndarray, form: str) -> np.ndarray:
    """Pairs as real and imaginary ("ri"), or magnitude ("ma") or decibels ("db") with degrees."""
    if form == "ri":
        values = first.astype(complex)
        values.imag = second
        return values
    magnitude = first if form == "ma" else 10 ** (first / 20)
    return magnitude * np.exp(1j * np.radians(second))


def to_scattering(
    matrices: np.ndarray, kind: str, z0: np.ndarray, normalised: bool = False
) -> np.ndarray:
    """S-parameters at the real impedances `z0`, to which `matrices` may be `normalised` already.

    This goes straight from any `kind`: a through has H parameters, but neither Z nor Y.
    """
    if kind == "s":
        return matrices
    ports = matrices.shape[1]
    if kind in "gh" and ports != 2:
        raise ValueError(f"{kind.upper()} parameters need a two-port")
    if not np.isfinite(matrices).all():
        raise ValueError(f"its {kind.upper()} parameters are not all there, so they give no S")
    drive = np.resize(_DRIVE[kind], ports)
    if not normalised:
        root = np.sqrt(z0.real) ** drive
        matrices = matrices / (root[..., :, None] * root[..., None, :])
    one = np.eye(ports)
    try:
        return drive[:, None] * np.linalg.solve(matrices + one, matrices - one)
    except np.linalg.LinAlgError:
        raise ValueError(f"its {kind.upper()} parameters give an infinite S") from None


def entry_in(name: str) -> tuple[Entry | None, str]:
    """The entry that a column's `name` gives, as in S21 or S[2,1], and the rest of the name."""
    name = name.lower()
    if not (match := _ENTRY.search(name)):
        return None, name
    to, source = (int(digits) for digits in match.groups()[2:] if digits)
    modes = (match[2] or "ss").upper()
    rest = f"{name[: match.start()]} {name[match.end() :]}"
    return (match[1], (modes[0], to), (modes[1], source)), rest


def _next_port(port: Port) -> Port:
    mode, number = port
    return mode, number + 1


def from_entries(
    f: np.ndarray, entries: dict[Entry, np.ndarray], lines: np.ndarray, z0: np.ndarray | float
) -> Parsed:
    """The network of named `entries`: S if there are any, else Z or Y. The rest are NaN."""
    kind = next((kind for kind in "szy" if any(entry[0] == kind for entry in entries)), None)
    if kind is None:
        raise ValueError("it holds no S, Y or Z parameters")
    chosen = {entry[1:]: values for entry, values in entries.items() if entry[0] == kind}
    notes = []
    if any(number == 0 for pair in chosen for _, number in pair):
        notes.append("its ports count from 0, so its S10 is S21 here")
        chosen = {
            (_next_port(to), _next_port(source)): each for (to, source), each in chosen.items()
        }
    named = {port for pair in chosen for port in pair}
    modes = [mode for mode in "DCS" if any(port[0] == mode for port in named)]
    count = max(number for _, number in named)
    if len(modes) > 1 and "S" in modes:
        raise ValueError("it mixes single-ended and mixed-mode entries; export one kind")
    ports = [(mode, number) for mode in modes for number in range(1, count + 1)]
    absent = (len(ports) ** 2 - len(chosen)) * len(f)
    if len(ports) > MOST_PORTS or absent > _MOST_ABSENT:
        raise ValueError(f"its ports must be numbered without large gaps; it names port {count}")
    shape = (len(f), len(ports), len(ports))
    matrices = np.full(shape, complex(np.nan, np.nan))
    for (to, source), values in chosen.items():
        matrices[:, ports.index(to), ports.index(source)] = values
    if np.shape(z0)[-1:] not in ((), (1,), (len(ports),)):
        raise ValueError(f"it gives {np.shape(z0)[-1]} impedances for {len(ports)} ports")
    impedances = z0 * np.array([MODE_SCALE[mode] for mode, _ in ports])
    if kind != "s" and impedances.imag.any():
        s = (skrf.network.z2s if kind == "z" else skrf.network.y2s)(matrices, impedances)
    else:
        s = to_scattering(matrices, kind, impedances)
    return Parsed(f, s, impedances, lines, modes=[mode for mode, _ in ports], warnings=notes)


def entries_in(text: str) -> list[Entry]:
    """The S-parameters of the first few ports that `text` names, in order."""
    found = (entry_in(match[0])[0] for match in _ENTRY.finditer(text.lower()))
    scattering = [entry for entry in found if entry and entry[0] == "s"]
    return [entry for entry in scattering if all(0 < n <= _FEW_PORTS for _, n in entry[1:])]


@dataclass(frozen=True)
class Hints:
    """What the user says that a file does not: the names of its `traces`, its impedance, units."""

    traces: list[Entry] = field(default_factory=list)
    z0: np.ndarray | None = None
    units: dict[str, str] = field(default_factory=dict)  # by quantity

    @classmethod
    def of(cls, trace: Any, z0: Any, units: Any = None) -> "Hints":
        """From the arguments as they were given."""
        words = re.split(r"[\s,]+(?=[A-Za-z])", trace.strip()) if isinstance(trace, str) else []
        found = [entry_in(word) for word in words]
        if trace is not None and not (found and all(e and not rest.strip() for e, rest in found)):
            raise ValueError(f"trace must name an entry, like 'S21'; got {trace!r}")
        ohms = None if z0 is None else np.atleast_1d(z0)
        if ohms is not None and not (
            ohms.dtype.kind in "iufc"
            and ohms.ndim == 1
            and ohms.size
            and (np.isfinite(ohms) & (ohms.real > 0)).all()
        ):
            raise ValueError(f"z0 must be positive ohms, for all ports or for each; got {z0!r}")
        words = [] if units is None else re.findall(r"[^\s,]+", str(units).lower())
        stated = {kind: word for word in words for kind, own in _UNITS.items() if word in own}
        if len(stated) != len(words):
            raise ValueError(
                "units must give at most one each of Hz, kHz, MHz, GHz or THz; dB or linear; and "
                f"deg or rad, like 'GHz,dB,deg'; or RI for real and imaginary parts; got {units!r}"
            )
        return cls([e for e, _ in found if e], None if ohms is None else ohms + 0.0, stated)

    @property
    def impedances(self) -> np.ndarray | float:
        return DEFAULT_OHMS if self.z0 is None else self.z0

    def unnamed(self, what: str) -> Entry:
        """The entry of a lone trace that has no name."""
        if not self.traces:
            raise ValueError(
                f"the trace {what} has no name, so it could be a reflection or a transmission; "
                "name it with trace= or --trace, like S11 or S21"
            )
        return self.traces[0]

    def unit(self, kind: str, doubt: str, example: str) -> str:
        """The user's unit for a `kind` of quantity, which the file leaves in `doubt`."""
        if kind not in self.units:
            raise ValueError(
                f"{doubt}; say which in its heading, or with units= or --units, like {example}"
            )
        return self.units[kind]

    def applied(self, parsed: Parsed) -> Parsed:
        """`parsed`, unless the file says otherwise than the user."""
        ports = parsed.s.shape[1]
        modes = list(parsed.modes) if len(parsed.modes) == ports else ["S"] * ports
        if self.z0 is not None:
            scales = np.array([MODE_SCALE[mode] for mode in modes])
            if len(self.z0) not in (1, ports) or not np.allclose(parsed.z0, self.z0 * scales):
                ohms = np.ravel(parsed.z0)[0].real
                raise ValueError(
                    f"it states its impedance ({ohms:g} ohms at port 1), which z0 contradicts; to "
                    "change it, read the file and call renormalize"
                )
        held = ~np.isnan(parsed.s).all(axis=0)
        places = [(mode, modes[: k + 1].count(mode)) for k, mode in enumerate(modes)]
        for _, to, source in self.traces:
            if not ({to, source} <= {*places} and held[places.index(to), places.index(source)]):
                raise ValueError("it names its own traces, and not the one that trace gives")
        return parsed


def _check(parsed: Parsed) -> None:
    absent = np.isnan(parsed.s).all(axis=0)
    sound = (np.isfinite(parsed.s) | absent).all(axis=(1, 2))
    bad = ~(np.isfinite(parsed.frequency) & sound)
    if bad.any() or absent.all():
        raise ValueError(f"line {parsed.lines[bad.argmax()]}: a value is NaN or infinite")
    if (parsed.frequency < 0).any():
        line = parsed.lines[parsed.frequency.argmin()]
        raise ValueError(f"line {line}: the frequency is negative")
    if not np.isfinite(parsed.z0).all():
        raise ValueError("a port impedance is NaN or infinite")


def _add_noise(network: skrf.Network, rows: np.ndarray) -> None:
    if not np.isfinite(rows).all() or (rows[:, 0].real < 0).any():
        raise ValueError("its noise parameters hold a NaN, or a negative frequency")
    f, rows, _ = merge_repeats(rows[:, 0].real, rows)
    source = rows[:, 2]
    z0 = network.z0[0, 0]
    frequency = skrf.Frequency.from_f(f, unit="Hz")
    _, figure_db, _, resistance = rows.real.T
    reflection = (source - z0) / (source + z0)
    network.set_noise_a(frequency, figure_db, reflection, resistance)


def noise_rows(rows: np.ndarray, hertz: float, reference: float, ohms: float) -> np.ndarray:
    """`Parsed.noise` from five columns, whose best source is a reflection at `reference`."""
    reflection = to_complex(rows[:, 2], rows[:, 3], "ma")
    source = reference * (1 + reflection) / (1 - reflection)
    f, figure_db, *_, resistance = rows.T
    return np.column_stack([f * hertz, figure_db, source, resistance * ohms])


def assemble(parsed: Parsed, name: str) -> skrf.Network:
    """The Network. Whatever the user should hear of it is added to `parsed.warnings`."""
    _check(parsed)
    f, s, differing = merge_repeats(parsed.frequency, parsed.s)
    if differing == len(f):
        raise ValueError("every frequency is repeated with other values; it holds several sweeps")
    z0 = np.broadcast_to(parsed.z0, parsed.s.shape[:2])
    network = skrf.Network(
        frequency=skrf.Frequency.from_f(f, unit="Hz"),
        s=s,
        z0=np.array(merge_repeats(parsed.frequency, z0)[1]),
        s_def=parsed.s_def,
        name=name,
        comments="\n".join(parsed.comments),
    )
    network.frequency.unit = parsed.unit
    network.port_names = parsed.names
    if len(parsed.modes) == network.nports:
        network.port_modes = np.array(list(parsed.modes))
    network.port_modes = np.array(port_modes(network))
    if parsed.noise is not None:
        _add_noise(network, parsed.noise)
    if differing:
        parsed.warnings.append(str(finding("averaged", count=differing)))
    return network
