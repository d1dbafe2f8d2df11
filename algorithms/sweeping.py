"""The sweep: from each source, settle the vertices in order of distance and sum along the tight edges."""

from collections.abc import Iterator

from semiring import MinPlus
from semiring.algorithms.problem import Problem
from semiring.algorithms.results import Solution
from semiring.backends.exact import affine
from semiring.backends.matrix import wrap
from semiring.backends.planes import Array
from semiring.backends.sweeps.batches import Sweeps, Swept
from semiring.backends.sweeps.rows import Shifted, by_blocks


def by_sweep(problem: Problem) -> Solution:
    return _solution(problem, _sweeps(problem).table(problem.budget()))


def by_sweep_in_blocks(problem: Problem, rows: int | None) -> Iterator[tuple[Array, Solution]]:
    """The sources of each block, and their solution."""
    budget = problem.settings.budget("one block of sources", "pass a smaller block_size=")
    return ((swept.sources, _solution(problem, swept)) for swept in _sweeps(problem).stream(rows, budget))


def _sweeps(problem: Problem) -> Sweeps:
    settings, edges = problem.settings, problem.reweighted.edges
    return Sweeps(edges, problem.sources, settings.backend, settings.runner, problem.second, problem.values)


def _solution(problem: Problem, swept: Swept) -> Solution:
    distances, potentials = swept.distances, problem.reweighted.potentials
    if potentials is not None:
        before = affine(potentials[swept.sources], -1)
        distances = by_blocks(distances, lambda block, rows: Shifted(block, before[rows], potentials))
    sums = None if problem.second is None else wrap(problem.second, swept.sums, ran=swept.backend)
    return Solution("sweep", swept.backend, wrap(MinPlus(), distances, ran=swept.backend), sums)
