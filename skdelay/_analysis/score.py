r"""How good a delay is, judged without knowing it: the score of a search over the parameters.

Notes
-----
The interval stands for an expected error ``e``. If the same parameters read other points of the
same sweep ``d`` cells away, the expected error is taken to be

.. math:: \sqrt{e^2 + (\min(d, 1) / 2)^2}.

Both readings err, and the other has fewer points, so half of ``d`` counts. The rule is our own.
"""

import numpy as np

from .._catalogue.status import NO_RISE, OK
from .delays import Delays


def _moved(found: Delays, again: Delays) -> np.ndarray:
    """``min(d, 1)`` of each entry; zero where the points of `again` are too few to tell."""
    period = again.data.alias_free_range
    own = np.array([onset.time for onset in found.onsets])
    other = np.array([onset.time for onset in again.onsets])
    apart = (other - own + period / 2) % period - period / 2
    cells = np.fmin(np.abs(apart) / found.data.sweep.cell, 1)
    return np.where(np.isin(again.statuses, (OK, NO_RISE)), cells, 0)


def expected_errors(found: Delays, again: Delays | None) -> np.ndarray:
    """The expected error in cells of each entry with a signal; infinite if its delay is lost.

    `again` is the same reading of held-out points, if there is one.
    """
    seconds = np.array([onset.expected_error for onset in found.onsets])
    errors = seconds / found.data.sweep.cell
    if again:
        errors = np.hypot(errors, _moved(found, again) / 2)
    has_delay = np.isfinite([onset.time for onset in found.onsets])
    lost = np.isin(found.statuses, NO_RISE)
    errors[lost] = np.inf
    return errors[has_delay | lost]
