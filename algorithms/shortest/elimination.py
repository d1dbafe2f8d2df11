"""The method "elimination": a contraction hierarchy, or else the Floyd-Warshall-Kleene algorithm."""

from dataclasses import replace

from semiring.algorithms.results import Solution
from semiring.algorithms.shortest_problem.derived_graphs import without_unreached_cycles
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.algorithms.shortest_problem.sweep import by_sweep
from semiring.backends.primitives import computed_on, hierarchy_beats_closure, report_fallback, unzip_pairs

ELIMINATION_BYTES_PER_PAIR = 32
"""The least that elimination takes: the adjacency matrix, and the quarters, halves and whole of a closure."""


def suits_a_hierarchy(problem: ShortestPathProblem) -> bool:
    """Say whether sparse elimination gives the answer, and sooner than the closure of a dense matrix."""
    edges = problem.reweighted.edges
    if edges.tolerance and problem.path_semiring is not None:
        return False
    return problem.settings.kept is not None or hierarchy_beats_closure(
        edges, len(problem.sources), problem.settings.backend
    )


def by_elimination(problem: ShortestPathProblem) -> Solution:
    """Sweep over a hierarchy. Failing that, solve all pairs and keep the rows of the sources."""
    if suits_a_hierarchy(problem):
        return by_sweep(problem, "elimination")
    problem.budget().check(ELIMINATION_BYTES_PER_PAIR * problem.network.size**2)
    if problem.has_inexact_ties:
        solution = by_elimination(replace(problem, path_semiring=None, values=None))
        # No semiring of pairs describes such ties. The tight arcs of each source form a triangular system,
        # and the forward sweep solves that by substitution.
        report_fallback(problem.settings.backend, "python", "the sums over paths with inexact ties")
        in_python = replace(problem.settings, backend="python")
        sums = by_sweep(replace(problem, settings=in_python, targets=None, cutoff=None)).sums
        assert sums is not None
        return replace(solution, sums=computed_on(sums, None, "python"))
    with problem.settings.runner.limiting():
        closure = without_unreached_cycles(problem).matrix().closure(backend=problem.settings.backend)
    rows, backend = closure[problem.sources], closure.backend
    if problem.path_semiring is None:
        return Solution("elimination", backend, computed_on(rows, None, backend))
    distances, sums = unzip_pairs(rows)
    return Solution("elimination", backend, distances, computed_on(sums, None, backend))
