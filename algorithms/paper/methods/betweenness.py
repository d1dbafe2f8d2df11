"""Betweenness from its definition and the counts of all pairs (Appendix C.4, Corollary C.6).

Departures from the paper: an undirected pair counts once, as everywhere in this library, which gives half of
the paper's sum. Approximate scores are also offered for directed graphs, from the counts of Theorem D.4.
"""

import math
from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import Any, Unpack

import numpy as np

from semiring import Approximate, Counting
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.options import Options, Settings, prepare
from semiring.algorithms.results import Solution
from semiring.algorithms.shared_docs import shared_docs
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


@shared_docs
def betweenness_from_counts(
    graph: Any,
    vertices: Iterable[Hashable],
    *,
    accuracy: int | None = None,
    method: str | None = None,
    **options: Unpack[Options],
) -> dict[Any, Any]:
    """Compute the betweenness of chosen vertices from the counts of shortest paths between all pairs.

    With C for the counts, the score of v is the sum of C[s, v]·C[v, t] / C[s, t] over the pairs of other
    vertices s and t that have a shortest path through v. This is Corollary C.6 of [1]_, except that an
    undirected pair counts once. `~semiring.algorithms.betweenness` gives the same scores, usually much
    sooner.

    Parameters
    ----------
    %(graph)s
    vertices : iterable of vertices
        The vertices to score.
    accuracy : int, optional
        The paper's U. If it is given, the scores come from approximate counts and are within a factor of
        1 + 1/U. By default they are exact.
    method : str, optional
        The method of `~semiring.algorithms.count_shortest_paths` that counts. The default is "layers" for
        exact scores. With `accuracy` it is "clusters", or "scaling" if the graph is directed.
    %(options)s

    Returns
    -------
    dict
        The score of each of `vertices`, not normalised. Exact scores are `~fractions.Fraction` objects.
        Approximate ones are floats, unless a float is too coarse for the accuracy.

    Raises
    ------
    UnknownVertexError
        If one of `vertices` is not in the graph.
    UnsupportedError
        If the graph does not meet the method's conditions. The default methods need small positive weights.
    TooLargeError
        If the tables of all pairs would not fit in memory.

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Appendix C.4.

    Examples
    --------
    >>> from semiring.graphs import grid
    >>> betweenness_from_counts(grid(3, 3), [(1, 1)])
    {(1, 1): Fraction(32, 3)}
    """
    graph, settings = prepare(graph, options)
    network, everyone = IntegerGraph.of(graph, settings), np.ones(graph.num_nodes, int)
    chosen = network.positions(vertices, "vertices")
    counts = Counting() if accuracy is None else Approximate(accuracy)
    method = method or ("layers" if accuracy is None else "scaling" if graph.directed else "clusters")
    solution = solve(ShortestPathProblem(network, np.arange(network.size), settings, counts), method)
    sums = _sum_shares(network, solution, counts, PairWeights(everyone, everyone), chosen, endpoints=False)
    scores = sums.times(Fraction(1, 1 if has_ordered_pairs(graph) else 2))
    if accuracy is not None:
        scores = [float(x) if 2 * accuracy * abs(Fraction(float(x)) - x) <= x / 2 else x for x in scores]
    return dict(zip(network.labels(chosen.tolist()), scores, strict=True))


def dependencies_by_layers(
    network: IntegerGraph, settings: Settings, pairs: PairWeights, endpoints: bool
) -> tuple[Ratios, str]:
    """Return the exact betweenness of every vertex over ordered pairs, and the name of the backend.

    The counts come from ``method="layers"``. Each weight in `pairs` is 0 or 1.
    """
    everyone = np.arange(network.size)
    solution = solve(ShortestPathProblem(network, everyone, settings, Counting()), "layers")
    return _sum_shares(network, solution, Counting(), pairs, everyone, endpoints), solution.backend


def _sum_shares(
    network: IntegerGraph,
    solution: Solution,
    semiring: Counting | Approximate,
    weights: PairWeights,
    chosen: Array,
    endpoints: bool,
) -> Ratios:
    """Sum C[s, v]·C[v, t] / C[s, t] over the ordered pairs that weigh anything, for each v in `chosen`."""
    assert solution.sums is not None
    lengths, (numbers,) = materialize(solution.distances), integers(solution.sums)
    (distances,) = integers(lengths, absent=3 * largest(lengths) + 1)  # no tight sum has this as a term
    counts = from_counts(numbers, Counting())

    # Pairs are sorted by their count, so that terms with one denominator add up as whole numbers.
    wanted = (np.outer(weights.source_weights, weights.target_weights) > 0) & (numbers > 0)
    np.fill_diagonal(wanted, False)
    mirrored = not network.directed and np.array_equal(weights.source_weights, weights.target_weights)
    wanted = np.triu(wanted) if mirrored else wanted
    sources, targets = np.nonzero(wanted)
    denominators, kinds = np.unique(numbers[sources, targets], return_inverse=True)
    order = np.argsort(kinds, kind="stable")
    sources, targets, kinds = sources[order], targets[order], kinds[order]
    totals, common = distances[sources, targets], _common_multiple(denominators.tolist(), semiring)
    shares = common // as_bigint(denominators)

    def through(vertex: int) -> int:
        pairs = np.flatnonzero(distances[:, vertex][sources] + distances[vertex][targets] == totals)
        if not endpoints:
            pairs = pairs[(sources[pairs] != vertex) & (targets[pairs] != vertex)]
        at = np.full(len(pairs), vertex)
        paths: Matrix = gather(counts, sources[pairs], at) * gather(counts, at, targets[pairs])
        (sums,) = integers(segment_sum(paths, kinds[pairs], len(shares)))
        used = np.flatnonzero(sums)
        return int((as_bigint(sums[used]) * shares[used]).sum())

    numerators = as_bigint(np.zeros(len(chosen), int))
    numerators[:] = list(map(through, chosen.tolist()))
    return Ratios(2 * numerators if mirrored else numerators, common)


def _common_multiple(counts: list[int], semiring: Counting | Approximate) -> int:
    """Return a common denominator for the scores.

    For exact counts it is their least common multiple. For approximate counts it is a power of two so large
    that rounding its quotient by a count loses no more than the counts' own precision.
    """
    if isinstance(semiring, Approximate):
        return 1 << max(counts, default=0).bit_length() + semiring.precision
    return math.lcm(*counts)
