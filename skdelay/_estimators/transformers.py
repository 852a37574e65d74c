"""Pipeline steps from Network to Network."""

from typing import Any, Self

import skrf
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from .._data.data import require_network
from .._network.band import crop
from .._network.modes import check_pairs, to_mixed_mode


class _NetworkStep(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A step that learns nothing."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters against the Network `X`; there is nothing to learn."""
        self._check(require_network(X, type(self).__name__))
        return self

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

    def __init__(self, pairs: Any) -> None:
        self.pairs = pairs

    def _check(self, network: skrf.Network) -> None:
        check_pairs(self.pairs, network.nports)

    def transform(self, X: Any) -> skrf.Network:
        """Return the Network `X` in mixed mode."""
        return to_mixed_mode(require_network(X, "MixedMode"), self.pairs)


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

    def _check(self, network: skrf.Network) -> None:
        crop(network, self.low, self.high)

    def transform(self, X: Any) -> skrf.Network:
        """Return the part of the Network `X` that lies in the band."""
        return crop(require_network(X, "FrequencyBand"), self.low, self.high)
