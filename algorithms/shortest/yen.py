"""Paths without repeated vertices in order of length, by Yen's algorithm with Lawler's partition.

The paths that have not been listed are split into branches. A branch follows a listed path up to its *spur*
vertex, and leaves that by an arc that no listed path with the same start took.

One sweep gives the tree of shortest paths to the target. The *detour* of an arc is how much longer a path
gets by taking it, so the arcs of the tree have detour 0. Dijkstra's search by detours is then an A* search,
and it can stop at the first vertex whose path in the tree avoids the start of the branch. A branch is
searched only when its lower bound is the least of all, and most never are.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np

from semiring.algorithms.cycles.johnson import johnson_reweight
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import Settings
from semiring.backends.primitives import BatchedSweep, Csr, affine, dijkstra, follow_parents


class _Arc(NamedTuple):
    """An arc, without its tail. Arcs are ordered by their detours."""

    detour: int
    head: int
    edge: int


class _TreeToTarget:
    """The distances to `target`, and the arcs that can lead there from `source`."""

    def __init__(self, network: IntegerGraph, source: int, target: int, settings: Settings) -> None:
        edges = johnson_reweight(network, np.array([source]), counting=False).edges
        if edges.lengths is not None and not edges.lengths.all():
            # Lengthen each edge by too little to reorder paths, so that arcs of detour 0 form no cycle.
            edges = replace(edges, lengths=affine(edges.lengths, network.size, 1))
        backwards = replace(edges, tails=edges.heads, heads=edges.tails)
        runner = replace(settings.runner, progress=None)
        sweep = BatchedSweep(backwards, np.array([target]), settings.backend, runner)
        budget = settings.budget("the distances to the last vertex", "allow more memory")
        self.target = target
        self.distances: list[Any] = sweep.table(budget).distances[0].tolist()
        self.farthest: int = max(distance for distance in self.distances if distance != math.inf)
        self._lengths = np.ones(len(edges.tails), int) if edges.lengths is None else edges.lengths
        self._csr = Csr.from_edges(edges.size, edges.tails, edges.heads, not edges.directed)
        self._sorted_arcs: dict[int, list[_Arc]] = {}

    def leaving(self, tail: int) -> list[_Arc]:
        """Return the arcs from `tail` to vertices that reach the target. The first is in the tree."""
        arcs = self._sorted_arcs.get(tail)
        if arcs is None:
            distances = self.distances
            arcs = self._sorted_arcs[tail] = sorted(
                _Arc(self._lengths.item(edge) + distances[head] - distances[tail], head, edge)
                for head, edge in self._csr.leaving(tail)
                if distances[head] != math.inf
            )
        return arcs

    def arcs_from(self, vertex: int) -> Iterator[_Arc]:
        """Yield the arcs of the tree's path from `vertex` to the target."""
        while vertex != self.target:
            arc = self.leaving(vertex)[0]
            yield arc
            vertex = arc.head


class _Path:
    """A path from `source`. `positions` gives the number of arcs before each of its vertices."""

    def __init__(self, source: int, arcs: list[_Arc]) -> None:
        self.arcs = arcs
        self.vertices = [source, *(arc.head for arc in arcs)]
        self.positions = dict(zip(self.vertices, count()))


@dataclass(slots=True)
class _Branch:
    """The paths that share `spur` arcs with `path`, and then take none of the edges in `taken`."""

    path: _Path
    spur: int
    taken: tuple[int, ...]
    shared_detour: int
    patience: int = 16
    """The number of vertices that the next search visits before it may give way to another branch."""

    def bars(self, vertex: int) -> bool:
        """Return whether `vertex` is on the shared start, so that a path cannot come to it again."""
        return self.path.positions.get(vertex, math.inf) <= self.spur

    def exits(self, tree: _TreeToTarget) -> Iterator[_Arc]:
        """Yield the arcs by which a path may leave the spur vertex, from the least detour up."""
        for arc in tree.leaving(self.path.vertices[self.spur]):
            if arc.edge not in self.taken and not self.bars(arc.head):
                yield arc


