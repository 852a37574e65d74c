"""The networks and netlists that the command writes for one file."""

import re
import warnings
from pathlib import Path

import numpy as np
import skrf

from .._analysis.causality import Check
from .._analysis.macromodel import ModelSettings, fit_macromodel
from .._data import units
from .._data.data import Data, like
from .._data.labels import port_modes
from .._files.output import write_whole
from .._files.spice import fixed_and_real, largest_step, netlist, real_impedances
from .._files.writing import check_name, write_touchstone
from .._network.modes import pairs_to_check
from .._network.planes import remove_delay
from .._network.repair import repair
from .._network.resampling import resample
from .arguments import MOST_GRID_POINTS
from .result import Result
from .subject import Job, Subject


def _commented(network: skrf.Network, lines: list[str]) -> skrf.Network:
    network.comments = "\n".join([*filter(None, [network.comments]), *lines])
    return network


def _delay_removed(subject: Subject, target: Path) -> str:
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
    write_touchstone(_commented(remove_delay(subject.network, delays), lines), target)
    return ""


def _port_extended(subject: Subject, target: Path) -> str:
    delays = zip(subject.data.ports, subject.port_delays.tolist(), strict=True)
    lines = [f" Delay taken off port {port}: {delay!r} s" for port, delay in delays]
    write_touchstone(_commented(remove_delay(subject.network, subject.port_delays), lines), target)
    return ""


def _causal(subject: Subject, target: Path) -> str:
    check, options = subject.check, subject.options
    if check.against != "zero":
        check = Check(subject.data, options.causality_tolerance, delay_range=options.range)
    repaired = repair(subject.network, check)
    write_touchstone(repaired, target)
    return repaired.comments.splitlines()[-1]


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


def _resampled(subject: Subject, target: Path) -> str:
    moved = resample(subject.network, _grid(subject), delay_range=subject.options.range)
    about = f"{len(moved.f)} points, {units.show_band(*moved.f[[0, -1]])}"
    write_touchstone(_commented(moved, [f" Resampled to {about}"]), target)
    return f"Wrote {target}: {about}."


def _spice(subject: Subject, target: Path) -> str:
    network, options = subject.terminals, subject.options
    if not fixed_and_real(network.z0):
        network = like(network, network.f, network.s, network.z0)
        network.renormalize(50)
        warnings.warn(
            "the impedances are complex or vary, so the netlist is for 50 ohms", stacklevel=1
        )
    z0 = real_impedances(network.z0, port_modes(network))
    settings = ModelSettings(
        options.target_error, options.passive, options.range, relative_error=options.relative_error
    )
    pairs = options.pairs or pairs_to_check(network)
    fitted = fit_macromodel(Data.of(network, None), settings, pairs)
    name = re.sub(r"\W", "_", target.stem, flags=re.ASCII)[:60]
    name = name if name[:1].isalpha() else f"x{name}"
    text = netlist(
        fitted, z0, name, network.name or "", network.port_names or (), options.reference_pin
    )
    write_whole(target, text)
    kinds = [line[0] for line in text.splitlines() if line[0].isalpha()]
    return (
        f"Wrote {target}, subcircuit {name}: rms error {fitted.error:.2g}; "
        f"{len(fitted.poles)} poles, {kinds.count('T')} lines, {len(kinds)} elements; "
        f"largest gain {fitted.gain:.6f}. "
        f"Simulate it in steps of {units.show(largest_step(fitted), units.TIME, 3)} at most."
    )


_WRITERS = {
    "write_delay_removed": _delay_removed,
    "write_port_extended": _port_extended,
    "write_causal": _causal,
    "write_resampled": _resampled,
    "write_spice": _spice,
}


def save(result: Result, subject: Subject, job: Job) -> None:
    """Write each of the job's targets."""
    for option, target in job.targets.items():
        with result.step("--" + option.replace("_", "-")):
            if option != "write_spice":
                check_name(target, subject.data.port_count)
            result.written += filter(None, [_WRITERS[option](subject, target)])
