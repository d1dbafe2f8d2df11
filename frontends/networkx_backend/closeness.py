"""Closeness, harmonic centrality and efficiency, with NetworkX's directions and scales."""

import math
from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any

import networkx as nx
import numpy as np

from semiring.algorithms import harmonic, stream_shortest_paths
from semiring.algorithms.centrality.distance_sums import reach_and_farness
from semiring.frontends.networkx_backend.conventions import convert, networkx_exceptions, refuse_precomputed
from semiring.graphs import Graph

_VERTICES_IN_A_UNION = 512
"""Neighbourhoods are searched together up to this size, since each call of a sweep has a fixed cost."""


def closeness_centrality(
    G: Any, u: Any = None, distance: Any = None, wf_improved: bool = True, *, sp: Any = None
) -> Any:
    refuse_precomputed(sp=sp)
    if u is not None and u not in G:
        raise nx.NodeNotFound(f"Source {u} is not in G")
    with networkx_exceptions():
        reach, farness = reach_and_farness(
            convert(G, distance), sources=None if u is None else [u], direction="in"
        )
    scores = dict.fromkeys(reach, 0.0)
    for node, others in reach.items():
        if farness[node] > 0:
            share = others / (len(G) - 1) if wf_improved else 1.0
            scores[node] = others / farness[node] * share
    return scores if u is None else scores[u]


def bipartite_closeness_centrality(G: Any, nodes: Iterable[Any], normalized: bool = True) -> dict[Any, float]:
    top = set(nodes)
    for node in top:
        if node not in G:
            raise nx.NodeNotFound(f"Source {node} is not in G")
    reach, farness = reach_and_farness(convert(G, None))
    scores = dict.fromkeys(G, 0.0)
    for node, others in reach.items():
        if others:
            own_side = len(top) if node in top else len(G) - len(top)
            least_farness = (len(G) - own_side) + 2 * (own_side - 1)
            share = others / (len(G) - 1) if normalized else 1.0
            scores[node] = least_farness / farness[node] * share
    return scores


def harmonic_centrality(
    G: Any, nbunch: Any = None, distance: Any = None, sources: Any = None
) -> dict[Any, float]:
    scored, counted = list(G.nbunch_iter(nbunch)), list(G.nbunch_iter(sources))
    graph = convert(G, distance)
    with networkx_exceptions():
        if 4 * len(counted) < len(scored):
            return _harmonic_by_searches_from(graph, counted, scored)
        targets = None if sources is None else counted
        return dict(harmonic(graph, sources=scored, targets=targets, direction="in"))


def _harmonic_by_searches_from(graph: Graph, sources: list[Any], scored: list[Any]) -> dict[Any, float]:
    """Add up the rows of a few sources, which takes fewer searches than one towards each scored vertex."""
    totals = np.zeros(graph.num_nodes)
    for block in stream_shortest_paths(graph, sources=sources):
        distances = block.to_numpy().astype(float)
        totals += np.divide(1, distances, out=np.zeros_like(distances), where=distances != 0).sum(axis=0)
    by_vertex = dict(zip(graph.nodes, totals.tolist(), strict=True))
    return {node: by_vertex[node] for node in scored}


def harmonic_diameter(G: Any, sp: Any = None, *, weight: Any = None) -> float:
    refuse_precomputed(sp=sp)
    if len(G) < 2:
        return math.nan
    total = _sum_of_inverse_distances(convert(G, weight))
    return len(G) * (len(G) - 1) / total if total else math.inf


def global_efficiency(G: Any) -> float:
    if len(G) < 2:
        return 0
    return _sum_of_inverse_distances(convert(G, None)) / (len(G) * (len(G) - 1))


def local_efficiency(G: Any) -> float:
    shares = []
    for union, numbers_of_pairs in _unions_of_neighbourhoods(G):
        shares += [total / numbers_of_pairs[vertex] for vertex, total in harmonic(union).items()]
    return math.fsum(shares) / len(G)


def _sum_of_inverse_distances(graph: Graph) -> float:
    with networkx_exceptions():
        return math.fsum(harmonic(graph).values())


def _unions_of_neighbourhoods(G: Any) -> Iterator[tuple[Graph, list[int]]]:
    """Yield disjoint unions of the subgraphs that each vertex's neighbours induce.

    With each comes, by its vertices, the number of ordered pairs in the neighbourhood of that vertex.
    """
    numbers = {node: number for number, node in enumerate(G)}
    neighbours = {numbers[node]: set(map(numbers.__getitem__, row)) for node, row in G.adjacency()}
    later = {vertex: {other for other in row if other > vertex} for vertex, row in neighbours.items()}
    tails: list[int] = []
    heads: list[int] = []
    numbers_of_pairs: list[int] = []
    for row in neighbours.values():
        copies = dict(zip(row, count(len(numbers_of_pairs))))
        edges_before = len(tails)
        for vertex, copy in copies.items():
            joined = later[vertex] & row
            tails += [copy] * len(joined)
            heads += map(copies.__getitem__, joined)
        if len(tails) > edges_before:
            numbers_of_pairs += [len(row) * (len(row) - 1)] * len(row)
        if len(numbers_of_pairs) >= _VERTICES_IN_A_UNION:
            yield Graph.from_arrays(np.array(tails), np.array(heads)), numbers_of_pairs
            tails, heads, numbers_of_pairs = [], [], []
    if tails:
        yield Graph.from_arrays(np.array(tails), np.array(heads)), numbers_of_pairs
