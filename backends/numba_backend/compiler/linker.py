"""The fast loader: it puts object code into this process with llvmlite, as a built-in function."""

import ctypes
import functools
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

from semiring.backends.numba_backend.compiler import entry_point, versions
from semiring.backends.numba_backend.compiler.deferred import binding
from semiring.backends.numba_backend.compiler.signatures import UnsupportedKernelError

_TAKES_A_TUPLE = 1  # METH_VARARGS

_library_numbers = itertools.count()
_failures: list[str] = []
"""What has gone wrong with the fast loader in this process."""


class ObjectCode(NamedTuple):
    """An object file, and the names of the functions and variables that it needs from outside."""

    data: bytes
    imports: tuple[str, ...]


class _MethodDefinition(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


def why_unused() -> str | None:
    """Return why kernels are left to Numba's own loader, or None if the fast one is used."""
    return versions.why_no_fast_loader() or (_failures[0] if _failures else None)


def give_up(error: Exception) -> None:
    """Leave all further kernels of this process to Numba's own loader."""
    _failures.append(f"the fast loader failed with {error!r}")


def needs_numba(code: ObjectCode) -> bool:
    """Say whether the code calls more than Python and the C library, as it does if it allocates."""
    return not all(hasattr(ctypes.pythonapi, name) for name in code.imports)


def link(code: ObjectCode, name: str, constants: tuple[Any, ...]) -> Callable[..., Any]:
    """Return the entry point of `code` as a function called `name`, which passes it these `constants`."""
    builder = binding.JITLibraryBuilder().add_object_img(code.data).add_current_process()
    for symbol in code.imports:
        if not hasattr(ctypes.pythonapi, symbol):
            address = binding.address_of_symbol(symbol)
            if address is None:
                raise UnsupportedKernelError(f"the symbol {symbol} is missing")
            builder.import_symbol(symbol, address)
    library = builder.export_symbol(entry_point.NAME).link(_linker(), f"kernel{next(_library_numbers)}")
    definition = _MethodDefinition(name.encode(), library[entry_point.NAME], _TAKES_A_TUPLE, None)
    _never_free((library, definition))
    new_function = _python_function("PyCFunction_NewEx", ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
    function: Callable[..., Any] = new_function(ctypes.addressof(definition), constants, None)
    return function


@functools.cache
def initialise_llvm() -> None:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()


@functools.cache
def _linker() -> Any:
    """Return LLVM's ORC linker, which reports a failure where the older MCJIT would end the process."""
    initialise_llvm()
    linker = binding.create_lljit_compiler(use_jit_link=True, suppress_errors=True)
    _never_free(linker)
    return linker


def _never_free(value: object) -> None:
    """Keep an object even while Python exits, since an abandoned thread may still be inside a kernel."""
    ctypes.PYFUNCTYPE(None, ctypes.py_object)(("Py_IncRef", ctypes.pythonapi))(value)


def _python_function(name: str, *parameters: Any) -> Any:
    return ctypes.PYFUNCTYPE(ctypes.py_object, *parameters)((name, ctypes.pythonapi))
