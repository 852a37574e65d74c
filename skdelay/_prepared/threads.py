"""Threads: ours, and the limit on those of BLAS."""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import NamedTuple

from threadpoolctl import ThreadpoolController


@cache
def _controller_with(scipy_loaded: bool) -> ThreadpoolController:
    return ThreadpoolController()


def _controller() -> ThreadpoolController:
    """A controller sees only the libraries that are loaded, and SciPy brings a BLAS of its own."""
    return _controller_with("scipy.linalg" in sys.modules)


_limit, _limit_lock = ExitStack(), threading.Lock()
_limit_holders: list[None] = []


@contextmanager
def one_blas_thread(scipy_too: bool = True) -> Iterator[None]:
    """Keep BLAS to one thread, which is quicker on small matrices and leaves cores for jobs.

    The limit is global, so the first thread in sets it and the last one out lifts it. SciPy's BLAS
    is loaded first, so that the limit covers it, unless the work has no use for it.
    """
    if scipy_too:
        import scipy.linalg  # noqa: F401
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


def spare_threads() -> int:
    """The threads that BLAS would use, up to two; one in a worker of joblib, which limits them.

    About two thirds of a delay's time is in matrix products, so more would gain little.
    """
    return min([2, *(pool["num_threads"] for pool in _controller().select(user_api="blas").info())])


def _in_threads(jobs: int, verbose: int, work: Callable, items: Sequence) -> Iterable:
    """`work` on each item. They share factorisations, so whatever joblib prefers, use threads."""
    if verbose:
        from joblib import Parallel, delayed

        return Parallel(jobs, backend="threading", verbose=verbose)(map(delayed(work), items))
    threads = jobs if jobs > 0 else max((os.cpu_count() or 1) + 1 + jobs, 1)
    if min(threads, len(items)) <= 1:
        return map(work, items)
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))


class Threads(NamedTuple):
    """A user's `n_jobs` and `verbose`."""

    n_jobs: int | None = None
    verbose: int = 0

    def maps(self, over_blocks: bool) -> tuple[Callable, Callable]:
        """A map over blocks of entries, which reports progress, and one for the work within them.

        One of the two has the threads.
        """
        jobs = self.n_jobs or spare_threads()
        outer, inner = (jobs, 1) if over_blocks else (1, jobs)
        return partial(_in_threads, outer, self.verbose), partial(_in_threads, inner, 0)
