"""Approximate counts are a mantissa and an exponent: right within their factor, and never stored in full."""

import pickle
import random
import tracemalloc

import numpy as np
import pytest
from hypothesis import given

from semiring import Approximate, MinCount
from semiring.algorithms import count_shortest_paths
from semiring.backends import Matrix
from semiring.backends.encodings import mantissas
from semiring.errors import TooLargeError
from semiring.graphs import Graph
from tests.support import paper_oracle as oracle
from tests.support.building import graph_of

COUNTS = Approximate(1000)
EDGE = 2**COUNTS.precision
SIZES = [0, 0, 1, 3, 2**62, EDGE - 1, EDGE, EDGE + 2, 2 * EDGE - 2, 3**100, 2**200 - 1, 7**300, 5**2000]


@pytest.fixture(params=["python", "numpy", "flint", pytest.param("numba", marks=pytest.mark.slow)])
def backend(request):
    return request.param


def leading_bits(count):
    dropped = max(count.bit_length() - COUNTS.precision, 0)
    return count >> dropped << dropped


def assert_rounded_down(found, exact, semiring=COUNTS):
    """Short counts are exact. Longer ones are ints that have lost no more than a thousand roundings."""
    for estimate, count in zip(np.array(found, object).flat, np.array(exact, object).flat, strict=True):
        assert type(estimate) is int
        assert 0 <= (count - estimate) << (semiring.precision - 11) <= count
        assert estimate == count or count >= 2**semiring.precision


def drawn(height, width, pool, seed):
    draw = random.Random(seed)
    return [[draw.choice(pool) for _ in range(width)] for _ in range(height)]


@pytest.mark.parametrize("backend", ["python", "numpy"])
def test_entrywise_arithmetic_keeps_exactly_the_leading_bits(backend):
    left = [leading_bits(x) for x in SIZES for _ in SIZES]
    right = [leading_bits(y) for _ in SIZES for y in SIZES]
    a, b = Matrix(left, COUNTS, backend), Matrix(right, COUNTS)
    assert a.tolist() == a.to_numpy().tolist() == left
    assert (a + b).tolist() == [leading_bits(x + y) for x, y in zip(left, right, strict=True)]
    assert (a * b).tolist() == [leading_bits(x * y) for x, y in zip(left, right, strict=True)]
    assert pickle.loads(pickle.dumps(a)) == a


@oracle.few
@given(oracle.factors(SIZES, largest=4))
def test_small_products(rows):
    for backend in ("python", "numpy", "flint"):
        a, b = (Matrix(side, COUNTS, backend) for side in rows)
        assert_rounded_down((a @ b).tolist(), oracle.plus_times(*rows))


@pytest.mark.parametrize("pool", [[0, 1, 3**40], [0, 3**100, 7**60], [0] * 60 + SIZES])
def test_products_of_counts_of_any_spread(backend, pool):
    a, b = drawn(30, 30, pool, 0), drawn(30, 30, pool, 1)
    product = Matrix(a, COUNTS, backend) @ Matrix(b, COUNTS)
    assert_rounded_down(product.tolist(), oracle.plus_times(a, b))


@pytest.mark.parametrize("lengths", [(0, 1), (0, 10**9)])
def test_only_the_shortest_terms_count_however_small_they_are(backend, lengths):
    pool = [(length, count) for length in lengths for count in (1, 3**100, 5**900)] + [(lengths[1], 7)] * 30
    a, b = drawn(30, 30, pool, 0), drawn(30, 30, pool, 1)
    found = np.array((Matrix(a, MinCount(COUNTS), backend) @ Matrix(b, MinCount(COUNTS))).tolist(), object)
    exact = np.array(oracle.min_count(a, b, int), object)
    assert found[..., 0].tolist() == exact[..., 0].tolist()
    assert_rounded_down(found[..., 1], exact[..., 1])


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["numpy", "flint"])
def test_counts_that_grow_with_the_distance_take_one_product_of_short_numbers(backend, monkeypatch):
    scaled_product, seen = mantissas.scaled_product, []

    def watched(layout, a, b, multiply):
        def recorded(x, y):
            seen.append(max(int(x.max()), int(y.max())).bit_length())
            return multiply(x, y)

        codes, unsure = scaled_product(layout, a, b, recorded)
        assert not unsure.any()
        return codes, unsure

    monkeypatch.setattr(mantissas, "scaled_product", watched)
    a = [[3 ** (100 * (30 + j - i)) for j in range(30)] for i in range(30)]
    assert_rounded_down((Matrix(a, COUNTS, backend) ** 2).tolist(), oracle.plus_times(a, a))
    assert len(seen) == 1
    assert seen[0] <= 3 * COUNTS.precision


def test_a_power_whose_counts_would_fill_any_memory(backend):
    power = Matrix([[2, 0], [0, 1]], COUNTS, backend) ** 10**15
    assert power[1, 1] == 1
    assert power == Matrix([[4, 0], [0, 1]], COUNTS, backend) ** (5 * 10**14)
    with pytest.raises(TooLargeError, match="these counts as integers"):
        power[0, 0]


@pytest.mark.parametrize("accuracy", [1, 10**30])
@pytest.mark.parametrize("pool", [[1, 2], [0, 1, 1, 3**30], SIZES])
def test_sweeps_with_values(backend, accuracy, pool):
    case, semiring = oracle.thin_graph([3] * 12, True), Approximate(accuracy)
    [values] = drawn(1, len(case.edges), pool, 0)
    result = count_shortest_paths(graph_of(case), semiring, values=values, backend=backend)
    exact = oracle.path_sums(case, extend=lambda total, edge: total * values[edge])
    assert result.backend == backend
    assert_rounded_down(result.counts.tolist(), exact, semiring)


def test_a_sweep_of_very_long_counts_at_high_accuracy(backend):
    edges, semiring = [(i, i + 1) for i in range(1500)] * 7, Approximate(10**15)
    graph = Graph.from_edges(edges, directed=True, multigraph=True)
    result = count_shortest_paths(graph, semiring, sources=[0], backend=backend)
    for length in (20, 700, 1500):
        assert 0 <= (7**length - result.count(0, length)) * 10**25 <= 7**length


def test_memory_does_not_follow_the_length_of_the_counts(backend):
    path = Graph.from_edges([(i, i + 1) for i in range(39)], directed=True)

    def peak(value):
        tracemalloc.start()
        try:
            count_shortest_paths(path, COUNTS, values=[value] * 39, backend=backend)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(3**100)  # This call loads the backend.
    assert peak(3**5000) < 1.5 * peak(3**100) + 39 * 3000  # In full, the counts would take 10 MB.
