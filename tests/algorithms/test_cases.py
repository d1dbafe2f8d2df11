"""Inputs that trip other libraries. Each stands for a kind of fault, and runs on every backend."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy import sparse

from semiring import Counting, MinCount, MinPlus, Modular
from semiring.algorithms import all_pairs, betweenness, count_shortest_paths, shortest_paths
from semiring.backends import Matrix
from semiring.backends.execution import memory
from semiring.errors import NegativeCycleError, TooLargeError, ZeroCycleError
from semiring.graphs import Graph, grid, read_graph
from tests.support.building import drawn

some_or_all_sources = pytest.mark.parametrize(
    "every", [pytest.param(False, id="some"), pytest.param(True, id="all", marks=pytest.mark.slow)]
)


pytestmark = pytest.mark.usefixtures("backend")


def distance(graph, u, v):
    """By both functions that give one, which must agree."""
    found = shortest_paths(graph).distance(u, v)
    assert all_pairs(graph, MinPlus())[u, v] == found
    return found


def count(graph, u, v):
    found = count_shortest_paths(graph).count(u, v)
    assert all_pairs(graph, MinCount())[u, v][1] == found
    return found


def score(graph, vertex, **options):
    """The exact score, which the floating one must be near."""
    exact = betweenness(graph, exact=True, **options)[vertex]
    assert betweenness(graph, **options)[vertex] == pytest.approx(float(exact), rel=1e-9, abs=0)
    return exact


@some_or_all_sources
def test_counts_past_64_bits(backend, every):
    result = count_shortest_paths(grid(50, 50), sources=None if every else [(0, 0)])
    assert result.count((0, 0), (49, 49)) == math.comb(98, 49) == 25477612258980856902730428600
    assert result.backend == backend


@pytest.mark.slow
@some_or_all_sources
def test_counts_past_the_largest_float(every):
    edges = [((i, a), (i + 1, b)) for i, a, b in product(range(1099), range(2), range(2))]
    graph = Graph.from_edges(edges, directed=True)
    assert count_shortest_paths(graph, sources=[(0, 0)]).count((0, 0), (1099, 0)) == 2**1098
    # An earlier source sends half of its traffic to the 2(1099 - i) later vertices through (i, a).
    scores = betweenness(graph, sources=None if every else [(0, 0), (0, 1)])
    expected = {(i, a): 2 * (i if every else min(i, 1)) * (1099 - i) for i, a in graph.nodes}
    assert scores == pytest.approx(expected, rel=1e-9, abs=0)


def test_decimal_weights_tie():
    graph = drawn("a-b:0.1 b-c:0.2 a-c:0.3")
    assert (count(graph, "a", "c"), score(graph, "b")) == (2, Fraction(1, 2))


def test_large_weights_that_differ_by_one_do_not_tie():
    graph = drawn(f"a-b:{10**11} b-c:{10**11} a-c:{2 * 10**11 + 1}")
    assert (count(graph, "a", "c"), score(graph, "b")) == (1, 1)


def test_a_tiny_weight_is_not_absorbed():
    assert score(drawn("a-b:1 b-c:1e-23"), "b") == 1


def test_an_integer_past_53_bits_keeps_its_last():
    assert distance(drawn(f"a>b:{2**53 + 1}"), "a", "b") == 2**53 + 1


def test_a_zero_weight_makes_a_second_path():
    graph = drawn("s>t:2 s>x:2 x>t:0 t>z:1")
    assert (count(graph, "s", "z"), score(graph, "x")) == (2, 1)


@pytest.mark.parametrize(
    "job", [count_shortest_paths, betweenness, lambda graph: all_pairs(graph, MinCount())]
)
def test_a_zero_cycle_leaves_distances_but_no_counts(job):
    graph = drawn("a-b:0 b-c:5")
    assert distance(graph, "a", "c") == 5
    with pytest.raises(ZeroCycleError) as caught:
        job(graph)
    assert caught.value.cycle == ["a", "b"]


def test_a_repeated_edge_counts_only_in_a_multigraph():
    text = "a-b a-b b-d a-c c-d"
    assert count(drawn(text), "a", "d") == 2
    multigraph = drawn(text, multigraph=True)
    assert (count(multigraph, "a", "d"), score(multigraph, "b")) == (3, Fraction(2, 3))


def test_repeated_edges_collapse_to_the_lightest():
    assert distance(drawn("a>b:3 a>b:5"), "a", "b") == 3
    with pytest.warns(RuntimeWarning, match="repeats the entry \\(0, 1\\), and the lightest is taken"):
        assert distance(sparse.coo_array(([3, 5], ([0, 0], [1, 1])), shape=(2, 2)), 0, 1) == 3


def test_a_loop_is_not_the_distance_to_itself():
    assert distance(drawn("a>b:1 b>c:1 c>c:4"), "c", "c") == 0


@pytest.mark.parametrize(("text", "cycle"), [("a>a:-1", ["a"]), ("s>a:1 a>b:-2 b>a:1", ["a", "b"])])
@pytest.mark.parametrize(
    "job", [shortest_paths, count_shortest_paths, betweenness, lambda graph: all_pairs(graph, MinPlus())]
)
def test_a_negative_cycle_is_named(job, text, cycle):
    with pytest.raises(NegativeCycleError) as caught:
        job(drawn(text))
    assert caught.value.cycle == cycle


def test_small_weights_in_a_dense_matrix_are_edges():
    assert distance(np.array([[0, 1e-9, 1], [0, 0, 1e-9], [0, 0, 0]]), 0, 2) == 2e-9


def test_infinity_does_not_wrap():
    assert distance(drawn("b>c:-5", nodes="abc"), "a", "c") == math.inf
    a = Matrix([[0, math.inf, math.inf], [math.inf, 0, -5], [math.inf, math.inf, 0]], MinPlus())
    assert (a @ a)[0, 2] == math.inf


def test_endpoints_are_normalised_to_at_most_one():
    graph = drawn("a-b b-c")
    assert [score(graph, v, endpoints=True) for v in "abc"] == [2, 3, 2]
    assert [3 * score(graph, v, endpoints=True, normalized=True) for v in "abc"] == [2, 3, 2]


def test_a_composite_modulus():
    assert (Matrix([[1, 1], [1, 0]], Modular(10)) ** 10).tolist() == [[9, 5], [5, 4]]


def test_a_hash_inside_a_label_starts_no_comment(tmp_path):
    (tmp_path / "edges.txt").write_text("p#1 q\nq r\n")
    graph = read_graph(tmp_path / "edges.txt")
    assert (graph.num_edges, distance(graph, "p#1", "r")) == (2, 2)


@pytest.mark.parametrize(
    "job",
    [shortest_paths, count_shortest_paths, lambda graph, **options: all_pairs(graph, Counting(), **options)],
)
def test_all_pairs_of_130_000_vertices_are_refused_at_once(job, monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 16 * 10**9)
    path, reports = Graph.from_arrays(np.arange(129_999), np.arange(1, 130_000), directed=True), []
    with pytest.raises(TooLargeError, match=r"130,000 x 130,000 .* [\d,]{14,} bytes .* stream"):
        job(path, progress=lambda *report: reports.append(report))
    assert reports == []
