"""Draw error curves: one with its reading, or several on one pair of axes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.ticker import LogFormatter

from .._analysis.delays import Delays
from .._catalogue import units
from .._numerics.continuation.error_curve import quadratic
from .drawing import SHADE, finish, marked_curve, of_path


def _unit(ax: Axes, times: np.ndarray) -> tuple[str, float]:
    """The unit of the curves that `ax` has already, or else one that suits `times`."""
    for name, size in units.TIME.items():
        if ax.get_xlabel().endswith(f"({name})"):
            return name, size
    return units.unit_for(times, units.TIME)


def _labelled(ax: Axes, found: Delays, row: int, label: str) -> tuple[str, float]:
    """One curve among others, with a line at its delay; gives its colour and unit of time."""
    onset = found.onsets[row]
    name, size = _unit(ax, onset.trials)
    (curve,) = ax.plot(onset.trials / size, onset.errors, label=label)
    colour = to_hex(curve.get_color())
    ax.axvline(onset.time / size, color=colour, linewidth=0.7)
    path = found.data.labels[found.positions[row]]
    finish(ax, title=f"Error curves{of_path(path)}", xlabel=f"delay taken out ({name})")
    return colour, size


def _alone(ax: Axes, found: Delays, row: int) -> tuple[str, float]:
    """The only curve, with its delay and interval; gives its colour and unit of time."""
    onset = found.onsets[row]
    marked_curve(ax, found, row, onset.trials, onset.errors, "Error curve")
    ax.set_xlabel(ax.get_xlabel().replace("time", "delay taken out"))
    if np.isfinite(found.windows[row]).all():
        ax.axhline(onset.errors[0], color="C7", linestyle=":", label="plateau")
    return "C0", _unit(ax, onset.trials)[1]


def _as_printed(
    ax: Axes, found: Delays, row: int, size: float, colour: str, label: str | None
) -> None:
    """The paper's quadratic from the window's top down to the cutoff, on its logarithmic axes."""
    onset = found.onsets[row]
    window = tuple(found.windows[row])
    origin = min(onset.trials[0], 0)
    fit = quadratic(onset.trials, onset.errors, origin, window)
    if fit is not None:
        errors = np.geomspace(found.series.xi, window[1])
        times = origin + np.exp(fit(np.log(errors)))
        shown = times < onset.trials[-1]
        ax.plot(times[shown] / size, errors[shown], "--", color=colour, label=label)
    if origin == 0:
        ax.set_xscale("log", nonpositive="mask")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))


def error_curve(ax: Axes, found: Delays, row: int, label: str | None, printed: bool) -> None:
    """The curve of a `row`. With a `label` it has one entry in the legend, so that others fit.

    `printed` says that it was read by one of the paper's procedures as printed.
    """
    window = found.windows[row]
    has_window = np.isfinite(window).all()
    in_legend = "fit window" in ax.get_legend_handles_labels()[1]
    if has_window:
        shade = SHADE if label is None else SHADE / 3
        ax.axhspan(*window, color="C2", alpha=shade, label=None if in_legend else "fit window")
    colour, size = _alone(ax, found, row) if label is None else _labelled(ax, found, row, label)
    if has_window and printed:
        _as_printed(ax, found, row, size, colour, "fitted quadratic" if label is None else None)
    if (found.onsets[row].errors > 0).any():
        ax.set_yscale("log")
    finish(ax, ylabel="relative error")
