"""The paper's two procedures for the delay, with a series that is chosen to span the response.

Notes
-----
The equations are those of `series` and `error_curve`. The paper takes ``M = N``, whatever the
response. Here ``M`` is the least multiple of ``N`` whose span of ``M / b`` cells holds the response
from its front on. The default delay says where to put the trial delays. If the result is over a
cell outside that delay's interval, the status says so.
"""

from dataclasses import dataclass, field

import numpy as np

from ..doubts import Doubt
from ..onset.result import Onset
from ..sweep import Sweep
from .choice import duration
from .error_curve import CURVE_POINTS, error_curve, read_curve, trial_delays
from .fit import Continuation
from .series import Series

# The trials below were on the paper's examples.

# The limits of b, which the paper does not state. The larger gives the error levels that it
# reports. Under the smaller, a sharp front no longer fits to rounding error. By trial.
_B_LIMITS = (4.0, 8.0)
# The most terms for each point; the paper has one. A response that needs more has a tail that no
# impulses follow. A bound on the work.
_MOST_TERMS = 4


@dataclass
class PaperProcedure:
    """One procedure on one sweep. None for `terms`, `period` or `window` leaves it to the data."""

    sweep: Sweep
    extrapolate: bool
    terms: int | None
    period: float | None
    cutoff: float
    solver: str
    window: tuple[float, float] | None
    norm: str
    error: str
    _fits: dict[Series, Continuation] = field(default_factory=dict)

    def series(self, h: np.ndarray, front: float) -> Series:
        """The paper's series, made longer if the response outlasts it."""
        points = len(self.sweep)
        start = max(np.nan_to_num(front), 0)
        span = duration(self.sweep, h * self.sweep.advance(start)) * self.sweep.x[-1]
        terms = self.terms
        period = self.period
        if period is None:
            period = float(np.clip(terms / span, *_B_LIMITS)) if terms else _B_LIMITS[1]
        if terms is None:  # in steps, so that entries share their factorisations
            terms = points * int(min(np.ceil(period * span / points), _MOST_TERMS))
        return Series(self.sweep, terms, period, first=1)

    def __call__(self, h: np.ndarray, onset: Onset) -> tuple[Onset, tuple[float, float], Series]:
        """The reading with the paper's error curve, and the window and series that were used."""
        series = self.series(h, onset.time)
        if np.isnan(onset.time):
            nothing = np.full(CURVE_POINTS, np.nan)
            return onset._replace(trials=nothing, errors=nothing), (np.nan, np.nan), series
        if series not in self._fits:
            self._fits[series] = Continuation(series, self.cutoff, tails=False, solver=self.solver)
        trials, origin = trial_delays(series, onset.time)
        errors = error_curve(self._fits[series], self.sweep.x, h, trials, self.norm, self.error)
        reading = read_curve(trials, errors, origin, self.cutoff, self.window)
        time = reading.extrapolated if self.extrapolate else reading.critical
        if onset.doubt == Doubt.NONE and np.isnan(time):
            onset = onset._replace(doubt=Doubt.NO_RISE)
        # On noise or a slow tail these procedures fail by cells, and the fit does not show it.
        elif onset.doubt == Doubt.NONE and not onset.low - 1 < time < onset.high + 1:
            onset = onset._replace(doubt=Doubt.UNSOUND)
        return onset.read_as(time)._replace(trials=trials, errors=errors), reading.window, series
