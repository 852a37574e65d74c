"""The causality check: judge every entry, and from them the whole."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._data import pandas as pd
from .._data.checks import check_choice, check_number
from .._data.data import Data
from .._numerics.causality.causes import (
    BAD_POINT,
    CALIBRATION,
    CONVENTION,
    INTERPOLATION,
    PLANE,
    UNKNOWN,
    Cause,
    Suspects,
    find_cause,
)
from .._numerics.causality.fit import SPAN_SHARE, series_start
from .._numerics.causality.glitches import Glitch, find_glitches
from .._numerics.causality.verdict import CAUSAL, INCONCLUSIVE, NON_CAUSAL, CausalityTest, Finding
from .._numerics.dc import is_placeholder
from .._numerics.envelope import strongest_time
from .._numerics.onset.finder import OnsetFinder
from .._numerics.path import Path
from .._numerics.pulse import pulse_response, rise_for
from .._numerics.status import ABSENT, OK
from .._numerics.sweep import LOBE, advance
from .advice import about_glitch, advise
from .report import CausalityReport
from .threads import one_blas_thread

# -34 dB: above the leakage and residual error of a calibrated analyser, below arrivals that matter.
ARRIVAL_TOLERANCE = 0.02
# A violation 80 dB below the network's strongest entry is within the drift and leakage of an
# analyser and the tolerance of a solver, however large beside its own entry.
INSTRUMENT_FLOOR = 1e-4
# How much a finding counts against the whole.
_NEGLIGIBLE, _PASSES, _DOUBTFUL, _CONDEMNS = range(4)
# Samples this many cells apart miss the top of the shortest pulse by 3 % at most.
_STEP = 1 / 3

# A glitch of this size is more than a sound analyser leaves.
_PLAIN_GLITCH = 0.03

# The cause is looked for in this many entries, the worst first.
_MOST_SUSPECTS = 16


def _weigh(finding: Finding, strongest: float, tolerance: float) -> tuple[Finding, int]:
    """The finding as seen beside the other entries, and how much it counts against the whole."""
    size = finding.violation * finding.peak
    if finding.verdict == NON_CAUSAL:
        if size >= INSTRUMENT_FLOOR * strongest:
            return finding, _CONDEMNS
        finding = replace(finding, verdict=INCONCLUSIVE, reason="at the instrument's floor")
    if finding.verdict == CAUSAL:
        return finding, _PASSES
    return finding, _NEGLIGIBLE if size <= tolerance * strongest else _DOUBTFUL


@dataclass(frozen=True)
class Judgement:
    """Each entry's finding and weight, and its error relative to its peak, a column each."""

    findings: tuple[Finding, ...]
    weights: np.ndarray
    errors: np.ndarray

    @property
    def failing(self) -> np.ndarray:
        """The entries that count against the whole, the worst first."""
        sizes = [np.nan_to_num(finding.violation) * finding.peak for finding in self.findings]
        ranked = np.lexsort((np.array(sizes), self.weights))[::-1]
        return ranked[self.weights[ranked] >= _DOUBTFUL]

    @property
    def worst(self) -> int:
        violations = np.array([finding.violation for finding in self.findings])
        return int(np.lexsort((violations, self.weights))[-1])

    @property
    def verdict(self) -> str:
        return self.findings[self.worst].verdict


