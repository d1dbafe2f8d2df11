"""Graphs derived from others, against the same changes made to a plain list of edges."""

import math
from collections import Counter
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import Counting
from semiring.algorithms import all_pairs, longest_paths
from semiring.errors import InputError, UnknownVertexError
from semiring.graphs import Graph, as_graph

WEIGHTS = st.sampled_from([1, 1, 2, 0, -1, 2**70, Fraction(1, 3), math.inf])
VERTICES = st.integers(0, 4)


def keyed(graph):
    """{key: (u, v, weight)}, with the loops and the closed edges."""
    ends = (lambda u, v: (u, v)) if graph.directed else (lambda u, v: (min(u, v), max(u, v)))
    return {key: (*ends(u, v), w) for u, v, key, w in graph.to_networkx().edges(keys=True, data="weight")}


def largest(nodes, rows, strong):
    reach = {(v, v) for v in nodes} | {(u, v) for u, v, weight in rows if weight != math.inf}
    if not strong:
        reach |= {(v, u) for u, v in reach}
    for middle in nodes:
        reach |= {(u, v) for u in nodes for v in nodes if {(u, middle), (middle, v)} <= reach}
    return max(([v for v in nodes if {(u, v), (v, u)} <= reach] for u in nodes), key=len, default=[])


@given(st.lists(st.tuples(VERTICES, VERTICES, WEIGHTS), min_size=1, max_size=12), st.booleans(), st.data())
@settings(max_examples=80)
def test_a_series_of_changes_to_a_multigraph_with_keys(edges, directed, data):
    source, nodes = nx.MultiDiGraph() if directed else nx.MultiGraph(), list(range(5))
    source.add_nodes_from(nodes)
    source.add_edges_from((u, v, f"k{n}", {"weight": w}) for n, (u, v, w) in enumerate(edges))
    graph = as_graph(source, multigraph=True)
    rows = keyed(graph)
    for change in data.draw(st.lists(st.sampled_from("KPWDNSL"), min_size=1, max_size=4)):
        if not rows:
            break
        key, weight = data.draw(st.sampled_from(sorted(rows))), data.draw(WEIGHTS)
        u, v, _ = rows[key]
        pair = (u, v) if directed else (v, u)
        if change == "K":
            graph, rows[key] = graph.with_weights({(*pair, key): weight}), (u, v, weight)
        elif change == "P":
            graph = graph.with_weights({pair: weight})
            rows = {k: (u, v, weight) if row[:2] == (u, v) else row for k, row in rows.items()}
        elif change == "W":
            graph = graph.with_weights([3 * x for x in graph.weights])
            rows = {k: (a, b, w if a == b and w >= 0 else 3 * w) for k, (a, b, w) in rows.items()}
        elif change == "D":
            graph = graph.without(edges=[(*pair, key)])
            del rows[key]
        elif change == "N":
            graph, nodes = graph.without(nodes=[u]), [x for x in nodes if x != u]
        elif change == "S":
            nodes = [x for x in nodes if x != v]
            graph = graph.subgraph(reversed(nodes))
        else:
            strong = data.draw(st.booleans())
            graph, nodes = graph.largest_component(strong), largest(nodes, rows.values(), strong and directed)
        rows = {k: row for k, row in rows.items() if row[0] in nodes and row[1] in nodes}
        assert (list(graph.nodes), keyed(graph)) == (nodes, rows)
        usable = [w for a, b, w in rows.values() if w != math.inf and (a != b or w < 0)]
        assert Counter(graph.weights) == Counter(usable)


