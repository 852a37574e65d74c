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
from enum import Enum, auto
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

# A direction whose unfiltered square is over this has a singular value near one. A convention.
_LARGE_SQUARE = 0.25


class _Product(Enum):
    FORWARD = auto()  # with ``A``
    BACKWARD = auto()  # with ``A'``
    FILTER = auto()  # with ``I - A A'``


def _expected_rank(series: Series, negligible: float) -> int:
    """Landau and Widom's count of the singular values between `negligible` and one.

    It is summed over the edges of the band, with a margin that was found by trial.
    """
    sweep = series.sweep
    upper_edges = 2 * len(sweep.segments) - 1
    lowest = min(sweep.x[0], 1) * series.span  # an edge near DC counts for less
    widths = [series.span + 1] * upper_edges + [lowest]
    nepers = np.log(1 / negligible)
    return int(np.log1p(widths).sum() * nepers * 2.4 / np.pi**2) + 12


class FastSolver:
    """Stands in for `DenseSolver`, and likewise serves any number of right-hand sides."""

    def __init__(self, series: Series, cutoff: float) -> None:
        self._series = series
        sweep = series.sweep
        negligible = max(cutoff * _NEGLIGIBLE, series.rounding)
        rank = _expected_rank(series, negligible)
        self._check_memory(rank)

        with_mirror_images = np.r_[sweep.x, -sweep.x]
        accuracy = cutoff * _ACCURACY
        self._plan = cache(lambda thread: series.plan(with_mirror_images, accuracy))
        _, phases = self._plan(0)
        self._factors = phases * np.tile(series.scale, 2)
        # Where the points are too sparse for the span, squared singular values run from 1 to 2.
        too_sparse = series.span * sweep.weights.max() > 2
        gain = 2 / 3 if too_sparse else 1.0
        self._weights = gain / 2 * self._factors.conj()

        self._passes = 1
        self._directions = self._sketch(rank, negligible)
        self._left, self._right = self._truncated_inverse(cutoff)

    def _truncated_inverse(self, cutoff: float) -> tuple[np.ndarray, np.ndarray]:
        """The two factors of the first system's pseudo-inverse, within the sketch's directions."""
        rounding = self._series.rounding
        columns = self._apply(self._directions, [_Product.FORWARD])
        products = columns @ columns.T
        columns = self._filtered(columns)
        left, values, right = svd(columns.T)
        # The filter also shrinks values near one. Those must stay, so look at the unfiltered size.
        unfiltered_squares = np.sum((right @ products) * right, axis=1)
        large = unfiltered_squares > max(cutoff**2, _LARGE_SQUARE)
        large &= values > rounding  # under that, rounding has made the direction large
        cutoffs = np.where(large, cutoff / 100, cutoff)
        kept = values > np.maximum(cutoffs, rounding / 10)
        return left[:, kept], right[kept] / values[kept, None]

    def _check_memory(self, rank: int) -> None:
        points = len(self._series.sweep)
        terms = self._series.terms
        require_memory(
            4 * rank * (2 * points + terms),
            f"A fit of {points} points with M={terms}",
            "use a smaller M, a larger xi or a narrower band",
        )

    def _apply(self, rows: np.ndarray, products: Sequence[_Product]) -> np.ndarray:
        """Each of `rows` taken through these `products`, two at a time as one complex vector.

        A row is M coefficients; or the N real parts of some data, and then its imaginary ones.
        """
        gives_coefficients = products[-1] == _Product.BACKWARD
        width = self._series.terms if gives_coefficients else 2 * len(self._series.sweep)
        found = np.empty((len(rows), width))
        pairs = list(_pairs(rows))

        def every_other_pair(thread: int) -> None:
            plan, _ = self._plan(thread)
            for first, ratio in pairs[thread::2]:
                partner = 1j / ratio * rows[first + 1] if ratio else 0j
                both = self._through(plan, products, rows[first] + partner)
                found[first] = both.real
                if ratio:
                    found[first + 1] = both.imag * ratio

        side_by_side(every_other_pair, range(2))  # a long sweep's check is a quarter quicker so
        return found

    def _through(
        self, plan: finufft.Plan, products: Sequence[_Product], both: np.ndarray
    ) -> np.ndarray:
        """One pair of rows, as the real and imaginary parts of `both`, after the `products`."""
        if products[0] != _Product.FORWARD:
            both = _mirrored(both)
        for product in products:
            both = self._multiply(plan, product, both)
        return both if products[-1] == _Product.BACKWARD else _unmirrored(both)

    def _multiply(self, plan: finufft.Plan, product: _Product, both: np.ndarray) -> np.ndarray:
        if product == _Product.FORWARD:
            return self._factors * plan.execute(both)
        coefficients = plan.execute_adjoint(self._weights * both)
        if product == _Product.BACKWARD:
            return coefficients
        return both - self._multiply(plan, _Product.FORWARD, coefficients)

    def _filtered(self, values: np.ndarray) -> np.ndarray:
        return self._apply(values, [_Product.FILTER] * self._passes)

    def _sketch(self, rank: int, negligible: float) -> np.ndarray:
        """Orthonormal rows that span the right singular vectors between the two levels."""
        rng = np.random.default_rng(0)
        rows = len(self._factors)
        terms = self._series.terms
        sketch = np.empty((0, terms))
        full = min(rows, terms)
        while len(sketch) < full:
            self._check_memory(rank)
            lacking = min(rank, full) - len(sketch)
            signs = 2 * rng.integers(2, size=(lacking, rows), dtype="i1") - 1
            filters = [_Product.FILTER] * self._passes
            more = self._apply(signs, [*filters, _Product.BACKWARD])
            sketch = np.vstack([sketch, more]) if len(sketch) else more
            floor = negligible * np.sqrt(len(sketch))
            previous = np.inf
            smallest = _smallest(sketch, rng)
            while floor < smallest < _PROGRESS * previous:
                sketch -= self._apply(sketch, [_Product.FORWARD, _Product.BACKWARD])
                self._passes += 1
                previous = smallest
                smallest = _smallest(sketch, rng)
            if smallest <= floor:
                break
            rank *= 2
        return svd(sketch.T)[0].T

    def solve(self, data: np.ndarray) -> np.ndarray:
        """The coefficients, of shape (k, M), for stacked `data` of shape (k, 2 N)."""
        in_directions = (self._filtered(data) @ self._left) @ self._right
        coefficients = in_directions @ self._directions
        for _ in range(self._passes):
            rest = data - self._apply(coefficients, [_Product.FORWARD])
            coefficients += self._apply(rest, [_Product.BACKWARD])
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
    peaks = np.maximum(rows.max(axis=1), -rows.min(axis=1))
    sizes = np.fmax(peaks, 0)
    k = 0
    while k < len(rows):
        has_next = k + 1 < len(rows)
        ratio = sizes[k + 1] / sizes[k] if has_next and sizes[k] else 0.0
        yield k, ratio
        k += 2 if ratio else 1


def _smallest(sketch: np.ndarray, rng: np.random.Generator) -> float:
    """About the size of the sketch's last directions, from its columns folded with random signs."""
    rank, terms = sketch.shape
    width = min(4 * rank, terms)
    signs = rng.choice([-1.0, 1.0], terms)
    places = np.arange(terms) % width
    folded = np.array([np.bincount(places, signs * row) for row in sketch])
    _, values, _ = svd(folded)
    return float(values[-min(_OVERSAMPLING, rank)])
