"""Sums and maxima of the distances from each source, and how to take them from a block of a table.

A sweeper may take them inside its search instead. The functions here are the reference for that.
"""

import functools
import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from semiring import MinPlus
from semiring.backends.arrays import OBJECT, Array, affine, objects
from semiring.backends.elements import layout_of
from semiring.backends.storage.forms import Storage
from semiring.backends.sweeps.distance_functions import DistanceFunction
from semiring.backends.sweeps.interface import EdgeList


@dataclass(frozen=True, eq=False)
class DistanceSum:
    """For each source s, the sum of ``weights[t]`` times a function of d(s, t), over the other t reached.

    There is one sum for each of the graph's cutoffs, or one in all if it has none.

    Attributes
    ----------
    function : DistanceFunction
        What gives the term of a distance.
    weights : numpy.ndarray
        A whole number from 0 up for each vertex.
    exact : bool
        Whether the sums are fractions. Otherwise they are floats, and weights and distances must fit floats.
    potentials : numpy.ndarray or None
        Johnson's potentials, if the lengths were reweighted. The sum is then over the original distances.
    cutoffs : tuple of int
        With `potentials` no search can stop early, so the cutoffs are given here and not in the graph.
    own_targets : numpy.ndarray or None
        For each vertex, the target that is left out of its sum in place of itself. Where these differ, the
        vertex weighs 0.
    """

    function: DistanceFunction
    weights: Array
    exact: bool
    potentials: Array | None = None
    cutoffs: tuple[int, ...] = ()
    own_targets: Array | None = None

    @functools.cached_property
    def float_weights(self) -> Array:
        return self.weights.astype(float)

    @functools.cached_property
    def total_weight(self) -> int:
        """An upper bound on the weight of all vertices."""
        return int(self.weights.max(initial=0)) * len(self.weights)

    def left_out(self, sources: Array) -> Array:
        """Return the target that stands for each of the `sources` itself."""
        return sources if self.own_targets is None else self.own_targets[sources]

    def of_empty_paths(self, sources: Array) -> "Totals":
        """Return one row of what the `sources` would add to their own sums, at distance 0."""
        own = Histogram(np.arange(len(sources)), np.zeros_like(sources), self.weights[self.left_out(sources)])
        return sums_of_histogram(own.where(own.weights != 0), len(sources), (), self)


class Farthest(NamedTuple):
    """For each source, the greatest distance to a target. It is at least 0, and inf if one is out of reach.

    With `reachable`, the targets that are out of reach are passed over, and so are those beyond `cutoff`,
    which is given here only with `potentials`. Those and `own_targets` are as in `DistanceSum`.
    """

    potentials: Array | None = None
    own_targets: Array | None = None
    reachable: bool = False
    cutoff: int | None = None


class Totals(NamedTuple):
    """A `DistanceSum`, with a row for each cutoff and a column for each source, and the weight reached."""

    sums: Array
    weights: Array

    @staticmethod
    def joined(parts: Sequence["Totals"]) -> "Totals":
        """Return the totals of the sources of each part in turn."""
        sums, weights = zip(*parts, strict=True)
        return Totals(np.concatenate(sums, axis=1), np.concatenate(weights, axis=1))


class Histogram(NamedTuple):
    """The source in row `rows[k]` has targets of the whole weight `weights[k]` at `distances[k]`.

    The rows are in rising order, and a distance may occur many times in one.
    """

    rows: Array
    distances: Array
    weights: Array

    def where(self, kept: Array) -> "Histogram":
        return Histogram(self.rows[kept], self.distances[kept], self.weights[kept])


def sums_of_block(graph: EdgeList, sources: Array, block: Storage, request: DistanceSum) -> Totals:
    """Take the sums from the `block` of distances that a forward sweep gave for these sources."""
    rows, targets, distances = _pairs(graph, sources, block, request.potentials)
    pairs = Histogram(rows, distances, request.weights[targets])
    pairs = pairs.where((targets != request.left_out(sources)[rows]) & (pairs.weights != 0))
    return sums_of_histogram(pairs, len(sources), request.cutoffs or graph.cutoffs, request)


def sums_of_histogram(
    histogram: Histogram, num_sources: int, cutoffs: tuple[int, ...], request: DistanceSum
) -> Totals:
    """Take the sums for each of the `cutoffs`, or over all distances if there are none."""
    parts = [histogram.where(histogram.distances <= cutoff) for cutoff in cutoffs] or [histogram]
    add_up = _exact_sums if request.exact else _float_sums
    sums, weights = zip(*(add_up(part, num_sources, request) for part in parts), strict=True)
    return Totals(np.stack(sums), np.stack(weights))


