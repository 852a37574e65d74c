"""The skew of each pair as a table and in words, for the subcommands that give it."""

from typing import Any

import numpy as np
import pandas as pd

from .._analysis.skew import pairs_of, skew_row
from .._catalogue import units
from .answer import doubt, ranged
from .subject import Subject

# A skew by correlation is good to about this share of a cell.
_SKEW_CELLS = 0.01


def skews_of(subject: Subject, pairs: Any) -> pd.DataFrame:
    """Each direction of each pair, the largest skew first. ``again`` marks the better one."""
    data = subject.terminal_data
    rows = []
    for pair in pairs_of(data, pairs):
        ends = frozenset(divmod(pair.legs[0], data.port_count))
        rows.append(skew_row(data, pair, subject.options.rise_time) | {"ends": ends})
    table = pd.DataFrame(rows).rename(columns={"status": "skew_status"})
    sizes = table["edge_skew"].abs().fillna(table["skew"].abs())
    table = table.loc[sizes.sort_values(ascending=False, kind="stable").index]
    return table.assign(again=table["ends"].duplicated())


def _about_skew(row: Any, cell: float) -> str:
    """One pair's skew: that of its edges, which a receiver sees, if they can be found."""
    values = [row.edge_skew, row.edge_low, row.edge_high]
    column = "edge_skew"
    figure = f"{ranged(values, units.TIME)} at the 50 % edge under differential drive"
    if np.isnan(row.edge_skew):
        if np.isnan(row.skew):
            return f"Skew of {row.path}: unknown; {row.skew_status}."
        values = row.skew + cell * _SKEW_CELLS * np.array([0, -1, 1])
        column = "skew"
        figure = f"{ranged(values, units.TIME).partition(' (')[0]} by shape{doubt(row.skew_status)}"
    leg = f"negative leg, {row.negative}," if values[0] > 0 else f"positive leg, {row.positive},"
    later = "there may be none" if values[1] <= 0 <= values[2] else f"the {leg} is later"
    return f"Skew of {row.path}: {figure}; {later} [{column}]."


def about_skews(table: pd.DataFrame, cell: float) -> list[str]:
    """A sentence for each pair of `skews_of`, in its worse direction."""
    return [_about_skew(row, cell) for row in table.itertuples() if not row.again]
