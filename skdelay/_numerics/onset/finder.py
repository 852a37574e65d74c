"""Onsets on one sweep: choose the band, locate the first arrival, and refine its front.

Notes
-----
This module has no arithmetic of its own. It runs the steps that the folder's first file lists, and
gives the doubt by these rules, of which the first that applies is taken:

1. *Outside the search range*, if the user gave one, and the interval misses it or it holds no peak
   over the tolerance.
2. *May be aliased*, if the response does not die away within a period, if the peak is a line's
   whose periods could not be counted, or if the range is longer than a period.
3. *Precursor*, if there is no range, and a smaller peak starts over a cell before zero.
4. *May be aliased*, if there is no range, and the peak is far before zero.
5. *Weak*, if noise could hide an arrival of `SIZEABLE` times the strongest.
6. Otherwise the doubt of `weighing`.

On an uneven sweep the coarse steps give the onset ``t`` only up to their period ``P``, and the fine
ones give a vague interval. The answer is the first of ``t + k P`` that this interval allows.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from math import isnan

import numpy as np

from ..aliasing import fills_period, too_early
from ..doubts import Doubt
from ..path import SIZEABLE, Path, with_envelopes
from ..sweep import LOBE, Sweep
from ..threads import meanwhile
from .bands import fills, fine_band, loud_band, outlasting_band, preference
from .first_peak import FirstPeak, first_peak
from .gate import Gate
from .guide import Guide, fit_guide
from .lumped import lumped_onsets
from .priors import priors
from .result import Onset, blend
from .weighing import UNSEEN, read_fronts

# The trials below were on the development networks and the measured lines.

# The fewest points that give an onset. Derived: their period of 18 cells holds little more than one
# arrival's lobe.
FEWEST_POINTS = 10
# A peak with this share of another's height, whole periods away, is the same one seen again. By
# trial.
_SAME_PEAK = 0.5
# The gate distorts a front that a long waveguide has spread, so the guide is fitted this many
# times, each to what the last fit left. By trial.
_GUIDE_PASSES = 3
# The gates of so many parts of the band are kept for other paths. A bound on the work.
_KEPT_PARTS = 8


def _doubt(path: Path, peak: FirstPeak, onset: Onset) -> Doubt:
    """Why the sweep or the envelope casts doubt on the `onset` at `peak`, if they do."""
    sweep = path.sweep
    search = path.search
    envelope = peak.envelope
    if search:
        stray = envelope.top < path.tolerance * envelope.heights.max()
        if stray or onset.high < search[0] or onset.low > search[1]:
            return Doubt.OUT_OF_RANGE
    if peak.time_aliased or (search and search[1] - search[0] > sweep.reach + 1):
        return Doubt.ALIASED
    if not search:
        if onset.high < -1 < envelope.strongest != peak.time:
            return Doubt.PRECURSOR
        if too_early(sweep, peak.time):
            return Doubt.ALIASED
    return Doubt.WEAK if envelope.clutter > SIZEABLE * envelope.top else onset.doubt


def _with_doubts(path: Path, peak: FirstPeak, onset: Onset) -> Onset:
    """A reading of the front at `peak`, with the doubts that the rest of the response raises."""
    if onset.doubt == Doubt.NO_RISE:
        return onset
    onset = onset.beside(*peak.rivals)._replace(strongest=peak.envelope.loudest)
    onset = onset._replace(doubt=_doubt(path, peak, onset))
    # It may be calibration error, and the true onset at a later peak.
    return onset.holding(peak.envelope.strongest) if onset.doubt == Doubt.PRECURSOR else onset


def _exactly(onset: Onset, time: float) -> Onset:
    """`onset` at the `time` that a circuit's formula gives, unless that is NaN."""
    if isnan(time):
        return onset
    return onset._replace(
        time=time, low=time - UNSEEN, high=time + UNSEEN, doubt=Doubt.NONE, exact=True
    )


