"""One self-contained HTML page for a file or a lot. It opens with the answer."""

from argparse import Namespace
from html import escape

import numpy as np
import pandas as pd

from .. import __version__
from .._catalogue.status import OK
from .._data import units
from . import answers, text
from .markup import image, paragraph, table_of
from .overview import STYLES, overview
from .result import Result, Summary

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
            "first arrival": _reading([path.delay, path.low, path.high], path.status),
        }
        row[f"50 % propagation delay, {rise} rise"] = _reading(
            [path.edge, path.edge_from, path.edge_to], path.edge_status
        )
        rows.append(row | {"rms level": f"{path.level_db:.1f} dB"})
    return table_of(pd.DataFrame(rows), escaped=True)


def _opening(result: Result, summary: Summary, options: Namespace) -> list[str]:
    """The grade, the through paths, and the answers to what was asked."""
    grade, *others = answers.about_grade(summary.findings)
    skews = [] if summary.skews is None else answers.about_skews(summary.skews, result.cell)
    return [
        paragraph(grade, summary.findings[0].grade),
        *(paragraph(words, STYLES[outcome]) for outcome, words in result.limits),
        *(paragraph(line, "small") for line in others),
        _answer(summary),
        *map(paragraph, [*answers.asked_for(result, options), *skews]),
    ]


def _details(result: Result, options: Namespace) -> list[str]:
    parts = []
    if result.port_delays is not None:
        parts.append(table_of(text.readable_planes(result.port_delays, result.cell)))
    if result.table is not None and (options.at or options.reference):
        parts.append(table_of(text.readable_table(result.table, options)))
    if result.arrivals is not None:
        parts.append(table_of(text.readable_arrivals(result.arrivals)))
    if result.delays:
        table, remark = text.readable(result, bool(options.entries))
        parts.append(
            f"<details><summary>Every path</summary>{table_of(pd.DataFrame(table))}"
            f"{paragraph(remark, 'small')}</details>"
        )
    if result.summary and (peers := result.summary.ieee370):
        listed = ", ".join(f"{name} {value:.1f} %" for name, value in peers.items())
        words = f"IEEE 370 figures from scikit-rf, which play no part in the grade: {listed}."
        parts.append(paragraph(words, "small"))
    return parts


def _section(number: int, result: Result, options: Namespace) -> str:
    summary = result.summary
    parts = [
        f'<h2 id="file{number}">{escape(result.name)}</h2>',
        paragraph(result.description, "small"),
        *(paragraph(error, "bad") for error in result.errors),
        *(_opening(result, summary, options) if summary else ()),
        *(paragraph(warning, "marginal") for warning in result.warnings),
        *(paragraph(line, "small") for line in [*result.hints, *result.written]),
        *(image(*figure) for figure in (summary.figures if summary else ())),
        *_details(result, options),
    ]
    return "\n".join(filter(None, parts))


def as_html(results: list[Result], options: Namespace) -> str:
    """The whole page."""
    parts = [overview(results, options)] if len(results) > 1 else []
    parts += [_section(number, result, options) for number, result in enumerate(results)]
    body = text.printable("\n".join(parts))
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>skdelay report</title><style>{_STYLE}</style></head><body>
<h1>skdelay report</h1>
{body}
<p class="small">The 50 % propagation delay is when the response to a step is half way up.
Each interval is meant to hold the truth nine times in ten. Made by skdelay {__version__}.</p>
</body></html>
"""
