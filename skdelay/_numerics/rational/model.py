r"""A fitted model, in cells.

Notes
-----
With the basis functions ``phi_m`` of `poles`, and a row of residues ``c`` for each branch ``k``,

.. math:: S_{ij}(s) = \sum_{k \in ij} e^{-s T_k} \sum_m c_{km} \phi_m(s), \qquad s = i \pi x.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..sweep import advance, groups
from .poles import Poles


@dataclass(frozen=True)
class Model:
    """A sum of branches, each with an entry of the flattened matrix, a delay and its residues."""

    poles: Poles
    ports: int
    entries: np.ndarray
    delays: np.ndarray
    residues: np.ndarray

    def pieces(self, x: np.ndarray) -> Iterator[np.ndarray]:
        """`x` a part at a time, which bounds the memory."""
        values_a_point = max(len(self.delays), self.ports**2)
        return (x[some] for some in groups(max(len(x), 1), values_a_point))

    def branches(self, x: np.ndarray) -> np.ndarray:
        """Each branch without its delay, a column each."""
        return self.poles.basis(1j * np.pi * x) @ self.residues.T

    def phases(self, x: np.ndarray) -> np.ndarray:
        """Each branch's delay as a factor, a column each."""
        distinct, which = np.unique(self.delays, return_inverse=True)
        return advance(x, -distinct)[:, which]

    def gather(self, branches: np.ndarray) -> np.ndarray:
        """The matrices that columns for the branches add up to."""
        count = len(self.entries)
        places = self.entries, np.arange(count)
        total = sparse.csr_array((np.ones(count), places), (self.ports**2, count))
        return (total @ branches.T).T.reshape(-1, self.ports, self.ports)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """The matrices at `x`."""
        branches = (self.branches(part) * self.phases(part) for part in self.pieces(x))
        return np.concatenate([*map(self.gather, branches)])
