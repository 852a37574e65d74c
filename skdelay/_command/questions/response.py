"""``skdelay response``: the response to a step, an impulse or a pulse."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from ..._analysis.waveforms import waveform_of
from ..._catalogue import units
from .. import options as shared
from .. import values
from ..answer import Answer, Plot, Question, ranged
from ..columns import sampled
from ..subject import Subject
from .delay import MOST_PORTS_IN_FULL


def in_full(subject: Subject) -> bool:
    """Whether every trace is wanted: not in a table to be read, nor if it would fill a disk."""
    return subject.options.format != "table" and subject.data.port_count <= MOST_PORTS_IN_FULL


def plots(table: pd.DataFrame, **marks: Any) -> Iterator[Plot]:
    from ..._plots import drawing, waves

    yield "Waveform", partial(waves.waveform, table=drawing.first_paths(table), **marks)


def about(table: pd.DataFrame, path: str) -> Answer:
    """What the waveform of one `path` does: where a step ends, or where any other peaks."""
    kind = table.attrs["kind"]
    rise = units.show(table.attrs["rise_time"], units.TIME, 3)
    name = f"{path} {kind}" + " response" * (kind != "envelope")
    rows = table[table["path"] == path]
    found = Answer([f"{name}: this sweep cannot tell."], {"path": path}, table=table)
    if len(known := rows.dropna(subset="value")):
        row = known.iloc[-1] if kind == "step" else known.loc[known["value"].abs().idxmax()]
        figure = ranged(row[["value", "low", "high"]].to_numpy(float), units.VOLTS)
        when = f"{'at' if kind == 'step' else 'peaks at'} {units.show(row['time'], units.TIME)}"
        found.sentences = [f"{name} {when}: {figure}, rise time {rise} [value]."]
        found.headline = dict(row)
        found.figure = "value"
    found.shown = sampled(table, "value")
    found.plots = plots(table)
    found.curve = {"time": rows["time"], f"value of {path}": rows["value"]}
    return found


def answer(subject: Subject) -> Answer:
    options = subject.options
    paths = subject.entries
    if not (options.entries or in_full(subject)):
        paths = subject.tested if options.limit else [subject.path]
    more = options.rise_time, options.times, options.velocity_factor, options.width
    found = about(waveform_of(subject.data, options.kind, paths, *more), subject.path)
    found.tested = found.table["path"].isin(subject.tested)
    return found


def _clash(options: Namespace) -> str:
    wrong = (options.kind == "pulse") != bool(options.width)
    return "a pulse, and nothing else, has a width: use --kind pulse --width 40ps" * wrong


_OPTIONS = {
    "--kind": {
        "choices": ["step", "impulse", "pulse"],
        "default": "step",
        "help": "(default: step)",
    },
    "--width": shared.value("TIME", values.time, "how long a pulse lasts, like 40ps"),
    "--times": shared.value("LOW:HIGH", values.instants, "only these times, like 0.2ns:1ns"),
}
QUESTION = Question(
    answer,
    _OPTIONS
    | shared.ENTRIES
    | shared.RISE_TIME
    | shared.VELOCITY_FACTOR
    | shared.TABLE
    | shared.DEMO,
    "channel.s2p --kind pulse --width 40ps --format csv",
    _clash,
)
