"""The backward sweep from a batch of sources: in floats, or exactly through residues."""

import contextlib
import math
from collections.abc import Iterable, Iterator

import numpy as np

from semiring.backends.arrays import Array, objects
from semiring.backends.numba_backend.codegen.forms import Arrays
from semiring.backends.numba_backend.codegen.llvm import Programs
from semiring.backends.numba_backend.codegen.simd import LANES, Mask
from semiring.backends.numba_backend.compiler.second_process import Request
from semiring.backends.numba_backend.sweep.accumulate import bigints, crt, distances
from semiring.backends.numba_backend.sweep.accumulate.forward import limb_counts, rounded_counts
from semiring.backends.numba_backend.sweep.accumulate.number_systems import (
    FLOATS,
    RESIDUES,
    WIDE_FLOATS,
    backward_programs,
)
from semiring.backends.numba_backend.sweep.accumulate.replay import (
    Credit,
    LaneState,
    accumulate_backwards,
    count_and_accumulate,
)
from semiring.backends.numba_backend.sweep.accumulate.wide_floats import Precision, float_counts
from semiring.backends.numba_backend.sweep.search.dispatch import GroupDemand, Search
from semiring.backends.numba_backend.sweep.search.limits import ALL_LANES
from semiring.backends.sweeps.distance_functions import Decay
from semiring.backends.sweeps.recurrence import PairWeights, Recurrence, path_weights
from semiring.backends.sweeps.scores import Ratios

_NO_VERTICES = np.empty(0, np.uint32)


