r"""Read the onset of one arrival, from the data with every other pulse taken out.

Notes
-----
With ``r`` what all the pulses leave of a path, and ``p`` the pulses of one group, the default delay
of `onset` is taken of ``r + p``, around the group's peak. So the fitted pulses only remove the
neighbours, and what the group's own fit has missed is still in what is read.

On a long even sweep, ``r`` is cut to the `_KEPT_CELLS` cells around the group and transformed
back, to half as many points across the band, and ``p`` is evaluated at those. A reading then
costs the same on any such sweep. On others it costs ``O(N log N)``.
"""

from functools import lru_cache
from itertools import starmap

import numpy as np

from ..doubts import Doubt
from ..onset.finder import OnsetFinder
from ..onset.result import Onset
from ..path import Path, blocks
from ..sweep import LOBE, Sweep
from .fitting import PulseFit
from .grouping import BLEND, Group
from .pursuit import Pulses

# The trials below were on generated series of steps and pads, lossy cables on the bench, and the
# measured lines.

# Cells that are kept around an arrival. A convention: four periods of the gate's grid, which leaves
# quiet time in which to measure the noise.
_KEPT_CELLS = 512
# The tolerance of a reading, as a share of the arrival. What the fits of its neighbours leave
# behind is smaller. By trial.
_TOLERANCE = 0.25
# An arrival could be split in other ways if it is vague, and this share of its own height lies
# within a lobe of it. By trial.
_CROWDED = 0.4

# The rest of the period is no concern of one arrival, and clutter before it only makes it weak.
_ALONE = {
    Doubt.ALIASED: Doubt.NONE,
    Doubt.NOT_CAUSAL: Doubt.WEAK,
    Doubt.OUT_OF_RANGE: Doubt.UNRESOLVED,
}


def _reach(group: Group) -> float:
    """Cells from its peak within which a group must start."""
    return max(LOBE, 2 * group.width)


def _checked(group: Group, onset: Onset) -> Onset:
    """`onset`, which counts from the whole cell nearest the group's peak, set against the pulse."""
    onset = onset.later(round(group.peak))
    if not abs(onset.time - group.peak) < _reach(group):  # too faint to be read
        onset = Onset(
            group.peak, group.peak - group.width, group.peak + group.width / 2, Doubt.WEAK
        )
    doubt = _ALONE.get(onset.doubt, onset.doubt)
    if onset.high - onset.low > (BLEND if group.crowding > _CROWDED else _reach(group)):
        doubt = Doubt.UNRESOLVED
    if doubt == Doubt.UNRESOLVED:  # the fitted pulse then knows better how early it can start
        earliest = min(group.peak - group.width / 2, onset.high)
        onset = onset._replace(time=max(onset.time, earliest))
    return onset._replace(doubt=doubt)


def read_alone(fit: PulseFit, arrivals: list[tuple[Pulses, Group]]) -> list[Onset]:
    """The onset of each group, which comes with all the pulses of its path."""
    whole = sweep = fit.sweep
    if whole.uniform and whole.period > 2 * _KEPT_CELLS:
        sweep = Sweep(whole.x[0] + np.linspace(0, 1, _KEPT_CELLS // 2 + 1))
    shapes = fit.shapes
    parts = fit.shapes.parts(sweep.x)
    finder = OnsetFinder(sweep)

    @lru_cache(maxsize=1)
    def in_time(pulses: Pulses) -> np.ndarray:
        weighted = pulses.residual * whole.weights / 2
        first = round(pulses.start) - _KEPT_CELLS
        return whole.transform(weighted, first, int(whole.period) + 2 * _KEPT_CELLS)

    def alone(pulses: Pulses, group: Group) -> Path:
        origin = round(group.peak)
        if sweep is whole:
            rest = pulses.residual * whole.advance(origin)
        else:
            cells = origin - round(pulses.start) + _KEPT_CELLS // 2 + np.arange(_KEPT_CELLS)
            (rest,) = sweep.spectrum(in_time(pulses).take([cells], mode="clip"), -_KEPT_CELLS // 2)
        rows = group.rows - origin * shapes.clock
        h = rest + shapes.size(rows) @ shapes.values(parts, rows)
        return Path(sweep, h, _TOLERANCE, (-_reach(group), _reach(group)))

    parts_of = (starmap(alone, arrivals[some]) for some in blocks(len(arrivals), sweep))
    onsets = [onset for paths in parts_of for onset in finder([*paths])]
    return [_checked(group, onset) for (_, group), onset in zip(arrivals, onsets, strict=True)]
