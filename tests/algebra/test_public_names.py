"""What `import semiring` offers: names that load on first use, and types that pass a strict checker."""

import inspect
import pickle
from typing import Generic, TypeVar, get_args

import pytest

import semiring
from semiring import MaxMin, Semiring, algorithms, backends, check_laws, graphs
from tests.support.processes import run_python

T = TypeVar("T")
ALGORITHMS = [name for name in algorithms.__all__ if not inspect.isclass(getattr(algorithms, name))]
HOMES = {"Matrix": backends, "Graph": graphs, "read_graph": graphs} | dict.fromkeys(ALGORITHMS, algorithms)


def test_every_algorithm_can_be_imported_from_the_top():
    assert "betweenness" in HOMES
    for name, home in HOMES.items():
        assert getattr(semiring, name) is getattr(home, name)


def test_the_names_are_listed_before_they_are_loaded(tmp_path):
    script = f"""
import sys, semiring
from semiring import *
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
