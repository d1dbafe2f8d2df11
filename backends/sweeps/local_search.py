"""Searches in plain Python whose cost follows the vertices that they reach, and not the size of the graph."""

from collections import defaultdict
from typing import Any, TypeVar

from semiring.backends.arrays import Array
from semiring.backends.storage.csr import Csr
from semiring.backends.sweeps.interface import EdgeList
from semiring.backends.sweeps.searches import dijkstra

_Items = TypeVar("_Items", Array, list[Array])

_SAMPLES = 8
_MOST_SAMPLED_ARCS = 20_000


class LocalSearch(dict[int, list[tuple[int, int, int]]]):
    """The head, the length and the edge of each arc out of a vertex, listed when they are first needed."""

    def __init__(self, graph: EdgeList) -> None:
        self.graph = graph
        self._arcs = Csr.shared(graph.size, graph.tails, graph.heads, both_ways=not graph.directed)

    def __missing__(self, tail: int) -> list[tuple[int, int, int]]:
        starts, heads, edges = self._arcs
        arcs = slice(starts[tail], starts[tail + 1])
        numbers = edges[arcs].tolist()
        lengths = [1] * len(numbers) if self.graph.lengths is None else self.graph.lengths[numbers].tolist()
        self[tail] = list(zip(heads[arcs].tolist(), lengths, numbers, strict=True))
        return self[tail]

    def distances(self, source: int, zero: Any = 0) -> dict[int, Any]:
        """Return the distances from `source`, as far as the graph's cutoffs and goals call for them.

        `zero` is the number 0, in the type of integer to compute in.
        """
        beyond, goals = zero + self.graph._radius + 1, self.graph._goals(source)
        labels = defaultdict(lambda: beyond, {source: zero})
        missing, last = None if goals is None else set(goals.tolist()), source
        settled = {}
        for vertex in dijkstra([source], self.__getitem__, labels):
            if missing is not None:
                if not missing and labels[last] < labels[vertex]:  # those as near as the last goal are wanted
                    break
                missing.discard(vertex)
            settled[vertex], last = labels[vertex], vertex
        return settled


class _TooFarError(Exception):
    """A trial search has listed as many arcs as it may."""


class _TrialSearch(LocalSearch):
    listed_arcs = 0

    def __missing__(self, tail: int) -> list[tuple[int, int, int]]:
        self.listed_arcs += int(self._arcs.starts[tail + 1] - self._arcs.starts[tail]) + 1
        if self.listed_arcs > _MOST_SAMPLED_ARCS:
            raise _TooFarError
        return super().__missing__(tail)


def sample_of(sources: _Items, count: int) -> _Items:
    """Return at most `count` of the sources, evenly spaced, from which to judge how far the searches go."""
    step = max(-(-len(sources) // count), 1)
    return sources[step // 2 :: step]


def reached_share(graph: EdgeList, sources: Array) -> float:
    """Estimate the share of the vertices that one search reaches. It is 1 if that is not quickly found."""
    search = _TrialSearch(graph)
    try:
        counts = [len(search.distances(source)) for source in sample_of(sources, _SAMPLES).tolist()]
    except _TooFarError:
        return 1.0
    return sum(counts) / (len(counts) * graph.size) if counts else 1.0
