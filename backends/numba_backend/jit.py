"""Compiling kernels, and keeping them on disk.

Numba's own cache misses edits to the files that a kernel inlines, and two processes that add to its shared
index at once can pair a key with the wrong code. Here each kernel has a file of its own, named by a hash of
its signature (which spells out the semiring's programs), the processor, and the code that it uses.

Numba has no public way to replace its cache, so this module uses the private interfaces below. They are the
first suspects when a new Numba breaks the kernels, and tests/backends/test_kernel_cache.py covers the cache.

- `Dispatcher._cache` is the object that a dispatcher asks before it compiles. `_DiskCache` takes its place,
  with the methods of `numba.core.caching.FunctionCache`.
- `CompileResult._reduce` and `CompileResult._rebuild` turn machine code into picklable data and back.
- `Dispatcher._compile_for_args` runs when a call finds no compiled signature. It is wrapped so that the
  compiler runs off the main thread.
- The option `_nrt=False` leaves reference counting out of inlined functions, which therefore cannot allocate.
- `codegen.magic_tuple()` gives the target triple, the processor's name and its features.

The private names in `codegen/` are explained in its `__init__.py`, and the compiler's locks in
`semiring.backends.execution.fork_safety`.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import threading
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import llvmlite
import numba
import numpy as np
from numba.core import compiler, serialize

from semiring.backends.execution.threads import interruptibly
from semiring.backends.numba_backend.fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])


def cache_folder() -> Path:
    if os.environ.get("SEMIRING_CACHE_DIR"):
        return Path(os.environ["SEMIRING_CACHE_DIR"])
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(os.path.expanduser(base)) / "semiring"


def _write_atomically(path: Path, data: bytes) -> None:
    """Write a file so that readers see all of it or none. Unlike `tempfile`, this follows the umask."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


class _DiskCache:
    """The interface that a Numba dispatcher expects of its cache. A disk that fails only costs time."""

    cache_path = None

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self.function, self.options = function, options

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        """The kernel's file, or None if there is no telling which code it is compiled from."""
        code = fingerprint(self.function, getattr(signature, "args", signature))
        if code is None:
            return None
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        settings = sorted(self.options.items()), numba.config.BOUNDSCHECK, int(numba.config.OPT)
        key = repr((code, codegen.magic_tuple(), versions, settings))
        return cache_folder() / f"{self.function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:32]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if path := self._path(signature, context.codegen()):
            with contextlib.suppress(OSError):
                stored = path.read_bytes()
                checksum, data = stored[:32], stored[32:]
                if checksum == hashlib.sha256(data).digest():
                    return compiler.CompileResult._rebuild(context, *pickle.loads(data))
        _announce()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # the code holds addresses in this process
            return
        if path := self._path(signature, result.codegen):
            data = serialize.dumps(result._reduce())
            with contextlib.suppress(OSError):
                _write_atomically(path, hashlib.sha256(data).digest() + data)

    def flush(self) -> None:
        """Nothing is held back."""


@functools.cache
def _announce() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print("semiring: compiling kernels for this machine; later runs reuse them", file=sys.stderr)


def _off_the_main_thread(compile: Callable[..., Any], *arguments: Any) -> Any:
    """Compile on another thread, so that Ctrl-C neither waits for the compiler nor breaks it off."""
    if threading.current_thread() is not threading.main_thread():
        return compile(*arguments)
    return interruptibly(lambda: compile(*arguments))


def kernel(function: Function) -> Function:
    """Compile a function that is called from Python: without the GIL, and cached on disk."""
    if numba.config.DISABLE_JIT:  # the backend then declines all work, but its modules must still import
        return function
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = numba.njit(**options)(function)
    dispatcher._cache = _DiskCache(function, options)
    dispatcher._compile_for_args = functools.partial(_off_the_main_thread, dispatcher._compile_for_args)
    return dispatcher  # type: ignore[no-any-return]


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True, "_nrt": False}
    return numba.njit(error_model="numpy", **options)(function)  # type: ignore[no-any-return]
