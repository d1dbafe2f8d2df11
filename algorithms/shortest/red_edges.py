"""Shortest paths that take a limited number of marked edges."""

import math
import operator
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any, Unpack

import numpy as np

from semiring.algorithms.inputs.derived_graphs import from_arcs
from semiring.algorithms.inputs.edge_listing import Listing
from semiring.algorithms.inputs.edge_values import given_pairs, per_arc, spellings
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.length_decoders import LengthDecoder
from semiring.algorithms.options import Options, check_method, prepare
from semiring.algorithms.results import ShortestPaths, Solution
from semiring.algorithms.shortest.distances import Vertices
from semiring.algorithms.shortest.methods import solve
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.backends.primitives import Array, Runner, is_tight, materialize
from semiring.errors import InputError, UnsupportedError
from semiring.graphs import Graph
from semiring.graphs.edge_columns import is_keyed_by_edge
from semiring.hints import argument
from semiring.scalars import check_int, short_repr

Red = Iterable[tuple[Any, Any]] | Mapping[tuple[Any, Any], Any] | Callable[[Any, Any, Any], Any]


def red_edge_paths(
    graph: Any,
    red: Red,
    limit: int,
    *,
    sources: Vertices = None,
    method: str = "auto",
    **options: Unpack[Options],
) -> ShortestPaths:
    """Shortest paths among those with at most `limit` red edges.

    `red` lists them as (u, v), or is a function of (u, v, weight), or gives each edge a truth value.

    >>> from semiring.graphs import Graph
    >>> roads = Graph.from_edges([("a", "b", 1), ("b", "c", 1), ("a", "c", 5)])
    >>> tolls = [("a", "b"), ("b", "c")]
    >>> [red_edge_paths(roads, tolls, limit).distance("a", "c") for limit in (1, 2)]
    [5, 2]
    """
    check_method(method, ["sweep", "elimination", "zwick", "seidel"])
    graph, settings = prepare(graph, options)
    graph, marked = _marked(graph, red, settings.listing_of(graph))
    network, limit = IntegerGraph.of(graph, settings), check_int(limit, "limit", 0)
    problem = ShortestPathProblem(network, network.positions(sources, "sources"), settings)
    _ = problem.reweighted  # the copies would hide a negative cycle that has a red edge
    copies = min(limit, int(marked.sum()), max(network.size - 1, 0)) + 1
    settings.budget(
        f"{copies:,} copies of the graph", "pass a smaller " + argument("limit", wording="limit")
    ).check(32 * copies * len(network.arcs.tails))
    layered = replace(problem, network=_layered(network, marked, copies))
    if method == "seidel":
        from semiring.algorithms.paper.methods.seidel import with_one_red_edge

        if limit != 1:
            raise UnsupportedError(
                f'method "seidel" needs a limit of 1, not {limit}; use '
                + argument("method", "sweep", wording='method="sweep"')
            )
        return _RedEdgePaths(network, layered, with_one_red_edge(problem, marked))
    solution, size = solve(layered, method), network.size
    table = materialize(solution.distances)
    least = reduce(operator.add, (table[:, copy * size : (copy + 1) * size] for copy in range(copies)))
    return _RedEdgePaths(network, layered, Solution(solution.method, solution.backend, least))


class _RedEdgePaths(ShortestPaths):
    """A path is found in the copies of the graph, by one more search from its source."""

    def __init__(self, network: IntegerGraph, layered: ShortestPathProblem, solution: Solution) -> None:
        super().__init__(network, layered.sources, solution)
        self._layered = replace(layered, settings=replace(layered.settings, runner=Runner()))

    def path(self, u: Hashable, v: Hashable) -> list[Any] | None:
        for routes, source, end in self._ends(u, v):  # with the fewest red edges, no vertex is met twice
            return self._labels(routes.path(source, end) or [])
        return None

    def paths(self, u: Hashable, v: Hashable) -> Iterator[list[Any]]:
        walks = (self._labels(walk) for routes, *ends in self._ends(u, v) for walk in routes.paths(*ends))
        return (walk for walk in walks if len(set(walk)) == len(walk))

    def _ends(self, u: Hashable, v: Hashable) -> list[tuple[ShortestPaths, int, int]]:
        """The search from `u`, its source, and each copy of `v` that is nearest."""
        row, target = self._cell(u, v)
        if (length := self._length(row, target)) == math.inf:
            return []
        problem = replace(self._layered, sources=self._sources[row : row + 1])
        routes = ShortestPaths(problem.network, problem.sources, solve(problem, "sweep"))
        source, ends = int(self._sources[row]), range(target, problem.network.size, self._network.size)
        lengths = {end: routes.distance(source, end) for end in ends}
        tolerance = self._network.tolerance
        nearest = [
            end for end in ends if lengths[end] != math.inf and is_tight(0, lengths[end], length, tolerance)
        ]
        return [(routes, source, end) for end in sorted(nearest, key=lengths.__getitem__)]

    def _labels(self, walk: list[int]) -> list[Any]:
        return self._network.labels(vertex % self._network.size for vertex in walk)


def _layered(network: IntegerGraph, red: Array, copies: int) -> IntegerGraph:
    """A copy of the graph for each number of red edges used. Those lead up to the next copy."""
    size, (tails, heads, edges) = network.size, network.arcs
    copy, arcs = np.nonzero(np.arange(copies)[:, None] + red[edges] < copies)
    ends = copy * size + tails[arcs], (copy + red[edges[arcs]]) * size + heads[arcs]
    layered = from_arcs(
        tuple(range(copies * size)), *ends, network.edge_lengths[edges[arcs]], LengthDecoder()
    )
    return replace(layered, tolerance=network.tolerance)


def _marked(graph: Graph, red: Any, listing: Listing) -> tuple[Graph, Array]:
    """The graph, made directed if an edge is red in only one direction, and a mask of its red edges."""
    if not (callable(red) or isinstance(red, Mapping) or is_keyed_by_edge(red)):
        if isinstance(red, str) or not isinstance(red, Iterable) or hasattr(red, "columns"):
            raise InputError(
                argument("red", wording="red")
                + f" must be a collection of edges (u, v) or a function, not {short_repr(red)}"
            )
        red = list(red)
        if not red or not all(isinstance(entry, bool | np.bool_) for entry in red):
            return graph, _listed(graph, red, listing)
    graph, truths = per_arc(graph, red, "red", listing)
    return graph, np.array(list(map(bool, truths)), bool)


def _listed(graph: Graph, red: list[Any], listing: Listing) -> Array:
    known, chosen = given_pairs(listing.graph), set()
    for given in red:
        if not isinstance(given, tuple | list | np.ndarray) or tuple(given) not in known:
            raise InputError(
                argument("red", wording="red")
                + f" lists {short_repr(given)}, which is not an edge (u, v) of the graph"
            )
        chosen.add(tuple(given))
    return np.array([not chosen.isdisjoint(spellings(graph, u, v)) for u, v in graph.edges], bool)
