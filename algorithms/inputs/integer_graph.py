"""A graph as the algorithms see it: numbered vertices, and lengths that are whole numbers."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from semiring import MinPlus, Semiring
from semiring.algorithms.inputs.length_decoders import LengthDecoder, to_integer_lengths
from semiring.algorithms.inputs.tolerance import tolerance_for
from semiring.algorithms.inputs.vertex_sets import vertex_positions
from semiring.algorithms.options import Settings
from semiring.backends import Matrix
from semiring.backends.primitives import Array, ArrayTree, downcast, layout_of, take, tree_map, wrap
from semiring.graphs import Graph
from semiring.graphs.graph import edge_table
from semiring.graphs.weights import Weights

_SHOWN = 12


class CooArcs(NamedTuple):
    """Each edge, and each undirected one again the other way round. `edges` says which edge it is."""

    tails: Array
    heads: Array
    edges: Array


@dataclass(frozen=True, eq=False)
class IntegerGraph:
    """`graph` with a length for each edge, of either sign; `None` stands for all ones.

    `tolerance` and `zero_cycles` say which paths tie, as the options of those names do.
    """

    graph: Graph
    lengths: Array | None = None
    decoder: LengthDecoder = field(default_factory=LengthDecoder)
    tolerance: float = 0.0
    zero_cycles: str = "raise"

    @staticmethod
    def of(graph: Graph, settings: Settings | None = None) -> "IntegerGraph":
        """The lengths are the weights in their largest common unit, so equal weights count as none.

        Without `settings`, only equal lengths tie.
        """
        weights = edge_table(graph).weights
        network = IntegerGraph(graph)
        if weights is not None:
            lengths, decoder = to_integer_lengths(weights)
            network = IntegerGraph(graph, None if (lengths == 1).all() else lengths, decoder)
        return network if settings is None else network.with_ties(weights, settings)

    def with_ties(self, weights: Weights | None, settings: Settings) -> "IntegerGraph":
        """The same lengths, which were made from `weights`, with the ties that `settings` ask for."""
        requested = settings.default_tolerance if settings.tolerance is None else settings.tolerance
        tolerance = tolerance_for(weights, requested)
        return replace(self, tolerance=tolerance, zero_cycles=settings.zero_cycles)

    @property
    def size(self) -> int:
        return self.graph.num_nodes

    @property
    def directed(self) -> bool:
        return self.graph.directed

    @cached_property
    def edge_lengths(self) -> Array:
        """`lengths`, spelled out, as elements of `MinPlus`."""
        return downcast(np.ones(self.graph.num_edges, int) if self.lengths is None else self.lengths)

    @cached_property
    def arcs(self) -> CooArcs:
        table = edge_table(self.graph)
        arcs = CooArcs(table.tails, table.heads, np.arange(len(table.tails)))
        if self.directed:
            return arcs
        return CooArcs(*map(np.concatenate, zip(arcs, (arcs.heads, arcs.tails, arcs.edges), strict=True)))

    def leaving(self, vertex: int) -> list[tuple[int, int]]:
        """The head and edge of each arc out of `vertex`."""
        return self._forwards.around(vertex)

    def entering(self, vertex: int) -> list[tuple[int, int]]:
        """The tail and edge of each arc into `vertex`."""
        return self._backwards.around(vertex)

    @cached_property
    def _forwards(self) -> "_Grouped":
        return _Grouped(self.size, *self.arcs)

    @cached_property
    def _backwards(self) -> "_Grouped":
        return _Grouped(self.size, self.arcs.heads, self.arcs.tails, self.arcs.edges)

    def matrix(self, semiring: Semiring | None = None, values: ArrayTree = None) -> Matrix:
        """The sum of the edges' `values` between each pair of vertices; by default the least length."""
        if semiring is None:
            semiring, values = MinPlus(), self.edge_lengths
        layout, size = layout_of(semiring), self.size
        tails, heads, edges = self.arcs
        cells, entries = tails.astype(int) * size + heads, take(values, edges)
        if self.graph.multigraph or (tails == heads).any():
            cells, entries = layout.group_sum(entries, cells)
        planes = layout.put(layout.zeros((size * size,)), cells, entries)
        return wrap(semiring, tree_map(lambda plane: plane.reshape(size, size), planes))

    def positions(self, labels: Iterable[Hashable] | None, name: str) -> Array:
        """The distinct vertices of the argument called `name`, in the order given; all if it is `None`."""
        return np.arange(self.size) if labels is None else vertex_positions(self.graph, labels, name)

    def labels(self, vertices: Iterable[int]) -> list[Any]:
        return [self.graph.nodes[vertex] for vertex in vertices]

    def spell_cycle(self, cycle: list[int]) -> str:
        """As in "a→b→a"."""
        names = list(map(str, self.labels(cycle[:_SHOWN])))
        return "→".join([*names, *["..."] * (len(cycle) > _SHOWN), names[0]])


class _Grouped:
    """Arcs sorted by one of their ends."""

    def __init__(self, size: int, ends: Array, others: Array, edges: Array) -> None:
        order = np.argsort(ends, kind="stable")
        self.starts = np.searchsorted(ends[order], np.arange(size + 1)).tolist()
        self.others, self.edges = others[order], edges[order]

    def around(self, vertex: int) -> list[tuple[int, int]]:
        span = slice(self.starts[vertex], self.starts[vertex + 1])
        return list(zip(self.others[span].tolist(), self.edges[span].tolist(), strict=True))
