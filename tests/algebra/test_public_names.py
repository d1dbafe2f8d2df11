"""What `import semiring` offers: names that load on first use, and types that pass a strict checker."""

import inspect
import pickle
import re
import subprocess
import sys
from typing import Generic, TypeVar, get_args

import pytest

import semiring
from semiring import MaxMin, Semiring, algorithms, backends, check_laws, graphs
from tests.support.processes import ROOT, run_python

T = TypeVar("T")
ALGORITHMS = [name for name in algorithms.__all__ if not inspect.isclass(getattr(algorithms, name))]
GRAPH_NAMES = ["Graph", "read_demand", "read_graph", "write_graph"]
HOMES = {"Matrix": backends} | dict.fromkeys(GRAPH_NAMES, graphs) | dict.fromkeys(ALGORITHMS, algorithms)


def test_every_algorithm_can_be_imported_from_the_top():
    assert "betweenness" in HOMES
    for name, home in HOMES.items():
        assert getattr(semiring, name) is getattr(home, name)


def test_a_star_import_gives_every_name():
    names = {}
    exec("from semiring import *", names)
    assert {*HOMES, "MinPlus", "Semiring", "check_laws"} <= set(names)


def test_the_names_are_listed_before_they_are_loaded(tmp_path):
    script = f"""
import sys, semiring
semiring.errors.InputError, semiring.MinPlus
print(set({list(HOMES)}) <= set(dir(semiring)), hasattr(semiring, "Matrx"), "numpy" in sys.modules)
from semiring import Matrix
print("numpy" in sys.modules, "semiring.algorithms" in sys.modules)
"""
    assert run_python(script, tmp_path).split() == ["True", "False", "False", "True", "False"]


class Widest(Semiring[T]):
    zero, one = 0, 9

    def add(self, a, b):
        return max(a, b)

    def mul(self, a, b):
        return min(a, b)


def test_a_type_argument_changes_nothing_at_run_time():
    assert get_args(Semiring[float] | None) == (Semiring[float], type(None))
    assert Widest[int]() == Widest() == pickle.loads(pickle.dumps(Widest[int]()))
    check_laws(Widest[int](), [1, 2])
    assert (semiring.Matrix([[1, 3], [2, 0]], Widest[int]()) ** 2).tolist() == [[2, 1], [1, 2]]


@pytest.mark.parametrize("bases", [(Generic[T], MaxMin), (MaxMin, Generic[T])], ids=["first", "last"])
def test_a_subclass_may_list_generic_among_its_own_bases(bases):
    class Mine(*bases):
        pass

    assert Mine[int]().add(1, 2) == 2


TYPED_PROGRAM = """
from typing import Any, assert_type

import semiring
from semiring import Counting, Graph, Matrix, MinPlus, Semiring, betweenness, check_laws


class Reliable(Semiring[float]):
    zero, one = 0.0, 1.0

    def add(self, a: float, b: float) -> float:
        return max(a, b)

    def mul(self, a: float, b: float) -> float:
        return a * b


class Untyped(Semiring):
    zero, one = "", "1"

    def add(self, a: str, b: str) -> str:
        return a or b

    def mul(self, a: Any, b: Any) -> Any:
        return a and b


def square(ring: Semiring[float], x: float) -> float:
    return ring.mul(x, x)


def checked(ring: Semiring) -> Matrix:
    check_laws(ring, [])
    return Matrix([[ring.one]], ring)


assert_type(Reliable().star(0.5), float)
assert_type(Counting().element(3), int)
checked(Reliable()), checked(Untyped()), checked(Counting())
square(Reliable(), 1), square(MinPlus(), 1)
square(Semiring.define("widest", add=max, mul=min, zero=0, one=9), 1)
betweenness(Graph.from_edges([(1, 2)]))
square(Counting(), 1)  # wrong: arg-type
Reliable().star("a")  # wrong: arg-type
semiring.betweeness  # wrong: attr-defined
"""


@pytest.mark.slow
def test_a_typed_program_passes_strict_mypy_but_for_its_mistakes(tmp_path):
    pytest.importorskip("mypy")
    program = tmp_path / "program.py"
    program.write_text(TYPED_PROGRAM)
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", program]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    found = re.findall(r":(\d+): error: .*\[([a-z-]+)\]$", done.stdout, re.MULTILINE)
    lines = enumerate(TYPED_PROGRAM.splitlines(), start=1)
    expected = [(str(number), line.split("# wrong: ")[1]) for number, line in lines if "# wrong: " in line]
    assert found == expected, done.stdout + done.stderr
