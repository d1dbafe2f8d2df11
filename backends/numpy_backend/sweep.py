"""The sweep on arrays. A batch is one large graph, with a copy of each vertex for each source."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from semiring import Counting, MinPlus, Semiring
from semiring.backends.arrays import (
    OBJECT,
    Array,
    ArrayTree,
    downcast,
    infinities,
    min_int_dtype,
    objects,
    take,
    tree_map,
)
from semiring.backends.elements import Layout, layout_of
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.numpy_backend.iteration import NumpyIteration
from semiring.backends.storage.csr import Csr
from semiring.backends.sweeps.interface import ALL_FEATURES, EdgeList
from semiring.backends.sweeps.iteration import IteratingSweeper, Iteration, System
from semiring.backends.sweeps.recurrence import PairWeights, Recurrence, integer_path_weights
from semiring.backends.sweeps.scores import Ratios
from semiring.backends.sweeps.ties import is_tight
from semiring.errors import DivergenceError


class _Steps(NamedTuple):
    """Arcs between copies."""

    tails: Array
    heads: Array
    edges: Array

    def where(self, kept: Array) -> "_Steps":
        return _Steps(self.tails[kept], self.heads[kept], self.edges[kept])


_Leaving = Callable[[Array], _Steps]


class NumpySweeper(IteratingSweeper):
    """Bellman-Ford in rounds for the distances, and then sums along the layers of the tight arcs."""

    features = ALL_FEATURES
    batch_work = 2_000_000, 2_000_000

    def forward(self, sources: Array) -> tuple[Matrix, Matrix | None]:
        roots = self._roots(sources)
        distances = self._flat_distances(roots)
        sums = None
        if self.semiring is not None:
            layers = self._layers(roots, distances)
            flat = self._forward(layout_of(self.semiring), roots, layers, self._values)
            sums = self._by_source(self.semiring, flat)
        return self._by_source(MinPlus(), downcast(distances)), sums

    def backward(self, sources: Array, recurrence: Recurrence, weights: PairWeights, exact: bool) -> Ratios:
        roots, size = self._roots(sources), self.graph.size
        distances = self._flat_distances(roots)
        layers = list(self._layers(roots, distances))
        counts = self._forward(layout_of(Counting()), roots, iter(layers), None)
        in_floats = not exact and int(counts.max()) < 2**900  # which is far from overflowing
        pairs = self._pair_weights(sources, weights, float if in_floats else object)
        pairs[roots] = 0
        scale = self._apply_decay(pairs, distances)
        sigma, all_own, denominator = _own_weights(counts, pairs, recurrence, exact)

        runs = np.zeros((len(self.graph._radii), self.graph._num_scores(recurrence)), all_own.dtype)
        for radius, scores in zip(self.graph._radii, runs, strict=True):
            own = all_own if radius >= self.graph._radius else np.where(distances <= radius, all_own, 0)
            delta = np.zeros_like(own)
            for tails, heads, edges in reversed(layers):
                onward = own[heads] + delta[heads]
                np.add.at(delta, tails, onward)
                if recurrence.edge_score is not None:
                    np.add.at(scores, edges, recurrence.edge_score(sigma[tails], onward))
            if recurrence.source_score is not None:
                scores[sources] += recurrence.source_score(sigma[roots], delta[roots])
            delta[roots] = 0
            for rule, amounts in ((recurrence.inner_score, delta), (recurrence.target_score, own)):
                if rule is not None:
                    scores += rule(sigma, amounts).reshape(-1, size).sum(axis=0)
        total = Ratios(runs.ravel(), denominator * scale)
        return total if exact else total.rounded()

    def dijkstra(self, sources: Array) -> Matrix:
        """In each step, the best of the waiting copies of each source take their turns."""
        assert self.semiring is not None
        layout, size, waiting = layout_of(self.semiring), self.graph.size, self._roots(sources)
        sums = self._started(layout, waiting)
        for _ in range(size + 1):
            if not len(waiting):
                return self._by_source(self.semiring, sums)
            labels = take(sums, waiting)
            owners, best = layout.group_sum(labels, waiting // size)
            turn = layout.equal(labels, take(best, np.searchsorted(owners, waiting // size)))
            steps = self._leaving(waiting[turn])
            terms = _extended(layout, take(sums, steps.tails), self._values, steps.edges)
            heads, terms = layout.group_sum(terms, steps.heads)
            totals = layout.add(take(sums, heads), terms)
            changed = ~layout.equal(totals, take(sums, heads))
            sums, waiting = layout.put(sums, heads, totals), np.union1d(waiting[~turn], heads[changed])
        raise DivergenceError("the sums keep changing")

    def _new_iteration(self, system: System) -> Iteration:
        return NumpyIteration(system)

    @cached_property
    def _arcs(self) -> Csr:
        graph = self.graph
        return Csr.shared(graph.size, graph.tails, graph.heads, both_ways=not graph.directed)

    @property
    def _values(self) -> ArrayTree:
        return None if self.values is None else planes_of(self.values)

    def _roots(self, sources: Array) -> Array:
        return np.arange(len(sources)) * self.graph.size + sources

    def _by_source(self, semiring: Semiring, flat: ArrayTree) -> Matrix:
        columns = slice(None) if self.graph.targets is None else self.graph.targets
        return wrap(semiring, tree_map(lambda array: array.reshape(-1, self.graph.size)[:, columns], flat))

    def _pair_weights(self, sources: Array, weights: PairWeights, dtype: type) -> Array:
        """Return the weight of each copy, as floats or as Python integers."""
        if self.graph.demand is None:
            by_source: Array = weights.source_weights[sources].astype(dtype)
            return np.outer(by_source, weights.target_weights.astype(dtype)).ravel()
        pairs: Array = np.zeros((len(sources), self.graph.size), dtype)
        for row, source in zip(pairs, sources.tolist(), strict=True):
            targets, amounts = self.graph.demand.from_source(source)
            row[targets] = amounts if dtype is float else objects(map(int, amounts.tolist()))
        return pairs.ravel()

    def _apply_decay(self, pairs: Array, distances: Array) -> int:
        """Multiply the weights in `pairs` by the decay of their distances. Return their new denominator."""
        decay = self.graph.decay
        if decay is None:
            return 1
        counted = np.flatnonzero((pairs != 0) & (distances != infinities(distances.dtype)[1]))
        if pairs.dtype != OBJECT:
            pairs[counted] *= decay(distances[counted])
            return 1
        factors, scale = decay.whole_factors(distances[counted], exact=False)
        pairs[counted] *= factors
        return scale

    def _leaving(self, copies: Array) -> _Steps:
        starts, heads, edges = self._arcs
        vertices = copies % self.graph.size
        degrees = starts[vertices + 1] - starts[vertices]
        arcs = np.arange(degrees.sum()) + np.repeat(starts[vertices] - np.cumsum(degrees) + degrees, degrees)
        return _Steps(
            np.repeat(copies, degrees), np.repeat(copies - vertices, degrees) + heads[arcs], edges[arcs]
        )

    @cached_property
    def _lengths(self) -> Array:
        lengths = np.ones(len(self.graph.tails), int) if self.graph.lengths is None else self.graph.lengths
        return lengths.astype(min_int_dtype(2 * self.graph._longest))

    def _flat_distances(self, roots: Array) -> Array:
        limits = _Limits(self.graph, roots, self._lengths.dtype) if self.graph._is_bounded else None
        return self._bellman_ford(roots, self._leaving, self._lengths, limits)

    def _bellman_ford(
        self, roots: Array, leaving: _Leaving, lengths: Array, limits: "_Limits | None" = None
    ) -> Array:
        """The distance of each copy. A round tries the arcs out of the copies that have just come nearer."""
        distances = np.full(len(roots) * self.graph.size, infinities(lengths.dtype)[1], lengths.dtype)
        distances[roots], active = 0, roots
        while len(active):
            tails, heads, edges = leaving(active)
            offers = distances[tails] + lengths[edges]
            better = offers < distances[heads]
            if limits is not None:
                better &= offers <= limits.lowered(distances)[heads // self.graph.size]
            np.minimum.at(distances, heads[better], offers[better])
            active = _distinct(heads[better])
        if limits is not None:
            rows = distances.reshape(len(roots), -1)
            rows[rows > limits.lowered(distances)[:, None]] = infinities(lengths.dtype)[1]
        return distances

    def _layers(self, roots: Array, distances: Array) -> Iterator[_Steps]:
        """The arcs on shortest paths, each in a later layer than all those into its tail."""
        tight = _tight_among(
            self._leaving, distances, self._lengths, self.graph.tolerance, self.graph.allowances
        )
        if self.graph.infinitesimal is not None:
            costs = self.graph.infinitesimal.astype(np.int32)
            tight = _tight_among(tight, self._bellman_ford(roots, tight, costs), costs)
        reached = np.flatnonzero(distances != infinities(distances.dtype)[1])
        waiting, ready = np.bincount(tight(reached).heads, minlength=len(distances)), roots
        while len(ready):
            layer = tight(ready)
            yield layer
            np.subtract.at(waiting, layer.heads, 1)
            ready = _distinct(layer.heads[waiting[layer.heads] == 0])

    def _started(self, layout: Layout, roots: Array) -> ArrayTree:
        zeros = layout.zeros((len(roots) * self.graph.size,))
        return layout.put(zeros, roots, layout.full((1,), layout.semiring.one))

    def _forward(
        self, layout: Layout, roots: Array, layers: Iterator[_Steps], values: ArrayTree
    ) -> ArrayTree:
        sums = self._started(layout, roots)
        for tails, heads, edges in layers:
            heads, terms = layout.group_sum(_extended(layout, take(sums, tails), values, edges), heads)
            sums = layout.put(sums, heads, layout.add(take(sums, heads), terms))
        return sums


class _Limits:
    """How far the search from each root must go: to the last cutoff, or to the farthest of its goals."""

    def __init__(self, graph: EdgeList, roots: Array, dtype: np.dtype[Any]) -> None:
        self._limits, copies = np.full(len(roots), graph._radius, dtype), []
        for root in roots.tolist():
            if (goals := graph._goals(root % graph.size)) is not None:
                copies.append(np.append(root - root % graph.size + goals.astype(int), root))
        self._firsts = np.cumsum([0, *map(len, copies[:-1])])
        self._copies = np.concatenate(copies) if copies else None

    def lowered(self, distances: Array) -> Array:
        """Return the limit of each root, given upper bounds on the `distances` of the copies."""
        if self._copies is not None:
            farthest = np.maximum.reduceat(distances[self._copies], self._firsts)
            self._limits = np.minimum(self._limits, farthest)
        return self._limits


def _own_weights(
    counts: Array, pairs: Array, recurrence: Recurrence, exact: bool
) -> tuple[Array, Array, int]:
    """Return the recurrence's ``sigma`` and ``own`` for each copy, and the denominator of ``own``.

    They are of the same type as the weights in `pairs`: floats or Python integers.
    """
    dtype = pairs.dtype
    sigma, reached = counts.astype(dtype), counts > 0
    own = np.zeros(len(counts), dtype)
    if dtype != OBJECT:
        own[reached] = recurrence.path_weight(pairs[reached], sigma[reached])
        return sigma, own, 1
    numbers = sigma[reached].tolist()
    per_path, denominator = integer_path_weights(recurrence, set(numbers), exact)
    own[reached] = objects(map(per_path.get, numbers)) * pairs[reached]
    return sigma, own, denominator


def _tight_among(
    leaving: _Leaving,
    distances: Array,
    lengths: Array,
    tolerance: float = 0.0,
    allowances: Array | None = None,
) -> _Leaving:
    def tight(copies: Array) -> _Steps:
        steps = leaving(copies)
        if tolerance:  # in a bounded search, an arc may lead out of reach
            steps = steps.where(distances[steps.heads] != infinities(distances.dtype)[1])
        tails, heads, edges = steps
        allowed = None if allowances is None else allowances[edges]
        return steps.where(is_tight(distances[tails], lengths[edges], distances[heads], tolerance, allowed))

    return tight


def _extended(layout: Layout, elements: ArrayTree, values: ArrayTree, edges: Array) -> ArrayTree:
    return elements if values is None else layout.mul(elements, take(values, edges))


def _distinct(values: Array) -> Array:
    values = np.sort(values)
    return np.asarray(values[np.diff(values, prepend=-1) != 0])
