"""Versions of `float` and of the functions in `math` that take symbols. The originals insist on numbers."""

import builtins
import math
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from semiring.backends.tracing.symbols import MATH_FUNCTIONS, Symbol

_OUTSIDE_DOMAIN: dict[str, Callable[[Any], Any]] = {
    "log": lambda x: x <= 0,
    "log2": lambda x: x <= 0,
    "log1p": lambda x: x <= -1,
    "sqrt": lambda x: x < 0,
}


def _stand_in(original: Callable[..., Any], ufunc: np.ufunc | None) -> Callable[..., Any]:
    """`original` as `ufunc` on doubles, or as the mere conversion to a double if there is no `ufunc`."""
    name = original.__name__

    def function(*arguments: Any) -> Any:
        recorder = next((x.recorder for x in arguments if isinstance(x, Symbol)), None)
        if recorder is None:
            return original(*arguments)
        if len(arguments) != (1 if ufunc is None else ufunc.nin):
            recorder.refuse(f"it calls {name} with {len(arguments)} arguments")
        doubles: list[Any] = [recorder.cast(x, np.dtype(np.float64)) for x in arguments]
        result = doubles[0] if ufunc is None else ufunc(*doubles)
        if name in _OUTSIDE_DOMAIN:
            recorder.raise_if(_OUTSIDE_DOMAIN[name](doubles[0]), ValueError("math domain error"))
        elif name in ("exp", "expm1"):
            recorder.raise_if(np.isinf(result) & np.isfinite(doubles[0]), OverflowError("math range error"))
        return Symbol(recorder, result.index, result.dtype, weak=True)

    return function


_STAND_INS: dict[Any, Callable[..., Any]] = {
    getattr(math, name): _stand_in(getattr(math, name), getattr(np, name))
    for name in (*MATH_FUNCTIONS, "isinf", "isfinite", "isnan")
} | {float: _stand_in(float, None)}


def _names(code: types.CodeType) -> set[str]:
    """The names that `code` uses, with those in its comprehensions and inner functions."""
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, types.CodeType))
    return set(code.co_names).union(*inner)


def accepting_symbols(value: Any, depth: int = 0) -> Any:
    """`value`, or a copy of it in which `math` and `float` take symbols."""
    value = getattr(value, "py_func", value)  # a function that the user has already given to Numba
    if value is math:
        return types.SimpleNamespace(**{name: accepting_symbols(item) for name, item in vars(math).items()})
    if value is float or isinstance(value, types.BuiltinFunctionType):
        return _STAND_INS.get(value, value)
    if isinstance(value, types.MethodType):
        return types.MethodType(accepting_symbols(value.__func__, depth), value.__self__)
    if type(value) in (list, tuple) and value and all(map(callable, value)):
        return type(value)(accepting_symbols(function, depth) for function in value)
    if not isinstance(value, types.FunctionType) or depth > 4:
        return value
    scope = dict(value.__globals__)
    for name in _names(value.__code__):
        if name in scope or name == "float":
            scope[name] = accepting_symbols(scope.get(name, builtins.float), depth + 1)
    cells = tuple(
        types.CellType(accepting_symbols(c.cell_contents, depth + 1)) for c in value.__closure__ or ()
    )
    copy = types.FunctionType(value.__code__, scope, value.__name__, value.__defaults__, cells)
    copy.__kwdefaults__ = value.__kwdefaults__
    vars(copy).update(vars(value))
    return copy
