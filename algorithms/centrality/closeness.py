"""Closeness and harmonic centrality: how near a vertex is to the others."""

import math
from typing import Any, Literal, Unpack

import numpy as np

from semiring.algorithms.centrality.distance_query import DistanceQuery
from semiring.algorithms.centrality.end_weights import VertexWeights
from semiring.algorithms.inputs.cutoffs import Cutoff, SeveralCutoffs
from semiring.algorithms.inputs.options import Options, check_flag
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.algorithms.results import Scores
from semiring.algorithms.shared_docs import shared_docs
from semiring.backends.primitives import Array


@shared_docs
def closeness(
    graph: Any,
    *,
    exact: bool = False,
    scaled: bool = False,
    sources: Vertices = None,
    targets: Vertices = None,
    target_weights: VertexWeights = None,
    cutoff: Cutoff | SeveralCutoffs = None,
    direction: Literal["out", "in"] = "out",
    method: str = "auto",
    **options: Unpack[Options],
) -> Scores:
    """Divide the number of other vertices that each vertex reaches by the sum of their distances.

    The score is 0 if the vertex reaches no other, and inf if the distances add up to 0. In a graph that is
    not connected, a vertex in a small component can score highly, unless the scores are `scaled`.
    `harmonic` has no such flaw.

    Parameters
    ----------
    %(graph)s
    exact : bool, default False
        Whether to give each score as a `~fractions.Fraction`, and not as a float.
    scaled : bool, default False
        Whether to multiply each score by the share of the other vertices that are reached, as NetworkX does.
        With `targets` or `target_weights`, it is the share of the other targets' weight.
    %(distance_query)s
    %(sweep_method)s
    %(options)s

    Returns
    -------
    %(distance_scores)s

    Raises
    ------
    %(negative_cycle)s
    %(bad_numbers)s

    References
    ----------
    L. C. Freeman, "Centrality in social networks: conceptual clarification", Social Networks 1(3), 1978.

    Examples
    --------
    >>> from semiring.graphs import Graph
    >>> street = Graph.from_edges([("a", "b", 1), ("b", "c", 3)])
    >>> closeness(street)
    {'a': 0.4, 'b': 0.5, 'c': 0.2857142857142857}
    >>> closeness(street, exact=True, cutoff=3)["c"]
    Fraction(1, 3)
    >>> closeness(street, exact=True, cutoff=3, scaled=True)["c"]
    Fraction(1, 6)
    """
    scaled = check_flag(scaled, "scaled")
    query = DistanceQuery.read(
        graph, exact, sources, targets, target_weights, cutoff, direction, method, options
    )
    farness, reached, unit, ran = query.sums(None, of_whole_lengths=True)

    def quotients(weights: Array, sums: Array) -> list[Any]:
        ratios = weights / np.where(sums == 0, sums + 1, sums)
        if scaled:
            whole = query.weights.whole.astype(object)
            others = np.maximum(whole.sum() - whole[query.sources], 1).astype(sums.dtype)
            ratios = ratios * weights / others
        scores = query.scaled(ratios, 1 / unit)
        for source in np.flatnonzero((sums == 0) & (weights != 0)).tolist():
            scores[source] = math.inf
        return scores

    return query.labelled(map(quotients, reached, farness), ran)


@shared_docs
def harmonic(
    graph: Any,
    *,
    exact: bool = False,
    sources: Vertices = None,
    targets: Vertices = None,
    target_weights: VertexWeights = None,
    cutoff: Cutoff | SeveralCutoffs = None,
    direction: Literal["out", "in"] = "out",
    method: str = "auto",
    **options: Unpack[Options],
) -> Scores:
    """Sum, for each vertex, the reciprocals of its distances to the others.

    A vertex that is out of reach adds nothing. Neither does one at distance 0, as in NetworkX.

    Parameters
    ----------
    %(graph)s
    exact : bool, default False
        Whether to give each score as a `~fractions.Fraction`, and not as a float.
    %(distance_query)s
    %(sweep_method)s
    %(options)s

    Returns
    -------
    %(distance_scores)s

    Raises
    ------
    %(negative_cycle)s
    %(bad_numbers)s

    References
    ----------
    P. Boldi and S. Vigna, "Axioms for centrality", Internet Mathematics 10(3-4), 2014.

    Examples
    --------
    >>> from semiring.graphs import Graph
    >>> street = Graph.from_edges([("a", "b", 1), ("b", "c", 3)], directed=True)
    >>> harmonic(street)["a"], harmonic(street, direction="in")["a"]
    (1.25, 0.0)
    """
    query = DistanceQuery.read(
        graph, exact, sources, targets, target_weights, cutoff, direction, method, options
    )
    sums, _, unit, ran = query.sums(_reciprocal, of_whole_lengths=True)
    return query.labelled((query.scaled(run, 1 / unit / query.weights.scale) for run in sums), ran)


def _reciprocal(distance: Any) -> Any:
    return 1 / distance if distance != 0 else 0
