"""The tree of best paths in a selective semiring, grown with parent links.

Comparing products with a finished table would not do: floats round differently in another order, and in a
semiring such as (max, min) the edges that tie form cycles.
"""

import heapq
from collections.abc import Iterable
from functools import cmp_to_key
from typing import Any, NamedTuple

from semiring.algorithms.inputs.semiring_graph import SemiringGraph
from semiring.elements import same


class Trail(NamedTuple):
    """`edges[i]` leaves `vertices[i]`. A `closed` trail is a cycle that improves the walks round it."""

    vertices: list[int]
    edges: list[int]
    closed: bool


class BestPathTree:
    """Dijkstra's search if no edge beats the empty path, else Bellman and Ford's.

    The search stops at the first improving `cycle` that it meets.
    """

    def __init__(self, walks: SemiringGraph, roots: Iterable[int]) -> None:
        self._parents: dict[int, tuple[int, int]] = {}
        self.cycle: Trail | None = None
        (semiring, values), network = walks.arithmetic, walks.network
        self._best = best = dict.fromkeys(roots, semiring.one)
        rank = cmp_to_key(lambda a, b: 0 if same(a, b) else -1 if same(semiring.add(a, b), a) else 1)
        heap: list[Any] = [(rank(semiring.one) if walks.is_zero_closed else 0, root) for root in sorted(best)]
        waiting, improvements = set(best), 0
        while heap:
            turn, tail = heapq.heappop(heap)
            if tail not in waiting:
                continue
            waiting.remove(tail)
            for head, edge in network.leaving(tail):
                known = best.get(head, semiring.zero)
                better = semiring.add(known, semiring.mul(best[tail], values[edge]))
                if same(better, known):
                    continue
                best[head], self._parents[head] = better, (tail, edge)
                if walks.is_zero_closed or head not in waiting:
                    heapq.heappush(heap, (rank(better) if walks.is_zero_closed else turn + 1, head))
                    waiting.add(head)
                improvements += 1
                if improvements % network.size == 0 and (trail := self.trail(head)).closed:
                    self.cycle = trail
                    return

    def reaches(self, vertex: int) -> bool:
        return vertex in self._best

    def trail(self, vertex: int) -> Trail:
        """The path from a root to `vertex`, or else the cycle that the parent links run into."""
        seen, edges = {vertex: 0}, []
        while vertex in self._parents:
            vertex, edge = self._parents[vertex]
            edges.append(edge)
            if vertex in seen:
                start = seen[vertex]
                return Trail([vertex, *list(seen)[:start:-1]], edges[start:][::-1], closed=True)
            seen[vertex] = len(seen)
        return Trail(list(seen)[::-1], edges[::-1], closed=False)
