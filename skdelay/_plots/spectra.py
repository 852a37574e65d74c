"""Draw a delay against frequency, or two measurements together."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._analysis.comparison import on_one_grid
from .._catalogue import units
from .._catalogue.status import OK
from .._prepared.network import Prepared
from .drawing import SHADE, decibels, finish, frame_bulk, frequency_axis, limit_depth, of_path


def difference(ax: Axes, table: pd.DataFrame) -> None:
    """A `table` of `compare_lines`: permittivity or else delay, and loss on a second axis."""
    f = frequency_axis(ax, table["frequency"].to_numpy())
    name, size = units.unit_for([table["delay"].median()], units.TIME)
    values = table["delay"] / size
    label = f"phase delay ({name})"
    if "permittivity" in table:
        values = table["permittivity"]
        label = "effective permittivity"
    ax.plot(f, values, color="C0")
    frame_bulk(ax, values)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set_ylabel(label, color="C0")
    right = ax.twinx()
    right.plot(f, table["loss_db"], color="C1", lw=1)
    frame_bulk(right, table["loss_db"])
    right.set_ylabel("loss (dB)", color="C1")
    finish(ax, title="The long line less the short one")


def material(ax: Axes, table: pd.DataFrame, curves: dict[str, pd.Series], name: str) -> None:
    """Some `curves` that come of such a `table`, by their labels. Df gets its interval."""
    f = frequency_axis(ax, table["frequency"].to_numpy())
    for label, values in curves.items():
        ax.plot(f, values, linewidth=1, label=label)
    if name == "Df":
        ax.fill_between(f, table["df_low"], table["df_high"], alpha=SHADE, lw=0, label="interval")
    ends = [table["df_low"], table["df_high"]] if name == "Df" else []
    frame_bulk(ax, pd.concat([*curves.values(), *ends]), 0.01)
    finish(ax, ylabel=name)


def against_frequency(ax: Axes, table: pd.DataFrame, column: str = "group_delay") -> None:
    """A `column` of times with its interval, a curve a path."""
    paths = table["path"].unique()
    table = table.sort_values("frequency")
    f = frequency_axis(ax, table["frequency"].to_numpy())
    sure = table[column].where(table["status"] == OK)
    name, size = units.unit_for([table[column].abs().median()], units.TIME)
    for n, path in enumerate(paths):
        own = (table["path"] == path).to_numpy()
        rows = table[own]
        colour = f"C{n}"
        name_of_curve = path if len(paths) > 1 else None
        ax.plot(f[own], sure[own] / size, color=colour, lw=1, label=name_of_curve)
        doubtful = (rows["status"] != OK) & rows[column].notna()
        doubts = rows["status"][doubtful]
        if doubts.size:
            label = doubts.mode()[0]
            ax.plot(f[own], rows[column] / size, ":", color=colour, lw=1, label=label)
        ends = (rows["low"] / size, rows["high"] / size)
        label = None if n else "90 % interval"
        ax.fill_between(f[own], *ends, color=colour, alpha=SHADE, lw=0, label=label)
    frame_bulk(ax, table[column] / size, 0.03)
    ax.ticklabel_format(axis="y", useOffset=False)
    words = column.replace("_", " ")
    title = words.capitalize() + (of_path(paths[0]) if len(paths) == 1 else "")
    finish(ax, title=title, ylabel=f"{words} ({name})")


def comparison(ax: Axes, both: tuple[Prepared, Prepared], table: pd.DataFrame, entry: int) -> None:
    """The magnitude of one `entry` in `both`, and of the error that its change of delay leaves."""
    path = both[0].labels[entry]
    row = table[table["path"] == path].iloc[0]
    f, *matrices = on_one_grid(*both)
    before, after = (each.reshape(len(f), -1)[:, entry] for each in matrices)
    left = after * np.exp(2j * np.pi * f * row["difference"]) - before
    across = frequency_axis(ax, f)
    ax.plot(across, decibels(before), lw=2, alpha=0.5, label="reference")
    ax.plot(across, decibels(after), lw=1, label="compared")
    ax.plot(across, decibels(after - before), color="C7", lw=1, label="error")
    ax.plot(across, decibels(left), color="C3", lw=1, label="error without the delay")
    limit_depth(ax)
    change = units.show_within([row["difference"]], row["high"] - row["low"], units.TIME)[0]
    doubt = "" if row["status"] == OK else f" ({row['status']})"
    finish(ax, title=f"Change of delay of {path}: {change}{doubt}")
