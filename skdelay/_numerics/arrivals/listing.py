"""The list of arrivals: each group of pulses, read alone, as a default delay.

Notes
-----
A path's first row is always its default delay, so that the two answers agree. It takes its size
from the group that starts with it, and that group is then no row of its own. Each later group over
the tolerance is a row, unless it starts with a larger one or is its tail.

A row *may be aliased* if it lies in the last eighth of the period, if it is a wrapped multiple
reflection, or if only steps that are too coarse for its time see it. It is *unresolved* if its
interval overlaps that of a larger, later arrival. A resonant path has its first row alone.
"""

from itertools import islice
from typing import NamedTuple

import numpy as np

from ..aliasing import NEGATIVE_SHARE
from ..doubts import Doubt
from ..onset.first_peak import FAINT, first_peak
from ..onset.result import Onset
from ..path import Path
from ..sweep import LOBE, Sweep
from .alone import read_alone
from .fitting import REACH, PulseFit
from .grouping import BLEND, Group, group_pulses
from .pursuit import Pulses, find_pulses, is_resonant

# The trials below were on generated series of steps and pads, lossy cables on the bench, and the
# measured lines.

# What the fit of a lossy pulse leaves of its tail is under this share of its height. By trial.
_TAIL = 0.25


class Arrival(NamedTuple):
    """An onset, and the signed height of its pulse."""

    onset: Onset
    amplitude: float = np.nan


def _columns(arrivals: list[Arrival]) -> np.ndarray:
    """Their times, the low ends of their intervals, and their sizes: an array of each."""
    return np.array([(each.onset.time, each.onset.low, abs(each.amplitude)) for each in arrivals]).T


def _in_front_of_larger(each: Arrival, others: np.ndarray) -> bool:
    """Whether `each` may be the start of one of the `others`, and so is not told apart from it."""
    times, lows, sizes = others
    onset = each.onset
    larger = abs(each.amplitude) < sizes
    overlapping = (onset.time < times) & (lows < onset.high)
    return bool(np.any(larger & overlapping))


def _part_of_larger(each: Arrival, others: np.ndarray) -> bool:
    """Whether `each` starts together with a larger one of the `others`, or is its faint tail."""
    times, _, sizes = others
    onset = each.onset
    size = abs(each.amplitude)
    tail = (size < _TAIL * sizes) & (onset.low < times) & (times < onset.time)
    together = (size < sizes) & (np.abs(times - onset.time) < BLEND)
    return bool(np.any(tail | together))


def _end(path: Path, pulses: Pulses) -> float:
    """The time from which an arrival could as well lie before zero, a period earlier."""
    origin = path.search[0] if path.search else min(pulses.start, 0)
    return origin + (1 - NEGATIVE_SHARE) * path.sweep.reach


def _counted(fit: PulseFit, path: Path, pulses: Pulses) -> list[Group]:
    """The groups over the tolerance, but for the small ones that calibration leaves before zero."""
    groups = group_pulses(fit, pulses)
    end = _end(path, pulses)
    largest = max(abs(group.amplitude) for group in groups)
    shares = (max(path.tolerance, FAINT * (group.peak > end)) for group in groups)
    pairs = zip(groups, shares, strict=True)
    return [group for group, share in pairs if abs(group.amplitude) >= share * largest]


def _may_be_alias(fit: PulseFit, pulses: Pulses, group: Group) -> bool:
    """Whether most of its energy lies where the steps are too coarse to say in which period."""
    if fit.sweep.uniform:
        return False
    power = fit.taper * np.abs(fit.spectrum(group.rows)) ** 2
    return power @ (fit.sweep.weights * (group.peak - pulses.start) > 2) > power.sum() / 2


def _listed(
    fit: PulseFit, path: Path, first: Onset, pulses: Pulses, groups: list[Group], onsets: list
) -> list[Arrival]:
    """The `groups` with their `onsets`. The path's `first` onset is the first row."""
    sweep = fit.sweep
    end = _end(path, pulses)
    aliases = path.envelope.times[sorted(path.aliases()[0])]
    alone = [*map(Arrival, onsets, (pulses.scale * group.amplitude for group in groups))]
    found = []
    others = _columns(alone)
    for each, group in zip(alone, groups, strict=True):
        wrapped = group.peak > end or (np.abs(aliases - group.peak) < group.width).any()
        doubt = each.onset.doubt
        if wrapped or first.doubt == Doubt.ALIASED or _may_be_alias(fit, pulses, group):
            doubt = Doubt.ALIASED
        elif _in_front_of_larger(each, others):
            doubt = Doubt.UNRESOLVED
        found.append(Arrival(each.onset._replace(doubt=doubt), each.amplitude))

    # The first row takes its size from the arrival that starts with it, if one has been found.
    *_, sizes = others
    lead = np.argmax(sizes > FAINT * sizes[:2].max())

    def starts_with_first(k: int) -> bool:
        onset = found[k].onset
        group = groups[k]
        near = onset.low <= first.high and group.peak < first.time + 2 * group.width
        return min(onset.time, group.peak) < first.time + BLEND or (near and k == lead)

    own = [*filter(starts_with_first, range(len(found)))]
    size = max((found[k].amplitude for k in own), key=abs, default=np.nan)
    if not own and (peak := first_peak(path)):  # then it is the size that the tolerance judged
        rest = path.h - pulses.scale * sum(fit.spectrum(group.rows) for group in groups)
        sign = np.sign(fit.waveform(rest, peak.time, 1)[0]) if sweep.baseband else 1
        size = float(sign * peak.height)

    later = [each for k, each in enumerate(found) if k not in own]
    later = [each for each in later if not _part_of_larger(each, others)]
    return [Arrival(first, size), *sorted(later, key=lambda each: each.onset.time)]


def list_arrivals(sweep: Sweep, onsets: dict[int, Onset], paths: list[Path]) -> list[list[Arrival]]:
    """The arrivals of each path in order. The first is the one in `onsets` for its entry."""
    fit = PulseFit(sweep)
    firsts = [onsets[path.entry] for path in paths]
    live = [k for k, first in enumerate(firsts) if np.isfinite(first.time)]
    separate = [k for k in live if not is_resonant(paths[k])]
    starts = [firsts[k].time - min(LOBE, NEGATIVE_SHARE * fit.sweep.reach) for k in separate]
    found = dict(zip(separate, find_pulses(fit, [paths[k] for k in separate], starts), strict=True))

    groups = {k: _counted(fit, paths[k], found[k]) for k in found if found[k].complete}
    read = iter(read_alone(fit, [(found[k], group) for k in groups for group in groups[k]]))
    alone = {k: [*islice(read, len(own))] for k, own in groups.items()}

    def listed(k: int) -> list[Arrival]:
        if k not in live:
            return [Arrival(firsts[k])]
        if k in groups:
            return _listed(fit, paths[k], firsts[k], found[k], groups[k], alone[k])
        doubt = Doubt.RESONANT if firsts[k].doubt == Doubt.NONE else firsts[k].doubt
        height = abs(fit.waveform(paths[k].h, firsts[k].strongest - LOBE, REACH)).max()
        return [Arrival(firsts[k]._replace(doubt=doubt), height)]

    return [*map(listed, range(len(paths)))]
