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
from ..answer import Answer, Plot, Question, sentence
from ..columns import Table, from_rows, only
from ..subject import Subject

# The strongest arrival is worth pointing out when it comes this many cells after the first one's
# interval, which is longer than most fronts take to peak.
_FAR_CELLS = 10
# Above this many ports, the table keeps to each port's strongest path unless asked for more.
MOST_PORTS_IN_FULL = 8
_SHOWN = "path delay low high distance amplitude level_db status"


def to_read(subject: Subject, rows: list[dict[str, Any]], columns: str) -> list[Table | str]:
    """These `columns` of a row an entry; for many ports, of each one's strongest path."""
    ports = subject.data.port_count
    remark = ""
    if ports > MOST_PORTS_IN_FULL and not subject.options.entries:
        levels = subject.data.rms.reshape(ports, ports) - np.diag(np.full(ports, np.inf))
        counts = Counter(row["status"] for row in rows).most_common()
        remark = (
            f"This is the strongest path from each port. All {len(rows)}: "
            f"{', '.join(f'{n} {status}' for status, n in counts)}. --entries all lists them."
        )
        rows = [rows[k] for k in levels.argmax(axis=0) * ports + np.arange(ports)]
    return [only(from_rows(rows), columns), remark]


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
        rows += [extra] * (not own)


def _edges(subject: Subject) -> list[dict[str, Any]]:
    """The 50 % delay of the featured path; or of each tested one, if a limit is set on it."""
    data = subject.data
    limits = subject.options.limit or ()
    tested = any(limit.column.startswith("propagation") for limit in limits)
    wanted = dict.fromkeys([subject.path, *subject.tested * tested])
    if not (paths := [p for p in wanted if not data.is_reflection(data.labels.index(p))]):
        return []
    return [
        {"path": row["path"]}
        | {f"propagation_{k}": row[k] for k in ("delay", "low", "high", "status")}
        for row in subject.find("edge", paths).rows()
    ]


def _add_skews(subject: Subject, found: Answer, rows: list[dict[str, Any]]) -> None:
    from ..skews import about_skews, skews_of

    skews = skews_of(subject, subject.pairs)
    found.sentences[:0] = about_skews(skews, subject.data.sweep.cell)
    columns = "path edge_skew edge_low edge_high skew skew_status"
    _join(rows, [only(row, columns) for row in skews.to_dict("records")])
    found.headline = only(skews.iloc[0], columns)
    found.figure = "edge_skew"


def answer(subject: Subject) -> Answer:
    options = subject.options
    data = subject.data
    delays = subject.find(options.method, subject.entries)
    rows = delays.rows()
    main = next(row for row in rows if row["path"] == subject.path)
    found = Answer([sentence(f"Delay of {subject.path}", main, "delay")], {}, "delay")
    found.shown = [*to_read(subject, rows, _SHOWN), *_hints(subject, main)]
    if options.method == "edge":
        rise = units.show(delays.rise_time, units.TIME)
        found.sentences.append(f"These are 50 % edges, for a rise time of {rise}.")
    elif options.arrivals:
        from ..._analysis.arrivals import arrivals_of

        table = arrivals_of(data, subject.entries, options.velocity_factor)
        rows = table.to_dict("records")
        found.shown[:2] = [only(table, _SHOWN)]
    else:
        _join(rows, _edges(subject))
    if np.isfinite(main.get(edge := "propagation_delay", np.nan)):
        found.sentences += [sentence("50 % propagation delay", main, edge, "propagation_status")]
        found.figure = edge
    columns = f"path delay low high {edge} propagation_low propagation_high status"
    found.headline = only(main, columns)
    if options.skew and subject.pairs:
        with subject.step("skew"):
            _add_skews(subject, found, rows)
    if options.port_delays:
        from ..._network.planes import port_delays_of

        with subject.step("port delays"):
            moves = port_delays_of(data)
            paths = data.labels[:: data.port_count + 1]
            _join(rows, [{"path": k, "port_delay": t} for k, t in zip(paths, moves, strict=True)])
            found.shown.insert(0, {"port": data.ports, "port_delay": moves})
    table = from_rows(rows)
    found.table = only(table, "path edge_skew edge_low edge_high") | table
    found.tested = np.isin(table["path"], subject.tested)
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
    listing = options.arrivals and options.method != "auto"
    return "--arrivals lists first arrivals, and takes no --method" * listing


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
    "cable.s4p --pairs 1,3:2,4 --skew --limit edge_skew=-5ps:5ps",
    _clash,
)
