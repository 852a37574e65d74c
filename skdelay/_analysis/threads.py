"""Threads: ours, and the limit on those of BLAS."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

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


def in_threads(work: Callable, items: Sequence, n_jobs: int | None, verbose: int) -> Iterable:
    """`work` on each item. They share factorisations, so whatever joblib prefers, use threads."""
    if n_jobs in (None, 1) and not verbose:
        return map(work, items)
    from joblib import Parallel, delayed

    return Parallel(n_jobs, backend="threading", verbose=verbose)(map(delayed(work), items))
