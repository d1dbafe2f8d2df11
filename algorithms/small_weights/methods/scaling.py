"""Lexicographic distances and counts in directed graphs (Appendix D; Theorems D.2 and D.4 for counts).

A *window* is the set of distances within a fixed radius of ⌊γ·j·2^i⌋, and 2^i is its *unit*. Phase 1 settles
the windows with j = 1 by repeated squaring. Phase 2 settles those with odd j, from the largest unit down. The
factor γ is chosen so that few pairs lie in the windows of large units (Lemma D.1), which keeps the products
sparse. `cut_table` defines the other terms.

Departures from the paper:

- The sums may be in any semiring.
- The radius is 2c₀, not 4c₀. The units stop at the largest power of two within the radius, because its
  windows already cover every distance. The base case, up to a distance of at most 6c₀, is solved by `layers`.
- γ minimises one weighted total over all units, where Lemma D.1 bounds each unit separately.
- Only the dense rows of a product go through Lemma B.2 or D.3. The others are summed term by term.
- Those lemmas need integer second weights or approximate counts. Other dense rows take an ordinary product.
"""

import numpy as np

from semiring.algorithms.results import Solution
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.algorithms.small_weights.cut_table import CutTable
from semiring.algorithms.small_weights.driver import Tables, run_method
from semiring.algorithms.small_weights.methods.layers import settle_up_to
from semiring.algorithms.small_weights.preconditions import require_small_positive
from semiring.algorithms.small_weights.products.rank_groups import by_rank_groups_of_rows
from semiring.algorithms.small_weights.work import phase
from semiring.backends.primitives import Array


def by_scaling(problem: ShortestPathProblem) -> Solution:
    """Solve the problem with ``method="scaling"``."""
    require_small_positive(problem.network, "scaling")
    return run_method("scaling", problem, _solve)


def _solve(problem: ShortestPathProblem) -> Tables:
    table = CutTable(problem)
    longest, size, radius = table.longest, table.size, 2 * table.weight
    units = [1 << i for i in range(radius.bit_length() - 1, (longest + 2 * radius).bit_length())]
    pairs_by_distance = np.bincount(table.distances.ravel())[: longest + 1]
    n_gamma = sparsest_scale(pairs_by_distance, units, radius, size)

    def centre(multiple: Array | int) -> Array:
        """Return ⌊γ·multiple⌋."""
        return np.asarray(n_gamma * multiple // size)

    base = min(int(centre(units[0])) + radius, longest)
    settle_up_to(table, base)
    unsettled = (pairs_by_distance > 0) & (np.arange(longest + 1) > base)

    def settle_windows(unit: int, js: Array) -> None:
        """Settle the window of `unit` for each j, from its windows j - 1 and 1."""
        offsets = np.arange(-radius, radius + 1)  # the paper's b
        totals = centre(js * unit)[:, None] + offsets
        thresholds = centre((js - 1) * unit)[:, None] + offsets // 2
        remainders = totals - thresholds
        # Distances with the same remainder share their right factor, so they make one tall product.
        for remainder in np.unique(remainders).tolist():
            chosen = np.unique(totals[(remainders == remainder) & (totals <= longest)])
            if unsettled[chosen].any():
                table.settle_distances(chosen[unsettled[chosen]], remainder, by_rank_groups_of_rows)
                unsettled[chosen] = False

    for unit in units:  # Phase 1. Window 2 of one unit is window 1 of the next.
        with phase("phase 1", unit):
            settle_windows(unit, np.array([2]))
    for unit in reversed(units):  # Phase 2. The windows with even j are those of the unit before.
        with phase("phase 2", unit):
            settle_windows(unit, np.arange(3, (longest + radius) // unit + 1, 2))
    return table.tables()


def sparsest_scale(pairs_by_distance: Array, units: list[int], radius: int, size: int) -> int:
    """Lemma D.1: return n·γ for the γ in {1, 1 + 1/n, ..., 2} that puts the fewest pairs in the windows.

    A share of about 1/unit of the pairs is expected in a unit's windows, so each count is weighted by its
    unit.
    """
    candidates, stop = np.arange(size, 2 * size + 1), len(pairs_by_distance)
    pairs_below = np.concatenate([[0], np.cumsum(pairs_by_distance)])
    costs = np.zeros(len(candidates), int)
    for unit in units:
        centres = candidates[:, None] * np.arange(unit, stop + radius, unit) // size
        low, high = np.clip(centres - radius, 0, stop), np.clip(centres + radius + 1, 0, stop)
        costs += unit * (pairs_below[high] - pairs_below[low]).sum(axis=1)
    return int(candidates[costs.argmin()])
