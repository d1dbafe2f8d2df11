"""Running the searches: choosing their word sizes, and keeping their scratch arrays between batches."""

import contextlib
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from semiring.backends.numba_backend.sweep import breadth_first, nearest_first
from semiring.backends.numba_backend.sweep.lengths import to_words, words_for
from semiring.backends.numba_backend.sweep.schedule import FULL, aligned, empty_schedule
from semiring.backends.numba_backend.sweep.stores import lane_distances
from semiring.backends.numba_backend.vectors import LANES, Mask
from semiring.backends.planes import WORDS, Array
from semiring.backends.storage import Storage
from semiring.backends.sweeps.inputs import Arcs, EdgeList

_NEAR_SHARE = 0.5


class Searchable:
    """A graph in the form that the kernels read. Unsigned indices spare them the checks for negative ones."""

    def __init__(self, graph: EdgeList, forward: Arcs, backward: Any) -> None:
        """`backward` is a function that gives the arcs into each vertex."""
        self.size, self.longest, self._backward = graph.size, graph.longest, backward
        self.starts, self.heads, self.edges = _unsigned(forward)
        self.lengths = None if graph.lengths is None else to_words(graph.lengths, self.longest)[forward.edges]
        self.level_word = 0
        self._idle: list[Search] = []

    @cached_property
    def backward(self) -> tuple[Array, Array]:
        return _unsigned(self._backward())[:2]

    @contextlib.contextmanager
    def search(self) -> Iterator["Search"]:
        """Scratch for one thread. After an error it may be dirty, so it is not used again."""
        try:
            search = self._idle.pop()
        except IndexError:
            search = Search(self)
        yield search
        self._idle.append(search)


class Search:
    """After `run`, the first `events` of `schedule` lead from `roots` sources along the shortest paths."""

    def __init__(self, graph: Searchable) -> None:
        self.graph, self.events, self.roots = graph, 0, 0
        self.schedule = empty_schedule(
            graph.size, min(LANES * len(graph.heads), 4 * len(graph.heads) + 2**20)
        )
        self._masks = np.zeros((2, graph.size), Mask)
        self._states: dict[tuple[np.dtype[Any], ...], tuple[Array, ...]] = {}
        self._reached: Array = np.empty(0, np.uint32)

    @property
    def plan(self) -> tuple[Any, int, int, Array]:
        """The arguments with which every replay starts."""
        return self.schedule, self.events, self.roots, self.graph.heads

    def run(self, sources: Array) -> None:
        graph, self.roots = self.graph, len(sources)
        if graph.lengths is not None:
            self._settle(sources)
        while (events := self._try_to_schedule(sources)) == FULL:
            self.schedule = empty_schedule(graph.size, 2 * len(self.schedule.arcs) + 1)
        self.events = events

    def distances(self, sources: Array, *, after_run: bool) -> Storage:
        graph = self.graph
        if graph.lengths is None:
            return lane_distances(self._levels(sources), len(sources))
        if not after_run:
            self._settle(sources)
        words, shift = words_for(graph.longest)
        lanes = self._distances[:-words].view(f"i{self._distances.itemsize}").copy()
        return lane_distances(lanes if words == 1 else lanes.reshape(-1, words, LANES), len(sources), shift)

    def reached(self) -> Array:
        """The vertices in the schedule, once each."""
        seen = np.zeros(self.graph.size, bool)
        seen[self.schedule.vertices[: self.events]] = True
        return np.flatnonzero(seen).astype(np.uint32)

    def state(self, *dtypes: Any) -> tuple[Array, ...]:
        """Arrays of lanes with a row for each vertex, and whatever an earlier batch left in them."""
        if dtypes not in self._states:
            self._states[dtypes] = tuple(aligned(self.graph.size, dtype) for dtype in dtypes)
        return self._states[dtypes]

    def _try_to_schedule(self, sources: Array) -> int:
        graph = self.graph
        if graph.lengths is None:
            return breadth_first.schedule_by_levels(
                graph.starts, graph.heads, sources, self._masks, self.schedule
            )
        arcs = graph.starts, graph.heads, graph.lengths
        nearest_first.find_tight_arcs(*arcs, self._reached, self._distances, self._infinity, self._flow)
        events = nearest_first.schedule_by_dataflow(
            graph.heads, sources, self._flow, self._frontier, self.schedule
        )
        if events == FULL:
            del self._flow
            self._frontier.listed.fill(0)
        return events

    def _levels(self, sources: Array) -> Array:
        graph, masks, lists = self.graph, *self._level_scratch
        for position in range(graph.level_word, len(WORDS)):
            out = np.full((graph.size, LANES), np.iinfo(WORDS[position]).max, WORDS[position])
            if breadth_first.count_levels(
                (graph.starts, graph.heads), graph.backward, sources, masks, lists, out
            ):
                break
            graph.level_word = position + 1
        return out

    def _settle(self, sources: Array) -> None:
        graph, words = self.graph, words_for(self.graph.longest)[0]
        nearest_first.forget_distances(self._distances, words, self._reached, self._infinity)
        count = nearest_first.find_distances(
            graph.starts, graph.heads, graph.lengths, sources, self._frontier, self._distances, _NEAR_SHARE
        )
        self._reached = self._frontier.reached[:count]

    @cached_property
    def _level_scratch(self) -> tuple[Array, Array]:
        return np.empty((3, self.graph.size), Mask), np.empty((2, self.graph.size + 1), np.uint32)

    @cached_property
    def _frontier(self) -> nearest_first.Frontier:
        return nearest_first.empty_frontier(self.graph.size)

    @cached_property
    def _flow(self) -> nearest_first.Dataflow:
        return nearest_first.empty_dataflow(self.graph.size, len(self.graph.heads))

    @cached_property
    def _infinity(self) -> int:
        assert self.graph.lengths is not None
        return int(np.iinfo(self.graph.lengths.dtype).max) >> 1

    @cached_property
    def _distances(self) -> Array:
        assert self.graph.lengths is not None
        words = words_for(self.graph.longest)[0]
        distances = aligned((self.graph.size + 1) * words, self.graph.lengths.dtype)
        distances.fill(0)
        distances[::words] = self._infinity
        return distances


def _unsigned(arcs: Arcs) -> tuple[Array, Array, Array]:
    return arcs.starts.view(np.uint64), arcs.heads.view(np.uint32), arcs.edges.view(np.uint32)
