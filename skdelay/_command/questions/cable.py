"""``skdelay cable``: each cable's length or velocity factor, its far end and its impedance."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..._analysis.cable import CableMeasurement, cable_of, may_be_longer, own_delay_of
from ..._analysis.statuses import beyond_range
from ..._catalogue import status, units
from ..._catalogue.messages import finding
from .. import options as shared
from ..answer import Answer, Plot, Tested, doubt, ranged
from ..columns import Column, a_length, a_time, from_rows, only, with_interval
from ..question import Question
from ..subject import Subject

_STATUS = "cable_status"
_TIME = a_time(_STATUS)
_LENGTH = a_length(_STATUS)
COLUMNS = {
    **with_interval("length", _LENGTH, "length_"),
    "velocity_factor": _TIME._replace(sizes={}),
    "cable_delay": _TIME,
    **with_interval("impedance", _TIME._replace(sizes=units.OHMS), "impedance_"),
    "reach": _LENGTH,
    "lead_delay": _TIME,
    "own_delay": _TIME,
    "own_length": _LENGTH,
    "loss_db": _TIME._replace(sizes=units.DECIBELS),
    "misfit": Column(status=""),
    "fitted_up_to": Column(sizes=units.FREQUENCY, status=""),
}
_IN_BRIEF = "length length_low length_high velocity_factor cable_delay end impedance impedance_low"
_IN_BRIEF += " impedance_high"
_MORE = "lead_delay own_delay own_length loss_db misfit fitted_up_to"


def _figure(cable: CableMeasurement, column: str) -> tuple[str, str]:
    """The name of the figure in `column`, and that with its interval."""
    shortest, longest = cable.delay_interval
    if column == "length":
        return "Length", ranged([cable.length, *cable.length_interval], units.LENGTH)
    if column == "velocity_factor":
        with np.errstate(all="ignore"):
            shares = cable.delay / np.array([cable.delay, longest, shortest])
        return "Velocity factor", ranged(cable.velocity_factor * shares, {"": 1.0})
    return "One-way delay", ranged([cable.delay, shortest, longest], units.TIME)


def _headline(cable: CableMeasurement, column: str, in_doubt: bool) -> str:
    """The figure in `column`. It is `in_doubt` if the sweep cannot count whole ranges."""
    name, figure = _figure(cable, column)
    end = "shorted" if cable.end == status.SHORT else cable.end
    way = ", through the cable" if cable.end == status.THROUGH else f", to a far end that is {end}"
    if figure == "unknown":
        way = ""
    longer = "; or longer by whole ranges" if in_doubt else ""
    return f"{name}: {figure} from {cable.path}{way}{doubt(cable.status)}{longer} [{column}]."


def _facts(cable: CableMeasurement, row: dict[str, Any], column: str, top: float) -> Iterator[str]:
    """What else is known of a cable that was swept up to `top` hertz."""
    width = np.ptp(cable.delay_interval)
    if cable.delay > 0 and column != "cable_delay":
        yield f"One-way delay {units.show_within([cable.delay], width, units.TIME)[0]}."
    if cable.impedance > 0:
        yield f"Impedance {ranged([cable.impedance, *cable.impedance_interval], {'ohms': 1.0})}."
    if cable.loss_db >= 0:
        yield f"Loss {cable.loss_db:.2f} dB at the top of the band."
    if cable.delay > 0 and not np.isclose(cable.fitted_up_to, top):
        yield f"It is a plain line up to {units.show(cable.fitted_up_to, units.FREQUENCY, 2)}."
    if cable.reach > 0:
        yield f"Alias-free range {units.show(cable.reach, units.LENGTH, 3)} [reach]."
    if row["own_delay"] < cable.delay:
        leads = units.show(cable.delay - row["own_delay"], units.TIME, 3)
        own = f"{units.show(row['own_delay'], units.TIME)} [own_delay]"
        if np.isfinite(row["own_length"]):
            own = f"{units.show(row['own_length'], units.LENGTH)} [own_length]"
        yield f"Without {leads} of lead, the cable itself is {own}."


def _row(subject: Subject, entry: int, cable: CableMeasurement, column: str) -> dict[str, Any]:
    row = cable.to_frame().iloc[0].to_dict()
    row["cable_delay"] = row["delay"]
    row[_STATUS] = row["status"]
    row["own_delay"] = own_delay_of(subject.data, entry) if cable.delay > 0 else np.nan
    row["own_length"] = row["own_delay"] * (subject.options.velocity_factor or np.nan) * units.LIGHT
    return only(row, f"path {column} {_IN_BRIEF} reach {_STATUS} {_MORE}")


def _entries(subject: Subject) -> list[int]:
    """The named entries; or each cable once, in its stronger direction."""
    entries = subject.scope.entries
    if subject.options.entries:
        return entries
    rank = subject.data.topology.prominence
    mirrors = map(subject.data.mirror, entries)
    both = zip(entries, mirrors, strict=True)
    stronger = (max(k, back, key=rank.item) if back in entries else k for k, back in both)
    return list(dict.fromkeys(stronger))


def _plots(subject: Subject, entry: int, cable: CableMeasurement) -> Iterator[Plot]:
    from ..._plots import waves
    from .. import figures

    if np.isfinite(cable.misfit):
        yield "Fitted line", partial(waves.fitted_line, data=subject.data, entry=entry)
    if not subject.data.topology.unmeasured[entry]:
        yield from figures.arrivals(subject, cable.path)
        yield from figures.impedance(subject, entry, subject.options.velocity_factor)


def answer(subject: Subject) -> Answer:
    options = subject.options
    data = subject.data
    column = "length" if options.velocity_factor else "cable_delay"
    if options.length:
        column = "velocity_factor"
    cables = {
        k: cable_of(data, k, options.velocity_factor, options.length) for k in _entries(subject)
    }
    if not options.entries:  # a port that was left unconnected is no headline
        cables = dict(sorted(cables.items(), key=lambda item: item[1].status != status.OK))
    rows = [_row(subject, k, cable, column) for k, cable in cables.items()]
    entry, first = next(iter(cables.items()))

    in_doubt = first.status == status.OK and may_be_longer(data, entry)
    sentences = [
        _headline(first, column, in_doubt),
        " ".join(_facts(first, rows[0], column, data.frequency[-1])),
    ]
    ranges = finding("whole ranges", period=data.alias_free_range)
    sentences.append((ranges if in_doubt else beyond_range(data, entry)).sentence(command=True))
    headlines = [only(row, f"path {column} {_IN_BRIEF} {_STATUS}") for row in rows]
    return Answer(
        sentences,
        headlines,
        column,
        from_rows(rows),
        Tested([cable.path for cable in cables.values()]),
        shown=[from_rows(headlines)] if len(rows) > 1 else [],
        plots=_plots(subject, entry, first),
    )


def _clash(options: Namespace) -> str:
    if options.length and options.velocity_factor:
        return "give --length or --velocity-factor, and get the other"
    return ""


QUESTION = Question(
    answer,
    shared.VELOCITY_FACTOR | shared.LENGTH | shared.ENTRIES | shared.TABLE | shared.DEMO,
    COLUMNS,
    "open.s1p --velocity-factor 0.66 --limit impedance=72:78",
    _clash,
    reads_ends=True,
)
