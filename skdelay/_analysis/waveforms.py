"""Steps, pulses, impedance profiles and edges, in seconds, volts and ohms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._catalogue.messages import finding, warn
from .._catalogue.units import LIGHT
from .._data import pandas as pd
from .._data.checks import check_choice, check_number, check_velocity_factor
from .._data.methods import WAVEFORMS
from .._numerics.aliasing import NEGATIVE_SHARE
from .._numerics.path import ARRIVAL_TOLERANCE, Path
from .._numerics.threads import one_blas_thread
from .._numerics.waveform.edge import FEWEST_LOW_POINTS
from .._numerics.waveform.impedance import profile
from .._numerics.waveform.traces import Trace, burst
from .._prepared.network import Prepared
from .statuses import aliasing

# The default times go on for this share past the last arrival, and for so many rise times at least.
_AFTER = (0.3, 20.0)

# They take this many samples a rise time, but no more than so many in all.
_A_RISE = 5
_MOST_TIMES = 4000
# A stretch of time that the user names is sampled at so many points at least, and as finely as the
# default times for up to so many alias-free ranges.
SAMPLES = 401
_MOST_RANGES = 2


def _default_times(paths: Iterable[Path], rise: float, width: float) -> np.ndarray:
    """From just before zero to a little after the last arrival that shows beside the largest.

    A reflection is followed to the far end, however little comes back from there.
    """
    peaks = [np.empty((2, 0))]
    tops = [0.0]
    arrivals = [0.0]
    origins = []
    for path in paths:
        reach = path.sweep.reach
        if path.silent:
            continue
        envelope = path.envelope
        times = envelope.times[path.peaks]
        # The end of the period is the time before zero.
        end = np.inf if path.window else (1 - NEGATIVE_SHARE) * envelope.period
        shown = path.peaks[(times > -2 * rise) & (times < end)]
        peaks.append(np.array([envelope.times[shown], envelope.heights[shown]]))
        arrivals += [envelope.strongest, max(path.far_end(), 0) * path.reflection]
        tops.append(envelope.top)
        origins.append(envelope.times[0])
    times, heights = np.hstack(peaks)
    arrivals += [*times[heights > ARRIVAL_TOLERANCE * max(tops)]]
    first = min(arrivals) - 2 * rise
    last = max(arrivals) + width
    last += max(_AFTER[0] * last, _AFTER[1] * rise)
    last = min(last, max(origins, default=first) + reach - rise)
    return np.linspace(first, last, min(int(_A_RISE * (last - first) / rise) + 2, _MOST_TIMES))


def times_between(
    network: Prepared, first: float, last: float, rise_time: float | str
) -> np.ndarray:
    """Seconds from `first` to `last`, so close together that a trace can hide nothing between."""
    rise = network.rise(rise_time) * network.sweep.cell
    # Beyond a few alias-free ranges there is no trace.
    span = min(last - first, _MOST_RANGES * network.alias_free_range)
    return np.linspace(first, last, max(int(_A_RISE * span / rise) + 2, SAMPLES))


def is_finely_sampled(times: ArrayLike, first: float, last: float, rise_time: float) -> bool:
    """Whether the sorted `times` are about so close together, from `first` to `last`."""
    gaps = np.diff(np.r_[first, times, last])
    return bool(gaps.max() < 2 * rise_time / _A_RISE)


def _checked_times(times: Any) -> np.ndarray:
    given = np.atleast_1d(times)
    numbers = given.dtype.kind in "iuf" and given.ndim == 1
    if not (numbers and given.size and np.isfinite(given).all()):
        raise ValueError(f"times must be a list of finite seconds; got {times!r:.60}")
    return given.astype(float)


def impedance_of(network: Prepared, entry: int, trace: Trace, cells: np.ndarray) -> np.ndarray:
    """Three rows: the ohms at `cells` from the `trace` of a reflection, and their interval."""
    ohms = network.references.ohms[entry % (network.port_count or 1)]
    return ohms * profile(trace, cells)


def _chosen(data: Prepared, kind: str, entries: Any) -> list[int]:
    ports = data.port_count
    positions = data.select(entries)
    if kind == "impedance" and ports:
        others = [k for k in positions if k % (ports + 1)]
        if others and entries is not None:
            raise ValueError(
                f"An impedance profile needs a reflection such as {data.labels[0]}, and "
                f"{data.labels[others[0]]} is not one"
            )
        positions = [k for k in positions if k not in others]
    measured = [k for k in positions if not data.absent[k]]
    if not measured or (entries is not None and measured != positions):
        missing = next(k for k in positions if data.absent[k])
        raise ValueError(f"{data.labels[missing]} was not measured, so it has no {kind}")
    return measured


def _volts(network: Prepared, entry: int, value: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Three rows: the volts that leave for one volt that enters, and their interval."""
    # A wave is a voltage over the root of its port's impedance.
    ends = [*divmod(entry, network.port_count)] if network.port_count else [0, 0]
    to, source = network.references.ohms[ends]
    return np.sqrt(to / source) * np.array([value, value - error, value + error])


def _rows(
    network: Prepared, entries: list, kind: str, rise_time: Any, cells: np.ndarray, width: float
) -> Iterator[np.ndarray]:
    """For each of `entries`, its waveform at `cells` and the two ends of its interval."""
    if kind == "envelope":
        for k in entries:
            found = burst(network.paths[k], network.noise.random[k], network.rise(rise_time), cells)
            yield _volts(network, k, *found).clip(0)
        return
    for k, trace in zip(
        entries, network.steps.traces(entries, network.rise(rise_time)), strict=True
    ):
        if kind == "impedance":
            yield impedance_of(network, k, trace, cells)
        else:
            found = trace.impulse(cells) if kind == "impulse" else trace.step(cells, width)
            yield _volts(network, k, *found)


