"""Shortest paths themselves, in the shapes that NetworkX returns."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import networkx as nx

from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import prepare
from semiring.algorithms.shortest.yen import simple_paths_in_order
from semiring.algorithms.shortest_path_dag import ShortestPathDag
from semiring.frontends.networkx_backend.conventions import (
    check_method,
    convert,
    convert_arcs,
    networkx_exceptions,
    require_all_pairs,
)
from semiring.frontends.networkx_backend.distance_rows import distance_rows, search_radius, whole_steps
from semiring.frontends.networkx_backend.path_trees import PathTree, PathTrees, with_whole_lengths
from semiring.frontends.networkx_backend.routes import path_between
from semiring.graphs.graph import position

Paths = dict[Any, list[Any]]


def all_pairs_shortest_path(G: Any, cutoff: float | None = None) -> Iterator[tuple[Any, Paths]]:
    return all_pairs_dijkstra_path(G, whole_steps(cutoff), None)


def all_pairs_dijkstra_path(
    G: Any, cutoff: float | None = None, weight: Any = "weight"
) -> Iterator[tuple[Any, Paths]]:
    if cutoff is not None:
        yield from ((source, paths) for source, (_, paths) in all_pairs_dijkstra(G, cutoff, weight))
        return
    for tree in PathTrees(convert_arcs(G, weight)).within(None):
        yield tree.labels[0], tree.paths()


def all_pairs_dijkstra(
    G: Any, cutoff: float | None = None, weight: Any = "weight"
) -> Iterator[tuple[Any, tuple[dict[Any, Any], Paths]]]:
    trees = PathTrees(convert_arcs(G, weight))
    for tree in trees.within(search_radius(cutoff)):
        source, paths = tree.labels[0], tree.paths()
        distances = dict(zip(tree.labels, trees.weights.restore_array(tree.totals).tolist(), strict=True))
        distances[source] = 0
        if cutoff is not None and max(distances.values()) > cutoff:
            for label in tree.labels[1:]:
                if distances[label] > cutoff:
                    del distances[label], paths[label]
        yield source, (distances, paths)


def all_pairs_bellman_ford_path(G: Any, weight: Any = "weight") -> Iterator[tuple[Any, Paths]]:
    return all_pairs_dijkstra_path(G, None, weight)


def johnson(G: Any, weight: Any = "weight") -> dict[Any, Paths]:
    return dict(all_pairs_dijkstra_path(G, None, weight))


def shortest_path(
    G: Any, source: Any = None, target: Any = None, weight: Any = None, method: str = "dijkstra"
) -> Iterator[tuple[Any, Paths]] | list[Any]:
    check_method(method)
    if source is not None and target is not None:
        return path_between(partial(nx.shortest_path, method=method), G, source, target, weight)
    require_all_pairs(source, target)
    return all_pairs_dijkstra_path(G, None, weight)


def all_pairs_all_shortest_paths(
    G: Any, weight: Any = None, method: str = "dijkstra"
) -> Iterator[tuple[Any, dict[Any, list[list[Any]]]]]:
    if weight is not None:
        check_method(method)
    graph, settings = prepare(convert_arcs(G, weight), {})
    network = IntegerGraph.of(graph, settings)
    if network.tolerance or (network.edge_lengths <= 0).any():
        yield from _all_paths_by_backtracking(network)
    else:
        yield from zip(G, map(PathTree.all_paths, PathTrees(graph).within(None)), strict=True)


def shortest_simple_paths(G: Any, source: Any, target: Any, weight: Any = None) -> Iterator[list[Any]]:
    for role, node in (("source", source), ("target", target)):
        if node not in G:
            raise nx.NodeNotFound(f"{role} node {node} not in graph")
    graph, settings = prepare(convert(G, weight), {})
    network = IntegerGraph.of(graph)
    with networkx_exceptions():
        paths = simple_paths_in_order(network, position(graph, source), position(graph, target), settings)
    found_a_path = False
    for _, vertices in paths:
        found_a_path = True
        yield network.labels(vertices)
    if not found_a_path:
        raise nx.NetworkXNoPath(f"No path between {source} and {target}.")


def _all_paths_by_backtracking(network: IntegerGraph) -> Iterator[tuple[Any, dict[Any, list[list[Any]]]]]:
    """List the paths where ties are inexact, or where tight arcs need not lead further from the source."""
    nodes = network.graph.nodes
    for source, row in enumerate(distance_rows(with_whole_lengths(network.graph, network.edge_lengths))):
        distances = row.tolist()
        dag = ShortestPathDag(network, source, distances)
        reached = [target for target, distance in enumerate(distances) if distance != math.inf]
        yield nodes[source], {nodes[each]: list(map(network.labels, dag.paths(each))) for each in reached}
