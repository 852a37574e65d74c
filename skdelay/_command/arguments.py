"""Parse the command line. Nothing heavy is imported here, so that --help answers at once."""

import argparse
import glob
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from .. import __version__
from .questions import SUMMARIES

_HELP = """\
Delay, causality and models from Touchstone, CSV, CITI or MDIF files.

questions:
{questions}

'skdelay QUESTION --help' gives its options and an example. 'skdelay FILE...' is
short for 'skdelay delay FILE...', and 'skdelay --demo' needs no file.

exit status:
  0  every file was read, and none failed
  1  a file failed a check or a limit
  2  a file or an option is bad, a step failed, or an output could not be written
"""


def _parser(prog: str, usage: str, **texts: Any) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog,
        f"%(prog)s {usage} [options]",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # or a new option could break a script that shortened an old one
        **texts,
    )
    parser.add_argument("--version", action="version", version=f"skdelay {__version__}")
    return parser


def question_for(name: str) -> Any:
    """The `Question` of the subcommand with this `name`."""
    return import_module(f".questions.{name.replace('-', '_')}", __package__).QUESTION


def parser_for(name: str) -> argparse.ArgumentParser:
    """The parser of one subcommand."""
    question = question_for(name)
    parser = _parser(
        f"skdelay {name}",
        question.usage,
        description=f"Gives {SUMMARIES[name]}.",
        epilog=f"example:\n  skdelay {name} {question.example}",
    )
    # What the shared code reads, for a subcommand that does not have the option.
    parser.set_defaults(**dict.fromkeys(["entries", "demo", "limit", "report", "output", "out"]))
    parser.set_defaults(format="table", reference=None)
    if question.has_reference:
        parser.add_argument("reference", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("files", nargs="*", type=Path, help=argparse.SUPPRESS)
    for flags, settings in question.options.items():
        parser.add_argument(*flags.split(), **settings)
    return parser


def _expanded(pattern: Path) -> list[Path]:
    """The files that a pattern names, since the shell on Windows leaves that to us."""
    found = [] if os.path.lexists(pattern) else sorted(glob.glob(str(pattern)))
    return [*map(Path, found)] or [pattern]


def parse(arguments: Sequence[str]) -> tuple[Any, argparse.Namespace]:
    """The question that is asked, and its options."""
    first, *rest = arguments or ["--help"]
    if first in ("-h", "--help", "--version"):
        listed = "\n".join(f"  {name:13}{summary}" for name, summary in SUMMARIES.items())
        top = _parser("skdelay", "QUESTION FILE...", description=_HELP.format(questions=listed))
        top.parse_args([first]) if arguments else top.error("give a file, or try --help")
    name, rest = (first, rest) if first in SUMMARIES else ("delay", [*arguments])
    question = question_for(name)
    parser = parser_for(name)
    options = parser.parse_intermixed_args(rest)
    patterns = [options.reference] * question.has_reference + options.files
    options.files = [file for pattern in patterns for file in _expanded(pattern)]
    if question.has_reference:
        options.reference = options.files.pop(0)
    if bool(options.demo) == bool(options.files):
        demo = ", or --demo alone" * ("--demo" in question.options)
        parser.error(f"give one or more Touchstone files (or CSV, CITI or MDIF){demo}")
    if clash := question.clash and question.clash(options):
        parser.error(clash)
    return question, options


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    # As an exit, so that a file that is half written is removed on the way out.
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        question, options = parse(sys.argv[1:] if arguments is None else arguments)
        from .command import run

        return run(question, options)
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    finally:
        signal.signal(signal.SIGTERM, before)
