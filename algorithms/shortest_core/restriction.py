"""Applying targets and a cutoff to the solution of a method that could not stop early."""

from collections.abc import Callable
from dataclasses import replace

from semiring.algorithms.results import Solution
from semiring.algorithms.shortest_core.problem import ShortestPathProblem
from semiring.backends import Matrix
from semiring.backends.primitives import computed_on, integers, masked


def restricted(solution: Solution, problem: ShortestPathProblem) -> Solution:
    """Cut a solution for all pairs down to those that `problem` asks for."""
    solution, targets = replace(solution, predecessors=None, bounded=problem.bounded), problem.targets
    if targets is not None:
        solution = _mapped(solution, lambda table: table[:, targets])
    return within_cutoff(solution, problem.cutoff)


def within_cutoff(solution: Solution, cutoff: int | None) -> Solution:
    """Keep the pairs that are at most the whole length `cutoff` apart, in sparse tables."""
    if cutoff is None:
        return solution
    (distances,) = integers(solution.distances, absent=cutoff + 1)
    return _mapped(solution, lambda table: masked(table, distances <= cutoff).to_sparse())


def _mapped(solution: Solution, function: Callable[[Matrix], Matrix]) -> Solution:
    sums = None if solution.sums is None else computed_on(function(solution.sums), None, solution.backend)
    return replace(solution, distances=function(solution.distances), sums=sums)
