"""The backward sweep on a hierarchy, from a batch of sources: in floats, or exactly through residues."""

import math
from typing import NamedTuple

import numpy as np

from semiring.backends.arrays import OBJECT, Array
from semiring.backends.execution.threads import stop_if_abandoned
from semiring.backends.numba_backend.codegen.simd import LANES, Mask
from semiring.backends.numba_backend.hierarchy.anchors import (
    Anchors,
    CountSummary,
    DownwardSearch,
    GroupWeights,
    VertexState,
    flows_downwards,
)
from semiring.backends.numba_backend.hierarchy.upward import (
    CountedArcs,
    UpwardSearch,
    ancestors_of,
    flows_upwards,
    solve_upwards,
)
from semiring.backends.numba_backend.jit import compiled_loop
from semiring.backends.numba_backend.sweep.accumulate import crt
from semiring.backends.numba_backend.sweep.schedule import aligned
from semiring.backends.separators.flows import Flows, divides_by_sigma, scores_of
from semiring.backends.separators.hierarchy import Hierarchy, sum_over_triangles, unpack_flows
from semiring.backends.storage.runs import ranges, starts_of
from semiring.backends.sweeps.recurrence import PairWeights, Recurrence
from semiring.backends.sweeps.scores import Ratios

EXACT_IN_FLOATS = 2.0**53
LARGEST_COUNT = 2.0**500
"""Weights are divided by counts, and the quotients must stay far from the least float."""
_DISTINCT_COUNTS = 1 << 14
_NO_DEMAND = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)


class Workspace:
    """The scratch of one thread, for groups of `chunks` vectors of sources."""

    def __init__(self, hierarchy: Hierarchy, chunks: int) -> None:
        size, self.chunks = hierarchy.tree.size, chunks
        self.vertices, self.anchors = (
            VertexState.of(size, hierarchy.num_arcs),
            Anchors.of(hierarchy.tree.height, chunks),
        )
        self.rows = np.full(size, -1, np.int32)
        self._upward_rows = aligned(0, np.float64)

    def upward_search(self, sources: Array, ancestors: Array, margin: int) -> UpwardSearch:
        """Return the state of the upward pass, in this workspace's rows."""
        needed = len(ancestors) * self.chunks
        if len(self._upward_rows) < 3 * needed:
            self._upward_rows = aligned(4 * needed, np.float64)
        distances, counts, onward = self._upward_rows[: 3 * needed].reshape(3, needed, LANES)
        self.rows.fill(-1)
        self.rows[ancestors] = np.arange(len(ancestors))
        near_ties = np.zeros(self.chunks, Mask)
        return UpwardSearch(
            sources, ancestors, self.rows, distances.view(np.int64), counts, onward, margin, near_ties
        )


class Pass(NamedTuple):
    """What one run over a batch found: the `scores`, and the vertices whose lanes met `near_ties`."""

    scores: Array
    summary: CountSummary
    near_ties: Array

    @property
    def largest_count(self) -> float:
        """An upper bound, but for rounding, on the number of shortest paths of a pair."""
        return math.prod(self.summary.largest.tolist())


def count_paths_of_arcs(hierarchy: Hierarchy, triangles: Array, prime: int = 0) -> Array:
    """Return the number of paths that each arc stands for as a float, modulo `prime` unless that is 0."""
    edges = hierarchy.edges_per_arc
    counts = (edges % prime if prime else edges).astype(float)
    compiled_loop(sum_over_triangles)(triangles.ravel(), counts, float(prime))
    return counts


