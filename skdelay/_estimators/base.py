"""What the estimators share: the score and the tags."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from .._data.data import samples

# Double precision holds no more digits than this, and an exact match must not score infinity.
_MOST_DIGITS = 16.0


def digits_matched(predicted: np.ndarray, actual: np.ndarray) -> float:
    """``-log10(rms error / rms of actual)``."""
    if predicted.shape != actual.shape:
        raise ValueError(f"y has shape {actual.shape}, but the fit gives {predicted.shape}")
    error, size = np.linalg.norm(predicted - actual), np.linalg.norm(actual)
    if not error:
        return _MOST_DIGITS
    return float(min(np.log10(size / error), _MOST_DIGITS)) if size else -_MOST_DIGITS


class ResponseEstimator(BaseEstimator):
    """An estimator whose samples are frequency points and whose target is complex."""

    def score(self, X: Any, y: Any = None) -> float:
        """Count the digits to which the prediction matches the data.

        Parameters
        ----------
        X : array of shape (n,) or (n, 1), or skrf.Network
            Frequencies in hertz, or a Network.
        y : complex array of shape (n, ...), optional
            The responses, unless `X` is a Network.

        Returns
        -------
        float
            ``-log10(rms error / rms of y)``. R² could not tell an error of 1e-9 from 1e-13.
        """
        f, values, _ = samples(X, y)
        return digits_matched(self.predict(f), values)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = True
        tags.input_tags.positive_only = True
        tags.target_tags.required = True
        tags.target_tags.multi_output = True
        return tags
