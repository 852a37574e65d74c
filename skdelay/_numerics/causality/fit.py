r"""What a causal series leaves of a response: the error that every later step looks at.

Notes
-----
The series of `continuation.series` spans three quarters of the period from time zero, with the
paper's ``b = 2``, slow tails, and a cutoff of `CUTOFF` times the tolerance. The error is

.. math:: e_j = (h - A \alpha)_j \sqrt{\min(d_j / \epsilon, 1)},

where ``d_j`` is the distance from the nearest edge of the band and ``epsilon`` is `EDGE`. One
factorisation serves every entry, each of which then costs ``O(N log N)``.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..aliasing import NEGATIVE_SHARE
from ..continuation.fit import Continuation, slow_tails
from ..continuation.series import Series
from ..path import Path
from ..sweep import LOBE, Sweep, advance

# The trials below were on the development networks on the bench, with and without each fault, and
# the measured lines.

# The series spans this share of the period, from time zero. Derived: it leaves the time before
# zero, and as much again to compare that with.
SPAN_SHARE = 1 - 2 * NEGATIVE_SHARE
# The paper's b. At our cutoffs this fits a sharp front, and a larger one only costs more terms. By
# trial.
_B = 2.0
# The cutoff over the tolerance. A causal front then leaves well under the tolerance. A much smaller
# cutoff would fit, and so hide, an arrival that is cells before zero. By trial.
CUTOFF = 0.3
# ``epsilon`` of the Notes, as a share of the band. What the cutoff discards grows towards a band's
# edge as one over the root of the distance, and the error is discounted to match. By trial.
EDGE = 0.05
# A wrapped echo is fitted by impulses at these cells from its peak. By trial.
_ECHO_TAPS = np.arange(-LOBE / 2, LOBE, 0.5)
# And by slow tails with these rates, in radians a cell. By trial.
_ECHO_TAILS = np.geomspace(1e-3, 0.3, 6)


def series_start(path: Path) -> float:
    """Zero, or later for a path that is known to lie beyond the series' reach.

    The user's range can say so, and so can the finer steps of an uneven sweep.
    """
    sweep = path.sweep
    search = path.search
    period = path.sweep.period
    if sweep.uniform and (search is None or search[1] < period / 2):
        return 0.0
    envelope = path.envelope
    if envelope.top < envelope.heights.max() / 2:
        return 0.0  # this entry's largest arrival is outside the user's range
    return envelope.strongest - period / 4 if envelope.strongest > period / 2 else 0.0


class CausalFit:
    """The series on one sweep, for any number of responses, a column each."""

    def __init__(self, sweep: Sweep, tolerance: float) -> None:
        self.sweep = sweep
        self.tolerance = tolerance

    @cached_property
    def _fit(self) -> Continuation:
        series = Series.spanning(self.sweep, SPAN_SHARE * self.sweep.period, _B)
        return Continuation(series, CUTOFF * self.tolerance, tails=True)

    @cached_property
    def discount(self) -> np.ndarray:
        """A column of factors for the error: one, but less near the edges of the band."""
        x = self.sweep.x
        distance = np.empty_like(x)
        for run in self.sweep.segments:
            # A sweep that reaches DC joins its mirror image there, and has no lower edge.
            reaches_dc = x[run][0] < self.sweep.weights.max()
            low = np.inf if reaches_dc else x[run] - x[run][0]
            distance[run] = np.minimum(low, x[run][-1] - x[run])
        shares = (distance + self.sweep.weights / 2) / EDGE
        return np.sqrt(np.minimum(shares, 1))[:, None]

    def residual(self, h: np.ndarray) -> np.ndarray:
        return self._fit.residual(h)

    def error(self, h: np.ndarray) -> np.ndarray:
        """The residual, discounted."""
        return self.discount * self.residual(h)

    def less(self, residual: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """`residual` after any real mix of `columns` is also allowed into the fit."""
        return self._fit.free_terms(residual, columns, CUTOFF * self.tolerance)[1]

    def less_echoes(self, residual: np.ndarray, times: Sequence[float]) -> np.ndarray:
        """One `residual` after arrivals at `times`, beyond the series, are allowed too."""
        if not times:
            return residual
        x = self.sweep.x
        shapes = np.hstack([advance(x, -_ECHO_TAPS), slow_tails(_ECHO_TAILS, x)])
        columns = [shapes * self.sweep.advance(-time)[:, None] for time in times]
        return self.less(residual, np.hstack(columns))
