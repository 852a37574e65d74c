"""The command: work through the files, and write out what was found."""

import os
import sys
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import TextIO

from .._catalogue.status import BAD, NON_CAUSAL
from .._data.batch import each
from .._files.assemble import Hints
from .._files.output import write_whole
from .._files.reading import lot_in
from .analysis import Step, analyse
from .answers import answers, tallies
from .options import NETWORK_OUTPUTS
from .result import Result
from .subject import Job
from .tables import as_csv, as_json, combined
from .targets import Targets, target_of
from .text import as_row, as_text, printable

SUCCESS, FAILED_CHECK, BAD_INPUT = 0, 1, 2

_BY_PATH = (
    *("entries", "arrivals", "causality", "skew", "port_delays", "write_port_extended"),
    *("velocity_factor", "length", "minus", "waveform"),
)


def _say(text: str, stream: TextIO) -> None:
    """Print. If the reader, such as head, has had enough, the work and its exit status go on."""
    try:
        print(text, end="", file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _complain(message: str) -> None:
    _say(printable(f"skdelay: {message}") + "\n", sys.stderr)


def _jobs(options: Namespace) -> list[Job]:
    """A job a network. A fault in its outputs stops those alone; one in the lot's stops all."""
    targets, hints, jobs = Targets(options), Hints.of(options.trace, options.z0), []
    if fault := targets.fault(options.output) or targets.fault(options.report):
        raise ValueError(fault)
    networks: list[tuple] = [
        (source, *member)
        for source in options.files or [None]
        for member in (source and lot_in(source, hints).items()) or [("", None)]
    ]
    options.lot = len(networks) > 1
    # A grade is the whole file's, so it takes one row unless something is asked of each path.
    options.brief = (
        options.check
        and (options.lot or options.format != "table")
        and not any(getattr(options, option) for option in _BY_PATH)
    )
    for position, (source, variables, member) in enumerate(networks):
        wanted = {
            option: path
            for option in NETWORK_OUTPUTS
            if (path := target_of(options, option, source, variables))
        }
        faults = {option: targets.fault(path) for option, path in wanted.items()}
        allowed = {option: path for option, path in wanted.items() if not faults[option]}
        refusals = tuple(filter(None, faults.values()))
        jobs.append(Job(position, source, variables, member, allowed, refusals))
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


def _text(options: Namespace, result: Result, first: bool) -> str:
    return as_row(result) if options.brief else "\n" * (not first) + as_text(result, options)


def _last_line(options: Namespace, results: list[Result]) -> str:
    return "".join(f"\n{line}\n" for line in tallies(results, options)) * options.lot


def _analyse_all(options: Namespace) -> list[Result]:
    results: list[Result] = []
    jobs, printing = _jobs(options), options.format == "table" and not options.output
    work = partial(analyse, options, Path.cwd(), _more_steps(options))
    for result in each(work, jobs, options.jobs):
        notes = [*(f"warning: {warning}" for warning in result.warnings), *result.errors]
        if options.format != "table":  # these have no column
            own_table = not options.question and (options.waveform or options.minus)
            notes += [*(answers(result, options) if own_table else ()), *result.written]
        for note in notes:
            _complain(f"{result.name}: {note}")
        if printing and result.has_answers:
            _say(_text(options, result, not any(r.has_answers for r in results)), sys.stdout)
        results.append(result)
    if printing:
        _say(_last_line(options, results), sys.stdout)
    return results


def _formatted(options: Namespace, results: list[Result]) -> str:
    good = [result for result in results if result.has_answers]
    if options.format != "table":
        return (as_csv if options.format == "csv" else as_json)(combined(good, options))
    texts = (_text(options, result, not k) for k, result in enumerate(good))
    return "".join(texts) + _last_line(options, results)


def _write(options: Namespace, results: list[Result]) -> list[str]:
    """Write the lot's outputs, and give the errors of those that failed."""
    good, lot = any(result.has_answers for result in results), Result("")
    with lot.step():
        if options.output and good:
            write_whole(options.output, _formatted(options, results))
        elif not options.output and options.format != "table":  # tables were printed as they came
            _say(_formatted(options, results), sys.stdout)
    if options.report and good:
        from .report import as_html

        with lot.step():
            write_whole(options.report, as_html(results, options))
    return lot.errors


def _fails(result: Result, most_impact: float | None) -> bool:
    if result.outside_limits or (result.findings and result.findings[0].grade == BAD):
        return True
    if result.causality is None:
        return False
    if most_impact:  # an impact that could not be measured does not pass
        return not result.causality.report.impact <= most_impact
    return result.causality.report.verdict == NON_CAUSAL


def run(options: Namespace, notes: list[str]) -> int:
    """Do what the parsed `options` ask, and return the exit status."""
    if hasattr(sys.stdout, "reconfigure"):  # a name that the terminal cannot show is no failure
        sys.stdout.reconfigure(errors="backslashreplace")
    for note in notes:
        _complain(note)
    try:
        results = _analyse_all(options)
        errors = _write(options, results)
    except (ValueError, OSError) as error:
        results, errors = [], [str(error)]
    for message in errors:
        _complain(message)
    if errors or any(result.errors for result in results):
        return BAD_INPUT
    return (
        FAILED_CHECK if any(_fails(result, options.max_impact) for result in results) else SUCCESS
    )
