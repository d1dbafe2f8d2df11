"""Running the searches: choosing their word sizes, and keeping their scratch arrays between batches."""

import contextlib
import weakref
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array, affine
from semiring.backends.numba_backend.codegen.simd import LANES, Mask
from semiring.backends.numba_backend.compiler.second_process import Request
from semiring.backends.numba_backend.sweep.multiword import Words, in_words, word_sizes
from semiring.backends.numba_backend.sweep.output.found import Found
from semiring.backends.numba_backend.sweep.output.packed_rows import ResultArena
from semiring.backends.numba_backend.sweep.schedule import OVERFLOW, Plan, Schedule, aligned, empty_schedule
from semiring.backends.numba_backend.sweep.search import bfs, dataflow, pruning
from semiring.backends.numba_backend.sweep.search.label_correcting import (
    LabelCorrectingSearch,
    find_distances,
)
from semiring.backends.numba_backend.sweep.search.limits import ALL_LANES, NO_GOALS, Goals, limits_for
from semiring.backends.numba_backend.sweep.search.ties import kernel_tolerance
from semiring.backends.numba_backend.sweep.search.wide_bfs import (
    HopTable,
    LevelCounter,
    WideSearch,
    wide_search,
)
from semiring.backends.storage.csr import Csr
from semiring.backends.storage.runs import ranges
from semiring.backends.sweeps.interface import EdgeList, Steps

_LARGE = 1 << 18
_DEEP = 20
"""With more levels than this, even sources that lie close reach a vertex at many different ones."""
_LEVELS_OF_A_SHALLOW_SEARCH = 6


class GroupDemand(NamedTuple):
    """The demand of a group of sources: each amount is that of the source in a lane and a target."""

    targets: Array
    lanes: Array
    amounts: Array


