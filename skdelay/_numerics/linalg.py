r"""Many small matrices at once: their inverse Cholesky factors, and their largest singular values.

Notes
-----
NumPy has no triangular inverse. SciPy's takes one matrix at a time, holds the interpreter's lock,
and takes longer to import than most files take to read. So the inverse is taken by halves, which
makes most of the work batched matrix products:

.. math::

    \begin{pmatrix} A & 0 \\ B & C \end{pmatrix}^{-1} =
    \begin{pmatrix} A^{-1} & 0 \\ -C^{-1} B A^{-1} & C^{-1} \end{pmatrix}.

The largest singular value of ``S`` is the root of the largest eigenvalue of ``S^H S``. The nearest
matrix with none over a limit has the same singular vectors, and its values clipped at that limit.
"""

import numpy as np

from .sweep import groups

# Up to this many rows, NumPy's general inverse is quicker than halving again. By timing.
_FEW_ROWS = 8


def _invert_lower(lower: np.ndarray) -> None:
    """Invert each triangular matrix in place, by halves."""
    half = lower.shape[-1] // 2
    if lower.shape[-1] <= _FEW_ROWS:
        lower[...] = np.linalg.inv(lower)
        return
    first, last = lower[..., :half, :half], lower[..., half:, half:]
    if first.shape == last.shape:  # both at once, through a view
        quarters = lower.reshape(*lower.shape[:-2], 2, half, 2, half)
        _invert_lower(np.einsum("...iaib->...iab", quarters))
    else:
        _invert_lower(first)
        _invert_lower(last)
    lower[..., half:, :half] = -(last @ (lower[..., half:, :half] @ first))


def cholesky(matrices: np.ndarray) -> np.ndarray:
    """The lower factors, once each diagonal is raised in place by what rounding may have taken."""
    np.einsum("...ii->...i", matrices)[...] *= 1 + matrices.shape[-1] * np.finfo(float).eps
    return np.linalg.cholesky(matrices)


def inverse_root(matrices: np.ndarray) -> np.ndarray:
    """The inverse ``R`` of each Cholesky factor, so that ``R^H R`` is the matrix's inverse.

    It is good for condition numbers up to about 1e12. Nearer to 1e16, LAPACK's is much better.
    """
    root = cholesky(matrices)
    _invert_lower(root)
    return root


def gains(s: np.ndarray) -> np.ndarray:
    """The largest singular value at each frequency."""
    squares = np.empty(len(s))
    for some in groups(len(s), s.shape[1] ** 2):
        squares[some] = np.linalg.eigvalsh(s[some].conj().mT @ s[some])[:, -1]
    return np.sqrt(squares.clip(0))


def without_gain(s: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The nearest matrices to `s` whose gains are within `limits`; symmetric if `s` is."""
    s, over = s.copy(), gains(s) > limits
    left, values, right = np.linalg.svd(s[over])
    s[over] = left * np.minimum(values, limits[over, None])[:, None] @ right
    return s
