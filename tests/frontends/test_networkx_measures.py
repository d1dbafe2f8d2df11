"""Closeness, eccentricity, paths, communities and closures, against NetworkX's own code."""

import inspect
import math
import random
from collections.abc import Iterator
from itertools import islice

import networkx as nx
import numpy as np
import pytest
from networkx.algorithms import bipartite, community

from semiring.backends import use_backend
from semiring.frontends import networkx_backend
from semiring.frontends.networkx_backend import declining, should_run
from tests.frontends.test_networkx_backend import KINDS, OURS, scattered, uphill, weighted

BY_WEIGHT = [
    *(nx.eccentricity, nx.diameter, nx.radius, nx.center, nx.periphery, nx.barycenter),
    *(nx.average_shortest_path_length, nx.harmonic_diameter, nx.closeness_vitality),
    *(nx.wiener_index, nx.schultz_index, nx.gutman_index, nx.hyper_wiener_index),
]


def by_labels(u, v, data):
    return 1 + len(f"{u}{v}") % 3


def connected(kind, seed=0):
    """A scattered graph with a cycle through every vertex."""
    graph = scattered(kind, seed)
    nx.add_cycle(graph, list(graph), km=3)
    return graph


def samples():
    tiny = [nx.Graph(), nx.DiGraph(), nx.path_graph(1), nx.path_graph(2), nx.path_graph(3, nx.DiGraph)]
    return [*tiny, *map(scattered, KINDS), *map(connected, KINDS)]


def outcome(function, *arguments, **options):
    """The result, or the class of the exception."""
    try:
        result = function(*arguments, **options)
        return list(result) if isinstance(result, Iterator) else result
    except (nx.NetworkXException, ValueError, ZeroDivisionError, KeyError) as error:
        return type(error)


def assert_same(function, *arguments, exactly=True, **options):
    ours, theirs = (outcome(function, *arguments, **options, **backend) for backend in (OURS, {}))
    if exactly or isinstance(theirs, type | list):
        assert repr(ours) == repr(theirs)
    else:
        assert type(ours) is type(theirs)
        assert ours == pytest.approx(theirs, rel=1e-12, nan_ok=True)


@pytest.mark.parametrize("function", BY_WEIGHT, ids=lambda function: function.__name__)
@pytest.mark.parametrize("weight", [None, "km", by_labels])
def test_measures_of_distances(function, weight):
    for graph in samples():
        assert_same(function, graph, weight=weight, exactly=function is not nx.harmonic_diameter)


@pytest.mark.parametrize("distance", [None, "km", by_labels])
def test_closeness_and_harmonic_centrality(distance):
    for graph in samples():
        for options in ({}, {"wf_improved": False}, {"u": 0}, {"u": "stranger"}):
            assert_same(nx.closeness_centrality, graph, distance=distance, exactly=False, **options)
        for options in ({}, {"nbunch": [0, 7, 99]}, {"sources": [0, 99]}, {"nbunch": 0, "sources": [1, 3]}):
            assert_same(nx.harmonic_centrality, graph, distance=distance, exactly=False, **options)


def test_distances_of_zero_add_nothing():
    for graph in (weighted(nx.Graph, (0, 1, 0), (1, 2, 2.5)), weighted(nx.Graph, (0, 1, 0))):
        for function in (nx.closeness_centrality, nx.harmonic_centrality):
            assert_same(function, graph, distance="weight", exactly=False)
        assert_same(nx.harmonic_diameter, graph, weight="weight", exactly=False)


def test_chosen_vertices_and_other_arguments():
    for graph in samples()[2:]:
        for vertices in (0, [1, 0, 99], 99):
            assert_same(nx.eccentricity, graph, vertices)
        assert_same(nx.closeness_vitality, graph, 0, "km", 1000)
        for method in ("unweighted", "floyd-warshall-numpy", "guess"):
            assert_same(nx.average_shortest_path_length, graph, "km", method, exactly=False)
    graph = nx.path_graph(4)
    assert nx.barycenter(graph, attr="total", **OURS) == [1, 2]
    assert repr(dict(graph.nodes(data="total"))) == "{0: 6, 1: 4, 2: 4, 3: 6}"


