"""One self-contained HTML page for a file or a lot."""

import base64
import io
from collections import Counter
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import __version__
from .._analysis.report import CausalityReport
from .._data import units
from .._estimators.delay import DelayEstimator
from .._plots.displays import (
    CausalityDisplay,
    DelayMatrixDisplay,
    ErrorCurveDisplay,
    ImpulseResponseDisplay,
)
from .result import MOST_PLOTTED, Result
from .tables import printable, readable, readable_skews

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; max-width: 68rem; margin: 2rem auto;
       padding: 0 1rem }
h2 { border-top: 1px solid #ccc; padding-top: 1rem; margin-top: 2rem; overflow-wrap: anywhere }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums;
        display: block; overflow-x: auto }
th, td { padding: .2rem .8rem; text-align: right; border-bottom: 1px solid #e4e4e4 }
th:first-child, td:first-child { text-align: left }
p:not(.small) { white-space: pre-line }
img { width: 33rem; max-width: 100% }
.causal { color: #146c2e } .non-causal, .error { color: #b3261e } .inconclusive { color: #8a5a00 }
.small { color: #555; font-size: .9em }
"""


def _png(display: Any) -> bytes:
    figure, picture = Figure((5.6, 3.8), layout="constrained"), io.BytesIO()
    display.plot(figure.subplots())
    figure.savefig(picture, format="png", dpi=130)
    return picture.getvalue()


def figures(
    fitted: DelayEstimator, report: CausalityReport | None, entry: str
) -> list[tuple[str, bytes]]:
    """The plots for one file that have something to show, each with its description."""
    displays: dict[str, Any] = {}
    if np.isfinite(fitted.delay_).any():
        displays["Impulse response"] = ImpulseResponseDisplay(fitted, entry)
        displays["Error curve"] = ErrorCurveDisplay(fitted, entry)
        if fitted.delay_.size > 1:
            displays["Delay matrix"] = DelayMatrixDisplay(fitted)
    if report is not None and np.isfinite(report.violation):
        displays["Causality error"] = CausalityDisplay(report)
    return [(description, _png(display)) for description, display in displays.items()]


def _section(number: int, result: Result, everything: bool) -> str:
    parts = [f'<h2 id="file{number}">{escape(result.name)}</h2>']
    if result.error:
        return f'{parts[0]}<p class="error">{escape(result.error)}</p>'
    if result.verdict:
        verdict = f'<strong class="{result.verdict}">{result.verdict.capitalize()}</strong>'
        parts.append(f"<p>{verdict}{'; ' * bool(result.verdict_detail)}")
        parts[-1] += f"{escape(result.verdict_detail)}.</p>"
    parts.append(f"<p>{escape(result.description)}</p>")
    parts += [f'<p class="inconclusive">{escape(note)}</p>' for note in result.notes]
    for description, picture in result.figures:
        data = base64.b64encode(picture).decode()
        parts.append(f'<img alt="{description}" src="data:image/png;base64,{data}">')
    if result.skews is not None:
        parts.append(readable_skews(result.skews, result.cell).to_html(index=False, border=0))
    table, remark = readable(result, everything)
    parts += [table.to_html(index=False, border=0), f'<p class="small">{escape(remark)}</p>']
    return "\n".join(parts)


def _overview(results: list[Result]) -> str:
    """A row a file: its verdict and the path that its plots show."""
    rows = []
    for number, result in enumerate(results):
        row = {"file": f'<a href="#file{number}">{escape(result.name)}</a>'}
        if result.error:
            row["status"] = '<span class="error">failed</span>'
        else:
            best = result.table.set_index("path").to_dict("index")[result.featured]
            row["path"], row["status"] = result.featured, best["status"]
            row["delay"] = units.show(best["delay"], units.TIME)
        if result.verdict:
            row["causality"] = f'<span class="{result.verdict}">{result.verdict}</span>'
        rows.append(row)
    table = pd.DataFrame(rows)
    order = [c for c in ("file", "path", "delay", "status", "causality") if c in table]
    counts = Counter("failed" if result.error else result.verdict or "read" for result in results)
    tally = ", ".join(f"{count} {outcome}" for outcome, count in counts.items())
    if len(results) > MOST_PLOTTED:
        tally += f". The first {MOST_PLOTTED} are plotted, and any that is non-causal"
    with pd.option_context("display.max_colwidth", None):
        body = table[order].to_html(index=False, border=0, escape=False, na_rep="")
    return f"<p>{len(results)} files: {tally}.</p>{body}"


def as_html(results: list[Result], everything: bool) -> str:
    """The whole page."""
    parts = [_overview(results)] if len(results) > 1 else []
    parts += [_section(number, result, everything) for number, result in enumerate(results)]
    body = printable("\n".join(parts))
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Delay report</title><style>{_STYLE}</style></head><body>
<h1>Delay report</h1>
{body}
<p class="small">A delay is the time at which a path first responds. From low to high is meant
to hold the truth nine times in ten. Made by skdelay {__version__}.</p>
</body></html>
"""
