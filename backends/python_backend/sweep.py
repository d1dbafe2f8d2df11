"""The sweep in plain Python: the readable reference, and the default of every backend."""

import heapq
import math
from collections.abc import Callable
from functools import cached_property, cmp_to_key
from typing import Any, ClassVar

import numpy as np

from semiring import MinPlus, Semiring
from semiring.backends.elements.arrays import Array, ArrayTree, objects
from semiring.backends.elements.layouts import layout_of
from semiring.backends.storage.dense import PlaneStorage, Storage
from semiring.backends.sweeps import traversals
from semiring.backends.sweeps.interface import BiconnectedComponents, Csr, EdgeList, Job, PairWeights
from semiring.backends.sweeps.scores import Ratios
from semiring.backends.sweeps.ties import is_tight, least_totals
from semiring.elements import same
from semiring.errors import DivergenceError
from semiring.series import is_too_large

TightArc = tuple[int, int, int]  # tail, head, edge


class Sweeper:
    """Sweeps over one graph, whose edges carry `values` in `semiring`, or its one if there are none.

    The primitives are `sweep`, `dependencies` and `relax`. Each takes a batch of sources. A sweeper is
    picklable, and serves several threads at once.
    """

    concurrent: ClassVar[bool] = False
    """Whether the primitives release the GIL."""
    brief = False
    """Whether each of their compiled steps is over in a moment."""
    streams = False
    """Whether the results of `sweep` are dropped as they are read, so that none may keep another alive."""
    lanes: ClassVar[int] = 1
    """Batches should be a multiple of this many sources."""
    follows_reach: ClassVar[bool] = False
    """Whether `dependencies` spends time only on the part of the graph that its sources reach."""
    batch_work: ClassVar[tuple[int, int]] = 50_000, 50_000
    """The least and most sources times arcs in a batch: worth its overhead, and over soon."""

    def __init__(self, graph: EdgeList, semiring: Semiring | None = None, values: ArrayTree = None) -> None:
        self.graph, self.semiring, self.values = graph, semiring, values

    @cached_property
    def arcs(self) -> Csr:
        return self.arcs_of(self.graph, both_ways=not self.graph.directed)

    @staticmethod
    def traversal(function: Callable[..., None]) -> Callable[..., None]:
        """How this backend runs the functions of `traversals`."""
        return function

    @classmethod
    def arcs_of(cls, graph: EdgeList, both_ways: bool) -> Csr:
        count = len(graph.tails) * (1 + both_ways)
        heads = np.zeros(count + cls.lanes, np.int32)[:count]  # a vector may be read from the last arc
        arcs = Csr(np.zeros(graph.size + 2, np.int64), heads, np.empty(count, np.int32))
        ends = [np.ascontiguousarray(side, np.int32).view() for side in (graph.tails, graph.heads)]
        for side in ends:
            side.flags.writeable = False  # as a graph's own are, so that one compiled form serves both
        cls.traversal(traversals.group_arcs)(*ends, both_ways, *arcs)
        return arcs._replace(starts=arcs.starts[:-1])

    @classmethod
    def blocks(cls, graph: EdgeList) -> BiconnectedComponents:
        table = np.full((9, graph.size), -1, np.int64)
        cls.traversal(traversals.depth_first_blocks)(*cls.arcs_of(graph, both_ways=True), table)
        return BiconnectedComponents(*table[:5])

    def check(self, job: Job, rounds: int) -> None:
        """Raise `UnsupportedError`, with the reason, unless this sweeper can do `job`. See `relax`."""

    def work_per_source(self) -> int:
        return self.graph.num_arcs + 4 * self.graph.size + 1

    def arrange(self, sources: Array) -> Array:
        """The positions in `sources`, in the order in which they are best cut into batches."""
        return np.arange(len(sources))

    def rehearse(self, batches: list[Array], job: Job) -> None:
        """A chance to choose a technique for these batches of sources, before any runs or is sent away."""

    def sweep(self, sources: Array) -> tuple[Storage, Storage | None]:
        """The distances from each source and, given a semiring, its sums over the shortest paths.

        Sums need a graph without cycles of length zero.
        """
        distances = [self._distances(source) for source in sources.tolist()]
        if self.semiring is None:
            return self._stored(MinPlus(), distances), None
        sums = []
        for source, row in zip(sources.tolist(), distances, strict=True):
            sums.append(self._sums(source, self._tight_arcs(source, row)))
        return self._stored(MinPlus(), distances), self._stored(self.semiring, sums)

    def dependencies(self, sources: Array, demand: PairWeights) -> Ratios:
        """The traffic from `sources` through each vertex or edge, by Brandes' accumulation."""
        whole, receiving = self._whole_number, demand.target_weights.tolist()
        total = Ratios(np.zeros(len(self.graph.tails) if demand.per_edge else self.graph.size, object), 1)
        for source in sources.tolist():
            tight = self._tight_arcs(source, self._distances(source))
            counts = [whole(0)] * self.graph.size
            counts[source] = whole(1)
            for tail, head, _ in tight:
                counts[head] += counts[tail]
            unit = self._unit(set(map(int, counts)) - {0}, demand.exact)
            # Each path to t carries own[t] / unit. beyond[v] sums that over the ways to go on from v.
            own = [
                count and whole(unit) // count * weight
                for count, weight in zip(counts, receiving, strict=True)
            ]
            own[source] = whole(0)
            beyond, through = [whole(0)] * self.graph.size, [whole(0)] * len(total.numerators)
            for tail, head, edge in reversed(tight):
                onward = own[head] + beyond[head]
                beyond[tail] += onward
                if demand.per_edge:
                    through[edge] = counts[tail] * onward
            if demand.endpoints:
                through = [count * (a + b) for count, a, b in zip(counts, own, beyond, strict=True)]
            elif not demand.per_edge:
                through = [count * onward for count, onward in zip(counts, beyond, strict=True)]
                through[source] = whole(0)
            total += Ratios(objects(map(int, through)) * int(demand.source_weights[source]), unit)
        return total if demand.exact else total.rounded()

    def relax(self, sources: Array, best_first: bool, rounds: int) -> Storage:
        """The semiring's sums over all walks from each source, ignoring the lengths.

        `best_first` is Dijkstra's order, for a selective semiring and values no better than one. Otherwise
        changes spread in rounds, and `DivergenceError` is raised if more than `rounds` are needed.
        """
        assert self.semiring is not None
        rows = [self._best_first(s) if best_first else self._iterate(s, rounds) for s in sources.tolist()]
        return self._stored(self.semiring, rows)

    _whole_number: Callable[[int], Any] = int

    @staticmethod
    def _unit(counts: set[int], exact: bool) -> int:
        """A number that each count divides, or divides to within a relative 2^-64."""
        return math.lcm(*counts) if exact else 1 << (max(counts).bit_length() + 64)

    @cached_property
    def _neighbours(self) -> list[list[tuple[int, int, int]]]:
        """For each vertex, the head, length and edge of each arc out of it."""
        starts, heads, edges = self.arcs
        lengths = [1] * len(heads) if self.graph.lengths is None else self.graph.lengths[edges].tolist()
        arcs = list(zip(heads.tolist(), lengths, edges.tolist(), strict=True))
        return [arcs[start:end] for start, end in zip(starts.tolist(), starts[1:].tolist(), strict=False)]

    def _scalars(self) -> tuple[Semiring, list[Any] | None]:
        """The semiring to compute in, and the edges' values as its elements."""
        assert self.semiring is not None
        layout = layout_of(self.semiring)
        if self.values is None:
            return layout.scalar_semiring(layout.zeros()), None
        return layout.scalar_semiring(self.values), layout.decode(self.values).tolist()

    @cached_property
    def _arithmetic(self) -> tuple[Semiring, Callable[[Any, int], Any]]:
        """The semiring, and a function that extends an element along an edge."""
        semiring, values = self._scalars()
        if values is None:
            return semiring, lambda element, edge: element
        return semiring, lambda element, edge: semiring.mul(element, values[edge])

    def _stored(self, semiring: Semiring, rows: list[list[Any]]) -> Storage:
        elements = objects(x for row in rows for x in row).reshape(len(rows), self.graph.size)
        like = self.values if semiring is self.semiring else None
        return PlaneStorage(layout_of(semiring).pack(elements, like))

    def _distances(self, source: int) -> list[Any]:
        distances: list[Any] = [math.inf] * self.graph.size
        distances[source], heap, neighbours = 0, [(0, source)], self._neighbours
        while heap:
            distance, tail = heapq.heappop(heap)
            if distance == distances[tail]:
                for head, length, _ in neighbours[tail]:
                    if distance + length < distances[head]:
                        distances[head] = distance + length
                        heapq.heappush(heap, (distance + length, head))
        return distances

    def _tight_arcs(self, source: int, distances: list[Any]) -> list[TightArc]:
        """The arcs on shortest paths, each after all those into its tail.

        Sorting by distance would not do: the ends of an arc of length zero are equally far.
        """
        leaving: dict[int, list[TightArc]] = {}
        tolerance = self.graph.tolerance
        for tail, (distance, arcs) in enumerate(zip(distances, self._neighbours, strict=True)):
            if distance != math.inf:
                leaving[tail] = [
                    (tail, head, edge)
                    for head, length, edge in arcs
                    if distance + length == distances[head]
                    or (tolerance and is_tight(distance, length, distances[head], tolerance))
                ]
        if self.graph.infinitesimal is not None:
            leaving = _with_fewest(source, leaving, self.graph.infinitesimal.tolist())
        waiting = [0] * self.graph.size
        for tight in leaving.values():
            for _, head, _ in tight:
                waiting[head] += 1
        ordered = leaving[source]
        for _, head, _ in ordered:
            waiting[head] -= 1
            if not waiting[head]:
                ordered += leaving[head]
        return ordered

    def _start(self, source: int) -> list[Any]:
        semiring, _ = self._arithmetic
        return [semiring.one if vertex == source else semiring.zero for vertex in range(self.graph.size)]

    def _sums(self, source: int, tight: list[TightArc]) -> list[Any]:
        (semiring, extend), sums = self._arithmetic, self._start(source)
        for tail, head, edge in tight:
            sums[head] = semiring.add(sums[head], extend(sums[tail], edge))
        return sums

    def _best_first(self, source: int) -> list[Any]:
        (semiring, extend), sums = self._arithmetic, self._start(source)
        rank = cmp_to_key(lambda a, b: 0 if same(a, b) else -1 if same(semiring.add(a, b), a) else 1)
        heap, settled = [(rank(semiring.one), source)], set()
        while heap:
            _, tail = heapq.heappop(heap)
            if tail not in settled:
                settled.add(tail)
                for head, _, edge in self._neighbours[tail]:
                    better = semiring.add(sums[head], extend(sums[tail], edge))
                    if not same(better, sums[head]):
                        sums[head] = better
                        heapq.heappush(heap, (rank(better), head))
        return sums

    def _iterate(self, source: int, rounds: int) -> list[Any]:
        """Mohri's iteration: each vertex passes on only what it has gained since its last turn."""
        (semiring, extend), sums = self._arithmetic, self._start(source)
        gains = {source: semiring.one}
        for _ in range(rounds):
            for tail in list(gains):
                gain = gains.pop(tail)
                for head, _, edge in self._neighbours[tail]:
                    term = extend(gain, edge)
                    total = semiring.add(sums[head], term)
                    if not same(total, sums[head]):
                        sums[head], gains[head] = total, semiring.add(gains.get(head, semiring.zero), term)
            if not gains:
                return sums
            if any(map(is_too_large, gains.values())):
                break
        raise DivergenceError("the sums keep changing")

    def __getstate__(self) -> dict[str, Any]:
        cached = {name for name in vars(self) if isinstance(getattr(type(self), name, None), cached_property)}
        return {name: value for name, value in vars(self).items() if name not in cached}


def _with_fewest(
    source: int, leaving: dict[int, list[TightArc]], marked: list[bool]
) -> dict[int, list[TightArc]]:
    """Only the arcs on the paths from `source` that take the fewest `marked` edges."""
    taken = least_totals(source, lambda tail: ((head, marked[edge]) for _, head, edge in leaving[tail]))
    return {
        tail: [(tail, head, edge) for _, head, edge in arcs if taken[tail] + marked[edge] == taken[head]]
        for tail, arcs in leaving.items()
    }
