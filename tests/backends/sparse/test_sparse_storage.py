"""Making sparse matrices, reading them and converting them, against nested lists."""

import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import Boolean, Counting, MaxPlus, MinCount, MinPlus
from semiring.backends import Matrix
from semiring.backends.matrices.matrix import wrap
from semiring.backends.operations.deriving import map_lengths, mapped_view, paired_view, shifted_view
from semiring.backends.operations.reading import sparse_of
from semiring.backends.storage.forms import SparseStorage
from semiring.backends.storage.row_blocks import RowBlocks
from semiring.errors import InputError, TooLargeError
from tests.support.strategies import EXACT, INF

HUGE = 3_000_000  # a dense square of this side fits no memory


@pytest.mark.parametrize("name", EXACT)
@settings(max_examples=5)
@given(data=st.data())
def test_entries_are_added_and_read_back(name, data):
    semiring, elements = EXACT[name]
    entries = data.draw(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 3), elements), max_size=14))
    expected = [[semiring.zero] * 4 for _ in range(3)]
    for i, j, value in entries:
        expected[i][j] = semiring.add(expected[i][j], semiring.element(value))
    rows, columns, values = ([entry[part] for entry in entries] for part in range(3))
    a = Matrix.from_entries(rows, columns, values, (3, 4), semiring)
    dense = Matrix(expected, semiring)
    assert a.is_sparse and not dense.is_sparse and not a.to_dense().is_sparse
    assert a.tolist() == [[a[i, j] for j in range(4)] for i in range(3)] == expected
    assert a.nnz == dense.nnz == sum(x != semiring.zero for row in expected for x in row)
    assert a == dense == dense.to_sparse() == a.to_dense() == Matrix(a, semiring)
    assert a.T.is_sparse and a.T.tolist() == [list(column) for column in zip(*expected, strict=True)]


INDICES = [1, -1, slice(None), slice(1, 3), slice(None, None, -2), slice(0), [], [3, 0, 3, -2], ...]
INDICES.append(np.array([True, False, False, True]))


def test_indexing_agrees_with_a_dense_matrix():
    rng = random.Random(0)
    dense = Matrix([rng.choices([(INF, 0), (0, 1), (2, 2**70)], k=4) for _ in range(4)], MinCount())
    a = dense.to_sparse()
    for row in INDICES:
        assert a[row] == dense[row] and a[row].is_sparse
        assert a[2][row] == dense[2][row]
        for column in INDICES:
            assert a[row, column] == dense[row, column]


@pytest.mark.parametrize("index", [[4], [-5], [0.5], [True], (0, [9]), (4, 0)])
def test_a_bad_index_is_refused(index):
    with pytest.raises(IndexError):
        Matrix.identity(4, Counting()).to_sparse()[index]


@pytest.mark.parametrize("form", ["coo", "csr", "csc", "dok", "lil"])
def test_a_stored_zero_of_scipy_is_an_entry(form):
    table = scipy.sparse.coo_array(([0, 5], ([0, 1], [1, 0])), shape=(2, 3)).asformat(form)
    a = Matrix(table, MinPlus())
    assert a.is_sparse and a.tolist() == [[INF, 0, INF], [5, INF, INF]]
    assert Matrix(table, Counting()).nnz == 1
    back = a.to_scipy()
    assert back.shape == (2, 3) and back.data.tolist() == [0, 5] and Matrix(back, MinPlus()) == a


def test_scipy_blocks_vectors_and_repeats():
    blocks = scipy.sparse.bsr_array(np.array([[1, 0], [0, 2]]), blocksize=(2, 2))
    assert Matrix(blocks, MinPlus()).tolist() == [[1, INF], [INF, 2]]
    assert Matrix(scipy.sparse.coo_array(np.array([0, 3, 0])), MinPlus()).tolist() == [INF, 3, INF]
    repeats = scipy.sparse.coo_array(([2, 5], ([0, 0], [0, 0])))
    with pytest.warns(RuntimeWarning, match="from_entries"):
        assert Matrix(repeats, MinPlus()).tolist() == [[7]]
    assert repeats.nnz == 2


def test_scipy_shares_no_memory_with_the_matrix():
    table = scipy.sparse.csr_array(np.array([[1.5, 0], [0, 2.5]]))
    a = Matrix(table, MinPlus())
    for other in (table, a.to_scipy()):
        other.data[:], other.indices[:], other.indptr[:] = 0, 0, 0
    assert a.tolist() == [[1.5, INF], [INF, 2.5]]


