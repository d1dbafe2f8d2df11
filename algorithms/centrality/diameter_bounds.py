"""The diameter from a few searches, by the triangle inequality.

Let D be the greatest distance found so far. Two sets of candidates are kept, such that any pair further apart
than D starts in the first and ends in the second. After a search from and to a pivot p, a start s is dropped
if d(s, p) + d(p, t) <= D for every end t, and likewise an end. Pivots near the centre drop the most
candidates, and pivots near the rim raise D, so each round takes some of both kinds.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from semiring.algorithms.cycles.johnson import Reweighted, johnson_reweight
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import Settings
from semiring.backends.primitives import (
    Array,
    BatchedSweep,
    Farthest,
    affine,
    integers,
    nonzero_mask,
    shifted_view,
)
from semiring.hints import argument

_MOST_RIM_PIVOTS = 31
_MOST_ENTRIES = 1 << 22
"""A round takes fewer pivots if their distances would be more than this many numbers."""
_KEPT_PIVOTS = 4
"""The most central pivots are tried again in each round, as D rises and the candidates get fewer."""
_PIVOT_COST = 8
"""A pivot costs about as much as this many sources of a plain sweep."""


class _Pivot(NamedTuple):
    """The distances to a vertex from all others, and from it to all others."""

    inward: Array
    outward: Array

    def round_trip(self) -> int:
        return int(self.inward.max()) + int(self.outward.max())


def whole_diameter(network: IntegerGraph, settings: Settings, reachable: bool) -> Any:
    """Return the diameter in the network's whole lengths. It may be inf, unless only `reachable` pairs count.

    The bounds need all pairs to be joined, and paths that may pass the pivots. Where they do not apply, each
    vertex gets a search.
    """
    graph, sources = network.given, np.arange(network.given.num_nodes)
    if network.split is not None:
        return _by_all_searches(network, sources, settings, reachable)
    greatest = _by_bounds(network, settings)
    if greatest != math.inf or not reachable:
        return greatest
    if graph.directed:
        return _by_all_searches(network, sources, settings, reachable)
    largest = graph.largest_component()
    inside, part = set(largest.nodes), IntegerGraph.of(largest)
    within = _by_bounds(part, settings) * part.decoder.exact_unit / network.decoder.exact_unit
    others = np.flatnonzero([label not in inside for label in graph.nodes])
    return max(int(within), _by_all_searches(network, others, settings, reachable))


def _by_all_searches(network: IntegerGraph, sources: Array, settings: Settings, reachable: bool) -> Any:
    """Return the greatest distance from the given vertices `sources`."""
    starts, split = network.starts(sources), network.split
    edges, potentials = johnson_reweight(network, starts, counting=False)
    if split is not None:
        edges = replace(edges, targets=np.arange(split.given.num_nodes))
    sweep = BatchedSweep(edges, starts, settings.backend, settings.runner, method="auto", kept=settings.kept)
    farthest, _ = sweep.farthest(Farthest(potentials, None if split is None else split.owners, reachable))
    return max(farthest, default=0)


def _by_bounds(network: IntegerGraph, settings: Settings) -> Any:
    size = network.size
    if not size:
        return 0
    forward = johnson_reweight(network, np.arange(size), counting=False)
    backward = _reversed(forward) if network.directed else forward
    quiet = replace(settings, runner=replace(settings.runner, progress=None))
    bounds = _Bounds(size)
    chosen = np.array([np.bincount(network.arcs.tails, minlength=size).argmax()])
    with settings.runner.reporting(size) as advance:
        while True:
            undecided, outward = bounds.undecided, _distances(forward, chosen, quiet)
            inward = _distances(backward, chosen, quiet) if network.directed else outward
            if outward is None or inward is None:
                advance(undecided)
                return math.inf
            bounds.add(chosen, list(map(_Pivot, inward, outward)))
            advance(undecided - bounds.undecided)
            if bounds.undecided <= _PIVOT_COST * (bounds.num_pivots - 1):
                break
            chosen = bounds.next_pivots()
        graph, rest = (
            (forward, bounds.starts) if len(bounds.starts) <= len(bounds.ends) else (backward, bounds.ends)
        )
        farthest, _ = BatchedSweep(graph.edges, rest, quiet.backend, quiet.runner).farthest(
            Farthest(graph.potentials)
        )
        advance(len(rest))
    return max([bounds.greatest, *farthest])


class _Bounds:
    """The greatest distance found, and the `starts` and `ends` of the pairs that may be further apart."""

    def __init__(self, size: int) -> None:
        self.greatest, self.starts, self.ends = 0, np.arange(size), np.arange(size)
        self.num_pivots, self._rounds, self._is_pivot = 0, 0, np.zeros(size, bool)
        self._kept: list[_Pivot] = []
        self._least_in: Array = np.zeros(size, int)  # lower bounds on the eccentricities
        self._least_out: Array = np.zeros(size, int)

    @property
    def undecided(self) -> int:
        """The number of searches that would settle the diameter without any more bounds."""
        return min(len(self.starts), len(self.ends))

    def add(self, vertices: Array, pivots: list[_Pivot]) -> None:
        """Take in the distances of some new pivots."""
        self._is_pivot[vertices] = True
        self.num_pivots, self._rounds = self.num_pivots + len(pivots), self._rounds + 1
        for inward, outward in pivots:
            self.greatest = max(self.greatest, int(inward.max()), int(outward.max()))
            self._least_out, self._least_in = (
                np.maximum(self._least_out, inward),
                np.maximum(self._least_in, outward),
            )
        self.starts, self.ends = (
            self.starts[~self._is_pivot[self.starts]],
            self.ends[~self._is_pivot[self.ends]],
        )
        pivots = sorted(self._kept + pivots, key=_Pivot.round_trip)
        for inward, outward in pivots:
            if self.undecided:
                to_pivot, from_pivot = inward[self.starts], outward[self.ends]
                self.starts = self.starts[to_pivot > self.greatest - int(from_pivot.max())]
                self.ends = self.ends[from_pivot > self.greatest - int(to_pivot.max())]
        self._kept = [_Pivot(inward.copy(), outward.copy()) for inward, outward in pivots[:_KEPT_PIVOTS]]

    def next_pivots(self) -> Array:
        """Choose the vertex that may be the most central, and the candidates furthest from the centre."""
        inward, outward = self._kept[0]
        count = min(2 ** (self._rounds // 3), _MOST_RIM_PIVOTS, max(_MOST_ENTRIES // len(inward), 1))
        candidates, remoteness = (self.starts, inward) if self._rounds % 2 else (self.ends, outward)
        rim = candidates[np.argsort(-remoteness[candidates], kind="stable")[:count]]
        if self._rounds == 1:  # one pivot says nothing of where the centre is
            return rim
        others = np.flatnonzero(~self._is_pivot)
        centre = others[(self._least_in + self._least_out)[others].argmin()]
        return np.union1d(rim, [centre])


def _reversed(graph: Reweighted) -> Reweighted:
    edges, potentials = graph
    reversed_edges = replace(edges, tails=edges.heads, heads=edges.tails)
    return Reweighted(reversed_edges, None if potentials is None else affine(potentials, -1))


def _distances(graph: Reweighted, sources: Array, settings: Settings) -> Array | None:
    """Return a row of whole distances for each source, or `None` if some vertex is out of reach."""
    edges, potentials = graph
    budget = settings.budget("the distances from a few vertices", "raise " + argument("memory"))
    rows = BatchedSweep(edges, sources, settings.backend, settings.runner).table(budget).distances
    if not nonzero_mask(rows).all():
        return None
    if potentials is not None:
        rows = shifted_view(rows, affine(potentials[sources], -1), potentials)
    (distances,) = integers(rows)
    return affine(distances, 1)
