"""The symbolic factorisation: the edges that elimination leaves, and the products that give their values."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from semiring.backends.arithmetic import Products, Supernodes
from semiring.backends.arrays import Array
from semiring.backends.execution.loops import Compiler, interpreted, run_in_pieces
from semiring.backends.separators.tree import NO_VERTEX, EliminationTree, edges_by_upper_end
from semiring.backends.storage.runs import find_sorted, ranges, run_firsts, starts_of

NO_EDGE = -1

_PRODUCTS_AT_ONCE = 1 << 15  # their slots then stay in the processor's cache
_WIDEST_SUPERNODE = 32  # and so do the arcs of this many pivots. It is a power of 2.


@dataclass(frozen=True, eq=False)
class FilledGraph:
    """The original edges and those that elimination adds. The later neighbours of a vertex form a clique.

    Edge e joins `lower[e]` to its ancestor `upper[e]`. The edges from `starts[v]` up to `starts[v + 1]` have
    the lower end v, and their upper ends increase.

    The values of a factorisation lie in one flat array of *slots*. Slot v is the loop at vertex v. After the
    loops, each edge has one slot for its arc upwards and then one for its arc downwards.
    """

    tree: EliminationTree
    starts: Array
    lower: Array
    upper: Array

    @staticmethod
    def of(tree: EliminationTree, compiler: Compiler) -> "FilledGraph":
        """List the edges, in time that is linear in their number."""
        starts, upper = starts_of(tree.degrees), np.empty(tree.fill, np.int32)
        scratch = starts.copy(), np.full(tree.size, NO_VERTEX, np.int64)
        edges = edges_by_upper_end(tree.pattern)
        run_in_pieces(compiler(_list_edges), len(edges[0]), edges, tree.parents, upper, *scratch)
        return FilledGraph(tree, starts, np.repeat(np.arange(tree.size, dtype=np.int32), tree.degrees), upper)

    @property
    def num_slots(self) -> int:
        return self.tree.size + 2 * self.tree.fill

    def edges_above(self, vertices: Array) -> Array:
        """Return the edges whose lower ends are `vertices`."""
        return ranges(self.starts[vertices], self.tree.degrees[vertices])

    def upward_slots(self, edges: Array) -> Array:
        return np.asarray(self.tree.size + 2 * edges)

    def downward_slots(self, edges: Array) -> Array:
        return np.asarray(self.tree.size + 2 * edges + 1)

    def edges_between(self, tails: Array, heads: Array, compiler: Compiler) -> Array:
        """Return the edge that joins each of the `tails` to its head, or `NO_EDGE` if none does."""
        edges = np.full(len(tails), NO_EDGE, np.int64)
        if compiler is not interpreted:
            compiler(_find_edges)(self.starts, self.upper, tails, heads, edges)
            return edges
        size = self.tree.size
        cells = self.lower.astype(np.int64) * size + self.upper
        is_found, found = find_sorted(cells, np.minimum(tails, heads) * size + np.maximum(tails, heads))
        edges[is_found] = found
        return edges

    def slots_of(self, tails: Array, heads: Array, compiler: Compiler = interpreted) -> Array:
        """Return the slots of loops and arcs, all of which must be in this graph."""
        edges = self.edges_between(tails, heads, compiler)
        arc_slots = np.where(tails < heads, self.upward_slots(edges), self.downward_slots(edges))
        return np.where(tails == heads, tails, arc_slots)

    def supernodes(self, is_alone: Array) -> Supernodes:
        """Group the vertices outside the mask `is_alone`, which includes the ancestors of its vertices."""
        parents, degrees, vertices = self.tree.parents, self.tree.degrees, np.arange(self.tree.size + 1)
        continues = np.zeros(len(vertices), bool)
        continues[1:-1] = (parents[:-1] == vertices[1:-1]) & (degrees[:-1] == degrees[1:] + 1) & ~is_alone[1:]
        firsts = np.maximum.accumulate(np.where(continues, 0, vertices))
        return Supernodes(self.starts, self.upper, firsts + ((vertices - firsts) & -_WIDEST_SUPERNODE))

    def products(self, edges: Array, compiler: Compiler) -> Iterator[Products]:
        """Yield, a few at a time, the product of the arcs of each walk down to a pivot and up again.

        `edges` are all the edges above the pivots. Each product belongs to the arc between the walk's ends.
        """
        counts = 2 * (self.starts[self.lower[edges] + 1] - edges) - 1
        before = starts_of(counts)
        cuts = [*run_firsts(before[:-1] // _PRODUCTS_AT_ONCE).tolist(), len(edges)]
        # A compiled loop takes a thread of its own if an argument is a long array. These calls are brief.
        graph, list_products = (self.starts, self.lower, self.upper), compiler(_list_products)
        for first, end in pairwise(cuts):
            products = Products(*np.empty((3, before[end] - before[first]), np.int64))
            list_products(graph, edges[first:end], *products)
            yield products


def _list_edges(
    first: int,
    steps: int,
    edges: tuple[Array, Array],
    parents: Array,
    filled_upper: Array,
    next_edges: Array,
    visitors: Array,
) -> int:
    """Join the upper end of each original edge to every vertex on the path up from its lower end."""
    lower, upper = edges
    for edge in range(first, len(lower)):
        if steps <= 0:
            return edge
        vertex, ancestor = lower[edge], upper[edge]
        while vertex != ancestor and visitors[vertex] != ancestor:
            visitors[vertex] = ancestor
            filled_upper[next_edges[vertex]] = ancestor
            next_edges[vertex] += 1
            vertex = parents[vertex]
            steps -= 1
    return len(lower)


def _find_edges(starts: Array, upper: Array, tails: Array, heads: Array, edges: Array) -> None:
    """Search for each arc by bisection, among the edges above its lower end."""
    for arc in range(len(tails)):
        low, high = min(tails[arc], heads[arc]), max(tails[arc], heads[arc])
        edge, choices = starts[low], starts[low + 1] - starts[low] - 1
        while choices > 0:
            half = (choices + 1) >> 1
            edge += half if upper[edge + half] <= high else 0
            choices -= half
        if edge < starts[low + 1] and upper[edge] == high:
            edges[arc] = edge


def _list_products(
    graph: tuple[Array, Array, Array], edges: Array, targets: Array, lefts: Array, rights: Array
) -> None:
    """List the walk down and up each of `edges`, and the two walks that it forms with each later edge."""
    starts, lower, upper = graph
    size, count = len(starts) - 1, 0
    for near in edges:
        middle, near_up = upper[near], size + 2 * near
        targets[count], lefts[count], rights[count] = middle, near_up + 1, near_up
        count += 1
        shortcut = starts[middle]
        for far in range(near + 1, starts[lower[near] + 1]):
            if upper[shortcut] != upper[far]:  # search by bisection for the edge that closes the triangle
                last = starts[middle + 1] - 1
                while shortcut < last:
                    halfway = (shortcut + last) >> 1
                    if upper[halfway] < upper[far]:
                        shortcut = halfway + 1
                    else:
                        last = halfway
            shortcut_up, far_up = size + 2 * shortcut, size + 2 * far
            targets[count], lefts[count], rights[count] = shortcut_up, near_up + 1, far_up
            targets[count + 1], lefts[count + 1], rights[count + 1] = shortcut_up + 1, far_up + 1, near_up
            count += 2
            shortcut += 1
