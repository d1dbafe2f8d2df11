"""Listing and selecting entries, and complemented masks, against nested lists."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import (
    Boolean,
    Counting,
    KShortest,
    Matrix,
    MaxMin,
    MinCount,
    MinPlus,
    Pareto,
    Provenance,
    Regex,
    Semiring,
)
from semiring.backends.numba_backend.sparse import from_frontier
from semiring.errors import InputError
from tests.support import matrix_oracle as oracle
from tests.support.strategies import EXACT, FURTHER

INF = math.inf
SEMIRINGS = {**EXACT, **FURTHER}
USERS = Semiring.define("lengths", add=min, mul=lambda a, b: a + b, zero=INF, one=0, dtype="float64"), 0.5


def stored(matrix, sparse):
    return matrix.to_sparse() if sparse else matrix


@pytest.mark.parametrize("name", SEMIRINGS)
@settings(max_examples=8)
@given(data=st.data(), sparse=st.booleans(), k=st.integers(-5, 5))
def test_entries_and_selections_match_nested_lists(name, data, sparse, k):
    semiring, elements = SEMIRINGS[name]
    a = stored(Matrix(data.draw(oracle.factors(elements, 4))[0], semiring), sparse)
    rows, zero = a.tolist(), semiring.zero
    expected = [(i, j, x) for i, row in enumerate(rows) for j, x in enumerate(row) if x != zero]
    assert list(zip(*(array.tolist() for array in a.entries()), strict=True)) == expected
    for part in (a, a[0]):
        assert Matrix.from_entries(*part.entries(), part.shape, semiring) == part

    def where(keeps):
        return [[x if keeps(i, j, x) else zero for j, x in enumerate(row)] for i, row in enumerate(rows)]

    def is_wanted(i, j, x):
        return (i + j) % 2 or x == rows[0][0]

    for found, keeps in [
        (a.tril(k), lambda i, j, x: j - i <= k),
        (a.triu(k), lambda i, j, x: j - i >= k),
        (a.select(is_wanted), is_wanted),
    ]:
        assert (found.tolist(), found.is_sparse) == (where(keeps), sparse)


def test_entries_are_wide_exact_and_the_callers_own():
    a = Matrix([[100, INF], [INF, 3]], MinPlus()).to_sparse()
    _, columns, values = a.entries()
    assert (values * values).tolist() == [10_000, 9]
    columns[:], values[:] = 0, 0
    assert a.tolist() == [[100, INF], [INF, 3]]
    assert Matrix([2**60 + 1, INF, -INF], MaxMin()).entries()[2].tolist() == [2**60 + 1, INF]


def test_a_vector_has_positions_and_no_columns():
    vector = Matrix.from_entries([3, 1, 3], None, [5, 6, 7], (4,), Counting())
    assert (vector.tolist(), vector.is_sparse) == ([0, 6, 0, 12], True)
    assert vector.select(lambda i, j, count: j is None and i == 3).tolist() == [0, 0, 0, 12]
    with pytest.raises(InputError, match="no triangle"):
        vector.tril()
    for columns, shape in [(None, (4, 4)), ([0], (4,))]:
        with pytest.raises(InputError, match=r"\(length,\) for a vector"):
            Matrix.from_entries([0], columns, 1, shape, Counting())


@pytest.mark.parametrize(
    ("semiring", "value"),
    [
        (Boolean(), True),
        (MinPlus(), np.int8(0)),
        (MinCount(), (4, 1)),
        (Semiring.define("pairs", add=min, mul=max, zero=(INF, INF), one=(0, 0)), (4, 1)),
        (MinCount(MinCount()), (4, (2, 1))),
        (Pareto(), (4, 1)),
        (KShortest(3), (1, 2, 3)),
        (Regex(), "ab"),
        (Provenance(), frozenset([frozenset("p")])),
    ],
)
def test_one_value_stands_for_all_entries(semiring, value):
    a = Matrix.from_entries([0, 1], [1, 0], value, (2, 2), semiring)
    assert a == Matrix.from_entries([0, 1], [1, 0], [value, value], (2, 2), semiring)
    assert a == Matrix.from_entries([0, 1], [1, 0], (value, value), (2, 2), semiring)
    assert a.nnz == 2
    assert not Matrix.from_entries([], [], value, (2, 2), semiring)


def test_bad_arguments_of_a_selection():
    a = Matrix([[1, 2], [3, 4]], Counting())
    assert a.to_sparse().triu(-(10**30)) == a
    with pytest.raises(InputError, match="whole number"):
        a.triu(0.5)
    with pytest.raises(InputError, match="function of"):
        a.select(3)


@pytest.mark.parametrize(
    "backend", ["auto", "python", "numpy", "flint", pytest.param("numba", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("name", ["boolean", "min-plus small"])
@given(data=st.data(), forms=st.lists(st.sampled_from([True, True, False]), min_size=3, max_size=3))
def test_a_complemented_mask_matches_brute_force(name, backend, data, forms):
    semiring, elements = SEMIRINGS[name]
    left, right = data.draw(oracle.factors(elements))
    marks = data.draw(oracle.grids(st.integers(0, 1), len(left), len(right[0])))
    a, b, mask = map(
        stored, (Matrix(left, semiring), Matrix(right, semiring), Matrix(marks, Counting())), forms
    )
    is_kept = [[not mark for mark in row] for row in marks]
    expected = oracle.masked(oracle.product(semiring, left, right), is_kept, semiring.zero)
    options = {"complement": True, "backend": backend}
    product = a.matmul(b, mask=mask, **options)
    assert (product.tolist(), product.is_sparse) == (expected, forms[0] and forms[1])
    assert a.matmul(b, mask=np.array(marks, bool), **options) == product
    assert a[0].matmul(b, mask=mask[0], **options).tolist() == expected[0]
    assert a.matmul(b[:, 0], mask=mask[:, 0], **options).tolist() == [row[0] for row in expected]
    assert a[0].matmul(b[:, 0], mask=bool(marks[0][0]), **options) == expected[0][0]
    if backend in ("python", "numpy"):
        _, witnesses = a.matmul(b, mask=mask, witnesses=True, **options)
        assert witnesses.tolist() == oracle.masked(oracle.witnesses(semiring, left, right), is_kept, -1)


def test_a_complement_needs_no_memory_for_the_mask():
    size = 1_000_000
    a = Matrix.from_entries([0, 0, 1, 2], [1, 2, 2, 3], True, (size, size), Boolean())
    known = Matrix.from_entries([0] * 9 + [5], [2, *range(10, 18), 3], True, (size, size), Boolean())
    with pytest.raises(TypeError, match="complement=True"):
        a.matmul(a, mask=~known)
    rows, columns, _ = a.matmul(a, mask=known, complement=True).entries()
    assert (rows.tolist(), columns.tolist()) == ([0, 1], [3, 3])
    with pytest.raises(InputError, match="needs mask="):
        a.matmul(a, complement=True)


def levels_by_queue(neighbours, source):
    levels, queue = {source: 0}, [source]
    for tail in queue:
        for head in neighbours[tail]:
            if head not in levels:
                levels[head] = levels[tail] + 1
                queue.append(head)
    return levels


@pytest.mark.parametrize("backend", ["numpy", "numba"])
@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize(
    ("semiring", "step"),
    [
        (Boolean(), True),
        pytest.param(MinPlus(), 50, marks=pytest.mark.slow),
        pytest.param(*USERS, marks=pytest.mark.slow),
    ],
)
def test_masked_searches_match_a_queue(semiring, step, backwards, backend):
    size = 1500
    neighbours = np.random.default_rng(0).integers(size - 20, size=(size, 12))
    tails, heads = np.repeat(np.arange(size), 12), neighbours.ravel()
    cells = (heads, tails) if backwards else (tails, heads)
    a = Matrix.from_entries(*cells, step, (size, size), semiring, backend=backend)
    for source in range(3):  # later searches use what the matrix has kept
        frontier = seen = Matrix.from_entries([source], None, semiring.one, (size,), semiring)
        history = []
        while frontier:
            history.append(seen)
            factors = (a, frontier) if backwards else (frontier, a)
            frontier = Matrix.matmul(*factors, mask=seen, complement=True)
            assert frontier.is_sparse and frontier.backend == backend
            seen = seen + frontier
        levels = levels_by_queue(neighbours.tolist(), source)
        for last, then in enumerate(history):
            vertices, _, values = then.entries()
            expected = {v: step is True or step * level for v, level in levels.items() if level <= last}
            assert dict(zip(vertices.tolist(), values.tolist(), strict=True)) == expected


@given(data=st.data(), height=st.integers(1, 3))
def test_a_growing_mask_leaves_its_earlier_sums_unchanged(data, height):
    semiring, shape = Counting(), (height, 6)
    everything = Matrix(np.ones(shape, int), semiring).to_sparse()
    versions = [(Matrix.zeros(shape, semiring).to_sparse(), np.zeros(shape, int))]
    for _ in range(6):
        seen, counts = data.draw(st.sampled_from(versions[::-1]))
        is_left = everything.matmul(Matrix.identity(6, semiring).to_sparse(), mask=seen, complement=True)
        assert np.array_equal(is_left.to_numpy(), counts == 0)
        more = np.array(data.draw(oracle.grids(st.sampled_from([0, 0, 100]), *shape)))
        more *= (counts == 0) | data.draw(st.sampled_from([False, False, True]))
        versions.append((seen + Matrix(more, semiring).to_sparse(), counts + more))
    for seen, counts in versions:
        assert (seen.is_sparse, seen.nnz, seen[0, 2]) == (True, np.count_nonzero(counts), counts[0, 2])
        assert seen.tolist() == pickle.loads(pickle.dumps(seen)).tolist() == counts.tolist()
        assert (seen + seen).T.tolist() == (2 * counts).T.tolist()


def test_threads_share_a_wide_frontier(monkeypatch):
    monkeypatch.setattr(from_frontier, "_LEAST_SHARE", 1)
    random = np.random.default_rng(0)
    arcs, frontier = random.random((900, 300)) < 0.02, np.arange(900) % 2 == 0
    arcs[::2, :100], arcs[:, 100:200] = False, random.random((900, 100)) < 0.002
    arcs[:, 200:] = random.random((900, 100)) < 0.2
    product = Matrix(frontier, Boolean(), "numba").to_sparse() @ Matrix(arcs, Boolean()).to_sparse()
    assert product.tolist() == arcs[frontier].any(axis=0).tolist()
