"""The sweep: from each source, settle the vertices in order of distance and sum along the tight edges."""

from collections.abc import Iterator

from semiring import MinPlus
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.backends.elements.arrays import Array
from semiring.backends.elements.integers import affine
from semiring.backends.matrices.matrix import wrap
from semiring.backends.storage.row_blocks import Shifted, map_row_blocks
from semiring.backends.sweeps.batching import BatchedSweep, SweepResult


def by_sweep(problem: ShortestPathProblem) -> Solution:
    return _solution(problem, _sweeps(problem).table(problem.budget()))


def by_sweep_in_blocks(problem: ShortestPathProblem, rows: int | None) -> Iterator[tuple[Array, Solution]]:
    """The sources of each block, and their solution."""
    budget = problem.settings.budget("one block of sources", "pass a smaller block_size=")
    return ((swept.sources, _solution(problem, swept)) for swept in _sweeps(problem).stream(rows, budget))


def _sweeps(problem: ShortestPathProblem) -> BatchedSweep:
    settings, edges = problem.settings, problem.reweighted.edges
    return BatchedSweep(
        edges, problem.sources, settings.backend, settings.runner, problem.path_semiring, problem.values
    )


def _solution(problem: ShortestPathProblem, swept: SweepResult) -> Solution:
    distances, potentials = swept.distances, problem.reweighted.potentials
    if potentials is not None:
        before = affine(potentials[swept.sources], -1)
        distances = map_row_blocks(distances, lambda block, rows: Shifted(block, before[rows], potentials))
    sums = (
        None if problem.path_semiring is None else wrap(problem.path_semiring, swept.sums, ran=swept.backend)
    )
    return Solution("sweep", swept.backend, wrap(MinPlus(), distances, ran=swept.backend), sums)
