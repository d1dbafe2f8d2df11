"""A graph as the algorithms see it: numbered vertices, and lengths that are whole numbers."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from semiring.algorithms.inputs.length_decoders import LengthDecoder, to_integer_lengths
from semiring.algorithms.inputs.options import Settings
from semiring.algorithms.inputs.tolerance import tolerance_for, zero_edge_allowances
from semiring.algorithms.inputs.vertex_sets import Vertices, vertex_positions
from semiring.algorithms.inputs.vertex_split import VertexSplit, split_vertices
from semiring.backends import Matrix
from semiring.backends.primitives import Array, Csr, from_coo, from_lengths
from semiring.graphs import Graph
from semiring.graphs.graph import edge_table
from semiring.graphs.weights import Weights

_Vector = TypeVar("_Vector", Array, Matrix)


class CooArcs(NamedTuple):
    """Arcs in coordinate (COO) form: arc k leads from `tails[k]` to `heads[k]` along the edge `edges[k]`."""

    tails: Array
    heads: Array
    edges: Array


@dataclass(frozen=True, eq=False)
class IntegerGraph:
    """The vertices and edges of `graph`, by their numbers, with an integer length for each edge.

    `lengths` may have either sign, and `None` means that all are 1. `decoder` converts sums of lengths into
    the user's units. `tolerance` and `zero_cycles` say which paths tie, as the options of those names do.
    By convention a variable of this class is called `network`, and one that holds a `Graph` is `graph`.

    If there is a `split`, then `graph` was derived from the user's graph to obey `no_through`. Arguments
    and results then refer to the `given` graph, whose vertices keep their numbers as the ends of paths.
    """

    graph: Graph
    lengths: Array | None = None
    decoder: LengthDecoder = field(default_factory=LengthDecoder)
    tolerance: float = 0.0
    zero_cycles: str = "raise"
    split: VertexSplit | None = None

    @staticmethod
    def of(graph: Graph, settings: Settings | None = None) -> "IntegerGraph":
        """Measure the weights of `graph` in their largest common unit, and obey its `no_through`.

        So a graph whose weights are all equal is searched as an unweighted one. Without `settings`, only
        equal lengths tie.
        """
        weights = edge_table(graph).weights
        if weights is None:
            network = IntegerGraph(graph)
        else:
            network = IntegerGraph.with_lengths(graph, *to_integer_lengths(weights))
        return (network if settings is None else network.with_ties(weights, settings)).obeying_no_through()

    @staticmethod
    def with_lengths(graph: Graph, lengths: Array, decoder: LengthDecoder) -> "IntegerGraph":
        """Give `graph` these lengths. If all are 1, it is searched as an unweighted graph."""
        return IntegerGraph(graph, None if (lengths == 1).all() else lengths, decoder)

    def with_ties(self, weights: Weights | None, settings: Settings) -> "IntegerGraph":
        """Return a copy with the ties that `settings` ask for. The lengths were made from `weights`."""
        requested = settings.default_tolerance if settings.tolerance is None else settings.tolerance
        tolerance = tolerance_for(weights, requested)
        return replace(self, tolerance=tolerance, zero_cycles=settings.zero_cycles)

    def obeying_no_through(self) -> "IntegerGraph":
        """Return the network in which no path can pass the vertices `graph.no_through`."""
        if not self.graph.no_through:
            return self
        graph, split = split_vertices(self.graph)
        lengths = None if self.lengths is None else self.lengths[split.origins]
        return replace(self, graph=graph, lengths=lengths, split=split)

    @property
    def given(self) -> Graph:
        """The graph before any vertex was split."""
        return self.graph if self.split is None else self.split.given

    def starts(self, vertices: Array) -> Array:
        """Return the vertices at which the paths from these given `vertices` start."""
        return vertices if self.split is None else self.split.starts[vertices]

    def start_of(self, vertex: int) -> int:
        """Return `starts` for one vertex."""
        return vertex if self.split is None else int(self.split.starts[vertex])

    def owners(self, vertices: Array) -> Array:
        """Return the given vertices that these `vertices` stand for."""
        return vertices if self.split is None else self.split.owners[vertices]

    def by_edge(self, values: _Vector) -> _Vector:
        """Return a value for each edge, from `values` for the edges of the given graph."""
        return values if self.split is None else values[self.split.origins]

    def placed(self, values: Array, *, at_starts: bool) -> Array:
        """Return a number for each vertex, with those of the given vertices at the starts or at the ends."""
        if self.split is None:
            return values
        placed = np.zeros(self.size, values.dtype)
        placed[self.split.starts if at_starts else slice(len(values))] = values
        return placed

    @property
    def size(self) -> int:
        return self.graph.num_nodes

    @property
    def directed(self) -> bool:
        return self.graph.directed

    @cached_property
    def edge_lengths(self) -> Array:
        """The length of each edge, as an array even if all are 1."""
        return np.ones(self.graph.num_edges, int) if self.lengths is None else self.lengths

    @cached_property
    def longest(self) -> int:
        """An upper bound on the distances."""
        return int(self.edge_lengths.max(initial=0)) * self.size

    @cached_property
    def allowances(self) -> Array | None:
        """The slack below which each edge ties within the tolerance, or `None` if that is its length."""
        if not self.tolerance or not self.directed or self.lengths is None:
            return None
        return zero_edge_allowances(self.size, self.arcs.tails, self.arcs.heads, self.lengths)

    @cached_property
    def arcs(self) -> CooArcs:
        """The edges in their own order, followed in an undirected graph by their reversals."""
        table = edge_table(self.graph)
        tails, heads, edges = table.tails, table.heads, np.arange(len(table.tails))
        if self.directed:
            return CooArcs(tails, heads, edges)
        return CooArcs(np.concatenate([tails, heads]), np.concatenate([heads, tails]), np.tile(edges, 2))

    def leaving(self, vertex: int) -> list[tuple[int, int]]:
        """Return the head and the edge of each arc out of `vertex`."""
        return self.arcs_by_tail.leaving(vertex)

    def entering(self, vertex: int) -> list[tuple[int, int]]:
        """Return the tail and the edge of each arc into `vertex`."""
        return self.arcs_by_head.leaving(vertex)

    @cached_property
    def arcs_by_tail(self) -> Csr:
        return Csr.from_arcs(self.size, self.arcs.tails, self.arcs.heads, self.arcs.edges)

    @cached_property
    def arcs_by_head(self) -> Csr:
        return Csr.from_arcs(self.size, self.arcs.heads, self.arcs.tails, self.arcs.edges)

    def matrix(self, values: Matrix | None = None) -> Matrix:
        """Return the adjacency matrix, in which the `values` of parallel edges are summed.

        `values` is a vector with an entry for each edge. By default it is the lengths, over `MinPlus`.
        """
        if values is None:
            values = from_lengths(self.edge_lengths)
        tails, heads, edges = self.arcs
        may_repeat = self.graph.multigraph or bool((tails == heads).any())
        return from_coo((self.size, self.size), tails, heads, values[edges], sum_repeats=may_repeat)

    def positions(self, labels: Vertices, name: str, *, for_table: bool = True) -> Array:
        """Return `vertex_positions` for the argument called `name`, or all the numbers for `None`."""
        if labels is None:
            return np.arange(self.given.num_nodes)
        return vertex_positions(self.given, labels, name, for_table=for_table)

    def sources(self, labels: Vertices) -> Array:
        """Return the vertex at which to start for each row of a table, given the argument `sources`."""
        return self.starts(self.positions(labels, "sources"))

    def labels(self, vertices: Iterable[int]) -> list[Any]:
        """Return the user's labels of these vertices."""
        return list(map(self.graph.nodes.__getitem__, vertices))
