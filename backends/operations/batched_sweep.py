"""What the algorithms call: a sweep from many sources, cut into batches and run on a backend."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, groupby, islice, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from semiring import MinPlus, Semiring
from semiring.backends.arrays import OBJECT, Array, ArrayTree, min_int_dtype, tree_leaves
from semiring.backends.auto.compiling import Access, compiler_for
from semiring.backends.auto.iteration_costs import passes_before_compiling
from semiring.backends.auto.planner import Plan, Planner
from semiring.backends.auto.searches import likely_access
from semiring.backends.elements import layout_of
from semiring.backends.execution.memory import Budget
from semiring.backends.execution.runner import Runner
from semiring.backends.execution.threads import may_compile
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.numba_backend.codegen.lowering import NoMachineFormError
from semiring.backends.registry import resolve_backend, unsupported_error
from semiring.backends.storage.forms import Storage
from semiring.backends.storage.row_blocks import RowBlocks
from semiring.backends.sweeps import calls
from semiring.backends.sweeps.distance_sums import DistanceSum, Farthest, Totals
from semiring.backends.sweeps.interface import EdgeList, SweepKind, SweepTask
from semiring.backends.sweeps.iteration import OutOfPassesError, System, passes_allowed
from semiring.backends.sweeps.recurrence import PairWeights, Recurrence
from semiring.backends.sweeps.scores import Ratios
from semiring.backends.sweeps.sweeper import Sweeper

if TYPE_CHECKING:
    from semiring.backends.separators.kept_order import KeptOrder

_Result = TypeVar("_Result")

_BATCHES = 32
_OBJECT_BYTES = 40
_STREAMED_ENTRIES = 1 << 22
_ENTRIES_PER_TRIP = 1 << 22
_LEAST_BOUNDED_WORK = 8
"""A batch passes over all vertices a few times. So it does at least this much work for each, in each lane."""

_Blocks = tuple[Storage, ...]
"""The rows of one batch, in each of the tables that a job gives."""


class Ran(NamedTuple):
    """The names of the method that did a job and of the backend that it ran on."""

    method: str
    backend: str


@dataclass(frozen=True)
class SweepResult:
    """The tables of a forward sweep, with a row for each of `sources`, and the backend that made them."""

    sources: Array
    distances: Matrix
    sums: Matrix | None
    backend: str
    method: str


@dataclass(frozen=True)
class BatchedSweep:
    """Sweeps from distinct `sources`, which sum the edges' `values`, or ones, if there is a `semiring`.

    The `method` of forward and backward sweeps is "sweep" for searches, "elimination" for passes over a
    contraction hierarchy, or "auto". A hierarchy uses the order that was `kept`, if that serves the graph.
    """

    graph: EdgeList
    sources: Array
    backend: str | None
    runner: Runner
    semiring: Semiring | None = None
    values: Matrix | None = None
    method: str = "sweep"
    kept: "KeptOrder | None" = None

    def table(self, budget: Budget) -> SweepResult:
        """Sweep forwards for the distances and the sums over the shortest paths, from all the sources."""
        budget.check(len(self.sources) * self._least_bytes_per_row())

        def cut(sweeper: Sweeper) -> list[Array]:
            sweeper._prepare_table(self.sources)
            return self._tuned(sweeper, _cut(sweeper, self.sources), "forward")

        def operation(plan: Plan) -> SweepResult:
            blocks = self._collect(plan, partial(calls.forward, plan.sweeper), budget, self._tables)
            return self._result(self.sources, blocks, plan.batches, plan)

        return self._run(self._task("forward"), cut, operation)

    def stream(self, rows: int | None, budget: Budget) -> Iterator[SweepResult]:
        """Yield `table` for one run of `rows` sources after another. By default a run takes tens of MB."""

        def height(sweeper: Sweeper) -> int:
            return rows or self._rows_to_stream(sweeper, budget)

        def cut(sweeper: Sweeper) -> list[Array]:
            sweeper._streaming, step = True, height(sweeper)
            budget.check(min(step, len(self.sources)) * self._least_bytes_per_row())
            starts = range(0, len(self.sources), step)
            batches = [at + batch for at in starts for batch in _cut(sweeper, self.sources[at : at + step])]
            return self._tuned(sweeper, batches, "forward")

        def tables(plan: Plan, step: int) -> Iterator[SweepResult]:
            job, tasks = partial(calls.forward, plan.sweeper), [self.sources[x] for x in plan.batches]
            with contextlib.closing(self.runner.map(job, tasks, plan.sweeper.concurrent)) as results:
                for start, in_run in groupby(plan.batches, lambda batch: int(batch[0]) // step * step):
                    run, batches = self.sources[start : start + step], [batch - start for batch in in_run]
                    blocks = _within(budget, islice(results, len(batches)), len(run), self._tables)
                    yield self._result(run, blocks, batches, plan)

        def operation(plan: Plan) -> Iterator[SweepResult]:
            if not may_compile.get() and plan.batches:  # a missing kernel must show while the plan can change
                calls.forward(plan.sweeper, self.sources[:1])
            return tables(plan, height(plan.sweeper))

        return self._run(self._task("forward"), cut, operation)

    def backward(
        self,
        recurrence: Recurrence,
        exact: bool,
        weights_for: Callable[[list[Array]], Callable[[Array], PairWeights]],
        reach: Array | None = None,
    ) -> tuple[Ratios, Ran]:
        """Sum the recurrence's scores over all sources, and return them with what ran.

        `weights_for` is given all batches of sources, and returns a function from one of them to the weights
        of its pairs. `reach` bounds the number of arcs that each source can get to.
        """

        def cut(sweeper: Sweeper) -> list[Array]:
            batches = _cut(sweeper, self.sources, reach)
            if len(batches) > 1 and not exact and self.runner.client is None and self.runner.threads > 1:
                sweeper._compile_ahead(recurrence)
            return self._tuned(sweeper, batches, "backward")

        def operation(plan: Plan) -> tuple[Ratios, Ran]:
            sweeper, batches = plan.sweeper, [self.sources[batch] for batch in plan.batches]
            if not batches:
                size = self.graph._num_scores(recurrence) * len(self.graph._radii)
                return Ratios.whole(np.zeros(size, int), exact), _ran(plan)
            job = partial(calls.backward, sweeper, recurrence, weights_for(batches), exact)
            return self.runner.sum(job, batches, sweeper.concurrent, sweeper._short_running), _ran(plan)

        return self._run(self._task("backward")._replace(recurrence=recurrence), cut, operation)

    def distance_sums(self, request: DistanceSum) -> tuple[Totals, Ran]:
        """Return sums over the distances from each source, and what ran. No table is kept."""
        parts, order, ran = self._for_each_source(calls.distance_sums, request, request.weights)
        nothing = np.zeros((len(request.cutoffs or self.graph._radii), 0), OBJECT if request.exact else float)
        sums, weights = Totals.joined([Totals(nothing, nothing), *parts])
        return Totals(sums[:, order], weights[:, order]), ran

    def farthest(self, request: Farthest) -> tuple[list[Any], Ran]:
        """Return the distance from each source to its farthest target, and what ran."""
        parts, order, ran = self._for_each_source(calls.farthest, request, None)
        found = list(chain.from_iterable(parts))
        return [found[position] for position in order.tolist()], ran

    def _for_each_source(
        self, call: Callable[..., Any], request: Any, weights: Array | None
    ) -> tuple[list[Any], Array, Ran]:
        """Return the result of each batch, the place of each source among them, and what ran."""

        def cut(sweeper: Sweeper) -> list[Array]:
            sweeper._prepare_totals(weights)
            return _cut(sweeper, self.sources)

        def operation(plan: Plan) -> tuple[list[Any], Array, Ran]:
            sweeper, tasks = plan.sweeper, [self.sources[batch] for batch in plan.batches]
            job = partial(call, sweeper, request)
            results = self.runner.map(job, tasks, sweeper.concurrent, len(tasks) + 1, sweeper._short_running)
            with contextlib.closing(results):
                return list(results), np.argsort(np.concatenate([np.arange(0), *plan.batches])), _ran(plan)

        return self._run(self._task("forward"), cut, operation)

    def dijkstra(self, budget: Budget) -> Matrix:
        """Find the best walks in a selective semiring in which no edge beats the empty path."""
        return self._all_walks("dijkstra", 0, budget)

    def iterate(self, settles: bool, budget: Budget) -> Matrix:
        """Sum over all walks by Mohri's iteration. It `settles` if long walks are known to add nothing.

        Raise `DivergenceError` if the sums keep changing.
        """
        semiring = self.semiring
        assert semiring is not None
        rounds, sweep = passes_allowed(semiring, self.graph.size, settles), self
        if not settles:
            compiler = compiler_for(resolve_backend(self.backend), self.graph._num_arcs)
            system = System.of_graph(self.graph, semiring, self.values, compiler)
            system.check_some_cycle()
            task = self._task("iterate")._replace(max_rounds=rounds)
            seems_short = resolve_backend(self.backend) is None and likely_access(task) is not Access.ANY
            system = replace(system, max_passes=rounds)
            if seems_short and (passes := passes_before_compiling(system, len(self.sources))):
                with contextlib.suppress(OutOfPassesError):
                    return self._all_walks("iterate", passes, budget)
                sweep = replace(self, backend="numba")
        try:
            return sweep._all_walks("iterate", rounds, budget)
        except NoMachineFormError as error:  # counts are found to outgrow their words only as they grow
            if (named := resolve_backend(self.backend)) is not None:
                job = f"sweep over {semiring!r}, since {error}"
                raise unsupported_error(named, job, lambda other: other.supports(semiring)) from None
        return replace(self, backend="python")._all_walks("iterate", rounds, budget)

    def _all_walks(self, job: SweepKind, max_rounds: int, budget: Budget) -> Matrix:
        semiring = self.semiring
        assert semiring is not None
        budget.check(len(self.sources) * self._least_bytes_per_row(distances=False))

        def operation(plan: Plan) -> Matrix:
            if job == "dijkstra":
                call = partial(calls.dijkstra, plan.sweeper)
            else:
                call = partial(calls.iterate, plan.sweeper, max_rounds)
            blocks = self._collect(plan, call, budget, [semiring])
            return self._stacked(semiring, [sums for (sums,) in blocks], plan.batches, plan.backend)

        task = self._task(job)._replace(max_rounds=max_rounds)
        return self._run(task, partial(_cut, sources=self.sources), operation)

    @property
    def _tables(self) -> list[Semiring]:
        """The semiring of each table that a forward sweep gives."""
        return [MinPlus()] if self.semiring is None else [MinPlus(), self.semiring]

    def _task(self, job: SweepKind) -> SweepTask:
        kept = self.kept if self.kept is not None and self.kept.serves(self.graph) else None
        return SweepTask(job, self.graph, len(self.sources), self.semiring, self.values, kept=kept)

    def _run(
        self, task: SweepTask, cut: Callable[[Sweeper], list[Array]], operation: Callable[[Plan], _Result]
    ) -> _Result:
        return Planner(task, self.sources, self.backend, self.method, cut, operation).run()

    def _tuned(self, sweeper: Sweeper, batches: list[Array], job: SweepKind) -> list[Array]:
        sweeper._autotune([self.sources[batch] for batch in batches], job)
        return batches

    def _least_bytes_per_row(self, distances: bool = True) -> int:
        """With a cutoff the rows are sparse, and nothing is known of their length beforehand."""
        return self._least_bytes_per_entry(distances) * (1 if self.graph.cutoffs else self.graph._num_columns)

    def _least_bytes_per_entry(self, distances: bool = True) -> int:
        """Distances are charged the width that their bound needs, and sums the least that they can take."""
        dtypes = [min_int_dtype(self.graph._radius)] if distances else []
        if self.semiring is not None:
            dtypes += [array.dtype for array in tree_leaves(layout_of(self.semiring).zeros())]
        return sum(_OBJECT_BYTES if dtype == OBJECT else dtype.itemsize for dtype in dtypes)

    def _rows_to_stream(self, sweeper: Sweeper, budget: Budget) -> int:
        entries = _STREAMED_ENTRIES if self.semiring is None else _STREAMED_ENTRIES // 8
        if budget.limit is not None:
            entries = min(entries, budget.limit // (16 * self._least_bytes_per_entry()))
        return max(1, entries // (sweeper.lanes * _entries_per_row(sweeper))) * sweeper.lanes

    def _collect(
        self, plan: Plan, job: Callable[[Array], _Blocks], budget: Budget, semirings: list[Semiring]
    ) -> list[_Blocks]:
        """Run `job` on each batch, and return the results in order."""
        sweeper, _, batches = plan
        tasks = [self.sources[batch] for batch in batches]
        group = max(1, _ENTRIES_PER_TRIP // (_entries_per_row(sweeper) * max(map(len, batches), default=1)))
        results = self.runner.map(job, tasks, sweeper.concurrent, group, sweeper._short_running)
        with contextlib.closing(results):
            return _within(budget, results, len(self.sources), semirings)

    def _result(self, sources: Array, blocks: list[_Blocks], batches: list[Array], plan: Plan) -> SweepResult:
        method, backend = _ran(plan)
        distances = self._stacked(MinPlus(), [block[0] for block in blocks], batches, backend)
        if self.semiring is None:
            return SweepResult(sources, distances, None, backend, method)
        sums = self._stacked(self.semiring, [block[1] for block in blocks], batches, backend)
        return SweepResult(sources, distances, sums, backend, method)

    def _stacked(
        self, semiring: Semiring, blocks: list[Storage], batches: list[Array], backend: str
    ) -> Matrix:
        rows = RowBlocks(blocks, batches, self.graph._num_columns, self.runner.workers)
        return wrap(semiring, rows, ran=backend)


def _ran(plan: Plan) -> Ran:
    return Ran(plan.sweeper._method, plan.backend)


def _entries_per_row(sweeper: Sweeper) -> int:
    graph = sweeper.graph
    reached = int(graph.size * sweeper._reached_share) if graph.cutoffs else graph.size
    return max(min(reached, graph._num_columns), 1)


def _within(budget: Budget, results: Iterator[Any], total: int, semirings: list[Semiring]) -> list[_Blocks]:
    """List the blocks of `total` rows, and raise as soon as those so far show that they will not all fit."""
    layouts = [layout_of(semiring) for semiring in semirings]
    collected, used, rows = [], 0, 0
    for blocks in results:
        collected.append(blocks)
        rows += blocks[0].shape[0]
        used += sum(block.size_in_memory(layout) for block, layout in zip(blocks, layouts, strict=True))
        projected = used * total // rows
        room = budget.room(projected)
        if room is not None and 32 * used > room:  # the first few rows may not be typical
            budget.check(projected)
    return collected


def _cut(sweeper: Sweeper, sources: Array, reach: Array | None = None) -> list[Array]:
    """Cut the positions in `sources` into batches that fill the sweeper's lanes and are worth their overhead.

    They depend on the graph alone, so that floats add up alike for any number of workers.
    """
    if not len(sources):
        return []
    order, full_search, lanes = (
        sweeper._order_sources(sources),
        sweeper._work_per_source(),
        sweeper._group_size,
    )
    if len(sources) * full_search < sweeper.batch_work[0] and reach is None:
        return [order]
    if reach is not None and sweeper._cost_scales_with_reach:
        work = np.minimum(3 * reach[order], full_search) if sweeper.graph._is_bounded else 3 * reach[order]
    else:
        work = np.full(len(order), full_search)
    (least, most), total = sweeper.batch_work, int(work.sum())
    if not total:
        return [order]
    if sweeper._reached_share < 1:
        least = max(least, _LEAST_BOUNDED_WORK * sweeper.lanes * sweeper.graph.size)
        most = max(most, least)
    # A power of two of equal batches shares out evenly among the usual numbers of threads.
    power_of_two = (1 << (total // least).bit_length()) // 2
    count = max(min(power_of_two, _BATCHES), -(-total // most))
    batch_work = max(-(-total // count), full_search)
    work_before = (np.cumsum(work) - work)[::lanes]
    firsts = lanes * (np.flatnonzero(np.diff(work_before // batch_work)) + 1)
    return [order[start:stop] for start, stop in pairwise([0, *firsts.tolist(), len(order)])]


def run_single_task(
    runner: Runner, compute_rows: Callable[[Array], Matrix], sources: Array, semiring: Semiring
) -> Matrix:
    """Return `compute_rows(sources)`, a matrix over `semiring` that says which backend computed it."""
    ((planes, backend),) = runner.map(partial(_planes_and_backend, compute_rows), [sources], concurrent=False)
    return wrap(semiring, planes, ran=backend)


def _planes_and_backend(compute_rows: Callable[[Array], Matrix], sources: Array) -> tuple[ArrayTree, str]:
    """A pickled `Matrix` is larger than its arrays and forgets its backend, so a worker sends these."""
    matrix = compute_rows(sources)
    return planes_of(matrix), matrix.backend
