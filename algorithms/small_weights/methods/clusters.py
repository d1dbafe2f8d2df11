"""Lexicographic distances and counts in undirected graphs (Theorems B.5 and C.4).

The algorithm is in Appendix B.2, and its form for counts in Appendix C.3.

Each round extends the settled distances by half; `cut_table` defines the terms. Phase 1 serves the sources of
high degree. They are grouped in *clusters*, each within the neighbourhood of one vertex, and a cluster takes
one matrix product for each offset Δ (Lemma B.4). The factors hold only second distances, which have a range
of O(ℓ), or counts. Phase 2 serves the sources of low degree, edge by edge.

Departures from the paper:

- The sums may be in any semiring. The thresholds range as in `layers`.
- A degree is high if it is above √n, where the paper has n/L with L = n^0.4206. Clusters are not split
  further.
- Phase 2 needs no priority queue, because the distances are known. It holds the sums to vertices of high
  degree fixed, so that no path is counted twice. If the semiring's product does not commute, Phase 1 does not
  give those sums, and Phase 2 finds them too.
"""

import math

import numpy as np

from semiring.algorithms.results import Solution
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.algorithms.small_weights.cut_table import CutTable
from semiring.algorithms.small_weights.driver import Tables, multiply, run_method
from semiring.algorithms.small_weights.methods.layers import rounds
from semiring.algorithms.small_weights.preconditions import (
    method_hints,
    require_small_positive,
    require_undirected,
)
from semiring.algorithms.small_weights.work import phase
from semiring.backends.primitives import Array, nonzero_mask


def by_clusters(problem: ShortestPathProblem) -> Solution:
    """Solve the problem with ``method="clusters"``."""
    require_undirected(problem.network, "clusters", method_hints("scaling", "sweep"))
    require_small_positive(problem.network, "clusters")

    def solve(problem: ShortestPathProblem) -> Tables:
        table, adjacent = CutTable(problem), nonzero_mask(problem.network.matrix())
        high = adjacent.sum(axis=1) > math.sqrt(table.size)
        clusters = dominated_groups(adjacent, high)
        for known, reach in rounds(table.longest):
            with phase("phase 1", known):
                for cluster in clusters:
                    settle_cluster(table, cluster, known, reach)
            with phase("phase 2", known):
                settle_low_degrees(table, ~high, known, reach)
        return table.tables()

    return run_method("clusters", problem, solve)


def dominated_groups(adjacent: Array, high: Array) -> list[Array]:
    """Split the vertices in the mask `high` into clusters, by the greedy algorithm for a dominating set."""
    groups, uncovered = [], high.copy()
    uncovered_neighbours = adjacent[high].sum(axis=0)
    while uncovered.any():
        centre = uncovered_neighbours.argmax()
        group = np.flatnonzero(adjacent[centre] & uncovered)
        groups.append(group)
        uncovered[group] = False
        uncovered_neighbours -= adjacent[group].sum(axis=0)
    return groups


def settle_cluster(table: CutTable, cluster: Array, known: int, reach: int) -> None:
    """Phase 1 (Lemma B.4): settle the pairs from `cluster` at distances above `known` and up to `reach`.

    Sources that are close together have nearly the same layers, so one narrow product serves them all.
    """
    rows, targets = table.vertices_between(cluster, known + 1, reach)
    if not len(rows):
        return
    candidates, sizes = table.shared_layer_sizes(cluster, reach - known, known)
    thresholds = np.full(len(cluster), candidates[sizes.argmin()])  # the paper's m
    table.settle_by_products(cluster, thresholds, table.layers(cluster, thresholds), rows, targets, multiply)


def settle_low_degrees(table: CutTable, low: Array, known: int, reach: int) -> None:
    """Phase 2: settle the same distances from the sources in the mask `low`, in Dijkstra's order."""
    low_vertices = np.flatnonzero(low)
    owners, targets = table.targets_between(low_vertices, known + 1, reach)
    sources = low_vertices[owners]
    if table.symmetric:  # Phase 1 has settled the pairs whose target has a high degree.
        sources, targets = sources[low[targets]], targets[low[targets]]
    totals = table.distances[sources, targets]
    order = np.argsort(totals, kind="stable")
    for tied in np.split(order, np.flatnonzero(np.diff(totals[order])) + 1):
        sums = table.sums_by_last_edge(sources[tied], targets[tied], totals[tied])
        table.write(sources[tied], targets[tied], sums)
