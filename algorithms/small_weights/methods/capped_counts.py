"""Counts of shortest paths up to a cap U, in unweighted digraphs (Appendix C.1, Theorem C.2).

The paper's C_ℓ counts the shortest paths that have no inner vertex in the hitting set R_ℓ. R_1 is all of V,
so C_1 counts the edges. The last set is empty, so the last table counts all shortest paths. The paper's
"funny" product of (distance, count) pairs is the matrix product over `MinCount`. For a small
cap, the remarks after the theorem build it from min-plus products (see `partitions`), and Zwick's algorithm
finds the distances from those too.

Departures from the paper:

- Each table comes from the one before it alone, so there are log n rounds and not log² n.
- No factor has a diagonal, and only terms as short as the distance are kept. Otherwise a path could be split
  at one vertex in several ways and be counted more than once.
- The paper sums the powers of a matrix M up to a bound b. Here they are summed until they vanish, as
  (I + M)(I + M²)(I + M⁴)..., in which each power occurs once.
- The result is checked, and the sets are drawn again if it is wrong (see `verification`).
"""

from dataclasses import replace
from itertools import pairwise
from typing import Any, Unpack

import numpy as np

from semiring import Capped
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import Options, prepare
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.algorithms.results import PathCounts, Solution
from semiring.algorithms.shared_docs import shared_docs
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.algorithms.small_weights.driver import (
    FAILURE,
    Multiplication,
    Tables,
    multiply,
    run_method,
    sweep_distances,
)
from semiring.algorithms.small_weights.hitting_sets import Level, hitting_sets, rising_densities
from semiring.algorithms.small_weights.methods.zwick import checked_product, zwick_distances
from semiring.algorithms.small_weights.preconditions import method_hints, require_unweighted, unmet
from semiring.algorithms.small_weights.products.partitions import by_partitions
from semiring.algorithms.small_weights.verification import is_fixed_point
from semiring.algorithms.small_weights.work import phase
from semiring.backends import Matrix
from semiring.backends.primitives import equal_mask, masked, nonzero_mask, threshold, unzip_pairs
from semiring.errors import InputError


@shared_docs
def capped_counts_by_products(
    graph: Any, cap: int, product: Multiplication, *, sources: Vertices = None, **options: Unpack[Options]
) -> PathCounts:
    """Count shortest paths up to a small cap, with a min-plus product of your own and no other product.

    This is the reduction in the remarks after Theorem C.2 of [1]_. It runs ``method="hitting-sets"``, with
    the distances from `shortest_paths_by_products` and with each product of (distance, count) pairs from
    `product_by_partitions`. Unlike the paper, it checks the counts against the edges, by the same means. The
    result is wrong with probability below 1e-9.

    Parameters
    ----------
    %(graph)s
    cap : int
        The paper's U. The number of calls to `product` grows as its square.
    product : callable
        Gets two matrices of integers over `~semiring.MinPlus`, and returns their min-plus product as a
        `~semiring.backends.Matrix` or as anything that one can be made from.
    %(sources)s
    %(options)s

    Returns
    -------
    PathCounts
        The counts, over ``Capped(cap)``, and the distances.

    Raises
    ------
    InputError
        If `cap` is not a whole number of at least 1, `product` returns the wrong shape, or the results that
        come from it fail their check.
    UnsupportedError
        If the edges have different weights.
    TooLargeError
        If the tables of all pairs would not fit in memory.

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Appendix C.1.

    Examples
    --------
    >>> from semiring.graphs import grid
    >>> r = capped_counts_by_products(grid(2, 4), 3, lambda a, b: a @ b, seed=0)
    >>> r.count((0, 0), (1, 1)), r.count((0, 0), (1, 3))
    (2, 3)
    """
    capped, min_plus = Capped(cap), checked_product(product)
    graph, settings = prepare(graph, options)
    network = IntegerGraph.of(graph, settings)
    require_unweighted(network, "hitting-sets", "count_shortest_paths")

    def solve(problem: ShortestPathProblem) -> Tables:
        distances = zwick_distances(replace(problem, path_semiring=None), min_plus).distances
        # Only an error in a check can spoil the result, and all checks together take fewer than 2n products.
        failure, random = FAILURE / network.size, settings.random()
        return _checked_counts(
            problem, distances, lambda a, b: by_partitions(a, b, min_plus, failure, random)
        )

    problem = ShortestPathProblem(network, network.sources(sources), settings, capped)
    return PathCounts(network, problem.sources, run_method("hitting-sets", problem, solve))


def by_hitting_sets(problem: ShortestPathProblem) -> Solution:
    """Solve the problem with ``method="hitting-sets"``."""
    network, counts, instead = problem.network, problem.path_semiring, method_hints("scaling", "sweep")
    if not isinstance(counts, Capped):
        raise unmet("hitting-sets", f"counts with a cap, such as Capped(2), not {counts!r}", instead)
    require_unweighted(network, "hitting-sets", instead)

    def solve(problem: ShortestPathProblem) -> Tables:
        with phase("distances", 0):
            distances = sweep_distances(network, problem.settings)
        return _checked_counts(problem, distances, multiply)

    return run_method("hitting-sets", problem, solve)


def _checked_counts(problem: ShortestPathProblem, distances: Matrix, product: Multiplication) -> Tables:
    """Count with denser and denser hitting sets until the counts pass their check."""
    assert isinstance(problem.path_semiring, Capped)
    size, random, edges = problem.network.size, problem.settings.random(), problem.matrix()
    windows = {1 << i: 1 << i for i in range(size.bit_length())}
    for density in rising_densities(size, problem.path_semiring.cap):
        paths = _count(edges, distances, hitting_sets(size, windows, density, random), product)
        if is_fixed_point(paths, edges, product):
            return Tables(*unzip_pairs(paths))
    raise InputError("the counts fail their check, so the product given is not the min-plus product")


def _count(edges: Matrix, distances: Matrix, levels: list[Level], product: Multiplication) -> Matrix:
    """Return (distance, count) for all pairs. It is right if the sets hit up to U shortest paths of each."""
    size = len(edges)
    paths = _only_shortest(edges, distances)  # the paper's Ĉ_ℓ, without a diagonal
    for level, following in pairwise([*levels, Level(size, np.arange(0))]):
        # Paths may now also pass through the vertices that leave the hitting set, the paper's R_ℓ - R_ℓ'.
        # A path that matters and avoids R_ℓ' has at most ℓ' edges.
        freed = np.setdiff1d(level.vertices, following.vertices)
        short = threshold(distances, following.hops)
        with phase("round", following.hops):
            among_freed = _sum_of_powers(paths[freed, freed], short[freed, freed], product)
            to_last_freed = _only_shortest(product(paths[:, freed], among_freed), short[:, freed])
            paths = paths + _only_shortest(product(to_last_freed, paths[freed]), short)
    return paths + Matrix.identity(size, edges.semiring)


def _sum_of_powers(power: Matrix, distances: Matrix, product: Multiplication) -> Matrix:
    """Return I + M + M² + ... for the matrix M given as `power`, counting only shortest paths."""
    total = Matrix.identity(len(power), power.semiring)
    for _ in range(len(power).bit_length()):  # A shortest path has fewer steps than M has rows.
        if not nonzero_mask(power).any():
            break
        total = total + _only_shortest(product(total, power), distances)
        power = _only_shortest(product(power, power), distances)
    return total


def _only_shortest(walks: Matrix, distances: Matrix) -> Matrix:
    """Keep the (length, count) entries whose length is the distance."""
    lengths, _ = unzip_pairs(walks)
    return masked(walks, equal_mask(lengths, distances))
