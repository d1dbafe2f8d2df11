"""The sweeps on the compiled kernels. Each runs `LANES` sources at once, one in each lane of a vector."""

import contextlib
import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from semiring import MinPlus
from semiring.backends.arrays import Array, ArrayTree, take
from semiring.backends.elements import layout_of
from semiring.backends.execution.loops import Compiler
from semiring.backends.execution.threads import BRIEF, interruptibly, may_compile
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.numba_backend.codegen.forms import Arrays
from semiring.backends.numba_backend.codegen.simd import LANES
from semiring.backends.numba_backend.jit import compile_ahead, compiled_loop, is_loaded
from semiring.backends.numba_backend.sweep.accumulate.backward import BackwardBatch
from semiring.backends.numba_backend.sweep.accumulate.forward import (
    Accumulator,
    CompiledSemiring,
    accumulator_for,
)
from semiring.backends.numba_backend.sweep.accumulate.replay import count_and_accumulate
from semiring.backends.numba_backend.sweep.iteration import NumbaIteration
from semiring.backends.numba_backend.sweep.lane_sweeper import (
    DistanceFinder,
    LaneSweeper,
    groups_of,
)
from semiring.backends.numba_backend.sweep.output.found import Columns
from semiring.backends.numba_backend.sweep.search import semiring_search
from semiring.backends.numba_backend.sweep.search.dataflow import schedule_by_dataflow
from semiring.backends.numba_backend.sweep.search.dispatch import KernelGraph, Search
from semiring.backends.numba_backend.sweep.search.wide_bfs import BITS, WIDE_LANES
from semiring.backends.numba_backend.sweep.source_order import clustered_order
from semiring.backends.numba_backend.sweep.useful_edges import rounds_that_pay, useful_edges
from semiring.backends.storage.csr import Csr
from semiring.backends.storage.forms import Storage
from semiring.backends.storage.row_blocks import RowBlocks
from semiring.backends.sweeps.distance_sums import DistanceSum, Farthest, Totals, sums_of_levels
from semiring.backends.sweeps.interface import ALL_FEATURES, EdgeList, Steps, SweepKind
from semiring.backends.sweeps.iteration import IteratingSweeper, Iteration, System
from semiring.backends.sweeps.local_search import sample_of
from semiring.backends.sweeps.recurrence import PairWeights, Recurrence
from semiring.backends.sweeps.scores import Ratios

_DENSE = 100
"""With more arcs than this to a vertex, a breadth-first search finds it after trying only a few of them."""
_MANY_SOURCES = 4 * WIDE_LANES
"""With fewer sources, a table's wide groups would leave threads idle, and their scratch would rival it."""
_TRIALS, _WORTH_A_TRIAL = 6, 1024
"""This many searches measure the reach of a bounded job, if it has at least so many sources."""
_GROUP_REACH, _GROUP_OVERHEAD = 2, 300
"""A group reaches about this many times the vertices of one source, and its calls cost so many more."""
_LEAST_SHARE_FOR_WHOLE_ROWS = 0.05
"""The search for hops alone passes over all vertices, which pays unless the sources reach very few."""


