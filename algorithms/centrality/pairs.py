"""Which pairs of vertices count for a sum over shortest paths, how much each weighs, and that sum."""

import contextlib
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from semiring.algorithms.centrality.demand import trips_from_demand, warn_of_unjoined_demand
from semiring.algorithms.centrality.end_weights import ScaledWeights, VertexWeights, read_end_weights
from semiring.algorithms.cycles.johnson import johnson_reweight
from semiring.algorithms.inputs.cutoffs import Cutoff, Cutoffs, SeveralCutoffs, read_cutoffs
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import Settings
from semiring.algorithms.inputs.tolerance import for_scores
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.backends import EdgeList, PairWeights, Recurrence
from semiring.backends.primitives import (
    HEAVIEST_IN_FLOATS,
    Array,
    BatchedSweep,
    Decay,
    Demand,
    DistanceFunction,
    Ran,
    Ratios,
    affine,
    integers,
    nonzero_mask,
    objects,
    shifted_view,
)
from semiring.errors import InputError, UnsupportedError
from semiring.graphs.graph import has_ordered_pairs
from semiring.hints import argument
from semiring.scalars import short_repr

Summation = Callable[[EdgeList, Recurrence, PairWeights, bool, Settings], tuple[Ratios, Ran]]
"""`sum_over_pairs`, or a function that gives the same sums."""

_MOST_LISTED_PAIRS = 1 << 21
"""Pairs that must be given to a sweep one by one are listed about this many at a time."""
_LEAST_LISTED_SOURCES = 32
_LONGEST_IN_FLOATS = 2**300
"""A sweep applies a decay in floats only while the lengths, the unit and its reciprocal are below this."""


@dataclass(frozen=True)
class PairArguments:
    """The arguments that choose and weigh the pairs, as the user gave them."""

    sources: Vertices
    targets: Vertices
    source_weights: VertexWeights
    target_weights: VertexWeights
    demand: Any
    cutoff: Cutoff | SeveralCutoffs
    decay: Callable[[Any], Any] | None = None

    def read(self, network: IntegerGraph, exact: bool) -> "Pairs":
        graph, cutoffs, decay = network.given, read_cutoffs(network, self.cutoff), self._decay(network)
        starts = read_end_weights(graph, self.source_weights, "source_weights")
        if self.sources is not None:
            starts = starts.only_at(network.positions(self.sources, "sources", for_table=False))
        ends = read_end_weights(graph, self.target_weights, "target_weights")
        if self.targets is not None:
            ends = ends.only_at(network.positions(self.targets, "targets", for_table=False))
        if self.demand is None:
            return Pairs(network, starts, ends, None, cutoffs, decay, exact)
        is_plain = self.source_weights is None and self.target_weights is None
        trips = trips_from_demand(graph, self.demand, as_floats=is_plain and not exact)
        demand = trips.times(starts.whole, ends.whole).starting_in(network).by_source(network.size)
        has_trips = (np.diff(demand.starts) > 0).astype(int)[network.starts(np.arange(graph.num_nodes))]
        starts = ScaledWeights(has_trips, starts.scale * ends.scale * trips.scale)
        if not cutoffs.whole:  # a cutoff leaves out the pairs without a path by request
            warn_of_unjoined_demand(network, demand, starts.scale)
        return Pairs(
            network, starts, ScaledWeights(np.ones(graph.num_nodes, int), 1), demand, cutoffs, decay, exact
        )

    def _decay(self, network: IntegerGraph) -> Decay | None:
        if self.decay is None:
            return None
        if not callable(self.decay):
            raise InputError(
                argument("decay", wording="decay")
                + f" must be a function of a distance, such as lambda d: 1 / d, not {short_repr(self.decay)}"
            )
        return Decay(DistanceFunction(self.decay, network.decoder.exact_unit))


