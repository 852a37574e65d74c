"""The violation in volts: what it adds to the response to a short pulse of one volt."""

import numpy as np

from ..pulse import spectrum
from ..sweep import LOBE, Sweep
from .fit import SPAN_SHARE

# Samples this many cells apart miss the top of the shortest pulse by 3 % at most.
_STEP = 1 / 3


def violation_times(sweep: Sweep) -> np.ndarray:
    """The times that the series does not cover, and a little after zero."""
    return np.arange(-(1 - SPAN_SHARE) * sweep.period, 2 * LOBE, _STEP)


def violation_in_time(sweep: Sweep, errors: np.ndarray, rise: float) -> np.ndarray:
    """Volts at `violation_times` for each column of `errors`; for a burst, its envelope."""
    times, weights = violation_times(sweep), sweep.weights * spectrum(sweep, rise)
    volts = sweep.transform(errors.T * (weights / weights.sum()), times[0], len(times), _STEP).T
    return volts.real if sweep.baseband else np.abs(volts)
