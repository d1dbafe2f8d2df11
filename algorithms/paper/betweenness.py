"""Betweenness from its definition and the counts of all pairs (Appendix C.4, Corollary C.6).

Departures from the paper: an undirected pair counts once, as everywhere in this library, which gives half of
the paper's sum. Approximate scores are also offered for directed graphs, from the counts of Theorem D.4.
"""

import math
import operator
from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from typing import Any, NamedTuple, Unpack

import numpy as np

from semiring import Approximate, Counting
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import Options, Settings, prepare
from semiring.algorithms.results import Solution
from semiring.algorithms.shared_docs import shared_docs
from semiring.algorithms.shortest.methods import solve
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.backends import Matrix, PairWeights
from semiring.backends.primitives import (
    Array,
    Ratios,
    count_bits,
    from_counts,
    gather,
    integers,
    largest,
    materialize,
    nonzero_mask,
    objects,
    segment_sum,
    shifted_counts,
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
    network = IntegerGraph.of(graph, settings)
    everyone = np.ones(network.size, int)
    chosen = network.positions(vertices, "vertices", for_table=False)
    counts = Counting() if accuracy is None else Approximate(accuracy)
    method = method or ("layers" if accuracy is None else "scaling" if graph.directed else "clusters")
    solution = solve(ShortestPathProblem(network, np.arange(network.size), settings, counts), method)
    sums = _sum_shares(network, solution, PairWeights(everyone, everyone), chosen, endpoints=False)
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
    return _sum_shares(network, solution, pairs, everyone, endpoints), solution.backend


def _sum_shares(
    network: IntegerGraph, solution: Solution, weights: PairWeights, chosen: Array, endpoints: bool
) -> Ratios:
    """Sum C[s, v]·C[v, t] / C[s, t] over the ordered pairs that weigh anything, for each v in `chosen`."""
    assert solution.sums is not None
    lengths, counts = materialize(solution.distances), materialize(solution.sums)
    (distances,) = integers(lengths, absent=3 * largest(lengths) + 1)  # no tight sum has this as a term

    wanted = (np.outer(weights.source_weights, weights.target_weights) > 0) & nonzero_mask(counts)
    vertices = np.arange(network.size)
    wanted[vertices, vertices] = wanted[vertices, network.owners(vertices)] = False
    mirrored = not network.directed and np.array_equal(weights.source_weights, weights.target_weights)
    sources, targets = np.nonzero(np.triu(wanted) if mirrored else wanted)
    division = _approximate_division if isinstance(counts.semiring, Approximate) else _exact_division
    order, sum_of_quotients, denominator = division(gather(counts, sources, targets))
    sources, targets = sources[order], targets[order]
    totals = distances[sources, targets]

    def through(vertex: int) -> int:
        pairs = np.flatnonzero(distances[:, vertex][sources] + distances[vertex][targets] == totals)
        if not endpoints:
            pairs = pairs[(sources[pairs] != vertex) & (targets[pairs] != vertex)]
        at = np.full(len(pairs), vertex)
        return sum_of_quotients(
            gather(counts, sources[pairs], at) * gather(counts, at, targets[pairs]), pairs
        )

    numerators = objects(map(through, chosen.tolist()))
    return Ratios(2 * numerators if mirrored else numerators, denominator)


class _Division(NamedTuple):
    """A way to sum quotients whose divisors come from one vector of counts, once that is put in `order`.

    ``sum_of_quotients(dividends, positions)`` divides each dividend by the count at its position, and returns
    the sum times `denominator`. The positions must increase.
    """

    order: Array
    sum_of_quotients: Callable[[Matrix, Array], int]
    denominator: int


def _exact_division(counts: Matrix) -> _Division:
    """Sort the counts, so that the terms with one divisor add up as whole numbers."""
    distinct, kinds = np.unique(integers(counts)[0], return_inverse=True)
    order = np.argsort(kinds, kind="stable")
    kinds, denominator = kinds[order], math.lcm(*distinct.tolist())
    shares = objects(denominator // count for count in distinct.tolist())

    def sum_of_quotients(dividends: Matrix, positions: Array) -> int:
        (sums,) = integers(segment_sum(dividends, kinds[positions], len(shares)))
        used = np.flatnonzero(sums)
        return int(sum(map(operator.mul, sums[used].tolist(), shares[used])))

    return _Division(order, sum_of_quotients, denominator)


def _approximate_division(counts: Matrix) -> _Division:
    """Multiply by approximate reciprocals, which a power of two scales up to whole numbers."""
    assert isinstance(counts.semiring, Approximate)
    precision, bits = counts.semiring.precision, count_bits(counts)
    most_bits = int(bits.max(initial=0))
    (mantissas,) = integers(shifted_counts(counts, precision - bits))
    reciprocals = from_counts(objects((1 << 2 * precision) // x for x in mantissas.tolist()), counts.semiring)
    shares = shifted_counts(reciprocals, most_bits - bits)

    def sum_of_quotients(dividends: Matrix, positions: Array) -> int:
        return int(segment_sum(dividends * shares[positions], np.zeros_like(positions), 1)[0])

    return _Division(np.arange(len(counts)), sum_of_quotients, 1 << (most_bits + precision))
