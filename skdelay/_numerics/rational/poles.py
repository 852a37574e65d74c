r"""A set of stable poles, and the real basis functions that they give.

Notes
-----
The basis functions are a constant; one for each real pole ``-p``; and two for each pair of poles,
whose denominator is ``d = s^2 + a s + w^2``:

.. math:: 1, \qquad \frac{p}{s + p}, \qquad \frac{a (s + a)}{d}, \quad \frac{a w}{d}.

They span the usual partial fractions with real residues. Each peaks near one, which keeps the
normal equations well scaled, and is the voltage of one section of the netlist for a current at one
of its nodes.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Poles:
    """Real poles at ``-rates``, and complex `pairs`, each given by its upper member."""

    rates: np.ndarray
    pairs: np.ndarray

    @classmethod
    def of(cls, roots: np.ndarray) -> "Poles":
        """From stable roots that include both members of each pair."""
        rates = -roots[roots.imag == 0].real
        pairs = roots[roots.imag > 0]
        return cls(np.sort(rates), np.sort_complex(pairs))

    @property
    def roots(self) -> np.ndarray:
        """Every pole, in the order of the basis after the constant."""
        return np.r_[-self.rates, np.column_stack([self.pairs, self.pairs.conj()]).ravel()]

    @property
    def order(self) -> int:
        return len(self.rates) + 2 * len(self.pairs)

    def basis(self, s: np.ndarray) -> np.ndarray:
        """A column a basis function."""
        s = s[:, None]
        first = 1 + len(self.rates)
        a = -2 * self.pairs.real
        w = np.abs(self.pairs)
        common = a / ((s - self.pairs) * (s - self.pairs.conj()))
        basis = np.ones((len(s), 1 + self.order), complex)
        basis[:, 1:first] = self.rates / (s + self.rates)
        basis[:, first::2] = common * (s + a)
        basis[:, first + 1 :: 2] = common * w
        return basis

    def zeros(self, residues: np.ndarray) -> np.ndarray:
        """The roots of the sum with these `residues`, from a realisation in state space.

        If the sum is ``d + c' inv(s I - A) b``, they are the eigenvalues of ``A - b c' / d``.
        """
        count = self.order
        first = len(self.rates)
        a = -2 * self.pairs.real
        w = np.abs(self.pairs)
        upper = np.arange(first, count, 2)
        of_pairs = np.column_stack([-a, np.zeros_like(a)]).ravel()
        dynamics = np.diag(np.r_[-self.rates, of_pairs])
        dynamics[upper, upper + 1] = -w
        dynamics[upper + 1, upper] = w
        inputs = np.r_[self.rates, np.column_stack([a, 0 * a]).ravel()]
        outputs = residues[1:].copy()
        outputs[upper + 1] += outputs[upper] * a / w
        return np.linalg.eigvals(dynamics - np.outer(inputs, outputs) / residues[0]).astype(complex)
