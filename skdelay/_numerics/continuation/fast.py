r"""The same least squares in near-linear time, by the AZ algorithm.

Notes
-----
With its rows weighted, the matrix ``A`` has all but ``O(log N)`` singular values at one or at zero,
so its transpose is almost its inverse, and ``(I - A A') A`` has a low rank. The AZ algorithm [1]_,
with ``Z = A``, is

.. math::

    (I - A A') A \alpha_1 = (I - A A') h, \qquad
    \alpha = \alpha_1 + A' (h - A \alpha_1).

A seeded random sketch finds the range of the first system, which is then solved by a small
truncated SVD. On an uneven sweep the large values scatter about one, and the filter ``I - A A'`` is
applied as many times as it takes to remove them.

A product with ``A`` is a non-uniform FFT at the sweep's own frequencies, so no point is moved. The
coefficients are real, so one transform at those frequencies and their mirror images carries two.
The cost is ``O(N log^2 N)``.

References
----------
.. [1] V. Coppé, D. Huybrechs, R. Matthysen and M. Webb, "The AZ algorithm for least squares systems
   with a known incomplete generalized inverse".
"""

from collections.abc import Iterator, Sequence
from functools import cache

import finufft
import numpy as np

from ..threads import side_by_side
from .series import Series, require_memory, svd

# The trials below were on the paper's examples on even and uneven sweeps, against the dense SVD.

# Filtering goes on while each pass shrinks the sketch's smallest directions to under this share. By
# trial.
_PROGRESS = 0.7
# A sketch is complete when this many of its directions are negligible. By trial.
_OVERSAMPLING = 4
# A direction is negligible at this share of the cutoff, so that those on either side of the cutoff
# are told apart. By trial.
_NEGLIGIBLE = 0.03
# The error that is allowed in a transform, as a share of the cutoff. By trial.
_ACCURACY = 1e-3

# The products with ``A``, with ``A'`` and with ``I - A A'``.
_FORWARD, _BACKWARD, _FILTER = range(3)


