"""The elimination tree, and the size of the factors, in time that is nearly linear in the number of edges.

References
----------
J. W. H. Liu, "The role of elimination trees in sparse factorization", SIAM Journal on Matrix Analysis and
Applications 11(1), 1990.

J. R. Gilbert, E. G. Ng and B. W. Peyton, "An efficient algorithm to compute row and column counts for sparse
Cholesky factorization", SIAM Journal on Matrix Analysis and Applications 15(4), 1994.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.execution.loops import Compiler
from semiring.backends.separators.ordering import Pattern, inverse_of
from semiring.backends.storage.runs import stable_order, starts_of

NO_VERTEX = -1
_MOST_TO_CLIMB_FROM = 32


@dataclass(frozen=True, eq=False)
class EliminationTree:
    """The forest in which the parent of a vertex is the first of its neighbours at the time it is eliminated.

    All those neighbours are its ancestors. So vertices of which neither is above the other are independent,
    and a solve needs only the ancestors of its ends. The order is a postorder: the subtree of v consists of
    the vertices from `firsts[v]` to v. Every array but `positions` is indexed by position.
    """

    order: Array
    """The original number of the vertex at each position."""
    positions: Array
    """The position of each original vertex."""
    pattern: Pattern
    """The original edges, between positions."""
    parents: Array
    """The parent, or `NO_VERTEX` for a root."""
    firsts: Array
    degrees: Array
    """The number of neighbours that a vertex has when it is eliminated."""
    widths: Array
    """The largest of the `degrees` in the subtree."""
    levels: Array
    """The height of the subtree, which is 0 for a leaf."""

    @staticmethod
    def of(pattern: Pattern, order: Array, compiler: Compiler) -> "EliminationTree":
        """Analyse elimination in `order`, which is rearranged into a postorder with the same fill."""
        size = pattern.size

        def vector(value: int) -> Array:
            return np.full(size, value, np.int64)

        ordered, parents = pattern.renumbered(inverse_of(order)), vector(NO_VERTEX)
        compiler(_find_parents)(*edges_by_upper_end(ordered), parents, vector(NO_VERTEX))
        numbers, sizes = vector(0), vector(1)
        compiler(_number_in_postorder)(parents, sizes, numbers, vector(0))

        postorder, pattern = inverse_of(numbers), ordered.renumbered(numbers)
        parents = np.where(parents == NO_VERTEX, NO_VERTEX, numbers[parents])[postorder]
        firsts = np.arange(size) - sizes[postorder] + 1
        starts = starts_of(np.bincount(pattern.lower, minlength=size))
        degrees, widths, levels = vector(0), vector(0), vector(0)
        scratch = vector(NO_VERTEX), np.arange(size)
        compiler(_mark_row_subtrees)(starts, pattern.upper, parents, firsts, degrees, *scratch)
        compiler(_sum_over_subtrees)(parents, degrees, widths, levels)
        order = order[postorder]
        return EliminationTree(order, inverse_of(order), pattern, parents, firsts, degrees, widths, levels)

    @property
    def size(self) -> int:
        return len(self.order)

    @cached_property
    def fill(self) -> int:
        """The number of edges after elimination, old and new. Each has an arc in L and one in U."""
        return int(self.degrees.sum())

    @cached_property
    def work(self) -> Array:
        """The number of products that eliminating each vertex takes, as floats."""
        return np.square(self.degrees, dtype=np.float64)

    @cached_property
    def height(self) -> int:
        """The number of vertices on the longest path from a leaf to a root."""
        return int(self.levels.max(initial=-1)) + 1

    def ancestors(self, vertices: Array) -> Array:
        """Return `vertices` and all their ancestors, in increasing order."""
        if len(vertices) > _MOST_TO_CLIMB_FROM:
            is_given = np.zeros(self.size, bool)
            is_given[vertices] = True
            given_before = starts_of(is_given)
            return np.flatnonzero(given_before[1:] > given_before[self.firsts])
        found: set[int] = set()
        for vertex in vertices.tolist():
            while vertex != NO_VERTEX and vertex not in found:
                found.add(vertex)
                vertex = self.parents.item(vertex)
        return np.array(sorted(found), np.int64)


def edges_by_upper_end(pattern: Pattern) -> tuple[Array, Array]:
    """Return the lower and upper ends of the edges, sorted by the upper."""
    by_upper = stable_order(pattern.upper)
    return pattern.lower[by_upper], pattern.upper[by_upper]


def _find_parents(lower: Array, upper: Array, parents: Array, shortcuts: Array) -> None:
    """Make the upper end of each edge in turn the root of the tree that holds its lower end.

    `shortcuts` holds some ancestor of each vertex, which keeps the way to the root short.
    """
    for edge in range(len(lower)):
        vertex, root = lower[edge], upper[edge]
        while vertex != root:
            above = shortcuts[vertex]
            shortcuts[vertex] = root
            if above == NO_VERTEX:
                parents[vertex] = root
                break
            vertex = above


def _number_in_postorder(parents: Array, sizes: Array, numbers: Array, ends: Array) -> None:
    """Find the `sizes` of the subtrees, and give each a range of `numbers` with its root at the end.

    `ends` holds the end of the part of a vertex's range that no child has taken yet.
    """
    for vertex in range(len(parents)):
        if parents[vertex] != NO_VERTEX:
            sizes[parents[vertex]] += sizes[vertex]
    end_for_roots = len(parents)
    for vertex in range(len(parents) - 1, -1, -1):
        parent = parents[vertex]
        if parent == NO_VERTEX:
            numbers[vertex] = end_for_roots - 1
            end_for_roots -= sizes[vertex]
        else:
            numbers[vertex] = ends[parent] - 1
            ends[parent] -= sizes[vertex]
        ends[vertex] = numbers[vertex]


def _mark_row_subtrees(
    starts: Array, upper: Array, parents: Array, firsts: Array, marks: Array, latest: Array, unfinished: Array
) -> None:
    """Set `marks` so that their sum over the subtree of a vertex is its degree when it is eliminated.

    A vertex u becomes a neighbour of all vertices on the paths up to it from its original neighbours below.
    So each of those gets +1, and -1 goes where its path joins that of the `latest` one before it, or to u
    if it is the first. The paths join at the lowest ancestor that is still `unfinished`.
    """
    for vertex in range(len(parents)):
        for edge in range(starts[vertex], starts[vertex + 1]):
            neighbour = upper[edge]
            joint = latest[neighbour]
            latest[neighbour] = vertex
            if joint >= firsts[vertex]:  # the path from that descendant passes through this vertex already
                continue
            if joint == NO_VERTEX:
                joint = neighbour
            while unfinished[joint] != joint:
                unfinished[joint] = unfinished[unfinished[joint]]
                joint = unfinished[joint]
            marks[vertex] += 1
            marks[joint] -= 1
        if parents[vertex] != NO_VERTEX:
            unfinished[vertex] = parents[vertex]


def _sum_over_subtrees(parents: Array, degrees: Array, widths: Array, levels: Array) -> None:
    """Turn the marks in `degrees` into their sums over subtrees, and fill in `widths` and `levels`."""
    for vertex in range(len(parents)):
        widths[vertex] = max(widths[vertex], degrees[vertex])
        parent = parents[vertex]
        if parent != NO_VERTEX:
            degrees[parent] += degrees[vertex]
            widths[parent] = max(widths[parent], widths[vertex])
            levels[parent] = max(levels[parent], levels[vertex] + 1)
