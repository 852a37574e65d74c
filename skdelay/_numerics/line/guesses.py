r"""First guesses at a line, from the peaks of the envelope.

Notes
-----
The far end is one of the highest peaks of the wave that has run the line's length. A lead ends at
one of the highest peaks of its port's reflection, or there is none. The reflection ``rho`` there
gives the line's impedance, and the far end's height ``a`` then gives its loss:

.. math:: Z = \frac{1 + \rho}{1 - \rho}, \qquad a = (1 - \rho^2) \, e^{-k \sqrt{1 / 2}}.

The far end's phase is left free, so one guess serves every kind of end and every whole period.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..aliasing import NEGATIVE_SHARE
from ..envelope import climb, find_peaks, strongest_time
from ..linalg import TINY
from ..phase import LOW_QUARTER
from ..sweep import LOBE, Sweep
from .model import SHORTEST, Line
from .solver import Candidate, Measured, Problem

# The trials below were on cables and boards on the bench, and the measured lines.

# The Kaiser beta of the envelope. Its lobe is narrow, since only its highest peaks count. By trial.
_BETA = 4.0
# So many peaks are tried, as a far end or as the end of a lead. By trial.
_PEAKS = 3
# A peak under this share of the highest may be a sidelobe. Derived: those are 30 dB down.
_SIDELOBE = 0.03
# A period starts this many cells before time zero. By trial.
EARLIEST = LOBE / 2
# No step in impedance reflects more than this. Derived: it is that to 600 ohms.
_LARGEST_STEP = 0.85
# Where the far end's echo lands on that step and hides it, these are tried too. A convention: they
# are the steps to 50, 90 and 300 ohms.
_USUAL_STEPS = (0.0, 0.29, 0.71)
# The loss is first put down to the dielectric in this share, and levels off below this share of the
# top frequency. By trial.
_MINOR_LOSS = 0.1
_CORNER = 0.003
# A line first loses at least so many nepers, and a lead so many a cell. By trial.
_LEAST_LOSS = 0.01
_LEAD_LOSS = 0.003
# A launch of more than this susceptance is not found from a start at zero. By trial.
_POOR_LAUNCH = 0.7
# The far end's phase starts from the best of so many values. By trial.
_PHASES = 6
# A through path has a pad if its ports get back under this share of the power at the low end. By
# trial.
_WITHOUT_PAD = 0.6

_OF_ANY_LINE = frozenset({"delay", "impedance", "skin", "dielectric", "corner", "phase"})
_OF_LEADS = frozenset({"lead_skin", "lead_corner"})
_AT_NEAR_END = frozenset({"near_lead", "near_launch", "near_block"})
_OF_A_THROUGH = frozenset({"far_lead", "far_launch", "far_block", "near_pad", "far_pad"})


class _Peak(NamedTuple):
    time: float
    height: float


def _peaks(sweep: Sweep, h: np.ndarray, start: float, span: float) -> list[_Peak]:
    """The highest peaks of the envelope of `h`, in so many cells from `start` on."""
    weighted = h * sweep.window(_BETA)
    heights = np.abs(sweep.transform(weighted, start, int(span) + 1))
    samples = find_peaks(heights, _SIDELOBE * heights.max())
    highest = samples[np.argsort(-heights[samples])[:_PEAKS]]
    times = start + highest.astype(float)
    if not sweep.uniform and len(times):  # an alias may be as high as its source
        times[0] = strongest_time(sweep, h, (start, start + span))
    return [
        _Peak(climb(sweep, weighted, t), heights[k]) for t, k in zip(times, highest, strict=True)
    ]


def _leads(sweep: Sweep, reflection: np.ndarray) -> list[float]:
    """The delays that a lead before this `reflection` may have, the likeliest first."""
    if np.isnan(reflection[0]):
        return [0.0]
    peaks = _peaks(sweep, reflection, -EARLIEST, (1 - NEGATIVE_SHARE) * sweep.reach)
    leads = [max(peak.time / 2, 0.0) for peak in peaks]
    return leads if min(leads, default=np.inf) < 1 else [*leads, 0.0]


def _lead_pairs(data: Measured) -> list[tuple[float, float]]:
    """The near and far leads that are worth trying together."""
    if not data.through:
        return [(near, 0.0) for near in _leads(data.sweep, data.rows[0])]
    nears = _leads(data.sweep, data.rows[1])
    if np.isnan(data.rows[2, 0]):  # the two leads of a bench are alike
        return [(near, near) for near in nears] + [(nears[0], 0.0)]
    fars = _leads(data.sweep, data.rows[2])
    pairs = [(nears[0], fars[0]), (min(nears), min(fars))]
    pairs += [(near, min(fars)) for near in nears] + [(min(nears), fars[0])]
    return list(dict.fromkeys(pairs))


def _step_at(data: Measured, lead: float) -> float:
    """The reflection at the end of a near `lead`."""
    reflection = np.nan_to_num(data.rows[1 if data.through else 0])
    step = reflection * data.sweep.window(0.0) @ data.sweep.advance(2 * lead)
    return float(np.clip(step.real, -_LARGEST_STEP, _LARGEST_STEP))


def _pad(data: Measured) -> float:
    """The nepers of a pad in a through path, or of a gain: what its low end lacks in power."""
    if not data.through:
        return 0.0
    lowest = np.nan_to_num(data.rows[:2, : int(LOBE)])
    power = np.sum(np.abs(lowest) ** 2, axis=0).max()
    return 0.0 if _WITHOUT_PAD < power < 1 / _WITHOUT_PAD else float(-np.log(power + TINY) / 2)


def _line_to(data: Measured, far_end: _Peak, near: float, far: float, step: float) -> Line:
    """The line that has this `far_end`, between a `near` and a `far` lead, after this `step`."""
    pad = _pad(data)
    passed = far_end.height * np.exp(pad) / (1 - step**2)
    x = data.sweep.x
    middle = 1 - 0.5 / x[-1]  # of the band, over its top
    loss = max(-np.log(passed + TINY) / np.sqrt(middle) / data.ways, _LEAST_LOSS)
    skin = (1 - _MINOR_LOSS) * loss
    by_conductors = skin / (2 * np.pi * x[-1] * np.sqrt(middle))  # their group delay
    return Line(
        delay=max(far_end.time / data.ways - by_conductors, SHORTEST),
        impedance=2 * np.arctanh(step),
        skin=skin,
        dielectric=_MINOR_LOSS * loss,
        corner=_CORNER,
        near_lead=near,
        far_lead=far,
        lead_skin=_LEAD_LOSS,
        lead_corner=_CORNER,
        near_pad=pad / 2,
        far_pad=pad / 2,
        far_reference=data.far_reference,
    )


def _launch(data: Measured) -> float:
    """The susceptance that would reflect what a through path does at the top of its band."""
    top = data.sweep.x > data.sweep.x[-1] - LOW_QUARTER
    power = np.mean(np.abs(np.nan_to_num(data.rows[1, top])) ** 2)
    power = min(power, _LARGEST_STEP**2)
    return float(2 * np.sqrt(power / (1 - power)))


def _with_launches(data: Measured, line: Line, launch: float) -> Line:
    """`line` as a matched one, if what was taken for its steps is a `launch` at each end."""
    delay = np.arctan(launch / 2) / (np.pi * data.sweep.x[-1])  # that each adds to a pulse
    return line._replace(
        delay=line.delay - 2 * delay,
        impedance=0.0,
        near_lead=max(line.near_lead - delay / 2, 0.0),
        far_lead=max(line.far_lead - delay / 2, 0.0),
        near_launch=launch,
        far_launch=launch,
    )


def hides_step(data: Measured, line: Line) -> bool:
    """Whether the far end's echo lands on the step at the start of a `line`."""
    period = data.sweep.period
    round_trip = 2 * line.own_delay
    return abs(round_trip - period * round(round_trip / period)) < LOBE / 2


