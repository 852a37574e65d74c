r"""The causal Fourier series of the paper's section III, as a real least-squares problem.

Notes
-----
With ``M`` terms and the period ``b`` [1]_, the continuation is a train of impulses from time zero:

.. math::

    \mathcal{C}(h)(x) = \sum_k \alpha_k e^{-i \pi x t_k}, \qquad t_k = \frac{k}{b \, x_{max}},

so it is causal whatever its coefficients. The paper has ``k = 1 ... M``; we start at zero, unless
asked not to. The negative frequencies are never formed, since real ``alpha`` give the conjugate
symmetry. With the real parts stacked above the imaginary parts, and each row weighted by its share
of the band, ``A alpha = h`` is solved by a truncated SVD:

.. math:: \alpha = \sum_{\sigma_i > \xi \sigma_1} \frac{u_i' h}{\sigma_i} v_i.

The residual's two halves are the paper's ``E_R`` and ``E_I``. The response must have died away
within the span ``t_M``. The SVD costs ``O(N M \min(N, M))``.

References
----------
.. [1] L. L. Barannyk, H. H. Tran, A. Elshabini and F. D. Barlow, "Time Delay Extraction from
   Frequency Domain Data Using Causal Fourier Continuations for High-Speed Interconnects", 2015,
   section III.
"""

from dataclasses import dataclass
from functools import cached_property

import finufft
import numpy as np
import scipy

from ..sweep import Sweep, advance, nufft_options, stack

# The most bytes that one solve may ask for. A bound on the work.
_MEMORY_LIMIT = 8 * 2**30


def svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Thin SVD. The fast LAPACK driver now and then fails on these matrices; the slow one holds."""
    try:
        return scipy.linalg.svd(matrix, full_matrices=False, check_finite=False)
    except scipy.linalg.LinAlgError:
        return scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")


def require_memory(numbers: float, what: str, way_out: str) -> None:
    """Refuse, before allocating, work whose double-precision `numbers` would not fit."""
    if 8 * numbers > _MEMORY_LIMIT:
        raise ValueError(
            f"{what} would need about {8 * numbers / 2**30:.0f} GiB of memory, over the limit of "
            f"{_MEMORY_LIMIT / 2**30:.0f} GiB; {way_out}"
        )


@dataclass(frozen=True)
class Series:
    """`terms` impulses on a sweep, counted from k = `first`."""

    sweep: Sweep
    terms: int
    period: float  # the paper's b
    first: int

    @classmethod
    def spanning(cls, sweep: Sweep, span: float, period: float, first: int = 0) -> "Series":
        """Terms for `span` cells, with as much room beyond the band as the paper's b = `period`.

        A band far from DC needs no terms for the gap below it. A series of longer steps repeats
        several times on the way up, and serves as well if the band falls midway between two of its
        mirror lines. Its b is then below one, and its cost does not depend on the centre.
        """
        centre = (sweep.x[0] + sweep.x[-1]) / 2
        repeats = np.floor(centre / period - 0.5)
        if repeats > 0:
            period = float(centre / ((repeats + 0.5) * sweep.x[-1]))
        return cls(sweep, int(np.ceil(span * period * sweep.x[-1])), period, first)

    @property
    def step(self) -> float:
        """Cells from one impulse to the next."""
        return float(1 / (self.period * self.sweep.x[-1]))

    @property
    def span(self) -> float:
        return self.terms * self.step

    @property
    def rounding(self) -> float:
        """The relative error that rounding of the phases leaves in the last terms."""
        return float(np.finfo(float).eps * max(self.terms / min(self.period, 1), 50))

    @cached_property
    def scale(self) -> np.ndarray:
        """Row weights that put the large singular values at one.

        A point counts for its share of the band, but for no more than the series can resolve.
        """
        return np.sqrt(np.minimum(self.sweep.weights, 2 / self.span) * self.step)

    def matrix(self, x: np.ndarray) -> np.ndarray:
        """Every term at `x`, a column each."""
        return advance(x, -(self.first + np.arange(self.terms)) * self.step)

    def plan(self, x: np.ndarray, accuracy: float = 0.0) -> tuple[finufft.Plan, np.ndarray]:
        """A fast `matrix`: the plan's output, times the factors, is its product with a vector."""
        angle = np.pi * np.fmod(self.step * x, 2)
        plan = finufft.Plan(2, (self.terms,), isign=-1, **nufft_options(accuracy))
        plan.setpts(angle)
        return plan, np.exp(-1j * angle * (self.first + self.terms // 2))


class DenseSolver:
    """The paper's truncated SVD. Cubic in the size, and the reference for the fast solver.

    Solvers take one right-hand side a row, weighted by `Series.scale` and stacked.
    """

    def __init__(self, series: Series, cutoff: float) -> None:
        rows = 2 * len(series.sweep)
        columns = series.terms
        values_held = 4 * rows * columns + 5 * min(rows, columns) ** 2
        what = f"A dense SVD of {len(series.sweep)} points with M={series.terms}"
        require_memory(values_held, what, "use solver='fast' or a smaller M")
        weighted = series.scale[:, None] * series.matrix(series.sweep.x)
        left, values, right = svd(stack(weighted))
        kept = values > cutoff * values[0]
        self._left = left[:, kept]
        self._right = right[kept] / values[kept, None]

    def solve(self, data: np.ndarray) -> np.ndarray:
        """The coefficients."""
        return (data @ self._left) @ self._right

    def residual(self, data: np.ndarray) -> np.ndarray:
        """What the series leaves."""
        return data - (data @ self._left) @ self._left.T
