r"""How many whole periods a line's delay lies beyond the alias-free range.

Notes
-----
On ``x_k = x_0 + k d``, a delay that is longer by ``n`` periods multiplies every point by
``exp(-2 pi i n x_0 / d)``. A real response has no constant phase but its sign. So ``n`` can be
read, unless ``2 x_0 / d`` is whole.

The constant is found from the lowest points, but for the first, which is an analyser's worst. A
line's own wave ``e`` is taken from the transmission ``h = e / (1 - r e^2)``, or from the reflection
``h = (r + e) / (1 + r e)`` behind a lead, where ``r`` is the mismatch of its ends. Then

.. math:: \ln e = a + i c - k \sqrt{2 s} - \pi T s + g s \ln s, \qquad s = i x,

is fitted by the Gauss-Newton method, with the loss ``k`` of the conductors and ``g`` of the
dielectric. The standard error of ``c`` is that of the fit, plus its change when only the lower half
of the points is used. What is no line, such as a filter or an antenna, fits badly or gives another
``c`` on each band, and so is no evidence.

The first point is a second, independent reading of ``c``. Each ``n`` is scored by the squared
standard errors by which it misses the two. It is taken if both readings agree, it fits them, and
every other ``n`` is ruled out. The method is our own.
"""

from math import hypot
from typing import Any, NamedTuple

import numpy as np

from .aliasing import NEGATIVE_SHARE, Wrap, guard
from .envelope import strongest_time
from .sweep import Sweep, advance, stack

# The trials below were on cables and lumped parts on the bench, and the measured lines.

# So many of the lowest points are fitted. A convention: three for each real unknown.
_POINTS = 36
# The first point lies within so many steps of DC. From further out, a waveguide or a passband has a
# smooth phase with any constant.
_NEAR_DC = 4
# The least standard error of the constant, in radians: the phase that a calibration leaves.
_LEAST_ERROR = 0.002
# A count of periods is ruled out at so many standard errors. A convention.
_SIGMAS = 3.5
# A line fits if its level at DC is right to this share, and its ripple is under twice that. A
# convention: a measured cable assembly leaves just over half as much.
_ALIKE = 0.1
# So many periods are tried. A convention: on 101 points to 900 MHz, they hold 175 m of open coax.
_MOST_PERIODS = 16
# Steps of the Gauss-Newton method, which starts from a linear fit.
_STEPS = 4


class _Line(NamedTuple):
    """A fit's rms `misfit`, the standard `error` of ``c``, ``c``, ``a``, ``k`` and a delay.

    That is the line's own, but for whole periods. The `ends` are a lead's delay, and the
    coefficients of ``r``.
    """

    misfit: float = np.inf
    error: float = np.inf
    phase: float = 0.0
    level: float = 0.0
    skin: float = 0.0
    time: float = 0.0
    ends: np.ndarray = np.zeros(4)


def _mismatches(x: np.ndarray) -> np.ndarray:
    """The terms of ``r``: those of the line's impedance, of its conductors and of a launch."""
    return np.array([x**0, (1j * x) ** -0.5, 1j * x])


def _own_wave(h: np.ndarray, x: np.ndarray, ends: np.ndarray, reflection: bool) -> tuple:
    """``e``; and the derivatives of ``ln e`` by ``h``, and by each of the numbers of its `ends`."""
    shapes = _mismatches(x)
    r = ends[1:] @ shapes
    h = h * advance(x, ends[0])
    if reflection:
        wave = (h - r) / (1 - r * h)
        by_h = 1 / (h - r) + r / (1 - r * h)
        by_r = h / (1 - r * h) - 1 / (h - r)
    else:
        root = np.sqrt(1 + 4 * r * h**2)
        wave = 2 * h / (1 + root)
        by_h = 1 / (h * root)
        by_r = -2 * h**2 / (root * (1 + root))
    return wave, by_h, np.vstack([1j * np.pi * x * h * by_h * reflection, by_r * shapes])


