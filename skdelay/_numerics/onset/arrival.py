"""Find the first arrival to within a few cells, on the envelope of the impulse response."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..envelope import NEGATIVE_SHARE, climb, lobes, noise_rms, strongest_time, window_shape
from ..sweep import LOBE, Sweep

# Noise alone passes five times its rms once in 1e10 samples. The margin covers the error of
# estimating that rms from a short sweep.
_DETECTION = 5.0
# Cells that must be quiet before a front. Also how far before zero, or before a negative main
# peak, the search starts: an arrival further back is more likely a late echo that wrapped round.
_GUARD = 32.0
# An imperfect calibration scatters lobes of a few per cent around a reflection. One under this
# size counts only if it stands this many times above what precedes it, and is not before zero.
_FAINT = 0.06
_STANDS_OUT = 3.0


@dataclass(frozen=True)
class Arrival:
    """The first lobe of the envelope that stands above the tolerance and the noise."""

    peak: float
    rise: float  # cells from a tenth of the lobe's height to its peak
    strongest: float  # time of the highest lobe
    detection: float  # the smallest lobe that the noise lets through, relative to the highest
    fainter: float | None  # an earlier lobe that only just missed the tolerance
    crowded: bool  # the response does not die away within one period


def first_arrival(
    sweep: Sweep, h: np.ndarray, tolerance: float, search: tuple[float, float] | None
) -> Arrival | None:
    """The first arrival of `h`, or None if nothing stands above the noise."""
    beta = window_shape(tolerance, len(sweep))
    strongest = strongest_time(sweep, h, beta, search)
    period = sweep.period
    guard = min(_GUARD, max(NEGATIVE_SHARE * period, LOBE), period / 2)
    origin = search[0] - min(LOBE, guard) if search else min(strongest, 0.0) - guard
    if strongest - origin > period - guard:  # or its own tail would wrap round to the start
        origin = strongest - (period - min(guard, LOBE) if sweep.uniform else period / 2)

    # One period, sampled from the highest lobe so that an added delay moves the samples with it.
    main = int(np.clip(np.ceil(strongest - origin), 0, period - 1))
    rows = h * np.stack([sweep.window(beta), sweep.weights / sweep.weights.sum()])
    envelope, plain = np.abs(sweep.transform(rows, strongest - main, int(np.ceil(period))))
    times = strongest + np.arange(len(envelope)) - main
    top = envelope[main]
    # A response may ring for nearly the whole period; then only its quietest stretch shows noise.
    stretch = max(int(NEGATIVE_SHARE * period), int(4 * LOBE))
    quietest = np.sqrt(abs(ndimage.uniform_filter1d(envelope**2, stretch, mode="wrap").min()))
    noise = _DETECTION * min(noise_rms(envelope), 3 * quietest)
    if top <= noise:
        return None

    floor = max(noise, 2 * top * sweep.sidelobe(beta))
    # The window favours the middle of the band, so the tolerance refers to the plain peak too.
    scale = max(top, plain.max())
    level = min(max(tolerance * scale, floor), top / 2)
    faint = min(max(_FAINT * scale, level), top)

    def is_arrival(i: int) -> bool:
        if envelope[i] >= faint:
            return True
        clutter = envelope.take(np.arange(i - 2 * int(guard), i - int(1.5 * LOBE)), mode="wrap")
        impossible = search is None and times[i] < -LOBE / 2 <= strongest
        return not impossible and envelope[i] > _STANDS_OUT * clutter.max(initial=0)

    found = list(filter(is_arrival, lobes(envelope[: main + 2], max(level / 2, floor))))
    first = min((i for i in found if envelope[i] >= level), default=main)
    earlier = [i for i in found if i < first - LOBE]
    foot = np.flatnonzero(envelope[:first] < max(0.1 * envelope[first], noise))

    # What lies just before the front, going round the circle, must be quiet.
    before = np.roll(envelope, -first)[-int(max(guard, min(2 * LOBE, period / 2))) :]
    wrapped = envelope[int((1 - NEGATIVE_SHARE) * period) :] if search is None else envelope[:0]
    crowded = before.min() > faint or (period > 8 * LOBE and wrapped.max(initial=0) > faint)
    peak = strongest if first == main else climb(sweep.x, rows[0], float(times[first]))
    return Arrival(
        peak=peak,
        rise=float(first - foot[-1]) if len(foot) else float(first),
        strongest=strongest,
        detection=float(noise / top),
        fainter=float(times[earlier[0]]) if earlier else None,
        crowded=bool(crowded),
    )
