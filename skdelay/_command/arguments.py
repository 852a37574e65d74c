"""The command's options. Nothing heavy is imported here, so that --help answers at once."""

import argparse
import contextlib
import gc
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from .. import __version__
from .._data import units
from .._data.methods import METHODS
from .status import INTERRUPTED

_EPILOG = """\
examples:
  when does it start?        skdelay channel.s2p
  when does the edge cross?  skdelay cable.s4p --pairs 1,3:2,4 --method edge --skew
  how long is the cable?     skdelay open.s1p --velocity-factor 0.66
  can I trust these files?   skdelay lot/*.s2p --max-impact 0.01 --report lot.html
  can I simulate it?         skdelay cable.s4p --band :15GHz --write-spice cable.sp

exit status:
  0  every file was read, and none failed the causality check
  1  a file is non-causal (with --causality), or its impact is over --max-impact
  2  a file or an option is bad, a step failed, or an output could not be written
"""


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


def _jobs(text: str) -> int:
    if not re.fullmatch(r"-1|[1-9][0-9]*", text):
        raise argparse.ArgumentTypeError(f"expected a count, or -1 for all cores, not {text!r}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="skdelay",
        usage="%(prog)s [options] FILE...",
        description="Print when each path of a network starts to respond, and if it is causal.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # or a new option could break a script that shortened an old one
    )
    add = parser.add_argument
    add("files", nargs="*", type=Path, metavar="FILE", help="Touchstone, CSV, CITI or MDIF files")
    add("--demo", action="store_true", help="use a generated 1 ns line instead of a file")
    add("--jobs", "-j", type=_jobs, default=1, metavar="N", help="files at once; -1 for all cores")
    add("--version", action="version", version=f"skdelay {__version__}")

    add = parser.add_argument_group("what to measure").add_argument
    add("--pairs", type=_pairs, action="extend", metavar="P,N:P,N", help="use mixed mode")
    add("--band", type=_band, metavar="LOW:HIGH", help="use only this band, like 1GHz:20GHz")
    add(
        "--entries",
        type=_entries,
        action="extend",
        metavar="S21,S11",
        help="only these paths; 'all' lists every path of a large network",
    )
    add(
        "--method",
        default="auto",
        choices=METHODS,
        metavar="NAME",
        help="one of %(choices)s (default: auto)",
    )
    add(
        "--tolerance",
        type=_fraction,
        metavar="FRACTION",
        help="ignore early arrivals below this fraction of the strongest (default: 0.02)",
    )
    add("--range", type=_range, metavar="LOW:HIGH", help="where the delays lie, like 20ns:40ns")
    add(
        "--rise-time",
        type=_positive("a time like 35ps", units.TIME),
        metavar="TIME",
        help="10 to 90 %%, for edges and for the impact (default: to suit the band)",
    )
    add("--arrivals", action="store_true", help="list every arrival, not only the first")
    add(
        "--velocity-factor",
        type=_positive("a number up to 1, like 0.66", {}, 1),
        metavar="NUMBER",
        help="give the length of the line, and the distance of each arrival",
    )
    add("--skew", action="store_true", help="measure the skew within each of --pairs")
    add("--port-delays", action="store_true", help="find the most that each plane can move")

    add = parser.add_argument_group("causality").add_argument
    add("--causality", action="store_true", help="check it, and say how bad a violation is and why")
    add(
        "--against",
        choices=["zero", "onset"],
        help="check against time zero (default), or each path's own delay",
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

    add = parser.add_argument_group("what to write").add_argument
    add("--format", choices=["table", "csv", "json"], default="table", help="csv, json: seconds")
    add("--output", "-o", type=Path, metavar="FILE", help="write the results here")
    add("--report", type=Path, metavar="FILE", help="write an HTML report with plots")
    add(
        "--write-delay-removed",
        metavar="PATH",
        help="write the network with each listed path's delay taken out; PATH is a folder if it "
        "ends in a slash, or for several files",
    )
    add("--write-port-extended", metavar="PATH", help="likewise, with the port delays taken off")
    add("--write-causal", metavar="PATH", help="likewise, the network made causal")
    add("--write-spice", metavar="PATH", help="likewise, a passive SPICE model with its delays")
    add(
        "--target-error",
        type=_positive("an rms error, like 0.01", {}),
        default=0.01,
        metavar="NUMBER",
        help="the rms error allowed in that model (default: 0.01)",
    )
    add("--force", action="store_true", help="replace existing outputs, though never an input")
    return parser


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
    if options.demo == bool(options.files):
        parser.error("give one or more Touchstone files (or CSV, CITI or MDIF), or --demo alone")
    if options.skew and not options.pairs:
        parser.error("--skew needs --pairs")
    if options.arrivals and options.method != "auto":
        parser.error("--arrivals lists onsets, and takes no --method")
    options.causality |= bool(options.against or options.max_impact)
    options.rise_time = options.rise_time or "auto"
    try:
        with _without_collection():
            from .command import run

        return run(options)
    except KeyboardInterrupt:
        return INTERRUPTED
