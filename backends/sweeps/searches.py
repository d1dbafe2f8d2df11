"""Dijkstra's and the Bellman-Ford search in plain Python, and the walk along the parent links they leave.

Both searches lower the *labels* of the vertices, starting from some roots. The labels choose the semiring:
``label + length`` extends a path by an arc, and ``<`` says that one path is better than another. So a label
may be a number, or a `Ranked` element of any selective semiring. A root's label comes in as the value of the
empty path there, and each other label as a bound that a path must beat.

Both are generators, so that the caller decides when to stop, and may withhold arcs as it learns more.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from semiring import Semiring
from semiring.backends.storage.csr import Csr
from semiring.backends.sweeps.connectivity import reverse_postorder
from semiring.elements import same

Leaving = Callable[[int], Iterable[tuple[int, Any, Any]]]
"""Gives the head, the length and the edge of each arc out of a vertex. The edge is only handed back."""

Parents = dict[int, tuple[int, Any]]
"""The vertex before each vertex on its best path, and the edge between them."""


class Trail(NamedTuple):
    """A path, or a cycle if it is `closed`. The edge `edges[i]` leaves the vertex `vertices[i]`."""

    vertices: list[int]
    edges: list[Any]
    closed: bool


class Ranked:
    """An element of a selective semiring as a label: ``+`` multiplies, and ``<`` is better."""

    __slots__ = ("element", "semiring")

    def __init__(self, semiring: Semiring, element: Any) -> None:
        self.semiring, self.element = semiring, element

    def __add__(self, value: Any) -> "Ranked":
        return Ranked(self.semiring, self.semiring.mul(self.element, value))

    def __lt__(self, other: "Ranked") -> bool:
        return not same(self.semiring.add(other.element, self.element), other.element)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ranked) and same(self.element, other.element)


def dijkstra(
    roots: Iterable[int], leaving: Leaving, labels: list[Any] | dict[int, Any], parents: Parents | None = None
) -> Iterator[int]:
    """Yield the vertices best first, each once its label is final and before its arcs are asked for.

    No arc may improve a path. Of the waiting vertices with equal labels, the least comes first.
    """
    heap = sorted((labels[root], root) for root in roots)
    while heap:
        label, tail = heapq.heappop(heap)
        if label is not labels[tail]:  # a better path has been found since
            continue
        yield tail
        for head, length, edge in leaving(tail):
            offer = label + length
            if offer < labels[head]:
                labels[head] = offer
                heapq.heappush(heap, (offer, head))
                if parents is not None:
                    parents[head] = tail, edge


def bellman_ford(
    roots: Iterable[int],
    leaving: Leaving,
    labels: list[Any] | dict[int, Any],
    parents: Parents,
    order: Callable[[list[int]], list[int]] = list,
) -> Iterator[int]:
    """Yield a vertex each time that its label has improved. That never ends if a cycle improves a walk.

    Each round scans the vertices that are waiting, first in, first out unless `order` rearranges them.
    """
    queue = list(roots)
    waiting = set(queue)
    while queue:
        this_round, queue = order(queue), []
        for tail in this_round:
            waiting.remove(tail)
            for head, length, edge in leaving(tail):
                offer = labels[tail] + length
                if offer < labels[head]:
                    labels[head], parents[head] = offer, (tail, edge)
                    if head not in waiting:
                        waiting.add(head)
                        queue.append(head)
                    yield head


def least_totals(source: int, leaving: Leaving) -> dict[int, Any]:
    """Return the least length of a path to each vertex that `source` reaches. No cycle may be negative."""
    totals: dict[int, Any] = defaultdict(lambda: math.inf, {source: 0})
    for _ in bellman_ford([source], leaving, totals, {}):
        pass
    return dict(totals)


def bellman_ford_potentials(arcs: Csr, lengths: list[int]) -> list[int] | Trail:
    """Return the distances from a new root with an arc of length 0 to every vertex, or a negative cycle.

    This is the Bellman-Ford algorithm with Tarjan's subtree disassembly. When the distance of a vertex
    falls, its descendants leave the tree of shortest paths. That saves scanning them with distances that are
    out of date, and it shows a negative cycle as soon as one closes.
    """
    size = root = len(arcs.starts) - 1
    distance, depth, in_tree, parents = [0] * size, [1] * size + [0], [True] * size, Parents()
    # The tree is a doubly linked ring in preorder. So the descendants of a vertex are the deeper vertices
    # that directly follow it.
    following, preceding = [*range(1, size + 1), 0], [root, *range(size)]
    leaving = arcs.leaving_with(lengths)
    order = reverse_postorder(range(size), arcs, set())  # one round then suffices for an acyclic graph
    for head in bellman_ford(order, lambda tail: leaving(tail) if in_tree[tail] else (), distance, parents):
        tail = parents[head][0]
        if in_tree[head]:  # remove the subtree of `head`
            vertex = head
            while vertex == head or depth[vertex] > depth[head]:
                if vertex == tail:
                    return follow_parents(parents, head)
                in_tree[vertex] = False
                vertex = following[vertex]
            following[preceding[head]] = vertex
            preceding[vertex] = preceding[head]
        # Insert `head` as the first child of `tail`.
        depth[head], in_tree[head] = depth[tail] + 1, True
        preceding[head], following[head] = tail, following[tail]
        preceding[following[tail]] = head
        following[tail] = head
    return distance


def follow_parents(parents: Mapping[int, tuple[int, Any]], vertex: int) -> Trail:
    """Return the path from a root to `vertex`, or else the cycle that the parent links run into."""
    steps_back, edges = {vertex: 0}, []
    while vertex in parents:
        vertex, edge = parents[vertex]
        edges.append(edge)
        if vertex in steps_back:
            start = steps_back[vertex]
            others = list(steps_back)[start + 1 :]
            return Trail([vertex, *reversed(others)], edges[start:][::-1], closed=True)
        steps_back[vertex] = len(steps_back)
    return Trail(list(reversed(steps_back)), edges[::-1], closed=False)
