"""The lanes of a bus: which port goes to which, and how much later each is than the others."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import skrf

from .._catalogue import status
from .._catalogue.messages import finding, warn
from .._catalogue.status import OK
from .._data.data import require_network
from .._data.labels import Selection
from .._numerics.threads import one_blas_thread
from .._numerics.waveform.edge import Edge
from .._prepared.network import Prepared
from .comparison import change_between
from .statuses import status_of


class _Timing(NamedTuple):
    """A lane's time in seconds, the two parts of its interval as in `Edge`, and its status."""

    time: float = np.nan
    scatter: float = np.nan
    bias: float = np.nan
    status: str = OK


def _by_comparison(data: Prepared, entry: int, other: int, known: _Timing) -> _Timing:
    """A lane without a 50 % delay, set against an `other` whose timing is `known`."""
    two = [other, entry]
    before, after = data.values[:, two].T
    _, row = change_between(data.sweep, [(data, other), (data, entry)], before, after)
    time = np.nan_to_num(known.time) + row.get("difference", np.nan)
    scatter = (row.get("high", 0) - row.get("low", 0)) / 2
    return _Timing(time, scatter, np.nan_to_num(known.bias), row["status"])


def _timings(data: Prepared, edges: dict[int, Edge]) -> dict[int, _Timing]:
    """That of each lane with one of these `edges`."""
    timings = {}
    for entry, edge in edges.items():
        seconds = data.sweep.cell * np.array([edge.time, edge.scatter, edge.bias])
        time, scatter, bias = seconds
        timings[entry] = _Timing(time, scatter, bias, status_of(data, entry, edge.doubt))
    timed = sorted((k for k in edges if np.isfinite(edges[k].time)), key=lambda k: edges[k].time)
    untimed = [k for k in edges if k not in timed]
    if untimed:
        base = timed[len(timed) // 2] if timed else untimed[0]
        timings |= {k: _by_comparison(data, k, base, timings[base]) for k in untimed}
    return timings


def _origin(data: Prepared, timings: dict[int, _Timing], reference: Selection) -> pd.Series:
    """The ``time``, ``scatter`` and ``bias`` of the `reference` lane, or of the median one."""
    lanes = list(timings)
    if reference is not None:
        (named,) = data.select([reference])
        lanes = [k for k in lanes if named in (k, data.mirror(k))]
        if not lanes:
            known = "".join(f", like {data.labels[k]!r}" for k in list(timings)[:1])
            raise ValueError(f"reference must be a lane{known}")
    table = pd.DataFrame([timings[k] for k in lanes], columns=_Timing._fields)
    return table[["time", "scatter", "bias"]].astype(float).median()


def _row(data: Prepared, entry: int, edge: Edge, timing: _Timing, origin: pd.Series) -> dict:
    near, far = sorted(int(data.sites[k]) for k in data.ports_of(entry))
    onset = edge.as_onset().scaled(data.sweep.cell)
    offset = timing.time - origin["time"]
    reach = np.hypot(timing.scatter, origin["scatter"]) + abs(timing.bias - origin["bias"])
    return {
        "path": data.labels[entry],
        "near": near,
        "far": far,
        "delay": onset.time,
        "low": onset.low,
        "high": onset.high,
        "offset": offset,
        "offset_low": offset - reach,
        "offset_high": offset + reach,
        "status": timing.status,
    }


@one_blas_thread()
def lanes_of(
    data: Prepared, reference: Selection, rise_time: float | str, lanes: list[int]
) -> pd.DataFrame:
    """`find_lanes` for the entries that should be `lanes`. One that is not joined has no time."""
    joined = [k for k in lanes if data.topology.joined(k)]
    edges = dict(zip(joined, data.steps.edges(joined, data.rise(rise_time)), strict=True))
    timings = _timings(data, edges)
    origin = _origin(data, timings, reference)
    broken = _Timing(status=status.NO_LANE)
    rows = []
    for entry in lanes:
        timing = timings.get(entry, broken)
        rows.append(_row(data, entry, edges.get(entry, Edge()), timing, origin))
    return pd.DataFrame(rows).sort_values(["near", "far"], ignore_index=True)


def lanes_in(data: Prepared) -> list[int]:
    """The lanes that the topology has, with a warning of any ports that could have been one."""
    lanes = data.topology.lanes
    if not lanes:
        raise ValueError("No signal passes from one port to another, so there are no lanes")
    loose = [data.ports[k] for k in data.topology.ports_outside(lanes)]
    if len(loose) > 1:
        warn(finding("no lane", ports=loose), stacklevel=3)
    return lanes


def find_lanes(
    network: skrf.Network, *, reference: Selection = None, rise_time: float | str = "auto"
) -> pd.DataFrame:
    """Find which port of a bus goes to which, and how much later each lane is than the others.

    A lane joins two ports that are each the other's strongest path, if that is no leakage or
    crosstalk. The order of the ports does not matter. In mixed mode, the lanes are the differential
    ones.

    Parameters
    ----------
    network : skrf.Network
        Single-ended, or from :func:`to_mixed_mode`.
    reference : str, optional
        The lane to count from, such as "S21". By default, the median one.
    rise_time : float or "auto", default="auto"
        Seconds from 10 to 90 %, as for :class:`DelayEstimator`.

    Returns
    -------
    pandas.DataFrame
        A row a lane: ``path``; its port numbers ``near`` and ``far``, the lower first; its 50 %
        ``delay``, with ``low`` and ``high``; its ``offset``, the seconds by which it is later, with
        ``offset_low`` and ``offset_high``; and ``status``. A lane that passes no DC has no 50 %
        delay, and its offset is read as by :func:`compare_delays`.

    Warns
    -----
    UserWarning
        If two or more ports are in no lane, as those of a broken one are.

    Examples
    --------
    >>> from skdelay import datasets, find_lanes
    >>> find_lanes(datasets.differential_pair())[["near", "far"]].to_numpy().tolist()
    [[1, 2], [3, 4]]
    """
    data = Prepared.of(require_network(network, "find_lanes"))
    return lanes_of(data, reference, rise_time, lanes_in(data))
