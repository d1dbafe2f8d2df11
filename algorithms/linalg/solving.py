"""`Matrix.solve`: checking its arguments, and choosing between elimination and iteration."""

import contextlib
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from semiring.algorithms.linalg.elimination import factorization
from semiring.algorithms.linalg.elimination.plan import EliminationPlan, is_best_kept_dense
from semiring.algorithms.linalg.elimination.solver import Solver
from semiring.algorithms.linalg.iteration import iterate, system_of
from semiring.backends.arrays import Array, holds_objects, tree_map
from semiring.backends.auto import iteration_costs
from semiring.backends.auto.compiling import compiler_for
from semiring.backends.backend import Backend
from semiring.backends.elements import layout_of
from semiring.backends.elements.declared import trace_cache
from semiring.backends.execution.memory import Budget, parse_size
from semiring.backends.execution.runner import Progress, Runner
from semiring.backends.matrices.matrix import Matrix
from semiring.backends.operations.reading import sparse_of
from semiring.backends.registry import checked_backend
from semiring.backends.storage.forms import SparseStorage
from semiring.backends.sweeps.connectivity import reached_from
from semiring.backends.sweeps.iteration import DEFAULT_TOLERANCE, System, UnsettledError
from semiring.errors import InputError, TooLargeError, UnsupportedError
from semiring.hints import argument
from semiring.scalars import real, short_repr

_METHODS = "auto", "elimination", "iteration"
_PASSES_OF_A_QUICK_PLAN = 50
_MOST_PASSES_EXPECTED = 2000  # which limits the time that a wrong forecast loses
_ADVICE_AFTER_ITERATING = (
    "the iteration needs no fill, but it did not settle, so the sums diverge or only a star reaches them"
)


@trace_cache()
def solve(
    a: Matrix,
    b: Matrix,
    method: str,
    tolerance: float | None,
    backend: str | None,
    memory: int | str | None,
    progress: Progress,
) -> Matrix:
    """Do the work of `Matrix.solve`, which describes the arguments."""
    a._require_square("solving a system")
    if not isinstance(method, str) or method not in _METHODS:
        raise UnsupportedError(f"unknown method {short_repr(method)}; choose from {', '.join(_METHODS)}")
    pinned, limit = a._shared_pin(b, backend), None if memory is None else parse_size(memory)
    factorization.check_right_side(a.shape, b, limit)
    chosen = checked_backend(backend or pinned, a.semiring)
    problem = _Problem(a, b, _checked_tolerance(tolerance), chosen, pinned, limit, Runner(progress=progress))
    if method == "auto":
        return problem.by_the_quicker_method()
    return problem.by_iteration() if method == "iteration" else problem.by_elimination()


def _checked_tolerance(tolerance: float | None) -> float:
    if tolerance is None:
        return DEFAULT_TOLERANCE
    number = None if isinstance(tolerance, bool) else real(tolerance)
    if number is None or not 0 < number < 1:
        raise InputError(
            argument("tolerance", wording="tolerance")
            + f" is a relative error, so it must be above 0 and below 1, not {short_repr(tolerance)}"
        )
    return float(number)


def _expected_passes(system: System) -> float:
    """Forecast the passes over all arcs that an iteration in floats takes. In other semirings, return 0.

    The changes shrink by about the mean weight of a row at each step, and a pass in place makes two steps.
    """
    if not system.has_error_bound:
        return 0
    inner = system.inner
    with np.errstate(over="ignore"):
        weights = np.exp(inner.values) if system.in_logarithms else np.abs(inner.values)
        decay = float(weights.sum()) / int(np.count_nonzero(inner.row_lengths()))
    if not 0 < decay < 1:
        return math.inf if decay else 0
    return math.log(system.tolerance) / math.log(decay) / 2 * inner.nnz / (inner.nnz + system.outer.nnz)


