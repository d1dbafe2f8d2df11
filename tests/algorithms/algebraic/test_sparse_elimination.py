"""`all_pairs` on graphs that are large and sparse enough for sparse elimination."""

import math

import numpy as np
import pytest

from semiring import KShortest, MaxMin, MinCount, Real, Semiring
from semiring.algorithms import all_pairs
from semiring.backends import Matrix
from semiring.errors import DivergenceError, TooLargeError, UnsupportedError
from semiring.graphs import Graph, grid

pytestmark = pytest.mark.slow_on_numba


@pytest.fixture
def no_dense_closure(monkeypatch):
    monkeypatch.delattr(Matrix, "closure")


def ring(size):
    return Graph.from_edges([(v, (v + 1) % size, 0.5) for v in range(size)], directed=True)


@pytest.mark.parametrize("backend", [pytest.param("python", marks=pytest.mark.slow), "numpy", "numba"])
def test_visits_of_a_random_walk_match_a_matrix_inverse(no_dense_closure, backend):
    graph, chance = grid(24, 24), np.random.default_rng(0)
    number = {node: position for position, node in enumerate(graph.nodes)}
    rates, steps = chance.random((576, 576)) / 4, np.zeros((576, 576))
    for u, v in graph.edges:
        steps[number[u], number[v]], steps[number[v], number[u]] = 1, 1
    sources = [(5, 7), (0, 0)]
    result = all_pairs(
        graph, Real(), values=lambda u, v, _: rates[number[u], number[v]], sources=sources, backend=backend
    )
    assert (result.method, result.backend) == ("elimination", backend)
    expected = np.linalg.inv(np.eye(576) - rates * steps)[[number[source] for source in sources]]
    assert result.to_numpy() == pytest.approx(expected, rel=1e-10, abs=0)


def test_exact_counts_outgrow_every_word(no_dense_closure):
    result = all_pairs(grid(36, 36), MinCount(), method="elimination", sources=[(0, 0)], backend="numpy")
    assert result[(0, 0), (35, 35)] == (70, math.comb(70, 35))


def test_loops_and_parallel_edges_count_in_a_semiring_of_objects(no_dense_closure):
    plain = Semiring.define(
        "plain", add=lambda a, b: a + b, mul=lambda a, b: a * b, zero=0, one=1, star=lambda a: 1 / (1 - a)
    )
    edges = [(v, v + 1, 0.125) for v in range(99)] * 2 + [(3, 3, 0.25)]
    result = all_pairs(Graph.from_edges(edges, multigraph=True), plain, sources=[3])
    steps = (np.eye(100, k=1) + np.eye(100, k=-1)) / 4
    steps[3, 3] = 0.25
    assert result.matrix[0].tolist() == pytest.approx(np.linalg.inv(np.eye(100) - steps)[3].tolist())


def test_divergence_names_the_cycle_in_the_labels(no_dense_closure):
    square = [((3, 3), (3, 4)), ((3, 4), (4, 4)), ((4, 4), (4, 3)), ((4, 3), (3, 3))]
    # No cycle diverges alone, so only the elimination finds out.
    with pytest.raises(DivergenceError, match="walks can repeat the cycle") as caught:
        all_pairs(grid(24, 24), Real(), values=lambda u, v, _: 0.99 if (u, v) in square else 0.02)
    assert caught.value.cycle == [tail for tail, _ in square]


def test_a_table_or_a_fill_that_cannot_fit_is_refused():
    with pytest.raises(TooLargeError, match=r"2,000 x 2,000 sums .* sources="):
        all_pairs(ring(2000), Real(), memory="1MB")
    with pytest.raises(TooLargeError, match=r"elimination on 2,000 vertices fills in [\d,]+ entries"):
        all_pairs(ring(2000), Real(), memory="100kB", sources=[0])
    assert all_pairs(ring(2000), Real(), memory="1MB", sources=[0])[0, 3] == pytest.approx(1 / 8)


def test_progress_is_heard_during_the_elimination_and_ends_with_the_sources():
    calls = []
    all_pairs(ring(2000), Real(), sources=range(5), progress=lambda *call: calls.append(call))
    assert calls[0] == (0, 5) and calls[-1] == (5, 5) and calls == sorted(calls)


def test_auto_eliminates_in_place_of_many_searches_but_not_of_few(no_dense_closure):
    ends = np.arange(2500)
    graph = Graph.from_arrays(ends, (ends + 1) % 2500, np.random.default_rng(0).integers(1, 999, 2500))
    many, few = all_pairs(graph, MaxMin()), all_pairs(graph, MaxMin(), sources=range(20))
    assert (many.method, few.method) == ("elimination", "sweep")
    assert many.matrix[:20] == few.matrix


def test_walks_are_listed_only_over_k_shortest():
    result = all_pairs(ring(2), KShortest(2))
    assert result.walks(0, 1) == [(0.5, [0, 1]), (1.5, [0, 1, 0, 1])]
    assert result.walks(1, 1) == [(0, [1]), (1, [1, 0, 1])]
    with pytest.raises(UnsupportedError, match="only sums over KShortest"):
        all_pairs(ring(2), MaxMin()).walks(0, 1)
