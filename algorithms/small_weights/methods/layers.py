"""Exact counts of shortest paths in Õ(n³) bit operations (Appendix C.4, Theorem C.5).

Each round extends the settled distances by half. For each source it cuts the paths at the smallest layer in
a range of thresholds; `cut_table` defines these terms. One of about ℓ disjoint layers has O(n/ℓ) vertices, so
the longer the counts are, the fewer operations they take.

Departures from the paper:

- The sums may be in any semiring, and the lengths may be small positive integers.
- With distances up to p settled and up to ℓ wanted, the threshold is anywhere from ℓ - p to p. The paper's
  range [0.4ℓ, 0.6ℓ] holds no integer for some small ℓ.
- The pairs at distance 2 have only one layer to be cut at, so they may go through a matrix product.
"""

from collections.abc import Iterator

import numpy as np

from semiring.algorithms.results import Solution
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.algorithms.small_weights.cut_table import CutTable
from semiring.algorithms.small_weights.driver import Tables, multiply, run_method
from semiring.algorithms.small_weights.hitting_sets import next_level
from semiring.algorithms.small_weights.preconditions import require_small_positive
from semiring.algorithms.small_weights.work import phase
from semiring.backends.primitives import Array

_PAIRS_AT_ONCE = 1 << 20


def by_layers(problem: ShortestPathProblem) -> Solution:
    """Solve the problem with ``method="layers"``."""
    require_small_positive(problem.network, "layers")

    def solve(problem: ShortestPathProblem) -> Tables:
        table = CutTable(problem)
        settle_up_to(table, table.longest)
        return table.tables()

    return run_method("layers", problem, solve)


def rounds(longest: int) -> Iterator[tuple[int, int]]:
    """Yield the paper's (2ℓ/3, ℓ) for each round: the distances settled before the round, and after it.

    For a pair (known, reach), any threshold from ``reach - known`` to ``known`` cuts a path into settled
    parts.
    """
    known = 1
    while known < longest:
        yield known, min(next_level(known), longest)
        known = next_level(known)


def settle_up_to(table: CutTable, longest: int) -> None:
    """Settle all pairs at distances up to `longest`."""
    batches = np.array_split(np.arange(table.size), table.size**2 // _PAIRS_AT_ONCE + 1)
    for known, reach in rounds(longest):
        with phase("round", known):
            if known == 1:  # There is only one layer to cut at, however large it is.
                table.settle_distances(np.array([2]), 1, multiply)
            else:
                for sources in batches:
                    _settle_round(table, sources, known, reach)


def _settle_round(table: CutTable, sources: Array, known: int, reach: int) -> None:
    """Settle the pairs from `sources` at distances above `known` and up to `reach`."""
    thresholds, sizes = table.layer_sizes(sources, reach - known, known)
    smallest_layers = table.layers(sources, thresholds[sizes.argmin(axis=1)])  # the paper's V_m
    cuts, targets = table.targets_between(sources, known + 1, reach)
    table.settle_by_terms(sources, smallest_layers, cuts, targets)
