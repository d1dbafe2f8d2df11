"""Every operation that compiles gives, on every backend, what it gives on NumPy scalars.

The values are the awkward ones of each type, in all pairs. Many operations share one kernel, as the
components of a tuple, because compiling is what takes the time.
"""

import itertools
import math
import operator

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring import Semiring
from semiring.backends import Matrix
from semiring.backends.tracing import evaluate, trace
from semiring.testing import backends_for
from tests.support.strategies import widest

BACKENDS = backends_for(widest)  # those that take a semiring with a dtype
DTYPES = [
    "bool",
    "float32",
    "float64",
    *(f"{kind}{bits}" for kind in ("int", "uint") for bits in (8, 16, 32, 64)),
]


def unary(function):
    return lambda a, b: function(a)


def named(module, names, adapt=lambda function: function):
    return {f"{module.__name__}.{name}": adapt(getattr(module, name)) for name in names.split()}


def or_else(function):
    """Where Python raises, each kind of exception gives its own number."""

    def guarded(a, b):
        try:
            return function(a, b)
        except ValueError:
            return 41
        except OverflowError:
            return 42
        except ZeroDivisionError:
            return 43

    return guarded


# These have no ifs, so that any number of them fit in one function.
EXACT = {
    **named(operator, "add sub mul truediv floordiv mod and_ or_ xor lshift rshift lt le gt ge eq ne"),
    **named(operator, "neg pos abs invert", unary),
    **named(np, "minimum maximum fmin fmax logical_and logical_or"),
    **named(np, "sqrt fabs floor ceil isinf isfinite isnan", unary),
    "clip": lambda a, b: np.clip(a, 0, 1),
    "clip by an argument": lambda a, b: np.clip(a, b, 5),
    "fmax of a product": lambda a, b: np.fmax(a * b, 0.0),
    "floored by zero": lambda a, b: a // 0.0,
    "NumPy constant first": lambda a, b: np.float32(3) * a + (np.uint8(1) < b),
    "float": lambda a, b: float(a) * b,
    "math.fabs": lambda a, b: math.fabs(a),
    "Python's Booleans": lambda a, b: math.isnan(a) + math.isinf(b) + math.isfinite(a) - (float(a) > 0),
}
ROUNDED = {
    **named(operator, "pow"),
    **named(np, "power hypot logaddexp"),
    **named(np, "exp expm1 log log1p log2", unary),
    "root by operator": lambda a, b: a**0.5,
    "root by function": lambda a, b: np.power(a, 0.5),
    "math.hypot": lambda a, b: math.hypot(a, b),
}
BRANCHING = {
    "min": min,
    "max": max,
    "and, or, not": lambda a, b: (a and b) or (not a),
    "math.sqrt": or_else(lambda a, b: math.sqrt(a)),
    "math.exp": or_else(lambda a, b: math.exp(a)),
    "math.expm1": or_else(lambda a, b: math.expm1(a)),
    "math.log": or_else(lambda a, b: math.log(a)),
    "math.log2": or_else(lambda a, b: math.log2(a)),
    "math.log1p": or_else(lambda a, b: math.log1p(a)),
    "Python's /": or_else(lambda a, b: float(a) / float(b)),
    "Python's //": or_else(lambda a, b: float(a) // float(b)),
    "Python's %": or_else(lambda a, b: float(a) % float(b)),
    "Python's **": or_else(lambda a, b: math.fabs(a) ** float(b)),
}
OPERATIONS = EXACT | ROUNDED | BRANCHING


def awkward_values(dtype):
    if dtype.kind == "b":
        return [False, True]
    if dtype.kind == "f":
        ends = np.finfo(dtype)
        sizes = [0.0, ends.smallest_subnormal, 0.1, 0.5, 1.0, 7.0, ends.max, math.inf]
        return [math.nan, *(float(dtype.type(sign * size)) for size in sizes for sign in (1, -1))]
    ends = np.iinfo(dtype)
    values = {ends.min, ends.min + 1, -7, -1, 0, 1, 2, 7, ends.bits - 1, ends.bits, ends.max - 1, ends.max}
    return sorted(value for value in values if value >= ends.min)


def result_type(function, dtype):
    """The type of the result, or None where NumPy has no such operation or the manual says it is slow."""
    try:
        with np.errstate(all="ignore"):
            kind = np.asarray(function(dtype.type(1), dtype.type(1))).dtype
    except TypeError:
        return None
    if kind == np.float16 or (function in (operator.pow, np.power) and kind.kind != "f"):
        return None
    return np.dtype(np.float64) if function in BRANCHING.values() and dtype.kind == "f" else kind


def applicable(operations, dtype):
    kinds = {name: result_type(function, dtype) for name, function in operations.items()}
    return {name: kind for name, kind in kinds.items() if kind is not None}


def assert_same(name, found, function, pairs, kind):
    with np.errstate(all="ignore"):
        expected = np.array([function(a, b) for a, b in pairs]).astype(kind).tolist()
    # Libraries round these functions differently, but must agree on zeros, infinities and NaN.
    rounded = name not in EXACT and kind.kind == "f"
    for pair, x, y in zip(pairs, found, expected, strict=True):
        if rounded and x != 0 and y != 0 and math.isclose(x, y, rel_tol=4 * np.finfo(kind).eps):
            continue
        assert repr(x) == repr(y), f"{name} of {pair}"


def check_on_every_backend(operations, dtype):
    """With one term to a sum, and an add that keeps that term, a product is the table of mul."""
    kinds, values = applicable(operations, dtype), awkward_values(dtype)

    def operand(element):  # a matrix may not hold NaN, so it is computed as inf - inf
        return element[0] - element[1] if dtype.kind == "f" else element[0]

    functions = [operations[name] for name in kinds]

    def mul(a, b):
        x, y = operand(a), operand(b)
        return a[0], a[1], *(function(x, y) for function in functions)

    padding = (0,) * len(kinds)
    zero, one, types = (0, 0, *padding), (1, 0, *padding), (dtype, dtype, *kinds.values())
    table = Semiring.define("table", add=lambda a, b: b, mul=mul, zero=zero, one=one, dtype=types)
    elements = [(x, 0, *padding) if x == x else (math.inf, math.inf, *padding) for x in values]
    pairs = list(itertools.product(np.array(values, dtype), repeat=2))
    for backend in BACKENDS:
        product = Matrix([[x] for x in elements], table, backend) @ Matrix([elements], table)
        columns = list(zip(*itertools.chain(*product.tolist()), strict=True))[2:]
        for (name, kind), found in zip(kinds.items(), columns, strict=True):
            try:
                assert_same(name, found, operations[name], pairs, kind)
            except AssertionError as error:
                raise AssertionError(f"on {backend}, {error}") from None


@pytest.mark.parametrize(
    "dtype", [x if x in ("float64", "int8") else pytest.param(x, marks=pytest.mark.slow) for x in DTYPES]
)
def test_operations_agree_on_every_backend(dtype):
    check_on_every_backend(EXACT | ROUNDED, np.dtype(dtype))


@pytest.mark.slow
@pytest.mark.parametrize("dtype", ["float32", "float64", "int64"])
@pytest.mark.parametrize("name", BRANCHING)
def test_branching_operations_agree_on_every_backend(name, dtype):
    check_on_every_backend({name: BRANCHING[name]}, np.dtype(dtype))


@pytest.mark.parametrize("dtype", ["float32", "float64", "int64", "uint8"])
@given(data=st.data())
def test_programs_agree_with_their_functions_on_any_values(dtype, data):
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        numbers = st.floats(width=8 * dtype.itemsize)
    else:
        numbers = st.integers(np.iinfo(dtype).min, np.iinfo(dtype).max)
    values = np.array(awkward_values(dtype) + data.draw(st.lists(numbers, max_size=4)), dtype)
    name, kind = data.draw(st.sampled_from(list(applicable(EXACT | BRANCHING, dtype).items())))
    function = OPERATIONS[name]
    program = trace(lambda a, b: (a[0], function(a[0], b[0])), (dtype, kind))
    unused = np.zeros((), kind)
    _, found = evaluate(program, [values[:, None], unused, values, unused])
    assert_same(name, found.ravel().tolist(), function, list(itertools.product(values, repeat=2)), kind)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_float_beyond_an_integer_dtype_becomes_the_end_of_the_type(backend):
    def mul(a, b):
        return (a[0] / b[0] * 100,) * 3

    types = "int8", "uint8", "int64"
    ratios = Semiring.define("ratios", add=lambda a, b: b, mul=mul, zero=(0,) * 3, one=(1,) * 3, dtype=types)
    column, row = [[(x, 0, 0)] for x in (-2, 0, 2)], [[(x, 0, 0) for x in (0, 1, 3)]]
    assert (Matrix(column, ratios, backend) @ Matrix(row, ratios)).tolist() == [
        [(-128, 0, -(2**63)), (-128, 0, -200), (-66, 0, -66)],
        [(0, 0, 0)] * 3,
        [(127, 255, 2**63 - 1), (127, 200, 200), (66, 66, 66)],
    ]
