"""Work through many networks with joblib, whose backend may be processes, threads or Dask."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

Result = TypeVar("Result")


def _results(
    work: Callable[[Any], Result], items: Sequence[Any], n_jobs: int | None
) -> Iterable[Result]:
    if len(items) < 2 or n_jobs == 1:
        return map(work, items)
    from joblib import Parallel, delayed

    try:
        parallel = Parallel(n_jobs, return_as="generator")
    except ValueError:  # a backend that can only give every result at the end
        parallel = Parallel(n_jobs)
    return parallel(map(delayed(work), items))


def each_of(
    work: Callable[[Any], Result], items: Sequence[Any], n_jobs: int | None
) -> Iterator[Result]:
    """``work(item)`` for each item, in order and as they finish, counted off on a terminal."""
    shown = len(items) > 1 and sys.stderr is not None and sys.stderr.isatty()
    for done, result in enumerate(_results(work, items, n_jobs), start=1):
        if shown:
            print("\r\x1b[K", end="", file=sys.stderr)
        yield result
        if shown and done < len(items):
            print(f"{done} of {len(items)} done", end="", file=sys.stderr, flush=True)
