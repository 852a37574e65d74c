"""Steps, pulses, impedance profiles and edges, in seconds, volts and ohms."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._data import pandas as pd
from .._data.checks import check_choice, check_velocity_factor
from .._data.data import Data, as_network
from .._data.labels import name_some, select_entries
from .._data.methods import WAVEFORMS
from .._data.units import FREQUENCY, LIGHT, TIME, show
from .._numerics.aliasing import NEGATIVE_SHARE, plausible
from .._numerics.onset.first_peak import first_peak
from .._numerics.path import Path, Paths
from .._numerics.pulse import rise_for
from .._numerics.waveform.edge import FEWEST_LOW_POINTS, Edge, find_edge
from .._numerics.waveform.impedance import profile
from .._numerics.waveform.traces import Stimulus, Trace, burst
from .causality import ARRIVAL_TOLERANCE
from .threads import one_blas_thread

# By default the step's spectrum is 60 dB down at the top of the band, so that a trace owes nothing
# to what lies beyond. That is a rise of three cells.
_EDGE_LEVEL = 1e-3

# The default times go on for this share past the last arrival, and for so many rise times at least.
_AFTER = (0.3, 20.0)

# They take this many samples a rise time, but no more than so many in all.
_A_RISE = 5
_MOST_TIMES = 4000


def default_rise(data: Data, rise_time: Any) -> float:
    """The rise of the step in cells."""
    return data.filled.rise(rise_time, rise_for(data.sweep, _EDGE_LEVEL))


def find_edges(
    data: Data,
    paths: Paths | list[Path],
    chosen: Sequence[int],
    rise_time: Any,
    run: Callable = map,
) -> tuple[list[Edge], float]:
    """The edges of the `chosen` paths, which `run` maps; and the rise that was used, in cells."""
    stimulus = Stimulus(data.filled.sweep, default_rise(data, rise_time))
    with one_blas_thread():
        return list(run(lambda k: find_edge(stimulus, paths[k]), chosen)), stimulus.rise


def may_wrap(path: Path) -> bool:
    """Whether the steps are too coarse for all of `path` to lie where it seems to."""
    peak = first_peak(path)
    if peak is None:
        return False
    return peak.crowded or not (path.window or plausible(path.sweep, peak.time))


def _default_times(paths: list[Path], rise: float) -> np.ndarray:
    """From just before zero to a little after the last arrival that shows beside the largest.

    A reflection is followed to the far end, however little comes back from there.
    """
    live = [path for path in paths if not path.silent]
    level = ARRIVAL_TOLERANCE * max((path.envelope.top for path in live), default=0)
    arrivals = [0.0]
    for path in live:
        envelope = path.envelope
        times, heights = envelope.times[path.peaks], envelope.heights[path.peaks]
        shown = times[(heights > level) & (times > -2 * rise)]
        if not path.window:  # the end of the period is the time before zero
            shown = shown[shown < (1 - NEGATIVE_SHARE) * envelope.period]
        arrivals += [*shown, envelope.strongest, max(path.far_end(), 0) * path.reflection]
    first, last = min(arrivals) - 2 * rise, max(arrivals)
    last += max(_AFTER[0] * last, _AFTER[1] * rise)
    origin = max((path.envelope.times[0] for path in live), default=first)
    last = min(last, origin + paths[0].sweep.reach - rise)
    return np.linspace(first, last, min(int(_A_RISE * (last - first) / rise) + 2, _MOST_TIMES))


def _checked_times(times: Any) -> np.ndarray:
    given = np.atleast_1d(times)
    if (
        given.dtype.kind not in "iuf"
        or given.ndim != 1
        or not (given.size and np.isfinite(given).all())
    ):
        raise ValueError(f"times must be a list of finite seconds; got {times!r:.60}")
    return given.astype(float)


def impedance_of(data: Data, entry: int, trace: Trace, cells: np.ndarray) -> np.ndarray:
    """`profile` for a reflection of `data`, whose other entries show how much is lost."""
    ports = data.port_count
    leaving = data.values[:, entry % ports :: ports] if ports else data.values[:, [entry]]
    loss = -np.log(np.maximum(np.linalg.norm(leaving, axis=1), np.finfo(float).eps))
    return profile(trace, loss, cells)


def port_impedances(X: Any, ports: int) -> np.ndarray:
    """The real impedance of each port: 50 ohms for bare arrays."""
    network = as_network(X)
    if network is None:
        return np.full(max(ports, 1), 50.0)
    if not np.allclose(network.z0, network.z0[0].real, rtol=0.01):
        raise ValueError(
            "An impedance profile needs one real impedance a port, and these are complex or vary "
            "with frequency: call network.renormalize(50) first"
        )
    return network.z0[0].real


def _chosen(data: Data, kind: str, entries: Any) -> list[int]:
    ports = data.port_count
    positions = select_entries(entries, data.labels, data.shape)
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
) -> pd.DataFrame:
    """Give the response to a step or a pulse, or the impedance along a line, with a band.

    The sweep need not reach DC, nor be even. Its lowest points are continued causally to DC, and
    the band shows what that cannot know. Nothing is interpolated.

    Parameters
    ----------
    X : array of shape (n,) or (n, 1), or skrf.Network
        Frequencies in hertz, in any order, or a Network.
    y : complex array of shape (n, ...), optional
        The responses, unless `X` is a Network.
    kind : {"step", "impulse", "impedance"}, default="step"
        Volts for a Gaussian step of 1 V that is centred on zero; volts for its derivative, scaled
        to a pulse that peaks at 1 V; or ohms against the round-trip time, with the earlier
        reflections peeled off. Bare arrays are taken to be reflections at 50 ohms.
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
    check_choice("kind", kind, WAVEFORMS)
    check_velocity_factor(velocity_factor)
    data = Data.of(X, y).filled
    sweep, positions = data.sweep, _chosen(data, kind, entries)
    rise, every = (
        default_rise(data, rise_time),
        data.paths(ARRIVAL_TOLERANCE, data.search(delay_range)),
    )
    stimulus = Stimulus(sweep, rise) if sweep.baseband else None
    if (stimulus.band.points if stimulus else len(sweep)) < FEWEST_LOW_POINTS:
        raise ValueError(
            f"Too few points: a waveform needs {FEWEST_LOW_POINTS} at the low end of the sweep"
        )
    if not stimulus and kind != "impulse":
        warnings.warn(
            f"A sweep that starts at {show(data.frequency[0], FREQUENCY, 3)} is band-pass and has "
            f"no {kind}; this is the envelope of its impulse response",
            stacklevel=2,
        )
    kind = kind if stimulus else "envelope"
    ohms = port_impedances(X, data.port_count) if kind == "impedance" else np.empty(0)
    paths = [every[k] for k in positions]
    seconds = _default_times(paths, rise) * sweep.cell if times is None else _checked_times(times)
    # Far from its period a response is not known, and the transform would only grow.
    origin = every.search[0] if every.search else 0.0
    cells = np.clip(seconds / sweep.cell, origin - 2 * sweep.reach, origin + 2 * sweep.reach)
    tables, coarse = [], []
    with one_blas_thread():
        for k in positions:
            path = paths.pop(0)  # and so let go of its envelope
            trace = stimulus and Trace(stimulus, path)
            if trace and kind == "impedance":
                columns = ohms[k % len(ohms)] * impedance_of(data, k, trace, cells)
            else:
                if trace:
                    value, reach = (trace.step if kind == "step" else trace.pulse)(cells)
                else:
                    value, reach = burst(path, rise, cells)
                columns = np.array([value, value - reach, value + reach]).clip(
                    None if trace else 0, np.inf
                )
            table = pd.DataFrame({"path": data.labels[k], "time": seconds})
            table[["value", "low", "high"]] = columns.T
            if velocity_factor is not None:
                there_and_back = every.is_reflection(k) or kind == "impedance"
                table["distance"] = seconds * velocity_factor * LIGHT / (1 + there_and_back)
            tables.append(table)
            coarse += [data.labels[k]] * may_wrap(path)
    if coarse:
        warnings.warn(
            f"The sweep repeats after {show(sweep.reach * sweep.cell, TIME, 3)}, which may be too "
            f"soon for {name_some(coarse)}: sweep with finer steps, or give delay_range",
            stacklevel=2,
        )
    result = pd.concat(tables, ignore_index=True)
    result.attrs = {"kind": kind, "rise_time": rise * sweep.cell}
    return result
