"""Integer graphs that are made from other ones."""

from dataclasses import replace
from typing import Any

import numpy as np

from semiring.algorithms.cycles.detection import reachable
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.length_decoders import LengthDecoder
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.backends.primitives import Array
from semiring.graphs import Graph
from semiring.graphs.edge_tables import EdgeTable
from semiring.graphs.graph import edge_table
from semiring.graphs.weights import Weights


def from_arcs(
    nodes: tuple[Any, ...], tails: Array, heads: Array, lengths: Array, decoder: LengthDecoder
) -> IntegerGraph:
    """Return the directed multigraph that has these arcs."""
    graph = Graph(nodes, directed=True, multigraph=True, _table=EdgeTable(tails, heads, None))
    return IntegerGraph.with_lengths(graph, lengths, decoder)


def reversed_network(network: IntegerGraph) -> IntegerGraph:
    """Return the graph in which every arc points the other way."""
    tails, heads, edges = network.arcs
    return from_arcs(network.graph.nodes, heads, tails, network.edge_lengths[edges], network.decoder)


def without_unreached_cycles(problem: ShortestPathProblem) -> ShortestPathProblem:
    """Give length 1 to the edges that no source reaches, for a method that solves all pairs at once.

    The sources' answers stay the same, and no cycle of length 0 or less is left elsewhere in the graph.
    """
    network = problem.network
    if problem.reweighted.edges.lengths is None:
        return problem
    reached = reachable(network, problem.sources)[edge_table(network.graph).tails]
    return replace(problem, network=replace(network, lengths=np.where(reached, network.edge_lengths, 1)))


def weights_or_ones(graph: Graph) -> Weights:
    """Return the weights of the edges, or weight 1 for each if the graph has none."""
    return edge_table(graph).weights or Weights(np.ones(graph.num_edges, int), 1, int)
