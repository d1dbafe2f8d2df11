"""Ties within a tolerance along edges of length zero, which lead no further from the source."""

import random
from fractions import Fraction

import networkx
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from semiring.algorithms import (
    betweenness,
    count_shortest_paths,
    edge_betweenness,
    lightest_shortest_paths,
    shortest_lightest_paths,
    shortest_paths,
)
from semiring.graphs import Graph
from tests.support import path_oracle as oracle
from tests.support.building import drawn, graph_of
from tests.support.tie_checks import assert_same_paths, in_floats, with_infinitesimals

pytestmark = pytest.mark.slow_on_numba

THIRD, SIXTH = Fraction(1, 3), Fraction(1, 6)
# As floats, the two sixths add up to a little more than the third.
DETOUR = oracle.Case(4, [(0, 3, THIRD), (0, 1, SIXTH), (1, 2, SIXTH), (2, 3, 0)], directed=True)
LONG_RUN = oracle.Case(
    6, [(0, 4, THIRD), (0, 1, SIXTH), (1, 2, SIXTH), (2, 3, 0), (3, 4, 0), (4, 5, SIXTH), (5, 2, SIXTH)], True
)


@st.composite
def slopes(draw, directed=True):
    """Graphs whose lengths are the differences of their vertices' heights, so that all rising paths tie."""
    unit = draw(st.sampled_from([SIXTH, Fraction(1, 7), Fraction(10, 3)]))
    heights = sorted(draw(st.lists(st.integers(0, 3), min_size=4, max_size=6)))
    pairs = [(u, v) for v in range(len(heights)) for u in range(v)]
    ends = draw(st.lists(st.sampled_from(pairs), min_size=6, max_size=10))
    ends += [(v, u) for u, v in draw(st.lists(st.sampled_from(pairs), max_size=2))]
    return oracle.Case(len(heights), [(u, v, unit * abs(heights[v] - heights[u])) for u, v in ends], directed)


@pytest.mark.parametrize("method", ["sweep", "elimination"])
@example(case=DETOUR)
@example(case=LONG_RUN)
@given(case=slopes())
def test_computed_floats_tie_through_zero_edges(backend, method, case):
    options = {"backend": backend, "zero_cycles": "infinitesimal"}
    assert_same_paths(graph_of(in_floats(case)), with_infinitesimals(case), method, **options)


@settings(max_examples=10)
@example(case=DETOUR)
@example(case=LONG_RUN)
@given(case=slopes())
def test_a_search_goes_past_its_target_to_find_the_ties(backend, case):
    graph, exact = graph_of(in_floats(case)), with_infinitesimals(case)
    options, expected = {"backend": backend, "zero_cycles": "infinitesimal"}, oracle.shortest(exact)
    for target in range(1, case.size):
        paths = sorted(list(path.vertices) for path in expected[0, target])
        assert count_shortest_paths(graph, targets=[target], **options).count(0, target) == len(paths)
        assert sorted(shortest_paths(graph, targets=[target], **options).paths(0, target)) == paths
        if paths:
            scores = betweenness(graph, demand={(0, target): 1}, exact=True, **options)
            assert list(scores.values()) == oracle.traffic(exact, [0], [target])[0]


def test_a_tie_through_a_zero_edge_counts_at_the_cutoff(backend):
    graph = graph_of(in_floats(DETOUR))
    assert count_shortest_paths(graph, cutoff=1 / 3, backend=backend).count(0, 3) == 2
    scores = betweenness(graph, cutoff=[1 / 6, 1 / 3], backend=backend)
    assert (scores[1 / 6][2], scores[1 / 3][2]) == (1, 1.5)


@example(case=DETOUR._replace(edges=[(0, 4, SIXTH), (4, 5, SIXTH), (5, 3, 0), *DETOUR.edges], size=6))
@example(
    case=oracle.Case(6, [(0, 1, 0), (1, 2, 0), (2, 3, THIRD), (0, 4, SIXTH), (4, 5, SIXTH), (5, 3, 0)], False)
)
@given(case=st.booleans().flatmap(slopes))
def test_lexicographic_paths_tie_through_zero_edges(case):
    graph, found = graph_of(in_floats(case)), list(oracle.simple_paths(case, 0))
    by_edges = [(len(path.edges), path.length) for path in found]
    by_weight = [key[::-1] for key in by_edges]
    checks = [(shortest_lightest_paths, by_edges)]
    if oracle.lightest_cycle(case) > 0:
        checks.append((lightest_shortest_paths, by_weight))
    for algorithm, keys in checks:
        result = algorithm(graph)
        for target in {path.vertices[-1] for path in found}:
            ranked = [
                (key, list(p.vertices))
                for key, p in zip(keys, found, strict=True)
                if p.vertices[-1] == target
            ]
            assert sorted(result.paths(0, target)) == sorted(p for key, p in ranked if key == min(ranked)[0])


@pytest.mark.parametrize(
    "scale", [1, *(pytest.param(2**k, marks=pytest.mark.slow) for k in (20, 50, 70, 200))]
)
def test_a_wide_tolerance_reaches_through_a_zero_edge_and_no_further(backend, scale):
    def count(detour):
        edges = [("a", "c", 95 * scale), ("a", "b", detour * scale), ("b", "c", 0), ("d", "a", 1)]
        graph = Graph.from_edges(edges, directed=True)
        return count_shortest_paths(graph, tolerance=0.05, backend=backend).count("a", "c")

    assert (count(96), count(100), count(101)) == (2, 2, 1)


def test_a_zero_edge_closes_no_cycle_of_ties(backend):
    """Both edges between b and c are within the tolerance, and only the one that leads further may tie."""
    counts = count_shortest_paths(drawn("a>c:1000 a>b:1020 b>c:0 c>b:20"), tolerance=0.1, backend=backend)
    assert (counts.count("a", "b"), counts.count("a", "c")) == (2, 1)


@pytest.mark.parametrize("scale", [1, pytest.param(3**50, marks=pytest.mark.slow)])
@pytest.mark.parametrize("seed", range(2))
def test_wide_ties_through_zero_edges_do_not_depend_on_order_backend_or_other_cutoffs(backend, seed, scale):
    draw = random.Random(seed)
    ends = networkx.gnm_random_graph(30, 110, seed=seed, directed=True).edges
    edges = [
        (u, v, draw.choice([0, *(scale * w + 1 for w in (990, 995, 1000, 1005, 2000))])) for u, v in ends
    ]
    options, cutoffs = (
        {"tolerance": 0.05, "zero_cycles": "infinitesimal"},
        [950 * scale, 1900 * scale, 10**40],
    )
    graph = Graph.from_edges(edges, directed=True)
    draw.shuffle(edges)
    found = edge_betweenness(
        Graph.from_edges(edges, directed=True), cutoff=cutoffs, backend=backend, **options
    )
    for cutoff in cutoffs:
        expected = edge_betweenness(graph, cutoff=cutoff, backend="python", **options)
        assert found[cutoff] == pytest.approx(expected, rel=1e-12)
    counts = count_shortest_paths(graph, backend=backend, **options)
    assert all(counts.count(0, v) == len(list(counts.paths(0, v))) for v in graph.nodes)


def test_the_edge_back_from_a_zero_does_not_close_a_cycle_of_ties(backend):
    graph = drawn("s>a:1010 s>b:1000 a>b:0 b>a:100")
    counts = count_shortest_paths(graph, tolerance=0.2, backend=backend)
    assert (counts.count("s", "a"), counts.count("s", "b")) == (1, 2)
