"""The tree of best paths in a selective semiring, by Dijkstra's or the Bellman-Ford algorithm.

The search keeps parent links. Recovering a path from a finished table of sums would not do: floats round
differently in another order, and in a semiring such as (max, min) the edges that tie form cycles.
"""

from collections import defaultdict
from collections.abc import Iterable

from semiring.algorithms.algebraic.semiring_graph import SemiringGraph
from semiring.backends.primitives import (
    Ranked,
    Trail,
    bellman_ford,
    dijkstra,
    follow_parents,
)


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
        roots, zero, one = list(self._best), Ranked(semiring, semiring.zero), Ranked(semiring, semiring.one)
        labels = defaultdict(lambda: zero, dict.fromkeys(roots, one))
        leaving = graph.network.arcs_by_tail.leaving_with(values)
        if graph.is_zero_closed:
            search = dijkstra(roots, leaving, labels, self._parents)
        else:
            search = bellman_ford(roots, leaving, labels, self._parents, order=sorted)
        for steps, vertex in enumerate(search, 1):
            self._best[vertex] = labels[vertex].element
            # Looking for a cycle takes up to n steps, so it is done after every n steps of the search.
            if steps % graph.network.size == 0 and (trail := self.trail(vertex)).closed:
                return trail
        return None
