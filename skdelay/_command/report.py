"""One self-contained HTML page for a file or a lot. It opens with the answer."""

import base64
import re
from collections.abc import Iterator
from datetime import datetime
from html import escape

import pandas as pd

from .. import __version__
from .._catalogue.status import BAD, ERROR, FAIL, GOOD, MARGINAL, NARROW_PASS, PASS
from .columns import Columns, Table, from_rows, readable
from .overview import overlays, spreads
from .result import Result
from .text import of_a_lot, printable, rows_of, tally

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; max-width: 76rem; margin: 2rem auto;
       padding: 0 1rem }
h2 { border-top: 1px solid #ccc; padding-top: 1rem; margin: 2rem 0 0; overflow-wrap: anywhere }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .5rem; text-align: left; border-bottom: 1px solid #e4e4e4;
         vertical-align: top }
table.wide { font-size: .85em }
td a { overflow-wrap: anywhere }
img { width: 33rem; max-width: 100% }
p { overflow-wrap: anywhere }
p.good, p.bad, p.marginal { border-left: 4px solid; padding-left: .7rem }
.good { color: #146c2e } .bad { color: #b3261e } .marginal { color: #8a5a00 }
.small { color: #555; font-size: .88em }
"""
# A table with more columns than this gets smaller type.
_MANY_COLUMNS = 9
_CLASSES = {PASS: GOOD, NARROW_PASS: MARGINAL, FAIL: BAD, ERROR: BAD}


def _paragraph(words: str, outcome: str = "") -> str:
    return f'<p class="{_CLASSES.get(outcome, outcome)}">{escape(words)}</p>' if words else ""


def _image(description: str, png: bytes) -> str:
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    return f'<img alt="{escape(description)}" src="{source}">'


def _cell(text: str) -> str:
    """`text` as HTML. Words may wrap, but a figure stays with its unit."""
    return re.sub(r"(?<=\d) (?=[A-Za-z]+$)", "&nbsp;", escape(text))


def _table(table: Table, columns: Columns, **markup: list[str]) -> str:
    """`table` with its text kept as text. The columns in `markup` are HTML already."""
    cells = pd.DataFrame(readable(table, columns)).map(_cell)
    cells = cells.rename(columns=escape).assign(**markup)
    classes = "wide" if cells.shape[1] > _MANY_COLUMNS else None
    with pd.option_context("display.max_colwidth", None):
        return cells.to_html(index=False, border=0, escape=False, classes=classes)


def _section(number: int, result: Result, columns: Columns) -> Iterator[str]:
    yield f'<h2 id="file{number}">{escape(result.name)}</h2>'
    yield _paragraph(result.description, "small")
    yield from (_paragraph(error, BAD) for error in result.errors)
    yield from (_paragraph(each.sentence, each.result) for each in result.verdicts)
    if answer := result.answer:
        first, *others = answer.sentences
        yield from (_paragraph(first, answer.grade), *map(_paragraph, others))
        yield from (_paragraph(warning, MARGINAL) for warning in result.warnings)
        yield from (_image(*picture) for picture in result.pictures)
        for part in (*answer.shown, *answer.details):
            yield _paragraph(part, "small") if isinstance(part, str) else _table(part, columns)


def _overview(results: list[Result], columns: Columns) -> Iterator[str]:
    """The lot's count, its tested figures and its curves, and a row a file: the worst first."""
    yield _paragraph(tally(results))
    found, odd = spreads(results, columns)
    for words, _ in found:
        yield _paragraph(words)
    for _, picture in found:
        yield _image(*picture)
    for picture in overlays(results, columns, odd):
        yield _image(*picture)
    classes = [_CLASSES.get(result.outcome, result.outcome) for result in results]

    def rank(k: int) -> tuple[bool, bool, bool]:
        return classes[k] != BAD, classes[k] != MARGINAL, results[k].name not in odd

    rows = []
    links = []
    for k in sorted(range(len(results)), key=rank):
        for row in rows_of(results[k]):
            rows.append(row)
            links.append(f'<a class="{classes[k]}" href="#file{k}">{escape(results[k].name)}</a>')
    yield _table(from_rows(rows), of_a_lot(columns), file=links)


def as_html(results: list[Result], columns: Columns, command_line: str) -> str:
    """The whole page."""
    now = datetime.now().astimezone()
    made = f"Made on {now:%Y-%m-%d at %H:%M %z} by skdelay {__version__}, with: {command_line}"
    parts = list(_overview(results, columns)) if len(results) > 1 else []
    for number, result in enumerate(results):
        parts += _section(number, result, columns)
    parts.append(_paragraph("Each interval is meant to hold the truth nine times in ten.", "small"))
    parts.append(_paragraph(made, "small"))
    body = printable("\n".join(filter(None, parts)))
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>skdelay report</title><style>{_STYLE}</style></head><body>
<h1>skdelay report</h1>
{body}
</body></html>
"""
