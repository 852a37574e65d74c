"""``skdelay tdr``: the impedance trace."""

from functools import partial

import numpy as np
import pandas as pd

from ..._analysis.waveforms import is_finely_sampled, times_between, waveform_of
from ..._analysis.zone import Zone, zone_of
from ..._catalogue import units
from .. import options as shared
from .. import values
from ..answer import Answer, Curve, Tested
from ..columns import Column, sampled, with_interval
from ..question import Question
from ..scope import Gap
from ..subject import Subject
from .response import AXES, about, in_full, plots, times_of

_FIGURES = {"mean_impedance": "mean", "least_impedance": "min", "most_impedance": "max"}
_OHMS = Column(units.OHMS)
COLUMNS = {
    **AXES,
    **with_interval("envelope", Column(units.VOLTS, extremes=("value",))),
    **with_interval("impedance", _OHMS._replace(extremes=("value",))),
    **with_interval("value", _OHMS),
    **dict.fromkeys(_FIGURES, _OHMS),
}


def _reflections(subject: Subject) -> list[str]:
    """Those that a limit tests: at the input of each path of the scope, the featured one first."""
    data = subject.data
    featured = [subject.featured] if subject.featured in subject.scope.entries else []
    entries = [data.reflection_at_input(k) for k in featured + subject.scope.entries]
    return [data.labels[k] for k in dict.fromkeys(entries)]


def _zone(subject: Subject, path: str) -> Zone:
    options = subject.options
    if options.times is not None:
        return Zone(*options.times)
    return zone_of(subject.data, subject.data.labels.index(path), options.rise_time)


def _in_zone(subject: Subject, trace: pd.DataFrame, zone: Zone) -> pd.DataFrame:
    """The `trace` of one path with ``in_zone``. There it is sampled finely, to miss no dent."""
    options = subject.options
    inside = trace["time"].between(zone.start, zone.stop)
    own_times = trace["time"][inside]
    enough = is_finely_sampled(own_times, zone.start, zone.stop, trace.attrs["rise_time"])
    if zone.fault or options.times or enough:
        return trace.assign(in_zone=inside)
    times = times_between(subject.data, zone.start, zone.stop, options.rise_time)
    path = trace["path"].iloc[0]
    find = partial(waveform_of, subject.data, "impedance", [path], options.rise_time)
    fine = find(times, options.velocity_factor)
    parts = [trace[~inside].assign(in_zone=False), fine.assign(in_zone=True)]
    return pd.concat(parts).sort_values("time")


def _headline(path: str, figures: pd.Series, zone: Zone, rise_time: float) -> str:
    mean, least, most = figures
    span = " to ".join(units.show(time, units.TIME, 3) for time in (zone.start, zone.stop))
    words = f"mean {mean:.1f} ohms, from {least:.1f} to {most:.1f}, over {span}"
    if zone.fault or np.isnan(mean):
        words = f"no figure, since {zone.fault or f'the sweep cannot tell it from {span}'}"
    rise = units.show(rise_time, units.TIME, 3)
    return f"{path} impedance: {words}. Rise time {rise} [mean_impedance]."


def answer(subject: Subject) -> Answer:
    options = subject.options
    data = subject.data
    tested = _reflections(subject)
    measured = [name for name in tested if not data.absent[data.labels.index(name)]] or tested
    path = measured[0]
    paths = subject.entries
    if not (options.entries or in_full(subject)):
        paths = measured if options.limit else [path]
    elif options.entries == ["all"]:
        tested = measured
    times = times_of(subject)
    traces = waveform_of(
        data, "impedance", paths, options.rise_time, times, options.velocity_factor
    )
    if traces.attrs["kind"] != "impedance":
        found = about(traces, path, "impedance trace", "envelope")
        found.tested = found.tested._replace(paths=tested)
        return found

    by_path = dict(list(traces.groupby("path", sort=False)))
    zones = {name: _zone(subject, name) for name in by_path}
    parts = [_in_zone(subject, trace, zones[name]) for name, trace in by_path.items()]
    table = pd.concat(parts, ignore_index=True)
    table.attrs = traces.attrs
    sound = [name for name, zone in zones.items() if not zone.fault]
    counted = table[table["in_zone"] & table["path"].isin(sound)]
    figures = counted.groupby("path")["value"].agg(**_FIGURES).reindex(list(zones))

    words = _headline(path, figures.loc[path], zones[path], traces.attrs["rise_time"])
    found = Answer([words], [{"path": path, **figures.loc[path]}], "mean_impedance")
    found.table = table.join(figures, "path")
    gaps = [Gap(zones[name].fault, name) for name in tested if name in zones and name not in sound]
    found.tested = Tested(tested, table["in_zone"].to_numpy(), gaps)
    trace = table.drop(columns="in_zone").rename(columns={"value": "impedance"})
    found.shown = sampled(trace, "impedance")
    if len(zones) > 1:
        found.shown.insert(0, figures.reset_index())
    on_impedance = [each for each in options.limit if each.column == "impedance"]
    limits = [end for each in on_impedance for end in (each.low, each.high)]
    found.plots = plots(table, zone=zones[path][:2], limits=limits)
    rows = (counted if path in sound else table).query("path == @path")
    found.curve = Curve("time", "impedance", path, rows["time"], rows["value"])
    return found


_TIMES = {
    "--times": shared.value(
        "LOW:HIGH", values.times, "the zone, like 0.2ns:1ns (default: 30 to 70 %%)"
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
    COLUMNS,
    "coupon.s1p --limit impedance=45:55",
    reads_ends=True,
)
