"""The sweep primitives on the compiled kernels."""

import functools
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from semiring.backends.elements.arrays import Array, take
from semiring.backends.elements.layouts import layout_of
from semiring.backends.execution.threads import BRIEF, interruptibly
from semiring.backends.numba_backend.codegen.simd import LANES
from semiring.backends.numba_backend.jit import kernel
from semiring.backends.numba_backend.sweep.accumulate.backward import exact_traffic, float_traffic
from semiring.backends.numba_backend.sweep.accumulate.forward import Accumulator, Compiled, accumulator_for
from semiring.backends.numba_backend.sweep.search import semiring_search
from semiring.backends.numba_backend.sweep.search.driver import KernelGraph
from semiring.backends.python_backend.sweep import Sweeper
from semiring.backends.storage.dense import PlaneStorage, Storage
from semiring.backends.storage.row_blocks import RowBlocks
from semiring.backends.sweeps import traversals
from semiring.backends.sweeps.interface import Csr, EdgeList, Job, PairWeights
from semiring.backends.sweeps.scores import Ratios
from semiring.errors import DivergenceError

_DENSE = 100
"""With more arcs than this to a vertex, a breadth-first search finds it after trying only a few of them."""


class NumbaSweeper(Sweeper):
    concurrent = True
    follows_reach = True
    lanes = LANES
    batch_work = 800_000, 25_000_000
    _by_levels = True
    _pulls = False

    @staticmethod
    @functools.cache
    def traversal(function: Callable[..., None]) -> Callable[..., None]:
        compiled: Any = kernel(function)

        def run(*arguments: Any) -> None:
            interruptibly(lambda: compiled(*arguments), brief=len(arguments[1]) < BRIEF)

        return run

    def check(self, job: Job, rounds: int) -> None:
        self._rounds = rounds
        short = self.graph.longest < 2**256 and self.graph.num_arcs + 8 * self.graph.size < BRIEF
        self.brief = short and job != "relax"
        dense = self.graph.num_arcs > _DENSE * self.graph.size
        self._pulls = dense and job == "sweep" and self.semiring is None and self.graph.lengths is None
        getattr(self, "_graph" if self.semiring is None else "_summer" if job == "sweep" else "_walks")

    def work_per_source(self) -> int:
        return _DENSE * self.graph.size // 8 if self._pulls else super().work_per_source()

    def arrange(self, sources: Array) -> Array:
        """Sources that lie close together reach most vertices at nearly the same time, and share the work."""
        if len(sources) <= LANES or self._pulls:
            return super().arrange(sources)
        size = self.graph.size
        starts, heads, _ = self._either_way
        degrees = starts[sources + 1] - starts[sources]
        hubs = np.flatnonzero(degrees * size > 3 * len(heads))
        hubs = hubs[np.argsort(-degrees[hubs], kind="stable")]  # a hub's neighbours are all equally close
        seeds = np.concatenate([sources[hubs], np.delete(sources, hubs)]).astype(np.int64)
        listed, positions = np.empty(len(sources), np.int64), np.empty(size, np.int64)
        scratch = np.zeros(size, np.int64), np.empty(size + 1, np.int64)
        self.traversal(traversals.cluster_sources)(starts, heads, seeds, LANES, *scratch, listed)
        positions[sources] = np.arange(len(sources))
        return positions[listed]

    def rehearse(self, batches: list[Array], job: Job) -> None:
        """Edges of length 1 allow two kinds of schedule. A batch or two decide which kind all of them get."""
        if self.graph.lengths is not None or sum(map(len, batches)) < 16 * LANES:
            return
        if job == "dependencies" or (job == "sweep" and self.semiring is not None):
            trials = [_groups(batches[len(batches) * third // 3])[0] for third in (1, 2)]
            del trials[1 + (self.graph.size > 100 * LANES) :]
            close = 2 * sum(map(len, batches)) > self.graph.size
            with self._graph.search() as search:
                by_levels = interruptibly(
                    lambda: all(search.prefers_levels(close, trial) for trial in trials), brief=self.brief
                )
            self._by_levels = self._graph.by_levels = by_levels

    def sweep(self, sources: Array) -> tuple[Storage, Storage | None]:
        distances, sums = [], []
        with self._graph.search() as search:
            search.shelf.shared = not self.streams
            for group in _groups(sources):
                if self.semiring is not None:
                    search.run(group)
                    sums.append(self._summer(search))
                distances.append(search.distances(group, after_run=bool(sums)))
        rows, size = _groups(np.arange(len(sources))), self.graph.size
        return RowBlocks(distances, rows, size), RowBlocks(sums, rows, size) if sums else None

    def dependencies(self, sources: Array, demand: PairWeights) -> Ratios:
        size = len(self.graph.tails) if demand.per_edge else self.graph.size
        with self._graph.search() as search:
            return (exact_traffic if demand.exact else float_traffic)(search, _groups(sources), demand, size)

    def relax(self, sources: Array, best_first: bool, rounds: int) -> Storage:
        walks, graph = self._walks, self._graph
        sums = tuple(np.full((len(sources), graph.size), ends[0]) for ends in walks.ends)
        gains = tuple(np.empty(graph.size, ends.dtype) for ends in walks.ends)
        for plane, ends in zip(sums, walks.ends, strict=True):
            plane[np.arange(len(sources)), sources] = ends[1]
        arcs: Any = walks.programs, graph.starts, graph.heads, walks.values
        extra: Any = gains, rounds
        for row, source in enumerate(sources.tolist()):
            start: Any = source, take(sums, row), np.full((3, graph.size + 1), -1)
            if best_first:
                semiring_search.best_first(*arcs, *start)
            elif not semiring_search.iterate(*arcs, *start, *extra):
                raise DivergenceError("the sums keep changing")
        return PlaneStorage(walks.lowered.lift(sums))

    @cached_property
    def _either_way(self) -> Csr:
        return self.arcs_of(self.graph, both_ways=True) if self.graph.directed else self.arcs

    @cached_property
    def _graph(self) -> KernelGraph:
        return KernelGraph(
            self.graph, self.arcs, functools.partial(_arcs_into, self.graph, self.arcs), self._by_levels
        )

    @cached_property
    def _summer(self) -> Accumulator:
        assert self.semiring is not None
        return accumulator_for(layout_of(self.semiring), self._graph, self.values)

    @cached_property
    def _walks(self) -> Compiled:
        """Each round can extend a walk by one edge for each vertex."""
        assert self.semiring is not None
        ones = layout_of(self.semiring).full((len(self.graph.tails),), self.semiring.one)
        steps = (self._rounds + 1) * (self.graph.size + 1)
        return Compiled(self.semiring, self._graph, ones if self.values is None else self.values, steps)


def _arcs_into(graph: EdgeList, arcs: Csr) -> Csr:
    if not graph.directed:
        return arcs
    return NumbaSweeper.arcs_of(EdgeList(graph.size, graph.heads, graph.tails, None, True), both_ways=False)


def _groups(sources: Array) -> list[Array]:
    sources = sources.astype(np.int64)
    return [sources[start : start + LANES] for start in range(0, len(sources), LANES)]
