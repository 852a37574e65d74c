r"""How many whole periods a line's delay lies beyond the alias-free range.

Notes
-----
On ``x_k = x_0 + k d``, a delay that is longer by ``n`` periods multiplies every point by
``exp(-2 pi i n x_0 / d)``. A real response has no constant phase but its sign. So ``n`` can be
read, unless ``2 x_0 / d`` is whole, or so nearly whole that a calibration could turn the phase as
much.

The line of `model` is fitted to the lowest points with a free constant phase ``c``, since a lead, a
mismatch and resistance all turn those points too. It also has a free gain without phase, which is
how an analyser's port extension makes up for loss. The standard error of ``c`` adds, in squares,
that of the fit, a calibration's, and the change of ``c`` when only the lower half of the points is
used. A filter or an antenna fits badly, or gives another ``c`` on each band, and so is no evidence.

The line stays where the envelope shows it unless ``c`` rules that out. It is then counted if ``c``
agrees with one ``n`` and rules out the others. A first point that is nearly at DC is a second,
independent reading. It can confirm a count or leave it in doubt, and moves nothing by itself. The
method is our own.
"""

from math import hypot
from typing import NamedTuple

import numpy as np

from ..aliasing import NEGATIVE_SHARE, Wrap, guard
from ..envelope import strongest_time
from ..sweep import Sweep
from .fitting import CLEARLY, LEAST_ECHO, MOST_MISFIT, RESIDUE, is_near_dc, misfit_of, ringing_of
from .guesses import first_guesses, hides_step
from .model import Frequencies, Line, response
from .solver import Candidate, Measured, Problem

# The trials below were on cables and lumped parts on the bench, and the measured lines.

# So many of the lowest points are fitted; or the second count, if those do not decide. By trial.
_POINTS = (64, 24)
# A first point within this share of a step from DC is an analyser's worst, and is not fitted. It
# also turns the phase by the line's whole delay, with no ripple. A convention.
_NEARLY_DC = 0.25
# Otherwise so many points must show no constant phase, for the fit to be spared. By trial.
_QUICK_LOOK = 8
# A fit with more ringing than the first share moves nothing by itself, and with more than the
# second it is no evidence at all. By trial.
_CLOSELY_A_LINE = 0.05
_ROUGHLY_A_LINE = 0.15
# A count of periods is ruled out at so many standard errors. A convention.
_SIGMAS = 3.0
# The errors of a fit are ripple and not white, which makes its standard errors this many times
# larger. By trial.
_RIPPLE = 1.5
# The lag of a first point that is nearly at DC is known to this share of itself, since it depends
# on the line's impedance. By trial.
_OF_FIRST_LAG = 0.05
# So many periods are tried. A convention: on 101 points to 900 MHz, they hold 175 m of open coax.
_MOST_PERIODS = 16


class _Constant(NamedTuple):
    """A line, where the envelope has `shown` it; the standard `error` of its ``c``.

    It is `close` if it follows the far end's pulse well enough to move a delay on. It is `merged`
    if that pulse shows on top of the step at the line's start, which then takes some of its phase.
    """

    shown: Line
    error: float
    close: bool
    merged: bool


def _from_real(phase: np.ndarray | float) -> np.ndarray:
    """How far each `phase` is past that of a real number."""
    return np.arctan(np.tan(phase))


def _turn(sweep: Sweep) -> float:
    """The radians by which one period turns the phase."""
    return float(np.pi * sweep.x[0] * sweep.period)


def can_count(sweep: Sweep, phase_error: float) -> bool:
    """Whether a period would show on `sweep`, beside a calibration's rms `phase_error`."""
    if not sweep.uniform or len(sweep) < min(_POINTS):
        return False
    return bool(is_near_dc(sweep) and abs(_from_real(_turn(sweep))) > _SIGMAS * phase_error)


def _counts(sweep: Sweep, phase_error: float) -> np.ndarray:
    """The counts of periods from zero up, as far as each turns the phase in a way of its own."""
    turns = np.abs(_from_real(_turn(sweep) * np.arange(1, _MOST_PERIODS)))
    # Counts are a tie if they lie much closer than neighbours do.
    tied = turns < max(_SIGMAS * phase_error, turns[0] / _SIGMAS)
    return np.arange(1 + np.argmax(np.r_[tied, True]))


