"""The sweep on arrays. A batch is one large graph, with a copy of each vertex for each source."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from semiring import Counting
from semiring.backends.elements.arrays import (
    OBJECT,
    Array,
    ArrayTree,
    downcast,
    infinities,
    min_int_dtype,
    take,
    tree_leaves,
    tree_map,
)
from semiring.backends.elements.layouts import Layout, layout_of
from semiring.backends.execution.threads import BRIEF, interruptibly
from semiring.backends.python_backend.sweep import Sweeper
from semiring.backends.storage.dense import PlaneStorage, Storage
from semiring.backends.sweeps.interface import Csr, EdgeList, PairWeights
from semiring.backends.sweeps.scores import Ratios
from semiring.backends.sweeps.ties import is_tight
from semiring.errors import DivergenceError
from semiring.series import is_too_large


class _Steps(NamedTuple):
    """Arcs between copies."""

    tails: Array
    heads: Array
    edges: Array

    def where(self, kept: Array) -> "_Steps":
        return _Steps(self.tails[kept], self.heads[kept], self.edges[kept])


_Leaving = Callable[[Array], _Steps]


class NumpySweeper(Sweeper):
    batch_work = 2_000_000, 2_000_000

    @classmethod
    def arcs_of(cls, graph: EdgeList, both_ways: bool) -> Csr:
        tails = np.concatenate([graph.tails, graph.heads][: 1 + both_ways])
        heads = np.concatenate([graph.heads, graph.tails][: 1 + both_ways])
        order = interruptibly(lambda: np.argsort(tails, kind="stable"), brief=len(tails) < BRIEF)
        starts = np.searchsorted(tails[order], np.arange(graph.size + 1))
        return Csr(starts, heads[order], order % max(len(graph.tails), 1))

    def sweep(self, sources: Array) -> tuple[Storage, Storage | None]:
        roots = self._roots(sources)
        distances = self._flat_distances(roots)
        sums = None
        if self.semiring is not None:
            layout = layout_of(self.semiring)
            sums = self._by_source(self._forward(layout, roots, self._layers(roots, distances), self.values))
        return self._by_source(downcast(distances)), sums

    def dependencies(self, sources: Array, demand: PairWeights) -> Ratios:
        size, roots = self.graph.size, self._roots(sources)
        layers = list(self._layers(roots, self._flat_distances(roots)))
        counts = self._forward(layout_of(Counting()), roots, iter(layers), None)
        reached, receiving = counts > 0, np.tile(demand.target_weights, len(sources))
        sending = np.repeat(demand.source_weights[sources], size)
        in_floats = not demand.exact and int(counts.max()) < 2**900
        if in_floats:
            counts, unit = counts.astype(float), 1
            own = receiving * reached / np.maximum(counts, 1)
        else:
            counts, unit = counts.astype(object), self._unit(set(counts[reached].tolist()), demand.exact)
            own = np.zeros(len(counts), object)
            own[reached] = unit // counts[reached] * receiving[reached].astype(object)
        own[roots] = 0
        counts = counts * sending.astype(counts.dtype)
        beyond, through = np.zeros_like(own), np.zeros(len(self.graph.tails), own.dtype)
        for tails, heads, edges in reversed(layers):
            onward = own[heads] + beyond[heads]
            np.add.at(beyond, tails, onward)
            if demand.per_edge:
                np.add.at(through, edges, counts[tails] * onward)
        if not demand.per_edge:
            if not demand.endpoints:
                beyond[roots] = 0
            through = (counts * (own + beyond if demand.endpoints else beyond)).reshape(-1, size).sum(axis=0)
        return Ratios(through, unit) if demand.exact else Ratios(through, unit).rounded()

    def relax(self, sources: Array, best_first: bool, rounds: int) -> Storage:
        assert self.semiring is not None
        layout, active = layout_of(self.semiring), self._roots(sources)
        sums = self._started(layout, active)
        gains = take(sums, active)
        for _ in range(self.graph.size + 1 if best_first else rounds):
            if not len(active):
                return self._by_source(sums)
            turn = np.ones(len(active), dtype=bool)
            if best_first:
                owners, best = layout.group_sum(gains, active // self.graph.size)
                turn = layout.equal(gains, take(best, np.searchsorted(owners, active // self.graph.size)))
            steps = self._leaving(active[turn])
            terms = take(gains, np.searchsorted(active, steps.tails))
            heads, terms = layout.group_sum(_extended(layout, terms, self.values, steps.edges), steps.heads)
            totals = layout.add(take(sums, heads), terms)
            changed = ~layout.equal(totals, take(sums, heads))
            sums = layout.put(sums, heads, totals)
            active, gains = layout.group_sum(
                layout.concatenate([take(gains, ~turn), take(terms, changed)]),
                np.concatenate([active[~turn], heads[changed]]),
            )
            if any(array.dtype == OBJECT and any(map(is_too_large, array)) for array in tree_leaves(gains)):
                break
        raise DivergenceError("the sums keep changing")

    def _roots(self, sources: Array) -> Array:
        return np.arange(len(sources)) * self.graph.size + sources

    def _by_source(self, planes: ArrayTree) -> Storage:
        return PlaneStorage(tree_map(lambda array: array.reshape(-1, self.graph.size), planes))

    def _leaving(self, copies: Array) -> _Steps:
        starts, heads, edges = self.arcs
        vertices = copies % self.graph.size
        degrees = starts[vertices + 1] - starts[vertices]
        arcs = np.arange(degrees.sum()) + np.repeat(starts[vertices] - np.cumsum(degrees) + degrees, degrees)
        return _Steps(
            np.repeat(copies, degrees), np.repeat(copies - vertices, degrees) + heads[arcs], edges[arcs]
        )

    @cached_property
    def _lengths(self) -> Array:
        lengths = np.ones(len(self.graph.tails), int) if self.graph.lengths is None else self.graph.lengths
        return lengths.astype(min_int_dtype(2 * self.graph.longest))

    def _flat_distances(self, roots: Array) -> Array:
        return self._bellman_ford(roots, self._leaving, self._lengths)

    def _bellman_ford(self, roots: Array, leaving: _Leaving, lengths: Array) -> Array:
        """The distance of each copy. A round tries the arcs out of the copies that have just come nearer."""
        distances = np.full(len(roots) * self.graph.size, infinities(lengths.dtype)[1], lengths.dtype)
        distances[roots], active = 0, roots
        while len(active):
            tails, heads, edges = leaving(active)
            offers = distances[tails] + lengths[edges]
            better = offers < distances[heads]
            np.minimum.at(distances, heads[better], offers[better])
            active = _distinct(heads[better])
        return distances

    def _layers(self, roots: Array, distances: Array) -> Iterator[_Steps]:
        """The arcs on shortest paths, each in a later layer than all those into its tail."""
        tight = _tight_among(self._leaving, distances, self._lengths, self.graph.tolerance)
        if self.graph.infinitesimal is not None:
            costs = self.graph.infinitesimal.astype(np.int32)
            tight = _tight_among(tight, self._bellman_ford(roots, tight, costs), costs, 0.0)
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


def _tight_among(leaving: _Leaving, distances: Array, lengths: Array, tolerance: float) -> _Leaving:
    def tight(copies: Array) -> _Steps:
        steps = leaving(copies)
        return steps.where(
            is_tight(distances[steps.tails], lengths[steps.edges], distances[steps.heads], tolerance)
        )

    return tight


def _extended(layout: Layout, elements: ArrayTree, values: ArrayTree, edges: Array) -> ArrayTree:
    return elements if values is None else layout.mul(elements, take(values, edges))


def _distinct(values: Array) -> Array:
    values = np.sort(values)
    return np.asarray(values[np.diff(values, prepend=-1) != 0])
