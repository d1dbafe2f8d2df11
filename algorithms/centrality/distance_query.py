"""What closeness and its relatives share: reading their arguments, and sweeping for sums of distances."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from semiring.algorithms.centrality.brandes import FEW_TARGETS
from semiring.algorithms.centrality.end_weights import ScaledWeights, VertexWeights, read_end_weights
from semiring.algorithms.cycles.johnson import Reweighted, johnson_reweight
from semiring.algorithms.inputs.cutoffs import Cutoff, Cutoffs, SeveralCutoffs, read_cutoffs
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import Options, Settings, check_direction, check_flag, prepare
from semiring.algorithms.inputs.tolerance import noise_bits, without_low_bits
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.algorithms.results import Scores, by_cutoff, labelled_scores
from semiring.algorithms.shortest_problem.derived_graphs import reversed_network
from semiring.backends import EdgeList
from semiring.backends.primitives import Array, BatchedSweep, DistanceFunction, DistanceSum, Farthest, Ran
from semiring.errors import NegativeCycleError

_LARGEST_IN_FLOATS = 2**300
"""A product of three numbers below this fits a float."""
_LENGTH_BITS = 52
"""Lengths of this many bits usually add up within one machine word."""


class Sums(NamedTuple):
    """Sums in whole target weights, with a row for each cutoff and a column for each source.

    `sums` holds the sums of the terms, and `weights` the weight of the other vertices reached. Both are
    floats, or else exact. Unless the terms were of the user's distances, length 1 in them stands for `unit`.
    """

    sums: Array
    weights: Array
    unit: Fraction
    ran: Ran


@dataclass(frozen=True, eq=False)
class DistanceQuery:
    """The distances from `sources` to the vertices that have `weights`, along the `reweighted` edges.

    `sources` and `weights` go by the vertices of the given graph. The searches run `inwards` if those edges
    are the network's, reversed.
    """

    network: IntegerGraph
    settings: Settings
    reweighted: Reweighted
    sources: Array
    weights: ScaledWeights
    cutoffs: Cutoffs
    exact: bool
    inwards: bool

    @staticmethod
    def read(
        graph: Any,
        exact: bool,
        sources: Vertices,
        targets: Vertices,
        target_weights: VertexWeights,
        cutoff: Cutoff | SeveralCutoffs,
        direction: str,
        method: str,
        options: Options,
    ) -> "DistanceQuery":
        """Check the arguments of a measure."""
        exact = check_flag(exact, "exact")
        graph, settings = prepare(graph, options, as_fractions=exact)
        check_direction(direction)
        network = IntegerGraph.of(graph, settings)
        rows = network.positions(sources, "sources", for_table=False)
        weights = read_end_weights(graph, target_weights, "target_weights")
        weights = weights.only_at(network.positions(targets, "targets", for_table=False))
        cutoffs = read_cutoffs(network, cutoff)
        inwards = direction == "in" and network.directed
        if inwards:
            reweighted = _reversed_edges(network, rows)
        else:
            reweighted = johnson_reweight(network, network.starts(rows), counting=False)
        return DistanceQuery(
            network, settings.with_method(method), reweighted, rows, weights, cutoffs, exact, inwards
        )

    def sums(
        self, term: Callable[[Any], Any] | None, *, of_whole_lengths: bool, include_self: bool = False
    ) -> Sums:
        """Sum a `term` of each distance, or the distances themselves for `None`.

        A term `of_whole_lengths` is a power of the distance, so its sums can be scaled afterwards. Such
        sums are taken exactly if floats could not hold them, and may round off the noise of computed weights.
        """
        edges, unit = self._bounded_edges(FEW_TARGETS), self.network.decoder.exact_unit
        potentials, weights = self.reweighted.potentials, self.weights
        sizes = [edges._longest, int(weights.whole.max(initial=0)) * edges.size, weights.scale]
        if potentials is not None:
            sizes.append(-int(potentials.min()))
        fits_floats = max(sizes) < _LARGEST_IN_FLOATS and max(unit, 1 / unit) < _LARGEST_IN_FLOATS
        if of_whole_lengths and not self.exact and edges.lengths is not None:
            surplus = int(edges.lengths.max(initial=0)).bit_length() - _LENGTH_BITS
            bits = max(min(noise_bits(edges, self.network.tolerance), surplus), 0)
            edges, unit = without_low_bits(edges, bits), unit * 2**bits
        exact = self.exact or not fits_floats
        if exact and not self.exact and not of_whole_lengths:
            assert term is not None
            term = _on_floats(term)
        cutoffs = () if potentials is None else self.cutoffs.whole
        term_unit = Fraction(1) if of_whole_lengths else unit
        function = DistanceFunction(term, term_unit)
        request = DistanceSum(function, self._placed_weights, exact, potentials, cutoffs, self._own_targets)
        (sums, reached), ran = self._sweep(edges).distance_sums(request)
        if include_self:
            own = request.of_empty_paths(self._roots)
            sums, reached = sums + own.sums, reached + own.weights
        return Sums(sums, reached, unit, ran)

    def farthest(self, reachable: bool) -> tuple[list[list[Any]], Ran]:
        """Return for each cutoff the whole distance from each source to its farthest target, and what ran.

        It is inf if a target is out of reach, unless only the `reachable` ones count.
        """
        edges, cutoffs = self._bounded_edges(1), self.cutoffs.whole
        request = Farthest(self.reweighted.potentials, self._own_targets, reachable)
        if not (reachable and cutoffs):
            found, ran = self._sweep(edges).farthest(request)
            return [[x if x <= cutoff else math.inf for x in found] for cutoff in cutoffs or [math.inf]], ran
        if request.potentials is None:
            runs = [self._sweep(replace(edges, cutoffs=(cutoff,))).farthest(request) for cutoff in cutoffs]
        else:
            runs = [self._sweep(edges).farthest(request._replace(cutoff=cutoff)) for cutoff in cutoffs]
        return [found for found, _ in runs], runs[-1][1]

    def scaled(self, values: Array, factor: Fraction) -> list[Any]:
        """Return one row of `Sums` times `factor`, as the kind of number that the user asked for."""
        if values.dtype != object:
            return list((values * float(factor.numerator) / float(factor.denominator)).tolist())
        return [self.as_asked(value * factor) for value in values.tolist()]

    def as_asked(self, value: Any) -> Any:
        """Round an exact value to a float, unless the user wants it exact or no float is near it."""
        is_in_range = not value or Fraction(1, 2**1022) <= abs(value) < 2**1023
        return float(value) if is_in_range and not self.exact else value

    def labelled(self, runs: Iterable[Sequence[Any]], ran: Ran) -> Scores:
        """Return the result, given the score of each source for each cutoff."""
        labels = self.network.labels(self.sources.tolist())
        return by_cutoff(
            self.cutoffs,
            [labelled_scores(self.network, zip(labels, run, strict=True), ran) for run in runs],
        )

    @property
    def _roots(self) -> Array:
        """The vertex of the network at which the search for each source starts."""
        return self.sources if self.inwards else self.network.starts(self.sources)

    @property
    def _placed_weights(self) -> Array:
        """The whole weight of each vertex of the network, as the end of a search."""
        return self.network.placed(self.weights.whole, at_starts=self.inwards)

    @property
    def _own_targets(self) -> Array | None:
        """For the root of each search, the end that stands for the same given vertex, if any was split."""
        split = self.network.split
        return None if split is None else split.starts if self.inwards else split.owners

    def _bounded_edges(self, vertices_per_target: int) -> EdgeList:
        """Return the edges with the cutoffs, and with the targets if they are fewer than the ratio given."""
        edges, targets = self.reweighted.edges, np.flatnonzero(self._placed_weights)
        if vertices_per_target * len(targets) < edges.size:
            edges = replace(edges, targets=targets)
        return replace(edges, cutoffs=self.cutoffs.whole) if self.reweighted.potentials is None else edges

    def _sweep(self, edges: EdgeList) -> BatchedSweep:
        settings = self.settings
        return BatchedSweep(
            edges, self._roots, settings.backend, settings.runner, method=settings.method, kept=settings.kept
        )


def _reversed_edges(network: IntegerGraph, sources: Array) -> Reweighted:
    try:
        return johnson_reweight(reversed_network(network), sources, counting=False)
    except NegativeCycleError:
        pass
    # The error must show a cycle in the direction of the user's edges.
    return johnson_reweight(network, np.arange(network.size), counting=False)


def _on_floats(term: Callable[[Any], Any]) -> Callable[[Fraction], Any]:
    """Wrap a function of floats for sums that are exact only because of the size of their numbers."""

    def exact_term(distance: Fraction) -> Any:
        value = term(float(distance))
        return Fraction(value) if isinstance(value, float) else value

    return exact_term
