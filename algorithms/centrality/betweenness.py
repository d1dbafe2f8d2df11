"""Betweenness: the weight of each pair of vertices, shared equally among its shortest paths."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from operator import itemgetter
from typing import Any, Unpack

import numpy as np

from semiring.algorithms.centrality.brandes import EDGE_BETWEENNESS, VERTEX_BETWEENNESS, WITH_ENDPOINTS
from semiring.algorithms.centrality.by_blocks import betweenness_scores
from semiring.algorithms.centrality.end_weights import VertexWeights
from semiring.algorithms.centrality.pairs import PairArguments, Pairs
from semiring.algorithms.centrality.sampling import Accuracy, Estimate, Estimator
from semiring.algorithms.cycles.johnson import johnson_reweight
from semiring.algorithms.inputs.cutoffs import Cutoff, Cutoffs, SeveralCutoffs
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import (
    SWEEP_METHODS,
    Options,
    Settings,
    check_flag,
    check_method,
    chosen_weight,
    prepare,
)
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.algorithms.results import Scores, by_cutoff, labelled_scores
from semiring.algorithms.shared_docs import shared_docs
from semiring.backends import Recurrence
from semiring.backends.primitives import Array, Ran, Ratios
from semiring.errors import InputError, UnsupportedError
from semiring.graphs import Graph
from semiring.graphs.convert import keyed_edges
from semiring.graphs.graph import has_ordered_pairs
from semiring.graphs.weights import exact_weights
from semiring.hints import argument
from semiring.scalars import check_int

_Ends = tuple[Any, Any]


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
    demand: Any = None,
    cutoff: Cutoff | SeveralCutoffs = None,
    decay: Callable[[Any], Any] | None = None,
    samples: int | None = None,
    epsilon: float | None = None,
    delta: float | None = None,
    top: int | None = None,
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
    %(targets)s
    %(pair_weights)s
    %(cutoffs)s
    %(decay)s
    samples : int, optional
        Estimate the scores from this many random sources.
    epsilon : float, optional
        Estimate the scores from enough random sources or pairs that each normalised score is within `epsilon`
        of the true one, except with probability `delta`. The scores are exact where that costs less.
    delta : float, default 0.05
        The greatest chance that some estimate is off by more than `epsilon`.
    top : int, optional
        Return only this many vertices, those with the highest scores, highest first. With `epsilon`, stop as
        soon as they are known: except with probability `delta`, no vertex that is left out has a normalised
        score more than `epsilon` above one that is returned. The scores themselves are then within the
        result's ``epsilon``, which may be greater.
    method : {"auto", "sweep", "elimination", "layers"}, default "auto"
        "sweep" is Brandes' algorithm. "elimination" runs it on a contraction hierarchy, and "auto" takes that
        for large graphs with small separators, such as streets. "layers" sums over all pairs from the counts
        of the paper's method. Only "auto" samples pairs, which the result reports as "bidirectional".
    %(options)s

    Returns
    -------
    Scores
        A dict with the score of each vertex. For several cutoffs, a dict of those by cutoff.

    Raises
    ------
    NegativeCycleError, ZeroCycleError
        If a source reaches a cycle that leaves some pair without a shortest path, or with infinitely many.
    %(bad_numbers)s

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
    >>> {cutoff: scores["b"] for cutoff, scores in betweenness(roads, cutoff=[0.2, 0.3]).items()}
    {0.2: 0.0, 0.3: 0.5}
    >>> betweenness(roads, exact=True, decay=lambda d: 1 / d)["b"]
    Fraction(5, 3)
    >>> betweenness(roads, top=1)
    {'b': 0.5}
    """
    graph, settings = prepare(graph, options)
    recurrence = WITH_ENDPOINTS if check_flag(endpoints, "endpoints") else VERTEX_BETWEENNESS
    pairs = PairArguments(sources, targets, source_weights, target_weights, demand, cutoff, decay)
    request = _Request(exact, normalized, pairs, samples, epsilon, delta, method)
    network = IntegerGraph.of(graph, settings)
    top = None if top is None else check_int(top, "top", 1)
    estimate, cutoffs = request.scores(network, recurrence, settings, top)

    def labelled(scores: list[Any]) -> Scores:
        items: Iterable[tuple[Any, Any]] = zip(graph.nodes, scores, strict=True)
        if top is not None:
            items = heapq.nlargest(top, items, key=itemgetter(1))
        return labelled_scores(network, items, estimate.ran)

    return _result(estimate, cutoffs, labelled)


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
    demand: Any = None,
    cutoff: Cutoff | SeveralCutoffs = None,
    decay: Callable[[Any], Any] | None = None,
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
    %(targets)s
    %(pair_weights)s
    %(cutoffs)s
    %(decay)s
    samples : int, optional
        Estimate the scores from this many random sources.
    epsilon : float, optional
        Estimate the scores from enough random sources or pairs that each normalised score is within `epsilon`
        of the true one, except with probability `delta`. The scores are exact where that costs less.
    delta : float, default 0.05
        The greatest chance that some estimate is off by more than `epsilon`.
    keys : bool, default False
        Whether each parallel edge has its own score, under (u, v, key). Otherwise they are summed.
    %(sweep_method)s
    %(options)s

    Returns
    -------
    Scores
        A dict with the score of each edge, keyed as in ``Graph.edges``. In an undirected graph,
        ``scores[v, u]`` gives ``scores[u, v]``, although ``get`` and ``in`` know only the listed order. For
        several cutoffs, a dict of those by cutoff.

    Raises
    ------
    NegativeCycleError, ZeroCycleError
        If a source reaches a cycle that leaves some pair without a shortest path, or with infinitely many.
    %(bad_numbers)s

    References
    ----------
    U. Brandes, "A faster algorithm for betweenness centrality", Journal of Mathematical Sociology 25(2),
    2001.

    Examples
    --------
    >>> from semiring.graphs import Graph
    >>> edge_betweenness(Graph.from_edges([("a", "b"), ("b", "c")]))
    {('a', 'b'): 2.0, ('b', 'c'): 2.0}

    With `demand` this is all-or-nothing traffic assignment, in which routes that tie share the trips.

    >>> square = Graph.from_edges([("a", "b"), ("b", "d"), ("a", "c"), ("c", "d")])
    >>> edge_betweenness(square, demand={("a", "d"): 100, ("a", "b"): 20})
    {('a', 'b'): 70.0, ('b', 'd'): 50.0, ('a', 'c'): 50.0, ('c', 'd'): 50.0}
    """
    given = graph
    graph, settings = prepare(given, options)
    pairs = PairArguments(sources, targets, source_weights, target_weights, demand, cutoff, decay)
    request = _Request(exact, normalized, pairs, samples, epsilon, delta, method)
    network = IntegerGraph.of(graph, settings)
    estimate, cutoffs = request.scores(network, EDGE_BETWEENNESS, settings)
    listing, ran = settings.listing_of(graph), estimate.ran
    keyed = listing.graph if graph.multigraph else given  # only the latter knows any edges that were merged
    edges = keyed_edges(keyed, chosen_weight(options)) if check_flag(keys, "keys") else None

    def labelled(scores: list[Any]) -> Scores:
        listed = [Fraction(0) if exact else 0.0] * listing.graph.num_edges
        for position, score in zip(listing.positions.tolist(), scores, strict=True):
            listed[position] = score
        if edges is None:
            return labelled_scores(
                network, _scores_by_pair(listing.graph, listed).items(), ran, by_edge=listed
            )
        by_key = _scores_by_key(listing.graph, listed, edges, settings.listing is not None)
        return labelled_scores(network, by_key, ran, by_edge=listed)

    return _result(estimate, cutoffs, labelled)


def _result(estimate: Estimate, cutoffs: Cutoffs, labelled: Callable[[list[Any]], Scores]) -> Scores:
    runs = list(map(labelled, estimate.runs))
    for scores in runs:
        scores.samples, scores.epsilon = estimate.samples, estimate.epsilon
    return by_cutoff(cutoffs, runs)


@dataclass(frozen=True)
class _Request:
    """The arguments that `betweenness` and `edge_betweenness` share."""

    exact: bool
    normalized: bool
    pairs: PairArguments
    samples: int | None
    epsilon: float | None
    delta: float | None
    method: str

    def scores(
        self, network: IntegerGraph, recurrence: Recurrence, settings: Settings, top: int | None = None
    ) -> tuple[Estimate, Cutoffs]:
        """Return the score of each vertex or edge for each cutoff, and the cutoffs."""
        graph, per_edge = network.given, recurrence.edge_score is not None
        check_method(self.method, SWEEP_METHODS if per_edge else [*SWEEP_METHODS, "layers"])
        check_flag(self.normalized, "normalized")
        pairs = self.pairs.read(network, check_flag(self.exact, "exact"))
        if self.epsilon is not None and pairs.decay is not None:
            raise UnsupportedError(
                argument("epsilon", wording="epsilon")
                + " needs a bound on the weight of a pair, and none is known with "
                + argument("decay")
                + "; pass "
                + argument("samples")
            )

        # Unless a path counts for its own ends, a vertex gains nothing from the pairs that it is in.
        others = graph.num_nodes - 1 if recurrence == VERTEX_BETWEENNESS else graph.num_nodes
        normalizer = pairs.unit / Fraction(
            max(others * (others - 1), 1), 1 if has_ordered_pairs(graph) else 2
        )
        factor = normalizer if self.normalized else pairs.unit
        exact = bool(self.exact) or not pairs.fit_floats
        if self.method != settings.method:
            settings = replace(settings, method=self.method)
        sums_from = partial(self._sums, pairs, recurrence, exact, settings)
        estimator = Estimator(pairs, recurrence, settings, sums_from, exact, factor, normalizer)
        estimate = estimator.scores(Accuracy.of(self.samples, self.epsilon, self.delta), top)
        if not exact and pairs.decay is not None and not np.isfinite(estimate.runs).all():
            raise _too_heavy()
        if exact and not self.exact:
            estimate = estimate._replace(runs=list(map(_as_floats, estimate.runs)))
        return estimate, pairs.cutoffs

    def _sums(
        self, pairs: Pairs, recurrence: Recurrence, exact: bool, settings: Settings, sample: Array
    ) -> tuple[list[Ratios], Ran]:
        if self.method == "layers":
            return self._sums_by_layers(pairs, sample, recurrence, exact, settings.with_method("auto"))
        try:
            return pairs.sums(recurrence, sample, exact, settings, betweenness_scores)
        except OverflowError:
            if pairs.decay is None:
                raise
            raise _too_heavy() from None

    def _sums_by_layers(
        self, pairs: Pairs, sample: Array, recurrence: Recurrence, exact: bool, settings: Settings
    ) -> tuple[list[Ratios], Ran]:
        from semiring.algorithms.paper.betweenness import dependencies_by_layers

        network, given = pairs.network, self.pairs
        johnson_reweight(network, network.starts(pairs.sources), counting=True)  # raises for a bad cycle
        if any(
            x is not None
            for x in (given.source_weights, given.target_weights, given.demand, given.cutoff, given.decay)
        ):
            raise UnsupportedError(
                "the layers method weighs all pairs alike, at any distance; pass "
                + argument("method", "sweep")
            )
        weights = pairs.weights_from(sample)
        sums, backend = dependencies_by_layers(network, settings, weights, recurrence == WITH_ENDPOINTS)
        sums = pairs.for_given_graph(sums, recurrence)
        return [sums if exact else sums.rounded()], Ran("layers", backend)


def _as_floats(scores: list[Any]) -> list[float]:
    try:
        return list(map(float, scores))
    except OverflowError:
        raise _too_heavy() from None


def _too_heavy() -> InputError:
    return InputError(
        "the pairs weigh so much that a score is too large for a float; scale their weights down, or "
        "pass " + argument("exact", True)
    )


def _scores_by_pair(graph: Graph, scores: Sequence[Any]) -> dict[_Ends, Any]:
    """The `scores` of the edges of `graph`, with those of parallel edges summed under the first."""
    ordered = has_ordered_pairs(graph)
    if not graph.multigraph and ordered == graph.directed:
        return dict(zip(graph.edges, scores, strict=True))
    summed: dict[_Ends, Any] = {}
    for (u, v), score in zip(graph.edges, scores, strict=True):
        pair = (v, u) if not ordered and (v, u) in summed else (u, v)
        summed[pair] = summed.get(pair, 0) + score
    return summed


def _scores_by_key(
    graph: Graph, scores: Sequence[Any], edges: Sequence[tuple[Any, Any, Hashable, Any]], strengths: bool
) -> Iterator[tuple[tuple[Any, Any, Hashable], Any]]:
    """A score for each of the user's `edges`, which are (u, v, key, weight).

    Where `graph` has merged parallel edges into one, the shortest of them share its score equally.
    """
    if graph.multigraph:
        yield from zip((edge[:3] for edge in edges), scores, strict=True)
        return
    totals, zero = _scores_by_pair(graph, scores), scores[0] * 0 if scores else Fraction(0)
    shown = [edge for edge in edges if edge[3] is not None]
    weights = exact_weights([edge[3] for edge in shown], str, allow_infinite=True)
    lengths = (weights.negated() if strengths else weights).scaled.tolist()
    parallel: defaultdict[_Ends, dict[Any, int]] = defaultdict(dict)
    for (u, v, key, _), length, infinite in zip(shown, lengths, weights.infinities, strict=True):
        pair = (u, v) if (u, v) in totals or has_ordered_pairs(graph) else (v, u)
        if pair in totals and not infinite:
            parallel[pair][u, v, key] = length
    shares = {}
    for pair, bundle in parallel.items():
        least = min(bundle.values())
        shortest = [edge for edge, length in bundle.items() if length == least]
        shares.update(dict.fromkeys(shortest, totals[pair] / len(shortest)))
    for u, v, key, _ in edges:
        yield (u, v, key), shares.get((u, v, key), zero)
