"""Zwick's algorithm, as a reduction from distances to rectangular min-plus products (Section 3, Theorem 3.1).

Stage ℓ multiplies the distances to the hitting set R_ℓ by the distances from it, keeping only entries up to
c₀·ℓ in size. That extends the known shortest paths from ℓ edges to 3ℓ/2. From ℓ = n^(1 - ρ) on, searches
to and from R_ℓ find all longer paths at once. `hitting_sets` defines the terms.

Departures from the paper:

- The searches start only once R_ℓ has shrunk to a quarter of the vertices (see `is_searched`).
- The result is checked, and the sets are drawn again if it is wrong (see `verification`).
- If a weight is negative, Bellman-Ford finds the negative cycles and the potentials for the searches. That
  takes up to O(n·m) steps for m edges, which is outside the paper's bound.
"""

from typing import Any, Unpack

from semiring import MinPlus
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import Options, prepare
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.algorithms.results import ShortestPaths, Solution
from semiring.algorithms.shared_docs import shared_docs
from semiring.algorithms.shortest_problem.derived_graphs import without_unreached_cycles
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.algorithms.small_weights.driver import (
    Multiplication,
    Tables,
    distances_through,
    multiply,
    run_method,
)
from semiring.algorithms.small_weights.hitting_sets import Level, is_searched
from semiring.algorithms.small_weights.preconditions import max_abs_weight
from semiring.algorithms.small_weights.verification import RHO, certified_distances
from semiring.algorithms.small_weights.work import phase
from semiring.backends import Matrix
from semiring.backends.primitives import from_lengths, integers, largest, nonzero_mask, threshold
from semiring.errors import InputError


@shared_docs
def shortest_paths_by_products(
    graph: Any, product: Multiplication, *, sources: Vertices = None, **options: Unpack[Options]
) -> ShortestPaths:
    """Find all distances by Zwick's algorithm, with a min-plus product of your own.

    This is the reduction from shortest paths to the min-plus product in Theorem 3.1 of [1]_. Apart from the
    product, it is ``shortest_paths(graph, method="zwick")``. As in the paper, the product gets entries of
    size O(ℓ) and an inner dimension of Õ(n/ℓ), and Dijkstra's algorithm finds the longest paths. The work
    outside the product is Õ(n^2.529) if no weight is negative. Otherwise Bellman-Ford adds up to O(n·m) for
    m edges, which departs from the paper.

    Unlike the paper, the function checks the distances against the edges. In a graph with more than
    4·n^1.529 edges, `product` does that check, on a left factor of any range. Only n^0.529 random rows are
    then checked without it, so a product that is wrong in few entries can go unnoticed.

    Parameters
    ----------
    %(graph)s
    product : callable
        Gets two matrices of integers over `~semiring.MinPlus`, and returns their min-plus product as a
        `~semiring.backends.Matrix` or as anything that one can be made from.
    %(sources)s
    %(options)s

    Returns
    -------
    ShortestPaths
        The distances and the paths.

    Raises
    ------
    InputError
        If `product` returns the wrong shape, or the distances that come from it fail their check.
    NegativeCycleError
        If a source reaches a cycle of negative weight.
    TooLargeError
        If the tables of all pairs would not fit in memory.

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Section 3 and Appendix A.1.

    Examples
    --------
    >>> from semiring.algorithms.paper import product_by_powers
    >>> from semiring.graphs import grid
    >>> shortest_paths_by_products(grid(3, 4), product_by_powers).distance((0, 0), (2, 3))
    5
    """
    graph, settings = prepare(graph, options)
    network = IntegerGraph.of(graph, settings)
    problem = ShortestPathProblem(network, network.sources(sources), settings)
    return ShortestPaths(network, problem.sources, by_zwick(problem, checked_product(product)))


def checked_product(product: Multiplication) -> Multiplication:
    """Wrap a user's min-plus product, so that it gives integers in the right shape or raises."""

    def checked(a: Matrix, b: Matrix) -> Matrix:
        result, shape = Matrix(product(a, b), MinPlus()), (len(a), b.shape[1])
        if result.shape != shape:
            raise InputError(f"the product of shapes {a.shape} and {b.shape} came back as {result.shape}")
        return from_lengths(integers(result)[0], nonzero_mask(result))

    return checked


def by_zwick(problem: ShortestPathProblem, users_product: Multiplication | None = None) -> Solution:
    """Find distances with ``method="zwick"``, by the library's min-plus product or by the user's."""
    problem = without_unreached_cycles(problem)
    return run_method("zwick", problem, lambda problem: zwick_distances(problem, users_product))


def zwick_distances(problem: ShortestPathProblem, users_product: Multiplication | None) -> Tables:
    """Return the distances of all pairs in a graph without negative cycles."""
    network, weight, product = problem.network, max_abs_weight(problem.network), users_product or multiply

    def attempt(known: Matrix, levels: list[Level]) -> Matrix:
        for level in levels[:-1]:
            # Shortest paths of up to `hops` edges are known. A longer one passes through `bridges`, and if it
            # is at most half as long again, it does so at a vertex that splits it into two known paths.
            hops, bridges = level
            if not len(bridges):
                break
            if is_searched(level, network.size, 1 - RHO):
                with phase("searches", hops):
                    return known + distances_through(bridges, network, problem.settings)
            bound, before = weight * hops, known
            with phase("stage", hops):
                known = known + product(threshold(known[:, bridges], bound), threshold(known[bridges], bound))
            # If a product over all vertices and all entries improves nothing, every distance is known.
            if len(bridges) == len(known) and largest(known) <= bound and known == before:
                break
        return known

    return certified_distances(problem, attempt, users_product)
