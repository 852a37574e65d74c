"""``skdelay lanes``: which port of a bus goes to which, and each lane's offset in time."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ..._analysis.lanes import lanes_of, loose_ports
from ..._catalogue import units
from ..._catalogue.status import NO_LANE, OK
from .. import options as shared
from ..answer import Answer, Plot, Question, doubt
from ..skews import about_skews, skews_of
from ..subject import Subject


def _add_skews(subject: Subject, table: pd.DataFrame) -> list[str]:
    """Give each lane the skew of its worse direction. Returns a sentence on the worst."""
    data = subject.data
    skews = skews_of(subject, subject.pairs)
    skews["skew"] = skews["edge_skew"].fillna(skews["skew"])
    back = dict(zip(data.labels, np.reshape(data.labels, data.shape).T.flat, strict=True))
    worse = skews[~skews["again"]]
    worse = pd.concat([worse, worse.assign(path=worse["path"].map(back))]).drop_duplicates("path")
    for column in ("skew", "skew_status"):
        table[column] = table["path"].map(worse.set_index("path")[column])
    return about_skews(skews, data.sweep.cell)[:1]


def answer(subject: Subject) -> Answer:
    options = subject.options
    data = subject.data
    table = lanes_of(data, options.against, options.rise_time, subject.entries)
    count = len(table)
    offsets = table.set_index("path")["offset"].dropna()
    spread = offsets.max() - offsets.min()
    status = max(table["status"], key=OK.__ne__)
    sentences = [f"No spread, since fewer than two lanes were timed{doubt(status)}."]
    if len(offsets) > 1:
        figure = units.show(spread, units.TIME, 3)
        figure += f", from {offsets.idxmin()} to {offsets.idxmax()}"
        sentences = [f"Spread of {count} lanes: {figure}{doubt(status)} [spread]."]
    if subject.pairs:
        sentences += _add_skews(subject, table)
    if loose_ports(data) and not subject.entries:  # a broken lane must not pass a limit
        table.loc[count, ["path", "status"]] = f"ports {', '.join(loose_ports(data))}", NO_LANE
        status = NO_LANE
    headline = {"lanes": str(count), "spread": spread, "status": status}
    found = Answer(sentences, headline, "spread", table.assign(spread=spread))
    ports = {k: table[k].map("{:.0f}".format, "ignore") for k in ("near", "far")}
    found.shown = [table.assign(**ports)]
    found.plots = _plots(subject, table[:count])
    return found


def _plots(subject: Subject, table: pd.DataFrame) -> Iterator[Plot]:
    from ..._plots import lots

    limits = {each.column: [each.low, each.high] for each in subject.options.limit or ()}
    for column in table.columns.intersection(["offset", "skew"]):
        values = table[column].to_numpy()
        ends = limits.get(column, [])
        odd = ~table[column].between(*ends or (-np.inf, np.inf)).to_numpy()
        draw = partial(lots.spread, values=values, odd=odd, names=[*table["path"]], member="lane")
        yield f"Each lane's {column}", partial(draw, column=column, sizes=units.TIME, limits=ends)


_AGAINST = {"--against": shared.value("S21", str, "the lane to count from (default: the median)")}
QUESTION = Question(
    answer,
    _AGAINST | shared.ENTRIES | shared.RISE_TIME | shared.TABLE,
    "bus.s16p --limit offset=-5ps:5ps",
)
