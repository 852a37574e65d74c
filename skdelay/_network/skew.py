"""The difference in delay between the two legs of a pair."""

from typing import Any

import numpy as np
import pandas as pd
import skrf

from .._analysis.causality import ARRIVAL_TOLERANCE
from .._analysis.delays import DelaySettings, find_delays
from .._analysis.waveforms import find_edges
from .._data.data import Data, require_network
from .._data.labels import port_modes
from .._numerics.path import Path
from .._numerics.readings import lag
from .._numerics.status import OK
from .modes import check_pairs, transmission, warn_of_wrong_pairs

# Legs that correlate this well are one shape at two times.
_ALIKE = 0.9
# Legs count as coupled when the path from one to the far end of the other is within 20 dB.
_COUPLED = 0.1


def _edge_skew(
    data: Data, legs: np.ndarray, crossed: np.ndarray, rise_time: Any
) -> dict[str, float]:
    """The skew between the legs' edges when the pair is driven differentially."""
    # Each far end gets its own leg, less what the other leg, driven the opposite way, couples in.
    data = data.filled
    driven = data.values[:, legs] - data.values[:, crossed[::-1]]
    paths = [Path(data.sweep, h, ARRIVAL_TOLERANCE) for h in driven.T]
    positive, negative = find_edges(data, paths, (0, 1), rise_time)[0]
    difference = negative.time - positive.time
    reach = np.hypot(positive.scatter, negative.scatter) + abs(negative.bias - positive.bias)
    values = (difference + reach * np.array([0, -1, 1])) * data.sweep.cell
    return dict(zip(("edge_skew", "edge_low", "edge_high"), values, strict=True))


def skew(network: skrf.Network, pairs: Any, *, rise_time: float | str = "auto") -> pd.DataFrame:
    """Measure how much later the negative leg of each pair arrives than the positive leg.

    Legs that are alike are compared by cross-correlation, in which the uncertainty of their two
    onsets cancels. Otherwise the skew is the difference of the onsets, and the status says so.

    Coupled legs exchange energy along the way, so each carries both modes and part of a mismatch
    in length averages out. The figure is then the skew seen at the ports, not the difference in
    length. The skew between the legs' 50 % edges under differential drive is what a receiver
    sees, coupled or not.

    Parameters
    ----------
    network : skrf.Network
        Single-ended.
    pairs : list of (int, int)
        The positive and negative port of each pair, counted from 1.
    rise_time : float or "auto", default="auto"
        Seconds, for the edges, as in :class:`DelayEstimator`.

    Returns
    -------
    pandas.DataFrame
        A row for each pair, driven from that pair: ``path``, the differential path;
        ``positive`` and ``negative``, the legs; their onsets ``delay_positive`` and
        ``delay_negative``; ``skew`` in seconds; ``coupling``, the cross path over the through
        path; ``status``, which is "ok", "coupled legs", "legs differ" or a leg's own status; and
        ``edge_skew``, from ``edge_low`` to ``edge_high``, in seconds, or NaN without a level at DC.

    Examples
    --------
    >>> from skdelay import datasets, skew
    >>> table = skew(datasets.differential_pair(skew=5e-12), [(1, 3), (2, 4)])
    >>> print(f"{table.path[0]}: {table['skew'][0] * 1e12:.1f} ps")
    Sdd21: 5.0 ps
    """
    network = require_network(network, "skew")
    if set(port_modes(network)) != {"S"}:
        raise ValueError("skew compares single-ended legs, and this network is already mixed-mode")
    pairs = check_pairs(pairs, network.nports)
    if network.nports < 4:
        raise ValueError("skew needs both ends of both legs: four ports or more")
    warn_of_wrong_pairs(network, pairs)
    data, size = Data.of(network, None), transmission(network)

    rows = []
    for number, pair in enumerate(pairs, start=1):
        near = np.array(pair) - 1
        outward = size[:, near]
        outward[near] = -1
        far = outward.argmax(axis=0)
        legs, crossed = (ends * network.nports + near for ends in (far, far[::-1]))
        found = find_delays(data, DelaySettings(), [data.labels[k] for k in legs]).onsets
        through, cross = (np.linalg.norm(data.values[:, paths]) for paths in (legs, crossed))
        coupling = cross / through if through else np.nan

        difference = found[-1].time - found[0].time
        status = next((leg.status for leg in found if leg.status != OK), OK)
        if np.isfinite(difference):
            cell = data.sweep.cell
            first, second = data.values[:, legs].T
            cells, likeness = lag(data.sweep, first, second, difference / cell)
            difference = cells * cell if likeness >= _ALIKE else difference
            if status == OK and coupling > _COUPLED:
                status = "coupled legs"
            elif status == OK and likeness < _ALIKE:
                status = "legs differ"
        to = next((k for k, p in enumerate(pairs, start=1) if set(p) == set(far + 1)), None)
        comma = "," if max(to or 0, number) > 9 else ""
        rows.append(
            {
                "path": f"Sdd{to}{comma}{number}" if to else f"D{pair[0]},{pair[1]}",
                "positive": data.labels[legs[0]],
                "negative": data.labels[legs[1]],
                "delay_positive": found[0].time,
                "delay_negative": found[-1].time,
                "skew": difference,
                "coupling": coupling,
                "status": status,
            }
            | _edge_skew(data, legs, crossed, rise_time)
        )
    return pd.DataFrame(rows)
