"""The backward sweep from a batch of sources: in floats, or exactly through residues."""

import math
from collections.abc import Iterable

import numpy as np

from semiring.backends.elements.arrays import Array, objects
from semiring.backends.numba_backend.codegen.simd import LANES
from semiring.backends.numba_backend.sweep.accumulate import bigints, crt
from semiring.backends.numba_backend.sweep.accumulate.forward import limb_counts, rounded_counts
from semiring.backends.numba_backend.sweep.accumulate.kernels import (
    Credit,
    LaneState,
    accumulate_backwards,
    count_and_accumulate,
    sum_forwards,
)
from semiring.backends.numba_backend.sweep.accumulate.number_systems import (
    FLOATS,
    RESIDUES,
    WIDE_FLOATS,
    backward_programs,
)
from semiring.backends.numba_backend.sweep.accumulate.wide_floats import Precision, float_counts
from semiring.backends.numba_backend.sweep.search.driver import Search
from semiring.backends.sweeps.recurrence import PairWeights, Recurrence, path_weights
from semiring.backends.sweeps.scores import Ratios


class BackwardBatch:
    """A recurrence over `groups` of sources, each of which fills the lanes once. There are `size` scores."""

    def __init__(
        self, search: Search, groups: list[Array], recurrence: Recurrence, weights: PairWeights, size: int
    ) -> None:
        self.search, self.groups, self.size = search, groups, size
        self.recurrence, self.weights = recurrence, weights
        self.edges = None if recurrence.edge_score is None else search.graph.edges

    def float_scores(self) -> Ratios:
        """Return the scores as floats. If a count outgrows one precision, the work is redone in the next."""
        graph = self.search.graph
        precision = Precision.SINGLE if graph.by_levels and graph.small_counts else Precision.DOUBLE
        while (scores := self._try_floats(precision)) is None:
            # Single floats give the same bits as double ones, so later batches may skip them.
            precision, graph.small_counts = Precision(precision + 1), False
        return Ratios(scores)

    def exact_scores(self) -> Ratios:
        """Return the scores exactly. A group touches only those that it adds to, which may be few."""
        total, common = np.zeros(self.size, object), 1
        for sources in self.groups:
            used, numerators, denominator = self._exact_group(sources)
            if common % denominator:
                factor = denominator // math.gcd(common, denominator)
                total, common = total * factor, common * factor
            total[used] += numerators * (common // denominator)
        return Ratios(total, common)

    def _try_floats(self, precision: Precision) -> Array | None:
        counting, summing = float_counts(precision), float_counts(max(precision, Precision.DOUBLE))
        programs = backward_programs(self.recurrence, WIDE_FLOATS if precision is Precision.WIDE else FLOATS)
        sigma = self.search.state(*(part.dtype for part in counting.identities))
        onward = self.search.state(*(part.dtype for part in summing.identities))
        state = LaneState(sigma, onward, summing.identities, summing.identities, (), counting.largest)
        scores, target_weights = np.zeros(self.size), self.weights.target_weights.astype(float)
        for sources in self.groups:
            self._plan(sources)
            credit = self._credit(self.weights.source_weights[sources], target_weights, scores)
            if not count_and_accumulate(
                counting.programs, counting.identities, programs, self.search.plan, state, credit, self.edges
            ):
                return None
        return scores

    def _exact_group(self, sources: Array) -> tuple[Array, Array, int]:
        """Return the positions of the scores that may not be zero, their numerators, and the denominator."""
        search = self._plan(sources)
        reached = search.reached()
        source_weights, target_weights = (
            self.weights.source_weights[sources],
            self.weights.target_weights[reached],
        )
        counts = _distinct_counts(search, reached)
        denominator, largest = _bounds(self.recurrence, counts, _sum(source_weights) * _sum(target_weights))
        primes = crt.primes_for(denominator, denominator * largest)

        programs = backward_programs(self.recurrence, RESIDUES)
        sigma, inverses = search.state(np.dtype(float), np.dtype(float))
        scores, targets_modulo = np.zeros((len(primes), self.size)), np.empty(search.graph.size)
        zero, wide_sources, wide_targets = (np.zeros(1),), _widened(source_weights), _widened(target_weights)
        for prime, row in zip(primes, scores, strict=True):
            crt.count_and_invert(search.plan, reached, float(prime), sigma, inverses)
            # The inverse of a count is read just before the sum that takes its place is written.
            constants = np.array([float(prime)]), np.array([1 / prime])
            state = LaneState((sigma, inverses), (inverses,), zero, constants, constants, math.inf)
            targets_modulo[reached] = wide_targets % prime
            credit = self._credit(wide_sources % prime, targets_modulo, row)
            accumulate_backwards(programs, search.plan, state, credit, self.edges)
        used = reached if self.edges is None else np.flatnonzero(scores.any(axis=0))
        residues = scores[:, used] % np.array(primes, float)[:, None]
        return used, crt.combine(residues, primes, denominator), denominator

    def _plan(self, sources: Array) -> Search:
        self.search.run(sources)
        if self.weights._few_targets is not None:
            self.search.keep_paths_to(self.weights._few_targets)
        return self.search

    def _credit(self, source_weights: Array, target_weights: Array, scores: Array) -> Credit:
        lanes = np.zeros((1, LANES))
        lanes[0, : len(source_weights)] = source_weights
        rules = self.recurrence
        wanted = (rule is not None for rule in (rules.inner_score, rules.source_score, rules.target_score))
        return Credit(lanes, target_weights, scores, *wanted)


def _distinct_counts(search: Search, reached: Array) -> set[int]:
    programs, identities, _ = float_counts(Precision.DOUBLE)
    state = search.state(identities[0].dtype)
    sum_forwards(programs, search.plan, None, None, identities, state)
    counts = state[0][reached]
    if counts.max() < 2**53:
        return {1, *np.unique(counts[counts > 1]).astype(np.int64).tolist()}
    return set(bigints.to_integers(*limb_counts(search, rounded_counts(search)[0])).flat) - {0}


def _bounds(recurrence: Recurrence, counts: Iterable[int], total_weight: int) -> tuple[int, int]:
    """Return a common denominator of the scores, and an upper bound on them.

    No sum in the recurrence is above the weight of all shortest paths together. The rules that give scores
    only add and multiply, so they are largest where their arguments are.
    """
    sigmas = objects(counts)
    weights = path_weights(recurrence, sigmas)
    denominator = math.lcm(*weights.denominators.tolist())
    heaviest_pair = -(-sigmas * weights.numerators // weights.denominators).min()
    rules = [rule for rule in recurrence[1:] if rule is not None]
    return denominator, sum(rule(sigmas.max(), heaviest_pair * total_weight) for rule in rules)


def _sum(weights: Array) -> int:
    return int(sum(weights.tolist()))


def _widened(weights: Array) -> Array:
    """Return the weights in a type that holds the primes too."""
    return weights.astype(np.promote_types(weights.dtype, np.int64), copy=False)
