"""Dijkstra's search in plain Python, for whole lengths and for the elements of a selective semiring."""

import heapq
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from semiring import Semiring
from semiring.elements import same

Arcs = Iterable[tuple[int, Any, int]]


def dijkstra(
    source: int,
    neighbours: Sequence[Arcs] | Mapping[int, Arcs],
    labels: list[Any] | dict[int, Any],
    parents: dict[int, tuple[int, int]] | None = None,
    goals: set[int] | None = None,
) -> list[int]:
    """Lower the `labels` of the vertices to their distances from `source`. List the vertices, nearest first.

    `neighbours` gives the head, the length and the edge of each arc out of a vertex. Labels and lengths are
    anything with ``+`` and ``<``. The source's label comes in as the length of the empty path, and the others
    as a bound that no distance reaches. `parents` gets the last vertex and edge before each vertex.

    Given `goals`, the search empties that set, and stops after the vertices that are as near as the last
    goal. Only the labels of the vertices listed are then final.
    """
    heap, settled = [(labels[source], source)], list[int]()
    while heap:
        distance, tail = heapq.heappop(heap)
        if distance is not labels[tail]:  # a shorter path has been found since
            continue
        if goals is not None:
            if not goals and settled and labels[settled[-1]] < distance:
                break
            goals.discard(tail)
        settled.append(tail)
        for head, length, edge in neighbours[tail]:
            offer = distance + length
            if offer < labels[head]:
                labels[head] = offer
                heapq.heappush(heap, (offer, head))
                if parents is not None:
                    parents[head] = tail, edge
    return settled


class Ranked:
    """An element of a selective semiring as a label for `dijkstra`: ``+`` multiplies, and ``<`` is better."""

    __slots__ = ("element", "semiring")

    def __init__(self, semiring: Semiring, element: Any) -> None:
        self.semiring, self.element = semiring, element

    def __add__(self, value: Any) -> "Ranked":
        return Ranked(self.semiring, self.semiring.mul(self.element, value))

    def __lt__(self, other: "Ranked") -> bool:
        return not same(self.semiring.add(other.element, self.element), other.element)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ranked) and same(self.element, other.element)