@given(st.lists(st.tuples(VERTICES, VERTICES, WEIGHTS), min_size=1, max_size=12), st.booleans(), st.data())
def test_new_weights_hold_whatever_repeats_were_merged(edges, directed, data):
    graph = Graph.from_edges(edges, directed=directed)
    weights = [data.draw(WEIGHTS) for _ in graph.edges]
    expected = [
        ((u, v), w)
        for (u, v), w in zip(graph.edges, weights, strict=True)
        if w != math.inf and (u != v or w < 0)
    ]
    for given_weights in (weights, dict(zip(graph.edges, weights, strict=True))):
        changed = graph.with_weights(given_weights)
        assert list(zip(changed.edges, changed.weights, strict=True)) == expected
        assert not changed.multigraph
    assert graph.without(edges=graph.edges[:1]).edges == graph.edges[1:]


def test_merged_repeats_are_carried_along():
    graph = Graph.from_edges([("x", "a", 1), ("a", "b", 1), ("a", "b", 5), ("b", "c", 1)], directed=True)
    for changed in (graph.without(nodes=["x"]), graph.with_weights({("x", "a"): 0.5})):
        assert longest_paths(changed).distance("a", "c") == 6
    assert longest_paths(graph.without(edges=[("a", "b")])).distance("a", "c") == -math.inf
    twice = as_graph(nx.MultiDiGraph([(0, 1), (0, 1)]))
    assert all_pairs(twice.with_weights([7]).subgraph([0, 1]), Counting())[0, 1] == 2


def test_kinds_of_weights_and_closing_an_edge():
    graph = Graph.from_edges([("a", "b", 0.5), ("b", "c", 2)])
    assert list(map(type, graph.with_weights(np.array([1, 2])).weights)) == [int, int]
    assert graph.with_weights(np.array([0.1, 0.2], np.float32)).weights == (0.1, 0.2)
    assert graph.with_weights(pd.Series({("b", "c"): 1, ("a", "b"): 3})).weights == (3, 1)
    closed = graph.with_weights({("a", "b"): math.inf})
    assert (closed.edges, closed.largest_component().nodes) == ((("b", "c"),), ("b", "c"))
    assert closed.with_weights([4]).with_weights({("b", "a"): 1}).weights == (4, 1)
    assert Graph.from_edges([(0, 1), (1, 2)]).with_weights({(0, 1): 5}).weights == (5, 1)
    assert graph.subgraph([]).largest_component().nodes == ()
    assert graph.weights == (0.5, 2.0)


def test_parallel_edges_without_keys_are_numbered():
    graph = Graph.from_edges([(0, 1, 5), (1, 0, 6), (0, 1, 7)], multigraph=True)
    assert graph.without(edges=[(0, 1, 1)]).weights == (5, 7)
    assert graph.without(edges=[(1, 0)]).weights == ()


@pytest.mark.parametrize(
    ("change", "error", "text"),
    [
        (lambda g: g.with_weights([1]), InputError, "1 weight for 2 edges"),
        (lambda g: g.with_weights({1, 2}), InputError, "is a set"),
        (lambda g: g.with_weights([1, math.nan]), InputError, "edge 1–2 has weight nan"),
        (lambda g: g.with_weights({(0, 2): 1}), InputError, r"no edge \(0, 2\)"),
        (lambda g: g.with_weights({(0, 1): 1, (1, 0): 2}), InputError, "name the same edge"),
        (lambda g: g.without(edges=(0, 1)), InputError, r"has 0 where an edge \(u, v\) belongs"),
        (lambda g: g.without(edges=[(0, 1, 0)]), InputError, "where an edge"),
        (lambda g: g.without(nodes=[9]), UnknownVertexError, "no vertex 9"),
        (lambda g: g.subgraph("ab"), InputError, "collection of vertices"),
        (lambda g: g.subgraph(np.array([True, False, True])), InputError, "truth values"),
        (lambda g: g.subgraph({0: True, 1: False}), InputError, "truth values"),
        (lambda g: g.largest_component("weak"), InputError, "True or False"),
    ],
)
def test_refusals(change, error, text):
    with pytest.raises(error, match=text):
        change(Graph.from_edges([(0, 1), (1, 2)]))
