"""The sweep: from each source, settle the vertices in order of distance and sum along the tight edges."""

from collections.abc import Iterator

from semiring import MinPlus
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.backends.primitives import (
    Array,
    BatchedSweep,
    Shifted,
    SweepResult,
    affine,
    map_row_blocks,
    wrap,
)
from semiring.hints import argument


def by_sweep(problem: ShortestPathProblem) -> Solution:
    return _solution(problem, _sweeps(problem).table(problem.budget()))


def by_sweep_in_blocks(problem: ShortestPathProblem, rows: int | None) -> Iterator[tuple[Array, Solution]]:
    """The sources of each block, and their solution."""
    budget = problem.settings.budget(
        "one block of sources", "pass " + argument("block_size", wording="a smaller block_size=")
    )
    return ((swept.sources, _solution(problem, swept)) for swept in _sweeps(problem).stream(rows, budget))


def _sweeps(problem: ShortestPathProblem) -> BatchedSweep:
    settings, edges = problem.settings, problem.reweighted.edges
    semiring = problem.path_semiring
    values = None if semiring is None or problem.values is None else wrap(semiring, problem.values)
    return BatchedSweep(edges, problem.sources, settings.backend, settings.runner, semiring, values)


def _solution(problem: ShortestPathProblem, swept: SweepResult) -> Solution:
    distances, potentials = swept.distances, problem.reweighted.potentials
    if potentials is not None:
        before = affine(potentials[swept.sources], -1)
        shifted = map_row_blocks(
            distances._storage, lambda block, rows: Shifted(block, before[rows], potentials)
        )
        distances = wrap(MinPlus(), shifted, ran=swept.backend)
    return Solution("sweep", swept.backend, distances, swept.sums)
