"""Networks made from another one."""

from dataclasses import replace
from typing import Any

import numpy as np

from semiring.algorithms.cycles import reachable
from semiring.algorithms.network import Network
from semiring.algorithms.problem import Problem
from semiring.algorithms.rulers import Ruler
from semiring.backends.planes import Array
from semiring.graphs import Graph
from semiring.graphs.edge_tables import EdgeTable
from semiring.graphs.graph import edge_table
from semiring.graphs.weights import Weights


def from_arcs(nodes: tuple[Any, ...], tails: Array, heads: Array, lengths: Array, ruler: Ruler) -> Network:
    graph = Graph(nodes, True, True, EdgeTable(tails, heads, None))
    return Network(graph, None if (lengths == 1).all() else lengths, ruler)


def reversed_network(network: Network) -> Network:
    tails, heads, edges = network.arcs
    return from_arcs(network.graph.nodes, heads, tails, network.edge_lengths[edges], network.ruler)


def without_unreached_cycles(problem: Problem) -> Problem:
    """The same answers for the sources, in a network where every other vertex has an answer too."""
    network = problem.network
    if problem.reweighted.edges.lengths is None:
        return problem
    reached = reachable(network, problem.sources)[edge_table(network.graph).tails]
    return replace(problem, network=replace(network, lengths=np.where(reached, network.edge_lengths, 1)))


def weights_or_ones(graph: Graph) -> Weights:
    return edge_table(graph).weights or Weights(np.ones(graph.num_edges, int), 1, int)