class NumbaSweeper(LaneSweeper, IteratingSweeper):
    """A search writes a schedule of the tight arcs, which a kernel then follows forwards or backwards."""

    features = ALL_FEATURES
    batch_work = 800_000, 25_000_000
    _cost_scales_with_reach = True
    _by_levels = True
    _pulls = False
    _thinning_rounds = 0
    _tabulates_hops = False
    _is_wide = False
    """Whether the job runs on the breadth-first search from `WIDE_LANES` sources at once."""

    def forward(self, sources: Array) -> tuple[Matrix, Matrix | None]:
        with self._graph.search() as search:
            search.arena.shared = not (self._streaming or self.graph._is_bounded)
            if self._tabulates_hops:
                lengths, rows = zip(*self._hop_blocks(search, sources), strict=True)
                return wrap(MinPlus(), RowBlocks(lengths, rows, self.graph.size)), None
            lengths, sums = zip(*(self._forward_group(search, x) for x in groups_of(sources)), strict=True)
        rows, width = tuple(groups_of(np.arange(len(sources)))), self.graph._num_columns
        summed = None if self.semiring is None else wrap(self.semiring, RowBlocks(sums, rows, width))
        return wrap(MinPlus(), RowBlocks(lengths, rows, width)), summed

    def backward(self, sources: Array, recurrence: Recurrence, weights: PairWeights, exact: bool) -> Ratios:
        with self._graph.search() as search:
            batch = BackwardBatch(
                search, groups_of(sources), recurrence, weights, self.graph._num_scores(recurrence)
            )
            return batch.exact_scores() if exact else batch.float_scores()

    def dijkstra(self, sources: Array) -> Matrix:
        walks, graph, sums = self._walks, self._graph, self._empty_paths(sources)
        for row, source in enumerate(sources.tolist()):
            scratch = np.full((2, graph.size + 1), -1)
            semiring_search.dijkstra(
                walks.programs, graph.starts, graph.heads, walks.values, source, take(sums, row), scratch
            )
        return self._lifted(sums)

    def _new_iteration(self, system: System) -> Iteration:
        return NumbaIteration(system)

    def _compiler(self) -> Compiler:
        return compiled_loop

    @property
    def _preparing(self) -> Compiler:
        return compiled_loop if self._thrift is None else self._thrift.compiler

    def _forward_group(self, search: Search, sources: Array) -> tuple[Storage, Any]:
        """Return the rows of distances of one group of sources and, if there is a semiring, those of sums."""
        if self.semiring is not None:
            search.run(sources)
        found = search.distances(sources, after_run=self.semiring is not None)
        if not self.graph._is_bounded:
            sums = None if self.semiring is None else self._accumulator(search)
            return found.stored(search.arena, len(sources)), sums
        columns = Columns.of(self.graph, found)
        if self.semiring is None:
            return columns.distances(found, search.arena, len(sources)), None
        if self.graph.targets is not None:
            search.keep_paths_to(self._graph.target_lanes)
        with search.renumbered(columns.vertices):
            sums = columns.placed(layout_of(self.semiring), self._accumulator(search))
        return columns.distances(found, search.arena, len(sources)), sums

    def _hop_blocks(self, search: Search, sources: Array) -> Iterator[tuple[Storage, Array]]:
        """Yield blocks of rows of hops, each with the positions of its sources."""
        for positions in groups_of(np.arange(len(sources)), WIDE_LANES):
            group = sources[positions].astype(np.int64)
            lanes = search.hop_table.lanes(group) if self._graph.suits_hop_tables else None
            if lanes is not None:
                yield search.arena.by_many_sources(lanes, len(group), BITS), positions
                continue
            self._graph.suits_hop_tables = False
            for part in groups_of(
                clustered_order(self._arcs_either_way, group, LANES, False, self._preparing)
            ):
                yield self._forward_group(search, group[part])[0], positions[part]

    def _prepare_table(self, sources: Array) -> None:
        graph = self.graph
        hops_alone = self.semiring is None and graph.lengths is None and not graph._is_bounded
        self._tabulates_hops = hops_alone and not self._pulls and len(sources) >= _MANY_SOURCES
        self._is_wide = self._tabulates_hops

    def _prepare_totals(self, weights: Array | None) -> None:
        """Where all targets weigh the same, sums and maxima of hops need only the targets of each level."""
        are_alike = weights is None or int(weights.max(initial=0)) == 1
        self._is_wide = are_alike and self.graph.lengths is None and not self._pulls

    @property
    def _group_size(self) -> int:
        return WIDE_LANES if self._is_wide else LANES

    def _level_counts(self, sources: Array, is_target: Array) -> Iterator[Array]:
        """Yield, for each group of sources, the number of targets at each level from each source."""
        num_targets = int(np.count_nonzero(is_target))
        with self._graph.search() as search:
            for group in groups_of(sources, WIDE_LANES):
                yield search.level_counter.counts(group, self.graph._radius, is_target, num_targets)

    def _distance_sums(self, sources: Array, request: DistanceSum) -> Totals | None:
        if self._is_wide and request.potentials is None and request.own_targets is None:
            levels = self._level_counts(sources, request.weights != 0)
            return Totals.joined([sums_of_levels(x, self.graph.cutoffs, request) for x in levels])
        return super()._distance_sums(sources, request)

    def _farthest(self, sources: Array, request: Farthest) -> list[Any]:
        if not self._is_wide or request.own_targets is not None:
            return super()._farthest(sources, request)
        farthest: list[Any] = []
        for counts in self._level_counts(sources, self.graph._column_of >= 0):
            last_levels = ((counts > 0) * np.arange(len(counts))[:, None]).max(axis=0)
            reach_all = (counts.sum(axis=0) == self.graph._num_columns) | request.reachable
            farthest += np.where(reach_all, last_levels.astype(object), math.inf).tolist()
        return farthest

    @contextlib.contextmanager
    def _distance_finder(self) -> Iterator[DistanceFinder]:
        with self._graph.search() as search:
            yield search.distances

    def _prepare(self, job: SweepKind, num_sources: int, max_rounds: int) -> None:
        graph, by_lengths = self.graph, job in ("forward", "backward")
        self._short_running = (
            by_lengths and graph._longest < 2**256 and graph._num_arcs + 8 * graph.size < BRIEF
        )
        hops_alone = job == "forward" and self.semiring is None and graph.lengths is None
        self._pulls = hops_alone and graph._num_arcs > _DENSE * graph.size
        self._by_levels = job != "backward" or len(graph.cutoffs) <= 1  # several cutoffs need the distances
        self._thinning_rounds = rounds_that_pay(graph, num_sources) if by_lengths else 0
        if job == "backward":  # each batch has weights and scores of its own to set up
            self.batch_work = 2 * self.batch_work[0], self.batch_work[1]
        self._build(job, max_rounds)

    def _build(self, job: SweepKind, max_rounds: int) -> object:
        """Build and return the cached property that `job` runs on.

        Doing so early keeps threads from racing to build it, and refuses a semiring that cannot be compiled
        before any batch runs. A cluster's workers build it again on demand.
        """
        if self.semiring is None:
            return self._graph
        if job == "iterate":
            return self._iteration(max_rounds)
        return self._accumulator if job == "forward" else self._walks

    def _work_per_source(self) -> int:
        if self._is_wide:
            return super()._work_per_source() // 4 + 1
        return _DENSE * self.graph.size // 8 if self._pulls else super()._work_per_source()

    def _measure_reach(self, sources: Array) -> None:
        if len(sources) < _WORTH_A_TRIAL:
            return
        trials = sample_of(sources, _TRIALS).tolist()
        with self._graph.search() as search:
            counts = interruptibly(lambda: list(map(search.count_reached, trials)), brief=self._short_running)
        share = (_GROUP_REACH * sum(counts) / len(counts) + _GROUP_OVERHEAD) / self.graph.size
        self._reached_share = min(share, 1.0)
        self._graph.shallow &= share > _LEAST_SHARE_FOR_WHOLE_ROWS

    def _order_sources(self, sources: Array) -> Array:
        if len(sources) <= self._group_size or self._pulls or self.graph._is_small:
            return super()._order_sources(sources)
        adjoining = self._reached_share < 1
        return clustered_order(self._arcs_either_way, sources, self._group_size, adjoining, self._preparing)

    def _compile_ahead(self, recurrence: Recurrence) -> None:
        if self._thrift is None or is_loaded(count_and_accumulate) or not may_compile.get():
            return
        with self._graph.search() as search:
            weights = PairWeights(*np.ones((2, self.graph.size), int))
            batch = BackwardBatch(search, [], recurrence, weights, self.graph._num_scores(recurrence))
            first, (*following, last) = search.first_calls()
            compile_ahead([first, last], [*following, batch.first_float_call()])

    def _autotune(self, batches: list[Array], job: SweepKind) -> None:
        """Edges of length 1 allow two kinds of schedule. A trial or two decide which kind all batches get."""
        num_sources, needs_schedule = sum(map(len, batches)), job == "backward" or self.semiring is not None
        if not self._graph.by_levels or num_sources < 16 * LANES or not needs_schedule:
            return
        thirds = (1, 2) if self.graph.size > 100 * LANES else (1,)
        trials = [groups_of(batches[len(batches) * third // 3])[0] for third in thirds]
        lie_close = 2 * num_sources > self.graph.size

        def prefer_levels() -> bool:
            with self._graph.search() as search:
                if all(search.prefers_levels(lie_close, group) for group in trials):
                    return True
                # A missing kernel must show while the choice is open.
                if self._thrift is not None and not is_loaded(schedule_by_dataflow):
                    search.run(trials[0][:1], by_levels=False)
                return False

        trial = partial(interruptibly, prefer_levels, brief=self._short_running)
        steps = num_sources * self.graph._num_arcs * self._reached_share
        by_levels = trial() if self._thrift is None else self._thrift.trial(steps, trial)
        self._by_levels = self._graph.by_levels = by_levels is not False

    def _count_steps(self, job: SweepKind, groups: list[Array]) -> Steps:
        has_sums = job == "backward" or self.semiring is not None
        with self._graph.search() as search:
            counts = interruptibly(
                lambda: [search.count_steps(group.astype(np.int64), has_sums) for group in groups],
                brief=self._short_running,
            )
        return Steps(*np.mean(counts, axis=0).tolist())

    def _empty_paths(self, sources: Array) -> Arrays:
        """Return a row of sums for each source, which is one at the source and zero elsewhere."""
        sums = []
        for zero, one in self._walks.identities:
            sums.append(np.full((len(sources), self.graph.size), zero))
            sums[-1][np.arange(len(sources)), sources] = one
        return tuple(sums)

    def _lifted(self, sums: Arrays) -> Matrix:
        assert self.semiring is not None
        return wrap(self.semiring, self._walks.lowered.lift(sums))

    @property
    def _values(self) -> ArrayTree:
        return None if self.values is None else planes_of(self.values)

    @cached_property
    def _arcs(self) -> Csr:
        return self._grouped_arcs(both_ways=not self.graph.directed)

    @cached_property
    def _arcs_either_way(self) -> Csr:
        return self._grouped_arcs(both_ways=True) if self.graph.directed else self._arcs

    def _grouped_arcs(self, both_ways: bool) -> Csr:
        graph, edges = self.graph, self._useful_edges
        if edges is None:
            return Csr.shared(graph.size, graph.tails, graph.heads, both_ways, self._preparing)
        arcs = Csr.from_edges(graph.size, graph.tails[edges], graph.heads[edges], both_ways, self._preparing)
        return arcs._replace(edges=edges[arcs.edges])

    @cached_property
    def _useful_edges(self) -> Array | None:
        """The edges that the searches need, or `None` for all."""
        if not self._thinning_rounds:
            return None
        job = partial(useful_edges, self.graph, self._thinning_rounds)
        return interruptibly(job, brief=self._short_running)

    @cached_property
    def _graph(self) -> KernelGraph:
        graph = KernelGraph(
            self.graph,
            self._arcs,
            partial(_arcs_into, self.graph, self._arcs, self._preparing),
            self._by_levels,
        )
        graph.shallow &= self._reached_share > _LEAST_SHARE_FOR_WHOLE_ROWS
        return graph

    @cached_property
    def _accumulator(self) -> Accumulator:
        assert self.semiring is not None
        return accumulator_for(layout_of(self.semiring), self._graph, self._values)

    @cached_property
    def _walks(self) -> CompiledSemiring:
        """The semiring in words wide enough for any path."""
        assert self.semiring is not None
        ones = layout_of(self.semiring).full((len(self.graph.tails),), self.semiring.one)
        steps = self.graph.size + 1
        return CompiledSemiring(
            self.semiring, self._graph, ones if self.values is None else self._values, steps
        )


def _arcs_into(graph: EdgeList, arcs: Csr, compiler: Compiler) -> Csr:
    if not graph.directed:
        return arcs
    return Csr.shared(graph.size, graph.heads, graph.tails, False, compiler)
