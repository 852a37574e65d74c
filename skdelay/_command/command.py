"""The command: work through the files, and write out what was found."""

import os
import sys
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import TextIO

from .._analysis.batch import each
from .._files.output import write_whole
from .._numerics.causality.verdict import NON_CAUSAL
from .analysis import Job, Step, analyse
from .result import Result
from .status import BAD_INPUT, NOT_CAUSAL, SUCCESS
from .tables import as_csv, as_json, combined
from .targets import NETWORK_OUTPUTS, Targets, target_of
from .text import as_text, printable


def _say(text: str, stream: TextIO) -> None:
    """Print. If the reader, such as head, has had enough, the work and its exit status go on."""
    try:
        print(text, end="", file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _complain(message: str) -> None:
    _say(printable(f"skdelay: {message}") + "\n", sys.stderr)


def _jobs(options: Namespace) -> list[Job]:
    """A job a file. A fault in one file's outputs stops those alone; one in the lot's stops all."""
    targets, jobs = Targets(options), []
    if fault := targets.fault(options.output) or targets.fault(options.report):
        raise ValueError(fault)
    for position, source in enumerate(options.files or [None]):
        wanted = {
            option: path
            for option in NETWORK_OUTPUTS
            if (path := target_of(options, option, source))
        }
        faults = {option: targets.fault(path) for option, path in wanted.items()}
        allowed = {option: path for option, path in wanted.items() if not faults[option]}
        jobs.append(Job(position, source, allowed, tuple(filter(None, faults.values()))))
    return jobs


def _more_steps(options: Namespace) -> list[Step]:
    """These take a while to import, so they are imported only when they are needed."""
    steps: list[Step] = []
    if any(getattr(options, option) for option in NETWORK_OUTPUTS):
        from .saving import save

        steps.append(save)
    if options.report:
        from .summary import summarise

        steps.append(summarise)
    return steps


def _has_findings(result: Result) -> bool:
    return (
        result.table is not None
        or result.causality is not None
        or result.skews is not None
        or bool(result.written)
    )


def _text(options: Namespace, result: Result) -> str:
    return as_text(result, bool(options.entries), options.max_impact)


def _analyse_all(options: Namespace) -> list[Result]:
    results: list[Result] = []
    work = partial(analyse, options, Path.cwd(), _more_steps(options))
    for result in each(work, _jobs(options), options.jobs):
        for note in [*(f"warning: {warning}" for warning in result.warnings), *result.errors]:
            _complain(f"{result.name}: {note}")
        if options.format != "table":  # these have no column
            for line in result.written:
                _complain(f"{result.name}: {line}")
        elif _has_findings(result) and not options.output:
            _say("\n" * any(map(_has_findings, results)) + _text(options, result), sys.stdout)
        results.append(result)
    return results


def _formatted(options: Namespace, results: list[Result]) -> str:
    if options.format == "table":
        return "\n".join(_text(options, result) for result in results)
    return (as_csv if options.format == "csv" else as_json)(combined(results))


def _write(options: Namespace, results: list[Result]) -> list[str]:
    """Write the lot's outputs, and give the errors of those that failed."""
    good, lot = list(filter(_has_findings, results)), Result("")
    with lot.step():
        if options.output and good:
            write_whole(options.output, _formatted(options, good))
        elif not options.output and options.format != "table":  # tables were printed as they came
            _say(_formatted(options, good), sys.stdout)
    if options.report and good:
        from .report import as_html

        with lot.step():
            write_whole(options.report, as_html(results, bool(options.entries), options.max_impact))
    return lot.errors


def _fails(result: Result, most_impact: float | None) -> bool:
    if result.causality is None:
        return False
    if most_impact:  # an impact that could not be measured does not pass
        return not result.causality.impact <= most_impact
    return result.causality.verdict == NON_CAUSAL


def run(options: Namespace) -> int:
    """Do what the parsed `options` ask, and return the exit status."""
    if hasattr(sys.stdout, "reconfigure"):  # a name that the terminal cannot show is no failure
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        results = _analyse_all(options)
        errors = _write(options, results)
    except (ValueError, OSError) as error:
        results, errors = [], [str(error)]
    for message in errors:
        _complain(message)
    if errors or any(result.errors for result in results):
        return BAD_INPUT
    return NOT_CAUSAL if any(_fails(result, options.max_impact) for result in results) else SUCCESS
