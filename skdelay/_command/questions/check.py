"""``skdelay check``: a grade for each file, and the strict causality test."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._analysis.causality import Diagnosis, diagnose
from ..._analysis.gain import passivity
from ..._analysis.quality import ABOUT_CAUSALITY, Graded, graded_findings, headline, ieee_370
from ..._catalogue import status, units
from ..._catalogue.status import BAD, GOOD
from ..._network.pairing import likely_pairs
from .. import options as shared
from .. import values
from ..answer import Answer, Plot
from ..columns import Column, Evidence, Table, only
from ..question import Question
from ..skews import about_skews, skews_of
from ..subject import Subject
from .delay import ONSETS, to_read

# Later findings mostly follow from the first, so only this many are put in words.
_MOST_FINDINGS = 4
_CAUSES = {
    "": "",
    status.UNKNOWN: ", cause unknown",
    status.PLANE: ", caused by a reference plane",
    status.CONVENTION: ", caused by the phase convention",
    status.BAD_POINT: ", caused by a bad point",
    status.BAND_STEP: ", caused by a band step",
    status.CALIBRATION: ", like a calibration's residue",
}
_OF_A_PATH = Column(status="")
_OF_THE_FILE = Column(status="", needs=Evidence.FILE)
COLUMNS = {
    **ONSETS,
    "size": _OF_THE_FILE,
    "frequency": _OF_THE_FILE._replace(sizes=units.FREQUENCY),
    "gain": _OF_THE_FILE,
    "gain_frequency": _OF_THE_FILE._replace(sizes=units.FREQUENCY),
    "causal_below": _OF_THE_FILE._replace(sizes=units.FREQUENCY),
    "violation": _OF_A_PATH,
    "violation_frequency": _OF_A_PATH._replace(sizes=units.FREQUENCY),
    "impact": _OF_A_PATH._replace(sizes=units.VOLTS, heading="precursor"),
}


def _about_grade(findings: list[Graded]) -> list[str]:
    """The grade with its root cause, and then each lesser finding."""
    grade = findings[0].grade
    said = {
        each.finding.sentence(command=True): each.grade
        for each in findings
        if grade == GOOD or each.name != status.CALIBRATION or each.grade != GOOD
    }
    first, *others = list(said)[:_MOST_FINDINGS]
    return [f"Grade: {grade}. {first}", *(f"Also ({said[each]}): {each}" for each in others)]


def _add_strict_test(found: Answer, diagnosis: Diagnosis, most: float | None) -> None:
    """Add the verdict, its cause, its size beside the `most` allowed, and the advice."""
    report = diagnosis.report
    advice = diagnosis.finding.sentence(command=True)
    # An impact that could not be measured does not pass.
    fails = not report.impact <= most if most else report.verdict == status.NON_CAUSAL
    cause = _CAUSES.get(report.cause, f", caused by {report.cause}")
    size = "" if np.isnan(report.impact) else f"; precursor {report.impact:.2g} V on a 1 V pulse"
    if most:
        size += f", {'NOT within' if fails else 'within'} the limit of {most:g}"
    words = f"Causality: {report.verdict}{cause}{size} [impact]. {advice}"
    if fails and not (found.failed or most):
        words += (
            " This fails the file despite its grade, because --causality allows only "
            f"{100 * report.tolerance:g} % of each entry's own peak; --max-impact judges by size."
        )
    found.sentences.append(words.rstrip())
    found.failed |= fails
    found.headlines[0] = {"verdict": report.verdict, "impact": report.impact} | found.headlines[0]
    names = {"frequency": "violation_frequency", "reason": "verdict_reason"}
    table = found.table.merge(report.to_frame().rename(columns=names), on="path", how="left")
    found.table = table.assign(cause=report.cause, advice=advice, causal_below=report.causal_below)


def _pairs(subject: Subject) -> list[tuple[int, int]]:
    """The pairs with two ends that were given, or that the network seems to have."""
    terminals = subject.terminals
    if terminals.nports < 4 or subject.data.absent.any() or "D" in terminals.port_modes:
        return []
    return subject.pairs or likely_pairs(subject.terminal_data)


def _details(subject: Subject) -> Iterator[Table | str]:
    """What a report on one file adds: its delays, its worst skew and the figures of IEEE 370."""
    paths = subject.scope.paths
    first, edges = (subject.find(method, paths).table() for method in ("auto", "edge"))
    yield from ("First arrivals:", only(first, "path delay low high level_db status"))
    yield from ("50 % propagation delays:", only(edges, "path delay low high status"))
    if pairs := _pairs(subject):
        yield about_skews(skews_of(subject, pairs), subject.data.sweep.cell)[0]
    if peers := ieee_370(subject.terminals):
        listed = ", ".join(f"{name} {value:.1f} %" for name, value in peers.items())
        yield f"IEEE 370 figures from scikit-rf, which play no part in the grade: {listed}."


def _plots(subject: Subject, first: Graded, diagnosis: Diagnosis, strict: bool) -> Iterator[Plot]:
    """The root cause with its place marked. A lone file also gets its usual curves."""
    from ..._plots import drawing
    from .. import figures

    name, grade, found = first
    data = subject.data
    report = diagnosis.report
    placed = grade != GOOD and np.isfinite(found.frequency)
    if placed and name not in ABOUT_CAUSALITY:
        yield f"Finding: {name}", partial(drawing.finding, data=data, name=name, found=found)
    elif (placed or (strict and report.verdict != status.CAUSAL)) and np.isfinite(report.impact):
        draw = partial(drawing.violation_in_frequency, report=report)
        marked = partial(draw, entries=[found.path], mark=(found.frequency, name))
        yield "Violation over frequency", marked if placed else draw
        yield "Violation in time", partial(drawing.violation_in_time, report=report)
    if not subject.lot.several:
        yield from figures.loss(subject)
        yield from figures.group_delay(subject)
        yield from figures.step(subject)
        yield from figures.impedance(subject, subject.featured)
        if pairs := _pairs(subject):
            yield from figures.balance(subject, pairs)


def _delays(subject: Subject, by_path: bool) -> Table:
    """A grade is the whole file's, so it takes one row unless something is asked of each path."""
    if by_path:
        return subject.find("auto", subject.entries).table()
    paths = subject.scope.paths if subject.options.limit else [subject.path]
    return subject.find("auto", paths).table()


