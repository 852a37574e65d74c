"""A lot as scikit-learn passes it: a list, a column or a NetworkSet, of Networks or of paths."""

import os
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import skrf

from .._files.assemble import Hints
from .._files.reading import lot_in, network_of, read_network


def members_of(X: Any) -> pd.DataFrame:
    """One column with a row a network. Each keeps the label of its row in `X`, if that has one."""
    if isinstance(X, str | os.PathLike | skrf.Network):
        raise TypeError("X must be a list of Networks or paths; put a single one in a list")
    labels = X.index if isinstance(X, pd.DataFrame | pd.Series) else None
    if isinstance(X, pd.DataFrame | np.ndarray) and X.shape[1:] == (1,):
        X = np.asarray(X)[:, 0]
    items: list[Any] = list(X.to_numpy() if isinstance(X, pd.DataFrame) else X)
    if not items:
        raise ValueError("X holds no networks")
    for item in items:
        if not isinstance(item, str | os.PathLike | skrf.Network):
            raise TypeError(f"X must hold Networks or paths, and holds a {type(item).__name__}")
    lots = [*map(_networks_in, items)]
    index = None if labels is None else labels.repeat([*map(len, lots)])
    return pd.DataFrame(np.fromiter(chain(*lots), object), index)


def _networks_in(item: Any) -> list[Any]:
    """`item` itself, or each network of a swept file."""
    if isinstance(item, skrf.Network):
        return [item]
    file = Path(os.path.abspath(item))  # a worker need not share our working directory
    lot = lot_in(file, Hints())
    return [network_of(file, name, member, Hints()) for name, member in lot.items()] or [str(file)]


def load(item: Any) -> skrf.Network:
    """One of those members as a Network."""
    return item if isinstance(item, skrf.Network) else read_network(item)
