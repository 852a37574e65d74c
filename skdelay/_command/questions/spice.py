"""``skdelay spice``: a passive model with delays, as a subcircuit."""

import re

from ..._analysis.macromodel import ModelSettings, fit_macromodel
from ..._catalogue import units
from ..._data.labels import port_modes
from ..._files.output import write_whole
from ..._files.spice import RESERVED, largest_step, netlist, real_impedances
from ..._network.pairing import pairs_to_check
from .. import options as shared
from .. import values
from ..answer import Answer
from ..question import Question
from ..subject import Subject


def answer(subject: Subject) -> Answer:
    network = subject.terminals
    data = subject.terminal_data
    options = subject.options
    converted = data.references.converts(network.s)
    target = subject.target
    references = data.references.ohms[None] if converted else network.z0
    z0 = real_impedances(references, port_modes(network))
    errors = {"target_error": options.target_error, "relative_error": options.relative_error}
    settings = ModelSettings(passive=options.passive, delay_range=options.range, **errors)
    fitted = fit_macromodel(data, settings, subject.pairs or pairs_to_check(data))
    name = re.sub(r"\W", "_", target.stem, flags=re.ASCII)[:60]
    name = name if name[:1].isalpha() and name.lower() not in RESERVED else f"x{name}"
    about = network.name or "", network.port_names or ()
    text = netlist(fitted, z0, name, *about, options.reference_pin, options.dialect)
    write_whole(target, text)
    kinds = [line[0] for line in text.splitlines() if line[0].isalpha()]
    words = (
        f"{target}, subcircuit {name}: rms error {fitted.error:.2g}; "
        f"{len(fitted.poles)} poles, {kinds.count('T')} lines, {len(kinds)} elements; "
        f"largest singular value {fitted.gain:.6f}. "
        f"Simulate it in steps of {units.show(largest_step(fitted), units.TIME, 3)} at most."
    )
    return Answer([f"Wrote {words}"], [{"wrote": words}])


_OPTIONS = {
    "--target-error": shared.value(
        "NUMBER",
        values.positive("an rms error, like 0.01", {}),
        "in rms (default: %(default)s)",
        default=ModelSettings.target_error,
    ),
    "--relative-error": shared.value(
        "FRACTION",
        values.one_of({"auto": "auto", "none": None}, values.fraction),
        "of each entry's own level, or none (default: auto)",
        default="auto",
    ),
    "--reference-pin": shared.switch("add a last pin in place of node 0"),
    "--dialect": {
        "choices": ["ngspice", "portable"],
        "default": "ngspice",
        "help": "(default: ngspice)",
    },
}
QUESTION = Question(
    answer,
    _OPTIONS | shared.PASSIVE | shared.WRITER | shared.DEMO,
    {},
    "cable.s4p --band :15GHz -o cable.sp",
    usage="FILE... -o OUT",
    suffix=".sp",
)
