"""The tree of best paths in a selective semiring, by Dijkstra's or the Bellman-Ford algorithm.

The search keeps parent links. Recovering a path from a finished table of sums would not do: floats round
differently in another order, and in a semiring such as (max, min) the edges that tie form cycles.
"""

import heapq
from collections.abc import Callable, Iterable
from functools import cmp_to_key
from typing import Any

from semiring import Semiring
from semiring.algorithms.algebraic.semiring_graph import SemiringGraph
from semiring.algorithms.cycles.detection import Trail, follow_parents
from semiring.elements import same


class BestPathTree:
    """The best paths from `roots`.

    If no edge beats the empty path, the vertices are scanned from the best to the worst, as by Dijkstra.
    Otherwise they are scanned in rounds, as by Bellman and Ford, and the search stops at the first cycle
    that improves the walks round it. That is `cycle`, which is otherwise `None`.
    """

    def __init__(self, graph: SemiringGraph, roots: Iterable[int]) -> None:
        self._best = dict.fromkeys(roots, graph.arithmetic[0].one)
        self._parents: dict[int, tuple[int, int]] = {}
        self.cycle = self._search(graph)

    def reaches(self, vertex: int) -> bool:
        """Return whether there is a path from a root to `vertex`."""
        return vertex in self._best

    def trail(self, vertex: int) -> Trail:
        """Return the path from a root to `vertex`, or else the cycle that the parent links run into."""
        return follow_parents(self._parents, vertex)

    def _search(self, graph: SemiringGraph) -> Trail | None:
        """Fill in the best values and the parents. Return an improving cycle if one is met."""
        semiring, values = graph.arithmetic
        network, best, dijkstra = graph.network, self._best, graph.is_zero_closed
        rank = _best_first_key(semiring)
        # The priority of a vertex is its value for Dijkstra, and the number of its round for Bellman-Ford.
        first_priority = rank(semiring.one) if dijkstra else 0
        heap: list[tuple[Any, int]] = [(first_priority, root) for root in sorted(best)]
        waiting, improvements = set(best), 0
        while heap:
            priority, tail = heapq.heappop(heap)
            if tail not in waiting:
                continue
            waiting.remove(tail)
            for head, edge in network.leaving(tail):
                known = best.get(head, semiring.zero)
                better = semiring.add(known, semiring.mul(best[tail], values[edge]))
                if same(better, known):
                    continue
                best[head] = better
                self._parents[head] = tail, edge
                if dijkstra:
                    heapq.heappush(heap, (rank(better), head))
                elif head not in waiting:
                    heapq.heappush(heap, (priority + 1, head))
                waiting.add(head)
                improvements += 1
                # Looking for a cycle takes up to n steps, so it is done after every n improvements.
                if improvements % network.size == 0 and (trail := self.trail(head)).closed:
                    return trail
        return None


def _best_first_key(semiring: Semiring) -> Callable[[Any], Any]:
    """Return a sort key that puts a before b if a + b = a."""

    def compare(a: Any, b: Any) -> int:
        if same(a, b):
            return 0
        return -1 if same(semiring.add(a, b), a) else 1

    return cmp_to_key(compare)
