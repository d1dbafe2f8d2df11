"""Betweenness: each source sends one unit to each target, shared equally among the shortest paths."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Unpack

import numpy as np

from semiring.algorithms.articulation import traffic
from semiring.algorithms.cycles import reweigh
from semiring.algorithms.network import Network
from semiring.algorithms.options import Options, Settings, check_method, prepare
from semiring.algorithms.sampling import sample_size
from semiring.algorithms.shortest import Vertices
from semiring.backends.sweeps.inputs import Demand


def betweenness(
    graph: Any,
    *,
    exact: bool = False,
    normalized: bool = False,
    endpoints: bool = False,
    sources: Vertices = None,
    targets: Vertices = None,
    samples: int | None = None,
    epsilon: float | None = None,
    delta: float | None = None,
    method: str = "auto",
    **options: Unpack[Options],
) -> dict[Any, Any]:
    """For each vertex, the share of the shortest paths that pass through it, summed over pairs of vertices.

    An undirected pair counts once. `exact` gives `Fraction`s, `normalized` divides by the number of pairs as
    NetworkX does, and `endpoints` lets a path count for its own ends.

    `samples` estimates the scores from that many random sources. `epsilon` takes enough of them that, with
    probability 1 - `delta` (0.95 by default), every normalised score is within `epsilon`.

    >>> from semiring.graphs import Graph
    >>> betweenness(Graph.from_edges([("a", "b", 0.1), ("b", "c", 0.2), ("a", "c", 0.3)]), exact=True)["b"]
    Fraction(1, 2)
    """
    graph, settings = prepare(graph, options)
    request = _Request(exact, normalized, sources, targets, samples, epsilon, delta, method)
    scores = request.scores(Network.of(graph), settings, per_edge=False, endpoints=bool(endpoints))
    return dict(zip(graph.nodes, scores, strict=True))


def edge_betweenness(
    graph: Any,
    *,
    exact: bool = False,
    normalized: bool = False,
    sources: Vertices = None,
    targets: Vertices = None,
    samples: int | None = None,
    epsilon: float | None = None,
    delta: float | None = None,
    method: str = "auto",
    **options: Unpack[Options],
) -> dict[tuple[Any, Any], Any]:
    """`betweenness` for each edge, keyed as in `Graph.edges`. Parallel edges are summed under the first.

    >>> from semiring.graphs import Graph
    >>> edge_betweenness(Graph.from_edges([("a", "b"), ("b", "c")]))
    {('a', 'b'): 2.0, ('b', 'c'): 2.0}
    """
    graph, settings = prepare(graph, options)
    request = _Request(exact, normalized, sources, targets, samples, epsilon, delta, method)
    scores = request.scores(Network.of(graph), settings, per_edge=True, endpoints=False)
    if not graph.multigraph:
        return dict(zip(graph.edges, scores, strict=True))
    summed: dict[tuple[Any, Any], Any] = {}
    for (u, v), score in zip(graph.edges, scores, strict=True):
        key = (v, u) if not graph.directed and (v, u) in summed else (u, v)
        summed[key] = summed.get(key, 0) + score
    return summed


@dataclass(frozen=True)
class _Request:
    exact: bool
    normalized: bool
    sources: Vertices
    targets: Vertices
    samples: int | None
    epsilon: float | None
    delta: float | None
    method: str

    def scores(self, network: Network, settings: Settings, *, per_edge: bool, endpoints: bool) -> list[Any]:
        check_method(self.method, ["sweep"] if per_edge else ["sweep", "layers"])
        size = network.size
        sources = np.sort(network.positions(self.sources, "sources"))
        targets = network.positions(self.targets, "targets")
        edges = reweigh(network, sources, counting=True).edges

        others = size if per_edge or endpoints else size - 1
        pairs = max(others * (others - 1), 1)
        factor = Fraction(1, pairs if self.normalized else 1 if network.directed else 2)
        drawn = sample_size(
            self.samples,
            self.epsilon,
            self.delta,
            scores=network.graph.num_edges if per_edge else size,
            spread=Fraction(len(sources) * min(len(targets), others - 1), pairs),
        )
        if drawn is not None and drawn < len(sources):
            factor *= Fraction(len(sources), drawn)
            sources = np.sort(settings.random().choice(sources, drawn, replace=False))

        sending, receiving = (np.bincount(ends, minlength=size) for ends in (sources, targets))
        demand = Demand(sending, receiving, bool(self.exact), per_edge, endpoints)
        if self.method == "layers":
            from semiring.algorithms.paper.shares import traffic_by_layers

            return traffic_by_layers(network, settings, demand).times(factor)
        return traffic(edges, demand, settings).times(factor)
