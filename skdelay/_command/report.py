"""One self-contained HTML page for a file or a lot. It opens with the answer."""

import base64
from collections.abc import Iterator
from html import escape
from typing import Any

import pandas as pd

from .. import __version__
from .._catalogue.status import BAD, ERROR, FAIL, GOOD, MARGINAL, NARROW_PASS, PASS
from .answer import Result
from .columns import Table, from_rows, readable
from .overview import overlays, spreads
from .text import printable, row_of, tally

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; max-width: 68rem; margin: 2rem auto;
       padding: 0 1rem }
h2 { border-top: 1px solid #ccc; padding-top: 1rem; margin: 2rem 0 0; overflow-wrap: anywhere }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums;
        display: block; overflow: auto; max-height: 40rem }
th, td { padding: .2rem .8rem; text-align: left; border-bottom: 1px solid #e4e4e4;
         white-space: nowrap }
img { width: 33rem; max-width: 100% }
p { overflow-wrap: anywhere }
p.good, p.bad, p.marginal { border-left: 4px solid; padding-left: .7rem }
.good { color: #146c2e } .bad { color: #b3261e } .marginal { color: #8a5a00 }
.small { color: #555; font-size: .88em }
"""
_CLASSES = {PASS: GOOD, NARROW_PASS: MARGINAL, FAIL: BAD, ERROR: BAD}


def _paragraph(words: str, outcome: str = "") -> str:
    return f'<p class="{_CLASSES.get(outcome, outcome)}">{escape(words)}</p>' if words else ""


def _image(description: str, png: bytes) -> str:
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    return f'<img alt="{escape(description)}" src="{source}">'


def _table(table: Table, **markup: Any) -> str:
    """`table` with its text kept as text. The columns in `markup` are HTML already."""
    cells = pd.DataFrame(readable(table)).map(escape).rename(columns=escape).assign(**markup)
    with pd.option_context("display.max_colwidth", None):
        return cells.to_html(index=False, border=0, escape=False)


def _section(number: int, result: Result) -> Iterator[str]:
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
            yield _paragraph(part, "small") if isinstance(part, str) else _table(part)


def _overview(results: list[Result]) -> Iterator[str]:
    """The lot's count, its tested figures and its curves, and a row a file: the worst first."""
    yield _paragraph(tally(results))
    found, odd = spreads(results)
    yield from (_paragraph(words) for words, _ in found)
    yield from (_image(*each) for each in (*(png for _, png in found), *overlays(results, odd)))
    classes = [_CLASSES.get(result.outcome, result.outcome) for result in results]
    order = sorted(
        range(len(results)),
        key=lambda k: (classes[k] != BAD, classes[k] != MARGINAL, results[k].name not in odd),
    )
    links = [
        f'<a class="{classes[k]}" href="#file{k}">{escape(results[k].name)}</a>' for k in order
    ]
    yield _table(from_rows([row_of(results[k]) for k in order]), file=links)


def as_html(results: list[Result]) -> str:
    """The whole page."""
    parts = [*_overview(results)] if len(results) > 1 else []
    parts += [part for number, result in enumerate(results) for part in _section(number, result)]
    body = printable("\n".join(filter(None, parts)))
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>skdelay report</title><style>{_STYLE}</style></head><body>
<h1>skdelay report</h1>
{body}
<p class="small">Each interval is meant to hold the truth nine times in ten.
Made by skdelay {__version__}.</p>
</body></html>
"""
