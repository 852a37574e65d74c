"""The list of arrivals: each group of pulses, read alone, as a default delay."""

from dataclasses import dataclass, replace

import numpy as np

from ..envelope import NEGATIVE_SHARE
from ..onset.arrival import FAINT
from ..onset.finder import OnsetFinder, Response
from ..onset.result import Onset
from ..status import ALIASED, NOT_CAUSAL, OK, WEAK
from ..sweep import LOBE
from .grouping import BLEND, Group, group_pulses
from .pursuit import Pulses, Pursuit

# When an arrival is read alone, what its neighbours leave behind is no earlier arrival.
_ALONE = 0.25
# Nor is the rest of the period its concern, and clutter before it only makes it weak.
_STATUS_ALONE = {ALIASED: OK, NOT_CAUSAL: WEAK}


@dataclass(frozen=True)
class Arrival:
    """An onset, and the signed height of its pulse."""

    onset: Onset
    amplitude: float = np.nan


def _read_alone(pursuit: Pursuit, pulses: Pulses, groups: list[Group]) -> list[Onset]:
    """Each group's onset, from the data with every other pulse taken out."""
    reaches = [max(LOBE, 2 * group.width) for group in groups]
    responses = [
        Response(
            pulses.residual + pursuit.spectrum(group.rows), (group.peak - cells, group.peak + cells)
        )
        for group, cells in zip(groups, reaches, strict=True)
    ]
    onsets = []
    for onset, group, cells in zip(
        OnsetFinder(pursuit.sweep, _ALONE)(responses), groups, reaches, strict=True
    ):
        if abs(onset.time - group.peak) < cells:
            onsets.append(replace(onset, status=_STATUS_ALONE.get(onset.status, onset.status)))
        else:  # too faint to be read, so all that is known is its lobe
            onsets.append(
                Onset(group.peak, group.peak - group.width, group.peak + group.width / 2, WEAK)
            )
    return onsets


def list_arrivals(pursuit: Pursuit, h: np.ndarray, first: Onset, tolerance: float) -> list[Arrival]:
    """The arrivals of `h` in order, of which the `first` is the default delay."""
    if np.isnan(first.time):
        return [Arrival(first)]
    reach, scale = pursuit.sweep.reach, np.abs(h).max()
    start = first.time - min(LOBE, reach / 8)
    pulses = pursuit(h / scale, start, tolerance)
    groups = group_pulses(pursuit, pulses)
    largest = max(abs(group.amplitude) for group in groups)
    # The end of the period is also the time before zero, where calibration leaves lobes.
    end = min(start, 0) + (1 - NEGATIVE_SHARE) * reach
    groups = [
        g for g in groups if abs(g.amplitude) >= largest * max(tolerance, FAINT * (g.peak > end))
    ]
    found = [
        Arrival(
            replace(onset, status=ALIASED)
            if group.peak > end or first.status == ALIASED
            else onset,
            scale * group.amplitude,
        )
        for onset, group in zip(_read_alone(pursuit, pulses, groups), groups, strict=True)
    ]

    # The first row takes its size from the arrival that starts with it, if one has been found.
    own = [
        k
        for k, group in enumerate(groups)
        if min(found[k].onset.time, group.peak) < first.time + BLEND
    ]
    if (
        not own
        and found[0].onset.low <= first.high
        and groups[0].peak < first.time + 2 * groups[0].width
    ):
        own = [0]
    size = max((found[k].amplitude for k in own), key=abs, default=np.nan)
    if not own:
        rest = h - scale * pursuit.spectrum(np.vstack([group.rows for group in groups]))
        wave = pursuit.waveform(rest, first.time, 2 * int(LOBE / 2))
        size = float(max(wave if pursuit.sweep.baseband else np.abs(wave), key=abs))

    def part_of_larger(each: Arrival) -> bool:
        near = (other for other in found if abs(other.onset.time - each.onset.time) < BLEND)
        return any(abs(other.amplitude) > abs(each.amplitude) for other in near)

    later = [each for k, each in enumerate(found) if k not in own and not part_of_larger(each)]
    return [Arrival(first, size), *sorted(later, key=lambda each: each.onset.time)]
