"""`backend_fixture(strict=True)` fails a test whose work falls back to another backend."""

import pytest

from semiring import Counting, KShortest, MinPlus
from semiring.algorithms import all_pairs, count_shortest_paths
from semiring.backends import Arithmetic, Backend, Matrix, register_backend
from semiring.backends.tracing import UntraceableError
from semiring.graphs import Graph, grid
from semiring.testing import backend_fixture

pytestmark = pytest.mark.usefixtures("fresh_registry")

# This semiring selects the python and numpy backends, so no kernel is compiled.
strict, lenient = backend_fixture(KShortest(2), strict=True), backend_fixture(KShortest(2))
PATH = Matrix([[int(head == tail + 1) for head in range(12)] for tail in range(12)], Counting()).to_sparse()


def fails(message):
    return pytest.raises(pytest.fail.Exception, match=message)


def test_a_backend_that_does_its_own_work_passes(strict):
    assert count_shortest_paths(grid(2, 2)).backend == PATH.factor().backend == strict
    assert count_shortest_paths(grid(2, 2), backend="auto").count((0, 0), (1, 1)) == 2


def test_a_sweep_that_goes_to_python_fails(strict):
    with fails("the flint backend left the sweep 'iterate' to the python backend"):
        all_pairs(grid(2, 2), MinPlus(), method="iteration", backend="flint")


def test_an_elimination_that_goes_to_numpy_fails(strict):
    with fails("the flint backend left sparse elimination to the numpy backend"):
        PATH.to("flint").factor()


def test_values_that_are_declined_on_a_worker_thread_fail(strict, monkeypatch):
    class Narrow(Arithmetic):
        _concurrent = True

        def dot_products(self, a, b, starts):
            raise UntraceableError("too wide")

    @register_backend
    class Declining(Backend):
        name = "declining"

        def arithmetic(self, semiring):
            return Narrow(semiring)

    monkeypatch.setattr("semiring.algorithms.linalg.elimination.substitution.BRIEF", 0)
    factors = PATH.factor()
    with fails("the declining backend left sparse elimination to the numpy backend"):
        factors.solve(PATH.to("declining"))


def test_sums_in_plain_python_fail(strict):
    graph = Graph.from_edges([(0, 1, 100), (1, 2, 100), (0, 2, 201)])
    with fails("the numpy backend left the sums over paths with inexact ties to the python backend"):
        count_shortest_paths(graph, method="elimination", tolerance=0.01, backend="numpy")


def test_by_default_work_may_fall_back(lenient):
    assert PATH.to("flint").factor().backend == "numpy"
