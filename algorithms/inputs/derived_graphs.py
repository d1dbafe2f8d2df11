"""Networks made from another one."""

from dataclasses import replace
from typing import Any

import numpy as np

from semiring.algorithms.cycles.johnson import reachable
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.length_decoders import LengthDecoder
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.backends.primitives import Array
from semiring.graphs import Graph
from semiring.graphs.edge_tables import EdgeTable
from semiring.graphs.graph import edge_table
from semiring.graphs.weights import Weights


def from_arcs(
    nodes: tuple[Any, ...], tails: Array, heads: Array, lengths: Array, decoder: LengthDecoder
) -> IntegerGraph:
    graph = Graph(nodes, True, True, EdgeTable(tails, heads, None))
    return IntegerGraph(graph, None if (lengths == 1).all() else lengths, decoder)


def reversed_network(network: IntegerGraph) -> IntegerGraph:
    tails, heads, edges = network.arcs
    return from_arcs(network.graph.nodes, heads, tails, network.edge_lengths[edges], network.decoder)


def without_unreached_cycles(problem: ShortestPathProblem) -> ShortestPathProblem:
    """The same answers for the sources, in a network where every other vertex has an answer too."""
    network = problem.network
    if problem.reweighted.edges.lengths is None:
        return problem
    reached = reachable(network, problem.sources)[edge_table(network.graph).tails]
    return replace(problem, network=replace(network, lengths=np.where(reached, network.edge_lengths, 1)))


def weights_or_ones(graph: Graph) -> Weights:
    return edge_table(graph).weights or Weights(np.ones(graph.num_edges, int), 1, int)
