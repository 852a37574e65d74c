"""Threads: ours, and the limit on those of BLAS."""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache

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


def threaded_map(n_jobs: int | None = None, verbose: int = 0) -> Callable:
    """A `map` in threads, whatever joblib prefers, since the items share factorisations."""
    jobs = n_jobs or spare_threads()
    threads = jobs if jobs > 0 else max((os.cpu_count() or 1) + 1 + jobs, 1)

    def run(work: Callable, items: Sequence) -> Iterable:
        if verbose:
            from joblib import Parallel, delayed

            return Parallel(jobs, backend="threading", verbose=verbose)(map(delayed(work), items))
        if min(threads, len(items)) <= 1:
            return map(work, items)
        with ThreadPoolExecutor(threads) as pool:
            return list(pool.map(work, items))

    return run
