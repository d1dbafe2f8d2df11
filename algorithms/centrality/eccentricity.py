"""Eccentricity and diameter: the greatest distances."""

import math
from typing import Any, Literal, Unpack

from semiring.algorithms.centrality.diameter_bounds import whole_diameter
from semiring.algorithms.centrality.distance_query import DistanceQuery
from semiring.algorithms.centrality.end_weights import VertexWeights
from semiring.algorithms.inputs.cutoffs import Cutoff, SeveralCutoffs
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import Options, check_flag, prepare
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.algorithms.results import Scores
from semiring.algorithms.shared_docs import shared_docs


@shared_docs
def eccentricity(
    graph: Any,
    *,
    exact: bool = False,
    reachable: bool = False,
    sources: Vertices = None,
    targets: Vertices = None,
    target_weights: VertexWeights = None,
    cutoff: Cutoff | SeveralCutoffs = None,
    direction: Literal["out", "in"] = "out",
    method: str = "auto",
    **options: Unpack[Options],
) -> Scores:
    """Find the distance from each vertex to the vertex that is farthest from it.

    It is inf if some vertex is out of reach, or beyond the cutoff. Of `target_weights`, all that matters is
    that the vertices of weight 0 are left out.

    Parameters
    ----------
    %(graph)s
    exact : bool, default False
        Whether to give each finite score as a `~fractions.Fraction`, and not as `shortest_paths` would.
    reachable : bool, default False
        Whether to pass over the vertices that are out of reach or beyond the cutoff, so that each score is
        the greatest finite distance. It is 0 for a vertex that reaches no other.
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

    Examples
    --------
    >>> from semiring.graphs import Graph
    >>> eccentricity(Graph.from_edges([("a", "b", 1), ("b", "c", 3)]))
    {'a': 4, 'b': 3, 'c': 4}
    >>> eccentricity(Graph.from_edges([("a", "b", 1), ("b", "c", 3)], directed=True))
    {'a': 4, 'b': inf, 'c': inf}
    """
    reachable = check_flag(reachable, "reachable")
    query = DistanceQuery.read(
        graph, exact, sources, targets, target_weights, cutoff, direction, method, options
    )
    runs, ran = query.farthest(reachable)
    return query.labelled(([_reported(query.network, x, query.exact) for x in run] for run in runs), ran)


@shared_docs
def diameter(graph: Any, *, exact: bool = False, reachable: bool = False, **options: Unpack[Options]) -> Any:
    """Find the greatest distance between two vertices.

    Each search bounds the eccentricities of all other vertices, so that on most graphs a few searches settle
    the answer. Where all vertices are alike, as in a ring, it takes one from nearly every vertex.

    Parameters
    ----------
    %(graph)s
    exact : bool, default False
        Whether to give a finite diameter as a `~fractions.Fraction`, and not as `shortest_paths` would.
    reachable : bool, default False
        Whether to pass over the pairs without a path, and give the greatest finite distance. In a directed
        graph that has such pairs, this takes a search from every vertex, as `no_through` does in any graph.
    %(options)s

    Returns
    -------
    int, float or Fraction
        The diameter. It is inf if some vertex cannot reach some other, and 0 if there are no two vertices.

    Raises
    ------
    %(negative_cycle)s

    References
    ----------
    F. W. Takes and W. A. Kosters, "Determining the diameter of small world networks", CIKM 2011.

    Examples
    --------
    >>> from semiring.graphs import grid
    >>> diameter(grid(30, 40))
    68
    """
    exact = check_flag(exact, "exact")
    graph, settings = prepare(graph, options, as_fractions=exact)
    network = IntegerGraph.of(graph, settings)
    return _reported(network, whole_diameter(network, settings, check_flag(reachable, "reachable")), exact)


def _reported(network: IntegerGraph, whole: Any, exact: bool) -> Any:
    return (
        whole * network.decoder.exact_unit if exact and whole != math.inf else network.decoder.decode(whole)
    )
