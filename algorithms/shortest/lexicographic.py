"""Paths that are shortest by one weight and, among those, by a second."""

import math
from dataclasses import dataclass, replace
from typing import Any, Unpack

from semiring import Lex, MinPlus, Semiring
from semiring.algorithms.cycles.johnson import infinitesimal_lengths, johnson_reweight
from semiring.algorithms.inputs.derived_graphs import weights_or_ones
from semiring.algorithms.inputs.edge_values import Values, per_arc
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.length_decoders import LengthDecoder, to_integer_lengths
from semiring.algorithms.options import Options, Settings, check_method, prepare
from semiring.algorithms.results import ShortestPaths, Solution
from semiring.algorithms.shortest.dag import ShortestPathDag
from semiring.algorithms.shortest.distances import Vertices
from semiring.algorithms.shortest.methods import by_elimination, from_paper, refuse_inexact_ties, solve
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.algorithms.shortest.sweep import by_sweep
from semiring.backends.primitives import (
    Array,
    ArrayTree,
    affine,
    from_lengths,
    integers,
    magnitude,
    nonzero_mask,
    on_finite,
)
from semiring.errors import ZeroCycleError
from semiring.graphs.graph import describe_edge
from semiring.graphs.weights import exact_weights
from semiring.hints import message_of
from semiring.user_warnings import warn

_ON_PACKED_LENGTHS = {
    "sweep": by_sweep,
    "elimination": by_elimination,
    "two-phase": from_paper("two_phase", "by_two_phases_and_searches"),
}
_OVER_A_SECOND_SEMIRING = ("seidel", "layers", "clusters", "scaling")


def lex_shortest_paths(
    graph: Any,
    secondary: Values,
    *,
    sources: Vertices = None,
    method: str = "auto",
    **options: Unpack[Options],
) -> ShortestPaths:
    """Paths of least weight and, among those, of least `secondary` weight. A distance is the pair of totals.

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
        return f"in secondary, {describe_edge(u, v, graph.directed)}"

    weights = exact_weights(given, describe)
    second = IntegerGraph(graph, *to_integer_lengths(weights))
    return _by_both(IntegerGraph.of(graph, settings), second, sources, method, settings)


def lightest_shortest_paths(
    graph: Any, *, sources: Vertices = None, method: str = "auto", **options: Unpack[Options]
) -> ShortestPaths:
    """Among the paths of least weight, those with the fewest edges. A distance is (weight, edges).

    >>> from semiring.graphs import Graph
    >>> lightest_shortest_paths(Graph.from_edges([(0, 1, 2), (1, 2, 3), (0, 2, 5)])).distance(0, 2)
    (5, 1)
    """
    graph, settings = prepare(graph, options)
    return _by_both(IntegerGraph.of(graph, settings), IntegerGraph(graph), sources, method, settings)


def shortest_lightest_paths(
    graph: Any, *, sources: Vertices = None, method: str = "auto", **options: Unpack[Options]
) -> ShortestPaths:
    """Among the paths with the fewest edges, those of least weight. A distance is (edges, weight).

    >>> from semiring.graphs import Graph
    >>> shortest_lightest_paths(Graph.from_edges([(0, 1, 2), (1, 2, 3), (0, 2, 9)])).distance(0, 2)
    (1, 9)
    """
    graph, settings = prepare(graph, options)
    weights = weights_or_ones(graph)
    weighted = IntegerGraph(graph, *to_integer_lengths(weights)).with_ties(weights, settings)
    return _by_both(IntegerGraph(graph), weighted, sources, method, settings)


@dataclass(frozen=True)
class _Pairs(LengthDecoder):
    """Reads a total as first · `multiplier` + second, with |second| under half the multiplier."""

    first: LengthDecoder
    second: LengthDecoder
    multiplier: int

    @property
    def semiring(self) -> Semiring:
        return Lex(MinPlus(), MinPlus())

    def decode(self, total: Any) -> Any:
        if total == math.inf:
            return total, total
        major, minor = divmod(total + self.multiplier // 2, self.multiplier)
        return self.first.decode(major), self.second.decode(minor - self.multiplier // 2)

    def decode_all(self, totals: Array) -> ArrayTree:
        half = self.multiplier // 2
        majors = on_finite(totals, lambda finite: affine(finite, 1, half) // self.multiplier)
        minors = on_finite(totals, lambda finite: affine(finite, 1, half) % self.multiplier - half)
        return self.first.decode_all(majors), self.second.decode_all(minors)


def _by_both(
    first: IntegerGraph, second: IntegerGraph, sources: Vertices, method: str, settings: Settings
) -> ShortestPaths:
    check_method(method, [*_ON_PACKED_LENGTHS, *_OVER_A_SECOND_SEMIRING])
    # No path or cycle has more edges than there are vertices, so its second total never outweighs a first.
    multiplier = 2 * first.size * int(magnitude(second.edge_lengths)) + 1
    lengths = affine(first.edge_lengths, multiplier, second.edge_lengths)
    packed = IntegerGraph(first.graph, lengths, _Pairs(first.decoder, second.decoder, multiplier))
    rows = packed.positions(sources, "sources")
    first = _with_workable_ties(first, rows, settings)
    if method in _OVER_A_SECOND_SEMIRING or (first.tolerance and method != "two-phase"):
        solution = solve(ShortestPathProblem(first, rows, settings, MinPlus(), second.edge_lengths), method)
        assert solution.sums is not None
        majors, minors = integers(solution.distances, solution.sums)
        totals = from_lengths(affine(majors, multiplier, minors), nonzero_mask(solution.distances))
        solution = replace(solution, distances=totals, sums=None)
    else:
        refuse_inexact_ties(ShortestPathProblem(first, rows, settings, MinPlus()), method)
        solution = _ON_PACKED_LENGTHS.get(method, by_sweep)(ShortestPathProblem(packed, rows, settings))
    if first.tolerance or second.tolerance:
        return _PathsWithinTolerance(packed, rows, solution, first, second)
    return ShortestPaths(packed, rows, solution)


def _with_workable_ties(first: IntegerGraph, sources: Array, settings: Settings) -> IntegerGraph:
    """A tolerance needs the tight arcs to be acyclic. Exact ties on packed lengths do not."""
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


class _PathsWithinTolerance(ShortestPaths):
    """Packed lengths cannot tie within a tolerance, so paths are found by one length and then the other."""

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
        pairs = self._network.decoder
        assert isinstance(pairs, _Pairs)
        totals = self._solution.distances[row].tolist()
        half, multiplier = pairs.multiplier // 2, pairs.multiplier
        distances = [total if total == math.inf else (total + half) // multiplier for total in totals]
        tiebreaks = [*infinitesimal_lengths(self._first, self._sources), self._second]
        return ShortestPathDag(self._first, int(self._sources[row]), distances, tiebreaks)
