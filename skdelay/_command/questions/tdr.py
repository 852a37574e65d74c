"""``skdelay tdr``: the impedance trace."""

from ..._analysis.waveforms import waveform_of
from ..._catalogue import units
from .. import options as shared
from .. import values
from ..answer import Answer, Question
from ..columns import sampled
from ..subject import Subject
from .response import about, in_full, plots


def answer(subject: Subject) -> Answer:
    options, data = subject.options, subject.data
    path, paths = data.labels[data.reflection_at_input(subject.featured)], subject.entries
    if not (options.entries or options.limit or in_full(subject)):
        paths = [path]
    more = options.rise_time, options.times, options.velocity_factor
    table = waveform_of(data, "impedance", paths, *more)
    if table.attrs["kind"] != "impedance":
        return about(table, path)
    rows, rise = table[table["path"] == path], units.show(table.attrs["rise_time"], units.TIME, 3)
    least, most = rows["value"].agg(["min", "max"])
    words = f"{path} impedance: {least:.1f} to {most:.1f} ohms, rise time {rise} [value]."
    headline = {"path": path, "least_impedance": least, "most_impedance": most}
    found = Answer([words], headline, table=table, plots=plots(table))
    found.shown = sampled(table.rename(columns={"value": "impedance"}), "impedance")
    found.curve = {"time": rows["time"], f"impedance of {path}": rows["value"]}
    return found


_TIMES = {"--times": shared.value("LOW:HIGH", values.instants, "only these times, like 0.2ns:1ns")}
QUESTION = Question(
    answer,
    _TIMES
    | shared.ENTRIES
    | shared.RISE_TIME
    | shared.VELOCITY_FACTOR
    | shared.TABLE
    | shared.DEMO,
    "board.s2p --times 0.3ns:1ns --limit impedance=45:55",
)
