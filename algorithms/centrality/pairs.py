"""Which pairs of vertices count for a sum over shortest paths, how much each weighs, and that sum."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from semiring.algorithms.centrality.brandes import sum_over_pairs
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
    Demand,
    Ratios,
    affine,
    integers,
    shifted_view,
)
from semiring.graphs.graph import has_ordered_pairs
from semiring.hints import argument

Summation = Callable[[EdgeList, Recurrence, PairWeights, bool, Settings], tuple[Ratios, str]]
"""`sum_over_pairs`, or a function that gives the same sums."""


@dataclass(frozen=True)
class PairArguments:
    """The arguments that choose and weigh the pairs, as the user gave them."""

    sources: Vertices
    targets: Vertices
    source_weights: VertexWeights
    target_weights: VertexWeights
    demand: Any
    cutoff: Cutoff | SeveralCutoffs

    def read(self, network: IntegerGraph, exact: bool) -> "Pairs":
        graph, cutoffs = network.graph, read_cutoffs(network, self.cutoff)
        starts = read_end_weights(graph, self.source_weights, "source_weights")
        starts = starts.only_at(network.positions(self.sources, "sources", for_table=False))
        ends = read_end_weights(graph, self.target_weights, "target_weights")
        ends = ends.only_at(network.positions(self.targets, "targets", for_table=False))
        if self.demand is None:
            return Pairs(network, starts, ends, None, cutoffs)
        is_plain = self.source_weights is None and self.target_weights is None
        trips = trips_from_demand(graph, self.demand, as_floats=is_plain and not exact)
        demand = trips.times(starts.whole, ends.whole).by_source(network.size)
        has_trips = (np.diff(demand.starts) > 0).astype(int)
        starts = ScaledWeights(has_trips, starts.scale * ends.scale * trips.scale)
        if not cutoffs.whole:  # a cutoff leaves out the pairs without a path by request
            warn_of_unjoined_demand(network, demand, starts.scale)
        return Pairs(network, starts, ScaledWeights(np.ones(network.size, int), 1), demand, cutoffs)


@dataclass(frozen=True, eq=False)
class Pairs:
    """The pair (s, t) weighs `unit` times ``starts.whole[s] * ends.whole[t]``, or else times its `demand`.

    With demand, `starts` only marks the vertices that have any.
    """

    network: IntegerGraph
    starts: ScaledWeights
    ends: ScaledWeights
    demand: Demand | None
    cutoffs: Cutoffs

    @property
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
            rows = (self.demand.from_source(source)[1].tolist() for source in self.sources.tolist())
            return max((sum(map(int, amounts)) for amounts in rows), default=0)
        heaviest_targets = np.sort(self.ends.whole)[::-1][: max(most_targets, 0)]
        return int(self.starts.whole.max(initial=0)) * int(sum(heaviest_targets.tolist()))

    def sums(
        self, recurrence: Recurrence, sample: Array, exact: bool, settings: Settings, summation: Summation
    ) -> tuple[list[Ratios], str]:
        """Sum over the pairs that start in `sample`. Return the sums for each cutoff, and the backend."""
        edges, potentials = johnson_reweight(self.network, self.sources, counting=True)
        weights, cutoffs = PairWeights(self.starts.only_at(sample).whole, self.ends.whole), self.cutoffs.whole
        if potentials is not None and cutoffs and len(sample):
            return self._sums_by_masks(edges, potentials, recurrence, weights, exact, settings)
        edges = for_scores(replace(edges, cutoffs=cutoffs, demand=self.demand))
        if edges.allowances is not None and len(cutoffs) > 1:
            # A path may pass a cutoff and tie its way back below it, so the cutoffs cannot share a search.
            each_alone = (replace(edges, cutoffs=(cutoff,)) for cutoff in edges.cutoffs)
            runs = [summation(alone, recurrence, weights, exact, settings) for alone in each_alone]
            return [sums for sums, _ in runs], runs[0][1]
        sums, backend = summation(edges, recurrence, weights, exact, settings)
        return sums.split(len(edges._radii)), backend

    def _sums_by_masks(
        self,
        edges: EdgeList,
        potentials: Array,
        recurrence: Recurrence,
        weights: PairWeights,
        exact: bool,
        settings: Settings,
    ) -> tuple[list[Ratios], str]:
        """With negative lengths a path can pass a cutoff and come back below it, so no search may stop.

        The distances of each block of sources are found first, and its pairs within a cutoff become demand.
        """
        cutoffs, size, scored = self.cutoffs.whole, edges.size, for_scores(edges)
        quiet = replace(settings, runner=replace(settings.runner, progress=None))
        totals = [Ratios.whole(np.zeros(edges._num_scores(recurrence), int), exact)] * len(cutoffs)
        sweep = BatchedSweep(edges, np.flatnonzero(weights.source_weights), settings.backend, settings.runner)
        for block in sweep.stream(
            None, settings.budget("one block of distances", "raise " + argument("memory"))
        ):
            shifted = shifted_view(block.distances, affine(potentials[block.sources], -1), potentials)
            (distances,) = integers(shifted, absent=cutoffs[-1] + 1)
            amounts, is_source = self._amounts(block.sources, weights), np.zeros(size, int)
            is_source[block.sources] = 1
            marks = PairWeights(is_source, np.ones(size, int))
            for run, cutoff in enumerate(cutoffs):
                rows, targets = np.nonzero((distances <= cutoff) & (amounts != 0))
                starts = np.searchsorted(block.sources[rows], np.arange(size + 1))
                within = replace(scored, demand=Demand(starts, targets, amounts[rows, targets]))
                sums, backend = sum_over_pairs(within, recurrence, marks, exact, quiet)
                totals[run] += sums
        return totals, backend

    def _amounts(self, sources: Array, weights: PairWeights) -> Array:
        """Return the whole weight of each pair, with a row for each of the `sources`."""
        if self.demand is None:
            source_weights, target_weights = weights._summable()
            amounts: Array = np.outer(source_weights[sources], target_weights)
            amounts[np.arange(len(sources)), sources] = 0
            return amounts
        amounts = np.zeros((len(sources), self.network.size), self.demand.amounts.dtype)
        for row, source in zip(amounts, sources.tolist(), strict=True):
            targets, from_source = self.demand.from_source(source)
            row[targets] = from_source
        return amounts
