"""``skdelay group-delay``: delay, loss and skew against frequency."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ..._analysis.group_delay import group_delay_of, loss_bounds
from ..._analysis.skew import skews_against_frequency
from ..._catalogue import units
from ..._catalogue.status import OK
from .. import options as shared
from ..answer import Answer, Curve, Plot, sentence
from ..columns import DECIBELS, FREQUENCY_AXIS, Table, a_time, only, sampled, with_interval
from ..question import Question
from ..subject import Subject

_SHOWN = "path frequency group_delay low high phase_delay loss_db skew skew_low skew_high status"


COLUMNS = {
    "frequency": FREQUENCY_AXIS,
    **with_interval("group_delay", a_time()),
    "phase_delay": a_time(),
    "loss_db": DECIBELS._replace(status="loss_status", extremes=("least_loss_db", "most_loss_db")),
    **with_interval("skew", a_time("skew_status"), "skew_"),
}


def _with_skews(subject: Subject, table: pd.DataFrame) -> pd.DataFrame:
    """`table` with the skew of each pair that has two ends."""
    if not (subject.pairs and len(subject.pairs) > 1 and subject.terminal_data.single_ended):
        return table
    skews = skews_against_frequency(subject.terminal_data, subject.pairs, subject.options.at)
    skews = skews.rename(columns={name: f"skew_{name}" for name in ("low", "high", "status")})
    keys = ["path", "frequency"]
    return table.merge(skews.drop_duplicates(keys), how="left", on=keys)


def _middle_row(rows: pd.DataFrame) -> pd.Series:
    """That at the middle of where the signal is, which for a filter is its passband."""
    power = 10 ** (-rows["loss_db"].fillna(np.inf).to_numpy() / 10)
    return rows.iloc[int(np.searchsorted(np.cumsum(power), power.sum() / 2))]


def answer(subject: Subject) -> Answer:
    options = subject.options
    paths = [subject.path]
    if options.entries or options.limit:
        paths = list(dict.fromkeys(paths + subject.scope.paths))
    table = _with_skews(subject, group_delay_of(subject.data, paths, options.at))
    rows = table[table["path"] == subject.path]
    row = _middle_row(rows)
    where = units.show_among(row["frequency"], options.at or [], units.FREQUENCY)
    words = sentence(f"Group delay of {subject.path} at {where}", row, "group_delay", COLUMNS)
    found = Answer([words], [only(row, _SHOWN)], "group_delay", table)
    if any(limit.column == "loss_db" for limit in options.limit):
        found.table = table.assign(**loss_bounds(subject.data, table))
    few, *remark = [table] if options.at else sampled(table)
    found.shown = [only(few, _SHOWN), *remark]
    if not options.at:
        sure = rows["group_delay"].where(rows["status"] == OK)
        found.curve = Curve("frequency", "group_delay", subject.path, rows["frequency"], sure)
    found.plots = _plots(subject, table)
    return found


def _plots(subject: Subject, table: Table) -> Iterator[Plot]:
    from ..._plots import drawing, spectra
    from .. import figures

    if subject.options.at:
        yield from figures.group_delay(subject)
    else:
        yield "Group delay", partial(spectra.against_frequency, table=drawing.first_paths(table))
    yield from figures.loss(subject)
    yield from figures.balance(subject, subject.pairs) if "skew" in table else ()


QUESTION = Question(
    answer,
    shared.AT | shared.ENTRIES | shared.TABLE | shared.DEMO,
    COLUMNS,
    "channel.s4p --pairs 1,3:2,4 --at 13.28GHz --limit loss_db=:20dB",
)
