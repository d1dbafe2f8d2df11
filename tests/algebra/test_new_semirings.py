"""A new semiring gets its own arithmetic on every backend, and may say what its edges carry."""

import math
import pickle
from collections import namedtuple
from fractions import Fraction
from operator import add, mul

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from semiring import (
    Counting,
    Expectation,
    Graph,
    KShortest,
    Lex,
    Matrix,
    MaxMin,
    MinPlus,
    Pareto,
    Product,
    Rational,
    Real,
    Semiring,
    all_pairs,
)
from semiring.counts import CountingSemiring
from semiring.errors import InputError, TooLargeError
from semiring.selective import Ordered, Tropical
from semiring.testing import backends_for

PATH = Graph.from_edges([(0, 1, 2), (1, 2, 3)], directed=True)


def as_if_built_in(base, **members):
    """Make a semiring whose class and methods claim to be defined in the library."""
    for member in members.values():
        if callable(member):
            member.__module__ = "semiring.selective"
    return type("New", (base,), members | {"__module__": "semiring.selective"})()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("semiring", "a", "b", "product"),
    [
        (
            as_if_built_in(Ordered, zero=0, one=1, minimises=False, mul=lambda _, a, b: max(a + b - 1, 0)),
            0.75,
            0.5,
            0.25,
        ),
        (
            as_if_built_in(Tropical, zero=math.inf, minimises=True, mul=lambda _, a, b: math.hypot(a, b)),
            3,
            4,
            5,
        ),
        (as_if_built_in(CountingSemiring, reduce=lambda _, count: min(count, 4 + count % 2)), 3, 3, 5),
        (as_if_built_in(Real, mul=lambda _, a, b: min(a, b)), 3, 4, 3),
    ],
)
def test_a_new_built_in_semiring_takes_no_fast_path_of_another(semiring, a, b, product):
    for backend in ["auto", *backends_for(semiring)]:
        left, right = Matrix([[a]], semiring, backend), Matrix([[b]], semiring, backend)
        for result in (left @ right, left * right, left.to_sparse() @ right.to_sparse()):
            assert result.tolist() == [[product]]


def test_a_subclass_with_other_identities_keeps_them():
    class Fuzzy(MaxMin):
        zero, one = 0, 1

    graph = Graph.from_edges([(0, 1, 0.5)], directed=True)
    for backend in ("auto", "python", "numpy", "numba"):
        if backend == "auto" or backend in backends_for(Fuzzy()):
            assert all_pairs(graph, Fuzzy(), backend=backend).matrix.tolist() == [[1, 0.5], [0, 1]]


class Squares(MinPlus):
    def edge_values(self, graph):
        return [weight**2 for weight in graph.weights]


class Hops(Lex):
    def edge_values(self, graph):
        return [(1, 1)] * graph.num_edges


def doubled(**options):
    return Semiring.define("doubled", add=add, mul=mul, zero=0, one=1, **options)


@pytest.mark.parametrize(
    ("semiring", "expected"),
    [
        (Squares(), 13),
        (Product(Squares(), MinPlus()), (13, 5)),
        (Lex(Squares(), Counting()), (13, 1)),
        (Hops(MinPlus(), Counting()), (2, 1)),
        (Expectation(doubled(edge_values=lambda graph: (2 * w for w in graph.weights))), (24, 48)),
        (pickle.loads(pickle.dumps(doubled(edge_values=lambda graph: [2 * w for w in graph.weights]))), 24),
        (doubled(), 6),
    ],
)
def test_a_semiring_says_what_its_edges_carry(semiring, expected):
    for backend in backends_for(semiring):
        if backend != "numba":  # the values are read before any backend runs
            assert all_pairs(PATH, semiring, backend=backend)[0, 2] == expected
    adjacency = Matrix.from_graph(PATH, semiring)
    assert semiring.mul(adjacency[0, 1], adjacency[1, 2]) == expected


@pytest.mark.parametrize("values", [[1], None, {1, 2}, {(0, 1): 1, (1, 2): 1}])
def test_default_values_must_be_listed_for_each_edge(values):
    with pytest.raises(InputError, match="one value for each of the graph's 2 edges"):
        all_pairs(PATH, doubled(edge_values=lambda graph: values))


def test_numpy_scalars_do_not_wrap_in_a_semiring_of_objects():
    class Checked(Semiring):
        zero, one, add, mul = 0, 1, staticmethod(add), staticmethod(mul)

        def element(self, value):
            return value

    large = list(np.array([2**40] * 2))
    for semiring in (doubled(), Checked()):
        for backend in backends_for(semiring):
            assert all_pairs(PATH, semiring, values=large, backend=backend)[0, 2] == 2**80
            assert Matrix(large, semiring, backend) @ Matrix(large, semiring) == 2**81
    assert all_pairs(PATH, doubled(), values=lambda u, v, weight: np.array(2**40))[0, 2] == 2**80


def test_numpy_scalars_in_tuples_become_python_numbers_unless_zero_has_their_type():
    pair = namedtuple("pair", "exact wrapping")
    semiring = Semiring.define("pairs", add=add, mul=mul, zero=pair(0, np.uint8(0)), one=pair(1, np.uint8(1)))
    element = semiring.element(pair(np.int64(5), np.uint8(5)))
    assert (type(element.exact), type(element.wrapping)) == (int, np.uint8)


@pytest.mark.parametrize(
    "values",
    [
        pd.Series([0.1, 0.2], dtype="float[pyarrow]"),
        pd.Series([0.1, 0.2], dtype="Float32"),
        pd.Series([0.1, 0.2], dtype="float32").astype("category"),
        pd.Series([0.1, 0.2], dtype="float[pyarrow]", index=[(0, 1), (1, 2)])[::-1],
        pd.array([0.1, 0.2], dtype="float[pyarrow]"),
        pa.array([0.1, 0.2], pa.float32()),
    ],
)
def test_narrow_floats_stand_for_the_decimals_that_they_print_as(values):
    for backend in backends_for(Rational()):
        assert all_pairs(PATH, Rational(), values=values, backend=backend)[0, 2] == Fraction(1, 50)


def test_huge_parameters():
    for criteria in (10**9, 10**30):
        with pytest.raises(TooLargeError, match="criteria"):
            Pareto(criteria)
    assert KShortest(10**12).star(()) == (0,)
