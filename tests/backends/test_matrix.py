import copy
import pickle
from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import pytest

from semiring import Boolean, Counting, KShortest, MaxPlus, MaxTimes, MinCount, MinPlus, Modular, Semiring
from semiring.backends import Matrix, use_backend
from semiring.errors import InputError, NegativeCycleError, TooLargeError, UnsupportedError
from semiring.testing import backend_fixture
from tests.support.strategies import INF, user_pair, widest

backend = backend_fixture(MinPlus())

ROWS = [[0, 2, INF], [INF, 0, 3], [1, INF, 0]]


def test_operators(backend):
    a = Matrix(ROWS, MinPlus())
    assert (a + a.T).tolist() == [[0, 2, 1], [2, 0, 3], [1, 3, 0]]
    assert (a * a).tolist() == [[0, 4, INF], [INF, 0, 6], [2, INF, 0]]
    assert (a**2).tolist() == [[0, 2, 5], [4, 0, 3], [1, 3, 0]]
    assert a**0 == Matrix.identity(3, MinPlus()) != a**1 == a
    assert (a @ a).backend == backend


def test_vectors(backend):
    a, v = Matrix(ROWS, MinPlus()), Matrix([0, INF, 7], MinPlus())
    assert ((v @ a).tolist(), (a @ v).tolist(), v @ v) == ([0, 2, 7], [0, 10, 1], 0)
    product, witnesses = a.matmul(v, mask=[True, True, False], witnesses=True)
    assert (product.tolist(), witnesses.tolist()) == ([0, 10, INF], [0, 2, -1])


@pytest.mark.parametrize("shape", [(0, 0, 0), (2, 0, 3), (0, 2, 3), (2, 3, 0)])
def test_empty_shapes(shape, backend):
    a, b = Matrix.zeros(shape[:2], MinPlus()), Matrix.zeros(shape[1:], MinPlus())
    product, witnesses = a.matmul(b, witnesses=True)
    assert product == a @ b == Matrix.zeros(shape[::2], MinPlus())
    assert witnesses.tolist() == [[-1] * shape[2]] * shape[0]


def test_indexing():
    a = Matrix(ROWS, MinPlus())
    assert (a[0, 2], a[-1, 0], type(a[0, 1])) == (INF, 1, int)
    assert (a[1].tolist(), a[:, 0].tolist()) == (ROWS[1], [0, INF, 1])
    assert a[[2, 0], [True, False, True]].tolist() == [[1, 0], [0, INF]]
    assert [row.tolist() for row in a[::-1]] == ROWS[::-1]
    with pytest.raises(IndexError):
        a[3, 0]


@pytest.mark.parametrize(
    ("semiring", "rows"),
    [
        (MinPlus(), ROWS),
        (MinPlus(), [[0.5, INF]]),
        (MinPlus(), [[2**53 + 1, INF]]),
        (MinPlus(), [[10**400, INF, Fraction(1, 3)]]),
        (MaxPlus(), [3, -INF]),
        (Boolean(), [[True, False]]),
        (Counting(), [[1, 2**64]]),
        (MinCount(), [[(1, 2**70), (INF, 0)]]),
        (KShortest(2), [[(1, 2), ()]]),
        (widest, [[0.5, INF]]),
        (user_pair, [[(0.5, 2), (INF, 0)]]),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_copies_keep_values_and_their_types(semiring, rows):
    a = Matrix(rows, semiring, "numpy")
    for same in (a, pickle.loads(pickle.dumps(a)), copy.deepcopy(a), Matrix(a, semiring, "numpy")):
        assert repr(same.tolist()) == repr(rows)
        assert (same.backend, same) == ("numpy", a)


def test_results_pickle_and_do_not_share_the_callers_array(backend):
    values = np.array([[1.0, 2.0], [3.0, 4.0]])
    lengths, counts = Matrix(values, MinPlus()), Matrix(values, Counting())
    values[0, 0] = lengths.to_numpy()[0, 0] = 9
    assert lengths[0, 0] == 1
    assert pickle.loads(pickle.dumps(counts @ counts)).tolist() == [[7, 10], [15, 22]]


def test_the_array_protocol():
    a = Matrix(ROWS, MinPlus())
    assert np.asarray(a).tolist() == ROWS
    assert np.asarray(Matrix([[1]], MinPlus())).dtype == np.int64
    with pytest.raises(TypeError):
        np.ones((3, 3)) @ a


def test_repr():
    assert repr(Matrix([[1, INF], [2, 3]], MinPlus())) == "Matrix([[1, inf],\n        [2, 3]], MinPlus())"
    assert repr(Matrix.zeros((99, 99), Boolean())).endswith("...], Boolean(), shape=(99, 99))")


@pytest.mark.parametrize(
    ("rows", "semiring", "message"),
    [
        ([[1, 2], [3]], MinPlus(), "row 1"),
        ([[float("nan"), 1]], MinPlus(), "nan is not an element"),
        (np.array([[1.0, np.nan]]), MinPlus(), "nan is not an element"),
        ([[1, -INF]], MinPlus(), "-inf is not an element"),
        ([[10**30, -1]], MaxTimes(), "-1 is not an element"),
        ([[2**70, -1]], Counting(), "-1 is not an element"),
        (np.array([[0.5]]), Counting(), "0.5 is not an element"),
        (np.array([[INF]]), Modular(3), "inf is not an element"),
        ([[2]], Boolean(), "2 is not an element"),
        ([["a"]], widest, "'a' is not an element"),
        ([[10**400]], widest, "is not an element"),
        ([[(1, 2), (1, 2, 3)]], MinCount(), "pairs"),
        ([[(1, -2)]], MinCount(), "-2 is not an element"),
        (np.zeros((2, 2, 2)), MinPlus(), "one or two dimensions"),
        (5, MinPlus(), "nested lists"),
        ([[1]], MinPlus, "not the class"),
    ],
)
def test_bad_input_is_named(rows, semiring, message):
    with pytest.raises(InputError, match=message):
        Matrix(rows, semiring)


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (lambda a: a @ a[:2], "inner sizes differ"),
        (lambda a: a + a[:2], "entry by entry"),
        (lambda a: a @ Matrix([[1]] * 3, MaxPlus()), "semirings differ"),
        (lambda a: a @ ROWS, "expected a Matrix"),
        (lambda a: a[:2] ** 2, "square"),
        (lambda a: a**-1, "at least 0"),
        (lambda a: a.matmul(a, mask=[[True]]), "mask must be Boolean with shape"),
        (lambda a: a.to("python") @ a.to("numpy"), "tied to python and numpy"),
    ],
)
def test_mismatches_are_named(operation, message):
    with pytest.raises(InputError, match=message):
        operation(Matrix(ROWS, MinPlus()))


