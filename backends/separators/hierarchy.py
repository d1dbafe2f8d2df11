"""Elimination over (min, +), kept as a graph: a customizable contraction hierarchy.

Eliminating a vertex joins its neighbours by shortcuts. Afterwards each arc stands for the shortest paths
between its ends whose inner vertices come before both. Cut a path at each vertex that is later than all
before it, or than all after it. That turns it into arcs that lead up the elimination tree and then down, in
exactly one way. So sums over the shortest paths of the graph are sums over such up-down paths.

References
----------
J. Dibbelt, B. Strasser and D. Wagner, "Customizable contraction hierarchies", ACM Journal of Experimental
Algorithmics 21, 2016.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import OBJECT, Array
from semiring.backends.execution.loops import Compiler, interpreted, run_in_pieces
from semiring.backends.separators.customization import Shortcuts
from semiring.backends.separators.tree import EliminationTree
from semiring.backends.storage.runs import starts_of
from semiring.backends.sweeps.double_words import INFINITY, Width
from semiring.backends.sweeps.interface import EdgeList
from semiring.backends.sweeps.ties import padded, with_infinitesimals

LONGEST_IN_WORDS = INFINITY // 2
"""Two lengths up to this add up to less than `INFINITY`."""

_LONGEST_SCAN = 8  # a longer run of arcs is searched by bisection


class HierarchyArcs(NamedTuple):
    """The arcs of a hierarchy on n vertices, listed at their lower ends.

    Those from `starts[v]` up to `starts[v + 1]` lead from v up to `uppers`. Those from `starts[n + v]` up to
    `starts[n + v + 1]` lead from `uppers` down to v. In each run the upper ends increase.
    """

    starts: Array
    uppers: Array
    lengths: Array


class Expansion(NamedTuple):
    """What the shortcuts stand for.

    Each row of `triangles` has an arc, two arcs that together are as long, and the vertex between those. The
    rows for an arc come before all rows that use it.
    """

    triangles: Array
    has_near_ties: bool
    """Whether some arc is longer than a shortest path, or shorter than a rival, by at most the margin."""


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """Those arcs of the factors that are shortest paths. Vertices are positions in the `tree`.

    The lengths are `scale` times those of the `graph`, plus 1 for each infinitesimal edge.
    """

    graph: EdgeList
    tree: EliminationTree
    arcs: HierarchyArcs
    scale: int
    longest: int
    """An upper bound on the length of an up-down path."""
    least_excess: int | None
    """The least amount by which a dropped arc or edge is longer than the distance between its ends."""
    edge_arcs: Array
    edges: Array
    """The arc `edge_arcs[k]` can be taken along the graph's edge `edges[k]`."""

    _expansions: list[Expansion] = field(default_factory=list)  # copies with other limits share this list

    @staticmethod
    def in_words(graph: EdgeList, shortcuts: Shortcuts, compiler: Compiler) -> "Hierarchy | None":
        """Eliminate in machine words, or return `None` if some arc is too long for them."""
        lengths, scale = _scaled_lengths(graph)
        if int(lengths.max(initial=0)) > LONGEST_IN_WORDS:
            return None
        return Hierarchy._eliminated(graph, shortcuts, lengths.astype(np.int64), scale, Width(0), compiler)

    @staticmethod
    def in_objects(graph: EdgeList, shortcuts: Shortcuts, compiler: Compiler) -> "Hierarchy":
        """Eliminate in Python's integers."""
        lengths, scale = _scaled_lengths(graph)
        longest = (int(lengths.max()) + 1) << shortcuts.tree.height  # a shortcut at most doubles a length
        width = Width.of_objects(longest)
        hierarchy = Hierarchy._eliminated(graph, shortcuts, lengths.astype(OBJECT), scale, width, compiler)
        assert hierarchy is not None
        return hierarchy

    @staticmethod
    def _eliminated(
        graph: EdgeList, shortcuts: Shortcuts, lengths: Array, scale: int, width: Width, compiler: Compiler
    ) -> "Hierarchy | None":
        """Return `None` if a sum may have been cut off at the infinity of this `width`."""
        filled, tree, infinity = shortcuts.filled, shortcuts.tree, width.infinity
        edges = np.flatnonzero(graph.tails != graph.heads)
        slots = shortcuts.arcs_between(graph.tails[edges], graph.heads[edges], compiler)
        if not graph.directed:
            reversals = np.where(slots < tree.fill, slots + tree.fill, slots - tree.fill)
            edges, slots = np.tile(edges, 2), np.concatenate([slots, reversals])
        lengths = lengths[edges]
        shortest, _ = shortcuts.customized(slots, width.split(lengths), width, compiler)
        through_lower = np.array(shortest, lengths.dtype)
        if through_lower[through_lower < infinity].max(initial=0) > infinity // 2:
            return None
        relax = width.compiler(compiler)(_relax_upper_triangles)
        run_in_pieces(relax, tree.size, filled.starts, filled.upper, shortest)
        distances = np.asarray(shortest, lengths.dtype)

        is_kept = (through_lower == distances) & (through_lower < infinity)
        kept = np.flatnonzero(is_kept)
        starts = starts_of(is_kept)[np.concatenate([filled.starts[:-1], tree.fill + filled.starts])]
        arcs = HierarchyArcs(starts, np.tile(filled.upper, 2)[kept], through_lower[kept])
        arc_of_slot = np.empty(len(is_kept), np.int64)
        arc_of_slot[kept] = np.arange(len(kept))

        edge_excess = lengths - distances[slots]
        excess = np.concatenate([edge_excess, (through_lower - distances)[through_lower < infinity]])
        least_excess = int(excess[excess > 0].min()) if excess.any() else None
        is_tight = edge_excess == 0
        longest = _longest_path(arcs, infinity, compiler)
        return Hierarchy(
            graph, tree, arcs, scale, longest, least_excess, arc_of_slot[slots[is_tight]], edges[is_tight]
        )

    @property
    def num_arcs(self) -> int:
        return len(self.arcs.uppers)

    @cached_property
    def edges_per_arc(self) -> Array:
        return np.bincount(self.edge_arcs, minlength=self.num_arcs)

    def ends_of_arcs(self) -> tuple[Array, Array]:
        """Return the positions of the tails and of the heads."""
        starts, uppers, _ = self.arcs
        lowers = np.repeat(np.tile(np.arange(self.tree.size), 2), np.diff(starts))
        leads_up = np.arange(self.num_arcs) < starts[self.tree.size]
        return np.where(leads_up, lowers, uppers), np.where(leads_up, uppers, lowers)

    @property
    def fits_words(self) -> bool:
        """Whether every up-down path is at most `LONGEST_IN_WORDS` long."""
        return self.arcs.lengths.dtype != OBJECT and self.longest <= LONGEST_IN_WORDS

    @cached_property
    def margin(self) -> int:
        """A path that is longer than the shortest by more than this is not within the graph's tolerance.

        If an edge is tight only within the tolerance, then some path is longer than the shortest by at most
        the margin. That excess is the sum of those by which its parts lose their comparisons, in the
        elimination and in the solve. So where no comparison is lost by so little, the tolerance is idle.
        """
        if not self.graph.tolerance:
            return 0
        numerator, denominator = padded(padded(self.graph.tolerance)).as_integer_ratio()
        relative = self.longest * numerator // max(denominator - numerator, 1)
        return min(relative + self.scale, LONGEST_IN_WORDS) if self.fits_words else relative + self.scale

    def expansion(self, compiler: Compiler) -> Expansion:
        """List what each arc stands for. Distances alone do not need this."""
        if not self._expansions:
            self._expansions.append(self._expanded(compiler))
        return self._expansions[0]

    def _expanded(self, compiler: Compiler) -> Expansion:
        (starts, uppers, lengths), room = self.arcs, 2 * self.num_arcs
        list_triangles = _for(lengths, compiler)(_list_triangles)
        while True:
            rows, tallies = np.empty(4 * room, np.int32), np.zeros(2, np.int64)
            run_in_pieces(
                list_triangles,
                self.tree.size,
                starts,
                uppers,
                _indexable(lengths),
                self.margin,
                rows,
                tallies,
            )
            count, near_ties = tallies.tolist()
            if count <= room:
                break
            room = count
        is_near = near_ties > 0 or (self.least_excess is not None and self.least_excess <= self.margin)
        return Expansion(rows[: 4 * count].reshape(-1, 4), is_near)


