"""The sweeps by elimination on the compiled kernels."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from semiring import MinPlus
from semiring.backends.arrays import Array, min_int_dtype
from semiring.backends.execution.threads import BRIEF, interruptibly, stop_if_abandoned
from semiring.backends.matrices.matrix import Matrix, wrap
from semiring.backends.numba_backend.codegen.simd import LANES
from semiring.backends.numba_backend.hierarchy.backward import (
    EXACT_IN_FLOATS,
    LARGEST_COUNT,
    HierarchyBatch,
    Workspace,
    count_paths_of_arcs,
)
from semiring.backends.numba_backend.hierarchy.forward import DistanceTables, PathCounts, solve
from semiring.backends.numba_backend.hierarchy.upward import ancestors_of
from semiring.backends.numba_backend.sweep.lane_sweeper import DistanceFinder, LaneSweeper, groups_of
from semiring.backends.numba_backend.sweep.output.found import Found
from semiring.backends.numba_backend.sweep.output.packed_rows import ResultArena
from semiring.backends.numba_backend.sweep.schedule import aligned
from semiring.backends.separators.hierarchy import Expansion, Hierarchy, HierarchyArcs
from semiring.backends.storage.forms import Storage
from semiring.backends.storage.row_blocks import RowBlocks
from semiring.backends.sweeps import calls
from semiring.backends.sweeps.interface import ALL_FEATURES, Steps, SweepKind, SweepTask, vectors_in_a_group
from semiring.backends.sweeps.recurrence import PairWeights, Recurrence
from semiring.backends.sweeps.scores import Ratios
from semiring.backends.sweeps.sweeper import Sweeper

_BATCH_WORK = 2_000_000, 50_000_000


class _Scratch(threading.local):
    """What one thread keeps from one batch to the next."""

    workspace: Workspace | None = None
    tables: DistanceTables | None = None
    counts: PathCounts | None = None
    arena: ResultArena | None = None


class HierarchySweeper(LaneSweeper):
    """Distances, plain counts and backward sweeps on a `hierarchy` whose lengths fit machine words.

    Sources whose counts outgrow floats, or that meet a near tie, go to the sweeper from `make_fallback`.
    """

    features = ALL_FEATURES - {"cutoffs", "decay"}
    _method = "elimination"

    def __init__(
        self,
        hierarchy: Hierarchy,
        expansion: Expansion | None,
        task: SweepTask,
        make_fallback: Callable[[], Sweeper],
    ) -> None:
        super().__init__(hierarchy.graph, task.semiring)
        self.hierarchy, self.expansion, self.make_fallback = hierarchy, expansion, make_fallback
        self.recurrence = task.recurrence
        self._short_running = hierarchy.num_arcs < BRIEF
        self.chunks = (
            vectors_in_a_group(hierarchy.tree.size, task.num_sources) if task.job == "backward" else 1
        )
        self.lanes = self.chunks * LANES
        self.batch_work = _BATCH_WORK
        if task.job == "backward":
            group_work = self.lanes * self._work_per_source()
            self.batch_work = max(2 * group_work, _BATCH_WORK[0]), max(16 * group_work, _BATCH_WORK[1])

    def forward(self, sources: Array) -> tuple[Matrix, Matrix | None]:
        if self._scratch.arena is None:
            self._scratch.arena = ResultArena()
        self._scratch.arena.shared = not (self._streaming or self.graph._is_bounded)
        groups = [self._forward_group(group, self._scratch.arena) for group in groups_of(sources)]
        rows, width = groups_of(np.arange(len(sources))), self.graph._num_columns
        distances = wrap(MinPlus(), RowBlocks([blocks[0] for blocks in groups], rows, width))
        if self.semiring is None:
            return distances, None
        return distances, wrap(self.semiring, RowBlocks([blocks[1] for blocks in groups], rows, width))

    def backward(self, sources: Array, recurrence: Recurrence, weights: PairWeights, exact: bool) -> Ratios:
        def batch_of(chosen: Array) -> HierarchyBatch:
            return self._batch(chosen, recurrence, weights)

        def fall_back(chosen: Array) -> Ratios:
            return calls.backward(self._fallback, recurrence, lambda _: weights, exact, chosen)

        if not self._counts_fit(LARGEST_COUNT):
            return fall_back(sources)
        batch = batch_of(sources)
        first = batch.first_pass(exact)
        near_ties = first.near_ties
        if len(near_ties):
            batch = batch_of(sources[~np.isin(sources, near_ties)])
            first = batch.first_pass(exact)
        scores = batch.scores(first, exact)
        if scores is None:
            return fall_back(sources)
        return scores + fall_back(near_ties) if len(near_ties) else scores

    def _count_steps(self, job: SweepKind, groups: list[Array]) -> Steps:
        assert self.recurrence is not None
        weights = np.ones(self.graph.size, np.int64)
        targets = weights if self.graph.targets is None else (self.graph._column_of >= 0).astype(np.int64)
        batch = self._batch(np.concatenate(groups), self.recurrence, PairWeights(weights, targets))
        interruptibly(lambda: batch.first_pass(exact=False), brief=self._short_running)
        return Steps(anchors=batch.num_anchors / len(batch.groups))

    def _batch(self, sources: Array, recurrence: Recurrence, weights: PairWeights) -> HierarchyBatch:
        assert self.expansion is not None
        if self._scratch.workspace is None:
            self._scratch.workspace = Workspace(self.hierarchy, self.chunks)
        tables = self.hierarchy, self.expansion.triangles, self._arc_counts, self._scratch.workspace
        return HierarchyBatch(*tables, sources, recurrence, weights)

    def _forward_group(self, sources: Array, arena: ResultArena) -> tuple[Storage, ...]:
        """Return the rows of distances of one group of sources and, given a semiring, those of counts."""
        targets = self.graph.targets
        if self.semiring is None:
            return (self._distances(sources).stored(arena, len(sources), targets),)
        if not self._counts_fit(EXACT_IN_FLOATS):
            return calls.forward(self._fallback, sources)
        if self._scratch.counts is None:
            rows = aligned(self.graph.size, np.float64)
            self._scratch.counts = PathCounts(self._arc_counts, rows, self.hierarchy.margin)
        found, largest, near_ties = self._solve(sources, self._scratch.counts)
        if near_ties or not largest < EXACT_IN_FLOATS:
            return calls.forward(self._fallback, sources)
        counts = self._scratch.counts.rows if targets is None else self._scratch.counts.rows[targets]
        whole = counts.astype(min_int_dtype(int(largest)))
        return found.stored(arena, len(sources), targets), arena.by_source(whole, len(sources))

    @contextlib.contextmanager
    def _distance_finder(self) -> Iterator[DistanceFinder]:
        yield self._distances

    def _counts_fit(self, limit: float) -> bool:
        return bool(self._arc_counts.max(initial=0) < limit)

    def _distances(self, sources: Array) -> Found:
        return self._solve(sources, None)[0]

    def _solve(self, sources: Array, counts: PathCounts | None) -> tuple[Found, float, int]:
        """Return the distances, the largest count, and the mask of the lanes that met a near tie."""
        stop_if_abandoned()
        tree, scale, word = self.hierarchy.tree, self.hierarchy.scale, self._arcs.lengths.dtype
        if self._scratch.tables is None:
            distances, infinity = aligned(tree.size, word), int(np.iinfo(word).max) // 2
            distances.fill(infinity)
            self._scratch.tables = DistanceTables(distances, infinity, np.zeros(tree.size, bool))
        tables, ancestors = self._scratch.tables, ancestors_of(tree, np.sort(tree.positions[sources]))
        largest, near_ties = solve(self._arcs, tree.order, sources, ancestors, self._visits, tables, counts)
        lanes = tables.distances.view(f"i{word.itemsize}")
        if scale != 1:
            lanes = np.where(lanes == tables.infinity, lanes, lanes // scale)
        return Found(lanes, reached=self._visited_vertices), largest, near_ties

    def _order_sources(self, sources: Array) -> Array:
        """Sources that are neighbours in the postorder share most of their ancestors, and lie close."""
        return np.argsort(self.hierarchy.tree.positions[sources])

    def _work_per_source(self) -> int:
        return len(self._visits) + 1

    @cached_property
    def _scratch(self) -> _Scratch:
        return _Scratch()

    @cached_property
    def _fallback(self) -> Sweeper:
        fallback = self.make_fallback()
        fallback._streaming = self._streaming
        return fallback

    @cached_property
    def _arc_counts(self) -> Array:
        assert self.expansion is not None
        return count_paths_of_arcs(self.hierarchy, self.expansion.triangles)

    @cached_property
    def _arcs(self) -> HierarchyArcs:
        """The arcs as `solve` takes them, in the narrowest words that hold every distance."""
        hierarchy, (starts, uppers, lengths) = self.hierarchy, self.hierarchy.arcs
        word = np.uint32 if hierarchy.longest + hierarchy.margin < 2**31 - 1 else np.uint64
        return HierarchyArcs(starts, hierarchy.tree.order[uppers].astype(np.uint32), lengths.astype(word))

    @cached_property
    def _visits(self) -> Array:
        """The positions of the targets and their ancestors."""
        tree, targets = self.hierarchy.tree, self.graph.targets
        return (
            np.arange(tree.size) if targets is None else ancestors_of(tree, np.sort(tree.positions[targets]))
        )

    @cached_property
    def _visited_vertices(self) -> Array | None:
        if self.graph.targets is None:
            return None
        return np.sort(self.hierarchy.tree.order[self._visits]).astype(np.uint32)
