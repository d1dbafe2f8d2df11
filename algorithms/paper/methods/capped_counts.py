"""Counts up to a cap: let the paths pass through more and more vertices, those of a hitting set last."""

from itertools import pairwise

import numpy as np

from semiring import Capped
from semiring.algorithms.paper.driver import Tables, multiply, run_method, sweep_distances
from semiring.algorithms.paper.hitting_sets import Level, hitting_sets, rising_densities
from semiring.algorithms.paper.preconditions import require_unweighted, unmet
from semiring.algorithms.paper.verification import is_fixed_point
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.backends import Matrix
from semiring.backends.primitives import equal_mask, masked, nonzero_mask, threshold, unzip_pairs


def by_hitting_sets(problem: ShortestPathProblem) -> Solution:
    network, counts, instead = problem.network, problem.path_semiring, 'method="scaling" or method="sweep"'
    if not isinstance(counts, Capped):
        raise unmet("hitting-sets", f"counts with a cap, such as Capped(2), not {counts!r}", instead)
    require_unweighted(network, "hitting-sets", instead)

    def solve(problem: ShortestPathProblem) -> Tables:
        size, random = network.size, problem.settings.random()
        distances, edges = sweep_distances(network, problem.settings), problem.matrix()
        stretches = {1 << i: 1 << i for i in range(size.bit_length())}
        attempts = (
            _count(edges, distances, hitting_sets(size, stretches, density, random))
            for density in rising_densities(size, counts.cap)
        )
        return Tables(*unzip_pairs(next(paths for paths in attempts if is_fixed_point(paths, edges))))

    return run_method("hitting-sets", problem, solve)


def _count(edges: Matrix, distances: Matrix, levels: list[Level]) -> Matrix:
    """The pairs (distance, count), if the sets meet up to U shortest paths of each pair often enough.

    At level ℓ, `paths` counts the shortest paths with no inner vertex in R_ℓ. Those that matter have at most
    ℓ edges. It has no diagonal, or a path could be split at one vertex in several ways.
    """
    size = len(edges)
    paths = _shortest(edges, distances)
    for (_, barred), (hops, still_barred) in pairwise([*levels, Level(size, np.arange(0))]):
        freed, short = np.setdiff1d(barred, still_barred), threshold(distances, hops)
        among = short[freed, freed]
        # I + M + M² + ... = (I + M)(I + M²)(I + M⁴)..., in which each power occurs once.
        chains, power = Matrix.identity(len(freed), edges.semiring), paths[freed, freed]
        while nonzero_mask(power).any():
            chains = chains + _shortest(multiply(chains, power), among)
            power = _shortest(multiply(power, power), among)
        arriving = _shortest(multiply(paths[:, freed], chains), short[:, freed])
        paths = paths + _shortest(multiply(arriving, paths[freed]), short)
    return paths + Matrix.identity(size, edges.semiring)


def _shortest(walks: Matrix, distances: Matrix) -> Matrix:
    return masked(walks, equal_mask(unzip_pairs(walks)[0], distances))
