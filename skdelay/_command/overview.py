"""The plots that open the report of a lot: each file's figure, and all their curves."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.stats import median_abs_deviation

from .._catalogue import units
from .._catalogue.messages import name_some
from .._catalogue.status import FAIL
from .._plots import lots
from .columns import Columns, from_rows, interval_of
from .figures import MAGNITUDE, picture
from .result import Result
from .text import printable

# A file stands out if it is this many robust standard deviations from the median of its lot, and
# further than its own interval is wide. A convention: the usual limit on a modified z-score.
_STANDS_OUT = 3.5

Picture = tuple[str, bytes]


class _Figure(NamedTuple):
    """The `values` of a `column`, one a file; which of them are `odd`; and any `limits`."""

    column: str
    values: np.ndarray
    odd: np.ndarray
    limits: list[float]


def _tested_figures(results: list[Result]) -> Iterator[_Figure]:
    """Each limit's worst value in each file. Those that fail are odd."""
    judged = next((result.verdicts for result in results if result.verdicts), [])
    for k, verdict in enumerate(judged):
        own = [result.verdicts[k] if result.verdicts else None for result in results]
        values = np.array([each.value if each else np.nan for each in own], float)
        failed = np.array([each is None or each.result == FAIL for each in own])
        limit = verdict.limit
        yield _Figure(limit.column, values, failed, [limit.low, limit.high])


def _headline_figures(results: list[Result], columns: Columns) -> Iterator[_Figure]:
    """The headline's figure, if there is one. Those that stand out are odd."""
    column = next((result.answer.figure for result in results if result.answer), "")
    if not column:
        return
    table = from_rows([result.answer.headlines[0] if result.answer else {} for result in results])
    names = [column, *interval_of(table, column, columns)]
    values, low, high = np.array([table[name] for name in names])
    if np.isfinite(values).any():
        scatter = median_abs_deviation(values, scale="normal", nan_policy="omit")
        away = np.abs(values - np.nanmedian(values))
        yield _Figure(column, values, away > np.fmax(_STANDS_OUT * scatter, high - low), [])


def _about(figure: _Figure, names: np.ndarray, sizes: dict[str, float]) -> str:
    known = figure.values[np.isfinite(figure.values)]
    summary = [np.median(known), known.min(), known.max()]
    median, least, most = units.show_within(summary, np.std(known), sizes)
    words = f"{figure.column} has a median of {median}, and runs from {least} to {most}."
    if not figure.odd.any():
        return words
    kind = "Failing" if figure.limits else "Standing out"
    return f"{words} {kind}: {name_some(names[figure.odd])}."


def spreads(results: list[Result], columns: Columns) -> tuple[list[tuple[str, Picture]], set[str]]:
    """A sentence and a plot for each of the lot's figures; and the files that they pick out."""
    names = np.array([result.name for result in results])
    found = []
    picked: set[str] = set()
    for figure in list(_tested_figures(results)) or _headline_figures(results, columns):
        picked.update(names[figure.odd])
        if not np.isfinite(figure.values).any():
            continue
        sizes = columns[figure.column].shown_in
        labels = [printable(name) for name in names]
        png = picture(partial(lots.spread, names=labels, sizes=sizes, **figure._asdict()))
        found.append((_about(figure, names, sizes), (f"{figure.column} of each file", png)))
    return found, picked


def overlays(results: list[Result], columns: Columns, picked: set[str]) -> Iterator[Picture]:
    """Each kind of curve, for all the files that have it."""
    columns = MAGNITUDE | columns
    kinds: dict[tuple[str, str, str], dict] = defaultdict(dict)
    failed = {printable(each.name) for each in results if each.failed or each.name in picked}
    for result in results:
        if result.answer and (curve := result.answer.curve):
            kinds[curve.across, curve.up, curve.path][printable(result.name)] = [curve.x, curve.y]
    for (across, up, path), curves in kinds.items():
        title = f"{up} of {path}"
        axes = [(across, columns[across].shown_in), (title, columns[up].shown_in)]
        yield title, picture(partial(lots.overlay, curves=curves, axes=axes, failed=failed))
