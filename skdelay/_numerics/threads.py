"""Share matrix work among threads. No result depends on how many there are."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar

# How many threads the work at hand may use. In a thread that is started here it is one again.
THREADS = ContextVar("threads", default=1)

# Up to this many points, the work on one response is mostly the interpreter's, so threads would
# only wait for each other. By timing.
LONG_SWEEP = 4000


def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, initializer=THREADS.set, initargs=(1,))


def in_threads(work: Callable, items: Sequence) -> Iterator:
    """``map(work, items)``, shared among the threads that there are."""
    if min(len(items), THREADS.get()) > 1:
        with _pool(THREADS.get()) as pool:
            yield from pool.map(work, items)
    else:
        yield from map(work, items)


@contextmanager
def meanwhile(work: Callable[[], object]) -> Iterator[None]:
    """Let a spare thread, if there is one, get on with `work` that will be needed anyway."""
    with _pool(1) as pool:
        if THREADS.get() > 1:
            pool.submit(work)
        yield
