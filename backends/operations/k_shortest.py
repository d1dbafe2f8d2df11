"""Sums over `KShortest` that are kept as arrays of integers, and become tuples only when they are read."""

import contextlib
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from semiring import KShortest
from semiring.backends.arrays import Array, objects
from semiring.backends.auto.compiling import compiler_for
from semiring.backends.elements import Layout
from semiring.backends.execution.loops import interpreted
from semiring.backends.execution.memory import Budget
from semiring.backends.execution.runner import Runner
from semiring.backends.matrices.matrix import Matrix, wrap
from semiring.backends.storage.forms import Storage
from semiring.backends.sweeps.walk_ranking import Lengths, WalkGraph, WalkRanking, fits_two_words

_STEPS_IN_A_BATCH = 1 << 20


def walk_graph(size: int, tails: Array, heads: Array, lengths: Array, k: int, searches: int) -> WalkGraph:
    """Prepare to find the `k` shortest walks, in compiled loops if this many `searches` make that pay."""
    steps = searches * min(k, 10**6) * (len(tails) + size)  # for each walk and each arc into its vertex
    compiler = compiler_for(None, steps) if searches and fits_two_words(lengths, size, k) else interpreted
    return WalkGraph(size, tails, heads, lengths, None if compiler is interpreted else compiler)


def k_shortest_table(
    graph: WalkGraph,
    sources: Array,
    targets: Array | None,
    semiring: KShortest,
    potentials: Array | None,
    runner: Runner,
    budget: Budget,
) -> Matrix:
    """Return the lengths of the shortest walks from each source. Johnson's `potentials` are undone."""
    columns = np.arange(graph.size) if targets is None else targets
    budget.check(8 * len(sources) * len(columns))
    step = max(1, _STEPS_IN_A_BATCH // (semiring.k * (len(graph.heads) + graph.size) + 1))
    batches = [sources[start : start + step] for start in range(0, len(sources), step)]
    is_compiled, rows, used = graph.compiler is not None, [], 0
    with contextlib.closing(
        runner.map(
            partial(_rows, graph, columns, semiring.k, budget), batches, is_compiled and len(batches) > 1
        )
    ) as results:
        for batch in results:
            rows += batch
            used += sum(
                row.starts.nbytes + (16 if is_compiled else 48) * len(row.lengths.low) for row in batch
            )
            budget.check(used)
    shifts = None if potentials is None else potentials.tolist()
    return wrap(
        semiring, _RowStorage(rows, columns.tolist(), shifts), ran="numba" if is_compiled else "python"
    )


class _Row(NamedTuple):
    """The walks from `source` to target j have the lengths from `starts[j]` up to `starts[j + 1]`."""

    source: int
    starts: Array
    lengths: Lengths


def _rows(graph: WalkGraph, targets: Array, k: int, budget: Budget, sources: Array) -> list[_Row]:
    rows = []
    for source in sources.tolist():
        ranking = WalkRanking(graph, source, budget)
        walks, starts = ranking.best(targets, k)
        rows.append(_Row(source, starts, ranking.lengths.take(walks)))
    return rows


class _RowStorage(Storage):
    def __init__(self, rows: list[_Row], targets: list[int], potentials: list[int] | None) -> None:
        self.rows, self.targets, self.potentials = rows, targets, potentials
        self.shape = len(rows), len(targets)

    def planes(self, layout: Layout) -> Array:
        planes = np.empty(self.shape, object)
        for row in range(len(self.rows)):
            planes[row] = self.row(layout, row)
        return planes

    def row(self, layout: Layout, row: int) -> Array:
        source, starts, lengths = self.rows[row]
        listed, ends = lengths.at(0, starts[-1]), starts.tolist()
        return objects(self._element(source, j, listed[ends[j] : ends[j + 1]]) for j in range(self.shape[1]))

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        source, starts, lengths = self.rows[row]
        return self._element(source, column, lengths.at(starts[:-1][column], starts[1:][column]))

    def _element(self, source: int, column: int, lengths: list[int]) -> tuple[int, ...]:
        if self.potentials is None:
            return tuple(lengths)
        shift = self.potentials[self.targets[column]] - self.potentials[source]
        return tuple(length + shift for length in lengths)
