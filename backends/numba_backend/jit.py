"""The decorators with which kernels are written. None of them imports Numba until a kernel must be compiled.

A kernel takes arrays of numbers, scalars, None, `Programs`, and plain or named tuples of all these. Its
result is None, a scalar or a plain tuple of scalars. The fast loader takes such kernels, where it is used at
all, and Numba's own loader takes the rest. A kernel with other arguments is not cached. A kernel that
allocates is cached, but loading it imports Numba.
"""

import contextlib
import functools
import inspect
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from semiring.backends.execution.memory import fits_in_memory, has_address_limit
from semiring.backends.execution.threads import BRIEF, interruptibly, may_compile
from semiring.backends.numba_backend.compiler import disk_cache, linker, numba_loader, translation
from semiring.backends.numba_backend.compiler.deferred import DeferredFunction, as_inlined
from semiring.backends.numba_backend.compiler.entry_point import constants_for
from semiring.backends.numba_backend.compiler.fingerprint import fingerprint
from semiring.backends.numba_backend.compiler.notice import announce_compiling
from semiring.backends.numba_backend.compiler.permissions import can_save
from semiring.backends.numba_backend.compiler.room import check_room
from semiring.backends.numba_backend.compiler.second_process import Request, SecondProcess, emptied
from semiring.backends.numba_backend.compiler.settings import number_setting
from semiring.backends.numba_backend.compiler.signatures import Kind, UnsupportedKernelError, kind_of
from semiring.backends.tracing import NotCompiledError

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")
Compiled = Callable[..., Any]

compiler_lock = threading.RLock()
"""Held while a kernel is loaded or compiled. A fork waits for it."""

_BYTES_OF_A_COMPILER = 200 << 20

_postponed: dict[tuple[Callable[..., Any], Kind], tuple[Any, ...]] = {}
"""The loops that were wanted but not compiled, with arguments of their types. `compile_ahead` adds them."""
_second_processes: list[SecondProcess] = []


class Kernel(DeferredFunction):
    """A function that is compiled for each signature with which it is called.

    Unless the job `may_compile`, a signature that is neither in memory nor on disk raises `NotCompiledError`.

    Attributes
    ----------
    compilations
        How many signatures were not found in the cache.
    left_to_numba_because
        Why Numba's loader has the kernel for some signature, or None if the fast loader has all of them.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, translation.as_dispatcher, "kernel")
        self.compilations = 0
        self.left_to_numba_because: str | None = None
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
            compiled = self._compiled_for(signature, arguments)
        return _matched(compiled(*arguments))

    def __reduce__(self) -> str:
        """Pickle a kernel by its name, as a function is."""
        return str(self.__wrapped__.__qualname__)

    def specialised(self, examples: tuple[Any, ...]) -> Compiled:
        """Return the kernel for arguments like `examples`, whether or not their arrays can be written."""
        signature = kind_of(examples, any_writability=True)
        compiled = self._compiled_for(signature, _writable(examples))
        if compiled in self._entry_points:
            return lambda *arguments: _matched(compiled(*arguments))

        def checked(*arguments: Any) -> Any:
            matches = kind_of(arguments, any_writability=True) == signature
            return _matched(compiled(*arguments) if matches else NotImplemented)

        return checked

    def _compiled_for(self, signature: Kind, arguments: tuple[Any, ...]) -> Compiled:
        compiles = may_compile.get()

        def load_or_compile() -> None:
            if signature not in self._compiled:
                self._provide(signature, arguments, compiles)
            if signature not in self._compiled:
                self._not_on_disk.add(signature)

        if signature not in self._compiled and (compiles or signature not in self._not_on_disk):
            _with_the_compiler(load_or_compile)
        if signature not in self._compiled:
            raise NotCompiledError
        return self._compiled[signature]

    def _for_other_types(self, arguments: tuple[Any, ...], reason: str) -> Compiled:
        """Return the kernel for arguments that have no kind. Numba's types then tell signatures apart."""
        if self.left_to_numba_because is None or translation.numba_types(arguments) not in self._compiled:
            if not may_compile.get():
                raise NotCompiledError
            compiled = _with_the_compiler(lambda: self._in_memory(arguments, reason))
            self._compiled[translation.numba_types(arguments)] = compiled
        return self._compiled[translation.numba_types(arguments)]

    def _provide(self, signature: Kind, arguments: tuple[Any, ...], compiles: bool) -> None:
        """Load the kernel, or else compile it if that is allowed, with the first loader that can."""
        if reason := linker.why_unused():
            self._leave_to_numba(signature, arguments, compiles, reason)
            return
        path = disk_cache.path_of(self.__wrapped__, signature, "fast")
        for process in _second_processes:
            process.wait_for(path)
        saved = disk_cache.read(path)
        if saved is None and not compiles:
            return
        if saved is None and "numba" not in sys.modules:  # it may know its version or settings differently
            _start_compiling()
            translation.numba_types(arguments)
            self._provide(signature, arguments, compiles)
            return
        try:
            self._link(
                signature, linker.ObjectCode(*saved) if saved else self._translate(signature, arguments)
            )
        except MemoryError:
            raise
        except Exception as error:
            # This raises if the kernel is at fault, and the fast loader then stays in use.
            self._leave_to_numba(signature, arguments, compiles, str(error))
            if not isinstance(error, UnsupportedKernelError):
                linker.give_up(error)

    def _translate(self, signature: Kind, arguments: tuple[Any, ...]) -> linker.ObjectCode:
        """Compile the kernel for the fast loader, and save it."""
        _start_compiling()
        self.compilations += 1
        code = translation.object_code(self.__wrapped__, signature, translation.numba_types(arguments))
        disk_cache.write(disk_cache.path_of(self.__wrapped__, signature, "fast"), tuple(code))
        return code

    def _link(self, signature: Kind, code: linker.ObjectCode) -> None:
        if linker.needs_numba(code):
            check_room(to_compile=True)
            translation.start_runtime()
        entry_point = linker.link(code, self.__name__, constants_for(signature))
        self._compiled[signature] = entry_point
        self._entry_points = (entry_point, *self._entry_points)

    def _leave_to_numba(
        self, signature: Kind, arguments: tuple[Any, ...], compiles: bool, reason: str
    ) -> None:
        """Have Numba load the kernel, or else compile it if that is allowed."""

        def current_path() -> Path | None:
            return disk_cache.path_of(self.__wrapped__, signature, "numba")

        if not compiles and disk_cache.read(current_path()) is None:
            return
        check_room(to_compile=True)
        argument_types = translation.numba_types(arguments)  # from here on, the key has Numba's own settings
        path = current_path()
        saved = disk_cache.read(path) or {}
        if not saved:
            _start_compiling()
        key = None if path is None else path.name
        outcome = numba_loader.load_or_compile(self.__wrapped__, argument_types, key, saved)
        if not outcome.was_loaded:
            self.compilations += 1
        if outcome.files and current_path() == path:
            disk_cache.write(path, outcome.files)
        self._compiled[signature], self.left_to_numba_because = outcome.function, reason

    def _in_memory(self, arguments: tuple[Any, ...], reason: str) -> Compiled:
        _start_compiling()
        fingerprint(self.__wrapped__, [])  # so that later changes to the callees compiled here are noticed
        compiled: Compiled = self.for_numba().compile(translation.numba_types(arguments))
        self.left_to_numba_because = reason
        return compiled


