"""Findings as data, and the one catalogue that puts them into sentences.

A sentence gives the result, then its size, then what to do. Where it names a parameter, it does so
as Python or as the command spells it.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from string import Formatter
from typing import Any

from .units import FREQUENCY, LENGTH, TIME, show

# A list in a sentence names this many items.
_MOST_NAMED = 8

# Each as Python spells it, and as the command does.
_PARAMETERS = {
    "RANGE": ("delay_range", "--range"),
    "PASSIVE": ("passive=True", "--passive yes"),
    "ACTIVE": ("passive=False", "--passive no"),
    "RECIPROCAL": ("reciprocal=True", "--reciprocal yes"),
    "ONE_WAY": ("reciprocal=False", "--reciprocal no"),
    "RELATIVE": ("relative_error", "--relative-error"),
    "DROP": ("network[keep], for a Boolean array keep", "--drop {listed}"),
    "MOVE": ("remove_delay(network, port_delays(network))", "skdelay convert --move-planes"),
}

_FINER = "sweep with finer steps, or give {RANGE}"
_GAIN = "largest singular value {size:.3f} at {frequency:Hz}"
_ALIAS_FIRST = (
    "{path} arrives {size:s} before zero. Either its delay is {true:s} and is time-aliased, since "
    "the alias-free range is {period:s}, or "
)

_SENTENCES = {
    # Causality, and the grade.
    "": "",
    "no fault": "No fault was found.",
    "conjugate": "{path} runs backwards in time, as in data written for exp(-jwt): take the "
    "complex conjugate of every entry.",
    "conjugate or aliased": _ALIAS_FIRST + "the data is for exp(-jwt). First " + _FINER + "; if "
    "it still comes early, take the complex conjugate of every entry.",
    "plane or aliased": _ALIAS_FIRST + "a reference plane is too far in. First " + _FINER + "; if "
    "it still comes early, move the planes back with {MOVE}.",
    "plane": "The reference plane of {ports} too far in: move it back with {MOVE}.",
    "early": "The response starts {size:s} before zero: put that much delay back.",
    "conjugate or plane": "{path} arrives {size:s} before zero. If a port was extended or a "
    "fixture removed, move the planes back with {MOVE}. If not, the data is for exp(-jwt): take "
    "the complex conjugate of every entry.",
    "bad point": "The data is wrong at {places:list}: measure again, or leave that out with "
    "{DROP}.",
    "band step": "{path} jumps by {decibels:z.1f} dB and {degrees:z.0f} degrees at "
    "{frequency:Hz4}, as where a receiver changes band: calibrate again, or use one side of that "
    "frequency.",
    "interpolated": "The data was interpolated from steps of about {size:Hz}: go back to the "
    "original points, or sweep more finely.",
    "no dispersion": "{path} loses {size:.1f} dB without the dispersion that goes with it: "
    "simulate again with a causal dielectric, such as a wideband Debye model.",
    "residue": "Non-causal precursor {size:%}, broad and small like a calibration's residue: "
    "accept it if that is small enough, or {usable}calibrate again.",
    "usual residue": "Non-causal precursor {size:%}, usual for a calibrated measurement.",
    "inconclusive": "{path}: causality inconclusive ({reason}); lower the noise, " + _FINER + ".",
    "unexplained": "No usual fault explains the non-causal part of {path}: {usable}check how the "
    "data was made.",
    "too few points": "{count} points are too few to check for causality: sweep more.",
    "noise": "The data holds noise of about {size:.2g} rms: average, or narrow the IF bandwidth.",
    "coarse": "The alias-free range is {period:s}, too short to tell late echoes from a fault: "
    + _FINER
    + ".",
    "zeros": "Only zeros in {paths:list}, as an analyser or solver writes for a port that it did "
    "not drive: use the other entries alone, or measure these too.",
    "all zeros": "Every entry is zero at every frequency: export the file again.",
    "not reciprocal": "{path} and {other} differ by {size:.2g}: calibrate again with the same "
    "leads both ways, or pass {ONE_WAY}.",
    "one way": "{path} and {other} differ by {size:.2g}, so the part was assumed to be an "
    "amplifier or an isolator; pass {RECIPROCAL} if it is not.",
    "gain": "Passivity violation: " + _GAIN + ", and over {allowed:.3f} in {share:%} of the "
    "band. Check the thru standard's definition or the solver's accuracy, or pass {ACTIVE}.",
    "amplifier": "Gain: " + _GAIN + ". The part was assumed to be active; pass {PASSIVE} if it "
    "is not.",
    "passive": "Passivity: " + _GAIN + ".",
    "beyond the range": "The delay of {path} lies beyond the alias-free range of {period:s}. Each "
    "whole range turns the phase by {size:.2g} degrees, and the lowest points show {count} of "
    "those turns.",
    "whole ranges": "This sweep cannot tell a delay from one that is longer by {period:s}. If that "
    "could be, sweep with finer steps, or start at a small fraction of a step, or give {RANGE}.",
    # Warnings.
    "averaged": "{count} repeated frequencies have differing values, which were averaged",
    "renormalised": "Touchstone cannot state port impedances that are complex or vary, so the "
    "file is renormalised to {ohms:list} ohms",
    "aliased": "The alias-free range is {period:s}, which may be too short for {paths:list}: "
    + _FINER,
    "out of band": "Some frequencies lie outside the fitted band or in "
    "a hole in it, where the model means nothing. If this is a search or a score over folds, pass "
    "cv=skdelay.InterleavedKFold(3); cross_val_predict, which must predict every point, takes "
    "cv=KFold(shuffle=True).",
    "swings": "Between its points, this model may err by {size:.2g}, which is no better than "
    "straight lines: the response outlasts 1 / step, or is not causal from its delay. Sweep more "
    "finely, or see what check_causality says.",
    "band-pass": "A sweep that starts at {frequency:Hz} is band-pass and has no {kind}; this is "
    "the envelope of its impulse response",
    "between points": "Between the points from {frequency:Hz} to {last:Hz}, {paths:list} may be "
    "wrong by {size:.2g}, because of noise or time aliasing: " + _FINER,
    "extrapolated": "A sweep that starts at {frequency:Hz} says little of what {paths:list} do "
    "below that, so the values there are extrapolated{at_dc}: measure lower if it matters",
    "no lane": "Ports {ports:list} are in no lane: one is broken, or they lead elsewhere",
    "wrong pairs": "The pairing {given} looks wrong: {reason}. The likely pairing is {likely}.",
    "crossed pair": "The pair {pair} is crossed: its positive leg ends on the negative port of "
    "{other}, which inverts the differential signal. If that is not meant, use {likely}.",
    "wrapped length": "A length of {size:m} takes longer than the alias-free range of {period:s}, "
    "so the delay has probably wrapped. The true delay lies from {low:s} to {high:s} if the "
    "velocity factor is from {slowest:g} to 1: " + _FINER,
    "whole turns": "The whole turns of phase below {frequency:Hz} are in doubt, so each delay may "
    "be out by one cycle: start the sweep lower",
    "rough": "The result is rough by over 1 dB or 7 degrees at {count} points, from "
    "{frequency:Hz} to {last:Hz}: there the launches differ, or little passes",
    "no laminate": "No causal laminate fits these lines, as with a waveguide or a band of under "
    "an octave, so Dk and Df are left out",
    "missed target": "The model's rms error is {size:.2g}, over the target of {target:g}: {reason}",
    "model of gain": "the data is itself {size:.2g} from passive; pass {ACTIVE} to keep its gain.",
    "model of violation": "the data is not causal{usable}. {advice}",
    "model of noise": "the data holds noise of about {size:.2g}{or_aliased}.",
    "model of aliases": "the sweep is too coarse for the length of the response.",
    "model out of time": "it ran out of time; raise max_time.",
    "model stalled": "more terms stopped helping, with {count} poles allowed; try a narrower band.",
    "model not passive": "The model is not passive, since the data is not: " + _GAIN + ". A "
    "simulation may diverge; pass {PASSIVE} for a passive model.",
    "made passive": "The data is not passive (" + _GAIN + "), and the model departs from it there",
    "poor entries": "Some entries are off by over {size:%} of their level or loss ({entries}); "
    "if they matter, give {RELATIVE} a number, for a larger model.",
    "poor entries at limit": "Some entries are off by over {size:%} of their level or loss "
    "({entries}); if they matter, try a narrower band.",
    "doubtful planes": "The port delays rest on {count} doubtful entries, such as {path} "
    "({status})",
    "mismatched lead": "{path} shows a mismatched lead: as a matched line it leaves a misfit of "
    "{size:%}, and that stays in the result. Extension cannot stand in for de-embedding here; see "
    "scikit-rf's skrf.calibration.deembedding",
    "made active": "The data was passive, and the result is not: " + _GAIN + ". Use it for viewing "
    "and fitting, and not in a simulation",
    "signal removed": "The repair removed most of the signal in {paths:list}. {advice}",
    "loss changed": "The repair changed the loss of a through path by up to {size:.2g} dB. "
    "{advice}",
    "repaired in doubt": "The check was inconclusive for {paths:list}, so what was removed there "
    "may be noise or late echoes rather than a violation.",
    "not repaired": "The check was inconclusive for {paths:list}, so nothing was changed there: "
    "{reason}.",
}


def name_some(names: Any) -> str:
    """`names` for a sentence, which has room for a few."""
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def listed(names: Sequence[str]) -> str:
    """The same, with "and" before the last."""
    if not 1 < len(names) <= _MOST_NAMED:
        return name_some(names)
    return f"{', '.join(names[:-1])} and {names[-1]}"


class _Figures(Formatter):
    """Adds the formats ``s``, ``Hz``, ``Hz4``, ``m``, ``%`` and ``list``."""

    def format_field(self, value: Any, spec: str) -> str:
        if units := {"s": TIME, "Hz": FREQUENCY, "Hz4": FREQUENCY, "m": LENGTH}.get(spec):
            return show(value, units, 4 if spec == "Hz4" else 3)
        if spec == "%":
            return show(100 * value, {"%": 1.0}, 2)
        return name_some(value) if spec == "list" else format(value, spec)


@dataclass(frozen=True)
class Finding:
    """What an analysis found. `facts` hold any further figures, and findings within this one."""

    code: str = ""
    path: str = ""
    size: float = math.nan
    frequency: float = math.nan
    facts: dict[str, Any] = field(default_factory=dict)

    def sentence(self, command: bool = False) -> str:
        """In words, with parameters spelled as in Python, or as options of the `command`."""
        facts = {
            name: each.sentence(command) if isinstance(each, Finding) else each
            for name, each in self.facts.items()
        }
        names = {name: both[command] for name, both in _PARAMETERS.items()}
        names["DROP"] = names["DROP"].format(listed=facts.get("listed"))
        return _Figures().vformat(_SENTENCES[self.code], (), vars(self) | facts | names).rstrip()

    def __bool__(self) -> bool:
        """Whether anything was found."""
        return bool(self.code)

    def __str__(self) -> str:
        return self.sentence()


def finding(
    code: str, path: Any = "", size: Any = math.nan, frequency: Any = math.nan, **facts: Any
) -> Finding:
    return Finding(code, path, float(size), float(frequency), facts)


def warn(*findings: Finding, stacklevel: int = 2) -> None:
    """Warn of `findings` together. They stay on the warning, for the command to word its way."""
    warning = UserWarning(" ".join(map(str, findings)))
    vars(warning)["findings"] = findings
    warnings.warn(warning, stacklevel=stacklevel + 1)
