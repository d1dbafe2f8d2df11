"""Shortest paths that take a limited number of marked edges."""

import math
import operator
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any, Unpack

import numpy as np

from semiring.algorithms.inputs.edge_listing import Listing
from semiring.algorithms.inputs.edge_values import given_pairs, per_arc, spellings
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.length_decoders import LengthDecoder
from semiring.algorithms.inputs.options import Options, check_method, prepare
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.algorithms.results import ShortestPaths, Solution
from semiring.algorithms.shared_docs import shared_docs
from semiring.algorithms.shortest.methods import USE_THE_SWEEP, solve
from semiring.algorithms.shortest_problem.derived_graphs import from_arcs
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.backends.primitives import Array, Runner, is_tight, materialize
from semiring.errors import InputError, UnsupportedError
from semiring.graphs import Graph
from semiring.graphs.edge_columns import is_keyed_by_edge
from semiring.hints import argument
from semiring.scalars import check_int, short_repr

Red = Iterable[tuple[Any, Any]] | Mapping[tuple[Any, Any], Any] | Callable[[Any, Any, Any], Any]

_BYTES_PER_ARC = 32


@shared_docs
def red_edge_paths(
    graph: Any,
    red: Red,
    limit: int,
    *,
    sources: Vertices = None,
    method: str = "auto",
    **options: Unpack[Options],
) -> ShortestPaths:
    """Find the shortest paths among those that take a limited number of marked ("red") edges.

    Parameters
    ----------
    %(graph)s
    red : iterable, dict or callable
        The red edges: a collection of pairs ``(u, v)``, a function of ``(u, v, weight)``, or a truth value
        for each edge, by ``(u, v)`` or in the order of ``graph.edges``.
    limit : int
        The most red edges that a path may take.
    %(sources)s
    method : {"auto", "sweep", "elimination", "zwick", "seidel"}, default "auto"
        The first four are those of `shortest_paths`, and run on a copy of the graph for each number of red
        edges. "seidel" needs a limit of 1 and an undirected, unweighted graph.
    %(options)s

    Returns
    -------
    ShortestPaths
        The distances and paths. The distance is ``inf`` where every path has too many red edges.

    Raises
    ------
    %(negative_cycle)s
    %(common_errors)s

    Examples
    --------
    >>> from semiring.graphs import Graph
    >>> roads = Graph.from_edges([("a", "b", 1), ("b", "c", 1), ("a", "c", 5)])
    >>> tolls = [("a", "b"), ("b", "c")]
    >>> [red_edge_paths(roads, tolls, limit).distance("a", "c") for limit in (1, 2)]
    [5, 2]
    """
    check_method(method, ["sweep", "elimination", "zwick", "seidel"])
    graph, settings = prepare(graph, options)
    graph, is_red = _red_mask(graph, red, settings.listing_of(graph))
    network, limit = IntegerGraph.of(graph, settings), check_int(limit, "limit", 0)
    is_red = network.by_edge(is_red)
    problem = ShortestPathProblem(network, network.sources(sources), settings)
    problem.check_cycles()  # the copies would hide a negative cycle that has a red edge
    most_red_on_a_path = min(limit, int(is_red.sum()), max(network.size - 1, 0))
    copies = most_red_on_a_path + 1
    advice = "pass a smaller " + argument("limit", wording="limit")
    budget = settings.budget(f"{copies:,} copies of the graph", advice)
    budget.check(_BYTES_PER_ARC * copies * len(network.arcs.tails))
    layered = replace(problem, network=_layered(network, is_red, copies))
    if method == "seidel":
        from semiring.algorithms.small_weights.methods.seidel import with_one_red_edge

        if limit != 1:
            raise UnsupportedError(f'method "seidel" needs a limit of 1, not {limit}; ' + USE_THE_SWEEP)
        return _RedEdgePaths(network, layered, with_one_red_edge(problem, is_red))
    solution, size = solve(layered, method), network.size
    table = materialize(solution.distances)
    to_each_copy = (table[:, copy * size : (copy + 1) * size] for copy in range(copies))
    least = reduce(operator.add, to_each_copy)  # addition in `MinPlus` takes the minimum
    return _RedEdgePaths(network, layered, Solution(solution.method, solution.backend, least))


