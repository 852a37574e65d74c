"""The options that several subcommands share, as the arguments of ``add_argument`` by flag."""

from pathlib import Path
from typing import Any

from .._catalogue import units
from . import values

Options = dict[str, dict[str, Any]]


def switch(about: str) -> dict[str, Any]:
    """An option that takes no value."""
    return {"action": "store_true", "help": about}


def value(metavar: str, parse: Any, about: str, **more: Any) -> dict[str, Any]:
    """An option whose value `parse` reads."""
    return {"metavar": metavar, "type": parse, "help": about} | more


DEMO = {"--demo": switch("use a generated 1 ns line instead of a file")}
ENTRIES = {
    "--entries": value("S21,S11", values.entries, "only these paths, or all", action="extend")
}
RISE_TIME = {
    "--rise-time": value(
        "TIME", values.time, "10 to 90 %% (default: to suit the band)", default="auto"
    )
}
VELOCITY_FACTOR = {
    "--velocity-factor": value("NUMBER", values.velocity_factor, "like 0.66 or 66%%, for metres")
}
LENGTH = {"--length": value("LENGTH", values.length, "like 10m, 50mm or 25ft")}
AT = {"--at": value("F,F", values.frequencies, "only at these frequencies, like 13.28GHz")}
PASSIVE = {
    "--passive": value(
        "yes|no", values.yes_no, "whether the part must be passive (default: auto)", default="auto"
    )
}
CAUSALITY_TOLERANCE = {
    "--causality-tolerance": value(
        "FRACTION", values.fraction, "of each peak (default: %(default)s)", default=0.01
    )
}

_FILES = {
    "--pairs": value("P,N:P,N", values.pairs, "use mixed mode, like 1,3:2,4", action="extend"),
    "--band": value("LOW:HIGH", values.band, "use only this band, like 1GHz:20GHz"),
    "--drop": value("F,F", values.frequencies, "leave out the points at these frequencies"),
    "--range": value("LOW:HIGH", values.times, "where the delays lie, like 20ns:40ns"),
    "--trace": value("S21", str, "the name of a trace that the file does not name"),
    "--units": value("GHz,dB,deg", str, "those of a table whose headings give none"),
    "--z0": value(
        "OHMS",
        values.positive("ohms, like 75", units.OHMS),
        "the impedance of a file that states none (default: 50)",
    ),
    "--jobs -j": value("N", values.jobs, "files at once; -1 for all cores", default=1),
    "--force": switch("replace existing outputs, though never an input"),
}
# Every subcommand ends with one of these two: it gives a table, or writes a file for each input.
TABLE = {
    "--limit": value(
        "COLUMN=LOW:HIGH", str, "fail a row outside it; may be repeated", action="append"
    ),
    "--format": {"choices": ["table", "csv", "json"], "help": "csv and json are in SI units"},
    "--output -o": value("FILE", Path, "write the results here"),
    "--report": value("FILE", Path, "write one HTML page of answers and plots"),
} | _FILES
WRITER = {
    "--output -o": value("OUT", str, "a file; or a folder, for several", dest="out", required=True)
} | _FILES