class BackwardBatch:
    """A recurrence over `groups` of sources, each of which fills the lanes once.

    There is a run of `size` scores for each of the graph's cutoffs, or one in all if it has none.
    """

    def __init__(
        self, search: Search, groups: list[Array], recurrence: Recurrence, weights: PairWeights, size: int
    ) -> None:
        self.search, self.groups, self.size = search, groups, size
        self.recurrence, self.weights = recurrence, weights
        self.edges = None if recurrence.edge_score is None else search.graph.edges
        self.runs = max(len(search.graph.cutoffs), 1)
        self._source_lanes = np.zeros((1, LANES))  # a lane that no source fills is in no event
        self.wanted = (
            None if weights._few_targets is None else np.where(weights._few_targets, ALL_LANES, Mask(0))
        )

    def float_scores(self) -> Ratios:
        """Return the scores as floats. If a count outgrows one precision, the work is redone in the next."""
        graph, precision = self.search.graph, self._first_precision
        while (scores := self._try_floats(precision)) is None:
            # Single floats give the same bits as double ones, so later batches may skip them.
            precision, graph.small_counts = Precision(precision + 1), False
        return Ratios(scores)

    def exact_scores(self) -> Ratios:
        """Return the scores exactly. A group touches only those that it adds to, which may be few."""
        parts, blank_scores = [], np.zeros(self.size)
        for sources in self.groups:
            demand = self._demand(sources)
            self._search(sources, demand)
            for run in self._plans():
                used, numerators, denominator = self._exact_group(sources, demand, blank_scores)
                parts.append((run * self.size + used.astype(int), numerators, denominator))
        return Ratios.gathered(self.runs * self.size, parts)

    def first_float_call(self) -> Request:
        """Return the kernel that `float_scores` will call after its search, with arguments of those types."""
        search, graph = self.search, self.search.graph
        before, state = self._in_floats(self._first_precision)
        pairs = None if graph.demand is None and graph.decay is None else search.blank_lanes
        credit = self._credit(np.zeros(0), np.zeros(0))
        return count_and_accumulate, (*before, search.empty_plan, state, credit, self.edges, pairs)

    @property
    def _first_precision(self) -> Precision:
        graph = self.search.graph
        return Precision.SINGLE if graph.by_levels and graph.small_counts else Precision.DOUBLE

    def _in_floats(self, precision: Precision) -> tuple[tuple[Programs, Arrays, Programs], LaneState]:
        """Return the arguments of `count_and_accumulate` that precede the plan, and its state."""
        counting, summing = float_counts(precision), float_counts(max(precision, Precision.DOUBLE))
        programs = backward_programs(self.recurrence, WIDE_FLOATS if precision is Precision.WIDE else FLOATS)
        sigma = self.search.state(*(part.dtype for part in counting.identities))
        onward = self.search.state(*(part.dtype for part in summing.identities))
        state = LaneState(sigma, onward, summing.identities, summing.identities, (), counting.largest)
        return (counting.programs, counting.identities, programs), state

    def _try_floats(self, precision: Precision) -> Array | None:
        before, state = self._in_floats(precision)
        scores, target_weights = np.zeros((self.runs, self.size)), self.weights.target_weights.astype(float)
        credits = [self._credit(target_weights, of_run) for of_run in scores]
        search, source_weights, lanes = self.search, self.weights.source_weights, self._source_lanes[0]
        for sources in self.groups:
            demand = self._demand(sources)
            self._search(sources, demand)
            lanes[: len(sources)] = source_weights[sources]
            with self._float_pair_weights(sources, demand, target_weights) as pairs:
                for run in self._plans():
                    if not count_and_accumulate(*before, search.plan, state, credits[run], self.edges, pairs):
                        return None
        return scores.ravel()

    def _exact_group(
        self, sources: Array, demand: GroupDemand | None, blank_scores: Array
    ) -> tuple[Array, Array, int]:
        """Return the positions of the scores that may not be zero, their numerators, and the denominator."""
        search = self.search
        with search.renumbered(_NO_VERTICES) as (reached, numbers):
            source_weights, target_weights = (
                self.weights.source_weights[sources],
                self.weights.target_weights[reached],
            )
            total_weight = _sum(source_weights) * _sum(target_weights)
            if demand is not None:
                kept = numbers[demand.targets] >= 0
                amounts = _widened(demand.amounts[kept])
                demand = GroupDemand(numbers[demand.targets[kept]], demand.lanes[kept], amounts)
                total_weight = _sum(amounts)
            denominator, largest = _bounds(self.recurrence, _distinct_counts(search), total_weight)
            primes = crt.primes_for(denominator, denominator * largest)

            used = reached.copy() if self.edges is None else self._edges_taken()
            in_scores = slice(len(reached)) if self.edges is None else used
            residues = np.empty((len(primes), len(used)))
            wide_sources, wide_targets = _widened(source_weights), _widened(target_weights)
            for prime, row in zip(primes, residues, strict=True):
                self._source_lanes[0, : len(sources)] = wide_sources % prime
                credit = self._credit((wide_targets % prime).astype(float), blank_scores)
                modulo = None if demand is None else demand._replace(amounts=demand.amounts % prime)
                self._add_residues(prime, credit, modulo)
                row[:], blank_scores[in_scores] = blank_scores[in_scores], 0
        residues %= np.array(primes, float)[:, None]
        return used, crt.combine(residues, primes, denominator), denominator

    def _add_residues(self, prime: int, credit: Credit, demand: GroupDemand | None) -> None:
        """Run the recurrence modulo one prime, over a renumbered plan."""
        search, programs = self.search, backward_programs(self.recurrence, RESIDUES)
        sigma, inverses = search.state(np.dtype(float), np.dtype(float))
        crt.count_and_invert(
            search.plan, np.arange(len(sigma), dtype=np.uint32), float(prime), sigma, inverses
        )
        # The inverse of a count is read just before the sum that takes its place is written.
        constants = np.array([float(prime)]), np.array([1 / prime])
        state = LaneState((sigma, inverses), (inverses,), (np.zeros(1),), constants, constants, math.inf)
        with self._pair_weights(demand) as pairs:
            accumulate_backwards(programs, search.plan, state, credit, self.edges, pairs)

    def _edges_taken(self) -> Array:
        """Return the distinct edges of the plan's steps."""
        schedule, events, _, _ = self.search.plan
        taken = self.search.graph.edges[schedule.arcs[schedule.first_step[0] : schedule.first_step[events]]]
        if 16 * len(taken) < self.size:
            return np.unique(taken)
        return np.flatnonzero(np.bincount(taken))

    def _demand(self, sources: Array) -> GroupDemand | None:
        graph = self.search.graph
        return None if graph.demand is None else graph.demand_of(sources)

    @contextlib.contextmanager
    def _pair_weights(self, demand: GroupDemand | None) -> Iterator[Array | None]:
        """Lay out the `demand` as a row of lanes for each vertex, for the time of the block."""
        if demand is None:
            yield None
            return
        pairs = self.search.blank_lanes
        pairs[demand.targets, demand.lanes] = demand.amounts
        yield pairs
        pairs[demand.targets, demand.lanes] = 0

    def _float_pair_weights(
        self, sources: Array, demand: GroupDemand | None, target_weights: Array
    ) -> contextlib.AbstractContextManager[Array | None]:
        if (decay := self.search.graph.decay) is not None:
            return self._decayed_weights(decay, sources, demand, target_weights)
        return contextlib.nullcontext() if demand is None else self._pair_weights(demand)

    @contextlib.contextmanager
    def _decayed_weights(
        self, decay: Decay, sources: Array, demand: GroupDemand | None, target_weights: Array
    ) -> Iterator[Array]:
        """Lay out the pairs' weights as `_pair_weights` does, times the decay. The search has just run."""
        search = self.search
        found, pairs = search.distances(sources, after_run=True), search.blank_lanes
        if demand is None:
            vertices, source_weights = found.vertices(), np.zeros(LANES)
            source_weights[: len(sources)] = self.weights.source_weights[sources]
            distances.fill_products(vertices, target_weights, source_weights[None], pairs)
        else:
            vertices = np.unique(demand.targets).astype(np.uint32)
            pairs[demand.targets, demand.lanes] = demand.amounts
        pairs[sources, np.arange(len(sources))] = 0
        distances.apply_decay(decay, found, vertices, pairs)
        yield pairs
        pairs[slice(None) if len(vertices) == len(pairs) else vertices] = 0

    def _search(self, sources: Array, demand: GroupDemand | None) -> None:
        """Plan the shortest paths from `sources` to the targets that weigh anything."""
        search = self.search
        search.run(sources)
        if demand is not None:
            np.bitwise_or.at(search.blank_masks, demand.targets, (1 << demand.lanes).astype(Mask))
            search.keep_paths_to(search.blank_masks)
            search.blank_masks[demand.targets] = 0
        elif self.wanted is not None:
            search.keep_paths_to(self.wanted)

    def _plans(self) -> Iterator[int]:
        """After `_search`, yield the number of each run of scores, while the plan is that of the run."""
        search = self.search
        yield self.runs - 1
        for run in reversed(range(self.runs - 1)):
            search.keep_paths_within(search.graph.cutoffs[run])
            yield run

    def _credit(self, target_weights: Array, scores: Array) -> Credit:
        rules = self.recurrence
        wanted = (rule is not None for rule in (rules.inner_score, rules.source_score, rules.target_score))
        return Credit(self._source_lanes, target_weights, scores, *wanted)


