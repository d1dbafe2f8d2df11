"""A factored matrix in its own numbering, with the checks that make its answers trustworthy."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from semiring import LogSumExp, Semiring
from semiring.algorithms.linalg.cycles import MatrixArcs
from semiring.algorithms.linalg.elimination.numeric import Factors, eliminate
from semiring.algorithms.linalg.elimination.plan import EliminationPlan
from semiring.algorithms.linalg.elimination.substitution import Substitution, Vectors, transposed
from semiring.backends.arrays import Array, ArrayTree, objects, shape_of, take, tree_map
from semiring.backends.auto.compiling import compiler_for
from semiring.backends.backend import Backend
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.convergence import (
    absolute_values,
    check_rounding,
    evident_bound,
    without_signs,
)
from semiring.backends.elements.declared import trace_cache
from semiring.backends.elements.float_range import check_overflow, check_underflow, logarithms
from semiring.backends.elements.floats import RealLayout
from semiring.backends.execution.runner import Runner
from semiring.backends.separators.symbolic import FilledGraph
from semiring.backends.storage.forms import SparseStorage, scattered


@dataclass(frozen=True, eq=False)
class Solver:
    """Products with the closure of the matrix `entries`.

    Each method returns them, and the name of the backend that ran. A `backend` of `None` is the automatic
    choice.
    """

    entries: SparseStorage
    factors: Factors
    from_rows: Substitution
    from_columns: Substitution
    growth: float = 1.0
    """Over `Real`, a bound on the entries of the closure."""

    @staticmethod
    @trace_cache()
    def of(
        semiring: Semiring,
        entries: SparseStorage,
        plan: EliminationPlan,
        backend: Backend | None,
        runner: Runner,
        graph: FilledGraph | None = None,
    ) -> "Solver":
        """Factor a matrix by its `plan`. `graph` is the filled graph of the plan's tree, if it is at hand."""
        layout, tree = layout_of(semiring), plan.tree
        graph = graph or FilledGraph.of(tree, compiler_for(backend, tree.fill))
        tails, heads = tree.positions[entries.rows()], tree.positions[entries.columns]
        bound = evident_bound(layout, tails, heads, entries.values)
        unsigned = absolute_values(layout, entries.values) if bound is None else None

        def factored(values: ArrayTree, report: Callable[[int], object]) -> Solver:
            factors = eliminate(layout, MatrixArcs(tails, heads, values), plan, graph, backend, report)
            return Solver(entries, factors, Substitution(factors, True), Substitution(factors, False))

        rounds = 1 if unsigned is None else 2
        with runner.reporting(rounds * plan.products, "products") as advance:
            if unsigned is None:
                solver = factored(entries.values, _by_totals(advance))
                return replace(solver, growth=bound or solver._check_rounding(backend))
            with without_signs():
                growth = factored(unsigned, _by_totals(advance))._check_rounding(backend)
            return replace(factored(entries.values, _by_totals(advance)), growth=growth)

    @property
    def layout(self) -> Layout:
        return self.factors.layout

    def block(
        self, rows: Array, columns: Array, backend: Backend | None, runner: Runner
    ) -> tuple[ArrayTree, str]:
        """Read these rows and columns of the closure, with a solve for each of whichever are fewer."""
        layout, positions = self.layout, self.factors.plan.tree.positions
        by_rows = len(rows) <= len(columns)
        starts, ends = (rows, columns) if by_rows else (columns, rows)
        one = layout.pack(objects([layout.semiring.one]), like=take(self.entries.values, np.s_[:0]))

        def unit_vectors(batch: slice) -> Vectors:
            vertices, places = np.unique(positions[starts[batch]], return_inverse=True)
            cells = np.arange(len(places)), places
            return Vectors(vertices, scattered(layout, (len(places), len(vertices)), cells, one))

        substitution = self.from_rows if by_rows else self.from_columns
        table, ran = substitution.solve(len(starts), unit_vectors, positions[ends], backend, runner)
        check_overflow(layout, table, self.entries.values)
        table = table if by_rows else transposed(table)
        self._check_underflow(table, lambda logs: logs.block(rows, columns, None, Runner())[0], np.ones(1))
        return table, ran

    def times_dense(self, b: ArrayTree, backend: Backend | None, runner: Runner) -> tuple[ArrayTree, str]:
        """Multiply the closure by the columns of `b`."""
        table, ran = self._times_dense(b, backend, runner)
        self._check_underflow(table, lambda logs: logs.times_dense(logarithms(b), None, Runner())[0], b)
        return table, ran

    def _times_dense(self, b: ArrayTree, backend: Backend | None, runner: Runner) -> tuple[ArrayTree, str]:
        positions = self.factors.plan.tree.positions

        def columns(batch: slice) -> Vectors:
            values = take(b, np.s_[:, batch])
            rows = np.flatnonzero(~self.layout.is_zero(values).all(axis=1))
            return Vectors(positions[rows], transposed(take(values, rows)))

        return self._times(shape_of(b)[1], columns, b, backend, runner)

    def times_sparse(
        self, b: SparseStorage, backend: Backend | None, runner: Runner
    ) -> tuple[ArrayTree, str]:
        """Multiply the closure by the columns of `b`, of which only a batch at a time is made dense."""
        positions, by_columns = self.factors.plan.tree.positions, b.transposed

        def columns(batch: slice) -> Vectors:
            part = by_columns.sparse(self.layout, np.arange(batch.start, batch.stop))
            vertices, places = np.unique(positions[part.columns], return_inverse=True)
            shape = part.shape[0], len(vertices)
            return Vectors(vertices, scattered(self.layout, shape, (part.rows(), places), part.values))

        table, ran = self._times(b.shape[1], columns, b.values, backend, runner)
        self._check_underflow(
            table, lambda logs: logs.times_sparse(_logarithms_of(b), None, Runner())[0], b.values
        )
        return table, ran

    def _times(
        self,
        count: int,
        columns: Callable[[slice], Vectors],
        values: ArrayTree,
        backend: Backend | None,
        runner: Runner,
    ) -> tuple[ArrayTree, str]:
        """Multiply the closure by `count` columns, whose entries are among `values`."""
        layout, positions = self.layout, self.factors.plan.tree.positions
        table, ran = self.from_columns.solve(count, columns, positions, backend, runner)
        if layout.can_overflow():
            check_overflow(
                layout, table, layout.concatenate([self.entries.values, tree_map(np.ravel, values)])
            )
        return transposed(table), ran

    def _check_rounding(self, backend: Backend | None) -> float:
        entries = self.entries
        return check_rounding(
            self.layout,
            entries.shape[0],
            lambda column: self._times_dense(column, backend, Runner())[0],
            entries.values,
            lambda: (entries.rows(), entries.columns),
        )

    def _check_underflow(self, table: ArrayTree, repeat: Callable[["Solver"], Array], b: ArrayTree) -> None:
        """Check the `table` of products with the entries `b`. `repeat` finds it again in logarithms."""
        if isinstance(self.layout, RealLayout):
            gain = self.growth * self.growth * float(np.abs(b).max(initial=1))
            check_underflow(table, gain, lambda: repeat(self._in_logarithms), self.entries.values, b)

    @cached_property
    def _in_logarithms(self) -> "Solver":
        """The solver of the absolute values over `LogSumExp`, which cannot underflow."""
        plan, graph, entries = self.factors.plan, self.factors.graph, _logarithms_of(self.entries)
        arcs = MatrixArcs(
            plan.tree.positions[entries.rows()], plan.tree.positions[entries.columns], entries.values
        )
        layout = layout_of(LogSumExp())
        factors = eliminate(
            layout, arcs, plan.for_values(layout, entries.values), graph, None, lambda done: None
        )
        return Solver(entries, factors, Substitution(factors, True), Substitution(factors, False))


def _logarithms_of(matrix: SparseStorage) -> SparseStorage:
    return matrix.with_values(layout_of(LogSumExp()), logarithms(matrix.values))


def _by_totals(advance: Callable[[int], object]) -> Callable[[int], None]:
    """Report progress from the total so far. Work that is redone in wider numbers counts once."""
    reported = 0

    def report(done: int) -> None:
        nonlocal reported
        if done > reported:
            advance(done - reported)
            reported = done

    return report
