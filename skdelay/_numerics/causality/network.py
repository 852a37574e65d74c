r"""The causality test of a whole network: each entry's verdict, and what they add up to.

Notes
-----
Each entry has its own `verdict`, and a violation ``v`` relative to its peak ``p``. With ``P`` the
largest peak in the network, a non-causal entry condemns the whole if ``v p >= 1e-4 P``. Any other
that is not causal leaves the whole inconclusive if ``v p`` is over the tolerance times ``P``.

The *impact* is the largest response of an entry's error ``e`` to the Gaussian pulse of `pulse`,

.. math:: \max_t \Big| \operatorname{Re} \sum_j w_j e_j e^{i \pi x_j t} \Big|,

over the last quarter of the period and the first cells after zero. On a band-pass sweep, the
magnitude takes the place of the real part.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..path import Path, Paths
from ..pulse import pulse_response
from ..sweep import LOBE, advance, groups
from .fit import SPAN_SHARE, series_start
from .verdict import CausalityTest, Outcome, Reason, Verdict

# A violation under this share of the network's strongest entry does not count, however large beside
# its own entry. A convention: -80 dB is within the drift and leakage of an analyser, and the
# tolerance of a solver.
INSTRUMENT_FLOOR = 1e-4
# How much a verdict counts against the whole.
_NEGLIGIBLE, _PASSES, _DOUBTFUL, _CONDEMNS = range(4)
# Cells between the samples of a precursor. Derived: they miss the top of the shortest pulse by 3 %
# at most.
_PULSE_STEP = 1 / 3


def _weigh(verdict: Verdict, strongest: float, tolerance: float) -> tuple[Verdict, int]:
    """The verdict as seen beside the other entries, and how much it counts against the whole."""
    size = verdict.violation * verdict.peak
    if verdict.outcome == Outcome.NON_CAUSAL:
        if size >= INSTRUMENT_FLOOR * strongest:
            return verdict, _CONDEMNS
        verdict = verdict._replace(outcome=Outcome.INCONCLUSIVE, reason=Reason.AT_FLOOR)
    if verdict.outcome == Outcome.CAUSAL:
        return verdict, _PASSES
    return verdict, _NEGLIGIBLE if size <= tolerance * strongest else _DOUBTFUL


class Judgement(NamedTuple):
    """Each entry's verdict and weight, and its error relative to its peak, a column each."""

    verdicts: tuple[Verdict, ...]
    weights: np.ndarray
    errors: np.ndarray

    @property
    def peaks(self) -> np.ndarray:
        return np.array([each.peak for each in self.verdicts])

    @property
    def failing(self) -> np.ndarray:
        """The entries that count against the whole, the worst first."""
        sizes = [np.nan_to_num(each.violation) * each.peak for each in self.verdicts]
        ranked = np.lexsort((np.array(sizes), self.weights))[::-1]
        return ranked[self.weights[ranked] >= _DOUBTFUL]

    @property
    def worst(self) -> int:
        violations = np.array([each.violation for each in self.verdicts])
        return int(np.lexsort((violations, self.weights))[-1])

    @property
    def outcome(self) -> Outcome:
        return self.verdicts[self.worst].outcome


class NetworkTest:
    """The test of `paths`, each from time zero or from its entry in `onsets`, if that is later."""

    def __init__(
        self, paths: Paths, absent: np.ndarray, tolerance: float, onsets: np.ndarray
    ) -> None:
        self.paths = paths
        self.sweep = paths.sweep
        self.tolerance = tolerance
        self.absent = absent
        self._onsets = onsets
        self.test = CausalityTest(self.sweep, tolerance)
        self.possible = self.test.possible
        self.fit = self.test.fit

    @cached_property
    def starts(self) -> np.ndarray:
        """The time, in cells, from which each entry must be causal."""
        entries = range(len(self.absent))
        starts = [series_start(self.paths[k]) if self.possible else 0.0 for k in entries]
        return np.fmax(starts, self._onsets)

    def from_start(self, values: np.ndarray, entries: list[int] | slice) -> np.ndarray:
        """The columns of `values` at `entries`, each moved so that it should start at zero."""
        starts = self.starts[entries]
        return values[:, entries] * (advance(self.sweep.x, starts) if starts.any() else 1)

    def judge(self, values: np.ndarray) -> Judgement:
        """The verdicts on `values`: the network's own, or a changed copy."""
        paths = self.paths.of_values(values, self.tolerance)
        verdicts: list[Verdict] = []
        errors = np.empty(values.shape, np.complex64)
        for group in groups(len(self.absent), len(self.sweep)):

            def described(column: int, first: int = group.start) -> tuple[Path, float]:
                return paths[first + column], self.starts[first + column]

            found, errors[:, group] = self.test(self.from_start(values, group), described)
            verdicts += found
        strongest = max(each.peak for each in verdicts)
        weighed = [_weigh(each, strongest, self.tolerance) for each in verdicts]
        for k in np.flatnonzero(self.absent):
            weighed[k] = Verdict(Outcome.INCONCLUSIVE, reason=Reason.ABSENT), _NEGLIGIBLE
        final, weights = zip(*weighed, strict=True)
        return Judgement(final, np.array(weights), errors)

    @cached_property
    def judgement(self) -> Judgement:
        return self.judge(self.paths.values)

    def precursors(self, judgement: Judgement, rise: float) -> tuple[np.ndarray, np.ndarray]:
        """The times that the series leaves out, and the volts that each entry has there.

        That is the response of the fit's error to a Gaussian pulse of 1 V and this `rise`.
        """
        sweep = self.sweep
        peaks = judgement.peaks
        if not self.possible:
            return np.empty(0), np.empty((0, len(peaks)), np.float32)
        times = np.arange(-(1 - SPAN_SHARE) * sweep.period, 2 * LOBE, _PULSE_STEP)
        volts = np.empty((len(times), len(peaks)), np.float32)
        for group in groups(len(peaks), len(sweep)):
            errors = judgement.errors[:, group] * peaks[group]
            volts[:, group] = pulse_response(sweep, errors.T, times, rise).T
        return times, volts
