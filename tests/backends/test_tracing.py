"""A traced function, run by NumPy or compiled, must equal the function itself on NumPy scalars."""

import contextlib
import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from semiring import Semiring
from semiring.backends import Matrix
from semiring.backends.tracing import UntraceableError, evaluate, trace
from semiring.errors import UnsupportedError

LIMIT = 5


def nested(a, b):
    if a > b:
        return a - b if b else LIMIT
    for _ in range(2):
        a = a * 2 if a < 0 else a + 1
    return a


FUNCTIONS = {
    "ifs and loops": ("int32", nested),
    "floored division": ("int8", lambda a, b: a // b + a % b),
    "bits": ("uint8", lambda a, b: (a << b) ^ (~a >> b) | (a & b)),
    "wrapping": ("int8", lambda a, b: abs(a * b) - min(a, b, LIMIT)),
    "math": ("float64", lambda a, b: math.sqrt(abs(a)) if math.isfinite(b) else np.maximum(a, -b)),
    "float32": ("float32", lambda a, b: a * 0.1 + b if a != b else a / 3),
}
VALUES = {"i": [-128, -7, -1, 0, 1, 3, 127], "u": [0, 1, 7, 8, 255], "f": [-2.5, 0.0, 0.3, 7.0, math.inf]}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_programs_equal_their_functions(name):
    dtype, function = FUNCTIONS[name]
    values = np.array(VALUES[np.dtype(dtype).kind], dtype)
    with np.errstate(all="ignore"):
        expected = np.array([function(a, b) for a, b in itertools.product(values, repeat=2)]).astype(dtype)
    (found,) = evaluate(trace(function, np.dtype(dtype)), [values[:, None], values])
    assert found.ravel().tolist() == expected.tolist()

    # With one term to a sum, and an add that keeps that term, a product is the table of mul.
    table = Semiring.define(name, add=lambda a, b: b, mul=function, zero=0, one=1, dtype=dtype)
    compiled = Matrix(values[:, None], table, "numba") @ Matrix(values[None], table)
    assert compiled.to_numpy().ravel().tolist() == expected.tolist()


def iterated_logarithm(a, b):
    with contextlib.suppress(ValueError):
        while True:
            a, b = math.log(a), b + 1
    return b


def halving(a, b):
    while a > 1:
        a = a / 2
    return a


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (halving, "loop whose length"),
        (lambda a, b: np.sin(a), "numpy.sin"),
        (lambda a, b: [1.0, 2.0][int(a > b)], "Python integer"),
        (lambda a, b: [1.0, 2.0][a > b], "as an index"),
        (iterated_logarithm, "loop whose length"),
        (lambda a, b: np.max([a, b]), "NumPy array"),
        (lambda a, b: len(a), "TypeError"),
        (lambda a, b: a if type(a) is np.float64 else b, "more than its arguments"),
    ],
)
def test_what_cannot_be_traced_is_refused_with_the_reason(function, reason):
    with pytest.raises(UntraceableError, match=reason):
        trace(function, np.dtype(float), [0.0, 1.0])


TABLE = {(5, 7): 1}
ARRAY = np.multiply.outer(np.arange(8), np.arange(8))
ARRAY[5, 7] = 1


# Each gives 1 for 5 and 7. For the small numbers that a program is tried on, it gives a * b or raises.
LOOK_UPS = {
    "dict": lambda a, b: TABLE[a, b],
    "array": lambda a, b: ARRAY[a, b],
    "list": lambda a, b: ARRAY.tolist()[a][b],
    "int": lambda a, b: TABLE[int(a), int(b)],
    "item": lambda a, b: TABLE[a.item(), b.item()],
    "text": lambda a, b: {"5 7": 1}[f"{a} {b}"],
    "fraction": lambda a, b: {Fraction(5, 7): 1}[Fraction(a) / b],
    "isinstance": lambda a, b: TABLE[a, b] if isinstance(a, np.integer) else a * b,
    "round": lambda a, b: TABLE[round(a), round(b)],
    "divmod": lambda a, b: 1 if divmod(b, a) == (1, 2) else a * b,
    "math": lambda a, b: 1 if math.sin(a) < -0.9 else a * b,
    "ufunc": lambda a, b: 1 if np.sin(a) < -0.9 else a * b,
    "numpy function": lambda a, b: 1 if np.isclose(a, 5) else a * b,
    "integer power": lambda a, b: 1 if a**2 == 25 else a * b,
}


def with_except(look_up):
    def mul(a, b):
        try:
            return look_up(a, b)
        except BaseException:
            return a * b

    return mul


def with_suppress(look_up):
    def mul(a, b):
        with contextlib.suppress(Exception):
            return look_up(a, b)
        return a * b

    return mul


@pytest.mark.parametrize("catching", [with_except, with_suppress])
@pytest.mark.parametrize("name", LOOK_UPS)
def test_a_function_that_catches_a_refusal_is_not_compiled(name, catching):
    semiring = Semiring.define("table", add=max, mul=catching(LOOK_UPS[name]), zero=0, one=1, dtype="int64")
    for backend in ("python", "numpy"):
        assert (Matrix([[5]], semiring, backend) @ Matrix([[7]], semiring)).tolist() == [[1]]
    with pytest.raises(UnsupportedError, match="mul cannot be compiled"):
        Matrix([[5]], semiring, "numba")


def test_a_function_that_asks_numpy_to_raise_is_not_compiled():
    def mul(a, b):
        with contextlib.suppress(FloatingPointError), np.errstate(over="raise"):
            return a * b
        return 0.0

    with pytest.raises(UntraceableError, match="floating-point errors"):
        trace(mul, np.dtype(float))


def test_an_error_of_math_that_nothing_catches_becomes_an_infinity():
    (found,) = evaluate(trace(lambda a, b: math.log(a), np.dtype(float)), [np.array([0.0, 1.0])] * 2)
    assert found.tolist() == [-math.inf, 0]


def test_an_except_clause_that_raises_again_on_some_values_is_traced_for_the_others():
    def floored_logarithm(a, b):
        try:
            return math.log(a)
        except ValueError:
            if a < 0:
                raise
            return -1000.0

    (found,) = evaluate(trace(floored_logarithm, np.dtype(float)), [np.array([0.0, 1.0])] * 2)
    assert found.tolist() == [-1000, 0]


def test_a_captured_value_that_changes_is_not_served_stale():
    toll = [1.0]
    tolled = Semiring.define(
        "tolled", add=min, mul=lambda a, b: a + b + toll[0], zero=math.inf, one=0, dtype="float64"
    )
    a = Matrix([[1.0]], tolled, "numba")
    before = (a @ a)[0, 0]
    toll[0] = 5.0
    assert (before, (a @ a)[0, 0]) == (3, 7)
