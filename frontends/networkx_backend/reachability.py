"""Transitive closures, as NetworkX graphs."""

from itertools import repeat
from typing import Any

import networkx as nx

from semiring.algorithms.cycles.detection import find_cycle
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.backends.primitives import objects
from semiring.frontends.networkx_backend.conventions import convert
from semiring.frontends.networkx_backend.distance_rows import reached_by_each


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
