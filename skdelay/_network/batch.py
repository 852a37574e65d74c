"""Work through many networks with joblib, whose backend may be processes, threads or Dask."""

import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import pandas as pd
import skrf
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._estimators.labels import chosen_paths

Result = TypeVar("Result")


def each(
    work: Callable[[Any], Result], items: Sequence[Any], n_jobs: int | None
) -> Iterator[Result]:
    """``work(item)`` for each item, in order and as they finish, counted off on a terminal."""
    shown = len(items) > 1 and sys.stderr is not None and sys.stderr.isatty()
    parallel = Parallel(n_jobs if len(items) > 1 else 1, return_as="generator")
    for done, result in enumerate(parallel(delayed(work)(item) for item in items), start=1):
        if shown:
            print("\r\x1b[K", end="", file=sys.stderr)
        yield result
        if shown and done < len(items):
            print(f"{done} of {len(items)} done", end="", file=sys.stderr, flush=True)


def prepare(estimator: Any, network: skrf.Network) -> tuple[Any, skrf.Network]:
    """A copy of the last step of `estimator`, and `network` after any steps before it."""
    estimator = clone(estimator)
    if not isinstance(estimator, Pipeline):
        return estimator, network
    return estimator[-1], estimator[:-1].fit_transform(network) if len(estimator) > 1 else network


def fit_entries(estimator: Any, network: skrf.Network, entries: Any) -> pd.DataFrame:
    """Fit `estimator` to only these `entries`, and return its table with their names."""
    chosen = chosen_paths(entries, network.s.shape[1:], network)
    estimator.fit(network.f, network.s.reshape(len(network.f), -1)[:, list(chosen)])
    table = getattr(estimator, "best_estimator_", estimator).to_frame()
    return table.assign(path=list(chosen.values()))
