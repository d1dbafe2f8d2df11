"""Products, masks and witnesses on every backend, against brute force."""

import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import (
    Approximate,
    Boolean,
    Capped,
    Counting,
    Lex,
    LogSumExp,
    MaxPlus,
    MaxTimes,
    MinCount,
    MinPlus,
    Modular,
    Product,
    Property,
    Semiring,
)
from semiring.backends import Matrix
from semiring.errors import UnsupportedError
from semiring.interface import declares
from semiring.testing import backend_fixture, backends_for
from tests.support import matrix_oracle as oracle
from tests.support.strategies import EXACT, INF, SYMBOLIC, or_zero, small, user_pair

backend = backend_fixture(MinCount())

CASES = EXACT | SYMBOLIC
CASES["max-times"] = MaxTimes(), st.integers(0, 2**31)
CASES["min-plus any float"] = MinPlus(), or_zero(st.floats(-1e30, 1e30), INF)
CASES["float keys"] = (
    MinCount(),
    or_zero(st.tuples(st.sampled_from([0.1, 0.2, 0.3]), small.map(abs)), (INF, 0)),
)
CASES["boolean key"] = Lex(Boolean(), MinPlus()), or_zero(st.tuples(st.just(True), small), (False, INF))
CASES["product in lex"] = (
    Lex(MaxPlus(), Product(Boolean(), Counting())),
    or_zero(st.tuples(small, st.tuples(st.booleans(), EXACT["counting"][1])), (-INF, (False, 0))),
)
PAIRS = [(name, backend) for name, (semiring, _) in CASES.items() for backend in backends_for(semiring)]
# These need many kernels each, and differ from the quick cases only in the widths of their words.
MANY_KERNELS = {"min-count wide", "lex of lex", "lex in min-count", "product in lex", "max-plus", "cap 2^63"}


def check(semiring, backend, a, b, mask=None, witnesses=True):
    left, right = Matrix(a, semiring, backend), Matrix(b, semiring, backend)
    kept = np.ones((len(a), len(b[0])), bool) if mask is None else mask
    product = left.matmul(right, mask=mask)
    assert product.tolist() == oracle.masked(oracle.product(semiring, a, b), kept, semiring.zero)
    assert product.backend == backend
    if witnesses and declares(semiring, Property.SELECTIVE):
        same, inner = left.matmul(right, mask=mask, witnesses=True)
        assert same == product
        assert inner.tolist() == oracle.masked(oracle.witnesses(semiring, a, b), kept, -1)


def drawn(pool, height, width, seed=0):
    generator = random.Random(seed)
    return [generator.choices(pool, k=width) for _ in range(height)]


@pytest.mark.parametrize(
    ("name", "backend"),
    [
        pytest.param(name, backend, marks=[pytest.mark.slow] * (backend == "numba" and name in MANY_KERNELS))
        for name, backend in PAIRS
    ],
)
@settings(max_examples=12)
@given(data=st.data())
def test_products_equal_brute_force(name, backend, data):
    semiring, elements = CASES[name]
    check(semiring, backend, *data.draw(oracle.factors(elements, 5)), witnesses=False)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "backend"), PAIRS)
@settings(max_examples=60)
@given(data=st.data())
def test_masks_and_witnesses_equal_brute_force(name, backend, data):
    semiring, elements = CASES[name]
    height, inner, width = data.draw(st.sampled_from([(3, 4, 2), (7, 5, 9), (2, 67, 3), (5, 64, 8)]))
    a, b = data.draw(oracle.grids(elements, height, inner)), data.draw(oracle.grids(elements, inner, width))
    share = data.draw(st.sampled_from([0.04, 0.4, 1]))
    check(semiring, backend, a, b, np.random.default_rng(inner).random((height, width)) < share)


@pytest.mark.parametrize("share", [0, 0.005, 0.3, 0.9])
@pytest.mark.parametrize(
    ("semiring", "pool"),
    [(MinPlus(), [INF, INF, -1, 0, 2]), (MinCount(), [(INF, 0), (0, 1), (1, 2), (1, 0)])],
    ids=repr,
)
def test_masks_of_every_density(semiring, pool, share, backend):
    mask = np.random.default_rng(1).random((14, 33)) < share
    check(semiring, backend, drawn(pool, 14, 70), drawn(pool, 70, 33, 1), mask)


@pytest.mark.parametrize(
    ("semiring", "pool"),
    [
        (Lex(MinPlus(), MinPlus()), [(INF, INF), (0, INF), (0, 1), (1, -1), (1, 0)]),
        (MaxPlus(), [-INF, 0.5, 1.0, -1.5]),
        (Boolean(), [False, False, True]),
    ],
    ids=repr,
)
def test_a_witness_is_the_first_best_term(semiring, pool, backend):
    check(semiring, backend, drawn(pool, 6, 5), drawn(pool, 5, 7, 1))


