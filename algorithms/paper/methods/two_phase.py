"""The two phases: up through the hitting sets for short paths, then down again for long ones."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from semiring.algorithms.inputs.derived_graphs import reversed_network, without_unreached_cycles
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.paper.driver import multiply, run_method, sweep_distances
from semiring.algorithms.paper.hitting_sets import Level
from semiring.algorithms.paper.preconditions import max_abs_weight, require_edges
from semiring.algorithms.paper.products.rank_groups import by_rank_groups
from semiring.algorithms.paper.products.residues import by_residues
from semiring.algorithms.paper.verification import certified_distances
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.backends import Matrix
from semiring.backends.primitives import Array, from_coo, largest, masked, nonzero_mask, threshold
from semiring.graphs.graph import edge_table

_SEARCHED_EXPONENT = 0.658


def first_phase(known: Matrix, levels: list[Level], network: IntegerGraph) -> tuple[Matrix, list[Level]]:
    """Walks that are shortest for each pair that has an end in some R_ℓ and a shortest path of up to ℓ edges.

    Also the levels used: the rest are left out once every distance is known.
    """
    weight, size = max_abs_weight(network), network.size
    for used, ((hops, bridges), (_, ends)) in enumerate(pairwise(levels), 2):
        before, bound = known, weight * hops
        into, out_of = threshold(known[:, bridges], bound), threshold(known[bridges], bound)
        known = _improved(known, ends, multiply(into[ends], out_of))
        if not network.directed:
            known = known + known.T
        elif len(ends) < size:
            known = _improved(known.T, ends, multiply(into, out_of[:, ends]).T).T
        if len(ends) == size and largest(known) <= bound and known == before:
            return known, levels[:used]
    return known, levels


def second_phase(
    known: Matrix, levels: list[Level], weight: int, product: Callable[[Matrix, Matrix, Array], Matrix]
) -> Matrix:
    """Hand what the rows of the last set know down to all rows: a long path soon meets the next set up.

    `product` takes short first legs, the rows that they lead to, and the vertices that they start from.
    """
    for (hops, vertices), (_, bridges) in reversed(list(pairwise(levels))):
        starts = np.setdiff1d(vertices, bridges)
        if len(starts) and len(bridges):
            first_legs = threshold(known[starts, bridges], weight * hops)
            known = _improved(known, starts, product(first_legs, known[bridges], starts))
    return known


def by_two_phases(problem: ShortestPathProblem) -> Solution:
    """Distances where every path can be retraced, so that the triangle inequality binds both ways."""
    network, instead = problem.network, 'method="zwick" or method="sweep"'
    require_edges(network, network.edge_lengths >= 0, "two-phase", "weights from 0 up", instead)
    if network.directed:
        condition = "an undirected graph, or a directed one with a way back for each edge"
        require_edges(network, _on_cycles(network), "two-phase", condition, instead)

    def product(first_legs: Matrix, onward: Matrix, starts: Array) -> Matrix:
        ways_back = masked(onward[:, starts].T, nonzero_mask(first_legs))
        return by_residues(first_legs, onward, max(largest(first_legs), largest(ways_back), 1))

    def attempt(known: Matrix, levels: list[Level]) -> Matrix:
        return second_phase(*first_phase(known, levels, network), max_abs_weight(network), product)

    return run_method("two-phase", problem, lambda problem: certified_distances(problem, attempt))


def by_two_phases_and_searches(problem: ShortestPathProblem) -> Solution:
    """Distances in any network, such as one whose lengths are packed pairs.

    The phases settle the paths of up to L edges. Longer ones meet R_L, which is small enough to search from.
    """
    problem = without_unreached_cycles(problem)
    network, settings = problem.network, problem.settings
    weight, few = max_abs_weight(network), network.size**_SEARCHED_EXPONENT

    def attempt(known: Matrix, levels: list[Level]) -> Matrix:
        top = next((i for i, level in enumerate(levels) if len(level.vertices) <= few), len(levels) - 1)
        known, used = first_phase(known, levels[: top + 1], network)
        most_hops, hubs = used[-1]

        def product(first_legs: Matrix, onward: Matrix, starts: Array) -> Matrix:
            everywhere = np.ones((len(starts), network.size), bool)
            return by_rank_groups(first_legs, threshold(onward, weight * most_hops), everywhere)

        known = second_phase(known, used, weight, product)
        if 0 < len(hubs) <= few:
            into = sweep_distances(reversed_network(network), settings, hubs).T
            known = known + multiply(into, sweep_distances(network, settings, hubs))
        return known

    return run_method("two-phase", problem, lambda problem: certified_distances(problem, attempt))


def _improved(known: Matrix, rows: Array, candidates: Matrix) -> Matrix:
    if len(rows) < len(known):
        candidates = from_coo(known.shape, rows[:, None], np.arange(len(known)), candidates)
    return known + candidates


def _on_cycles(network: IntegerGraph) -> Array:
    """A mask of the edges whose ends are in one strong component."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    table = edge_table(network.graph)
    edges = coo_array((np.ones(len(table.tails)), (table.tails, table.heads)), (network.size, network.size))
    _, components = connected_components(edges, connection="strong")
    return np.asarray(components[table.tails] == components[table.heads])
