"""Every thread that the numerics start, and the limit on those of BLAS."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import NamedTuple, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")


class _Allowed(NamedTuple):
    """A user's `n_jobs` and `verbose`."""

    n_jobs: int | None = None
    verbose: int = 0


_BY_DEFAULT = _Allowed()
_allowed = ContextVar("threads", default=_BY_DEFAULT)
_choosing = threading.Lock()


@cache
def _blas(scipy_loaded: bool) -> ThreadpoolController:
    """A controller sees only the libraries that are loaded, and SciPy brings a BLAS of its own."""
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread(scipy_too: bool = True) -> Iterator[bool]:
    """Keep BLAS to one thread, which is quicker on small matrices; say whether it had more.

    A library that is limited already is left alone. The limit may be another thread's, which alone
    can lift it. SciPy's BLAS is loaded first, unless the work has no use for it.
    """
    if scipy_too:
        import scipy.linalg  # noqa: F401
    with _choosing:
        blas = _blas("scipy.linalg" in sys.modules)
        free = [pool["filepath"] for pool in blas.info() if pool["num_threads"] > 1]
        limit = blas.select(filepath=free).limit(limits=1)
    with limit:
        yield bool(free)


@contextmanager
def using_threads(n_jobs: int | None, verbose: int = 0) -> Iterator[None]:
    """Within this, the calling thread's work obeys a user's `n_jobs` and `verbose`."""
    token = _allowed.set(_Allowed(n_jobs, verbose))
    try:
        yield
    finally:
        _allowed.reset(token)


def side_by_side(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`work` on each of `items`: on two threads, unless only one is allowed."""
    if _allowed.get().n_jobs == 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(work, items))


@contextmanager
def meanwhile(fill_cache: Callable[[Item], object], item: Item) -> Iterator[None]:
    """Fill a cache on a second thread while the block runs. With one thread, leave it for later."""
    if _allowed.get().n_jobs == 1:
        yield
        return
    with ThreadPoolExecutor(1) as spare:
        spare.submit(fill_cache, item)
        yield


def over_blocks(work: Callable[[Item], Result], blocks: Sequence[Item]) -> list[Result]:
    """`work` on each block of entries, by default on two threads if BLAS could have used two.

    The blocks share factorisations, so they stay in this process whatever joblib prefers.
    """
    n_jobs, verbose = _allowed.get()

    def in_worker(block: Item) -> Result:
        # A count that the user gave is all spent on the workers, so none may start a helper.
        with using_threads(None if n_jobs is None else 1):
            return work(block)

    with one_blas_thread(scipy_too=False) as blas_had_more:
        if len(blocks) < 2 and not verbose:
            return [work(block) for block in blocks]
        from joblib import Parallel, delayed

        by_default = 2 if blas_had_more else 1
        run = Parallel(n_jobs or by_default, "threading", verbose=verbose)
        return run(map(delayed(in_worker), blocks))