@pytest.mark.parametrize(
    ("semiring", "pool"),
    [
        (MinPlus(), [10**30, 10**30 + 1, 10**30 - 3, INF]),
        (MinPlus(), [Fraction(1, 3), Fraction(1, 2), 1, INF]),
        (Counting(), [0, 1, 3**400, 2**1000 - 1]),
        (Modular(2**62 - 1), [2**62 - 2, 2**61, 1]),
        (Modular(2**64), [2**64 - 1, 2**63, 3]),
        (Capped(2**61), [2**61, 2**29, 2**30 + 1, 0, 0]),
        (MinCount(), [(-2, 3**200), (-2, 2**64), (5, 1), (INF, 0)]),
        (MinCount(Modular(10**9 + 7)), [(0, 10**9 + 6), (1, 0), (1, 10**9), (INF, 0)]),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_large_entries_stay_exact(semiring, pool, backend):
    check(semiring, backend, drawn(pool, 3, 9), drawn(pool, 9, 5, 1), witnesses=False)


def test_approximate_counts_keep_their_factor(backend):
    a = drawn([3**100, 7**80, 1, 0], 5, 5)
    exact = oracle.product(Counting(), oracle.product(Counting(), a, a), a)
    found = (Matrix(a, Approximate(10**30)) ** 3).tolist()
    assert found != exact
    for estimates, counts in zip(found, exact, strict=True):
        assert all(0 <= (y - x) * 10**30 <= x for x, y in zip(estimates, counts, strict=True))


def test_float32_rounds_as_float32(backend):
    a = np.random.default_rng(0).random((9, 9), np.float32)
    found = (Matrix(a, MinPlus()) ** 2).to_numpy()
    assert found.dtype == np.float32
    assert np.array_equal(found, (a[:, :, None] + a).min(axis=1))


def test_a_composite_modulus(backend):
    assert (Matrix([[1, 1], [1, 0]], Modular(10)) ** 10).tolist() == [[9, 5], [5, 4]]
    assert (Matrix([[1, 1], [1, 0]], Modular(1)) ** 3).tolist() == [[0, 0], [0, 0]]


def test_infinity_does_not_wrap(backend):
    a = Matrix([[0, INF, INF], [INF, 0, -5], [INF, INF, 0]], MinPlus())
    assert (a @ a).tolist() == a.tolist()


@pytest.mark.parametrize("backend", backends_for(LogSumExp()))
def test_log_sum_exp_is_a_product_of_probabilities(backend):
    p = np.random.default_rng(0).random((5, 5)) * np.tri(5)
    with np.errstate(divide="ignore"):
        found = (Matrix(np.log(p), LogSumExp(), backend) ** 2).to_numpy()
    assert np.allclose(np.exp(found), p @ p, rtol=1e-12, atol=0)


@pytest.mark.parametrize("backend", ["numpy", "numba"])
@pytest.mark.parametrize("shape", [(7, 5, 9), (3, 70, 2)])
def test_factors_keep_their_order(backend, shape):
    """Upper triangular Boolean matrices of size 2 do not commute."""
    triangular = Semiring.define(
        "triangular",
        add=lambda f, g: (f[0] or g[0], f[1] or g[1], f[2] or g[2]),
        mul=lambda f, g: (f[0] and g[0], (f[0] and g[1]) or (f[1] and g[2]), f[2] and g[2]),
        zero=(False, False, False),
        one=(True, False, True),
        dtype=(bool, bool, bool),
    )
    pool = [(True, False, False), (False, True, False)] + [triangular.zero] * (shape[1] // 8)
    check(triangular, backend, drawn(pool, *shape[:2]), drawn(pool, *shape[1:], 1))


def test_a_users_pair_inside_lex_with_a_long_inner_side():
    pool = [(0, (0.5, 2)), (0, (0.5, 1)), (1, (0.0, 3)), (INF, (INF, 0))]
    check(Lex(MinPlus(), user_pair), "numba", drawn(pool, 7, 300), drawn(pool, 300, 9, 1))


@pytest.mark.parametrize("backend", backends_for(user_pair))
def test_a_zero_that_is_merely_large_acts_alike_everywhere(backend):
    semiring = Semiring.define("large", add=min, mul=lambda a, b: a + b, zero=999, one=0, dtype="int32")
    assert (Matrix([[999, 1], [999, 999]], semiring, backend) ** 2).tolist() == [[999, 999], [999, 999]]


@pytest.mark.parametrize("share", [0.002, 0.3, 1])
def test_the_numpy_backend_joins_blocks_of_different_widths(share, monkeypatch):
    monkeypatch.setattr("semiring.backends.numpy_backend._SIDE", 4)
    a = drawn([(0, 1), (1, 2), (INF, 0)], 11, 6)
    a[9][2], mask = (-(2**70), 2**70), np.random.default_rng(2).random((11, 9)) < share
    mask[9, 8] = True
    check(MinCount(), "numpy", a, drawn([(0, 1), (300, 2)], 6, 9), mask)


def test_a_modulus_of_any_length(backend):
    assert (Matrix([[-1, 1], [0, 2]], Modular(2**9000 + 1)) ** 2).tolist() == [[1, 1], [0, 4]]


def test_a_named_backend_refuses_what_it_cannot_hold():
    a = Matrix([[2**70]], MaxTimes(), "numba")
    with pytest.raises(UnsupportedError, match=r"numba backend cannot.*63 bits.*use python or numpy"):
        a @ a
