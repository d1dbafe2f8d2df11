"""Products in every mix of sparse and dense, on every backend, against brute force."""

import pickle
import random
import subprocess
import sys
from collections import defaultdict
from functools import reduce

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import Boolean, Counting, MinCount, MinPlus, Modular, Property, Real, Semiring
from semiring.algorithms.linalg import floyd_warshall_kleene
from semiring.backends import Backend, Matrix, register_backend
from semiring.backends.execution import memory
from semiring.backends.numba_backend.sparse import launching, with_dense, with_sparse
from semiring.backends.numpy_backend import broadcast as numpy_sparse
from semiring.backends.sparse_products import sizes, terms
from semiring.errors import InputError, TooLargeError, UnsupportedError
from semiring.interface import declares
from semiring.testing import backends_for
from tests.support import matrix_oracle as oracle
from tests.support.kernels import forget_kernels
from tests.support.strategies import EXACT, INF, ROUNDED, small, words

# Upper triangular matrices with two rows, as their three entries. They compile, and do not commute.
triangular = Semiring.define(
    "triangular",
    add=lambda a, b: (a[0] + b[0], a[1] + b[1], a[2] + b[2]),
    mul=lambda a, b: (a[0] * b[0], a[0] * b[1] + a[1] * b[2], a[2] * b[2]),
    zero=(0, 0, 0),
    one=(1, 0, 1),
    dtype=("int64", "int64", "int64"),
)
CASES = EXACT | {
    "real": (Real(), small.map(float)),
    "triangular": (triangular, st.tuples(small, small, small)),
    "approximate": (ROUNDED["approximate"][0], st.integers(0, 3)),
    "max-times": (EXACT["max-times"][0], st.integers(0, 2**31)),
}
COMPILED_QUICKLY = {"min-plus float", "triangular"}  # each of the others needs kernels of its own
PAIRS = [
    pytest.param(
        name, backend, marks=[pytest.mark.slow] * (backend == "numba" and name not in COMPILED_QUICKLY)
    )
    for name, (semiring, _) in CASES.items()
    for backend in backends_for(semiring)
]


def check(semiring, backend, a, b, mask):
    expected = oracle.product(semiring, a, b)
    dense_a, dense_b = Matrix(a, semiring, backend), Matrix(b, semiring, backend)
    sparse_a, sparse_b = dense_a.to_sparse(), dense_b.to_sparse()
    for left, right in ((sparse_a, sparse_b), (sparse_a, dense_b), (dense_a, sparse_b)):
        product = left @ right
        assert product.tolist() == expected
        assert product.is_sparse == (left.is_sparse and right.is_sparse)
        assert product.nnz == sum(x != semiring.zero for row in expected for x in row)
        assert (left @ right[:, 0]).tolist() == [row[0] for row in expected]
        assert (left[0] @ right).tolist() == expected[0]
        assert left[0] @ right[:, 0] == expected[0][0]
    sparse_mask = Matrix(mask, Boolean()).to_sparse()
    for left, chosen, is_sparse in ((sparse_a, mask, False), (dense_a, sparse_mask, True)):
        product = left.matmul(dense_b, mask=chosen)
        assert (product.tolist(), product.is_sparse) == (
            oracle.masked(expected, mask, semiring.zero),
            is_sparse,
        )
    if declares(semiring, Property.SELECTIVE):
        witnesses = oracle.witnesses(semiring, a, b)
        product, found = sparse_a.matmul(sparse_b, witnesses=True)
        assert (product.tolist(), found.tolist(), found.is_sparse) == (expected, witnesses, True)
        _, found = sparse_a.matmul(dense_b, mask=mask, witnesses=True)
        assert found.tolist() == oracle.masked(witnesses, mask, -1)


@pytest.mark.parametrize("name, backend", PAIRS)
@settings(max_examples=3)
@given(data=st.data())
def test_products_agree_with_brute_force(name, backend, data):
    semiring, elements = CASES[name]
    pool = [semiring.element(x) for x in data.draw(st.lists(elements, min_size=4, max_size=4))]
    rng = data.draw(st.randoms(use_true_random=True))
    height, inner, width = (rng.randint(1, 7) for _ in range(3))

    def table(rows, columns):
        return [rng.choices([*pool, semiring.one, *[semiring.zero] * 3], k=columns) for _ in range(rows)]

    share = rng.choice([0.1, 0.8])
    mask = [[rng.random() < share for _ in range(width)] for _ in range(height)]
    check(semiring, backend, table(height, inner), table(inner, width), mask)


