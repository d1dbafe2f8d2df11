import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import (
    Boolean,
    Capped,
    Counting,
    KShortest,
    MaxMin,
    MaxPlus,
    MinCount,
    MinPlus,
    Product,
    Semiring,
)
from semiring.algorithms.linalg import floyd_warshall_kleene
from semiring.backends import Matrix
from semiring.errors import DivergenceError, NegativeCycleError, ZeroCycleError
from semiring.testing import backend_fixture
from tests.support import matrix_oracle as oracle
from tests.support.strategies import EXACT, INF, widest

backend = backend_fixture()


@pytest.fixture
def tiny_blocks(monkeypatch):
    """Small matrices then go through every level of the elimination."""
    monkeypatch.setattr(floyd_warshall_kleene, "_LARGEST_BY_PIVOTS", 2)
    monkeypatch.setattr(floyd_warshall_kleene, "_LARGEST_BY_SQUARING", 3)


@pytest.mark.parametrize("name", EXACT)
@settings(max_examples=5)
@given(data=st.data())
def test_acyclic_closures_sum_every_path(name, data, tiny_blocks):
    semiring, elements = EXACT[name]
    order = data.draw(st.permutations(range(5)))
    rows = [
        [x if order[i] < order[j] else semiring.zero for j, x in enumerate(row)]
        for i, row in enumerate(data.draw(oracle.grids(elements, 5, 5)))
    ]
    assert Matrix(rows, semiring, "numpy").closure().tolist() == oracle.walks(semiring, rows, 4)


@pytest.mark.parametrize(
    ("semiring", "pool"),
    [
        (Boolean(), [False] * 4 + [True]),
        (MinPlus(), [INF, INF, 0, 1, 5]),
        (MinCount(), [(INF, 0), (1, 1), (2, 3)]),
        (Capped(3), [0] * 7 + [1]),
        (MaxMin(), [-INF, 1, 2, 3]),
        (KShortest(2), [(), (), (1,), (0, 2)]),
        (widest, [0.0, 0.5, 2.5]),
    ],
    ids=lambda value: repr(value)[:14],
)
def test_closures_with_cycles(semiring, pool, backend, tiny_blocks):
    generator = random.Random(0)
    rows = [generator.choices(pool, k=7) for _ in range(7)]
    closed = Matrix(rows, semiring).closure()
    assert closed.tolist() == oracle.walks(semiring, rows, 28)
    assert closed.backend == backend


def test_a_large_closure_equals_floyd_and_warshalls():
    generator = np.random.default_rng(0)
    heights = generator.integers(0, 50, 300)
    lengths = generator.integers(0, 9, (300, 300)) + heights[:, None] - heights  # negative, in no cycle
    expected = np.where(generator.random((300, 300)) < 0.01, lengths, INF)
    closed = Matrix(expected, MinPlus(), "numba").closure()
    np.fill_diagonal(expected, 0)
    for k in range(300):
        expected = np.minimum(expected, expected[:, k, None] + expected[k])
    assert np.array_equal(closed, expected)


def test_a_star_makes_the_closure_an_inverse():
    field = Semiring.define(
        "rationals", add=lambda a, b: a + b, mul=lambda a, b: a * b, zero=0, one=1, star=lambda a: 1 / (1 - a)
    )
    a = Matrix([[Fraction((i * j + i) % 5, 97) for j in range(18)] for i in range(18)], field)
    closed = a.closure()
    assert closed == Matrix.identity(18, field) + a @ closed


@pytest.mark.parametrize(
    ("semiring", "edge", "closing", "error"),
    [
        (MinPlus(), 1, -3, NegativeCycleError),
        (MinCount(), (1, 1), (-2, 1), ZeroCycleError),
        (MaxPlus(), 1, -1, DivergenceError),
        (Counting(), 1, 1, DivergenceError),
        (KShortest(2), (1,), (-3,), NegativeCycleError),
        (Product(Boolean(), MinPlus()), (True, 1), (True, -3), NegativeCycleError),
    ],
    ids=lambda value: repr(value)[:14],
)
def test_divergence_names_the_cycle(semiring, edge, closing, error):
    rows = [[semiring.zero] * 20 for _ in range(20)]
    rows[0][3] = rows[3][17] = rows[17][9] = rows[9][19] = edge
    rows[9][3] = closing
    with pytest.raises(error, match="3→17→9→3") as caught:
        Matrix(rows, semiring).closure()
    assert caught.value.cycle == [3, 17, 9]


def test_the_smallest_closures():
    assert Matrix([], MinPlus()).closure().shape == (0, 0)
    assert Matrix([[4]], MinPlus()).closure().tolist() == [[0]]
    with pytest.raises(NegativeCycleError):
        Matrix([[-1]], MinPlus()).closure()
