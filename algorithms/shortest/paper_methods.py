"""The methods of small_weights/, each imported when it first runs, since most programs never use them."""

from semiring.algorithms.results import Solution
from semiring.algorithms.shortest_core.problem import ShortestPathProblem


def by_seidel(problem: ShortestPathProblem) -> Solution:
    from semiring.algorithms.small_weights.methods import seidel

    return seidel.by_seidel(problem)


def by_zwick(problem: ShortestPathProblem) -> Solution:
    from semiring.algorithms.small_weights.methods import zwick

    return zwick.by_zwick(problem)


def by_two_phases(problem: ShortestPathProblem) -> Solution:
    from semiring.algorithms.small_weights.methods import two_phase

    return two_phase.by_two_phases(problem)


def by_two_phases_and_searches(problem: ShortestPathProblem, multiplier: int) -> Solution:
    from semiring.algorithms.small_weights.methods import two_phase

    return two_phase.by_two_phases_and_searches(problem, multiplier)


def by_layers(problem: ShortestPathProblem) -> Solution:
    from semiring.algorithms.small_weights.methods import layers

    return layers.by_layers(problem)


def by_clusters(problem: ShortestPathProblem) -> Solution:
    from semiring.algorithms.small_weights.methods import clusters

    return clusters.by_clusters(problem)


def by_scaling(problem: ShortestPathProblem) -> Solution:
    from semiring.algorithms.small_weights.methods import scaling

    return scaling.by_scaling(problem)


def by_hitting_sets(problem: ShortestPathProblem) -> Solution:
    from semiring.algorithms.small_weights.methods import capped_counts

    return capped_counts.by_hitting_sets(problem)
