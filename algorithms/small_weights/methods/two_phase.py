"""Two-phase algorithms for distances (Appendix F) and lexicographic ones (Appendix B.1, Theorem B.3).

Phase 1 goes through the hitting sets R_ℓ with ℓ rising, and finds the short paths from and to each set.
Phase 2 goes back with ℓ falling, and extends the distances from each set to the next larger one. Section 4
uses the same Phase 1 (see `additive`). `hitting_sets` defines levels and bridges.

Departures from the paper:

- Phase 2 updates the rows R_{2ℓ/3}, in all columns, which is the shape of its product. The paper's text
  says V × R_ℓ.
- In a digraph, the ℓ of Lemma F.1 is taken from the distances back, so the paper's ratio s need not be known.
- Lexicographic pairs arrive packed into single lengths. `first_distances` has their product.
- For those pairs, L is at least the paper's n^0.342, and so large that R_L holds at most a quarter of the
  vertices (see `is_searched`).
- The result is checked, and the sets are drawn again if it is wrong (see `verification`).
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest_problem.derived_graphs import without_unreached_cycles
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.algorithms.small_weights.driver import distances_through, multiply, run_method
from semiring.algorithms.small_weights.hitting_sets import Level, is_searched
from semiring.algorithms.small_weights.preconditions import (
    max_abs_weight,
    method_hints,
    require_all_through,
    require_edges,
)
from semiring.algorithms.small_weights.products.first_distances import by_first_distances, unpacked
from semiring.algorithms.small_weights.products.residues import by_residues
from semiring.algorithms.small_weights.verification import certified_distances
from semiring.algorithms.small_weights.work import phase
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    arcs_on_cycles,
    from_coo,
    from_lengths,
    largest,
    masked,
    nonzero_mask,
    threshold,
)

_L_EXPONENT = 0.342  # The paper chooses L = n^0.342, and t = n/L in Lemma B.2.

LegProduct = Callable[[Matrix, Matrix, int], Matrix]
"""A min-plus product ``product(a, b, hops)``, which needs only the paths in `a` of up to `hops` edges."""


def _plain_product(a: Matrix, b: Matrix, hops: int) -> Matrix:
    return multiply(a, b)


def first_phase(
    known: Matrix, levels: list[Level], network: IntegerGraph, product: LegProduct = _plain_product
) -> tuple[Matrix, list[Level]]:
    """Phase 1: find the distance of each pair with an end in some R_ℓ and a shortest path of at most ℓ edges.

    `known` starts as the lengths of the paths of at most one edge. Return it improved, with upper bounds for
    the other pairs. Also return the levels that were used: the phase stops early once every distance is
    known.
    """
    weight, size = max_abs_weight(network), network.size
    for index, ((hops, bridges), (_, ends)) in enumerate(pairwise(levels)):
        # In the paper, `bridges` is R_{2ℓ/3} and `ends` is R_ℓ.
        before, bound = known, weight * hops
        into, out_of = threshold(known[:, bridges], bound), threshold(known[bridges], bound)
        with phase("phase 1", hops):
            known = _improved(known, ends, product(into[ends], out_of, hops))
            if not network.directed:
                known = known + known.T
            elif len(ends) < size:
                known = _improved(known.T, ends, product(out_of[:, ends].T, into.T, hops)).T
        # If a product over all vertices and all entries improves nothing, every distance is known.
        if len(ends) == size and largest(known) <= bound and known == before:
            return known, levels[: index + 2]
    return known, levels


def second_phase(
    known: Matrix, levels: list[Level], weight: int, product: Callable[[Matrix, Matrix, Level], Matrix]
) -> Matrix:
    """Phase 2: extend the distances from the smallest hitting set to each larger one, and so to all vertices.

    A long path from a vertex of R_{2ℓ/3} meets R_ℓ within its first ℓ/2 edges. That part is its *first leg*,
    and Phase 1 has found its length. `weight` is c₀. `product` is the min-plus product to use. It gets the
    lengths of the first legs, the distances onward from R_ℓ, and the level of the first legs' starts.
    """
    for (hops, vertices), (_, bridges) in reversed(list(pairwise(levels))):
        starts = np.setdiff1d(vertices, bridges)
        if len(starts) and len(bridges):
            first_legs = threshold(known[starts, bridges], weight * hops)
            with phase("phase 2", hops):
                known = _improved(known, starts, product(first_legs, known[bridges], Level(hops, starts)))
    return known


def by_two_phases(problem: ShortestPathProblem) -> Solution:
    """Find distances with ``method="two-phase"`` (Appendix F).

    Phase 2 multiplies by Lemma F.1, which needs a short way back along each first leg. So the graph must be
    undirected, or have every edge on a cycle, as in the last remark of the appendix.
    """
    network, instead = problem.network, method_hints("zwick", "sweep")
    require_edges(network, network.edge_lengths >= 0, "two-phase", "weights from 0 up", instead)
    if network.directed:
        condition = "an undirected graph, or a directed one with a way back for each edge"
        on_cycles = arcs_on_cycles(network.size, network.arcs.tails, network.arcs.heads)
        require_all_through(network, "two-phase", instead)
        require_edges(network, on_cycles, "two-phase", condition, instead)

    def product(first_legs: Matrix, onward: Matrix, starts: Level) -> Matrix:
        ways_back = masked(onward[:, starts.vertices].T, nonzero_mask(first_legs))
        reach = max(largest(first_legs), largest(ways_back), 1)  # the ℓ of Lemma F.1
        return by_residues(first_legs, onward, reach)

    def attempt(known: Matrix, levels: list[Level]) -> Matrix:
        known, used = first_phase(known, levels, network)
        return second_phase(known, used, max_abs_weight(network), product)

    return run_method("two-phase", problem, lambda problem: certified_distances(problem, attempt))


def by_two_phases_and_searches(problem: ShortestPathProblem, multiplier: int) -> Solution:
    """Find lexicographic distances with ``method="two-phase"`` (Appendix B.1).

    Each length is the first weight times `multiplier`, plus the second weight.

    The two phases find the paths of up to L edges. A longer path meets R_L, which is small enough for a
    single-source search from and to each of its vertices.
    """
    problem = without_unreached_cycles(problem)
    network, size, weight = problem.network, problem.network.size, max_abs_weight(problem.network)
    _, second_weights = unpacked(from_lengths(network.edge_lengths), multiplier)
    heaviest_second, group_size = (
        int(abs(second_weights).max(initial=0)),
        math.ceil(size ** (1 - _L_EXPONENT)),
    )

    def product(legs: Matrix, onward: Matrix, hops: int) -> Matrix:
        return by_first_distances(legs, onward, multiplier, heaviest_second * hops, group_size)

    def attempt(known: Matrix, levels: list[Level]) -> Matrix:
        searched = (i for i, level in enumerate(levels) if is_searched(level, size, _L_EXPONENT))
        known, used = first_phase(known, levels[: next(searched, len(levels)) + 1], network, product)
        most_hops, hubs = used[-1]  # the paper's L and R_L

        def bounded_product(legs: Matrix, onward: Matrix, starts: Level) -> Matrix:
            return product(legs, threshold(onward, weight * most_hops), starts.hops)

        known = second_phase(known, used, weight, bounded_product)
        if len(hubs) and is_searched(used[-1], size, _L_EXPONENT):  # the paper's "Last step"
            with phase("searches", most_hops):
                known = known + distances_through(hubs, network, problem.settings)
        return known

    return run_method("two-phase", problem, lambda problem: certified_distances(problem, attempt))


def _improved(known: Matrix, rows: Array, candidates: Matrix) -> Matrix:
    """Return `known`, with the given `rows` lowered to `candidates` wherever those are smaller."""
    if len(rows) < len(known):
        candidates = from_coo(known.shape, rows[:, None], np.arange(len(known)), candidates)
    return known + candidates
