"""The adjacency matrix of a graph, with the edges and values that `all_pairs` sums over."""

from typing import Any

from semiring import Semiring
from semiring.algorithms.inputs.all_edges import valued_edges
from semiring.algorithms.inputs.edge_listing import Listing
from semiring.algorithms.inputs.edge_values import Values, edge_vector
from semiring.backends import Matrix
from semiring.graphs import as_graph
from semiring.graphs.edge_tables import both_directions
from semiring.graphs.graph import edge_table


def adjacency_matrix(graph: Any, semiring: Semiring, values: Values | None) -> Matrix:
    """Do the work of `Matrix.from_graph`."""
    given = as_graph(graph)
    valued, elements, _ = valued_edges(given, semiring, values, Listing.of(given))
    rows, vector = edge_table(valued).rows, edge_vector(valued, semiring, elements)
    if not valued.directed:
        rows, origins = both_directions(rows)
        vector = vector[origins]
    return Matrix.from_entries(rows.tails, rows.heads, vector, (given.num_nodes, given.num_nodes), semiring)
