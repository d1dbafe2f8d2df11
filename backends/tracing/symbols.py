"""Stand-ins for numbers that record what is done to them, with NumPy's rules for result types."""

import builtins
import math
import types
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from semiring.backends.tracing.program import Program, Step, UntraceableError

_BINARY = {
    "add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "floordiv": "floor_divide",
    "mod": "remainder", "and": "bitwise_and", "or": "bitwise_or", "xor": "bitwise_xor",
    "lshift": "left_shift", "rshift": "right_shift", "pow": "power",
}  # fmt: skip
_COMPARISONS = {
    "lt": "less", "le": "less_equal", "gt": "greater", "ge": "greater_equal",
    "eq": "equal", "ne": "not_equal",
}  # fmt: skip
_UNARY = {"neg": "negative", "abs": "absolute", "invert": "invert"}
_MATH = ("exp", "expm1", "log", "log1p", "log2", "sqrt", "fabs", "hypot")
_UFUNCS = {*_BINARY.values(), *_COMPARISONS.values(), *_UNARY.values(), *_MATH, "floor", "ceil"}


class Recorder:
    """The steps made so far, each once, and the answers given to the ifs of the current run."""

    def __init__(self) -> None:
        self.steps: dict[Step, int] = {}
        self.answers: dict[int, bool] = {}

    def record(self, operation: str, dtype: Any, *operands: Any) -> "Symbol":
        dtype = np.dtype(dtype)
        if dtype.kind not in "biuf" or dtype.name in ("float16", "float128"):
            raise UntraceableError(f"it computes in {dtype}")
        index = self.steps.setdefault(Step(operation, dtype.name, operands), len(self.steps))
        return Symbol(self, index, dtype)

    def cast(self, value: Any, dtype: Any) -> "Symbol":
        if not isinstance(value, Symbol):
            if not isinstance(value, int | float | np.generic):
                raise UntraceableError(f"it uses a {type(value).__name__} as a number")
            return self.record("constant", dtype, np.asarray(value).astype(dtype).tobytes())
        return value if value.dtype == dtype else self.record("cast", dtype, value.index)

    def apply(self, name: str, *operands: Any) -> "Symbol":
        *taken, given = getattr(np, name).resolve_dtypes((*map(_promotion_type, operands), None))
        if name == "power" and given.kind != "f":
            raise UntraceableError("it raises an integer to a power")
        if len(set(taken)) > 1:
            raise UntraceableError(f"it mixes {taken[0]} and {taken[1]}")
        for operand in operands:
            if type(operand) is int:
                taken[0].type(operand)  # raises if the constant would wrap
        return self.record(name, given, *(self.cast(operand, taken[0]).index for operand in operands))


class Symbol:
    """A value that is not known yet. A `weak` one stands for a Python number, which adopts the other
    operand's type."""

    def __init__(self, recorder: Recorder, index: int, dtype: np.dtype[Any], weak: bool = False) -> None:
        self.recorder, self.index, self.dtype, self.weak = recorder, index, dtype, weak

    def __bool__(self) -> bool:
        condition = self.recorder.cast(self, np.dtype(bool))
        if len(self.recorder.answers) > 64:
            raise UntraceableError("it has a loop whose length depends on its arguments")
        return self.recorder.answers.setdefault(condition.index, True)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        inputs = tuple(x[()] if isinstance(x, np.ndarray) and not x.ndim else x for x in inputs)
        name = ufunc.__name__
        if method == "__call__" and not options:
            if name in _UFUNCS:
                return self.recorder.apply(name, *inputs)
            if name in _SPELLED_OUT:
                dtype = ufunc.resolve_dtypes((*map(_promotion_type, inputs), None))[0]
                return _SPELLED_OUT[name](*(self.recorder.cast(x, dtype) for x in inputs))
        raise UntraceableError(f"it calls numpy.{name}")


def where(condition: Symbol, yes: Any, no: Any) -> Symbol:
    """One of two values of the same type, without a branch. One of them may be a constant."""
    recorder, dtype = condition.recorder, (yes if isinstance(yes, Symbol) else no).dtype
    return recorder.record(
        "where", dtype, condition.index, *(recorder.cast(x, dtype).index for x in (yes, no))
    )


