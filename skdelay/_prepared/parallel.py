"""Threads: joblib's for blocks of entries, and the limit on those of BLAS."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

from threadpoolctl import ThreadpoolController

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


class Threads(NamedTuple):
    """A user's `n_jobs` and `verbose`."""

    n_jobs: int | None = None
    verbose: int = 0

    def over_blocks(self, work: Callable, blocks: Sequence) -> Iterable:
        """`work` on each block of entries, by default on two threads if BLAS could have used two.

        The blocks share factorisations, so they stay in this process whatever joblib prefers.
        """
        with one_blas_thread(scipy_too=False) as spare:
            if len(blocks) < 2 and not self.verbose:
                return [*map(work, blocks)]
            from joblib import Parallel, delayed

            run = Parallel(self.n_jobs or 1 + spare, "threading", verbose=self.verbose)
            return run(map(delayed(work), blocks))
