"""The method "sweep": BFS or Dijkstra's algorithm from each source, with sums along the tight edges.

Negative lengths are first removed by Johnson's reweighting. The searches are the backends' `BatchedSweep`.
"""

from collections.abc import Iterator

from semiring.algorithms.results import Solution
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.backends.primitives import Array, BatchedSweep, SweepResult, affine, shifted_view
from semiring.hints import argument
from semiring.scalars import check_int


def by_sweep(problem: ShortestPathProblem) -> Solution:
    """Solve for all the sources at once."""
    return _solution(problem, _batched_sweep(problem).table(problem.budget()))


def by_sweep_in_blocks(
    problem: ShortestPathProblem, block_size: int | None
) -> Iterator[tuple[Array, Solution]]:
    """Return an iterator over blocks of sources and their solutions. A bad problem raises at once."""
    if block_size is not None:
        block_size = check_int(block_size, "block_size", 1)
    advice = "pass " + argument("block_size", wording="a smaller block_size=")
    blocks = _batched_sweep(problem).stream(
        block_size, problem.settings.budget("one block of sources", advice)
    )
    return ((swept.sources, _solution(problem, swept)) for swept in blocks)


def _batched_sweep(problem: ShortestPathProblem) -> BatchedSweep:
    settings, edges = problem.settings, problem.reweighted.edges
    return BatchedSweep(
        edges, problem.sources, settings.backend, settings.runner, problem.path_semiring, problem.values
    )


def _solution(problem: ShortestPathProblem, swept: SweepResult) -> Solution:
    distances, potentials = swept.distances, problem.reweighted.potentials
    if potentials is not None:  # undo the reweighting: d(s, t) = d'(s, t) - potentials[s] + potentials[t]
        distances = shifted_view(distances, affine(potentials[swept.sources], -1), potentials)
    return Solution("sweep", swept.backend, distances, swept.sums)