def _starts_at_dc(sweep: Sweep) -> bool:
    return bool(sweep.x[0] < _NEARLY_DC * sweep.steps[0])


def _at_a_glance(data: Measured, phase_error: float) -> Wrap | None:
    """The answer if the lowest points show no far end, or just the delay that the envelope does."""
    sweep = data.sweep
    h = data.rows[0]
    if not data.through:  # any mismatch bends the phase of a reflection
        return Wrap() if np.abs(h[:_QUICK_LOOK]).max() < LEAST_ECHO else None
    lowest = slice(1 if _starts_at_dc(sweep) else _QUICK_LOOK)
    shown = strongest_time(sweep, h)
    left = _from_real(np.angle(h[lowest]) + np.pi * sweep.x[lowest] * shown)
    turns = _from_real(_turn(sweep) * _counts(sweep, phase_error)[1:])
    nearest_to_none = np.abs(left).max() < np.abs(turns).min() / 2
    return _unmoved(shown, sweep) if nearest_to_none else None


def _unmoved(time: float, sweep: Sweep) -> Wrap:
    """That of a line which is known to lie at the `time` where it shows."""
    return Wrap(time) if time > sweep.period / 2 else Wrap()


def _later(line: Line, data: Measured, periods: int) -> Line:
    """The same wave from a `line` that is so many `periods` longer."""
    delay = line.delay + periods * data.sweep.period / data.ways
    return line._replace(delay=delay, phase=line.phase - periods * _turn(data.sweep))


def _misses(shown: Line, band: Measured, counts: np.ndarray) -> np.ndarray:
    """The radians by which each of the `counts` misses the constant phase of a `shown` line."""
    return np.abs(_from_real(shown.phase - _turn(band.sweep) * counts))


def _best_guess(band: Measured, problem: Problem) -> Candidate | None:
    """The best line whose far end comes one period after it shows.

    So a far end that shows before the end of a lead is a line too. One that shows just there makes
    the line whole periods long, which can pass for any end. It must be clearly the better.
    """
    period = band.sweep.period
    guesses = first_guesses(band, problem, (1 - NEGATIVE_SHARE) * period, period)
    apart = [each for each in guesses if not hides_step(band, each.line)]
    hidden = [each for each in guesses if hides_step(band, each.line)]
    fitted = [problem.best(group) for group in (apart, hidden) if group]

    def merit(candidate: Candidate) -> tuple[bool, float]:
        cost = candidate.cost
        if hides_step(band, candidate.line):
            cost = CLEARLY**2 * cost + RESIDUE**2
        return not candidate.is_a_line, cost

    return min(fitted, key=merit, default=None)


