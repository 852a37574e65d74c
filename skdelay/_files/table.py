"""CSV and its kin, as analysers, simulators and spreadsheets save them.

Each column is described once. Those that make a network are picked, and the rest are not even read.
"""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from .assemble import Entry, Hints, Parsed, entries_in, from_entries, to_complex
from .blocks import Block, Heading, blocks_of
from .columns import FREQUENCY, REFERENCE, VALUE, Column, describe, form_in
from .options import HERTZ
from .settings import stated_impedances, stated_unit
from .text import quoted

# A sweep without a unit is in hertz if it reaches this. In kilohertz, that would be 200 GHz.
_SURELY_HERTZ = 2e8
# Sound measurements of passive parts stay under this magnitude.
_PASSIVE = 1.1

# Two exports of one trace differ by the rounding of their digits.
_SAME = 1e-3
# A reflection explains a column of impedances if it leaves this share of their spread.
_EXPLAINED = 0.1

_SIZES = ("db", "linear", "magnitude")
_ANGLES = ("deg", "rad", "angle")


@dataclass
class _Trace:
    """The columns of one complex quantity, by form."""

    name: str
    notes: list[str]
    parts: dict[str, np.ndarray] = field(default_factory=dict)
    columns: list[Column] = field(default_factory=list)

    def check_units(self) -> None:
        for column in self.columns:
            column.check_unit()

    def add(self, column: Column, values: np.ndarray) -> None:
        self.columns.append(column)
        values = column.converted(values)
        if column.loss and column.form == "db" and np.nanmedian(np.nan_to_num(values)) > 0:
            values = -values
        known = self.parts.setdefault(column.form, values)
        if column.form and not np.allclose(known, values, _SAME, _SAME, equal_nan=True):
            self.check_units()
            raise ValueError(
                f"it holds several networks ({self.name} and {quoted(column.heading)} differ); "
                "export them one to a file"
            )

    @property
    def whole(self) -> bool:
        forms = self.parts.keys()
        polar = bool(forms & {*_SIZES} and forms & {*_ANGLES})
        return "complex" in forms or forms >= {"re", "im"} or polar

    def fault(self) -> ValueError:
        self.check_units()
        forms = self.parts.keys()
        way_out = "export real and imaginary parts"
        if forms & {*_ANGLES}:
            return ValueError(f"{self.name} has a phase but no magnitude; {way_out}")
        if forms == {""}:
            way_out += ", with headings that say so"
        return ValueError(f"{self.name} has no phase, and a delay needs it; {way_out}")

    @property
    def needed(self) -> tuple[str, ...]:
        """The forms from which its values are best made."""
        if "complex" in self.parts:
            return ("complex",)
        if self.parts.keys() >= {"re", "im"}:
            return "re", "im"
        return tuple(next(filter(self.parts.__contains__, kind)) for kind in (_SIZES, _ANGLES))

    def values(self, units: dict[str, str]) -> np.ndarray:
        """`units` are those of a bare "magnitude" and a bare "angle"."""
        forms = self.needed
        if len(forms) == 1:
            return self.parts["complex"]
        first, second = (self.parts[form] for form in forms)
        if forms[0] == "re":
            return to_complex(first, second, "ri")
        size, angle = (units.get(form, form) for form in forms)
        degrees = np.degrees(second) if angle == "rad" else second
        return to_complex(first, degrees, "db" if size == "db" else "ma")


def _frequency(block: Block, k: int, noted: str, hints: Hints) -> tuple[np.ndarray, str]:
    """Column `k` in hertz, and the unit to show it in. `noted` is the one that a note states."""
    column = block.heading.columns[k]
    f, said = block.read(k)
    name = quoted(column.heading)
    if np.iscomplexobj(f):
        raise ValueError(f"its column {name} is complex, and so no frequency")
    column.check_unit()
    unit = column.form if column.form in HERTZ else noted or "hz"
    if said == "hz" or column.form:
        return f if said == "hz" else column.converted(f), unit
    if not noted and ("frequency" in hints.units or not np.fmax.reduce(f) >= _SURELY_HERTZ):
        unit = hints.unit("frequency", f"its column {name} has no unit, and suits several", "Hz")
    return f * HERTZ[unit], unit


def _sweeps(block: Block) -> list[int]:
    """The columns of frequency. One of wavelength beside them says the same with other rounding."""
    own = [k for k, column in enumerate(block.heading.columns) if column.quantity == FREQUENCY]
    return [k for k in own if block.heading.columns[k].form in ("", *HERTZ)] or own[:1]


def _spread(ohms: np.ndarray) -> float:
    """The ratio between the quartiles of `ohms`, less one."""
    low, high = np.quantile(ohms, [0.25, 0.75])
    return float(high / low - 1)


def _reference(ohms: np.ndarray, reflections: list[np.ndarray]) -> np.ndarray:
    """The reference impedance that a column of `ohms` gives.

    Some solvers give a port's input impedance ``Z = R (1 + S) / (1 - S)`` under the same name. If
    one of the `reflections` explains the column so, the reference is that ``R``.
    """
    for s in reflections:
        with np.errstate(all="ignore"):
            resistances = np.abs(ohms * (1 - s) / (1 + s))
            if _spread(resistances) < _EXPLAINED * _spread(np.abs(ohms)):
                return np.full(len(ohms), float(f"{np.nanmedian(resistances):.4g}"))
    return ohms