def random_entries(rng, shape, count, hubs=0):
    """Lengths by position, with a few full rows and columns."""
    cells = [(rng.randrange(shape[0]), rng.randrange(shape[1])) for _ in range(count)]
    cells += [(i, j) for i in range(hubs) for j in range(shape[1])]
    cells += [(i, j) for j in range(hubs) for i in range(shape[0])]
    return {cell: float(rng.randrange(4)) for cell in cells}


def from_dict(entries, shape, backend=None):
    return Matrix.from_entries(
        *zip(*entries, strict=True), list(entries.values()), shape, MinPlus(), backend=backend
    )


def best_terms(a, b):
    """The least (length, k) of each entry of the product."""
    rows, best = defaultdict(list), {}
    for (k, j), y in b.items():
        rows[k].append((j, y))
    for (i, k), x in a.items():
        for j, y in rows[k]:
            best[i, j] = min(best.get((i, j), (INF, 0)), (x + y, k))
    return best


def as_dict(matrix):
    table = matrix.to_scipy()
    assert table.has_sorted_indices
    return dict(table.todok().items())


@pytest.fixture
def small_blocks(monkeypatch):
    for module, name in [
        (terms, "_BLOCK_TERMS"),
        (numpy_sparse, "_BLOCK_TERMS"),
        (launching, "_LONGEST_CALL"),
    ]:
        monkeypatch.setattr(module, name, 200)
    monkeypatch.setattr(with_sparse, "_LEAST_SHARE", 20)
    monkeypatch.setattr(with_dense, "_LEAST_SHARE", 20)


@pytest.mark.slow_on_numba
@pytest.mark.parametrize("backend", backends_for(MinPlus()))
@pytest.mark.parametrize("mask_entries", [None, 30, 3000])
def test_many_blocks_and_both_ways_of_masking(backend, mask_entries, small_blocks):
    rng, shape = random.Random(1), (50, 50)
    a, b = random_entries(rng, shape, 100, hubs=1), random_entries(rng, shape, 100, hubs=1)
    best, mask = best_terms(a, b), None
    left, right = from_dict(a, shape, backend), from_dict(b, shape)
    if mask_entries:
        wanted = random_entries(rng, shape, mask_entries) | {(0, 0): 1, (0, 7): 1, (7, 0): 1}
        best, mask = {cell: best[cell] for cell in wanted}, from_dict(wanted, shape)
        total = int(sizes.term_starts(left._storage, right._storage)[-1])
        by_dots = sizes.dot_starts(left._storage, right._storage, mask._storage, total) is not None
        assert by_dots == (mask_entries == 30)
    product, witnesses = left.matmul(right, mask=mask, witnesses=True)
    assert product == left.matmul(right, mask=mask)
    assert as_dict(product) == {cell: length for cell, (length, _) in best.items()}
    assert as_dict(witnesses) == {cell: k for cell, (_, k) in best.items()}


@pytest.mark.parametrize("backend", ["numpy", "numba"])
@pytest.mark.parametrize("entries", [100, 1500])  # short rows and long ones have different kernels
def test_a_dense_factor_in_many_blocks(backend, entries, small_blocks):
    rng, shape = random.Random(2), (40, 40)
    a = from_dict(random_entries(rng, shape, entries), shape, backend)
    b = [rng.choices([0.0, 1.0, INF], k=9) for _ in range(40)]
    expected = oracle.product(MinPlus(), a.tolist(), b)
    assert (a @ Matrix(b, MinPlus())).tolist() == expected
    assert (a @ Matrix(b, MinPlus())[:, 0]).tolist() == [row[0] for row in expected]


