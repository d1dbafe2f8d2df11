"""Stand-ins for Numba's modules and decorators, which import nothing until a kernel is compiled.

A module of kernels takes `ir`, `cgutils` and `types` from here, and uses them only inside its functions.
"""

import functools
import importlib
import os
from collections.abc import Callable
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

from semiring.backends.numba_backend.compiler.room import check_room


class DeferredModule:
    """A module that is imported when one of its attributes is first read."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # what inspects a module's contents probes for such names
            raise AttributeError(attribute)
        check_room(to_compile=False)  # each of these modules loads LLVM
        return getattr(importlib.import_module(self._name), attribute)


ir: Any = DeferredModule("llvmlite.ir")
binding: Any = DeferredModule("llvmlite.binding")
numba: Any = DeferredModule("numba")
types: Any = DeferredModule("numba.types")
extending: Any = DeferredModule("numba.extending")
cgutils: Any = DeferredModule("numba.core.cgutils")
_numpy_support: Any = DeferredModule("numba.np.numpy_support")


def as_dtype(scalar: Any) -> Any:
    """Return the NumPy dtype of a Numba scalar type."""
    return _numpy_support.as_dtype(scalar)


class DeferredFunction:
    """A function that kernels can call. `decorate` hands it to Numba when the first of them is compiled.

    The `role` names that decorator in the keys of the cache.
    """

    __wrapped__: Any
    __name__: str

    def __init__(self, function: Callable[..., Any], decorate: Callable[[Any], Any], role: str) -> None:
        functools.update_wrapper(self, function)
        self._decorate, self.role = decorate, role
        self._decorated: Any = None

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        """Run the function in the interpreter, as happens when Numba's compiler is switched off."""
        return self.__wrapped__(*arguments, **keywords)

    def for_numba(self) -> Any:
        """Return the decorated function. The caller holds the lock of `jit`."""
        if self._decorated is None:
            self._decorated = self._decorate(self.__wrapped__)
        return self._decorated


def as_inlined(function: Callable[..., Any]) -> Any:
    """Hand Numba a function that only kernels call. It counts no references, so it cannot allocate."""
    return without_wrappers(function, forceinline=True, _nrt=False)


_as_part_of_loops = functools.cache(as_inlined)


def without_wrappers(function: Callable[..., Any], **options: bool) -> Any:
    """Hand Numba a function that Python will not call through Numba."""
    decorate = numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)
    return decorate(with_real_callees(function))


def with_real_callees(function: Any, unique_name: str | None = None) -> Any:
    """Return a copy of `function` that sees Numba's own objects in place of the deferred functions.

    Numba tells the symbols of functions with one name apart by a counter, which starts anew in each process.
    Code that it loads from two processes could thus call the wrong function. So each copy has a name of its
    own, which is random by default.
    """
    names = names_in(function.__code__)
    modules: dict[ModuleType, ModuleType] = {}
    packages = {__name__.partition(".")[0], function.__module__.partition(".")[0]}

    def real(value: Any) -> Any:
        if isinstance(value, DeferredFunction):
            return value.for_numba()
        if isinstance(value, FunctionType) and "is_part_of_loops" in vars(value):
            return _as_part_of_loops(value)
        if isinstance(value, ModuleType) and value.__name__.partition(".")[0] in packages:
            if value not in modules:
                modules[value] = ModuleType(value.__name__)
                vars(modules[value]).update(real_namespace(vars(value)))
            return modules[value]
        return value

    def real_namespace(namespace: dict[str, Any]) -> dict[str, Any]:
        return namespace | {name: real(namespace[name]) for name in names if name in namespace}

    cells = tuple(CellType(real(cell.cell_contents)) for cell in function.__closure__ or ())
    namespace = real_namespace(function.__globals__)
    copy = FunctionType(function.__code__, namespace, function.__name__, function.__defaults__, cells)
    copy.__qualname__ = unique_name or f"{function.__name__}_{os.urandom(8).hex()}"
    return copy


@functools.cache
def names_in(code: CodeType) -> list[str]:
    """Return the global names and attributes that `code` uses, with those of its inner functions."""
    inner = (names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return sorted(set(code.co_names).union(*inner))
