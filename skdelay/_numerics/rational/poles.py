"""A set of stable poles, and the real terms that they span."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Poles:
    """Real poles at ``-rates``, and complex `pairs`, each given by its upper member.

    The terms are a constant; ``p / (s + p)`` for each rate; and for each pair, with
    ``d = s**2 + a s + w**2``, both ``a (s + a) / d`` and ``a w / d``. Each peaks near one, and is
    the voltage of one cell of the netlist for a current at one of its nodes.
    """

    rates: np.ndarray
    pairs: np.ndarray

    @classmethod
    def of(cls, roots: np.ndarray) -> "Poles":
        """From stable roots that include both members of each pair."""
        return cls(np.sort(-roots[roots.imag == 0].real), np.sort_complex(roots[roots.imag > 0]))

    @property
    def roots(self) -> np.ndarray:
        """Every pole, in the order of the terms after the constant."""
        return np.r_[-self.rates, np.column_stack([self.pairs, self.pairs.conj()]).ravel()]

    @property
    def order(self) -> int:
        return len(self.rates) + 2 * len(self.pairs)

    def terms(self, s: np.ndarray) -> np.ndarray:
        """A column a term."""
        s, first = s[:, None], 1 + len(self.rates)
        a, w = -2 * self.pairs.real, np.abs(self.pairs)
        common = a / ((s - self.pairs) * (s - self.pairs.conj()))
        terms = np.ones((len(s), 1 + self.order), complex)
        terms[:, 1:first] = self.rates / (s + self.rates)
        terms[:, first::2], terms[:, first + 1 :: 2] = common * (s + a), common * w
        return terms

    def zeros(self, weights: np.ndarray) -> np.ndarray:
        """The roots of the terms' sum with these `weights`, from a realisation in state space."""
        count, first = self.order, len(self.rates)
        a, w = -2 * self.pairs.real, np.abs(self.pairs)
        upper = np.arange(first, count, 2)
        dynamics = np.diag(np.r_[-self.rates, np.column_stack([-a, 0 * a]).ravel()])
        dynamics[upper, upper + 1], dynamics[upper + 1, upper] = -w, w
        inputs = np.r_[self.rates, np.column_stack([a, 0 * a]).ravel()]
        outputs = weights[1:].copy()
        outputs[upper + 1] += outputs[upper] * a / w
        return np.linalg.eigvals(dynamics - np.outer(inputs, outputs) / weights[0]).astype(complex)
