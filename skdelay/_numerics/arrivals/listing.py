"""The list of arrivals: each group of pulses, read alone, as a default delay."""

from typing import NamedTuple

import numpy as np

from ..._catalogue.status import ALIASED, NOT_CAUSAL, OK, OUT_OF_RANGE, RESONANT, UNRESOLVED, WEAK
from ..aliasing import NEGATIVE_SHARE
from ..onset.finder import OnsetFinder
from ..onset.first_peak import FAINT
from ..onset.result import Onset
from ..path import Path
from ..sweep import LOBE
from ..threads import LONG_SWEEP, in_threads
from .fitting import REACH, STEP, PulseFit
from .grouping import BLEND, Group, group_pulses
from .pursuit import Pulses, find_pulses, is_resonant

# When an arrival is read alone, what its neighbours leave behind is no earlier arrival.
_ALONE = 0.25

# Nor is the rest of the period its concern, and clutter before it only makes it weak.
_STATUS_ALONE = {ALIASED: OK, NOT_CAUSAL: WEAK, OUT_OF_RANGE: UNRESOLVED}

# A vague arrival with this share of its own height beside it could be split in other ways.
_CROWDED = 0.4

# What the fit of a lossy pulse leaves of its tail is under this share of its height.
_TAIL = 0.25


class Arrival(NamedTuple):
    """An onset, and the signed height of its pulse."""

    onset: Onset
    amplitude: float = np.nan


def _read_alone(fit: PulseFit, finder: OnsetFinder, pulses: Pulses, groups: list[Group]) -> list:
    """Each group's onset, from the data with every other pulse taken out."""
    reaches = [max(LOBE, 2 * group.width) for group in groups]
    paths = [
        Path(fit.sweep, pulses.residual + fit.spectrum(g.rows), _ALONE, (g.peak - r, g.peak + r))
        for g, r in zip(groups, reaches, strict=True)
    ]
    onsets = []
    for onset, group, cells in zip(finder(paths), groups, reaches, strict=True):
        if not abs(onset.time - group.peak) < cells:  # too faint to be read
            onset = Onset(group.peak, group.peak - group.width, group.peak + group.width / 2, WEAK)
        status = _STATUS_ALONE.get(onset.status, onset.status)
        vague = BLEND if group.crowding > _CROWDED else cells
        if onset.high - onset.low > vague:
            status = UNRESOLVED
        if status == UNRESOLVED:  # the fitted pulse then knows better how early it can start
            earliest = min(group.peak - group.width / 2, onset.high)
            onset = onset._replace(time=max(onset.time, earliest))
        onsets.append(onset._replace(status=status))
    return onsets


def _in_front_of_larger(each: Arrival, other: Arrival) -> bool:
    """Whether `each` may be the start of the `other`, and so is not told apart from it."""
    return (
        abs(each.amplitude) < abs(other.amplitude)
        and each.onset.time < other.onset.time
        and other.onset.low < each.onset.high
    )


def _part_of_larger(each: Arrival, other: Arrival) -> bool:
    """Whether `each` starts with the `other`; or is faint and may, being that one's tail."""
    share, time = abs(each.amplitude / other.amplitude), other.onset.time
    tail = share < _TAIL and each.onset.low < time < each.onset.time
    return tail or (share < 1 and abs(time - each.onset.time) < BLEND)


def _listed(
    fit: PulseFit, finder: OnsetFinder, path: Path, first: Onset, pulses: Pulses
) -> list[Arrival]:
    """The arrivals that `pulses` make up, with the `first` onset of the path as their first row."""
    groups, sweep = group_pulses(fit, pulses), fit.sweep
    largest = max(abs(group.amplitude) for group in groups)
    # The end of the period is also the time before zero, where calibration leaves small peaks.
    origin = path.search[0] if path.search else min(pulses.start, 0)
    end = origin + (1 - NEGATIVE_SHARE) * sweep.reach
    groups = [
        g
        for g in groups
        if abs(g.amplitude) >= largest * max(path.tolerance, FAINT * (g.peak > end))
    ]
    aliases = path.envelope.times[sorted(path.aliases()[0])]
    amplitudes = [pulses.scale * group.amplitude for group in groups]
    alone = list(map(Arrival, _read_alone(fit, finder, pulses, groups), amplitudes))
    found = []
    for each, group in zip(alone, groups, strict=True):
        wrapped = group.peak > end or (np.abs(aliases - group.peak) < group.width).any()
        status = each.onset.status
        if wrapped or first.status == ALIASED:
            status = ALIASED
        elif any(_in_front_of_larger(each, other) for other in alone):
            status = UNRESOLVED
        found.append(Arrival(each.onset._replace(status=status), each.amplitude))

    # The first row takes its size from the arrival that starts with it, if one has been found.
    sizes = np.abs([each.amplitude for each in found])
    lead = np.argmax(sizes > FAINT * sizes[:2].max())
    own = [
        k
        for k, (each, group) in enumerate(zip(found, groups, strict=True))
        if min(each.onset.time, group.peak) < first.time + BLEND
        or (
            each.onset.low <= first.high and group.peak < first.time + 2 * group.width and k == lead
        )
    ]
    size = max((found[k].amplitude for k in own), key=abs, default=np.nan)
    if not own:
        rest = path.h - pulses.scale * sum(fit.spectrum(group.rows) for group in groups)
        wave = fit.waveform(rest, first.time, int(LOBE / 2 / STEP))
        size = float(max(wave if sweep.baseband else np.abs(wave), key=abs))

    later = [each for k, each in enumerate(found) if k not in own]
    later = [each for each in later if not any(_part_of_larger(each, other) for other in found)]
    return [Arrival(first, size), *sorted(later, key=lambda each: each.onset.time)]


def list_arrivals(
    finder: OnsetFinder, onsets: dict[int, Onset], paths: list[Path]
) -> list[list[Arrival]]:
    """The arrivals of each path in order. The first is the one in `onsets` for its entry."""
    fit, firsts = PulseFit(finder.sweep), [onsets[path.entry] for path in paths]
    live = [k for k, first in enumerate(firsts) if np.isfinite(first.time)]
    separate = [k for k in live if not is_resonant(paths[k])]
    starts = [firsts[k].time - min(LOBE, NEGATIVE_SHARE * fit.sweep.reach) for k in separate]
    found = dict(zip(separate, find_pulses(fit, [paths[k] for k in separate], starts), strict=True))

    def listed(k: int) -> list[Arrival]:
        if k not in live:
            return [Arrival(firsts[k])]
        if k in found and found[k].complete:
            return _listed(fit, finder, paths[k], firsts[k], found[k])
        status = RESONANT if firsts[k].status == OK else firsts[k].status
        height = abs(fit.waveform(paths[k].h, firsts[k].strongest - LOBE, REACH)).max()
        return [Arrival(firsts[k]._replace(status=status), height)]

    return list(in_threads(listed, range(len(paths)), len(fit.sweep) > LONG_SWEEP))
