"""The shortest paths from one source, recovered from its distances."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from semiring.algorithms.cycles.johnson import Reweighted
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    BatchedSweep,
    Budget,
    Runner,
    affine,
    compiler_for,
    integers,
    is_tight,
    least_totals,
    stored_entries,
    walk_back,
)

_STEPS_OF_A_WALK = 10  # times the square root of the number of vertices, as on a map


class DistanceRow:
    """The whole distances from one source, as arrays. Indexing gives inf for a vertex that is not reached."""

    def __init__(self, size: int, vertices: Array, distances: Array) -> None:
        self.is_reached, self.whole = np.zeros(size, bool), np.zeros(size, distances.dtype)
        self.is_reached[vertices], self.whole[vertices] = True, distances

    @staticmethod
    def of(size: int, row: Matrix) -> "DistanceRow":
        """Read a vector over `MinPlus`, which may leave out the last vertices."""
        _, vertices, distances = stored_entries(row)
        return DistanceRow(size, vertices, affine(integers(distances)[0], 1))

    def __getitem__(self, vertex: int) -> Any:
        return self.whole.item(vertex) if self.is_reached[vertex] else math.inf

    def tolist(self) -> list[Any]:
        return list(np.where(self.is_reached, self.whole.astype(object), math.inf))


class BoundedDistances:
    """The distances from one source to the vertices on its paths, which a table with targets leaves out.

    They are found again, by a sweep from that source.
    """

    def __init__(self, network: IntegerGraph, bounded: Reweighted) -> None:
        self._edges, self._potentials = replace(bounded.edges, targets=None), bounded.potentials
        # Ties may lead through vertices beyond the targets, and negative lengths too.
        self._may_stop = network.allowances is None and bounded.potentials is None

    def of(self, source: int, farthest: int | None) -> DistanceRow:
        """Return the distances from `source`. No path will be asked for that is longer than `farthest`."""
        edges, potentials = self._edges, self._potentials
        edges = replace(edges, tolerance=0.0, infinitesimal=None, allowances=None)
        if self._may_stop and farthest is not None:
            edges = replace(edges, cutoffs=(farthest,))
        budget = Budget(None, "the distances from one source", "allow the process more memory")
        table = BatchedSweep(edges, np.array([source]), None, Runner()).table(budget).distances
        row = DistanceRow.of(edges.size, table[0])
        if potentials is not None:
            row.whole = affine(affine(potentials, 1, -int(potentials[source])), 1, row.whole)
        return row

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_search" in state:  # a pickle of 0.2.0
            edges = replace(state["_search"].graph, targets=None)
            state = {"_edges": edges, "_potentials": state["_potentials"], "_may_stop": False}
        vars(self).update(state)


class _InfiniteElsewhere(dict[int, Any]):
    """The pickles of 0.2.0 name this class."""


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
        distances: list[Any] | DistanceRow,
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
        network, distances = self._network, self._distances
        if not exhaustive and not self._tiebreaks and isinstance(distances, DistanceRow):
            compiler = compiler_for(None, _STEPS_OF_A_WALK * math.sqrt(network.size))
            lengths, ends = network.edge_lengths, (self._source, target)
            yield walk_back(
                network.arcs_by_head, lengths, distances.whole, distances.is_reached, ends, compiler
            )
            return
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