def _lines_to(data: Measured, far_end: _Peak, near: float, far: float) -> list[Line]:
    """That line, with the step that the data shows; and with the usual ones, if that is hidden."""
    line = _line_to(data, far_end, near, far, _step_at(data, near))
    lines = [line]
    if hides_step(data, line):
        lines += [_line_to(data, far_end, near, far, step) for step in _USUAL_STEPS]
    if data.through and (launch := _launch(data)) > _POOR_LAUNCH:
        lines.append(_with_launches(data, line, launch))
    first = 2 * np.arctanh(_step_at(data, 0.0))
    two_cables = line._replace(lead_impedance=first, impedance=first + line.impedance)
    if two_cables.starts_with_other_cable:
        lines.append(two_cables)
    return lines


def _at_best_phase(problem: Problem, lines: list[Line]) -> list[Line]:
    phases = 2 * np.pi * np.arange(_PHASES) / _PHASES
    turned = [line._replace(phase=phase) for line in lines for phase in phases]
    best = problem.costs(turned).reshape(len(lines), _PHASES).argmin(axis=1)
    return [line._replace(phase=phases[k]) for line, k in zip(lines, best, strict=True)]


def first_guesses(data: Measured, problem: Problem, start: float, span: float) -> list[Candidate]:
    """The lines whose far end shows in `span` cells from `start` on.

    A reflection also gets one that has no far end, but a matched load.
    """
    far_ends = _peaks(data.sweep, data.rows[0], start, span)[: 1 if data.through else _PEAKS]
    leads = _lead_pairs(data)
    lines = []
    for far_end, (near, far) in product(far_ends, leads):
        if near + far + 1 < far_end.time / data.ways:
            lines += _lines_to(data, far_end, near, far)
    for far_end in far_ends:
        if far_end.time < data.ways * LOBE:  # too short to have a lead, or to show its own step
            lines += _lines_to(data, far_end, 0.0, 0.0)
    free = _OF_ANY_LINE | _OF_LEADS | _AT_NEAR_END
    if data.through:
        free |= _OF_A_THROUGH
    else:
        free |= {"end"}
        near, _ = leads[0]
        no_echo = _Peak(2 * near + data.sweep.period / 2, 1.0)
        lines.append(_line_to(data, no_echo, near, 0.0, _step_at(data, near))._replace(end=0.0))
    lines = _at_best_phase(problem, lines) if lines else []
    unmatched = free | {"lead_impedance"}
    return [Candidate(line, unmatched if line.lead_impedance else free) for line in lines]