@dataclass(frozen=True, eq=False)
class _Problem:
    """Find the least x with x = a x + b. A `backend` of `None` is the automatic choice."""

    a: Matrix
    b: Matrix
    tolerance: float
    backend: Backend | None
    pinned: str | None
    limit: int | None
    runner: Runner

    def by_elimination(self) -> Matrix:
        self._plan.check_room(self.limit, factorization.ADVICE)
        return self._eliminated(self._plan)

    def _eliminated(self, plan: EliminationPlan) -> Matrix:
        solver = Solver.of(self.a.semiring, self._entries, plan, self.backend, self.runner)
        # A function follows one count of work from start to end, which is that of the elimination.
        runner = Runner(progress=self.runner.progress is True)
        return factorization.solution(solver, self.b, self.pinned, self.backend, runner)

    def by_iteration(self) -> Matrix:
        return self._iterated(self._system, self.runner)

    def by_the_quicker_method(self) -> Matrix:
        """Iterate for as long as ordering would take, and then for as long as the fill would."""
        if self.backend is not None and self.backend._iteration() is None:
            return self.by_elimination()
        tried = 0
        if not self._is_easily_eliminated():
            if (plan := self._plan_that_beats_the_forecast()) is not None:
                return self._eliminated(plan)
            tried = self._passes_within(iteration_costs.ordering_seconds(self._system))
            if (solution := self._attempt(tried)) is not None:
                return solution
        try:
            self._plan.check_room(self.limit, _ADVICE_AFTER_ITERATING)
        except TooLargeError:
            if (solution := self._attempt(self._system.max_passes)) is not None:
                return solution
            raise
        passes = self._passes_worth_the_fill(self._plan)
        if passes > 2 * tried and (solution := self._attempt(passes)) is not None:
            return solution
        return self.by_elimination()

    def _is_easily_eliminated(self) -> bool:
        entries = self._entries
        if holds_objects(entries.values):
            return len(self.a) < iteration_costs.LEAST_SIZE_OF_OBJECTS_TO_ITERATE
        return len(self.a) < iteration_costs.LEAST_SIZE_TO_ITERATE or is_best_kept_dense(entries)

    def _plan_that_beats_the_forecast(self) -> EliminationPlan | None:
        """Return a plan if the iteration promises to be slow, and the fill is quickly seen to cost less."""
        passes = min(_expected_passes(self._system), _MOST_PASSES_EXPECTED)
        if passes <= _PASSES_OF_A_QUICK_PLAN:
            return None
        plan = EliminationPlan.if_quick(self._system.layout, self._entries, self.backend)
        if plan is not None and self._passes_worth_the_fill(plan) < passes:
            with contextlib.suppress(TooLargeError):
                plan.check_room(self.limit, factorization.ADVICE)
                return plan
        return None

    def _passes_worth_the_fill(self, plan: EliminationPlan) -> int:
        if self._is_easily_eliminated():
            return 0
        seconds = iteration_costs.elimination_seconds(self._system, plan.work, plan.num_entries, self._width)
        return self._passes_within(seconds)

    def _passes_within(self, seconds: float) -> int:
        runner = self.backend or iteration_costs.iterating_backend(self._system, self._columns).backend
        return iteration_costs.passes_within(seconds, self._system, runner, self._width)

    @property
    def _width(self) -> int:
        return 1 if len(self.b.shape) == 1 else self.b.shape[1]

    def _attempt(self, passes: int) -> Matrix | None:
        """Return the solution if the iteration finds it within this many passes."""
        if not passes:
            return None
        try:
            solution = self._iterated(
                replace(self._system, max_passes=min(passes, self._system.max_passes)), Runner()
            )
        except (UnsettledError, UnsupportedError):
            return None
        with self.runner.reporting(self._width, "columns") as advance:
            advance(self._width)
        return solution

    def _iterated(self, system: System, runner: Runner) -> Matrix:
        layout, columns = system.layout, self._columns
        budget = Budget(None, "the solution", "ask for one block of its columns at a time")
        with runner.reporting(columns.shape[0], "columns") as advance:
            sums, ran = iterate(system, columns, self.backend, budget, advance)
        planes = (
            sums.row(layout, 0) if len(self.b.shape) == 1 else tree_map(np.transpose, sums.planes(layout))
        )
        return factorization.result(layout.semiring, planes, self.pinned, ran)

    @cached_property
    def _columns(self) -> SparseStorage:
        """The columns of b, as rows."""
        return sparse_of(self.b) if len(self.b.shape) == 1 else sparse_of(self.b).transposed

    @cached_property
    def _leads_to_b(self) -> Array:
        """A mask of the rows from which a walk leads to an entry of b. A cycle elsewhere must do no harm."""
        is_end = factorization.rows_with_entries(self.b)
        if is_end.all():
            return is_end
        entering = sparse_of(self.a).transposed
        compiler = compiler_for(self.backend, entering.nnz + len(is_end))
        return reached_from(is_end, entering.starts, entering.columns, compiler)

    @cached_property
    def _entries(self) -> SparseStorage:
        entries = sparse_of(self.a)
        return entries.kept(self._leads_to_b[entries.columns])

    @cached_property
    def _plan(self) -> EliminationPlan:
        return EliminationPlan.of(layout_of(self.a.semiring), self._entries, self.backend, is_kept=False)

    @cached_property
    def _system(self) -> System:
        """A change of x[j] goes to each i with an entry a[i, j], so the arcs are those of the transpose."""
        entering = sparse_of(self.a).transposed
        arcs = entering.kept(np.repeat(self._leads_to_b, entering.row_lengths()))
        system = system_of(layout_of(self.a.semiring), arcs, self.backend, on_left=True)
        return replace(system, tolerance=self.tolerance)