def _scaled_lengths(graph: EdgeList) -> tuple[Array, int]:
    lengths = np.ones(len(graph.tails), np.int64) if graph.lengths is None else graph.lengths
    return (lengths, 1) if graph.infinitesimal is None else with_infinitesimals(lengths, graph.infinitesimal)


def _for(lengths: Array, compiler: Compiler) -> Compiler:
    return interpreted if lengths.dtype == OBJECT else compiler


def _indexable(lengths: Array) -> Any:
    """An interpreted loop reads arrays as memory views, which cannot hold Python's integers."""
    return lengths.tolist() if lengths.dtype == OBJECT else lengths


def _longest_path(arcs: HierarchyArcs, infinity: int, compiler: Compiler) -> int:
    starts, uppers, lengths = arcs
    farthest = _indexable(np.zeros(len(starts) - 1, lengths.dtype))
    _for(lengths, compiler)(_farthest_upwards)(starts, uppers, _indexable(lengths), infinity, farthest)
    up, down = np.asarray(farthest, lengths.dtype).reshape(2, -1)
    return int(up.max(initial=0)) + int(down.max(initial=0))


def _relax_upper_triangles(first: int, steps: int, starts: Array, upper: Array, lengths: Array) -> int:
    """Turn the customized length of each arc into the distance between its ends, from the top down.

    In each triangle, either side at the lowest vertex is shortened by way of the other two.
    """
    size, fill = len(starts) - 1, len(upper)
    for turn in range(first, size):
        if steps <= 0:
            return turn
        vertex = size - 1 - turn
        for near in range(starts[vertex], starts[vertex + 1] - 1):
            top = starts[upper[near]]
            up, down = lengths[near], lengths[fill + near]
            for far in range(near + 1, starts[vertex + 1]):
                while upper[top] != upper[far]:
                    top += 1
                top_up, top_down = lengths[top], lengths[fill + top]
                far_up, far_down = lengths[far], lengths[fill + far]
                lengths[far], lengths[fill + far] = min(far_up, up + top_up), min(far_down, top_down + down)
                up, down = min(up, far_up + top_down), min(down, top_up + far_down)
            lengths[near], lengths[fill + near] = up, down
            steps -= 1 + top - starts[upper[near]]
    return size


