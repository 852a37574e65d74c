"""Each answer in a sentence or two, for the terminal and the report."""

from __future__ import annotations

import re
from argparse import Namespace
from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from .._data import pandas as pd
from .._data import units
from .._data.methods import GRADES
from .._numerics.causality.verdict import CAUSAL
from .._numerics.status import OK
from .result import Causality, Quality, Result

if TYPE_CHECKING:
    from .._analysis.cable import CableMeasurement

# A skew by correlation is good to about this share of a cell.
_SKEW_CELLS = 0.01
# Later findings mostly follow from the first, so only this many are put in words.
_MOST_FINDINGS = 4

_CAUSES = {
    "reference plane": "a reference plane",
    "phase convention": "the phase convention",
    "bad point": "a bad point",
    "band step": "a band step",
    "calibration": "calibration residue",
}


def in_flags(message: str) -> str:
    """A `message` of the library, with its parameters named as the command's options."""
    message = re.sub(r"\b(passive|reciprocal)=True", r"--\1 yes", message)
    message = re.sub(r"\b(passive|reciprocal)=False", r"--\1 no", message)
    message = message.replace("remove_delay(network, port_delays(network)), or ", "")
    return message.replace("give delay_range", "give --range").replace(
        "give relative_error", "give --relative-error"
    )


def _ranged(values: Any, sizes: dict[str, float]) -> str:
    """A value and the ends of its interval."""
    value, low, high = units.show_within(list(values), values[2] - values[1], sizes)
    return f"{value} ({low} to {high})" if np.isfinite(values[1]) else value


def _doubt(status: str) -> str:
    return "" if status == OK else f"; {status}"


def about_grade(quality: Quality) -> list[str]:
    """The grade with its root cause, and then each lesser finding."""
    others = quality.findings.drop_duplicates("advice").iloc[1:_MOST_FINDINGS]
    return [
        f"Grade: {quality.grade}. {in_flags(quality.advice)}",
        *(f"Also ({row.grade}): {in_flags(row.advice)}" for row in others.itertuples()),
    ]


def tally(qualities: list[Quality | None]) -> str:
    """How many files of a lot have each grade."""
    counts = Counter(each.grade if each else "failed" for each in qualities)
    listed = (f"{counts[grade]} {grade}" for grade in (*GRADES, "failed") if counts[grade])
    return f"{len(qualities)} files: {', '.join(listed)}."


def about_causality(found: Causality, most: float | None) -> str:
    """The verdict, its cause, its impact beside the `most` allowed, and then the advice."""
    cause = {"": "", "unknown": ", cause unknown"}.get(
        found.cause, f", caused by {_CAUSES.get(found.cause, found.cause)}"
    )
    subject = "what the fit leaves" if found.verdict == CAUSAL else "it"
    impact = f"; {subject} adds at most {found.impact:.2g} V to a 1 V pulse"
    impact *= not np.isnan(found.impact)
    if most:
        impact += f", {'within' if found.impact <= most else 'NOT within'} the limit of {most:g}"
    return f"Causality: {found.verdict}{cause}{impact}. {in_flags(found.advice)}".rstrip()


def about_cable(cable: CableMeasurement, length_given: bool) -> list[str]:
    """The length or the velocity factor, and then what else is known of the cable."""
    delays = np.array([cable.delay, *cable.delay_interval])
    subject = "Velocity factor" if length_given else "Length"
    if not cable.delay > 0:
        first = f"{subject}: unknown from {cable.path}; {cable.status}."
    else:
        if length_given:
            with np.errstate(divide="ignore"):
                factors = cable.velocity_factor * cable.delay / delays[[0, 2, 1]]
            figure = _ranged(factors, {"": 1.0})
        else:
            figure = _ranged([cable.length, *cable.length_interval], units.LENGTH)
        way = "through the cable" if cable.end == "through" else f"to a far end that is {cable.end}"
        way = way.replace("is short", "is shorted")
        first = f"{subject}: {figure} from {cable.path}, {way}{_doubt(cable.status)}."
    delay = units.show_within([*delays], delays[2] - delays[1], units.TIME)[0]
    facts = {
        f"One-way delay {delay}.": cable.delay,
        f"Impedance {cable.impedance:.0f} ohms.": cable.impedance,
        f"The reach of this sweep is {units.show(cable.reach, units.LENGTH, 3)}.": cable.reach,
    }
    return [*filter(None, [first, " ".join(fact for fact, value in facts.items() if value > 0)])]


