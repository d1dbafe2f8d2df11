"""Sums, broadcasting, Kronecker products, maps, NumPy's functions and graphs, dense and sparse."""

import itertools
import math
import warnings
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import Boolean, Counting, Graph, MaxMin, MaxPlus, MinCount, MinPlus, Modular, Real, all_pairs
from semiring.backends import Matrix
from semiring.errors import InputError, TooLargeError
from semiring.graphs import as_graph
from semiring.testing import backends_for
from tests.support import matrix_oracle as oracle
from tests.support.strategies import EXACT, INF, words

EITHER_WAY = pytest.mark.parametrize("stored", [Matrix.to_dense, Matrix.to_sparse])
PAIRS = [(name, "numpy") for name in EXACT] + [
    (name, backend)
    for name in ("counting", "min-count", "words")
    for backend in ("python", "flint")
    if backend in backends_for(EXACT[name][0])
]
PAIRS.append(("min-plus float", "numba"))


def drawn(data, name, shape):
    semiring, elements = EXACT[name]
    rows = data.draw(oracle.grids(elements, *shape))
    rng = data.draw(st.randoms(use_true_random=True))
    return [[semiring.element(x) if rng.random() < 0.7 else semiring.zero for x in row] for row in rows]


def each_storage(a, b):
    return itertools.product([a, a.to_sparse()], [b, b.to_sparse()])


@pytest.mark.parametrize("name, backend", PAIRS)
@settings(max_examples=3)
@given(data=st.data())
def test_operations_agree_with_brute_force(name, backend, data):
    semiring = EXACT[name][0]
    a = drawn(data, name, (2, 3))
    b = drawn(data, name, data.draw(st.sampled_from([(2, 3), (1, 3), (2, 1), (1, 1)])))
    spread = [[b[i % len(b)][j % len(b[0])] for j in range(3)] for i in range(2)]

    def entrywise(operation, x, y):
        return [list(map(operation, *rows)) for rows in zip(x, y, strict=True)]

    def total(elements):
        return reduce(semiring.add, elements, semiring.zero)

    for left, right in each_storage(Matrix(a, semiring, backend), Matrix(b, semiring)):
        both, either = left.is_sparse and right.is_sparse, left.is_sparse or right.is_sparse
        blocks = [[semiring.mul(x, y) for x in row for y in other] for row in a for other in b]
        for result, expected, is_sparse in [
            (left + right, entrywise(semiring.add, a, spread), both),
            (left * right, entrywise(semiring.mul, a, spread), either),
            (right * left, entrywise(semiring.mul, spread, a), either),
            (left.kron(right), blocks, either),
        ]:
            assert (result.tolist(), result.is_sparse) == (expected, is_sparse)
            assert result.nnz == sum(x != semiring.zero for row in expected for x in row)
    element = b[0][0]
    for matrix in (Matrix(a, semiring, backend), Matrix(a, semiring, backend).to_sparse()):
        assert matrix.sum(axis=1).tolist() == list(map(total, a))
        assert matrix.sum(axis=-2).tolist() == list(map(total, zip(*a, strict=True)))
        assert (matrix.sum(), matrix[0].sum(0)) == (total(a[0] + a[1]), total(a[0]))
        assert matrix.diagonal().tolist() == [a[0][0], a[1][1]]
        assert (matrix * element).tolist() == [[semiring.mul(x, element) for x in row] for row in a]
        assert (element * matrix).tolist() == [[semiring.mul(element, x) for x in row] for row in a]
        assert (matrix + element).tolist() == [[semiring.add(x, element) for x in row] for row in a]


@EITHER_WAY
def test_vectors_broadcast_as_rows(stored):
    a, v = stored(Matrix([[1, 2], [3, 0]], Counting())), stored(Matrix([10, 0], Counting()))
    assert ((a + v).tolist(), (v * a).tolist()) == ([[11, 2], [13, 0]], [[10, 0], [30, 0]])
    assert ((v * v).tolist(), (2 * v).tolist(), v.kron(v).tolist()) == ([100, 0], [20, 0], [100, 0, 0, 0])
    assert (a[:, :1] * v).tolist() == [[10, 0], [30, 0]]
    assert (np.int64(2) * a).tolist() == (a * np.array(2)).tolist() == [[2, 4], [6, 0]]


@EITHER_WAY
@pytest.mark.parametrize("shape", [(0, 0), (0, 2), (2, 0)])
def test_empty_matrices(stored, shape):
    a = stored(Matrix.zeros(shape, MinCount()))
    assert (a.sum(), a.sum(axis=0).tolist(), a.diagonal().tolist()) == ((INF, 0), [(INF, 0)] * shape[1], [])
    assert a + a == a * a == a * (1, 1) == a.map(str) == a
    assert a.kron(a).shape == (shape[0] ** 2, shape[1] ** 2)


