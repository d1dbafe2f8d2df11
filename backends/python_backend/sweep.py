"""The sweeps in plain Python: the readable reference, and the fallback of every other backend."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from semiring import MinPlus, Semiring
from semiring.backends.elements.arrays import Array, objects
from semiring.backends.elements.layouts import layout_of
from semiring.backends.elements.layouts.approximate import scalar_layout
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.sweeps.dijkstra import Ranked, dijkstra
from semiring.backends.sweeps.interface import ALL_FEATURES
from semiring.backends.sweeps.recurrence import PairWeights, Recurrence, integer_path_weights
from semiring.backends.sweeps.scores import Ratios
from semiring.backends.sweeps.sweeper import Sweeper
from semiring.backends.sweeps.ties import is_tight, least_totals
from semiring.elements import same
from semiring.errors import DivergenceError
from semiring.series import is_too_large

TightArc = tuple[int, int, int]  # tail, head, edge


class PythonSweeper(Sweeper):
    """Searches from one source at a time, on Python's own integers and the semiring's own elements."""

    features = ALL_FEATURES

    def forward(self, sources: Array) -> tuple[Matrix, Matrix | None]:
        distances = [self._distances(source) for source in sources.tolist()]
        if self.semiring is None:
            return self._matrix(MinPlus(), distances), None
        sums = []
        for source, row in zip(sources.tolist(), distances, strict=True):
            sums.append(self._sums(source, self._tight_arcs(source, row)))
        return self._matrix(MinPlus(), distances), self._matrix(self.semiring, sums)

    def backward(self, sources: Array, recurrence: Recurrence, weights: PairWeights, exact: bool) -> Ratios:
        total = Ratios(np.zeros(self.graph.num_scores(recurrence), object))
        target_weights = weights.target_weights.tolist()
        for source in sources.tolist():
            scores, denominator = self._scores(source, recurrence, target_weights, exact)
            total += Ratios(objects(map(int, scores)) * int(weights.source_weights[source]), denominator)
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
            dijkstra(source, neighbours, labels)
            rows.append([label.element for label in labels])
        return self._matrix(self.semiring, rows)

    def iterate(self, sources: Array, max_rounds: int) -> Matrix:
        assert self.semiring is not None
        return self._matrix(self.semiring, [self._iterate(source, max_rounds) for source in sources.tolist()])

    # A subclass can compute on another type of integer by replacing these.
    _integer: Callable[[int], Any] = int
    _lcm = staticmethod(math.lcm)

    def _distances(self, source: int) -> list[Any]:
        beyond = self.graph.longest + 1
        labels = [self._integer(beyond)] * self.graph.size
        labels[source] = self._integer(0)
        dijkstra(source, self.neighbours, labels)
        return [math.inf if label == beyond else int(label) for label in labels]

    def _tight_arcs(self, source: int, distances: list[Any]) -> list[TightArc]:
        """Return the arcs on shortest paths, each after all those into its tail.

        Sorting by distance would not do: the ends of an arc of length zero are equally far.
        """
        leaving: dict[int, list[TightArc]] = {}
        tolerance = self.graph.tolerance
        for tail, (distance, arcs) in enumerate(zip(distances, self.neighbours, strict=True)):
            if distance != math.inf:
                leaving[tail] = [
                    (tail, head, edge)
                    for head, length, edge in arcs
                    if distance + length == distances[head]
                    or (tolerance and is_tight(distance, length, distances[head], tolerance))
                ]
        if self.graph.infinitesimal is not None:
            leaving = _with_fewest(source, leaving, self.graph.infinitesimal.tolist())
        waiting = [0] * self.graph.size
        for tight in leaving.values():
            for _, head, _ in tight:
                waiting[head] += 1
        ordered = leaving[source]
        for _, head, _ in ordered:
            waiting[head] -= 1
            if not waiting[head]:
                ordered += leaving[head]
        return ordered

    def _sums(self, source: int, tight: list[TightArc]) -> list[Any]:
        (semiring, values), sums = self._scalars, self._empty_paths(source)
        for tail, head, edge in tight:
            term = sums[tail] if values is None else semiring.mul(sums[tail], values[edge])
            sums[head] = semiring.add(sums[head], term)
        return sums

    def _scores(
        self, source: int, recurrence: Recurrence, target_weights: list[int], exact: bool
    ) -> tuple[list[Any], int]:
        """Run the recurrence for a source of weight 1. Return the scores' numerators, and the denominator."""
        tight, zero = self._tight_arcs(source, self._distances(source)), self._integer(0)
        sigma = [zero] * self.graph.size
        sigma[source] = self._integer(1)
        for tail, head, _ in tight:
            sigma[head] += sigma[tail]
        counts = list(map(int, sigma))
        per_path, denominator = integer_path_weights(recurrence, set(counts) - {0}, exact, self._lcm)
        own = [per_path.get(count, 0) * weight for count, weight in zip(counts, target_weights, strict=True)]

        delta, scores = [zero] * self.graph.size, [zero] * self.graph.num_scores(recurrence)
        for tail, head, edge in reversed(tight):
            onward = own[head] + delta[head]
            delta[tail] += onward
            if recurrence.edge_score is not None:
                scores[edge] += recurrence.edge_score(sigma[tail], onward)
        for rule, amounts in ((recurrence.inner_score, delta), (recurrence.target_score, own)):
            if rule is not None:
                scores = [x + y for x, y in zip(scores, map(rule, sigma, amounts), strict=True)]
                scores[source] = zero
        if recurrence.source_score is not None:
            scores[source] = recurrence.source_score(sigma[source], delta[source])
        return scores, denominator

    def _iterate(self, source: int, max_rounds: int) -> list[Any]:
        """Run Mohri's iteration: each vertex passes on only what it has gained since its last turn."""
        (semiring, values), sums = self._scalars, self._empty_paths(source)
        gains = {source: semiring.one}
        for _ in range(max_rounds):
            for tail in list(gains):
                gain = gains.pop(tail)
                for head, _, edge in self.neighbours[tail]:
                    term = gain if values is None else semiring.mul(gain, values[edge])
                    total = semiring.add(sums[head], term)
                    if not same(total, sums[head]):
                        sums[head], gains[head] = total, semiring.add(gains.get(head, semiring.zero), term)
            if not gains:
                return sums
            if any(map(is_too_large, gains.values())):
                break
        raise DivergenceError("the sums keep changing")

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

    def _matrix(self, semiring: Semiring, rows: list[list[Any]]) -> Matrix:
        elements = objects(x for row in rows for x in row).reshape(len(rows), self.graph.size)
        like = planes_of(self.values) if self.values is not None and semiring is self.semiring else None
        return wrap(semiring, scalar_layout(layout_of(semiring)).pack(elements, like))


def _with_fewest(
    source: int, leaving: dict[int, list[TightArc]], marked: list[bool]
) -> dict[int, list[TightArc]]:
    """Keep only the arcs on the paths from `source` that take the fewest `marked` edges."""
    taken = least_totals(source, lambda tail: ((head, marked[edge]) for _, head, edge in leaving[tail]))
    return {
        tail: [(tail, head, edge) for _, head, edge in arcs if taken[tail] + marked[edge] == taken[head]]
        for tail, arcs in leaving.items()
    }
