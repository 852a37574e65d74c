r"""The pulse that has run the length of a cable, and when it would come without conductor loss.

That is the time to which a data sheet's velocity factor refers. The onset is earlier, since a
dielectric is quicker above the band; the peak is later, by the inductance inside the conductors.

Notes
-----
The pulses come from `arrivals.pursuit`. Each large one is gated with the others taken out, and
fitted by weighted least squares as

.. math::

    \ln |y| = a - k \sqrt{x} - d x, \qquad \arg y = \varphi_0 - \pi x T - k \sqrt{x},

with ``k, d >= 0``, since skin effect turns the phase by as many radians as it costs nepers. The far
end is the pulse with the largest ``exp(a)``, over the ``1 - r^2`` that a mismatch ``r`` at the near
end lets by. Its ``phi_0`` is near zero for an open and near ``pi``
for a short, and is set to that for the final ``T``. The error adds, in squares, the misfit, a share
of the delay that was put down to the conductors, and the dielectric's dispersion. The method is our
own; its nearest relative is the phase delay.
"""

from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..._catalogue import status
from ..._catalogue.status import UNKNOWN
from ..arrivals.fitting import PulseFit
from ..arrivals.grouping import BLEND, group_pulses
from ..arrivals.pursuit import find_pulses, is_resonant
from ..onset.gate import Gate
from ..path import Path
from ..sweep import LOBE, Sweep
from .near_end import NEAR_END

# The trials below were on cables on the bench, and the measured lines.

# Without its loss, a far end reflects at least this share of the wave. Derived: a change of cable
# by 2 to 1 in impedance reflects a third.
_LEAST_ECHO = 0.35
# An echo of this share has come back whole, but for such changes on its way. By trial.
_WHOLE_ECHO = 0.6

# A delay and a smooth loss leave less than the first share of a far end's pulse. A narrow band is
# held to the second, since it has no phase at DC by which to tell a resonance. By trial.
_MOST_MISFIT = (0.3, 0.1)

# The interval allows for this share of the delay, by which a cable's dielectric changes its speed
# over a decade or two. By trial.
_DISPERSION = 0.002
# It allows for the first share of the delay that was put down to the conductors, and for the second
# share of that by which a lossy dielectric's delay changes in a neper of frequency. By trial.
_LOSS_ERRORS = (0.25, 0.5)

# So many pulses are timed at most, the largest first. A bound on the work.
_MOST_TIMED = 16

# No pulse is timed to better than this many cells. By trial.
_LEAST_ERROR = 0.02


@dataclass(frozen=True)
class FarEnd:
    """A pulse at `time`, give or take `error`."""

    status: str
    end: str = UNKNOWN
    time: float = np.nan
    error: float = np.nan


def _regression(weights: np.ndarray, values: np.ndarray, *terms: np.ndarray) -> np.ndarray:
    return np.linalg.lstsq(np.column_stack(terms) * weights[:, None], values * weights)[0]


class _Timing(NamedTuple):
    time: float
    error: float
    size: complex  # without its loss
    misfit: float | np.floating


def _timed(gate: Gate, sweep: Sweep, rows: np.ndarray, near: float) -> _Timing:
    """Time a lone pulse. `rows` are the data without the other pulses, and the fitted one."""
    x = gate.grid.x + sweep.centre
    front, model = gate(rows * sweep.advance(near), unit=False)[0]
    # Where loss has left little of the pulse, the data holds other things. So the logarithm is
    # taken about the fitted pulse, and the weak end counts for little.
    logarithm = np.log(np.abs(model)) + 1j * np.unwrap(np.angle(model)) + front / model - 1
    weights = np.abs(model) ** 2 * np.sqrt(np.gradient(x))
    one = np.ones_like(x)
    weights /= np.linalg.norm(weights)
    # Conductor loss turns the phase by as many radians as it costs nepers.
    terms = [one, -np.sqrt(x), -x]
    loss = np.zeros(len(terms))
    for kept in [[0, 2]] if sweep.narrow else [[0, 1, 2], [0, 1], [0, 2], [0]]:
        loss[:] = 0
        loss[kept] = _regression(weights, logarithm.real, *(terms[k] for k in kept))
        if (loss[1:] >= 0).all():
            break
    level = loss @ terms
    phase = logarithm.imag + loss[1] * np.sqrt(x)
    at_dc, late = _regression(weights, phase, one, -np.pi * x)
    left = np.hypot(level - logarithm.real, at_dc - np.pi * x * late - phase)
    misfit = np.linalg.norm(weights * left)
    if sweep.narrow:  # only the slope of the phase is known, and not how much loss is conductors'
        mean = weights**2 @ x
        error = misfit / np.linalg.norm(weights * (x - mean)) + abs(weights**2 @ level) / mean / 2
        return _Timing(near + late, error / np.pi, np.exp(weights**2 @ level), misfit)
    lossless = np.exp(loss[0] + 1j * at_dc)
    (late,) = _regression(weights, phase - np.pi * np.round(at_dc / np.pi), -np.pi * x)
    (by_skin,) = _regression(weights, loss[1] * np.sqrt(x), np.pi * x)
    error = np.hypot(misfit, np.sin(at_dc) / 2) / np.linalg.norm(weights * np.pi * x)
    error = np.linalg.norm([error, *np.multiply(_LOSS_ERRORS, [by_skin, loss[2] / np.pi])])
    return _Timing(near + late, float(error), lossless, misfit)


