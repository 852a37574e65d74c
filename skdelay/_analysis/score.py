"""How good a delay is, judged without knowing it: the score of a search over the parameters."""

import numpy as np

from .._catalogue.status import NO_RISE, OK
from .._numerics.continuation.knee import COVERAGE
from .._prepared.network import Prepared
from .delays import Delays, find_delays
from .settings import DelaySettings


def expected_errors(found: Delays, held_out: Prepared) -> np.ndarray:
    """The expected error, in cells, of each delay that "continuation" has `found` or failed to.

    It is that of the reading itself, and how far the `held_out` points move it.
    """
    shape = found.data.shape
    cell = found.data.sweep.cell
    period = held_out.alias_free_range
    windows = "auto" if np.isnan(found.windows).all() else found.windows.reshape(*shape, 2)
    settings = DelaySettings("continuation", fit_window=windows, series=found.series)
    errors = []
    again = find_delays(held_out, settings)
    for own, status, other, its in zip(
        found.onsets, found.statuses, again.onsets, again.statuses, strict=True
    ):
        if status == NO_RISE:
            errors.append(np.inf)
        elif np.isfinite(own.time):
            moved = abs((other.time - own.time + period / 2) % period - period / 2) / cell
            moved = np.fmin(moved, 1) if its in (OK, NO_RISE) else 0
            errors.append(np.hypot((own.high - own.low) / cell / (2 * COVERAGE), moved / 2))
    return np.array(errors)
