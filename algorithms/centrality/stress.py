"""Stress centrality: the number of shortest paths through each vertex."""

from typing import Any, Unpack

from semiring.algorithms.centrality.brandes import on_each_path, sum_over_pairs
from semiring.algorithms.centrality.end_weights import VertexWeights
from semiring.algorithms.centrality.pairs import PairArguments
from semiring.algorithms.inputs.cutoffs import Cutoff, SeveralCutoffs
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import Options, check_flag, prepare
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.algorithms.results import Scores, by_cutoff, labelled_scores
from semiring.algorithms.shared_docs import shared_docs
from semiring.backends import Recurrence


def _whole_weight(weight: Any, sigma: Any) -> Any:
    """Each shortest path counts in full, however many others join the same pair."""
    return weight


_STRESS = Recurrence(_whole_weight, inner_score=on_each_path)
_WITH_ENDPOINTS = _STRESS._replace(source_score=on_each_path, target_score=on_each_path)


@shared_docs
def stress(
    graph: Any,
    *,
    endpoints: bool = False,
    sources: Vertices = None,
    targets: Vertices = None,
    source_weights: VertexWeights = None,
    target_weights: VertexWeights = None,
    demand: Any = None,
    cutoff: Cutoff | SeveralCutoffs = None,
    method: str = "auto",
    **options: Unpack[Options],
) -> Scores:
    """Count the shortest paths that pass through each vertex.

    In an undirected graph the sum over the ordered pairs is halved, so that a path and its reverse are one.

    Parameters
    ----------
    %(graph)s
    endpoints : bool, default False
        Whether a path counts for its own ends too.
    %(sources)s
    %(targets)s
    %(pair_weights)s
    %(cutoffs)s
    %(sweep_method)s
    %(options)s

    Returns
    -------
    Scores
        A dict with the exact count for each vertex: an `int` of any size, or a `~fractions.Fraction` if
        weights or halving leave one. For several cutoffs, a dict of those by cutoff.

    Raises
    ------
    NegativeCycleError, ZeroCycleError
        If a cycle leaves some pair without a shortest path, or with infinitely many.
    %(bad_numbers)s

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
    recurrence = _WITH_ENDPOINTS if check_flag(endpoints, "endpoints") else _STRESS
    network = IntegerGraph.of(graph, settings)
    arguments = PairArguments(sources, targets, source_weights, target_weights, demand, cutoff)
    pairs = arguments.read(network, exact=True)
    runs, ran = pairs.sums(recurrence, pairs.sources, True, settings.with_method(method), sum_over_pairs)
    results = []
    for sums in runs:
        counts = (count.numerator if count.denominator == 1 else count for count in sums.times(pairs.unit))
        results.append(labelled_scores(network, zip(graph.nodes, counts, strict=True), ran))
    return by_cutoff(pairs.cutoffs, results)
