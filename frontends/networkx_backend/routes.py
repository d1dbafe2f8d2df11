"""The functions for one pair of vertices, on a router that is kept in NetworkX's cache of the graph.

NetworkX empties that cache when vertices or edges change, but not after ``G[u][v]["weight"] = 2``. So each
call compares the weights with those that the router was given, which takes a small part of a search's time.
"""

import contextlib
import math
from collections.abc import Hashable
from itertools import repeat
from typing import Any

import networkx as nx

from semiring.algorithms import shortest_paths
from semiring.errors import NegativeCycleError
from semiring.frontends.networkx_backend.conventions import convert, networkx_exceptions

_KEY = "semiring_routes"
_LEAST_VERTICES = 500
_SEARCHES_TO_PREPARE = 10
"""Converting a graph and preparing it take about as long as this many searches by NetworkX across it."""
_SHARE_OF_A_SHORT_SEARCH = 1 / 50
"""NetworkX searches this share of the vertices in the time that comparing the weights takes."""


def dijkstra_path(G: Any, source: Any, target: Any, weight: Any = "weight") -> Any:
    return path_between(nx.dijkstra_path, G, source, target, weight)


def dijkstra_path_length(G: Any, source: Any, target: Any, weight: Any = "weight") -> Any:
    return length_between(nx.dijkstra_path_length, G, source, target, weight)


def bellman_ford_path(G: Any, source: Any, target: Any, weight: Any = "weight") -> Any:
    return path_between(nx.bellman_ford_path, G, source, target, weight)


def bellman_ford_path_length(G: Any, source: Any, target: Any, weight: Any = "weight") -> Any:
    return length_between(nx.bellman_ford_path_length, G, source, target, weight)


def bidirectional_shortest_path(G: Any, source: Any, target: Any) -> Any:
    def function(*given: Any, weight: None, backend: str) -> Any:
        return nx.bidirectional_shortest_path(*given, backend=backend)

    return path_between(function, G, source, target, None)


def bidirectional_dijkstra(G: Any, source: Any, target: Any, weight: Any = "weight") -> Any:
    answers = _answers(nx.bidirectional_dijkstra, G, source, target, weight)
    return _length(answers, source, target), answers.path(source, target)


def path_between(function: Any, G: Any, source: Any, target: Any, weight: Any) -> list[Any]:
    """Return a shortest path. NetworkX's own `function` raises the error for an unknown vertex."""
    path: list[Any] | None = _answers(function, G, source, target, weight).path(source, target)
    if path is None:
        raise _no_path(source, target)
    return path


def length_between(function: Any, G: Any, source: Any, target: Any, weight: Any) -> Any:
    """Return the length of the path of `path_between`."""
    return _length(_answers(function, G, source, target, weight), source, target)


def why_left_to_networkx(G: Any, source: Any, target: Any, weight: Any) -> str | None:
    """Return the reason why NetworkX should answer this pair, if there is one."""
    if len(G) < _LEAST_VERTICES:
        return "NetworkX is faster on a graph of this size"
    kept = _kept(G, weight)
    if kept is None or source not in G or target not in G:
        return "NetworkX has finished one search before the graph would be converted"
    if (weight is not None or not kept.is_prepared) and _are_near(G, source, target):
        return "NetworkX is faster for vertices that are so near"
    kept.searches += 1
    if not kept.is_prepared and kept.searches < _SEARCHES_TO_PREPARE:
        return "NetworkX is faster for the first few routes of a graph"
    kept.refresh(G)
    if kept.router is None or kept.has_infinite_weight:
        return "NetworkX treats an infinite weight or a negative cycle in its own way"
    kept.checked_for = source, target
    return None


class _KeptRouter:
    """The router for one attribute of a graph. There is none if the graph has a negative cycle."""

    def __init__(self, weight: Hashable) -> None:
        self.weight, self.searches, self.has_infinite_weight = weight, 0, False
        self.router: Any = None
        self.checked_for: tuple[Any, Any] | None = None
        self._attributes: list[dict[Any, Any]] = []
        self._weights: list[Any] | None = None

    @property
    def is_prepared(self) -> bool:
        return self._weights is not None

    def refresh(self, G: Any) -> None:
        """Bring the router up to date with the weights."""
        from semiring.algorithms import Router

        if not self.is_prepared and self.weight is not None:
            self._attributes = [attributes for _, _, attributes in G.edges(data=True)]
        weights = list(map(dict.get, self._attributes, repeat(self.weight), repeat(1)))
        if weights != self._weights:
            router, graph = None, convert(G, self.weight)
            with contextlib.suppress(NegativeCycleError):
                router = Router(graph) if self.router is None else self.router._for(graph)
            self.router, self.has_infinite_weight, self._weights = router, math.inf in weights, weights

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle or a deep copy of the user's graph gets `None` in place of this."""
        return type(None), ()


def _kept(G: Any, weight: Any) -> _KeptRouter | None:
    """Return what is kept for a graph whose changes NetworkX notices, which a view's are not."""
    cache = getattr(G, "__networkx_cache__", None)
    is_plain = type(G) in (nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph) and not hasattr(G, "_graph")
    if cache is None or not is_plain or callable(weight) or not nx.config.cache_converted_graphs:
        return None
    if cache.get((_KEY, weight)) is None:
        cache[_KEY, weight] = _KeptRouter(weight)
    kept: _KeptRouter = cache[_KEY, weight]
    return kept


def _answers(function: Any, G: Any, source: Any, target: Any, weight: Any) -> Any:
    """Return a router, or else a result of `shortest_paths` that has this pair."""
    if source not in G or target not in G:
        function(G, source, target, weight=weight, backend="networkx")
        raise nx.NodeNotFound(f"Node {source if source not in G else target} not found in graph")
    if (kept := _kept(G, weight)) is not None:
        checked_for, kept.checked_for = kept.checked_for, None
        if checked_for != (source, target):
            kept.refresh(G)
        if kept.router is not None:
            return kept.router
    with networkx_exceptions():
        return shortest_paths(convert(G, weight), sources=[source], targets=[target])


def _length(answers: Any, source: Any, target: Any) -> Any:
    length = answers.distance(source, target)
    if length == math.inf:
        raise _no_path(source, target)
    return 0 if source == target else length


def _no_path(source: Any, target: Any) -> Exception:
    error: Exception = nx.NetworkXNoPath(f"No path between {source} and {target}.")
    return error


def _are_near(G: Any, source: Any, target: Any) -> bool:
    """Say whether breadth-first searches from both ends soon meet, or one of them soon ends."""
    neighbours = G._adj, getattr(G, "_pred", G._adj)
    seen, frontiers = ({source}, {target}), [{source}, {target}]
    while len(seen[0]) + len(seen[1]) < _SHARE_OF_A_SHORT_SEARCH * len(G):
        side = len(frontiers[1]) < len(frontiers[0])
        frontiers[side] = set().union(*map(neighbours[side].__getitem__, frontiers[side])) - seen[side]
        seen[side].update(frontiers[side])
        if not frontiers[side] or not frontiers[side].isdisjoint(seen[not side]):
            return True
    return bool(source == target)