@pytest.mark.parametrize(
    "semiring, value", [(Counting(), 2**70), (MinPlus(), Fraction(1, 3)), (MinCount(), (1, 1))]
)
def test_scipy_gets_nothing_that_it_would_round(semiring, value):
    with pytest.raises(InputError, match="SciPy has no type"):
        Matrix([[value]], semiring).to_scipy()


@pytest.mark.parametrize(
    "arguments, message",
    [
        (([2], [0], [1], (2, 2)), "rows holds 2"),
        (([0], [-1], [1], (2, 2)), "columns holds -1"),
        (([0.5], [0], [1], (2, 2)), "flat list of integers"),
        (([0], [0, 1], [1], (2, 2)), "lengths are 1, 2 and 1"),
        (([0], [0], iter([1]), (2, 2)), "list or an array"),
        (([0], [0], [[1]], (2, 2)), "flat list of elements"),
        (([0], [0], [-1], (2, 2)), "-1"),
        (([0], [0], [1], 2), "shape must be"),
    ],
)
def test_bad_entries_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Matrix.from_entries(*arguments, Counting())


def test_a_huge_matrix_stays_small():
    a = Matrix.from_entries([0, HUGE - 1], [HUGE - 1, 5], [0, 2**70], (HUGE, HUGE), MinPlus())
    assert (a.nnz, a[-1, 5], a[5, 5], a[0].nnz, a[:, 5].nnz) == (2, 2**70, INF, 1, 1)
    assert "to_sparse" in repr(a) and "sparse matrix" in a._repr_html_()
    for convert in (a.to_dense, a.to_numpy, a.tolist):
        with pytest.raises(TooLargeError):
            convert()
    zeros = Matrix.zeros((HUGE, HUGE), MinPlus())
    assert zeros.nnz == 0 and zeros.to_sparse() + a == a != zeros
    with pytest.raises(TooLargeError, match="at most"):
        Matrix.from_entries([], [], [], (1, 2**31), MinPlus())


def test_a_pickle_holds_only_the_entries():
    a = Matrix.from_entries(
        [0, 1], [HUGE - 1, 5], [(0, 1), (3, 2**70)], (2, HUGE), MinCount(), backend="numpy"
    )
    for original in (a, a[1], a[:0]):
        stored = pickle.dumps(original)
        copy = pickle.loads(stored)
        assert len(stored) < 2000 and copy.is_sparse and copy == original and copy.backend == "numpy"


def test_another_semiring_reads_the_same_elements_as_from_a_dense_matrix():
    a = Matrix([[0, 1], [1, 0]], Counting())
    assert Matrix(a.to_sparse(), Boolean()).is_sparse
    for semiring in (Boolean(), MinPlus()):
        assert Matrix(a.to_sparse(), semiring) == Matrix(a, semiring)


def in_blocks(matrix):
    rows = [np.array([2, 0]), np.array([3, 1])]
    return wrap(matrix.semiring, RowBlocks([sparse_of(matrix[part]) for part in rows], rows, matrix.shape[1]))


def test_blocks_of_rows_and_views_stay_sparse(monkeypatch):
    lengths = Matrix([[0, INF, 2], [INF, INF, INF], [5, 1, INF], [INF, 0, 7]], MinPlus())
    counts = Matrix([[1, 0, 2], [0, 0, 0], [3, 0, 0], [0, 1, 4]], Counting())

    def views(lengths, counts):
        negated = mapped_view(
            lengths, MaxPlus(), lambda m: map_lengths(m, np.negative, MaxPlus()), lambda x: -x
        )
        shifted = shifted_view(lengths, np.arange(4), np.array([10, 20, 30]))
        return [lengths, negated, shifted, paired_view(shifted, counts, MinCount())]

    expected = [view.to_sparse() for view in views(lengths, counts)]
    monkeypatch.setattr(SparseStorage, "planes", None)  # nothing may make the blocks dense
    for view, same in zip(views(in_blocks(lengths), in_blocks(counts)), expected, strict=True):
        assert view.is_sparse and view.nnz == 6 and view.to_sparse() == same
        for index in (2, [3, 0, 3, 1], slice(0), (slice(None), 1)):
            assert view[index] == same[index]


def test_a_view_that_changes_zero_is_dense():
    lengths = in_blocks(Matrix.identity(4, MinPlus()))
    missing = mapped_view(lengths, Boolean(), lambda m: Matrix(m.to_numpy() == INF, Boolean()), INF.__eq__)
    assert not missing.is_sparse and missing.to_sparse().nnz == 12
