"""The command's options. Nothing heavy is imported here, so that --help answers at once."""

import argparse
import contextlib
import gc
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from .. import __version__
from .._data import units
from .._data.methods import METHODS, WAVEFORMS
from .status import INTERRUPTED

_EPILOG = """\
examples:
  can I trust these files?   skdelay lot/*.s2p --check --report lot.html
  when does it start?        skdelay channel.s2p
  when does the edge cross?  skdelay cable.s4p --pairs 1,3:2,4 --method edge --skew
  how long is the cable?     skdelay open.s1p --velocity-factor 0.66
  what does a step do?       skdelay board.s2p --waveform impedance --format csv
  can I simulate it?         skdelay cable.s4p --band :15GHz --write-spice cable.sp

A PATH is a folder if it ends in a slash, or for several files.

exit status:
  0  every file was read, and none failed a check
  1  a grade is bad (--check), a file non-causal (--causality) or over --max-impact
  2  a file or an option is bad, a step failed, or an output could not be written
"""

# No line is slower than this share of light, so a number from 100 times it up is a percentage.
_SLOWEST = 0.1
# A bare number from a million up is more likely a step in hertz than a count of points.
MOST_GRID_POINTS = 10**6 - 1


def _pairs(text: str) -> list[tuple[int, int]]:
    if not re.fullmatch(r"\d+,\d+([:; ]+\d+,\d+)*", text.strip()):
        raise argparse.ArgumentTypeError(f"expected pairs of ports like 1,3:2,4, not {text!r}")
    return [(int(plus), int(minus)) for plus, minus in re.findall(r"(\d+),(\d+)", text)]


def _entries(text: str) -> list[str]:
    return re.split(r"[\s,]+(?=[A-Za-z])", text.strip())  # the comma in S10,3 separates nothing


def _band(text: str) -> tuple[float, float]:
    try:
        low, high = text.split(":")
        band = (
            units.parse(low or "0", units.FREQUENCY),
            units.parse(high or "1e99", units.FREQUENCY),
        )
        if 0 <= band[0] < band[1]:
            return band
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected LOW:HIGH like 100MHz:20GHz, not {text!r}")


def _range(text: str) -> tuple[float, float]:
    try:
        low, high = (units.parse(end, units.TIME) for end in text.split(":"))
        if low < high:
            return low, high
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected LOW:HIGH like 20ns:40ns, not {text!r}")


def _fraction(text: str) -> float:
    try:
        if 0 < float(text) < 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a fraction between 0 and 1, not {text!r}")


def _positive(
    expected: str, sizes: dict[str, float], most: float = 1e300
) -> Callable[[str], float]:
    def parse(text: str) -> float:
        with contextlib.suppress(ValueError):
            if 0 < (value := units.parse(text, sizes)) <= most:
                return value
        raise argparse.ArgumentTypeError(f"expected {expected}, not {text!r}")

    return parse


def _velocity_factor(text: str) -> float:
    with contextlib.suppress(ValueError):
        value = float(text.removesuffix("%"))
        value /= 100 if text.endswith("%") or value >= 100 * _SLOWEST else 1
        if 0 < value <= 1:
            return value
    raise argparse.ArgumentTypeError(f"expected a number up to 1, like 0.66 or 66%, not {text!r}")


def _grid(text: str) -> tuple[float, float | None, float | int]:
    """The two ends, of which None is the top of the band; and a step, or a count as an integer."""
    with contextlib.suppress(ValueError):
        first, last, third = text.split(":") if ":" in text else ("", "", text)
        low = units.parse(first or "0", units.FREQUENCY)
        high = units.parse(last, units.FREQUENCY) if last else None
        size = int(third) if third.isdecimal() else units.parse(third, units.FREQUENCY)
        fits = 1 < size <= MOST_GRID_POINTS if isinstance(size, int) else 0 < size < 1e99
        if fits and 0 <= low < (1e99 if high is None else high) <= 1e99:
            return low, high, size
    raise argparse.ArgumentTypeError(
        f"expected LOW:HIGH:STEP like 0:20GHz:10MHz, or LOW:HIGH:POINTS, not {text!r}"
    )


