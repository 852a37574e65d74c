"""Draw a delay against frequency, two measurements together, or a whole lot."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._analysis.comparison import on_one_grid
from .._catalogue.status import OK
from .._data import units
from .._prepared.network import Prepared
from .drawing import MOST_LABELS, decibels, finish, frequency_axis, limit_depth, of_path

LOSS, GROUP_DELAY, IMPEDANCE = "Loss", "Group delay", "Impedance"


def _frame_bulk(ax: Axes, values: pd.Series, share: float = 0.15) -> None:
    """Keep the few wild `values` at the ends of a band from setting the scale."""
    if values.isna().all():
        return
    low, high = values.quantile([share, 1 - share])
    margin = max(high - low, 0.005 * abs(high), 1e-6)
    ax.set_ylim(
        max(low - margin, values.min() - margin / 9), min(high + margin, values.max() + margin / 9)
    )


def difference(ax: Axes, table: pd.DataFrame) -> None:
    """A `table` of `compare_lines`: permittivity or else delay, and loss on a second axis."""
    f = frequency_axis(ax, table["frequency"].to_numpy())
    name, size = units.unit_for([table["delay"].median()], units.TIME)
    values, label = table["delay"] / size, f"phase delay ({name})"
    if "permittivity" in table:
        values, label = table["permittivity"], "effective permittivity"
    ax.plot(f, values, color="C0")
    _frame_bulk(ax, values)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set_ylabel(label, color="C0")
    right = ax.twinx()
    right.plot(f, table["loss_db"], color="C1", linewidth=0.8)
    _frame_bulk(right, table["loss_db"])
    right.set_ylabel("loss (dB)", color="C1")
    finish(ax, title="The long line less the short one")


def against_frequency(ax: Axes, table: pd.DataFrame, column: str = "group_delay") -> None:
    """A `column` of times with its interval, a curve a path."""
    table, paths = table.sort_values("frequency"), table["path"].unique()
    f = frequency_axis(ax, table["frequency"].to_numpy())
    sure = table[column].where(table["status"] == OK)
    name, size = units.unit_for([table[column].abs().median()], units.TIME)
    for n, path in enumerate(paths):
        own = (table["path"] == path).to_numpy()
        rows, colour = table[own], f"C{n}"
        ax.plot(
            f[own], sure[own] / size, color=colour, lw=0.9, label=path if paths[1:].size else None
        )
        if (doubts := rows["status"][(rows["status"] != OK) & rows[column].notna()]).size:
            label = doubts.mode()[0]
            ax.plot(f[own], rows[column] / size, ":", color=colour, lw=0.7, label=label)
        ends, label = (rows["low"] / size, rows["high"] / size), None if n else "90 % interval"
        ax.fill_between(f[own], *ends, color=colour, alpha=0.25, lw=0, label=label)
    _frame_bulk(ax, table[column] / size, 0.03)
    ax.ticklabel_format(axis="y", useOffset=False)
    words = column.replace("_", " ")
    title = words.capitalize() + of_path(paths[0]) * (len(paths) == 1)
    finish(ax, title=title, ylabel=f"{words} ({name})")


def comparison(ax: Axes, both: tuple[Prepared, Prepared], table: pd.DataFrame, entry: int) -> None:
    """The magnitude of one `entry` in `both`, and of the error that its change of delay leaves."""
    path = both[0].labels[entry]
    row, (f, *matrices) = table.set_index("path").loc[path], on_one_grid(*both)
    before, after = (each.reshape(len(f), -1)[:, entry] for each in matrices)
    left, across = (
        after * np.exp(2j * np.pi * f * row["difference"]) - before,
        frequency_axis(ax, f),
    )
    ax.plot(across, decibels(before), linewidth=2.5, alpha=0.4, label="reference")
    ax.plot(across, decibels(after), linewidth=0.9, label="compared")
    ax.plot(across, decibels(after - before), color="C7", linewidth=0.6, label="error")
    ax.plot(across, decibels(left), color="C3", linewidth=0.6, label="error without the delay")
    limit_depth(ax)
    change = units.show_within([row["difference"]], row["high"] - row["low"], units.TIME)[0]
    doubt = "" if row["status"] == OK else f" ({row['status']})"
    finish(ax, title=f"Change of delay of {path}: {change}{doubt}")


def overlay(ax: Axes, title: str, curves: dict[str, tuple], failed: set[str]) -> None:
    """One of the `curves` for each file of a lot, with those that `failed` picked out."""
    timed = title.startswith(IMPEDANCE)
    xs, ys = (np.concatenate(each) for each in zip(*curves.values(), strict=True))
    across, x_size = units.unit_for(xs, units.TIME if timed else units.FREQUENCY)
    unit, y_size = ("ohms" if timed else "dB"), 1.0
    if title.startswith(GROUP_DELAY):
        unit, y_size = units.unit_for([pd.Series(ys).abs().median()], units.TIME)
    picked = [name for name in curves if name in failed]
    for name, (x, y) in curves.items():
        style: dict = {"color": "C0", "alpha": max(len(curves) ** -0.5, 0.15)}
        if name in picked:
            rank = picked.index(name)
            label = name[-24:].replace("$", r"\$") if rank < MOST_LABELS else None
            style = {
                "color": "C3" if rank >= MOST_LABELS else f"C{rank + 1}",
                "zorder": 3,
                "label": label,
            }
        ax.plot(x / x_size, y / y_size, linewidth=0.9, **style)
    _frame_bulk(ax, pd.Series(ys / y_size), 0.005)
    ax.ticklabel_format(useOffset=False)
    xlabel = f"{'round-trip time' if timed else 'frequency'} ({across})"
    finish(ax, title=f"{title}, {len(curves)} files", xlabel=xlabel, ylabel=unit)


def spread(ax: Axes, times: np.ndarray, odd: np.ndarray, names: list[str], subject: str) -> None:
    """The `times` of a lot in order, with the `odd` ones named."""
    name, size = units.unit_for(times, units.TIME)
    numbers = np.arange(1, len(times) + 1)
    ax.scatter(numbers, times / size, 16, np.where(odd, "C3", "C0"))
    ax.axhline(np.nanmedian(times) / size, color="black", linewidth=0.8, label="median")
    for k in np.flatnonzero(odd)[:MOST_LABELS]:
        side = "right" if k > len(times) / 2 else "left"
        ax.annotate(
            names[k][-24:],
            (numbers[k], times[k] / size),
            (0, 5),
            textcoords="offset points",
            ha=side,
            fontsize="small",
            parse_math=False,
        )
    ax.ticklabel_format(useOffset=False)
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.margins(y=0.12)
    finish(ax, title=f"Spread of the {subject}", xlabel="file", ylabel=f"{subject} ({name})")
