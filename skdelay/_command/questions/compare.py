"""``skdelay compare``: each file's change of delay from a reference."""

from collections.abc import Iterator
from functools import partial

from ..._analysis.comparison import comparison_of
from .. import options as shared
from ..answer import Answer, Plot, Question, sentence
from ..columns import Table
from ..subject import Subject


def answer(subject: Subject) -> Answer:
    reference, options = subject.lot.reference, subject.options
    table = comparison_of(reference.data, subject.data, subject.entries)
    row = table[table["path"] == reference.path].iloc[0]
    name = f"Change of delay of {reference.path} from {options.reference}"
    found = Answer(
        [sentence(name, row, "difference")],
        dict(row),
        "difference",
        table,
        plots=_plots(subject, table),
    )
    found.tested, found.shown = table["path"].isin(reference.tested), [table]
    return found


def _plots(subject: Subject, table: Table) -> Iterator[Plot]:
    from ..._plots import spectra

    reference = subject.lot.reference
    both, entry = (reference.data, subject.data), reference.featured
    yield "Comparison", partial(spectra.comparison, both=both, table=table, entry=entry)


QUESTION = Question(
    answer,
    shared.ENTRIES | shared.TABLE,
    "golden.s2p lot/*.s2p --limit difference=-2ps:2ps",
    usage="REFERENCE FILE...",
    has_reference=True,
)
