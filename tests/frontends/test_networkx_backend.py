"""The backend against NetworkX's own code, and where it differs on purpose."""

import math
import random
import subprocess
import sys
import warnings
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from semiring.errors import InputError, NegativeCycleError, ZeroCycleError
from semiring.frontends import networkx_backend
from semiring.frontends.networkx_info import backend_info

KINDS = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]
OURS = {"backend": "semiring"}


def uphill(u, v, data):
    """A length that depends on the direction."""
    return 1 + (str(u) < str(v))


def scattered(kind, seed=0):
    """A graph with loops, repeats, ties, mixed labels, missing weights and an isolated vertex."""
    draw, nodes = random.Random(seed), [3, "a", (1, 2), 0, 2.5, "z", 7, 1, "b"]
    graph = kind()
    graph.add_nodes_from([*nodes, "alone"])
    for _ in range(20):
        graph.add_edge(
            *draw.choices(nodes, k=2), **({"km": draw.randint(1, 3)} if draw.random() < 0.8 else {})
        )
    return graph


def weighted(kind, *edges):
    graph = kind()
    graph.add_weighted_edges_from(edges)
    return graph


def assert_same_scores(function, graph, **options):
    ours, theirs = function(graph, **options, **OURS), function(graph, **options, backend="networkx")
    assert list(ours) == list(theirs)
    assert ours == pytest.approx(theirs, nan_ok=True)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("weight", [None, "km", "absent", uphill])
@pytest.mark.parametrize("normalized", [False, True])
def test_betweenness_follows_networkx(kind, weight, normalized):
    graph, options = scattered(kind), {"weight": weight, "normalized": normalized}
    for k in (None, 1, 4, len(graph)):
        assert_same_scores(nx.edge_betweenness_centrality, graph, k=k, seed=k, **options)
        for endpoints in (False, True):
            assert_same_scores(nx.betweenness_centrality, graph, k=k, seed=k, endpoints=endpoints, **options)
    for sources in ([], [3, "a", 3, 7]):
        options["sources"] = sources
        assert_same_scores(nx.betweenness_centrality_subset, graph, targets=[0, "z", 3, "unknown"], **options)
        assert_same_scores(nx.edge_betweenness_centrality_subset, graph, targets=list(graph), **options)


@pytest.mark.parametrize("size", [0, 1, 2])
def test_tiny_graphs(size):
    graph = nx.path_graph(size)
    assert_same_scores(nx.betweenness_centrality, graph, endpoints=True)
    assert_same_scores(nx.edge_betweenness_centrality, graph, weight=uphill)
    for function in (nx.floyd_warshall_predecessor_and_distance, nx.floyd_warshall_numpy):
        np.testing.assert_equal(function(graph, **OURS), function(graph))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("function", "options"),
    [
        *((nx.all_pairs_shortest_path_length, {"cutoff": cutoff}) for cutoff in (None, -1, 1, 1.5, math.inf)),
        (nx.all_pairs_dijkstra_path_length, {"weight": "km", "cutoff": 3}),
        (nx.all_pairs_dijkstra_path_length, {"weight": lambda u, v, data: None if v == 3 else 2}),
        (nx.all_pairs_bellman_ford_path_length, {"weight": "km"}),
        (nx.floyd_warshall, {"weight": "km"}),
        (nx.shortest_path_length, {"weight": "km", "method": "bellman-ford"}),
    ],
)
def test_lengths_follow_networkx(kind, function, options):
    graph = scattered(kind)
    ours, theirs = dict(function(graph, **options, **OURS)), dict(function(graph, **options))
    assert list(ours.items()) == list(theirs.items())


def test_lengths_are_plain_integers_with_the_nearest_first():
    _, lengths = next(nx.all_pairs_shortest_path_length(nx.cycle_graph(4), **OURS))
    assert repr(lengths) == "{0: 0, 1: 1, 3: 1, 2: 2}"


@pytest.mark.parametrize("kind", KINDS)
def test_floyd_warshall_numpy_follows_the_node_list(kind):
    graph = scattered(kind)
    nodes = random.Random(1).sample(list(graph), len(graph))
    ours, theirs = (nx.floyd_warshall_numpy(graph, nodes, "km", **backend) for backend in (OURS, {}))
    np.testing.assert_array_equal(ours, theirs, strict=True)
    with pytest.raises(nx.NetworkXError, match="nodelist"):
        nx.floyd_warshall_numpy(graph, ["stranger", *nodes[1:]], **OURS)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("unit", [1, 10**20])
def test_predecessors_lead_back_along_shortest_paths_despite_zero_cycles(kind, unit):
    draw = random.Random(5)
    edges = nx.gnm_random_graph(12, 30, seed=5, directed=True).edges
    graph = weighted(kind, *((u, v, draw.choice([0, 0, unit, unit + 1])) for u, v in edges))
    predecessors, distances = nx.floyd_warshall_predecessor_and_distance(graph, **OURS)
    assert distances == nx.floyd_warshall(graph)
    for u in graph:
        assert set(predecessors.get(u, ())) == nx.descendants(graph, u)
        for v in predecessors.get(u, ()):
            path = [v]
            while path[0] != u and len(path) <= len(graph):
                path.insert(0, predecessors[u][path[0]])
            assert (path[0], nx.path_weight(graph, path, "weight")) == (u, distances[u][v])


def test_ties_and_sums_are_exact():
    graph = weighted(nx.Graph, ("a", "b", 0.1), ("b", "c", 0.2), ("a", "c", 0.3), ("c", "d", 0.6))
    assert nx.betweenness_centrality(graph, normalized=False, weight="weight", **OURS)["b"] == 1
    assert dict(nx.all_pairs_dijkstra_path_length(graph, cutoff=0.9, **OURS))["a"]["d"] == 0.9