def _farthest_upwards(starts: Array, uppers: Array, lengths: Array, infinity: int, farthest: Array) -> None:
    """Find the longest path up from each vertex, and then the longest down to each, as far as `infinity`."""
    size = len(farthest) // 2
    for row in range(2 * size - 1, -1, -1):
        side = size if row >= size else 0
        for arc in range(starts[row], starts[row + 1]):
            farthest[row] = max(farthest[row], min(lengths[arc] + farthest[side + uppers[arc]], infinity))


def _list_triangles(
    first: int,
    steps: int,
    starts: Array,
    uppers: Array,
    lengths: Array,
    margin: int,
    rows: Array,
    tallies: Array,
) -> int:
    """Write as many of `Expansion.triangles` as `rows` has room for.

    `tallies` holds the number of all triangles so far, and the number of near ties.
    """
    size = (len(starts) - 1) // 2
    for middle in range(first, size):
        if steps <= 0:
            return middle
        for left in range(starts[size + middle], starts[size + middle + 1]):
            for right in range(starts[middle], starts[middle + 1]):
                tail, head = uppers[left], uppers[right]
                row, upper = (tail if tail < head else size + head), max(tail, head)
                arc, end = starts[row], starts[row + 1]
                last = end
                while last - arc > _LONGEST_SCAN:
                    halfway = (arc + last) >> 1
                    if uppers[halfway] < upper:
                        arc = halfway + 1
                    else:
                        last = halfway
                while arc < last and uppers[arc] < upper:
                    arc += 1
                steps -= _LONGEST_SCAN
                if arc == end or uppers[arc] != upper:
                    continue
                excess = lengths[left] + lengths[right] - lengths[arc]
                if excess == 0:
                    at = 4 * tallies[0]
                    tallies[0] += 1
                    if at < len(rows):
                        rows[at], rows[at + 1], rows[at + 2], rows[at + 3] = arc, left, right, middle
                elif excess <= margin:
                    tallies[1] += 1
    return size


def sum_over_triangles(triangles: Array, counts: Array, prime: float) -> None:
    """Turn the number of edges of each arc into that of its paths, modulo `prime` unless that is 0."""
    for at in range(0, len(triangles), 4):
        arc = triangles[at]
        counts[arc] += counts[triangles[at + 1]] * counts[triangles[at + 2]]
        if prime:
            counts[arc] %= prime


def unpack_flows(triangles: Array, counts: Array, prime: float, flows: Array, through: Array) -> None:
    """Run `sum_over_triangles` backwards. `flows` holds the weight on each one of the paths of an arc.

    That passes to the parts of the arc, and the weight of all paths `through` a vertex is added up.
    """
    for at in range(len(triangles) - 4, -1, -4):
        flow, left, right = flows[triangles[at]], triangles[at + 1], triangles[at + 2]
        on_left, on_right = flow * counts[right], flow * counts[left]
        if prime:
            on_left, on_right = on_left % prime, on_right % prime
        flows[left] += on_left
        flows[right] += on_right
        through[triangles[at + 3]] += on_left * counts[left] % prime if prime else on_left * counts[left]
        if prime:
            flows[left], flows[right] = flows[left] % prime, flows[right] % prime
