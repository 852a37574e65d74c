"""``skdelay compare``: each file's change of delay from a reference."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ..._analysis.comparison import (
    check_ports,
    comparison_of,
    extremes_of_loss,
    on_one_grid,
    passband_of,
)
from ..._catalogue import units
from ..._numerics.phase import continuous_phase
from .. import options as shared
from ..answer import Answer, Curve, Plot, Tested, sentence
from ..columns import DECIBELS, FREQUENCY_AXIS, Column, Evidence, Table, a_time, with_interval
from ..question import Question
from ..scope import uncovered
from ..subject import Subject

_DEGREES = Column(units.DEGREES, needs=Evidence.CONNECTION)
COLUMNS = {
    "frequency": FREQUENCY_AXIS,
    "phase_deg": _DEGREES,
    **with_interval("difference", a_time()),
    "loss_db": DECIBELS._replace(extremes=("least_loss_db", "most_loss_db")),
    "least_loss_db": DECIBELS,
    "most_loss_db": DECIBELS,
    "residual_db": DECIBELS,
}


def _change_of_phase(subject: Subject, difference: float) -> Curve:
    reference = subject.lot.reference
    f, *both = on_one_grid(reference.data, subject.data)
    before, after = np.reshape(both, (2, len(f), -1))[..., reference.featured]
    phase = continuous_phase(2 * f, after * before.conj(), np.nan_to_num(difference))
    return Curve("frequency", "phase_deg", reference.path, f, np.degrees(phase))


def _over_the_passband(subject: Subject, table: pd.DataFrame) -> tuple[pd.DataFrame, Tested]:
    """`table` with the extremes of each tested path's loss; and what its sweep lacks."""
    reference = subject.lot.reference.data
    entries = subject.scope.entries
    gaps = []
    for entry in entries:
        lacking = uncovered(subject.data.frequency, *passband_of(reference, entry))
        gaps += [gap._replace(path=reference.labels[entry]) for gap in lacking]
    extremes = extremes_of_loss(reference, subject.data, entries)
    return table.merge(extremes, on="path", how="left"), Tested(gaps=gaps)


def answer(subject: Subject) -> Answer:
    reference = subject.lot.reference
    options = subject.options
    check_ports(reference.data, subject.data)
    every = options.entries or options.format != "table" or not subject.lot.several
    paths = subject.entries if every else [reference.path, *subject.scope.paths]
    table = comparison_of(reference.data, subject.data, paths, options.at)
    rows = table[table["path"] == reference.path]
    row = rows.iloc[0]
    if options.at:
        largest = rows["phase_deg"].abs().fillna(0).idxmax()
        row = rows.loc[largest]

    name = f"{reference.path} from {options.reference}"
    sentences = [sentence(f"Change of delay of {name}", row, "difference", COLUMNS)]
    found = Answer(sentences, [dict(row)], "difference", table, shown=[table])
    if options.at:
        where = units.show_among(row["frequency"], rows["frequency"], units.FREQUENCY)
        sentences.insert(0, f"Phase of {name} at {where}: {row.phase_deg:z.2f} deg [phase_deg].")
        found.figure = "phase_deg"
    elif options.limit:
        found.table, found.tested = _over_the_passband(subject, table)
    found.plots = _plots(subject, table)
    if options.report and subject.lot.several:
        found.curve = _change_of_phase(subject, row["difference"])
    return found


def _plots(subject: Subject, table: Table) -> Iterator[Plot]:
    from ..._plots import spectra

    reference = subject.lot.reference
    both = (reference.data, subject.data)
    entry = reference.featured
    yield "Comparison", partial(spectra.comparison, both=both, table=table, entry=entry)


QUESTION = Question(
    answer,
    shared.AT | shared.ENTRIES | shared.TABLE,
    COLUMNS,
    "golden.s2p lot/*.s2p --limit difference=-2ps:2ps",
    usage="REFERENCE FILE...",
    has_reference=True,
)
