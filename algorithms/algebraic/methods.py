"""The four methods that sum over all walks, and the choice among them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import cast

import numpy as np

from semiring import Boolean, KShortest, Lex, MinPlus, Property, Semiring
from semiring.algorithms.algebraic.divergence import check_sums, with_any_cycle, with_labelled_cycle
from semiring.algorithms.algebraic.label_setting import has_dominance, label_setting_table
from semiring.algorithms.algebraic.semiring_graph import SemiringGraph
from semiring.algorithms.algebraic.shortest_walks import k_shortest_lengths
from semiring.algorithms.cycles.detection import describe_cycle
from semiring.algorithms.inputs.edge_values import has_negative_weight
from semiring.algorithms.inputs.options import Settings
from semiring.algorithms.linalg.elimination.path_sums import SparseElimination
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest.elimination import ELIMINATION_BYTES_PER_PAIR
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.algorithms.shortest_problem.sweep import by_sweep
from semiring.backends import Matrix
from semiring.backends.primitives import (
    AUTO,
    LEAST_SIZE_TO_ELIMINATE,
    Array,
    BatchedSweep,
    Budget,
    Runner,
    boolean_matrix,
    check_float_underflow,
    computed_on,
    equal_mask,
    has_machine_arithmetic,
    is_builtin_instance,
    mapped_view,
    nonzero_mask,
    ones_vector,
    paired_view,
    report_fallback,
    resolve_backend,
    run_single_task,
)
from semiring.errors import DivergenceError, UnsupportedError, ZeroCycleError
from semiring.hints import argument
from semiring.interface import declares


@dataclass(frozen=True, eq=False)
class AlgebraicPathProblem:
    """Find the sums over all walks in `graph` from each of `sources`.

    Each method returns a matrix over `graph.semiring` with a row for each source, whose `backend` is the one
    that computed it.
    """

    graph: SemiringGraph
    sources: Array
    settings: Settings
    settles: bool
    """Whether it is known that, from some length on, longer walks add nothing."""
    targets: Array | None = None
    """The vertices whose columns `solve` returns, or `None` for all."""

    def solve(self, method: str) -> tuple[str, Matrix]:
        """Return the name of the method that ran, and the sums."""
        if method == "auto":
            method = self._quickest_method()
        if method == "sweep" and self._keeps_several_walks:
            return method, self._by_several_walks(self.targets)
        if self.graph.has_plain_lengths:  # only the sweep ignores the other edges by itself
            passed = self.graph.passed_between(self.sources, self.targets)
            if passed is not self.graph:
                return replace(self, graph=passed).solve(method)
        if method == "sweep" and self.targets is not None and self._shortest_path_problem is not None:
            # This search stops at the targets, and keeps no other columns.
            problem = replace(self._shortest_path_problem, targets=self.targets)
            sums = solution_as_sums(by_sweep(problem), self.graph.semiring)
            check_sums(self.graph, sums, finitely_many=True)
            return method, sums
        sums = METHODS[method](self)
        # A closure checks its own result, and sums that keep several walks hold no floats.
        if method != "elimination" and not self._keeps_several_walks:
            finitely_many = method != "iteration" or self.graph.is_zero_closed or self.graph.cycle is None
            check_sums(self.graph, sums, finitely_many=finitely_many)
            check_float_underflow(sums, self.graph.values, partial(self._with_other_values, method))
        if self.targets is not None:
            sums = computed_on(sums[:, self.targets], None, sums.backend)
        return method, sums

    def _with_other_values(self, method: str, values: Matrix) -> Matrix:
        """Run `method` again, unseen by the user, with the vector `values` on the edges."""
        scaled = self.graph.scaled._replace(original=values.semiring, semiring=values.semiring, values=values)
        settings = replace(self.settings, runner=replace(self.settings.runner, progress=None))
        return METHODS[method](replace(self, graph=replace(self.graph, scaled=scaled), settings=settings))

    def by_sweep(self) -> Matrix:
        """Settle the vertices from the best to the worst, by BFS or Dijkstra's algorithm."""
        if self._shortest_path_problem is not None:
            return solution_as_sums(by_sweep(self._shortest_path_problem), self.graph.semiring)
        if self._keeps_several_walks:
            return self._by_several_walks()
        if not self._suits_dijkstra:
            raise UnsupportedError(
                "the sweep needs a selective semiring in which no edge beats the empty path, or lengths as "
                "the first part and no cycle of length 0, or KShortest, Pareto or Provenance; for "
                f"{self.graph.scaled.original!r} on this graph pass " + argument("method", "auto")
            )
        return self._batched_sweep().dijkstra(self._budget)

    def _by_several_walks(self, targets: Array | None = None) -> Matrix:
        """Settle several walks to each vertex, from the best to the worst. No backend has its own search."""
        graph, settings = self.graph, self.settings
        report_fallback(settings.backend, "python", f"the sweep over {graph.scaled.original!r}")
        if has_dominance(graph):
            return label_setting_table(graph, self.sources, targets, settings.runner, self._budget)
        is_free = resolve_backend(settings.backend) is None
        return k_shortest_lengths(
            graph, self.sources, targets, settings.runner, self._budget, may_compile=is_free
        )

    def by_topological_order(self) -> Matrix:
        """Sum over the paths of an acyclic graph. If all lengths are 0, every path is a shortest one."""
        network, cycle = self.graph.network, self.graph.cycle
        if cycle is not None:
            raise UnsupportedError(
                f"the topological method needs an acyclic graph, and {describe_cycle(network, cycle)} "
                "is a cycle; pass " + argument("method", "auto")
            )
        swept = self._batched_sweep(np.zeros(network.graph.num_edges, int)).table(self._budget)
        assert swept.sums is not None
        return computed_on(swept.sums, None, swept.backend)

    def by_elimination(self) -> Matrix:
        """Factor the sparse adjacency matrix and solve for the sources, or else take its dense closure."""
        graph, settings, size = self.graph, self.settings, self.graph.network.size
        advice = "pass another " + argument("method") + ", if the semiring allows one"
        budget = settings.budget(f"elimination on {size:,} vertices", advice)
        dense_bytes = ELIMINATION_BYTES_PER_PAIR * size**2
        room = budget.room(dense_bytes)
        if not self._sparse.beats_closure(closure_fits=room is None or dense_bytes <= room):
            budget.check(dense_bytes)
            return self._as_single_task(partial(_rows_of_closure, graph, settings.backend))
        self._budget.check(self._sparse.table_bytes)
        self._sparse.plan.check_room(settings.memory, advice)
        if settings.runner.client is None:
            return _with_labels(graph, partial(self._sparse.rows, settings.runner), self.sources)
        return self._as_single_task(partial(self._sparse.rows, Runner(settings.runner.workers)))

    def by_iteration(self) -> Matrix:
        """Pass each change of a sum on along the edges until nothing changes, as in Mohri's algorithm."""
        graph = self.graph
        if not self.settles and any(has_negative_weight(graph.semiring, x) for x in graph.values.tolist()):
            raise UnsupportedError(
                "the iteration cannot tell whether a sum with negative weights converges, since its "
                "terms may cancel; pass " + argument("method", "auto")
            )
        try:
            return self._batched_sweep().iterate(self.settles, self._budget)
        except DivergenceError:
            message = (
                f"the sums in {graph.scaled.original!r} did not settle, or would take too many rounds; if "
                "they have a limit, "
                + argument("method", "elimination")
                + " finds it through the semiring's star"
            )
            raise with_any_cycle(graph, message) from None

    def _quickest_method(self) -> str:
        method = self._best_search_method()
        if method is None or self._elimination_beats(method):
            return "elimination"
        return method

    def _best_search_method(self) -> str | None:
        """Return the best of the methods that search along the edges, if one applies."""
        graph, named = self.graph, resolve_backend(self.settings.backend)
        if self._keeps_several_walks and (named is None or named.name == "python"):
            return "sweep"
        if declares(graph.semiring, Property.SELECTIVE) and not graph.is_zero_closed and graph.cycle is None:
            return "topological"  # the sweep would first have to make the lengths positive
        if self._suits_dijkstra or self._shortest_path_problem is not None:
            return "sweep"
        if graph.cycle is None:
            return "topological"
        return "iteration" if self.settles else None

    def _elimination_beats(self, method: str) -> bool:
        """Return whether elimination fits in memory and should be quicker than `method`.

        Workers and clusters are not considered, so that floats round alike with and without them.
        """
        graph, size, limit = self.graph, self.graph.network.size, self.settings.memory
        if size < LEAST_SIZE_TO_ELIMINATE or not declares(graph.semiring, Property.IDEMPOTENT):
            return False
        if not has_machine_arithmetic(graph.values):
            return False  # a term of a product then costs as much as a step along an arc
        batched = method == "topological" or (method == "sweep" and self._shortest_path_problem is not None)
        has_own_queue = self.settings.backend == AUTO and not batched
        closure_fits = limit is None or limit >= ELIMINATION_BYTES_PER_PAIR * size**2
        if closure_fits and self._sparse.closure_beats_search(has_own_queue):
            return True
        return has_own_queue and self._sparse.beats_search(limit)

    @cached_property
    def _sparse(self) -> SparseElimination:
        graph = self.graph
        return SparseElimination(graph.edge_list(), graph.values, len(self.sources), self.settings.backend)

    @property
    def _keeps_several_walks(self) -> bool:
        return has_dominance(self.graph) or is_builtin_instance(self.graph.semiring, KShortest)

    @property
    def _suits_dijkstra(self) -> bool:
        return self.graph.is_zero_closed and declares(self.graph.semiring, Property.SELECTIVE)

    @cached_property
    def _shortest_path_problem(self) -> ShortestPathProblem | None:
        """The same problem as one of shortest paths, if it is one."""
        graph, semiring = self.graph, self.graph.semiring
        if is_builtin_instance(semiring, Boolean):
            return ShortestPathProblem(graph.network, self.sources, self.settings)
        if is_builtin_instance(semiring, MinPlus):
            return ShortestPathProblem(graph.as_integer_graph(), self.sources, self.settings)
        if not (is_builtin_instance(semiring, Lex) and is_builtin_instance(semiring.first, MinPlus)):
            return None
        lengths, second = graph.parts()
        problem = ShortestPathProblem(
            lengths.as_integer_graph(), self.sources, self.settings, second.semiring, _unless_all_one(second)
        )
        try:
            problem.check_cycles()
        except ZeroCycleError:
            return None
        return problem

    def _as_single_task(self, compute_rows: Callable[[Array], Matrix]) -> Matrix:
        labelled = partial(_with_labels, self.graph, compute_rows)
        return run_single_task(self.settings.runner, labelled, self.sources, self.graph.semiring)

    def _batched_sweep(self, lengths: Array | None = None) -> BatchedSweep:
        graph, settings = self.graph, self.settings
        edges, values = graph.edge_list(lengths), _unless_all_one(graph)
        return BatchedSweep(edges, self.sources, settings.backend, settings.runner, graph.semiring, values)

    @property
    def _budget(self) -> Budget:
        subject = f"the {len(self.sources):,} x {self.graph.network.size:,} sums"
        advice = "stream them by passing one block of " + argument("sources") + " at a time"
        return self.settings.budget(subject, advice)


