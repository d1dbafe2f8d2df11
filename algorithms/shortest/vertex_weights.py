"""Shortest paths in a graph whose vertices have weights."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.labelled_frames import vertex_entries
from semiring.algorithms.inputs.length_decoders import to_integer_lengths
from semiring.algorithms.inputs.options import Options, prepare
from semiring.algorithms.inputs.vertex_sets import Vertices, warn_if_positions_look_like_labels
from semiring.algorithms.results import ShortestPaths
from semiring.algorithms.shared_docs import shared_docs
from semiring.algorithms.shortest.methods import solve
from semiring.algorithms.shortest_problem.derived_graphs import from_arcs
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.backends.primitives import affine
from semiring.errors import InputError
from semiring.graphs import Graph
from semiring.graphs.edge_columns import in_order, is_series, python_values
from semiring.graphs.frames import is_frame
from semiring.graphs.graph import edge_table, position
from semiring.graphs.weights import concatenated, exact_weights
from semiring.hints import argument
from semiring.scalars import short_repr


@shared_docs
def vertex_weighted_paths(
    graph: Any,
    weights: Mapping[Any, Any] | Callable[[Any], Any] | Iterable[Any],
    *,
    sources: Vertices = None,
    method: str = "auto",
    **options: Unpack[Options],
) -> ShortestPaths:
    """Find shortest paths in a graph whose vertices have weights.

    A path weighs as much as its vertices, both ends included, plus the weights of its edges. The edges of an
    unweighted graph add nothing.

    Parameters
    ----------
    %(graph)s
    weights : dict, sequence or callable
        The weight of each vertex: a dict or a pandas series by vertex, a frame of vertices and weights, a
        sequence in the order of ``graph.nodes``, or a function of the vertex.
    %(sources)s
    %(distance_method)s
    %(options)s

    Returns
    -------
    ShortestPaths
        The distances and paths. The distance from a vertex to itself is that vertex's weight.

    Raises
    ------
    %(negative_cycle)s
    %(common_errors)s

    Examples
    --------
    >>> from semiring.graphs import Graph
    >>> square = Graph.from_edges([("a", "b"), ("b", "d"), ("a", "c"), ("c", "d")])
    >>> r = vertex_weighted_paths(square, {"a": 1, "b": 7, "c": 2, "d": 1})
    >>> r.distance("a", "d"), r.path("a", "d")
    (4, ['a', 'c', 'd'])
    """
    graph, settings = prepare(graph, options)
    given = _per_vertex(graph, weights)
    vertex_weights = exact_weights(given, lambda vertex: f"vertex {graph.nodes[vertex]!r}")
    edge_weights = edge_table(graph).weights
    all_weights = vertex_weights if edge_weights is None else concatenated(vertex_weights, edge_weights)
    lengths, decoder = to_integer_lengths(all_weights)
    vertex_lengths, edge_lengths = lengths[: graph.num_nodes], lengths[graph.num_nodes :]
    # Each arc takes on the weight of its head. That leaves only the source's own weight to add at the end.
    tails, heads, edges = IntegerGraph(graph).arcs
    arc_lengths = affine(vertex_lengths[heads], 1, edge_lengths[edges] if graph.weighted else 0)
    network = from_arcs(graph.nodes, tails, heads, arc_lengths, decoder).with_ties(all_weights, settings)
    network = replace(network, graph=replace(network.graph, no_through=graph.no_through)).obeying_no_through()
    rows = network.sources(sources)
    solution = solve(ShortestPathProblem(network, rows, settings), method)
    return ShortestPaths(
        network, rows, replace(solution, source_lengths=vertex_lengths[network.owners(rows)])
    )


def _per_vertex(graph: Graph, weights: Any) -> list[Any]:
    """Return the argument `weights` as a list in the order of `graph.nodes`."""
    if is_frame(weights):
        named = argument("weights", wording="weights")
        labels, values = vertex_entries(graph, weights, named)
        weights = dict(zip(labels, values, strict=True))
        if len(weights) < len(labels):
            raise InputError(named + " is a frame that repeats a vertex; give one row for each")
    elif is_series(weights) and _is_keyed_by_vertex(graph, weights):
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
    warn_if_positions_look_like_labels(graph, argument("weights", wording="weights"), "a dict by vertex")
    return listed


def _is_keyed_by_vertex(graph: Graph, series: Any) -> bool:
    """Return whether the index names vertices. An index 0, 1, 2, ... does so only if those are labels."""
    labels = series.index.tolist()
    if not series.index.is_unique:
        raise InputError(
            argument("weights", wording="weights")
            + " is a series whose index repeats a label; give one entry for each vertex"
        )
    return bool(set(labels) == set(graph.nodes) or labels != list(range(len(labels))))
