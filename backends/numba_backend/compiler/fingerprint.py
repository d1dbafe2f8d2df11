"""A hash of the code that goes into a kernel, taken from the objects in memory.

Source files say nothing reliable about it, because they can change after they are imported. So the hash
covers the kernel's bytecode and the value of every name that it uses, and likewise for each function and
class that it reaches, wherever in the package they are. Other packages count by name only.
"""

import functools
import hashlib
import importlib
import sys
from collections.abc import Iterator, Sequence
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from semiring.backends.numba_backend.compiler.deferred import DeferredFunction, names_in

_PACKAGE = __name__.partition(".")[0]
_BACKEND = __name__.rsplit(".", 2)[0]

_ENVIRONMENT = {f"{__package__}.settings", f"{__package__}.room"}
"""These modules only read the state of the process. What matters of it is another part of the key."""
_LITERALS = (int, float, str, bytes)

_first_seen: dict[Any, tuple[str, list[Any]]] = {}
"""The description of each definition when it was first hashed, which is before it was first compiled."""
_changed: set[Any] = set()
"""The definitions that have had another description since, even if they have changed back."""


def fingerprint(function: Any, others: Sequence[Any]) -> str | None:
    """A hash of all that `function` compiles to, and of `others`, the same in every process.

    It is None if part of the code has changed in this process, say by `importlib.reload`. Numba may then
    hold functions compiled from the earlier code, and would link them into the kernel.
    """
    packages = {_PACKAGE, function.__module__.partition(".")[0]}
    root = _Describer(packages)
    digest = hashlib.sha256(root.value((function, *others)).encode())
    numbers: dict[Any, int] = {}
    pending: list[Any] = []

    def follow(references: list[Any]) -> None:
        for reference in references:
            if reference not in numbers:
                numbers[reference] = len(numbers)
                pending.append(reference)
        digest.update(repr([numbers[reference] for reference in references]).encode())

    follow(root.references)
    while pending:
        definition, describer = pending.pop(), _Describer(packages)
        description = describer.definition(definition), describer.references
        if _first_seen.setdefault(definition, description) != description:
            _changed.add(definition)
        digest.update(description[0].encode())
        follow(describer.references)
    return digest.hexdigest() if _changed.isdisjoint(numbers) else None


