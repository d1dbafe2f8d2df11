"""Compressed sparse rows (CSR): the arcs of a graph, or the entries of a matrix, grouped by row."""

import weakref
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.execution.loops import Compiler, unless_compiled
from semiring.backends.execution.threads import BRIEF, interruptibly
from semiring.backends.storage.runs import stable_order

_PADDING = 32
"""Spare entries after the heads, so that a kernel may read a whole vector from the last arc."""
_MOST_EDGES_TO_KEEP = 1 << 21

_kept: dict[tuple[Any, ...], tuple["Csr", object, object]] = {}
"""What `Csr.shared` has built, with the weak references that remove it when its edges go."""


class Csr(NamedTuple):
    """The arcs out of vertex v are those from `starts[v]` up to `starts[v + 1]`.

    Arc k leads to `heads[k]` and stands for the edge `edges[k]`. In a matrix, a vertex is a row, a head is a
    column, and an edge is the position of the entry's value.
    """

    starts: Array
    heads: Array
    edges: Array

    @staticmethod
    def from_arcs(size: int, tails: Array, heads: Array, edges: Array) -> "Csr":
        """Group arcs by their tails, which are below `size`. The arcs of one tail keep their order."""
        order = interruptibly(lambda: stable_order(tails), brief=len(tails) < BRIEF)
        starts = np.zeros(size + 1, np.int64)
        np.cumsum(np.bincount(tails, minlength=size), out=starts[1:])
        return Csr(starts, heads[order], edges[order])

    @staticmethod
    def from_edges(
        size: int, tails: Array, heads: Array, both_ways: bool, compiler: Compiler | None = None
    ) -> "Csr":
        """Group the arcs of a list of edges. With `both_ways`, each edge also gives the opposite arc.

        Given a `compiler` of loops, this takes linear time and gives 32-bit heads and edges.
        """
        if compiler is None:
            edges = np.arange(len(tails))
            if both_ways:
                tails, heads = (
                    np.column_stack([tails, heads]).ravel(),
                    np.column_stack([heads, tails]).ravel(),
                )
                edges = np.repeat(edges, 2)
            return Csr.from_arcs(size, tails, heads, edges)
        count = 2 * len(tails) if both_ways else len(tails)
        starts, edges = np.zeros(size + 2, np.int64), np.empty(count, np.int32)
        arc_heads = np.zeros(count + _PADDING, np.int32)[:count]
        compiler(_counting_sort)(_read_only(tails), _read_only(heads), both_ways, starts, arc_heads, edges)
        return Csr(starts[:-1], arc_heads, edges)

    @staticmethod
    def shared(
        size: int, tails: Array, heads: Array, both_ways: bool, compiler: Compiler | None = None
    ) -> "Csr":
        """Return `from_edges`, which the caller must not change.

        The arrays of a `Graph` never change, so for those the result is kept for as long as they live.
        """
        if len(tails) > _MOST_EDGES_TO_KEEP or tails.flags.writeable or heads.flags.writeable:
            return Csr.from_edges(size, tails, heads, both_ways, compiler)
        key = id(tails), id(heads), size, both_ways, compiler is None
        if (kept := _kept.get(key)) is None:
            forget = partial(_kept.pop, key)  # a callback gets its reference, which serves as the default
            arcs = Csr.from_edges(size, tails, heads, both_ways, compiler)
            kept = _kept[key] = arcs, weakref.ref(tails, forget), weakref.ref(heads, forget)
        return kept[0]

    def leaving(self, vertex: int) -> list[tuple[int, int]]:
        """Return the head and the edge of each arc out of `vertex`."""
        arcs = slice(self.starts[vertex], self.starts[vertex + 1])
        return list(zip(self.heads[arcs].tolist(), self.edges[arcs].tolist(), strict=True))

    def leaving_with(self, lengths: Sequence[Any]) -> Callable[[int], Iterator[tuple[int, Any, int]]]:
        """Return a function like `leaving` that gives the head, the length and the edge of each arc."""
        starts, heads, edges = (array.data for array in self)  # a memoryview is quicker to slice

        def leaving(vertex: int) -> Iterator[tuple[int, Any, int]]:
            arcs = slice(starts[vertex], starts[vertex + 1])
            return zip(heads[arcs], map(lengths.__getitem__, edges[arcs]), edges[arcs], strict=True)

        return leaving


def _read_only(vertices: Array) -> Array:
    """A graph's own arrays are read-only. Making all others so lets one compiled form serve both."""
    view = np.ascontiguousarray(vertices, np.int32).view()
    view.flags.writeable = False
    return view


def _sort_whole_arrays(
    tails: Array, heads: Array, both_ways: bool, starts: Array, arc_heads: Array, arc_edges: Array
) -> None:
    starts[:-1], arc_heads[:], arc_edges[:] = Csr.from_edges(len(starts) - 2, tails, heads, both_ways)


@unless_compiled(_sort_whole_arrays)
def _counting_sort(
    tails: Array, heads: Array, both_ways: bool, starts: Array, arc_heads: Array, arc_edges: Array
) -> None:
    """Sort the arcs by tail. `starts` comes in as zeros, two longer than the number of vertices."""
    for edge in range(len(tails)):
        starts[tails[edge] + 2] += 1
        if both_ways:
            starts[heads[edge] + 2] += 1
    for vertex in range(2, len(starts)):
        starts[vertex] += starts[vertex - 1]
    for edge in range(len(tails)):
        tail, head = tails[edge], heads[edge]
        arc = starts[tail + 1]
        arc_heads[arc], arc_edges[arc], starts[tail + 1] = head, edge, arc + 1
        if both_ways:
            arc = starts[head + 1]
            arc_heads[arc], arc_edges[arc], starts[head + 1] = tail, edge, arc + 1
