"""Zwick's algorithm: all distances from rectangular min-plus products of bounded entries."""

from typing import Any, Unpack

from semiring import MinPlus
from semiring.algorithms.inputs.derived_graphs import without_unreached_cycles
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.options import Options, prepare
from semiring.algorithms.paper.driver import Multiplication, multiply, run_method
from semiring.algorithms.paper.hitting_sets import Level
from semiring.algorithms.paper.preconditions import max_abs_weight
from semiring.algorithms.paper.verification import certified_distances
from semiring.algorithms.results import ShortestPaths, Solution
from semiring.algorithms.shortest.distances import Vertices
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.backends import Matrix
from semiring.backends.primitives import from_lengths, integers, largest, nonzero_mask, threshold
from semiring.errors import InputError


def shortest_paths_by_products(
    graph: Any, product: Multiplication, *, sources: Vertices = None, **options: Unpack[Options]
) -> ShortestPaths:
    """`shortest_paths(graph, method="zwick")`, with `product(a, b)` as its min-plus product of two matrices.

    >>> from semiring.algorithms.paper import product_by_powers
    >>> from semiring.graphs import grid
    >>> shortest_paths_by_products(grid(3, 4), product_by_powers).distance((0, 0), (2, 3))
    5
    """
    graph, settings = prepare(graph, options)
    network = IntegerGraph.of(graph, settings)
    problem = ShortestPathProblem(network, network.positions(sources, "sources"), settings)

    def oracle(a: Matrix, b: Matrix) -> Matrix:
        result, shape = Matrix(product(a, b), MinPlus()), (len(a), b.shape[1])
        if result.shape != shape:
            raise InputError(f"the product of shapes {a.shape} and {b.shape} came back as {result.shape}")
        return from_lengths(integers(result)[0], nonzero_mask(result))

    return ShortestPaths(network, problem.sources, by_zwick(problem, oracle))


def by_zwick(problem: ShortestPathProblem, product: Multiplication = multiply) -> Solution:
    problem = without_unreached_cycles(problem)
    weight = max_abs_weight(problem.network)

    def attempt(known: Matrix, levels: list[Level]) -> Matrix:
        # Paths of up to `hops` edges are known. One half as long again has a bridge near its middle.
        for hops, bridges in levels[:-1]:
            if len(bridges):
                bound, before = weight * hops, known
                known = known + product(threshold(known[:, bridges], bound), threshold(known[bridges], bound))
                if len(bridges) == len(known) and largest(known) <= bound and known == before:
                    break
        return known

    return run_method("zwick", problem, lambda problem: certified_distances(problem, attempt))
