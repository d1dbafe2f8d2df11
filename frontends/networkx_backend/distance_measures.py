"""Eccentricities, sums of distances, and what follows from them, such as the diameter and Wiener index.

NetworkX raises for an eccentricity where some vertex is out of reach.
"""

import math
from collections.abc import Callable
from typing import Any

import networkx as nx

from semiring import algorithms
from semiring.algorithms import distance_sums
from semiring.algorithms.centrality.distance_sums import is_connected, reach_and_farness
from semiring.algorithms.shortest_problem.derived_graphs import weights_or_ones
from semiring.frontends.networkx_backend.conventions import (
    FROM_NETWORKX_3_7,
    convert,
    networkx_exceptions,
    refuse_precomputed,
)
from semiring.graphs import Graph


def eccentricity(G: Any, v: Any = None, sp: Any = None, weight: Any = None) -> Any:
    refuse_precomputed(sp=sp)
    if FROM_NETWORKX_3_7 and not len(G):
        raise nx.NetworkXPointlessConcept("Cannot compute eccentricity of a null graph.")
    sources = None if v is None else list(G.nbunch_iter(v))
    graph = _connected(G, weight) if v is None else convert(G, weight)
    with networkx_exceptions():
        scores = dict(algorithms.eccentricity(graph, sources=sources))
    if math.inf in scores.values():
        raise _out_of_reach(G)
    return scores[v] if v in G else scores


def diameter(G: Any, e: Any = None, usebounds: bool = False, weight: Any = None) -> Any:
    refuse_precomputed(e=e)
    if not len(G):
        return max(eccentricity(G).values())  # each version of NetworkX has its own error for this
    with networkx_exceptions():
        return algorithms.diameter(_connected(G, weight))


def radius(G: Any, e: Any = None, usebounds: bool = False, weight: Any = None) -> Any:
    refuse_precomputed(e=e)
    return min(eccentricity(G, weight=weight).values())


def center(G: Any, e: Any = None, usebounds: bool = False, weight: Any = None) -> list[Any]:
    refuse_precomputed(e=e)
    if not len(G) and weight is None and not G.is_directed():
        raise nx.NetworkXPointlessConcept("G has no nodes.")
    return _extreme_vertices(eccentricity(G, weight=weight), min)


def periphery(G: Any, e: Any = None, usebounds: bool = False, weight: Any = None) -> list[Any]:
    refuse_precomputed(e=e)
    return _extreme_vertices(eccentricity(G, weight=weight), max)


def _extreme_vertices(scores: dict[Any, Any], extreme: Callable[[Any], Any]) -> list[Any]:
    best = extreme(scores.values())
    return [node for node, score in scores.items() if score == best]


def _connected(G: Any, weight: Any) -> Graph:
    """Convert `G`, and raise before the searches from all vertices if one would miss a vertex."""
    graph = convert(G, weight)
    if not is_connected(graph):
        raise _out_of_reach(G)
    return graph


def _out_of_reach(G: Any) -> Any:
    fault = "digraph is not strongly connected" if G.is_directed() else "graph is not connected"
    return nx.NetworkXError(f"Found infinite path length because the {fault}")


_METHODS = ("unweighted", "dijkstra", "bellman-ford", "floyd-warshall", "floyd-warshall-numpy")


def average_shortest_path_length(G: Any, weight: Any = None, method: str | None = None) -> float:
    if method is not None and method not in _METHODS:
        raise ValueError(f"method not supported: {method}")
    if not len(G):
        raise nx.NetworkXPointlessConcept("the null graph has no paths, so it has no average path length")
    if len(G) == 1:
        return 0
    graph = convert(G, None if method == "unweighted" else weight)
    if not is_connected(graph):
        raise nx.NetworkXError(f"Graph is not {'strongly ' if G.is_directed() else ''}connected.")
    return float(sum(_farness(graph).values()) / (len(G) * (len(G) - 1)))


def wiener_index(G: Any, weight: Any = None) -> Any:
    return _wiener_index(convert(G, weight), G.is_directed())


def schultz_index(G: Any, weight: Any = None) -> Any:
    graph = convert(G, weight)
    if not _has_finite_distances(graph):
        return math.inf
    # Each end of a pair brings its own degree, so the ordered pairs need no halving.
    return float(sum(G.degree[node] * total for node, total in _farness(graph).items()))