METHODS: dict[str, Callable[[AlgebraicPathProblem], Matrix]] = {
    "sweep": AlgebraicPathProblem.by_sweep,
    "topological": AlgebraicPathProblem.by_topological_order,
    "elimination": AlgebraicPathProblem.by_elimination,
    "iteration": AlgebraicPathProblem.by_iteration,
}


def solution_as_sums(solution: Solution, semiring: Semiring) -> Matrix:
    """Return shortest paths as sums over `semiring`: `MinPlus`, `Boolean` or pairs (length, value)."""
    sums = solution.distances
    if solution.sums is not None:
        sums = paired_view(solution.distances, solution.sums, semiring)
    elif isinstance(semiring, Boolean):
        sums = mapped_view(
            solution.distances,
            semiring,
            lambda distances: boolean_matrix(nonzero_mask(distances)),
            lambda distance: distance != math.inf,
        )
    return computed_on(sums, None, solution.backend)


def _rows_of_closure(graph: SemiringGraph, backend: str, sources: Array) -> Matrix:
    closure = graph.network.matrix(graph.values).closure(backend=backend)
    return closure if np.array_equal(sources, np.arange(len(closure))) else closure[sources]


def _with_labels(graph: SemiringGraph, compute_rows: Callable[[Array], Matrix], sources: Array) -> Matrix:
    """Return `compute_rows(sources)`. If that diverges, name the cycle by the user's labels."""
    try:
        return compute_rows(sources)
    except DivergenceError as error:
        raise with_labelled_cycle(graph, cast(list[int], error.cycle), error) from None


def _unless_all_one(graph: SemiringGraph) -> Matrix | None:
    """Return the values, or `None` if all are one, which saves a multiplication on each edge."""
    return None if equal_mask(graph.values, ones_vector(1, graph.semiring)).all() else graph.values
