"""A lead that was measured open or shorted, as a matched line.

Notes
-----
Its reflection is then ``+-exp(-2 gamma)``, with the ``gamma`` of `model`. The delay and the two
losses are fitted, from the far end that `guesses` finds. So what is taken off a port is causal: the
phase that goes with the loss comes off with it. A real lead's impedance rises towards DC and a
simulated one's may not, so that is fitted too.
"""

import numpy as np

from .fitting import LineFit, as_each_end
from .guesses import EARLIEST, first_guesses
from .model import Line
from .solver import Candidate, Measured, Problem

_UNKNOWNS = frozenset({"delay", "skin", "dielectric", "corner", "flatness", "phase"})


def fit_standard(data: Measured, start: float = -EARLIEST) -> LineFit | None:
    """The matched line that reproduces one reflection best; None if that has no peak.

    Its far end shows in the period that begins at `start`.
    """
    band = data.part(slice(None))
    problem = Problem(band)
    guesses = first_guesses(band, problem, start, band.sweep.reach)
    lines = [each.line for each in guesses if each.line.end]
    if not lines:
        return None
    matched = [Line(**{name: getattr(line, name) for name in _UNKNOWNS}) for line in lines]
    best = problem.best(Candidate(line, _UNKNOWNS) for line in matched)
    best = problem.best(as_each_end(best, band))
    return LineFit(band, best.line, Line())


def passage(fit: LineFit, x: np.ndarray) -> np.ndarray:
    """What the lead of a `fit` multiplies a wave by, one way, at the points `x`."""
    _, exponent = fit.frequencies(x).own_propagation(fit.line)
    return np.exp(-exponent)
