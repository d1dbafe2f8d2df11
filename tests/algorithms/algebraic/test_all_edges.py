"""Loops, repeated edges and infinite weights: which of them each algorithm and each semiring sees."""

import math
import warnings
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import Boolean, KShortest, LogSumExp, MaxMin, MaxPlus, MinCount, MinPlus, Semiring
from semiring.algorithms import (
    all_pairs,
    betweenness,
    count_shortest_paths,
    edge_betweenness,
    longest_paths,
    shortest_paths,
)
from semiring.backends import Matrix
from semiring.errors import DivergenceError, InputError, NegativeCycleError
from semiring.graphs import Graph
from semiring.testing import backends_for
from tests.support.building import drawn
from tests.support.warned import warns

pytestmark = pytest.mark.slow_on_numba

INF = math.inf


def geometric_sum(a):
    if a >= 1:
        raise DivergenceError(f"the powers of {a} have no sum")
    return 1 / (1 - a)


def reals(name, zero, one, **declared):
    return Semiring.define(
        name,
        add=lambda a, b: a + b,
        mul=lambda a, b: a * b,
        zero=zero,
        one=one,
        star=geometric_sum,
        **declared,
    )


FLOATS = reals("floats", 0.0, 1.0, dtype="float64")
FRACTIONS = reals("fractions", Fraction(0), Fraction(1))


def sums(graph, semiring, backend, **options):
    if backend not in backends_for(semiring):
        pytest.skip(f"the {backend} backend does not support {semiring!r}")
    return all_pairs(graph, semiring, backend=backend, **options)


def multigraph(kind, *edges):
    graph = kind()
    graph.add_weighted_edges_from(edges)
    return graph


def test_an_infinite_length_is_a_closed_road(backend):
    graph = Graph.from_edges([("a", "b", 1), ("b", "c", 1), ("a", "c", INF), ("c", "d", INF)])
    assert betweenness(graph, backend=backend) == {"a": 0, "b": 1, "c": 0, "d": 0}
    assert edge_betweenness(graph, backend=backend) == {("a", "b"): 2, ("b", "c"): 2}
    counts = count_shortest_paths(graph, backend=backend)
    assert (counts.distance("a", "c"), counts.distance("a", "d"), counts.count("a", "d")) == (2, INF, 0)
    assert shortest_paths(graph, weighted=False, backend=backend).distance("a", "d") == INF


def test_minus_infinity_is_no_length():
    graph = Graph.from_edges([("a", "b", -INF)], directed=True)
    for call in (shortest_paths, betweenness, lambda graph: all_pairs(graph, MinPlus())):
        with pytest.raises(InputError, match="weight -inf"):
            call(graph)


def test_infinities_in_an_array_are_elements_of_the_semiring(backend):
    pipes = np.array([[0, INF, 0], [0, 0, 5], [0, 0, 0]])
    assert sums(pipes, MaxMin(), backend)[0, 2] == 5
    gains = np.array([[-INF, 2, -INF], [-INF, -INF, 3], [-INF, -INF, -INF]])
    longest = sums(gains, MaxPlus(), backend)
    assert (longest[0, 2], longest[2, 0]) == (5, -INF)


def test_the_longest_path_takes_the_longest_repeat(backend):
    assert longest_paths(drawn("s>m:2 s>m:9 m>t:1"), backend=backend).distance("s", "t") == 10


def test_the_widest_path_takes_the_widest_repeat(backend):
    edges = [("a", "b", 10), ("a", "b", 100), ("b", "c", 80), ("a", "c", 30)]
    for graph in (multigraph(nx.MultiGraph, *edges), Graph.from_edges(edges)):
        widest = sums(graph, MaxMin(), backend)
        assert (widest["a", "c"], widest.path("a", "c")) == (80, ["a", "b", "c"])


def test_the_parallel_arcs_of_a_multigraph_add_up(backend):
    graph = multigraph(nx.MultiDiGraph, ("a", "b", math.log(0.7)), ("a", "b", math.log(0.3)))
    assert math.exp(sums(graph, MaxPlus(), backend)["a", "b"]) == pytest.approx(0.7)
    assert math.exp(sums(graph, LogSumExp(), backend)["a", "b"]) == pytest.approx(1)


def test_repeats_in_a_plain_graph_are_one_edge_or_give_a_warning():
    with warnings.catch_warnings(action="error"):
        assert all_pairs(drawn("a>b:0.25 a>b:0.25"), FLOATS)["a", "b"] == 0.25
    with warns(RuntimeWarning, match="multigraph=True") as caught:
        assert all_pairs(drawn("a>b:0.25 a>b:0.5"), FLOATS)["a", "b"] == 0.25
    assert caught[0].filename == __file__
    assert all_pairs(drawn("a>b:0.25 a>b:0.5", multigraph=True), FLOATS)["a", "b"] == 0.75


def test_a_markov_chain_keeps_its_loops(backend):
    assert sums(np.array([[0.5, 0.5], [0, 0]]), FLOATS, backend).to_numpy().tolist() == [[2, 1], [0, 1]]


def test_the_shortest_walks_go_round_a_loop(backend):
    assert sums(drawn("a>a:1 a>b:5"), KShortest(3), backend)["a", "b"] == (5, 6, 7)


def test_a_loop_can_make_a_sum_diverge(backend):
    with pytest.raises(DivergenceError, match="a→a"):
        sums(drawn("a>a:2 a>b:-1"), MaxPlus(), backend)
    with pytest.raises(NegativeCycleError, match="a→a"):
        sums(drawn("a>a:2 a>b:1"), MinPlus(), backend, values={("a", "a"): -1, ("a", "b"): 1})


def test_a_best_path_goes_round_no_loop():
    assert all_pairs(drawn("a>a:1 a>b:5 a>b:2 b>b:0 b>c:1"), MinPlus()).path("a", "c") == ["a", "b", "c"]


def test_a_zero_loop_is_infinitesimal_on_request():
    graph = drawn("a>a:0 a>b:1 b>c:0 c>b:0")
    assert all_pairs(graph, MinCount(), zero_cycles="infinitesimal")["a", "c"] == (1, 1)


@pytest.mark.parametrize(
    ("semiring", "weights"),
    [
        (FRACTIONS, [Fraction(1, 20), Fraction(1, 30)]),
        (MinPlus(), [0, 1, 2]),
        (MaxPlus(), [0, -1, -2]),
        (MaxMin(), [1, 2, 3]),
        (KShortest(3), [1, 2]),
        (Boolean(), [1]),
    ],
    ids=lambda value: repr(value) if isinstance(value, Semiring) else "",
)
@settings(max_examples=20)
@given(data=st.data())
def test_all_pairs_is_the_closure_of_the_same_matrix(semiring, weights, data):
    size, directed = data.draw(st.integers(1, 4)), data.draw(st.booleans())
    vertex = st.integers(0, size - 1)
    edges = data.draw(st.lists(st.tuples(vertex, vertex, st.sampled_from(weights)), max_size=8))
    cells = [[semiring.zero] * size for _ in range(size)]
    for u, v, weight in edges:
        element = True if semiring == Boolean() else semiring.element(weight)
        for tail, head in {(u, v)} if directed else {(u, v), (v, u)}:
            cells[tail][head] = semiring.add(cells[tail][head], element)
    graph = Graph.from_edges(edges, directed=directed, nodes=range(size), multigraph=True)
    assert all_pairs(graph, semiring).matrix.tolist() == Matrix(cells, semiring).closure().tolist()
