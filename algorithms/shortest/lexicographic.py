"""Paths that are shortest by one weight and, among those, by a second."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Unpack

from semiring import Lex, MinPlus, Semiring
from semiring.algorithms.cycles.johnson import infinitesimal_lengths, johnson_reweight
from semiring.algorithms.inputs.edge_values import Values, per_arc
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.length_decoders import LengthDecoder, to_integer_lengths
from semiring.algorithms.inputs.options import Options, Settings, check_method, prepare
from semiring.algorithms.inputs.tolerance import tolerance_for
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.algorithms.results import ShortestPaths, Solution
from semiring.algorithms.shared_docs import shared_docs
from semiring.algorithms.shortest.methods import USE_THE_SWEEP, refuse_inexact_ties, solve
from semiring.algorithms.shortest_path_dag import BoundedDistances, DistanceRow, ShortestPathDag
from semiring.algorithms.shortest_problem.derived_graphs import weights_or_ones
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem, restricted
from semiring.algorithms.shortest_problem.sweep import by_sweep
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    affine,
    from_lengths,
    integers,
    largest,
    map_lengths,
    nonzero_mask,
    paired_view,
)
from semiring.errors import UnsupportedError, ZeroCycleError
from semiring.graphs.graph import describe_edge
from semiring.graphs.weights import exact_weights
from semiring.hints import argument, message_of, warn

# These methods find plain distances, with both lengths of an edge packed into one integer.
_ON_PACKED_LENGTHS = ("sweep", "elimination", "two-phase")
# These sum the second lengths, in `MinPlus`, over the paths that are shortest by the first.
_OVER_A_SECOND_SEMIRING = ("seidel", "layers", "clusters", "scaling")


@shared_docs
def lex_shortest_paths(
    graph: Any,
    secondary: Values,
    *,
    sources: Vertices = None,
    targets: Vertices = None,
    method: str = "auto",
    **options: Unpack[Options],
) -> ShortestPaths:
    """Find the paths of least weight and, among those, of least secondary weight.

    This is Problem B.1 of [1]_. The methods "two-phase", "clusters" and "scaling" are the algorithms of its
    Appendices B.1, B.2 and D.1, with ordinary matrix products in place of fast ones.

    Parameters
    ----------
    %(graph)s
    secondary : dict, sequence or callable
        %(edge_values)s
        These are the weights that break ties. If they are computed floats, their sums tie within the default
        tolerance, unless ``tolerance=0``.
    %(sources)s
    %(table_targets)s
    %(lexicographic_method)s
    %(options)s

    Returns
    -------
    ShortestPaths
        Each of its distances is a pair (weight, secondary weight).

    Raises
    ------
    NegativeCycleError
        If a source reaches a cycle of negative weight, or one of weight 0 and negative secondary weight.
    %(common_errors)s

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Appendices B and D.

    Examples
    --------
    >>> from semiring.graphs import Graph
    >>> hours = Graph.from_edges([("a", "b", 1), ("b", "c", 1), ("a", "c", 2)])
    >>> r = lex_shortest_paths(hours, {("a", "b"): 0.1, ("b", "c"): 0.2, ("a", "c"): 0.5})
    >>> r.distance("a", "c"), r.path("a", "c")
    ((2, 0.3), ['a', 'b', 'c'])
    """
    graph, settings = prepare(graph, options)
    graph, given = per_arc(graph, secondary, "secondary", settings.listing_of(graph))

    def describe(edge: int) -> str:
        u, v = graph.edges[edge]
        return "in " + argument("secondary", wording="secondary") + f", {describe_edge(u, v, graph.directed)}"

    weights = exact_weights(given, describe)
    tolerance = 0.0 if settings.tolerance == 0 else tolerance_for(weights, None)
    second = IntegerGraph(graph, *to_integer_lengths(weights), tolerance=tolerance)
    return _shortest_by_both(IntegerGraph.of(graph, settings), second, sources, targets, method, settings)


@shared_docs
def lightest_shortest_paths(
    graph: Any,
    *,
    sources: Vertices = None,
    targets: Vertices = None,
    method: str = "auto",
    **options: Unpack[Options],
) -> ShortestPaths:
    """Find the paths of least weight and, among those, with the fewest edges.

    Parameters
    ----------
    %(graph)s
    %(sources)s
    %(table_targets)s
    %(lexicographic_method)s
    %(options)s

    Returns
    -------
    ShortestPaths
        Each of its distances is a pair (weight, number of edges).

    Raises
    ------
    %(negative_cycle)s
    %(common_errors)s

    Examples
    --------
    >>> from semiring.graphs import Graph
    >>> lightest_shortest_paths(Graph.from_edges([(0, 1, 2), (1, 2, 3), (0, 2, 5)])).distance(0, 2)
    (5, 1)
    """
    graph, settings = prepare(graph, options)
    return _shortest_by_both(
        IntegerGraph.of(graph, settings), IntegerGraph(graph), sources, targets, method, settings
    )


@shared_docs
def shortest_lightest_paths(
    graph: Any,
    *,
    sources: Vertices = None,
    targets: Vertices = None,
    method: str = "auto",
    **options: Unpack[Options],
) -> ShortestPaths:
    """Find the paths with the fewest edges and, among those, of least weight.

    Weights may have either sign, and negative cycles do no harm.

    Parameters
    ----------
    %(graph)s
    %(sources)s
    %(table_targets)s
    %(lexicographic_method)s
    %(options)s

    Returns
    -------
    ShortestPaths
        Each of its distances is a pair (number of edges, weight).

    Raises
    ------
    %(common_errors)s

    Examples
    --------
    >>> from semiring.graphs import Graph
    >>> shortest_lightest_paths(Graph.from_edges([(0, 1, 2), (1, 2, 3), (0, 2, 9)])).distance(0, 2)
    (1, 9)
    """
    graph, settings = prepare(graph, options)
    weights = weights_or_ones(graph)
    weighted = IntegerGraph(graph, *to_integer_lengths(weights)).with_ties(weights, settings)
    return _shortest_by_both(IntegerGraph(graph), weighted, sources, targets, method, settings)


@dataclass(frozen=True)
class _PairDecoder(LengthDecoder):
    """Unpacks a total of the form first · `multiplier` + second, where |second| < `multiplier` / 2."""

    first: LengthDecoder
    second: LengthDecoder
    multiplier: int
    parts = ("first", "second")

    @property
    def semiring(self) -> Semiring:
        return Lex(MinPlus(), MinPlus())

    def unpack(self, total: Any) -> tuple[Any, Any]:
        """Return the two integer totals that are packed in `total`."""
        if total == math.inf:
            return total, total
        half = self.multiplier // 2
        first, remainder = divmod(total + half, self.multiplier)
        return first, remainder - half

    def decode(self, total: Any) -> Any:
        first, second = self.unpack(total)
        return self.first.decode(first), self.second.decode(second)

    def decode_all(self, totals: Matrix) -> Matrix:
        return paired_view(
            self.decode_part(totals, "first"), self.decode_part(totals, "second"), self.semiring
        )

    def decode_part(self, totals: Matrix, part: str) -> Matrix:
        multiplier, half = self.multiplier, self.multiplier // 2
        offset = multiplier + half  # so that `affine` returns integers that can hold the divisor too
        if part == "first":
            return self.first.decode_all(
                map_lengths(totals, lambda x: affine(x, 1, offset) // multiplier - 1)
            )
        return self.second.decode_all(map_lengths(totals, lambda x: affine(x, 1, offset) % multiplier - half))


def _shortest_by_both(
    first: IntegerGraph,
    second: IntegerGraph,
    sources: Vertices,
    targets: Vertices,
    method: str,
    settings: Settings,
) -> ShortestPaths:
    """Minimise the lengths of `first`, and then those of `second`, which has the same edges."""
    check_method(method, [*_ON_PACKED_LENGTHS, *_OVER_A_SECOND_SEMIRING])
    first, second = first.obeying_no_through(), second.obeying_no_through()
    second_lengths = from_lengths(second.edge_lengths)
    # No path or cycle has more edges than there are vertices, so its second total never outweighs a first.
    multiplier = 2 * first.size * largest(second_lengths) + 1
    lengths = affine(first.edge_lengths, multiplier, second.edge_lengths)
    decoder = _PairDecoder(first.decoder, second.decoder, multiplier)
    packed = IntegerGraph(first.graph, lengths, decoder, split=first.split)
    rows = packed.sources(sources)
    columns = None if targets is None else packed.positions(targets, "targets")
    first = _without_unusable_tolerance(first, rows, settings)
    infinitesimal = infinitesimal_lengths(first, rows)
    if infinitesimal and method == "two-phase":
        raise UnsupportedError('method "two-phase" cannot make edges infinitesimal; ' + USE_THE_SWEEP)
    if method in _OVER_A_SECOND_SEMIRING or infinitesimal or (first.tolerance and method != "two-phase"):
        solution = solve(
            ShortestPathProblem(first, rows, settings, MinPlus(), second_lengths, columns), method
        )
        assert solution.sums is not None
        firsts, seconds = integers(solution.distances, solution.sums)
        totals = from_lengths(affine(firsts, multiplier, seconds), nonzero_mask(solution.distances))
        solution = replace(solution, distances=totals, sums=None)
    else:
        refuse_inexact_ties(ShortestPathProblem(first, rows, settings, MinPlus()), method)
        problem = ShortestPathProblem(packed, rows, settings, targets=columns)
        if method == "two-phase":
            from semiring.algorithms.small_weights.methods.two_phase import by_two_phases_and_searches

            solution = by_two_phases_and_searches(replace(problem, targets=None), multiplier)
            solution = solution if columns is None else restricted(solution, problem)
        else:
            solution = by_sweep(problem, method) if method == "auto" else solve(problem, method)
    has_inexact_ties = bool(infinitesimal or first.tolerance or second.tolerance)
    if columns is not None:  # A path is recovered by one more search, in the lengths that the result reads.
        search = ShortestPathProblem(first if has_inexact_ties else packed, rows, settings, targets=columns)
        solution = replace(solution, bounded=search.bounded)
    if has_inexact_ties:
        return _PathsWithInexactTies(packed, rows, solution, first, second)
    return ShortestPaths(packed, rows, solution)


def _without_unusable_tolerance(first: IntegerGraph, sources: Array, settings: Settings) -> IntegerGraph:
    """Drop the default tolerance if there is a cycle of length 0. Raise if the user asked for one.

    A tolerance needs the tight arcs to be acyclic. Exact ties on packed lengths do not.
    """
    if not first.tolerance:
        return first
    try:
        johnson_reweight(first, sources, counting=True)
    except ZeroCycleError as error:
        if settings.tolerance is not None:
            raise
        warn("only equal lengths tie here, since " + message_of(error))
        return replace(first, tolerance=0.0)
    return first


class _PathsWithInexactTies(ShortestPaths):
    """Packed lengths have only exact ties, so these paths are found by one length and then the other."""

    def __init__(
        self,
        packed: IntegerGraph,
        sources: Array,
        solution: Solution,
        first: IntegerGraph,
        second: IntegerGraph,
    ) -> None:
        super().__init__(replace(packed, tolerance=first.tolerance or second.tolerance), sources, solution)
        self._first, self._second = first, second

    def _dag(self, row: int) -> ShortestPathDag:
        decoder = self._network.decoder
        assert isinstance(decoder, _PairDecoder)
        source = int(self._sources[row])
        distances: list[Any] | DistanceRow
        if self._solution.bounded is None:
            distances = [decoder.unpack(total)[0] for total in self._distances_from(row).tolist()]
        else:
            distances = self._bounded_distances.of(source, None)
        tiebreaks = [*infinitesimal_lengths(self._first, self._sources), self._second]
        return ShortestPathDag(self._first, source, distances, tiebreaks)

    @cached_property
    def _bounded_distances(self) -> BoundedDistances:
        assert self._solution.bounded is not None
        return BoundedDistances(self._first, self._solution.bounded)
