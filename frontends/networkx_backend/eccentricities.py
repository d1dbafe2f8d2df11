"""Eccentricity and what follows from it. NetworkX raises where some vertex is out of reach."""

import math
from collections.abc import Callable
from typing import Any

import networkx as nx

from semiring import algorithms
from semiring.algorithms.centrality.distance_sums import is_connected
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