class Check:
    """The check of one set of data, whose factorisation a repair can then use again."""

    def __init__(
        self, data: Data, tolerance: float = 0.01, against: str = "zero", delay_range: Any = None
    ) -> None:
        check_number("tolerance", tolerance, 0, 1, auto=False)
        check_choice("against", against, ("zero", "onset"))
        self.data, self.against, self.search = data, against, data.search(delay_range)
        self.test = CausalityTest(data.sweep, tolerance)

    @cached_property
    def starts(self) -> np.ndarray:
        """The time, in cells, from which each entry must be causal."""
        data, sweep = self.data, self.data.sweep
        if not self.test.possible:
            return np.zeros(len(data.labels))
        paths, entries = data.paths(ARRIVAL_TOLERANCE, self.search), range(len(data.labels))
        starts = np.array([series_start(paths[k]) for k in entries])
        if self.against == "onset":
            onsets = paths.each(OnsetFinder(sweep), entries)
            known = [onset.time if onset.status == OK else np.nan for onset in onsets]
            starts = np.fmax(starts, known)
        return starts

    def from_start(self, values: np.ndarray, entries: Any) -> np.ndarray:
        """The columns of `values` at `entries`, each moved so that it should start at zero."""
        starts = self.starts[entries]
        return values[:, entries] * (advance(self.data.sweep.x, starts) if starts.any() else 1)

    def judge(self, values: np.ndarray) -> Judgement:
        """The findings for `values`: the data's own, or a changed copy."""
        data, tolerance = self.data, self.test.tolerance
        paths = replace(data, values=values).paths(tolerance, self.search)
        findings: list[Finding] = []
        errors = np.empty(values.shape, np.complex64)
        for group in data.groups():

            def described(column: int, first: int = group.start) -> tuple[Path, float]:
                return paths[first + column], self.starts[first + column]

            found, errors[:, group] = self.test(self.from_start(values, group), described)
            findings += found
        strongest = max(finding.peak for finding in findings)
        weighed = [
            (Finding(INCONCLUSIVE, reason=ABSENT), _NEGLIGIBLE)
            if absent
            else _weigh(finding, strongest, tolerance)
            for finding, absent in zip(findings, data.absent, strict=True)
        ]
        return Judgement(
            tuple(each[0] for each in weighed), np.array([each[1] for each in weighed]), errors
        )

    @cached_property
    def judgement(self) -> Judgement:
        with one_blas_thread():
            return self.judge(self.data.values)

    @cached_property
    def glitches(self) -> list[tuple[int, Glitch]]:
        """The steps and bad points over the tolerance, each with its entry; worst first."""
        data, errors, least = (
            self.data,
            self.judgement.errors,
            self.test.tolerance * self.data.scales,
        )
        if not self.test.possible:
            return []
        rough = np.abs(np.diff(errors, 2, axis=0)).max(axis=0) * data.peaks / data.scales
        found = [
            (k, glitch)
            for k in np.argsort(-rough, kind="stable")[:_MOST_SUSPECTS].tolist()
            for glitch in find_glitches(
                data.sweep, data.values[:, k], errors[:, k] * data.peaks[k], least[k]
            )
        ]
        return sorted(
            found,
            key=lambda each: (-round(each[1].size / least[each[0]], 1), -data.prominence[each[0]]),
        )

    def _cause(self, impact: float) -> Cause:
        data, judgement = self.data, self.judgement
        if data.port_count > 1 and is_placeholder(data.sweep, data.values):
            return Cause(BAD_POINT, (0,))
        # What is left beside wrapped echoes is no sound evidence of anything.
        entries = [k for k in judgement.failing if not judgement.findings[k].echoes]
        entries = entries[:_MOST_SUSPECTS]
        if not (len(entries) and self.test.possible):
            return Cause(UNKNOWN if judgement.verdict == NON_CAUSAL else "")
        ports = data.port_count
        places = [divmod(int(k), ports) if ports else (n, n) for n, k in enumerate(entries)]
        h = self.from_start(data.values, entries)
        half, main = data.sweep.period / 2, data.values[:, data.prominence.argmax()]
        backwards = strongest_time(data.sweep, main, search=self.search or (-half, half)) < 1
        suspects = Suspects(
            self.test.fit, h, places, ports or len(entries), impact, self.starts[entries], backwards
        )
        return find_cause(suspects, judgement.verdict == NON_CAUSAL)

    def _plain_glitches(self, cause: Cause) -> list[tuple[int, Glitch]]:
        """The glitches that are a better account of a violation than `cause`."""
        if self.judgement.verdict == CAUSAL or cause.name in (CONVENTION, PLANE, INTERPOLATION):
            return []
        least = _PLAIN_GLITCH * self.data.scales * (cause.name == CALIBRATION)
        return [(k, glitch) for k, glitch in self.glitches if glitch.size > least[k]]

    def violation(self, judgement: Judgement, rise: float) -> tuple[np.ndarray, np.ndarray]:
        """The times that the series leaves out, and the volts that each entry has there."""
        sweep, peaks = self.data.sweep, np.array([each.peak for each in judgement.findings])
        if not self.test.possible:
            return np.empty(0), np.empty((0, len(peaks)), np.float32)
        times = np.arange(-(1 - SPAN_SHARE) * sweep.period, 2 * LOBE, _STEP)
        volts = np.empty((len(times), len(peaks)), np.float32)
        for group in self.data.groups():
            errors = judgement.errors[:, group] * peaks[group]
            volts[:, group] = pulse_response(sweep, errors.T, times, rise).T
        return times, volts

    def report(self, rise_time: Any = "auto") -> CausalityReport:
        """The verdict with its impact, cause and advice."""
        data, sweep = self.data, self.data.sweep
        rise = data.rise(rise_time, rise_for(sweep))
        findings, errors = self.judgement.findings, self.judgement.errors
        with one_blas_thread():
            times, volts = self.violation(self.judgement, rise)
            impacts = np.abs(volts).max(axis=0, initial=0).astype(float)
            impacts[data.absent | (not self.test.possible)] = np.nan
            impact = float(np.fmax.reduce(impacts))
            cause = self._cause(impact)
            plain = self._plain_glitches(cause)
        f = data.frequency
        table = pd.DataFrame(
            {
                "path": data.labels,
                "verdict": [each.verdict for each in findings],
                "violation": [each.violation for each in findings],
                "frequency": [f[each.point] if each.violation > 0 else np.nan for each in findings],
                "reason": [each.reason for each in findings],
                "impact": impacts,
            }
        )
        worst = table.iloc[self.judgement.worst]
        failures = [findings[k].first_failure for k in self.judgement.failing]
        _, passing = min(filter(None, failures), default=(True, len(f)))
        below = float(f[passing - 1]) if passing and self.test.possible else 0.0
        advice = advise(data, cause, worst["verdict"], worst["path"], worst["reason"], below)
        return CausalityReport(
            verdict=worst["verdict"],
            worst_path=worst["path"],
            violation=float(worst["violation"]),
            worst_frequency=float(worst["frequency"]),
            tolerance=self.test.tolerance,
            frequency=f,
            residual=np.abs(errors).astype(float).reshape(-1, *data.shape),
            _table=table,
            impact=impact,
            cause=plain[0][1].name if plain else cause.name,
            advice=about_glitch(data, *plain[0]) if plain else advice,
            causal_below=below,
            rise_time=rise * sweep.cell,
            time=times * sweep.cell,
            voltage=volts.reshape(len(times), *data.shape),
        )