def test_witnesses_need_a_selective_semiring():
    a = Matrix([[1]], Counting())
    with pytest.raises(UnsupportedError, match="selective"):
        a.matmul(a, witnesses=True)


def test_an_argument_beats_a_pin_and_a_pin_beats_the_block():
    a = Matrix(ROWS, MinPlus(), "python")
    with use_backend("flint"):
        assert [x.backend for x in (a @ a, a.matmul(a, backend="numpy"), a.to(None) ** 2)] == [
            "python",
            "numpy",
            "flint",
        ]


def test_a_result_too_large_for_memory_is_refused_at_once(backend):
    column, huge = Matrix(np.ones((3_000_000, 1)), MinPlus()), Matrix.zeros((3_000_000,) * 2, MinPlus())
    for operation in (lambda: column @ column.T, huge.closure, lambda: huge + huge, lambda: huge**0):
        with pytest.raises(TooLargeError, match="bytes"):
            operation()


@pytest.mark.parametrize("index", [(0, 2), -2, None, (), (0, "a"), (0, 1.0), [[0]]])
def test_a_bad_index_is_explained(index):
    with pytest.raises(IndexError, match=r"axis of length|an index must be|indices for shape"):
        Matrix([[1, 2]], MinPlus())[index]


@pytest.mark.parametrize("shape", [3, (), (2, 2, 2)])
def test_zeros_needs_rows_and_columns(shape):
    with pytest.raises(InputError, match="rows, columns"):
        Matrix.zeros(shape, MinPlus())


def rendered(matrix):
    table = ElementTree.fromstring(matrix._repr_html_())
    return table.find("caption").text, [[cell.text or "" for cell in row] for row in table.iter("tr")]


def test_a_notebook_shows_the_entries(backend):
    a = Matrix([[0, 2, INF], [Fraction(1, 3), 0, 3]], MinPlus()) @ Matrix.identity(3, MinPlus())
    rows = [["", "0", "1", "2"], ["0", "0", "2", "inf"], ["1", "1/3", "0", "3"]]
    assert rendered(a) == ("2 × 3 matrix over MinPlus()", rows)
    assert rendered(a[1]) == ("Vector of length 3 over MinPlus()", [rows[0], ["", "1/3", "0", "3"]])
    assert rendered(Matrix([], MinPlus())) == ("0 × 0 matrix over MinPlus()", [[""]])


def test_a_notebook_shows_only_the_corners_of_a_matrix_too_large_to_list():
    caption, rows = rendered(Matrix.zeros((10**6, 10**6), MinCount()))
    assert caption == "1,000,000 × 1,000,000 matrix over MinCount()"
    assert (len(rows), rows[-1][0], rows[-1][-1]) == (12, "999999", "(inf, 0)")


def test_a_notebook_shows_names_and_elements_as_text():
    words = Semiring.define("<b>words", add=max, mul=min, zero="", one="~")
    assert rendered(Matrix([["<i>&"]], words)) == ("1 × 1 matrix over <b>words", [["", "0"], ["0", "<i>&"]])


def test_a_diverging_closure_gives_its_reason_and_its_rows_apart():
    with pytest.raises(NegativeCycleError, match="rows 1→2→1") as caught:
        Matrix([[0, 1, INF], [INF, 0, 1], [INF, -2, 0]], MinPlus()).closure()
    for error in caught.value, pickle.loads(pickle.dumps(caught.value)):
        assert error.reason == "a cycle of weight -1 shortens a walk each time round"
        assert error.cycle == [1, 2]
