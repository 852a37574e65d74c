"""Threads: ours, and the limit on those of BLAS."""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import NamedTuple

from threadpoolctl import ThreadpoolController

from .._numerics.threads import in_threads, sharing, thread_count


@cache
def _controller_with(scipy_loaded: bool) -> ThreadpoolController:
    return ThreadpoolController()


def _controller() -> ThreadpoolController:
    """A controller sees only the libraries that are loaded, and SciPy brings a BLAS of its own."""
    return _controller_with("scipy.linalg" in sys.modules)


_limit, _limit_lock = ExitStack(), threading.Lock()
_limit_holders: list[None] = []


def _spare_threads() -> int:
    """The threads that BLAS would use, up to two; one in a worker of joblib, which limits them.

    About two thirds of a delay's time is in matrix products, so more would gain little.
    """
    return min([2, *(pool["num_threads"] for pool in _controller().select(user_api="blas").info())])


@contextmanager
def one_blas_thread(scipy_too: bool = True, n_jobs: int | None = None) -> Iterator[None]:
    """Keep BLAS to one thread, which is quicker on small matrices, and use `n_jobs` of our own.

    The limit is global, so the first thread in sets it and the last one out lifts it. SciPy's BLAS
    is loaded first, so that the limit covers it, unless the work has no use for it.
    """
    if scipy_too:
        import scipy.linalg  # noqa: F401
    jobs = n_jobs or max(thread_count(), _spare_threads())
    with _limit_lock:
        if not _limit_holders:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _limit_holders.append(None)
    try:
        with sharing(jobs if jobs > 0 else max((os.cpu_count() or 1) + 1 + jobs, 1)):
            yield
    finally:
        with _limit_lock:
            _limit_holders.pop()
            if not _limit_holders:
                _limit.close()


class Threads(NamedTuple):
    """A user's `n_jobs` and `verbose`."""

    n_jobs: int | None = None
    verbose: int = 0

    def over_blocks(self, work: Callable, blocks: Sequence) -> Iterable:
        """`work` on each block of entries. The threads share the blocks, or help within a lone one.

        The blocks share factorisations, so they stay in this process whatever joblib prefers.
        """
        with one_blas_thread(scipy_too=False, n_jobs=self.n_jobs):
            if not self.verbose:
                return in_threads(work, blocks)
            from joblib import Parallel, delayed

            run = Parallel(thread_count(), "threading", verbose=self.verbose)
            return run(map(delayed(work), blocks))
