"""What a report adds to one file's results: its through paths, their edges and skews, and plots."""

import numpy as np
import pandas as pd

from .._analysis.quality import ieee_370
from .._catalogue.status import GOOD
from .._network.pairing import likely_pairs
from .._prepared.network import Prepared
from .analysis import findings_of, skews_of
from .figures import curves, figures
from .result import Result, Summary
from .subject import Job, Subject

# A through path holds this share of the rms of the strongest one, and so many are listed.
_THROUGH = 0.25
_MOST_PATHS = 16


def _through_paths(data: Prepared) -> list[str]:
    """The strongest paths, each of which reaches a port that no stronger one does."""
    ranked = np.argsort(-data.prominence, kind="stable")
    paths: list[int] = []
    reached: set[int] = set()
    for entry in ranked[data.prominence[ranked] >= _THROUGH * data.prominence.max()].tolist():
        if not reached.issuperset(ends := divmod(entry, data.port_count)):
            paths.append(entry)
            reached.update(ends)
    return [data.labels[k] for k in sorted(paths[:_MOST_PATHS])]


def _pairs(subject: Subject) -> list[tuple[int, int]]:
    """The pairs with two ends that were given, or that the network seems to have."""
    terminals = subject.terminals
    possible = terminals.nports >= 4 and not subject.data.absent.any()
    return (subject.pairs or likely_pairs(terminals)) * (
        possible and "D" not in terminals.port_modes
    )


def _largest_skew(subject: Subject, pairs: list[tuple[int, int]]) -> pd.DataFrame:
    table = skews_of(subject, pairs).query("not again")
    sizes = table["edge_skew"].fillna(table["skew"]).abs()
    return table.loc[sizes.nlargest(1).index]


def summarise(result: Result, subject: Subject, job: Job) -> None:
    """Give `result` its summary."""
    if not result.has_answers:
        return
    with result.step("report"):
        others = [] if subject.entries else _through_paths(subject.data)
        paths = list(dict.fromkeys([result.featured, *others]))
        edges = subject.find("edge", paths)
        names = {"delay": "edge", "low": "edge_from", "high": "edge_to", "status": "edge_status"}
        table = subject.find("auto", paths).table()
        table = table.join(edges.table()[list(names)].rename(columns=names))
        findings, pairs = result.findings or findings_of(subject), _pairs(subject)
        # A lot is plotted together, so only a file that needs a closer look has plots of its own.
        lot = subject.options.lot
        in_full = not lot or findings[0].grade != GOOD or result.outside_limits
        result.summary = summary = Summary(
            table,
            edges.rise_time,
            findings,
            ieee_370(subject.terminals) if in_full else {},
            _largest_skew(subject, pairs) if pairs and result.skews is None else None,
            curves(subject, result) if lot else {},
        )
        summary.figures = figures(subject, result, summary, pairs) if in_full else []
