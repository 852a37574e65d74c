"""One self-contained HTML page for a file or a lot. It opens with the answer."""

import base64
from argparse import Namespace
from functools import partial
from html import escape

import numpy as np
import pandas as pd

from .. import __version__
from .._data import units
from .._data.methods import GOOD, GRADES
from .._numerics.status import OK
from .._plots import drawing
from . import answers, text
from .figures import picture
from .result import Result, Summary
from .summary import MOST_PLOTTED

# A file stands out if it is this many robust standard deviations from the median of its lot, which
# needs this many files. The median deviation of a normal spread is this share of a standard one.
_STANDS_OUT = 3.5
_FEWEST_FOR_SPREAD = 3
_MEDIAN_DEVIATION = 0.6745

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; max-width: 68rem; margin: 2rem auto;
       padding: 0 1rem }
h2 { border-top: 1px solid #ccc; padding-top: 1rem; margin: 2rem 0 0; overflow-wrap: anywhere }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums;
        display: block; overflow-x: auto }
th, td { padding: .2rem .8rem; text-align: right; border-bottom: 1px solid #e4e4e4;
         white-space: nowrap }
th:first-child, td:first-child { text-align: left }
img { width: 33rem; max-width: 100% }
summary { cursor: pointer; margin: .5rem 0 }
p { overflow-wrap: anywhere }
p.good, p.bad, p.marginal { border-left: 4px solid; padding-left: .7rem }
.good { color: #146c2e } .bad { color: #b3261e } .marginal { color: #8a5a00 }
.small, small { color: #555; font-size: .88em }
"""


def _paragraph(words: str, style: str = "") -> str:
    return f'<p class="{style}">{escape(words)}</p>' if words else ""


def _table(table: pd.DataFrame, escaped: bool = False) -> str:
    with pd.option_context("display.max_colwidth", None):
        return table.to_html(index=False, border=0, escape=not escaped, na_rep="")


def _image(description: str, png: bytes) -> str:
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    return f'<img alt="{escape(description)}" src="{source}">'


def _reading(values: list[float], status: str = OK) -> str:
    """A time over its interval, or why there is none."""
    if np.isnan(values[0]):
        return f"<small>{escape(status)}</small>" if status != OK else ""
    value, low, high = units.show_within(values, values[2] - values[1], units.TIME)
    doubt = "" if status == OK else f'<br><span class="marginal">{escape(status)}</span>'
    return f"<b>{value}</b><br><small>{low} to {high}</small>{doubt}"


def _answer(summary: Summary) -> str:
    paths, rise = summary.paths, units.show(summary.rise_time, units.TIME, 3)
    rows = []
    for path in paths.itertuples():
        row = {
            "path": f"<b>{escape(path.path)}</b>",
            "starts": _reading([path.delay, path.low, path.high], path.status),
        }
        row[f"50 % edge, {rise} rise"] = _reading(
            [path.edge, path.edge_from, path.edge_to], path.edge_status
        )
        rows.append(row | {"level": f"{path.level_db:.1f} dB"})
    return _table(pd.DataFrame(rows), escaped=True)


def _opening(result: Result, summary: Summary, options: Namespace) -> list[str]:
    """The grade, the through paths, and the answers to what was asked."""
    grade, *others = answers.about_grade(summary.quality)
    skews = [] if summary.skews is None else answers.about_skews(summary.skews, result.cell)
    return [
        _paragraph(grade, summary.quality.grade),
        *(_paragraph(line, "small") for line in others),
        _answer(summary),
        *map(_paragraph, [*answers.asked_for(result, options), *skews]),
    ]


def _details(result: Result, options: Namespace) -> list[str]:
    parts = []
    if result.port_delays is not None:
        parts.append(_table(text.readable_planes(result.port_delays, result.cell)))
    if result.arrivals is not None:
        parts.append(_table(text.readable_arrivals(result.arrivals)))
    if result.delays:
        table, remark = text.readable(result, bool(options.entries))
        parts.append(
            f"<details><summary>Every path</summary>{_table(pd.DataFrame(table))}"
            f"{_paragraph(remark, 'small')}</details>"
        )
    if result.summary and (peers := result.summary.ieee370):
        listed = ", ".join(f"{name} {value:.1f} %" for name, value in peers.items())
        words = f"IEEE 370 figures from scikit-rf, which play no part in the grade: {listed}."
        parts.append(_paragraph(words, "small"))
    return parts


def _section(number: int, result: Result, options: Namespace) -> str:
    summary = result.summary
    parts = [
        f'<h2 id="file{number}">{escape(result.name)}</h2>',
        _paragraph(result.description, "small"),
        *(_paragraph(error, "bad") for error in result.errors),
        *(_opening(result, summary, options) if summary else ()),
        *(_paragraph(answers.in_flags(warning), "marginal") for warning in result.warnings),
        *(_paragraph(line, "small") for line in [*result.hints, *result.written]),
        *(_image(*figure) for figure in (summary.figures if summary else ())),
        *_details(result, options),
    ]
    return "\n".join(filter(None, parts))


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
    times, names = lot[subject].to_numpy(), lot["file"].to_list()
    away, width = np.abs(times - np.median(times)), np.median(lot[high] - lot[low])
    deviation = np.median(away) / _MEDIAN_DEVIATION
    odd = away > max(_STANDS_OUT * deviation, width)
    median, least, most = units.show_within(
        [np.median(times), times.min(), times.max()], width, units.TIME
    )
    listed = ", ".join(name for name, flagged in zip(names, odd, strict=True) if flagged)
    words = (
        f"The {subject} of {lot['path'].iloc[0]} has a median of {median}, and runs from {least} "
        f"to {most} with a typical scatter of {units.show(deviation, units.TIME, 2)}. "
        + (f"Standing out: {listed}." if listed else "No file stands out.")
    )
    names = [*map(text.printable, names)]
    png = picture(partial(drawing.spread, times=times, odd=odd, names=names, subject=subject))
    return _paragraph(words), _image("Spread of the lot", png), set(lot["file"][odd])


def _overview(results: list[Result]) -> str:
    """The lot's grades and spread, and a row a file: the worst first."""
    spread, plot, odd = _spread(results)
    qualities, ranked = (
        [result.summary.quality if result.summary else None for result in results],
        [],
    )
    for number, (result, quality) in enumerate(zip(results, qualities, strict=True)):
        row = {"file": f'<a href="#file{number}">{escape(result.name)}</a>'}
        row["grade"] = '<span class="bad">failed</span>'
        if result.summary and quality:
            path = result.summary.paths.iloc[0]
            row["grade"] = f'<span class="{quality.grade}">{quality.grade}</span>'
            row["finding"] = quality.findings["finding"].iloc[0] if quality.grade != GOOD else ""
            row["path"] = escape(path["path"])
            for heading, columns in {
                "starts": ["delay", "low", "high"],
                "50 % edge": ["edge", "edge_from", "edge_to"],
            }.items():
                row[heading] = text.with_interval(result.summary.paths.head(1), columns).iloc[0, 0]
            row["status"] = (
                '<b class="bad">stands out</b>' if result.name in odd else escape(path["status"])
            )
        worse = GRADES.index(quality.grade) if quality else len(GRADES)
        ranked.append((-worse, result.name not in odd, number, row))
    tally = answers.tally(qualities)
    if len(results) > MOST_PLOTTED:
        tally += f" The first {MOST_PLOTTED} are plotted, and any that is not good."
    table = _table(pd.DataFrame([each[-1] for each in sorted(ranked)]), escaped=True)
    return _paragraph(tally) + spread + plot + table


def as_html(results: list[Result], options: Namespace) -> str:
    """The whole page."""
    parts = [_overview(results)] if len(results) > 1 else []
    parts += [_section(number, result, options) for number, result in enumerate(results)]
    body = text.printable("\n".join(parts))
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>skdelay report</title><style>{_STYLE}</style></head><body>
<h1>skdelay report</h1>
{body}
<p class="small">A path starts when it first responds, and its edge is when a step is half way up.
Each interval is meant to hold the truth nine times in ten. Made by skdelay {__version__}.</p>
</body></html>
"""
