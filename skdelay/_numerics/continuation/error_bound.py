r"""The bound of the paper's appendix on the error of a truncated-SVD continuation.

Notes
-----
For ``N`` points, ``M`` terms and ``K`` discarded singular values, data with an error ``epsilon``
and any causal series ``H_M``, the paper's Theorem 1 is

.. math::

    \|H - \mathcal{C}(H + \epsilon)\|_2 \le
    \left(1 + \Lambda_2 \sqrt{N (M - K)}\right) (\|H - H_M\|_\infty + \|\epsilon\|_\infty)
    + \Lambda_1 \sqrt{K / b} \, \|H_M\|_\infty,

where the last norm is over the whole period and the others are over the band.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..sweep import stack
from .series import Series, require_memory, svd


@dataclass(frozen=True)
class ErrorBound:
    """An upper bound on the L2 error of a continuation over the band, term by term.

    Attributes
    ----------
    K : int
        The number of singular values discarded.
    Lambda1 : float
        The largest in-band norm of a discarded singular function.
    Lambda2 : float
        The largest in-band norm of a kept singular function over its singular value.
    fourier, truncation, noise : float
        The paper's three terms: from the finite series, the cutoff and the noise.
    """

    K: int
    Lambda1: float
    Lambda2: float
    fourier: float
    truncation: float
    noise: float

    @property
    def total(self) -> float:
        """The sum of the three terms."""
        return self.fourier + self.truncation + self.noise


def error_bound(
    series: Series, cutoff: float, coefficients: np.ndarray, misfit: float, noise: float
) -> ErrorBound:
    """The bound for a series with these `coefficients`, within `misfit` of the true response."""
    x = series.sweep.x
    terms = series.terms
    count = 2 * len(x) - (x[0] == 0)
    # Gauss-Legendre panels, each shorter than a cycle of the last term.
    panels = int(series.span / 2) + 2
    require_memory(terms * (8 * len(x) + 48 * panels), "The error bound", "use fewer points")
    nodes, shares = np.polynomial.legendre.leggauss(12)
    in_panels = np.arange(panels)[:, None] + (nodes + 1) / 2
    fine = x[0] + in_panels.ravel() / panels
    measure = np.tile(shares, panels) / (2 * panels * x[-1])  # the paper's band is at most 1 long

    weights = series.scale * np.sqrt(count / (series.scale @ series.scale))
    matrix = stack(weights[:, None] * series.matrix(x))
    lacking_rows = max(terms - len(matrix), 0)
    _, values, right = svd(np.pad(matrix, ((0, lacking_rows), (0, 0))))
    norms = np.sqrt(measure @ np.abs(series.matrix(fine) @ right.T) ** 2)
    kept = values > cutoff * values[0]
    discarded = int(np.sum(~kept))
    first = norms[~kept].max(initial=0.0)
    second = (norms[kept] / values[kept]).max()
    gain = 1 + second * np.sqrt(count * (terms - discarded))
    largest = np.abs(fft.rfft(coefficients, 16 * terms)).max()
    return ErrorBound(
        K=discarded,
        Lambda1=float(first),
        Lambda2=float(second),
        fourier=float(gain * misfit),
        truncation=float(first * np.sqrt(discarded / series.period) * largest),
        noise=float(gain * noise),
    )
