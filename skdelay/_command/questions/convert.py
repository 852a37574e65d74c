"""``skdelay convert``: Touchstone as it was read, or with one change that its comments record."""

import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import skrf

from ..._analysis.extension import Extension, Lead, leads_of, without_leads
from ..._analysis.gain import warn_if_made_active
from ..._analysis.planes import port_delays_of
from ..._analysis.repair import repair
from ..._analysis.resampling import moved_to
from ..._catalogue import units
from ..._files.assemble import Hints
from ..._files.reading import read_with
from ..._files.writing import check_name, write_touchstone
from ..._network.delays import remove_delay
from ..._network.modes import to_mixed_mode
from .. import options as shared
from .. import values
from ..answer import Answer
from ..question import Question
from ..subject import Subject

# A resampled network holds this many values at most, which is a file of about 2 GiB.
_MOST_VALUES = 5 * 10**7


class _Changed(NamedTuple):
    """A new `network`, and what to say of it on the screen."""

    network: skrf.Network
    sentences: Sequence[str] = ()


def _commented(network: skrf.Network, lines: list[str]) -> skrf.Network:
    own = [network.comments] if network.comments else []
    network.comments = "\n".join([*own, *(f" {line}" for line in lines)])
    return network


def _delay_removed(subject: Subject) -> _Changed:
    found = subject.find("auto", subject.entries)
    delays = np.zeros(subject.data.shape)
    delays.flat[found.positions] = [onset.time for onset in found.onsets]
    if left := delays.size - len(found.onsets):
        warnings.warn(
            f"only the listed paths had their delay removed; the other {left} are as they were, "
            "so the written network may no longer be reciprocal",
            stacklevel=1,
        )
    rows = found.table().dropna(subset="delay").itertuples()
    lines = [f"{row.path} delay removed: {row.delay!r} s" for row in rows]
    return _Changed(_commented(remove_delay(subject.network, delays), lines))


def _planes_moved(subject: Subject) -> _Changed:
    delays = port_delays_of(subject.data, subject.options.causality_tolerance)
    moves = dict(zip(subject.data.ports, delays.tolist(), strict=True))
    lines = [f"Delay taken off port {port}: {delay!r} s" for port, delay in moves.items()]
    moved = _commented(remove_delay(subject.network, delays), lines)
    sentences = [_about_lead(port, Lead(np.ones(1), delay)) for port, delay in moves.items()]
    return _Changed(moved, sentences)


def _about_lead(port: str, lead: Lead) -> str:
    if not lead.delay:
        return f"Port {port}: left as it was."
    delay = units.show(abs(lead.delay), units.TIME)
    if np.isnan(lead.misfit):
        return f"Port {port}: {delay} {'taken off' if lead.delay > 0 else 'put back'}."
    loss = f"{lead.loss_db:.2f} dB at the top of the band"
    return f"Port {port}: {delay} and {loss} taken off; misfit {100 * lead.misfit:.2g} %."


def _extension(item: float | Path, hints: Hints) -> Extension:
    if not isinstance(item, Path):
        return item
    standard = read_with(item, hints)
    standard.name = str(item)
    return standard


def _extended(subject: Subject) -> _Changed:
    """The single-ended ports are extended, and only then made into any modes."""
    extensions = [_extension(item, subject.lot.hints) for item in subject.options.extend]
    leads = leads_of(subject.terminals, extensions)
    network = without_leads(subject.terminals, leads)
    if subject.pairs:
        network = to_mixed_mode(network, subject.pairs)
    sentences = list(map(_about_lead, subject.terminal_data.ports, leads))
    return _Changed(_commented(network, sentences), sentences)


def _causal(subject: Subject) -> _Changed:
    repaired = repair(subject.network, subject.data, subject.options.causality_tolerance)
    return _Changed(repaired, repaired.comments.splitlines()[-1:])


def _grid(subject: Subject) -> np.ndarray:
    f = subject.data.frequency
    low, high, size = subject.options.grid or (0.0, None, float(np.median(np.diff(f))))
    high = high or f[-1]
    if isinstance(size, int):
        return np.linspace(low, high, size)
    steps = int(np.clip(round((high - low) / size, 6), 0, values.MOST_GRID_POINTS))
    if not 0 < steps < values.MOST_GRID_POINTS:
        raise ValueError(
            f"steps of {units.show(size, units.FREQUENCY)} from {units.show_band(low, high)} make "
            f"{'a million points or more' if steps else 'no sweep'}; give another --grid"
        )
    return np.minimum(low + size * np.arange(steps + 1), high)


def _points(network: skrf.Network) -> str:
    return f"{len(network.f)} points, {units.show_band(*network.f[[0, -1]])}"


def _resampled(subject: Subject) -> _Changed:
    f = _grid(subject)
    if len(f) * len(subject.data.labels) > _MOST_VALUES:
        raise ValueError(f"{len(f)} points of every entry are too many; give a coarser --grid")
    moved = moved_to(f, subject.network, subject.data)
    return _Changed(_commented(moved, [f"Resampled to {_points(moved)}"]))


def _changes(options: Namespace) -> list[Callable[[Subject], _Changed]]:
    asked = {
        _resampled: options.resample or options.grid,
        _causal: options.causal,
        _extended: options.extend,
        _planes_moved: options.move_planes,
        _delay_removed: options.remove_delay,
    }
    return [change for change, given in asked.items() if given]


def answer(subject: Subject) -> Answer:
    check_name(subject.target, subject.data.port_count)
    changed = _Changed(subject.network)
    for change in _changes(subject.options):
        changed = change(subject)
        warn_if_made_active(subject.data, changed.network)
    write_touchstone(changed.network, subject.target)
    written = f"{subject.target}: {_points(changed.network)}."
    row = {"wrote": " ".join([written, *changed.sentences])}
    return Answer([f"Wrote {written}", *changed.sentences], [row])


def _clash(options: Namespace) -> str:
    return "give one change at a time" if len(_changes(options)) > 1 else ""


_OPTIONS = {
    "--grid": shared.value(
        "LOW:HIGH:STEP", values.grid, "resample, like 0:20GHz:10MHz or 0:20GHz:2001"
    ),
    "--resample": shared.switch("onto its own step, from DC"),
    "--causal": shared.switch("remove what lies before time zero"),
    "--extend": shared.value(
        "LEAD,LEAD",
        values.extensions,
        "take off a delay, or a lead by its open or short: 120ps,open2.s1p",
    ),
    "--move-planes": shared.switch("move each reference plane as far as causality allows"),
    "--remove-delay": shared.switch("take each listed path's delay out of it"),
}
QUESTION = Question(
    answer,
    _OPTIONS | shared.CAUSALITY_TOLERANCE | shared.ENTRIES | shared.WRITER | shared.DEMO,
    {},
    "bench.csv --grid 0:20GHz:10MHz -o even.s2p",
    _clash,
    usage="FILE... -o OUT",
)
