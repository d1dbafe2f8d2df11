"""Sums of any function of distance, such as the accessibility of jobs or shops."""

from collections.abc import Callable
from fractions import Fraction
from itertools import islice
from typing import Any, Literal, Unpack

from semiring.algorithms.centrality.distance_query import DistanceQuery
from semiring.algorithms.centrality.end_weights import VertexWeights
from semiring.algorithms.inputs.cutoffs import Cutoff, SeveralCutoffs
from semiring.algorithms.inputs.options import Options, check_flag, prepare
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.algorithms.results import Scores
from semiring.algorithms.shared_docs import shared_docs
from semiring.errors import InputError
from semiring.scalars import short_repr


@shared_docs
def distance_sums(
    graph: Any,
    f: Callable[[Any], Any],
    *,
    exact: bool = False,
    include_self: bool = False,
    sources: Vertices = None,
    targets: Vertices = None,
    target_weights: VertexWeights = None,
    cutoff: Cutoff | SeveralCutoffs = None,
    direction: Literal["out", "in"] = "out",
    method: str = "auto",
    **options: Unpack[Options],
) -> Scores:
    """Sum, for each vertex, a function of its distance to each other vertex that it reaches.

    Parameters
    ----------
    %(graph)s
    f : callable
        A function from a distance, which is a float, to a number. It is compiled into the search as a
        semiring's functions are. One that cannot be compiled is called once for each distinct distance in a
        batch of sources.
    exact : bool, default False
        Whether to give each score as a `~fractions.Fraction`. `f` is then called on fractions, and must
        return fractions or whole numbers.
    include_self : bool, default False
        Whether each vertex counts for itself too, at distance 0, if it is one of the targets.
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
        Also if `f` fails on a distance that occurs.

    Examples
    --------
    This counts the jobs within reach of each place, at half their worth for each ten minutes of travel.

    >>> from semiring.graphs import Graph
    >>> minutes = Graph.from_edges([("home", "town", 10), ("town", "port", 20)])
    >>> distance_sums(minutes, lambda d: 0.5 ** (d / 10), target_weights={"town": 800, "port": 400})
    {'home': 450.0, 'town': 100.0, 'port': 200.0}
    """
    if not callable(f):
        raise InputError(f"f must be a function of a distance, such as lambda d: 1 / d, not {short_repr(f)}")
    include_self = check_flag(include_self, "include_self")
    query = DistanceQuery.read(
        graph, exact, sources, targets, target_weights, cutoff, direction, method, options
    )
    sums, _, _, ran = query.sums(f, of_whole_lengths=False, include_self=include_self)
    return query.labelled((query.scaled(run, Fraction(1, query.weights.scale)) for run in sums), ran)


def reach_and_farness(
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
) -> tuple[Scores, Scores]:
    """Return the numerators and the denominators of `closeness`, from one sweep."""
    query = DistanceQuery.read(
        graph, exact, sources, targets, target_weights, cutoff, direction, method, options
    )
    farness, reached, unit, ran = query.sums(None, of_whole_lengths=True)
    weight = Fraction(1, query.weights.scale)
    return (
        query.labelled((query.scaled(run, weight) for run in reached), ran),
        query.labelled((query.scaled(run, weight * unit) for run in farness), ran),
    )


def is_connected(graph: Any, **options: Unpack[Options]) -> bool:
    """Return whether every vertex reaches every other."""
    graph, settings = prepare(graph, options)
    directions: tuple[Literal["out", "in"], ...] = ("out", "in") if graph.directed else ("out",)
    # Paths to and from one vertex join all pairs, provided that they may pass it.
    closed = set(graph.no_through)
    hubs = list(islice((label for label in graph.nodes if label not in closed), 1)) or graph.nodes
    for direction in directions:
        reach, _ = reach_and_farness(
            graph, sources=hubs, direction=direction, weighted=False, backend=settings.backend
        )
        if any(others < graph.num_nodes - 1 for others in reach.values()):
            return False
    return True