def test_huge_sparse_operands_stay_sparse():
    size = 1_000_000
    a = Matrix.from_entries([0, 7], [size - 1, 7], [3, 0], (size, size), MinPlus())
    shifts = Matrix(np.arange(size), MinPlus())
    assert ((a * shifts)[7, 7], (a * 2)[7, 7], (a + INF).nnz, (a + a.T).nnz) == (7, 2, 2, 3)
    assert (a.sum(), a.diagonal().nnz, a.kron(a[7:8, 7:9]).nnz, np.trace(a)) == (0, 1, 2, 0)
    row = shifts.to_sparse()
    for operation in (lambda: a + 1, lambda: a + row, lambda: a.kron(a), lambda: np.outer(shifts, shifts)):
        with pytest.raises(TooLargeError):
            operation()


def test_map_applies_to_what_is_stored():
    a = Matrix([[0, 2], [3, 0]], Counting())
    assert a.map(lambda x: x + 1).tolist() == [[1, 3], [4, 1]]
    assert a.to_sparse().map(lambda x: x + 1).tolist() == [[0, 3], [4, 0]]
    assert a.to_sparse().map(math.log2, MinPlus())[0].tolist() == [INF, 1.0]
    odd = a.to_sparse()[1].map(lambda x: x % 2 == 0, Boolean())
    assert (odd.shape, odd.nnz) == ((2,), 0)


def test_results_name_the_backend_that_ran():
    a = Matrix([[1, 2], [3, 4]], Counting()).to_sparse()
    for backend in ("python", "flint"):
        assert {x.backend for x in (a.to(backend).sum(0), a.to(backend).kron(a), a.to(backend) * 2)} == {
            backend
        }
    assert (a * a).backend == "numpy"


@pytest.mark.parametrize(
    "operation, message",
    [
        (lambda a: a.sum(axis=2), "axis must be"),
        (lambda a: a[0].sum(axis=1), "None or 0"),
        (lambda a: a[0].diagonal(), "no diagonal"),
        (lambda a: a * "x", "not an element"),
        (lambda a: a * [1, 2], "expected a Matrix"),
        (lambda a: a.kron([[1]]), "expected a Matrix"),
        (lambda a: a.map(3), "a function"),
        (lambda a: a.map(lambda x: -x, Counting()), "the function gave"),
        (lambda a: sum([a, a]), "starts from 0"),
        (lambda a: np.dot(a, a, out=np.empty((2, 2))), "to_numpy"),
        (lambda a: np.linalg.matrix_power(a, -1), "at least 0"),
    ],
)
def test_mistakes_are_named(operation, message):
    with pytest.raises(InputError, match=message):
        operation(Matrix([[1, 2], [3, 4]], MinPlus()))


NUMPY_CALLS = [
    lambda a, b, v: np.dot(a, b),
    lambda a, b, v: np.dot(v, a),
    lambda a, b, v: np.dot(a, 3),
    lambda a, b, v: np.dot([[1, 2]], a),
    lambda a, b, v: np.matmul(a, v),
    lambda a, b, v: np.add(a, b),
    lambda a, b, v: np.multiply(2, a),
    lambda a, b, v: np.inner(a, b),
    lambda a, b, v: np.vdot(a, b),
    lambda a, b, v: np.outer(a, v),
    lambda a, b, v: np.kron(a, b),
    lambda a, b, v: np.kron(v, np.array([[1], [2]])),
    lambda a, b, v: np.tensordot(a, b),
    lambda a, b, v: np.tensordot(a, v, 1),
    lambda a, b, v: np.tensordot(a, b, axes=(0, 1)),
    lambda a, b, v: np.einsum("ij,kj,j->ki", a, b, v, optimize=True),
    lambda a, b, v: np.linalg.matrix_power(a, 3),
    lambda a, b, v: np.linalg.multi_dot([a, b, v]),
    lambda a, b, v: np.sum(a),
    lambda a, b, v: np.sum(a, axis=0),
    lambda a, b, v: np.trace(b),
    lambda a, b, v: np.trace(b, offset=-1),
]


@EITHER_WAY
@pytest.mark.parametrize("call", NUMPY_CALLS)
def test_numpy_functions_use_the_semiring(call, stored):
    """Over counts they must agree with NumPy, and over Modular(5) with its results reduced."""
    arrays = np.array([[1, 2], [0, 4]]), np.array([[3, 0], [4, 4]]), np.array([2, 3])
    expected = call(*arrays)
    assert np.array_equal(call(*(stored(Matrix(x, Counting())) for x in arrays)), expected)
    assert np.array_equal(call(*(stored(Matrix(x, Modular(5))) for x in arrays)), expected % 5)


def test_numpy_keeps_the_order_of_factors():
    x, y = Matrix([frozenset("x")], words), Matrix([frozenset("y")], words)
    assert np.dot(x, y) == np.kron(x, y)[0] == np.outer(x, y)[0, 0] == np.inner(x, y) == {"xy"}


