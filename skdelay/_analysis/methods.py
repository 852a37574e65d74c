"""How each `method` of the delay estimator turns the default onset into its own reading."""

from dataclasses import dataclass, replace

import numpy as np

from .._numerics.continuation.error_curve import CURVE_POINTS, error_curve, read_curve, trial_delays
from .._numerics.continuation.fit import Continuation
from .._numerics.continuation.series import Series
from .._numerics.envelope import strongest_time
from .._numerics.onset.finder import Onset
from .._numerics.onset.status import OK
from .._numerics.readings import READINGS
from .._numerics.sweep import Sweep

PAPER_METHODS = ("critical_time", "extrapolate")
METHODS = ("auto", *PAPER_METHODS, *READINGS)
NO_RISE = "no rise in fit window"
UNSOUND = "far from default method"


def _with_reading(onset: Onset, time: float) -> Onset:
    """These readings have no interval of their own, so the default's is stretched to hold them."""
    if np.isnan(time):
        return replace(onset, time=time, status=NO_RISE if onset.status == OK else onset.status)
    return replace(onset, time=time, low=min(onset.low, time), high=max(onset.high, time))


def usual_reading(
    method: str, sweep: Sweep, h: np.ndarray, onset: Onset, search: tuple[float, float] | None
) -> Onset:
    """Phase slope, peak or minimum phase."""
    if np.isnan(onset.time):
        return onset
    h = h / np.abs(h).max()
    return _with_reading(onset, READINGS[method](sweep, h, strongest_time(sweep, h, 6.0, search)))


@dataclass
class PaperProcedure:
    """One of the paper's two procedures, factored once for all the entries."""

    method: str
    series: Series
    cutoff: float
    solver: str
    window: tuple[float, float] | None
    norm: str
    error: str

    def __post_init__(self) -> None:
        self._fit = Continuation(self.series, self.cutoff, tails=False, solver=self.solver)

    def __call__(self, h: np.ndarray, onset: Onset) -> tuple[Onset, tuple[float, float]]:
        """The reading with the paper's error curve, and the fit window that was used."""
        if np.isnan(onset.time):
            nothing = np.full(CURVE_POINTS, np.nan)
            return replace(onset, trials=nothing, errors=nothing), (np.nan, np.nan)
        trials, origin = trial_delays(self.series, onset.time)
        errors = error_curve(self._fit, self.series.sweep.x, h, trials, self.norm, self.error)
        reading = read_curve(trials, errors, origin, self.cutoff, self.window)
        time = reading.extrapolated if self.method == "extrapolate" else reading.critical
        # On noise or a slow tail these procedures fail by cells, and the fit does not show it.
        if onset.status == OK and (time < onset.low - 1 or time > onset.high + 1):
            onset = replace(onset, status=UNSOUND)
        return replace(_with_reading(onset, time), trials=trials, errors=errors), reading.window
