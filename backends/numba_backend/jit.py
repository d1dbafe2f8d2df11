"""The decorators with which kernels are written. None of them imports Numba until a kernel must be compiled.

A kernel takes arrays of numbers, scalars, None, `Programs`, and plain or named tuples of all these. Its
result is None, a scalar or a plain tuple of scalars. Numba compiles any other kernel anew in each process, as
it does every kernel on a platform where object code cannot be loaded. A kernel that allocates is cached, but
loading it imports Numba.
"""

import functools
import inspect
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from semiring.backends.execution.threads import interruptibly
from semiring.backends.numba_backend.codegen.lowering import NotCompiledError
from semiring.backends.numba_backend.compiler import disk_cache, linker, translation
from semiring.backends.numba_backend.compiler.deferred import DeferredFunction
from semiring.backends.numba_backend.compiler.entry_point import constants_for
from semiring.backends.numba_backend.compiler.fingerprint import fingerprint
from semiring.backends.numba_backend.compiler.notice import announce_compiling
from semiring.backends.numba_backend.compiler.settings import number_setting
from semiring.backends.numba_backend.compiler.signatures import Kind, UnsupportedKernelError, kind_of

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")
Compiled = Callable[..., Any]

compiler_lock = threading.RLock()
"""Held while a kernel is loaded or compiled. A fork waits for it."""


class Kernel(DeferredFunction):
    """A function that is compiled for each signature with which it is called.

    Attributes
    ----------
    compilations
        How many signatures were not found in the cache.
    in_memory_because
        Why Numba calls the kernel for some signature, or None if all of them run as object code.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, translation.as_dispatcher, "kernel")
        self.compilations = 0
        self.in_memory_because: str | None = None
        self._compiled: dict[Any, Compiled] = {}
        self._not_on_disk: set[Kind] = set()
        self._entry_points: tuple[Compiled, ...] = ()
        self._latest: Compiled = _no_match

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        result = NotImplemented if keywords else self._latest(*arguments)
        return self._dispatch(arguments, keywords) if result is NotImplemented else result

    def _dispatch(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        if keywords or len(arguments) != self.__wrapped__.__code__.co_argcount:
            bound = inspect.signature(self.__wrapped__).bind(*arguments, **keywords)
            bound.apply_defaults()
            arguments = bound.args
        for entry_point in self._entry_points:
            if (result := entry_point(*arguments)) is not NotImplemented:
                self._latest = entry_point
                return result
        if number_setting("DISABLE_JIT", 0):
            return self.__wrapped__(*arguments)
        try:
            signature = kind_of(arguments)
        except UnsupportedKernelError as error:
            compiled = self._for_other_types(arguments, str(error))
        else:
            compiled = self._compiled_for(signature, arguments, compiles=True)
        return _matched(compiled(*arguments))

    def __reduce__(self) -> str:
        """Pickle a kernel by its name, as a function is."""
        return str(self.__wrapped__.__qualname__)

    def specialised(self, examples: tuple[Any, ...], *, compiles: bool = True) -> Compiled:
        """Return the kernel for arguments like `examples`, whether or not their arrays can be written.

        Unless it `compiles`, this raises `NotCompiledError` if the kernel is neither in memory nor on disk.
        """
        signature = kind_of(examples, any_writability=True)
        compiled = self._compiled_for(signature, _writable(examples), compiles=compiles)
        return lambda *arguments: _matched(compiled(*arguments))

    def _compiled_for(self, signature: Kind, arguments: tuple[Any, ...], *, compiles: bool) -> Compiled:
        def load_or_compile() -> None:
            if signature not in self._compiled and not self._load(signature):
                self._not_on_disk.add(signature)
                if compiles:
                    self._compile(signature, arguments)

        if signature not in self._compiled and (compiles or signature not in self._not_on_disk):
            _with_the_compiler(load_or_compile)
        if signature not in self._compiled:
            raise NotCompiledError
        return self._compiled[signature]

    def _for_other_types(self, arguments: tuple[Any, ...], reason: str) -> Compiled:
        """Return the kernel for arguments that have no kind. Numba's types then tell signatures apart."""
        if self.in_memory_because is None or translation.numba_types(arguments) not in self._compiled:
            compiled = _with_the_compiler(lambda: self._in_memory(arguments, reason))
            self._compiled[translation.numba_types(arguments)] = compiled
        return self._compiled[translation.numba_types(arguments)]

    def _load(self, signature: Kind) -> bool:
        """Take the kernel from the disk, and return whether that worked."""
        path = disk_cache.path_of(self.__wrapped__, signature) if linker.can_link() else None
        code = None if path is None else disk_cache.read(path)
        if code is None:
            return False
        try:
            self._link(signature, code)
        except UnsupportedKernelError:
            return False
        return True

    def _compile(self, signature: Kind, arguments: tuple[Any, ...]) -> None:
        had_numba = "numba" in sys.modules
        announce_compiling(are_saved=linker.can_link())
        argument_types = translation.numba_types(arguments)
        if not had_numba and self._load(signature):  # Numba may know its version or settings differently
            return
        self.compilations += 1
        try:
            if not linker.can_link():
                raise UnsupportedKernelError("object code cannot be loaded on this platform")
            code = translation.object_code(self.__wrapped__, signature, argument_types)
            self._link(signature, code)
        except UnsupportedKernelError as error:
            self._compiled[signature] = self._in_memory(arguments, str(error))
            return
        if path := disk_cache.path_of(self.__wrapped__, signature):
            disk_cache.write(path, code)

    def _link(self, signature: Kind, code: linker.ObjectCode) -> None:
        if linker.needs_numba(code):
            translation.start_runtime()
        entry_point = linker.link(code, self.__name__, constants_for(signature))
        self._compiled[signature] = entry_point
        self._entry_points = (entry_point, *self._entry_points)

    def _in_memory(self, arguments: tuple[Any, ...], reason: str) -> Compiled:
        announce_compiling(are_saved=linker.can_link())
        fingerprint(self.__wrapped__, [])  # so that later changes to the callees compiled here are noticed
        compiled: Compiled = self.for_numba().compile(translation.numba_types(arguments))
        self.in_memory_because = reason
        return compiled