def find_far_end(path: Path) -> FarEnd:
    """The far end of the cable that `path` runs through, or there and back."""
    path = path.at_wrap()
    sweep = path.sweep
    search = path.search
    fit = PulseFit(path.sweep)
    if (
        path.envelope.heights.max() <= path.envelope.clutter
    ):  # within the user's range or outside it
        return FarEnd(status.NO_FAR_END, status.TERMINATED if path.reflection else UNKNOWN)
    if is_resonant(path):
        return FarEnd(status.RINGS, UNKNOWN if path.reflection else status.THROUGH)
    (pulses,) = find_pulses(fit, [path], [(search[0] if search else 0.0) - LOBE])
    groups = group_pulses(fit, pulses)
    groups = [g for g in groups if not search or search[0] - LOBE < g.peak < search[1] + LOBE]
    if not groups:
        return FarEnd(status.OUT_OF_RANGE)
    # Loss flattens the far end's pulse, and a connector's is all edge. So only their low ends say
    # which are worth timing, and the far end is the largest of those without its loss.
    low = sweep.weights * (sweep.x < sweep.x[0] + (1 if sweep.narrow else 1 / (4 * LOBE)))
    sizes = np.array([low @ np.abs(fit.spectrum(group.rows)) for group in groups])
    # A far end's echo has twice passed the mismatch at the near end.
    peaks, levels = np.array([(g.peak, pulses.scale * g.amplitude) for g in groups]).T
    near = (levels**2 * (peaks < NEAR_END * peaks[:, None] - LOBE / 2)).max(axis=1)
    passing = np.maximum(1 - near * path.reflection, _LEAST_ECHO**2)
    sizes /= passing
    times = pulses.rows @ fit.shapes.clock
    gate = Gate(sweep)
    timings = []
    least = max(_LEAST_ECHO * sizes.max(), np.sort(sizes)[-_MOST_TIMED:][0])
    for group, share in compress(zip(groups, passing, strict=True), sizes >= least):
        own = (np.abs(times - group.peak) < LOBE) | np.isin(times, group.rows @ fit.shapes.clock)
        rows = [pulses.residual + fit.spectrum(pulses.rows[own]), fit.spectrum(group.rows)]
        timings.append(_timed(gate, sweep, pulses.scale / share * np.array(rows), group.peak))
    time, error, size, misfit = max(timings, key=lambda each: abs(each.size) / (1 + each.misfit))

    name = status.THROUGH
    doubt = status.OK
    if path.reflection and abs(size) < _LEAST_ECHO:
        return FarEnd(status.NO_FAR_END, UNKNOWN if sweep.narrow else status.TERMINATED)
    if path.reflection:
        name = UNKNOWN if sweep.narrow else status.OPEN if size.real > 0 else status.SHORT
        if abs(size) < _WHOLE_ECHO and not sweep.narrow:
            name = status.TERMINATED
            doubt = status.WEAK_FAR_END
    if time < -BLEND / 2 and not search:  # no cable is that quick, so it has come round again
        time = time + sweep.reach
        doubt = status.BEYOND_REACH
    if not path.wrap.counted or (search and np.ptp(search) > sweep.reach):
        doubt = status.BEYOND_REACH
    elif time < BLEND * path.reflection or time < error:
        doubt = status.TOO_SHORT
    elif misfit > _MOST_MISFIT[sweep.narrow] or not pulses.complete:
        name = UNKNOWN if path.reflection else name
        doubt = status.RINGS
    error = max(np.hypot(error, _DISPERSION * time), _LEAST_ERROR)
    return FarEnd(doubt, name, max(time, 0.0), error)