def test_edge_subset_betweenness_shares_equally_among_paths():
    routes = ["sabt", "scbt", "sdet"]
    graph = nx.DiGraph(edge for route in [f"{route}z" for route in routes] for edge in pairwise(route))
    scores = nx.edge_betweenness_centrality_subset(graph, ["s"], ["z"], **OURS)
    assert [scores["s", first] for first in "acd"] == pytest.approx([1 / 3] * 3)


def test_edges_on_a_zero_cycle_are_infinitesimal_unless_refused():
    graph = weighted(nx.Graph, ("a", "b", 50), ("b", "c", 0), ("c", "d", 70), ("d", "e", 20))
    options = {"weight": "weight", "normalized": False, **OURS}
    with pytest.warns(RuntimeWarning, match="zero_cycles='infinitesimal'"):
        assert list(nx.betweenness_centrality(graph, **options).values()) == [0, 3, 4, 3, 0]
    with warnings.catch_warnings(action="error"):
        assert nx.betweenness_centrality(graph, zero_cycles="infinitesimal", **options)["c"] == 4
    with pytest.raises(nx.NetworkXAlgorithmError, match="weight=None") as caught:
        nx.betweenness_centrality(graph, zero_cycles="raise", **options)
    assert isinstance(caught.value, ZeroCycleError)
    assert caught.value.cycle == ["b", "c"]


def test_tolerance_and_strengths_pass_through():
    options = {"weight": "weight", "normalized": False, **OURS}
    lengths = weighted(nx.Graph, ("a", "b", 1 / 6), ("b", "c", 1 / 6), ("a", "c", 1 / 3))
    assert nx.betweenness_centrality(lengths, **options)["b"] == 0.5
    assert nx.betweenness_centrality(lengths, tolerance=0, **options)["b"] == 0
    strengths = weighted(nx.MultiGraph, ("a", "b", 6), ("a", "b", 1), ("b", "c", 6), ("a", "c", 3))
    scores = nx.edge_betweenness_centrality(strengths, strengths=True, **options)
    assert (scores["a", "b", 0], scores["a", "b", 1], scores["a", "c", 0]) == (1.5, 0, 0.5)


def test_weights_may_be_arrays_without_axes():
    graph = weighted(nx.Graph, *((u, v, np.array(w)) for u, v, w in [(0, 1, 1.0), (1, 2, 1.0), (0, 2, 2.0)]))
    assert_same_scores(nx.betweenness_centrality, graph, weight="weight")


@pytest.mark.parametrize(
    ("function", "exception"),
    [
        (nx.all_pairs_dijkstra_path_length, ValueError),
        (nx.all_pairs_bellman_ford_path_length, nx.NetworkXUnbounded),
        (nx.floyd_warshall_predecessor_and_distance, nx.NetworkXUnbounded),
        (nx.floyd_warshall_numpy, NegativeCycleError),
    ],
)
def test_a_negative_cycle_is_refused(function, exception):
    with pytest.raises(exception, match="a→b→a"):
        list(function(weighted(nx.DiGraph, ("a", "b", 1), ("b", "a", -2)), **OURS))


def test_bad_arguments():
    with pytest.raises(KeyError, match="no vertex 9"):
        nx.betweenness_centrality_subset(nx.path_graph(3), [9], [0], **OURS)
    with pytest.raises(InputError, match="weight nan"):
        nx.floyd_warshall(weighted(nx.Graph, (0, 1, math.nan)), **OURS)


def test_an_edited_weight_is_seen_and_no_cache_warning_is_given():
    graph = weighted(nx.Graph, (0, 1, 1), (1, 2, 1), (0, 2, 5))
    with warnings.catch_warnings(action="error"):
        assert nx.betweenness_centrality(graph, weight="weight", **OURS)[1] == 1
        assert nx.betweenness_centrality(graph, **OURS)[1] == 0
        graph[0][2]["weight"] = 2
        assert nx.betweenness_centrality(graph, weight="weight", **OURS)[1] == 0.5


def test_as_a_priority_it_leaves_tiny_graphs_short_searches_and_infinite_weights_to_networkx():
    graph = weighted(nx.Graph, (0, 1, 0.1), (1, 2, 0.2))
    with nx.config.backend_priority(algos=["semiring"]):
        assert dict(nx.shortest_path_length(graph, weight="weight"))[0][2] == 0.1 + 0.2
        graph.add_nodes_from(range(50))
        assert dict(nx.shortest_path_length(graph, weight="weight"))[0][2] == 0.3
        assert dict(nx.all_pairs_dijkstra_path_length(graph, 1))[0][2] == 0.1 + 0.2
        assert nx.shortest_path_length(graph, 0, 2) == 2
        graph.add_edge(2, 3, weight=math.inf)
        assert dict(nx.all_pairs_dijkstra_path_length(graph))[0][3] == math.inf


def test_a_declined_call_has_not_drawn_from_its_seed():
    graph = nx.cycle_graph(60)
    graph[0][1]["weight"] = math.inf
    expected = nx.betweenness_centrality(graph, k=5, weight="weight", seed=random.Random(1))
    with nx.config.backend_priority(algos=["semiring"]):
        assert nx.betweenness_centrality(graph, k=5, weight="weight", seed=random.Random(1)) == expected


def test_networkx_is_told_of_every_function_without_importing_them():
    assert sorted(backend_info()["functions"]) == networkx_backend.__all__
    script = "import networkx, sys; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "semiring.frontends.networkx_info" in modules
    assert not modules & {"numpy", "numba", "click", "semiring.algorithms"}
