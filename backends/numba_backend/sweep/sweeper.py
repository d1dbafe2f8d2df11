"""The sweep primitives on the compiled kernels."""

import functools
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from semiring.backends.layouts import layout_of
from semiring.backends.numba_backend.caching import kernel
from semiring.backends.numba_backend.sweep import relaxing
from semiring.backends.numba_backend.sweep.search import Searchable
from semiring.backends.numba_backend.sweep.sums import Compiled, Summer, summer
from semiring.backends.numba_backend.sweep.traffic import exact_traffic, float_traffic
from semiring.backends.numba_backend.vectors import LANES
from semiring.backends.planes import Array, take
from semiring.backends.running.summing import tree_sum
from semiring.backends.running.threads import interruptibly
from semiring.backends.storage import PlaneStorage, Storage
from semiring.backends.sweeps import traversals
from semiring.backends.sweeps.inputs import Arcs, Demand, EdgeList, Job
from semiring.backends.sweeps.ratios import Ratios
from semiring.backends.sweeps.rows import RowBlocks
from semiring.backends.sweeps.sweeper import Sweeper
from semiring.errors import DivergenceError

_BRIEF = 1 << 20


class NumbaSweeper(Sweeper):
    concurrent = True
    follows_reach = True
    lanes = LANES
    batch_work = 1_500_000

    @staticmethod
    @functools.cache
    def traversal(function: Callable[..., None]) -> Callable[..., None]:
        compiled: Any = kernel(function)

        def run(*arguments: Any) -> None:
            if compiled.overloads and len(arguments[1]) < _BRIEF:
                compiled(*arguments)
            else:
                interruptibly(lambda: compiled(*arguments))

        return run

    def check(self, job: Job, rounds: int) -> None:
        self._rounds = rounds
        if self.semiring is not None:
            getattr(self, "_summer" if job == "sweep" else "_walks")

    def arrange(self, sources: Array) -> Array:
        """Sources that lie close together reach most vertices at nearly the same time, and share the work."""
        if len(sources) <= LANES:
            return super().arrange(sources)
        size = self.graph.size
        starts, heads, _ = self.arcs_of(self.graph, both_ways=True) if self.graph.directed else self.arcs
        listed, positions = np.empty(len(sources), np.int64), np.empty(size, np.int64)
        scratch = np.zeros(size, np.int64), np.empty(size + 1, np.int64)
        self.traversal(traversals.grow_balls)(
            starts, heads, sources.astype(np.int64), LANES, *scratch, listed
        )
        positions[sources] = np.arange(len(sources))
        return positions[listed]

    def sweep(self, sources: Array) -> tuple[Storage, Storage | None]:
        distances, sums = [], []
        with self._graph.search() as search:
            for group in _groups(sources):
                if self.semiring is not None:
                    search.run(group)
                    sums.append(self._summer(search))
                distances.append(search.distances(group, after_run=bool(sums)))
        rows, size = _groups(np.arange(len(sources))), self.graph.size
        return RowBlocks(distances, rows, size), RowBlocks(sums, rows, size) if sums else None

    def dependencies(self, sources: Array, demand: Demand) -> Ratios:
        size = len(self.graph.tails) if demand.per_edge else self.graph.size
        with self._graph.search() as search:
            if not demand.exact:
                return float_traffic(search, _groups(sources), demand, size)
            total: Ratios = tree_sum(exact_traffic(search, group, demand, size) for group in _groups(sources))
            return total

    def relax(self, sources: Array, best_first: bool, rounds: int) -> Storage:
        walks, graph = self._walks, self._graph
        sums = tuple(np.full((len(sources), graph.size), ends[0]) for ends in walks.ends)
        gains = tuple(np.empty(graph.size, ends.dtype) for ends in walks.ends)
        for plane, ends in zip(sums, walks.ends, strict=True):
            plane[np.arange(len(sources)), sources] = ends[1]
        arcs = walks.programs, graph.starts, graph.heads, walks.values
        for row, source in enumerate(sources.tolist()):
            start = source, take(sums, row), np.full((3, graph.size + 1), -1)
            if best_first:
                relaxing.best_first(*arcs, *start)
            elif not relaxing.iterate(*arcs, *start, gains, rounds):
                raise DivergenceError("the sums keep changing")
        return PlaneStorage(walks.lowered.up(sums))

    @cached_property
    def _graph(self) -> Searchable:
        return Searchable(self.graph, self.arcs, functools.partial(_arcs_into, self.graph, self.arcs))

    @cached_property
    def _summer(self) -> Summer:
        assert self.semiring is not None
        return summer(layout_of(self.semiring), self._graph, self.values)

    @cached_property
    def _walks(self) -> Compiled:
        """Each round can extend a walk by one edge for each vertex."""
        assert self.semiring is not None
        ones = layout_of(self.semiring).full((len(self.graph.tails),), self.semiring.one)
        steps = (self._rounds + 1) * (self.graph.size + 1)
        return Compiled(self.semiring, self._graph, ones if self.values is None else self.values, steps)


def _arcs_into(graph: EdgeList, arcs: Arcs) -> Arcs:
    if not graph.directed:
        return arcs
    return NumbaSweeper.arcs_of(EdgeList(graph.size, graph.heads, graph.tails, None, True), both_ways=False)


def _groups(sources: Array) -> list[Array]:
    sources = sources.astype(np.int64)
    return [sources[start : start + LANES] for start in range(0, len(sources), LANES)]