def kernel(function: Function) -> Function:
    """Compile a function that is called from Python: without the GIL, and cached on disk."""
    return cast(Function, Kernel(function))


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call. It cannot allocate."""
    return cast(Function, DeferredFunction(function, translation.as_inlined, "inlined"))


def intrinsic(definition: Callable[..., Any], *, prefer_literal: bool = False) -> Any:
    """Define an operation by the LLVM instructions that it emits, as `numba.extending.intrinsic` does."""
    decorate = functools.partial(translation.as_intrinsic, prefer_literal=prefer_literal)
    return DeferredFunction(definition, decorate, f"intrinsic, {prefer_literal=}")


def specialised(function: Callable[..., Any], *examples: Any, compiles: bool = True) -> Compiled:
    """Return a function that has the decorator `kernel`, ready for these arguments: see `Kernel`."""
    assert isinstance(function, Kernel)
    return function.specialised(examples, compiles=compiles)


def _no_match(*arguments: Any) -> Any:
    return NotImplemented


def _matched(result: Result) -> Result:
    if result is NotImplemented:
        raise TypeError("a kernel was called with other types than those for which it was compiled")
    return result


def _writable(example: Any) -> Any:
    """Return an argument of the same type, except that its arrays, which are contiguous, can be written."""
    if isinstance(example, np.ndarray) and not example.flags.writeable:
        assert example.flags.c_contiguous
        return np.empty((0,) * example.ndim, example.dtype)
    if isinstance(example, tuple):
        return tuple.__new__(type(example), map(_writable, example))
    return example


def _with_the_compiler(job: Callable[[], Result]) -> Result:
    """Load or compile off the main thread, so that Ctrl-C neither waits for that nor breaks it off."""

    def locked() -> Result:
        with compiler_lock:
            return job()

    return interruptibly(locked, brief=threading.current_thread() is not threading.main_thread())
