"""Sums over shortest paths in undirected graphs: products for vertices of high degree, edges for the rest."""

import math

import numpy as np

from semiring.algorithms.paper.cut_table import CutTable
from semiring.algorithms.paper.driver import Tables, multiply, run_method
from semiring.algorithms.paper.methods.layers import rounds
from semiring.algorithms.paper.preconditions import require_small_positive, require_undirected
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.backends.primitives import (
    Array,
    equal_mask,
    from_coo,
    gather,
    masked,
    nonzero_mask,
    unzip_pairs,
    zip_pairs,
)


def by_clusters(problem: ShortestPathProblem) -> Solution:
    require_undirected(problem.network, "clusters", 'method="scaling" or method="sweep"')
    require_small_positive(problem.network, "clusters")

    def solve(problem: ShortestPathProblem) -> Tables:
        table, adjacent = CutTable(problem), nonzero_mask(problem.network.matrix())
        high = adjacent.sum(axis=1) > math.sqrt(table.size)
        clusters = dominated_groups(adjacent, high)
        for known, reach in rounds(table.longest):
            for cluster in clusters:
                settle_cluster(table, cluster, known, reach)
            settle_low_degrees(table, ~high, known, reach)
        return table.tables()

    return run_method("clusters", problem, solve)


def dominated_groups(adjacent: Array, high: Array) -> list[Array]:
    """The `high` vertices in few groups, each within the neighbourhood of one vertex, chosen greedily."""
    groups, left, gains = [], high.copy(), adjacent[high].sum(axis=0)
    while left.any():
        groups.append(np.flatnonzero(adjacent[gains.argmax()] & left))
        left[groups[-1]] = False
        gains -= adjacent[groups[-1]].sum(axis=0)
    return groups


def settle_cluster(table: CutTable, cluster: Array, known: int, reach: int) -> None:
    """Sources that are close together have nearly the same layers, so one narrow product serves them all."""
    rows, targets = table.between(cluster, known + 1, reach)
    if not len(rows):
        return
    thresholds, thickness = table.layer_sizes(cluster, reach - known, known)
    layers = table.layers(cluster, np.full(len(cluster), thresholds[thickness.sum(axis=0).argmin()]))
    middles, inner = np.unique(layers.vertices, return_inverse=True)
    ends, columns = np.unique(targets, return_inverse=True)
    crossings = zip_pairs(gather(table.lengths, cluster[layers.cuts], layers.vertices), layers.sums)
    block = np.ix_(middles, ends)
    onward = masked(
        zip_pairs(gather(table.lengths, *block), table.sums.read(*block)), table.distances[block] <= known
    )
    product = multiply(from_coo((len(cluster), len(middles)), layers.cuts, inner, crossings), onward)
    lengths, sums = unzip_pairs(gather(product, rows, columns))
    table.write(
        cluster[rows],
        targets,
        masked(sums, equal_mask(lengths, gather(table.lengths, cluster[rows], targets))),
    )


def settle_low_degrees(table: CutTable, low: Array, known: int, reach: int) -> None:
    """Dijkstra's order from all `low` sources at once, with the sums to the other vertices held fixed."""
    starts = np.flatnonzero(low)
    owners, targets = table.pending(starts, known + 1, reach)
    # Without symmetry the clusters' rows say nothing of their columns.
    needed = low[targets] if table.symmetric else slice(None)
    sources, targets = starts[owners[needed]], targets[needed]
    totals = table.distances[sources, targets]
    order = np.argsort(totals, kind="stable")
    for tied in np.split(order, np.flatnonzero(np.diff(totals[order])) + 1):
        table.write(
            sources[tied], targets[tied], table.by_last_edge(sources[tied], targets[tied], totals[tied])
        )