def _distinct_counts(search: Search) -> set[int]:
    """Return the numbers of shortest paths that occur in a renumbered plan."""
    state, largest = rounded_counts(search)
    if largest < 2**53:
        return {1, *np.unique(state[0][state[0] > 1]).astype(np.int64).tolist()}
    return set(bigints.to_integers(*limb_counts(search, state)).flat) - {0}


def _bounds(recurrence: Recurrence, counts: Iterable[int], total_weight: int) -> tuple[int, int]:
    """Return a common denominator of the scores, and an upper bound on them.

    Each sum in the recurrence, times the sigma that goes with it, is the weight of some shortest paths. So
    it is at most the weight of them all over sigma, and a rule that gives scores is linear in that sum.
    """
    sigmas = objects(counts)
    weights = path_weights(recurrence, sigmas)
    denominator = math.lcm(*weights.denominators.tolist())
    heaviest_pair = -(-sigmas * weights.numerators // weights.denominators).min()
    rules = [rule for rule in recurrence[1:] if rule is not None]
    per_weight = sum(-(-rule(sigmas, np.ones_like(sigmas)) // sigmas).min() for rule in rules)
    return denominator, per_weight * heaviest_pair * total_weight


def _sum(weights: Array) -> int:
    return int(sum(weights.tolist()))


def _widened(weights: Array) -> Array:
    """Return the weights in a type that holds the primes too."""
    return weights.astype(np.promote_types(weights.dtype, np.int64), copy=False)