def gutman_index(G: Any, weight: Any = None) -> Any:
    graph, degrees = convert(G, weight), dict(G.degree)
    if not _has_finite_distances(graph):
        return math.inf
    return sum(degrees[node] * total for node, total in _farness(graph, degrees).items()) / 2


def hyper_wiener_index(G: Any, weight: Any = None) -> Any:
    graph = convert(G, weight)
    if not _has_finite_distances(graph):
        return math.inf
    with networkx_exceptions():
        return math.fsum(distance_sums(graph, _distance_and_square).values()) / 2


def closeness_vitality(G: Any, node: Any = None, weight: Any = None, wiener_index: Any = None) -> Any:
    graph = convert(G, weight)
    whole = _wiener_index(graph, G.is_directed()) if wiener_index is None else wiener_index

    def vitality(removed: Any) -> Any:
        return whole - _wiener_index(_without(graph, removed), G.is_directed())

    return {each: vitality(each) for each in G} if node is None else vitality(node)


def barycenter(G: Any, weight: Any = None, attr: Any = None, sp: Any = None) -> list[Any]:
    refuse_precomputed(sp=sp)
    if not len(G) and weight is None and attr is None and not G.is_directed():
        raise nx.NetworkXPointlessConcept("G has no nodes.")
    graph = convert(G, weight)
    if not is_connected(graph):
        raise nx.NetworkXNoPath(f"Input graph {G} is disconnected, so no sum of distances is finite.")
    farness = _farness(graph)
    if attr is not None:
        for node, total in farness.items():
            G.nodes[node][attr] = total
        getattr(G, "__networkx_cache__", {}).clear()  # other backends' copies lack the attribute
    least = min(farness.values(), default=None)
    if isinstance(least, float):  # rounding must not decide among the sums that are nearly the least
        nearly = [node for node, total in farness.items() if math.isclose(total, least, rel_tol=1e-9)]
        _, exact = reach_and_farness(graph, sources=nearly, exact=True)
        farness = {node: float(total) for node, total in exact.items()}
        least = min(farness.values())
    return [node for node, total in farness.items() if total == least]


def centroid(G: Any, weight: Any = None, attr: Any = None, sp: Any = None) -> list[Any]:
    if not FROM_NETWORKX_3_7:
        raise NotImplementedError("before NetworkX 3.7 this is the centroid of a tree; call barycenter")
    return barycenter(G, weight, attr, sp)


def _distance_and_square(distance: Any) -> Any:
    return distance + distance * distance


def _farness(graph: Graph, target_weights: dict[Any, int] | None = None) -> dict[Any, Any]:
    """Return the sum of the distances from each vertex. It is exact unless the weights are floats."""
    weights = weights_or_ones(graph)
    heaviest_target = max(target_weights.values()) if target_weights else 1
    bound = graph.num_nodes**2 * int(abs(weights.scaled).max(initial=0)) * heaviest_target
    floats_will_do = weights.kind is float or (weights.kind is int and bound < 2**53)
    with networkx_exceptions():
        _, sums = reach_and_farness(graph, target_weights=target_weights, exact=not floats_will_do)
    return {node: int(total) for node, total in sums.items()} if weights.kind is int else dict(sums)


def _has_finite_distances(graph: Graph) -> bool:
    if not graph.num_nodes:
        raise nx.NetworkXPointlessConcept("Connectivity is undefined for the null graph.")
    return is_connected(graph)


def _wiener_index(graph: Graph, has_ordered_pairs: bool) -> Any:
    if not _has_finite_distances(graph):
        return math.inf
    total = sum(_farness(graph).values())
    return total if has_ordered_pairs else total / 2


def _without(graph: Graph, removed: Any) -> Graph:
    edges = graph.edges
    kept = [index for index, ends in enumerate(edges) if removed not in ends]
    return Graph.from_arrays(
        [edges[index][0] for index in kept],
        [edges[index][1] for index in kept],
        None if graph.weights is None else [graph.weights[index] for index in kept],
        directed=graph.directed,
        nodes=[node for node in graph.nodes if node != removed],
    )