class HierarchyBatch:
    """A recurrence from some `sources`, which are taken in groups that fill the workspace's lanes."""

    def __init__(
        self,
        hierarchy: Hierarchy,
        triangles: Array,
        arc_counts: Array,
        workspace: Workspace,
        sources: Array,
        recurrence: Recurrence,
        weights: PairWeights,
    ) -> None:
        self.hierarchy, self.triangles, self.arc_counts = hierarchy, triangles, arc_counts
        self.workspace, self.recurrence, self.divides = workspace, recurrence, divides_by_sigma(recurrence)
        tree, width = hierarchy.tree, workspace.chunks * LANES
        positions = tree.positions[sources]
        self.groups = [np.sort(positions[start : start + width]) for start in range(0, len(sources), width)]
        self.sources, self.source_weights = sources, weights.source_weights
        self.target_weights = weights.target_weights[tree.order]
        if hierarchy.graph.demand is None:
            self.visits = ancestors_of(tree, np.flatnonzero(self.target_weights))
        self.num_anchors = self.num_visits = 0

    def first_pass(self, exact: bool) -> Pass:
        """Run in floats. For `exact` scores, this finds the counts that their denominator needs."""
        return self._run(0, exact, _DISTINCT_COUNTS if exact and self.divides else 0)

    def scores(self, first: Pass, exact: bool) -> Ratios | None:
        """Return the scores, or `None` if the counts are too large for this way of finding them."""
        if not exact:
            return Ratios(first.scores) if first.largest_count < LARGEST_COUNT else None
        if not first.largest_count < (EXACT_IN_FLOATS if self.divides else LARGEST_COUNT):
            return None
        # No sum of whole numbers from 0 up can have been rounded if all that it went into are below 2^53.
        if (not self.divides or first.largest_count == 1) and first.scores.max(initial=0) < EXACT_IN_FLOATS:
            return Ratios(first.scores.astype(np.int64).astype(OBJECT))
        distinct = (counts[counts > 0].astype(np.int64).tolist() for counts in first.summary.distinct)
        denominator = math.prod(math.lcm(*counts) for counts in distinct)
        bound = self._total_weight() * (1 if self.divides else 2 * int(first.largest_count))
        primes, used = crt.primes_for(denominator, denominator * bound), np.flatnonzero(first.scores)
        residues = np.array([self._run(prime, exact, 0).scores[used] % prime for prime in primes])
        numerators = np.zeros(len(first.scores), OBJECT)
        numerators[used] = crt.combine(residues, primes, denominator)
        return Ratios(numerators, denominator)

    def _total_weight(self) -> int:
        demand = self.hierarchy.graph.demand
        if demand is not None:
            return sum(map(int, demand.amounts[self._pairs_from(self.sources)].tolist()))
        return int(sum(self.source_weights[self.sources].tolist()) * sum(self.target_weights.tolist()))

    def _pairs_from(self, sources: Array) -> Array:
        assert self.hierarchy.graph.demand is not None
        starts = self.hierarchy.graph.demand.starts
        return ranges(starts[sources], starts[sources + 1] - starts[sources])

    def _run(self, prime: int, exact: bool, room: int) -> Pass:
        """Find the scores modulo `prime`, or in floats for 0, with `room` for so many distinct counts."""
        hierarchy, space, modulus = self.hierarchy, self.workspace, float(prime) if prime else None
        tree, flows = hierarchy.tree, Flows.none(hierarchy)
        counts = count_paths_of_arcs(hierarchy, self.triangles, prime) if prime else self.arc_counts
        summary, near_ties = CountSummary(np.ones(2), np.zeros((2, room))), [np.empty(0, np.int64)]
        arcs = CountedArcs(*hierarchy.arcs, counts)
        downward = DownwardSearch(tree.firsts, space.vertices, space.anchors, summary)
        targets = _as_floats(self.target_weights, prime, exact)
        for group in self.groups:
            stop_if_abandoned()
            weights = self._weights(group, targets, prime, exact)
            upward = space.upward_search(group, ancestors_of(tree, group), hierarchy.margin)
            summary.largest[0] = max(summary.largest[0], solve_upwards(arcs, modulus, upward))
            self.num_anchors += flows_downwards(arcs, modulus, weights, upward, downward, flows)
            flows_upwards(arcs, modulus, upward, flows)
            self.num_visits += len(weights.visits)
            if upward.near_ties.any():
                is_near = (upward.near_ties[:, None] >> np.arange(LANES, dtype=Mask)) & 1
                near_ties.append(tree.order[group[np.flatnonzero(is_near)]])
        if prime:
            flows.on_arcs[:] %= prime
        compiled_loop(unpack_flows)(
            self.triangles.ravel(), counts, float(prime), flows.on_arcs, flows.through
        )
        return Pass(scores_of(hierarchy, flows, self.recurrence), summary, np.concatenate(near_ties))

    def _weights(self, group: Array, targets: Array, prime: int, exact: bool) -> GroupWeights:
        """Return the weights of the pairs of a group, and the positions that it must visit."""
        tree, demand = self.hierarchy.tree, self.hierarchy.graph.demand
        lanes, sources = np.zeros((self.workspace.chunks, LANES)), tree.order[group]
        if demand is None:
            lanes.ravel()[: len(group)] = _as_floats(self.source_weights[sources], prime, exact)
            return GroupWeights(lanes, targets, *_NO_DEMAND, self.divides, self.visits)
        lanes.fill(1)
        pairs = self._pairs_from(sources)
        ends = tree.positions[demand.targets[pairs]]
        by_end, per_end = np.argsort(ends, kind="stable"), np.bincount(ends, minlength=tree.size)
        owners = np.repeat(np.arange(len(group)), demand.starts[sources + 1] - demand.starts[sources])
        listed = starts_of(per_end), owners[by_end], _as_floats(demand.amounts[pairs[by_end]], prime, exact)
        visits = ancestors_of(tree, np.flatnonzero(per_end))
        return GroupWeights(lanes, np.zeros(tree.size), *listed, self.divides, visits)


def _as_floats(weights: Array, prime: int, exact: bool) -> Array:
    """Return whole weights modulo `prime`, or as floats. Those of exact scores may be too large for floats.

    They are then cut to 2^53, which still shows that the floats are not exact.
    """
    wide = weights.astype(np.promote_types(weights.dtype, np.int64), copy=False)
    if prime:
        return np.asarray(wide % prime, float)
    return np.asarray(np.minimum(wide, 2**53) if exact else wide, float)
