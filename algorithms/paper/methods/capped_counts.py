"""Counts of shortest paths up to a cap U, in unweighted digraphs (Appendix C.1, Theorem C.2).

The paper's C_ℓ counts the shortest paths that have no inner vertex in the hitting set R_ℓ. R_1 is all of V,
so C_1 counts the edges. The last set is empty, so the last table counts all shortest paths. The paper's
"funny" product of (distance, count) pairs is the matrix product over `MinCount`.

Departures from the paper:

- Each table comes from the one before it alone, so there are log n rounds and not log² n.
- No factor has a diagonal, and only terms as short as the distance are kept. Otherwise a path could be split
  at one vertex in several ways and be counted more than once.
- The paper sums the powers of a matrix M up to a bound b. Here they are summed until they vanish, as
  (I + M)(I + M²)(I + M⁴)..., in which each power occurs once.
- The result is checked, and the sets are drawn again if it is wrong (see `verification`).
"""

from itertools import pairwise

import numpy as np

from semiring import Capped
from semiring.algorithms.paper.driver import Tables, multiply, run_method, sweep_distances
from semiring.algorithms.paper.hitting_sets import Level, hitting_sets, rising_densities
from semiring.algorithms.paper.preconditions import method_hints, require_unweighted, unmet
from semiring.algorithms.paper.verification import is_fixed_point
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.backends import Matrix
from semiring.backends.primitives import equal_mask, masked, nonzero_mask, threshold, unzip_pairs


def by_hitting_sets(problem: ShortestPathProblem) -> Solution:
    """Solve the problem with ``method="hitting-sets"``."""
    network, counts, instead = problem.network, problem.path_semiring, method_hints("scaling", "sweep")
    if not isinstance(counts, Capped):
        raise unmet("hitting-sets", f"counts with a cap, such as Capped(2), not {counts!r}", instead)
    require_unweighted(network, "hitting-sets", instead)

    def solve(problem: ShortestPathProblem) -> Tables:
        size, random = network.size, problem.settings.random()
        distances, edges = sweep_distances(network, problem.settings), problem.matrix()
        windows = {1 << i: 1 << i for i in range(size.bit_length())}
        for density in rising_densities(size, counts.cap):
            paths = _count(edges, distances, hitting_sets(size, windows, density, random))
            if is_fixed_point(paths, edges):
                distances, capped_counts = unzip_pairs(paths)
                return Tables(distances, capped_counts)
        raise AssertionError("the counts fail their check although every hitting set holds all vertices")

    return run_method("hitting-sets", problem, solve)


def _count(edges: Matrix, distances: Matrix, levels: list[Level]) -> Matrix:
    """Return (distance, count) for all pairs. It is right if the sets hit up to U shortest paths of each."""
    size = len(edges)
    paths = _only_shortest(edges, distances)  # the paper's Ĉ_ℓ, without a diagonal
    for level, following in pairwise([*levels, Level(size, np.arange(0))]):
        # Paths may now also pass through the vertices that leave the hitting set, the paper's R_ℓ - R_ℓ'.
        # A path that matters and avoids R_ℓ' has at most ℓ' edges.
        freed = np.setdiff1d(level.vertices, following.vertices)
        short = threshold(distances, following.hops)
        among_freed = _sum_of_powers(paths[freed, freed], short[freed, freed])
        to_last_freed = _only_shortest(multiply(paths[:, freed], among_freed), short[:, freed])
        paths = paths + _only_shortest(multiply(to_last_freed, paths[freed]), short)
    return paths + Matrix.identity(size, edges.semiring)


def _sum_of_powers(power: Matrix, distances: Matrix) -> Matrix:
    """Return I + M + M² + ... for the matrix M given as `power`, counting only shortest paths."""
    total = Matrix.identity(len(power), power.semiring)
    while nonzero_mask(power).any():
        total = total + _only_shortest(multiply(total, power), distances)
        power = _only_shortest(multiply(power, power), distances)
    return total


def _only_shortest(walks: Matrix, distances: Matrix) -> Matrix:
    """Keep the (length, count) entries whose length is the distance."""
    lengths, _ = unzip_pairs(walks)
    return masked(walks, equal_mask(lengths, distances))