def test_other_numpy_functions_get_an_array():
    a = Matrix([[1, 2], [3, 4]], MaxPlus())
    assert (np.mean(a), np.shape(a), np.concatenate([a, a]).shape) == (2.5, (2, 2), (4, 2))
    assert (np.ones((2, 2)) == a, np.ones((2, 2)) != a) == (False, True)
    for refused in (lambda: np.exp(a), lambda: np.ones((2, 2)) * a, lambda: np.prod(a)):
        with pytest.raises(TypeError):
            refused()
    with pytest.warns(RuntimeWarning, match="ordinary arithmetic"):
        np.linalg.eigvals(a)
    with warnings.catch_warnings(action="error"):
        assert np.linalg.det(Matrix(a, Real())) == pytest.approx(-2)


EDGES = [("c", "a", 0), ("a", "b", Fraction(1, 3)), ("a", "b", 5), ("b", "b", 2), ("b", "c", INF)]


def test_a_graph_gives_the_entries_that_all_pairs_sums_over():
    g = Graph.from_edges(EDGES, directed=True, multigraph=True)
    a = Matrix.from_graph(g, MinPlus(), backend="python")
    assert (a.is_sparse, a.backend) == (True, "python")
    assert a.tolist() == [[INF, 0, INF], [INF, INF, Fraction(1, 3)], [INF, INF, 2]]
    assert Matrix.from_graph(g, Counting()).tolist() == [[0, 1, 0], [0, 0, 2], [0, 0, 1]]
    for semiring in (MinPlus(), MaxMin(), Boolean()):
        sums = all_pairs(g, semiring)
        assert Matrix.from_graph(g, semiring).closure().tolist() == [
            [sums[u, v] for v in g.nodes] for u in g.nodes
        ]


def test_an_undirected_edge_gives_two_entries_and_a_loop_one():
    g = Graph.from_edges([(1, 0, 4), (0, 0, 3)], nodes=[0, 1, 2])
    assert Matrix.from_graph(g, Counting()).tolist() == [[1, 1, 0], [1, 0, 0], [0, 0, 0]]
    assert Matrix.from_graph(g, Counting(), lambda u, v, w: w + u)[:2, :2].tolist() == [[3, 4], [5, 0]]
    assert Matrix.from_graph(Graph.from_edges([], nodes=[7]), MinCount()).tolist() == [[(INF, 0)]]
    with pytest.raises(InputError, match="edge 1–0"):
        Matrix.from_graph(g, Counting(), {(0, 1): -1, (0, 0): 1})


@EITHER_WAY
def test_a_matrix_gives_a_graph_and_comes_back(stored):
    a = stored(Matrix([[2, 0, INF], [INF, INF, 2**70], [Fraction(1, 3), INF, INF]], MinPlus()))
    g = as_graph(a)
    assert (g.directed, g.nodes, g.edges) == (True, (0, 1, 2), ((0, 1), (1, 2), (2, 0)))
    assert Matrix.from_graph(g, MinPlus()) == a
    assert not as_graph(stored(Matrix([[0, 1], [0, 0]], Boolean()))).weighted
    pairs = stored(Matrix([[(INF, 0), (1, 1)]] * 2, MinCount()))
    assert as_graph(pairs, weight=None).edges == ((0, 1),)
    for matrix, message in ((pairs, "not numbers"), (a[:2], "square")):
        with pytest.raises(InputError, match=message):
            as_graph(matrix)


@pytest.mark.parametrize("stored", [Matrix.to_dense, Matrix.to_sparse])
def test_truth_and_numpy_functions_take_the_zero_of_the_semiring(stored):
    for semiring in (Boolean(), MinPlus(), MinCount()):
        assert not stored(Matrix([semiring.zero], semiring))
        assert stored(Matrix([[semiring.zero, semiring.one]], semiring))
    assert not Matrix.zeros((0, 0), MinPlus())
    a = stored(Matrix([[INF, 0], [3, INF]], MinPlus()))
    for found in (np.nonzero(a), np.where(a), np.argwhere(a).T):
        assert [indices.tolist() for indices in found] == [[0, 1], [1, 0]]
    assert (np.nonzero(a[0])[0].tolist(), np.flatnonzero(a).tolist()) == ([1], [1, 2])
    assert (np.count_nonzero(a), np.count_nonzero(a=a, axis=0).tolist()) == (2, [1, 1])
    assert np.all(a[[0], [1]]) and not np.any(a.diagonal())
    assert np.triu(a).tolist() == [[INF, 0], [INF, INF]]
    assert np.tril(m=a, k=-1).tolist() == [[INF, INF], [3, INF]]
    assert np.diag(a[1]).tolist() == np.diagflat(a[1]).tolist() == [[3, INF], [INF, INF]]
    assert np.diag(a, 1).tolist() == [0]
    assert np.where([True, False], a, 7).tolist() == [[INF, 7], [3, 7]]
    assert np.triu(stored(Matrix([[(1, 2)], [(3, 4)]], MinCount()))).tolist() == [[(1, 2)], [(INF, 0)]]


def test_scipy_gets_32_bit_indices_where_they_fit():
    graph = Graph.from_edges([(0, 1, 2.0), (1, 2, 3.0)])
    for array in (graph.to_scipy(), Matrix.from_graph(graph, MinPlus()).to_scipy()):
        assert array.indices.dtype == array.indptr.dtype == np.int32
