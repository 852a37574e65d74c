"""``skdelay group-delay``: delay, loss and skew against frequency."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._analysis.group_delay import group_delay_of
from ..._analysis.skew import skews_against_frequency
from ..._catalogue import units
from ..._catalogue.status import OK
from .. import options as shared
from ..answer import Answer, Plot, Question, sentence
from ..columns import Table, only, sampled
from ..subject import Subject

_SHOWN = "path frequency group_delay low high phase_delay loss_db skew skew_low skew_high status"


def answer(subject: Subject) -> Answer:
    options = subject.options
    terminals = subject.terminals
    pairs = subject.pairs
    paths = subject.tested if options.entries or options.limit else [subject.path]
    table = group_delay_of(subject.data, paths, options.at)
    if pairs and len(pairs) > 1 and "D" not in terminals.port_modes:
        skews = skews_against_frequency(subject.terminal_data, pairs, options.at)
        skews = skews.rename(columns={name: f"skew_{name}" for name in ("low", "high", "status")})
        keys = ["path", "frequency"]
        table = table.merge(skews.drop_duplicates(keys), how="left", on=keys)
    rows = table[table["path"] == subject.path]
    # The middle of where the signal is, which for a filter is its passband.
    power = 10 ** (-rows["loss_db"].fillna(np.inf).to_numpy() / 10)
    row = rows.iloc[int(np.searchsorted(np.cumsum(power), power.sum() / 2))]
    name = f"Group delay of {subject.path} at {units.show(row['frequency'], units.FREQUENCY)}"
    found = Answer([sentence(name, row, "group_delay")], only(row, _SHOWN), "group_delay", table)
    few, remark = (table, "") if options.at else sampled(table)
    found.shown = [only(few, _SHOWN), remark]
    sure = rows["group_delay"].where(rows["status"] == OK)
    if not options.at:
        found.curve = {"frequency": rows["frequency"], f"group_delay of {subject.path}": sure}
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
    "channel.s4p --pairs 1,3:2,4 --at 13.28GHz --limit loss_db=:20dB",
)