def replay(program: Program, inputs: Sequence[Symbol]) -> tuple[Symbol, ...]:
    """The outputs of `program`, recorded as part of a larger one."""
    recorder, values = inputs[0].recorder, list[Symbol]()
    for operation, dtype, operands in program.steps:
        if operation == "input":
            values.append(inputs[operands[0]])
        elif operation == "constant":
            values.append(recorder.record(operation, dtype, *operands))
        else:
            values.append(recorder.record(operation, dtype, *(values[x].index for x in operands)))
    return tuple(values[output] for output in program.outputs)


def _promotion_type(value: Any) -> Any:
    if isinstance(value, Symbol) and value.weak:
        return float if value.dtype.kind == "f" else int
    return (
        type(value) if type(value) in (int, float) else np.result_type(getattr(value, "dtype", type(value)))
    )


def _operator(name: str, reflected: bool = False) -> Callable[..., Symbol]:
    def method(self: Symbol, *others: Any) -> Symbol:
        operands = (*others, self) if reflected else (self, *others)
        result = self.recorder.apply(name, *operands)
        result.weak = result.dtype.kind != "b" and all(isinstance(_promotion_type(x), type) for x in operands)
        return result

    return method


for _method, _name in (_BINARY | _COMPARISONS | _UNARY).items():
    setattr(Symbol, f"__{_method}__", _operator(_name))
for _method, _name in _BINARY.items():
    setattr(Symbol, f"__r{_method}__", _operator(_name, reflected=True))
Symbol.__hash__ = None  # type: ignore[assignment]


def _log_add_exp(a: Any, b: Any) -> Any:
    return a + math.log(2) if a == b else max(a, b) + np.log1p(np.exp(-abs(a - b)))


_SPELLED_OUT: dict[str, Callable[..., Any]] = {
    "minimum": min, "fmin": min, "maximum": max, "fmax": max, "logaddexp": _log_add_exp,
    "isinf": lambda x: abs(x) == math.inf, "isfinite": lambda x: abs(x) < math.inf, "isnan": lambda x: x != x,
    "logical_and": lambda a, b: (a != 0) & (b != 0), "logical_or": lambda a, b: (a != 0) | (b != 0),
}  # fmt: skip


def _stand_in(original: Callable[..., Any], dtype: str, name: str | None) -> Callable[..., Any]:
    """A version of a function from `math` or `builtins` that also takes symbols."""

    def function(*arguments: Any) -> Any:
        recorder = next((x.recorder for x in arguments if isinstance(x, Symbol)), None)
        if recorder is None:
            return original(*arguments)
        cast = [recorder.cast(x, np.dtype(dtype)) for x in arguments]
        if len(cast) != (1 if name is None else getattr(np, name).nin):
            raise UntraceableError(f"it calls {original.__name__} with {len(cast)} arguments")
        result = cast[0] if name is None else getattr(np, name)(*cast)
        return Symbol(recorder, result.index, result.dtype, weak=result.dtype.kind != "b")

    return function


_STAND_INS: dict[Any, Callable[..., Any]] = {
    getattr(math, name): _stand_in(getattr(math, name), "float64", name)
    for name in (*_MATH, "isinf", "isfinite", "isnan")
} | {float: _stand_in(float, "float64", None)}


def accepting_symbols(value: Any, depth: int = 0) -> Any:
    """`value`, or a copy of it in which `math` and `float` take symbols. They insist on real floats."""
    value = getattr(value, "py_func", value)  # a function that the user has already given to Numba
    if value is math:
        return types.SimpleNamespace(**{name: accepting_symbols(item) for name, item in vars(math).items()})
    if value is float or isinstance(value, types.BuiltinFunctionType):
        return _STAND_INS.get(value, value)
    if isinstance(value, types.MethodType):
        return types.MethodType(accepting_symbols(value.__func__, depth), value.__self__)
    if not isinstance(value, types.FunctionType) or depth > 4:
        return value
    scope = dict(value.__globals__)
    for name in value.__code__.co_names:
        if name in scope or name == "float":
            scope[name] = accepting_symbols(scope.get(name, builtins.float), depth + 1)
    cells = tuple(
        types.CellType(accepting_symbols(c.cell_contents, depth + 1)) for c in value.__closure__ or ()
    )
    copy = types.FunctionType(value.__code__, scope, value.__name__, value.__defaults__, cells)
    copy.__kwdefaults__ = value.__kwdefaults__
    return copy
