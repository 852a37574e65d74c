"""The stretch of an impedance trace that is its line's own."""

from typing import NamedTuple

import numpy as np

from .._prepared.network import Prepared
from .._prepared.topology import End
from .cable import far_end_of

# The zone of a line, as shares of its round trip. A convention, from IPC-TM-650 2.5.5.7.
_START = 0.3
_STOP = 0.7


class Zone(NamedTuple):
    """The seconds from `start` to `stop`. `fault` says why no limit can be tested there."""

    start: float = np.nan
    stop: float = np.nan
    fault: str = ""


def _round_trips(network: Prepared, reflection: int) -> tuple[float, float]:
    """The cells there and back to the start of the line at a port, and to its end; or NaN."""
    _, port = network.ports_of(reflection)
    line = network.topology.line_of(port)
    fit = network.lines.fit(line) if far_end_of(network, line).timed else None
    if fit and (any(fit.leads) or line == reflection):
        near, far = fit.leads
        return 2 * near, 2 * (fit.delay - far)
    path = network.paths[reflection]
    if line != reflection:
        return 0.0, path.far_end()
    if network.topology.ends.get(port) in (End.OPEN, End.SHORT):  # its largest echo is that
        return 0.0, path.envelope.strongest
    return np.nan, np.nan


def zone_of(network: Prepared, reflection: int, rise_time: float | str) -> Zone:
    """The zone of the line that a `reflection` looks into, after any lead."""
    first, last = _round_trips(network, reflection)
    if not 0 < last < network.sweep.reach / _STOP:
        return Zone(fault="the line's end is unclear or beyond 1 / step; give --times")
    trip = last - first
    start = (first + _START * trip) * network.sweep.cell
    stop = (first + _STOP * trip) * network.sweep.cell
    # The step takes a rise time to settle after the launch, and shows the far end as long before.
    if _START * trip < network.rise(rise_time):
        return Zone(start, stop, "the zone is shorter than the rise time allows")
    return Zone(start, stop)
