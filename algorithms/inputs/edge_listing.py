"""How a graph that an algorithm has derived corresponds to the graph that the user gave."""

from typing import NamedTuple

import numpy as np

from semiring.backends.primitives import Array
from semiring.graphs import Graph
from semiring.graphs.changes import NO_MATCH, matches
from semiring.graphs.edge_tables import Rows
from semiring.graphs.graph import edge_table

UNLISTED = NO_MATCH


class Listing(NamedTuple):
    """Edge i of the derived graph is `graph.edges[positions[i]]`, unless its position is `UNLISTED`.

    Arguments with a value for each edge, and scores of edges, follow the user's `graph`.
    """

    graph: Graph
    positions: Array

    @staticmethod
    def of(graph: Graph) -> "Listing":
        """Return the listing of a graph that is the user's own."""
        return Listing(graph, np.arange(graph.num_edges))

    def followed_by(self, positions: Array) -> "Listing":
        """Return the listing of a graph whose edges are at these `positions` in the derived one."""
        # UNLISTED is -1, so as an index it picks the entry that is appended here.
        return Listing(self.graph, np.append(self.positions, UNLISTED)[positions])


def positions_by_ends(graph: Graph, rows: Rows) -> Array:
    """Return for each row the position of an edge of `graph` with the same ends, or `UNLISTED`."""
    known = edge_table(graph).rows.pair_keys(graph.num_nodes, graph.directed)
    wanted = rows.pair_keys(graph.num_nodes, graph.directed)
    return matches(wanted, known)
