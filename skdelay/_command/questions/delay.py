"""``skdelay delay``: first arrivals and the 50 % delay; and on request arrivals, skew or planes."""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..._analysis.delays import Delays
from ..._analysis.statuses import beyond_range
from ..._catalogue import units
from ..._data.methods import METHODS, PAPER_METHODS
from ..._network.pairing import likely_pairs
from ..._numerics.sweep import LOBE
from .. import options as shared
from .. import values
from ..answer import Answer, Plot, Tested, sentence
from ..columns import (
    DECIBELS,
    Column,
    Evidence,
    Table,
    a_length,
    a_time,
    from_rows,
    only,
    with_interval,
)
from ..question import Question
from ..subject import Subject

# The strongest arrival is worth pointing out when it comes this many cells after the first one's
# interval, which is longer than most fronts take to peak.
_FAR_CELLS = 10
# Above this many ports, the table keeps to each port's strongest path unless asked for more.
MOST_PORTS_IN_FULL = 8
_SHOWN = "path delay low high distance amplitude level_db status"

# Those of a first arrival, which `check` has too.
ONSETS = {
    **with_interval("delay", a_time()),
    "strongest": a_time(),
    "level_db": DECIBELS._replace(status="", heading="rms level"),
}
_SKEWS = {
    **with_interval("edge_skew", a_time("skew_status"), "edge_"),
    "skew": a_time("skew_status"),
}
COLUMNS = {
    **ONSETS,
    **with_interval("propagation_delay", a_time("propagation_status"), "propagation_"),
    **_SKEWS,
    "amplitude": Column(),
    "distance": a_length(),
    "port_delay": Column(units.TIME, status="", needs=Evidence.FILE, heading="can be extended by"),
}


def to_read(subject: Subject, rows: list[dict[str, Any]], columns: str) -> list[Table | str]:
    """These `columns` of a row an entry; for many ports, of each one's strongest path."""
    data = subject.data
    if data.port_count <= MOST_PORTS_IN_FULL or subject.options.entries:
        return [only(from_rows(rows), columns)]
    ports = range(data.port_count)
    strongest = [rows[data.entry(data.topology.strongest_from(k, [k]), k)] for k in ports]
    counts = Counter(row["status"] for row in rows).most_common()
    listed = ", ".join(f"{count} {status}" for status, count in counts)
    remark = (
        f"This is the strongest path from each port. All {len(rows)}: {listed}. "
        "--entries all lists them."
    )
    return [only(from_rows(strongest), columns), remark]


def _hints(subject: Subject, row: dict[str, Any]) -> Iterator[str]:
    cell = subject.data.sweep.cell
    if row["delay"] > subject.data.alias_free_range:
        yield str(beyond_range(subject.data, subject.featured))
    if row["strongest"] - row["high"] > _FAR_CELLS * cell and not subject.options.arrivals:
        yield (
            f"The strongest arrival of {row['path']} comes long after the first, at "
            f"{units.show(row['strongest'], units.TIME)}; --arrivals lists them all."
        )
    if row["high"] < -LOBE * cell:
        yield f"{row['path']} arrives before it is sent; skdelay check says why."
    if not subject.options.pairs and (pairs := likely_pairs(subject.data)):
        listed = ":".join(f"{plus},{minus}" for plus, minus in pairs)
        yield f"These look like lines side by side; for their modes, try --pairs {listed}."


def _join(rows: list[dict[str, Any]], more: list[dict[str, Any]]) -> None:
    """Add the columns of `more` to the `rows` of their paths. One that is not listed gets a row."""
    for extra in more:
        own = [row for row in rows if row["path"] == extra["path"]]
        for row in own:
            row.update(extra)
        if not own:
            rows.append(extra)


def _edges(subject: Subject) -> list[dict[str, Any]]:
    """The 50 % delay of the featured path; or of each tested one, if a limit is set on it."""
    data = subject.data
    entries = [subject.featured]
    if any(limit.column.startswith("propagation") for limit in subject.options.limit):
        entries += subject.scope.entries
    paths = [data.labels[k] for k in dict.fromkeys(entries) if not data.is_reflection(k)]
    if not paths:
        return []
    rows = []
    for edge in subject.find("edge", paths).rows():
        figures = {f"propagation_{name}": edge[name] for name in ("delay", "low", "high", "status")}
        rows.append({"path": edge["path"]} | figures)
    return rows