def test_ties_among_extreme_vertices_are_exact():
    graph = weighted(nx.Graph, ("a", "b", 0.1), ("b", "c", 0.2), ("c", "d", 1), ("d", "e", 0.3))
    assert nx.center(graph, weight="weight", **OURS) == ["c", "d"]
    square = weighted(nx.Graph, (0, 1, 0.1), (1, 2, 0.7), (2, 3, 0.1), (3, 0, 0.7))
    assert nx.barycenter(square, weight="weight", **OURS) == [0, 1, 2, 3]


def test_efficiencies():
    for graph in [*samples(), nx.gnp_random_graph(70, 0.15, seed=1)]:
        assert_same(nx.global_efficiency, graph, exactly=False)
        assert_same(nx.local_efficiency, graph, exactly=False)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("sizes", [(5, 7), (6, 2), (1, 3), (0, 2)])
def test_bipartite_centralities(sizes, directed):
    graph, top = bipartite.random_graph(*sizes, 0.4, seed=2, directed=directed), range(sizes[0])
    assert_same(bipartite.betweenness_centrality, graph, top, exactly=False)
    for normalized in (False, True):
        assert_same(bipartite.closeness_centrality, graph, top, normalized, exactly=False)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("weight", [None, "km"])
def test_percolation(kind, weight):
    graph, draw = scattered(kind), random.Random(0)
    states = {node: draw.choice([0, 0.5, draw.random()]) for node in graph}
    assert_same(nx.percolation_centrality, graph, states=states, weight=weight, exactly=False)
    nx.set_node_attributes(graph, {3: 0.25, "a": 0}, "sick")
    assert_same(nx.percolation_centrality, graph, "sick", weight=weight, exactly=False)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["python", "numba"])
@pytest.mark.parametrize("kind", KINDS)
def test_tied_paths_are_those_that_networkx_picks(kind, backend):
    with use_backend(backend):
        for graph in (kind(), scattered(kind, 1), connected(kind, 2), nx.grid_2d_graph(3, 4, False, kind)):
            for cutoff in (None, -1, 1.5, 3, math.inf):
                assert_same(nx.all_pairs_shortest_path, graph, cutoff)
                for weight in ("km", uphill):
                    for function in (nx.all_pairs_dijkstra, nx.all_pairs_dijkstra_path):
                        ours = dict(function(graph, cutoff, weight, **OURS))
                        assert ours == dict(function(graph, cutoff, weight))
            assert nx.johnson(graph, "km", **OURS) == nx.johnson(graph, "km")
            assert_same(nx.shortest_path, graph)
            for weight in (None, "km"):
                ours = dict(nx.all_pairs_all_shortest_paths(graph, weight, **OURS))
                assert ours == dict(nx.all_pairs_all_shortest_paths(graph, weight))


@pytest.mark.parametrize("unit", [1, 0.5, 10**20])
@pytest.mark.parametrize("seed", range(3))
def test_paths_with_negative_weights_and_zero_cycles(seed, unit):
    draw = random.Random(seed)
    heights = [draw.randrange(4) for _ in range(7)]
    ends = nx.gnm_random_graph(7, 16, seed=seed, directed=True).edges
    lengths = [(u, v, unit * (draw.choice([0, 0, 1]) + heights[u] - heights[v])) for u, v in ends]
    graph = weighted(nx.DiGraph, *lengths)
    one_path = dict(nx.all_pairs_bellman_ford_path(graph, **OURS))
    every_path = dict(nx.all_pairs_all_shortest_paths(graph, "weight", "bellman-ford", **OURS))
    near = dict(nx.all_pairs_dijkstra_path(graph, unit, **OURS))
    for u, distances in nx.all_pairs_bellman_ford_path_length(graph):
        assert set(one_path[u]) == set(every_path[u]) == set(distances)
        assert set(near[u]) == {v for v in distances if distances[v] <= unit}
        for v in distances:
            simple = nx.all_simple_paths(graph, u, v)
            shortest = sorted(
                path for path in simple if nx.path_weight(graph, path, "weight") == distances[v]
            )
            assert sorted(every_path[u][v]) == shortest
            assert one_path[u][v] in shortest