@pytest.mark.parametrize("width, entries", [(5000, 600), (3_000_000, 60), (2**31 - 1, 600)])
def test_long_rows_of_a_compiled_product_are_sorted(width, entries):
    rng = random.Random(3)
    a, b = random_entries(rng, (5, 3), 8), random_entries(rng, (3, width), entries)
    left, right = from_dict(a, (5, 4), "numba"), from_dict(b, (4, width))
    if width == 3_000_000:  # with many entries that no term uses, the few columns in use stay far apart
        unused = np.arange(0, width, 3)
        right += Matrix.from_entries(np.full(len(unused), 3), unused, unused * 1.0, (4, width), MinPlus())
    assert as_dict(left @ right) == {cell: length for cell, (length, _) in best_terms(a, b).items()}


@pytest.mark.slow
def test_a_matrix_that_is_used_again_follows_the_other_factor():
    a = Matrix([[5, INF], [7, 100]], MinPlus(), "numba").to_sparse()
    for x in (
        [1, 2],
        [3, INF],
        [120, 3],
        [0, 10**6],
        [2**31 - 2, -(10**9)],
        [0.5, INF],
        [-(2**70), 3],
        [1, 2],
    ):
        expected = [row[0] for row in oracle.product(MinPlus(), a.tolist(), [[value] for value in x])]
        assert (a @ Matrix(x, MinPlus())).tolist() == expected
        assert (Matrix(x, MinPlus()) @ a.T).tolist() == expected


def test_a_prepared_product_serves_only_its_like(monkeypatch):
    a, x = Matrix([[5.0, INF], [7.0, 1.0]], MinPlus()).to_sparse(), Matrix([1.0, 2.0], MinPlus())
    assert a.matmul(x, backend="numba").tolist() == [6, 3]
    assert [a.matmul(x, backend=name).backend for name in ("python", "numpy")] == ["python", "numpy"]
    assert (a.to("numba") @ Matrix([[1.0, 0.0], [2.0, 0.0]], MinPlus())).tolist() == [[6, 5], [3, 1]]
    a.matmul(x, backend="numba")
    monkeypatch.setattr(with_dense, "times_dense", None)
    again = a @ Matrix([INF, 0.5], MinPlus())
    assert (again.tolist(), again.backend) == ([INF, 1.5], "numba")
    assert pickle.loads(pickle.dumps(a._storage)).prepared is None


@pytest.mark.slow
def test_a_users_function_is_never_served_stale():
    toll = [0.0]
    tolled = Semiring.define(
        "tolled", add=min, mul=lambda a, b: a + b + toll[0], zero=INF, one=0, dtype="float64"
    )
    a, x = Matrix([[1]], tolled, "numba").to_sparse(), Matrix([2], tolled)
    assert (a @ x)[0] == 3
    toll[0] = 10.0
    assert (a @ x)[0] == 13


@pytest.mark.parametrize("backend", backends_for(Modular(6)))
def test_sums_that_cancel_are_not_stored(backend):
    a = Matrix([[2, 0], [3, 3]], Modular(6), backend).to_sparse()
    product = a @ Matrix([[3, 1], [0, 1]], Modular(6)).to_sparse()
    assert (product.tolist(), product.nnz) == ([[0, 2], [3, 0]], 2)


@pytest.mark.parametrize("shape", [(0, 0, 0), (2, 0, 3), (0, 2, 3), (2, 3, 0), (2, 2, 2)])
def test_factors_without_entries(shape):
    a, b = Matrix.zeros(shape[:2], MinPlus()), Matrix.zeros(shape[1:], MinPlus())
    for left, right in ((a.to_sparse(), b), (a, b.to_sparse()), (a.to_sparse(), b.to_sparse())):
        product, witnesses = left.matmul(right, witnesses=True)
        assert product == left @ right == Matrix.zeros(shape[::2], MinPlus())
        assert witnesses.tolist() == [[-1] * shape[2]] * shape[0]


def test_a_backend_with_only_a_dense_product_does_all_the_arithmetic(fresh_registry):
    work = []

    @register_backend
    class Plain(Backend):
        name = "plain"

        def matmul(self, semiring, a, b):
            work.append(len(a) * len(b) * len(b[0]))
            return oracle.product(semiring, a, b)

    x, y, none = frozenset("x"), frozenset("y"), frozenset()
    check(words, "plain", [[x, none], [y, x]], [[y, x], [none, y]], [[True, False], [True, True]])
    size = 2000
    ring = Matrix.from_entries(range(size), np.roll(range(size), -1), [2] * size, (size, size), Counting())
    work.clear()
    square = ring.to("plain") @ ring
    assert (square.backend, square.nnz, square[5, 7]) == ("plain", size, 4)
    assert size <= sum(work) <= 300 * size  # a dense product would take size² for each row


