"""The shortcuts of an order of elimination, and their lengths for one set of weights.

`Shortcuts` depend on the order alone. *Customizing* them is elimination over (min, +): it gives each arc the
length of the shortest path between its ends whose inner vertices come before both.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.execution.loops import Compiler, part_of_loops, run_in_pieces
from semiring.backends.separators.symbolic import NO_EDGE, FilledGraph
from semiring.backends.separators.tree import NO_VERTEX, EliminationTree
from semiring.backends.storage.csr import Csr
from semiring.backends.sweeps.double_words import Lengths, Pair, Width, length_at, plus, store
from semiring.errors import TooLargeError
from semiring.hints import argument

NO_ARC = -1
MOST_FILLED_EDGES = 2**30
"""The arcs of fewer edges than this are numbered in 32 bits."""
_INDEX = 2**32 - 1


class Rows(NamedTuple):
    """The filled edges as the loops read them. Those from `starts[v]` up to `starts[v + 1]` lead up from v.

    The ancestors of a vertex all have different *levels*: each is one above its child, and all roots have the
    last. So one short array, indexed by level, holds a number for each ancestor of any one vertex.
    """

    starts: Array
    upper_levels: Array
    levels: Array
    parents: Array
    """The parent of a root is the number of vertices."""


@dataclass(frozen=True, eq=False)
class Shortcuts:
    """A filled graph with f edges, of which e has the arc e upwards and the arc f + e downwards.

    `below` lists at each vertex the edges that lead up to it, by their lower ends in increasing order.
    """

    filled: FilledGraph
    rows: Rows
    below: Csr

    @staticmethod
    def of(tree: EliminationTree, compiler: Compiler) -> "Shortcuts":
        if tree.fill >= MOST_FILLED_EDGES:
            raise TooLargeError(
                f"elimination on {tree.size:,} vertices fills in {tree.fill:,} edges, which are too many to "
                "number; pass " + argument("method", "auto")
            )
        filled, levels = FilledGraph.of(tree, compiler), np.full(tree.size, tree.height - 1, np.int64)
        compiler(_find_levels)(tree.parents, levels)
        parents = np.where(tree.parents == NO_VERTEX, tree.size, tree.parents)
        rows = Rows(filled.starts.astype(np.uint32), levels.astype(np.uint32)[filled.upper], levels, parents)
        return Shortcuts(filled, rows, Csr.from_edges(tree.size, filled.upper, filled.lower, False, compiler))

    @property
    def tree(self) -> EliminationTree:
        return self.filled.tree

    def arcs_between(self, tails: Array, heads: Array, compiler: Compiler) -> Array:
        """Return the arc from each of the graph's vertices `tails` to its head, or else `NO_ARC`."""
        tails, heads = self.tree.positions[tails], self.tree.positions[heads]
        edges = self.filled.edges_between(tails, heads, compiler)
        return np.where(edges == NO_EDGE, NO_ARC, np.where(tails < heads, edges, self.tree.fill + edges))

    def customized(self, arcs: Array, lengths: Lengths, width: Width, compiler: Compiler) -> Lengths:
        """Return the length of every arc, in a graph that has these `arcs` with these `lengths`."""
        tree, compiler = self.tree, width.compiler(compiler)
        shortest, labels = width.infinite(2 * tree.fill), width.infinite(2 * tree.height)
        compiler(_take_least)(arcs, lengths, shortest)
        tables = tuple(self.rows), tuple(self.below), shortest, labels
        run_in_pieces(compiler(_relax_lower_triangles), tree.size, self.rows.starts, *tables)
        return shortest


@part_of_loops
def relax_arcs(
    labels: Lengths, shift: int, levels: Array, lengths: Lengths, first: int, end: int, side: int, base: Pair
) -> None:
    """Lower the label at the upper end of each edge from `first` up to `end` to `base` plus its length.

    The label of a level is at `shift` plus that level, and the length of an edge at `side` plus that edge.
    """
    _relax(labels[0], labels[1], shift, levels, lengths[0], lengths[1], first, end, side, base)


@part_of_loops
def _relax(
    labels: Any,
    label_lows: Any,
    shift: int,
    levels: Array,
    highs: Any,
    lows: Any,
    first: int,
    end: int,
    side: int,
    base: Pair,
) -> None:
    # The masks change nothing. They show a compiler that no index is negative, which spares it those tests.
    shift, side, first, end = shift & _INDEX, side & _INDEX, first & _INDEX, end & _INDEX
    if lows is None:
        for edge in range(first, end):
            label = shift + levels[edge]
            labels[label] = min(labels[label], base[0] + highs[side + edge])
    else:
        for edge in range(first, end):
            label, offer = shift + levels[edge], plus(base, length_at(highs, lows, side + edge))
            if offer < length_at(labels, label_lows, label):
                store(labels, label_lows, label, offer)


def _find_levels(parents: Array, levels: Array) -> None:
    for vertex in range(len(parents) - 1, -1, -1):
        if parents[vertex] != NO_VERTEX:
            levels[vertex] = levels[parents[vertex]] - 1


def _take_least(arcs: Array, lengths: Lengths, shortest: Lengths) -> None:
    for at in range(len(arcs)):
        if arcs[at] != NO_ARC and length_at(*lengths, at) < length_at(*shortest, arcs[at]):
            store(*shortest, arcs[at], length_at(*lengths, at))


def _relax_lower_triangles(
    first: int, steps: int, starts: Array, rows: Rows, below: Csr, lengths: Lengths, labels: Lengths
) -> int:
    """Shorten the arcs above each vertex in turn, by way of each vertex that is joined to it from below."""
    levels, (below_starts, middles, edges) = rows[1], below
    size, fill, height = len(starts) - 1, len(levels), len(labels[0]) // 2
    for vertex in range(first, size):
        if steps <= 0:
            return vertex
        if below_starts[vertex] == below_starts[vertex + 1]:
            continue
        for edge in range(starts[vertex], starts[vertex + 1]):
            store(*labels, levels[edge], length_at(*lengths, edge))
            store(*labels, height + levels[edge], length_at(*lengths, fill + edge))
        for at in range(below_starts[vertex], below_starts[vertex + 1]):
            near, end = edges[at], starts[middles[at] + 1]
            relax_arcs(labels, 0, levels, lengths, near + 1, end, 0, length_at(*lengths, fill + near))
            relax_arcs(labels, height, levels, lengths, near + 1, end, fill, length_at(*lengths, near))
            steps -= end - near
        for edge in range(starts[vertex], starts[vertex + 1]):
            store(*lengths, edge, length_at(*labels, levels[edge]))
            store(*lengths, fill + edge, length_at(*labels, height + levels[edge]))
    return size
