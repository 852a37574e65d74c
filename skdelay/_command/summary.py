"""What a report adds to one file's results: its through paths, their edges and skews, and plots."""

import numpy as np
import pandas as pd

from .._analysis.quality import ieee_370
from .._data.data import Data
from .._data.methods import GOOD
from .._network.modes import likely_pairs
from .analysis import skews_of
from .figures import figures
from .result import Result, Summary
from .subject import Job, Subject

# A report on a larger lot has plots for this many files, and for any whose grade is not good.
MOST_PLOTTED = 12
# A through path holds this share of the rms of the strongest one, and so many are listed.
_THROUGH = 0.25
_MOST_PATHS = 16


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


def _skews(subject: Subject) -> pd.DataFrame | None:
    """The largest, among the pairs that were given or that the network seems to have."""
    terminals = subject.terminals
    pairs = subject.options.pairs or likely_pairs(terminals)
    possible = terminals.nports >= 4 and not subject.data.absent.any()
    if not (pairs and possible) or "D" in terminals.port_modes:
        return None
    table = skews_of(subject, pairs).query("not again")
    sizes = table["edge_skew"].fillna(table["skew"]).abs()
    return table.loc[sizes.nlargest(1).index]


def summarise(result: Result, subject: Subject, job: Job) -> None:
    """Give `result` its summary."""
    if not result.delays:
        return
    with result.step("report"):
        others = [] if subject.entries else _through_paths(subject.data)
        paths = list(dict.fromkeys([subject.featured, *others]))
        edges = subject.find("edge", paths)
        names = {"delay": "edge", "low": "edge_from", "high": "edge_to", "status": "edge_status"}
        table = subject.find("auto", paths).table()
        table = table.join(edges.table()[list(names)].rename(columns=names))
        quality = subject.graded[0]
        in_full = job.position < MOST_PLOTTED or quality.grade != GOOD
        result.summary = Summary(
            table,
            edges.rise_time,
            quality,
            ieee_370(subject.terminals) if in_full else {},
            _skews(subject) if result.skews is None else None,
        )
        if in_full:
            result.summary.figures = figures(subject, result, result.summary)