def _skew(row: Any, cell: float) -> str:
    """One pair's skew: that of its edges, which a receiver sees, if they can be found."""
    if np.isfinite(row.edge_skew):
        values, how = (
            np.array([row.edge_skew, row.edge_low, row.edge_high]),
            "at the 50 % edge under differential drive",
        )
    elif np.isfinite(row.skew):
        values, how = (
            row.skew + cell * _SKEW_CELLS * np.array([0, -1, 1]),
            f"by their shapes{_doubt(row.status)}",
        )
    else:
        return f"Skew of {row.path}: unknown; {row.status}."
    legs = [f"the negative leg, {row.negative},", f"the positive leg, {row.positive},"]
    if values[0] < 0:
        values, legs = -values[[0, 2, 1]], legs[::-1]
    figure = _ranged(values, units.TIME)
    figure = figure if np.isfinite(row.edge_skew) else figure.partition(" (")[0]
    unsure = ", which may be no skew at all" * bool(values[1] <= 0)
    return f"Skew of {row.path}: {legs[0]} is later by {figure} {how}{unsure}."


def about_skews(table: pd.DataFrame, cell: float) -> list[str]:
    return [_skew(row, cell) for row in table.itertuples() if not row.again]


def about_difference(table: pd.DataFrame, short: object) -> str:
    row = table.iloc[len(table) // 2]
    material = (
        f", at an effective permittivity of {row['permittivity']:.3f}"
        if "permittivity" in row
        else ""
    )
    return (
        f"Difference from {short} at {units.show(row['frequency'], units.FREQUENCY, 3)}: "
        f"{units.show(row['delay'], units.TIME)} and {row['loss_db']:z.2f} dB{material}."
    )


def about_waveform(table: pd.DataFrame) -> str:
    """What the first path of a waveform does."""
    kind, path = table.attrs["kind"], table["path"].iloc[0]
    rise = units.show(table.attrs["rise_time"], units.TIME, 3)
    start = f"{kind.capitalize()} of {path}, for a rise of {rise}:"
    rows = table[table["path"] == path].dropna(subset="value")
    if rows.empty:
        return f"{start} this sweep cannot tell."
    last, top = rows.iloc[-1], rows.loc[rows["value"].abs().idxmax()]
    until = units.show(last["time"], units.TIME, 3)
    if kind == "impedance":
        least, most = rows["value"].agg(["min", "max"])
        return f"{start} from {least:.1f} to {most:.1f} ohms, up to a round trip of {until}."
    row = last if kind == "step" else top
    figure = _ranged(row[["value", "low", "high"]].to_numpy(float), {"V": 1.0})
    when = (
        f"after {until}"
        if kind == "step"
        else f"at its peak, {units.show(top['time'], units.TIME)}"
    )
    return f"{start} {figure} {when}."


def about_delay(result: Result) -> str:
    row = result.featured_row
    if np.isnan(row["delay"]):
        return f"Delay of {result.featured}: unknown; {row['status']}."
    figure = _ranged([row["delay"], row["low"], row["high"]], units.TIME)
    return f"Delay of {result.featured}: {figure}{_doubt(row['status'])}."


def asked_for(result: Result, options: Namespace) -> list[str]:
    """The answers to all that was asked, but for the grade."""
    lines = [about_causality(result.causality, options.max_impact)] if result.causality else []
    if result.cable:
        lines += about_cable(result.cable, bool(options.length))
    if result.skews is not None:
        lines += about_skews(result.skews, result.cell)
    if result.difference is not None:
        lines.append(about_difference(result.difference, options.minus))
    if result.waveform is not None:
        lines.append(about_waveform(result.waveform))
    return lines


def answers(result: Result, options: Namespace) -> list[str]:
    """Every answer. If nothing else was asked, that is the delay."""
    lines = [*(about_grade(result.quality) if result.quality else ()), *asked_for(result, options)]
    other = options.arrivals or options.waveform or options.minus or not result.delays
    return lines or ([] if other else [about_delay(result)])
