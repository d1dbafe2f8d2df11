"""Graphs with exact weights: made from edges, converted from other libraries, read, written or generated."""

from semiring.graphs.convert import as_graph
from semiring.graphs.generators import diamond_chain, grid, layered_graph
from semiring.graphs.graph import Graph
from semiring.graphs.reading import read_demand, read_graph
from semiring.graphs.writing import write_graph

__all__ = [
    "Graph",
    "as_graph",
    "diamond_chain",
    "grid",
    "layered_graph",
    "read_demand",
    "read_graph",
    "write_graph",
]