class KernelGraph:
    """A graph in the form that the kernels read. Unsigned indices spare them the checks for negative ones.

    What one search learns about the sizes of words changes the time of later ones, and no result.
    """

    def __init__(self, graph: EdgeList, forward: Csr, backward: Callable[[], Csr], by_levels: bool) -> None:
        self.size, self.radius, self.is_bounded = graph.size, graph._radius, graph._is_bounded
        self.cutoffs, self.targets, self.demand = graph.cutoffs, graph.targets, graph.demand
        self.decay = graph.decay
        self._backward, self._lengths = backward, graph.lengths
        if graph.cutoffs and graph.lengths is not None and not graph.tolerance:
            # All arcs beyond the cutoff are equally useless, so they need not widen the words.
            too_long = min(self.radius + 1, int(graph.lengths.max(initial=0)))
            self._lengths = affine(np.minimum(graph.lengths, np.array(too_long, graph.lengths.dtype)), 1)
        self.starts, self.heads, self.edges = _unsigned(forward)
        self.tolerance, self._allowances = graph.tolerance, graph.allowances
        marked = graph.infinitesimal
        self.infinitesimal = None if marked is None else marked[self.edges].astype(np.uint8)
        self.small_counts = self.size < _LARGE  # single floats take an array of their own
        self.by_levels, self.shallow = by_levels and graph.lengths is None, graph.lengths is None
        self.suits_hop_tables = True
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
        bits = next(bits for bits in word_sizes(lengths, self.radius) if bits > tried)
        return in_words(lengths, bits, self.edges, self._allowances)

    @cached_property
    def target_lanes(self) -> Array:
        """For each vertex, all lanes if it is one of `targets`, and else none."""
        masks = np.zeros(self.size, Mask)
        masks[self.targets] = ALL_LANES
        return masks

    def demand_of(self, sources: Array) -> GroupDemand:
        assert self.demand is not None
        starts, targets, amounts = self.demand
        counts = starts[sources + 1] - starts[sources]
        entries = ranges(starts[sources], counts)
        return GroupDemand(targets[entries], np.repeat(np.arange(len(sources)), counts), amounts[entries])

    def goals(self, sources: Array) -> Goals:
        """Return the vertices after which the search from `sources` may stop."""
        if self._allowances is not None:
            return NO_GOALS
        if self.demand is not None:
            targets, lanes, _ = self.demand_of(sources)
            return Goals(targets.astype(np.uint32), (1 << lanes).astype(Mask))
        return NO_GOALS if self.targets is None else self._target_goals

    @cached_property
    def _target_goals(self) -> Goals:
        assert self.targets is not None
        if not len(self.targets):  # a goal in no lane is met at once
            return Goals(np.zeros(1, np.uint32), np.zeros(1, Mask))
        return Goals(self.targets.astype(np.uint32), np.full(len(self.targets), ALL_LANES))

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
        self._labels: LabelCorrectingSearch | None = None
        self._rows = graph.size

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

    @property
    def empty_plan(self) -> Plan:
        return self.schedule, 0, 0, self.graph.heads

    def first_calls(self) -> tuple[Request, list[Request]]:
        """Return the kernel that starts a search, and those that follow, with arguments of their types."""
        sources = np.zeros(0, np.int64)
        prune = pruning.prune, (self.empty_plan, self._needed, self._needed)
        if self.graph.by_levels:
            return (bfs.schedule_by_levels, self._for_levels(sources)), [prune]
        labels = self._labels_in(self.graph.words)
        search = find_distances, (labels.arcs, sources, labels.state, labels.share)
        return search, [(dataflow.schedule_by_dataflow, self._for_dataflow(sources, labels)), prune]

    def keep_paths_to(self, wanted: Array) -> None:
        """After `run`, shorten the plan to the paths that end in the `wanted` lanes of each vertex."""
        (vertices, lanes, first_step, *steps), events, roots, heads = self.plan
        first = pruning.prune(self.plan, wanted, self._needed)
        rest = Schedule(vertices[first:], lanes[first:], first_step[first:], *steps)
        self.plan = rest, events - first, roots, heads

    def keep_paths_within(self, cutoff: int) -> None:
        """After `run` by dataflow, shorten the plan to the paths that are at most this long."""
        assert self._labels is not None
        if self._labels.mark_within(cutoff, self._within):
            self.keep_paths_to(self._within)

    @contextlib.contextmanager
    def renumbered(self, first: Array) -> Iterator[tuple[Array, Array]]:
        """Within the block, `plan` and `state` know only the vertices `first` and then the others reached.

        Work on whole arrays of lanes then follows the reach. Yields the vertex of each new number, and the
        new number of each vertex or -1.
        """
        whole = schedule, events, roots, _ = self.plan
        numbering = self._numbering._replace(vertices=np.empty(events, np.uint32))
        self._rows = pruning.renumber(whole, first.astype(np.uint32), numbering)
        originals = numbering.originals[: self._rows]
        self.plan = schedule._replace(vertices=numbering.vertices), events, roots, numbering.heads
        yield originals, numbering.numbers
        numbering.numbers[originals] = -1
        self.plan, self._rows = whole, self.graph.size

    def distances(self, sources: Array, *, after_run: bool = False) -> Found:
        """Find the distances from `sources`, unless `run` has just done so."""
        if after_run and not self.graph.by_levels:
            assert self._labels is not None
            return self._labels.found
        if self.graph.shallow and (levels := self._levels(sources)) is not None:
            return Found(levels)
        return self._settle(sources).found

    def count_reached(self, source: int) -> int:
        """Return the number of vertices that the search from one source reaches."""
        if not self.graph.by_levels:
            return self._settle(np.array([source], np.int64)).state.found
        self.run(np.array([source], np.int64))
        return self.events

    def count_steps(self, sources: Array, with_schedule: bool) -> Steps:
        """Search from `sources`, and return the steps that this took."""
        if with_schedule:
            self.run(sources)
        else:
            self.distances(sources)
        by_levels = self.graph.by_levels if with_schedule else self.graph.shallow
        scans = 0 if by_levels or self._labels is None else self._labels.scans
        if with_schedule:
            return Steps(scans, self.events)
        return Steps(levels=_LEVELS_OF_A_SHALLOW_SEARCH * self.graph.size) if by_levels else Steps(scans)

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
        arrays = self._states[dtypes]
        return arrays if self._rows == self.graph.size else tuple(array[: self._rows] for array in arrays)

    def _work(self) -> int:
        return 2 * self.events + int(self.schedule.first_step[self.events])

    def _try_to_schedule(self, sources: Array, labels: LabelCorrectingSearch | None) -> int:
        if labels is None:
            return bfs.schedule_by_levels(*self._for_levels(sources))
        events = dataflow.schedule_by_dataflow(*self._for_dataflow(sources, labels))
        if events == OVERFLOW:
            del self._flow
            labels.state.frontier.listed.fill(0)
        return events

    def _for_levels(self, sources: Array) -> tuple[Any, ...]:
        graph = self.graph
        return (
            graph.starts,
            graph.heads,
            sources,
            graph.radius,
            graph.goals(sources),
            self._masks,
            self.schedule,
        )

    def _for_dataflow(self, sources: Array, labels: LabelCorrectingSearch) -> tuple[Any, ...]:
        marked = self.graph.infinitesimal
        infinitesimal = None if marked is None else (marked, *self.state(np.uint32))
        tolerance = kernel_tolerance(self.graph.tolerance, labels.words.allowances)
        return labels.arcs, sources, labels.state, tolerance, infinitesimal, self._flow, self.schedule

    def _levels(self, sources: Array) -> Array | None:
        """The distances in bytes, if they fit."""
        graph, (out,) = self.graph, self.state(np.int8)
        out.fill(np.iinfo(np.int8).max)
        forward = graph.starts, graph.heads
        depth = bfs.count_levels(forward, graph.backward, sources, graph.radius, *self._level_scratch, out)
        if depth == OVERFLOW or depth > _DEEP + len(graph.heads) // graph.size:
            graph.shallow = False
        return None if depth == OVERFLOW else out

    def _settle(self, sources: Array) -> LabelCorrectingSearch:
        graph, goals = self.graph, self.graph.goals(sources)
        while not (labels := self._labels_in(graph.words)).settle(sources, goals):
            graph.words, self._labels = graph.wider_than(labels.words), None
        return labels

    def _labels_in(self, words: Words) -> LabelCorrectingSearch:
        graph = self.graph
        if self._labels is None or self._labels.words is not words:
            limits = limits_for(words, graph.radius if graph.cutoffs else None, graph.is_bounded)
            self._labels = LabelCorrectingSearch(graph.starts, graph.heads, words, limits, graph.share)
        return self._labels

    @cached_property
    def _masks(self) -> Array:
        return np.zeros((3, self.graph.size + 1), Mask)

    @cached_property
    def _needed(self) -> Array:
        return np.empty(self.graph.size, Mask)

    @cached_property
    def _within(self) -> Array:
        return np.empty(self.graph.size, Mask)

    @cached_property
    def _numbering(self) -> pruning.Numbering:
        size, no_vertices = self.graph.size, np.empty(0, np.uint32)
        heads = np.zeros(len(self.graph.heads), np.uint32)
        return pruning.Numbering(np.full(size, -1, np.int32), np.empty(size, np.uint32), no_vertices, heads)

    @cached_property
    def level_counter(self) -> LevelCounter:
        return LevelCounter(self._wide_search)

    @cached_property
    def hop_table(self) -> HopTable:
        return HopTable(self._wide_search)

    @cached_property
    def _wide_search(self) -> WideSearch:
        return wide_search((self.graph.starts, self.graph.heads), self.graph.backward)

    @cached_property
    def blank_masks(self) -> Array:
        """A mask for each vertex. Whoever writes to it sets it back to zeros."""
        return np.zeros(self.graph.size, Mask)

    @cached_property
    def blank_lanes(self) -> Array:
        """A row of floats for each vertex. Whoever writes to it sets it back to zeros."""
        return np.zeros((self.graph.size, LANES))

    @cached_property
    def _level_scratch(self) -> tuple[Array, Array]:
        return np.empty((3, self.graph.size), Mask), np.empty((2, self.graph.size + 1), np.uint32)

    @cached_property
    def _flow(self) -> dataflow.Dataflow:
        return dataflow.empty_dataflow(self.graph.size, self.graph.heads)


def _unsigned(arcs: Csr) -> tuple[Array, Array, Array]:
    return arcs.starts.view(np.uint64), arcs.heads.view(np.uint32), arcs.edges.view(np.uint32)