class _Queue:
    """Branches by the detours of their shortest paths, or by lower bounds until those paths are known."""

    def __init__(self) -> None:
        self._heap: list[tuple[int, bool, int, _Branch, list[_Arc] | None]] = []
        self._arrivals = count()

    def __bool__(self) -> bool:
        return bool(self._heap)

    def push(self, detour: int, branch: _Branch, ending: list[_Arc] | None = None) -> None:
        """Add a branch. Among equal detours, those whose `ending` is known come first."""
        heapq.heappush(self._heap, (detour, ending is None, next(self._arrivals), branch, ending))

    def pop(self) -> tuple[_Branch, list[_Arc] | None]:
        return heapq.heappop(self._heap)[3:]

    def least_detour(self) -> float:
        return self._heap[0][0] if self._heap else math.inf


def simple_paths_in_order(
    network: IntegerGraph, source: int, target: int, settings: Settings
) -> Iterator[tuple[int, list[int]]]:
    """Return an iterator over the length and the vertices of each path. A negative cycle raises at once."""
    tree, lengths = _TreeToTarget(network, source, target, settings), network.edge_lengths
    return (
        (sum(lengths[[arc.edge for arc in path.arcs]].tolist()), path.vertices)
        for path in _paths_in_order(tree, source)
    )


def _paths_in_order(tree: _TreeToTarget, source: int) -> Iterator[_Path]:
    if tree.distances[source] == math.inf:
        return
    queue = _Queue()
    queue.push(0, _Branch(_Path(source, []), 0, (), 0), list(tree.arcs_from(source)))
    while queue:
        branch, ending = queue.pop()
        if ending is None:
            _search(tree, branch, queue)
            continue
        path = _Path(source, branch.path.arcs[: branch.spur] + ending)
        yield path
        for part in _split(branch, path):
            first_exit = next(part.exits(tree), None)
            if first_exit is not None:
                queue.push(part.shared_detour + first_exit.detour, part)


def _split(branch: _Branch, path: _Path) -> Iterator[_Branch]:
    """Split what is left of `branch` without its shortest `path`, by where each path first leaves that."""
    taken, detour = branch.taken, branch.shared_detour
    for spur in range(branch.spur, len(path.arcs)):
        arc = path.arcs[spur]
        yield _Branch(path, spur, (*taken, arc.edge), detour)
        taken, detour = (), detour + arc.detour


def _search(tree: _TreeToTarget, branch: _Branch, queue: _Queue) -> None:
    """Search `branch`, and put it back in `queue` with its shortest ending or with a higher bound.

    A search that gives way to another branch keeps no state. The next one has twice the patience, so all the
    attempts together cost a constant times the last. A branch that turns out to be empty is dropped.
    """
    spur_vertex, distances = branch.path.vertices[branch.spur], tree.distances
    # A label is the detour times `unit`, plus what breaks ties: the distance left, and then the last tail.
    size = len(distances)
    unit = (tree.farthest + 1) * size
    labels: dict[int, Any] = defaultdict(lambda: math.inf, {spur_vertex: branch.shared_detour * unit})
    parents, visited, obstructed = dict[int, tuple[int, _Arc]](), set[int](), set[int]()

    def leaving(tail: int) -> Iterator[tuple[int, int, _Arc]]:
        old_tiebreak = labels[tail] % unit
        for arc in branch.exits(tree) if tail == spur_vertex else tree.leaving(tail):
            if arc.head not in visited and not branch.bars(arc.head):
                tiebreak = distances[arc.head] * size + tail
                yield arc.head, arc.detour * unit + tiebreak - old_tiebreak, arc

    for vertex in islice(dijkstra([spur_vertex], leaving, labels, parents), 1, None):
        detour = labels[vertex] // unit
        if len(visited) >= branch.patience and detour > queue.least_detour():
            branch.patience = 2 * len(visited)
            queue.push(detour, branch)
            return
        visited.add(vertex)
        if _has_clear_path(tree, branch, vertex, obstructed):
            # The tree's path meets no vertex of the search, since the search would have ended at that one.
            queue.push(detour, branch, [*follow_parents(parents, vertex).edges, *tree.arcs_from(vertex)])
            return


def _has_clear_path(tree: _TreeToTarget, branch: _Branch, vertex: int, obstructed: set[int]) -> bool:
    """Return whether the tree's path from `vertex` avoids the start of `branch`.

    `obstructed` collects the vertices whose paths do not, so that no search walks along an arc twice.
    """
    walked = [vertex]
    for arc in tree.arcs_from(vertex):
        if arc.head in obstructed or branch.bars(arc.head):
            obstructed.update(walked)
            return False
        walked.append(arc.head)
    return True
