"""Betweenness of chosen vertices, straight from its definition and the counts of all pairs."""

import math
from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import Any, Unpack

import numpy as np

from semiring import Approximate, Counting
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.options import Options, Settings, prepare
from semiring.algorithms.shortest.methods import solve
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    PairWeights,
    Ratios,
    as_bigint,
    from_counts,
    gather,
    integers,
    largest,
    materialize,
    segment_sum,
)
from semiring.graphs.graph import has_ordered_pairs


def betweenness_from_counts(
    graph: Any,
    vertices: Iterable[Hashable],
    *,
    accuracy: int | None = None,
    method: str | None = None,
    **options: Unpack[Options],
) -> dict[Any, Any]:
    """The `betweenness` of each of `vertices`: C[s, v]·C[v, t] / C[s, t] over the pairs it lies between.

    Scores are exact `Fraction`s, from counts by "layers". With `accuracy=U` they are within a factor 1 + 1/U,
    from approximate counts by "clusters" or, if the graph is directed, "scaling"; they are floats wherever a
    float is that close. `method` names another way to count.

    >>> from semiring.graphs import grid
    >>> betweenness_from_counts(grid(3, 3), [(1, 1)])
    {(1, 1): Fraction(32, 3)}
    """
    graph, settings = prepare(graph, options)
    network, everyone = IntegerGraph.of(graph, settings), np.ones(graph.num_nodes, int)
    chosen = network.positions(vertices, "vertices")
    counts = Counting() if accuracy is None else Approximate(accuracy)
    method = method or ("layers" if accuracy is None else "scaling" if graph.directed else "clusters")
    demand = PairWeights(everyone, everyone, exact=True, per_edge=False, endpoints=False)
    scores = _traffic(network, settings, counts, method, demand, chosen).times(
        Fraction(1, 1 if has_ordered_pairs(graph) else 2)
    )
    if accuracy is not None:
        scores = [float(x) if 2 * accuracy * abs(Fraction(float(x)) - x) <= x / 2 else x for x in scores]
    return dict(zip(network.labels(chosen.tolist()), scores, strict=True))


def dependencies_by_layers(network: IntegerGraph, settings: Settings, demand: PairWeights) -> Ratios:
    """The traffic through every vertex, from sources and to targets that each weigh one."""
    traffic = _traffic(network, settings, Counting(), "layers", demand, np.arange(network.size))
    return traffic if demand.exact else traffic.rounded()


def _traffic(
    network: IntegerGraph,
    settings: Settings,
    semiring: Counting | Approximate,
    method: str,
    demand: PairWeights,
    chosen: Array,
) -> Ratios:
    solution = solve(ShortestPathProblem(network, np.arange(network.size), settings, semiring), method)
    assert solution.sums is not None
    lengths, (numbers,) = materialize(solution.distances), integers(solution.sums)
    (distances,) = integers(lengths, absent=3 * largest(lengths) + 1)  # no tight sum has this as a term
    counts = from_counts(numbers, Counting())

    # Pairs are sorted by their count, so that terms with one denominator add up as whole numbers.
    wanted = (np.outer(demand.source_weights, demand.target_weights) > 0) & (numbers > 0)
    np.fill_diagonal(wanted, False)
    mirrored = not network.directed and np.array_equal(demand.source_weights, demand.target_weights)
    wanted = np.triu(wanted) if mirrored else wanted
    sources, targets = np.nonzero(wanted)
    denominators, kinds = np.unique(numbers[sources, targets], return_inverse=True)
    order = np.argsort(kinds, kind="stable")
    sources, targets, kinds = sources[order], targets[order], kinds[order]
    totals, common = distances[sources, targets], _common_multiple(denominators.tolist(), semiring)
    shares = common // as_bigint(denominators)

    def through(vertex: int) -> int:
        pairs = np.flatnonzero(distances[:, vertex][sources] + distances[vertex][targets] == totals)
        if not demand.endpoints:
            pairs = pairs[(sources[pairs] != vertex) & (targets[pairs] != vertex)]
        at = np.full(len(pairs), vertex)
        paths: Matrix = gather(counts, sources[pairs], at) * gather(counts, at, targets[pairs])
        (sums,) = integers(segment_sum(paths, kinds[pairs], len(shares)))
        used = np.flatnonzero(sums)
        return int((as_bigint(sums[used]) * shares[used]).sum())

    numerators = as_bigint(np.zeros(len(chosen), int))
    numerators[:] = list(map(through, chosen.tolist()))
    return Ratios(numerators * (1 + mirrored), common)


def _common_multiple(counts: list[int], semiring: Counting | Approximate) -> int:
    """A number that each count divides, or for approximate counts nearly enough."""
    if isinstance(semiring, Approximate):
        return 1 << max(counts, default=0).bit_length() + semiring.precision
    return math.lcm(*counts)