def _references(
    block: Block, units: dict[str, str], reflections: list[np.ndarray]
) -> np.ndarray | None:
    """The impedances that columns give: one for all the ports, or one for each."""
    ports: dict[int, dict[str, np.ndarray]] = {}
    for k, column in enumerate(block.heading.columns):
        if column.quantity == REFERENCE:
            parts = ports.setdefault(int(column.subject[0] or 0), {})
            form = units.get("angle", "angle") if column.form == "angle" else column.form
            if form == "db" or (form == "angle" and block.read(k)[0].any()):
                raise ValueError(f"give {quoted(column.heading)} as real and imaginary parts")
            if (form := form if form in ("im", *_ANGLES) else "re") in parts:
                raise ValueError(f"{quoted(column.heading)} does not say which port it is for")
            parts[form] = block.read(k)[0]
    found = []
    for _, own in sorted(ports.items()):
        size = own.get("re", 0) + 1j * own.get("im", 0)
        angle = own.get("rad", 0) + np.radians(own.get("deg", 0))
        found.append(_reference(size * np.exp(1j * angle), reflections))
    if any(np.any(each.real <= 0) for each in found):
        raise ValueError("its column of reference impedances is not positive throughout")
    return np.real_if_close(np.column_stack(found)) if found else None


def _noted_form(notes: list[str]) -> str:
    """The form that a note such as "Format: Log Mag" gives to columns that state none."""
    about = re.compile(r"(?i)\b(units?|format)\b")
    forms = (form_in(note) for note in notes[::-1] if about.search(note[:200]))
    return next(filter(None, forms), "")


def _check_sweeps(block: Block, f: np.ndarray, noted: str, hints: Hints) -> None:
    for k in _sweeps(block):
        own = _frequency(block, k, noted, hints)[0]
        if own.shape != f.shape or not np.allclose(own, f, 1e-9, 0, equal_nan=True):
            raise ValueError(
                "it holds several networks "
                f"(the sweep in {quoted(block.heading.columns[k].heading)}"
                f" from line {block.lines[0]} is not the first one); export them one to a file"
            )


def _gather(block: Block, traces: dict[object, _Trace], first: bool) -> None:
    """Add the columns of `block` to `traces`, under their entry or else what tells them apart."""
    key: object = None
    noted = _noted_form(block.notes[:-1])
    for k, column in enumerate(block.heading.columns):
        if column.quantity != VALUE:
            continue
        values, said = block.read(k)
        form = said if said not in ("", "hz") else column.form or noted
        form = noted if form == "magnitude" and noted in _SIZES else form
        # "S21 (dB), Phase" names its trace once.
        follows = key in traces and not column.subject and form not in traces[key].parts
        key = column.entry or (key if follows else (column.subject, first or block.lines[0]))
        trace = traces.setdefault(key, _Trace(quoted(column.heading), block.notes[:-1]))
        trace.add(replace(column, form=form), values)


def _named(unnamed: list[_Trace], hints: Hints) -> dict[Entry, _Trace]:
    """Each trace under the name that the user gives it, or else a note above its heading."""
    if hints.traces:
        names = hints.traces
    elif len({id(trace.notes) for trace in unnamed}) > 1 and all(
        len(_noted(t.notes, 1)) for t in unnamed
    ):
        names = [_noted(trace.notes, 1)[0] for trace in unnamed]
    else:
        names = _noted(unnamed[0].notes, len(unnamed))
    if not names and len(unnamed) == 1:
        names = [hints.unnamed(unnamed[0].name)]
    if len(set(names)) != len(unnamed) or len(names) != len(unnamed):
        listed = ", ".join(trace.name for trace in unnamed[:4])
        raise ValueError(
            f"it holds {len(unnamed)} traces without a name ({listed}); give one for each, in "
            "order, with trace= or --trace, like S11,S21"
        )
    return dict(zip(names, unnamed, strict=True))


def _noted(notes: list[str], count: int) -> list[Entry]:
    """The entries that the `notes` name, if they name just so many."""
    names = list(dict.fromkeys(entry for note in notes for entry in entries_in(note[:200])))
    return names if len(names) == count else []


def _chosen(traces: dict[object, _Trace], hints: Hints, warnings: list[str]) -> dict[Entry, _Trace]:
    """The traces that make the network: S if any is whole, else unnamed ones, else Z or Y."""
    keys: list = list(traces)
    halves = [key for key in keys if not traces[key].whole]
    if len(halves) == 2 and not halves[0][0]:
        traces[halves[1]].parts |= traces[halves[0]].parts  # as in "Phase, S21 (dB)"
        traces[halves[1]].columns += traces[halves[0]].columns
    named = {key: traces[key] for key in keys if isinstance(key[0], str)}
    scattering = {key: trace for key, trace in named.items() if key[0] == "s"}
    unnamed = [key for key in keys if key not in named and traces[key].whole]
    # Beside a trace that says nothing else of itself, the others are other quantities.
    unnamed = [key for key in unnamed if not key[0]] or unnamed
    if whole := {key: trace for key, trace in scattering.items() if trace.whole}:
        broken = (trace for trace in scattering.values() if not trace.whole)
        warnings += [f"{trace.fault()}. It was left out" for trace in broken]
        return whole
    if unnamed and not scattering:
        return _named([traces[key] for key in unnamed], hints)
    if whole := {key: trace for key, trace in named.items() if trace.whole}:
        return whole
    raise next(iter((scattering or traces).values())).fault()


