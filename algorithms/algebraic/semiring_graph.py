"""The input of `all_pairs`: a graph whose edges carry elements of a semiring."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from semiring import Semiring
from semiring.algorithms.cycles.detection import find_cycle, reachable
from semiring.algorithms.inputs.all_edges import ValuedEdges
from semiring.algorithms.inputs.edge_values import edge_vector
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.integer_values import ScaledValues, scale_single_lengths, scale_values
from semiring.algorithms.shortest_problem.derived_graphs import reversed_network
from semiring.backends import EdgeList, Matrix
from semiring.backends.primitives import (
    Array,
    absorbed_mask,
    affine,
    concatenate,
    nonzero_mask,
    ones_vector,
    scalar_arithmetic,
    single_lengths,
)
from semiring.graphs import Graph
from semiring.graphs.edge_tables import EdgeTable
from semiring.graphs.graph import edge_table


@dataclass(frozen=True, eq=False)
class SemiringGraph:
    """The vertices and edges of `network`, with an element of a semiring on each edge.

    A walk stands for the product of its edges' values. The lengths of `network` are not used.
    """

    network: IntegerGraph
    scaled: ScaledValues

    @staticmethod
    def of_edges(edges: ValuedEdges, semiring: Semiring) -> "SemiringGraph":
        """Check the user's elements, and restate them in exact numbers."""
        graph, elements, exact = edges
        network = IntegerGraph(graph)
        scaled = scale_single_lengths(semiring, elements, exact) or scale_values(
            edge_vector(graph, semiring, elements), exact, lambda: find_cycle(network) is not None
        )
        return SemiringGraph(network, scaled)

    def obeying_no_through(self) -> "SemiringGraph":
        """Return the graph in which no walk can pass the vertices `no_through`, which are split.

        The walk without edges must still join the two halves of such a vertex. It becomes a detour of value
        one over a vertex labelled None, and the edges of these detours come last.
        """
        network = self.network.obeying_no_through()
        if network.split is None:
            return self
        table, starts = edge_table(network.graph), np.arange(self.network.size, network.size)
        detours = starts + len(starts)
        tails = np.concatenate([table.tails, starts, detours])
        heads = np.concatenate([table.heads, detours, network.owners(starts)])
        graph = Graph(network.graph.nodes + (None,) * len(starts), True, True, EdgeTable(tails, heads, None))
        values = concatenate([network.by_edge(self.values), ones_vector(2 * len(starts), self.semiring)])
        return SemiringGraph(IntegerGraph(graph), self.scaled._replace(values=values))

    def between(self, sources: Array, targets: Array | None) -> "SemiringGraph":
        """Drop the edges that cannot add to a sum from `sources` to `targets`, or to any vertex."""
        table = edge_table(self.network.graph)
        useless_loops = self._absorbed & (table.tails == table.heads)
        useful = self.edge_subgraph(nonzero_mask(self.values) & ~useless_loops)
        if useful.is_zero_closed:
            return useful
        # A cycle may make a sum diverge, but it must do no harm where none of those walks passes it.
        if not useful.has_plain_lengths:
            useful = useful.passed_between(sources, targets)
        return useful._with_loops_once()

    def passed_between(self, sources: Array, targets: Array | None) -> "SemiringGraph":
        """Return the graph of the edges on the walks from `sources` to `targets`, or to any vertex."""
        table = edge_table(self.network.graph)
        passed = reachable(self.network, sources)[table.tails]
        if targets is not None:
            passed &= reachable(reversed_network(self.network), targets)[table.heads]
        return self.edge_subgraph(passed)

    @property
    def semiring(self) -> Semiring:
        """The semiring in which sums are computed, which may differ from the user's."""
        return self.scaled.semiring

    @property
    def values(self) -> Matrix:
        """The vector of the edges' values."""
        return self.scaled.values

    @cached_property
    def is_zero_closed(self) -> bool:
        """Whether 1 + a = 1 for each edge, which Mohri calls 0-closed. Then no cycle adds to a sum."""
        return bool(self._absorbed.all())

    @cached_property
    def has_plain_lengths(self) -> bool:
        """Whether each edge is known to hold one length from 0 up, over `KShortest`. Then no sum diverges."""
        lengths = single_lengths(self.values)
        return lengths is not None and bool(lengths.min(initial=0) >= 0)

    @cached_property
    def cycle(self) -> list[int] | None:
        """The vertices of some cycle, or `None` if the graph is acyclic."""
        return find_cycle(self.network)

    @cached_property
    def arithmetic(self) -> tuple[Semiring, list[Any]]:
        """The semiring for arithmetic on single elements, and the element of each edge."""
        return scalar_arithmetic(self.values)

    def edge_subgraph(self, kept: Array) -> "SemiringGraph":
        """Return the graph of all the vertices and the edges in the mask `kept`."""
        if kept.all():
            return self
        table = edge_table(self.network.graph)
        return self._with_edges(table.tails[kept], table.heads[kept], kept, self.network.directed)

    def parts(self) -> tuple["SemiringGraph", "SemiringGraph"]:
        """For a semiring of pairs, return the graph of the first parts and that of the second parts."""
        first, second = self.scaled.parts()
        return SemiringGraph(self.network, first), SemiringGraph(self.network, second)

    def without_zero_edges(self) -> "SemiringGraph":
        """Return the graph without the edges whose value is the semiring's zero."""
        return self.edge_subgraph(nonzero_mask(self.values))

    def as_integer_graph(self) -> IntegerGraph:
        """Return the graph whose lengths are the values, which must be finite and over `MinPlus`."""
        lengths = affine(self.values.to_numpy(), 1)
        return IntegerGraph.with_lengths(self.network.graph, lengths, self.scaled.decoder)

    def edge_list(self, lengths: Array | None = None) -> EdgeList:
        """Return the edges as a sweep takes them."""
        table = edge_table(self.network.graph)
        return EdgeList(self.network.size, table.tails, table.heads, lengths, self.network.directed)

    @cached_property
    def _absorbed(self) -> Array:
        """A mask of the edges whose value a has 1 + a = 1."""
        return absorbed_mask(self.values)

    def _with_loops_once(self) -> "SemiringGraph":
        """Make the graph directed if it has undirected loops, which would count once in each direction."""
        table = edge_table(self.network.graph)
        if self.network.directed or (table.tails != table.heads).all():
            return self
        tails, heads, edges = self.network.arcs
        is_reversal = np.arange(len(edges)) >= len(table.tails)
        kept = ~(is_reversal & (tails == heads))
        return self._with_edges(tails[kept], heads[kept], edges[kept], directed=True)

    def _with_edges(self, tails: Array, heads: Array, origins: Array, directed: bool) -> "SemiringGraph":
        """Return the graph of these edges, which take the values of the present edges `origins`."""
        graph = self.network.graph
        derived = Graph(graph.nodes, directed, graph.multigraph, EdgeTable(tails, heads, None))
        return SemiringGraph(IntegerGraph(derived), self.scaled.take(origins))