class FastSolver:
    """Stands in for `DenseSolver`, and likewise serves any number of right-hand sides."""

    def __init__(self, series: Series, cutoff: float) -> None:
        self._series = series
        sweep = series.sweep
        # Where the points are too sparse for the span, squared singular values run from 1 to 2.
        self._gain = 1.0 if series.span * sweep.weights.max() <= 2 else 2 / 3
        self._passes = 1

        # Landau and Widom's count of the values between the levels, summed over the band's edges.
        negligible = max(cutoff * _NEGLIGIBLE, series.rounding)
        lowest = min(sweep.x[0], 1) * series.span  # an edge near DC counts for less
        widths = [series.span + 1] * (2 * len(sweep.segments) - 1) + [lowest]
        rank = int(np.log1p(widths).sum() * np.log(1 / negligible) * 2.4 / np.pi**2) + 12
        self._check_memory(rank)
        both = np.r_[sweep.x, -sweep.x]
        self._plan = cache(lambda thread: series.plan(both, cutoff * _ACCURACY))
        self._factors = self._plan(0)[1] * np.tile(series.scale, 2)
        self._weights = self._gain / 2 * self._factors.conj()

        self._directions = self._sketch(rank, negligible)
        columns = self._apply(self._directions, [_FORWARD])
        products = columns @ columns.T
        columns = self._filtered(columns)
        left, values, right = svd(columns.T)
        # The filter also shrinks values near one. Those must stay, so look at the unfiltered size.
        large = ((right @ products) * right).sum(axis=1) > max(cutoff**2, 0.25)
        large &= values > series.rounding  # under that, rounding has made the direction large
        kept = values > np.maximum(np.where(large, cutoff / 100, cutoff), series.rounding / 10)
        self._left = left[:, kept]
        self._right = right[kept] / values[kept, None]

    def _check_memory(self, rank: int) -> None:
        points = len(self._series.sweep)
        terms = self._series.terms
        require_memory(
            4 * rank * (2 * points + terms),
            f"A fit of {points} points with M={terms}",
            "use a smaller M, a larger xi or a narrower band",
        )

    def _apply(self, rows: np.ndarray, steps: Sequence[int]) -> np.ndarray:
        """Each of `rows` taken through these `steps`, two at a time as one complex vector."""
        points = len(self._series.sweep)
        terms = self._series.terms
        found = np.empty((len(rows), terms if steps[-1] == _BACKWARD else 2 * points))
        pairs = [*_pairs(rows)]

        def half(thread: int) -> None:
            for k, ratio in pairs[thread::2]:
                both = rows[k] + (1j / ratio * rows[k + 1] if ratio else 0j)
                both = both if steps[0] == _FORWARD else _mirrored(both)
                for step in steps:
                    both = self._step(self._plan(thread)[0], step, both)
                both = both if steps[-1] == _BACKWARD else _unmirrored(both)
                found[k : k + 1 + bool(ratio)] = [both.real, both.imag * ratio][: 1 + bool(ratio)]

        side_by_side(half, range(2))  # which makes a long sweep's check a quarter quicker
        return found

    def _step(self, plan: finufft.Plan, step: int, both: np.ndarray) -> np.ndarray:
        if step == _FORWARD:
            return self._factors * plan.execute(both)
        back = plan.execute_adjoint(self._weights * both)
        return back if step == _BACKWARD else both - self._step(plan, _FORWARD, back)

    def _filtered(self, values: np.ndarray) -> np.ndarray:
        return self._apply(values, [_FILTER] * self._passes)

    def _sketch(self, rank: int, negligible: float) -> np.ndarray:
        """Orthonormal rows that span the right singular vectors between the two levels."""
        rng = np.random.default_rng(0)
        rows = len(self._factors)
        terms = self._series.terms
        sketch = np.empty((0, terms))
        full = min(rows, terms)
        while len(sketch) < full:
            self._check_memory(rank)
            signs = 2 * rng.integers(2, size=(min(rank, full) - len(sketch), rows), dtype="i1") - 1
            more = self._apply(signs, [_FILTER] * self._passes + [_BACKWARD])
            sketch = np.vstack([sketch, more]) if len(sketch) else more
            floor = negligible * np.sqrt(len(sketch))
            previous = np.inf
            smallest = _smallest(sketch, rng)
            while floor < smallest < _PROGRESS * previous:
                sketch -= self._apply(sketch, [_FORWARD, _BACKWARD])
                self._passes += 1
                previous = smallest
                smallest = _smallest(sketch, rng)
            if smallest <= floor:
                break
            rank *= 2
        return svd(sketch.T)[0].T

    def solve(self, data: np.ndarray) -> np.ndarray:
        """The coefficients."""
        coefficients = ((self._filtered(data) @ self._left) @ self._right) @ self._directions
        for _ in range(self._passes):
            coefficients += self._apply(data - self._apply(coefficients, [_FORWARD]), [_BACKWARD])
        return coefficients

    def residual(self, data: np.ndarray) -> np.ndarray:
        """What the series leaves."""
        rest = self._filtered(data)
        rest -= (rest @ self._left) @ self._left.T
        return rest


def _mirrored(both: np.ndarray) -> np.ndarray:
    """``h_1 + i h_2`` at the points and at their mirror images, from its stacked form."""
    real, imaginary = both.reshape(2, -1)
    turned = 1j * imaginary
    return np.concatenate([real + turned, real - turned])


def _unmirrored(both: np.ndarray) -> np.ndarray:
    own, mirrored = both.reshape(2, -1)
    return np.concatenate([0.5 * (own + mirrored), 0.5j * (mirrored - own)])


def _pairs(rows: np.ndarray) -> Iterator[tuple[int, float]]:
    """The first row of each pair, and the size of the second over its own.

    At one size, neither row's rounding swamps the other. A row of zeros or of NaN has no partner,
    and then the ratio is zero.
    """
    sizes = np.fmax(np.maximum(rows.max(axis=1), -rows.min(axis=1)), 0)
    k = 0
    while k < len(rows):
        ratio = sizes[k + 1] / sizes[k] if k + 1 < len(rows) and sizes[k] else 0.0
        yield k, ratio
        k += 1 + bool(ratio)


def _smallest(sketch: np.ndarray, rng: np.random.Generator) -> float:
    """About the size of the sketch's last directions, from its columns folded with random signs."""
    rank, terms = sketch.shape
    width = min(4 * rank, terms)
    signs = rng.choice([-1.0, 1.0], terms)
    places = np.arange(terms) % width
    folded = np.array([np.bincount(places, signs * row) for row in sketch])
    return float(svd(folded)[1][-min(_OVERSAMPLING, rank)])
