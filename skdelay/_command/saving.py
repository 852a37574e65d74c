"""The networks and netlists that the command writes for one file."""

import re
import warnings
from pathlib import Path

import numpy as np
import skrf

from .._analysis.macromodel import ModelSettings, fit_macromodel
from .._analysis.repair import repair
from .._analysis.resampling import moved_to
from .._data import units
from .._data.labels import port_modes
from .._files.output import write_whole
from .._files.spice import RESERVED, largest_step, netlist, real_impedances
from .._files.writing import check_name, write_touchstone
from .._network.pairing import pairs_to_check
from .._network.planes import remove_delay
from .options import flag
from .result import Result
from .subject import Job, Subject
from .values import MOST_GRID_POINTS

# A resampled network holds this many values at most, which is a file of about 2 GiB.
_MOST_VALUES = 5 * 10**7


def _commented(network: skrf.Network, lines: list[str]) -> skrf.Network:
    network.comments = "\n".join([*filter(None, [network.comments]), *lines])
    return network


def _delay_removed(subject: Subject, _: Result) -> tuple[skrf.Network, str]:
    found, delays = subject.delays, np.zeros(subject.data.shape)
    table = found.table()
    delays.flat[found.positions] = table["delay"]
    if left := len(subject.data.labels) - len(table):
        warnings.warn(
            f"only the listed paths had their delay removed; the other {left} are as they were, "
            "so the written network may no longer be reciprocal",
            stacklevel=1,
        )
    lines = [
        f" {row.path} delay removed: {row.delay!r} s"
        for row in table.dropna(subset="delay").itertuples()
    ]
    return _commented(remove_delay(subject.network, delays), lines), ""


def _port_extended(subject: Subject, result: Result) -> tuple[skrf.Network, str]:
    if result.port_delays is None:
        raise ValueError("there are no port delays to move the planes by")
    rows = result.port_delays.itertuples()
    lines = [f" Delay taken off port {row.port}: {row.port_delay!r} s" for row in rows]
    moved = remove_delay(subject.network, result.port_delays["port_delay"].to_numpy())
    return _commented(moved, lines), ""


def _causal(subject: Subject, _: Result) -> tuple[skrf.Network, str]:
    repaired = repair(subject.network, subject.data, subject.options.causality_tolerance)
    return repaired, repaired.comments.splitlines()[-1]


def _grid(subject: Subject) -> np.ndarray:
    f = subject.data.frequency
    low, high, size = subject.options.grid or (0.0, None, float(np.median(np.diff(f))))
    high = high or f[-1]
    if isinstance(size, int):
        return np.linspace(low, high, size)
    steps = int(np.clip(round((high - low) / size, 6), 0, MOST_GRID_POINTS))
    if not 0 < steps < MOST_GRID_POINTS:
        raise ValueError(
            f"steps of {units.show(size, units.FREQUENCY)} from {units.show_band(low, high)} make "
            f"{'a million points or more' if steps else 'no sweep'}; give another --grid"
        )
    return np.minimum(low + size * np.arange(steps + 1), high)


def _points(network: skrf.Network) -> str:
    return f"{len(network.f)} points, {units.show_band(*network.f[[0, -1]])}"


def _resampled(subject: Subject, _: Result) -> tuple[skrf.Network, str]:
    f = _grid(subject)
    if len(f) * len(subject.data.labels) > _MOST_VALUES:
        raise ValueError(f"{len(f)} points of every entry are too many; give a coarser --grid")
    moved = moved_to(f, subject.network, subject.data)
    return _commented(moved, [f" Resampled to {_points(moved)}"]), ""


def _spice(subject: Subject, target: Path) -> str:
    network, data, options = subject.terminals, subject.terminal_data, subject.options
    converted = data.references.converts(network.s)
    z0 = real_impedances(
        data.references.ohms[None] if converted else network.z0, port_modes(network)
    )
    settings = ModelSettings(
        options.target_error, options.passive, options.range, relative_error=options.relative_error
    )
    fitted = fit_macromodel(data, settings, subject.pairs or pairs_to_check(network))
    name = re.sub(r"\W", "_", target.stem, flags=re.ASCII)[:60]
    name = name if name[:1].isalpha() and name.lower() not in RESERVED else f"x{name}"
    about = network.name or "", network.port_names or ()
    text = netlist(fitted, z0, name, *about, options.reference_pin, options.dialect)
    write_whole(target, text)
    kinds = [line[0] for line in text.splitlines() if line[0].isalpha()]
    return (
        f"Wrote {target}, subcircuit {name}: rms error {fitted.error:.2g}; "
        f"{len(fitted.poles)} poles, {kinds.count('T')} lines, {len(kinds)} elements; "
        f"largest singular value {fitted.gain:.6f}. "
        f"Simulate it in steps of {units.show(largest_step(fitted), units.TIME, 3)} at most."
    )


_WRITERS = {
    "write_delay_removed": _delay_removed,
    "write_port_extended": _port_extended,
    "write_causal": _causal,
    "write_resampled": _resampled,
    "write_as_read": lambda subject, _: (subject.network, ""),
}


def save(result: Result, subject: Subject, job: Job) -> None:
    """Write each of the job's targets."""
    for option, target in job.targets.items():
        with result.step("" if subject.options.question else flag(option)):
            if option == "write_spice":
                result.written.append(_spice(subject, target))
                continue
            check_name(target, subject.data.port_count)
            network, remark = _WRITERS[option](subject, result)
            write_touchstone(network, target)
            said = subject.options.question or option == "write_resampled"
            result.written += filter(
                None, [f"Wrote {target}: {_points(network)}." * bool(said), remark]
            )
