"""Every option, once: how it is parsed, its help, and what it goes with."""

from pathlib import Path
from typing import Any

from .._data import units
from .._data.methods import METHODS, PAPER_METHODS, WAVEFORMS
from . import values
from .limits import parse_limit


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _switch(about: str = "") -> dict[str, Any]:
    return {"action": "store_true", "help": about}


def _value(metavar: str, parse: Any = str, about: str = "", **more: Any) -> dict[str, Any]:
    return {"metavar": metavar, "type": parse, "help": about} | more


_YES_NO = values.one_of({"auto": "auto", "yes": True, "true": True, "no": False, "false": False})
_TIME = values.positive("a time like 35ps", units.TIME)
_USUAL_METHODS = ", ".join(name for name in METHODS if name not in PAPER_METHODS)

WRITERS = ("delay_removed", "port_extended", "causal", "resampled", "spice", "as_read")
NETWORK_OUTPUTS = [f"write_{name}" for name in WRITERS]

# The options of the short form. They are released, and new ones belong to a question alone.
OPTIONS: dict[str, dict[str, Any]] = {
    "entries": _value("S21,S11", values.entries, "only these paths, or all", action="extend"),
    "pairs": _value("P,N:P,N", values.pairs, "use mixed mode, like 1,3:2,4", action="extend"),
    "band": _value("LOW:HIGH", values.band, "use only this band, like 1GHz:20GHz"),
    "range": _value("LOW:HIGH", values.times, "where the delays lie, like 20ns:40ns"),
    "rise_time": _value("TIME", _TIME, "10 to 90 %% (default: to suit the band)"),
    "format": {"choices": ["table", "csv", "json"], "help": "csv and json are in SI units"},
    "output": _value("FILE", Path, "write the results here", flags=["--output", "-o"]),
    "report": _value("FILE", Path, "write one HTML page of answers and plots"),
    "demo": _switch("use a generated 1 ns line instead of a file"),
    "check": _switch(),
    "passive": _value("yes|no", _YES_NO, "whether the part must be passive (default: auto)"),
    "reciprocal": _value("yes|no", _YES_NO, "whether it must be reciprocal (default: auto)"),
    "causality": _switch("also fail a file on the strict causality test"),
    "against": {"choices": ["zero", "onset"], "help": "test from time zero, or each first arrival"},
    "max_impact": _value(
        "VOLTS",
        values.positive("volts per volt, like 0.01", {}),
        "fail that test only above this non-causal precursor",
    ),
    "causality_tolerance": _value("FRACTION", values.fraction, "of each peak (default: 0.01)"),
    "port_delays": _switch("give the most that each reference plane can move"),
    "method": _value("NAME", about=f"one of {_USUAL_METHODS}", choices=METHODS),
    "skew": _switch("give the skew of each of --pairs"),
    "arrivals": _switch("list every arrival, not only the first"),
    "tolerance": _value("FRACTION", values.fraction, "ignore smaller arrivals (default: 0.02)"),
    "velocity_factor": _value("NUMBER", values.velocity_factor, "like 0.66 or 66%%, for metres"),
    "length": _value(
        "LENGTH",
        values.positive("a length like 10m, 50mm or 25ft", units.TYPED_LENGTH),
        "like 10m, 50mm or 25ft: of a cable, or of the difference",
    ),
    "minus": _value("FILE", Path),
    "waveform": _value("KIND", choices=WAVEFORMS),
    "target_error": _value(
        "NUMBER", values.positive("an rms error, like 0.01", {}), "in rms (default: 0.01)"
    ),
    "relative_error": _value(
        "FRACTION",
        values.one_of({"auto": "auto", "none": None}, values.fraction),
        "of each entry's own level, or none (default: auto)",
    ),
    "reference_pin": _switch("add a last pin in place of node 0"),
    "grid": _value("LOW:HIGH:STEP", values.grid, "resample, like 0:20GHz:10MHz or 0:20GHz:2001"),
    "trace": _value("S21", about="the name of a trace that the file does not name"),
    "z0": _value(
        "OHMS",
        values.positive("ohms, like 75", units.OHMS),
        "the impedance of a file that states none (default: 50)",
    ),
    "jobs": _value("N", values.jobs, "files at once; -1 for all cores", flags=["--jobs", "-j"]),
    "force": _switch("replace existing outputs, though never an input"),
    **{name: _value("PATH") for name in NETWORK_OUTPUTS[:-1]},
}
FLAT = list(OPTIONS)

OPTIONS |= {
    "limit": _value(
        "COLUMN=LOW:HIGH", parse_limit, "fail a row outside it; may be repeated", action="append"
    ),
    "at": _value("F,F", values.frequencies, "only at these frequencies, like 13.28GHz"),
    "kind": {"choices": WAVEFORMS[:-1], "dest": "waveform", "help": "(default: step)"},
    "width": _value("TIME", _TIME, "how long a pulse lasts, like 40ps"),
    "times": _value("LOW:HIGH", values.times, "only these times, like 0.2ns:1ns"),
    "out": _value(
        "OUT", about="a file; or a folder, for several", flags=["--output", "-o"], required=True
    ),
    "dialect": {"choices": ["ngspice", "portable"], "help": "(default: ngspice)"},
    "resample": _switch("onto its own step, from DC"),
    "causal": _switch("remove what lies before time zero"),
    "move_planes": _switch("move each reference plane as far as causality allows"),
    "remove_delay": _switch("take each listed path's delay out of it"),
}

DEFAULTS: dict[str, Any] = (
    {name: False if each.get("action") == "store_true" else None for name, each in OPTIONS.items()}
    | dict.fromkeys(("rise_time", "passive", "reciprocal", "method", "relative_error"), "auto")
    | {"format": "table", "causality_tolerance": 0.01, "target_error": 0.01, "jobs": 1}
    | {"files": [], "dialect": "ngspice", "delays": True, "cable": False}
    | dict.fromkeys(("write_as_read", "group_delay", "reference"))
)

# Without its partner, each of these is an error.
NEEDS = {"skew": "pairs", "grid": "write_resampled", "reference_pin": "write_spice"}

# Without one of these, each does nothing. They are options, or the name of a method.
ACTS_WITH = {
    "target_error": "write_spice",
    "relative_error": "write_spice",
    "passive": "check report write_spice",
    "reciprocal": "check report",
    "causality_tolerance": "causality port_delays write_port_extended write_causal",
    "rise_time": "check report causality edge skew waveform question",
    "force": " ".join(["output", "report", *NETWORK_OUTPUTS]),
    "velocity_factor": "cable arrivals waveform",
}
