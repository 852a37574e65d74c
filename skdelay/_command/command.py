"""The command: work through the files, and write out what was found."""

import contextlib
import errno
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Collection, Iterator
from functools import partial
from pathlib import Path
from typing import TextIO

from .._catalogue.status import MARGINAL
from .._data.batch import each_of
from .._files.assemble import Hints
from .._files.output import write_whole
from .._files.reading import lot_in
from .answer import Tested
from .limits import apply_limits
from .question import Question
from .result import Result
from .scope import Wiring, commonest
from .subject import Job, Lot, Subject
from .targets import Targets, target_of
from .text import formatted, printable

SUCCESS = 0
FAILED_CHECK = 1
BAD_INPUT = 2
# So many of a lot's doubtful files get plots of their own. A bound on the work.
_MOST_DRAWN = 4

Work = Callable[[Job], Result]


def _say(text: str, stream: TextIO) -> None:
    """Print. If the reader, such as head, has had enough, the work and its exit status go on."""
    try:
        print(text, end="", file=stream, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows' closed pipe
            raise ValueError(f"cannot print the results: {error.strerror}") from None
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _complain(message: str) -> None:
    _say(printable(f"skdelay: {message}") + "\n", sys.stderr)


def _members(source: Path | None, hints: Hints) -> list[Job]:
    """A job for each network in one file, of which most have one."""
    members = lot_in(source, hints) if source else {}
    return [Job(source, variables, member) for variables, member in members.items()] or [
        Job(source)
    ]


def _jobs(question: Question, options: Namespace, hints: Hints) -> Iterator[Job]:
    """A job a network. A fault in its output stops it alone; one in the lot's outputs stops all."""
    targets = Targets(options)
    if fault := targets.fault(options.output) or targets.fault(options.report):
        raise ValueError(fault)
    jobs = [job for source in options.files or [None] for job in _members(source, hints)]
    for job in jobs:
        if options.out is not None:
            target = target_of(options.out, len(jobs) > 1, job, question.suffix)
            job = job._replace(target=target, refusal=targets.fault(target))
        yield job


def _worded(warning: Warning | str) -> str:
    findings = getattr(warning, "findings", None)
    return " ".join(each.sentence(command=True) for each in findings) if findings else str(warning)


def _ask(question: Question, subject: Subject, result: Result) -> None:
    options = subject.options
    result.description = subject.description
    if options.limit:
        result.wiring = Wiring.of(subject.data)
    result.answer = answer = question.answer(subject)
    if options.limit:
        with result.step():
            judged = apply_limits(answer, subject.scope, options.limit, question.columns)
            answer.table, result.verdicts = judged
    if options.report:
        from .figures import illustrate

        with result.step("report"):
            result.pictures = illustrate(subject, answer)
    # Only what is printed is kept, or a long lot would fill the memory.
    answer.plots = ()
    answer.tested = Tested()
    answer.tested_for = {}
    if not options.report:
        answer.curve = None
    if options.format == "table":
        answer.table = {}


def _work(question: Question, lot: Lot, folder: Path, job: Job) -> Result:
    """Process one file. Paths are relative to `folder`, which a worker need not start in."""
    result = Result(job.name)
    with contextlib.chdir(folder), warnings.catch_warnings(record=True) as caught, result.step():
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # a library's, and not the file's
        if job.refusal:
            raise ValueError(job.refusal)
        _ask(question, Subject(lot, job, result.step), result)
    notes = (_worded(each.message).removeprefix(f"{result.name}: ") for each in caught)
    result.warnings = list(dict.fromkeys(notes))
    return result


def _tell(result: Result, told: Collection[str] = ()) -> None:
    """Print the warnings and errors of a `result`, but for those that were `told` already."""
    notes = [f"warning: {warning}" for warning in result.warnings if warning not in told]
    notes += [error for error in result.errors if error not in told]
    for note in notes:
        _complain(f"{result.name}: {note}")


def _hold_to_the_lot(lot: Lot, work: Work, jobs: list[Job], results: list[Result]) -> None:
    """Test again, on the lot's own paths, each file that is wired unlike most of them."""
    wirings = [result.wiring for result in results if result.wiring]
    if not wirings or lot.options.reference or lot.options.entries:
        return
    lot.commonest = commonest(wirings)
    odd = [k for k, each in enumerate(results) if each.wiring not in (None, lot.commonest)]
    again = each_of(work, [jobs[k] for k in odd], lot.options.jobs)
    for k, result in zip(odd, again, strict=True):
        _tell(result, results[k].warnings + results[k].errors)
        results[k] = result


def _draw_the_worst(lot: Lot, work: Work, jobs: list[Job], results: list[Result]) -> None:
    """Give the first few files that fail, or else are marginal, plots of their own."""
    lot.drawn = True
    failed = [k for k, each in enumerate(results) if each.failed]
    marginal = [k for k, each in enumerate(results) if each.outcome == MARGINAL]
    for k in (failed + marginal)[:_MOST_DRAWN]:
        results[k].pictures = work(jobs[k]).pictures


def _results(question: Question, options: Namespace) -> list[Result]:
    hints = Hints.of(options.trace, options.z0, options.units)
    jobs = list(_jobs(question, options, hints))
    several = len(jobs) > 1
    lot = Lot(options, hints, question.reads_ends, several, drawn=not several)
    work = partial(_work, question, lot, Path.cwd())
    results = []
    for result in each_of(work, jobs, options.jobs):
        _tell(result)
        results.append(result)
    _hold_to_the_lot(lot, work, jobs, results)
    if options.report and several:
        _draw_the_worst(lot, work, jobs, results)
    return results


def _write_report(question: Question, options: Namespace, results: list[Result]) -> None:
    """Write the report. If that fails, the one that it was to replace does not stand for it."""
    from .report import as_html

    try:
        page = as_html(results, question.columns, options.command_line)
    except (ValueError, MemoryError):
        options.report.unlink(missing_ok=True)
        raise
    write_whole(options.report, page)


def run(question: Question, options: Namespace) -> int:
    """Do what the parsed `options` ask, and return the exit status."""
    if hasattr(sys.stdout, "reconfigure"):  # a name that the terminal cannot show is no failure
        sys.stdout.reconfigure(errors="backslashreplace")
    results = []
    whole = Result("")
    with whole.step():
        results = _results(question, options)
        if options.report:
            with whole.step():
                _write_report(question, options, results)
        text = formatted(results, question.columns, options.format)
        if options.output:
            write_whole(options.output, text)
        else:
            _say(text, sys.stdout)
    for message in whole.errors:
        _complain(message)
    if any(result.errors for result in (whole, *results)):
        return BAD_INPUT
    return FAILED_CHECK if any(result.failed for result in results) else SUCCESS