def _add_skews(subject: Subject, found: Answer, rows: list[dict[str, Any]]) -> None:
    from ..skews import about_skews, skews_of

    skews = skews_of(subject, subject.pairs)
    found.sentences[:0] = about_skews(skews, subject.data.sweep.cell)
    columns = "path edge_skew edge_low edge_high skew skew_status"
    _join(rows, [only(row, columns) for row in skews.to_dict("records")])
    found.headlines = [only(skews.iloc[0], columns)]
    found.figure = "edge_skew"
    paths = subject.scope.paths
    if not (subject.entries and set(paths) <= set(skews["path"])):  # unless pairs were named
        paths = skews["path"].tolist()
    found.tested_for |= dict.fromkeys(_SKEWS, Tested(paths))


def _add_port_delays(subject: Subject, found: Answer, rows: list[dict[str, Any]]) -> None:
    from ..._analysis.planes import port_delays_of

    data = subject.data
    moves = port_delays_of(data)
    paths = data.labels[:: data.port_count + 1]
    _join(rows, [{"path": k, "port_delay": t} for k, t in zip(paths, moves, strict=True)])
    found.shown.insert(0, {"port": data.ports, "port_delay": moves})
    found.tested_for["port_delay"] = Tested(paths)


def _add_arrivals(subject: Subject, found: Answer) -> list[dict[str, Any]]:
    """Show every arrival in place of the first, and return their rows."""
    from ..._analysis.arrivals import arrivals_of

    table = arrivals_of(subject.data, subject.entries, subject.options.velocity_factor)
    rows = table.to_dict("records")
    found.shown = [only(table, _SHOWN)]
    shown = subject.scope.paths if subject.options.entries else [subject.path]
    found.headlines = [only(row, _SHOWN) for row in rows if row["path"] in shown]
    return rows


def answer(subject: Subject) -> Answer:
    options = subject.options
    delays = subject.find(options.method, subject.entries)
    rows = delays.rows()
    main = next(row for row in rows if row["path"] == subject.path)
    found = Answer([sentence(f"Delay of {subject.path}", main, "delay", COLUMNS)], [], "delay")
    found.shown = to_read(subject, rows, _SHOWN)
    if options.method == "edge":
        rise = units.show(delays.rise_time, units.TIME)
        found.sentences.append(f"These are 50 % edges, for a rise time of {rise}.")
    elif not options.arrivals:
        _join(rows, _edges(subject))
    if np.isfinite(main.get("propagation_delay", np.nan)):
        found.figure = "propagation_delay"
        found.sentences.append(sentence("50 % propagation delay", main, found.figure, COLUMNS))
    brief = "path delay low high propagation_delay propagation_low propagation_high status"
    found.headlines = [only(main, brief)]

    if options.arrivals:
        rows = _add_arrivals(subject, found)
    found.shown += _hints(subject, main)
    if options.skew and subject.pairs:
        with subject.step("skew"):
            _add_skews(subject, found, rows)
    if options.port_delays:
        with subject.step("port delays"):
            _add_port_delays(subject, found, rows)
    table = from_rows(rows)
    found.table = only(table, "path edge_skew edge_low edge_high") | table
    found.plots = _plots(subject, delays)
    return found


def _plots(subject: Subject, delays: Delays) -> Iterator[Plot]:
    from ..._plots import drawing
    from .. import figures

    if subject.options.skew and subject.pairs:
        yield from figures.balance(subject, subject.pairs)
    if subject.options.arrivals:
        yield from figures.arrivals(subject, subject.path)
        return
    row = delays.row(subject.path)
    yield "First arrival", partial(drawing.impulse_response, found=delays, row=row)
    yield from figures.step(subject)
    if subject.data.port_count > 2 and not subject.lot.several:
        yield "Delays", partial(drawing.delay_matrix, found=delays)


def _clash(options: Namespace) -> str:
    if options.skew and not options.pairs:
        return "--skew needs --pairs"
    if options.velocity_factor and not options.arrivals:
        return "--velocity-factor places --arrivals; for a length, use skdelay cable"
    if options.arrivals and options.method != "auto":
        return "--arrivals lists first arrivals, and takes no --method"
    return ""


_METHODS = ", ".join(name for name in METHODS if name not in PAPER_METHODS)
_OPTIONS = {
    "--method": shared.value("NAME", str, f"one of {_METHODS}", choices=METHODS, default="auto"),
    "--skew": shared.switch("give the skew of each of --pairs"),
    "--arrivals": shared.switch("list every arrival, not only the first"),
    "--port-delays": shared.switch("give the most that each reference plane can move"),
    "--tolerance": shared.value(
        "FRACTION", values.fraction, "ignore smaller arrivals (default: %(default)s)", default=0.02
    ),
}
QUESTION = Question(
    answer,
    shared.ENTRIES
    | _OPTIONS
    | shared.RISE_TIME
    | shared.VELOCITY_FACTOR
    | shared.TABLE
    | shared.DEMO,
    COLUMNS,
    "cable.s4p --pairs 1,3:2,4 --skew --limit edge_skew=-5ps:5ps",
    _clash,
)
