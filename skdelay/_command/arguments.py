"""Parse the command line. Nothing heavy is imported here, so that --help answers at once."""

import argparse
import contextlib
import gc
import glob
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path

from .. import __version__
from .options import ACTS_WITH, DEFAULTS, FLAT, NEEDS, OPTIONS, flag
from .questions import QUESTIONS

_INTERRUPTED = 130

_HELP = """\
Delay, causality and models from Touchstone, CSV, CITI or MDIF files.

questions:
{questions}

'skdelay QUESTION --help' gives its options and an example. 'skdelay FILE...' is
short for the delays, and 'skdelay --demo' needs no file. The manual lists the
options that the short form takes.

exit status:
  0  every file was read, and none failed
  1  a file failed a check or a limit
  2  a file or an option is bad, a step failed, or an output could not be written
"""


def parser_for(name: str | None) -> argparse.ArgumentParser:
    """The parser of one question; for None, of the short form. It sets only what is given."""
    listed = "\n".join(f"  {key:13}{each.summary}" for key, each in QUESTIONS.items())
    question = QUESTIONS.get(name or "")
    parser = argparse.ArgumentParser(
        prog=f"skdelay {name or ''}".strip(),
        usage=f"%(prog)s {question.usage if question else 'QUESTION FILE...'} [options]",
        description=f"Gives {question.summary}." if question else _HELP.format(questions=listed),
        epilog=question and f"example:\n  skdelay {name} {question.example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # or a new option could break a script that shortened an old one
        argument_default=argparse.SUPPRESS,
    )
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help=argparse.SUPPRESS)
    for key in question.options.split() if question else FLAT:
        settings: dict = (
            {"dest": key} | OPTIONS[key] | ({} if question else {"help": argparse.SUPPRESS})
        )
        parser.add_argument(*settings.pop("flags", [flag(key)]), **settings)
    parser.add_argument("--version", action="version", version=f"skdelay {__version__}")
    return parser


def _clash(options: argparse.Namespace) -> str:
    """Why these options cannot go together, if they cannot."""
    if options.demo == bool(options.files):
        return "give one or more Touchstone files (or CSV, CITI or MDIF), or --demo alone"
    for option, needed in NEEDS.items():
        if getattr(options, option) and not getattr(options, needed):
            return f"{flag(option)} needs {flag(needed)}"
    if options.arrivals and options.method != "auto":
        return "--arrivals lists first arrivals, and takes no --method"
    if options.length and options.velocity_factor:
        return "give --length or --velocity-factor, and get the other"
    if (options.waveform == "pulse") != bool(options.width):
        return "a pulse, and nothing else, has a width: use skdelay response --kind pulse --width"
    if sum(map(bool, (options.arrivals, options.waveform, options.minus))) > 1:
        return "--arrivals, --waveform and --minus each make the table; give one at a time"
    return ""


def _idle(options: argparse.Namespace, given: dict) -> Iterator[str]:
    """A note on each option that was `given` and has no effect."""
    active = {name for name, value in vars(options).items() if value} | {options.method}
    for name, others in ACTS_WITH.items():
        if name in given and active.isdisjoint(others.split()):
            yield f"note: {flag(name)} has no effect here"


def _expanded(pattern: Path) -> list[Path]:
    """The files that a pattern names, since the shell on Windows leaves that to us."""
    found = [] if os.path.lexists(pattern) else sorted(glob.glob(str(pattern)))
    return [*map(Path, found)] or [pattern]


def parse(arguments: Sequence[str]) -> tuple[argparse.Namespace, list[str]]:
    """The options, with a default for each that was not given; and any notes on them."""
    name, notes = arguments[0] if arguments and arguments[0] in QUESTIONS else None, []
    if name and os.path.isfile(name):
        name, notes = None, [f"note: {name} is a file here, so it is read and not asked"]
    parser = parser_for(name)
    given = vars(parser.parse_intermixed_args(arguments[bool(name) :]))
    options = argparse.Namespace(**DEFAULTS | given, question=name)
    options.files = [file for pattern in options.files for file in _expanded(pattern)]
    if clash := (name and QUESTIONS[name].settle(options)) or _clash(options):
        parser.error(clash)
    options.causality |= bool(options.against or options.max_impact)
    options.cable |= bool(options.velocity_factor or options.length) and not (name or options.minus)
    return options, [*notes, *_idle(options, given)]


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


@contextlib.contextmanager
def _exit_on_termination() -> Iterator[None]:
    """Turn SIGTERM into an exit, so that a file that is half written is removed on the way out."""
    with contextlib.ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
            undo.callback(signal.signal, signal.SIGTERM, before)
        yield


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    options, notes = parse(sys.argv[1:] if arguments is None else arguments)
    try:
        with _without_collection():
            from .command import run

        with _exit_on_termination():
            return run(options, notes)
    except KeyboardInterrupt:
        return _INTERRUPTED
