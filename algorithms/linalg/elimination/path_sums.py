"""Sums over all walks from the sources of a graph by sparse elimination, and whether that pays.

The estimates of time are for one core. They only have to be right within a small factor. Every program
that imports the algorithms loads this module, so it imports the rest of the package only when it is used.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from semiring import Property
from semiring.backends.arrays import Array, holds_objects, take
from semiring.backends.elements import layout_of
from semiring.backends.execution.memory import Budget
from semiring.backends.execution.runner import Runner
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.registry import resolve_backend
from semiring.backends.storage.sparse import SparseStorage, from_coordinates
from semiring.backends.sweeps.interface import EdgeList
from semiring.interface import declares

if TYPE_CHECKING:
    from semiring.algorithms.linalg.elimination.plan import EliminationPlan

# Rough times in seconds
_TO_START = 5e-3
_TO_ANALYSE_A_VERTEX, _TO_ANALYSE_AN_ARC = 3e-6, 5e-7
_PER_LEVEL = 2e-4
_PER_PYTHON_PRODUCT = 2e-7
_PER_SPARSE_PRODUCT = 3e-9
_PER_PRODUCT_IN_LANES, _PER_ENTRY_OF_TABLE = 2e-10, 4e-9
_PER_DENSE_TERM = 5e-11
_PER_DENSE_PIVOT = 5e-5  # idempotent semirings avoid it by repeated squaring

# The analysis is wasted if its verdict is no, so it is made only if the rival takes this many times as long.
_MARGIN_OVER_CLOSURE, _MARGIN_OVER_SEARCH = 3, 10


@dataclass(frozen=True, eq=False)
class SparseElimination:
    """The sums from `num_sources` sources in `graph`, whose edges carry the vector `values`.

    Nothing is computed until it is needed. `backend` is a name or "auto".
    """

    graph: EdgeList
    values: Matrix
    num_sources: int
    backend: str

    @cached_property
    def plan(self) -> "EliminationPlan":
        from semiring.algorithms.linalg.elimination.plan import EliminationPlan

        return EliminationPlan.of(self._entries, resolve_backend(self.backend))

    @property
    def table_bytes(self) -> int:
        """An estimate of the memory that the result takes."""
        from semiring.algorithms.linalg.elimination.plan import bytes_per_entry

        return self.num_sources * self.graph.size * bytes_per_entry(planes_of(self.values))

    def beats_closure(self, *, closure_fits: bool) -> bool:
        """Say whether this is to be preferred to the dense closure."""
        size = self.graph.size
        if not closure_fits:
            return not self.plan.is_dense
        seconds = size**3 * (_PER_PYTHON_PRODUCT if self._is_interpreted else _PER_DENSE_TERM)
        if not declares(self.values.semiring, Property.IDEMPOTENT):
            seconds += size * _PER_DENSE_PIVOT
        return self._is_worth_analysing(seconds, _MARGIN_OVER_CLOSURE) and self._takes_less_than(seconds)

    def beats_search(self, seconds: float, limit: int | None) -> bool:
        """Say whether this beats searches that take `seconds`, and fits in memory and in `limit`."""
        if not self._is_worth_analysing(seconds, _MARGIN_OVER_SEARCH) or not _fits(self.table_bytes, limit):
            return False
        return self._takes_less_than(seconds) and _fits(self.table_bytes + self.plan.memory, limit)

    def rows(self, runner: Runner, sources: Array) -> Matrix:
        """Return the sums from each of `sources`, as a row.

        While the matrix is being factored, a function that follows the progress hears that no source is done.
        """
        from semiring.algorithms.linalg.elimination.solver import Solver

        semiring, backend, progress = self.values.semiring, resolve_backend(self.backend), runner.progress
        while_factoring = runner
        if callable(progress):
            while_factoring = replace(runner, progress=lambda done, total: progress(0, len(sources)))
        with runner.limiting():
            solver = Solver.of(semiring, self._entries, self.plan, backend, while_factoring)
            table, ran = solver.block(sources, np.arange(self.graph.size), backend, runner)
        return wrap(semiring, table, ran=ran)

    @cached_property
    def _entries(self) -> SparseStorage:
        graph, values = self.graph, planes_of(self.values)
        tails, heads = graph.tails, graph.heads
        if not graph.directed:
            values = take(values, np.tile(np.arange(len(tails)), 2))
            tails, heads = np.concatenate([tails, heads]), np.concatenate([heads, tails])
        return from_coordinates(
            layout_of(self.values.semiring), (graph.size, graph.size), tails, heads, values
        )

    @property
    def _is_interpreted(self) -> bool:
        return self.backend == "python" or holds_objects(planes_of(self.values))

    def _is_worth_analysing(self, rival_seconds: float, margin: int) -> bool:
        size, arcs = self.graph.size, self.graph._num_arcs
        return rival_seconds >= margin * (_TO_START + _TO_ANALYSE_A_VERTEX * size + _TO_ANALYSE_AN_ARC * arcs)

    def _takes_less_than(self, rival_seconds: float) -> bool:
        if self.plan.is_dense:
            return False
        tree, size, sources = self.plan.tree, self.graph.size, self.num_sources
        if self._is_interpreted:
            seconds = _PER_PYTHON_PRODUCT * (self.plan.work + sources * (tree.fill + size))
        else:
            per_source = _PER_PRODUCT_IN_LANES * tree.fill + _PER_ENTRY_OF_TABLE * size
            seconds = _PER_SPARSE_PRODUCT * self.plan.work + sources * per_source
        return seconds + _PER_LEVEL * tree.height < rival_seconds


def _fits(needed: int, limit: int | None) -> bool:
    room = Budget(limit, "sparse elimination", "search instead").room(needed)
    return room is None or needed <= room
