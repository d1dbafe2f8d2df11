"""A traced function, run by NumPy or compiled, must equal the function itself on NumPy scalars."""

import itertools
import math

import numpy as np
import pytest

from semiring import Semiring
from semiring.backends import Matrix
from semiring.backends.tracing import UntraceableError, evaluate, trace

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


def halving(a, b):
    while a > 1:
        a = a / 2
    return a


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (halving, "loop whose length"),
        (lambda a, b: np.sin(a), "numpy.sin"),
        (lambda a, b: [1.0, 2.0][int(a > b)], "TypeError"),
        (lambda a, b: a if isinstance(a, np.floating) else b, "more than its arguments"),
    ],
)
def test_what_cannot_be_traced_is_refused_with_the_reason(function, reason):
    with pytest.raises(UntraceableError, match=reason):
        trace(function, np.dtype(float), [0.0, 1.0])


def test_a_captured_value_that_changes_is_not_served_stale():
    toll = [1.0]
    tolled = Semiring.define(
        "tolled", add=min, mul=lambda a, b: a + b + toll[0], zero=math.inf, one=0, dtype="float64"
    )
    a = Matrix([[1.0]], tolled, "numba")
    before = (a @ a)[0, 0]
    toll[0] = 5.0
    assert (before, (a @ a)[0, 0]) == (3, 7)
