"""Telling cheaply that a function still behaves as it did when it was traced.

What a function computes depends on its code, and on all that it can reach by name: globals, captured
variables, defaults, the attributes of modules and of `self`, and the same for each function among those. A
*guard* reads one such place and compares it with the object that was there. If anything within reach could
change in a way that no guard would see, there are no guards, and the function is traced every time.
"""

import builtins
import dis
import functools
import math
import operator
import types
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

Guard = tuple[Callable[[], object], object]

_ABSENT = object()
_MOST_GUARDS = 500  # checking more would take about as long as tracing
_IMMUTABLE = {bool, int, float, complex, str, bytes, range, type(None)}
_NUMBER_TYPES = {
    bool,
    int,
    float,
    *(kind for kind in np.sctypeDict.values() if np.dtype(kind).kind in "biuf"),
}
_PURE_BUILTINS = (
    "abs all any enumerate isinstance len list map max min pow range reversed sorted sum tuple zip"
)
_PURE_OPERATORS = "add sub mul truediv floordiv mod neg and_ or_ xor lt le gt ge eq ne"
# The ids of callables whose results depend on their arguments alone. All of them live as long as the process.
_PURE = {
    *map(id, _NUMBER_TYPES),
    *(id(getattr(builtins, name)) for name in _PURE_BUILTINS.split()),
    *(id(getattr(operator, name)) for name in _PURE_OPERATORS.split()),
    *(id(item) for item in vars(math).values() if isinstance(item, types.BuiltinFunctionType)),
    *(id(item) for item in vars(np).values() if isinstance(item, np.ufunc)),
    id(np.clip),
}
_LOOKUP_METHODS = {"__getattr__", "__getattribute__"}
_CONSTRUCTORS = {"__init__", "__post_init__"}


class _UnguardableError(Exception):
    """Something within reach of a function could change unseen."""


def guards_of(function: Callable[..., Any]) -> list[Guard] | None:
    """Return guards on everything that `function` can reach, or `None` if that cannot be done."""
    search = _Search()
    try:
        if isinstance(function, types.MethodType):
            search.visit_owner(function.__self__)
            search.visit(function.__func__)
        else:
            search.visit(function)
        search.visit_attributes()
    except (_UnguardableError, RecursionError):
        return None
    return search.guards


def guards_hold(guards: list[Guard]) -> bool:
    """Return whether every guarded place still holds the same object."""
    try:
        return all(read() is expected for read, expected in guards)
    except (LookupError, ValueError):  # a list has shrunk, or a captured variable was deleted
        return False


class _Search:
    """A search through all that a function can reach.

    An object with attributes can be passed from one function to another. So each name that any of the
    functions uses is looked up in each of the `_namespaces`.
    """

    def __init__(self) -> None:
        self.guards: list[Guard] = []
        self._seen: set[int] = set()
        self._names: set[str] = set()
        self._namespaces: list[Mapping[str, Any]] = []

    def visit(self, value: Any) -> None:
        kind = type(value)
        if kind in _IMMUTABLE or kind in _NUMBER_TYPES or value is _ABSENT:
            return
        if id(value) in _PURE or id(value) in self._seen:
            return
        self._seen.add(id(value))
        if kind is types.FunctionType:
            self._visit_function(value)
        elif kind is types.ModuleType and (value is np or "__getattr__" not in vars(value)):
            self._namespaces.append(vars(value))  # NumPy's own `__getattr__` only imports submodules
        elif kind is tuple:
            for item in value:
                self.visit(item)
        elif kind is list:
            length = len(value)
            self._guard(lambda: len(value) == length)
            for position in range(length):
                self._guard(functools.partial(value.__getitem__, position))
        elif kind is dict and all(type(key) in _IMMUTABLE for key in value):
            keys = list(value)
            self._guard(lambda: list(value) == keys)
            for key in keys:
                self._guard(functools.partial(value.get, key, _ABSENT))
        else:
            raise _UnguardableError

    def visit_owner(self, owner: object) -> None:
        """Visit the `self` of a method, and the special methods that operators on it would call."""
        classes = type(owner).__mro__
        if isinstance(owner, type) or not hasattr(owner, "__dict__"):
            raise _UnguardableError
        self._seen.add(id(owner))
        self._guard(lambda: type(owner).__mro__ is classes)
        self._add_namespace_of(owner)
        for kind in classes[:-1]:
            self._namespaces.append(vars(kind))
            if kind.__module__.startswith("semiring.") or kind.__module__ == "abc":
                continue
            for name, member in vars(kind).items():
                if name in _LOOKUP_METHODS:
                    raise _UnguardableError
                if name.startswith("__") and name not in _CONSTRUCTORS and callable(member):
                    self._guard(functools.partial(vars(kind).get, name, _ABSENT))

    def visit_attributes(self) -> None:
        """Look up every name in every namespace, until that finds no further names or namespaces."""
        done: set[tuple[int, str]] = set()
        while waiting := {(at, name) for at in range(len(self._namespaces)) for name in self._names} - done:
            done |= waiting
            for at, name in waiting:
                self._guard(functools.partial(self._namespaces[at].get, name, _ABSENT))

    def _visit_function(self, function: types.FunctionType) -> None:
        code = function.__code__
        self._guard(lambda: function.__code__ is code)
        self._guard(lambda: function.__defaults__)
        self._guard(lambda: function.__kwdefaults__)
        self._add_namespace_of(function)
        for cell in function.__closure__ or ():
            self._guard(functools.partial(getattr, cell, "cell_contents"))
        for operation, name in set(_uses_of_names(code)):
            if operation.startswith("IMPORT") or name.startswith("__"):
                raise _UnguardableError
            if operation not in ("LOAD_GLOBAL", "LOAD_NAME"):
                self._names.add(name)
                continue
            self._guard(functools.partial(function.__globals__.get, name, _ABSENT))
            if name not in function.__globals__:
                built_in = function.__builtins__
                self._guard(functools.partial(built_in.get, name, _ABSENT))

    def _add_namespace_of(self, holder: object) -> None:
        attributes = vars(holder)
        self._guard(lambda: vars(holder) is attributes)
        self._namespaces.append(attributes)

    def _guard(self, read: Callable[[], object]) -> None:
        """Guard the place that `read` reads, and visit what is there."""
        if len(self.guards) == _MOST_GUARDS:
            raise _UnguardableError
        try:
            value = read()
        except ValueError:  # a captured variable that has no value yet
            raise _UnguardableError from None
        self.guards.append((read, value))
        self.visit(value)


def _uses_of_names(code: types.CodeType) -> Iterator[tuple[str, str]]:
    """Yield the operation and the name of each instruction with a name, in `code` and its inner functions."""
    for instruction in dis.get_instructions(code):
        if instruction.opcode in dis.hasname:
            yield instruction.opname, instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _uses_of_names(constant)
