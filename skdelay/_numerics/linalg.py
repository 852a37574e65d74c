"""Many small matrices at once: their inverse Cholesky factors, and their largest singular values.

Notes
-----
The largest singular value of ``S`` is the root of the largest eigenvalue of ``S^H S``. The nearest
matrix with none over a limit has the same singular vectors, and its values clipped at that limit.
"""

import numpy as np

from .sweep import groups

TINY = np.finfo(float).tiny  # keeps a divisor from zero


def solve_lower(lower: np.ndarray, right: np.ndarray) -> np.ndarray:
    """By halves. NumPy's solver ignores the zeros, which makes 40 ports a third slower."""
    if (half := lower.shape[-1] // 2) < 8:
        return np.linalg.inv(lower) @ right
    top = solve_lower(lower[..., :half, :half], right[..., :half, :])
    rest = right[..., half:, :] - lower[..., half:, :half] @ top
    return np.concatenate([top, solve_lower(lower[..., half:, half:], rest)], axis=-2)


def inverse_root(matrices: np.ndarray) -> np.ndarray:
    """The inverse ``R`` of each Cholesky factor, so that ``R^H R`` is the matrix's inverse.

    Each diagonal is first raised, in place, by what rounding may have taken from it.
    """
    diagonals = np.einsum("...ii->...i", matrices)  # a view
    diagonals *= 1 + matrices.shape[-1] * np.finfo(float).eps
    return solve_lower(np.linalg.cholesky(matrices), np.eye(matrices.shape[-1]))


def gains(s: np.ndarray) -> np.ndarray:
    """The largest singular value at each frequency."""
    squares = np.empty(len(s))
    for some in groups(len(s), s.shape[1] ** 2):
        powers = s[some].conj().mT @ s[some]
        squares[some] = np.linalg.eigvalsh(powers)[:, -1]
    return np.sqrt(squares.clip(0))


def without_gain(s: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The nearest matrices to `s` whose gains are within `limits`; symmetric if `s` is."""
    over = gains(s) > limits
    s = s.copy()
    left, values, right = np.linalg.svd(s[over])
    clipped = np.minimum(values, limits[over, None])
    s[over] = left * clipped[:, None] @ right
    return s
