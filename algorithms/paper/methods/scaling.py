"""Sums over shortest paths in directed graphs: at distances near γ·2^i, then at ever finer multiples."""

import numpy as np

from semiring.algorithms.paper.cut_table import CutTable
from semiring.algorithms.paper.driver import Tables, multiply, run_method
from semiring.algorithms.paper.methods.layers import settle_up_to
from semiring.algorithms.paper.preconditions import require_small_positive
from semiring.algorithms.paper.products.rank_groups import by_rank_groups, has_ranks
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.backends import Matrix
from semiring.backends.primitives import Array


def by_scaling(problem: ShortestPathProblem) -> Solution:
    require_small_positive(problem.network, "scaling")
    return run_method("scaling", problem, _solve)


def _solve(problem: ShortestPathProblem) -> Tables:
    table = CutTable(problem)
    longest, size, radius = table.longest, table.size, 2 * table.weight
    # The windows round the multiples of the smallest unit leave no gap.
    units = [1 << i for i in range(radius.bit_length() - 1, (longest + 2 * radius).bit_length())]
    pairs = np.bincount(table.distances.ravel())[: longest + 1]
    gamma = sparsest_scale(pairs, units, radius, size)
    base = min(gamma * units[0] // size + radius, longest)
    settle_up_to(table, base)
    unknown = (pairs > 0) & (np.arange(longest + 1) > base)

    def settle(unit: int, multiples: Array) -> None:
        """The windows at these multiples of γ·`unit`, each from the window before it and the first."""
        offsets = np.arange(-radius, radius + 1)
        totals = (gamma * unit * multiples // size)[:, None] + offsets
        remainders = totals - (gamma * unit * (multiples - 1) // size)[:, None] - offsets // 2
        for remainder in np.unique(remainders).tolist():
            chosen = np.unique(totals[(remainders == remainder) & (totals <= longest)])
            if unknown[chosen].any():
                table.settle_distances(chosen[unknown[chosen]], remainder, _tall_product)
                unknown[chosen] = False

    for unit in units:
        settle(unit, np.array([2]))
    for unit in reversed(units):
        settle(unit, np.arange(3, (longest + radius) // unit + 1, 2))
    return table.tables()


def sparsest_scale(pairs: Array, units: list[int], radius: int, size: int) -> int:
    """n·γ, for the γ in [1, 2] that leaves the fewest pairs near the multiples of the large units.

    `pairs` counts them by distance. At each unit a share of 1/unit is to be expected.
    """
    scales, nearer = np.arange(size, 2 * size + 1), np.concatenate([[0], np.cumsum(pairs)])
    crowding = np.zeros(len(scales), int)
    for unit in units:
        centres = scales[:, None] * np.arange(unit, len(pairs) + radius, unit) // size
        low, high = (np.clip(centres + offset, 0, len(pairs)) for offset in (-radius, radius + 1))
        crowding += unit * (nearer[high] - nearer[low]).sum(axis=1)
    return int(scales[crowding.argmin()])


def _tall_product(far: Matrix, near: Matrix, wanted: Array) -> Matrix:
    """Here the left factor has the large range, so the rank groups work on the transposes."""
    if has_ranks(far.semiring):
        return by_rank_groups(near.T, far.T, wanted.T).T
    return multiply(far, near, wanted)
