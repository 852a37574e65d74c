"""Pieces of HTML, in which text from files stays text."""

import base64
from html import escape

import pandas as pd


def paragraph(words: str, style: str = "") -> str:
    return f'<p class="{style}">{escape(words)}</p>' if words else ""


def table_of(table: pd.DataFrame, escaped: bool = False) -> str:
    with pd.option_context("display.max_colwidth", None):
        return table.to_html(index=False, border=0, escape=not escaped, na_rep="")


def image(description: str, png: bytes) -> str:
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    return f'<img alt="{escape(description)}" src="{source}">'