class _Describer:
    """Spells out values as text. The functions, classes and modules of `packages` go to `references`."""

    def __init__(self, packages: set[str]) -> None:
        self.packages = packages
        self.references: list[Any] = []

    def definition(self, definition: Any) -> str:
        """Describe the body of a function, class or module, with the values of the names that it uses."""
        if isinstance(definition, ModuleType):
            return self.value(_registered_definitions(definition))
        if isinstance(definition, FunctionType):
            names = names_in(definition.__code__)
            cells = [cell.cell_contents for cell in definition.__closure__ or ()]
            # Only an import statement puts a dotted name in bytecode.
            modules = [importlib.import_module(name) for name in names if "." in name and self._owns(name)]
            used = {name: definition.__globals__[name] for name in names if name in definition.__globals__}
            attributes = self._attributes([*used.values(), *cells, *modules], names)
            defaults = definition.__defaults__, definition.__kwdefaults__
            parts = [definition.__code__, defaults, cells, used, attributes]
        else:
            parts = [definition.__bases__, _members(definition)]
        return self.value([*parts, sys.modules.get(_home(definition))])

    def value(self, value: Any) -> str:
        """Describe a value in the same words in every process."""
        if value is None or isinstance(value, _LITERALS):
            return repr(value)
        if type(value) in (tuple, list):
            return f"{type(value).__name__}({','.join(map(self.value, value))})"
        if isinstance(value, CodeType):
            return _code_digest(value)
        if isinstance(value, ModuleType | type) or (
            isinstance(value, FunctionType) and self._owns(_home(value))
        ):
            if self._owns(_home(value)):
                self.references.append(value)
            return f"{_home(value)}:{getattr(value, '__qualname__', '')}"
        if isinstance(value, set | frozenset):  # their order differs between processes
            return self.value(sorted(value, key=_Describer(self.packages).value))
        if isinstance(value, DeferredFunction):  # `disk_cache` hashes the decorators once for all kernels
            return f"{value.role}({self.value(value.__wrapped__)})"
        return f"{self.value(type(value))}{self.value(self._state(value))}"

    def _state(self, value: Any) -> Any:
        """Return the parts of a value that can affect compiled code."""
        if isinstance(value, tuple | list):
            return list(value)
        if isinstance(value, dict):
            return list(value.items())
        if isinstance(value, np.ndarray | np.generic):
            return str(value.dtype), value.shape, value.strides, value.tobytes()
        if isinstance(value, functools.partial):
            return value.func, value.args, value.keywords
        if isinstance(value, MethodType):
            return value.__func__, value.__self__
        if (wrapped := _unwrapped(value)) is not value:
            return wrapped, getattr(value, "targetoptions", None)
        if self._owns(type(value).__module__):
            return getattr(value, "__dict__", None)
        text = repr(value)
        return getattr(value, "__qualname__", None) if " at 0x" in text else text

    def _attributes(self, values: list[Any], names: list[str]) -> list[tuple[str, Any]]:
        """What code with these `names` can read from the modules among `values`, as in `module.LIMIT`."""
        found: list[tuple[str, Any]] = []
        modules: list[ModuleType] = []
        while values:
            value = values.pop()
            if isinstance(value, ModuleType) and self._owns(value.__name__) and value not in modules:
                modules.append(value)
                attributes = [(name, vars(value)[name]) for name in names if name in vars(value)]
                found += attributes
                values += [attribute for _, attribute in attributes]
        return found

    def _owns(self, module: str) -> bool:
        return module.partition(".")[0] in self.packages and module not in _ENVIRONMENT


@functools.cache
def _code_digest(code: CodeType) -> str:
    arguments = code.co_argcount, code.co_kwonlyargcount, code.co_varnames, code.co_flags
    parts = code.co_code, code.co_consts, code.co_names, code.co_exceptiontable, arguments
    return hashlib.sha256(_Describer(set()).value(parts).encode()).hexdigest()


def _home(definition: Any) -> str:
    """The name of the module that holds the code."""
    if isinstance(definition, ModuleType):
        return definition.__name__
    if isinstance(definition, FunctionType):  # a wrapper's `__module__` is that of the function it wraps
        return str(definition.__globals__.get("__name__"))
    return str(definition.__module__)


def _unwrapped(value: Any) -> Any:
    """The function under a decorator, Numba's included, or else `value` itself."""
    if isinstance(value, property):
        return value.fget
    if isinstance(value, functools.cached_property):
        return value.func
    return getattr(value, "__wrapped__", value)


def _members(owner: type) -> dict[str, Any]:
    """The methods and constants of a class, without Python's own records, which come and go."""
    return {
        name: member
        for name, member in vars(owner).items()
        if not name.startswith("__") or (callable(member) and not name.startswith("__annotate"))
    }


def _code_in(definition: Any) -> Iterator[CodeType]:
    members = vars(definition).values() if isinstance(definition, type) else [definition]
    functions = map(_unwrapped, members)
    return (function.__code__ for function in functions if isinstance(function, FunctionType))


def _registered_definitions(module: ModuleType) -> list[Any]:
    """The private functions and classes of `module` that none of its functions names.

    Those are there for Numba to find: what `@overload`, `@register_model` and the like have registered.
    This library registers them only in its numba backend. Elsewhere they may lead to state that changes.
    """
    if module.__name__.startswith(f"{_PACKAGE}.") and not module.__name__.startswith(_BACKEND):
        return []
    own = {
        name: value
        for name, value in list(vars(module).items())
        if callable(value) and getattr(value, "__module__", None) == module.__name__
    }
    named = {name for value in own.values() for code in _code_in(value) for name in names_in(code)}
    return [value for name, value in own.items() if name.startswith("_") and name not in named]