def test_computed_floats_tie_among_all_shortest_paths():
    graph = weighted(nx.Graph, (0, 1, 1 / 6), (1, 2, 1 / 6), (0, 2, 1 / 3))
    assert sorted(dict(nx.all_pairs_all_shortest_paths(graph, "weight", **OURS))[0][2]) == [[0, 1, 2], [0, 2]]


def test_a_distance_that_was_reported_is_within_itself_as_a_cutoff():
    draw = random.Random(0)
    graph = weighted(nx.Graph, *((i, i + 1, draw.random()) for i in range(12)))
    for target, distance in dict(nx.all_pairs_dijkstra_path_length(graph, **OURS))[0].items():
        for function in (nx.all_pairs_dijkstra_path_length, nx.all_pairs_dijkstra_path):
            assert max(next(function(graph, distance, **OURS))[1]) == target
            assert max(next(function(graph, math.nextafter(distance, -1), **OURS))[1]) == max(target - 1, 0)


@pytest.mark.parametrize("kind", KINDS)
def test_simple_paths_in_order(kind):
    graph = scattered(kind)
    for target in ("z", "alone", "stranger", 3):
        ours, theirs = (outcome(nx.shortest_simple_paths, graph, 3, target, "km", **b) for b in (OURS, {}))
        if isinstance(theirs, type):
            assert ours is theirs
        else:
            lengths = [sum(graph[u][v].get("km", 1) for u, v in nx.utils.pairwise(path)) for path in ours]
            assert lengths == sorted(lengths)
            assert sorted(map(repr, ours)) == sorted(map(repr, theirs))


@pytest.mark.parametrize("kind", KINDS)
def test_communities(kind):
    def first_of_the_highest(graph):
        scores = nx.edge_betweenness_centrality(graph)
        return next(edge for edge in scores if scores[edge] >= max(scores.values()) * (1 - 1e-10))

    for graph in (nx.Graph(), kind([(0, 0)]), scattered(kind), nx.grid_2d_graph(3, 3, False, kind)):
        expected = list(community.girvan_newman(graph, first_of_the_highest))
        assert list(community.girvan_newman(graph, **OURS)) == expected
    graph = scattered(kind)
    for number in (0, 1, 2, 3, 5, 10, 11):
        for weight in (None, "km"):
            ours, theirs = (
                outcome(community.edge_betweenness_partition, graph, number, weight=weight, **backend)
                for backend in (OURS, {})
            )
            assert ours == theirs


def test_the_karate_club_splits_as_in_networkx():
    ours, theirs = (islice(community.girvan_newman(nx.karate_club_graph(), **b), 4) for b in (OURS, {}))
    assert list(ours) == list(theirs)


@pytest.mark.parametrize("reflexive", [False, True, None])
def test_transitive_closure(reflexive):
    for graph in samples():
        assert nx.utils.graphs_equal(*(nx.transitive_closure(graph, reflexive, **b) for b in (OURS, {})))
    assert_same(nx.transitive_closure, nx.DiGraph(), "yes")


def test_transitive_closure_of_a_dag():
    dag = nx.DiGraph((u, v, {"km": u}) for u, v in nx.gnp_random_graph(12, 0.2, seed=0).edges)
    assert nx.utils.graphs_equal(*(nx.transitive_closure_dag(dag, **backend) for backend in (OURS, {})))
    for graph in (nx.DiGraph([(0, 0)]), nx.cycle_graph(3, nx.DiGraph), nx.path_graph(2)):
        assert_same(nx.transitive_closure_dag, graph)


