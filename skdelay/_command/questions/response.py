"""``skdelay response``: the response to a step, an impulse or a pulse."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._analysis.waveforms import times_between, waveform_of
from ..._catalogue import units
from .. import options as shared
from .. import values
from ..answer import Answer, Curve, Plot, Tested, ranged
from ..columns import TIME_AXIS, Column, sampled, with_interval
from ..question import Question
from ..scope import Gap
from ..subject import Subject
from .delay import MOST_PORTS_IN_FULL

AXES = {"time": TIME_AXIS, "distance": Column(units.TYPED_LENGTH)}
COLUMNS = AXES | with_interval("value", Column(units.VOLTS))


def in_full(subject: Subject) -> bool:
    """Whether every trace is wanted: not in a table to be read, nor if it would fill a disk."""
    return subject.options.format != "table" and subject.data.port_count <= MOST_PORTS_IN_FULL


def plots(table: pd.DataFrame, **marks: Any) -> Iterator[Plot]:
    from ..._plots import drawing, waves

    yield "Waveform", partial(waves.waveform, table=drawing.first_paths(table), **marks)


def about(table: pd.DataFrame, path: str, asked: str, column: str = "value") -> Answer:
    """What the waveform of one `path` does: where a step ends, or where any other peaks.

    Its volts are shown as this `column`. A limit fails if it is not of the kind that was `asked`.
    """
    kind = table.attrs["kind"]
    rise = units.show(table.attrs["rise_time"], units.TIME, 3)
    name = f"{path} envelope" if kind == "envelope" else f"{path} {kind} response"
    shown = table.rename(columns={"value": column})
    rows = shown[shown["path"] == path]
    known = rows.dropna(subset=column)
    found = Answer([f"{name}: this sweep cannot tell."], [{"path": path}], table=table)
    if len(known):
        peak = known[column].abs().idxmax()
        row = known.iloc[-1] if kind == "step" else known.loc[peak]
        figure = ranged(row[[column, "low", "high"]].to_numpy(float), units.VOLTS)
        when = f"{'at' if kind == 'step' else 'peaks at'} {units.show(row['time'], units.TIME)}"
        found.sentences = [f"{name} {when}: {figure}, rise time {rise} [value]."]
        found.headlines = [dict(row)]
        found.figure = column
    if kind == "envelope" and asked != "impulse":
        found.tested = Tested(gaps=[Gap(f"a band-pass sweep has no {asked}")])
    found.shown = sampled(shown, column)
    found.plots = plots(table)
    found.curve = Curve("time", column, path, rows["time"], rows[column])
    return found


def times_of(subject: Subject) -> np.ndarray | None:
    """The seconds that the user asked for, if any."""
    options = subject.options
    if options.times is None:
        return None
    first, last = options.times
    return times_between(subject.data, first, last, options.rise_time)


def answer(subject: Subject) -> Answer:
    options = subject.options
    paths = subject.entries
    if not (options.entries or in_full(subject)):
        tested = subject.scope.entries if options.limit else []
        measured = [k for k in tested if not subject.data.absent[k]]
        paths = [subject.path, *(subject.data.labels[k] for k in measured)]
    table = waveform_of(
        subject.data,
        options.kind,
        paths,
        options.rise_time,
        times_of(subject),
        options.velocity_factor,
        options.width,
    )
    return about(table, subject.path, options.kind)


def _clash(options: Namespace) -> str:
    if (options.kind == "pulse") != bool(options.width):
        return "a pulse, and nothing else, has a width: use --kind pulse --width 40ps"
    return ""


_OPTIONS = {
    "--kind": {
        "choices": ["step", "impulse", "pulse"],
        "default": "step",
        "help": "(default: step)",
    },
    "--width": shared.value("TIME", values.time, "how long a pulse lasts, like 40ps"),
    "--times": shared.value("LOW:HIGH", values.times, "only these times, like 0.2ns:1ns"),
}
QUESTION = Question(
    answer,
    _OPTIONS
    | shared.ENTRIES
    | shared.RISE_TIME
    | shared.VELOCITY_FACTOR
    | shared.TABLE
    | shared.DEMO,
    COLUMNS,
    "channel.s2p --kind pulse --width 40ps --format csv",
    _clash,
)