def _one_of(words: dict[str, Any], otherwise: Callable[[str], Any] | None = None) -> Callable:
    def parse(text: str) -> Any:
        if text.lower() in words:
            return words[text.lower()]
        if otherwise:
            return otherwise(text)
        raise argparse.ArgumentTypeError(f"expected yes, no or auto, not {text!r}")

    return parse


def _jobs(text: str) -> int:
    if not re.fullmatch(r"-1|[1-9][0-9]*", text):
        raise argparse.ArgumentTypeError(f"expected a count, or -1 for all cores, not {text!r}")
    return int(text)


def _add_common(add: Callable) -> None:
    add("--report", type=Path, metavar="FILE", help="write one HTML page of answers and plots")
    add("--pairs", type=_pairs, action="extend", metavar="P,N:P,N", help="use mixed mode")
    add("--band", type=_band, metavar="LOW:HIGH", help="use only this band, like 1GHz:20GHz")
    add(
        "--entries",
        type=_entries,
        action="extend",
        metavar="S21,S11",
        help="only these paths; 'all' lists every path of a large network",
    )
    add("--range", type=_range, metavar="LOW:HIGH", help="where the delays lie, like 20ns:40ns")
    add(
        "--rise-time",
        type=_positive("a time like 35ps", units.TIME),
        metavar="TIME",
        help="10 to 90 %%, of each step and pulse (default: to suit the band)",
    )
    add("--format", choices=["table", "csv", "json"], default="table", help="csv, json: seconds")
    add("--output", "-o", type=Path, metavar="FILE", help="write the results here")
    add("--demo", action="store_true", help="use a generated 1 ns line instead of a file")


def _add_trust(add: Callable) -> None:
    add("--check", action="store_true", help="grade it good, marginal or bad, and say what to do")
    choice = _one_of({"auto": "auto", "yes": True, "true": True, "no": False, "false": False})
    for name in ("passive", "reciprocal"):
        about = f"whether the part must be {name} (default: auto)"
        add(f"--{name}", type=choice, default="auto", metavar="yes|no", help=about)
    add("--causality", action="store_true", help="test causality alone, entry by entry")
    add(
        "--against",
        choices=["zero", "onset"],
        help="test it against time zero (default), or each path's own delay",
    )
    add(
        "--max-impact",
        type=_positive("volts per volt, like 0.01", {}),
        metavar="VOLTS",
        help="fail a file only if its violation adds more than this to a 1 V pulse",
    )
    add(
        "--causality-tolerance",
        type=_fraction,
        default=0.01,
        metavar="FRACTION",
        help="the violation allowed, relative to each entry's peak (default: 0.01)",
    )
    add("--port-delays", action="store_true", help="find the most that each plane can move")
    add("--write-port-extended", metavar="PATH", help="write the network with its planes so moved")
    add("--write-causal", metavar="PATH", help="write the network made causal")


def _add_timing(add: Callable) -> None:
    add(
        "--method",
        default="auto",
        choices=METHODS,
        metavar="NAME",
        help="one of %(choices)s (default: auto, the onset)",
    )
    add("--skew", action="store_true", help="say which leg of each of --pairs is later")
    add("--arrivals", action="store_true", help="list every arrival, not only the first")
    add(
        "--tolerance",
        type=_fraction,
        metavar="FRACTION",
        help="ignore early arrivals below this fraction of the strongest (default: 0.02)",
    )
    add("--write-delay-removed", metavar="PATH", help="write the network less each listed delay")


def _add_length(add: Callable) -> None:
    add(
        "--velocity-factor",
        type=_velocity_factor,
        metavar="NUMBER",
        help="like 0.66 or 66%%: give the length, the far end and the impedance",
    )
    add(
        "--length",
        type=_positive("a length like 10m, 50mm or 25ft", units.TYPED_LENGTH),
        metavar="LENGTH",
        help="like 10m or 25ft: give the velocity factor instead",
    )
    add(
        "--minus",
        type=Path,
        metavar="FILE",
        help="a shorter piece of the line: give the delay and loss of the difference, and its "
        "permittivity if --length is that difference",
    )