def _fit(x: np.ndarray, h: np.ndarray, ends: np.ndarray, reflection: bool) -> _Line:
    s = 1j * x
    line = np.array([1j * x**0, x**0, -np.sqrt(2 * s), -np.pi * s, s * np.log(s)])
    for _ in range(_STEPS):
        wave, by_h, by_ends = _own_wave(h, x, ends, reflection)
        time = -np.angle(np.vdot(wave[:-1], wave[1:])) / (np.pi * (x[1] - x[0]))
        wave = wave * advance(x, time)
        # A calibration's ripple grows with frequency, about as its root.
        weights = 1 / (np.abs(by_h) * np.sqrt(x))
        terms = stack((np.vstack([line, -by_ends]) * weights).T)
        seen = stack((np.log(np.abs(wave)) + 1j * np.unwrap(np.angle(wave))) * weights)
        if not np.isfinite(terms.sum() + seen.sum()):
            return _Line()
        solver = np.linalg.pinv(terms)
        phase, level, skin, late, dielectric, *change = found = solver @ seen
        ends = ends + change
    if np.abs(ends[1:] @ _mismatches(x)).max() > 1 - _ALIKE:
        return _Line()
    misfit = np.linalg.norm(seen - terms @ found) / np.sqrt(len(seen) - len(found))
    time += late - dielectric * np.log(x[0]) / np.pi
    return _Line(misfit, misfit * np.linalg.norm(solver[0]), phase, level, skin, time, ends)


def _from_real(phase: Any) -> Any:
    """How far each `phase` is past that of a real number."""
    return np.arctan(np.tan(phase))


def _line_of(x: np.ndarray, h: np.ndarray, reflection: bool) -> tuple[_Line, float, float] | None:
    """The line that fits `h`, and ``c`` and its standard error by the first point; or None."""
    first = x[0]
    x = x[1:]
    rest = h[1:]
    starts = [np.zeros(4)]
    if reflection:  # the port's own echo, behind any lead, may be larger than the far end's
        leads = np.linspace(0, 2 / x[-1], _POINTS)
        echoes = (rest @ advance(x, leads)).real / len(x)
        starts += [np.r_[leads[k], echoes[k], 0, 0] for k in {0, np.abs(echoes).argmax()}]
    line = min((_fit(x, rest, each, reflection) for each in starts), key=lambda fit: fit.misfit)
    (lowest,), _, _ = _own_wave(h[:1], np.array([first]), line.ends * [1, 1, 0, 0], reflection)
    # At the first point, the conductors' effect is anything from none to twice the usual.
    skin = line.skin * np.sqrt(first)
    seen = np.log(lowest) + 1j * np.pi * first * line.time + skin * (1 + 1j)
    # A line passes DC, and an open or a short sends it all back.
    strays = abs(seen.real - line.level) - skin, abs(line.level) * reflection
    if not (max(strays) < _ALIKE and line.misfit < 2 * _ALIKE * abs(lowest)):
        return None
    change = line.phase - _fit(x[: len(x) // 2], rest[: len(x) // 2], line.ends, reflection).phase
    error = hypot(line.error, _from_real(change), _LEAST_ERROR)
    return line._replace(error=error), seen.imag, np.hypot(2 * _LEAST_ERROR, skin)


def can_wrap(sweep: Sweep) -> bool:
    """Whether a period would show on this `sweep`."""
    near_dc = sweep.uniform and len(sweep) > _POINTS / 2 and sweep.x[0] < _NEAR_DC * sweep.steps[0]
    return bool(near_dc and abs(_from_real(np.pi * sweep.x[0] * sweep.period)) > _LEAST_ERROR)


def find_wrap(sweep: Sweep, h: np.ndarray, reflection: bool) -> Wrap:
    """The true time of the line that `h` runs through, or there and back."""
    turn = np.pi * sweep.x[0] * sweep.period
    period = sweep.period
    with np.errstate(all="ignore"):
        if not (found := _line_of(sweep.x[: _POINTS + 1], h[: _POINTS + 1], reflection)):
            return Wrap()
    line, seen, doubt = found
    counts = np.arange(min(round(np.pi / abs(_from_real(turn))), _MOST_PERIODS))
    by_rest = (_from_real(line.phase + turn * counts) / line.error) ** 2
    by_first = (_from_real(seen + turn * counts) / doubt) ** 2
    agree = abs(_from_real(line.phase - seen)) < _SIGMAS * np.hypot(line.error, doubt)
    scores = by_rest + by_first * agree
    clear = _SIGMAS**2
    best, second = np.argsort(scores)[:2]
    shown = int(line.time < -NEGATIVE_SHARE * period)  # the count at which an envelope shows it
    vetoed = by_first[shown] < min(by_first[best] - _SIGMAS, clear)
    if vetoed or scores[shown] < scores[best] + clear:
        if not (shown and scores[0] > scores[1] + clear):
            return Wrap()
        best = 1
        sure = True
    else:
        sure = best > shown and agree and by_rest[shown] > by_rest[best] + _SIGMAS
        sure &= scores[best] < clear < scores[second] - scores[best]
    time = line.time + line.ends[0] + max(best, line.time < 0) * period
    near = guard(period) if reflection else period / 2
    return Wrap(strongest_time(sweep, h, (time - near, time + near)), bool(sure))
