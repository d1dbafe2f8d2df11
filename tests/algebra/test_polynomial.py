"""`Polynomial`, against sets and walks that are listed one by one."""

import itertools
import math
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest

from semiring import (
    Capped,
    Counting,
    Graph,
    Matrix,
    MinPlus,
    Modular,
    Polynomial,
    Rational,
    all_pairs,
    einsum,
)
from semiring.errors import DivergenceError, InputError, UnsupportedError


def trimmed(coefficients):
    coefficients = list(coefficients)
    while coefficients and not coefficients[-1]:
        coefficients.pop()
    return tuple(coefficients)


def random_polynomial(rng, longest):
    return trimmed(rng.choice([0, 1, 255, 256, 2**64 - 1]) for _ in range(rng.randrange(longest + 1)))


def dot_product(row, column, base, degree):
    totals = [0] * 40
    for a, b in zip(row, column, strict=True):
        for (i, x), (j, y) in itertools.product(enumerate(a), enumerate(b)):
            totals[i + j] += x * y
    return trimmed(map(base.reduce, totals[: None if degree is None else degree + 1]))


@pytest.mark.parametrize("backend", ["auto", "python", "numpy", "flint"])
@pytest.mark.parametrize("base", [Counting(), Modular(256), Capped(300)], ids=repr)
@pytest.mark.parametrize("degree", [None, 0, 9])
def test_products_equal_convolutions(backend, base, degree):
    rng, s = random.Random(1), Polynomial(base, degree)
    for longest in (0, 2, 14):
        a, b = ([[random_polynomial(rng, longest) for _ in range(4)] for _ in range(4)] for _ in range(2))
        expected = [[dot_product(row, column, base, degree) for column in zip(*b, strict=True)] for row in a]
        product = Matrix(a, s).matmul(Matrix(b, s), backend=backend)
        assert product.tolist() == expected
        assert {type(x) for row in product.tolist() for entry in row for x in entry} <= {int}
        assert backend in ("auto", product.backend)


def test_a_large_product_of_counts_goes_to_flint():
    a = Matrix([[(1, 1)] * 12] * 12, Polynomial())
    assert ((a @ a).backend, (a @ a)[3, 5]) == ("flint", (12, 24, 12))


def test_flint_refuses_other_coefficients():
    with pytest.raises(UnsupportedError, match="flint backend cannot"):
        Matrix([[(1, 2)]], Polynomial(MinPlus()), backend="flint")


@pytest.mark.parametrize("backend", ["auto", "python", "flint"])
def test_independence_polynomial(backend):
    rng = random.Random(2)
    edges = rng.sample(list(itertools.combinations(range(10), 2)), 16)
    expected = trimmed(
        sum(
            not any(u in chosen and v in chosen for u, v in edges)
            for chosen in itertools.combinations(range(10), size)
        )
        for size in range(11)
    )
    network = [item for v in range(10) for item in ([1, (0, 1)], [v])]
    network += [item for ends in edges for item in ([[1, 1], [1, 0]], ends)]
    assert einsum(*network, [], semiring=Polynomial(), backend=backend) == expected
    assert einsum(*network, [], semiring=Polynomial(degree=2), backend=backend) == expected[:3]


@pytest.mark.parametrize("backend", ["auto", "python", "numpy", "flint"])
def test_numbers_of_walks_of_each_length(backend):
    edges = [(0, 1), (1, 2), (2, 0), (1, 0), (2, 2), (2, 3)]
    walks = all_pairs(Graph.from_edges(edges, directed=True), Polynomial(degree=5), backend=backend)
    for u, v in itertools.product(range(4), repeat=2):
        counts = [
            sum(
                walk[0] == u and walk[-1] == v and set(itertools.pairwise(walk)) <= set(edges)
                for walk in itertools.product(range(4), repeat=length + 1)
            )
            for length in range(6)
        ]
        assert walks[u, v] == trimmed(counts)


def test_the_shortest_walk_with_each_number_of_edges():
    g = Graph.from_edges([("a", "b", 1), ("b", "c", 2), ("a", "c", 7)], directed=True)
    assert all_pairs(g, Polynomial(MinPlus()))["a", "c"] == (math.inf, 7, 3)


def test_a_cycle_needs_a_degree():
    with pytest.raises(DivergenceError, match="degree="):
        all_pairs(Graph.from_edges([(0, 1), (1, 0)], directed=True), Polynomial())


def test_the_star_repeats_the_constant():
    # 1 / (1/2 - x) = 2 + 4x + 8x² + ...
    assert Polynomial(Rational(), 2).star((Fraction(1, 2), Fraction(1))) == (2, 4, 8)


def test_signs_do_not_hide_a_divergent_closure():
    signed = [[(-0.75,), (0.75,)], [(0.75,), (-0.75,)]]  # an eigenvalue is -1.5
    with pytest.raises(DivergenceError):
        Matrix(signed, Polynomial(Rational(), 2)).closure()


def test_input_takes_the_standard_form():
    s = Polynomial(degree=2)
    assert [s.element(x) for x in (0, 3, [1, 0, 0], np.array([1, 2, 0, 4]))] == [(), (3,), (1,), (1, 2)]
    assert pickle.loads(pickle.dumps(s)) == s != Polynomial()


@pytest.mark.parametrize("value", [(1, -1), (0.5,), "x", None])
def test_bad_coefficients_are_refused(value):
    with pytest.raises(InputError, match="coefficients in Counting"):
        Polynomial().element(value)


@pytest.mark.parametrize("arguments", [(5,), (Counting,), (Counting(), -1), (Counting(), 1.5)])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError):
        Polynomial(*arguments)