def _unit_of_angles(angles: np.ndarray) -> str:
    """The unit that rows of phases show, if they do."""
    steps = np.nan_to_num(np.abs(np.diff(angles)))
    top = np.nanmax(np.abs(angles))
    # Only a phase that wraps moves by over pi in a step, unless it is in degrees.
    if top > 2 * np.pi + _SAME and (steps > np.pi).any():
        return "deg"
    turn = np.nanmax(angles) - np.nanmin(angles)
    spans_a_turn = 1.5 * np.pi < turn <= 2 * np.pi + _SAME
    wraps = spans_a_turn and (steps > np.pi).any()
    return "rad" if wraps or not top else ""


def _bare_units(traces: list[_Trace], hints: Hints) -> dict[str, str]:
    """The units of magnitudes and angles whose headings give none. Each is the whole file's."""
    sizes, angles = ([t for t in traces if form in t.needed] for form in ("magnitude", "angle"))
    units = {"magnitude": "linear"} | hints.units
    if angles and "angle" not in units:
        doubt = f"the phase of {angles[0].name} could be in degrees or radians"
        shown = _unit_of_angles(np.array([t.parts["angle"] for t in angles]))
        units["angle"] = shown or hints.unit("angle", doubt, "deg")
    # No magnitude is negative, so one that is must be in decibels.
    if any((t.parts["magnitude"] < 0).any() for t in traces if "magnitude" in t.parts):
        units["magnitude"] = "db"
    elif sizes and all(np.fmax.reduce(t.parts["magnitude"]) > _PASSIVE for t in sizes):
        doubt = f"{sizes[0].name} could be linear or in decibels"
        units["magnitude"] = hints.unit("magnitude", doubt, "dB")
    return units


def stated_heading(hints: Hints) -> Heading:
    """The heading of three bare columns, of which only the user can say what they hold."""
    units = hints.units
    forms = ["re", "im"] if "parts" in units else [units.get("magnitude"), units.get("angle")]
    if not ("frequency" in units and all(forms) and hints.traces):
        raise ValueError(
            "its three columns have no headings; say what they hold with --units and --trace, or "
            "units= and trace=, like --units MHz,dB,deg --trace S21 (or --units Hz,RI for real and "
            "imaginary parts)"
        )
    return Heading([describe(str(word)) for word in (units["frequency"], *forms)], ";")


def parse_table(text: str, hints: Hints, heading: Heading | None = None) -> Parsed:
    """The one network that the columns of `text` hold, in one block or several.

    A text that has no `heading` of its own is given one.
    """
    found = blocks_of(text, heading)
    if not (blocks := [block for block in found if block.heading.rank == 3]):
        best = max(found, key=lambda block: len(block.rows), default=None)
        if best is None:
            raise ValueError("it has headings but no rows of numbers under them")
        listed = ", ".join(quoted(column.heading) for column in best.heading.columns[:4])
        lack = "no magnitude with its phase, nor real and imaginary parts"
        lack = "no frequency" if best.heading.rank == 2 else lack
        raise ValueError(
            f"its columns ({listed}) give {lack}; export them with headings that say so"
        )
    traces: dict[object, _Trace] = {}
    warnings: list[str] = []
    first = blocks[0]
    noted = stated_unit(blocks[0].notes[:-1])
    f, unit = _frequency(first, _sweeps(first)[0], noted, hints)
    for block in blocks:
        _check_sweeps(block, f, noted, hints)
        names_its_trace = len(blocks) > 1 and _noted(block.notes[:-1], 1)
        _gather(block, traces, first=not names_its_trace)
    chosen = _chosen(traces, hints, warnings)
    for trace in chosen.values():
        trace.check_units()
    units = _bare_units(list(chosen.values()), hints)
    entries = {entry: trace.values(units) for entry, trace in chosen.items()}
    numbers = [port[1] for entry in entries for port in entry[1:]]
    ports = max(numbers) + 1 if 0 in numbers else max(numbers)
    heard = warnings if hints.z0 is None else []
    ohms = stated_impedances(first.notes[:-1], ports, first.decimal_commas, heard)
    reflections = [
        values for (kind, to, source), values in entries.items() if (kind, to) == ("s", source)
    ]
    stated = _references(first, units, reflections), ohms
    z0 = next(each for each in (*stated, hints.impedances) if each is not None)
    parsed = from_entries(f, entries, np.array(blocks[0].lines), z0)
    parsed.unit = unit
    parsed.warnings = parsed.warnings + warnings
    return parsed
