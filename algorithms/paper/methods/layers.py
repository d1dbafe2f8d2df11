"""Sums over shortest paths with few operations on long numbers: cut each source's paths at a thin layer."""

from collections.abc import Iterator

import numpy as np

from semiring.algorithms.paper.cut_table import CutTable
from semiring.algorithms.paper.driver import Tables, multiply, run_method
from semiring.algorithms.paper.hitting_sets import next_level
from semiring.algorithms.paper.preconditions import require_small_positive
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest.problem import ShortestPathProblem

_PAIRS_AT_ONCE = 1 << 20


def by_layers(problem: ShortestPathProblem) -> Solution:
    require_small_positive(problem.network, "layers")

    def solve(problem: ShortestPathProblem) -> Tables:
        table = CutTable(problem)
        settle_up_to(table, table.longest)
        return table.tables()

    return run_method("layers", problem, solve)


def rounds(longest: int) -> Iterator[tuple[int, int]]:
    """The distance up to which all is known, and up to which the next round goes.

    A cut anywhere from their difference to the former leaves two known parts.
    """
    known = 1
    while known < longest:
        yield known, min(next_level(known), longest)
        known = next_level(known)


def settle_up_to(table: CutTable, longest: int) -> None:
    batches = np.array_split(np.arange(table.size), table.size**2 // _PAIRS_AT_ONCE + 1)
    for known, reach in rounds(longest):
        if known == 1:  # there is one layer to cut at, however thick
            table.settle_distances(np.array([2]), 1, multiply)
            continue
        for sources in batches:
            thresholds, thickness = table.layer_sizes(sources, reach - known, known)
            layers = table.layers(sources, thresholds[thickness.argmin(axis=1)])
            table.settle_by_terms(sources, layers, *table.pending(sources, known + 1, reach))
