"""How many threads a call may keep busy."""

import contextlib
import functools
import os
import time
from collections.abc import Iterator
from contextvars import ContextVar

from semiring.backends.execution import cgroups

_workers: ContextVar[int | None] = ContextVar("workers", default=None)


def available_cores() -> int:
    """The cores that this process may use, within its CPU quota, `NUMBA_NUM_THREADS` and `thread_limit`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = cores, _recent_quota(int(time.monotonic())), _numba_threads(), _workers.get()
    return min(limit for limit in limits if limit is not None)


@contextlib.contextmanager
def thread_limit(workers: int | None) -> Iterator[None]:
    """Keep the products and conversions in this block to `workers` threads. `None` changes nothing."""
    token = _workers.set(workers or _workers.get())
    try:
        yield
    finally:
        _workers.reset(token)


@functools.lru_cache(maxsize=1)
def _recent_quota(second: int) -> int | None:
    """Return the CPU quota, cached for the given second.

    A quota can change while the process runs, but reading it takes longer than a small product.
    """
    return cgroups.cpu_quota()


def _numba_threads() -> int | None:
    """Read `NUMBA_NUM_THREADS` without loading Numba. Numba itself reports a bad value."""
    try:
        threads = int(os.environ.get("NUMBA_NUM_THREADS", 0))
    except ValueError:
        return None
    return threads if threads > 0 else None