class _RedEdgePaths(ShortestPaths):
    """A result that finds a path in the copies of the graph, by one more search from the path's source."""

    def __init__(self, network: IntegerGraph, layered: ShortestPathProblem, solution: Solution) -> None:
        super().__init__(network, layered.sources, solution)
        # That search needs no cluster and no progress bar, and a result must be picklable.
        self._layered = replace(layered, settings=replace(layered.settings, runner=Runner()))

    def path(self, u: Hashable, v: Hashable) -> list[Any] | None:
        if self._is_own_column(*self._cell(u, v)):
            return super().path(u, v)
        nearest = self._nearest_copies(u, v)
        if not nearest:
            return None
        search, source, end = nearest[0]  # with the fewest red edges, no vertex is met twice
        return self._labels(search.path(source, end) or [])

    def paths(self, u: Hashable, v: Hashable) -> Iterator[list[Any]]:
        if self._is_own_column(*self._cell(u, v)):
            return super().paths(u, v)
        nearest = self._nearest_copies(u, v)
        walks = (self._labels(walk) for search, source, end in nearest for walk in search.paths(source, end))
        return (walk for walk in walks if len(set(walk)) == len(walk))

    def _nearest_copies(self, u: Hashable, v: Hashable) -> list[tuple[ShortestPaths, int, int]]:
        """For each copy of `v` that is nearest to `u`, return the search from `u`, and the two vertices."""
        row, target = self._cell(u, v)
        if (least := self._length(row, target)) == math.inf:
            return []
        problem = replace(self._layered, sources=self._sources[row : row + 1])
        search = ShortestPaths(problem.network, problem.sources, solve(problem, "sweep"))
        source, ends = int(self._sources[row]), range(target, problem.network.size, self._network.size)
        lengths = {end: search.distance(source, end) for end in ends}
        reached = [end for end in ends if lengths[end] != math.inf]
        nearest = [end for end in reached if is_tight(0, lengths[end], least, self._network.tolerance)]
        return [(search, source, end) for end in sorted(nearest, key=lengths.__getitem__)]

    def _labels(self, walk: list[int]) -> list[Any]:
        return self._network.labels(vertex % self._network.size for vertex in walk)


def _layered(network: IntegerGraph, is_red: Array, copies: int) -> IntegerGraph:
    """Return a graph in which vertex c · n + v stands for being at v after taking c red edges."""
    size, (tails, heads, edges) = network.size, network.arcs
    step = is_red[edges].astype(np.int8)  # a red arc leads to the next copy, and any other stays in its own
    copy, arcs = np.nonzero(np.arange(copies)[:, None] + step < copies)
    layered_tails = copy * size + tails[arcs]
    layered_heads = (copy + step[arcs]) * size + heads[arcs]
    nodes, lengths = tuple(range(copies * size)), network.edge_lengths[edges[arcs]]
    layered = from_arcs(nodes, layered_tails, layered_heads, lengths, LengthDecoder())
    return replace(layered, tolerance=network.tolerance)


def _red_mask(graph: Graph, red: Any, listing: Listing) -> tuple[Graph, Array]:
    """Return the graph, made directed if an edge is red one way only, and a mask of its red edges."""
    if not (callable(red) or isinstance(red, Mapping) or is_keyed_by_edge(red)):
        if isinstance(red, str) or not isinstance(red, Iterable) or hasattr(red, "columns"):
            raise InputError(
                argument("red", wording="red")
                + f" must be a collection of edges (u, v) or a function, not {short_repr(red)}"
            )
        red = list(red)
        if not red or not all(isinstance(entry, bool | np.bool_) for entry in red):
            return graph, _mask_of_listed_edges(graph, red, listing)
    graph, truths = per_arc(graph, red, "red", listing)
    return graph, np.array(list(map(bool, truths)), bool)


def _mask_of_listed_edges(graph: Graph, red: list[Any], listing: Listing) -> Array:
    known, chosen = given_pairs(listing.graph), set()
    for given in red:
        if not isinstance(given, tuple | list | np.ndarray) or tuple(given) not in known:
            raise InputError(
                argument("red", wording="red")
                + f" lists {short_repr(given)}, which is not an edge (u, v) of the graph"
            )
        chosen.add(tuple(given))
    return np.array([not chosen.isdisjoint(spellings(graph, u, v)) for u, v in graph.edges], bool)
