"""Each answer in a sentence or two, for the terminal and the report.

A sentence gives the result and its interval, and in brackets the column that holds it.
"""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from .._catalogue import status
from .._catalogue.status import BAD, FAIL, GOOD, GRADES, OK
from .._data import pandas as pd
from .._data import units
from .limits import Limit, worst
from .result import Result

if TYPE_CHECKING:
    from .._analysis.cable import CableMeasurement
    from .._analysis.causality import Diagnosis
    from .._analysis.quality import Graded

# A skew by correlation is good to about this share of a cell.
_SKEW_CELLS = 0.01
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
# A through path has no far end to open or short.
_THROUGH_ADVICE = {
    status.RINGS: "the pulse is dispersed, as in a waveguide or a filter: see skdelay group-delay",
    status.NO_FAR_END: "nothing passes",
}


def ranged(values: Any, sizes: dict[str, float]) -> str:
    """A value and the ends of its interval."""
    value, low, high = units.show_within([*values], abs(values[2] - values[1]), sizes)
    return f"{value} ({low} to {high})" if np.isfinite(values[1]) else value


def _doubt(words: str) -> str:
    return "" if words == OK else f"; {words}"


def _timed(subject: str, row: Any, columns: Iterable[str], doubt: str = "status") -> str:
    """A sentence on the time and interval that `columns` of a `row` hold."""
    column, *ends = columns
    figure = ranged([row[name] for name in (column, *ends)], units.TIME)
    return f"{subject}: {'unknown' if figure == '-' else figure}{_doubt(row[doubt])} [{column}]."


def about_grade(findings: list[Graded]) -> list[str]:
    """The grade with its root cause, and then each lesser finding."""
    grade = findings[0].grade
    said = {
        each.finding.sentence(command=True): each.grade
        for each in findings
        if grade == GOOD or each.name != status.CALIBRATION or each.grade != GOOD
    }
    first, *others = list(said)[:_MOST_FINDINGS]
    return [f"Grade: {grade}. {first}", *(f"Also ({said[each]}): {each}" for each in others)]


def tally(outcomes: list[str], order: Iterable[str]) -> str:
    """How many files of a lot have each outcome. One with none could not be worked on."""
    counts = Counter(each or "failed" for each in outcomes)
    listed = (f"{counts[name]} {name}" for name in (*order, "failed") if counts[name])
    return f"{len(outcomes)} files: {', '.join(listed)}."


def tallies(results: list[Result], options: Namespace) -> Iterator[str]:
    if options.check:
        yield tally([r.findings[0].grade if r.findings else "" for r in results], GRADES)
    if options.limit:
        outcomes = [worst([each for each, _ in r.limits]) if r.limits else "" for r in results]
        yield "Limits, " + tally(outcomes, (status.PASS, status.NARROW_PASS, FAIL))


def about_causality(found: Diagnosis, most: float | None, grade: str) -> str:
    """The verdict, its cause, its size beside the `most` allowed, and then the advice."""
    report = found.report
    cause, advice = _CAUSES.get(report.cause, f", caused by {report.cause}"), found.finding
    size = "" if np.isnan(report.impact) else f"; precursor {report.impact:.2g} V on a 1 V pulse"
    if most:
        size += f", {'within' if report.impact <= most else 'NOT within'} the limit of {most:g}"
    words = f"Causality: {report.verdict}{cause}{size} [impact]. {advice.sentence(command=True)}"
    if grade not in ("", BAD) and report.verdict == status.NON_CAUSAL and not most:
        words += (
            " This fails the file despite its grade, because --causality allows only "
            f"{100 * report.tolerance:g} % of each entry's own peak; --max-impact judges by size."
        )
    return words.rstrip()


