"""The derived graph behind `no_through=`, in which no path can pass the vertices of that option.

Each such vertex is split in two. It keeps its number and the arcs that enter it, so that paths can only end
there. A new vertex with the same label takes over the arcs that leave it, so that paths can only start there.
Algorithms search the derived graph as they would any other, from the new vertices.

What is left to them is the pair of a split vertex with itself. In the derived graph that is a pair like any
other, which round trips join and the path without edges does not.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semiring.backends.primitives import Array
from semiring.graphs import Graph
from semiring.graphs.edge_tables import EdgeTable, both_directions
from semiring.graphs.graph import edge_table, has_ordered_pairs, position


@dataclass(frozen=True, eq=False)
class VertexSplit:
    """How a derived graph corresponds to the `given` one.

    Vertex v of the derived graph stands for the given vertex `owners[v]`, and edge e for `origins[e]`.
    """

    given: Graph
    owners: Array
    origins: Array

    @cached_property
    def starts(self) -> Array:
        """For each given vertex, the vertex of the derived graph at which its paths start."""
        size = self.given.num_nodes
        starts = np.arange(size)
        starts[self.owners[size:]] = np.arange(size, len(self.owners))
        return starts


def split_vertices(graph: Graph) -> tuple[Graph, VertexSplit]:
    """Return the directed graph in which the vertices `graph.no_through` are split, and how it was made."""
    rows, origins = edge_table(graph).rows, np.arange(graph.num_edges)
    if not graph.directed:
        rows, origins = both_directions(rows)
    closed = np.array([position(graph, label) for label in graph.no_through], int)
    split = VertexSplit(graph, np.concatenate([np.arange(graph.num_nodes), closed]), origins)
    table = EdgeTable(
        split.starts[rows.tails], rows.heads, rows.weights, two_way=not has_ordered_pairs(graph)
    )
    return Graph(graph.nodes + graph.no_through, True, graph.multigraph, table), split
