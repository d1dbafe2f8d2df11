"""The method "sweep": BFS or Dijkstra's algorithm from each source, with sums along the tight edges.

Negative lengths are first removed by Johnson's reweighting. The searches are the backends' `BatchedSweep`.
"""

from collections.abc import Iterator
from dataclasses import replace

from semiring.algorithms.inputs.options import SWEEP_METHODS, check_method
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem, within_cutoff
from semiring.backends.primitives import Array, BatchedSweep, SweepResult, affine, shifted_view
from semiring.hints import argument
from semiring.scalars import check_int


def by_sweep(problem: ShortestPathProblem, method: str = "sweep") -> Solution:
    """Solve for all the sources at once. `method` is that of `BatchedSweep`."""
    return _solution(problem, _batched_sweep(problem, method).table(problem.budget()))


def by_sweep_in_blocks(
    problem: ShortestPathProblem, block_size: int | None, method: str
) -> Iterator[tuple[Array, Solution]]:
    """Return an iterator over blocks of sources and their solutions. A bad problem raises at once."""
    check_method(method, SWEEP_METHODS)
    if block_size is not None:
        block_size = check_int(block_size, "block_size", 1)
    advice = "pass " + argument("block_size", wording="a smaller block_size=")
    blocks = _batched_sweep(problem, method).stream(
        block_size, problem.settings.budget("one block of sources", advice)
    )
    return ((swept.sources, _solution(problem, swept)) for swept in blocks)


def _batched_sweep(problem: ShortestPathProblem, method: str) -> BatchedSweep:
    settings, edges = problem.settings, problem.bounded.edges
    return BatchedSweep(
        edges,
        problem.sources,
        settings.backend,
        settings.runner,
        problem.path_semiring,
        problem.values,
        method,
        settings.kept,
    )


def _solution(problem: ShortestPathProblem, swept: SweepResult) -> Solution:
    solution, potentials = (
        Solution(swept.method, swept.backend, swept.distances, swept.sums),
        problem.bounded.potentials,
    )
    if problem.is_bounded:
        solution = replace(solution, bounded=problem.bounded)
    if potentials is None:
        return solution
    # Undo the reweighting: d(s, t) = d'(s, t) - potentials[s] + potentials[t]
    by_column = potentials if problem.targets is None else potentials[problem.targets]
    distances = shifted_view(swept.distances, affine(potentials[swept.sources], -1), by_column)
    return within_cutoff(replace(solution, distances=distances), problem.cutoff)
