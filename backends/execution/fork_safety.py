"""Forking while other threads work.

A child has only the thread that forked, so a lock that another thread held is never released there. A fork
therefore waits until no thread is compiling, or importing what we load on demand.

A hook cannot be removed, so importing the library registers none. The first call that runs an algorithm or
loads a backend does. Waiting until Numba loads would be too late: SciPy and FLINT are imported on demand too.

No public interface shows those locks, so this module reads the private ones below. Each is read with a
default. If one disappears, a fork merely stops waiting for it, and the fork tests in
tests/backends/execution/test_control.py fail (some of them are slow tests).

- Numba's `global_compiler_lock` and llvmlite's `ffi.lib` each wrap a lock in the attribute `_lock`.
- `importlib._bootstrap._module_locks` maps the name of each module that is being imported to a weak reference
  to its lock, whose `owner` is the importing thread.
- Before Python 3.12, a `functools.cached_property` keeps a lock in the attribute `lock`.
"""

# `concurrent.futures.thread` and `logging` lock themselves for a fork, and the thread that we wait for may
# need them. The latest hook runs first, so theirs must be registered before ours.
import concurrent.futures.thread  # noqa: F401
import functools
import importlib
import logging  # noqa: F401
import os
import sys
import threading
import time
from typing import Any

_LOADED_ON_DEMAND = {
    "semiring",
    "numba",
    "llvmlite",
    "numpy",
    "scipy",
    "flint",
    "sympy",
    "tqdm",
    "psutil",
    "threadpoolctl",
    "importlib",
}
# Where the locks of the compiler are, in the order in which it takes them.
_COMPILER_LOCKS = {
    "semiring.backends.numba_backend.jit": "compiler_lock",
    "numba.core.compiler_lock": "global_compiler_lock",
    "llvmlite.binding.ffi": "lib",
}
_LONGEST_WAIT = 120  # seconds, so that another library's hook cannot lock the parent up for ever

_forking = threading.local()
_first_call: dict[str, object] = {}


def guard_forks() -> None:
    """Register the hooks once. A race is settled by `setdefault`, since a child could inherit a held lock."""
    call = object()
    if _first_call.setdefault("call", call) is call and hasattr(os, "register_at_fork"):
        os.register_at_fork(before=_pause, after_in_parent=_resume, after_in_child=_start_child)


def _pause() -> None:
    """Before a fork, take the compiler's locks, and wait until no other thread is importing."""
    _forking.held, deadline = [], time.monotonic() + _LONGEST_WAIT
    while True:
        for module, owner in _COMPILER_LOCKS.items():
            lock: Any = getattr(sys.modules.get(module), owner, None)
            while hasattr(lock, "_lock"):
                lock = lock._lock
            if lock is not None and lock.acquire(timeout=max(deadline - time.monotonic(), 0)):
                _forking.held.append(lock)
        if not _another_thread_imports() or time.monotonic() > deadline:
            return
        _resume()  # the import may need the compiler
        time.sleep(0.01)


def _resume() -> None:
    """After a fork, release the locks that `_pause` took."""
    while getattr(_forking, "held", None):  # a fork that began before `guard_forks` did not pause
        _forking.held.pop().release()


def _start_child() -> None:
    _resume()
    if sys.version_info < (3, 12):
        _renew_property_locks()


def _another_thread_imports() -> bool:
    under_way = dict(getattr(importlib._bootstrap, "_module_locks", {}))
    locks = [lock() for name, lock in under_way.items() if name.partition(".")[0] in _LOADED_ON_DEMAND]
    return any(getattr(lock, "owner", None) not in (None, threading.get_ident()) for lock in locks)


def _renew_property_locks() -> None:
    """Replace the lock of each `cached_property`, which all instances share before Python 3.12."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("semiring.")]
    for kind in [value for module in modules for value in vars(module).values() if isinstance(value, type)]:
        for member in vars(kind).values():
            if isinstance(member, functools.cached_property):
                vars(member)["lock"] = threading.RLock()
