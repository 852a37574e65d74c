"""Work through many networks with joblib, whose backend may be processes, threads or Dask."""

import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from joblib import Parallel, delayed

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
