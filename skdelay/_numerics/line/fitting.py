r"""The line that reproduces the data, with no more parts than the data needs.

Notes
-----
The guesses are fitted with a free phase, and the best is fitted again as each kind of end. Then
each optional part is left out in turn, and stays out unless the cost is `CLEARLY` higher without
it.

The *misfit* is the weighted rms error of the wave that has run the line's length, as a share of
that wave. The *ringing* is the part of that error within a lobe of the far end, as a share of the
pulse there. An antenna or a filter rings, and a stub leaves late echoes. In a reflection, the
echoes from before the far end's are kinks along the way, and are forgiven. A poor launch
or a dispersive board leaves as much as a stub. Those fit a lower part of the band, which is tried
next, a quarter at a time. Such a part counts only if the line is some cells long there, and if the
path still transmits above it, as a low-pass filter does not. Data that was written for
``exp(-jwt)`` fits fairly well as a longer line, so its conjugate is a rival.

The error of the delay adds, in squares, the fit's standard error, a share of the delay that was put
down to each kind of loss, the launches' own delay, and the dispersion of any dielectric. The method
is our own.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import hypot

import numpy as np

from ..aliasing import Search
from ..linalg import TINY
from ..sweep import LOBE, Sweep
from .guesses import EARLIEST, first_guesses
from .model import Frequencies, Line, response
from .solver import Candidate, Measured, Problem

# The trials below were on cables and boards on the bench, and the measured lines.

# One fit is clearly worse than another at this many times its cost. By trial.
CLEARLY = 1.6
# A calibration may leave this much misfit, which is then no evidence of anything. By trial.
RESIDUE = 0.012
# A misfit under this needs no lower band. By trial.
_GOOD_MISFIT = 0.12
# A line reproduces the data if its misfit is under this. By trial: stubs leave more, and
# most cables of several impedances less.
MOST_MISFIT = 0.25
# And if its ringing is under this. By trial: antennas and filters leave over 0.35.
_MOST_RINGING = 0.3
# A band of under an octave is held to this, since it has no phase at DC by which to tell a
# resonance. By trial.
_MOST_NARROW_MISFIT = 0.1
# A sweep is near DC if it starts within so many steps of it. By trial.
_STEPS_FROM_DC = 4
# Each lower band has this share of the last one's width; or up to the second, to hold a short line.
# By trial.
_LOWER = 0.25
_LEAST_LOWER = 0.7
# It has at least so many points. Derived: about two for each unknown.
FEWEST_POINTS = 16
# On it, the line is at least so many cells long. By trial.
_LEAST_CELLS = 8.0
# The path no longer transmits where it has under this share of what the line would give. By trial.
_STOPPED = 0.3
# A line between leads is at least so many cells long. An antenna fits as a shorter one. By trial.
_BETWEEN_LEADS = 3.0
# Without its loss, a far end that reflects this share of the wave has returned it whole, but for
# changes of impedance on the way. By trial.
WHOLE_ECHO = 0.6
# Any far end reflects at least this share. Derived: a change of cable by 2 to 1 in impedance
# reflects a third.
LEAST_ECHO = 0.35

# A calibration's ripple has about so many independent values across a band. The standard errors of
# a fit are scaled to that count. By trial.
_INDEPENDENT_SHARE = 0.1
# The delay's error allows for this share of it, by which a cable's dielectric changes its speed
# over a decade or two. By trial.
_DISPERSION = 0.002
# It allows for this share of the delay that was put down to the conductors. By trial.
_OF_CONDUCTORS = 0.25
# And for this share of that by which a lossy dielectric's delay changes in a neper of frequency. By
# trial.
_OF_DIELECTRIC = 1.0
# No line is timed to better than this many cells. By trial.
_LEAST_ERROR = 0.02
# A calibration leaves this error in a reflection, which limits an impedance. A convention: -50 dB.
_DIRECTIVITY = 0.003
# A lead is another line if its impedance differs by this share, or its loss by this factor. A
# convention: more than the two halves of one trace differ by.
_OTHER_IMPEDANCE = 0.03
_OTHER_LOSS = 2.0
# A lead's loss shows only in the small echo from its end, so it must differ by so many standard
# errors too. A convention.
_SIGMAS = 3.0

_NO_LEADS = {"lead_impedance": 0.0, "lead_skin": 0.0, "lead_corner": 0.0}


def is_near_dc(sweep: Sweep) -> bool:
    """Whether a constant phase would be no line's. Further out, a passband has any."""
    return bool(sweep.baseband or sweep.x[0] < _STEPS_FROM_DC * sweep.steps[0])


def _modelled(line: Line, data: Measured) -> list[np.ndarray]:
    x = data.sweep.x
    return response(line, Frequencies(x, x[-1]), data.through)


