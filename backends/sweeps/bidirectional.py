"""The shortest paths between one pair of vertices, by a search from both ends. This is the reference.

Each side keeps a queue of the vertices that it has labelled, and *expands* them in order of distance, by
following their arcs. Its *radius* is the least distance in its queue. Lengths are positive, so a label up to
the radius is final, and all the tight arcs into its vertex are known. The side whose queue has fewer arcs
expands all the vertices at its radius, until the two radii add up to the shortest path seen.

On each shortest path, take the first vertex that the forward side has not expanded. It is at least the
forward radius from the source, and so at most the backward radius from the target. Both sides therefore know
their part of the path, which is counted once, at that *meeting vertex*.

Borassi and Natale's KADABRA balances a breadth-first search in this way.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from heapq import heappop, heappush
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from semiring.backends.arrays import Array, whole_numbers
from semiring.backends.storage.csr import Csr
from semiring.backends.sweeps.interface import EdgeList

NO_PATH = -1
"""The distance of a pair that no path joins."""
STEPS_PER_VERTEX = 4
"""Expanding a vertex counts as this many steps, and one more for each of its arcs."""

Scored = Literal["inner vertices", "vertices", "edges"]


class BidirectionalSearch:
    """Searches between pairs of vertices, in a graph that `serves` accepts.

    One object may be used by several threads at once. The time of a search follows the part of the graph
    that it reaches. Every backend takes the same steps, and gives the same path.
    """

    backend: ClassVar[str] = "python"
    concurrent: ClassVar[bool] = False
    """Whether the searches release the GIL."""

    def __init__(self, graph: EdgeList) -> None:
        self.graph = graph

    @staticmethod
    def serves(graph: EdgeList) -> bool:
        """Say whether all lengths are positive, only equal ones tie, and nothing bounds the searches."""
        return not graph._features and (graph.lengths is None or graph.lengths.min(initial=1) > 0)

    @staticmethod
    def fits_words(graph: EdgeList) -> bool:
        """Say whether sums of distances fit 64 bits with room to spare, and the arcs' numbers fit 32."""
        return graph._longest < 2**59 and max(graph._num_arcs, graph.size) < 2**31

    def distance(self, source: int, target: int) -> int:
        """Return the distance of one pair, or `NO_PATH`."""
        return self._search(source, target).distance

    def distances(self, sources: Array, targets: Array) -> Array:
        """Return the `distance` from each of the `sources` to the target at the same position."""
        return self.distances_and_steps(sources, targets)[0]

    def distances_and_steps(self, sources: Array, targets: Array) -> tuple[Array, int]:
        """Return the `distances`, and the number of steps that their searches took."""
        distances, steps = [], 0
        for found in map(self._search, sources.tolist(), targets.tolist()):
            distances.append(found.distance)
            steps += found.steps
        return whole_numbers(distances), steps

    def path(self, source: int, target: int) -> Array | None:
        """Return the edges of one shortest path in order, or `None` if there is none."""
        found = self._search(source, target)
        return None if found.distance == NO_PATH else np.array(found.path(), np.int64)

    def tight_edges(self, source: int, target: int) -> Array:
        """Return the edges of all the shortest paths of one pair. Without a path there are none."""
        return np.array(list(self._search(source, target).paths_through()[1]), np.int64)

    def shares(self, sources: Array, targets: Array, scored: Scored) -> Array:
        """Sum over the pairs the share of their shortest paths that each vertex or edge lies on, in floats.

        The two ends of a pair must differ.
        """
        scores = np.zeros(len(self.graph.tails) if scored == "edges" else self.graph.size)
        for source, target in zip(sources.tolist(), targets.tolist(), strict=True):
            self._add_shares(source, target, scored, scores)
        return scores

    def _add_shares(self, source: int, target: int, scored: Scored, scores: Array) -> None:
        found = self._search(source, target)
        through_vertices, along_edges = found.paths_through()
        if scored == "inner vertices":
            through_vertices.pop(source, None)
            through_vertices.pop(target, None)
        for position, paths in (along_edges if scored == "edges" else through_vertices).items():
            scores[position] += paths / found.count

    def _search(self, source: int, target: int) -> "_Meeting":
        forward, backward = _Side(self._arcs[0], source), _Side(self._arcs[1], target)
        shortest = 0 if source == target else math.inf
        while forward.radius + backward.radius < shortest:
            side, other = (forward, backward) if forward.queued <= backward.queued else (backward, forward)
            for vertex in side.expand():
                if vertex in other.distances:
                    shortest = min(shortest, side.distances[vertex] + other.distances[vertex])
            if not side.levels:
                break
        return _Meeting(forward, backward, NO_PATH if shortest == math.inf else int(shortest))

    @cached_property
    def _arcs(self) -> tuple["_Arcs", "_Arcs"]:
        """The arcs that the forward side follows, and those of the backward side."""
        graph = self.graph
        lengths = [1] * len(graph.tails) if graph.lengths is None else graph.lengths.tolist()

        def arcs(tails: Array, heads: Array) -> _Arcs:
            rows = Csr.from_edges(graph.size, tails, heads, not graph.directed)
            return _Arcs(rows.leaving_with(lengths), np.diff(rows.starts).tolist())

        forward = arcs(graph.tails, graph.heads)
        return forward, arcs(graph.heads, graph.tails) if graph.directed else forward

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.graph,)


