"""Parse the command line. Nothing heavy is imported here, so that --help answers at once."""

from __future__ import annotations

import argparse
import glob
import os
import shlex
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import __version__
from .questions import SUMMARIES

if TYPE_CHECKING:
    from .question import Question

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


def question_for(name: str) -> Question:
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
    parser.set_defaults(format="table", reference=None, extend=None)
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


def _with_plain_names(arguments: Sequence[str]) -> list[str]:
    """`arguments` without a "--", and with the names after it written so as to be no options."""
    if "--" not in arguments:
        return list(arguments)
    end = arguments.index("--")
    names = (os.path.join(os.curdir, name) for name in arguments[end + 1 :])
    return [*arguments[:end], *names]


def _show_help(arguments: Sequence[str]) -> None:
    """Print the list of questions or the version, and exit."""
    listed = "\n".join(f"  {name:13}{summary}" for name, summary in SUMMARIES.items())
    top = _parser("skdelay", "QUESTION FILE...", description=_HELP.format(questions=listed))
    if not arguments:
        top.error("give a file, or try --help")
    top.parse_args(arguments[:1])


def parse(arguments: Sequence[str]) -> tuple[Question, argparse.Namespace]:
    """The question that is asked, and its options."""
    if not arguments or arguments[0] in ("-h", "--help", "--version"):
        _show_help(arguments)
    from .limits import parse_limit

    name, *rest = arguments if arguments[0] in SUMMARIES else ["delay", *arguments]
    question = question_for(name)
    parser = parser_for(name)
    options = parser.parse_intermixed_args(_with_plain_names(rest))
    options.command_line = shlex.join(["skdelay", *arguments])
    patterns = [options.reference, *options.files] if question.has_reference else options.files
    options.files = [file for pattern in patterns for file in _expanded(pattern)]
    if question.has_reference:
        options.reference = options.files.pop(0)
    if bool(options.demo) == bool(options.files):
        demo = ", or --demo alone" if "--demo" in question.options else ""
        parser.error(f"give one or more Touchstone files (or CSV, CITI or MDIF){demo}")
    if question.clash and (clash := question.clash(options)):
        parser.error(clash)
    try:
        options.limit = [parse_limit(text, question.columns) for text in options.limit or ()]
    except ValueError as error:
        parser.error(f"argument --limit: {error}")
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
