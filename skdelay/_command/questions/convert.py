"""``skdelay convert``: Touchstone as it was read, or with one change that its comments record."""

import warnings
from argparse import Namespace

import numpy as np
import skrf

from ..._analysis.repair import repair
from ..._analysis.resampling import moved_to
from ..._catalogue import units
from ..._files.writing import check_name, write_touchstone
from ..._network.planes import port_delays_of, remove_delay
from .. import options as shared
from .. import values
from ..answer import Answer, Question
from ..subject import Subject

# A resampled network holds this many values at most, which is a file of about 2 GiB.
_MOST_VALUES = 5 * 10**7


def _commented(network: skrf.Network, lines: list[str]) -> skrf.Network:
    network.comments = "\n".join([*filter(None, [network.comments]), *lines])
    return network


def _delay_removed(subject: Subject) -> skrf.Network:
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
    lines = [f" {row.path} delay removed: {row.delay!r} s" for row in rows]
    return _commented(remove_delay(subject.network, delays), lines)


def _planes_moved(subject: Subject) -> skrf.Network:
    delays = port_delays_of(subject.data, subject.options.causality_tolerance)
    ports = zip(subject.data.ports, delays.tolist(), strict=True)
    lines = [f" Delay taken off port {port}: {delay!r} s" for port, delay in ports]
    return _commented(remove_delay(subject.network, delays), lines)


def _causal(subject: Subject) -> skrf.Network:
    return repair(subject.network, subject.data, subject.options.causality_tolerance)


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


def _resampled(subject: Subject) -> skrf.Network:
    f = _grid(subject)
    if len(f) * len(subject.data.labels) > _MOST_VALUES:
        raise ValueError(f"{len(f)} points of every entry are too many; give a coarser --grid")
    moved = moved_to(f, subject.network, subject.data)
    return _commented(moved, [f" Resampled to {_points(moved)}"])


def _changes(options: Namespace) -> list:
    asked = {
        _resampled: options.resample or options.grid,
        _causal: options.causal,
        _planes_moved: options.move_planes,
        _delay_removed: options.remove_delay,
    }
    return [change for change, given in asked.items() if given]


def answer(subject: Subject) -> Answer:
    check_name(subject.target, subject.data.port_count)
    changes = _changes(subject.options)
    network = changes[0](subject) if changes else subject.network
    write_touchstone(network, subject.target)
    words = [f"{subject.target}: {_points(network)}."]
    words += network.comments.splitlines()[-1:] if subject.options.causal else []
    return Answer([f"Wrote {words[0]}", *words[1:]], {"wrote": " ".join(words)})


def _clash(options: Namespace) -> str:
    return "give one change at a time" * (len(_changes(options)) > 1)


_OPTIONS = {
    "--grid": shared.value(
        "LOW:HIGH:STEP", values.grid, "resample, like 0:20GHz:10MHz or 0:20GHz:2001"
    ),
    "--resample": shared.switch("onto its own step, from DC"),
    "--causal": shared.switch("remove what lies before time zero"),
    "--move-planes": shared.switch("move each reference plane as far as causality allows"),
    "--remove-delay": shared.switch("take each listed path's delay out of it"),
}
QUESTION = Question(
    answer,
    _OPTIONS | shared.CAUSALITY_TOLERANCE | shared.ENTRIES | shared.WRITER | shared.DEMO,
    "bench.csv --grid 0:20GHz:10MHz -o even.s2p",
    _clash,
    usage="FILE... -o OUT",
)