def _errors_of(line: Line, data: Measured) -> tuple[np.ndarray, np.ndarray]:
    """The fitted wave that has run the line's length, and its errors."""
    fitted = _modelled(line, data)[0]
    # A point at DC is extrapolated or made up.
    return fitted, np.where(data.sweep.x > 0, fitted - data.rows[0], 0)


def _without_kinks(sweep: Sweep, errors: np.ndarray, far_end: float) -> np.ndarray:
    """The `errors` of a reflection, less their echoes from before the `far_end`."""
    count = int(far_end - LOBE)
    if not (sweep.uniform and count > 0 and far_end < sweep.period):
        return errors
    echoes = sweep.transform(errors * sweep.weights / 2, 0.0, count)
    (early,) = sweep.spectrum(echoes[None], 0.0)
    return errors - early


def misfit_of(line: Line, data: Measured, kinks_too: bool = True) -> float:
    """The misfit of the Notes; without the echoes from along the way, unless `kinks_too`."""
    weights = data.weights() * np.sqrt(data.sweep.weights)
    _, errors = _errors_of(line, data)
    if not (kinks_too or data.through):
        errors = _without_kinks(data.sweep, errors, 2 * line.delay)
    whole = np.linalg.norm(weights * data.rows[0])
    return float(np.linalg.norm(weights * errors) / whole)


def ringing_of(line: Line, data: Measured) -> float:
    """The ringing of the Notes."""
    rows = np.array(_errors_of(line, data)) * data.sweep.weights
    far_end = data.ways * line.delay
    around = data.sweep.transform(rows, far_end - LOBE, int(2 * LOBE) + 1)
    pulse, errors = np.linalg.norm(around, axis=1)
    return float(errors / (pulse + TINY))


@dataclass(frozen=True, eq=False)
class LineFit:
    """A `line` that was fitted to a `band` of the data, and is in the cells of that band.

    The figures that it gives are in the cells of the whole sweep. `errors` are the standard errors
    of the unknowns.
    """

    band: Measured
    line: Line
    errors: Line
    transmits: bool = True  # at the top of the whole sweep, as far as this line would

    @cached_property
    def misfit(self) -> float:
        return misfit_of(self.line, self.band)

    @cached_property
    def misfit_without_kinks(self) -> float:
        return misfit_of(self.line, self.band, kinks_too=False)

    @cached_property
    def reproduces(self) -> bool:
        """Whether the line explains the far end, or that there is none."""
        most = _MOST_NARROW_MISFIT if self.band.sweep.narrow else MOST_MISFIT
        if self.echo < LEAST_ECHO:
            return self.misfit < most
        if not self.transmits or self.misfit_without_kinks > most:
            return False
        return ringing_of(self.line, self.band) < _MOST_RINGING

    @property
    def top(self) -> float:
        """The highest frequency that was fitted."""
        return float(self.band.sweep.x[-1] / self.band.sweep.cell)

    def frequencies(self, x: np.ndarray) -> Frequencies:
        """The points `x` of the whole sweep, as the line takes them."""
        return Frequencies(x * self.band.sweep.cell, self.band.sweep.x[-1])

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """The rows of `response` at the points `x`."""
        return np.array(response(self.line, self.frequencies(x), self.band.through))

    @property
    def delay(self) -> float:
        """One way, with the leads."""
        return float(self.line.delay * self.band.sweep.cell)

    @property
    def delay_error(self) -> float:
        line = self.line
        per_radian = 1 / (np.pi * self.band.sweep.x[-1])  # of the delay, at the top frequency
        lead_skin = line.lead_skin * (line.near_lead + line.far_lead)
        of_conductors = _OF_CONDUCTORS * (line.skin + lead_skin) * per_radian
        of_dielectric = _OF_DIELECTRIC * line.dielectric * per_radian
        of_launches = (abs(line.near_launch) + abs(line.far_launch)) / 2 * per_radian
        of_dispersion = _DISPERSION * line.delay
        error = hypot(
            self.errors.delay,
            of_dispersion,
            of_conductors,
            of_dielectric,
            of_launches,
            _LEAST_ERROR,
        )
        return error * self.band.sweep.cell

    @property
    def impedance(self) -> float:
        """That of the cable at its near end, over the first port's."""
        line = self.line
        return float(
            np.exp(line.lead_impedance if self.line.starts_with_other_cable else line.impedance)
        )

    @property
    def impedance_error(self) -> float:
        """As a share of it. A reflection tells less, the further the line is from matched."""
        through_pad = np.exp(2 * max(self.line.near_pad, 0))
        per_reflection = (1 + self.impedance) ** 2 / (2 * self.impedance)
        errors = self.errors
        of_fit = errors.lead_impedance if self.line.starts_with_other_cable else errors.impedance
        return hypot(of_fit, _DIRECTIVITY * per_reflection * through_pad)

    @cached_property
    def echo(self) -> float:
        """The size of what a far end reflects; with the loss, on a band of under an octave."""
        if not self.band.sweep.narrow:
            return abs(float(self.line.end))
        wave, _ = _errors_of(self.line, self.band)
        return float(np.sqrt(np.mean(np.abs(wave) ** 2)))

    @cached_property
    def has_other_lead(self) -> bool:
        """Whether a lead is clearly another line than the rest, by its impedance or its loss."""
        line, errors = self.line, self.errors
        if not line.near_lead + line.far_lead or self.line.starts_with_other_cable:
            return False
        step = abs(line.impedance - line.lead_impedance)
        if step > max(_OTHER_IMPEDANCE, hypot(errors.impedance, errors.lead_impedance)):
            return True
        own = (line.skin + line.dielectric) / line.own_delay
        least = line.lead_skin - _SIGMAS * errors.lead_skin
        most = line.lead_skin + _SIGMAS * errors.lead_skin
        return bool(most < own / _OTHER_LOSS or least > own * _OTHER_LOSS)

    @property
    def leads(self) -> tuple[float, float]:
        """The delays of the near and the far lead; zero unless they are another line."""
        cell = self.band.sweep.cell if self.has_other_lead else 0.0
        return float(self.line.near_lead * cell), float(self.line.far_lead * cell)

    def _own_loss(self, x: float) -> float:
        _, exponent = self.frequencies(np.array([x])).own_propagation(self.line)
        return float(exponent.real[0])

    def _whole_loss(self, x: float) -> float:
        _, per_cell = self.frequencies(np.array([x])).lead_propagation(self.line)
        of_leads = per_cell.real[0] * (self.line.near_lead + self.line.far_lead)
        return self._own_loss(x) + float(of_leads)

    def loss(self, x: float) -> float:
        """The nepers that the line loses one way at `x`, without any other line or pad."""
        return self._own_loss(x) if self.has_other_lead else self._whole_loss(x)


