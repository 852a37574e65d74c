"""The plots that open the report of a lot: each file's figure, and all their curves."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.stats import median_abs_deviation

from .._catalogue import units
from .._catalogue.messages import name_some
from .._catalogue.status import FAIL
from .._plots import lots
from .answer import Result
from .columns import from_rows, interval_of, units_of
from .figures import picture
from .text import printable

# A file stands out if it is this many robust standard deviations from the median of its lot, and
# further than its own interval is wide. A convention: the usual limit on a modified z-score.
_STANDS_OUT = 3.5

Picture = tuple[str, bytes]


def _figures(results: list[Result]) -> Iterator[tuple[str, np.ndarray, np.ndarray, list[float]]]:
    """Each tested column, or else the headline's: its values, the files that fail, its limits."""
    judged = next((result.verdicts for result in results if result.verdicts), [])
    for k, (limit, *_) in enumerate(judged):
        own = [result.verdicts[k] if result.verdicts else None for result in results]
        values = np.array([each.value if each else np.nan for each in own], float)
        failed = np.array([bool(each and each.result == FAIL) for each in own])
        yield limit.column, values, failed, [limit.low, limit.high]
    column = next((result.answer.figure for result in results if result.answer), "")
    if column and not judged:
        table = from_rows([result.answer.headline if result.answer else {} for result in results])
        values, low, high = np.array([table[k] for k in (column, *interval_of(table, column))])
        if np.isfinite(values).any():
            scatter = median_abs_deviation(values, scale="normal", nan_policy="omit")
            away = np.abs(values - np.nanmedian(values))
            yield column, values, away > np.fmax(_STANDS_OUT * scatter, high - low), []


def spreads(results: list[Result]) -> tuple[list[tuple[str, Picture]], set[str]]:
    """A sentence and a plot for each of the lot's figures; and the files that they pick out."""
    names = np.array([result.name for result in results])
    found = []
    picked = set[str]()
    for column, values, odd, limits in _figures(results):
        picked.update(names[odd])
        if not len(known := values[np.isfinite(values)]):
            continue
        figures = [np.median(known), known.min(), known.max()]
        median, least, most = units.show_within(figures, np.std(known), units_of(column))
        listed = f" {'Failing' if limits else 'Standing out'}: {name_some(names[odd])}."
        words = f"{column} has a median of {median}, and runs from {least} to {most}."
        draw = partial(lots.spread, values=values, odd=odd, names=[*map(printable, names)])
        png = picture(partial(draw, column=column, sizes=units_of(column), limits=limits))
        found.append((words + listed * bool(odd.any()), (f"{column} of each file", png)))
    return found, picked


def overlays(results: list[Result], picked: set[str]) -> Iterator[Picture]:
    """Each kind of curve, for all the files that have it."""
    kinds: dict[tuple[str, ...], dict] = {}
    failed = {printable(each.name) for each in results if each.failed or each.name in picked}
    for result in results:
        if result.answer and (curve := result.answer.curve):
            kinds.setdefault((*curve,), {})[printable(result.name)] = [*curve.values()]
    for (across, up), curves in kinds.items():
        axes = [(name, units_of(name.split()[0])) for name in (across, up)]
        yield up, picture(partial(lots.overlay, curves=curves, axes=axes, failed=failed))
