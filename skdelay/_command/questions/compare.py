"""``skdelay compare``: each file's change of delay from a reference."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._analysis.comparison import comparison_of, on_one_grid
from ..._catalogue import units
from ..._numerics.phase import continuous_phase
from .. import options as shared
from ..answer import Answer, Plot, Question, sentence
from ..columns import Table
from ..subject import Subject


def answer(subject: Subject) -> Answer:
    reference = subject.lot.reference
    options = subject.options
    every = options.entries or options.format != "table" or not subject.lot.several
    paths = subject.entries if every else reference.tested
    table = comparison_of(reference.data, subject.data, paths, options.at)
    rows = table[table["path"] == reference.path]
    row = rows.loc[rows["phase_deg"].abs().fillna(0).idxmax()] if options.at else rows.iloc[0]
    name = f"{reference.path} from {options.reference}"
    found = Answer([sentence(f"Change of delay of {name}", row, "difference")], dict(row))
    if options.at:
        where = units.show(row["frequency"], units.FREQUENCY)
        found.sentences[:0] = [f"Phase of {name} at {where}: {row.phase_deg:z.2f} deg [phase_deg]."]
    found.figure = "phase_deg" if options.at else "difference"
    found.plots = _plots(subject, table)
    found.table = table
    found.tested = table["path"].isin(reference.tested)
    found.shown = [table]
    if options.report and subject.lot.several:
        f, *both = on_one_grid(reference.data, subject.data)
        before, after = np.reshape(both, (2, len(f), -1))[..., reference.featured]
        phase = continuous_phase(2 * f, after * before.conj(), np.nan_to_num(row["difference"]))
        found.curve = {"frequency": f, f"phase_deg change of {reference.path}": np.degrees(phase)}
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
    "golden.s2p lot/*.s2p --limit difference=-2ps:2ps",
    usage="REFERENCE FILE...",
    has_reference=True,
)
