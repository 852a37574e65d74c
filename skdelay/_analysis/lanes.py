"""The lanes of a bus: which port goes to which, and how much later each is than the others."""

from typing import Any

import numpy as np
import pandas as pd
import skrf

from .._catalogue.messages import finding, warn
from .._data.data import require_network
from .._numerics.threads import one_blas_thread
from .._prepared.network import Prepared
from .comparison import change_between
from .statuses import status_of


def loose_ports(data: Prepared) -> list[str]:
    """The ports that are in no lane, if there are enough of them to have been one."""
    loose = data.topology.ports_outside(data.topology.lanes)
    return [data.ports[k] for k in loose] if len(loose) > 1 else []


def _row(data: Prepared, entry: int, edge: Any) -> dict[str, Any]:
    near, far = sorted(int(data.ports[k].lstrip("dcs")) for k in divmod(entry, data.port_count))
    row = {"path": data.labels[entry], "near": near, "far": far}
    seconds = np.array(edge.as_onset()[:3]) * data.sweep.cell
    return row | dict(zip(("delay", "low", "high"), seconds, strict=True))


@one_blas_thread()
def lanes_of(data: Prepared, reference: Any, rise_time: Any, entries: Any = None) -> pd.DataFrame:
    """`find_lanes` of a prepared network; of its `entries`, if any are named."""
    lanes = data.topology.lanes if entries is None else data.select(entries)
    if not lanes:
        raise ValueError("No signal passes from one port to another, so there are no lanes")
    if entries is None and loose_ports(data):
        warn(finding("no lane", ports=loose_ports(data)), stacklevel=3)
    edges = data.steps.edges(lanes, data.rise(rise_time))
    times, scatter, bias = np.array([edge[:3] for edge in edges]).T * data.sweep.cell
    statuses = [status_of(data, k, edge.doubt) for k, edge in zip(lanes, edges, strict=True)]
    base = 0
    if (timed := np.flatnonzero(np.isfinite(times))).size:
        base = timed[np.argsort(times[timed])[len(timed) // 2]]
    # A lane without a 50 % delay is set against one that has one, or else against the first.
    for n in np.flatnonzero(np.isnan(times)):
        two = [lanes[base], lanes[n]]
        row = change_between(data.sweep, [(data, k) for k in two], *data.values[:, two].T)[1]
        times[n] = np.nan_to_num(edges[base].time) * data.sweep.cell + row.get("difference", np.nan)
        scatter[n] = (row.get("high", 0) - row.get("low", 0)) / 2
        statuses[n] = row["status"]
        bias[n] = np.nan_to_num(bias[base])
    against = list(range(len(lanes)))
    if reference is not None:
        (named,) = data.select([reference])
        against = [n for n in against if named in (lanes[n], data.mirror(lanes[n]))]
        if not against:
            raise ValueError(f"reference must be a lane, like {data.labels[lanes[0]]!r}")
    middle = pd.DataFrame([times, scatter, bias]).T.loc[against].median()
    offset = times - middle[0]
    reach = np.hypot(scatter, middle[1]) + np.abs(bias - middle[2])
    table = pd.DataFrame([_row(data, *each) for each in zip(lanes, edges, strict=True)])
    table = table.assign(offset=offset, offset_low=offset - reach, offset_high=offset + reach)
    return table.assign(status=statuses).sort_values(["near", "far"], ignore_index=True)


def find_lanes(
    network: skrf.Network, *, reference: Any = None, rise_time: float | str = "auto"
) -> pd.DataFrame:
    """Find which port of a bus goes to which, and how much later each lane is than the others.

    A lane joins two ports that are each the other's strongest path. The order of the ports does
    not matter. In mixed mode, the lanes are the differential ones.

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
    return lanes_of(Prepared.of(require_network(network, "find_lanes")), reference, rise_time)
