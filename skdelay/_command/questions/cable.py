"""``skdelay cable``: a cable's length or velocity factor, its far end and its impedance."""

from argparse import Namespace
from collections.abc import Iterator

import numpy as np

from ..._analysis.cable import CableMeasurement, cable_of
from ..._analysis.statuses import beyond_range
from ..._catalogue import status, units
from .. import options as shared
from ..answer import Answer, Plot, Question, doubt, ranged
from ..columns import only
from ..subject import Subject

# A through path has no far end to open or short.
_THROUGH_ADVICE = {
    status.RINGS: "the pulse is dispersed, as in a waveguide or a filter: see skdelay group-delay",
    status.NO_FAR_END: "nothing passes",
}
_COLUMNS = (
    "length length_low length_high velocity_factor cable_delay end impedance impedance_low "
    "impedance_high reach cable_status"
)


def _sentences(cable: CableMeasurement, column: str) -> list[str]:
    """The figure in `column`, and then what else is known of the cable."""
    delays = np.array([cable.delay, *cable.delay_interval])
    through = cable.end == status.THROUGH
    subject = "One-way delay"
    figure = ranged(delays, units.TIME)
    if column == "velocity_factor":
        with np.errstate(all="ignore"):
            factors = cable.velocity_factor * cable.delay / delays[[0, 2, 1]]
        subject = "Velocity factor"
        figure = ranged(factors, {"": 1.0})
    elif column == "length":
        subject = "Length"
        figure = ranged([cable.length, *cable.length_interval], units.LENGTH)
    end = "shorted" if cable.end == status.SHORT else cable.end
    way = ", through the cable" if through else f", to a far end that is {end}"
    if not cable.delay > 0 or figure == "unknown":
        figure = "unknown"
        way = ""
    advice = _THROUGH_ADVICE.get(cable.status, cable.status) if through else cable.status
    delay = units.show_within([*delays], delays[2] - delays[1], units.TIME)[0]
    ohms = ranged([cable.impedance, *cable.impedance_interval], {"ohms": 1.0})
    facts = {
        f"One-way delay {delay}.": cable.delay * (column != "cable_delay"),
        f"Impedance {ohms}.": cable.impedance,
        f"Alias-free range {units.show(cable.reach, units.LENGTH, 3)} [reach].": cable.reach,
    }
    first = f"{subject}: {figure} from {cable.path}{way}{doubt(advice)} [{column}]."
    return [first, " ".join(fact for fact, value in facts.items() if value > 0)]


def _plots(subject: Subject, cable: CableMeasurement) -> Iterator[Plot]:
    from .. import figures

    entry = subject.data.labels.index(cable.path)
    yield from figures.arrivals(subject, cable.path)
    yield from figures.impedance(subject, entry, subject.options.velocity_factor)


def answer(subject: Subject) -> Answer:
    options = subject.options
    entry = subject.path if subject.entries else None
    cable = cable_of(subject.data, options.velocity_factor, options.length, entry)
    column = "length" if options.velocity_factor else "cable_delay"
    column = "velocity_factor" if options.length else column
    table = cable.to_frame().rename(columns={"delay": "cable_delay", "status": "cable_status"})
    table = only(table, f"path {column} {_COLUMNS}")
    row = {name: values[0] for name, values in table.items() if name != "reach"}
    beyond = beyond_range(subject.data, subject.data.labels.index(cable.path))
    sentences = [*_sentences(cable, column), *[str(beyond)] * bool(beyond.code)]
    return Answer(sentences, row, column, table, plots=_plots(subject, cable))


def _clash(options: Namespace) -> str:
    both = bool(options.length and options.velocity_factor)
    return "give --length or --velocity-factor, and get the other" * both


QUESTION = Question(
    answer,
    shared.VELOCITY_FACTOR | shared.LENGTH | shared.ENTRIES | shared.TABLE | shared.DEMO,
    "open.s1p --velocity-factor 0.66 --limit impedance=72:78",
    _clash,
)
