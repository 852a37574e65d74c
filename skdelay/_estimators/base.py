"""What the estimators share: checks of parameters, the score, and the limit on BLAS threads."""

import threading
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from threadpoolctl import ThreadpoolController

from .data import samples

# Double precision holds no more digits than this, and an exact match must not score infinity.
_MOST_DIGITS = 16.0


def is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}")


def check_number(
    name: str, value: Any, low: float, high: float, *, auto: bool = True, whole: bool = False
) -> None:
    """Require ``low < value < high``."""
    if auto and is_auto(value):
        return
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (is_number and low < value < high):
        kind = f"{'an integer' if whole else 'a number'} above {low:g}"
        limit = f" and below {high:g}" if np.isfinite(high) else ""
        either = "'auto' or " if auto else ""
        raise ValueError(f"{name} must be {either}{kind}{limit}; got {value!r}")


def check_range(name: str, value: Any, least: float = -np.inf) -> tuple[float, float]:
    """Require a finite ``(low, high)`` with ``least < low < high``."""
    try:
        low, high = (float(end) for end in value)
    except (TypeError, ValueError):
        low = high = np.nan
    if isinstance(value, str) or not least < low < high < np.inf:
        floor = f"{least:g} < " if np.isfinite(least) else ""
        raise ValueError(f"{name} must be (low, high) with {floor}low < high; got {value!r}")
    return low, high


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


_controller = cache(ThreadpoolController)
_limit, _limit_lock = ExitStack(), threading.Lock()
_limit_holders: list[None] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread, which is quicker on small matrices and leaves cores for jobs.

    The limit is global, so the first thread in sets it and the last one out lifts it.
    """
    with _limit_lock:
        if not _limit_holders:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _limit_holders.append(None)
    try:
        yield
    finally:
        with _limit_lock:
            _limit_holders.pop()
            if not _limit_holders:
                _limit.close()
