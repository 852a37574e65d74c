"""Plots in the manner of scikit-learn's Display classes."""

from typing import Any, Self

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from .._analysis.report import CausalityReport
from .._data import units
from .._data.labels import select_entries
from .._estimators.delay import DelayEstimator, delays_of
from .._estimators.study import ResolutionStudy

# Beyond this many ports the cells of the delay matrix are too small to write in.
_MOST_ANNOTATED = 8
# The causality plot shows this many entries, the worst first.
_MOST_CURVES = 4


class _Display:
    """Draws on `ax_` and keeps `figure_`."""

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        self.ax_, self.figure_ = ax, ax.figure
        self._draw(ax)
        return self

    def _draw(self, ax: Axes) -> None:
        raise NotImplementedError


class _EntryDisplay(_Display):
    """A curve over time for one entry, with its delay and interval marked."""

    def __init__(self, estimator: DelayEstimator, entry: Any = None) -> None:
        self.estimator = estimator
        self.entry = entry

    @classmethod
    def from_estimator(
        cls, estimator: DelayEstimator, entry: Any = None, *, ax: Axes | None = None
    ) -> Self:
        """Draw one `entry` of a fitted `estimator`; by default its strongest transmission."""
        return cls(estimator, entry).plot(ax)

    def _curve(self, ax: Axes, times: np.ndarray, values: np.ndarray, subject: str) -> None:
        row = self.estimator.to_frame().iloc[delays_of(self.estimator).row(self.entry)]
        name, size = units.unit_for(times, units.TIME)
        ax.plot(times / size, values, color="C0")
        if np.isfinite(row["delay"]):
            ax.axvspan(
                row["low"] / size, row["high"] / size, color="C3", alpha=0.2, label="interval"
            )
            label = f"delay {units.show(row['delay'], units.TIME)}"
            ax.axvline(row["delay"] / size, color="C3", linewidth=1, label=label)
        path = "" if row["path"] == "y" else f" of {row['path']}"
        status = "" if row["status"] == "ok" else f" ({row['status']})"
        ax.set(title=f"{subject}{path}{status}", xlabel=f"time ({name})")
        ax.grid(alpha=0.3)
        if ax.get_legend_handles_labels()[0]:
            ax.legend(fontsize="small")


class ImpulseResponseDisplay(_EntryDisplay):
    """The impulse response of one entry, with its onset and interval.

    A band-limited impulse is a pulse some cells wide, so a sharp front has its onset at the top of
    the first pulse and not at its foot.

    Parameters
    ----------
    estimator : DelayEstimator
        Fitted.
    entry : str or tuple of int, optional
        A path such as "S21", or indices. By default, the strongest transmission.

    Attributes
    ----------
    ax_, figure_ : matplotlib objects
        Where it was drawn.
    """

    def _draw(self, ax: Axes) -> None:
        self._curve(ax, *self.estimator.impulse_response(self.entry), "Impulse response")
        ax.set_ylabel("amplitude")


class ErrorCurveDisplay(_EntryDisplay):
    """The error of a causal fit against the delay taken out, with the estimate and fit window.

    Parameters
    ----------
    estimator : DelayEstimator
        Fitted.
    entry : str or tuple of int, optional
        A path such as "S21", or indices. By default, the strongest transmission.

    Attributes
    ----------
    ax_, figure_ : matplotlib objects
        Where it was drawn.
    """

    def _draw(self, ax: Axes) -> None:
        k, size = delays_of(self.estimator).row(self.entry), np.size(self.estimator.delay_)
        curve = self.estimator.error_curve_
        times, errors = curve.delay.reshape(size, -1)[k], curve.error.reshape(size, -1)[k]
        window = self.estimator.fit_window_.reshape(size, 2)[k]
        if np.isfinite(window).all():
            ax.axhspan(*window, color="C2", alpha=0.12, label="fit window")
        self._curve(ax, times, errors, "Error curve")
        if (errors > 0).any():
            ax.set_yscale("log")
        ax.set(xlabel=ax.get_xlabel().replace("time", "delay taken out"), ylabel="relative error")


