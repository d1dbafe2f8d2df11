"""Scores of edges under the keys by which the user knows the edges."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from semiring.graphs import Graph
from semiring.graphs.graph import has_ordered_pairs
from semiring.graphs.weights import exact_weights

Pair = tuple[Any, Any]


def scores_by_pair(graph: Graph, scores: Sequence[Any]) -> dict[Pair, Any]:
    """The `scores` of the edges of `graph`, with those of parallel edges summed under the first."""
    ordered = has_ordered_pairs(graph)
    if not graph.multigraph and ordered == graph.directed:
        return dict(zip(graph.edges, scores, strict=True))
    summed: dict[Pair, Any] = {}
    for (u, v), score in zip(graph.edges, scores, strict=True):
        pair = (v, u) if not ordered and (v, u) in summed else (u, v)
        summed[pair] = summed.get(pair, 0) + score
    return summed


def scores_by_key(
    graph: Graph, scores: Sequence[Any], edges: Sequence[tuple[Any, Any, Hashable, Any]], strengths: bool
) -> Iterator[tuple[tuple[Any, Any, Hashable], Any]]:
    """A score for each of the user's `edges`, which are (u, v, key, weight).

    Where `graph` has merged parallel edges into one, the shortest of them share its score equally.
    """
    if graph.multigraph:
        yield from zip((edge[:3] for edge in edges), scores, strict=True)
        return
    totals, zero = scores_by_pair(graph, scores), scores[0] * 0 if scores else Fraction(0)
    shown = [edge for edge in edges if edge[3] is not None]
    weights = exact_weights([edge[3] for edge in shown], str, allow_infinite=True)
    lengths = (weights.negated() if strengths else weights).scaled.tolist()
    parallel: defaultdict[Pair, dict[Any, int]] = defaultdict(dict)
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
