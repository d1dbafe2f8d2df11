"""A float that overflows is not a limit, and an infinity that is an element or an answer is kept."""

import math
import operator

import numpy as np
import pytest

from semiring import MaxTimes, MinPlus, Product, Semiring
from semiring.algorithms import all_pairs
from semiring.backends import Matrix
from semiring.errors import DivergenceError
from semiring.graphs import Graph
from semiring.testing import backend_fixture
from tests.support.building import drawn
from tests.support.strategies import INF, widest

pytestmark = pytest.mark.slow_on_numba

backend = backend_fixture()


def define(**changes):
    parts = {"add": operator.add, "mul": operator.mul, "zero": 0.0, "one": 1.0, "dtype": "float64"}
    return Semiring.define("floats", **(parts | changes))


def guarded_product(a, b):
    return 0.0 if a == 0 or b == 0 else a * b


reals, plain_reals = define(), define(dtype=None)
reliable = define(add=max, properties=["selective"])
with_formula = define(star=lambda a: 1 / (1 - a))
extended = define(mul=guarded_product, star=lambda a: INF if a >= 1 else 1 / (1 - a))
K6 = Graph.from_edges([(u, v, 0.5) for u in range(6) for v in range(u)])
LONG_CYCLE = Graph.from_edges([(u, (u + 1) % 40, 1e20) for u in range(40)], directed=True)


@pytest.mark.parametrize("method", ["auto", "elimination", "iteration"])
@pytest.mark.parametrize(
    ("semiring", "graph"),
    [
        (reliable, drawn("a-b:300")),
        (reliable, drawn("a-b:1e200")),
        (reliable, LONG_CYCLE),
        (reals, drawn("s>a:1 a>b:300 b>a:300")),
        (reals, K6),
        (reals, LONG_CYCLE),
        (plain_reals, K6),
        (with_formula, drawn("a-b:1")),
        (with_formula, drawn("a-b:1e200")),
        (Product(MinPlus(), reals), K6),
    ],
)
def test_an_overflow_in_all_pairs_is_divergence(semiring, graph, method, backend):
    with pytest.raises(DivergenceError) as caught:
        all_pairs(graph, semiring, method=method)
    assert caught.value.cycle and set(caught.value.cycle) <= set(graph.nodes)


@pytest.mark.parametrize(
    ("semiring", "rows"),
    [
        (reliable, [[0, 300], [300, 0]]),
        (reliable, [[0, 1e200], [1e200, 0]]),
        (reals, [[0, 1, 0], [0, 0, 300], [0, 300, 0]]),
        (reals, np.eye(3, k=1) * 1e200),
        (reals, (1 - np.eye(4)) / 3),
        (plain_reals, [[1e10]]),
        (with_formula, [[1]]),
        (with_formula, [[0, 1e200], [1e200, 0]]),
    ],
)
def test_an_overflow_in_a_closure_is_divergence(semiring, rows, backend):
    with pytest.raises(DivergenceError):
        Matrix(rows, semiring).closure()


@pytest.mark.parametrize("method", ["auto", "elimination", "iteration"])
@pytest.mark.parametrize(
    ("semiring", "text", "pair", "expected"),
    [
        (extended, "s>a:1 a>b:300 b>a:300", ("s", "b"), INF),
        (extended, "s>a:1 a>b:300 b>a:300", ("b", "s"), 0),
        (define(mul=guarded_product), "a-b:300", ("a", "b"), INF),
        (define(star=lambda a: INF if a >= 1 else 1 / (1 - a)), "a-b:300", ("a", "b"), INF),
        (widest, "a-b:3", ("a", "a"), INF),
        (define(add=min, mul=operator.add, zero=INF, one=0), "s>a:1 a>b:2 b>a:2", ("b", "s"), INF),
    ],
)
def test_a_true_infinity_is_an_answer(semiring, text, pair, expected, method, backend):
    assert all_pairs(drawn(text), semiring, method=method)[pair] == expected


@pytest.mark.parametrize("semiring", [reals, MaxTimes()])
def test_finitely_many_walks_round_to_infinity(semiring, backend):
    assert all_pairs(drawn("a>b:1e200 b>c:1e200"), semiring)["a", "c"] == INF


def test_opposite_overflows_are_not_an_answer():
    with pytest.raises(DivergenceError, match="overflow"):
        all_pairs(drawn("s>a:1e200 a>t:1e200 s>b:1e200 b>t:-1e200"), reals)


@pytest.mark.parametrize("semiring", [reals, plain_reals])
@pytest.mark.parametrize("ratio", [0.6, 0.99, 1 - 1e-9, -0.5, -0.999])
def test_the_default_star_sums_a_slow_series(semiring, ratio, backend):
    assert Matrix([[ratio]], semiring).closure()[0, 0] == pytest.approx(1 / (1 - ratio), rel=1e-7)
    assert semiring.star(0.6) == 2.5


@pytest.mark.parametrize("ratio", [1.0, -1.0, 1j, 1.001, -2.0, 1 - 2**-53, 1e10, INF, math.nan])
def test_the_default_star_refuses_a_series_without_a_sum(ratio):
    with pytest.raises(DivergenceError, match="does not settle"):
        plain_reals.star(ratio)


def test_the_default_star_gives_up_on_an_exact_part_that_grows():
    pairs = define(
        add=lambda a, b: (a[0] + b[0], a[1] + b[1]),
        mul=lambda a, b: (a[0] * b[0], a[1] * b[1]),
        zero=(0.0, 0),
        one=(1.0, 1),
        dtype=None,
    )
    assert pairs.star((0.6, 0)) == (2.5, 1)
    with pytest.raises(DivergenceError):
        pairs.star((0.6, 2))


@pytest.mark.parametrize("semiring", [reals])
def test_a_closure_by_the_default_star_is_an_inverse(semiring, backend):
    a = np.random.default_rng(0).random((20, 20))
    a *= 0.99 / a.sum(axis=1, keepdims=True)
    assert np.allclose(Matrix(a, semiring).closure(), np.linalg.inv(np.eye(20) - a), rtol=1e-10)
