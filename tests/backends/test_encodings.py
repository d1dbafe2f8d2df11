"""The encodings themselves, since small products on the numpy backend do not use them."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from multipledispatch.conflict import ambiguities

from semiring import Capped, Counting, Lex, MinCount, MinPlus, Modular, Semiring
from semiring.backends import Matrix, kernel_registry, register_kernel
from semiring.backends.elements import layout_of
from semiring.backends.encodings import powers
from semiring.backends.encodings.powers import NoEncodingError, encoded_product
from semiring.backends.flint_backend import matrices
from semiring.backends.flint_backend.matmul import Flint
from semiring.backends.matrices.matrix import planes_of
from semiring.backends.numpy_backend.blas import Blas
from tests.support import matrix_oracle as oracle
from tests.support.strategies import EXACT, INF, counts, or_zero, small

ALWAYS_ENCODED = [
    "boolean",
    "min-plus small",
    "min-plus float",
    "min-plus fraction",
    "counting",
    "mod 2^61-1",
]
ALWAYS_ENCODED += ["mod 10^30", "cap 2^63", "lex", "min-count", "min-count mod 2", "product"]


def encoded(integers, semiring, a, b):
    layout = layout_of(semiring)
    left, right = (planes_of(Matrix(rows, semiring)) for rows in (a, b))
    return layout.decode(encoded_product(integers, layout, left, right)).tolist()


@pytest.mark.parametrize(
    ("name", "integers"),
    [(name, Blas()) for name in ALWAYS_ENCODED] + [("lex in min-count", Flint())],
)
@settings(max_examples=20)
@given(data=st.data())
def test_encoded_products_equal_brute_force(name, integers, data):
    semiring, elements = EXACT[name]
    a, b = data.draw(oracle.factors(elements))
    assert encoded(integers, semiring, a, b) == oracle.product(semiring, a, b)


@pytest.mark.parametrize(
    ("keys", "values"),
    [(st.integers(-1, 1), counts), (small, st.integers(0, 2**20))],
    ids=["close keys and large counts", "distant keys and small counts"],
)
@settings(max_examples=20)
@given(data=st.data())
def test_flint_encodes_nested_keys(keys, values, data):
    semiring, _ = EXACT["lex of lex"]
    a, b = data.draw(oracle.factors(or_zero(st.tuples(st.tuples(keys, keys), values), semiring.zero)))
    assert encoded(Flint(), semiring, a, b) == oracle.product(semiring, a, b)


def test_flint_multiplies_term_by_term_when_keys_are_distant_and_counts_are_large():
    semiring, _ = EXACT["lex of lex"]
    a = [[((3, 3), 2**200), ((3, 3), 2**200), ((0, 0), 1)]]
    b = [[((0, 0), 2**53)], [((0, 0), 2**53)], [((3, 3), 1)]]
    with pytest.raises(NoEncodingError):
        encoded(Flint(), semiring, a, b)
    assert (Matrix(a, semiring, "flint") @ Matrix(b, semiring, "flint")).tolist() == [[((3, 3), 2**254 + 1)]]


@pytest.mark.parametrize("inner", [1, 3, 4, 255])
@pytest.mark.parametrize("count", [None, 1, 2**20 - 1, 2**40 - 1])
def test_blas_is_exact_at_every_span_that_it_accepts(inner, count):
    """The worst sums: every term ties, or one term is best and all others are one step behind it."""
    semiring = MinPlus() if count is None else MinCount()

    def rows(lengths):
        return [[x if count is None else (x, count) for x in row] for row in lengths]

    spans = sorted({int(1.25**power) for power in range(40)})
    with pytest.raises(NoEncodingError):
        for span in spans:
            a = rows([[0] * inner, [span] * inner, [span - 1] + [span] * (inner - 1)])
            b = rows([[0, 1]] * inner)
            assert encoded(Blas(), semiring, a, b) == oracle.product(semiring, a, b)
    assert span > 30


@pytest.mark.parametrize("bits", [11, 12, 13, 25, 26, 27, 30, 31, 32, 52, 53, 61, 62, 63, 64, 65])
def test_counts_at_the_edges_of_floats_and_words(bits):
    top = 2**bits - 1
    for semiring in (Counting(), Modular(top + 1), Modular(top + 2), Capped(top), Capped(2**62 - 1)):
        for inner in (1, 2, 17):
            a = Matrix([[top] * inner, [top - 1] + [0] * (inner - 1)], semiring).tolist()
            b = Matrix([[top, 1]] * inner, semiring).tolist()
            assert encoded(Blas(), semiring, a, b) == oracle.product(semiring, a, b)


def test_flint_encodes_what_floats_cannot():
    a = [[10**40 - 500, 10**40 + 500], [INF, 10**40]]
    with pytest.raises(NoEncodingError):
        encoded(Blas(), MinPlus(), a, a)
    assert encoded(Flint(), MinPlus(), a, a) == oracle.product(MinPlus(), a, a)


def test_flint_encodes_counts_of_any_size():
    a = [[(-5, 7**999), (5, 1)], [(INF, 0), (-5, 2**64)]]
    assert encoded(Flint(), MinCount(), a, a) == oracle.product(MinCount(), a, a)


def test_the_numpy_backend_encodes_large_products(monkeypatch):
    monkeypatch.setattr("semiring.backends.numpy_backend.broadcast_product", None)
    a = np.random.default_rng(0).integers(-9, 9, (40, 40))
    assert np.array_equal(Matrix(a, MinPlus(), "numpy") ** 2, (a[:, :, None] + a).min(axis=1))


@pytest.mark.parametrize("semiring", [Counting(), Modular(10), Modular(10**30)], ids=repr)
def test_counts_stay_in_flint_between_steps(semiring, monkeypatch):
    a = Matrix([[1, 1], [1, 0]], semiring, "flint")
    monkeypatch.setattr(matrices, "to_array", None)
    assert (a**100 + a)[0, 1] == semiring.element(354224848179261915075 + 1)


def test_no_two_kernels_are_ambiguous(fresh_registry):
    for backend, kind in itertools.product(["numpy", "flint"], [Semiring, Lex, MinCount]):
        register_kernel(backend, kind)(print)
    for dispatcher in (powers._encode, kernel_registry._product):
        assert dispatcher.funcs
        assert not ambiguities(dispatcher.funcs)
