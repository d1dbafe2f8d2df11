"""How many threads a call may keep busy, those that BLAS starts included.

BLAS has one setting for the whole process. So while several products run, the lowest of their limits holds,
and the last product to end restores the setting.
"""

import contextlib
import functools
import os
import threading
import time
from collections.abc import Iterator
from contextvars import ContextVar

from semiring.backends.execution import cgroups

LANES, WIDE_LANES = 32, 256
"""The number of sources that one core searches at once, and that it does for hops alone."""

_workers: ContextVar[int | None] = ContextVar("workers", default=None)

_ALL_CORES = os.cpu_count() or 1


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


class _SharedSetting:
    """The limits of the products under way, and the numbers of threads that BLAS had before them."""

    def __init__(self) -> None:
        from threadpoolctl import ThreadpoolController

        self._libraries = ThreadpoolController().select(user_api="blas").lib_controllers
        self._lock = threading.Lock()
        self._limits: dict[object, int] = {}
        self._original: list[int] = []
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget_other_threads)

    def add(self, product: object, limit: int) -> None:
        with self._lock:
            if not self._limits:
                self._original = [library.num_threads or _ALL_CORES for library in self._libraries]
            self._limits[product] = limit
            self._apply()

    def remove(self, product: object) -> None:
        with self._lock:
            if self._limits.pop(product, None) is not None:
                self._apply()

    def _apply(self) -> None:
        for library, original in zip(self._libraries, self._original, strict=True):
            # In threadpoolctl 3.8, the first thread to call OpenBLAS's `set_num_threads` owns the setting,
            # and other threads' calls do nothing. Products start and end on any thread, and must neither take
            # the setting from the caller nor be locked out of it, so they call the setter behind that rule.
            set_threads = getattr(library, "_real_set_num_threads", library.set_num_threads)
            set_threads(min([original, *self._limits.values()]))

    def _forget_other_threads(self) -> None:
        self._lock = threading.Lock()
        for product in list(self._limits):
            self.remove(product)


_shared: dict[str, _SharedSetting] = {}


@contextlib.contextmanager
def limited_blas() -> Iterator[None]:
    """Keep BLAS to `available_cores` in this block. A lower setting of its own is kept."""
    cores = available_cores()
    if cores >= _ALL_CORES:
        yield
        return
    # Threads that race here agree through `setdefault`.
    setting = _shared.get("blas") or _shared.setdefault("blas", _SharedSetting())
    product = object()  # identifies this block's limit
    try:
        setting.add(product, cores)
        yield
    finally:
        setting.remove(product)
