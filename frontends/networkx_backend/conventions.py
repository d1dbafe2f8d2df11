"""NetworkX's meaning of `weight`, its exceptions, and the checks that its functions share."""

import contextlib
import math
import re
from collections.abc import Iterator
from typing import Any

import networkx as nx

from semiring.errors import NegativeCycleError, ZeroCycleError
from semiring.graphs import Graph, as_graph
from semiring.hints import Hint, spelled

FROM_NETWORKX_3_7 = tuple(map(int, re.findall(r"\d+", nx.__version__)[:2])) >= (3, 7)


class NetworkXNegativeCycleError(NegativeCycleError, nx.NetworkXUnbounded, ValueError):  # type: ignore[misc]
    """NetworkX raises `NetworkXUnbounded` in Bellman-Ford, and `ValueError` in Dijkstra."""


class NetworkXZeroCycleError(ZeroCycleError, nx.NetworkXAlgorithmError):  # type: ignore[misc]
    """A `ZeroCycleError` that handlers of NetworkX's exceptions catch."""


@contextlib.contextmanager
def networkx_exceptions() -> Iterator[None]:
    """Turn errors about cycles into ones that handlers of NetworkX's exceptions catch too."""
    try:
        yield
    except (NegativeCycleError, ZeroCycleError) as error:
        advice = spelled(error, _as_networkx_argument)
        if isinstance(error, ZeroCycleError):
            raise NetworkXZeroCycleError(advice, error.cycle) from None
        raise NetworkXNegativeCycleError(f"Negative cycle detected: {advice}", error.cycle) from None


def _as_networkx_argument(hint: Hint) -> str:
    return "weight=None" if hint.name == "weighted" else hint.wording


def convert(graph: Any, weight: Any, default: float = 1) -> Graph:
    """Convert a NetworkX graph, keeping the order of its vertices and the lightest of parallel edges.

    An edge without the attribute `weight` has the length `default`, and one whose length is None is hidden.
    """
    if weight is None:
        return as_graph(graph, weight=None)
    if callable(weight):  # it sees parallel edges together
        return _directed(graph, ((u, v, weight(u, v, data)) for u, v, data in _arcs(graph)))
    if not graph.is_directed() and nx.is_frozen(graph):  # a view may show each direction its own weight
        return _directed(graph, _attribute_arcs(graph, weight, default))
    edges = graph.edges(data=weight, default=default)
    if isinstance(weight, bool):  # `edges` reads that as a flag
        edges = ((u, v, data.get(weight, default)) for u, v, data in graph.edges(data=True))
    shown = [edge for edge in edges if edge[2] is not None]
    return Graph.from_edges(shown, nodes=graph, directed=graph.is_directed())


def convert_arcs(graph: Any, weight: Any) -> Graph:
    """Convert a NetworkX graph to a directed one whose arcs are in the order of its adjacency."""
    if callable(weight):
        return convert(graph, weight)
    if weight is None:
        return Graph.from_edges([(u, v) for u, v, _ in _arcs(graph)], nodes=graph, directed=True)
    return _directed(graph, _attribute_arcs(graph, weight, 1))


def check_method(method: str) -> None:
    """Raise as NetworkX does for an unknown method. The known ones all give the same answer here."""
    if method not in ("dijkstra", "bellman-ford"):
        raise ValueError(f"method not supported: {method}")


def require_all_pairs(source: Any, target: Any) -> None:
    """Leave a single search to NetworkX, which has finished it before the graph would be converted."""
    if source is not None or target is not None:
        raise NotImplementedError(
            "the semiring backend finds all pairs or one; give both source and target, or neither"
        )


def refuse_precomputed(**tables: Any) -> None:
    """Leave a call to NetworkX if it brings its own distances or eccentricities."""
    for name, table in tables.items():
        if table is not None:
            raise NotImplementedError(f"the semiring backend finds the distances itself; leave out {name}")


def has_infinite_weight(graph: Any, weight: Any) -> bool:
    """Return whether some edge has a length that this library takes for no edge, and NetworkX does not."""
    if weight is None:
        return False
    if callable(weight):
        return any(weight(u, v, data) == math.inf for u, v, data in _arcs(graph))
    return any(length == math.inf for _, _, length in _attribute_arcs(graph, weight, 1))


def lightest_keys(u: Any, v: Any, parallel: Any, weight: Any, strengths: bool) -> list[Any]:
    """Return the keys of those `parallel` edges between `u` and `v` that a shortest path may take."""
    weights = {
        key: weight(u, v, {key: data}) if callable(weight) else data.get(weight, 1)
        for key, data in parallel.items()
    }
    shown = [each for each in weights.values() if each is not None]
    best = max(shown, default=None) if strengths else min(shown, default=None)
    return [key for key, each in weights.items() if each == best]


def _arcs(graph: Any) -> Iterator[tuple[Any, Any, Any]]:
    return ((u, v, data) for u, row in graph.adjacency() for v, data in row.items())


def _attribute_arcs(graph: Any, weight: Any, default: float) -> Iterator[tuple[Any, Any, Any]]:
    if graph.is_multigraph():
        return ((u, v, data.get(weight, default)) for u, v, each in _arcs(graph) for data in each.values())
    return ((u, v, data.get(weight, default)) for u, v, data in _arcs(graph))


def _directed(graph: Any, arcs: Iterator[tuple[Any, Any, Any]]) -> Graph:
    return Graph.from_edges([arc for arc in arcs if arc[2] is not None], nodes=graph, directed=True)