def about_cable(cable: CableMeasurement, options: Namespace) -> list[str]:
    """The length, the velocity factor or the delay, and then what else is known of the cable."""
    delays, through = np.array([cable.delay, *cable.delay_interval]), cable.end == status.THROUGH
    subject, column, figure = "One-way delay", "cable_delay", ranged(delays, units.TIME)
    if options.length:
        with np.errstate(all="ignore"):
            factors = cable.velocity_factor * cable.delay / delays[[0, 2, 1]]
        subject, column, figure = "Velocity factor", "velocity_factor", ranged(factors, {"": 1.0})
    elif options.velocity_factor:
        subject, column = "Length", "length"
        figure = ranged([cable.length, *cable.length_interval], units.LENGTH)
    end = "shorted" if cable.end == status.SHORT else cable.end
    way = ", through the cable" if through else f", to a far end that is {end}"
    if not cable.delay > 0 or figure == "-":
        figure, way = "unknown", ""
    doubt = _THROUGH_ADVICE.get(cable.status, cable.status) if through else cable.status
    delay = units.show_within([*delays], delays[2] - delays[1], units.TIME)[0]
    ohms = ranged([cable.impedance, *cable.impedance_interval], {"ohms": 1.0})
    facts = {
        f"One-way delay {delay}.": cable.delay * (column != "cable_delay"),
        f"Impedance {ohms}.": cable.impedance,
        f"Alias-free range {units.show(cable.reach, units.LENGTH, 3)} [reach].": cable.reach,
    }
    first = f"{subject}: {figure} from {cable.path}{way}{_doubt(doubt)} [{column}]."
    return [*filter(None, [first, " ".join(fact for fact, value in facts.items() if value > 0)])]


def _skew(row: Any, cell: float) -> str:
    """One pair's skew: that of its edges, which a receiver sees, if they can be found."""
    values, column = [row.edge_skew, row.edge_low, row.edge_high], "edge_skew"
    figure = f"{ranged(values, units.TIME)} at the 50 % edge under differential drive"
    if np.isnan(row.edge_skew):
        if np.isnan(row.skew):
            return f"Skew of {row.path}: unknown; {row.status}."
        values, column = row.skew + cell * _SKEW_CELLS * np.array([0, -1, 1]), "skew"
        figure = f"{ranged(values, units.TIME).partition(' (')[0]} by shape{_doubt(row.status)}"
    leg = f"negative leg, {row.negative}," if values[0] > 0 else f"positive leg, {row.positive},"
    later = "there may be none" if values[1] <= 0 <= values[2] else f"the {leg} is later"
    return f"Skew of {row.path}: {figure}; {later} [{column}]."


def about_skews(table: pd.DataFrame, cell: float) -> list[str]:
    return [_skew(row, cell) for row in table.itertuples() if not row.again]