def answer(subject: Subject) -> Answer:
    options = subject.options
    data = subject.data
    usual_test = data.timeline.causality()
    diagnosis = diagnose(data, usual_test, options.rise_time)
    gain = passivity(data)
    findings = graded_findings(data, diagnosis, options.passive, options.reciprocal)
    findings = findings or [headline(findings)]
    name, grade, first = findings[0]
    advice = first.sentence(command=True)
    brief = {"advice": "" if grade == GOOD else advice}
    found = Answer(_about_grade(findings), [brief], grade=grade, failed=grade == BAD)
    if all(each.name != status.GAIN for each in findings):
        found.sentences.append(gain.sentence())

    strict = options.causality or options.against or options.max_impact
    by_path = strict or options.entries
    found.table = _delays(subject, by_path)
    if strict:
        test = data.timeline.causality(options.causality_tolerance, options.against or "zero")
        if test is not usual_test:
            diagnosis = diagnose(data, test, options.rise_time)
        _add_strict_test(found, diagnosis, options.max_impact)
    if by_path:
        columns = "path delay low high level_db status verdict impact violation_frequency"
        found.shown = to_read(subject, found.table.to_dict("records"), columns)
    found.table.insert(1, "grade", grade)
    found.table = found.table.assign(
        finding=name or np.nan,
        finding_path=first.path or np.nan,
        size=first.size,
        frequency=first.frequency,
        findings="; ".join(dict.fromkeys(each.name for each in findings)),
        advice=found.table.get("advice", advice),
        gain=gain.size,
        gain_frequency=gain.frequency,
    )
    if options.report and not subject.lot.several:
        with subject.step("report"):
            found.details = list(_details(subject))
    found.plots = _plots(subject, findings[0], diagnosis, strict)
    return found


_OPTIONS = {
    "--reciprocal": shared.value(
        "yes|no", values.yes_no, "whether it must be reciprocal (default: auto)", default="auto"
    ),
    "--causality": shared.switch("also fail a file on the strict causality test"),
    "--against": {"choices": ["zero", "onset"], "help": "test from zero, or each first arrival"},
    "--max-impact": shared.value(
        "VOLTS",
        values.positive("volts per volt, like 0.01", {}),
        "fail that test only above this non-causal precursor",
    ),
}
QUESTION = Question(
    answer,
    shared.PASSIVE
    | _OPTIONS
    | shared.CAUSALITY_TOLERANCE
    | shared.RISE_TIME
    | shared.ENTRIES
    | shared.TABLE
    | shared.DEMO,
    COLUMNS,
    "lot/*.s2p --report lot.html",
)
