r"""The impedance along a line from its reflection, by layer peeling.

Notes
-----
The line is taken to be lossless sections of equal delay. With the incident and reflected waves
``a`` and ``b`` at section ``k``, as samples in time,

.. math:: r_k = b_0 / a_0, \qquad \ln(Z_k / Z_0) = 2 \sum_{j \le k} \operatorname{artanh} r_j,

after which ``a - r_k b``, and ``b - r_k a`` advanced by one sample, are the waves at the next
section. This is the Schur recursion, and costs ``O(n^2)`` for ``n`` sections.

Series resistance shows as a slow rise, which the trace keeps, as a TDR's does.
"""

import numpy as np
import scipy

from ..pulse import RISE_PER_SIGMA, rise_for
from .traces import Trace

# The trials below were on boards and cables on the bench, and the measured lines.

# Sections to a rise time. With more, the profile changes by under 0.1 %. By trial.
_SECTIONS_A_RISE = 4

# The sections can follow a step that is this many times sharper than the stated one. By trial.
_SHARPER = 1.75

# Past this ratio to the port's impedance lies an open or a short, and too little comes back from
# beyond it. By trial.
_MOST_RATIO = 20.0


def peel_layers(steps: np.ndarray) -> np.ndarray:
    """The logarithm of the impedance over the port's, for each row of step responses."""
    back = np.diff(steps, prepend=0.0)
    forth = np.zeros_like(back)
    profile = np.full(back.shape, np.nan)
    forth[:, 0] = 1
    total = np.zeros(len(back))
    for k in range(back.shape[1]):
        ratio = back[:, :1] / forth[:, :1]
        reflection = np.clip(ratio, -0.99, 0.99)
        total += 2 * np.arctanh(reflection[:, 0])
        profile[:, k] = total
        if abs(total[0]) > np.log(_MOST_RATIO):
            break
        scale = 1 / (forth[:, :1] * (1 - reflection**2))
        onward = forth - reflection * back
        returning = back - reflection * forth
        forth = onward[:, :-1]
        back = returning[:, 1:]
        forth *= scale
        back *= scale
    return profile


def _sharply_peeled(
    trace: Trace, grid: np.ndarray, value: np.ndarray, reach: np.ndarray
) -> np.ndarray:
    """`peel_layers` for the step that is `value` on the `grid`, and for the ends of its interval.

    Peeling takes the step's own rise for gradual joints, and so mistakes their multiple echoes.
    So for the first row a sharper step is peeled, and the result smoothed.
    """
    rise = trace.stimulus.rise
    sharp = min(max(rise / _SHARPER, rise_for(trace.path.sweep)), rise)
    sigma = np.sqrt(rise**2 - sharp**2) / RISE_PER_SIGMA / (rise / _SECTIONS_A_RISE)
    sharper = np.where(np.isnan(value), np.nan, trace.volts(grid, sharp))
    # What shows before anything is due is a late echo that has wrapped, and no part of the line.
    rows = peel_layers(np.array([sharper, value - reach, value + reach]) - value[0])
    smooth = scipy.ndimage.gaussian_filter(rows[0], sigma, mode="nearest")
    rows[0] = np.where(np.isnan(smooth), rows[0], smooth)
    return rows


def profile(trace: Trace, times: np.ndarray) -> np.ndarray:
    """Three rows: the impedance over the port's at `times`, and the least and most it may be."""
    first = trace.quiet
    spacing = trace.stimulus.rise / _SECTIONS_A_RISE
    last = max(min(times.max(), trace.stop), first)
    grid = np.arange(first, last + 2 * spacing, spacing)
    value, reach = trace.step(grid)
    rows = _sharply_peeled(trace, grid, value, reach)
    unseen = np.nan if trace.path.search and first > 0 else 0  # a later period hides the near end
    at_times = [np.interp(times, grid, row, row[0] + unseen, np.nan) for row in rows]
    middle, *sides = at_times
    # What the sharper step gained is what may be left, on either side.
    sides = [*sides, *(2 * middle - side for side in sides)]
    # No interval is narrower than that of the step, however the two ways of erring cancel.
    least = 2 * np.interp(times, grid, reach)
    low = np.minimum(np.min(sides, axis=0), middle - least)
    return np.exp([middle, low, np.maximum(np.max(sides, axis=0), middle + least)])