def _add_step(add: Callable) -> None:
    add("--waveform", choices=WAVEFORMS, metavar="KIND", help="one of %(choices)s, with its band")


def _add_simulation(add: Callable) -> None:
    add("--write-spice", metavar="PATH", help="write a passive SPICE model with its delays")
    add(
        "--target-error",
        type=_positive("an rms error, like 0.01", {}),
        default=0.01,
        metavar="NUMBER",
        help="its rms error over all entries, at most (default: 0.01)",
    )
    add(
        "--relative-error",
        type=_one_of({"auto": "auto", "none": None}, _fraction),
        default="auto",
        metavar="FRACTION",
        help="each entry's error against its own level, or none (default: auto)",
    )
    add("--reference-pin", action="store_true", help="give it a last pin in place of node 0")
    add("--write-resampled", metavar="PATH", help="write the network on another grid")
    add(
        "--grid",
        type=_grid,
        metavar="LOW:HIGH:STEP",
        help="like 0:20GHz:10MHz, or with a count of points (default: its own step, from DC)",
    )


def _add_files(add: Callable) -> None:
    add("--trace", metavar="S21", help="the name of a trace that the file does not name")
    add(
        "--z0",
        type=_positive("ohms, like 75", {"ohm": 1.0, "ohms": 1.0}),
        metavar="OHMS",
        help="the impedance of a file that does not state it (default: 50)",
    )
    add("--jobs", "-j", type=_jobs, default=1, metavar="N", help="files at once; -1 for all cores")
    add("--force", action="store_true", help="replace existing outputs, though never an input")
    add("--version", action="version", version=f"skdelay {__version__}")
    add("--help", "-h", action="help", help="show this")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="skdelay",
        usage="%(prog)s [options] FILE...",
        description="Answers from Touchstone, CSV, CITI or MDIF files. With no option, it prints "
        "when\neach path starts to respond.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # or a new option could break a script that shortened an old one
        add_help=False,
    )
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help=argparse.SUPPRESS)
    for title, add in {
        "for any question": _add_common,
        "can I trust this file": _add_trust,
        "when does it arrive": _add_timing,
        "how long is this cable": _add_length,
        "what does a step do": _add_step,
        "can I simulate it": _add_simulation,
        "files and lots": _add_files,
    }.items():
        add(parser.add_argument_group(title).add_argument)
    return parser


def _clash(options: argparse.Namespace) -> str:
    """Why these options cannot go together, if they cannot."""
    if options.demo == bool(options.files):
        return "give one or more Touchstone files (or CSV, CITI or MDIF), or --demo alone"
    for option, needed in (
        ("skew", "pairs"),
        ("grid", "write_resampled"),
        ("reference_pin", "write_spice"),
    ):
        if getattr(options, option) and not getattr(options, needed):
            return f"--{option} needs --{needed}".replace("_", "-")
    if options.arrivals and options.method != "auto":
        return "--arrivals lists onsets, and takes no --method"
    if options.length and options.velocity_factor:
        return "give --length or --velocity-factor, and get the other"
    if sum(map(bool, (options.arrivals, options.waveform, options.minus))) > 1:
        return "--arrivals, --waveform and --minus each make the table; give one at a time"
    return ""


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """Imports make many objects that all stay, so searching them for garbage is lost time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if was_on:
            gc.enable()


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = _parser()
    options = parser.parse_intermixed_args(arguments)
    if clash := _clash(options):
        parser.error(clash)
    options.causality |= bool(options.against or options.max_impact)
    options.rise_time = options.rise_time or "auto"
    try:
        with _without_collection():
            from .command import run

        return run(options)
    except KeyboardInterrupt:
        return INTERRUPTED