def as_each_end(candidate: Candidate, data: Measured) -> Iterator[Candidate]:
    """A `candidate` with a free phase, as a real far end of either sign."""
    line = candidate.line
    middle = data.sweep.x[-1] - 0.5
    for sign in (1, -1):
        lag = np.angle(sign * np.exp(1j * line.phase))
        # The delay takes up that lag in the middle of the band.
        delay = line.delay + lag / (np.pi * middle * data.ways)
        real = candidate._replace(line=line._replace(end=sign * line.end, delay=delay))
        yield real.holding(phase=0.0)


def _optional_parts(line: Line, through: bool) -> list[dict[str, float]]:
    """Each part that a line may lack, as the values that its unknowns then have."""
    parts = [
        {"flatness": 0.0},
        {"near_lead": 0.0},
        {"near_block": 0.0, "far_block": 0.0},
        {"near_launch": 0.0, "far_launch": 0.0},
    ]
    if through:
        return [*parts, {"far_lead": 0.0}, {"near_pad": 0.0, "far_pad": 0.0}]
    return [*parts, {"end": 1.0 if line.end >= 0 else -1.0}]


def _without(candidate: Candidate, values: dict[str, float]) -> Candidate:
    """The `candidate` with some unknowns held at these `values`. A lead's loss goes to the line."""
    old = candidate.line
    candidate = candidate.holding(**values)
    new = candidate.line
    dropped = old.near_lead + old.far_lead - new.near_lead - new.far_lead
    candidate = candidate._replace(line=new._replace(skin=new.skin + dropped * new.lead_skin))
    return candidate if new.near_lead + new.far_lead else candidate.holding(**_NO_LEADS)


def _simplest(problem: Problem, full: Candidate, through: bool) -> Candidate:
    """A fitted candidate without the parts that it does not need."""
    line = full.line
    if line.own_delay < _BETWEEN_LEADS and line.near_lead + line.far_lead > 1:
        (full,) = problem.fit([_without(full, {"near_lead": 0.0, "far_lead": 0.0})])
    allowed = CLEARLY * full.cost
    parts = _optional_parts(full.line, through)
    trials = problem.fit(_without(full, part) for part in parts)
    ranked = sorted(zip(trials, parts, strict=True), key=lambda two: two[0].cost)
    needless = [(trial, part) for trial, part in ranked if trial.cost < allowed]
    if not needless:
        return full
    # Two parts may each stand in for the other, so they go one after another.
    fewer = [needless[0][0]]
    for _, part in needless[1:]:
        fewer.append(_without(fewer[-1], part))
    return [each for each in problem.fit(fewer) if each.cost < allowed][-1]


