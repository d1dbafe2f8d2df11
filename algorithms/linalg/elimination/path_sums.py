"""Sums over all walks from the sources of a graph by sparse elimination.

Every program that imports the algorithms loads this module, so it imports the rest of the package only when
it is used.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.auto.path_sum_costs import PathSumCosts
from semiring.backends.elements import layout_of
from semiring.backends.execution.memory import Budget
from semiring.backends.execution.runner import Runner
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.registry import resolve_backend
from semiring.backends.storage.forms import SparseStorage
from semiring.backends.storage.sparse import from_edges

if TYPE_CHECKING:
    from semiring.algorithms.linalg.elimination.plan import EliminationPlan


@dataclass(frozen=True, eq=False)
class SparseElimination(PathSumCosts):
    """The elimination for a task of path sums. Nothing is computed until it is needed."""

    @cached_property
    def plan(self) -> "EliminationPlan":
        from semiring.algorithms.linalg.elimination.plan import EliminationPlan

        return EliminationPlan.of(
            layout_of(self.values.semiring), self._entries, resolve_backend(self.backend)
        )

    @property
    def table_bytes(self) -> int:
        """An estimate of the memory that the result takes."""
        from semiring.algorithms.linalg.elimination.plan import bytes_per_entry

        return self.num_sources * self.graph.size * bytes_per_entry(planes_of(self.values))

    def beats_closure(self, *, closure_fits: bool) -> bool:
        """Say whether this is to be preferred to the dense closure."""
        if not closure_fits:
            return not self.plan.is_dense
        return self.is_worth_analysing_for_closure and self._takes_less_than(self.closure_seconds)

    def beats_search(self, limit: int | None) -> bool:
        """Say whether this beats searches with a queue for each source, and fits in memory and in `limit`."""
        if not self.is_worth_analysing_for_search or not _fits(self.table_bytes, limit):
            return False
        is_quicker = self._takes_less_than(self.search_seconds)
        return is_quicker and _fits(self.table_bytes + self.plan.memory, limit)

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
        graph, layout, values = self.graph, layout_of(self.values.semiring), planes_of(self.values)
        return from_edges(layout, graph.size, graph.tails, graph.heads, values, graph.directed)

    def _takes_less_than(self, seconds: float) -> bool:
        return not self.plan.is_dense and self.elimination_seconds(self.plan.tree, self.plan.work) < seconds


def _fits(needed: int, limit: int | None) -> bool:
    room = Budget(limit, "sparse elimination", "search instead").room(needed)
    return room is None or needed <= room
