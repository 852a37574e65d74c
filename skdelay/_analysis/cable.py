"""A cable's length, far end and impedance."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
import skrf

from .._data.checks import check_number, check_velocity_factor
from .._data.data import Data, require_network
from .._data.labels import select_entries
from .._data.units import LIGHT
from .._numerics.cable.far_end import THROUGH, FarEnd, find_far_end, near_end
from .._numerics.onset.finder import FEWEST_POINTS
from .._numerics.path import Paths
from .._numerics.status import ABSENT, OK, TOO_FAST, TOO_FEW
from .._numerics.waveform.edge import FEWEST_LOW_POINTS
from .._numerics.waveform.traces import Stimulus, Trace
from .causality import ARRIVAL_TOLERANCE
from .threads import one_blas_thread
from .waveforms import default_rise, impedance_of


@dataclass(frozen=True)
class CableMeasurement:
    """The result of :func:`measure_cable`. What is not known is NaN.

    Attributes
    ----------
    path : str
        The entry that was read.
    delay : float
        Seconds, one way, from the reference plane; so a test lead counts.
    delay_interval, length_interval : (float, float)
        Meant to hold the truth nine times in ten, for an exact velocity factor.
    length : float
        Metres.
    velocity_factor : float
        The speed in the cable over that of light.
    end : str
        "open", "short", "through", "terminated" or "unknown".
    impedance : float
        Ohms, at the cable's near end, after any lead. It needs a sweep that comes near DC.
    reach : float
        Metres. A cable that is longer by this much gives nearly the same data.
    status : str
        "ok", or why the figures are missing or doubtful, and what to do.
    """

    path: str
    delay: float
    delay_interval: tuple[float, float]
    length: float
    length_interval: tuple[float, float]
    velocity_factor: float
    end: str
    impedance: float
    reach: float
    status: str

    def to_frame(self) -> pd.DataFrame:
        """Tabulate it as one row, with the intervals as ``delay_low``, ``delay_high`` and so on."""
        row = {}
        for name, value in asdict(self).items():
            if (subject := name.removesuffix("_interval")) != name:
                row[f"{subject}_low"], row[f"{subject}_high"] = value
            else:
                row[name] = value
        return pd.DataFrame([row])


def _candidates(data: Data, paths: Paths, entry: Any) -> list[int]:
    """The entry that was named; else the strongest through path; else every reflection."""
    if entry is not None:
        return select_entries([entry], data.labels, data.shape)
    main, ports = int(data.prominence.argmax()), data.port_count
    if not paths.is_reflection(main) and paths[main].far_end() and not paths[main].silent:
        return [main]
    return [k for k in range(0, ports**2, ports + 1) if not data.absent[k]] or [main]


def _impedance(data: Data, paths: Paths, entry: int, far: FarEnd) -> float:
    """The cable's impedance over that of the port which drives `entry`."""
    own, sweep = entry % data.port_count * (data.port_count + 1), data.sweep
    if data.absent[own] or not (sweep.baseband and data.values[:, own].any()) or far.time <= 0:
        return np.nan
    stimulus, path = Stimulus(sweep, default_rise(data, "auto")), paths[own]
    round_trip = far.time * (2 if far.end == THROUGH else 1)
    if stimulus.band.points < FEWEST_LOW_POINTS or round_trip < 2 * stimulus.rise:
        return np.nan
    joint, times = near_end(path, round_trip if np.isfinite(round_trip) else sweep.period / 2)
    ratios = impedance_of(data, own, Trace(stimulus, path), times)[0]
    # The conductors' resistance makes the trace creep up from where the cable starts.
    creep = np.nan_to_num(far.skin / far.time) * np.sqrt(8 * (times - joint)) / np.pi
    return float(np.median(ratios / (1 + creep)))


def cable_of(
    data: Data,
    z0: np.ndarray,
    velocity_factor: float | None,
    length: float | None,
    entry: Any,
    delay_range: Any,
) -> CableMeasurement:
    """`measure_cable`, on parameters that have been checked; `z0` has a value a port."""
    data = data.filled
    sweep, paths = data.sweep, data.paths(ARRIVAL_TOLERANCE, data.search(delay_range))
    with one_blas_thread():
        found = {
            k: FarEnd(data.status(k, TOO_FEW))
            if len(sweep) < FEWEST_POINTS or data.absent[k]
            else find_far_end(paths[k])
            for k in _candidates(data, paths, entry)
        }
        k = max(found, key=lambda k: (found[k].status == OK, np.nan_to_num(found[k].time, nan=2)))
        far, ohms = found[k], np.nan
        if far.status not in (ABSENT, TOO_FEW):
            ratio = _impedance(data, data.paths(ARRIVAL_TOLERANCE), k, far)
            ohms = ratio * float(z0[k % data.port_count].real)
    seconds = sweep.cell / (1 + paths.is_reflection(k))
    delays = np.maximum(far.time + far.error * np.array([0, -1, 1]), 0) * seconds
    speed, status = (velocity_factor or np.nan) * LIGHT, far.status
    if length and delays[0]:
        speed = length / delays[0]
        status = TOO_FAST if status == OK and length > LIGHT * delays[2] else status
    delay, *delay_ends = delays.tolist()
    metres, *length_ends = (delays * speed).tolist()
    return CableMeasurement(
        path=data.labels[k],
        delay=delay,
        delay_interval=(delay_ends[0], delay_ends[1]),
        length=length or metres,
        length_interval=(length, length) if length else (length_ends[0], length_ends[1]),
        velocity_factor=velocity_factor or float(speed / LIGHT),
        end=far.end,
        impedance=ohms,
        reach=float(sweep.reach * seconds * speed),
        status=status,
    )


def measure_cable(
    network: skrf.Network,
    *,
    velocity_factor: float | None = None,
    length: float | None = None,
    entry: Any = None,
    delay_range: tuple[float, float] | None = None,
) -> CableMeasurement:
    """Find a cable's length or its velocity factor, what is at its far end, and its impedance.

    A break is the far end. For a kink or a joint along the way, see :func:`find_arrivals`.

    Parameters
    ----------
    network : skrf.Network
        The cable through two ports, or from one end with the other open or shorted.
    velocity_factor : float, optional
        From the data sheet, like 0.66, to get the length.
    length : float, optional
        Metres, to get the velocity factor instead.
    entry : str or tuple of int, optional
        A path such as "S11", or indices. By default, the strongest through path; or if nothing
        passes, the reflection that shows a far end.
    delay_range : (float, float), optional
        Seconds between which the entry's own delay lies, so a reflection's round trip. It finds a
        cable that is beyond the reach.

    Returns
    -------
    CableMeasurement

    Examples
    --------
    >>> from skdelay import datasets, measure_cable
    >>> found = measure_cable(datasets.line(5e-9, impedance=75, loss_db=0), velocity_factor=0.66)
    >>> print(f"{found.length:.3f} m, {found.impedance:.0f} ohms, {found.end}, {found.status}")
    0.989 m, 75 ohms, through, ok
    """
    network = require_network(network, "measure_cable")
    check_velocity_factor(velocity_factor)
    if length is not None:
        check_number("length", length, 0, np.inf, auto=False)
        if velocity_factor is not None:
            raise ValueError("Give velocity_factor or length, and get the other; not both")
    data = Data.of(network, None)
    return cable_of(data, network.z0[0], velocity_factor, length, entry, delay_range)