def _best_line(band: Measured, problem: Problem, start: float, span: float) -> Candidate | None:
    """The best line with every part, whose far end shows in `span` cells from `start` on."""
    guesses = first_guesses(band, problem, start, min(span, band.sweep.reach))
    if not guesses:
        return None
    best = problem.best(guesses).freeing("lead_impedance", "flatness")
    if band.sweep.narrow:
        # There the whole cable can pass for a lead, and its load for an endless line.
        leadless = [each for each in guesses if not each.line.near_lead]
        plain = problem.best(leadless or guesses).freeing("flatness")
        return plain if plain.cost < CLEARLY * best.cost else best
    real = problem.best(as_each_end(best, band))
    # Far above DC, a line that has wrapped keeps a constant phase.
    return real if is_near_dc(band.sweep) or real.cost < CLEARLY * best.cost else best


def _fit_band(band: Measured, window: tuple[float, float]) -> LineFit | None:
    """The line on one `band`, with its far end in the `window` of the whole sweep's cells."""
    problem = Problem(band)
    start, stop = np.array(window) / band.sweep.cell
    best = _best_line(band, problem, start, stop - start)
    if best is None:
        return None
    if misfit_of(best.line, band, kinks_too=False) < MOST_MISFIT or abs(best.line.end) < LEAST_ECHO:
        best = _simplest(problem, best, band.through)
    errors = np.array(problem.standard_errors(best)) / np.sqrt(_INDEPENDENT_SHARE)
    return LineFit(band, best.line, Line(*errors.tolist()))


def runs_backwards(fit: LineFit) -> bool:
    """Whether the conjugate of the data of a `fit` is clearly the better line."""
    band = fit.band._replace(rows=fit.band.rows.conj())
    rival = _best_line(band, Problem(band), -EARLIEST, band.sweep.reach)
    if rival is None or abs(rival.line.end) < WHOLE_ECHO:
        return False
    misfit = misfit_of(rival.line, band)
    return misfit < _GOOD_MISFIT and hypot(CLEARLY * misfit, RESIDUE) < fit.misfit


def _lower_width(width: float, best: LineFit | None) -> float:
    """The share of the sweep to try after this `width`; zero if the line would be too short."""
    has_delay = best and best.echo > LEAST_ECHO and best.misfit < 2 * MOST_MISFIT
    if not (best and has_delay):
        return _LOWER * width
    least = (_LEAST_CELLS + 1) / best.delay
    return max(_LOWER * width, least) if least < _LEAST_LOWER * width else 0.0


def _improves_on(fit: LineFit, best: LineFit) -> bool:
    """Whether the `fit` of a lower band is to be taken in place of the `best` one so far."""
    if not (fit.reproduces and fit.line.delay > _LEAST_CELLS):
        return False
    # Any resonance is roughly a line on a low enough band, so there it must fit well.
    if fit.misfit_without_kinks > _GOOD_MISFIT:
        return False
    return not best.reproduces or fit.misfit < min(_GOOD_MISFIT, best.misfit / CLEARLY)


def _transmits(fit: LineFit, data: Measured) -> bool:
    """Whether the wave still runs the line's length above the band of a `fit`, as that says.

    A through path must do so at the top of the band. An echo must come back all the way up, taken
    over one ripple, since an antenna absorbs it only near its resonance.
    """
    x = data.sweep.x
    if data.through:
        stretches = [x > x[-1] - _LOWER]
    else:
        ripple = np.clip(1 / fit.delay, _LOWER**2, _LOWER)
        tops = np.arange(x[-1], fit.top - ripple / 4, -ripple / 2)
        stretches = [(top - ripple < x) & (x <= top) for top in tops]
    modelled = np.abs(fit(x)[0]) ** 2
    measured = np.abs(data.rows[0]) ** 2
    too_lossy_to_tell = _STOPPED**4 * measured.max()
    for stretch in filter(np.any, stretches):
        expected = modelled[stretch].mean()
        if expected >= too_lossy_to_tell and measured[stretch].mean() <= _STOPPED**2 * expected:
            return False
    return True


def fit_line(data: Measured, search: Search = None) -> LineFit | None:
    """The line that reproduces `data` best; None if it has no peak at all.

    The far end's wave comes within `search`, by default within the sweep's reach.
    """
    x = data.sweep.x
    window = search or (-EARLIEST, data.sweep.reach - EARLIEST)
    best = None
    width = 1.0
    count = len(x)
    while count >= min(FEWEST_POINTS, len(x)):
        fit = _fit_band(data.part(slice(count)), window)
        if fit:
            fit = replace(fit, transmits=_transmits(fit, data))
            best = fit if best is None or _improves_on(fit, best) else best
        if best and best.reproduces and best.misfit < _GOOD_MISFIT:
            break
        width = _lower_width(width, best)
        # A part that spans under an octave would tell less than the whole.
        count = int(np.searchsorted(x, x[0] + width)) if width > x[0] else 0
    return best