def _fit_constant(band: Measured, counts: np.ndarray) -> _Constant | None:
    """The constant phase on this `band`; None if no line fits."""
    problem = Problem(band)
    best = _best_guess(band, problem)
    if best is None:
        return None
    shown = _later(best.line, band, -1)
    # The line's own length sets how its impedance rises towards DC, so it is fitted again.
    likeliest = max(int(_misses(shown, band, counts).argmin()), 1)
    (whole,) = problem.fit([best._replace(line=_later(shown, band, likeliest)).freeing("boost")])
    if misfit_of(whole.line, band) > MOST_MISFIT or abs(whole.line.end) < LEAST_ECHO:
        return None
    middle = band.sweep.x[len(band.sweep) // 2]
    for _ in range(2):
        problem.discount_echoes(whole, band.sweep)
        whole, lower = problem.fit([whole, whole._replace(up_to=middle)])
    ringing = ringing_of(whole.line, band)
    close = ringing < _CLOSELY_A_LINE
    # A high-pass filter fits roughly, as a line behind a DC block.
    sizes = np.abs(band.rows[0])
    passes_dc = sizes[0] > sizes.max() / 2
    if not (whole.is_a_line and (close or (passes_dc and ringing < _ROUGHLY_A_LINE))):
        return None
    change = _from_real(whole.line.phase - lower.line.phase)
    error = hypot(_RIPPLE * problem.standard_errors(whole).phase, change)
    merged = not band.through and hides_step(band, whole.line)
    return _Constant(_later(whole.line, band, -likeliest), error, close, merged)


def _by_first_point(
    data: Measured, shown: Line, band: Measured, counts: np.ndarray, phase_error: float
) -> np.ndarray:
    """The squared standard errors by which each of the `counts` misses the first point.

    They are all zero if no count explains that point, as behind a DC block.
    """
    if not _starts_at_dc(data.sweep):  # then it was fitted with the rest
        return np.zeros(len(counts))
    delays = shown.delay + counts * band.sweep.period / band.ways
    longer = _later(shown, band, int(_misses(shown, band, counts).argmin()))
    sign = np.pi * round(longer.phase / np.pi)
    at = Frequencies(data.sweep.x[:1] * band.sweep.cell, band.sweep.x[-1])

    def at_first_point(line: Line) -> complex:
        # A block that is too large to show at the other points could do anything here.
        plain = line._replace(phase=sign, near_block=0.0, far_block=0.0)
        return response(plain, at, band.through)[0][0]

    expected = np.array([at_first_point(shown._replace(delay=delay)) for delay in delays])
    seen = data.rows[0, 0]
    # The other points say little of where the conductors' loss levels off.
    by_conductors = np.angle(at_first_point(longer) / at_first_point(longer._replace(skin=0.0)))
    error = hypot(2 * phase_error, _OF_FIRST_LAG * _from_real(np.angle(seen)), by_conductors)
    scores = (np.angle(seen * expected.conj()) / error) ** 2
    return scores if scores.min() < _SIGMAS**2 else np.zeros(len(counts))


def _count_on(data: Measured, band: Measured, phase_error: float) -> Wrap | None:
    """The line's time by one `band` of the `data`, as a `Wrap`.

    None if that band cannot tell.
    """
    counts = _counts(data.sweep, phase_error)
    fitted = _fit_constant(band, counts)
    if fitted is None:
        return None
    shown = fitted.shown
    if shown.delay < 0:  # what shows just before zero has one more count to choose from
        counts = np.arange(len(counts) + 1)
    error = hypot(fitted.error, phase_error)
    scores = (_misses(shown, band, counts) / error) ** 2
    by_first = _by_first_point(data, shown, band, counts, phase_error)
    times = (band.ways * shown.delay + counts * band.sweep.period) * band.sweep.cell
    clear = _SIGMAS**2
    best = int(scores.argmin())
    if scores[0] - scores[best] > clear:
        alone = scores[best] < clear < np.delete(scores, best).min() - scores[best]
        contradicted = by_first[best] - by_first.min() > clear
        confirmed = np.delete(by_first, best).min() - by_first[best] > clear
        counted = alone and (confirmed or (fitted.close and not contradicted))
        return Wrap(times[best], bool(counted and not fitted.merged))
    if scores[1:].min() - scores[0] > clear:
        return _unmoved(times[0], data.sweep)
    best = int((scores + by_first).argmin())
    shows = by_first[0] - by_first[best] > clear > by_first[best] + scores[best]
    return Wrap(times[best], counted=False) if shows else None


def find_wrap(data: Measured, phase_error: float) -> Wrap:
    """The true time of the line in `data`, through it or there and back, if that has wrapped.

    `phase_error` is the rms, in radians, of a calibration's error at the lowest points.
    """
    sweep = data.sweep
    if not data.rows[0].any():
        return Wrap()
    if plain := _at_a_glance(data, phase_error):
        return plain
    first = 1 if _starts_at_dc(sweep) else 0
    found = Wrap()
    for points in _POINTS:
        wrap = _count_on(data, data.part(slice(first, first + points)), phase_error)
        if wrap is None:
            continue
        # Fewer points may settle a count, but do not lift a doubt that more have raised.
        if found.counted or wrap.time > found.time - sweep.period / 2:
            found = wrap
        if wrap.counted:
            break
    if not found.time:
        return found
    near = sweep.period / 2 if data.through else guard(sweep.period)
    peak = strongest_time(sweep, data.rows[0], (found.time - near, found.time + near))
    return Wrap(peak, found.counted)