class DelayMatrixDisplay(_Display):
    """The delay of every path as a grid. Grey cells have none, and a "?" marks a doubtful one.

    Parameters
    ----------
    estimator : DelayEstimator
        Fitted to a Network or to square matrices.

    Attributes
    ----------
    ax_, figure_ : matplotlib objects
        Where it was drawn.
    """

    def __init__(self, estimator: DelayEstimator) -> None:
        self.estimator = estimator

    @classmethod
    def from_estimator(cls, estimator: DelayEstimator, *, ax: Axes | None = None) -> Self:
        """Draw the delays of a fitted `estimator`."""
        return cls(estimator).plot(ax)

    def _draw(self, ax: Axes) -> None:
        table, shape = self.estimator.to_frame(), np.shape(self.estimator.delay_)
        if len(shape) != 2 or shape[0] != shape[1]:
            raise ValueError("A delay matrix needs an estimator that was fitted to a Network")
        name, size = units.unit_for([*table["delay"], self.estimator.cell_], units.TIME)
        delays = self.estimator.delay_ / size
        image = ax.imshow(delays, cmap=colormaps["viridis"].with_extremes(bad="0.85"))
        if np.isfinite(delays).any():
            ax.figure.colorbar(image, ax=ax, label=f"delay ({name})")
        ports = delays_of(self.estimator).data.ports
        ticks = range(0, len(ports), 1 + (len(ports) - 1) // 16)
        ax.set_xticks(ticks, [ports[k] for k in ticks])
        ax.set_yticks(ticks, [ports[k] for k in ticks])
        ax.set(xlabel="from port", ylabel="to port", title=f"Delays ({name})")
        digits = int(np.clip(3 - len(str(int(np.nanmax(np.abs(np.r_[0, delays.ravel()]))))), 0, 2))
        for (row, column), value in np.ndenumerate(delays):
            if np.isnan(value):
                continue
            text = f"{value:z.{digits}f}" if len(ports) <= _MOST_ANNOTATED else ""
            if text := text + ("" if self.estimator.status_[row, column] == "ok" else "?"):
                color = "black" if np.asarray(image.norm(value)) > 0.55 else "white"
                ax.text(column, row, text, ha="center", va="center", color=color, fontsize="small")


class CausalityDisplay(_Display):
    """The part of the data that is not causal, over frequency, beside the tolerance.

    Parameters
    ----------
    report : CausalityReport
        From :func:`check_causality`.
    entries : list, optional
        Paths such as "S21", or indices. By default, the four worst.

    Attributes
    ----------
    ax_, figure_ : matplotlib objects
        Where it was drawn.
    """

    def __init__(self, report: CausalityReport, entries: Any = None) -> None:
        self.report = report
        self.entries = entries

    @classmethod
    def from_report(
        cls, report: CausalityReport, entries: Any = None, *, ax: Axes | None = None
    ) -> Self:
        """Draw the residuals of `report`."""
        return cls(report, entries).plot(ax)

    def _draw(self, ax: Axes) -> None:
        report, table = self.report, self.report.to_frame()
        ranked = table.sort_values("violation", ascending=False)["path"]
        worst = list(dict.fromkeys([report.worst_path, *ranked]))[:_MOST_CURVES]
        entries = worst if self.entries is None else self.entries
        chosen = select_entries(entries, list(table["path"]), report.residual.shape[1:])
        name, size = units.unit_for(report.frequency, units.FREQUENCY)
        residuals = report.residual.reshape(len(report.frequency), -1)
        for rank, k in enumerate(chosen):
            path, verdict = table["path"][k], table["verdict"][k]
            label = verdict if path == "y" else f"{path}: {verdict}"
            height = 2 + 1 / (2 + rank)  # the worst on top
            ax.plot(
                report.frequency / size, residuals[:, k], label=label, linewidth=0.8, zorder=height
            )
        ax.axhline(report.tolerance, color="black", linestyle="--", zorder=3, label="tolerance")
        ax.set(yscale="log", ylim=(report.tolerance / 1000, max(1.0, ax.get_ylim()[1])))
        ax.yaxis.set_major_formatter(lambda value, _: f"{100 * value:g} %")
        ax.set(xlabel=f"frequency ({name})", ylabel="error, of the entry's peak")
        ax.set_title(f"Causality: {report.verdict}")
        ax.grid(alpha=0.3)
        ax.legend(fontsize="small", ncols=2, loc="upper left")


class ConvergenceDisplay(_Display):
    """The delay against the number of terms, with the mean over those that converged.

    Parameters
    ----------
    study : ResolutionStudy
        From :func:`resolution_study`.

    Attributes
    ----------
    ax_, figure_ : matplotlib objects
        Where it was drawn.
    """

    def __init__(self, study: ResolutionStudy) -> None:
        self.study = study

    @classmethod
    def from_study(cls, study: ResolutionStudy, *, ax: Axes | None = None) -> Self:
        """Draw the delays of `study`."""
        return cls(study).plot(ax)

    def _draw(self, ax: Axes) -> None:
        study, done = self.study, self.study.converged
        name, size = units.unit_for(study.delays, units.TIME)
        ax.plot(study.M, study.delays / size, "o-", color="C0", markerfacecolor="white")
        if done.any():
            ax.plot(study.M[done], study.delays[done] / size, "o", color="C0", label="converged")
            label = f"their mean, {units.show(study.delay, units.TIME)}"
            ax.axhline(study.delay / size, color="C3", linewidth=1, label=label)
            ax.legend(fontsize="small")
        ax.set(xlabel="terms, M", ylabel=f"delay ({name})", title="Convergence")
        ax.grid(alpha=0.3)