def sums_of_levels(counts: Array, cutoffs: tuple[int, ...], request: DistanceSum) -> Totals:
    """Take the sums from the number of targets at each distance, which has a column for each source."""
    levels = 1 + np.flatnonzero(counts[1:].any(axis=1))  # only the source itself is at distance 0
    counts = counts[levels]
    if request.exact:
        rows, places = np.nonzero(counts.T)
        histogram = Histogram(rows, levels[places], counts[places, rows])
        return sums_of_histogram(histogram, counts.shape[1], cutoffs, request)
    terms = _float_terms(levels, request)[:, None]
    weighted = counts * (terms if np.isfinite(terms).all() else np.where(counts > 0, terms, 0))
    ends = np.searchsorted(levels, cutoffs, side="right").tolist() or [len(levels)]
    sums, weights = (np.array([x[:end].sum(axis=0, dtype=float) for end in ends]) for x in (weighted, counts))
    return Totals(sums, weights)


def farthest_of_block(graph: EdgeList, sources: Array, block: Storage, request: Farthest) -> list[Any]:
    """Return the greatest distance in each row of `block`."""
    rows, targets, distances = _pairs(graph, sources, block, request.potentials)
    own = sources if request.own_targets is None else request.own_targets[sources]
    kept = targets != own[rows]
    if request.cutoff is not None:
        kept &= distances <= request.cutoff
    farthest = np.zeros(len(sources), distances.dtype)
    np.maximum.at(farthest, rows[kept], distances[kept])
    missed = graph._num_columns - (graph._column_of[own] >= 0) - np.bincount(rows[kept], minlength=len(own))
    return list(np.where((missed == 0) | request.reachable, farthest.astype(OBJECT), math.inf).tolist())


def _pairs(
    graph: EdgeList, sources: Array, block: Storage, potentials: Array | None
) -> tuple[Array, Array, Array]:
    """Return the row of the source, the target and the whole distance of each pair that has a path."""
    entries = block.sparse(layout_of(MinPlus()))
    rows, distances = entries.rows(), entries.values
    targets = entries.columns if graph.targets is None else graph.targets[entries.columns]
    if distances.dtype.kind == "f":  # another library's sweeper may hold whole numbers as floats
        distances = objects(map(int, distances.tolist()))
    if potentials is not None:
        distances = affine(potentials[sources[rows]], -1, affine(distances, 1, potentials[targets]))
    return rows, targets, distances


def _float_terms(whole_distances: Array, request: DistanceSum) -> Array:
    return request.function.float_terms(request.function.in_units(whole_distances))


def _float_sums(pairs: Histogram, num_sources: int, request: DistanceSum) -> tuple[Array, Array]:
    terms, weights = _float_terms(pairs.distances, request), pairs.weights.astype(float)
    sums, reached = (np.bincount(pairs.rows, x, num_sources) for x in (weights * terms, weights))
    return sums.astype(float), reached.astype(float)


def _exact_sums(pairs: Histogram, num_sources: int, request: DistanceSum) -> tuple[Array, Array]:
    """Equal distances are merged first, so that each term is brought to the common denominator once."""
    bounds = np.searchsorted(pairs.rows, np.arange(num_sources + 1)).tolist()
    farthest = max(int(pairs.distances.max(initial=1)), -int(pairs.distances.min(initial=0)))
    weights = pairs.weights.astype(np.int64 if request.total_weight * farthest < 2**63 else OBJECT)
    exact_term = functools.cache(request.function.exact_term)
    sums, reached = np.zeros(num_sources, OBJECT), np.zeros(num_sources, OBJECT)
    for row in range(num_sources):
        entries = slice(bounds[row], bounds[row + 1])
        reached[row] = int(weights[entries].sum())
        if request.function.term is None:
            sums[row] = Fraction(int((weights[entries] * pairs.distances[entries]).sum()))
            continue
        distinct, inverse = np.unique(pairs.distances[entries], return_inverse=True)
        histogram = np.zeros(len(distinct), weights.dtype)
        np.add.at(histogram, inverse, weights[entries])
        terms = list(map(exact_term, distinct.tolist()))
        common = math.lcm(*(term.denominator for term in terms))
        numerators = (term.numerator * (common // term.denominator) for term in terms)
        sums[row] = Fraction(sum(map(operator.mul, numerators, histogram.tolist())), common)
    return sums, reached
