"""Stand-ins for numbers that record what is done to them, with NumPy's rules for result types."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np

from semiring.backends.tracing.program import Program, Step, UntraceableError
from semiring.backends.tracing.typed_call import cast_array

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
MATH_FUNCTIONS = ("exp", "expm1", "log", "log1p", "log2", "sqrt", "fabs", "hypot")
_UFUNCS = {*_BINARY.values(), *_COMPARISONS.values(), *_UNARY.values(), *MATH_FUNCTIONS, "floor", "ceil"}
# For each special method that needs an actual number, what the traced function was doing.
_REFUSED = {
    "hash": "uses an argument as a key or as a member of a set",
    "index": "uses an argument as an index or a count",
    "array": "puts an argument in a NumPy array",
    "float": "passes an argument to a function that needs an actual float",
    **dict.fromkeys(("repr", "format"), "turns an argument into text"),
    **dict.fromkeys(("int", "round", "trunc", "floor", "ceil"), "rounds an argument to a Python integer"),
    **dict.fromkeys(("divmod", "rdivmod"), "calls divmod"),
}
_MOST_IFS_IN_A_RUN = 64
_MOST_CHECKS_IN_A_RUN = 512


class Recorder:
    """The steps made so far, each once, and the state of the current run.

    Attributes
    ----------
    answers
        The truth value that this run gives to each condition, by the position of its step.
    checks
        The conditions that come from `raise_if`, and not from the function's own ifs.
    raised
        The last exception from `raise_if`.
    refusal
        The first reason why the function cannot be traced. It is kept here because the function may catch the
        exception, and would then go a way that it does not go on numbers.
    """

    def __init__(self) -> None:
        self.steps: dict[Step, int] = {}
        self.answers: dict[int, bool] = {}
        self.checks: set[int] = set()
        self.raised: Exception | None = None
        self.refusal: UntraceableError | None = None

    def refuse(self, reason: str) -> NoReturn:
        self.refusal = self.refusal or UntraceableError(reason)
        raise self.refusal

    def raise_if(self, condition: Any, error: Exception) -> None:
        """Raise `error` where Python would, as one more if, so that an `except` clause is traced too."""
        passes = self.apply("invert", self.cast(condition, np.dtype(bool)))
        if passes.index not in self.answers:
            self.checks.add(passes.index)
        if not passes:
            self.raised = error
            raise error

    def record(self, operation: str, dtype: Any, *operands: Any) -> "Symbol":
        """Add a step unless it is there already, and return the symbol for its result."""
        dtype = np.dtype(dtype)
        if dtype.kind not in "biuf" or dtype.name in ("float16", "float128"):
            self.refuse(f"it computes in {dtype}")
        index = self.steps.setdefault(Step(operation, dtype.name, operands), len(self.steps))
        return Symbol(self, index, dtype)

    def cast(self, value: Any, dtype: Any) -> "Symbol":
        """`value` as a NumPy scalar of type `dtype`."""
        if not isinstance(value, Symbol):
            self._check_number(value)
            return self.record("constant", dtype, cast_array(value, dtype).tobytes())
        if value.dtype == dtype:
            return Symbol(self, value.index, value.dtype)
        return self.record("cast", dtype, value.index)

    def promote(self, ufunc: np.ufunc, operands: Sequence[Any]) -> tuple[list["Symbol"], np.dtype[Any]]:
        """The operands in the type that `ufunc` works in, and the type of its result."""
        if "raise" in np.geterr().values():
            self.refuse("it asks NumPy to raise floating-point errors")
        for operand in operands:
            self._check_number(operand)
        try:
            *taken, given = ufunc.resolve_dtypes((*map(_promotion_type, operands), None))
            for operand in operands:
                if type(operand) is int:
                    taken[0].type(operand)  # raises if the constant would wrap
        except (TypeError, OverflowError) as error:
            self.refuse(f"{type(error).__name__}: {error}")
        if len(set(taken)) > 1:
            self.refuse(f"it mixes {taken[0]} and {taken[1]}")
        return [self.cast(operand, taken[0]) for operand in operands], given

    def apply(self, name: str, *operands: Any) -> "Symbol":
        promoted, given = self.promote(getattr(np, name), operands)
        if name == "power" and given.kind != "f":
            self.refuse("it raises an integer to a power")
        return self.record(name, given, *(operand.index for operand in promoted))

    def _check_number(self, value: Any) -> None:
        if not isinstance(value, Symbol | int | float | np.generic):
            self.refuse(f"it uses a {type(value).__name__} as a number")


class Symbol:
    """A number that is not known yet: the result of the step at position `index` in the recorder.

    A `weak` symbol stands for a Python number, which adopts the type of the other operand.
    """

    def __init__(self, recorder: Recorder, index: int, dtype: np.dtype[Any], weak: bool = False) -> None:
        self.recorder, self.index, self.dtype, self.weak = recorder, index, dtype, weak

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """The type of the number that this stands for, so that `isinstance` answers as it does on numbers."""
        return type(self.dtype.type(0).item()) if self.weak else self.dtype.type

    def __bool__(self) -> bool:
        recorder = self.recorder
        condition = recorder.cast(self, np.dtype(bool))
        ifs = len(recorder.answers.keys() - recorder.checks)
        if ifs > _MOST_IFS_IN_A_RUN or len(recorder.answers) - ifs > _MOST_CHECKS_IN_A_RUN:
            recorder.refuse("it has a loop whose length depends on its arguments")
        return recorder.answers.setdefault(condition.index, True)

    def __pos__(self) -> "Symbol":
        if self.dtype.kind == "b":
            self.recorder.refuse("it puts a plus sign before a Boolean")
        return self

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and hasattr(self.dtype.type, name):
            self.recorder.refuse(f"it uses the attribute {name} of an argument")
        raise AttributeError(f"a number has no attribute {name!r}")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        inputs = tuple(x[()] if isinstance(x, np.ndarray) and not x.ndim else x for x in inputs)
        name = ufunc.__name__
        if method != "__call__" or options or not (name in _EXPANDED_UFUNCS or name in _UFUNCS):
            self.recorder.refuse(f"it calls numpy.{name}")
        if name in _EXPANDED_UFUNCS:
            return _EXPANDED_UFUNCS[name](*self.recorder.promote(ufunc, inputs)[0])
        return self.recorder.apply(name, *inputs)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is not np.clip or len(arguments) != 3 or options:
            self.recorder.refuse(f"it calls numpy.{function.__name__}")
        return _clip(self.recorder, *arguments)


def where(condition: Symbol, yes: Any, no: Any) -> Symbol:
    """One of two values of the same type, without a branch. One of them may be a constant."""
    recorder, dtype = condition.recorder, (yes if isinstance(yes, Symbol) else no).dtype
    return recorder.record(
        "where", dtype, condition.index, *(recorder.cast(x, dtype).index for x in (yes, no))
    )


def replay(program: Program, inputs: Sequence[Symbol]) -> tuple[Symbol, ...]:
    """Record the steps of `program` as part of a larger one, on these inputs, and return its outputs."""
    recorder, values = inputs[0].recorder, list[Symbol]()
    for operation, dtype, operands in program.steps:
        if operation == "input":
            values.append(inputs[operands[0]])
        elif operation == "constant":
            values.append(recorder.record(operation, dtype, *operands))
        else:
            values.append(recorder.record(operation, dtype, *(values[x].index for x in operands)))
    return tuple(values[output] for output in program.outputs)


def _is_python_number(value: Any) -> bool:
    return value.weak if isinstance(value, Symbol) else not isinstance(value, np.generic)


def _is_boolean(value: Any) -> bool:
    return value.dtype.kind == "b" if isinstance(value, Symbol) else isinstance(value, bool)


def _promotion_type(value: Any) -> Any:
    if isinstance(value, Symbol):
        if value.weak and value.dtype.kind != "b":
            return float if value.dtype.kind == "f" else int
        return value.dtype
    return type(value) if type(value) in (int, float) else np.asarray(value).dtype


def _operate(name: str, recorder: Recorder, operands: Sequence[Any]) -> Symbol:
    """Record an operator. It follows NumPy's rules, unless all its operands are Python's own numbers."""
    if not all(map(_is_python_number, operands)):
        return recorder.apply(name, *operands)
    if name.endswith("_shift"):
        recorder.refuse("it shifts a Python integer, which has no fixed width")
    if not (name.startswith("bitwise_") and all(map(_is_boolean, operands))):
        # Python counts with Booleans, where NumPy takes their sum to be their "or".
        operands = [recorder.cast(x, np.dtype(np.int64)) if _is_boolean(x) else x for x in operands]
    result: Any = recorder.apply(name, *operands)
    if name in ("divide", "floor_divide", "remainder"):
        recorder.raise_if(operands[1] == 0, ZeroDivisionError("division by zero"))
    elif name == "power":
        base: Any = recorder.cast(operands[0], result.dtype)
        exponent = recorder.cast(operands[1], result.dtype)
        blows_up = np.isinf(result) & _is_finite(base) & _is_finite(exponent)
        recorder.raise_if(blows_up & (base == 0), ZeroDivisionError("zero to a negative power"))
        recorder.raise_if(blows_up, OverflowError("the power is too large"))
    return Symbol(recorder, result.index, result.dtype, weak=True)


def _operator(name: str, reflected: bool = False) -> Callable[..., Symbol]:
    def method(self: Symbol, *others: Any) -> Symbol:
        return _operate(name, self.recorder, (*others, self) if reflected else (self, *others))

    return method


def _refusal(action: str) -> Callable[..., NoReturn]:
    def method(self: Symbol, *arguments: Any, **options: Any) -> NoReturn:
        self.recorder.refuse(f"it {action}")

    return method


for _method, _name in (_BINARY | _COMPARISONS | _UNARY).items():
    setattr(Symbol, f"__{_method}__", _operator(_name))
for _method, _name in _BINARY.items():
    setattr(Symbol, f"__r{_method}__", _operator(_name, reflected=True))
for _method, _action in _REFUSED.items():
    setattr(Symbol, f"__{_method}__", _refusal(_action))


def _is_finite(x: Any) -> Any:
    return abs(x) < math.inf


def _extreme(ufunc: np.ufunc, *, largest: bool, skips_nan: bool) -> Callable[[Any, Any], Symbol]:
    """One of NumPy's four functions for the larger or smaller of two numbers."""

    def function(a: Any, b: Any) -> Symbol:
        first_wins = a > b if largest else a < b
        if a.dtype.kind != "f":
            return where(first_wins, a, b)
        # Which of 0.0 and -0.0 NumPy returns depends on the processor, so ask it.
        zero = a.dtype.type(0)
        first_of_ties = not np.signbit(ufunc(zero, -zero)), bool(np.signbit(ufunc(-zero, zero)))
        if all(first_of_ties):
            result = where(b > a if largest else b < a, b, a)
            return where(a != a, b, result) if skips_nan else where(b != b, b, result)
        result = where(first_wins, a, b)
        if any(first_of_ties):  # a sum of zeros is negative only if both are
            result = where((a == 0) & (b == 0), a + b if first_of_ties[0] else -(-a - b), result)
        return where(b != b, a, result) if skips_nan else where(a != a, a, result)

    return function