def kernel(function: Function) -> Function:
    """Compile a function that is called from Python: without the GIL, and cached on disk."""
    return cast(Function, Kernel(function))


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call. It cannot allocate."""
    return cast(Function, DeferredFunction(function, as_inlined, "inlined"))


def intrinsic(definition: Callable[..., Any], *, prefer_literal: bool = False) -> Any:
    """Define an operation by the LLVM instructions that it emits, as `numba.extending.intrinsic` does."""
    decorate = functools.partial(translation.as_intrinsic, prefer_literal=prefer_literal)
    return DeferredFunction(definition, decorate, f"intrinsic, {prefer_literal=}")


def specialised(function: Callable[..., Any], *examples: Any) -> Compiled:
    """Return a function that has the decorator `kernel`, ready for these arguments: see `Kernel`."""
    assert isinstance(function, Kernel)
    return function.specialised(examples)


@functools.cache
def compiled_loop(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a plain loop whose time is linear in the size of its arrays. Ctrl-C does not wait for it."""
    compiled = kernel(function)

    def run(*arguments: Any) -> Any:
        longest = max(len(argument) for argument in arguments if isinstance(argument, np.ndarray))
        try:
            return interruptibly(lambda: compiled(*arguments), brief=longest < BRIEF)
        except NotCompiledError:
            with contextlib.suppress(UnsupportedKernelError):
                _postponed[function, kind_of(arguments)] = emptied(arguments)
            raise

    vars(run)["at_once"] = compiled
    return run


def is_loaded(function: Callable[..., Any]) -> bool:
    """Say whether a function that has the decorator `kernel` has been loaded for any signature."""
    assert isinstance(function, Kernel)
    return bool(function._compiled)


def compile_ahead(*shares: Sequence[Request]) -> None:
    """Compile the missing kernels of calls that are soon to come, with a process for each share of them.

    Those take as long to start as Numba takes to load, so only a process without Numba starts any. Only the
    very first call is sure to come, so nothing starts unless its kernel is missing. Otherwise each run of a
    short job would start to compile a kernel that it never calls, and end before that was saved.
    """
    with compiler_lock:
        if "numba" in sys.modules or _second_processes or linker.why_unused() or has_address_limit():
            return
        if not _missing_kernels(shares[0][:1]):
            return
        missing = [found for share in shares if (found := _missing_kernels(share))]
        if not can_save() or not fits_in_memory(_BYTES_OF_A_COMPILER * len(missing)):
            return
        _start_compiling()
        loops = [(function, arguments) for (function, _), arguments in list(_postponed.items())]
        for number, share in enumerate(missing):
            requests = [*share.values(), *loops[number :: len(missing)]]
            if process := SecondProcess.start(_save_all, requests, set(share)):
                _second_processes.append(process)


def _missing_kernels(calls: Iterable[Request]) -> dict[Path, Request]:
    missing: dict[Path, Request] = {}
    for function, arguments in calls:
        assert isinstance(function, Kernel)
        path = disk_cache.path_of(function.__wrapped__, kind_of(arguments), "fast")
        if path is not None and not path.exists():
            missing[path] = function, emptied(arguments)
    return missing


def _save_all(requests: list[Request]) -> None:
    """This is the work of a second process."""
    for function, arguments in requests:
        wanted = function if isinstance(function, Kernel) else Kernel(function)
        wanted._compiled_for(kind_of(arguments), arguments)


def _start_compiling() -> None:
    check_room(to_compile=True)
    announce_compiling(are_saved=can_save)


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
