"""The opening of a report on a lot."""

from argparse import Namespace
from functools import partial
from html import escape

import numpy as np
import pandas as pd

from .._catalogue.status import BAD, FAIL, GOOD, GRADES, MARGINAL, NARROW_PASS, PASS
from .._data import units
from .._plots import spectra
from . import answers, text
from .figures import picture
from .limits import worst
from .markup import image, paragraph, table_of
from .result import Result

STYLES = {PASS: GOOD, NARROW_PASS: MARGINAL, FAIL: BAD}

# A file stands out if it is this many robust standard deviations from the median of its lot, which
# needs this many files. The median deviation of a normal spread is this share of a standard one.
_STANDS_OUT = 3.5
_FEWEST_FOR_SPREAD = 3
_MEDIAN_DEVIATION = 0.6745


def _spread(results: list[Result]) -> tuple[str, str, set[str]]:
    """The spread of the lot's commonest main path, its plot, and the files that stand out."""
    firsts = [r.summary.paths.iloc[0].to_dict() | {"file": r.name} for r in results if r.summary]
    if not firsts:
        return "", "", set()
    lot = pd.DataFrame(firsts)
    lot = lot[lot["path"] == lot["path"].mode()[0]]
    # The edge repeats far better than the onset, so it is the one to compare parts by.
    subject, low, high = (
        ("edge", "edge_from", "edge_to") if lot["edge"].notna().all() else ("delay", "low", "high")
    )
    lot = lot.dropna(subset=subject)
    if len(lot) < _FEWEST_FOR_SPREAD:
        return "", "", set()
    words_for = {"edge": "50 % delay", "delay": "first arrival"}[subject]
    times, names = lot[subject].to_numpy(), lot["file"].to_list()
    away, width = np.abs(times - np.median(times)), np.median(lot[high] - lot[low])
    deviation = np.median(away) / _MEDIAN_DEVIATION
    odd = away > max(_STANDS_OUT * deviation, width)
    median, least, most = units.show_within(
        [np.median(times), times.min(), times.max()], width, units.TIME
    )
    listed = ", ".join(name for name, flagged in zip(names, odd, strict=True) if flagged)
    words = (
        f"The {words_for} of {lot['path'].iloc[0]} has a median of {median}, and runs from {least} "
        f"to {most} with a typical scatter of {units.show(deviation, units.TIME, 2)}. "
        + (f"Standing out: {listed}." if listed else "No file stands out.")
    )
    names = [*map(text.printable, names)]
    png = picture(partial(spectra.spread, times=times, odd=odd, names=names, subject=words_for))
    return paragraph(words), image("Spread of the lot", png), set(lot["file"][odd])


def _overlays(results: list[Result], failed: set[str]) -> str:
    """Each kind of curve, for all the files that have it."""
    kinds: dict[str, dict] = {}
    for result in results:
        for title, curve in result.summary.curves.items() if result.summary else ():
            kinds.setdefault(title, {})[text.printable(result.name)] = curve
    failed = {*map(text.printable, failed)}
    return "".join(
        image(title, picture(partial(spectra.overlay, title=title, curves=each, failed=failed)))
        for title, each in kinds.items()
        if len(each) > 1
    )


def overview(results: list[Result], options: Namespace) -> str:
    """The lot's grades, spread and curves, and a row a file: the worst first."""
    (spread, plot, odd), ranked, grades = _spread(results), [], []
    for number, result in enumerate(results):
        row = {"file": f'<a href="#file{number}">{escape(result.name)}</a>'}
        name, grade, _ = result.summary.findings[0] if result.summary else ("", "", None)
        row["grade"] = f'<span class="{grade or BAD}">{grade or "failed"}</span>'
        if result.limits:
            outcome = worst([each for each, _ in result.limits])
            row["limits"] = f'<span class="{STYLES[outcome]}">{outcome}</span>'
        if result.summary:
            path = result.summary.paths.iloc[0]
            row |= {"finding": name * (grade != GOOD), "path": escape(path["path"])}
            for heading, columns in {
                "first arrival": ["delay", "low", "high"],
                "50 % delay": ["edge", "edge_from", "edge_to"],
            }.items():
                row[heading] = text.with_interval(result.summary.paths.head(1), columns).iloc[0, 0]
            stands_out = '<b class="bad">stands out</b>'
            row["status"] = stands_out if result.name in odd else escape(path["status"])
        worse = GRADES.index(grade) if grade else len(GRADES)
        ranked.append((not result.outside_limits, -worse, result.name not in odd, number, row))
        grades.append(grade)
    failed = {r.name for r, g in zip(results, grades, strict=True) if g != GOOD or r.outside_limits}
    lines = dict.fromkeys([answers.tally(grades, GRADES), *answers.tallies(results, options)])
    table = table_of(pd.DataFrame([each[-1] for each in sorted(ranked)]), escaped=True)
    return "".join([*map(paragraph, lines), spread, plot, _overlays(results, failed | odd), table])
