"""Other people's backends and kernels, and the tools in `semiring.testing`."""

from functools import reduce

import numpy as np
import pytest

from semiring import Counting, MaxMin, MinPlus, Modular
from semiring.backends import Backend, Matrix, register_backend, register_kernel
from semiring.backends.python_backend import PythonBackend
from semiring.errors import InputError, UnsupportedError
from semiring.testing import backend_fixture, backends_for, check_backend
from tests.support.processes import run_python

pytestmark = pytest.mark.usefixtures("fresh_registry")

PLUGIN = """
from semiring import Boolean, Counting
from semiring.backends import Backend, register_kernel

class Loops(Backend):
    name = "loops"
    def supports(self, semiring):
        return semiring == Counting()
    def matmul(self, semiring, a, b):
        return [[sum(x * y for x, y in zip(row, column)) for column in zip(*b)] for row in a]

@register_kernel("numpy", Boolean)
def announced(semiring, a, b):
    print("kernel")
    return a @ b
"""
ENTRY_POINTS = """
[semiring.backends]
loops = plugin:Loops
broken = missing:Backend
[semiring.kernels]
plugin = plugin
broken = missing
"""
CLIENT = """
import warnings
from semiring import Boolean, Counting
from semiring.backends import Matrix
from semiring.testing import backends_for, check_backend

with warnings.catch_warnings(record=True) as caught:
    print((Matrix([[True]], Boolean()) ** 2).tolist(), "missing" in str(caught[0].message))
check_backend("loops")
print(backends_for(Counting())[4:], (Matrix([[3]], Counting(), "loops") ** 2).tolist())
"""


def test_entry_points(tmp_path):
    (tmp_path / "plugin.py").write_text(PLUGIN)
    (info := tmp_path / "plugin-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: plugin\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(ENTRY_POINTS)
    assert run_python(CLIENT, tmp_path).splitlines() == ["kernel", "[[True]] True", "['loops'] [[9]]"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["python", "numpy", "flint", pytest.param("numba", marks=pytest.mark.slow)])
def test_our_backends_conform(name):
    assert check_backend(name) is None


class Words(Backend):
    name = "words"

    def supports(self, semiring):
        return semiring == Counting()

    def matmul(self, semiring, a, b):
        return (np.array(a, np.uint64) @ np.array(b, np.uint64)).tolist()


class InPlace(Backend):
    name = "in place"

    def matmul(self, semiring, a, b):
        a[:] = PythonBackend().matmul(semiring, a, b)
        return a


class Swapped(Backend):
    name = "swapped"

    def matmul(self, semiring, a, b):
        columns = list(zip(*b, strict=True))
        return [[reduce(semiring.add, map(semiring.mul, column, row)) for column in columns] for row in a]


class SwappedInWords(Swapped):
    def supports(self, semiring):
        return semiring.dtype is not None


class SwappedIfSparse(PythonBackend):
    name = "swapped if sparse"

    def _sparse_times_dense(self, semiring, sparse, dense, swapped):
        return super()._sparse_times_dense(semiring, sparse, dense, swapped=False)


class Idle(Backend):
    name = "idle"

    def matmul(self, semiring, a, b):
        raise UnsupportedError("not today")


@pytest.mark.parametrize(
    ("backend", "samples", "message"),
    [
        (Words, None, r"words backend, over Counting\(\) with a = .* gives"),
        (Words, {MinPlus(): [1]}, "supports none"),
        (InPlace, {Counting(): [2]}, r"for a @ a \+ a"),
        (Swapped, None, "over first words"),
        (SwappedInWords, None, "over relations"),
        (SwappedIfSparse, None, "with b sparse, gives"),
        (Idle, None, "refuses every matrix"),
    ],
)
def test_the_conformance_check_finds_faults(backend, samples, message):
    with pytest.raises(AssertionError, match=message):
        check_backend(backend, samples)


def test_a_small_closure_runs_on_the_named_backend():
    register_backend(Idle)
    with pytest.raises(UnsupportedError, match="not today"):
        Matrix([[0, 1], [0, 0]], Counting(), "idle").closure()


def test_built_in_names_cannot_be_taken():
    with pytest.raises(InputError, match="taken"):
        register_backend(type("Impostor", (Backend,), {"name": "numpy"}))


def test_kernels_are_tried_from_the_latest_and_can_pass():
    tried = []

    @register_kernel("python", Modular)
    def general(semiring, a, b):
        tried.append("general")
        return a @ b if len(a) > 1 else NotImplemented

    @register_kernel("python", Modular(7))
    def special(semiring, a, b):
        tried.append("special")
        return NotImplemented

    square = Matrix([[3, 1], [0, 2]], Modular(7)) ** 2
    assert (square.tolist(), square.backend, tried) == ([[2, 5], [0, 4]], "python", ["special", "general"])
    assert (Matrix([[3]], Modular(5)) ** 2)[0, 0] == (Matrix([[2]], Modular(5), "numpy") ** 2)[0, 0] == 4
    assert tried[2:] == ["general"]


def test_a_subclass_with_its_own_arithmetic_gets_no_kernel_of_its_base():
    class Tolled(MinPlus):
        def mul(self, a, b):
            return a + b + 1

    register_kernel("numpy", MinPlus)(lambda semiring, a, b: [[0, 0]])
    assert (Matrix([[1]], Tolled(), "numpy") ** 2)[0, 0] == 3
    with pytest.raises(InputError, match="shape"):
        Matrix([[1]], MinPlus()) ** 2


widest_backend = backend_fixture(MaxMin())


def test_the_fixture_selects_each_able_backend(widest_backend):
    assert widest_backend in backends_for(MaxMin()) == ["python", "numpy", "numba"]
    assert Matrix([[1]], MaxMin()).backend == widest_backend
