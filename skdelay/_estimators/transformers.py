"""Pipeline steps from Network to Network, or from a lot to a lot."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import skrf
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from .._analysis.extension import Extension, check_count, extend_ports
from .._data.data import as_network, is_lot
from .._network.band import crop
from .._network.modes import check_pairs, to_mixed_mode
from .lots import load, members_of


class _NetworkStep(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A step that learns nothing. It takes one Network, or a lot as `DelayFeatures` does."""

    def _apply(self, network: skrf.Network) -> skrf.Network:
        raise NotImplementedError

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters against `X`, if it is one Network; there is nothing to learn."""
        if isinstance(X, skrf.Network):
            self._check(X)
        return self

    def transform(self, X: Any) -> Any:
        """Return the changed Network; for a lot, a list of them, or a column with its index."""
        if not is_lot(X) and (network := as_network(X)) is not None:
            return self._apply(network)
        members = members_of(X)
        changed = [self._apply(load(item)) for item in members[0]]
        labelled = isinstance(X, pd.DataFrame | pd.Series)
        return pd.DataFrame(np.fromiter(changed, object), members.index) if labelled else changed

    def set_output(self, *, transform: Any = None) -> Self:
        """Accept a pipeline's setting. The output is a Network whatever it is."""
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


class MixedMode(_NetworkStep):
    """:func:`to_mixed_mode` as a pipeline step.

    Parameters
    ----------
    pairs : list of (int, int)
        The positive and negative port of each pair, counted from 1.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skdelay import DelayEstimator, MixedMode, datasets
    >>> steps = make_pipeline(MixedMode([(1, 3), (2, 4)]), DelayEstimator())
    >>> table = steps.fit(datasets.differential_pair())[-1].to_frame().set_index("path")
    >>> print(f"{table.delay['Sdd21'] * 1e9:.2f} ns")
    1.00 ns
    """

    def __init__(self, pairs: Iterable) -> None:
        self.pairs = pairs

    def _check(self, network: skrf.Network) -> None:
        check_pairs(self.pairs, network.nports)

    def _apply(self, network: skrf.Network) -> skrf.Network:
        return to_mixed_mode(network, self.pairs)


class FrequencyBand(_NetworkStep):
    """Crop a Network to a band, keeping its modes, names and impedances.

    Parameters
    ----------
    low, high : float, optional
        The edges in hertz, both included. None leaves that end as it is.

    Examples
    --------
    >>> from skdelay import FrequencyBand, datasets
    >>> float(FrequencyBand(1e9, 5e9).fit_transform(datasets.line()).f[-1])
    5000000000.0
    """

    def __init__(self, low: float | None = None, high: float | None = None) -> None:
        self.low = low
        self.high = high

    def _apply(self, network: skrf.Network) -> skrf.Network:
        return crop(network, self.low, self.high)

    _check = _apply


class ExtendPorts(_NetworkStep):
    """:func:`extend_ports` as a pipeline step.

    Parameters
    ----------
    extensions : list of float or skrf.Network
        For each port, seconds one way; or the one-port of its lead, open or shorted.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skdelay import DelayEstimator, ExtendPorts, datasets
    >>> steps = make_pipeline(ExtendPorts([120e-12, 300e-12]), DelayEstimator())
    >>> print(f"{steps.fit(datasets.line(delay=1e-9))[-1].delay_[1, 0] * 1e9:.2f} ns")
    0.58 ns
    """

    def __init__(self, extensions: Sequence[Extension]) -> None:
        self.extensions = extensions

    def _check(self, network: skrf.Network) -> None:
        check_count(self.extensions, network.nports)

    def _apply(self, network: skrf.Network) -> skrf.Network:
        return extend_ports(network, self.extensions)
