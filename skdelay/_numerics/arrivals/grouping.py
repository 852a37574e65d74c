r"""From pulses to arrivals: which belong together, and which stand out.

Notes
-----
A group of pulses has the height ``A`` of their sum, and its width ``w`` at half height, where a
pure delay has ``w_0``. The pulses are taken in order of size. One of height ``a`` and width ``v``,
at the distance ``d``, joins a larger group if the two blend, or if it is within the group's ripple:

.. math::

    d < \max\left(1.5, \ 1.2 \sqrt{\max(w, v / 2)^2 - w_0^2}\right)
    \quad \text{or} \quad
    |a| < \min\left(0.1 \frac{w^2}{w_0^2}, \ 0.5\right) |A| \frac{w}{d}.

It also joins a group nearby that is much larger than the data there, since the two must cancel. A
group is kept if it stands out from the median of the response around it. The rules are our own,
and cost ``O(K^2)`` for ``K`` pulses.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..envelope import ramp
from ..sweep import LOBE
from .fitting import REACH, STEP, PulseFit
from .pursuit import STANDS_OUT, Pulses, clutter_of

# The trials below were on generated series of steps and pads, lossy cables on the bench, and the
# measured lines.

# Two pulses are one arrival if their peaks lie closer than this many cells. By trial.
BLEND = 1.5
# Or closer than this many times the width at half height that loss has added to them. By trial.
_BLEND_OF_SPREAD = 1.2
# No shape is exact, so an arrival leaves ripples one width away: of the first share of itself if it
# is sharp, and up to the second if it is filtered. By trial.
_RIPPLE = (0.1, 0.5)
# A pulse that is this many times the data around it is one of a pair that cancel, and no arrival by
# itself. By trial.
_CANCELLING = 2.0


def _lobes(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row of `sizes`, the samples at which it first and last is half way up; its top."""
    padded = np.zeros((len(sizes), sizes.shape[1] + 2))
    rows = np.arange(len(sizes))
    padded[:, 1:-1] = sizes
    half = sizes.max(axis=1) / 2
    above = sizes >= half[:, None]
    first = above.argmax(axis=1)
    last = sizes.shape[1] - 1 - above[:, ::-1].argmax(axis=1)
    start = first - 1 + ramp(half, padded[rows, first], sizes[rows, first])
    beyond_last = padded[rows, last + 2]
    stop = last + 1 - ramp(half, beyond_last, sizes[rows, last])
    # The samples may miss the top, which a parabola finds.
    around_top = sizes.argmax(axis=1) + np.arange(3)[:, None]
    before, top, after = padded[rows, around_top]
    bend = 2 * top - before - after
    return start, stop, top + (after - before) ** 2 / (8 * np.where(bend, bend, 1))


class Group(NamedTuple):
    """Pulses, with the middle and the width of their sum at half height, and its signed height."""

    rows: np.ndarray
    peak: float
    width: float
    amplitude: float
    crowding: float = 0.0  # the most that lies within a lobe of it, as a share of that height


def _hide(hosts: np.ndarray, smaller: Group, narrowest: float) -> np.ndarray:
    """Which `hosts` hide it. They are rows of peaks, widths, sizes, and whether each cancels.

    `narrowest` is the width of a pure delay.
    """
    peak, width, size, cancels = hosts
    distance = np.abs(smaller.peak - peak)
    wider = np.maximum(width, max(smaller.width / 2, narrowest))
    spread = np.sqrt(wider**2 - narrowest**2)
    share = np.minimum(_RIPPLE[0] * (width / narrowest) ** 2, _RIPPLE[1])
    in_ripples = abs(smaller.amplitude) * distance < share * size * width
    reach = np.maximum(_BLEND_OF_SPREAD * spread, np.where(cancels, STEP * REACH, BLEND))
    return in_ripples | (distance < reach)


def _sums(fit: PulseFit, sets: Sequence[np.ndarray], times: np.ndarray) -> np.ndarray:
    """The waveform of each of these `sets` of pulses, around its own one of `times`."""
    counts = np.array([*map(len, sets)])
    waves = fit.local(np.vstack(sets), times.repeat(counts))
    return np.add.reduceat(waves, counts.cumsum() - counts)


def _measured(fit: PulseFit, sets: Sequence[np.ndarray], near: np.ndarray) -> list[Group]:
    """Each of these `sets` of pulses as a group. Its sum peaks `near` one of these times."""
    near = near + fit.offsets[np.abs(_sums(fit, sets, near)).argmax(axis=1)]
    start, stop, heights = _lobes(np.abs(_sums(fit, sets, near)))
    # The sign is that of the largest pulse, since every shape starts upwards.
    signs = 1.0 if fit.sweep.narrow else np.sign([rows[0, 0] for rows in sets])
    middles = near + fit.offsets[0] + STEP * (start + stop) / 2
    widths = STEP * (stop - start)
    return list(map(Group, sets, middles.tolist(), widths.tolist(), (signs * heights).tolist()))


def _around(pulses: Pulses, time: float, cells: float) -> np.ndarray:
    """The waveform within so many `cells` of `time`."""
    middle = round((time - pulses.start) / STEP)
    reach = int(cells / STEP)
    return pulses.wave.take(np.arange(middle - reach, middle + reach + 1), mode="wrap")


def group_pulses(fit: PulseFit, pulses: Pulses) -> list[Group]:
    """The pulses, each joined to a larger one that hides it, in order of time."""
    shapes = fit.shapes
    narrowest = _measured(fit, [np.eye(1, shapes.length)], np.zeros(1))[0].width
    single = _measured(fit, [*pulses.rows[:, None]], pulses.rows @ shapes.clock)
    groups: list[Group] = []
    hosts = np.empty((4, len(single)))

    for each in sorted(single, key=lambda group: -abs(group.amplitude)):
        k = len(groups)
        group = each
        near = np.flatnonzero(_hide(hosts[:, :k], each, narrowest))
        if len(near):
            k = int(near[np.abs(hosts[0, near] - each.peak).argmin()])
            joined = np.vstack([groups[k].rows, each.rows])
            (group,) = _measured(fit, [joined], hosts[0, [k]])
        groups[k : k + 1] = [group]
        size = abs(group.amplitude)
        seen = np.abs(_around(pulses, group.peak, group.width)).max()
        hosts[:, k] = group.peak, group.width, size, size > _CANCELLING * seen

    def stands_out(group: Group) -> bool:
        cells = min(LOBE * max(2 * narrowest, group.width), fit.sweep.reach / 2)
        return STANDS_OUT * clutter_of(_around(pulses, group.peak, cells)) < abs(group.amplitude)

    def with_crowding(group: Group, time: float, own: np.ndarray) -> Group:
        others = np.abs(_around(pulses, time, LOBE) - own).max()
        return group._replace(crowding=others / abs(group.amplitude))

    *_, cancels = hosts
    kept = [group for k, group in enumerate(groups) if not cancels[k] and stands_out(group)]
    kept = kept or groups[:1]
    times = pulses.start + STEP * np.rint([(group.peak - pulses.start) / STEP for group in kept])
    in_lobe = np.abs(fit.offsets) <= LOBE
    own = _sums(fit, [group.rows for group in kept], times)[:, in_lobe]
    return sorted(map(with_crowding, kept, times, own), key=lambda group: group.peak)
