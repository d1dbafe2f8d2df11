"""All-pairs distances and transitive closures, in the shapes that NetworkX returns."""

import bisect
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import repeat
from typing import Any

import networkx as nx
import numpy as np

from semiring.algorithms.cycles.detection import find_cycle
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.backends.primitives import Array, integers, objects, whole_numbers
from semiring.frontends.networkx_backend.conventions import check_method, convert, require_all_pairs
from semiring.frontends.networkx_backend.distance_rows import (
    distance_rows,
    reached_by_each,
    search_radius,
    whole_steps,
)
from semiring.frontends.networkx_backend.routes import length_between
from semiring.graphs import Graph

Lengths = Iterator[tuple[Any, dict[Any, Any]]]


def all_pairs_shortest_path_length(G: Any, cutoff: float | None = None) -> Lengths:
    return _nearest_first(G, convert(G, None), whole_steps(cutoff))


def all_pairs_dijkstra_path_length(G: Any, cutoff: float | None = None, weight: Any = "weight") -> Lengths:
    return _nearest_first(G, convert(G, weight), cutoff)


def all_pairs_bellman_ford_path_length(G: Any, weight: Any = "weight") -> Lengths:
    return _nearest_first(G, convert(G, weight), None)


def shortest_path_length(
    G: Any, source: Any = None, target: Any = None, weight: Any = None, method: str = "dijkstra"
) -> Any:
    check_method(method)
    if source is not None and target is not None:
        return length_between(partial(nx.shortest_path_length, method=method), G, source, target, weight)
    require_all_pairs(source, target)
    return _nearest_first(G, convert(G, weight), None)


def floyd_warshall(G: Any, weight: Any = "weight") -> dict[Any, Any]:
    return _table(G, convert(G, weight, default=1.0))


def floyd_warshall_predecessor_and_distance(
    G: Any, weight: Any = "weight"
) -> tuple[dict[Any, Any], dict[Any, Any]]:
    graph = convert(G, weight, default=1.0)
    distances = _table(G, graph)
    return _predecessors(G, graph), distances


def floyd_warshall_numpy(G: Any, nodelist: Any = None, weight: Any = "weight") -> Array:
    nodes = list(G if nodelist is None else nodelist)
    if len(nodes) != len(G) or set(nodes) != set(G):
        raise nx.NetworkXError("nodelist must contain every node in G with no repeats")
    place = {node: index for index, node in enumerate(nodes)}
    order = np.array([place[node] for node in G], dtype=int)
    table = np.empty((len(G), len(G)))
    for index, row in zip(order, distance_rows(convert(G, weight)), strict=True):
        table[index, order] = row.to_numpy()
    return table


def _nearest_first(G: Any, graph: Graph, cutoff: float | None) -> Lengths:
    """Yield each source with a dict of the vertices that it reaches within `cutoff`, nearest first."""
    labels = objects(G)
    rows = reached_by_each(graph, search_radius(cutoff))
    for source, (reached, distances) in zip(G, rows, strict=True):
        if cutoff is not None:
            near = bisect.bisect_right(distances, cutoff)
            reached, distances = reached[:near], distances[:near]
        found = {source: 0}
        found.update(zip(labels[reached].tolist(), distances, strict=True))
        yield source, found


def _table(G: Any, graph: Graph) -> dict[Any, Any]:
    nodes, unreachable = list(G), partial(float, "inf")
    return {
        source: defaultdict(unreachable, zip(nodes, row.tolist(), strict=True))
        for source, row in zip(nodes, distance_rows(graph), strict=True)
    }


def _predecessors(G: Any, graph: Graph) -> dict[Any, Any]:
    """Return the predecessor of each target on a shortest path with the fewest edges, for each source.

    Each edge is lengthened by too little to change which paths are shortest. That leaves no cycle of length
    zero, so any choice among the tight edges leads back to the source.
    """
    network, labels = IntegerGraph.of(graph), objects(G)
    tails, heads, edges = network.arcs
    if not len(edges):
        return {}
    lengths = [length * (network.size + 1) + 1 for length in network.edge_lengths[edges].tolist()]
    lengthened = Graph.from_arrays(tails, heads, lengths, directed=True, nodes=range(network.size))
    arc_lengths = whole_numbers(lengths)
    predecessors = {}
    for source, distances in zip(G, distance_rows(lengthened), strict=True):
        (row,) = integers(distances, absent=-1)
        tight = np.flatnonzero((row[tails] >= 0) & (row[heads] - row[tails] == arc_lengths))
        if tight.size:
            predecessors[source] = dict(zip(labels[heads[tight]], labels[tails[tight]], strict=True))
    return predecessors


def transitive_closure(G: Any, reflexive: bool | None = False) -> Any:
    if reflexive not in (None, True, False):
        raise nx.NetworkXError("Incorrect value for the parameter `reflexive`")
    closure, labels = G.copy(), objects(G)
    for source, (positions, _) in zip(G, reached_by_each(convert(G, None), None), strict=True):
        others = labels[positions[1:]].tolist()
        if reflexive or (reflexive is not None and _is_on_a_cycle(G, source, others)):
            others.append(source)
        joined = set(closure[source])
        closure.add_edges_from(zip(repeat(source), [other for other in others if other not in joined]))
    return closure


def transitive_closure_dag(G: Any, topo_order: Any = None) -> Any:
    """`topo_order` is not needed, and is ignored."""
    has_loop = any(node in row for node, row in G.adjacency())
    if has_loop or find_cycle(IntegerGraph(convert(G, None))) is not None:
        raise nx.NetworkXUnfeasible("Graph contains a cycle")
    return transitive_closure(G, None)


def _is_on_a_cycle(G: Any, node: Any, descendants: list[Any]) -> bool:
    """NetworkX's closure sees no cycles in an undirected graph."""
    return bool(G.is_directed()) and not set(G.pred[node]).isdisjoint(descendants)
