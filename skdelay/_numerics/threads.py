"""Share matrix work among threads. No result depends on how many there are."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar

# How many threads the work at hand may use, and their pool. Within one of them there is none.
_ALONE = 1, None
_SHARED: ContextVar[tuple[int, ThreadPoolExecutor | None]] = ContextVar("threads", default=_ALONE)

# Up to this many points, the work on one response is mostly the interpreter's. So responses are
# better batched, and threads that shared one would only wait for each other. By timing.
LONG_SWEEP = 4000


def thread_count() -> int:
    """How many threads the work at hand may use."""
    return _SHARED.get()[0]


@contextmanager
def sharing(count: int) -> Iterator[None]:
    """Let the work within use `count` threads. They start when first needed, and end with it."""
    if count == thread_count():
        yield
        return
    with ThreadPoolExecutor(count, initializer=_SHARED.set, initargs=(_ALONE,)) as pool:
        token = _SHARED.set((count, pool) if count > 1 else _ALONE)
        try:
            yield
        finally:
            _SHARED.reset(token)


def in_threads(work: Callable, items: Sequence) -> list:
    """`work` on each of `items`, shared among the threads that there are."""
    pool = _SHARED.get()[1]
    return list(pool.map(work, items) if pool and len(items) > 1 else map(work, items))


def meanwhile(work: Callable[[], object]) -> None:
    """Let a spare thread, if there is one, get on with `work` that will be needed anyway."""
    if pool := _SHARED.get()[1]:
        pool.submit(work)
