"""Longest paths, weights on vertices, uniqueness, and distances within an additive error."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Unpack

import numpy as np

from semiring import Capped
from semiring.algorithms.inputs.derived_graphs import from_arcs, weights_or_ones
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.length_decoders import to_integer_lengths
from semiring.algorithms.options import Options, prepare
from semiring.algorithms.results import ShortestPaths
from semiring.algorithms.shortest.distances import Vertices
from semiring.algorithms.shortest.methods import solve
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.backends import Matrix
from semiring.backends.primitives import affine, boolean_matrix, integers, shifted_rows
from semiring.errors import InputError
from semiring.graphs import Graph
from semiring.graphs.edge_columns import in_order, is_series, python_values
from semiring.graphs.edge_tables import EdgeTable
from semiring.graphs.graph import assemble, edge_table, position
from semiring.graphs.weights import Weights, exact_weights
from semiring.hints import argument
from semiring.scalars import short_repr


def longest_paths(
    graph: Any, *, sources: Vertices = None, method: str = "auto", **options: Unpack[Options]
) -> ShortestPaths:
    """The longest path from each source to each vertex of an acyclic graph.

    Without a path the distance is `-inf`. A cycle of positive weight raises `DivergenceError`.

    >>> from semiring.graphs import Graph
    >>> r = longest_paths(Graph.from_edges([("a", "b", 2), ("b", "c", 3), ("a", "c", 4)], directed=True))
    >>> r.distance("a", "c"), r.path("a", "c")
    (5, ['a', 'b', 'c'])
    """
    graph, settings = prepare(graph, options, as_lengths=False)
    graph = _with_heaviest_repeats(graph)
    weights = weights_or_ones(graph)
    network = IntegerGraph(graph, *to_integer_lengths(weights, -1)).with_ties(weights, settings)
    rows = network.positions(sources, "sources")
    return ShortestPaths(network, rows, solve(ShortestPathProblem(network, rows, settings), method))


def _with_heaviest_repeats(graph: Graph) -> Graph:
    """The edges that a longest walk may take. These include the loops of positive weight."""
    table = edge_table(graph)
    if table.left_out is None and (table.tails != table.heads).all():
        return graph
    tails, heads, weights = table.all_rows
    weights = weights or Weights(np.ones(len(tails), int), 1, int)
    negated = assemble(
        graph.nodes, tails, heads, weights.negated(), directed=graph.directed, multigraph=graph.multigraph
    )
    tails, heads, weights = edge_table(negated).rows
    return replace(graph, _table=EdgeTable(tails, heads, weights and weights.negated()))


def vertex_weighted_paths(
    graph: Any,
    weights: Mapping[Any, Any] | Callable[[Any], Any] | Iterable[Any],
    *,
    sources: Vertices = None,
    method: str = "auto",
    **options: Unpack[Options],
) -> ShortestPaths:
    """Shortest paths where a path weighs as much as its vertices, both ends included, and its edges' weights.

    `weights` is a dict, a function of the label, or a list in the order of `graph.nodes`. The edges of an
    unweighted graph add nothing.

    >>> from semiring.graphs import Graph
    >>> square = Graph.from_edges([("a", "b"), ("b", "d"), ("a", "c"), ("c", "d")])
    >>> r = vertex_weighted_paths(square, {"a": 1, "b": 7, "c": 2, "d": 1})
    >>> r.distance("a", "d"), r.path("a", "d")
    (4, ['a', 'c', 'd'])
    """
    graph, settings = prepare(graph, options)
    on_vertices = exact_weights(_per_vertex(graph, weights), lambda vertex: f"vertex {graph.nodes[vertex]!r}")
    on_both = _on_one_scale(on_vertices, edge_table(graph).weights)
    lengths, decoder = to_integer_lengths(on_both)
    tails, heads, edges = IntegerGraph(graph).arcs
    entering = affine(lengths[heads], 1, lengths[graph.num_nodes + edges] if graph.weighted else 0)
    network = from_arcs(graph.nodes, tails, heads, entering, decoder).with_ties(on_both, settings)
    rows = network.positions(sources, "sources")
    solution = solve(ShortestPathProblem(network, rows, settings), method)
    return ShortestPaths(
        network, rows, replace(solution, distances=shifted_rows(solution.distances, lengths[rows]))
    )


def _on_one_scale(first: Weights, second: Weights | None) -> Weights:
    if second is None:
        return first
    scale, kinds = math.lcm(first.scale, second.scale), (first.kind, second.kind)
    scaled = np.concatenate([affine(part.scaled, scale // part.scale) for part in (first, second)])
    return Weights(scaled, scale, Fraction if Fraction in kinds else float if float in kinds else int)


def _per_vertex(graph: Graph, weights: Any) -> list[Any]:
    if is_series(weights) and _is_keyed_by_vertex(graph, weights):
        weights = dict(zip(weights.index, python_values(weights), strict=True))
    if isinstance(weights, Mapping):
        missing = np.setdiff1d(np.arange(graph.num_nodes), [position(graph, label) for label in weights])
        if len(missing):
            raise InputError(
                argument("weights", wording="weights")
                + f" has no entry for {graph.nodes[missing[0]]!r}; give one for each vertex"
            )
        return [weights[label] for label in graph.nodes]
    if callable(weights):
        return list(map(weights, graph.nodes))
    if isinstance(weights, str) or not isinstance(weights, Iterable):
        raise InputError(
            argument("weights", wording="weights")
            + f" must be a list, a dict by vertex or a function, not {short_repr(weights)}"
        )
    listed = python_values(in_order("weights", weights, "give a list, a dict by vertex or a function"))
    if len(listed) != graph.num_nodes:
        raise InputError(
            argument("weights", wording="weights")
            + f" has {len(listed)} entries for {graph.num_nodes} vertices; give one for each"
        )
    return listed


def _is_keyed_by_vertex(graph: Graph, series: Any) -> bool:
    """An index that only numbers the entries says nothing, unless the vertices have those numbers."""
    labels = series.index.tolist()
    if not series.index.is_unique:
        raise InputError(
            argument("weights", wording="weights")
            + " is a series whose index repeats a label; give one entry for each vertex"
        )
    return bool(set(labels) == set(graph.nodes) or labels != list(range(len(labels))))


class UniquePaths(ShortestPaths):
    """Distances, and which pairs have exactly one shortest path."""

    _tables = ("unique", "distances")

    @cached_property
    def unique(self) -> Matrix:
        """A Boolean matrix of all the pairs."""
        assert self._solution.sums is not None
        return boolean_matrix(integers(self._solution.sums)[0] == 1)

    def is_unique(self, u: Hashable, v: Hashable) -> bool:
        """Whether there is one shortest path from `u` to `v`, and no other."""
        assert self._solution.sums is not None
        return bool(self._solution.sums[self._cell(u, v)] == 1)


def unique_shortest_paths(
    graph: Any, *, sources: Vertices = None, method: str = "auto", **options: Unpack[Options]
) -> UniquePaths:
    """Whether the shortest path from each source to each vertex is the only one.

    >>> from semiring.graphs import diamond_chain
    >>> r = unique_shortest_paths(diamond_chain(1))
    >>> r.is_unique(0, 1), r.is_unique(0, 3)
    (True, False)
    """
    graph, settings = prepare(graph, options)
    network = IntegerGraph.of(graph, settings)
    rows = network.positions(sources, "sources")
    return UniquePaths(network, rows, solve(ShortestPathProblem(network, rows, settings, Capped(2)), method))


def approximate_distances(
    graph: Any, error: Callable[[Any], Any], *, sources: Vertices = None, **options: Unpack[Options]
) -> ShortestPaths:
    """An estimate from d to d + `error(d)` of each distance d, and a path that is no longer.

    The weights must be small and positive. An estimate is too high with probability below 1e-9 in all.
    `shortest_paths` is exact, and usually quicker.

    >>> from semiring.graphs import grid
    >>> 38 <= approximate_distances(grid(20, 20), lambda d: d**0.5, seed=0).distance((0, 0), (19, 19)) <= 44
    True
    """
    from semiring.algorithms.paper.methods.additive import estimate

    if not callable(error):
        raise InputError(
            argument("error", wording="error")
            + f" must be a function of the distance, such as lambda d: 2, not {short_repr(error)}"
        )
    graph, settings = prepare(graph, options)
    network = IntegerGraph.of(graph)
    return estimate(ShortestPathProblem(network, network.positions(sources, "sources"), settings), error)
