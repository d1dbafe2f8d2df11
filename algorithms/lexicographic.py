"""Paths that are shortest by one weight and, among those, by a second."""

import math
from dataclasses import dataclass, replace
from typing import Any, Unpack

from semiring import Lex, MinPlus, Semiring
from semiring.algorithms.derived import weights_or_ones
from semiring.algorithms.methods import COUNTING_METHODS, by_elimination, from_paper
from semiring.algorithms.network import Network
from semiring.algorithms.options import Options, Settings, check_method, prepare
from semiring.algorithms.problem import Problem
from semiring.algorithms.results import ShortestPaths
from semiring.algorithms.rulers import Ruler, whole_lengths
from semiring.algorithms.shortest import Vertices
from semiring.algorithms.sweeping import by_sweep
from semiring.algorithms.values import Values, per_edge
from semiring.backends.exact import affine, on_finite
from semiring.backends.planes import Array, Planes, magnitude
from semiring.backends.selecting import from_lengths, integers, present
from semiring.graphs.weights import exact_weights

_ON_PACKED_LENGTHS = {
    "sweep": by_sweep,
    "elimination": by_elimination,
    "two-phase": from_paper("phases", "by_two_phases_and_searches"),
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

    def describe(edge: int) -> str:
        u, v = graph.edges[edge]
        return f"in secondary, edge {u!r}{'→' if graph.directed else '–'}{v!r}"

    weights = exact_weights(per_edge(graph, secondary, "secondary"), describe)
    return _by_both(Network.of(graph), Network(graph, *whole_lengths(weights)), sources, method, settings)


def lightest_shortest_paths(
    graph: Any, *, sources: Vertices = None, method: str = "auto", **options: Unpack[Options]
) -> ShortestPaths:
    """Among the paths of least weight, those with the fewest edges. A distance is (weight, edges).

    >>> from semiring.graphs import Graph
    >>> lightest_shortest_paths(Graph.from_edges([(0, 1, 2), (1, 2, 3), (0, 2, 5)])).distance(0, 2)
    (5, 1)
    """
    graph, settings = prepare(graph, options)
    return _by_both(Network.of(graph), Network(graph), sources, method, settings)


def shortest_lightest_paths(
    graph: Any, *, sources: Vertices = None, method: str = "auto", **options: Unpack[Options]
) -> ShortestPaths:
    """Among the paths with the fewest edges, those of least weight. A distance is (edges, weight).

    >>> from semiring.graphs import Graph
    >>> shortest_lightest_paths(Graph.from_edges([(0, 1, 2), (1, 2, 3), (0, 2, 9)])).distance(0, 2)
    (1, 9)
    """
    graph, settings = prepare(graph, options)
    weighted = Network(graph, *whole_lengths(weights_or_ones(graph)))
    return _by_both(Network(graph), weighted, sources, method, settings)


@dataclass(frozen=True)
class _Pairs(Ruler):
    """Reads a total as first · `multiplier` + second, with |second| under half the multiplier."""

    first: Ruler
    second: Ruler
    multiplier: int

    @property
    def semiring(self) -> Semiring:
        return Lex(MinPlus(), MinPlus())

    def read(self, total: Any) -> Any:
        if total == math.inf:
            return total, total
        major, minor = divmod(total + self.multiplier // 2, self.multiplier)
        return self.first.read(major), self.second.read(minor - self.multiplier // 2)

    def read_all(self, totals: Array) -> Planes:
        half = self.multiplier // 2
        majors = on_finite(totals, lambda finite: affine(finite, 1, half) // self.multiplier)
        minors = on_finite(totals, lambda finite: affine(finite, 1, half) % self.multiplier - half)
        return self.first.read_all(majors), self.second.read_all(minors)


def _by_both(
    first: Network, second: Network, sources: Vertices, method: str, settings: Settings
) -> ShortestPaths:
    check_method(method, [*_ON_PACKED_LENGTHS, *_OVER_A_SECOND_SEMIRING])
    # No path or cycle has more edges than there are vertices, so its second total never outweighs a first.
    multiplier = 2 * first.size * int(magnitude(second.edge_lengths)) + 1
    lengths = affine(first.edge_lengths, multiplier, second.edge_lengths)
    packed = Network(first.graph, lengths, _Pairs(first.ruler, second.ruler, multiplier))
    rows = packed.positions(sources, "sources")
    if method not in _OVER_A_SECOND_SEMIRING:
        solution = _ON_PACKED_LENGTHS.get(method, by_sweep)(Problem(packed, rows, settings))
        return ShortestPaths(packed, rows, solution)
    solution = COUNTING_METHODS[method](Problem(first, rows, settings, MinPlus(), second.edge_lengths))
    assert solution.sums is not None
    majors, minors = integers(solution.distances, solution.sums)
    totals = from_lengths(affine(majors, multiplier, minors), present(solution.distances))
    return ShortestPaths(packed, rows, replace(solution, distances=totals, sums=None))