@dataclass(frozen=True, eq=False)
class Pairs:
    """The pair (s, t) weighs `unit` times ``starts.whole[s] * ends.whole[t]``, or else times its `demand`.

    With demand, `starts` only marks the vertices that have any. `starts` and `ends` go by the vertices of
    the given graph, and `demand` by those of the network. Any `decay` multiplies the weight. It is called on
    fractions if the user wants the scores `as_fractions`.
    """

    network: IntegerGraph
    starts: ScaledWeights
    ends: ScaledWeights
    demand: Demand | None
    cutoffs: Cutoffs
    decay: Decay | None
    as_fractions: bool

    @cached_property
    def sources(self) -> Array:
        return np.flatnonzero(self.starts.whole)

    @property
    def unit(self) -> Fraction:
        """What a whole weight of 1 adds to a score. Without demand, an undirected pair is met twice."""
        directions = 1 if has_ordered_pairs(self.network.graph) or self.demand is not None else 2
        return Fraction(1, self.starts.scale * self.ends.scale * directions)

    @property
    def fit_floats(self) -> bool:
        """Whether the weights are light enough for sums in floats."""
        size = self.network.size
        bounds = [int(side.whole.max(initial=0)) * size + side.scale for side in (self.starts, self.ends)]
        if self.demand is not None:
            bounds.append(int(self.demand.amounts.max(initial=0)))
        return 2 * max(bounds) < HEAVIEST_IN_FLOATS

    def most_from_one_source(self, most_targets: int) -> int:
        """Bound the whole weight of one source's pairs, if at most `most_targets` of them count."""
        if self.demand is not None:
            rows = (
                self.demand.from_source(source)[1].tolist()
                for source in self.network.starts(self.sources).tolist()
            )
            return max((sum(map(int, amounts)) for amounts in rows), default=0)
        heaviest_targets = np.sort(self.ends.whole)[::-1][: max(most_targets, 0)]
        return int(self.starts.whole.max(initial=0)) * int(sum(heaviest_targets.tolist()))

    def sums(
        self, recurrence: Recurrence, sample: Array, exact: bool, settings: Settings, summation: Summation
    ) -> tuple[list[Ratios], Ran]:
        """Sum over the pairs that start in `sample`. Return the sums for each cutoff, and what ran."""
        if self.decay is not None and settings.method == "elimination":
            raise UnsupportedError(
                'method "elimination" keeps no distance for most pairs, and '
                + argument("decay", wording="decay")
                + " needs them all; pass "
                + argument("method", "sweep")
            )
        network, weights = self.network, self.weights_from(sample)
        edges, potentials = johnson_reweight(network, network.starts(self.sources), counting=True)
        if len(sample) and self._needs_distances_first(edges, potentials, exact):
            sweep = _Sweep(edges, recurrence, exact, summation)
            runs, ran = self._sums_by_distances(sweep, potentials, weights, settings)
        else:
            bounded = edges
            if self.cutoffs.whole or self.demand is not None:
                bounded = replace(edges, cutoffs=self.cutoffs.whole, demand=self.demand)
            if self.decay is None or not len(sample):
                bounded = for_scores(bounded)
            else:
                bounded = replace(bounded, decay=self.decay)
            runs, ran = self._sums_in_parts(_Sweep(bounded, recurrence, exact, summation), weights, settings)
        return [self.for_given_graph(sums, recurrence) for sums in runs], ran

    def weights_from(self, sample: Array) -> PairWeights:
        """Return the weights of the network's vertices, for the pairs that start in `sample`."""
        starts = self.network.placed(self.starts.only_at(sample).whole, at_starts=True)
        return PairWeights(starts, self.network.placed(self.ends.whole, at_starts=False))

    def for_given_graph(self, sums: Ratios, recurrence: Recurrence) -> Ratios:
        """Add up the scores of the vertices or edges of the network that stand for the same given one."""
        split = self.network.split
        if split is None:
            return sums
        if recurrence.edge_score is None:
            return sums.scatter_add(split.owners, split.given.num_nodes)
        return sums.scatter_add(split.origins, split.given.num_edges)

    def _needs_distances_first(self, edges: EdgeList, potentials: Array | None, exact: bool) -> bool:
        """Say whether the weight of a pair depends on its distance in a way that no sweep can follow.

        With negative lengths a search sees reweighted distances, and a path can pass a cutoff and come back
        below it. A sweep's own decay is in floats.
        """
        if self.decay is None:
            return potentials is not None and bool(self.cutoffs.whole)
        unit = self.decay.function.unit
        return (
            exact
            or potentials is not None
            or max(Fraction(edges._longest), unit, 1 / unit) >= _LONGEST_IN_FLOATS
        )

    def _sums_in_parts(
        self, sweep: "_Sweep", weights: PairWeights, settings: Settings
    ) -> tuple[list[Ratios], Ran]:
        """Sum over the pairs, but not over those of a split vertex with itself.

        No product of weights leaves those out, so the pairs that start at such a vertex are listed as demand.
        """
        network = self.network
        if network.split is None or self.demand is not None:
            return sweep.sums(weights, settings)
        sources = np.flatnonzero(weights.source_weights)
        owners = network.owners(sources)
        listed = sources[(owners != sources) & (weights.target_weights[owners] != 0)]
        if not len(listed):
            return sweep.sums(weights, settings)
        others = weights.source_weights.copy()
        others[listed] = 0
        targets = np.flatnonzero(weights.target_weights)
        step = max(_MOST_LISTED_PAIRS // len(targets), _LEAST_LISTED_SOURCES)

        def parts() -> Iterator[tuple[_Sweep, PairWeights]]:
            for block in np.split(listed, range(step, len(listed), step)):
                amounts = self._amounts(block, targets, weights)
                rows, columns = np.nonzero(amounts)
                yield sweep.of_listed_pairs(block[rows], targets[columns], amounts[rows, columns])
            if others.any():
                yield sweep, PairWeights(others, weights.target_weights)

        totals = sweep.zeros(len(sweep.edges._radii))
        with settings.runner.reporting(len(sources)) as advance:
            for part, part_weights in parts():
                count = int(np.count_nonzero(part_weights.source_weights))
                with _reported_as_part(settings, advance, count) as of_part:
                    runs, ran = part.sums(part_weights, of_part)
                totals = list(map(operator.add, totals, runs))
        return totals, ran

    def _sums_by_distances(
        self, sweep: "_Sweep", potentials: Array | None, weights: PairWeights, settings: Settings
    ) -> tuple[list[Ratios], Ran]:
        """Find the distances of one block of sources after another, and list its pairs as demand."""
        edges, cutoffs, everyone = sweep.edges, self.cutoffs.whole, np.arange(self.network.size)
        quiet = replace(settings, runner=replace(settings.runner, progress=None))
        # Decayed weights are whole only over a denominator that may be beyond the range of floats.
        scoring = replace(sweep, edges=for_scores(edges), exact=sweep.exact or self.decay is not None)
        if self.decay is not None:
            quiet = replace(quiet, method="sweep")
        searched = edges if potentials is not None else replace(edges, cutoffs=cutoffs[-1:])
        searches = BatchedSweep(
            searched, np.flatnonzero(weights.source_weights), settings.backend, settings.runner
        )
        totals = sweep.zeros(max(len(cutoffs), 1))
        budget = settings.budget("one block of distances", "raise " + argument("memory"))
        for block in searches.stream(None, budget):
            table = block.distances
            if potentials is not None:
                table = shifted_view(table, affine(potentials[block.sources], -1), potentials)
            (distances,), amounts = integers(table), self._amounts(block.sources, everyone, weights)
            counted = nonzero_mask(table) & (amounts != 0)
            for run, cutoff in enumerate(cutoffs or [None]):
                rows, targets = np.nonzero(counted if cutoff is None else counted & (distances <= cutoff))
                listed, scale = amounts[rows, targets], 1
                if self.decay is not None:
                    factors, scale = self.decay.whole_factors(distances[rows, targets], self.as_fractions)
                    listed = objects(map(int, listed.tolist())) * factors
                part, marks = scoring.of_listed_pairs(block.sources[rows], targets, listed)
                (sums,), ran = part.sums(marks, quiet)
                sums = Ratios(sums.numerators, sums.denominator * scale)
                totals[run] += sums if scoring.exact == sweep.exact else sums.rounded()
        return totals, ran

    def _amounts(self, sources: Array, targets: Array, weights: PairWeights) -> Array:
        """Return the whole weight of each pair, with a row for each of the `sources`.

        With demand, the `targets` must be all vertices.
        """
        if self.demand is None:
            source_weights, target_weights = weights._summable()
            amounts: Array = np.outer(source_weights[sources], target_weights[targets])
            amounts[self.network.owners(sources)[:, None] == targets] = 0
            return amounts
        amounts = np.zeros((len(sources), len(targets)), self.demand.amounts.dtype)
        for row, source in zip(amounts, sources.tolist(), strict=True):
            wanted, from_source = self.demand.from_source(source)
            row[wanted] = from_source
        return amounts


@dataclass(frozen=True, eq=False)
class _Sweep:
    """The sum of a recurrence over the shortest paths along `edges`, whatever their pairs weigh."""

    edges: EdgeList
    recurrence: Recurrence
    exact: bool
    summation: Summation

    def sums(self, weights: PairWeights, settings: Settings) -> tuple[list[Ratios], Ran]:
        """Return the sums for each cutoff, and what ran."""
        edges = self.edges
        if edges.allowances is not None and len(edges.cutoffs) > 1:
            # A path may pass a cutoff and tie its way back below it, so the cutoffs cannot share a search.
            each_alone = (replace(edges, cutoffs=(cutoff,)) for cutoff in edges.cutoffs)
            runs = [
                self.summation(alone, self.recurrence, weights, self.exact, settings) for alone in each_alone
            ]
            return [sums for sums, _ in runs], runs[0][1]
        sums, ran = self.summation(edges, self.recurrence, weights, self.exact, settings)
        return sums.split(len(edges._radii)), ran

    def zeros(self, runs: int) -> list[Ratios]:
        """Return so many runs of sums over no pairs."""
        return [Ratios.whole(np.zeros(self.edges._num_scores(self.recurrence), int), self.exact)] * runs

    def of_listed_pairs(self, sources: Array, targets: Array, amounts: Array) -> tuple["_Sweep", PairWeights]:
        """Return the sweep over these pairs alone, and the weights that mark them. The `sources` rise."""
        size, kept = self.edges.size, amounts != 0
        demand = Demand(np.searchsorted(sources[kept], np.arange(size + 1)), targets[kept], amounts[kept])
        marks = PairWeights((np.diff(demand.starts) > 0).astype(int), np.ones(size, int))
        return replace(self, edges=replace(self.edges, demand=demand)), marks


@contextlib.contextmanager
def _reported_as_part(settings: Settings, advance: Callable[[int], object], count: int) -> Iterator[Settings]:
    """Lend out settings under which a sweep reports its progress as `count` sources of a larger job."""
    reported = 0

    def report(done: int, total: int) -> None:
        nonlocal reported
        if (share := count * done // max(total, 1)) > reported:
            advance(share - reported)
            reported = share

    yield replace(settings, runner=replace(settings.runner, progress=settings.runner.progress and report))
    report(1, 1)
