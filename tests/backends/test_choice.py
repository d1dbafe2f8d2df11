import math
import warnings

import numpy as np
import pytest

from semiring import Counting, KShortest, MaxMin, MaxTimes, MinPlus, Modular, Semiring
from semiring.backends import Matrix, use_backend
from semiring.backends.numba_backend.matmul import blocking
from semiring.errors import UnsupportedError
from tests.support.kernels import always_compile, forget_kernels
from tests.support.processes import run_python
from tests.support.warned import warns

SMALL_JOBS = """
import sys
import numpy as np
from semiring import *
from semiring.backends import Matrix

widest = Semiring.define("w", add=max, mul=min, zero=0, one=np.inf, dtype=float, properties="selective")
values = np.arange(1600).reshape(40, 40)
for semiring in (MinPlus(), MaxMin(), widest):
    a = Matrix(values, semiring)
    a.closure(), a.matmul(a**9, witnesses=True)
Matrix(np.dstack([values, values]), MinCount()) ** 2
Matrix(values, Counting()) ** 2
print(sorted({"numba", "flint", "sympy", "scipy"} & set(sys.modules)))
"""

awkward = Semiring.define(
    "awkward", add=lambda a, b: sorted({a, b})[0], mul=np.add, zero=math.inf, one=0, dtype="float64"
)


@pytest.fixture
def nothing_compiled(monkeypatch):
    forget_kernels(blocking, monkeypatch)


def floats(n):
    return Matrix(np.random.default_rng(0).random((n, n)), MinPlus())


def test_small_jobs_import_nothing_heavy(tmp_path):
    assert run_python(SMALL_JOBS, tmp_path) == "[]"


def test_small_jobs_use_a_kernel_only_once_it_is_there(nothing_compiled):
    assert [(floats(n) ** 2).backend for n in (40, 500, 40, 4)] == ["numpy", "numba", "numba", "numpy"]


def test_many_middling_jobs_pay_for_a_kernel(nothing_compiled):
    a = floats(150)
    ran = [(a @ a).backend for _ in range(40)]
    assert (ran[0], ran[-1]) == ("numpy", "numba")


@pytest.mark.parametrize(
    ("semiring", "entry", "expected"),
    [
        (Counting(), 9, "numpy"),
        (Counting(), 2**500, "flint"),
        (Modular(2**61 - 1), 2**60, "numpy"),
        (Modular(2**521 - 1), 2**500, "flint"),
    ],
    ids=["small", "big", "word modulus", "big modulus"],
)
def test_counts_go_by_their_size(semiring, entry, expected):
    square = Matrix([[entry] * 40] * 40, semiring) ** 2
    assert (square.backend, square[0, 0]) == (expected, semiring.element(40 * entry**2))


def test_values_that_fit_no_word_fall_back_quietly(monkeypatch):
    always_compile(monkeypatch)
    with warnings.catch_warnings(action="error"):
        square = Matrix([[2**70] * 40] * 40, MaxTimes()) ** 2
    assert (square.backend, square[0, 0]) == ("numpy", 2**140)


def test_a_function_that_cannot_be_compiled_brings_one_line_of_warning():
    a = Matrix(np.arange(25).reshape(5, 5), awkward)
    with warns(RuntimeWarning, match="awkward runs without compiled kernels.*member of a set") as caught:
        assert (a @ a)[1, 1] == 6
    (warning,) = caught
    assert warning.filename == __file__
    assert "\n" not in str(warning.message)


@pytest.mark.parametrize(
    ("backend", "semiring", "message"),
    [
        ("numba", awkward, "cannot be compiled.*use python or numpy"),
        ("numba", KShortest(2), "no dtype.*use python or numpy"),
        ("flint", MaxMin(), "use python or numpy or numba"),
        ("cuda", MinPlus(), "unknown backend 'cuda'; choose from auto, python, numpy, flint, numba"),
    ],
)
def test_a_named_backend_never_hands_over(backend, semiring, message):
    with pytest.raises(UnsupportedError, match=message):
        Matrix([[1]], semiring, backend)
    with pytest.raises(UnsupportedError, match=message), use_backend(backend):
        Matrix([[1]], semiring) ** 2
    with pytest.raises(UnsupportedError, match=message), use_backend(backend):
        Matrix([[1]], semiring).closure()