class _Arcs(NamedTuple):
    leaving: Callable[[int], Iterator[tuple[int, int, int]]]
    degrees: list[int]


class _Side:
    """Dijkstra's search from one end, which counts the shortest paths and keeps their last arcs.

    The queue is `levels`, the vertices at each distance, with the heap `radii` of those distances. `queued`
    is the number of steps that expanding all of it would take.
    """

    def __init__(self, arcs: _Arcs, end: int) -> None:
        self.arcs, self.distances, self.counts = arcs, {end: 0}, {end: 1}
        self.tight_arcs: dict[int, list[tuple[int, int]]] = {end: []}  # the edge and the tail of each
        self.levels, self.radii = {0: {end}}, [0]
        self.queued, self.steps = self._steps_at(end), 0

    @property
    def radius(self) -> int:
        while self.radii[0] not in self.levels:
            heappop(self.radii)
        return self.radii[0]

    def expand(self) -> Iterator[int]:
        """Follow the arcs of the vertices at the radius, and yield each vertex whose label falls."""
        radius = self.radius
        for tail in self.levels.pop(radius):
            self.queued -= self._steps_at(tail)
            self.steps += self._steps_at(tail)
            for head, length, edge in self.arcs.leaving(tail):
                if head not in self.distances or radius + length < self.distances[head]:
                    self._label(head, radius + length)
                    yield head
                if radius + length == self.distances[head]:
                    self.counts[head] += self.counts[tail]
                    self.tight_arcs[head].append((edge, tail))

    def _label(self, vertex: int, distance: int) -> None:
        if (before := self.distances.get(vertex)) is None:
            self.queued += self._steps_at(vertex)
        else:
            self.levels[before].remove(vertex)
            if not self.levels[before]:
                del self.levels[before]
        if distance not in self.levels:
            self.levels[distance] = set()
            heappush(self.radii, distance)
        self.levels[distance].add(vertex)
        self.distances[vertex], self.counts[vertex], self.tight_arcs[vertex] = distance, 0, []

    def _steps_at(self, vertex: int) -> int:
        return STEPS_PER_VERTEX + self.arcs.degrees[vertex]

    def edges_back_from(self, vertex: int) -> Iterator[int]:
        """Yield the edges of a shortest path back to this side's end, each the lowest that is tight."""
        while self.tight_arcs[vertex]:
            edge, vertex = min(self.tight_arcs[vertex])
            yield edge

    def arcs_back_from(self, onward: dict[int, int]) -> Iterator[tuple[int, int, int]]:
        """Yield the edge, the tail and the number of paths of each tight arc that leads to some vertices.

        `onward` has, for each of those vertices, the number of ways in which a path goes on from it.
        """
        farthest_first = sorted((-self.distances[vertex], vertex) for vertex in onward)
        while farthest_first:
            _, head = heappop(farthest_first)
            for edge, tail in self.tight_arcs[head]:
                if tail not in onward:
                    heappush(farthest_first, (-self.distances[tail], tail))
                onward[tail] = onward.get(tail, 0) + onward[head]
                yield edge, tail, self.counts[tail] * onward[head]


class _Meeting:
    """The two sides at the end of a search, and their meeting `vertices`."""

    def __init__(self, forward: _Side, backward: _Side, distance: int) -> None:
        self.forward, self.backward, self.distance = forward, backward, distance
        self.vertices = [
            vertex
            for before, level in forward.levels.items()
            for vertex in level
            if backward.distances.get(vertex) == distance - before
        ]
        self.count = sum(forward.counts[vertex] * backward.counts[vertex] for vertex in self.vertices)
        self.steps = forward.steps + backward.steps

    def path(self) -> list[int]:
        vertex = min(self.vertices)
        return [*reversed(list(self.forward.edges_back_from(vertex))), *self.backward.edges_back_from(vertex)]

    def paths_through(self) -> tuple[dict[int, int], dict[int, int]]:
        """Return the number of shortest paths through each vertex and along each edge that has any."""
        forward, backward = self.forward, self.backward
        through = defaultdict(int, {v: forward.counts[v] * backward.counts[v] for v in self.vertices})
        along: dict[int, int] = defaultdict(int)
        for side, other in (forward, backward), (backward, forward):
            for edge, tail, paths in side.arcs_back_from({v: other.counts[v] for v in self.vertices}):
                through[tail] += paths
                along[edge] += paths
        return through, along
