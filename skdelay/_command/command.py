"""The command: work through the files, and write out what was found."""

import contextlib
import errno
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from .._catalogue.status import MARGINAL
from .._data.batch import each
from .._files.assemble import Hints
from .._files.output import write_whole
from .._files.reading import lot_in
from .answer import Question, Result
from .limits import apply_limits
from .subject import Job, Lot, Subject
from .targets import Targets, target_of
from .text import formatted, printable

SUCCESS = 0
FAILED_CHECK = 1
BAD_INPUT = 2
# So many of a lot's doubtful files get plots of their own. A bound on the work.
_MOST_DRAWN = 4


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


def _jobs(question: Question, options: Namespace, hints: Hints) -> Iterator[Job]:
    """A job a network. A fault in its output stops it alone; one in the lot's outputs stops all."""
    targets = Targets(options)
    if fault := targets.fault(options.output) or targets.fault(options.report):
        raise ValueError(fault)
    jobs = [
        Job(source, *member)
        for source in options.files or [None]
        for member in (source and lot_in(source, hints).items()) or [()]
    ]
    for job in jobs:
        if options.out is not None:
            target = target_of(options.out, len(jobs) > 1, job, question.suffix)
            job = job._replace(target=target, refusal=targets.fault(target))
        yield job


def _worded(warning: Any) -> str:
    findings = getattr(warning, "findings", None)
    return " ".join(each.sentence(command=True) for each in findings) if findings else str(warning)


def _ask(question: Question, subject: Subject, result: Result) -> None:
    options = subject.options
    result.description = subject.description
    result.answer = answer = question.answer(subject)
    if options.limit:
        with result.step():
            answer.table, result.verdicts = apply_limits(answer.table, answer.tested, options.limit)
    if options.report:
        from .figures import illustrate

        with result.step("report"):
            illustrate(subject, answer, result)
    answer.plots = ()
    answer.curve = answer.curve if options.report else None
    if options.format == "table":  # or a long lot would fill the memory
        answer.table = {}
        answer.tested = None


def _work(question: Question, lot: Lot, folder: Path, job: Job) -> Result:
    """Process one file. Paths are relative to `folder`, which a worker need not start in."""
    result = Result(job.name)
    with contextlib.chdir(folder), warnings.catch_warnings(record=True) as caught, result.step():
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # a library's, and not the file's
        if job.refusal:
            raise ValueError(job.refusal)
        _ask(question, Subject(lot, job, result), result)
    notes = (_worded(each.message).removeprefix(f"{result.name}: ") for each in caught)
    result.warnings = list(dict.fromkeys(notes))
    return result


def _results(question: Question, options: Namespace) -> Iterator[Result]:
    hints = Hints.of(options.trace, options.z0, options.units)
    jobs = list(_jobs(question, options, hints))
    lot = Lot(options, hints, len(jobs) > 1, len(jobs) == 1)
    doubtful = []
    work = partial(_work, question, lot, Path.cwd())
    for job, result in zip(jobs, each(work, jobs, options.jobs), strict=True):
        for note in (*(f"warning: {warning}" for warning in result.warnings), *result.errors):
            _complain(f"{result.name}: {note}")
        doubtful += [(job, result)] * (result.failed or result.outcome == MARGINAL)
        yield result
    if options.report and lot.several:
        lot.drawn = True
        for job, result in sorted(doubtful, key=lambda two: not two[1].failed)[:_MOST_DRAWN]:
            result.pictures = work(job).pictures


def run(question: Question, options: Namespace) -> int:
    """Do what the parsed `options` ask, and return the exit status."""
    if hasattr(sys.stdout, "reconfigure"):  # a name that the terminal cannot show is no failure
        sys.stdout.reconfigure(errors="backslashreplace")
    results = list[Result]()
    whole = Result("")
    with whole.step():
        results += _results(question, options)
        answered = any(result.answer for result in results)
        if answered and options.report:
            from .report import as_html

            with whole.step():
                write_whole(options.report, as_html(results))
        if not options.output:
            _say(formatted(results, options.format), sys.stdout)
        elif answered:
            write_whole(options.output, formatted(results, options.format))
    for message in whole.errors:
        _complain(message)
    if any(result.errors for result in (whole, *results)):
        return BAD_INPUT
    return FAILED_CHECK if any(result.failed for result in results) else SUCCESS
