"""The table of arrivals."""

from typing import Any

import numpy as np
import pandas as pd

from .._catalogue.units import LIGHT
from .._data.checks import check_number, check_velocity_factor
from .._data.labels import Selection
from .._prepared.network import Prepared
from .statuses import status_of


def arrivals_of(
    network: Prepared, entries: Selection, velocity_factor: float | None
) -> pd.DataFrame:
    """`find_arrivals`, on parameters that have been checked."""
    positions = network.select(entries)
    rows = []
    for k, listed in zip(positions, network.timeline.arrivals(positions), strict=True):
        ways = 2 if network.is_reflection(k) else 1
        for arrival in listed:
            onset = arrival.onset.scaled(network.sweep.cell)
            row = {
                "path": network.labels[k],
                "delay": onset.time,
                "low": onset.low,
                "high": onset.high,
                "amplitude": arrival.amplitude,
                "status": status_of(network, k, onset.doubt),
            }
            if velocity_factor is not None:
                row["distance"] = onset.time * velocity_factor * LIGHT / ways
            rows.append(row)
    return pd.DataFrame(rows).astype({"amplitude": np.float64})


def find_arrivals(
    X: Any,
    y: Any = None,
    *,
    entries: Any = None,
    tolerance: float = 0.02,
    delay_range: tuple[float, float] | None = None,
    velocity_factor: float | None = None,
) -> pd.DataFrame:
    """List every arrival of each path: when it starts, how large it is, and how far away.

    Steps two cells apart are told apart. A lossy, dispersed pulse is one arrival, and so are the
    two lobes of a pad or a via.

    Parameters
    ----------
    X : array of shape (n,) or (n, 1), or skrf.Network
        Frequencies in hertz, in any order, or a Network.
    y : complex array of shape (n, ...), optional
        The responses, unless `X` is a Network.
    entries : list, optional
        Paths such as "S21", or indices such as ``(1, 0)``. By default, all.
    tolerance : float, default=0.02
        An arrival smaller than this fraction of its path's strongest is left out.
    delay_range : (float, float), optional
        Seconds between which each path's first arrival is known to lie.
    velocity_factor : float, optional
        The speed in the line over the speed of light, to turn times into distances.

    Returns
    -------
    pandas.DataFrame
        A row an arrival, path by path and in order of time: ``path``; ``delay``, its onset, with
        ``low`` and ``high``, in seconds; ``amplitude``; ``status``; and ``distance`` in metres if
        there is a velocity factor. A path's first row is that of :class:`DelayEstimator`, so one
        without a signal has a row of NaN that says why.
        A resonant path has only that row, with the status "resonant, not separate arrivals".

        The amplitude is the height of the pulse, where a lossless line gives 1. It has the sign of
        its first lobe, except on a band under an octave wide. The distance is halved for a
        reflection, which a bare array of responses is not known to be.

    Examples
    --------
    >>> from skdelay import datasets, find_arrivals
    >>> cable = datasets.line(5e-9, impedance=75)
    >>> table = find_arrivals(cable, entries="S11", velocity_factor=0.66)
    >>> table[["distance", "amplitude"]].head(2).round(2) + 0
       distance  amplitude
    0      0.00       0.20
    1      0.99      -0.13
    """
    check_number("tolerance", tolerance, 0, 1, auto=False)
    check_velocity_factor(velocity_factor)
    return arrivals_of(Prepared.of(X, y, delay_range, tolerance), entries, velocity_factor)
