"""Compiling kernels, and keeping them on disk.

Numba's own cache misses edits to the files that a kernel inlines, and two processes that add to its shared
index at once can pair a key with the wrong code. Here each kernel has a file of its own, named by a hash of
its signature (which spells out the semiring's programs), the processor, and the source that it uses.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numba
from numba.core import compiler, serialize

from semiring.backends.running.threads import interruptibly

Function = TypeVar("Function", bound=Callable[..., Any])


def cache_folder() -> Path:
    if os.environ.get("SEMIRING_CACHE_DIR"):
        return Path(os.environ["SEMIRING_CACHE_DIR"])
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(os.path.expanduser(base)) / "semiring"


@functools.cache
def _sources_digest(module: str) -> str:
    """A hash of `module` and of every module of this backend that it uses, directly or not."""
    found, pending = set(), [module]
    while pending:
        name = pending.pop()
        if name not in found:
            found.add(name)
            for value in vars(sys.modules[name]).values():
                home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
                if str(home).startswith(f"{__package__}."):
                    pending.append(home)
    files = (Path(str(sys.modules[name].__file__)) for name in sorted(found))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


class _DiskCache:
    """The interface that a Numba dispatcher expects of its cache. A disk that fails only costs time."""

    cache_path = None

    def __init__(self, function: Any) -> None:
        self.function = function

    def _path(self, signature: Any, codegen: Any) -> Path:
        sources = _sources_digest(self.function.__module__)
        types = [str(kind) for kind in getattr(signature, "args", signature)]
        key = (
            self.function.__module__,
            types,
            codegen.magic_tuple(),
            sources,
            numba.__version__,
            sys.version,
        )
        return (
            cache_folder() / f"{self.function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}"
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with contextlib.suppress(OSError):
            stored = self._path(signature, context.codegen()).read_bytes()
            if stored[:32] == hashlib.sha256(stored[32:]).digest():
                return compiler.CompileResult._rebuild(context, *pickle.loads(stored[32:]))
        _announce()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        data = serialize.dumps(result._reduce())
        with contextlib.suppress(OSError):
            path = self._path(signature, result.codegen)
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
                file.write(hashlib.sha256(data).digest() + data)
            os.replace(file.name, path)

    def flush(self) -> None:
        """Nothing is held back."""


@functools.cache
def _announce() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print("semiring: compiling kernels for this machine; later runs reuse them", file=sys.stderr)


def _off_the_main_thread(compile: Callable[..., Any], *arguments: Any) -> Any:
    """Ctrl-C neither waits for the compiler nor breaks it off."""
    if threading.current_thread() is not threading.main_thread():
        return compile(*arguments)
    return interruptibly(lambda: compile(*arguments))


def kernel(function: Function) -> Function:
    """Compile a function that is called from Python: without the GIL, and cached on disk."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    dispatcher._cache = _DiskCache(function)
    dispatcher._compile_for_args = functools.partial(_off_the_main_thread, dispatcher._compile_for_args)
    return dispatcher  # type: ignore[no-any-return]


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True, "_nrt": False}
    return numba.njit(error_model="numpy", **options)(function)  # type: ignore[no-any-return]