@one_blas_thread()
def waveform_of(
    network: Prepared,
    kind: str,
    entries: Any = None,
    rise_time: Any = "auto",
    times: Any = None,
    velocity_factor: float | None = None,
    width: float | None = None,
) -> pd.DataFrame:
    """`time_response` of a prepared network."""
    check_choice("kind", kind, WAVEFORMS)
    check_velocity_factor(velocity_factor)
    if (kind == "pulse") != (width is not None):
        raise ValueError("A pulse needs a width in seconds, and no other kind of response has one")
    if width is not None:
        check_number("width", width, 0, network.alias_free_range, auto=False)
    sweep = network.sweep
    positions = _chosen(network, kind, entries)
    rise = network.rise(rise_time)
    low_points = network.steps.low_band.points if sweep.baseband else len(sweep)
    if low_points < FEWEST_LOW_POINTS:
        raise ValueError(
            f"Too few points: a waveform needs {FEWEST_LOW_POINTS} at the low end of the sweep"
        )
    if not sweep.baseband:
        if kind != "impulse":
            warn(finding("band-pass", frequency=network.frequency[0], kind=kind), stacklevel=4)
        kind = "envelope"
    lasting = (width or 0.0) / sweep.cell
    if times is None:
        times = _default_times((network.paths[k] for k in positions), rise, lasting) * sweep.cell
    seconds = _checked_times(times)
    # Far from its period a response is not known, and the transform would only grow.
    origins = [(network.paths[k].search or [0.0])[0] for k in positions]
    first = min(origins) - 2 * sweep.reach
    last = max(origins) + 2 * sweep.reach
    cells = np.clip(seconds / sweep.cell, first, last)
    table = {
        "path": np.array(network.labels, object)[positions].repeat(len(seconds)),
        "time": np.tile(seconds, len(positions)),
    }
    rows = np.hstack([*_rows(network, positions, kind, rise_time, cells, lasting)])
    table |= zip(("value", "low", "high"), rows, strict=True)
    if velocity_factor is not None:
        ways = [1 + (network.is_reflection(k) or kind == "impedance") for k in positions]
        table["distance"] = table["time"] * velocity_factor * LIGHT / np.repeat(ways, len(seconds))
    if aliased := aliasing(network, positions):
        warn(aliased, stacklevel=4)
    result = pd.DataFrame(table)
    result.attrs = {"kind": kind, "rise_time": rise * sweep.cell}
    return result


def time_response(
    X: Any,
    y: Any = None,
    *,
    kind: str = "step",
    entries: Any = None,
    rise_time: float | str = "auto",
    times: Any = None,
    delay_range: tuple[float, float] | None = None,
    velocity_factor: float | None = None,
    width: float | None = None,
) -> pd.DataFrame:
    """Give the response to a step or a pulse, or the impedance along a line, with an interval.

    The sweep need not reach DC, nor be even. Its lowest points are continued causally to DC, and
    the interval shows what that cannot know. Nothing is interpolated.

    Parameters
    ----------
    X : array of shape (n,) or (n, 1), or skrf.Network
        Frequencies in hertz, in any order, or a Network.
    y : complex array of shape (n, ...), optional
        The responses, unless `X` is a Network.
    kind : {"step", "impulse", "pulse", "impedance"}, default="step"
        Volts for a Gaussian step of 1 V that is centred on zero; volts for its derivative, scaled
        to peak at 1 V; volts for one bit, which is that step less another `width` later; or ohms
        against the round-trip time, with the earlier reflections peeled off. Volts are those of
        the wave that leaves, for 1 V incident, with each port ended in its own real impedance.
        Bare arrays are taken to be at 50 ohms.
    entries : list, optional
        Paths such as "S21", or indices such as ``(1, 0)``. By default, all that were measured; for
        an impedance, all the reflections.
    rise_time : float or "auto", default="auto"
        Seconds from 10 to 90 %. "auto" is 1.5 over the top frequency.
    times : array of float, optional
        Seconds. By default, from just before zero to a little after the last arrival.
    delay_range : (float, float), optional
        As for :class:`DelayEstimator`.
    velocity_factor : float, optional
        Adds a ``distance`` in metres, halved for a reflection.
    width : float, optional
        The seconds that a "pulse" lasts.

    Returns
    -------
    pandas.DataFrame
        ``path``, ``time``, ``value``, ``low`` and ``high``. The last two are meant to hold the
        truth nine times in ten. All three are NaN where the sweep cannot tell: a period after the
        response starts, or past an open or a short. ``attrs`` has the ``kind`` and ``rise_time``.

    Warns
    -----
    UserWarning
        If the sweep is band-pass, and so has no step: the result is then the envelope of the
        impulse response, of the kind "envelope". Also if the steps are too coarse for a response.

    Examples
    --------
    >>> from skdelay import datasets, time_response
    >>> cable = datasets.line(5e-9, impedance=75, loss_db=0, noise=1e-4)
    >>> table = time_response(cable, kind="impedance", entries="S11", times=[5e-9, 15e-9])
    >>> table["value"].round().tolist()
    [75.0, 50.0]
    """
    network = Prepared.of(X, y, delay_range)
    return waveform_of(network, kind, entries, rise_time, times, velocity_factor, width)
