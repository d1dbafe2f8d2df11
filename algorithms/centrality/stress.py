"""Stress centrality: the number of shortest paths through each vertex."""

from fractions import Fraction
from typing import Any, Unpack

import numpy as np

from semiring.algorithms.centrality.brandes import on_each_path, sum_over_pairs
from semiring.algorithms.cycles.johnson import johnson_reweight
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.tolerance import for_scores
from semiring.algorithms.options import Options, prepare
from semiring.algorithms.results import Scores, labelled_scores
from semiring.algorithms.shared_docs import shared_docs
from semiring.backends.primitives import PairWeights, Recurrence
from semiring.graphs.graph import has_ordered_pairs


def _whole_weight(weight: Any, sigma: Any) -> Any:
    """Each shortest path counts in full, however many others join the same pair."""
    return weight


_STRESS = Recurrence(_whole_weight, inner_score=on_each_path)


@shared_docs
def stress(graph: Any, **options: Unpack[Options]) -> Scores:
    """Count the shortest paths that pass through each vertex.

    A path does not count for its own ends. In an undirected graph a path and its reverse are one.

    Parameters
    ----------
    %(graph)s
    %(options)s

    Returns
    -------
    Scores
        A dict with the exact count, an `int` of any size, for each vertex.

    Raises
    ------
    NegativeCycleError, ZeroCycleError
        If a cycle leaves some pair without a shortest path, or with infinitely many.

    References
    ----------
    A. Shimbel, "Structural parameters of communication networks", Bulletin of Mathematical Biophysics 15,
    1953.

    Examples
    --------
    >>> from semiring.graphs import grid
    >>> stress(grid(3, 3))[1, 1]
    30
    """
    graph, settings = prepare(graph, options)
    network, ones = IntegerGraph.of(graph, settings), np.ones(graph.num_nodes, int)
    edges = for_scores(johnson_reweight(network, np.arange(network.size), counting=True).edges)
    sums, backend = sum_over_pairs(edges, _STRESS, PairWeights(ones, ones), True, settings)
    counts = map(int, sums.times(Fraction(1, 1 if has_ordered_pairs(graph) else 2)))
    return labelled_scores(network, zip(graph.nodes, counts, strict=True), backend)
