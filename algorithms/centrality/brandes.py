"""Brandes' accumulation: the recurrence behind betweenness, and its sum over the pairs of a graph.

Let sigma(s, t) be the number of shortest paths from s to t. Betweenness shares the weight of each pair
equally among those paths. Brandes showed how to sum these shares for one source in a single pass, from the
farthest vertex to the nearest. In the terms of `Recurrence`, his dependency of s on v is
``sigma[v] * delta[v]``.

U. Brandes, "A faster algorithm for betweenness centrality", Journal of Mathematical Sociology 25(2), 2001.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from semiring.algorithms.inputs.options import Settings
from semiring.backends import EdgeList, PairWeights, Recurrence
from semiring.backends.primitives import Array, BatchedSweep, Ran, Ratios, affine

FEW_TARGETS = 8
"""A search looks out for its last target only if at most one vertex in this many is a target."""


def equal_share(weight: Any, sigma: Any) -> Any:
    """Each of the `sigma` shortest paths between a pair carries an equal share of the pair's weight."""
    return weight / sigma


def on_each_path(sigma: Any, amount: Any) -> Any:
    """Each of the `sigma` shortest paths that arrive at a place brings the same `amount` there."""
    return sigma * amount


VERTEX_BETWEENNESS = Recurrence(equal_share, inner_score=on_each_path)
WITH_ENDPOINTS = VERTEX_BETWEENNESS._replace(source_score=on_each_path, target_score=on_each_path)
EDGE_BETWEENNESS = Recurrence(equal_share, edge_score=on_each_path)


def sum_over_pairs(
    graph: EdgeList,
    recurrence: Recurrence,
    weights: PairWeights,
    exact: bool,
    settings: Settings,
    reach: Array | None = None,
) -> tuple[Ratios, Ran]:
    """Sum a recurrence's scores over all ordered pairs, and return them with what ran.

    With several cutoffs there is a run of sums for each, end to end. The recurrence must give a path
    and its reverse the same scores. `reach` bounds, for each vertex, the number of arcs that a search from
    it can get to.
    """
    sources = np.flatnonzero(weights.source_weights)
    if graph.directed:
        sources = sources[np.bincount(graph.tails, minlength=graph.size)[sources] > 0]
    if FEW_TARGETS * np.count_nonzero(weights.target_weights) <= graph.size:
        graph = replace(graph, targets=np.flatnonzero(weights.target_weights))
    sweeps = BatchedSweep(
        graph, sources, settings.backend, settings.runner, method=settings.method, kept=settings.kept
    )
    # A tie within a tolerance may hold from one end of a path and not from the other.
    reversible = not graph.directed and not graph.tolerance and graph.demand is None

    def weights_for(batches: list[Array]) -> _PairsByBatch:
        are_alike = len(batches) > 1 and np.array_equal(weights.source_weights, weights.target_weights)
        return _PairsByBatch(weights, _turns(graph.size, batches) if reversible and are_alike else None)

    return sweeps.backward(recurrence, exact, weights_for, None if reach is None else reach[sources])


@dataclass(frozen=True, eq=False)
class _PairsByBatch:
    """The weights of the pairs that start in a batch of sources.

    Where (s, t) and (t, s) give the same scores, only one of them need be followed. `turns` then holds the
    number of each vertex's batch. A pair whose ends lie in different batches counts double from the earlier
    one and not at all from the later one, whose searches can then skip whatever leads only to earlier ones.
    """

    weights: PairWeights
    turns: Array | None

    @cached_property
    def _twice(self) -> Array:
        return affine(self.weights.target_weights, 2)

    def __call__(self, sources: Array) -> PairWeights:
        if self.turns is None:
            return self.weights
        own_turn, once = self.turns[sources[0]], self.weights.target_weights
        targets = np.where(self.turns > own_turn, self._twice, np.where(self.turns == own_turn, once, 0))
        return PairWeights(self.weights.source_weights, targets)


def _turns(size: int, batches: list[Array]) -> Array:
    turns = np.zeros(size, np.int32)
    for turn, batch in enumerate(batches):
        turns[batch] = turn
    return turns