def _beside_far_end(path: Path, peak: FirstPeak | None, onset: Onset) -> Onset:
    """`onset`, flagged if it is of a reflection in which the far end's echo aliases onto it."""
    if not (peak and path.reflection and path.sweep.uniform):
        return onset
    # An onset at zero is the port's own. Any other may be the far end, behind a longer lead.
    latest = peak.time + 2 * LOBE if onset.low <= 0 <= onset.high else np.inf
    periods = max((path.far_end() + LOBE) // path.sweep.period, 1)
    shown = path.far_end() - periods * path.sweep.period
    if not path.search and onset.low - LOBE / 2 < shown < latest:
        return onset._replace(doubt=Doubt.ALIASED).holding(0.0, peak.time + LOBE / 2)
    return onset


class OnsetFinder:
    """Finds the onsets of paths on one sweep, which share a tolerance.

    Another way to read a front overrides `_fronts` and `_on`, and inherits every choice and doubt.
    """

    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self._part = lru_cache(_KEPT_PARTS)(lambda *ends: self._on(sweep.part(slice(*ends))))

    def _on(self, part: Sweep) -> "OnsetFinder":
        """The same kind of finder for a `part` of the band."""
        return OnsetFinder(part)

    @cached_property
    def _gate(self) -> Gate:
        return Gate(self.sweep)

    def __call__(self, paths: Sequence[Path]) -> list[Onset]:
        """The onset of each of `paths`, in cells."""
        if len(self.sweep) < FEWEST_POINTS:
            return [Onset(doubt=Doubt.TOO_FEW)] * len(paths)
        if len(self.sweep.segments) > 1:  # a hole rings like an early arrival, so keep to one side
            return self._within([*map(self._best_segment, paths)], paths)
        paths = [replace(path, h=path.h / (np.abs(path.h).max() or 1)) for path in paths]
        # Factoring the priors meanwhile makes a 4-port's delays a third quicker.
        with meanwhile(priors, self._gate.grid):
            paths = with_envelopes(paths)
            peaks = [first_peak(path) for path in paths]
        onsets = self._read(paths, peaks)
        onsets = list(map(self._undispersed, paths, peaks, onsets)) if self.sweep.narrow else onsets
        return [
            onset._replace(strongest=peak.envelope.loudest) if peak else onset
            for peak, onset in zip(peaks, onsets, strict=True)
        ]

    def _best_segment(self, path: Path) -> slice:
        """The widest of those that hold some of the signal."""
        size = np.abs(path.h)
        x = self.sweep.x

        def merit(run: slice) -> tuple:
            loud = size[run].max() >= path.tolerance * size.max()
            return run.stop - run.start >= FEWEST_POINTS, loud, np.ptp(x[run])

        return max(self.sweep.segments, key=merit)

    def _read(self, paths: list[Path], peaks: list[FirstPeak | None]) -> list[Onset]:
        onsets = self._refine(paths, peaks)
        # No part of the band knows better than a formula, or moves an onset into the user's range.
        if unsure := [
            k for k, o in enumerate(onsets) if not o.exact and o.doubt != Doubt.OUT_OF_RANGE
        ]:
            chosen = zip(*((paths[k], peaks[k], onsets[k]) for k in unsure), strict=True)
            for k, onset in zip(unsure, self._reconsider(*chosen), strict=True):
                onsets[k] = onset
        return onsets

    def _guide(self, path: Path, peak: FirstPeak | None) -> tuple[Guide | None, Path]:
        """The waveguide that the front shows, if any, and the path without its dispersion."""
        guide = None
        plain = path
        for _ in range(_GUIDE_PASSES):
            if guide:  # taking it out has moved the peak
                peak = first_peak(plain)
            if peak:
                damped = self._gate(plain.h[None] * self.sweep.advance(peak.time))[1, 0]
                guide = fit_guide(self.sweep, self._gate.grid, damped, guide)
            if not (peak and guide):
                return None, path
            plain = replace(path, known=None, h=path.h / np.exp(guide.logarithm(1j * self.sweep.x)))
        return guide, plain

    def _undispersed(self, path: Path, peak: FirstPeak | None, onset: Onset) -> Onset:
        """Weigh `onset` against the reading without a waveguide's dispersion."""
        guide, plain = self._guide(path, None if onset.exact else peak)
        if guide is None:
            return onset
        (other,) = self._read([plain], [first_peak(plain)])
        other = other.holding(other.low - guide.error, other.high + guide.error)
        return blend(onset, other, guide.probability)

    def _refine(self, paths: list[Path], peaks: list[FirstPeak | None]) -> list[Onset]:
        """The onset at each of the first `peaks`, read from the whole band."""
        onsets = [Onset(doubt=Doubt.NO_SIGNAL)] * len(peaks)
        live = {k: peak for k, peak in enumerate(peaks) if peak}
        if live:
            readings = self._fronts([paths[k] for k in live], list(live.values()))
            for k, reading in zip(live, readings, strict=True):
                onsets[k] = _with_doubts(paths[k], live[k], reading)
        return onsets

    def _fronts(self, paths: list[Path], peaks: list[FirstPeak]) -> list[Onset]:
        """When the front that rises to each of `peaks` starts."""
        rows = np.array([path.h for path in paths])
        times = np.array([peak.time for peak in peaks])
        rises = np.array([peak.rise for peak in peaks])
        fronts, damped = self._gate(rows * self.sweep.advance(times))
        from_peaks = read_fronts(self._gate.grid, fronts, damped, rises, paths[0].tolerance)
        readings = list(map(Onset.later, from_peaks, times.tolist()))
        starts = np.array([reading.time for reading in readings])
        exact = lumped_onsets(self.sweep, rows, starts)
        return list(map(_exactly, readings, exact.tolist()))

    def _within(self, parts: Sequence[slice], paths: Sequence[Path]) -> list[Onset]:
        """The onset of each path as its part of the band sees it. Like parts are read together."""
        onsets = [Onset(doubt=Doubt.TOO_FEW)] * len(paths)
        ends = [(p.start, p.stop) for p in parts]
        for start, stop in set(ends):
            if stop - start < 2:  # a lone point beyond a hole has no bandwidth
                continue
            finder = self._part(start, stop)
            own = [k for k, each in enumerate(ends) if each == (start, stop)]
            seen = finder([paths[k].within(finder.sweep, parts[k]) for k in own])
            for k, onset in zip(own, seen, strict=True):
                # Signal is known to lie beyond this part, so allow twice over for what is unseen.
                onset = onset.holding(onset.low - UNSEEN, onset.high + UNSEEN)
                onsets[k] = onset.scaled(finder.sweep.cell)
        return onsets

    def _reconsider(
        self, paths: Sequence[Path], peaks: Sequence[FirstPeak | None], onsets: Sequence[Onset]
    ) -> list[Onset]:
        """Set the whole band's `onsets` against those parts of the band that know better."""
        onsets = list(map(_beside_far_end, paths, peaks, onsets))
        filled = fills(self.sweep, np.array([path.h for path in paths]))
        bands, worth = zip(*map(loud_band, paths, peaks, filled), strict=True)
        narrow = np.flatnonzero(worth).tolist()
        parts = self._within([bands[k] for k in narrow], [paths[k] for k in narrow])
        for k, part in zip(narrow, parts, strict=True):
            weight = worth[k] * preference(onsets[k], part, peaks[k])
            onsets[k] = blend(onsets[k], part, weight)
        return list(map(self._dealiased, paths, peaks, onsets))

    def _dealiased(self, path: Path, peak: FirstPeak | None, onset: Onset) -> Onset:
        """`onset` in the period that finer steps give it; or flagged, if no steps are so fine."""
        if fine := fine_band(path, peak):
            onset = self._placed(path, peak, onset, *self._within([fine], [path]))
        if peak and onset.doubt == Doubt.NONE and (fine := outlasting_band(path, peak)):
            # The coarse steps show what is late as early, so the fine ones must bear an onset out.
            (seen,) = self._within([fine], [path])
            if onset.high < seen.low:
                onset = onset._replace(doubt=Doubt.ALIASED).holding(seen.high)
        if onset.doubt in (Doubt.NO_SIGNAL, Doubt.WEAK, Doubt.ALIASED) and fills_period(
            self.sweep, path.h
        ):
            onset = onset._replace(doubt=Doubt.ALIASED)
            return onset if np.isnan(onset.time) or path.search else onset.holding(0.0)
        return onset

    def _placed(self, path: Path, peak: FirstPeak | None, onset: Onset, fine: Onset) -> Onset:
        """Coarse steps place a front sharply, but only the `fine` ones say in which period."""
        if peak is None:
            return fine if np.isnan(onset.time) else onset
        period = peak.envelope.period
        # A reading errs late rather than early, so take the first repeat that `fine` allows.
        earliest = max(fine.low, min(fine.high - period / 2, 0))
        settled = min(earliest, 0) - period / 2 <= onset.time <= earliest + period / 2
        if period < 4 * LOBE or settled:
            return onset
        latest = max(fine.time, earliest) + period / 2
        for start in np.arange(earliest - LOBE, latest, period - 2 * LOBE):
            again = first_peak(replace(path, known=None, search=(start, start + period - LOBE)))
            if again and again.height > _SAME_PEAK * peak.height:
                found = self._refine([path], [again])[0]
                if fine.high < found.low - LOBE:  # the coarse steps have smeared an earlier arrival
                    return found._replace(doubt=Doubt.ALIASED).holding(fine.low)
                # Fine steps that are vague by much of a period cannot rule out the repeat before.
                vagueness = max(fine.high - found.time, 2 * (fine.high - fine.low))
                if fine.low > 0 and vagueness > period:
                    return found._replace(doubt=Doubt.ALIASED).holding(max(found.low - period, 0))
                return found
        return fine if fine.high < onset.low else onset