def _clip(recorder: Recorder, value: Any, low: Any, high: Any) -> Any:
    if not isinstance(value, Symbol) or value.weak or low is None or high is None:
        recorder.refuse("it calls numpy.clip on a Python number, or with one bound")
    # The result has the type of value + low + high.
    (widened, _), _ = recorder.promote(np.add, (value, low))
    _, dtype = recorder.promote(np.add, (widened, high))
    value = recorder.cast(value, dtype)
    (_, low), _ = recorder.promote(np.add, (value, low))
    (_, high), _ = recorder.promote(np.add, (value, high))
    raised: Any = where((value < low) | (low != low), low, value)
    return where((raised > high) | (high != high), high, raised)


def _power(base: Any, exponent: Any) -> Any:
    """Record `numpy.power`. Some versions take a square root, which differs from `**` at -0.0 and -inf."""
    result, kind = base**exponent, base.dtype.type
    if np.signbit(np.power(kind(-0.0), kind(0.5))):
        return where(exponent == 0.5, np.sqrt(base), result)
    return result


def _log_add_exp(a: Any, b: Any) -> Any:
    return where(a == b, a + math.log(2), where(b > a, b, a) + np.log1p(np.exp(-abs(a - b))))


# The ufuncs that are recorded as several simpler steps.
_EXPANDED_UFUNCS: dict[str, Callable[..., Any]] = {
    "minimum": _extreme(np.minimum, largest=False, skips_nan=False),
    "maximum": _extreme(np.maximum, largest=True, skips_nan=False),
    "fmin": _extreme(np.fmin, largest=False, skips_nan=True),
    "fmax": _extreme(np.fmax, largest=True, skips_nan=True),
    "power": _power,
    "logaddexp": _log_add_exp,
    "isinf": lambda x: abs(x) == math.inf,
    "isfinite": _is_finite,
    "isnan": lambda x: x != x,
    "logical_and": lambda a, b: (a != 0) & (b != 0),
    "logical_or": lambda a, b: (a != 0) | (b != 0),
}
