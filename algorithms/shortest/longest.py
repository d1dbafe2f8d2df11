"""Longest paths, which are the shortest paths when the weights are negated."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.length_decoders import to_integer_lengths
from semiring.algorithms.inputs.options import Options, prepare
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.algorithms.results import ShortestPaths
from semiring.algorithms.shared_docs import shared_docs
from semiring.algorithms.shortest.methods import solve
from semiring.algorithms.shortest_problem.derived_graphs import weights_or_ones
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.graphs import Graph
from semiring.graphs.edge_tables import EdgeTable
from semiring.graphs.graph import assemble, edge_table
from semiring.graphs.weights import Weights


@shared_docs
def longest_paths(
    graph: Any, *, sources: Vertices = None, method: str = "auto", **options: Unpack[Options]
) -> ShortestPaths:
    """Find the longest path from each source to each vertex, in a graph without cycles of positive weight.

    The usual input is a directed acyclic graph. Of repeated edges, the heaviest counts.

    Parameters
    ----------
    %(graph)s
    %(sources)s
    %(distance_method)s
    %(options)s

    Returns
    -------
    ShortestPaths
        Its distances and paths are the longest ones. Where there is no path, the distance is ``-inf``.

    Raises
    ------
    DivergenceError
        If a source reaches a cycle of positive weight. An undirected edge is a cycle, there and back.
    %(common_errors)s

    Examples
    --------
    >>> from semiring.graphs import Graph
    >>> r = longest_paths(Graph.from_edges([("a", "b", 2), ("b", "c", 3), ("a", "c", 4)], directed=True))
    >>> r.distance("a", "c"), r.path("a", "c")
    (5, ['a', 'b', 'c'])
    """
    graph, settings = prepare(graph, options, as_lengths=False)
    graph = _with_heaviest_repeats(graph)
    weights = weights_or_ones(graph)
    lengths, decoder = to_integer_lengths(weights, sign=-1)
    network = IntegerGraph(graph, lengths, decoder).with_ties(weights, settings).obeying_no_through()
    rows = network.sources(sources)
    return ShortestPaths(network, rows, solve(ShortestPathProblem(network, rows, settings), method))


def _with_heaviest_repeats(graph: Graph) -> Graph:
    """Return the graph of the edges that a longest walk may take, with its loops of positive weight.

    A `Graph` keeps the lightest of repeated edges and its negative loops, so it is rebuilt negated.
    """
    table = edge_table(graph)
    if table.left_out is None and (table.tails != table.heads).all():
        return graph
    tails, heads, weights = table.all_rows
    weights = weights or Weights(np.ones(len(tails), int), 1, int)
    negated = assemble(
        graph.nodes, tails, heads, weights.negated(), directed=graph.directed, multigraph=graph.multigraph
    )
    tails, heads, weights = edge_table(negated).rows
    return replace(graph, _table=EdgeTable(tails, heads, None if weights is None else weights.negated()))
