"""The k shortest paths without repeated vertices, against a listing of all of them."""

import random
from fractions import Fraction
from itertools import islice

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring.algorithms.shortest import yen
from semiring.algorithms.shortest.k_shortest_paths import k_shortest_paths
from semiring.errors import InputError, NegativeCycleError, TooLargeError, UnknownVertexError
from semiring.graphs import Graph, grid
from tests.support import path_oracle as oracle
from tests.support.building import as_reported, drawn, graph_of
from tests.support.path_oracle import ANY_SIGN, POSITIVE, Case, cases


def assert_lists_every_path(case, u, v, **options):
    paths = sorted((p for p in oracle.simple_paths(case, u) if p.vertices[-1] == v), key=lambda p: p.length)
    expected = [(as_reported(case, [path]), list(path.vertices)) for path in paths]
    found = k_shortest_paths(graph_of(case), u, v, 10**30, **options)
    assert [length for length, _ in found] == [length for length, _ in expected]
    assert sorted(found) == sorted(expected)
    assert k_shortest_paths(graph_of(case), u, v, 2, backend="python") == found[:2]


def reaches_a_negative_cycle(case, source):
    reached = {path.vertices[-1] for path in oracle.simple_paths(case, source)}
    return oracle.lightest_cycle(case._replace(edges=[e for e in case.edges if e[0] in reached])) < 0


@given(case=cases(POSITIVE + ANY_SIGN, largest=6), data=st.data())
def test_against_brute_force(backend, case, data):
    u = data.draw(st.integers(0, case.size - 1))
    if reaches_a_negative_cycle(case, u):
        with pytest.raises(NegativeCycleError):
            k_shortest_paths(graph_of(case), u, 0, 1)
        return
    for v in range(case.size):
        assert_lists_every_path(case, u, v)


@pytest.mark.parametrize("seed", range(12))
def test_negative_weights_and_zero_cycles_in_dense_graphs(seed):
    draw = random.Random(seed)
    heights = [draw.randrange(5) for _ in range(7)]
    ends = [draw.sample(range(7), 2) for _ in range(26)]
    edges = [(u, v, draw.choice([0, 0, 1, 2]) + heights[u] - heights[v]) for u, v in ends]
    assert_lists_every_path(Case(7, edges, directed=True), 0, 6)


def streets(side, seed):
    draw, graph = random.Random(seed), nx.grid_2d_graph(side, side)
    graph.remove_edges_from(draw.sample(list(graph.edges), side * side // 2))
    nx.set_edge_attributes(graph, {edge: draw.randint(1, 9) for edge in graph.edges}, "weight")
    graph = graph.subgraph(max(nx.connected_components(graph), key=len)).copy()
    return graph, min(graph), max(graph)


@pytest.mark.parametrize("seed", range(4))
def test_searches_that_give_way_lose_no_path(seed):
    """Only a graph of some size has searches that run out of patience."""
    graph, u, v = streets(11, seed)
    theirs = islice(nx.shortest_simple_paths(graph, u, v, "weight"), 60)
    ours = k_shortest_paths(graph, u, v, 60)
    assert [length for length, _ in ours] == [nx.path_weight(graph, path, "weight") for path in theirs]
    assert len({tuple(path) for _, path in ours}) == len(ours)
    for length, path in ours:
        assert nx.is_simple_path(graph, path)
        assert nx.path_weight(graph, path, "weight") == length


def test_most_branches_are_never_searched(monkeypatch):
    searches, search = [], yen._search
    monkeypatch.setattr(yen, "_search", lambda *arguments: searches.append(search(*arguments)))
    found = k_shortest_paths(*streets(40, 1), 50)
    assert sum(len(path) for _, path in found) > 4000
    assert 49 <= len(searches) < 400


def test_a_dead_end_is_left_unexplored_while_shorter_paths_remain(monkeypatch):
    ends = [("u", "a", 1), ("a", "v", 1), ("u", "v", 9), ("a", 0, 1), *((i, i + 1, 1) for i in range(500))]
    visited, is_clear = [], yen._has_clear_path
    monkeypatch.setattr(yen, "_has_clear_path", lambda *call: visited.append(call[2]) or is_clear(*call))
    assert k_shortest_paths(Graph.from_edges(ends), "u", "v", 2) == [(2, list("uav")), (9, list("uv"))]
    assert 0 < len(visited) < 40


def test_options():
    graph, steps = drawn("a-b:6 b-c:3 a-c:1"), []
    assert k_shortest_paths(graph, "a", "c", 5, weighted=False) == [(1, list("ac")), (2, list("abc"))]
    by_strength = k_shortest_paths(graph, "a", "c", 2, strengths=True, progress=lambda *s: steps.append(s))
    assert by_strength == [(Fraction(1, 2), list("abc")), (1, list("ac"))]
    assert steps == [(1, 2), (2, 2)]
    assert k_shortest_paths(graph, "a", "c", 0) == []
    with pytest.raises(TooLargeError, match="a smaller k"):
        k_shortest_paths(grid(9, 9), (0, 0), (8, 8), 10**9, memory="100kB")


@pytest.mark.parametrize("k", [-1, 1.5, True, None, "2"])
def test_bad_k(k):
    with pytest.raises(InputError, match="k must be a whole number"):
        k_shortest_paths(drawn("a-b"), "a", "b", k)


def test_unknown_vertex():
    with pytest.raises(UnknownVertexError, match="did you mean 'b'"):
        k_shortest_paths(drawn("a-b"), "a", "B", 1)
