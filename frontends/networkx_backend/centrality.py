"""Betweenness with NetworkX's signatures, sampling and scales."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import Any, Literal, TypedDict, Unpack

from semiring.algorithms import betweenness, edge_betweenness
from semiring.errors import ZeroCycleError
from semiring.frontends.networkx_backend.conventions import convert, lightest_keys, networkx_exceptions
from semiring.graphs import Graph
from semiring.hints import warn

Scores = dict[Any, float]


class Ties(TypedDict, total=False):
    """The options of this library that each function takes beside NetworkX's own arguments."""

    strengths: bool
    tolerance: float | None
    zero_cycles: Literal["raise", "infinitesimal"]


def betweenness_centrality(
    G: Any,
    k: int | None = None,
    normalized: bool = True,
    weight: Any = None,
    endpoints: bool = False,
    seed: Any = None,
    **ties: Unpack[Ties],
) -> Scores:
    graph = convert(G, weight)
    sample = None if k is None or k == len(G) else seed.sample(list(G), k)
    sums = _over_ordered_pairs(betweenness, graph, sample, None, endpoints=endpoints, **ties)
    ends = len(G) if endpoints else len(G) - 1
    scale = _scale(G, normalized, ends, None if sample is None else k)
    scores = {node: total * scale for node, total in zip(G, sums.values(), strict=True)}
    if sample and not endpoints and ends > 1:
        # A vertex gains nothing from itself as a source, so one in the sample has a source fewer.
        sampled_scale = _scale(G, normalized, ends, len(sample) - 1) if len(sample) > 1 else math.nan
        scores.update((node, sums[node] * sampled_scale) for node in sample)
    return scores


def edge_betweenness_centrality(
    G: Any,
    k: int | None = None,
    normalized: bool = True,
    weight: Any = None,
    seed: Any = None,
    **ties: Unpack[Ties],
) -> Scores:
    graph = convert(G, weight)
    sample = None if k is None else seed.sample(list(G), k)
    sums = _over_ordered_pairs(edge_betweenness, graph, sample, None, **ties)
    return _by_edge(G, sums, _scale(G, normalized, len(G), k), weight, ties)


def betweenness_centrality_subset(
    G: Any,
    sources: Iterable[Any],
    targets: Iterable[Any],
    normalized: bool = False,
    weight: Any = None,
    **ties: Unpack[Ties],
) -> Scores:
    sums = _over_ordered_pairs(betweenness, convert(G, weight), sources, filter(G.has_node, targets), **ties)
    scale = _scale(G, normalized, len(G) - 1, None)
    return {node: total * scale for node, total in zip(G, sums.values(), strict=True)}


def edge_betweenness_centrality_subset(
    G: Any,
    sources: Iterable[Any],
    targets: Iterable[Any],
    normalized: bool = False,
    weight: Any = None,
    **ties: Unpack[Ties],
) -> Scores:
    sums = _over_ordered_pairs(
        edge_betweenness, convert(G, weight), sources, filter(G.has_node, targets), **ties
    )
    return _by_edge(G, sums, _scale(G, normalized, len(G), None), weight, ties)


def bipartite_betweenness_centrality(G: Any, nodes: Iterable[Any]) -> Scores:
    top = set(nodes)
    bottom = set(G) - top
    scores = dict(betweenness(convert(G, None)))
    for side, other_side in ((top, bottom), (bottom, top)):
        greatest = _greatest_bipartite_betweenness(len(side), len(other_side))
        for node in side:
            scores[node] /= greatest
    return scores


def percolation_centrality(
    G: Any, attribute: Any = "percolation", states: Any = None, weight: Any = None, **ties: Unpack[Ties]
) -> Scores:
    if states is None:
        states = dict(G.nodes(data=attribute, default=1))
    graph, total = convert(G, weight), math.fsum(states.values())
    source_weights = {node: states[node] for node in G}
    sums = _over_ordered_pairs(betweenness, graph, None, None, source_weights=source_weights, **ties)
    return {
        node: score / (total - float(states[node])) / (len(G) - 2) if score else 0.0
        for node, score in sums.items()
    }


def _greatest_bipartite_betweenness(n: int, m: int) -> float:
    """Return Borgatti and Halgin's bound for a vertex on the side of `n` vertices, opposite `m` others."""
    s, t = divmod(n - 1, m)
    return (m**2 * (s + 1) ** 2 + m * (s + 1) * (2 * t - s - 1) - t * (2 * s - t + 3)) / 2


def _over_ordered_pairs(
    algorithm: Callable[..., Scores],
    graph: Graph,
    sources: Iterable[Any] | None,
    targets: Iterable[Any] | None,
    **options: Any,
) -> Scores:
    """Return the scores with (s, t) and (t, s) as two pairs. A source counts as often as it is listed."""
    wanted = None if targets is None else list(targets)
    sums: Scores = {}
    for repeats, group in _grouped_by_repeats(sources).items():
        with networkx_exceptions():
            scores = despite_zero_cycles(algorithm, graph, sources=group, targets=wanted, **options)
        factor = repeats * (1 if graph.directed else 2)
        sums = {key: sums.get(key, 0.0) + factor * score for key, score in scores.items()}
    return sums


def _grouped_by_repeats(sources: Iterable[Any] | None) -> dict[int, list[Any] | None]:
    """Return the sources that are listed once, twice and so on. There is always at least one group."""
    if sources is None:
        return {1: None}
    groups: dict[int, list[Any]] = defaultdict(list)
    for source, repeats in Counter(list(sources)).items():  # Counter would read a dict's values as counts
        groups[repeats].append(source)
    return {**groups} if groups else {1: []}


def despite_zero_cycles(algorithm: Callable[..., Scores], graph: Graph, **options: Any) -> Scores:
    """Run `algorithm`, and on a cycle of weight 0 warn and run it again with infinitesimal edges.

    A script that was written for NetworkX chooses no rule for such cycles, and should still get an answer.
    """
    try:
        return algorithm(graph, **options)
    except ZeroCycleError as error:
        if "zero_cycles" in options:
            raise
        warn(
            f"the edges among {error.cycle[:12]} form a cycle of weight 0, and count as longer than nothing "
            "and shorter than any other edge; pass zero_cycles='infinitesimal' to confirm that, or 'raise'"
        )
    return algorithm(graph, zero_cycles="infinitesimal", **options)


def _scale(G: Any, normalized: bool, ends: int, sampled: int | None) -> float:
    """Return NetworkX's factor for a sum over pairs of `ends` vertices, of which `sampled` were sources."""
    if ends < 2:
        return 1.0
    pairs_seen = (ends if sampled is None else sampled) * (ends - 1)
    pairs_wanted = 1 if normalized else ends * (ends - 1) // (1 if G.is_directed() else 2)
    return pairs_wanted / pairs_seen


def _by_edge(G: Any, sums: Scores, scale: float, weight: Any, ties: Ties) -> Scores:
    """Return the scores with the keys of `G.edges`. The lightest parallel edges share a score equally."""
    both_ways = not G.is_directed()
    scores = {
        (u, v): scale * (sums.get((u, v), 0.0) + (sums.get((v, u), 0.0) if both_ways else 0.0))
        for u, v in G.edges()
    }
    if not G.is_multigraph():
        return scores
    shared = dict.fromkeys(G.edges, 0.0)
    for (u, v), score in scores.items():
        keys = lightest_keys(u, v, G[u][v], weight, ties.get("strengths", False))
        shared.update(((u, v, key), score / len(keys)) for key in keys)
    return shared
