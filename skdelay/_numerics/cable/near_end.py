r"""A cable's impedance, read from its impedance trace near the port.

Notes
-----
Conductor loss makes a line's trace rise from its start as

.. math:: Z(t) = Z_0 (1 + \rho \sqrt{t}).

The loss that is measured also holds the launch's and the dielectric's, so it only bounds ``rho``.
The rise that is taken out is the trace's own, from the medians of two halves of the stretch that
is read, up to that bound, and back to the very start. The interval holds the trace's own, with
and without the bound, and what all its slope would give.
"""

import numpy as np

from ..aliasing import guard
from ..path import Path
from ..sweep import LOBE

# The trials below were on cables on the bench, and the measured lines.

# The impedance is read over this share of the round trip, after any lead, which is taken to be no
# longer. By trial.
NEAR_END = 0.25
# This first share of that stretch is left to the launch, whose dip would pass for a rise. By trial.
_SETTLING = 0.2
# A trace that is this many times its own extrapolated start is no line's. A blocking capacitor
# makes one. By trial.
_MOST_RISE = 1.5


def near_end(reflection: Path, round_trip: float, large: int) -> tuple[float, np.ndarray]:
    """Where the cable starts, after any lead, and the times at which to read its impedance.

    That start is NaN if one of the `large` first bounces wraps onto it, and so hides its size.
    """
    envelope = reflection.envelope
    period = reflection.sweep.period
    last = NEAR_END * min(round_trip, period)
    bounces = round_trip * np.arange(1, 1 / NEAR_END + 1)
    wrapped = (bounces % period)[bounces > period]
    joints = [t for t in reflection.largest if 0 < t < last and (np.abs(wrapped - t) >= LOBE).all()]
    joint = max(joints, key=lambda t: envelope.heights[round(t - envelope.times[0])], default=0.0)
    first = min(joint + LOBE / 2, round_trip / 2)
    stop = min([first + last, *(wrapped[wrapped > first] - LOBE / 2)])
    stop = max(stop, first)
    before = np.where(bounces > period, guard(period) + LOBE, 2 * LOBE)[:large]
    turns, places = np.divmod(bounces[:large] + before, period)
    if ((turns > 0) & (places - before < first + LOBE)).any():
        joint = np.nan
    return joint, np.linspace(first + _SETTLING * (stop - first), stop, int(4 * LOBE))


def near_impedance(rows: np.ndarray, times: np.ndarray, most: np.ndarray) -> np.ndarray:
    """``Z_0`` and its interval, from the `rows` of a trace at `times` from the cable's start.

    `most` is the share by which the loss may have raised each.
    All are NaN if the trace is far from level.
    """
    roots = np.sqrt(np.maximum(times, 0))
    trace, low, high = rows
    half = len(times) // 2
    (early, late), (first, last) = (np.median(v.reshape(2, half), axis=1) for v in (trace, roots))
    slope = (late - early) / (last - first) if last > first else 0.0
    start = early - slope * first  # where the trace would begin, if all of its slope were a rise
    rate = np.clip(slope / max(start, early / _MOST_RISE), 0, most / np.maximum(roots, 1))
    level = trace / (1 + rate * roots)
    ends = [np.median(low / (1 + most)), np.median(high), *np.quantile(level, [0.25, 0.75]), start]
    found = np.array([np.median(level), min(ends), max(ends)])
    return found if found[0] < _MOST_RISE * start else np.full(3, np.nan)
