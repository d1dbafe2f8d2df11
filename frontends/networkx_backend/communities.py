"""Girvan and Newman's communities: remove the edge of highest betweenness, again and again."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import networkx as nx

from semiring.algorithms import edge_betweenness
from semiring.frontends.networkx_backend.centrality import despite_zero_cycles
from semiring.frontends.networkx_backend.conventions import networkx_exceptions
from semiring.graphs import Graph

_TIE = 1e-10
"""Scores within this relative difference tie, and the first of their edges in `G.edges` is removed."""


def girvan_newman(G: Any, most_valuable_edge: Any = None) -> Iterator[tuple[set[Any], ...]]:
    if most_valuable_edge is not None:
        raise NotImplementedError("the semiring backend ranks by betweenness; leave out most_valuable_edge")
    return _levels(G)


def edge_betweenness_partition(G: Any, number_of_sets: int, *, weight: Any = None) -> list[set[Any]]:
    if number_of_sets <= 0:
        raise nx.NetworkXError("number_of_sets must be >0")
    if number_of_sets == 1:
        return [set(G)]
    if number_of_sets == len(G):
        return [{node} for node in G]
    if number_of_sets > len(G):
        raise nx.NetworkXError("number_of_sets must be <= len(G)")
    if G.is_directed():
        raise nx.NetworkXNotImplemented("not implemented for directed type")
    if callable(weight):
        raise NotImplementedError("the semiring backend takes the name of an attribute as this weight")
    remainder = _Remainder(G, weight)
    while len(remainder.components()) < number_of_sets:
        remainder.split()
    return remainder.components()


def _levels(G: Any) -> Iterator[tuple[set[Any], ...]]:
    remainder = _Remainder(G.to_undirected() if G.is_directed() else G, None)
    if not G.number_of_edges():
        yield tuple(remainder.components())
    while remainder.has_edges():
        remainder.split()
        yield tuple(remainder.components())


class _Remainder:
    """The edges of an undirected graph that have not been removed, and their scores."""

    def __init__(self, G: Any, weight: Any) -> None:
        self._neighbours = {node: set(row) for node, row in G.adjacency()}
        self._lengths: dict[tuple[Any, Any], list[Any]] = defaultdict(list)  # of the parallel edges
        for u, v, data in G.edges(data=True):
            if u != v:
                self._lengths[u, v].append(1 if weight is None else data.get(weight, 1))
        self._is_weighted = weight is not None
        self._scores = dict.fromkeys(self._lengths, 0.0)
        self._outdated = set(G)  # the vertices of the components that have changed since they were scored

    def has_edges(self) -> bool:
        return bool(self._scores)

    def components(self) -> list[set[Any]]:
        """Return the connected components, in the order of their first vertices."""
        components, seen = [], set[Any]()
        for node in self._neighbours:
            if node not in seen:
                components.append(self._component_of(node))
                seen |= components[-1]
        return components

    def split(self) -> None:
        """Remove edges of highest betweenness until a component falls in two."""
        while True:
            self._score_outdated_edges()
            least_that_ties = max(self._scores.values()) * (1 - _TIE)
            u, v = next(edge for edge, score in self._scores.items() if score >= least_that_ties)
            self._remove_lightest(u, v)
            self._outdated = self._component_of(u)
            if v not in self._outdated:
                self._outdated |= self._component_of(v)
                return

    def _score_outdated_edges(self) -> None:
        """The lightest of parallel edges share their score equally."""
        edges = [edge for edge in self._scores if edge[0] in self._outdated]
        if not edges:
            return
        tails, heads = zip(*edges, strict=True)
        parallel = [self._lengths[edge] for edge in edges]
        lightest = list(map(min, parallel))
        graph = Graph.from_arrays(tails, heads, lightest if self._is_weighted else None)
        with networkx_exceptions():
            scores = despite_zero_cycles(edge_betweenness, graph)
        for edge, lengths, least in zip(edges, parallel, lightest, strict=True):
            self._scores[edge] = scores.get(edge, 0.0) / lengths.count(least)

    def _remove_lightest(self, u: Any, v: Any) -> None:
        lengths = self._lengths[u, v]
        lengths.remove(min(lengths))
        if not lengths:
            del self._scores[u, v]
            self._neighbours[u].remove(v)
            self._neighbours[v].remove(u)

    def _component_of(self, node: Any) -> set[Any]:
        component, frontier = {node}, {node}
        while frontier:
            frontier = set().union(*map(self._neighbours.__getitem__, frontier)) - component
            component |= frontier
        return component
