"""What the algorithms call: a sweep primitive for many sources, cut into batches and run."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, pairwise
from typing import Any

import numpy as np

from semiring import MinPlus, Semiring
from semiring.backends.auto.sweep_costs import choose_sweeper, likely_backend, sweeper_class
from semiring.backends.elements.arrays import OBJECT, Array, min_int_dtype, tree_leaves
from semiring.backends.elements.layouts import layout_of
from semiring.backends.execution.memory import Budget
from semiring.backends.execution.runner import Runner
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.python_backend.sweep import Sweeper
from semiring.backends.storage.dense import Storage
from semiring.backends.storage.row_blocks import RowBlocks
from semiring.backends.sweeps.interface import BiconnectedComponents, EdgeList, Job, PairWeights
from semiring.backends.sweeps.scores import Ratios

_BATCHES = 32
_OBJECT_BYTES = 40
_STREAMED_ENTRIES = 1 << 22
_ENTRIES_PER_TRIP = 1 << 22


@dataclass(frozen=True)
class SweepResult:
    """A row for each of `sources`."""

    sources: Array
    distances: Matrix
    sums: Matrix | None
    backend: str


@dataclass(frozen=True)
class BatchedSweep:
    """Sweeps from distinct `sources`, summing `values`, or ones, in `semiring` if there is one."""

    graph: EdgeList
    sources: Array
    backend: str | None
    runner: Runner
    semiring: Semiring | None = None
    values: Matrix | None = None

    def table(self, budget: Budget) -> SweepResult:
        """Distances and sums from all the sources."""
        budget.check(len(self.sources) * self._least_bytes_per_row())
        sweeper, name = self._sweeper("sweep")
        batches = _cut(sweeper, sweeper.arrange(self.sources))
        sweeper.rehearse([self.sources[batch] for batch in batches], "sweep")
        parts = self._collect(sweeper, sweeper.sweep, batches, budget, [MinPlus(), self.semiring])
        return self._swept(self.sources, parts, batches, name)

    def stream(self, rows: int | None, budget: Budget) -> Iterator[SweepResult]:
        """`table` for one run of `rows` sources after another. By default a run takes tens of megabytes."""
        sweeper, name = self._sweeper("sweep")
        sweeper.streams = True
        if rows is None:
            entries = _STREAMED_ENTRIES // (1 if self.semiring is None else 8)
            if budget.limit is not None:
                entries = min(
                    entries, budget.limit * self.graph.size // (16 * self._least_bytes_per_row() + 1)
                )
            rows = max(1, entries // (sweeper.lanes * max(self.graph.size, 1))) * sweeper.lanes
        budget.check(min(rows, len(self.sources)) * self._least_bytes_per_row())
        runs = [self.sources[start : start + rows] for start in range(0, len(self.sources), rows)]
        cuts = [_cut(sweeper, sweeper.arrange(run)) for run in runs]
        tasks = [run[batch] for run, batches in zip(runs, cuts, strict=True) for batch in batches]
        sweeper.rehearse(tasks, "sweep")

        def tables() -> Iterator[SweepResult]:
            with contextlib.closing(self.runner.map(sweeper.sweep, tasks, sweeper.concurrent)) as results:
                for run, batches in zip(runs, cuts, strict=True):
                    parts = _within(
                        budget, islice(results, len(batches)), len(run), [MinPlus(), self.semiring]
                    )
                    yield self._swept(run, parts, batches, name)

        return tables()

    def dijkstra(self, budget: Budget) -> Matrix:
        """The best walks in a selective semiring in which no edge beats the empty path."""
        return self._relax(True, 0, budget)

    def iterate(self, max_rounds: int, budget: Budget) -> Matrix:
        """The sums over all walks by Mohri's iteration. Raises `DivergenceError` after `max_rounds`."""
        return self._relax(False, max_rounds, budget)

    def _relax(self, best_first: bool, rounds: int, budget: Budget) -> Matrix:
        assert self.semiring is not None
        budget.check(len(self.sources) * self._least_bytes_per_row(distances=False))
        sweeper, name = self._sweeper("relax", 0 if best_first else rounds)
        batches = _cut(sweeper, sweeper.arrange(self.sources))
        job = partial(_relax, sweeper, best_first, rounds)
        parts = self._collect(sweeper, job, batches, budget, [self.semiring])
        rows = RowBlocks([sums for (sums,) in parts], batches, self.graph.size, self.runner.workers)
        return wrap(self.semiring, rows, ran=name)

    def dependencies(self, demand: PairWeights, reach: Array | None = None) -> Ratios:
        """The traffic through each vertex or edge. `reach` bounds the arcs that each source can get to."""
        sweeper, _ = self._sweeper("dependencies")
        if not len(self.sources):
            size = len(self.graph.tails) if demand.per_edge else self.graph.size
            return Ratios.whole(np.zeros(size, int), demand.exact)
        batches = [self.sources[batch] for batch in _cut(sweeper, sweeper.arrange(self.sources), reach)]
        sweeper.rehearse(batches, "dependencies")
        job = partial(sweeper.dependencies, demand=demand)
        # A tie within a tolerance may hold from one end of a path and not from the other.
        symmetric = not self.graph.directed and not self.graph.tolerance
        if symmetric and np.array_equal(demand.source_weights, demand.target_weights):
            turns = np.zeros(self.graph.size, np.int32)
            turns[np.concatenate(batches)] = np.repeat(np.arange(len(batches)), list(map(len, batches)))
            job = partial(_each_pair_once, sweeper, demand, turns)
        return self.runner.sum(job, batches, sweeper.concurrent, sweeper.brief)  # type: ignore[no-any-return]

    def _sweeper(self, job: Job, rounds: int = 0) -> tuple[Sweeper, str]:
        values = None if self.values is None else planes_of(self.values)
        return choose_sweeper(self.backend, job, self.graph, len(self.sources), self.semiring, values, rounds)

    def _least_bytes_per_row(self, distances: bool = True) -> int:
        """Distances are charged the width that their bound needs, and sums the least that they can take."""
        dtypes = [min_int_dtype(self.graph.longest)] if distances else []
        if self.semiring is not None:
            dtypes += [array.dtype for array in tree_leaves(layout_of(self.semiring).zeros())]
        return self.graph.size * sum(_OBJECT_BYTES if dtype == OBJECT else dtype.itemsize for dtype in dtypes)

    def _collect(
        self, sweeper: Sweeper, job: Any, batches: list[Array], budget: Budget, semirings: list[Any]
    ) -> list[Any]:
        """The result of each batch."""
        tasks = [self.sources[batch] for batch in batches]
        group = max(1, _ENTRIES_PER_TRIP // (self.graph.size * max(map(len, batches), default=1) + 1))
        with contextlib.closing(
            self.runner.map(job, tasks, sweeper.concurrent, group, sweeper.brief)
        ) as results:
            return _within(budget, results, len(self.sources), semirings)

    def _swept(self, sources: Array, parts: list[Any], batches: list[Array], backend: str) -> SweepResult:
        distances, sums = (
            RowBlocks([part[i] for part in parts], batches, self.graph.size, self.runner.workers)
            for i in (0, 1)
        )
        summed = None if self.semiring is None else wrap(self.semiring, sums, ran=backend)
        return SweepResult(sources, wrap(MinPlus(), distances, ran=backend), summed, backend)


def biconnected_components(graph: EdgeList, backend: str | None) -> BiconnectedComponents:
    """The biconnected blocks of an undirected graph."""
    likely = likely_backend(backend, "dependencies", graph, graph.size)
    return sweeper_class(likely).blocks(graph)


def _within(budget: Budget, results: Iterator[Any], total: int, semirings: list[Any]) -> list[Any]:
    """The parts of `total` rows. Sums grow as they will, so their size is projected from those so far."""
    layouts = [layout_of(semiring) for semiring in semirings if semiring is not None]
    parts, used, rows = [], 0, 0
    for part in results:
        parts.append(part)
        rows += part[0].shape[0]
        used += sum(block.size_in_memory(layout) for block, layout in zip(part, layouts, strict=False))
        projected = used * total // rows
        room = budget.room(projected)
        if room is not None and 32 * used > room:  # the first few rows may not be typical
            budget.check(projected)
    return parts


def _relax(sweeper: Sweeper, best_first: bool, rounds: int, sources: Array) -> tuple[Storage]:
    return (sweeper.relax(sources, best_first, rounds),)


def _each_pair_once(sweeper: Sweeper, demand: PairWeights, turns: Array, sources: Array) -> Ratios:
    """Where traffic is the same both ways, a batch sends double to later batches and none to earlier ones."""
    times = 1 + np.sign(turns - turns[sources[0]])
    return sweeper.dependencies(sources, replace(demand, target_weights=times * demand.target_weights))


def _cut(sweeper: Sweeper, order: Array, reach: Array | None = None) -> list[Array]:
    """Runs of `order` that fill the sweeper's lanes and are worth their overhead.

    They depend on the graph alone, so that floats add up alike for any number of workers.
    """
    whole, lanes = sweeper.work_per_source(), sweeper.lanes
    each = np.full(len(order), whole) if reach is None or not sweeper.follows_reach else 3 * reach[order]
    (least, most), total = sweeper.batch_work, int(each.sum())
    if not total:
        return [order] if len(order) else []
    # A power of two of equal batches shares out evenly among the usual numbers of threads.
    count = max(min(1 << (total // least).bit_length() >> 1, _BATCHES), -(-total // most))
    target = max(-(-total // count), whole)
    before = (np.cumsum(each) - each)[::lanes]
    firsts = [0, *(lanes * (np.flatnonzero(np.diff(before // target)) + 1)).tolist(), len(order)]
    return [order[start:stop] for start, stop in pairwise(firsts)]
