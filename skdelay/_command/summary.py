"""What a report adds to one file's results: its through paths, their edges and skews, and plots."""

import io
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._data.data import Data
from .._network.modes import likely_pairs
from .._network.skew import skew
from .._plots import drawing
from .analysis import Job, Subject
from .result import Result, Summary

# A report on a larger lot has plots for this many files, and for any whose impact is over this.
MOST_PLOTTED = 12
NOTABLE_IMPACT = 0.01
# A through path holds this share of the rms of the strongest one, and so many are listed.
_THROUGH = 0.25
_MOST_PATHS = 16


def picture(draw: Callable[..., None], *arguments: Any) -> bytes:
    """What `draw` makes of `arguments`, as PNG."""
    figure, png = Figure((5.6, 3.6), layout="constrained"), io.BytesIO()
    draw(figure.subplots(), *arguments)
    figure.savefig(png, format="png", dpi=120)
    return png.getvalue()


def _through_paths(data: Data) -> list[str]:
    """The strongest paths, each of which reaches a port that no stronger one does."""
    ranked = np.argsort(-data.prominence, kind="stable")
    paths: list[int] = []
    reached: set[int] = set()
    for entry in ranked[data.prominence[ranked] >= _THROUGH * data.prominence.max()].tolist():
        if not reached.issuperset(ends := divmod(entry, data.port_count)):
            paths.append(entry)
            reached.update(ends)
    return [data.labels[k] for k in sorted(paths[:_MOST_PATHS])]


def _with_skews(paths: pd.DataFrame, subject: Subject, result: Result) -> pd.DataFrame:
    """Each skew goes on the row of its differential path, or of its negative leg."""
    pairs = subject.options.pairs or likely_pairs(subject.terminals)
    if (
        not pairs
        or subject.terminals.nports < 4
        or subject.data.absent.any()
        or "D" in subject.terminals.port_modes
    ):
        return paths
    skews = result.skews
    if skews is None:
        skews = skew(subject.terminals, pairs, rise_time=subject.options.rise_time)
    skews = skews.assign(path=skews["path" if subject.options.pairs else "negative"])
    columns = ["path", "positive", "edge_skew", "edge_low", "edge_high", "skew"]
    return paths.merge(skews[columns].drop_duplicates("path"), on="path", how="left")


def _figures(subject: Subject, paths: list[str]) -> list[tuple[str, bytes]]:
    data, found, featured = subject.data, subject.delays, subject.featured
    main = drawing.main_entries(data)
    shown = list(dict.fromkeys([*map(data.labels.index, paths[:3]), *main]))
    plots: dict[str, tuple] = {"Magnitude": (drawing.magnitude, data, shown)}
    if any(np.isfinite(onset.time) for onset in found.onsets):
        plots["Impulse response"] = drawing.impulse_response, found, found.row(featured)
        listed = subject.arrivals(
            list(dict.fromkeys([featured, *(data.labels[k] for k in main[1:])]))
        )
        for path, rows in listed.groupby("path", sort=False):
            plots[f"Arrivals of {path}"] = drawing.arrivals, data, rows
        if len(found.onsets) > 1:
            plots["Delay matrix"] = drawing.delay_matrix, found
    if np.isfinite(subject.report.impact):
        plots["Violation over frequency"] = drawing.violation_in_frequency, subject.report
        plots["Violation in time"] = drawing.violation_in_time, subject.report
    return [(description, picture(*plot)) for description, plot in plots.items()]


def summarise(result: Result, subject: Subject, job: Job) -> None:
    """Give `result` its summary."""
    if result.table is None:
        return
    with result.step("report"):
        paths = list(
            dict.fromkeys(
                [subject.featured, *([] if subject.entries else _through_paths(subject.data))]
            )
        )
        edges = subject.find("edge", paths)
        names = {"delay": "edge", "low": "edge_from", "high": "edge_to", "status": "edge_status"}
        table = (
            subject.find("auto", paths)
            .table()
            .join(edges.table()[list(names)].rename(columns=names))
        )
        result.summary = Summary(
            _with_skews(table, subject, result), edges.rise_time, subject.causality
        )
        if job.position < MOST_PLOTTED or subject.report.impact > (
            subject.options.max_impact or NOTABLE_IMPACT
        ):
            result.summary.figures = _figures(subject, paths)
