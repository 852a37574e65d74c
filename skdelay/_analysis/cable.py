"""A cable's length, far end and impedance."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
import skrf

from .._catalogue import status
from .._catalogue.messages import finding, warn
from .._catalogue.units import LIGHT
from .._data.checks import check_number, check_velocity_factor
from .._data.data import require_network
from .._numerics.cable.far_end import FarEnd, find_far_end
from .._numerics.cable.near_end import near_end, near_impedance
from .._numerics.causality.causes import mirrored
from .._numerics.onset.finder import FEWEST_POINTS
from .._numerics.threads import one_blas_thread
from .._numerics.waveform.edge import FEWEST_LOW_POINTS
from .._numerics.waveform.impedance import resistive_rise
from .._prepared.network import Prepared
from .waveforms import impedance_of, power_loss

# No ordinary cable or board has a lower velocity factor.
_SLOWEST = 0.4


@dataclass(frozen=True)
class CableMeasurement:
    """The result of :func:`measure_cable`. What is not known is NaN.

    Attributes
    ----------
    path : str
        The entry that was read.
    delay : float
        Seconds, one way, from the reference plane; so a test lead counts. It is the phase delay
        less the part that conductor loss adds, which is later than the first arrival.
    delay_interval, length_interval : (float, float)
        Meant to hold the truth nine times in ten, for an exact velocity factor.
    length : float
        Metres.
    velocity_factor : float
        The speed in the cable over that of light.
    end : str
        "open", "short", "through", "terminated" or "unknown".
    impedance : float
        Ohms: the impedance trace of :func:`time_response` at the cable's near end, after any
        lead, less its resistive rise. It needs a sweep that comes near DC, and a level trace.
    impedance_interval : (float, float)
        Ohms, meant to hold the truth nine times in ten.
    reach : float
        The alias-free range in metres. A longer cable is told by its phase at the lowest
        frequencies, unless the first of those is a multiple of half the step.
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
    impedance_interval: tuple[float, float] = (np.nan, np.nan)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate it as one row, with the intervals as ``delay_low``, ``delay_high`` and so on."""
        row = {}
        for name, value in asdict(self).items():
            if (subject := name.removesuffix("_interval")) != name:
                row[f"{subject}_low"], row[f"{subject}_high"] = value
            else:
                row[name] = value
        return pd.DataFrame([row])


def _candidates(network: Prepared, entry: Any) -> list[int]:
    """The entry that was named; else the strongest through path; else every reflection."""
    if entry is not None:
        return network.select([entry])
    main = network.paths[network.topology.main]
    ports = network.port_count
    if not main.reflection and main.far_end() and not main.silent:
        return [network.topology.main]
    own = [k for k in range(0, ports**2, ports + 1) if not network.absent[k]]
    differential = [k for k in own if network.ports[k % ports].startswith("d")]
    return differential or own or [network.topology.main]


def _impedance(network: Prepared, entry: int, far: FarEnd) -> np.ndarray:
    """The ohms at the end that drives `entry`, and their interval, from the impedance trace."""
    own = network.reflection_at_input(entry)
    sweep = network.sweep
    unknown = np.full(3, np.nan)
    round_trip = far.time * (2 if far.end == status.THROUGH else 1)
    if not (sweep.baseband and network.peaks[own]) or round_trip < 2 * network.rise("auto"):
        return unknown
    if far.status == status.TOO_FEW or network.steps.low_band.points < FEWEST_LOW_POINTS:
        return unknown
    if network.search:  # that is the far end's time, and the trace starts at the port
        network = Prepared(network.given)
    (trace,) = network.steps.traces([own], network.rise("auto"))
    round_trip = round_trip if np.isfinite(round_trip) else sweep.period / 2
    joint, times = near_end(trace.path, round_trip, 1 if far.end == status.THROUGH else 2)
    if np.isnan(joint) or trace.path.search:
        return unknown
    rows = impedance_of(network, own, trace, times)
    most = resistive_rise(trace, power_loss(network, own), times)
    return near_impedance(rows, times - joint, most)


@one_blas_thread()
def cable_of(
    network: Prepared, velocity_factor: float | None, length: float | None, entry: Any
) -> CableMeasurement:
    """`measure_cable`, on parameters that have been checked."""
    found = {
        k: FarEnd(status.ABSENT if network.topology.unmeasured[k] else status.TOO_FEW)
        if len(network.sweep) < FEWEST_POINTS or network.absent[k]
        else find_far_end(network.paths[k])
        for k in _candidates(network, entry)
    }
    merits = {k: (f.status == status.OK, np.nan_to_num(f.time, nan=2)) for k, f in found.items()}
    k = max(merits, key=merits.__getitem__)
    far = found[k]
    ways = 1 + network.is_reflection(k)
    if far.time > 0 and mirrored(network.paths[k]):
        far = FarEnd(status.BACKWARDS, far.end)
    delays = np.maximum(far.time + far.error * np.array([0, -1, 1]), 0) * network.sweep.cell / ways
    speed = (velocity_factor or np.nan) * LIGHT
    doubt = far.status
    if length and delays[0]:
        speed = length / delays[0]
        period = network.alias_free_range
        least = ways * length / LIGHT
        too_fast = length > LIGHT * delays[2]
        doubt = status.TOO_FAST if doubt == status.OK and too_fast else doubt
        placed = network.paths[k].at_wrap().search
        if too_fast and least / _SLOWEST > period + ways * delays[0] and not placed:
            ends = {"low": least, "high": least / _SLOWEST, "slowest": _SLOWEST}
            warn(finding("wrapped length", size=length, period=period, **ends), stacklevel=4)
            doubt = status.BEYOND_REACH
            speed = np.nan
    delay, *delay_ends = delays.tolist()
    metres, *length_ends = (delays * speed).tolist()
    ohms, *ohms_ends = _impedance(network, k, far).tolist()
    return CableMeasurement(
        path=network.labels[k],
        delay=delay,
        delay_interval=(delay_ends[0], delay_ends[1]),
        length=length or metres,
        length_interval=(length, length) if length else (length_ends[0], length_ends[1]),
        velocity_factor=velocity_factor or float(speed / LIGHT),
        end=far.end,
        impedance=ohms,
        reach=float(network.alias_free_range / ways * speed),
        status=doubt,
        impedance_interval=(ohms_ends[0], ohms_ends[1]),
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
        Seconds between which the entry's own delay lies, so a reflection's round trip. It places a
        cable beyond the reach where the data cannot.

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
    return cable_of(Prepared.of(network, None, delay_range), velocity_factor, length, entry)
