"""The command: work through the files, and write out what was found."""

import sys
from argparse import Namespace
from functools import partial
from pathlib import Path

from .._analysis.batch import each
from .._files.output import write_whole
from .._numerics.causality.verdict import NON_CAUSAL
from .analysis import analyse
from .result import Result
from .status import BAD_INPUT, NOT_CAUSAL, SUCCESS
from .tables import as_csv, as_json, as_text, combined, printable
from .targets import check_targets


def _complain(message: str) -> None:
    print(printable(f"skdelay: {message}"), file=sys.stderr)


def run(options: Namespace) -> int:
    """Do what the parsed `options` ask, and return the exit status."""
    if hasattr(sys.stdout, "reconfigure"):  # a name that the terminal cannot show is no failure
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        check_targets(options)
        results = _analyse_all(options)
        _write(options, results)
    except BrokenPipeError:
        raise
    except (ValueError, OSError) as error:
        _complain(str(error))
        return BAD_INPUT
    if any(result.error for result in results):
        return BAD_INPUT
    return NOT_CAUSAL if any(result.verdict == NON_CAUSAL for result in results) else SUCCESS


def _analyse_all(options: Namespace) -> list[Result]:
    results: list[Result] = []
    items = list(enumerate(options.files or [None]))
    for result in each(partial(analyse, options, Path.cwd()), items, options.jobs):
        for note in result.notes:
            _complain(f"{result.name}: warning: {note}")
        if result.error:
            _complain(f"{result.name}: {result.error}")
        elif options.format == "table" and not options.output:
            gap = "\n" if any(not earlier.error for earlier in results) else ""
            print(gap + as_text(result, bool(options.entries)), end="", flush=True)
        results.append(result)
    return results


def _formatted(options: Namespace, results: list[Result]) -> str:
    if options.format == "table":
        return "\n".join(as_text(result, bool(options.entries)) for result in results)
    return (as_csv if options.format == "csv" else as_json)(combined(results))


def _write(options: Namespace, results: list[Result]) -> None:
    good = [result for result in results if not result.error]
    if options.output and good:
        write_whole(options.output, _formatted(options, good))
    elif not options.output and options.format != "table":  # tables were printed as they came
        print(_formatted(options, good), end="", flush=True)
    if options.report and good:
        from .report import as_html

        write_whole(options.report, as_html(results, bool(options.entries)))
