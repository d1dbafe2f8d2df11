"""Betweenness: the weight of each pair of vertices, shared equally among its shortest paths."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Unpack

import numpy as np

from semiring.algorithms.centrality.brandes import EDGE_BETWEENNESS, VERTEX_BETWEENNESS, WITH_ENDPOINTS
from semiring.algorithms.centrality.by_blocks import betweenness_scores
from semiring.algorithms.centrality.edge_scores import scores_by_key, scores_by_pair
from semiring.algorithms.centrality.sampling import sample_size, scaled_up
from semiring.algorithms.centrality.vertex_weights import VertexWeights, read_vertex_weights
from semiring.algorithms.cycles.johnson import johnson_reweight
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.tolerance import for_scores
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.algorithms.options import Options, Settings, check_flag, check_method, chosen_weight, prepare
from semiring.algorithms.results import Scores, labelled_scores
from semiring.algorithms.shared_docs import shared_docs
from semiring.backends.primitives import HEAVIEST_IN_FLOATS, Array, PairWeights, Ratios, Recurrence
from semiring.errors import UnsupportedError
from semiring.graphs.convert import keyed_edges
from semiring.graphs.graph import has_ordered_pairs
from semiring.hints import argument


@shared_docs
def betweenness(
    graph: Any,
    *,
    exact: bool = False,
    normalized: bool = False,
    endpoints: bool = False,
    sources: Vertices = None,
    targets: Vertices = None,
    source_weights: VertexWeights = None,
    target_weights: VertexWeights = None,
    samples: int | None = None,
    epsilon: float | None = None,
    delta: float | None = None,
    method: str = "auto",
    **options: Unpack[Options],
) -> Scores:
    """Sum, for each vertex, the share of each pair's shortest paths that pass through it.

    In an undirected graph the sum over the ordered pairs is halved, so that each pair counts once.

    Parameters
    ----------
    %(graph)s
    exact : bool, default False
        Whether to give each score as a `~fractions.Fraction`, and not as a float.
    normalized : bool, default False
        Whether to divide by the number of pairs, as NetworkX does.
    endpoints : bool, default False
        Whether a path counts for its own ends too.
    %(sources)s
    targets : iterable of vertices, optional
        The vertices at which paths end. By default, all of them.
    source_weights, target_weights : mapping or sequence of numbers, optional
        The pair (s, t) counts ``source_weights[s] * target_weights[t]`` times. A dict or a pandas series goes
        by label, and the vertices that it leaves out weigh 0. A list is in the order of ``graph.nodes``.
    samples : int, optional
        Estimate the scores from this many random sources.
    epsilon : float, optional
        Estimate the scores from enough random sources that each normalised score is within `epsilon` of the
        true one, except with probability `delta`.
    delta : float, default 0.05
        The greatest chance that some estimate is off by more than `epsilon`.
    method : {"auto", "sweep", "layers"}, default "auto"
        "sweep" is Brandes' algorithm. "layers" sums over all pairs from the counts of the paper's method.
    %(options)s

    Returns
    -------
    Scores
        A dict with the score of each vertex.

    Raises
    ------
    NegativeCycleError, ZeroCycleError
        If a source reaches a cycle that leaves some pair without a shortest path, or with infinitely many.
    InputError
        If a vertex is unknown, or if a weight is negative or not a number.

    References
    ----------
    U. Brandes, "A faster algorithm for betweenness centrality", Journal of Mathematical Sociology 25(2),
    2001.

    Examples
    --------
    >>> from semiring.graphs import Graph
    >>> roads = Graph.from_edges([("a", "b", 0.1), ("b", "c", 0.2), ("a", "c", 0.3)])
    >>> betweenness(roads, exact=True)["b"]
    Fraction(1, 2)
    >>> people = {"a": 100, "c": 30}
    >>> betweenness(roads, source_weights=people, target_weights=people)["b"]
    1500.0
    """
    graph, settings = prepare(graph, options)
    recurrence = WITH_ENDPOINTS if check_flag(endpoints, "endpoints") else VERTEX_BETWEENNESS
    request = _Request(
        exact, normalized, sources, targets, source_weights, target_weights, samples, epsilon, delta, method
    )
    network = IntegerGraph.of(graph, settings)
    scores, backend = request.scores(network, recurrence, settings)
    return labelled_scores(network, zip(graph.nodes, scores, strict=True), backend)


@shared_docs
def edge_betweenness(
    graph: Any,
    *,
    exact: bool = False,
    normalized: bool = False,
    sources: Vertices = None,
    targets: Vertices = None,
    source_weights: VertexWeights = None,
    target_weights: VertexWeights = None,
    samples: int | None = None,
    epsilon: float | None = None,
    delta: float | None = None,
    keys: bool = False,
    method: str = "auto",
    **options: Unpack[Options],
) -> Scores:
    """Sum, for each edge, the share of each pair's shortest paths that take it.

    In an undirected graph the sum over the ordered pairs is halved, so that each pair counts once.

    Parameters
    ----------
    %(graph)s
    exact : bool, default False
        Whether to give each score as a `~fractions.Fraction`, and not as a float.
    normalized : bool, default False
        Whether to divide by the number of pairs, as NetworkX does.
    %(sources)s
    targets : iterable of vertices, optional
        The vertices at which paths end. By default, all of them.
    source_weights, target_weights : mapping or sequence of numbers, optional
        The pair (s, t) counts ``source_weights[s] * target_weights[t]`` times. A dict or a pandas series goes
        by label, and the vertices that it leaves out weigh 0. A list is in the order of ``graph.nodes``.
    samples : int, optional
        Estimate the scores from this many random sources.
    epsilon : float, optional
        Estimate the scores from enough random sources that each normalised score is within `epsilon` of the
        true one, except with probability `delta`.
    delta : float, default 0.05
        The greatest chance that some estimate is off by more than `epsilon`.
    keys : bool, default False
        Whether each parallel edge has its own score, under (u, v, key). Otherwise they are summed.
    method : {"auto", "sweep"}, default "auto"
        "sweep" is Brandes' algorithm.
    %(options)s

    Returns
    -------
    Scores
        A dict with the score of each edge, keyed as in ``Graph.edges``.

    Raises
    ------
    NegativeCycleError, ZeroCycleError
        If a source reaches a cycle that leaves some pair without a shortest path, or with infinitely many.
    InputError
        If a vertex is unknown, or if a weight is negative or not a number.

    References
    ----------
    U. Brandes, "A faster algorithm for betweenness centrality", Journal of Mathematical Sociology 25(2),
    2001.

    Examples
    --------
    >>> from semiring.graphs import Graph
    >>> edge_betweenness(Graph.from_edges([("a", "b"), ("b", "c")]))
    {('a', 'b'): 2.0, ('b', 'c'): 2.0}
    """
    given = graph
    graph, settings = prepare(given, options)
    request = _Request(
        exact, normalized, sources, targets, source_weights, target_weights, samples, epsilon, delta, method
    )
    network = IntegerGraph.of(graph, settings)
    scores, backend = request.scores(network, EDGE_BETWEENNESS, settings)
    listing = settings.listing_of(graph)
    listed = [Fraction(0) if exact else 0.0] * listing.graph.num_edges
    for position, score in zip(listing.positions.tolist(), scores, strict=True):
        listed[position] = score
    if check_flag(keys, "keys"):
        edges = keyed_edges(given, chosen_weight(options))
        by_key = scores_by_key(listing.graph, listed, edges, settings.listing is not None)
        return labelled_scores(network, by_key, backend)
    return labelled_scores(network, scores_by_pair(listing.graph, listed).items(), backend)


@dataclass(frozen=True)
class _Request:
    """The arguments that `betweenness` and `edge_betweenness` share."""

    exact: bool
    normalized: bool
    sources: Vertices
    targets: Vertices
    source_weights: VertexWeights
    target_weights: VertexWeights
    samples: int | None
    epsilon: float | None
    delta: float | None
    method: str

    def scores(
        self, network: IntegerGraph, recurrence: Recurrence, settings: Settings
    ) -> tuple[list[Any], str]:
        """Return the score of each vertex or edge, and the name of the backend."""
        graph, per_edge = network.graph, recurrence.edge_score is not None
        check_method(self.method, ["sweep"] if per_edge else ["sweep", "layers"])
        check_flag(self.exact, "exact")
        check_flag(self.normalized, "normalized")
        starts = read_vertex_weights(graph, self.source_weights, "source_weights")
        starts = starts.only_at(network.positions(self.sources, "sources"))
        ends = read_vertex_weights(graph, self.target_weights, "target_weights")
        ends = ends.only_at(network.positions(self.targets, "targets"))
        sources, unit = np.flatnonzero(starts.whole), Fraction(1, starts.scale * ends.scale)

        # Unless a path counts for its own ends, a vertex gains nothing from the pairs that it is in.
        ends_count = recurrence != VERTEX_BETWEENNESS
        others = network.size if ends_count else network.size - 1
        pairs = max(others * (others - 1), 1)
        factor = unit / (pairs if self.normalized else 1 if has_ordered_pairs(graph) else 2)
        spread = len(sources) * _most_from_one_source(starts.whole, ends.whole, others - 1) * unit / pairs
        num_scores = graph.num_edges if per_edge else network.size
        drawn = sample_size(self.samples, self.epsilon, self.delta, scores=num_scores, spread=spread)
        if drawn is not None and self.epsilon is not None and not ends_count:
            drawn += 1  # a vertex that is drawn has one sample fewer
        sample = sources
        if drawn is not None and drawn < len(sources):
            sample = np.sort(settings.random().choice(sources, drawn, replace=False))

        weights = PairWeights(starts.only_at(sample).whole, ends.whole)
        heaviest = max(int(side.whole.max(initial=0)) * network.size + side.scale for side in (starts, ends))
        exact = bool(self.exact) or 2 * heaviest >= HEAVIEST_IN_FLOATS
        sums, backend = self._sums(network, sources, recurrence, weights, exact, settings)
        if len(sample) == len(sources):
            scores = sums.times(factor)
        elif ends_count:
            scores = sums.times(factor * Fraction(len(sources), len(sample)))
        else:
            scores = scaled_up(sums, factor, sources, sample)
        return list(map(float, scores)) if exact and not self.exact else scores, backend

    def _sums(
        self,
        network: IntegerGraph,
        sources: Array,
        recurrence: Recurrence,
        weights: PairWeights,
        exact: bool,
        settings: Settings,
    ) -> tuple[Ratios, str]:
        edges = for_scores(johnson_reweight(network, sources, counting=True).edges)
        if self.method != "layers":
            return betweenness_scores(edges, recurrence, weights, exact, settings)
        from semiring.algorithms.paper.methods.betweenness import dependencies_by_layers

        if self.source_weights is not None or self.target_weights is not None:
            raise UnsupportedError(
                "the layers method weighs all pairs alike; pass " + argument("method", "sweep")
            )
        sums, backend = dependencies_by_layers(network, settings, weights, recurrence == WITH_ENDPOINTS)
        return sums if exact else sums.rounded(), backend


def _most_from_one_source(source_weights: Array, target_weights: Array, most_targets: int) -> int:
    """Bound the score that one source can give, if at most `most_targets` of its pairs count for a score."""
    heaviest_targets = np.sort(target_weights)[::-1][: max(most_targets, 0)]
    return int(source_weights.max(initial=0)) * int(sum(heaviest_targets.tolist()))
