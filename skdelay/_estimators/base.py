"""What the estimators share: the score and the tags."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from .._catalogue.messages import finding, warn
from .._data.data import samples
from .._numerics.sweep import Sweep

# Double precision holds no more digits than this, and an exact match must not score infinity.
MOST_DIGITS = 16.0


def warn_outside(f: np.ndarray, known: np.ndarray) -> bool:
    """Warn of frequencies outside the `known` sweep, as plain folds hold out; say if any are."""
    slack = 1e-9 * known[-1]
    inside = np.zeros(len(f), dtype=bool)
    for run in Sweep(known).segments:
        low, high = known[run][[0, -1]]
        inside |= (f >= low - slack) & (f <= high + slack)
    if inside.all():
        return False
    warn(finding("out of band"), stacklevel=3)
    return True


def digits_matched(predicted: np.ndarray, actual: np.ndarray, sample_weight: Any = None) -> float:
    """``-log10(rms error / rms of actual)``, over the entries that both have."""
    if predicted.shape != actual.shape:
        raise ValueError(f"y has shape {actual.shape}, but the fit gives {predicted.shape}")
    weights = np.ones(len(actual)) if sample_weight is None else np.asarray(sample_weight, float)
    if weights.shape != actual.shape[:1] or not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError(f"sample_weight must be {len(actual)} finite numbers, none negative")
    predicted, actual = (each.reshape(len(each), -1) for each in (predicted, actual))
    present = np.isfinite(predicted[0] + actual[0])
    errors_and_data = np.array([predicted - actual, actual])[..., present]
    both = np.sqrt(weights)[:, None] * errors_and_data
    error, size = map(np.linalg.norm, both)
    if not error:
        return MOST_DIGITS
    return float(min(np.log10(size / error), MOST_DIGITS)) if size else -MOST_DIGITS


class ResponseEstimator(BaseEstimator):
    """An estimator whose samples are frequency points and whose target is complex."""

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Count the digits to which the prediction matches the data.

        Parameters
        ----------
        X : array of shape (n,) or (n, 1), or skrf.Network
            Frequencies in hertz, or a Network.
        y : complex array of shape (n, ...), optional
            The responses, unless `X` is a Network.
        sample_weight : array of shape (n,), optional
            The weight of each frequency in both means.

        Returns
        -------
        float
            ``-log10(rms error / rms of y)``. R² could not tell an error of 1e-9 from 1e-13.
        """
        f, values, _ = samples(X, y)
        return digits_matched(self.predict(f), values, sample_weight)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = True
        tags.input_tags.positive_only = True
        tags.target_tags.required = True
        tags.target_tags.multi_output = True
        return tags
