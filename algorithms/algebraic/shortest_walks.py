"""The walks behind the lengths that `KShortest` gives."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from semiring import KShortest
from semiring.algorithms.algebraic.semiring_graph import SemiringGraph
from semiring.algorithms.cycles.johnson import johnson_reweight
from semiring.backends.primitives import dijkstra, is_builtin_instance
from semiring.errors import UnsupportedError


class _Walk(NamedTuple):
    """A walk from the source: its length, its last vertex, and the number of the walk that it extends."""

    length: int
    end: int
    before: int | None


class ShortestWalks:
    """The k shortest walks from `source` to every vertex, in a graph without negative cycles.

    This is Dijkstra's search in the tree of all walks, which extends only the first k walks to each vertex.
    That suffices, since a walk that is among the k shortest can be chosen to extend one that is so too.
    """

    def __init__(self, graph: SemiringGraph, source: int) -> None:
        semiring = graph.semiring
        if not is_builtin_instance(semiring, KShortest):
            raise UnsupportedError(
                f"only sums over KShortest list their walks, and these are over {graph.scaled.original!r}; "
                "for a best path in a selective semiring, call .path"
            )
        self.source = source
        self._graph = graph
        self._walks: list[_Walk] = []
        self._ending_at: list[list[int]] = [[] for _ in range(graph.network.size)]
        self._search(semiring.k)

    def to(self, target: int) -> list[tuple[Any, list[Any]]]:
        """Return the length and the vertices of each walk to `target` in the user's terms, shortest first."""
        numbers = self._ending_at[target]
        lengths = self._graph.scaled.decoder.decode(tuple(self._walks[number].length for number in numbers))
        walks = [self._graph.network.labels(self._vertices(number)) for number in numbers]
        return list(zip(lengths, walks, strict=True))

    def _search(self, k: int) -> None:
        network, values = self._graph.network, self._graph.values.tolist()
        shifts = _shifts(self._graph, values)
        # The walks are numbered as they are found, so the first of two that tie is taken first.
        found, labels = {0: _Walk(0, self.source, None)}, list[float]([0])

        def keep_and_extend(number: int) -> Iterator[tuple[int, int, int]]:
            walk, position = found.pop(number), len(self._walks)
            if len(self._ending_at[walk.end]) == k:
                return
            self._walks.append(walk)
            self._ending_at[walk.end].append(position)
            for head, edge in network.leaving(walk.end):
                if len(self._ending_at[head]) < k:
                    for length in values[edge]:
                        found[len(labels)] = _Walk(walk.length + length, head, position)
                        labels.append(math.inf)
                        yield len(labels) - 1, length + shifts[edge], edge

        for _ in dijkstra([0], keep_and_extend, labels):
            pass

    def _vertices(self, number: int | None) -> list[int]:
        backwards = []
        while number is not None:
            backwards.append(self._walks[number].end)
            number = self._walks[number].before
        return backwards[::-1]


def _shifts(graph: SemiringGraph, values: list[tuple[int, ...]]) -> list[int]:
    """Return what Johnson's reweighting adds to each edge, so that no length is negative."""
    if all(lengths[0] >= 0 for lengths in values):
        return [0] * len(values)
    least = SemiringGraph(graph.network, graph.scaled.least_lengths()).as_integer_graph()
    reweighted = johnson_reweight(least, np.arange(graph.network.size), counting=False).edges.lengths
    new_lengths = [1] * len(values) if reweighted is None else reweighted.tolist()
    return [new - lengths[0] for new, lengths in zip(new_lengths, values, strict=True)]
