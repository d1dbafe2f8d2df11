"""The shortest paths from one source, found again from its distances."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.backends.primitives import is_tight, least_totals


class ShortestPathDag:
    """The tight arcs from `source`, given its `distances` in the lengths of `network`.

    Among paths that tie, only those that are shortest by each of the `tiebreaks` in turn count. These give
    other lengths to the same graph. The arcs may form cycles of length zero, which no path goes round.
    """

    def __init__(
        self, network: IntegerGraph, source: int, distances: list[Any], tiebreaks: Sequence[IntegerGraph] = ()
    ) -> None:
        self._network, self._source, self._distances = network, source, distances
        self._criteria: list[tuple[IntegerGraph, Any]] = [(network, distances)]
        for tiebreak in tiebreaks:
            self._criteria.append((tiebreak, least_totals(source, partial(self._costs_leaving, tiebreak))))

    def entering(self, head: int) -> list[tuple[int, int]]:
        """The tail and edge of each tight arc into `head`."""
        return [
            (tail, edge) for tail, edge in self._network.entering(head) if self._is_tight(tail, head, edge)
        ]

    def paths(self, target: int, *, exhaustive: bool = True) -> Iterator[list[int]]:
        """Depth first, back from `target`. Unless `exhaustive`, no vertex is tried twice."""
        path: list[int] = []
        barred, choices = set[int](), [iter([target])]
        while choices:
            vertex = next(choices[-1], None)
            if vertex is None:
                choices.pop()
                if path and exhaustive:
                    barred.remove(path[-1])
                del path[-1:]
            elif vertex == self._source:
                yield [vertex, *reversed(path)]
            elif vertex not in barred:
                path.append(vertex)
                barred.add(vertex)
                choices.append(iter(self._tails_by_slack(vertex)))

    def _tails_by_slack(self, head: int) -> list[int]:
        """Exact ties come first, so that the first path has exactly the distance that is reported."""
        lengths, arcs = self._network.edge_lengths, self.entering(head)
        arcs.sort(key=lambda arc: self._distances[arc[0]] + int(lengths[arc[1]]))
        return [tail for tail, _ in arcs]

    def _is_tight(self, tail: int, head: int, edge: int) -> bool:
        return self._distances[tail] != math.inf and all(
            is_tight(totals[tail], int(network.edge_lengths[edge]), totals[head], network.tolerance)
            for network, totals in self._criteria
        )

    def _costs_leaving(self, tiebreak: IntegerGraph, tail: int) -> Iterator[tuple[int, int]]:
        for head, edge in self._network.leaving(tail):
            if self._is_tight(tail, head, edge):
                yield head, int(tiebreak.edge_lengths[edge])
