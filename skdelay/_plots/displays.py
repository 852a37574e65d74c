"""Plots in the manner of scikit-learn's Display classes."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd
from matplotlib.axes import Axes

from .._analysis.arrivals import find_arrivals
from .._analysis.comparison import compare_delays
from .._analysis.group_delay import group_delay
from .._analysis.lines import compare_lines
from .._analysis.report import CausalityReport
from .._analysis.waveforms import time_response
from .._catalogue import units
from .._data.checks import check_choice
from .._data.methods import PAPER_METHODS
from .._estimators.delay import DelayEstimator, delays_of
from .._estimators.study import ResolutionStudy
from .._prepared.network import Prepared
from . import drawing, spectra, waves
from .error_curves import error_curve


class _Display:
    """Draws on `ax_` and keeps `figure_`."""

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        self.ax_ = ax
        self.figure_ = ax.figure
        self._draw(ax)
        return self

    def _draw(self, ax: Axes) -> None:
        raise NotImplementedError


@dataclass(eq=False, repr=False)
class _EntryDisplay(_Display):
    """A curve over time for one entry, with its delay and interval marked."""

    estimator: DelayEstimator
    entry: Any = None

    @classmethod
    def from_estimator(
        cls, estimator: DelayEstimator, entry: Any = None, *, ax: Axes | None = None
    ) -> Self:
        """Draw one `entry` of a fitted `estimator`; by default its strongest transmission."""
        return cls(estimator, entry).plot(ax)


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
        found = delays_of(self.estimator)
        drawing.impulse_response(ax, found, found.row(self.entry))


@dataclass(eq=False, repr=False)
class ErrorCurveDisplay(_EntryDisplay):
    """The error of a causal fit against the delay taken out, with the estimate and fit window.

    For "critical_time" and "extrapolate" both axes are logarithmic, as in the paper, and the
    fitted quadratic is dashed.

    Parameters
    ----------
    estimator : DelayEstimator
        Fitted.
    entry : str or tuple of int, optional
        A path such as "S21", or indices. By default, the strongest transmission.
    label : str, optional
        The curve's one entry in the legend. Labelled curves can share a pair of axes.

    Attributes
    ----------
    ax_, figure_ : matplotlib objects
        Where it was drawn.
    """

    label: str | None = None

    @classmethod
    def from_estimator(
        cls,
        estimator: DelayEstimator,
        entry: Any = None,
        *,
        ax: Axes | None = None,
        label: str | None = None,
    ) -> Self:
        """Draw one `entry` of a fitted `estimator`; by default its strongest transmission."""
        return cls(estimator, entry, label).plot(ax)

    def _draw(self, ax: Axes) -> None:
        found = delays_of(self.estimator)
        printed = self.estimator.method_ in PAPER_METHODS
        error_curve(ax, found, found.row(self.entry), self.label, printed)


@dataclass(eq=False, repr=False)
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

    estimator: DelayEstimator

    @classmethod
    def from_estimator(cls, estimator: DelayEstimator, *, ax: Axes | None = None) -> Self:
        """Draw the delays of a fitted `estimator`."""
        return cls(estimator).plot(ax)

    def _draw(self, ax: Axes) -> None:
        drawing.delay_matrix(ax, delays_of(self.estimator))


@dataclass(eq=False, repr=False)
class CausalityDisplay(_Display):
    """The part of the data that is not causal, over frequency or in time.

    Parameters
    ----------
    report : CausalityReport
        From :func:`check_causality`.
    entries : list, optional
        Paths such as "S21", or indices. By default, the four worst.
    domain : {"frequency", "time"}, default="frequency"
        The error beside the tolerance, or the volts that it adds to the response to a pulse.

    Attributes
    ----------
    ax_, figure_ : matplotlib objects
        Where it was drawn.
    """

    report: CausalityReport
    entries: Any = None
    domain: str = "frequency"

    def __post_init__(self) -> None:
        check_choice("domain", self.domain, ("frequency", "time"))

    @classmethod
    def from_report(
        cls,
        report: CausalityReport,
        entries: Any = None,
        *,
        ax: Axes | None = None,
        domain: str = "frequency",
    ) -> Self:
        """Draw the violation that `report` found."""
        return cls(report, entries, domain).plot(ax)

    def _draw(self, ax: Axes) -> None:
        getattr(drawing, f"violation_in_{self.domain}")(ax, self.report, self.entries)


@dataclass(eq=False, repr=False)
class ArrivalsDisplay(_Display):
    """The whole impulse response of one path, with each arrival that shows in it, at its onset.

    Parameters
    ----------
    arrivals : pandas.DataFrame
        The rows of one path from :func:`find_arrivals`. With a ``distance`` column, the axis is
        in metres.
    X, y
        The data that they were found in.

    Attributes
    ----------
    ax_, figure_ : matplotlib objects
        Where it was drawn.
    """

    arrivals: pd.DataFrame
    X: Any
    y: Any = None

    @classmethod
    def from_network(
        cls, X: Any, y: Any = None, *, entry: Any = None, ax: Axes | None = None, **options: Any
    ) -> Self:
        """Find and draw the arrivals of one `entry`; by default, the strongest transmission.

        The `options`, such as ``velocity_factor``, are those of :func:`find_arrivals`.
        """
        data = Prepared.of(X, y)
        entry = data.labels[data.topology.main] if entry is None else entry
        return cls(find_arrivals(X, y, entries=[entry], **options), X, y).plot(ax)

    def _draw(self, ax: Axes) -> None:
        if self.arrivals["path"].nunique() != 1:
            raise ValueError(
                "arrivals must hold the rows of one path; pass entries to find_arrivals"
            )
        waves.arrivals(ax, Prepared.of(self.X, self.y), self.arrivals)


@dataclass(eq=False, repr=False)
class TimeResponseDisplay(_Display):
    """A step, a pulse or an impedance profile, with its interval.

    Parameters
    ----------
    response : pandas.DataFrame
        From :func:`time_response`. With a ``distance`` column, the axis is in metres.

    Attributes
    ----------
    ax_, figure_ : matplotlib objects
        Where it was drawn.
    """

    response: pd.DataFrame

    @classmethod
    def from_network(
        cls,
        X: Any,
        y: Any = None,
        *,
        kind: str = "step",
        entries: Any = None,
        ax: Axes | None = None,
        **options: Any,
    ) -> Self:
        """Find and draw the response of `entries`.

        By default that is the strongest transmission; or for an impedance, the reflection at its
        input. The `options`, such as ``rise_time``, are those of :func:`time_response`.
        """
        if entries is None:
            data = Prepared.of(X, y)
            both = data.topology.with_reflection(data.topology.main)
            entries = [data.labels[both[-1] if kind == "impedance" else both[0]]]
        return cls(time_response(X, y, kind=kind, entries=entries, **options)).plot(ax)

    def _draw(self, ax: Axes) -> None:
        waves.waveform(ax, self.response)


@dataclass(eq=False, repr=False)
class LineComparisonDisplay(_Display):
    """The permittivity, or without a length the delay, and the loss that two lines differ by.

    Parameters
    ----------
    comparison : pandas.DataFrame
        From :func:`compare_lines`.

    Attributes
    ----------
    ax_, figure_ : matplotlib objects
        Where it was drawn.
    """

    comparison: pd.DataFrame

    @classmethod
    def from_networks(
        cls, short: Any, long: Any, *, length: float | None = None, ax: Axes | None = None
    ) -> Self:
        """Compare two lines as :func:`compare_lines` does, and draw the result."""
        return cls(compare_lines(short, long, length=length)).plot(ax)

    def _draw(self, ax: Axes) -> None:
        spectra.difference(ax, self.comparison)


@dataclass(eq=False, repr=False)
class GroupDelayDisplay(_Display):
    """The group delay against frequency, with its interval. Doubtful stretches are dotted.

    Parameters
    ----------
    table : pandas.DataFrame
        From :func:`group_delay`; or from :func:`skew` with frequencies.

    Attributes
    ----------
    ax_, figure_ : matplotlib objects
        Where it was drawn.
    """

    table: pd.DataFrame

    @classmethod
    def from_network(
        cls, X: Any, y: Any = None, *, entries: Any = None, ax: Axes | None = None, **options: Any
    ) -> Self:
        """Find and draw the group delay of `entries`; by default, of the strongest transmission.

        The `options`, such as ``frequencies``, are those of :func:`group_delay`.
        """
        if entries is None:
            data = Prepared.of(X, y)
            entries = data.labels[data.topology.main]
        return cls(group_delay(X, y, entries=entries, **options)).plot(ax)

    def _draw(self, ax: Axes) -> None:
        spectra.against_frequency(ax, self.table, "skew" if "skew" in self.table else "group_delay")


@dataclass(eq=False, repr=False)
class DelayComparisonDisplay(_Display):
    """Two measurements of one path overlaid, and what is left once their change of delay is out.

    Parameters
    ----------
    comparison : pandas.DataFrame
        From :func:`compare_delays`.
    reference, network : skrf.Network
        The two that it compares.
    entry : str or tuple of int, optional
        A path such as "S21", or indices. By default, the strongest of those in `comparison`.

    Attributes
    ----------
    ax_, figure_ : matplotlib objects
        Where it was drawn.
    """

    comparison: pd.DataFrame
    reference: Any
    network: Any
    entry: Any = None

    @classmethod
    def from_networks(
        cls, reference: Any, network: Any, *, entry: Any = None, ax: Axes | None = None
    ) -> Self:
        """Compare two networks as :func:`compare_delays` does, and draw one `entry`."""
        table = compare_delays(reference, network, entries=entry)
        return cls(table, reference, network, entry).plot(ax)

    def _draw(self, ax: Axes) -> None:
        both = Prepared.of(self.reference), Prepared.of(self.network)
        listed = both[0].select(self.comparison["path"] if self.entry is None else [self.entry])
        spectra.comparison(
            ax, both, self.comparison, max(listed, key=both[0].topology.prominence.item)
        )


@dataclass(eq=False, repr=False)
class ModelDisplay(_Display):
    """The magnitude of the data, of a model of it, and of their difference.

    Parameters
    ----------
    estimator : DelayedRationalModel or CausalFourierContinuation
        Fitted.
    X, y
        The data to compare it with.
    entries : list, optional
        Paths such as "S21", or indices. By default, the strongest transmission and the reflection
        at its input.

    Attributes
    ----------
    ax_, figure_ : matplotlib objects
        Where it was drawn.
    """

    estimator: Any
    X: Any
    y: Any = None
    entries: Any = None

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, y: Any = None, *, entries: Any = None, ax: Axes | None = None
    ) -> Self:
        """Draw a fitted `estimator` beside the data `X` and `y`."""
        return cls(estimator, X, y, entries).plot(ax)

    def _draw(self, ax: Axes) -> None:
        data = Prepared.of(self.X, self.y)
        drawing.model(ax, data, self.estimator.predict(data.given.frequency), self.entries)


@dataclass(eq=False, repr=False)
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

    study: ResolutionStudy

    @classmethod
    def from_study(cls, study: ResolutionStudy, *, ax: Axes | None = None) -> Self:
        """Draw the delays of `study`."""
        return cls(study).plot(ax)

    def _draw(self, ax: Axes) -> None:
        study = self.study
        done = self.study.converged
        name, size = units.unit_for(study.delays, units.TIME)
        ax.plot(study.M, study.delays / size, "o-", color="C0", markerfacecolor="white")
        if done.any():
            ax.plot(study.M[done], study.delays[done] / size, "o", color="C0", label="converged")
            label = f"their mean, {units.show(study.delay, units.TIME)}"
            ax.axhline(study.delay / size, color="C3", linewidth=1, label=label)
        drawing.finish(ax, xlabel="terms, M", ylabel=f"delay ({name})", title="Convergence")
