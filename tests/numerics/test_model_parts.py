"""When a model stops growing, and where its poles and delays may go."""

from types import SimpleNamespace

import numpy as np
import pytest
from tolerance import approx

from skdelay._numerics.rational import build
from skdelay._numerics.rational.fitting import Problem
from skdelay._numerics.rational.growth import Structure
from skdelay._numerics.rational.pruning import Pruner
from skdelay._numerics.sweep import Sweep

LIMITS = build.Limits(0.01, True, 80, np.inf, lambda _: None)
FROM_DC, BAND = Sweep(np.arange(1.0, 202)), Sweep(np.arange(1000.0, 1201))


class Scripted:
    """A structure whose `errors` at each size are given; it grows no more after the last."""

    delays, fitter = (), SimpleNamespace(poles=SimpleNamespace(order=0))

    def __init__(self, errors, size=0, steps=None):
        self.errors, self.size, self.error = errors, size, errors[size]
        self.steps = [] if steps is None else steps

    def grown(self, _):
        self.steps.append(self.size)
        last = self.size == len(self.errors) - 1
        return self if last else Scripted(self.errors, self.size + 1, self.steps)


@pytest.mark.parametrize(
    ("errors", "most", "size", "steps"),
    [
        ([1, 0.101, 0.1, 0.01], np.inf, 2, 2),
        ([1, 0.5, 0.3], np.inf, 2, 3),
        ([1, 0.5, *np.linspace(0.499, 0.49, 20), 0.01], np.inf, 1, 6),
        ([1, 0.5, 0.3, 0.2, 0.01], 2, 2, 3),
    ],
    ids=["at the goal", "can grow no more", "stalled", "too large"],
)
def test_growth_stops_and_keeps_the_last_step_that_paid(errors, most, size, steps):
    first = Scripted(errors)
    grown = build._grow(first, 0.1, LIMITS, most, Scripted.grown)
    assert (grown.size, len(first.steps)) == (size, steps)


def structure(sweep, h, start=20.0):
    problem = Problem(sweep, h[:, None, None], [[0]], 0.01, np.arange(len(sweep)))
    return Structure.first(problem, np.array([start]), np.array([start - 2]), lambda _: [])


def test_a_band_pass_model_is_restrained_and_guarded_on_both_sides():
    own = structure(BAND, BAND.advance(-20.0))
    assert own.fitter.problem.outside.min() < BAND.x[0]
    guards = own.guarded(80).fitter.poles.pairs[len(own.fitter.poles.pairs) :].imag / np.pi
    assert guards.min() < BAND.x[0] < BAND.x[-1] < guards.max()


def test_near_delays_share_the_earlier_ones_line():
    own = structure(FROM_DC, FROM_DC.advance(-20.0))
    two = Structure(own.fitter, ((20.0, 40.0), (20.5, 43.0)), own.floors, own.echoes)
    assert two.sharing(1.0).delays == ((20.0, 40.0), (20.0, 43.0))


def test_a_new_branch_keeps_behind_the_onset_unless_a_large_lobe_is_before_it():
    after = structure(FROM_DC, FROM_DC.advance(-18.5), 20.0)
    assert min(after._new_delays(0)) >= 18
    before = structure(FROM_DC, FROM_DC.advance(-60.0) + 0.5 * FROM_DC.advance(-20.0), 60.0)
    assert min(before._new_delays(0)) == approx(17, abs=1)


def test_a_late_response_is_searched_for_echoes_in_its_own_period():
    late = structure(FROM_DC, FROM_DC.advance(-300.0) + 0.3 * FROM_DC.advance(-450.0), 300.0)
    assert list(late._new_delays(0))[:2] == approx([449, 447], abs=1)


def test_pruning_keeps_to_the_most_terms_whatever_the_error():
    own = structure(FROM_DC, FROM_DC.advance(-20.0) * np.exp(-np.sqrt(3j * FROM_DC.x)))
    assert len(Pruner(own)(0.0)[0].kept) == 5
    assert len(Pruner(own)(0.0, most=2)[0].kept) <= 2
