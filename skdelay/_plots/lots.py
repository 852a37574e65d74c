"""Draw a whole lot or a whole bus: one figure of each member, or all their curves."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._catalogue import units
from .drawing import MOST_LABELS, finish, frame_bulk

# A name in a plot keeps this many of its last characters.
_LONGEST_NAME = 24


def _label(column: str, unit: str) -> str:
    words = column.replace("_db", "").replace("_deg", "").replace("_", " ")
    return f"{words} ({unit})" if unit else words


def overlay(ax: Axes, curves: dict[str, list], axes: list[tuple], failed: set[str]) -> None:
    """One of the `curves` for each file, with those that `failed` picked out.

    `axes` are the name and the units of each of the two.
    """
    xs, ys = (np.concatenate(each) for each in zip(*curves.values(), strict=True))
    across, x_size = units.unit_for(xs, axes[0][1])
    up, y_size = units.unit_for([pd.Series(ys).abs().median()], axes[1][1])
    picked = [name for name in curves if name in failed]
    for name, (x, y) in curves.items():
        style: dict = {"color": "C0", "alpha": max(len(curves) ** -0.5, 0.15)}
        if name in picked:
            style = {"color": "C3", "zorder": 3}
            if (rank := picked.index(name)) < MOST_LABELS:
                label = name[-_LONGEST_NAME:].replace("$", r"\$")
                style |= {"color": f"C{rank + 1}", "label": label}
        ax.plot(x / x_size, y / y_size, lw=1, **style)
    frame_bulk(ax, pd.Series(ys / y_size), 0.005)
    ax.ticklabel_format(useOffset=False)
    labels = {"xlabel": _label(axes[0][0], across), "ylabel": _label(axes[1][0], up)}
    title = f"All {len(curves)} files" if len(curves) > 1 else "The one file that has this curve"
    finish(ax, title=title, **labels)


def spread(
    ax: Axes,
    values: np.ndarray,
    odd: np.ndarray,
    names: list[str],
    column: str,
    sizes: dict[str, float],
    limits: Sequence[float],
    member: str = "file",
) -> None:
    """The `values` of a `column` in order, between their `limits`, with the `odd` ones named."""
    unit, size = units.unit_for([*values, *limits], sizes)
    numbers = np.arange(1, len(values) + 1)
    ax.scatter(numbers, values / size, 16, np.where(odd, "C3", "C0"))
    for k, limit in enumerate(filter(np.isfinite, limits)):
        ax.axhline(limit / size, color="C3", linestyle="--", label=None if k else "limit")
    for k in np.flatnonzero(odd & np.isfinite(values))[:MOST_LABELS]:
        side = "right" if k > len(values) / 2 else "left"
        place = (numbers[k], values[k] / size)
        style: dict = {"textcoords": "offset points", "fontsize": "small", "parse_math": False}
        ax.annotate(names[k][-_LONGEST_NAME:], place, (0, 5), ha=side, **style)
    ax.ticklabel_format(useOffset=False)
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.margins(y=0.12)
    finish(ax, title=f"Each {member}", xlabel=member, ylabel=_label(column, unit))
