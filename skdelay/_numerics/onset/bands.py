r"""Parts of a sweep that can show a front better than the whole does.

Notes
-----
The gate sees a fixed number of cells. A response that fills little of the band is longer than that,
and halving the band makes it half as many cells long. With ``r`` the cells in which its first peak
rises, and ``F`` the share of the band that holds 99 % of its power above the noise,

.. math:: \nu = \max(r / 14, \ 0.25 / F).

From ``nu = 0.85`` to 1, the reading of the half band around the signal fades in. It is weighed
against that of the whole band by the inverse squares of their intervals' widths. That half may be
halved in turn, so the cost stays under twice that of the whole.

On an uneven sweep, a run of steps finer than ``1 / t`` has a period over ``2 t``. So it can tell an
arrival at ``t`` from its aliases, though only vaguely. The rules are our own.
"""

from typing import NamedTuple

import numpy as np

from ..doubts import Doubt
from ..envelope import ramp
from ..path import Path
from ..sweep import Sweep
from .first_peak import FirstPeak
from .result import Onset

# The trials below were on the development networks and the measured lines.

# A part of the band is read only if it holds this many points. By trial.
_FEWEST_IN_PART = 24
# A peak that takes more than this many cells to rise belongs to a narrower band than was swept. By
# trial.
_SLOW_RISE = 14.0
# So does a response whose power fills less than this share of the band. By trial.
_NARROW_FILL = 0.25
# The shares of the power that mark the start, the centre and the end of what it fills. A
# convention.
_POWER_SHARES = np.array([0.005, 0.5, 0.995])
# A front that takes more than this many cells to rise starts outside the gate, and not even its
# phase can be read. By trial.
_SLOWEST_RISE = 28.0
# From this share of any of those limits on, the whole band and its half are blended, so that the
# answer does not jump. By trial.
_FADE_IN = 0.85
# Half of a band of noise rarely has this many times the mean power. By trial.
_GATHERED = 1.3
# Steps within this factor are of one segment, whatever the rounding of its frequencies. By trial.
_AS_FINE = 1.1


class Fill(NamedTuple):
    """Where in the band a response's power is centred, and its ``F``; infinite if it is noise."""

    centre: float
    share: float


def fills(sweep: Sweep, rows: np.ndarray) -> list[Fill]:
    """That of each of `rows`."""
    x = sweep.x
    power = np.abs(rows) ** 2
    quiet = np.partition(power, len(x) // 4)[:, len(x) // 4, None]
    sums = np.cumsum(np.maximum(power - 2 * quiet, 0) * sweep.weights, axis=1)
    marks = [np.interp(_POWER_SHARES * row[-1], row, x) for row in sums]
    start, centre, stop = np.transpose(marks)
    shares = np.maximum(stop - start, sweep.steps.min())
    shares[sums[:, -1] <= 0.5 * power @ sweep.weights] = np.inf
    return list(map(Fill, centre.tolist(), shares.tolist()))


def loud_band(path: Path, peak: FirstPeak | None, fill: Fill) -> tuple[slice, float]:
    """The half of the band around the signal, and how far it is worth a look: 0 to 1."""
    narrowness = max(peak.rise / _SLOW_RISE if peak else 1.0, _NARROW_FILL / fill.share)
    if narrowness <= _FADE_IN:
        return slice(None), 0.0
    sweep = path.sweep
    x = path.sweep.x
    power = np.abs(path.h) ** 2
    # In steps of an eighth, so that entries share their sub-bands and factorisations.
    eighths = np.round(8 * (fill.centre - x[0] - 0.25))
    low = x[0] + np.clip(eighths / 8, 0, 0.5)
    first = int(np.searchsorted(x, low))
    stop = int(np.searchsorted(x, low + 0.5, "right"))
    band = slice(first, stop)
    if peak:  # coarser steps hold no signal, and would only cut the period
        coarsest = _AS_FINE * 2 / peak.envelope.period
        fine = band.start + np.flatnonzero(sweep.weights[band] <= coarsest)
        if len(fine) >= _FEWEST_IN_PART:
            band = slice(int(fine[0]), int(fine[-1]) + 1)
    if band.stop - band.start < _FEWEST_IN_PART:
        return band, 0.0
    # Looking again for a signal in evenly spread noise would only invite false alarms.
    promising = peak or not sweep.uniform or power[band].mean() > _GATHERED * power.mean()
    return band, float(ramp(narrowness, _FADE_IN, 1.0)) if promising else 0.0


def preference(whole: Onset, part: Onset, peak: FirstPeak | None) -> float:
    """How far to prefer the reading of `loud_band` to that of the whole band: 0 to 1.

    The whole band has the skirts, which hold a filter's onset. So while it can follow the front,
    the two are weighed by the widths of their intervals.
    """
    if peak is None or whole.doubt == Doubt.ALIASED:
        return 1.0
    if whole.doubt != Doubt.NONE and part.doubt == Doubt.NONE:
        return 1.0
    lost = float(ramp(peak.rise / _SLOWEST_RISE, _FADE_IN, 1.0))
    variance = (whole.high - whole.low) ** 2
    other = (part.high - part.low) ** 2
    return lost + (1 - lost) * variance / (variance + other)


def fine_band(path: Path, peak: FirstPeak | None) -> slice | None:
    """The part of an uneven sweep that sees from zero to the strongest peak, if not all does."""
    sweep = path.sweep
    time = abs(peak.envelope.strongest) if peak else sweep.period
    if sweep.uniform or (peak and time < peak.envelope.period / 2):
        return None
    return _finer_than(path, time)


def outlasting_band(path: Path, peak: FirstPeak) -> slice | None:
    """The finer part of an uneven sweep, if it shows an arrival after the period of the rest."""
    sweep = path.sweep
    period = peak.envelope.period
    if sweep.uniform or not (fine := _finer_than(path, period)):
        return None
    part = sweep.part(fine)
    seen = Path(part, path.h[fine], path.tolerance)
    late = seen.peaks[seen.envelope.times[seen.peaks] * part.cell > period]
    return fine if seen.envelope.heights[late].max(initial=0) > peak.height / 2 else None


def _finer_than(path: Path, time: float) -> slice | None:
    """Of the runs whose period is over twice `time`, the one with the most signal."""
    sweep = path.sweep
    size = np.abs(path.h)
    fine = np.r_[False, sweep.weights < 1 / time, False]
    edges = np.flatnonzero(np.diff(fine)).reshape(-1, 2)
    runs = [slice(*run) for run in edges.tolist()]
    runs = [run for run in runs if _FEWEST_IN_PART <= run.stop - run.start < len(sweep)]
    runs = [run for run in runs if size[run].max() > path.tolerance * size.max()]
    return max(runs, key=lambda run: size[run] ** 2 @ sweep.weights[run], default=None)
