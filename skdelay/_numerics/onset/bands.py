"""Parts of a sweep that can show a front better than the whole does."""

import numpy as np

from ..._catalogue.status import ALIASED, OK
from ..envelope import ramp
from ..path import Path
from ..sweep import Sweep
from .first_peak import FirstPeak
from .result import Onset

# A sub-band is worth using only if it holds this many points.
_FEWEST_POINTS = 24
# A peak that takes longer than this to rise belongs to a narrower band than was swept.
_SLOW_RISE = 14.0
# So does a response whose power, all but half a per cent at each end, fills less of the band.
_LEAST_FILL = 0.25
_POWER_SHARES = np.array([0.005, 0.5, 0.995])
# A front that takes longer than this starts outside the gate, and not even its phase can be read.
_SLOWEST_RISE = 28.0
# From this share of any limit on, the whole band and its half are weighed against each other.
_HANDOVER = 0.85
# Half of a band of noise has this many times the mean power only rarely.
_GATHERED = 1.3
# Steps within this factor are of one segment, whatever the rounding of its frequencies.
_AS_FINE = 1.1


def loud_band(sweep: Sweep, h: np.ndarray, peak: FirstPeak | None) -> tuple[slice, float]:
    """The half of the band around the signal, and how far it is worth a look: 0 to 1."""
    x, power = sweep.x, h.real**2 + h.imag**2
    quiet = np.partition(power, len(x) // 4)[len(x) // 4]
    share = np.cumsum(np.maximum(power - 2 * quiet, 0) * sweep.weights)
    start, centre, stop = np.interp(_POWER_SHARES * share[-1], share, x)
    narrowness = peak.rise / _SLOW_RISE if peak else 1.0
    if share[-1] > 0.5 * power @ sweep.weights:
        narrowness = max(narrowness, _LEAST_FILL / max(stop - start, sweep.steps.min()))
    if narrowness <= _HANDOVER:
        return slice(None), 0.0
    # In steps of an eighth, so that entries share their sub-bands and factorisations.
    low = x[0] + np.clip(np.round(8 * (centre - x[0] - 0.25)) / 8, 0, 0.5)
    band = slice(int(np.searchsorted(x, low)), int(np.searchsorted(x, low + 0.5, "right")))
    if peak:  # coarser steps hold no signal, and would only cut the period
        fine = band.start + np.flatnonzero(
            sweep.weights[band] <= _AS_FINE * 2 / peak.envelope.period
        )
        band = slice(int(fine[0]), int(fine[-1]) + 1) if len(fine) >= _FEWEST_POINTS else band
    if band.stop - band.start < _FEWEST_POINTS:
        return band, 0.0
    # Looking again for a signal in evenly spread noise would only invite false alarms.
    promising = peak or not sweep.uniform or power[band].mean() > _GATHERED * power.mean()
    return band, float(ramp(narrowness, _HANDOVER, 1.0)) if promising else 0.0


def preference(whole: Onset, part: Onset, peak: FirstPeak | None) -> float:
    """How far to prefer the reading of `loud_band` to that of the whole band: 0 to 1.

    The whole band has the skirts, which hold a filter's onset. So while it can follow the front,
    the two are weighed by the widths of their intervals.
    """
    if peak is None or whole.status == ALIASED:
        return 1.0
    if whole.status != OK and part.status == OK:
        return 1.0
    lost = float(ramp(peak.rise / _SLOWEST_RISE, _HANDOVER, 1.0))
    spread, other = (whole.high - whole.low) ** 2, (part.high - part.low) ** 2
    return lost + (1 - lost) * spread / (spread + other)


def fine_band(
    sweep: Sweep, h: np.ndarray, peak: FirstPeak | None, tolerance: float
) -> slice | None:
    """The part of an uneven sweep that sees from zero to the strongest peak, if not all does."""
    time = abs(peak.envelope.strongest) if peak else sweep.period
    if sweep.uniform or (peak and time < peak.envelope.period / 2):
        return None
    return _finer_than(sweep, h, time, tolerance)


def outlasting_band(path: Path, peak: FirstPeak) -> slice | None:
    """The finer part of an uneven sweep, if it shows an arrival after the period of the rest."""
    sweep, period = path.sweep, peak.envelope.period
    if sweep.uniform or not (fine := _finer_than(sweep, path.h, period, path.tolerance)):
        return None
    part = sweep.part(fine)
    seen = Path(part, path.h[fine], path.tolerance)
    late = seen.peaks[seen.envelope.times[seen.peaks] * part.cell > period]
    return fine if seen.envelope.heights[late].max(initial=0) > peak.height / 2 else None


def _finer_than(sweep: Sweep, h: np.ndarray, time: float, tolerance: float) -> slice | None:
    """Of the runs whose period is over twice `time`, the one with the most signal."""
    fine, size = np.r_[False, sweep.weights < 1 / time, False], np.abs(h)
    runs = [slice(*run) for run in np.flatnonzero(np.diff(fine)).reshape(-1, 2).tolist()]
    runs = [
        run
        for run in runs
        if _FEWEST_POINTS <= run.stop - run.start < len(sweep)
        and size[run].max() > tolerance * size.max()
    ]
    return max(runs, key=lambda run: size[run] ** 2 @ sweep.weights[run], default=None)
