"""Betweenness: each source sends one unit to each target, shared equally among the shortest paths."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Unpack

import numpy as np

from semiring.algorithms.centrality.biconnected import betweenness_scores
from semiring.algorithms.centrality.edge_scores import scores_by_key, scores_by_pair
from semiring.algorithms.centrality.sampling import sample_size, scaled_up
from semiring.algorithms.cycles.johnson import johnson_reweight
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.tolerance import for_scores
from semiring.algorithms.options import Options, Settings, check_flag, check_method, chosen_weight, prepare
from semiring.algorithms.results import Scores
from semiring.algorithms.shortest.distances import Vertices
from semiring.backends.sweeps.interface import PairWeights
from semiring.graphs.convert import keyed_edges
from semiring.graphs.graph import has_ordered_pairs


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
) -> Scores:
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
    network = IntegerGraph.of(graph, settings)
    scores = request.scores(network, settings, per_edge=False, endpoints=check_flag(endpoints, "endpoints"))
    return _labelled(network, zip(graph.nodes, scores, strict=True))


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
    keys: bool = False,
    method: str = "auto",
    **options: Unpack[Options],
) -> Scores:
    """`betweenness` for each edge, keyed as in `Graph.edges`. Parallel edges are summed under the first.

    With `keys` each parallel edge has its own score, under (u, v, key).

    >>> from semiring.graphs import Graph
    >>> edge_betweenness(Graph.from_edges([("a", "b"), ("b", "c")]))
    {('a', 'b'): 2.0, ('b', 'c'): 2.0}
    """
    given = graph
    graph, settings = prepare(given, options)
    request = _Request(exact, normalized, sources, targets, samples, epsilon, delta, method)
    network = IntegerGraph.of(graph, settings)
    scores = request.scores(network, settings, per_edge=True, endpoints=False)
    listing = settings.listing_of(graph)
    listed = [Fraction(0) if request.exact else 0.0] * listing.graph.num_edges
    for position, score in zip(listing.positions.tolist(), scores, strict=True):
        listed[position] = score
    if check_flag(keys, "keys"):
        edges = keyed_edges(given, chosen_weight(options))
        return _labelled(network, scores_by_key(listing.graph, listed, edges, settings.listing is not None))
    return _labelled(network, scores_by_pair(listing.graph, listed).items())


def _labelled(network: IntegerGraph, items: Iterable[tuple[Any, Any]]) -> Scores:
    scores = Scores(items)
    scores.tolerance = network.tolerance
    return scores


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

    def scores(
        self, network: IntegerGraph, settings: Settings, *, per_edge: bool, endpoints: bool
    ) -> list[Any]:
        check_method(self.method, ["sweep"] if per_edge else ["sweep", "layers"])
        check_flag(self.exact, "exact")
        check_flag(self.normalized, "normalized")
        size = network.size
        sources = np.sort(network.positions(self.sources, "sources"))
        targets = network.positions(self.targets, "targets")
        edges = for_scores(johnson_reweight(network, sources, counting=True).edges)

        others = size if per_edge or endpoints else size - 1
        pairs = max(others * (others - 1), 1)
        factor = Fraction(1, pairs if self.normalized else 1 if has_ordered_pairs(network.graph) else 2)
        drawn = sample_size(
            self.samples,
            self.epsilon,
            self.delta,
            scores=network.graph.num_edges if per_edge else size,
            spread=Fraction(len(sources) * min(len(targets), others - 1), pairs),
        )
        # A vertex gains nothing from itself as a source, so it has one sample fewer if it is drawn.
        own_source_counts = per_edge or endpoints
        if drawn is not None and self.epsilon is not None and not own_source_counts:
            drawn += 1
        sample = sources
        if drawn is not None and drawn < len(sources):
            sample = np.sort(settings.random().choice(sources, drawn, replace=False))

        sending, receiving = (np.bincount(ends, minlength=size) for ends in (sample, targets))
        demand = PairWeights(sending, receiving, bool(self.exact), per_edge, endpoints)
        if self.method == "layers":
            from semiring.algorithms.paper.methods.betweenness import dependencies_by_layers

            sums = dependencies_by_layers(network, settings, demand)
        else:
            sums = betweenness_scores(edges, demand, settings)
        if len(sample) == len(sources):
            return sums.times(factor)
        if own_source_counts:
            return sums.times(factor * Fraction(len(sources), len(sample)))
        return scaled_up(sums, factor, sources, sample)
