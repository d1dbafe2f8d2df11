"""The shortest paths from one source, recovered from its distances."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from semiring.algorithms.cycles.johnson import Reweighted
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.backends.primitives import LocalSearch, is_tight, least_totals


class BoundedDistances:
    """The distances from one source to all that its search reached, which a table with targets leaves out.

    They are found again, by a search in plain Python that has the same limits as the first.
    """

    def __init__(self, network: IntegerGraph, bounded: Reweighted) -> None:
        # A search for distances alone ignores the ties, which may lead through vertices beyond the targets.
        edges = replace(bounded.edges, allowances=network.allowances)
        self._search, self._potentials = LocalSearch(edges), bounded.potentials
        self._last: tuple[int, dict[int, Any]] = -1, {}

    def of(self, source: int) -> dict[int, Any]:
        """Return the distances from `source`, as a dict that gives inf for the other vertices."""
        last_source, distances = self._last
        if source != last_source:
            distances, potentials = _InfiniteElsewhere(self._search.distances(source)), self._potentials
            if potentials is not None:
                for vertex in distances:
                    distances[vertex] += int(potentials[vertex]) - int(potentials[source])
            self._last = source, distances
        return distances


class _InfiniteElsewhere(dict[int, Any]):
    def __missing__(self, vertex: int) -> float:
        return math.inf


class ShortestPathDag:
    """The tight arcs from `source`, which are those that lie on its shortest paths.

    `distances` are the source's, in the lengths of `network`. Each of `tiebreaks` gives the same edges other
    lengths: among paths that tie, only those that are shortest by each of these in turn count. The tight
    arcs may form cycles of length 0, but no path that is listed goes round one.
    """

    def __init__(
        self,
        network: IntegerGraph,
        source: int,
        distances: list[Any] | Mapping[int, Any],
        tiebreaks: Sequence[IntegerGraph] = (),
    ) -> None:
        self._network, self._source, self._distances = network, source, distances
        self._tiebreaks: list[tuple[IntegerGraph, dict[int, int]]] = []
        for tiebreak in tiebreaks:
            self._tiebreaks.append((tiebreak, least_totals(source, partial(self._costs_leaving, tiebreak))))

    def entering(self, head: int) -> list[tuple[int, int]]:
        """Return the tail and the edge of each tight arc into `head`."""
        return [
            (tail, edge) for tail, edge in self._network.entering(head) if self._is_tight(tail, head, edge)
        ]

    def paths(self, target: int, *, exhaustive: bool = True) -> Iterator[list[int]]:
        """Yield the paths to `target` that repeat no vertex, by a depth-first search backwards from it.

        Unless `exhaustive`, no vertex is tried twice. That finds a first path in linear time, but not all.
        """
        path: list[int] = []
        barred: set[int] = set()
        choices = [iter([target])]  # for each step back, the vertices that are still to be tried
        while choices:
            vertex = next(choices[-1], None)
            if vertex is None:
                choices.pop()
                if path:
                    finished = path.pop()
                    if exhaustive:
                        barred.remove(finished)
            elif vertex == self._source:
                yield [vertex, *reversed(path)]
            elif vertex not in barred:
                path.append(vertex)
                barred.add(vertex)
                choices.append(iter(self._tails_by_slack(vertex)))

    def _tails_by_slack(self, head: int) -> list[int]:
        """Put exact ties first, so that the first path has exactly the distance that is reported."""
        lengths, arcs = self._network.edge_lengths, self.entering(head)
        arcs.sort(key=lambda arc: self._distances[arc[0]] + int(lengths[arc[1]]))
        return [tail for tail, _ in arcs]

    def _is_tight(self, tail: int, head: int, edge: int) -> bool:
        network, start, end = self._network, self._distances[tail], self._distances[head]
        if math.inf in (start, end):
            return False
        allowance = None if network.allowances is None else int(network.allowances[edge])
        # A tiebreak only drops arcs, and so cannot close a cycle. It needs no bound on the slack.
        return is_tight(start, int(network.edge_lengths[edge]), end, network.tolerance, allowance) and all(
            is_tight(totals[tail], int(other.edge_lengths[edge]), totals[head], other.tolerance, math.inf)
            for other, totals in self._tiebreaks
        )

    def _costs_leaving(self, tiebreak: IntegerGraph, tail: int) -> Iterator[tuple[int, int, int]]:
        """Yield the head, `tiebreak` length and edge of each arc out of `tail` that is tight so far."""
        for head, edge in self._network.leaving(tail):
            if self._is_tight(tail, head, edge):
                yield head, int(tiebreak.edge_lengths[edge]), edge
