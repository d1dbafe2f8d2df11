"""The sweeps in plain Python: the readable reference, and the fallback of every other backend."""

import math
import operator
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from semiring import MinPlus, Semiring
from semiring.backends.arrays import Array, ArrayTree, objects, take, tree_map, whole_numbers
from semiring.backends.elements import layout_of
from semiring.backends.elements.approximate import scalar_layout
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.python_backend.iteration import PythonIteration
from semiring.backends.storage.sparse import from_coordinates
from semiring.backends.sweeps.interface import ALL_FEATURES
from semiring.backends.sweeps.iteration import IteratingSweeper, Iteration, System
from semiring.backends.sweeps.local_search import LocalSearch, reached_share
from semiring.backends.sweeps.recurrence import PairWeights, Recurrence, integer_path_weights
from semiring.backends.sweeps.scores import Ratios
from semiring.backends.sweeps.searches import Ranked, dijkstra, least_totals
from semiring.backends.sweeps.ties import is_tight

TightArc = tuple[int, int, int]  # tail, head, edge

_FEW_SOURCES = 16


class PythonSweeper(IteratingSweeper):
    """Searches from one source at a time, on Python's own integers and the semiring's own elements."""

    features = ALL_FEATURES

    def forward(self, sources: Array) -> tuple[Matrix, Matrix | None]:
        distances = [self._distances(source) for source in sources.tolist()]
        if self.semiring is None:
            return self._table(MinPlus(), distances), None
        sums = []
        for source, row in zip(sources.tolist(), distances, strict=True):
            sums.append(self._sums(source, self._tight_arcs(source, row)))
        return self._table(MinPlus(), distances), self._table(self.semiring, sums)

    def backward(self, sources: Array, recurrence: Recurrence, weights: PairWeights, exact: bool) -> Ratios:
        size, radii, parts = self.graph._num_scores(recurrence), self.graph._radii, []
        for source in sources.tolist():
            distances = self._distances(source)
            tight = self._tight_arcs(source, distances)
            pair_weights = self._pair_weights(source, list(distances), weights)
            pair_weights, scale = self._decayed(source, distances, pair_weights)
            for run, radius in enumerate(radii):
                within = tight if radius == radii[-1] else [x for x in tight if distances[x[1]] <= radius]
                scores, denominator = self._scores(source, within, recurrence, pair_weights, exact)
                positions = run * size + np.fromiter(scores, int, len(scores))
                parts.append((positions, objects(map(int, scores.values())), denominator * scale))
        total = Ratios.gathered(size * len(radii), parts)
        return total if exact else total.rounded()

    def dijkstra(self, sources: Array) -> Matrix:
        assert self.semiring is not None
        semiring, values = self._scalars
        neighbours = [
            [(head, semiring.one if values is None else values[edge], edge) for head, _, edge in arcs]
            for arcs in self.neighbours
        ]
        rows = []
        for source in sources.tolist():
            labels = [Ranked(semiring, element) for element in self._empty_paths(source)]
            for _ in dijkstra([source], neighbours.__getitem__, labels):
                pass
            rows.append([label.element for label in labels])
        return self._matrix(self.semiring, rows)

    def _new_iteration(self, system: System) -> Iteration:
        return PythonIteration(system)

    # A subclass can compute on another type of integer by replacing these.
    _integer: Callable[[int], Any] = int
    _lcm = staticmethod(math.lcm)

    def _measure_reach(self, sources: Array) -> None:
        if len(sources) > _FEW_SOURCES and self._work_per_source() * len(sources) > self.batch_work[0]:
            self._reached_share = reached_share(self.graph, sources)

    @cached_property
    def _local_search(self) -> LocalSearch:
        return LocalSearch(self.graph)

    def _distances(self, source: int) -> dict[int, Any]:
        """Return the distance of each vertex that the search reaches."""
        if self.graph._is_bounded:
            return self._local_search.distances(source, self._integer(0))
        labels = [self._integer(self.graph._longest + 1)] * self.graph.size
        labels[source] = self._integer(0)
        return {vertex: labels[vertex] for vertex in dijkstra([source], self.neighbours.__getitem__, labels)}

    def _tight_arcs(self, source: int, distances: dict[int, Any]) -> list[TightArc]:
        """Return the arcs on shortest paths, each after all those into its tail.

        Sorting by distance would not do: the ends of an arc of length zero are equally far.
        """
        neighbours = self._local_search if self.graph._is_bounded else self.neighbours
        leaving: dict[int, list[TightArc]] = {}
        tolerance = self.graph.tolerance
        for tail, distance in distances.items():
            leaving[tail] = tight = []
            for head, length, edge in neighbours[tail]:
                if head in distances and (
                    distance + length == distances[head]
                    or (tolerance and self._ties(int(distance), length, int(distances[head]), edge))
                ):
                    tight.append((tail, head, edge))
        if self.graph.infinitesimal is not None:
            leaving = _with_fewest(source, leaving, self._infinitesimal)
        waiting = dict.fromkeys(distances, 0)
        for tight in leaving.values():
            for _, head, _ in tight:
                waiting[head] += 1
        ordered = leaving[source]
        for _, head, _ in ordered:
            waiting[head] -= 1
            if not waiting[head]:
                ordered += leaving[head]
        return ordered

    def _ties(self, start: int, length: int, end: int, edge: int) -> bool:
        allowance = None if self.graph.allowances is None else int(self.graph.allowances[edge])
        return bool(is_tight(start, length, end, self.graph.tolerance, allowance))

    @cached_property
    def _infinitesimal(self) -> list[bool]:
        assert self.graph.infinitesimal is not None
        return list(self.graph.infinitesimal.tolist())

    def _sums(self, source: int, tight: list[TightArc]) -> dict[int, Any]:
        semiring, values = self._scalars
        sums, zero = {source: semiring.one}, semiring.zero
        for tail, head, edge in tight:
            term = sums[tail] if values is None else semiring.mul(sums[tail], values[edge])
            sums[head] = semiring.add(sums.get(head, zero), term)
        return sums

    def _pair_weights(self, source: int, reached: list[int], weights: PairWeights) -> dict[int, int]:
        """Return the weight of the pair of `source` and each vertex. A vertex that is left out weighs 0."""
        if self.graph.demand is not None:
            targets, amounts = self.graph.demand.from_source(source)
            return dict(zip(targets.tolist(), map(int, amounts.tolist()), strict=True))
        factor, by_target = int(weights.source_weights[source]), weights.target_weights[reached].tolist()
        return dict(zip(reached, by_target if factor == 1 else [factor * x for x in by_target], strict=True))

    def _decayed(
        self, source: int, distances: dict[int, Any], weights: dict[int, int]
    ) -> tuple[dict[int, int], int]:
        """Return the `weights` times the decay of their distances, as integers, and their denominator."""
        if self.graph.decay is None:
            return weights, 1
        targets = [vertex for vertex in distances if vertex != source and weights.get(vertex)]
        whole = whole_numbers([int(distances[target]) for target in targets])
        factors, scale = self.graph.decay.whole_factors(whole, exact=False)
        return {target: weights[target] * x for target, x in zip(targets, factors, strict=True)}, scale

    def _scores(
        self, source: int, tight: list[TightArc], recurrence: Recurrence, weights: dict[int, int], exact: bool
    ) -> tuple[dict[int, Any], int]:
        """Run the recurrence for one source. Return the scores' numerators, and the denominator."""
        zero, sigma = self._integer(0), {source: self._integer(1)}
        for tail, head, _ in tight:
            sigma[head] = sigma[head] + sigma[tail] if head in sigma else sigma[tail]
        counts = list(map(int, sigma.values()))
        per_path, denominator = integer_path_weights(recurrence, set(counts), exact, self._lcm)
        own = {v: per_path[count] * weights.get(v, 0) for v, count in zip(sigma, counts, strict=True)}

        delta, scores = dict.fromkeys(sigma, zero), dict[int, Any]()
        for tail, head, edge in reversed(tight):
            onward = own[head] + delta[head]
            delta[tail] += onward
            if recurrence.edge_score is not None:  # an edge is tight in one direction at most
                scores[edge] = recurrence.edge_score(sigma[tail], onward)
        for rule, amounts in ((recurrence.inner_score, delta), (recurrence.target_score, own)):
            if rule is not None:
                found = map(rule, sigma.values(), amounts.values())
                if scores:
                    found = map(operator.add, scores.values(), found)
                scores = dict(zip(sigma, found, strict=True))
                scores[source] = zero
        if recurrence.source_score is not None:
            scores[source] = recurrence.source_score(sigma[source], delta[source])
        return scores, denominator

    @cached_property
    def _scalars(self) -> tuple[Semiring, list[Any] | None]:
        """The semiring to compute in, and the edges' values as its elements."""
        assert self.semiring is not None
        layout = scalar_layout(layout_of(self.semiring))
        if self.values is None:
            return layout.scalar_semiring(layout.zeros()), None
        planes = planes_of(self.values)
        return layout.scalar_semiring(planes), layout.decode(planes).tolist()

    def _empty_paths(self, source: int) -> list[Any]:
        semiring, _ = self._scalars
        return [semiring.one if vertex == source else semiring.zero for vertex in range(self.graph.size)]

    def _table(self, semiring: Semiring, rows: list[dict[int, Any]]) -> Matrix:
        """Return the table of a forward sweep, in which the vertices that a row leaves out have zero."""
        graph, zero = self.graph, (self._scalars[0] if semiring is self.semiring else semiring).zero
        if not graph.cutoffs:
            vertices = range(graph.size) if graph.targets is None else graph.targets.tolist()
            return self._matrix(semiring, [[row.get(vertex, zero) for vertex in vertices] for row in rows])
        owners = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        columns = graph._column_of[[vertex for row in rows for vertex in row]]
        values, kept = self._packed(semiring, [x for row in rows for x in row.values()]), columns >= 0
        entries = owners[kept], columns[kept], take(values, kept)
        return wrap(
            semiring, from_coordinates(layout_of(semiring), (len(rows), graph._num_columns), *entries)
        )

    def _matrix(self, semiring: Semiring, rows: list[list[Any]]) -> Matrix:
        flat, shape = self._packed(semiring, [x for row in rows for x in row]), (len(rows), len(rows[0]))
        return wrap(semiring, tree_map(lambda array: array.reshape(shape), flat))

    def _packed(self, semiring: Semiring, elements: list[Any]) -> ArrayTree:
        like = planes_of(self.values) if self.values is not None and semiring is self.semiring else None
        return scalar_layout(layout_of(semiring)).pack(objects(elements), like)


def _with_fewest(
    source: int, leaving: dict[int, list[TightArc]], marked: list[bool]
) -> dict[int, list[TightArc]]:
    """Keep only the arcs on the paths from `source` that take the fewest `marked` edges."""
    taken = least_totals(source, lambda tail: [(head, marked[e], e) for _, head, e in leaving[tail]])
    return {
        tail: [(tail, head, edge) for _, head, edge in arcs if taken[tail] + marked[edge] == taken[head]]
        for tail, arcs in leaving.items()
    }
