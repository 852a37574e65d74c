"""Why data is not causal. A fault is named only if undoing it takes the violation away.

Notes
-----
Let ``e(h)`` be the error of `fit`, for all the entries that fail. A fault has an operator ``U``
that undoes it, and is named if

.. math:: |e(U h)| < |e(h)| / 4.

These are tried in turn, at the cost of a few residuals each. The scheme is our own.

Interpolation
    This has no ``U``. It is named if the magnitude of the second or fourth differences repeats at
    ``r`` knots a point, and the error correlates with the response at a multiple of ``r`` periods.
Reference plane
    ``U h_ij = h_ij exp(i pi x (d_i + d_j))``, with the least negative ``d`` of `planes` that bring
    every onset to zero.
Phase convention
    ``U h = conj(h)``. A bare delay before zero fits this and the plane alike. Time is then taken to
    run backwards if ``rho`` below is near -1, or if the echoes come before the main peak.
Loss without dispersion
    The phase is regressed as ``rho phi + a x + c``, with ``phi`` the minimum phase of ``|h|``. If
    ``|rho| < 1/2``, then ``U h = h exp(i (1 - rho) phi)``.
Calibration
    This has no ``U`` either. It is an error that is small, broad, and in data that has noise.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import scipy

from ..envelope import strongest_time
from ..linalg import TINY
from ..minimum_phase import LEAST_MAGNITUDE, minimum_phase
from ..noise import DETECTION, white_noise
from ..onset.finder import OnsetFinder
from ..path import Path
from ..sweep import LOBE, USUAL_BETA, Sweep, advance
from .fit import CausalFit
from .planes import share_out

# The trials below were on the development networks on the bench, with and without each fault, and
# the measured lines.

# A fault explains a violation if undoing it leaves under this share of the error's rms. By trial.
_EXPLAINED = 0.25
# What a plane has passed is at least this share of the response's highest lobe. A smaller lobe
# before zero is a precursor, which any large enough shift would hide. By trial.
_REAL_PART = 0.25
# A path's echoes follow it. One side must hold this many times the other's energy to say which way
# time runs. By trial.
_ONE_SIDED = 2.0
# An echo under this share of its path says nothing. Derived: the product of two residual mismatches
# of -30 dB.
_FAINT_ECHO = 1e-3
# Interpolated data bends only at its knots, so over this share of its bending has their rhythm. Two
# echoes give a third at most. By trial.
_RHYTHM = 0.45
# The orders of the differences. Derived: they vanish between the knots of straight lines and of
# cubic splines.
_BEND_ORDERS = (2, 4)
# A rhythm takes at least this many knots. By trial.
_FEWEST_KNOTS = 8
# Its spectrum is padded by this factor, which measures it to that fraction of a bin. A convention.
_PADDING = 8
# Interpolation leaves copies of the response this many of the knots' periods early. Later ones are
# too small to see. By trial.
_COPIES = np.array([1, 2, 3])
# A path lacks dispersion if its phase bends by less than this share of what its loss implies. A
# convention: midway.
_LEAST_DISPERSION = 0.5
# The rms error, in volts, that the residual directivity and tracking of a calibrated analyser stay
# under. By trial.
_RESIDUE = 0.05
# The volts that they stay under in the response to a pulse of 1 V. By trial.
_RESIDUE_IMPACT = 0.01
# An analyser has an rms noise of at least this many volts, and a simulator has not. By trial.
_ANALYSER_NOISE = 1e-6
# Residue covers at least this share of the band. A narrower fault is something else. By trial.
_LEAST_SPREAD = 0.05


class Fault(Enum):
    """The faults of the Notes."""

    NONE = auto()
    UNKNOWN = auto()
    INTERPOLATION = auto()
    PLANE = auto()
    CONVENTION = auto()
    NO_DISPERSION = auto()
    CALIBRATION = auto()


class Cause(NamedTuple):
    """A fault, with the port delays in cells or the single figure that describe it."""

    fault: Fault = Fault.NONE
    delays: np.ndarray = np.empty(0)
    figure: float = np.nan
    or_conjugate: bool = False  # the other phase convention explains it as well


class Suspects(NamedTuple):
    """The entries that fail, a column each, as the test saw them; `places` are their two ports."""

    fit: CausalFit
    h: np.ndarray
    places: list[tuple[int, int]]
    ports: int
    impact: float
    starts: np.ndarray  # by which each was advanced for the test
    backwards: bool  # the network's main path does not come after zero, so it may be mirrored

    def explained_by(self, residual: np.ndarray, before: np.ndarray) -> bool:
        """Whether going from the residual `before` to `residual` takes the violation away."""
        error, old = (np.linalg.norm(self.fit.discount * each) for each in (residual, before))
        return bool(error < _EXPLAINED * old)


def _plane(suspects: Suspects, residual: np.ndarray) -> Cause | None:
    """The least delays at the ports that bring every onset to zero, if they mend the data."""
    fit = suspects.fit
    sweep = suspects.fit.sweep
    found = OnsetFinder(sweep)([Path(sweep, h, _REAL_PART) for h in suspects.h.T])
    limits = np.full((suspects.ports, suspects.ports), np.nan)
    for place, onset, start in zip(suspects.places, found, suspects.starts, strict=True):
        limits[place] = np.nan if start else onset.time
    delays = np.minimum(share_out(limits), 0)
    shifts = np.array([delays[i] + delays[j] for i, j in suspects.places])
    moved = suspects.h * advance(sweep.x, shifts - 0.5 * (shifts < 0))
    mended = suspects.explained_by(fit.residual(moved), residual)
    return Cause(Fault.PLANE, delays=delays) if mended else None


def _dispersion(sweep: Sweep, h: np.ndarray) -> tuple[np.ndarray, float]:
    """The phase that the magnitude of `h` implies, and the share of that phase which it has."""
    x = sweep.x - sweep.centre
    magnitude = np.abs(h)
    implied = minimum_phase(x, magnitude, sweep.narrow)
    terms = np.column_stack([implied, x, np.ones_like(x)]) * magnitude[:, None]
    phase = np.unwrap(np.angle(h))
    (share, *_), *_ = np.linalg.lstsq(terms, phase * magnitude)
    return implied, float(share)


def _direction(sweep: Sweep, h: np.ndarray) -> int:
    """Which way time runs in `h`: 1, -1, or 0 if it shows no more than a calibration could."""
    envelope = Path(sweep, h, _RESIDUE_IMPACT**2).envelope
    if np.ptp(np.abs(h)) > _RESIDUE / 2 * np.abs(h).max() + DETECTION * white_noise(sweep, h):
        share = _dispersion(sweep, h * sweep.advance(envelope.strongest))[1]
        if abs(abs(share) - 1) < _LEAST_DISPERSION:
            return int(np.sign(share))
    # So deep a window has a main lobe of twice the usual width.
    offsets = np.arange(int(2 * LOBE) + 1, int(sweep.period / 4) + 1)
    floor = len(offsets) * (envelope.floor / DETECTION) ** 2 + (_FAINT_ECHO * envelope.top) ** 2
    later = envelope.heights.take(envelope.main + offsets, mode="wrap")
    earlier = envelope.heights.take(envelope.main - offsets, mode="wrap")
    after = floor + np.sum(later**2)
    before = floor + np.sum(earlier**2)
    return int(after > _ONE_SIDED * before) - int(before > _ONE_SIDED * after)


def mirrored(path: Path) -> bool:
    """Whether a through path comes before zero and runs backwards, even if a causal series fits."""
    sweep = path.sweep
    half = path.sweep.period / 2
    if path.reflection or path.search:
        return False
    early = strongest_time(sweep, path.h, search=(-half, half)) <= -LOBE
    return early and _direction(sweep, path.h) < 0


def _convention_or_plane(suspects: Suspects, residual: np.ndarray) -> Cause | None:
    """Tell conjugated data from a misplaced plane, by the dispersion or the echoes.

    If neither shows, both are named.
    """
    fit = suspects.fit
    h = suspects.h
    plane = _plane(suspects, residual)
    # Conjugating turns the late half of a calibration's residue early, so it need not explain all.
    if not (suspects.backwards and suspects.explained_by(fit.residual(h.conj()) / 2, residual)):
        return plane
    main = h[:, np.linalg.norm(h, axis=0).argmax()]
    if (direction := _direction(fit.sweep, main)) < 0:
        return Cause(Fault.CONVENTION)
    magnitude = np.abs(main)
    sure = direction and np.ptp(magnitude) > 2 * _RESIDUE * magnitude.max()
    return plane if sure else (plane or Cause(Fault.UNKNOWN))._replace(or_conjugate=True)


def _knot_rate(h: np.ndarray, order: int) -> float:
    """The knots for each point, if the differences of this `order` are periodic; or zero."""
    bends = np.abs(np.diff(h, order))
    bends /= scipy.ndimage.uniform_filter1d(bends, len(bends) // _FEWEST_KNOTS + 1) + TINY
    size = _PADDING * len(bends)
    rhythm = np.abs(scipy.fft.rfft(bends - bends.mean(), size))
    rhythm[: _PADDING * _FEWEST_KNOTS] = 0
    if rhythm.max() < _RHYTHM * bends.sum():
        return 0.0
    # The overtones of sharp kinks are nearly as strong; the first is the knots' own.
    first = int(np.argmax(rhythm > 0.8 * rhythm.max()))
    return (first + int(rhythm[first : first + _PADDING].argmax())) / size


def _interpolation(suspects: Suspects, residual: np.ndarray) -> Cause | None:
    """Knots every so many points put copies of the response whole periods of theirs away."""
    sweep = suspects.fit.sweep
    k = int(np.linalg.norm(residual, axis=0).argmax())
    for order in _BEND_ORDERS if sweep.uniform else ():
        if rate := _knot_rate(suspects.h[:, k], order):
            product = suspects.h[:, k] * residual[:, k].conj()
            cross = product * sweep.window(USUAL_BETA)
            likeness = np.abs(sweep.transform(cross, 0.0, int(sweep.period)))
            copies = likeness.take(np.rint(_COPIES * rate * sweep.period).astype(int), mode="wrap")
            if copies.max() > _EXPLAINED * likeness.max():
                return Cause(Fault.INTERPOLATION, figure=1 / rate)
    return None


def _no_dispersion(suspects: Suspects, residual: np.ndarray) -> Cause | None:
    """Loss whose phase is missing, if adding the minimum phase of that loss mends the data."""
    fit = suspects.fit
    sweep = suspects.fit.sweep
    k = int(np.linalg.norm(residual, axis=0).argmax())
    h = suspects.h[:, k]
    implied, share = _dispersion(sweep, h)
    if not abs(share) < _LEAST_DISPERSION:
        return None
    mended = (h * np.exp(1j * (1 - share) * implied))[:, None]
    if not suspects.explained_by(fit.residual(mended), residual[:, [k]]):
        return None
    top = max(abs(h[-1]) / np.abs(h).max(), LEAST_MAGNITUDE)
    return Cause(Fault.NO_DISPERSION, figure=-20 * np.log10(top))


def _calibration(suspects: Suspects, residual: np.ndarray) -> Cause | None:
    """Residue, if the error is small and broad, and the data has noise."""
    sweep = suspects.fit.sweep
    size = np.sqrt(np.mean(np.abs(residual) ** 2, axis=0)).max()
    noise = white_noise(sweep, suspects.h[:, 0])
    power = np.sum(np.abs(suspects.fit.discount * residual) ** 2, axis=1)
    breadth = power.sum() ** 2 / (len(power) * power @ power)
    small = size < _RESIDUE and suspects.impact < _RESIDUE_IMPACT
    if small and noise > _ANALYSER_NOISE and breadth > _LEAST_SPREAD:
        return Cause(Fault.CALIBRATION)
    return None


def find_cause(suspects: Suspects, condemned: bool) -> Cause:
    """The first fault that explains the violation. Unless `condemned`, there may be none."""
    residual = suspects.fit.residual(suspects.h)
    residue = _calibration(suspects, residual)
    for search in (_interpolation, _convention_or_plane, _no_dispersion):
        cause = search(suspects, residual)
        # Moving a plane back far enough would mend any residue, which is no sign of a fault.
        if cause and not (residue and cause.fault == Fault.PLANE):
            return cause
    if not condemned:
        return Cause(Fault.NONE)
    return residue or Cause(Fault.UNKNOWN)
