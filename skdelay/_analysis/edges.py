"""The 50 % edge of each response."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._data.data import Data
from .._numerics.aliasing import Search
from .._numerics.waveform.crossing import Edge, find_edge
from .._numerics.pulse import rise_for
from .threads import one_blas_thread

# By default the step's spectrum is 60 dB down at the top of the band, so the edge owes nothing to
# what lies beyond. That is a rise of three cells.
_EDGE_LEVEL = 1e-3


def find_edges(
    data: Data, responses: Iterable[np.ndarray], rise_time: Any, search: Search = None
) -> tuple[list[Edge], float]:
    """The edges of `responses` on the sweep of `data`, and the rise that was used, in cells."""
    rise = data.rise(rise_time, rise_for(data.sweep, _EDGE_LEVEL))
    with one_blas_thread():
        return [find_edge(data.sweep, h, rise, search) for h in responses], rise
