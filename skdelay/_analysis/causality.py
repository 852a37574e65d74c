"""The causality check and its report."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._data.checks import check_number
from .._data.data import Data
from .._numerics.causality.verdict import CAUSAL, INCONCLUSIVE, NON_CAUSAL, CausalityTest, Finding
from .threads import one_blas_thread

# A violation 80 dB below the network's strongest entry is within the drift and leakage of an
# analyser and the tolerance of a solver, however large beside its own entry.
_INSTRUMENT_FLOOR = 1e-4


@dataclass(frozen=True, eq=False)
class CausalityReport:
    """The result of :func:`check_causality`.

    Attributes
    ----------
    verdict : str
        "causal", "non-causal" or "inconclusive", for the data as a whole.
    worst_path : str
        The entry that decided the verdict, or came closest to changing it.
    violation : float
        The size of that entry's non-causal part, relative to the entry's peak.
    worst_frequency : float
        Where it is largest, in hertz.
    tolerance : float
        The violation that was allowed.
    frequency : ndarray of shape (n,)
        The distinct frequencies, increasing.
    residual : ndarray of shape (n, ...)
        The size of what a causal series leaves of each entry, relative to the entry's peak.
    """

    verdict: str
    worst_path: str
    violation: float
    worst_frequency: float
    tolerance: float
    frequency: np.ndarray = field(repr=False)
    residual: np.ndarray = field(repr=False)
    _table: pd.DataFrame = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate each entry's ``path``, ``verdict``, ``violation``, ``frequency``, ``reason``."""
        return self._table.copy()

    def __bool__(self) -> bool:
        raise TypeError("A report has three outcomes; compare its .verdict with 'causal'")


def _weigh(finding: Finding, strongest: float, tolerance: float) -> tuple[Finding, int]:
    """The finding as seen beside the other entries, and how much it counts against the whole."""
    size = finding.violation * finding.peak
    if finding.verdict == NON_CAUSAL:
        if size >= _INSTRUMENT_FLOOR * strongest:
            return finding, 3
        finding = replace(finding, verdict=INCONCLUSIVE, reason="at the instrument's floor")
    if finding.verdict == CAUSAL:
        return finding, 1
    return finding, 0 if size <= tolerance * strongest else 2


def check_causality(X: Any, y: Any = None, *, tolerance: float = 0.01) -> CausalityReport:
    """Decide whether responses are zero before time zero.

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
    return run_test(*prepare_test(X, y, tolerance))


def prepare_test(X: Any, y: Any, tolerance: float) -> tuple[Data, CausalityTest]:
    """The checked data and the test for its sweep, which a repair can then use again."""
    check_number("tolerance", tolerance, 0, 1, auto=False)
    data = Data.of(X, y)
    return data, CausalityTest(data.sweep, tolerance)


def run_test(data: Data, test: CausalityTest) -> CausalityReport:
    """Judge every entry, and from them the whole."""
    findings: list[Finding] = []
    residual = np.empty(data.values.shape)
    with one_blas_thread():
        for group in data.groups():
            found, residual[:, group] = test(data.values[:, group])
            findings += found
    peaks = np.array([finding.peak for finding in findings])

    weighed, weights = zip(*(_weigh(f, peaks.max(), test.tolerance) for f in findings), strict=True)
    table = pd.DataFrame(
        {
            "path": data.labels,
            "verdict": [f.verdict for f in weighed],
            "violation": [f.violation for f in weighed],
            "frequency": [data.frequency[f.point] if f.violation > 0 else np.nan for f in weighed],
            "reason": [f.reason for f in weighed],
        }
    )
    worst = table.iloc[np.lexsort((table["violation"], weights))[-1]]
    return CausalityReport(
        verdict=worst["verdict"],
        worst_path=worst["path"],
        violation=float(worst["violation"]),
        worst_frequency=float(worst["frequency"]),
        tolerance=test.tolerance,
        frequency=data.frequency,
        residual=residual.reshape(-1, *data.shape),
        _table=table,
    )