def check_causality(
    X: Any,
    y: Any = None,
    *,
    tolerance: float = 0.01,
    against: str = "zero",
    rise_time: float | str = "auto",
    delay_range: tuple[float, float] | None = None,
) -> CausalityReport:
    """Decide whether responses are zero before time zero; if not, say how bad it is, and why.

    An entry is causal if a causal series fits it within the tolerance at every frequency. It is
    non-causal if the error exceeds the tolerance and stops falling as the series grows. Otherwise
    the sweep cannot decide, because it is too noisy or too coarse.

    One non-causal entry condemns the whole. An inconclusive entry leaves the whole in doubt only
    if its error matters beside the strongest entry, so isolation that holds only noise does not.

    Parameters
    ----------
    X : array of shape (n,) or (n, 1), or skrf.Network
        Frequencies in hertz, in any order, or a Network.
    y : complex array of shape (n, ...), optional
        The responses, unless `X` is a Network.
    tolerance : float, default=0.01
        The violation allowed, relative to each entry's peak magnitude.
    against : {"zero", "onset"}, default="zero"
        "onset" tests each entry against its own delay, which catches a long line whose dielectric
        model is not causal.
    rise_time : float or "auto", default="auto"
        Seconds, from 10 to 90 %, of the pulse that gives the impact. "auto" is the shortest that
        the band carries: the one whose spectrum is 20 dB down at the band's edge.
    delay_range : (float, float), optional
        Seconds between which the delays are known to lie, as for :class:`DelayEstimator`. Without
        it, a delay just short of ``1 / step`` cannot be told from one just before zero.

    Returns
    -------
    CausalityReport

    Examples
    --------
    The reflections of a positive and of a negative picofarad:

    >>> import numpy as np
    >>> from skdelay import check_causality
    >>> f = np.linspace(0.05e9, 20e9, 400)
    >>> admittance = 2j * np.pi * f * 1e-12 * 50
    >>> check_causality(f, (1 - admittance) / (1 + admittance)).verdict
    'causal'
    >>> check_causality(f, (1 + admittance) / (1 - admittance)).verdict
    'non-causal'
    """
    return Check(Data.of(X, y), tolerance, against, delay_range).report(rise_time)
