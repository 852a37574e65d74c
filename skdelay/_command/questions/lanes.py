"""``skdelay lanes``: which port of a bus goes to which, and each lane's offset in time."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ..._analysis.lanes import lanes_in, lanes_of
from ..._catalogue import units
from ..._catalogue.status import NO_LANE, OK
from .. import options as shared
from ..answer import Answer, Plot, Tested, doubt
from ..columns import Column, a_time, with_interval
from ..question import Question
from ..scope import Gap
from ..skews import about_skews, skews_of
from ..subject import Subject

# These set a lane against the others.
_RELATIVE = {**with_interval("offset", a_time(), "offset_"), "spread": a_time()}
COLUMNS = {
    "near": Column(),
    "far": Column(),
    **with_interval("delay", a_time()),
    **_RELATIVE,
    "skew": a_time("skew_status"),
}


def _add_skews(subject: Subject, table: pd.DataFrame) -> list[str]:
    """Give each lane the skew of its worse direction. Returns a sentence on the worst."""
    data = subject.data
    skews = skews_of(subject, subject.pairs)
    skews["skew"] = skews["edge_skew"].fillna(skews["skew"])
    back = {path: data.labels[data.mirror(k)] for k, path in enumerate(data.labels)}
    worse = skews[~skews["again"]]
    worse = pd.concat([worse, worse.assign(path=worse["path"].map(back))]).drop_duplicates("path")
    for column in ("skew", "skew_status"):
        table[column] = table["path"].map(worse.set_index("path")[column])
    return about_skews(skews, data.sweep.cell)[:1]


def _lanes(subject: Subject) -> list[int]:
    """The named entries; or the file's own lanes, and any more that the lot has."""
    data = subject.data
    if subject.options.entries:
        return subject.scope.entries
    if subject.lot.expected is None:
        return lanes_in(data)
    lanes = list(data.topology.lanes)
    for entry in subject.scope.entries:
        if entry not in lanes and data.mirror(entry) not in lanes:
            lanes.append(entry)
    return lanes


def answer(subject: Subject) -> Answer:
    options = subject.options
    lanes = _lanes(subject)
    table = lanes_of(subject.data, options.against, options.rise_time, lanes)
    offsets = table.set_index("path")["offset"].dropna()
    spread = offsets.max() - offsets.min()
    status = next((each for each in table["status"] if each != OK), OK)
    if not options.entries and len(subject.data.topology.ports_outside(lanes)) > 1:
        status = NO_LANE
    headline = {"lanes": str(len(lanes)), "spread": spread, "status": status}
    found = Answer([], [headline], "spread", tested=Tested(table["path"].tolist()))
    if len(offsets) > 1:
        figure = units.show(spread, units.TIME, 3)
        ends = f"from {offsets.idxmin()} to {offsets.idxmax()}"
        found.sentences = [
            f"Spread of {len(lanes)} lanes: {figure}, {ends}{doubt(status)} [spread]."
        ]
    else:
        found.sentences = ["No spread, since fewer than two lanes were timed."]
        alone = found.tested._replace(gaps=[Gap("there is no other lane to set it against")])
        found.tested_for = dict.fromkeys(_RELATIVE, alone)
    if subject.pairs:
        found.sentences += _add_skews(subject, table)
    found.table = table.assign(spread=spread)
    found.shown = [table.astype({"near": str, "far": str})]
    found.plots = _plots(subject, table)
    return found


def _plots(subject: Subject, table: pd.DataFrame) -> Iterator[Plot]:
    from ..._plots import lots

    limits = {each.column: [each.low, each.high] for each in subject.options.limit}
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
    COLUMNS,
    "bus.s16p --limit offset=-5ps:5ps",
)