def _about_difference(table: pd.DataFrame, short: object) -> Iterator[str]:
    row = table.iloc[len(table) // 2]
    yield (
        f"Difference from {short} at {units.show(row['frequency'], units.FREQUENCY, 3)}: "
        f"{units.show(row['delay'], units.TIME)} [delay] and {row['loss_db']:z.2f} dB."
    )
    if "permittivity" in row:
        material = f"Effective permittivity {row['permittivity']:.3f}."
        if np.isfinite(row["dk"]):
            df = ranged(row[["df", "df_low", "df_high"]].to_list(), {"": 1.0})
            material += f" Dk {row['dk']:.3f}, Df {df}."
        yield material


def _about_group_delay(table: pd.DataFrame) -> str:
    rows = table[table["path"] == table["path"].iloc[0]]
    # The middle of where the signal is, which for a filter is its passband.
    power = 10 ** (-rows["loss_db"].fillna(np.inf).to_numpy() / 10)
    row = rows.iloc[int(np.searchsorted(np.cumsum(power), power.sum() / 2))]
    subject = f"Group delay of {row['path']} at {units.show(row['frequency'], units.FREQUENCY)}"
    return _timed(subject, row, ("group_delay", "low", "high"))


def _about_waveform(table: pd.DataFrame) -> str:
    """What the first path of a waveform does."""
    kind, path = table.attrs["kind"], table["path"].iloc[0]
    rise = f"rise time {units.show(table.attrs['rise_time'], units.TIME, 3)}"
    subject = f"{path} {kind}" + " response" * (kind not in ("impedance", "envelope"))
    rows = table[table["path"] == path].dropna(subset="value")
    if rows.empty:
        return f"{subject}: this sweep cannot tell."
    if kind == "impedance":
        least, most = rows["value"].agg(["min", "max"])
        until = units.show(rows["time"].iloc[-1], units.TIME, 3)
        return f"{subject}: {least:.1f} to {most:.1f} ohms up to {until}, {rise} [value]."
    row = rows.iloc[-1] if kind == "step" else rows.loc[rows["value"].abs().idxmax()]
    figure = ranged(row[["value", "low", "high"]].to_numpy(float), units.VOLTS)
    when = f"{'at' if kind == 'step' else 'peaks at'} {units.show(row['time'], units.TIME)}"
    return f"{subject} {when}: {figure}, {rise} [value]."


def _about_table(table: pd.DataFrame, result: Result, options: Namespace) -> list[str]:
    if options.minus:
        return list(_about_difference(table, options.minus))
    if options.reference:
        row = table[table["path"] == result.featured].iloc[0]
        subject = f"Change of delay of {result.featured} from {options.reference}"
        return [_timed(subject, row, ("difference", "low", "high"))]
    return [_about_group_delay(table) if options.group_delay else _about_waveform(table)]


def _about_delay(row: dict[str, Any]) -> Iterator[str]:
    yield _timed(f"Delay of {row['path']}", row, ("delay", "low", "high"))
    if np.isfinite(row.get("propagation_delay", np.nan)):
        columns = (f"propagation_{name}" for name in ("delay", "low", "high"))
        yield _timed("50 % propagation delay", row, columns, "propagation_status")


def about_limit(limit: Limit, table: pd.DataFrame, found: pd.DataFrame) -> tuple[str, str]:
    """What was `found` of the rows of `table`: the result, and a sentence on the worst row."""
    if found.empty:
        return FAIL, f"Limit {limit.text}: {FAIL}; no value."
    result = worst(found["result"])
    rows = found[found["result"] == result]
    first = rows.loc[rows["margin"].fillna(np.inf).idxmin()]
    row = table.loc[first.name]
    places = {"frequency": units.FREQUENCY, "time": units.TIME} if "grade" not in row else {}
    where = "".join(f" at {units.show(row[k], sizes)}" for k, sizes in places.items() if k in row)
    value, margin = (units.show(first[name], limit.units) for name in ("value", "margin"))
    figures = f" is {value}, margin {margin}" * (value != "-") + f" ({first['why']})" * bool(
        first["why"]
    )
    count = f" in {len(rows)} of {len(found)} rows" * (len(found) > 1)
    return result, f"Limit {limit.text}: {result}{count}; {row['path']}{where}{figures}."


def asked_for(result: Result, options: Namespace) -> list[str]:
    """The answers to all that was asked, but for the grade and the limits."""
    lines = []
    if result.causality:
        grade = result.findings[0].grade if result.findings else ""
        lines.append(about_causality(result.causality, options.max_impact, grade))
    if result.cable:
        lines += about_cable(result.cable, options)
    if result.skews is not None:
        lines += about_skews(result.skews, result.cell)
    return lines + ([] if result.table is None else _about_table(result.table, result, options))


def answers(result: Result, options: Namespace) -> list[str]:
    """Every answer. If nothing else was asked, that is the delay."""
    lines = about_grade(result.findings) if result.findings else []
    if result.findings and all(each.name != status.GAIN for each in result.findings):
        lines.append(result.passivity.sentence())
    lines += asked_for(result, options)
    other = options.arrivals or options.waveform or options.minus or not result.delays
    if not other and (not lines or options.question == "delay"):
        lines += _about_delay(result.featured_row)
    return lines + [words for _, words in result.limits]
