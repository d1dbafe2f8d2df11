"""The walks that `all_pairs` sums: a graph whose edges carry elements of a semiring."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from semiring import Semiring
from semiring.algorithms.cycles.johnson import find_cycle, reachable
from semiring.algorithms.inputs.all_edges import valued_edges
from semiring.algorithms.inputs.edge_listing import Listing
from semiring.algorithms.inputs.edge_values import Values, encoded
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.integer_values import ScaledValues, scale_values
from semiring.backends.primitives import Array, EdgeList, affine, layout_of
from semiring.graphs import Graph
from semiring.graphs.edge_tables import EdgeTable
from semiring.graphs.graph import edge_table


@dataclass(frozen=True, eq=False)
class SemiringGraph:
    """A walk in `network` stands for the product of its edges' values."""

    network: IntegerGraph
    scaled: ScaledValues

    @staticmethod
    def of(
        graph: Graph, semiring: Semiring, values: Values | None, sources: Array, listing: Listing
    ) -> "SemiringGraph":
        """Only the edges that can add to a sum from `sources` are kept."""
        graph, elements, exact = valued_edges(graph, semiring, values, listing)
        table, network, planes = edge_table(graph), IntegerGraph(graph), encoded(graph, semiring, elements)
        walks = SemiringGraph(
            network, scale_values(semiring, planes, exact, lambda: _some_cycle(network) is not None)
        )
        walks = walks.edge_subgraph(~walks._absent & ~(walks._absorbed & (table.tails == table.heads)))
        if walks.is_zero_closed:
            return walks
        reached = reachable(walks.network, sources)[edge_table(walks.network.graph).tails]
        return walks.edge_subgraph(reached)._with_loops_once()

    @property
    def semiring(self) -> Semiring:
        return self.scaled.semiring

    @cached_property
    def is_zero_closed(self) -> bool:
        """Whether 1 + a = 1 for each edge, and so for each walk. Then no cycle adds to a sum."""
        return bool(self._absorbed.all())

    @cached_property
    def cycle(self) -> list[int] | None:
        """The vertices of some cycle."""
        return _some_cycle(self.network)

    @cached_property
    def arithmetic(self) -> tuple[Semiring, list[Any]]:
        """The semiring for single elements, and the element of each edge."""
        layout, values = layout_of(self.semiring), self.scaled.values
        return layout.scalar_semiring(values), layout.decode(values).tolist()

    def edge_subgraph(self, kept: Array) -> "SemiringGraph":
        """The walks along the edges in a mask."""
        if kept.all():
            return self
        table = edge_table(self.network.graph)
        return self._over(table.tails[kept], table.heads[kept], kept, self.network.directed)

    def parts(self) -> tuple["SemiringGraph", "SemiringGraph"]:
        """For a semiring of pairs, the same walks over each of its two."""
        first, second = (SemiringGraph(self.network, part) for part in self.scaled.parts())
        return first, second

    def without_zero_edges(self) -> "SemiringGraph":
        """Without the edges whose value is zero."""
        return self.edge_subgraph(~self._absent)

    def as_integer_graph(self) -> IntegerGraph:
        """The network that has these values, all finite and in `MinPlus`, as its lengths."""
        lengths = affine(self.scaled.values, 1)
        return IntegerGraph(
            self.network.graph, None if (lengths == 1).all() else lengths, self.scaled.decoders
        )

    def edges(self, lengths: Array | None = None) -> EdgeList:
        table = edge_table(self.network.graph)
        return EdgeList(self.network.size, table.tails, table.heads, lengths, self.network.directed)

    @cached_property
    def _absent(self) -> Array:
        return layout_of(self.semiring).is_zero(self.scaled.values)

    @cached_property
    def _absorbed(self) -> Array:
        layout = layout_of(self.semiring)
        one = layout.full((1,), self.semiring.one)
        return layout.equal(layout.add(one, self.scaled.values), one)

    def _with_loops_once(self) -> "SemiringGraph":
        """An undirected edge is two arcs, but a loop can be walked in only one way."""
        table = edge_table(self.network.graph)
        if self.network.directed or (table.tails != table.heads).all():
            return self
        tails, heads, edges = self.network.arcs
        kept = (tails != heads) | (edges == np.arange(len(edges)))
        return self._over(tails[kept], heads[kept], edges[kept], directed=True)

    def _over(self, tails: Array, heads: Array, edges: Array, directed: bool) -> "SemiringGraph":
        graph = self.network.graph
        part = Graph(graph.nodes, directed, graph.multigraph, EdgeTable(tails, heads, None))
        return SemiringGraph(IntegerGraph(part), self.scaled.take(edges))


def _some_cycle(network: IntegerGraph) -> list[int] | None:
    return find_cycle(network, np.full(network.graph.num_edges, True))
