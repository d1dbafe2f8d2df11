"""A smoke test that makes each dependency do its work. `.ci/run lowest` runs it on the lowest versions."""

import math
from fractions import Fraction

import pytest

from semiring import Counting, MinPlus, Semiring, Symbolic
from semiring.algorithms import all_pairs, betweenness, count_shortest_paths, shortest_paths
from semiring.backends import Matrix
from semiring.graphs import Graph, diamond_chain, grid
from tests.support.processes import run_python

pytestmark = [pytest.mark.slow, pytest.mark.smoke]


@pytest.mark.parametrize("backend", ["python", "numpy", "flint", "numba"])
def test_counts_past_a_machine_word(backend):
    counts = count_shortest_paths(diamond_chain(70), sources=[0], backend=backend)
    assert (counts.count(0, 210), counts.backend) == (2**70, backend)


@pytest.mark.parametrize("exact", [False, True])
def test_compiled_betweenness_with_ties(exact):
    graph = Graph.from_edges([("a", "b", 0.1), ("b", "c", 0.2), ("a", "c", 0.3)])
    assert betweenness(graph, exact=exact, backend="numba") == {"a": 0, "b": Fraction(1, 2), "c": 0}


def test_compiled_elimination():
    """The graph is large enough for METIS to order it, or SuperLU where pymetis is absent."""
    found = shortest_paths(grid(30, 30), sources=[(0, 0)], method="elimination", backend="numba")
    assert (found.method, found.backend) == ("elimination", "numba")
    assert all(found.distance((0, 0), (x, y)) == x + y for x in range(30) for y in range(30))


def test_products():
    widest = Semiring.define("widest", add=max, mul=min, zero=0.0, one=math.inf, dtype="float64")
    for semiring, backend, square in [
        (Counting(), "flint", [[7, 10], [15, 22]]),
        (MinPlus(), "numba", [[2, 3], [4, 5]]),
        (widest, "numba", [[2, 2], [3, 4]]),
    ]:
        matrix = Matrix([[1, 2], [3, 4]], semiring, backend)
        assert (matrix @ matrix).tolist() == square


def test_symbolic_sums():
    graph = Graph.from_edges([(0, 1), (1, 2)], directed=True)
    assert str(all_pairs(graph, Symbolic(), values=["x", "y"])[0, 2]) == "x*y"


def test_a_dask_cluster(tmp_path):
    script = """
from distributed import Client
from semiring.algorithms import betweenness
from semiring.graphs import Graph
with Client(processes=False, n_workers=1, dashboard_address=None) as client:
    print(betweenness(Graph.from_edges([(0, 1), (1, 2)]), client=client)[1])
"""
    assert run_python(script, tmp_path) == "1.0"


def test_a_second_process_gives_the_same_answer_from_cached_kernels(tmp_path):
    script = """
from semiring import MinPlus
from semiring.backends import Matrix
a = Matrix([[1.5, 2], [3, 4]], MinPlus(), "numba")
print((a @ a).tolist())
"""
    assert {run_python(script, tmp_path) for _ in range(2)} == {"[[3.0, 3.5], [4.5, 5.0]]"}
