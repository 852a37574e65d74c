"""Parts of a sweep that can show a front better than the whole does."""

import numpy as np

from ..sweep import Sweep
from .arrival import Arrival

# A sub-band is worth using only if it holds this many points.
_FEWEST_POINTS = 24
# A lobe that takes longer than this to rise belongs to a narrower band than was swept.
SLOWEST_RISE = 14.0
# So does a response with 99 % of its power in less than this share of the band.
_LEAST_FILL = 0.25
# Half of a band of noise has this many times the mean power only rarely.
_GATHERED = 1.3


def loud_band(sweep: Sweep, h: np.ndarray, arrival: Arrival | None) -> slice | None:
    """The half of the band around the signal, if the signal fills little of the whole."""
    x, power = sweep.x, np.abs(h) ** 2
    quiet = np.partition(power, len(x) // 4)[len(x) // 4]
    share = np.cumsum(np.maximum(power - 2 * quiet, 0) * sweep.weights)
    start, centre, stop = np.interp(np.array([0.005, 0.5, 0.995]) * share[-1], share, x)
    confined = share[-1] > 0.5 * power @ sweep.weights and stop - start < _LEAST_FILL
    if arrival and arrival.rise <= SLOWEST_RISE and not confined:
        return None
    # In steps of an eighth, so that entries share their sub-bands and factorisations.
    low = x[0] + np.clip(np.round(8 * (centre - x[0] - 0.25)) / 8, 0, 0.5)
    band = slice(int(np.searchsorted(x, low)), int(np.searchsorted(x, low + 0.5, "right")))
    if band.stop - band.start < _FEWEST_POINTS:
        return None
    # Looking again for a signal in evenly spread noise would only invite false alarms.
    promising = arrival or not sweep.uniform or power[band].mean() > _GATHERED * power.mean()
    return band if promising else None


def fine_band(sweep: Sweep, arrival: Arrival) -> slice | None:
    """The part of an uneven sweep that sees from `arrival` back to zero, if the whole does not."""
    if sweep.uniform or arrival.strongest < sweep.period / 2:
        return None
    fine = np.r_[False, sweep.weights < 1 / arrival.strongest, False]
    runs = np.flatnonzero(np.diff(fine)).reshape(-1, 2).tolist()
    start, stop = max(runs, key=lambda run: sweep.x[run[1] - 1] - sweep.x[run[0]], default=(0, 0))
    return slice(start, stop) if _FEWEST_POINTS <= stop - start < len(sweep) else None