def test_a_sparse_mask_keeps_a_product_of_dense_factors_small():
    size = 200_000
    column = Matrix(np.arange(size)[:, None], MinPlus())
    mask = scipy.sparse.coo_array(([True, True, False], ([5, size - 1, 0], [7, 1, 0])), shape=(size, size))
    assert as_dict(column.matmul(column.T, mask=mask)) == {(5, 7): 12, (size - 1, 1): size}


@pytest.mark.parametrize(
    "mask, message",
    [(scipy.sparse.eye_array(2), "must be Boolean"), (Matrix([True], Boolean()), "shape of the product")],
)
def test_a_bad_sparse_mask_is_refused(mask, message):
    a = Matrix.identity(2, MinPlus()).to_sparse()
    with pytest.raises(InputError, match=message):
        a.matmul(a, mask=mask)


@pytest.mark.parametrize("backend", backends_for(MinPlus()))
def test_a_product_that_cannot_fit_is_refused_at_once(backend):
    column = Matrix(np.ones((300_000, 1)), MinPlus(), backend)
    sparse = column.to_sparse()
    for left, right in ((sparse, sparse.T), (sparse, column.T), (column, sparse.T)):
        with pytest.raises(TooLargeError, match="bytes"):
            left @ right


def test_many_terms_in_few_entries_are_not_refused(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 20_000_000)
    a = Matrix(np.ones((120, 120)), MinPlus(), "numba").to_sparse()
    assert (a @ a).nnz == 120**2


def test_powers_stay_sparse():
    size = 100_000
    ring = Matrix.from_entries(
        range(size), np.roll(range(size), -1), [(1, 2)] * size, (size, size), MinCount()
    )
    assert ((ring**0).nnz, (ring**0)[3, 3], (ring.to("numpy") ** 2)[3, 5]) == (size, (0, 1), (2, 4))


def test_auto_compiles_for_large_jobs_only_and_reports_it(monkeypatch):
    forget_kernels(launching, monkeypatch)
    small, large = (Matrix(np.ones((n, n)), MinPlus()).to_sparse() for n in (3, 200))
    assert [(a @ a).backend for a in (small, large, small)] == ["numpy", "numba", "numba"]
    wide = Matrix([[2**70]], Counting()).to_sparse()
    assert (wide @ wide).backend == "numpy"
    with pytest.raises(UnsupportedError, match="numba backend cannot"):
        reduce(Matrix.matmul, [Matrix([[0, 2**300], [1, 1]], MinPlus(), "numba").to_sparse()] * 2)


def test_a_small_job_imports_neither_numba_nor_scipy():
    script = (
        "import sys; from semiring import Matrix, MinPlus;"
        "a = Matrix([[1, 2], [3, 4]], MinPlus()).to_sparse();"
        "a @ a; a @ a.to_dense(); a.sum(); a.kron(a); a.eigenvalue(); print(*sys.modules)"
    )
    assert {"numba", "scipy"}.isdisjoint(
        subprocess.check_output([sys.executable, "-c", script], text=True).split()
    )


def test_a_large_sparse_closure_uses_elimination(monkeypatch):
    size = 600
    path = Matrix.from_entries(range(size - 1), range(1, size), [0.5] * (size - 1), (size, size), Real())
    small = path[:3, :3]
    assert small.closure().tolist() == [[1, 0.5, 0.25], [0, 1, 0.5], [0, 0, 1]]
    monkeypatch.setattr(floyd_warshall_kleene, "closure", None)
    closed = path.closure(backend="numpy")
    gaps = np.arange(size) - np.arange(size)[:, None]
    assert closed.backend == "numpy" and np.array_equal(closed, np.where(gaps < 0, 0, 0.5**gaps))
    with pytest.raises(TooLargeError, match="factor"):
        Matrix.from_entries([], [], [], (10**6, 10**6), Real()).closure()