def test_a_call_with_its_own_distances_is_refused_by_name_and_answered_by_priority():
    graph = nx.cycle_graph(400)
    with pytest.raises(NotImplementedError):
        nx.diameter(graph, e={0: 7}, **OURS)
    with nx.config.backend_priority(algos=["semiring"]):
        assert nx.diameter(graph, e={0: 7}) == 7


GRID, DUST, PATH = nx.grid_2d_graph(40, 40), nx.empty_graph(2000), nx.path_graph(2000)


@pytest.mark.parametrize(
    ("name", "graph", "options", "reason"),
    [
        ("closeness_centrality", GRID, {}, None),
        ("closeness_centrality", GRID, {"u": (0, 0)}, "given u"),
        ("closeness_centrality", DUST, {}, "so few vertices"),
        ("eccentricity", GRID, {"v": (0, 0)}, "so few vertices"),
        ("harmonic_centrality", GRID, {"nbunch": [(0, 0), (0, 1)]}, "so few vertices"),
        ("harmonic_centrality", GRID, {"nbunch": list(GRID)[:50]}, None),
        ("all_pairs_dijkstra_path_length", GRID, {"cutoff": 20}, None),
        ("all_pairs_dijkstra_path_length", GRID, {"cutoff": 1}, "so few vertices"),
        ("shortest_path", GRID, {"source": (0, 0)}, "given source"),
        ("radius", GRID, {"usebounds": True}, "bounds"),
        ("center", PATH, {}, "tree"),
        ("center", PATH, {"weight": "km"}, None),
        ("wiener_index", nx.path_graph(5), {}, "of this size"),
        ("shortest_path", GRID, {}, "NetworkX is faster"),
        ("shortest_path", GRID, {"weight": "km"}, None),
        ("all_pairs_shortest_path", GRID, {}, "no slower"),
    ],
)
def test_which_calls_are_taken_by_priority(name, graph, options, reason):
    verdict = should_run(name, (graph,), options)
    assert verdict is True if reason is None else reason in verdict


@pytest.mark.parametrize(
    "function", [nx.floyd_warshall, nx.floyd_warshall_numpy, nx.floyd_warshall_predecessor_and_distance]
)
def test_a_priority_keeps_networkx_s_reading_of_a_function_in_floyd_warshall(function, monkeypatch):
    monkeypatch.setitem(declining._LEAST_VERTICES, function.__name__, (0, 0))
    graph = nx.cycle_graph(6)
    assert should_run(function.__name__, (graph,), {}) is True
    with nx.config.backend_priority(algos=["semiring"]):
        found = function(graph, weight=lambda u, v, data: 5)
    np.testing.assert_equal(found, function(graph, weight=lambda u, v, data: 5, backend="networkx"))


@pytest.mark.parametrize("state", [-1, float("inf"), float("nan")])
def test_a_priority_leaves_unusual_percolation_states_to_networkx(state):
    graph = nx.cycle_graph(50)
    assert should_run("percolation_centrality", (graph,), {}) is True
    states = dict.fromkeys(graph, 1) | {3: state}
    expected = nx.percolation_centrality(graph, states=states, backend="networkx")
    with nx.config.backend_priority(algos=["semiring"]):
        np.testing.assert_equal(nx.percolation_centrality(graph, states=states), expected)
        nx.set_node_attributes(graph, states, "percolation")
        np.testing.assert_equal(nx.percolation_centrality(graph), expected)


@pytest.mark.parametrize("name", networkx_backend.__all__)
def test_every_function_leaves_a_tiny_graph_to_networkx(name):
    parameters = inspect.signature(getattr(networkx_backend, name)).parameters.values()
    required = [p for p in parameters if p.default is p.empty and p.kind is p.POSITIONAL_OR_KEYWORD]
    assert "NetworkX" in should_run(name, (nx.path_graph(3),) * len(required), {})
