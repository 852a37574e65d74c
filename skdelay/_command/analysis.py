"""What the command does for one file. It runs in a worker, and returns only small results."""

import contextlib
import warnings
from argparse import Namespace
from pathlib import Path

import numpy as np
import skrf

from .. import datasets
from .._analysis.causality import check_causality
from .._analysis.delays import DelaySettings, find_delays
from .._analysis.report import CausalityReport
from .._data import units
from .._data.data import Data
from .._data.labels import chosen_paths
from .._files.output import write_whole
from .._files.touchstone import read_touchstone, touchstone_text
from .._network.band import crop
from .._network.modes import to_mixed_mode
from .._network.planes import remove_delay
from .._network.repair import enforce_causality
from .._network.skew import skew
from .._numerics.causality.verdict import NON_CAUSAL
from .result import MOST_PLOTTED, Result
from .targets import NETWORK_OUTPUTS, check_extension, network_target


def analyse(options: Namespace, folder: Path, item: tuple[int, Path | None]) -> Result:
    """Process the file at a position in the lot; None stands for the demo.

    Paths are relative to `folder`, since a worker need not share our working directory.
    """
    position, source = item
    result = Result(str(source or "demo"))
    with contextlib.chdir(folder), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            network = read_touchstone(source) if source else datasets.line(noise=1e-3)
            _measure(result, network, options, source, position < MOST_PLOTTED)
        except (ValueError, MemoryError) as error:
            result.error = str(error).removeprefix(f"{result.name}: ") or "out of memory"
    notes = (str(warning.message).removeprefix(f"{result.name}: ") for warning in caught)
    result.notes = list(dict.fromkeys(notes))
    return result


def _describe(network: skrf.Network, cell: float) -> str:
    low, high = (units.show(edge, units.FREQUENCY) for edge in network.f[[0, -1]])
    return (
        f"{network.nports}-port, {len(network.f)} points, {low} to {high}, "
        f"resolution {units.show(cell, units.TIME)}"
    )


def _measure(
    result: Result, network: skrf.Network, options: Namespace, source: Path | None, plotted: bool
) -> None:
    removed, causal = (network_target(options, option, source) for option in NETWORK_OUTPUTS)
    for target in filter(None, (removed, causal)):
        check_extension(target, network.nports)
    if options.band:
        network = crop(network, *options.band)
    if options.skew:
        result.skews = skew(network, options.pairs)
    if options.pairs:
        network = to_mixed_mode(network, options.pairs)

    shape = network.s.shape[1:]
    entries = None if options.entries in (None, ["all"]) else options.entries
    chosen = list(chosen_paths(entries, shape, network))
    settings = DelaySettings(
        method=options.method,
        tolerance=options.tolerance or "auto",
        delay_range=options.range,
        n_jobs=options.jobs if len(options.files) == 1 else None,
    )
    found = find_delays(Data.of(network, None), settings, entries)
    result.table = found.table()
    result.featured = result.table["path"][0 if entries else found.row()]
    result.cell, result.ports = found.data.sweep.cell, network.nports
    result.description = _describe(network, result.cell)

    report = None
    if options.causality:
        report = check_causality(network, tolerance=options.causality_tolerance)
        _add_verdict(result, report)
    if options.report and (plotted or result.verdict == NON_CAUSAL):
        from .._estimators.delay import DelayEstimator
        from .report import figures

        fitted = DelayEstimator(
            method=options.method, tolerance=settings.tolerance, delay_range=options.range
        ).fit(network)
        result.figures = figures(fitted, report, result.featured)
    if removed:
        delays = np.zeros(shape)
        delays.flat[chosen] = result.table["delay"]
        moved = remove_delay(network, delays)
        taken = result.table.dropna(subset="delay")
        lines = [f" {row.path} delay removed: {row.delay!r} s" for row in taken.itertuples()]
        moved.comments = "\n".join([*filter(None, [network.comments]), *lines])
        write_whole(removed, touchstone_text(moved))
    if causal:
        repaired = enforce_causality(network, tolerance=options.causality_tolerance)
        write_whole(causal, touchstone_text(repaired))
        result.description += f"\n{repaired.comments.splitlines()[-1]}"


def _add_verdict(result: Result, report: CausalityReport) -> None:
    columns = {"frequency": "violation_frequency", "reason": "verdict_reason"}
    result.table = result.table.merge(report.to_frame().rename(columns=columns), on="path")
    result.verdict = report.verdict
    reason = report.to_frame().set_index("path")["reason"][report.worst_path]
    where = units.show(report.worst_frequency, units.FREQUENCY)
    size = f"{report.violation:.2%} of its peak at {where}"
    parts = [f"worst is {report.worst_path}, {size}"] if report.violation > 0 else []
    result.verdict_detail = "; ".join([*parts, *filter(None, [reason])])
