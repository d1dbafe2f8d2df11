"""Running the searches: choosing their word sizes, and keeping their scratch arrays between batches."""

import contextlib
import weakref
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from semiring.backends.elements.arrays import Array
from semiring.backends.numba_backend.codegen.simd import LANES, Mask
from semiring.backends.numba_backend.sweep.output.packed_rows import ResultArena
from semiring.backends.numba_backend.sweep.schedule import OVERFLOW, Plan, Schedule, aligned, empty_schedule
from semiring.backends.numba_backend.sweep.search import bfs, dijkstra, label_correcting, pruning
from semiring.backends.numba_backend.sweep.search.multiword import Words, in_words, word_sizes
from semiring.backends.numba_backend.sweep.search.ties import kernel_tolerance
from semiring.backends.storage.csr import Csr
from semiring.backends.storage.dense import Storage
from semiring.backends.sweeps.interface import EdgeList

_LARGE = 1 << 18
_DEEP = 20
"""With more levels than this, even sources that lie close reach a vertex at many different ones."""


class KernelGraph:
    """A graph in the form that the kernels read. Unsigned indices spare them the checks for negative ones.

    What one search learns about the sizes of words changes the time of later ones, and no result.
    """

    def __init__(self, graph: EdgeList, forward: Csr, backward: Callable[[], Csr], by_levels: bool) -> None:
        self.size, self.longest = graph.size, graph.longest
        self._backward, self._lengths = backward, graph.lengths
        self.starts, self.heads, self.edges = _unsigned(forward)
        self.tolerance = kernel_tolerance(graph.tolerance)
        marked = graph.infinitesimal
        self.infinitesimal = None if marked is None else marked[self.edges].astype(np.uint8)
        self.small_counts = self.size < _LARGE  # single floats take an array of their own
        self.by_levels, self.shallow = by_levels and graph.lengths is None, graph.lengths is None
        # A scan too early is repeated, which costs more the more arcs a vertex has.
        self.share = min(1.0, 8 * self.size / (len(self.heads) + 1))
        self._idle: list[Search] = []

    @cached_property
    def backward(self) -> tuple[Array, Array]:
        return _unsigned(self._backward())[:2]

    @cached_property
    def words(self) -> Words:
        return self.wider_than(None)

    def wider_than(self, narrow: Words | None) -> Words:
        lengths = np.ones(len(self.edges), np.int8) if self._lengths is None else self._lengths
        tried = 0 if narrow is None else narrow.infinity.bit_length()
        bits = next(bits for bits in word_sizes(lengths, self.longest) if bits > tried)
        return in_words(lengths, bits, self.edges)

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
    """After `run`, `plan` leads from the sources along the shortest paths."""

    plan: Plan

    def __init__(self, graph: KernelGraph) -> None:
        # The graph owns its searches. A strong link back would keep their scratch until a garbage collection.
        self.graph: KernelGraph = weakref.proxy(graph)
        self.arena = ResultArena()
        self._states: dict[tuple[Any, ...], tuple[Array, ...]] = {}
        self._labels: _Labels | None = None
        self._spare: Array = np.empty((0, LANES), np.uint64)

    @property
    def events(self) -> int:
        return self.plan[1]

    @property
    def roots(self) -> int:
        return self.plan[2]

    @cached_property
    def schedule(self) -> Schedule:
        arcs = len(self.graph.heads)
        return empty_schedule(self.graph.size, min(LANES * arcs, 4 * arcs + 2**20))

    def run(self, sources: Array, by_levels: bool | None = None) -> None:
        by_levels = self.graph.by_levels if by_levels is None else by_levels
        labels = None if by_levels else self._settle(sources)
        self.schedule.first_step[0] = 0  # pruning the last plan may have moved it
        while (events := self._try_to_schedule(sources, labels)) == OVERFLOW:
            self.schedule = empty_schedule(self.graph.size, 2 * len(self.schedule.arcs))
        self.plan = self.schedule, events, len(sources), self.graph.heads

    def keep_paths_to(self, is_target: Array) -> None:
        """After `run`, shorten the plan to the paths that end at these vertices."""
        (vertices, lanes, first_step, *steps), events, roots, heads = self.plan
        first = pruning.prune(self.plan, is_target, self._needed)
        rest = Schedule(vertices[first:], lanes[first:], first_step[first:], *steps)
        self.plan = rest, events - first, roots, heads

    def distances(self, sources: Array, *, after_run: bool) -> Storage:
        if after_run and not self.graph.by_levels:
            assert self._labels is not None
            return self._labels.stored(self.arena, len(sources))
        if self.graph.shallow and (levels := self._levels(sources)) is not None:
            return self.arena.by_source(levels, len(sources))
        return self._settle(sources).stored(self.arena, len(sources))

    def prefers_levels(self, close: bool, sources: Array) -> bool:
        """Whether a schedule by levels is less work than one by dataflow. The sources may lie `close`."""
        self.run(sources, by_levels=True)
        by_levels, reached = self._work(), self.reached()
        if self.events < 4.5 * len(reached):
            return True
        if close and self.events > 6 * len(reached) and self._work() < 4 * self.events:
            return False  # few steps for each event: a mesh or a road map, not worth a second trial
        self.run(sources, by_levels=False)
        assert self._labels is not None
        degree = float(np.mean(self.graph.starts[reached + 1] - self.graph.starts[reached]))
        return by_levels < 1.25 * self._work() + (self._labels.scans + len(reached)) * (2 + degree) / 4

    def reached(self) -> Array:
        """The vertices in the schedule, once each."""
        seen = np.zeros(self.graph.size, bool)
        seen[self.plan[0].vertices[: self.events]] = True
        return np.flatnonzero(seen).astype(np.uint32)

    def state(self, *dtypes: Any) -> tuple[Array, ...]:
        """Arrays of lanes with a row for each vertex, and whatever an earlier batch left in them."""
        if dtypes not in self._states:
            self._states[dtypes] = tuple(aligned(self.graph.size, dtype) for dtype in dtypes)
        return self._states[dtypes]

    def spare_words(self, rows: int) -> Array:
        if len(self._spare) < rows:
            self._spare = aligned(rows + rows // 4, np.uint64)
        return self._spare

    def _work(self) -> int:
        return 2 * self.events + int(self.schedule.first_step[self.events])

    def _try_to_schedule(self, sources: Array, labels: "_Labels | None") -> int:
        starts, heads = self.graph.starts, self.graph.heads
        if labels is None:
            return bfs.schedule_by_levels(starts, heads, sources, self._masks, self.schedule)
        marked = self.graph.infinitesimal
        infinitesimal = None if marked is None else (marked, *self.state(np.uint32))
        events = label_correcting.schedule_by_dataflow(
            labels.arcs, sources, labels.state, self.graph.tolerance, infinitesimal, self._flow, self.schedule
        )
        if events == OVERFLOW:
            del self._flow
            labels.state.frontier.listed.fill(0)
        return events

    def _levels(self, sources: Array) -> Array | None:
        """The distances in bytes, if they fit."""
        graph, (out,) = self.graph, self.state(np.int8)
        out.fill(np.iinfo(np.int8).max)
        forward = graph.starts, graph.heads
        depth = bfs.count_levels(forward, graph.backward, sources, *self._level_scratch, out)
        if depth == OVERFLOW or depth > _DEEP + len(graph.heads) // graph.size:
            graph.shallow = False
        return None if depth == OVERFLOW else out

    def _settle(self, sources: Array) -> "_Labels":
        graph = self.graph
        while True:
            if self._labels is None or self._labels.words is not graph.words:
                self._labels = _Labels(graph)
            if self._labels.settle(sources):
                return self._labels
            graph.words, self._labels = graph.wider_than(self._labels.words), None

    @cached_property
    def _masks(self) -> Array:
        return np.zeros((2, self.graph.size), Mask)

    @cached_property
    def _needed(self) -> Array:
        return np.empty(self.graph.size, Mask)

    @cached_property
    def _level_scratch(self) -> tuple[Array, Array]:
        return np.empty((3, self.graph.size), Mask), np.empty((2, self.graph.size + 1), np.uint32)

    @cached_property
    def _flow(self) -> label_correcting.Dataflow:
        return label_correcting.empty_dataflow(self.graph.size, self.graph.heads)


class _Labels:
    """The distances of the last batch, in one size of word."""

    def __init__(self, graph: KernelGraph) -> None:
        self.size, self.share, self.words, self.scans = graph.size, graph.share, graph.words, 0
        words = self.words
        self.arcs = label_correcting.WeightedArcs(graph.starts, graph.heads, words.lengths)
        distances = aligned((graph.size + 1) * words.parts, words.lengths.dtype)
        frontier = label_correcting.empty_frontier(graph.size)
        self.state = label_correcting.Distances(
            distances, frontier, graph.size + 1, words.infinity, words.safe
        )

    def settle(self, sources: Array) -> bool:
        """Find the distances from `sources`. Return false if the words are too narrow for them."""
        found, self.scans, waiting = label_correcting.find_distances(
            self.arcs, sources, self.state, self.share
        )
        if waiting:
            unfinished, places = self.state._replace(found=found), np.empty(self.size, np.int64)
            found, scans = dijkstra.finish_distances(
                dijkstra.lowest_first(), self.arcs, unfinished, waiting, places
            )
            self.scans += scans
        self.state = self.state._replace(found=found)
        return found != OVERFLOW

    def stored(self, arena: ResultArena, sources: int) -> Storage:
        distances = self.state.lanes
        lanes = distances[: -self.words.parts].view(f"i{distances.itemsize}")
        return arena.by_source(lanes, sources, self.words.parts, self.words.shift)


def _unsigned(arcs: Csr) -> tuple[Array, Array, Array]:
    return arcs.starts.view(np.uint64), arcs.heads.view(np.uint32), arcs.edges.view(np.uint32)
