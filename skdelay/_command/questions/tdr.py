"""``skdelay tdr``: the impedance trace."""

import numpy as np

from ..._analysis.waveforms import waveform_of
from ..._catalogue import units
from ..._catalogue.status import OK, WEAK_FAR_END
from ..._numerics.cable.far_end import find_far_end
from .. import options as shared
from .. import values
from ..answer import Answer, Question
from ..columns import sampled
from ..subject import Subject
from .response import about, in_full, plots

# The zone of a line, as shares of its round trip. A convention, from IPC-TM-650 2.5.5.7.
_ZONE = np.array([0.3, 0.7])
_FIGURES = {"mean_impedance": "mean", "least_impedance": "min", "most_impedance": "max"}


def _zone(subject: Subject, path: str) -> np.ndarray:
    """The seconds between which the trace of `path` is its line's; NaN if that has no end."""
    if (times := subject.options.times) is not None:
        return times[[0, -1]]
    own = subject.data.paths[subject.data.labels.index(path)]
    if not (trip := own.far_end()):
        far = find_far_end(own)
        trip = far.time if far.status in (OK, WEAK_FAR_END) else np.nan
    return _ZONE * trip * subject.data.sweep.cell


def answer(subject: Subject) -> Answer:
    options = subject.options
    data = subject.data
    ends = [data.reflection_at_input(k) for k in data.select([subject.path, *subject.tested])]
    tested = list(dict.fromkeys(data.labels[k] for k in ends if not data.absent[k]))
    path = (*tested, data.labels[ends[0]])[0]
    paths = subject.entries
    if not (options.entries or in_full(subject)):
        paths = tested if options.limit and tested else [path]
    more = options.rise_time, options.times, options.velocity_factor
    table = waveform_of(data, "impedance", paths, *more)
    if table.attrs["kind"] != "impedance":
        return about(table, path)
    zones = {name: _zone(subject, name) for name in table["path"].unique()}
    table["in_zone"] = table["time"].between(*np.array([*table["path"].map(zones)]).T)
    figures = table[table["in_zone"]].groupby("path")["value"].agg(**_FIGURES).reindex([*zones])
    mean, least, most = figures.loc[path]
    span = " to ".join(units.show(time, units.TIME, 3) for time in zones[path])
    rise = units.show(table.attrs["rise_time"], units.TIME, 3)
    words = f"mean {mean:.1f} ohms, from {least:.1f} to {most:.1f}, over {span}"
    if np.isnan(mean):
        words = "no zone, since the line's end is unclear or beyond 1 / step; give --times"
    found = Answer([f"{path} impedance: {words}. Rise time {rise} [mean_impedance]."], {})
    limits = [k for each in options.limit or () if each.column == "impedance" for k in each[1:3]]
    found.headline = {"path": path, **figures.loc[path]}
    found.figure = "mean_impedance"
    found.table = table.join(figures, "path")
    found.plots = plots(table, zone=zones[path], limits=limits)
    found.tested = table["in_zone"] & table["path"].isin(tested)
    trace = table.drop(columns="in_zone").rename(columns={"value": "impedance"})
    found.shown = [figures.reset_index(), *sampled(trace, "impedance")][len(zones) == 1 :]
    rows = table[(table["path"] == path) & (table["in_zone"] | np.isnan(mean))]
    found.curve = {"time": rows["time"], f"impedance of {path}": rows["value"]}
    return found


_TIMES = {
    "--times": shared.value(
        "LOW:HIGH", values.instants, "the zone, like 0.2ns:1ns (default: 30 to 70 %%)"
    )
}
QUESTION = Question(
    answer,
    _TIMES
    | shared.ENTRIES
    | shared.RISE_TIME
    | shared.VELOCITY_FACTOR
    | shared.TABLE
    | shared.DEMO,
    "coupon.s1p --limit impedance=45:55",
)
